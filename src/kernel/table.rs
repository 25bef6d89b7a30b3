//! A growing hash table of non-zero words, whose top halves are their hashes.
//!
//! It is written here because the scan needs to prefetch a slot, and to know the table's size.

use crate::Result;
use crate::sys::{Pages, cpu};

pub(super) struct Table {
    slots: Pages<u64>,
    len: usize,
}

impl Table {
    pub fn new() -> Result<Self> {
        let slots = Pages::zeroed(64)?;
        Ok(Self { slots, len: 0 })
    }

    /// The most that the table takes, in bytes, up to and while it next grows.
    pub fn memory(&self) -> u64 {
        3 * 8 * self.slots.len() as u64
    }

    #[inline(always)]
    fn home(&self, word: u64) -> usize {
        (((word >> 32) * self.slots.len() as u64) >> 32) as usize
    }

    #[inline(always)]
    pub fn prefetch(&self, word: u64) {
        cpu::prefetch(&self.slots, self.home(word));
    }

    /// The first word with the same hash.
    #[inline(always)]
    pub fn peek(&self, word: u64) -> Option<u64> {
        let mut slot = self.home(word);
        while let found @ 1.. = self.slots[slot] {
            if (found ^ word) >> 32 == 0 {
                return Some(found);
            }
            slot = (slot + 1) & (self.slots.len() - 1);
        }
        None
    }

    /// Returns a word with the same hash that `is_same` accepts, or else inserts this one.
    #[inline(always)]
    pub fn find_or_insert(
        &mut self,
        word: u64,
        is_same: impl Fn(u64) -> bool,
    ) -> Result<Option<u64>> {
        let mut slot = self.home(word);
        while let found @ 1.. = self.slots[slot] {
            if (found ^ word) >> 32 == 0 && is_same(found) {
                return Ok(Some(found));
            }
            slot = (slot + 1) & (self.slots.len() - 1);
        }
        self.slots[slot] = word;
        self.len += 1;
        if 4 * self.len > 3 * self.slots.len() {
            self.grow()?;
        }
        Ok(None)
    }

    #[cold]
    fn grow(&mut self) -> Result<()> {
        let larger = Pages::zeroed(2 * self.slots.len())?;
        let old = std::mem::replace(&mut self.slots, larger);
        for &word in old.iter().filter(|&&word| word != 0) {
            let mut slot = self.home(word);
            while self.slots[slot] != 0 {
                slot = (slot + 1) & (self.slots.len() - 1);
            }
            self.slots[slot] = word;
        }
        Ok(())
    }
}
