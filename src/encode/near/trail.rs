//! The stretch of text whose parse is still open, with the cheapest way to each place in it.

use std::ops::Range;

use super::chunk::{Chunk, read_padded};
use super::price::Price;
use crate::{Result, Text};

const READ_AHEAD: usize = 1024;

/// The cheapest way to a position.
#[derive(Clone, Copy)]
pub(super) struct Way {
    pub price: Price,
    /// Of the copy that ends there, or 0 after a literal.
    pub distance: u64,
    pub start: u64,
}

pub(super) struct Trail {
    /// All before this is settled.
    pub start: u64,
    /// For each position from the start to the present, both included.
    pub ways: Vec<Way>,
    /// The text from the start on.
    bytes: Vec<u8>,
}

impl Trail {
    pub fn new(start: u64) -> Self {
        Self {
            start,
            ways: vec![Way {
                price: 0,
                distance: 0,
                start,
            }],
            bytes: Vec::new(),
        }
    }

    pub fn present(&self) -> u64 {
        self.start + self.ways.len() as u64 - 1
    }

    pub fn way_to(&self, position: u64) -> Way {
        self.ways[(position - self.start) as usize]
    }

    /// Makes the chunk at the present available.
    pub fn read_ahead(&mut self, text: &dyn Text) -> Result<()> {
        let held = self.bytes.len();
        if held < self.ways.len() + size_of::<Chunk>() {
            self.bytes.resize(held + READ_AHEAD, 0);
            read_padded(
                text,
                (self.start + held as u64) as i64,
                &mut self.bytes[held..],
            )?;
        }
        Ok(())
    }

    pub fn chunk(&self, position: u64) -> &Chunk {
        let offset = (position - self.start) as usize;
        self.bytes[offset..]
            .first_chunk()
            .expect("the chunk was read")
    }

    pub fn bytes(&self, range: Range<u64>) -> &[u8] {
        &self.bytes[(range.start - self.start) as usize..(range.end - self.start) as usize]
    }

    /// The copies before `limit` on the cheapest way to the present, last first, with their distances.
    pub fn copies_before(&self, limit: u64) -> Vec<(Range<u64>, u64)> {
        let (mut copies, mut end) = (Vec::new(), self.present());
        while end > self.start {
            let Way {
                distance, start, ..
            } = self.way_to(end);
            if distance == 0 {
                end -= 1;
                continue;
            }
            let start = start.max(self.start);
            let copy = start.max(distance)..end.min(limit);
            if !copy.is_empty() {
                copies.push((copy, distance));
            }
            end = start;
        }
        copies
    }

    /// Forgets all before `position`, which may lie beyond the present.
    pub fn advance(&mut self, position: u64) {
        let count = position - self.start;
        self.bytes
            .drain(..count.min(self.bytes.len() as u64) as usize);
        self.ways
            .drain(..count.min(self.ways.len() as u64 - 1) as usize);
        self.start = position;
    }
}
