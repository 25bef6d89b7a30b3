//! The runs of literals between pointers.

use std::ops::Range;

use super::pointer::Pointer;
use crate::sys::TryGrow;
use crate::{Result, Text};

/// The places of the next so many literals. No run is empty.
#[derive(Clone)]
pub(crate) struct Runs<'a> {
    position: u64,
    pointers: &'a [Pointer],
    literals: u64,
}

impl<'a> Runs<'a> {
    /// The first `literals` literals from `position` on, which is not after the first pointer.
    pub fn new(position: u64, pointers: &'a [Pointer], literals: u64) -> Self {
        Self {
            position,
            pointers,
            literals,
        }
    }

    /// Takes away the first `literals` literals.
    pub fn split_off(&mut self, literals: u64) -> Self {
        let first = Self { literals, ..*self };
        let mut passed = first.clone();
        passed.by_ref().for_each(drop);
        passed.literals = self.literals - literals;
        *self = passed;
        first
    }
}

impl Iterator for Runs<'_> {
    type Item = Range<u64>;

    #[inline]
    fn next(&mut self) -> Option<Range<u64>> {
        if self.literals == 0 {
            return None;
        }
        while let [first, rest @ ..] = self.pointers
            && first.start == self.position
        {
            (self.position, self.pointers) = (first.end(), rest);
        }
        let next_pointer = self.pointers.first().map_or(u64::MAX, |next| next.start);
        let run = self.position..next_pointer.min(self.position + self.literals);
        (self.position, self.literals) = (run.end, self.literals - (run.end - run.start));
        Some(run)
    }
}

/// Reads runs. Those that lie close together take one read of the text.
pub(crate) struct RunReader<'a> {
    text: &'a dyn Text,
    start: u64,
    bytes: Vec<u8>,
}

impl<'a> RunReader<'a> {
    /// The most that is read ahead at once.
    pub const MEMORY: u64 = 1 << 18;
    /// Reading over a pointer this long costs about as much as another read.
    const WIDEST_GAP: u64 = 512;

    pub fn new(text: &'a dyn Text) -> Self {
        let (start, bytes) = (0, Vec::new());
        Self { text, start, bytes }
    }

    /// Fills `buffer` with the bytes of all `runs`.
    pub fn gather(&mut self, mut runs: Runs, mut buffer: &mut [u8]) -> Result<()> {
        while let Some(run) = runs.next() {
            let target = buffer.split_off_mut(..(run.end - run.start) as usize);
            self.read(run.start, target.expect("the buffer holds all runs"), &runs)?;
        }
        Ok(())
    }

    /// Fills `buffer` from `position` on. The runs `following` will be read next.
    #[inline]
    pub fn read(&mut self, position: u64, buffer: &mut [u8], following: &Runs) -> Result<()> {
        let mut range = position..position + buffer.len() as u64;
        if range.start < self.start || range.end > self.start + self.bytes.len() as u64 {
            for run in following.clone() {
                let gap = run.start - range.end;
                if gap > Self::WIDEST_GAP || run.end - range.start > Self::MEMORY {
                    break;
                }
                range.end = run.end;
            }
            let length = (range.end - range.start) as usize;
            if length == buffer.len() {
                return Ok(self.text.read_at(position, buffer)?);
            }
            (self.bytes).make_room(length.saturating_sub(self.bytes.len()))?;
            self.bytes.resize(length, 0);
            self.start = position;
            self.text.read_at(position, &mut self.bytes)?;
        }
        buffer.copy_from_slice(&self.bytes[(position - self.start) as usize..][..buffer.len()]);
        Ok(())
    }
}
