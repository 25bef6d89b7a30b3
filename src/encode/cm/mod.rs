//! `cm`: arithmetic coding, with context mixing for the text that folding leaves.
//!
//! The method is Mahoney's ("Adaptive Weighing of Context Models for Lossless Data Compression",
//! 2005, and his PAQ programs). Everything that a decoder computes here is part of the format, down
//! to the last constant. `docs/format-cm.md` specifies it.

mod alphabet;
pub(super) mod block;
mod contexts;
pub(super) mod exact;
mod guess;
pub(super) mod halves;
mod histories;
pub(super) mod interleaved;
mod matches;
mod model;

use std::ops::RangeInclusive;

/// The sizes, as powers of two, that the model's three large tables may have.
pub(super) const SIZE_LOGS: RangeInclusive<u32> = 18..=26;

/// The largest size that is of use for `length` bytes. The tables are hashed, and gain from slack.
pub(super) fn useful_size_log(length: u64) -> u32 {
    (length.max(1).ilog2() + 6).clamp(*SIZE_LOGS.start(), *SIZE_LOGS.end())
}
