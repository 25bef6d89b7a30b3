//! A group's corrections: all that its packed bytes hold beyond its text, given the guesses.
//!
//! For a packer that the format knows, that is a few bytes a block.

mod decode;
mod encode;
mod header;
mod model;
mod tokens;

pub(super) use decode::pack;
pub(super) use encode::corrections;
