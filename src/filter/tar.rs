//! Telling a tar header from other bytes, by its checksum. All dialects of tar share that.

use std::ops::Range;

/// The length of a header, and what a member's content is padded to.
pub(crate) const BLOCK: usize = 512;
/// The most bytes of a header before its first zero: a full name, and the digits of the mode.
pub(super) const MOST_BEFORE_ZERO: usize = 107;

const SIZE: Range<usize> = 124..136;
const CHECKSUM: Range<usize> = 148..156;

/// The size of the member's content, if `bytes` start with a header.
pub(crate) fn member_size(bytes: &[u8]) -> Option<u64> {
    let header = bytes.get(..BLOCK)?;
    let stated = octal(&header[CHECKSUM])?;
    let sum = |bytes: &[u8]| bytes.iter().map(|&byte| u64::from(byte)).sum::<u64>();
    if stated != sum(header) - sum(&header[CHECKSUM]) + sum(b"        ") {
        return None;
    }
    match header[SIZE] {
        // GNU tar writes sizes from 8 GiB on in binary.
        [0x80, 0, 0, 0, ref size @ ..] => size.try_into().ok().map(u64::from_be_bytes),
        ref digits => octal(digits),
    }
}

fn octal(field: &[u8]) -> Option<u64> {
    let digits = str::from_utf8(field).ok()?.trim_end_matches(['\0', ' ']);
    u64::from_str_radix(digits.trim_start_matches(' '), 8).ok()
}
