//! The kernel of a text: the part that is new, with enough context to hold the leftmost occurrence
//! of every short string. `docs/kernel.md` has the method, and the argument for its exactness.
//!
//! One pass cuts the text into *phrases* at [`anchors`], and numbers the distinct ones
//! ([`dictionary`]). The numbers are as repetitive as the text, so they are cut into phrases in
//! turn, for a few *layers* ([`layers`]). Each layer keeps only the first occurrence of every pair of
//! neighbouring phrases. What the first layer keeps is the kernel ([`text`]). What each further
//! one keeps is a [`tier`], in which matches of a certain range of lengths are found ([`matches`]).
//!
//! Time and memory follow the kernel's size, apart from that one pass. This module knows no factors.

mod anchors;
mod conveyor;
mod dictionary;
mod estimate;
mod grid;
mod layers;
mod matches;
mod order;
mod range_min;
mod scan;
mod short;
mod source_index;
mod stretches;
mod table;
#[cfg(test)]
pub(crate) mod tests;
mod text;
mod tier;

pub(crate) use anchors::Cutting;
pub(crate) use estimate::estimate_new_bytes;
pub(crate) use matches::{LongMatches, Match};
pub(crate) use scan::{Scan, ScanSize, Scanner};
pub(crate) use short::{MatchAt, short_match_memory, short_matches};
pub(crate) use source_index::SourceIndex;
pub(crate) use text::{Kernel, KernelCache, Precision};

/// A distinct phrase of one layer. They are numbered from 0 in the order of their first occurrences.
type PhraseId = u32;
