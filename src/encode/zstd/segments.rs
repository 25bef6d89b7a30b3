//! Compressing the stream of blocks in segments, on all threads.
//!
//! Each segment is a Zstandard frame of its own, which may refer to a *prefix* of the bytes before
//! it. The cuts depend on the stream's length, the window and the level, never on the threads.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use zstd::zstd_safe::compress_bound;

use super::blocks::BlockStream;
use super::cheapest::{self, cheapest_search};
use super::compressor::{Compressor, Input, Segment};
use super::search::{Search, WINDOW_LOGS};
use crate::encode::pointer::FoldedText;
use crate::encode::sample::is_nucleotides;
use crate::encode::varint::write_varint;
use crate::encode::{Effort, Sink};
use crate::sys::{Pages, Pipeline, TryGrow};
use crate::text::Excerpt;
use crate::{Context, Phase, Result};

/// By level, the longest prefix. A longer one compresses better, but has to be indexed first.
const PREFIX_LOGS: [u32; 9] = [18, 20, 21, 22, 23, 23, 24, 24, 24];

/// From this level on, size matters more than time, and a stream that fits the window stays whole.
const FIRST_WHOLE_LEVEL: u8 = 7;

/// A shorter stream is not worth a second thread.
const SHORTEST_CUT: u64 = 1 << 21;

/// Indexing a prefix takes about this share of the time that compressing it does, in percent.
const PREFIX_COST: u64 = 60;

/// Under a tight bound the window narrows, but not below this.
const NARROWEST_FORCED_LOG: u32 = 16;

/// What each thread takes: its compressor, a window of input, and as much of output.
pub(crate) fn worker_memory(window_log: u32, level: u8) -> u64 {
    memory_with(Search::of_level(level).narrowed(window_log))
}

fn memory_with(search: Search) -> u64 {
    let window = 1 << search.window_log;
    let buffers = window + compress_bound(window as usize) as u64 + BlockStream::READ_MEMORY;
    let compressor = Compressor::memory(search, Input::InPlace);
    (compressor + buffers + cheapest::memory(search)).max(super::decoder_memory(search.window_log))
}

/// The widest window that is of use for `size` bytes and fits the effort, or else the narrowest.
pub(crate) fn window_log_within(size: u64, effort: Effort) -> u32 {
    let widest = Search::of_level(effort.level).window_log;
    let useful = (size.max(1).ilog2() + 1).clamp(*WINDOW_LOGS.start(), widest);
    let narrowest = useful.min(NARROWEST_FORCED_LOG);
    let fits = |&log: &u32| worker_memory(log, effort.level) <= effort.memory;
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
    fn new(total: u64, window_log: u32, level: u8) -> Self {
        let (window, prefix) = (1 << window_log, 1 << PREFIX_LOGS[usize::from(level) - 1]);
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
            1 + u64::from(total >= SHORTEST_CUT && level < FIRST_WHOLE_LEVEL)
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

pub(crate) fn encode(
    folded: &FoldedText,
    window_log: u32,
    effort: Effort,
    context: &Context,
    mut out: Sink,
) -> Result<()> {
    let stream = BlockStream::new(folded)?;
    let cuts = Cuts::new(stream.len(), window_log, effort.level);
    let search = search_for(folded, window_log, effort)?;
    let affordable = (effort.memory / memory_with(search)).min(cuts.count as u64) as usize;
    let threads = if affordable > 1 {
        affordable.min(context.threads())
    } else {
        1
    };
    let (done, longest) = (
        AtomicU64::new(0),
        (cuts.length + cuts.prefix).min(cuts.total) as usize,
    );
    Pipeline::new()
        .in_parallel(|number, buffers: &mut Buffers, workers| {
            let (Range { start, end }, prefix) = (cuts.segment(number), cuts.prefix_of(number));
            let Buffers {
                compressor,
                window,
                frame,
            } = buffers;
            let bytes = &mut window[..(prefix + end - start) as usize];
            let breaks = &stream.read(start - prefix, bytes)?;
            let search = cheapest_search(search, bytes, compressor, frame)?;
            let segment = Segment {
                bytes,
                prefix: prefix as usize,
                breaks,
            };
            let advance = |count: u64| {
                workers.check()?;
                let done = done.fetch_add(count, Relaxed) + count;
                context.report(Phase::Encode, done, cuts.total)
            };
            compressor.compress(search, segment, frame, advance)
        })
        .in_turn(|number, buffers| {
            write_varint(&mut out, cuts.prefix_of(number))?;
            out.write_all(&buffers.frame)?;
            Ok(())
        })
        .run(cuts.count, threads, || {
            let mut frame = Vec::new();
            frame.make_room(compress_bound(longest))?;
            Ok(Buffers {
                compressor: Compressor::new(search, Input::InPlace)?,
                window: Pages::zeroed(longest)?,
                frame,
            })
        })
}

/// What one segment is compressed with.
struct Buffers {
    compressor: Compressor,
    window: Pages<u8>,
    frame: Vec<u8>,
}

fn search_for(folded: &FoldedText, window_log: u32, effort: Effort) -> Result<Search> {
    let general = Search::of_level(effort.level).narrowed(window_log);
    let (text, range) = (folded.text, folded.content.clone());
    Ok(match general.for_nucleotides() {
        Some(deeper)
            if memory_with(deeper) <= effort.memory
                && is_nucleotides(&Excerpt { text, range })? =>
        {
            deeper
        }
        _ => general,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn segments_cover_the_stream_and_fit_the_window_with_their_prefixes() {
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
                let (cuts, mut end) = (Cuts::new(total, window_log, level), 0);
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
