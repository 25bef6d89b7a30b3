//! Folding: keeping the matches in a text that are worth a pointer. The rest are stored as literals.

use std::ops::Range;

use crate::folded::{Pointer, PointerList, Strand};
use crate::sys::TryGrow;
use crate::{Result, Text};

/// The bytes that are compared at once, at first and at most.
const FIRST_STRIDE: u64 = 1 << 6;
const LONGEST_STRIDE: u64 = 1 << 15;
/// Beside a longer pointer, a cheaper distance saves too little to be worth comparing all of it.
const LONGEST_RECHECKED: u64 = 1 << 16;
/// The repeats that the codec is left to find are at most its other literals and this many bytes,
/// so that its time, and the decoder's memory, follow the new text.
const FREE_REPEATS: u64 = 1 << 20;

/// The lengths from which a pointer is cheaper than its text, which depends on how well the
/// codec finds repeats by itself.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Thresholds {
    /// For a source within `reach`.
    pub near: u64,
    /// The codec finds repeats by itself among so many of the last literals.
    pub reach: u64,
    /// For any other source in the content.
    pub far: u64,
}

impl Thresholds {
    /// A shorter repeat than this tends to have a later occurrence too, which the codec reaches for less.
    const FAR: u64 = 128;
    /// For a source in the reference, of which the codec sees nothing.
    const IN_REFERENCE: u64 = 32;

    pub fn new(near: u64, reach: u64) -> Self {
        let far = near.min(Self::FAR);
        Self { near, reach, far }
    }
}

/// Turns matches into pointers.
pub(crate) struct Folder<'a> {
    thresholds: Thresholds,
    content: Range<u64>,
    /// Whether no match can be extended to the right.
    are_maximal: bool,
    targets: Cache<'a>,
    sources: Cache<'a>,
    pointers: PointerList,
    /// For each pointer, the bytes of it and of those before it.
    covered: Vec<u64>,
    /// The bytes of the long matches that were left to the codec.
    repeats: u64,
}

impl<'a> Folder<'a> {
    /// The most that a folder allocates beside its pointers.
    pub const MEMORY: u64 = 4 * LONGEST_STRIDE;

    /// `text` is the reference and then the `content`. The pointers may take `memory` bytes.
    pub fn new(
        text: &'a dyn Text,
        content: Range<u64>,
        thresholds: Thresholds,
        are_maximal: bool,
        memory: u64,
    ) -> Self {
        Self {
            thresholds,
            are_maximal,
            targets: Cache::new(text),
            sources: Cache::new(text),
            // A fifth goes to `covered`.
            pointers: PointerList::new(content.end - content.start, memory / 5 * 4),
            covered: Vec::new(),
            repeats: 0,
            content,
        }
    }

    /// [`Self::push`] ignores shorter matches.
    pub fn shortest(&self) -> u64 {
        match self.content.start {
            0 => self.worth_a_look(self.thresholds.far),
            _ => self.worth_a_look(self.thresholds.far.min(Thresholds::IN_REFERENCE)),
        }
    }

    /// Looking at a source costs a read, which a match must be likely to repay by growing this long.
    fn worth_a_look(&self, threshold: u64) -> u64 {
        if self.are_maximal {
            threshold * 3 / 4
        } else {
            threshold / 2
        }
    }

    /// Takes the next match, in text order. It becomes a pointer, perhaps to a cheaper source, if that pays.
    pub fn push(&mut self, mut target: Range<u64>, source: u64) -> Result<()> {
        let (mut distance, last) = (target.start - source, self.pointers.last().copied());
        let free = last.map_or(self.content.start, |last| last.end());
        target.start = target.start.max(free);
        if target.is_empty() {
            return Ok(());
        }
        let length = target.end - target.start;
        let threshold = self.threshold(&target, target.start - distance);
        if length < self.worth_a_look(threshold) {
            self.repeats += if length >= self.thresholds.far {
                length
            } else {
                0
            };
            return Ok(());
        }
        if let Some(previous) = last.map(|last| last.start - last.source)
            && previous != distance
            && length <= LONGEST_RECHECKED
            && self.equal_from(target.clone(), previous)? == target.start
        {
            distance = previous;
        }
        // The greedy parse often spends the first bytes of a repeat on a chance match.
        let start = self.equal_from(free.max(distance)..target.start, distance)?;
        let end = match self.are_maximal {
            true => target.end,
            false => self.equal_until(target.end..self.content.end, distance)?,
        };
        if end - start >= threshold {
            self.keep(start..end, distance)?;
        }
        Ok(())
    }

    pub fn into_pointers(self) -> Vec<Pointer> {
        self.pointers.into()
    }

    /// The bytes of the content before `position` that no pointer has so far.
    pub fn literals_before(&self, position: u64) -> u64 {
        (position - self.content.start).saturating_sub(self.covered_before(self.pointers.len()))
    }

    fn keep(&mut self, target: Range<u64>, distance: u64) -> Result<()> {
        let length = target.end - target.start;
        self.covered
            .try_push(self.covered_before(self.pointers.len()) + length)?;
        self.pointers.push(Pointer {
            start: target.start,
            length,
            source: target.start - distance,
            strand: Strand::Same,
            is_near: false,
        })
    }

    fn covered_before(&self, pointer: usize) -> u64 {
        pointer.checked_sub(1).map_or(0, |last| self.covered[last])
    }

    fn threshold(&self, target: &Range<u64>, source: u64) -> u64 {
        let Thresholds { near, far, .. } = self.thresholds;
        let literals = self.literals_before(target.start);
        let may_leave_repeats = near > far && 2 * self.repeats <= literals + FREE_REPEATS;
        self.pointers
            .shortest()
            .max(if source < self.content.start {
                far.min(Thresholds::IN_REFERENCE)
            } else if may_leave_repeats && self.is_within_reach(target, source) {
                near
            } else {
                far
            })
    }

    fn is_within_reach(&self, target: &Range<u64>, source: u64) -> bool {
        let distance = target.start - source;
        let next = self
            .pointers
            .partition_point(|pointer| pointer.end() <= source);
        let covered = self.covered_before(self.pointers.len()) - self.covered_before(next);
        // A source that a pointer cuts into is of no use to the codec.
        let is_uncut = |next: &Pointer| target.end - distance <= next.start;
        self.pointers.get(next).is_none_or(is_uncut) && distance - covered <= self.thresholds.reach
    }

    /// Where the longest tail of `range` starts that equals the text `distance` bytes before it.
    fn equal_from(&mut self, range: Range<u64>, distance: u64) -> Result<u64> {
        let (mut end, mut stride) = (range.end, FIRST_STRIDE);
        while end > range.start {
            let start = end.saturating_sub(stride).max(range.start);
            let target = self.targets.read(start..end)?;
            let source = self.sources.read(start - distance..end - distance)?;
            if target != source {
                let pairs = target.iter().rev().zip(source.iter().rev());
                return Ok(end - pairs.take_while(|(a, b)| a == b).count() as u64);
            }
            (end, stride) = (start, LONGEST_STRIDE.min(stride * 4));
        }
        Ok(end)
    }

    /// Where the longest such head of `range` ends.
    fn equal_until(&mut self, range: Range<u64>, distance: u64) -> Result<u64> {
        let (mut start, mut stride) = (range.start, 2 * FIRST_STRIDE);
        while start < range.end {
            let end = range.end.min(start + stride);
            let target = self.targets.read(start..end)?;
            let source = self.sources.read(start - distance..end - distance)?;
            if target != source {
                let pairs = target.iter().zip(source);
                return Ok(start + pairs.take_while(|(a, b)| a == b).count() as u64);
            }
            (start, stride) = (end, LONGEST_STRIDE.min(stride * 4));
        }
        Ok(start)
    }
}

/// The bytes of the text that were read last.
struct Cache<'a> {
    text: &'a dyn Text,
    start: u64,
    bytes: Vec<u8>,
}

impl<'a> Cache<'a> {
    fn new(text: &'a dyn Text) -> Self {
        Self {
            text,
            start: 0,
            bytes: Vec::new(),
        }
    }

    fn read(&mut self, range: Range<u64>) -> Result<&[u8]> {
        if range.start < self.start || range.end > self.start + self.bytes.len() as u64 {
            self.start = range.start;
            self.bytes.resize((range.end - range.start) as usize, 0);
            self.text.read_at(self.start, &mut self.bytes)?;
        }
        Ok(&self.bytes[(range.start - self.start) as usize..(range.end - self.start) as usize])
    }
}
