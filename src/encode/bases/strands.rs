//! Both strands on one axis.
//!
//! A *place* `p ≥ 0` is the base at position `p`, and the place `!p` is its complement. Counting
//! places upwards reads either strand in its own direction, so every pointer is a plain forward
//! copy from some place.

use crate::folded::{Pointer, Strand, reverse_complement};
use crate::{Result, Text};

pub(super) type Place = i64;

/// The place that a base copies, less the base's position. It is the same all along a pointer.
pub(super) type Diagonal = i64;

/// The position of the base at `place`, on whichever strand.
#[inline]
pub(super) fn position(place: Place) -> i64 {
    place ^ place >> 63
}

/// A base's number: 0 for A, 1 for C, 2 for T and 3 for G. Its complement's differs by 2.
#[inline(always)]
pub(super) fn number(base: u8) -> usize {
    usize::from(base >> 1 & 3)
}

/// The bases by their [`number`].
pub(super) const BASES: [u8; 4] = *b"ACTG";

/// A [`Pointer`] in terms of places. Segments sort by their ends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Segment {
    pub end: i64,
    pub start: i64,
    pub diagonal: Diagonal,
}

impl Segment {
    pub fn length(self) -> i64 {
        self.end - self.start
    }

    pub fn source(self) -> Place {
        self.start + self.diagonal
    }

    /// Whether it copies only bases that come before it, from one strand.
    pub fn is_valid(self) -> bool {
        position(self.source()) < self.start
            && (self.source() >= 0 || self.end + self.diagonal <= 0)
    }
}

impl From<Pointer> for Segment {
    fn from(pointer: Pointer) -> Self {
        let source = match pointer.strand {
            Strand::Same => pointer.source as i64,
            Strand::Opposite => -((pointer.source + pointer.length) as i64),
        };
        let (start, end) = (pointer.start as i64, pointer.end() as i64);
        Self {
            end,
            start,
            diagonal: source - start,
        }
    }
}

impl From<Segment> for Pointer {
    fn from(segment: Segment) -> Self {
        let (source, strand) = match segment.source() {
            source @ 0.. => (source, Strand::Same),
            _ => (-(segment.end + segment.diagonal), Strand::Opposite),
        };
        Self {
            start: segment.start as u64,
            length: segment.length() as u64,
            source: source as u64,
            strand,
            is_near: false,
        }
    }
}

const BLOCK: usize = 256;
const BLOCKS: usize = 1024;

/// Reads places through a cache, since each read of a text has a high fixed cost.
pub(super) struct BlockCache<'a> {
    text: &'a dyn Text,
    numbers: Vec<Option<i64>>,
    blocks: Vec<[u8; BLOCK]>,
}

impl<'a> BlockCache<'a> {
    pub const MEMORY: u64 = (BLOCKS * (BLOCK + 16)) as u64;

    pub fn new(text: &'a dyn Text) -> Self {
        Self {
            text,
            numbers: vec![None; BLOCKS],
            blocks: vec![[0; BLOCK]; BLOCKS],
        }
    }

    /// The block that holds `place`, which must be in the text, and the place's index in it.
    #[inline]
    pub fn around(&mut self, place: Place) -> Result<(&[u8; BLOCK], usize)> {
        let number = place.div_euclid(BLOCK as i64);
        let slot = number as usize % BLOCKS;
        if self.numbers[slot] != Some(number) {
            self.load(number, slot)?;
        }
        Ok((&self.blocks[slot], place as usize % BLOCK))
    }

    #[cold]
    fn load(&mut self, number: i64, slot: usize) -> Result<()> {
        let (start, block) = (
            position(number) as u64 * BLOCK as u64,
            &mut self.blocks[slot],
        );
        let length = (self.text.size() - start).min(BLOCK as u64) as usize;
        self.text.read_at(start, &mut block[..length])?;
        if number < 0 {
            reverse_complement(block);
        }
        self.numbers[slot] = Some(number);
        Ok(())
    }
}
