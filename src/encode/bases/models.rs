//! The models of the bases between pointers.

use std::ops::RangeInclusive;

use super::mixed::MixedModel;
use super::steps::StepModel;
use crate::encode::kind::{EncoderKind, Folding};
use crate::encode::preset::{BasesCode, Preset};
use crate::{Error, Result};

/// The most that the buffers and the smaller models take.
const MEMORY: u64 = StepModel::MEMORY + (1 << 19);

const ORDERS: RangeInclusive<u8> = 8..=12;

/// How the bases between pointers are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Model {
    /// In two bits each.
    Packed,
    /// By the four bases before.
    Adaptive,
    /// By several contexts, of which the longest has `order` bases.
    Mixed { order: u8 },
}

impl Model {
    /// The model for `length` bases, within `memory` if any is.
    pub fn choose(encoder: EncoderKind, level: u8, length: u64, memory: u64) -> Self {
        let useful = (length.max(1).ilog2() as u8 / 2 + 2).max(*ORDERS.start());
        let mut mixed =
            (ORDERS.rev().filter(|&order| order <= useful)).map(|order| Self::Mixed { order });
        match (encoder.folding(), Preset::of(level).bases) {
            (Some(Folding::Cm), _) => mixed
                .find(|model| model.memory() <= memory)
                .unwrap_or(Self::Adaptive),
            (Some(Folding::Zstd | Folding::Auto) | None, BasesCode::Packed) => Self::Packed,
            (Some(Folding::Zstd | Folding::Auto) | None, BasesCode::Adaptive) => Self::Adaptive,
        }
    }

    /// None for a model that needs a stream.
    pub fn in_blocks(self) -> Option<BasesCode> {
        match self {
            Self::Packed => Some(BasesCode::Packed),
            Self::Adaptive => Some(BasesCode::Adaptive),
            Self::Mixed { .. } => None,
        }
    }

    pub fn to_byte(self) -> u8 {
        match self {
            Self::Packed => 0,
            Self::Adaptive => 1,
            Self::Mixed { order } => order,
        }
    }

    pub fn from_byte(byte: u8) -> Result<Self> {
        match byte {
            0 => Ok(Self::Packed),
            1 => Ok(Self::Adaptive),
            order if ORDERS.contains(&order) => Ok(Self::Mixed { order }),
            value => Err(Error::Unsupported {
                field: "a model of bases",
                value,
            }),
        }
    }

    /// The least in which either direction works.
    pub fn memory(self) -> u64 {
        match self {
            Self::Mixed { order } => MEMORY + MixedModel::memory(order),
            _ => MEMORY,
        }
    }

    /// Folding ignores shorter matches, which are mostly chance.
    pub fn shortest_match(self) -> u64 {
        match self {
            Self::Packed => 24,
            Self::Adaptive => 18,
            Self::Mixed { .. } => 16,
        }
    }
}
