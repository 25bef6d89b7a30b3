//! A cache of pages in front of a text that is slow to read a few bytes of, such as a file.

use std::io;
use std::ops::Deref;
use std::sync::Mutex;

use super::{Text, expect_within};
use crate::Result;
use crate::sys::{Pages, lock};

const PAGE: usize = 1 << 12;
/// A longer read gains nothing, and would push out other pages.
const LONGEST_CACHED: usize = 2 * PAGE;
/// So many later pages may be read with one, into slots that are still empty.
const READ_AHEAD: usize = 7;

pub(crate) struct CachedText<T> {
    text: T,
    size: u64,
    slots: Mutex<Slots>,
}

/// A page can be only in the slot of its number modulo theirs.
struct Slots {
    /// One more than the number of each slot's page, or 0 for none.
    held: Pages<u64>,
    pages: Pages<[u8; PAGE]>,
}

impl<T: Deref<Target: Text>> CachedText<T> {
    /// It takes up to `memory` bytes as pages are read, or else two pages.
    pub fn new(text: T, memory: u64) -> Result<Self> {
        let size = text.size();
        let count = (memory / (PAGE as u64 + 8))
            .min(size / PAGE as u64 + 1)
            .max(2);
        let count = usize::try_from(count).unwrap_or(usize::MAX);
        let slots = Mutex::new(Slots {
            held: Pages::reserved(count)?,
            pages: Pages::reserved(count)?,
        });
        Ok(Self { text, size, slots })
    }
}

impl<T: Deref<Target: Text> + Sync> Text for CachedText<T> {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, mut offset: u64, mut buffer: &mut [u8]) -> io::Result<()> {
        expect_within(self, offset, buffer)?;
        if buffer.len() > LONGEST_CACHED {
            return self.text.read_at(offset, buffer);
        }
        let Slots { held, pages } = &mut *lock(&self.slots);
        while !buffer.is_empty() {
            let (number, skipped) = (offset / PAGE as u64, offset as usize % PAGE);
            let slot = (number % held.len() as u64) as usize;
            if held[slot] != number + 1 {
                // A read that goes on from the last page is likely to go further.
                let follows = slot > 0 && held[slot - 1] == number;
                let ahead = held[slot..]
                    .iter()
                    .skip(1)
                    .take(usize::from(follows) * READ_AHEAD);
                let slots = slot..slot + 1 + ahead.take_while(|&&other| other == 0).count();
                let (start, bytes) = (number * PAGE as u64, pages[slots].as_flattened_mut());
                let length = (self.size - start).min(bytes.len() as u64) as usize;
                held[slot] = 0;
                self.text.read_at(start, &mut bytes[..length])?;
                for (index, held) in (1..).zip(&mut held[slot..][..length.div_ceil(PAGE)]) {
                    *held = number + index;
                }
            }
            let count = io::Read::read(&mut &pages[slot][skipped..], buffer)?;
            (offset, buffer) = (offset + count as u64, &mut buffer[count..]);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_read_gets_its_bytes_from_any_size_of_cache() {
        let (mut text, mut rng) = (vec![0; 9 * PAGE + 77], fastrand::Rng::with_seed(1));
        rng.fill(&mut text);
        for memory in [0, 3 * PAGE as u64 + 100, u64::MAX] {
            let cached = CachedText::new(&text, memory).unwrap();
            for _ in 0..500 {
                let start = rng.usize(..=text.len());
                let mut read = vec![0; rng.usize(..3 * PAGE).min(text.len() - start)];
                cached.read_at(start as u64, &mut read).unwrap();
                assert!(text[start..].starts_with(&read));
            }
            assert!(cached.read_at(text.size() - 1, &mut [0; 2]).is_err());
        }
    }
}
