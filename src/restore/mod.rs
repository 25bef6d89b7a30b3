//! Rebuilding text from what a decoder reads. This module knows no byte formats.
//!
//! There are two ways to hold a text, and both can be read at any offset:
//!
//! - [`FlatText`] holds every byte. It is the quicker way where copies are short.
//! - [`PieceTable`] holds only the literals and the pointers, and follows the pointers as it is
//!   read. Where their chains are deep, it builds a balanced `rope` over them.

mod factor_ends;
mod flat;
mod growing;
mod history;
mod literals;
mod output;
mod part;
mod pieces;
mod prefault;
mod rope;
#[cfg(test)]
mod tests;

pub(crate) use flat::FlatText;
pub(crate) use growing::GrowingText;
pub(crate) use output::Output;
pub(crate) use part::{PartBuilder, Rebuilt, Storage};

const OVERRUN: &str = "a factor runs past the end of its frame";
const FORWARD_REFERENCE: &str = "a factor refers to text that follows it";
