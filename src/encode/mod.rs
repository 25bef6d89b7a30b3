//! The encoders, each with its decoder. `docs/format.md` specifies what they write.

mod body;
mod cm;
mod contract;
mod fold;
mod raw;
mod registry;
mod sample;
#[cfg(test)]
mod tests;
mod varint;
mod zstd;

pub use contract::Encoder;
pub(crate) use contract::{Effort, Extension, FrameSpec, Restored};
pub(crate) use registry::BODY_HEAD;
pub use registry::{DEFAULT_LEVEL, EncoderKind};
