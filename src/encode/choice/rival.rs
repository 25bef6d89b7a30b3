//! What Zstandard would make of a block, found in a tenth of its time.
//!
//! Samples alone do not tell, since they lack the far repeats that Zstandard lives on. So a quick
//! search goes over the whole block, and a sample shows how much better the full search does.

use crate::Result;
use crate::encode::blocks::LiteralCoder;
use crate::encode::contract::Advance;
use crate::encode::zstd::{ZstdCoder, pieces_of};

/// The full search gets all of a block up to this length, and else a sample of so many stretches.
const LONGEST_CODED: usize = 3 << 19;
const SAMPLE_LEN: usize = 3 << 18;
const STRETCHES: usize = 6;

/// An estimate may be too high by this share of what was sorted.
const DOUBT: f64 = 0.045;

pub(super) enum Rival {
    Coded(Vec<u8>),
    Estimated(f64),
}

impl Rival {
    /// Works on one thread. `is_alone` is as for [`ZstdCoder::encode`].
    pub fn of(block: &[u8], zstd: ZstdCoder, is_alone: bool, advance: Advance) -> Result<Self> {
        if block.len() <= LONGEST_CODED {
            return zstd.encode(block, is_alone, 1, advance).map(Self::Coded);
        }
        let sample = pieces_of(block, STRETCHES, SAMPLE_LEN / STRETCHES)?;
        let size = |zstd: ZstdCoder, bytes: &[u8]| {
            let code = zstd
                .narrowed_to(bytes.len())
                .encode(bytes, is_alone, 1, advance);
            code.map(|code| code.len() as f64)
        };
        let gain = size(zstd, &sample)? / size(zstd.quick(), &sample)?;
        Ok(Self::Estimated(gain * size(zstd.quick(), block)?))
    }

    /// What [`Self::of`] takes beside the block.
    pub fn memory(zstd: ZstdCoder, length: u64) -> u64 {
        let sample = length.min(LONGEST_CODED as u64);
        let on_sample = zstd.narrowed_to(sample as usize).memory(sample, 1);
        on_sample.max(sample + zstd.quick().memory(length, 1) - length)
    }

    /// Whether pieces of this `size` in all are surely smaller. `sorted` of it is sorted pieces.
    pub fn surely_loses(&self, size: usize, sorted: usize) -> bool {
        match self {
            Self::Coded(_) => false,
            Self::Estimated(estimate) => size as f64 + DOUBT * sorted as f64 <= *estimate,
        }
    }
}
