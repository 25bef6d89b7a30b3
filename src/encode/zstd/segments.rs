//! Compressing a block of literals in segments, on several threads.
//!
//! Each segment is a Zstandard frame of its own, which may refer to a *prefix* of the bytes before
//! it. The cuts depend on the block's length, the window and the level, never on the threads.

use std::ops::Range;

use zstd::zstd_safe::compress_bound;

use super::cheapest::{self, cheapest_search};
use super::compressor::{Compressor, Input, Segment};
use super::search::{Search, WINDOW_LOGS};
use crate::Result;
use crate::encode::blocks::{CodedLiterals, LONGEST_BLOCK, LiteralCodec, LiteralCoder, Literals};
use crate::encode::contract::{Advance, Effort};
use crate::encode::preset::{Preset, ZstdPreset};

use crate::folded::RunReader;
use crate::sys::{Demand, Parallelism, TryGrow, in_order};

/// A shorter block is not worth a second thread.
const SHORTEST_CUT: u64 = 1 << 21;

/// Indexing a prefix takes about this share of the time that compressing it does, in percent.
const PREFIX_COST: u64 = 60;

/// Under a tight bound the window narrows, but not below this.
const NARROWEST_FORCED_LOG: u32 = 16;

#[derive(Clone, Copy)]
pub(crate) struct ZstdCoder {
    search: Search,
    preset: ZstdPreset,
}

impl ZstdCoder {
    pub fn new(window_log: u32, level: u8) -> Self {
        Self {
            search: Search::of_level(level).narrowed(window_log),
            preset: Preset::of(level).zstd,
        }
    }

    /// The same with tables no larger than `len` bytes call for.
    pub fn narrowed_to(self, len: usize) -> Self {
        let search = self.search.narrowed(useful_window_log(len as u64));
        Self { search, ..self }
    }

    /// The same with [`Search::quick`].
    pub fn quick(self) -> Self {
        let search = self.search.quick();
        Self { search, ..self }
    }

    fn fits(self, effort: Effort) -> bool {
        self.memory(self.longest_block(), 1) + RunReader::MEMORY <= effort.memory
    }

    /// The code of `bytes`. With `is_alone`, nothing else keeps a second thread busy.
    pub fn encode(
        self,
        bytes: &[u8],
        is_alone: bool,
        threads: usize,
        advance: Advance,
    ) -> Result<Vec<u8>> {
        let cuts = Cuts::new(bytes.len() as u64, self, is_alone);
        let compress = |number: usize, demand: &Demand| {
            let (Range { start, end }, prefix) = (cuts.segment(number), cuts.prefix_of(number));
            let segment = Segment {
                bytes: &bytes[(start - prefix) as usize..end as usize],
                prefix: prefix as usize,
                breaks: &[],
            };
            let (mut compressor, mut frame) =
                (Compressor::new(self.search, Input::InPlace)?, Vec::new());
            frame.make_room(compress_bound((end - start) as usize))?;
            let search = cheapest_search(self.search, segment.bytes, &mut compressor, &mut frame)?;
            compressor.compress(search, segment, &mut frame, |count| {
                demand.check().and_then(|()| advance(count))
            })?;
            Ok(frame)
        };
        let parallelism = Parallelism {
            threads,
            items: threads,
        };
        in_order(cuts.count, parallelism, compress, |frames| {
            let mut code = frames.next().transpose()?.unwrap_or_default();
            for frame in frames {
                let frame = frame?;
                code.make_room(frame.len())?;
                code.extend(frame);
            }
            Ok(code)
        })
    }
}

impl LiteralCoder for ZstdCoder {
    /// Two segments that each fill the window.
    fn longest_block(&self) -> u64 {
        let window = 1 << self.search.window_log;
        let cuts = Cuts::new(2 * window, *self, false);
        (cuts.head_start + 2 * (window - cuts.prefix)).min(LONGEST_BLOCK)
    }

    fn memory(&self, length: u64, threads: usize) -> u64 {
        let compressor =
            Compressor::memory(self.search, Input::InPlace) + cheapest::memory(self.search);
        // The last segment's code is there twice while it is moved.
        let moved = length / 2 * u64::from(Cuts::new(length, *self, true).count > 1);
        let codes = compress_bound(length as usize) as u64 + moved;
        length + codes + threads.min(2) as u64 * compressor
    }

    fn code(
        &self,
        literals: Literals,
        threads: usize,
        advance: Advance,
    ) -> Result<Vec<CodedLiterals>> {
        let code = self.encode(literals.bytes, literals.are_all, threads.min(2), advance)?;
        Ok(vec![CodedLiterals::unless_larger(
            literals.bytes,
            LiteralCodec::Zstd,
            code,
        )])
    }
}

fn useful_window_log(size: u64) -> u32 {
    (size.max(1).ilog2() + 1).max(*WINDOW_LOGS.start())
}

/// The widest window that is of use for `size` bytes and fits the effort, or else the narrowest.
pub(crate) fn window_log_within(size: u64, effort: Effort) -> u32 {
    let widest = effort.preset().zstd.window_log;
    let useful = useful_window_log(size).min(widest);
    let narrowest = useful.min(NARROWEST_FORCED_LOG);
    let fits = |&log: &u32| ZstdCoder::new(log, effort.level).fits(effort);
    (narrowest..=useful).rev().find(fits).unwrap_or(narrowest)
}

/// Segments that take about equally long, and of which there is one or an even number.
struct Cuts {
    total: u64,
    count: usize,
    /// The length of every segment but the first and the last.
    length: u64,
    /// How much longer the first segment is, since it has no prefix to index.
    head_start: u64,
    prefix: u64,
}

impl Cuts {
    fn new(total: u64, coder: ZstdCoder, is_alone: bool) -> Self {
        let (window, prefix) = (1 << coder.search.window_log, 1 << coder.preset.prefix_log);
        let prefix = if total > window {
            (window / 4).min(prefix)
        } else {
            prefix
        };
        let head_start =
            (prefix * PREFIX_COST / 100).min(total * PREFIX_COST / (200 - PREFIX_COST));
        let count = if total > window {
            (total - head_start)
                .div_ceil(window - prefix)
                .next_multiple_of(2)
        } else {
            1 + u64::from(total >= SHORTEST_CUT && is_alone && coder.preset.cuts_for_threads)
        };
        let length = (total - head_start).div_ceil(count);
        Self {
            total,
            // Rounding up may leave nothing for the last ones.
            count: (total - head_start).div_ceil(length.max(1)) as usize,
            length,
            head_start,
            prefix,
        }
    }

    fn segment(&self, number: usize) -> Range<u64> {
        let end = |count: usize| self.total.min(self.head_start + count as u64 * self.length);
        if number == 0 {
            0..end(1)
        } else {
            end(number)..end(number + 1)
        }
    }

    fn prefix_of(&self, number: usize) -> u64 {
        self.prefix.min(self.segment(number).start)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn segments_cover_the_block_and_fit_the_window_with_their_prefixes() {
        for (window_log, level) in [(12, 1), (16, 6), (22, 1), (22, 6), (25, 6), (26, 9)] {
            let window = 1u64 << window_log;
            for total in [
                1,
                99,
                window - 1,
                window,
                window + 1,
                7 * window / 4,
                41 * window + 3,
            ] {
                let (cuts, mut end) =
                    (Cuts::new(total, ZstdCoder::new(window_log, level), true), 0);
                for segment in (0..cuts.count).map(|number| cuts.segment(number)) {
                    assert_eq!(std::mem::replace(&mut end, segment.end), segment.start);
                    assert!(!segment.is_empty());
                    let with_prefix = end - segment.start.saturating_sub(cuts.prefix);
                    assert!(with_prefix <= window.min(cuts.length + cuts.prefix));
                }
                assert_eq!(end, total);
            }
        }
    }
}
