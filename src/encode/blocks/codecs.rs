//! The table of the blocks' codecs, and of their numbers in an archive.

use std::ops::Range;

use super::columns;
use super::index::MOST_STEPS;
use crate::encode::contract::Advance;
use crate::encode::corrections::{self, CorrectionDecoder};
use crate::encode::near::step_code;
use crate::encode::{bases, cm, sorted, zstd};
use crate::folded::{Pointer, Strand};
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StepCodec {
    Columns = 0,
    ZstdColumns = 1,
    Bases = 2,
    Modelled = 3,
}

impl StepCodec {
    pub(super) fn from_id(id: u8) -> Result<Self> {
        let all = [
            Self::Columns,
            Self::ZstdColumns,
            Self::Bases,
            Self::Modelled,
        ];
        known(all.into_iter().find(|&it| it as u8 == id), "step codec", id)
    }

    /// In steps.
    pub(super) fn longest_block(self) -> u64 {
        match self {
            Self::Columns | Self::ZstdColumns | Self::Modelled => MOST_STEPS,
            // A region decodes each block that its pointers lead to, and this model is the slowest.
            Self::Bases => MOST_STEPS / 4,
        }
    }

    pub(super) fn can_hold(self, pointers: &[Pointer]) -> bool {
        match self {
            Self::Columns | Self::ZstdColumns => true,
            Self::Bases => pointers.iter().all(|it| !it.is_near),
            Self::Modelled => pointers.iter().all(|it| it.strand == Strand::Same),
        }
    }

    /// The first of `pointers` has the literals from `start` on before it.
    pub(super) fn encode(self, start: u64, pointers: &[Pointer], level: u8) -> Result<Vec<u8>> {
        match self {
            Self::Columns => Ok(columns::encode(start, pointers)?.concat()),
            Self::ZstdColumns => zstd::encode_columns(&columns::encode(start, pointers)?, level),
            Self::Bases => bases::encode_steps(start, pointers),
            Self::Modelled => Ok(step_code::encode(start, pointers)),
        }
    }

    /// The `count` steps that make `span`. It may stop at the position `until`. The caller checks them.
    pub(super) fn decode(
        self,
        code: &[u8],
        span: Range<u64>,
        count: u64,
        until: u64,
    ) -> Result<Vec<Pointer>> {
        match self {
            Self::Columns => columns::decode(code, span, count),
            Self::ZstdColumns => {
                let columns = zstd::decode_columns(code, columns::LONGEST_STEP * count)?;
                columns::decode(&columns, span, count)
            }
            Self::Bases => bases::decode_steps(code, span, count, until),
            Self::Modelled => step_code::decode(code, span, count),
        }
    }

    /// What decoding takes beside the code and the pointers.
    pub(super) fn decoder_memory(self, count: u64) -> u64 {
        match self {
            Self::Columns => 0,
            Self::ZstdColumns => zstd::BLOCK_DECODER_MEMORY + columns::LONGEST_STEP * count,
            Self::Bases => bases::STEPS_MEMORY,
            Self::Modelled => step_code::MEMORY,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LiteralCodec {
    Stored,
    Zstd,
    PackedBases,
    AdaptiveBases,
    Sorted,
    Mixed { size_log: u32 },
    MixedHalves { size_log: u32 },
}

impl LiteralCodec {
    pub(super) fn id(self) -> u8 {
        match self {
            Self::Stored => 0,
            Self::Zstd => 1,
            Self::PackedBases => 2,
            Self::AdaptiveBases => 3,
            Self::Sorted => 4,
            Self::Mixed { size_log } => size_log as u8,
            Self::MixedHalves { size_log } => 32 + size_log as u8,
        }
    }

    pub(super) fn from_id(id: u8) -> Result<Self> {
        let plain = [
            Self::Stored,
            Self::Zstd,
            Self::PackedBases,
            Self::AdaptiveBases,
            Self::Sorted,
        ];
        let mut all = plain
            .into_iter()
            .chain(cm::SIZE_LOGS.map(|size_log| Self::Mixed { size_log }))
            .chain(cm::SIZE_LOGS.map(|size_log| Self::MixedHalves { size_log }));
        known(all.find(|it| it.id() == id), "literal codec", id)
    }

    /// Fills `literals` with all of `code`.
    pub fn decode(
        self,
        code: &[u8],
        literals: &mut [u8],
        threads: usize,
        advance: Advance,
    ) -> Result<()> {
        match self {
            Self::Stored => copy_stored(code, literals),
            Self::Zstd => zstd::decode_block(code, literals),
            Self::PackedBases => bases::decode_packed(code, literals),
            Self::AdaptiveBases => bases::decode_adaptive(code, literals, literals.len()).map(drop),
            Self::Sorted => sorted::decode(code, literals, threads, advance),
            Self::Mixed { size_log } => cm::block::decode(code, literals, size_log, advance),
            Self::MixedHalves { size_log } => {
                cm::halves::decode(code, literals, size_log, threads, advance)
            }
        }
    }

    /// What decoding takes beside the code and the literals.
    pub(super) fn decoder_memory(self, length: u64, threads: usize) -> u64 {
        match self {
            Self::Stored | Self::PackedBases | Self::AdaptiveBases => 0,
            Self::Zstd => zstd::BLOCK_DECODER_MEMORY,
            Self::Sorted => sorted::decoder_memory(length as usize, threads),
            Self::Mixed { size_log } => cm::block::memory(size_log),
            Self::MixedHalves { size_log } => cm::halves::memory(size_log),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum CorrectionCodec {
    /// The bytes of the near copies themselves.
    Stored = 0,
    Modelled = 1,
}

impl CorrectionCodec {
    pub fn from_id(id: u8) -> Result<Self> {
        let all = [Self::Stored, Self::Modelled];
        known(
            all.into_iter().find(|&it| it as u8 == id),
            "correction codec",
            id,
        )
    }

    pub fn decoder(self, code: &[u8]) -> Result<Corrector<'_>> {
        Ok(match self {
            Self::Stored => Corrector::Stored(code),
            Self::Modelled => Corrector::Modelled(Box::new(CorrectionDecoder::new(code)?)),
        })
    }

    pub fn decoder_memory(self) -> u64 {
        match self {
            Self::Stored => 0,
            Self::Modelled => corrections::MEMORY,
        }
    }
}

/// Makes the near copies of one block, one after the other.
pub(super) enum Corrector<'a> {
    /// The bytes that are left.
    Stored(&'a [u8]),
    Modelled(Box<CorrectionDecoder<'a>>),
}

impl Corrector<'_> {
    /// `bytes` start with [`Pointer::known_source`], and become the copy.
    pub fn correct(&mut self, copy: &Pointer, bytes: &mut [u8]) -> Result<()> {
        match self {
            Self::Stored(code) => copy_stored(code.split_off(..bytes.len()).unwrap_or(&[]), bytes),
            Self::Modelled(decoder) => decoder.correct(copy.start, copy.source, bytes),
        }
    }

    pub fn finish(self) -> Result<()> {
        match self {
            Self::Stored(rest) => copy_stored(rest, &mut []),
            Self::Modelled(decoder) => decoder.finish(),
        }
    }
}

fn copy_stored(code: &[u8], bytes: &mut [u8]) -> Result<()> {
    if code.len() != bytes.len() {
        return Err(Error::Damaged(
            "a stored block has another size than it declares",
        ));
    }
    bytes.copy_from_slice(code);
    Ok(())
}

fn known<T>(codec: Option<T>, field: &'static str, value: u8) -> Result<T> {
    codec.ok_or(Error::Unsupported { field, value })
}
