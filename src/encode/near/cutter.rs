//! Cutting copies into pointers: near ones around the changes, and exact ones between those.

use std::ops::Range;

use super::generations::Generations;
use crate::Result;
use crate::folded::{LONGEST_NEAR_COPY, Pointer, PointerList, Strand};

/// A change is a word of so many bytes. As many before it stay in its near copy, as its context.
const WORD: u64 = 4;

pub(super) struct Cutter {
    pointers: PointerList,
    pub generations: Generations,
    /// What no pointer has yet of the latest copy.
    open: Range<u64>,
    distance: u64,
    /// The end of the last change in `open`.
    changed_until: Option<u64>,
    /// An exact stretch between two changes gets a pointer from this length on. One at
    /// either end of a copy takes one step and not two, and needs half of it.
    exact_from: u64,
}

impl Cutter {
    pub fn new(pointers: PointerList, generations: Generations, time_price: u8) -> Self {
        let exact_from = 1024 / u64::from(time_price);
        Self {
            pointers,
            generations,
            open: 0..0,
            distance: 0,
            changed_until: None,
            exact_from,
        }
    }

    /// Takes the next copy, and where it differs from its source, in order.
    pub fn push(
        &mut self,
        copy: Range<u64>,
        distance: u64,
        differences: impl IntoIterator<Item = u64>,
    ) -> Result<()> {
        if copy.start != self.open.end || distance != self.distance {
            self.close()?;
            (self.open, self.distance) = (copy.start..copy.start, distance);
        }
        self.open.end = copy.end;
        differences
            .into_iter()
            .try_for_each(|position| self.change(position))
    }

    pub fn finish(mut self) -> Result<Vec<Pointer>> {
        self.close()?;
        Ok(self.pointers.into())
    }

    fn change(&mut self, position: u64) -> Result<()> {
        let exact_from = self
            .exact_from
            .max(self.pointers.shortest())
            .min(LONGEST_NEAR_COPY / 4);
        match self.changed_until {
            Some(end) if position < end => return Ok(()),
            Some(end) if position - end >= exact_from => {
                self.cut(end, true)?;
                self.cut(position - WORD, false)?;
            }
            Some(end) if position - self.open.start > LONGEST_NEAR_COPY - exact_from => {
                self.cut(end, true)?
            }
            None if position - self.open.start >= exact_from / 2 => {
                self.cut(position - WORD, false)?
            }
            _ => {}
        }
        self.changed_until = Some(position + WORD);
        Ok(())
    }

    fn close(&mut self) -> Result<()> {
        let changed_until = self.changed_until.take();
        match changed_until {
            Some(end) if end + self.exact_from / 2 <= self.open.end => {
                self.cut(end, true)?;
                self.cut(self.open.end, false)
            }
            _ => self.cut(self.open.end, changed_until.is_some()),
        }
    }

    /// Makes a pointer of the open copy up to `end`. It stays literals if memory is too short for a
    /// pointer of its length, or if its source is out of bounds.
    fn cut(&mut self, end: u64, is_near: bool) -> Result<()> {
        let (start, length) = (self.open.start, end - self.open.start);
        self.open.start = end;
        let pointer = Pointer {
            start,
            length,
            source: start - self.distance,
            strand: Strand::Same,
            is_near,
        };
        if length >= self.pointers.shortest().max(1) && self.generations.take(&pointer)? {
            self.pointers.push(pointer)?;
        }
        Ok(())
    }
}
