//! Seeing through zip and gzip: a filter before all others, which replaces deflate streams by their
//! text, and keeps what it takes to pack them again to the same bytes.
//!
//! Few programs pack most streams, and what they make of a text can be worked out again. So only
//! the *corrections* to that guess are stored. A stream is cut into *groups* of about a megabyte of
//! text, and short streams are gathered into such. A group needs only its text and the 32 KiB before
//! it, its *history*. That gives all cores work, bounds the memory, lets a frame end anywhere, and
//! spares a stretch the groups that it does not touch. `docs/format-repack.md` has the format.

mod corrections;
mod deflate;
mod group;
mod headers;
mod limits;
mod opener;
mod packer;
mod reference;
mod repacker;
mod scanner;
mod table;
#[cfg(test)]
mod tests;

pub(crate) use opener::{Budget, Opener};
pub(crate) use reference::Inflated;
pub(crate) use repacker::Repacker;
pub(crate) use table::Streams;
