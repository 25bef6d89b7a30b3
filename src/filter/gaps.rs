//! Telling alignments with many gaps, from which the filter stands back.
//!
//! The rows of an alignment repeat column by column. Taken apart, a row that differs in one gap
//! would differ in its bases and in both columns of the layout, and cost three edits for one.

use super::letters::{count, is_among, is_letter, span};

/// The filter stands back from one gap in so many letters, and comes back at the second figure.
/// They lie far apart, since rows that go to different parts cannot copy each other.
const LETTERS_A_GAP: usize = 1 << 9;
const LETTERS_A_RARE_GAP: usize = 1 << 12;
const FEWEST_GAPS: usize = 8;

/// Whether the sequences in `bytes` have many gaps. `had_many` tells that of the bytes before.
pub(super) fn has_many_gaps(bytes: &[u8], had_many: bool) -> bool {
    let is_sequence = |byte| is_letter(byte) | is_among(byte, b"\r\n");
    let starts_gap = |&index: &usize| {
        let around = bytes.get(index.wrapping_sub(8)..index + 8);
        around.is_some_and(|it| it[7].is_ascii_alphabetic() && span(it, is_sequence) == it.len())
    };
    let gaps = (memchr::memchr2_iter(b'-', b'.', bytes).filter(starts_gap)).count();
    let (fewest, spacing) = match had_many {
        true => (1, LETTERS_A_RARE_GAP),
        false => (FEWEST_GAPS, LETTERS_A_GAP),
    };
    gaps >= fewest && gaps * spacing >= count(bytes, |byte| byte.is_ascii_alphabetic())
}
