//! Finding the headers of gzip and zip members by their bytes alone.
//!
//! No size in them is believed: a deflate stream tells where it ends. So data descriptors and zip64
//! need no care, and nor does a tar or an `ar` around the members.

use std::sync::LazyLock;

use memchr::memmem::Finder;

const GZIP: &[u8] = b"\x1f\x8b\x08";
const ZIP: &[u8] = b"PK\x03\x04";

/// The most bytes of a gzip member's name, or of its comment, with the zero that ends it.
const LONGEST_STRING: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Search {
    /// A header lies at `start`, and its stream at `stream`.
    Found {
        start: usize,
        stream: usize,
        is_gzip: bool,
    },
    /// No header starts before here. Whether one starts here depends on bytes that are yet to come.
    NoneBefore(usize),
}

enum Failure {
    NoHeader,
    CutShort,
}

/// Finds the first header of a deflate stream. If `is_all`, no more bytes follow.
pub(super) fn find(bytes: &[u8], is_all: bool) -> Search {
    let mut from = 0;
    while let Some(start) = find_signature(&bytes[from..]).map(|offset| from + offset) {
        let is_gzip = bytes[start] == GZIP[0];
        let measure = if is_gzip { gzip_length } else { zip_length };
        match measure(&bytes[start..]) {
            Ok(length) if start + length <= bytes.len() => {
                let stream = start + length;
                return Search::Found {
                    start,
                    stream,
                    is_gzip,
                };
            }
            Ok(_) | Err(Failure::CutShort) if !is_all => return Search::NoneBefore(start),
            _ => from = start + 1,
        }
    }
    let may_begin = |&start: &usize| [GZIP, ZIP].iter().any(|it| it.starts_with(&bytes[start..]));
    let mut last_bytes = bytes.len().saturating_sub(3).max(from)..bytes.len();
    Search::NoneBefore(
        last_bytes
            .find(may_begin)
            .filter(|_| !is_all)
            .unwrap_or(bytes.len()),
    )
}

/// Searches a window at a time, so that many signatures of one kind do not make it search the same
/// bytes for the other kind again and again.
fn find_signature(bytes: &[u8]) -> Option<usize> {
    const WINDOW: usize = 2048;
    static FINDERS: LazyLock<[Finder; 2]> = LazyLock::new(|| [GZIP, ZIP].map(Finder::new));
    let mut from = 0;
    loop {
        // Most text lacks both of these bytes, and this search is the quickest.
        let hint = from + memchr::memchr2(GZIP[0], ZIP[2], &bytes[from..])?;
        let start = hint.saturating_sub(2);
        let window = &bytes[start..bytes.len().min(hint + WINDOW + ZIP.len())];
        let found = FINDERS
            .iter()
            .filter_map(|finder| finder.find(window))
            .min();
        if let Some(offset) = found {
            return Some(start + offset);
        }
        from = bytes.len().min(hint + WINDOW);
    }
}

fn field(header: &[u8], offset: usize) -> Result<usize, Failure> {
    let bytes = header.get(offset..offset + 2).ok_or(Failure::CutShort)?;
    Ok(usize::from(bytes[0]) | usize::from(bytes[1]) << 8)
}

fn gzip_length(header: &[u8]) -> Result<usize, Failure> {
    const CHECKSUM: usize = 2;
    const EXTRA: usize = 4;
    const NAME: usize = 8;
    const COMMENT: usize = 16;
    let flags = field(header, 2)? >> 8;
    if flags >= 2 * COMMENT {
        return Err(Failure::NoHeader);
    }
    let mut length = 10;
    if flags & EXTRA != 0 {
        length += 2 + field(header, length)?;
    }
    for _ in [NAME, COMMENT].iter().filter(|&flag| flags & flag != 0) {
        let rest = header.get(length..).ok_or(Failure::CutShort)?;
        length += match memchr::memchr(0, &rest[..rest.len().min(LONGEST_STRING)]) {
            Some(end) => end + 1,
            None if rest.len() < LONGEST_STRING => return Err(Failure::CutShort),
            None => return Err(Failure::NoHeader),
        };
    }
    Ok(length + (flags & CHECKSUM))
}

fn zip_length(header: &[u8]) -> Result<usize, Failure> {
    const ENCRYPTED: usize = 1;
    const DEFLATE: usize = 8;
    if field(header, 6)? & ENCRYPTED != 0 || field(header, 8)? != DEFLATE {
        return Err(Failure::NoHeader);
    }
    Ok(30 + field(header, 26)? + field(header, 28)?)
}
