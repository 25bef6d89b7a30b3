//! The model of a step's numbers: the length of its run of literals, and its pointer.

use std::ops::Range;

use super::strands::{Diagonal, Segment, position};
use crate::encode::model::coder::BitCoder;
use crate::encode::model::counter::{BitTree, Counter, Numbers};
use crate::folded::Pointer;
use crate::{Error, Result};

const RANK_BITS: u32 = 4;
const RECENT: usize = 1 << RANK_BITS;

/// The least run length of each class after the first.
const RUN_CLASSES: [u64; 4] = [1, 2, 8, 64];
const RUNS: usize = RUN_CLASSES.len() + 1;

/// The number of classes of how long the latest pointers were.
const PACES: usize = 8;

const BAD_SOURCE: &str = "a pointer to bases leads outside those before it";

/// How a pointer's diagonal is given.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    /// It is that of the pointer before, as after a mismatch.
    Same,
    /// By a shift from a recent one, as after an insertion or a deletion.
    Recent,
    New,
}

/// Each method codes what it is given, or if the coder reads, ignores that and returns what it read.
pub(super) struct StepModel {
    runs: [Numbers; PACES],
    is_other: [[Counter; PACES]; RUNS],
    is_new: [[Counter; PACES]; RUNS],
    ranks: [BitTree; RUNS],
    shifts: [[Numbers; 2]; RUNS],
    is_opposite: Counter,
    is_far: Counter,
    positions: Numbers,
    distances: Numbers,
    /// Lengths are coded in threes, since genes differ most in the third base of a codon.
    remainders: [[BitTree; PACES]; 5],
    triplets: [[Numbers; PACES]; 3],
    /// The latest first.
    recent: [Diagonal; RECENT],
    /// A running mean of the lengths' logarithms, in sixteenths.
    mean_log: u32,
    remainder: usize,
}

fn all<T: Clone, const N: usize>(model: T) -> [T; N] {
    std::array::from_fn(|_| model.clone())
}

impl StepModel {
    pub const MEMORY: u64 = 3 << 18;

    pub fn new() -> Self {
        Self {
            runs: all(Numbers::new(3)),
            is_other: Default::default(),
            is_new: Default::default(),
            ranks: all(BitTree::new(RANK_BITS)),
            shifts: all(all(Numbers::new(2))),
            is_opposite: Counter::default(),
            is_far: Counter::default(),
            positions: Numbers::new(10),
            distances: Numbers::new(2),
            remainders: all(all(BitTree::new(2))),
            triplets: all(all(Numbers::new(2))),
            recent: [0; _],
            mean_log: 0,
            remainder: 0,
        }
    }

    fn pace(&self) -> usize {
        (self.mean_log.saturating_sub(32) as usize / 20).min(PACES - 1)
    }

    /// Codes the length of a run, which is at most `room`.
    pub fn run(&mut self, coder: &mut impl BitCoder, run: u64, room: u64) -> Result<u64> {
        let run = self.runs[self.pace()].code_count(coder, run);
        Error::expect_in(run, 0..=room, "a run of bases is too long")
    }

    /// Codes the segment after `run`, which is at most `room` long. Its start is not coded.
    pub fn segment(
        &mut self,
        coder: &mut impl BitCoder,
        run: u64,
        segment: Segment,
        room: u64,
    ) -> Result<Segment> {
        let (source, diagonal) = self.diagonal(coder, run, segment)?;
        let (pace, extra) = (self.pace(), segment.length().max(1) as u64 - 1);
        let before = if source == Source::Same && run == 1 {
            self.remainder
        } else {
            4
        };
        let remainder = self.remainders[before][pace].code(coder, extra % 3);
        let triplets = self.triplets[source as usize][pace].code_count(coder, extra / 3);
        let length = triplets.saturating_mul(3).saturating_add(remainder + 1);
        Error::expect_in(length, 1..=room, "a pointer to bases is too long")?;
        self.remainder = remainder as usize;
        self.mean_log = (3 * self.mean_log + 16 * length.ilog2()) / 4;
        let segment = Segment {
            end: segment.start + length as i64,
            diagonal,
            ..segment
        };
        (segment.is_valid().then_some(segment)).ok_or(Error::Damaged(BAD_SOURCE))
    }

    /// Reads the pointer that follows `run`, and ends by `end`.
    pub fn read_pointer(
        &mut self,
        coder: &mut impl BitCoder,
        run: Range<u64>,
        end: u64,
    ) -> Result<Pointer> {
        let unknown = Segment {
            start: run.end as i64,
            ..Segment::default()
        };
        (self.segment(coder, run.end - run.start, unknown, end - run.end)).map(Pointer::from)
    }

    fn diagonal(
        &mut self,
        coder: &mut impl BitCoder,
        run: u64,
        segment: Segment,
    ) -> Result<(Source, Diagonal)> {
        let (class, pace) = (
            RUN_CLASSES.partition_point(|&least| least <= run),
            self.pace(),
        );
        if !self.is_other[class][pace].code(coder, segment.diagonal != self.recent[0]) {
            return Ok((Source::Same, self.recent[0]));
        }
        let shift_from = |rank: usize| segment.diagonal - self.recent[rank];
        let cost =
            |&rank: &usize| 3 * (shift_from(rank).abs() + 1).ilog2() + 2 * (rank + 1).ilog2();
        let rank = (0..RECENT).min_by_key(cost).unwrap_or(0);
        let shift = shift_from(rank);
        let is_new = shift.abs() > (segment.start >> 10).max(32);
        let (source, dropped, diagonal) = if self.is_new[class][pace].code(coder, is_new) {
            (Source::New, RECENT - 1, self.new_diagonal(coder, segment)?)
        } else {
            let rank = self.ranks[class].code(coder, rank as u64) as usize;
            let code = self.shifts[class][rank.min(1)]
                .code_count(coder, (shift << 1 ^ shift >> 63) as u64);
            let code = Error::expect_in(code, 0..=8 * segment.start as u64, BAD_SOURCE)? as i64;
            (
                Source::Recent,
                rank,
                self.recent[rank] + (code >> 1 ^ -(code & 1)),
            )
        };
        self.recent.copy_within(..dropped, 1);
        self.recent[0] = diagonal;
        Ok((source, diagonal))
    }

    fn new_diagonal(&mut self, coder: &mut impl BitCoder, segment: Segment) -> Result<Diagonal> {
        let (start, source) = (segment.start as u64, position(segment.source()) as u64);
        let is_opposite = self.is_opposite.code(coder, segment.source() < 0);
        let distance = start.saturating_sub(source);
        let source = if self.is_far.code(coder, distance > start >> 8) {
            self.positions.code_count(coder, source)
        } else {
            start.wrapping_sub(self.distances.code_count(coder, distance).min(start + 1))
        };
        let source = Error::expect_in(source, 0..=start, BAD_SOURCE)? as i64;
        Ok(if is_opposite { !source } else { source } - segment.start)
    }
}
