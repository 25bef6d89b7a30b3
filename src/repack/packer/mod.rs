//! What the common packers would make of a text: their matches, and their Huffman codes.
//!
//! All but `choice` is part of the format. A wrong guess costs bytes, and never correctness.

mod chains;
mod choice;
mod guesser;
mod huffman;
mod table;

pub(super) use choice::{SAMPLE_TOKENS, best_packer};
pub(super) use guesser::{Guess, Guesser, Reason};
pub(super) use huffman::Builder;
pub(super) use table::PackerId;
