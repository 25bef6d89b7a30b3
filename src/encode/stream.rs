//! The codecs that store a part as one stream, which is read from its start. Exact frames and the
//! mixed model of bases are still written so, and the others only were in earlier format versions.

use super::body::{Body, ByteSource};
use super::contract::FrameSpec;
use super::{bases, cm, exact, zstd};
use crate::Result;
use crate::folded::TextBuilder;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StreamCodec {
    Exact(FrameSpec),
    /// Of format version 1.
    ZstdFrame {
        window_log: u32,
    },
    /// Of format version 2.
    ZstdSegments {
        window_log: u32,
    },
    /// Of format versions 1 and 2.
    Cm {
        size_log: u32,
    },
    Bases(bases::Model),
}

impl StreamCodec {
    pub fn decoder_memory(self) -> u64 {
        match self {
            Self::Exact(spec) => exact::decoder_memory(spec.encoder),
            Self::ZstdFrame { window_log } | Self::ZstdSegments { window_log } => {
                zstd::stream_decoder_memory(window_log)
            }
            Self::Cm { size_log } => cm::interleaved::memory(size_log),
            Self::Bases(model) => model.memory(),
        }
    }

    /// Brings `text` to the position `end` with all of `body`, but may stop from `until` on.
    pub fn decode(
        self,
        end: u64,
        until: u64,
        body: &mut Body,
        text: &mut dyn TextBuilder,
    ) -> Result<()> {
        match self {
            Self::Exact(spec) => exact::decode(spec, body, text),
            Self::ZstdFrame { window_log } => zstd::decompress(body, window_log, |steps| {
                zstd::read_interleaved(end, end, steps, text)
            }),
            Self::ZstdSegments { window_log } => {
                zstd::decompress_segments(body, window_log, |steps| {
                    zstd::read_interleaved(end, until, steps, text)
                })
            }
            Self::Cm { size_log } => cm::interleaved::decode(end, until, size_log, body, text),
            Self::Bases(model) => bases::decode_stream(model, end, body, text),
        }?;
        match text.position() == end {
            true => body.expect_end(),
            false => Ok(()),
        }
    }
}
