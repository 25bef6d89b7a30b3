//! A coarse map of the copies so far: what they cover, and where each part of the text last went.
//!
//! A factor's source is its leftmost occurrence, which lies in the oldest version of a file. The
//! newest one usually agrees for longer, and the copies that were made since lead to it.

use std::ops::Range;

use super::price::digits;
use crate::Result;
use crate::sys::Pages;
use crate::sys::cpu::prefetch;

const MOST_HOPS: usize = 8;
const COVERED: u32 = 1 << 31;

pub(super) struct Copied {
    /// For each cell of the text, [`COVERED`] and the distance of the last copy from it, or 0.
    cells: Pages<u32>,
    cell_log: u32,
}

impl Copied {
    /// Takes at most `memory` bytes, or 8.
    pub fn new(text_length: u64, memory: u64) -> Result<Self> {
        let cell_log = digits(text_length)
            .saturating_sub((memory / 4).max(2).ilog2())
            .max(4);
        let cells = Pages::zeroed((text_length >> cell_log) as usize + 1)?;
        Ok(Self { cells, cell_log })
    }

    fn cell(&self, position: u64) -> usize {
        (position >> self.cell_log) as usize
    }

    pub fn prefetch(&self, position: u64) {
        prefetch(&self.cells, self.cell(position));
    }

    /// The text at `source` comes again `distance` bytes later.
    pub fn note_repeat(&mut self, source: Range<u64>, distance: u64) {
        let distance = if distance < COVERED.into() {
            distance as u32
        } else {
            0
        };
        let cells = self.cell(source.start)..=self.cell(source.end - 1);
        for cell in &mut self.cells[cells] {
            *cell = *cell & COVERED | distance;
        }
    }

    pub fn note_copy(&mut self, target: Range<u64>, distance: u64) {
        self.note_repeat(target.start - distance..target.end - distance, distance);
        let half = 1 << self.cell_log >> 1;
        let cells = self.cell(target.start + half)..self.cell(target.end + half);
        for cell in &mut self.cells[cells] {
            *cell |= COVERED;
        }
    }

    pub fn covers(&self, position: u64) -> bool {
        self.cells[self.cell(position)] & COVERED != 0
    }

    /// The latest place before `limit` that may hold a copy of the text at `source`.
    pub fn latest(&self, mut source: u64, limit: u64) -> u64 {
        for _ in 0..MOST_HOPS {
            match u64::from(self.cells[self.cell(source)] & !COVERED) {
                distance if distance > 0 && source + distance < limit => source += distance,
                _ => break,
            }
        }
        source
    }
}
