//! The kernel of a text: the part that is new, with enough context to hold the leftmost occurrence
//! of every short string. `docs/kernel.md` has the method, and the argument for its exactness.
//!
//! One pass cuts the text into *phrases* at [`anchors`], and numbers the distinct ones
//! ([`dictionary`]). The numbers are as repetitive as the text, so they are cut into phrases in
//! turn, for a few *levels* ([`levels`]). Each level keeps only the first occurrence of every pair of
//! neighbouring phrases. What the first level keeps is the kernel ([`text`]). What each further
//! one keeps is a [`tier`], in which matches of a certain range of lengths are found ([`matches`]).
//!
//! Time and memory follow the kernel's size, apart from that one pass. This module knows no factors.

mod anchors;
mod conveyor;
mod dictionary;
mod estimate;
mod grid;
mod levels;
mod matches;
mod order;
mod range_min;
mod scan;
mod stretches;
mod table;
#[cfg(test)]
pub(crate) mod tests;
mod text;
mod tier;

pub(crate) use anchors::Cutting;
pub(crate) use estimate::estimate_new_bytes;
pub(crate) use matches::{LongMatches, Match, Precision};
pub(crate) use scan::{Scan, ScanSize, Scanner};
pub(crate) use text::{Kernel, Storage};

/// A distinct phrase of one level. They are numbered from 0 in the order of their first occurrences.
type PhraseId = u32;

/// The number of equal items at the start of both slices.
fn common_prefix<T: Copy + Eq>(a: &[T], b: &[T]) -> usize {
    let words = a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0);
    let known = 8 * words.take_while(|(a, b)| a == b).count();
    let rest = a[known..].iter().zip(&b[known..]);
    known + rest.take_while(|(a, b)| a == b).count()
}

/// The number of equal items at the end of both slices.
fn common_suffix<T: Copy + Eq>(a: &[T], b: &[T]) -> usize {
    let words = (a.as_rchunks::<8>().1.iter().rev()).zip(b.as_rchunks::<8>().1.iter().rev());
    let known = 8 * words.take_while(|(a, b)| a == b).count();
    let rest = (a[..a.len() - known].iter().rev()).zip(b[..b.len() - known].iter().rev());
    known + rest.take_while(|(a, b)| a == b).count()
}
