//! Reading a part from front to back.

use std::ops::Range;

use crate::{Error, Result, Text};

/// The most that a cursor shows at once.
pub(super) const CURSOR_BUFFER: usize = 1 << 16;

/// The least that it reads. It reads twice as much each time, until it skips what it has not read.
const LEAST_READ: usize = 1 << 6;

const USED_UP: Error = Error::Damaged("the layout asks for more than a part holds");

/// A buffered position in a stretch of a text. What it skips is never read.
pub(super) struct Cursor<'a> {
    text: &'a dyn Text,
    rest: Range<u64>,
    buffer: Vec<u8>,
    /// Where `rest` starts in `buffer`, or the buffer's length.
    next: usize,
    next_read: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a dyn Text) -> Self {
        Self {
            text,
            rest: 0..text.size(),
            buffer: Vec::new(),
            next: 0,
            next_read: LEAST_READ,
        }
    }

    pub fn remaining(&self) -> u64 {
        self.rest.end - self.rest.start
    }

    pub fn position(&self) -> u64 {
        self.rest.start
    }

    /// The positions that are still to come.
    pub fn rest(&self) -> Range<u64> {
        self.rest.clone()
    }

    /// A cursor over another stretch of the same text.
    pub fn over(&self, rest: &Range<u64>) -> Self {
        let rest = rest.clone();
        Self {
            rest,
            ..Self::new(self.text)
        }
    }

    /// Skips the next `count` bytes, and returns a cursor over them.
    pub fn split_off(&mut self, count: u64) -> Result<Self> {
        let start = self.rest.start;
        self.skip(count)?;
        Ok(self.over(&(start..self.rest.start)))
    }

    /// The next `count` bytes, up to [`CURSOR_BUFFER`], or all that remain if that is fewer.
    #[inline]
    pub fn peek(&mut self, count: usize) -> Result<&[u8]> {
        let count = self.remaining().min(count as u64) as usize;
        if self.buffer.len() - self.next < count {
            self.refill(count)?;
        }
        Ok(&self.buffer[self.next..][..count])
    }

    #[cold]
    fn refill(&mut self, count: usize) -> Result<()> {
        self.buffer.drain(..std::mem::take(&mut self.next));
        let (kept, wanted) = (self.buffer.len(), count.max(self.next_read));
        self.next_read = CURSOR_BUFFER.min(2 * wanted);
        let wanted = self.remaining().min(wanted as u64);
        self.buffer.reserve_exact(wanted as usize - kept);
        self.buffer.resize(wanted as usize, 0);
        let offset = self.rest.start + kept as u64;
        Ok(self.text.read_at(offset, &mut self.buffer[kept..])?)
    }

    #[inline]
    pub fn skip(&mut self, count: u64) -> Result<()> {
        if count > self.remaining() {
            return Err(USED_UP);
        }
        self.rest.start += count;
        let buffered = (self.buffer.len() - self.next) as u64;
        if count > buffered {
            self.next_read = LEAST_READ;
        }
        self.next += count.min(buffered) as usize;
        Ok(())
    }

    /// Exactly `count` bytes, up to [`CURSOR_BUFFER`].
    #[inline]
    pub fn take(&mut self, count: usize) -> Result<&[u8]> {
        self.peek(count)?;
        self.skip(count as u64)?;
        Ok(&self.buffer[self.next - count..self.next])
    }
}
