//! The parts of frame after frame as one text, which later frames continue.
//!
//! It is one [`PieceTable`], so a read never goes from frame to frame, and the table's rope covers
//! all of them. Memory follows the new text. Under a bound, first the literals go to a temporary
//! file, then new parts are added byte for byte, and in the end all of it is written out.

use std::io::{self, Write};

use super::part::Rebuilt;
use super::pieces::PieceTable;
use crate::folded::Shape;
use crate::text::{Spool, for_each_chunk, temporary};
use crate::{Result, Text};

pub(crate) struct GrowingText {
    table: PieceTable<'static>,
    /// What the table has room for, and what that takes.
    capacity: Shape,
    table_memory: u64,
    /// Whether it has been written out once. It then takes no more pointers, lest that be repeated.
    stays_flat: bool,
}

impl GrowingText {
    pub fn new() -> Result<Self> {
        Self::of(Spool::with_memory(u64::MAX), false)
    }

    fn of(literals: Spool, stays_flat: bool) -> Result<Self> {
        Ok(Self {
            table: PieceTable::growing(literals)?,
            capacity: Shape::default(),
            table_memory: 0,
            stays_flat,
        })
    }

    /// The most that a part adds to [`Self::memory`] if it is appended in pieces.
    pub fn memory_for_pieces(shape: Shape) -> u64 {
        2 * shape.memory_in_pieces()
    }

    pub fn memory(&self) -> u64 {
        self.table_memory + self.table.literals.movable_memory()
    }

    /// Appends a part whose positions count from `origin` in this text, if it is held in pieces, and
    /// those fit into `memory` beside the others. Returns whether it did. `bound` is the whole one.
    pub fn append_pieces(
        &mut self,
        part: &Rebuilt,
        origin: u64,
        memory: u64,
        bound: u64,
    ) -> Result<bool> {
        let Some(part) = part.pieces() else {
            return Ok(false);
        };
        let (have, more) = (self.table.shape(), part.shape());
        let needed = Shape {
            literals: 0,
            ..have + more
        };
        if needed.pointers > self.capacity.pointers || needed.length > self.capacity.length {
            let with_slack = |eighths: u64| Shape {
                length: 2 * needed.length,
                pointers: needed.pointers + needed.pointers * eighths / 8,
                ..needed
            };
            let fits = |capacity: &Shape| !self.stays_flat && capacity.memory_in_pieces() <= memory;
            let Some(capacity) = [8, 1].map(with_slack).into_iter().find(fits) else {
                return Ok(false);
            };
            self.table_memory = (memory / 4).clamp(
                capacity.memory_in_pieces(),
                capacity.ample_memory_in_pieces(),
            );
            self.capacity = capacity;
            self.expect(0, memory)?;
            self.table.make_room(capacity, self.table_memory, bound)?;
        }
        self.expect(more.literals, memory)?;
        self.table.append_table(part, origin).map(|()| true)
    }

    /// Gets ready for so many more literals, with which it takes no more than `memory`.
    pub fn expect(&mut self, literals: u64, memory: u64) -> Result<()> {
        let held = self.table.literals.movable_memory() + literals;
        if held > 0 && self.table_memory + held > memory {
            temporary::expect_space(held)?;
            self.table.literals.spill()?;
        }
        Ok(())
    }

    /// Call [`Self::expect`] first.
    pub fn append_literals(&mut self, bytes: &[u8]) -> Result<()> {
        self.table.push_literals(bytes)
    }

    /// Moves the literals to a temporary file.
    pub fn spill(&mut self) -> Result<()> {
        self.expect(0, 0)
    }

    /// Writes all of it to a temporary file, and so takes no memory any more.
    pub fn write_out(&mut self) -> Result<()> {
        self.spill()?;
        if self.table_memory > 0 {
            temporary::expect_space(self.size())?;
            let mut flat = Spool::with_memory(0);
            for_each_chunk(&self.table, |_, bytes| Ok(flat.write_all(bytes)?))?;
            *self = Self::of(flat, true)?;
        }
        Ok(())
    }
}

impl Text for GrowingText {
    fn size(&self) -> u64 {
        self.table.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        match self.table_memory {
            0 => Ok(self.table.literals.read(offset, buffer)?),
            _ => self.table.read_at(offset, buffer),
        }
    }
}
