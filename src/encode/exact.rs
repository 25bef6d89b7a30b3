//! The way to the codecs that store every factor as a factor.

use super::body::{Body, ByteSource};
use super::{Effort, Encoder, EncoderKind, ExactCodec, FrameSpec, Sink, cm, raw, varint, zstd};
use crate::Result;
use crate::folded::TextBuilder;

/// Nothing large is allocated before the first factor.
pub(crate) fn encoder(spec: FrameSpec, effort: Effort, out: Sink) -> Result<Box<dyn Encoder + '_>> {
    Ok(match spec.encoder.exact_codec() {
        ExactCodec::Raw => Box::new(raw::RawEncoder::new(spec, out)),
        ExactCodec::Varint => Box::new(varint::VarintEncoder::new(spec.algorithm, out)),
        ExactCodec::Zstd => Box::new(zstd::ExactEncoder::new(spec, effort, out)?),
        ExactCodec::Cm => Box::new(cm::exact::ExactEncoder::new(spec.algorithm, out)),
    })
}

/// Restores a frame's text from all of `body`.
pub(crate) fn decode(spec: FrameSpec, body: &mut Body, text: &mut dyn TextBuilder) -> Result<()> {
    match spec.encoder.exact_codec() {
        ExactCodec::Raw => raw::decode(spec, body, text),
        ExactCodec::Varint => varint::decode(spec, body, text),
        ExactCodec::Zstd => zstd::decompress(body, zstd::EXACT_WINDOW_LOG, |tuples| {
            varint::decode(spec, tuples, text)
        }),
        ExactCodec::Cm => cm::exact::decode(spec, body, text),
    }?;
    body.expect_end()
}

/// What the encoder takes: more than [`Effort::memory`] only if it cannot do with less.
pub(crate) fn encoder_memory(spec: FrameSpec, effort: Effort) -> u64 {
    match spec.encoder.exact_codec() {
        ExactCodec::Zstd => zstd::ExactEncoder::memory(spec, effort),
        ExactCodec::Raw | ExactCodec::Varint | ExactCodec::Cm => decoder_memory(spec.encoder),
    }
}

pub(crate) fn decoder_memory(kind: EncoderKind) -> u64 {
    match kind.exact_codec() {
        ExactCodec::Raw | ExactCodec::Varint => 0,
        ExactCodec::Zstd => zstd::EXACT_DECODER_MEMORY,
        ExactCodec::Cm => cm::exact::MEMORY,
    }
}
