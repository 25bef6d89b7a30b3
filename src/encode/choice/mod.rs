//! `auto`: cutting a block of literals into pieces, and choosing the transform and codec of each.
//!
//! | File | Job |
//! | --- | --- |
//! | `sample` | the samples that are tried |
//! | `borders` | where the kind of data changes |
//! | `candidates` | which transforms are worth a trial |
//! | `plan` | the cuts and transforms that pay on the samples |
//! | `rival` | what Zstandard would make of the whole block |
//! | `coder` | coding the pieces, and the block again if the rival may be smaller |
//! | `mixing` | coding the pieces with `cm` instead |
//! | `foldings` | the same question for all of a text that has near copies |
//! | `tables` | and for each table that near copies have taken |

mod borders;
mod candidates;
mod coder;
mod foldings;
mod mixing;
mod plan;
mod rival;
mod sample;
mod tables;
#[cfg(test)]
mod tests;

pub(super) use coder::{AutoCoder, longest_block_within};
pub(crate) use foldings::{MOST_EXACT_LITERALS, smaller_folding, tries_two_foldings};
pub(super) use mixing::MixingCoder;
pub(crate) use tables::unfold_tables;
