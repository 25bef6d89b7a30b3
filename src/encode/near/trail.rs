//! The stretch of text whose parse is still open, with the cheapest way to each place in it.

use std::ops::Range;

use super::chunk::{CHUNK, Chunk, first_bytes, read_padded};
use super::price::{Price, digits};
use super::weighing::{Lane, Way, Weighed};
use crate::{Result, Text};

const READ_AHEAD: usize = 1024;

pub(super) struct Trail {
    /// All before this is settled. It lies whole chunks before the present, except at the text's end.
    pub start: u64,
    present: u64,
    price_to_start: Price,
    /// The cheapest way to the present.
    pub best: Way,
    /// The chunks between the start and the present, and then spare ones.
    #[expect(clippy::vec_box, reason = "they are large, and rotated")]
    weighed: Vec<Box<Weighed>>,
    /// The text from the start on.
    bytes: Vec<u8>,
}

impl Trail {
    pub fn new(start: u64) -> Self {
        let best = Way {
            price: 0,
            distance: 0,
            start,
        };
        Self {
            start,
            present: start,
            price_to_start: 0,
            best,
            weighed: Vec::new(),
            bytes: Vec::new(),
        }
    }

    pub fn present(&self) -> u64 {
        self.present
    }

    /// The chunk with the byte before `position`, and that byte's offset. None at the start.
    fn before(&self, position: u64) -> Option<(&Weighed, usize)> {
        let index = (position - self.start).checked_sub(1)? as usize;
        Some((&self.weighed[index / CHUNK], index % CHUNK))
    }

    /// Of the cheapest way to `position`.
    pub fn price_to(&self, position: u64) -> Price {
        let before = self.before(position);
        before.map_or(self.price_to_start, |(chunk, at)| chunk.price_after(at))
    }

    /// Moves the present over as many bytes as there are prices of `literals`. Returns the distance
    /// of the last copy that was a cheapest way among them.
    #[inline(always)]
    pub fn weigh(&mut self, literals: &[u8], lanes: &mut [Lane]) -> Option<u64> {
        let index = (self.present - self.start) as usize / CHUNK;
        if index == self.weighed.len() {
            self.weighed.push(Box::new(Weighed::new()));
        }
        let chunk = &mut self.weighed[index];
        chunk.weigh(self.present, self.best.price, literals, lanes);
        self.present += literals.len() as u64;
        self.best = chunk.way_after(literals.len() - 1);
        Some(
            chunk
                .way_after(chunk.copied.checked_ilog2()? as usize)
                .distance,
        )
    }

    /// Makes the chunk at the present available.
    pub fn read_ahead(&mut self, text: &dyn Text) -> Result<()> {
        let held = self.bytes.len();
        if held < (self.present - self.start) as usize + size_of::<Chunk>() {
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
        let (mut copies, mut end) = (Vec::new(), self.present);
        while let Some((chunk, offset)) = self.before(end) {
            let Way {
                distance, start, ..
            } = match end == self.present {
                true => self.best,
                false => chunk.way_after(offset),
            };
            if distance == 0 {
                let earlier = chunk.copied & first_bytes(offset as u64);
                end -= offset as u64 + 1 - u64::from(digits(earlier));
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

    /// Forgets all before `position`: some whole chunks, or else all up to or beyond the present.
    pub fn advance(&mut self, position: u64) {
        let count = position - self.start;
        self.bytes
            .drain(..count.min(self.bytes.len() as u64) as usize);
        if position >= self.present {
            (self.present, self.price_to_start) = (position, self.best.price);
        } else {
            self.price_to_start = self.price_to(position);
            self.weighed.rotate_left(count as usize / CHUNK);
        }
        self.start = position;
    }
}
