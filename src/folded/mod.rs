//! Text as literals and pointers: the terms that compressing and restoring share.

mod builder;
mod pointer;
mod requests;
mod runs;
mod text;

pub(crate) use builder::{Extension, TextBuilder};
pub(crate) use pointer::{
    LEAST_NEAR_DISTANCE, LONGEST_NEAR_COPY, Pointer, PointerList, Strand, reverse_complement,
};
pub(crate) use requests::{LONGEST_READ, Pending, Request};
pub(crate) use runs::{RunReader, Runs};
pub(crate) use text::{FoldedText, Shape};
