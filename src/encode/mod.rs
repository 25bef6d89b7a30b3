//! Folding, and each codec with its decoder. `docs/format.md` specifies what they write.
//!
//! An [`exact`] codec takes factors. A [`PartCodec`] takes the pointers that folding keeps of them,
//! and the literals between those. What it writes has a [`Method`], which leads to the [`Decoder`].

pub(crate) mod bases;
mod blocks;
pub(crate) mod body;
pub(crate) mod choice;
mod cm;
mod contract;
pub(crate) mod corrections;
mod distances;
pub(crate) mod exact;
pub(crate) mod fold;
pub(crate) mod jobs;
mod kind;
mod method;
pub(crate) mod model;
pub(crate) mod near;
mod part_codec;
pub(crate) mod preset;
mod raw;

mod sorted;
mod stream;
#[cfg(test)]
pub(crate) mod tests;
mod text_codec;
mod transform;
pub(crate) mod varint;
mod zstd;

pub(crate) use blocks::{BlockRoom, KeptBlocks, OnDemand};
pub use contract::Encoder;
pub(crate) use contract::{Decoding, Effort, FrameSpec, Sink};
pub use kind::EncoderKind;
use kind::ExactCodec;
pub(crate) use kind::Folding;
pub(crate) use method::{Decoder, Method};
pub(crate) use part_codec::PartCodec;
pub(crate) use stream::StreamCodec;
pub(crate) use text_codec::TextCodec;
