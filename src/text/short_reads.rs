//! A text that is costly to read in short pieces, with a memory of those.

use std::collections::HashMap;
use std::io;
use std::sync::Mutex;

use super::{ArcText, Text};
use crate::sys::{TryGrow, lock};

/// A longer read repays what it costs to get at its place.
const LONGEST: usize = 1 << 14;
/// What a piece takes in the map, which may be half empty and may be growing.
const ENTRY_MEMORY: u64 = 96;

/// Nothing is kept at first, since most readers never come back to a piece.
pub(crate) struct ShortReads<'a> {
    text: ArcText<'a>,
    memory: u64,
    state: Mutex<Kept>,
}

#[derive(Default)]
struct Kept {
    /// The reads that have yet to be made before any is kept.
    unkept: u64,
    /// By their offsets and lengths, where the pieces start in `bytes`.
    pieces: HashMap<(u64, usize), usize>,
    bytes: Vec<u8>,
}

impl<'a> ShortReads<'a> {
    /// After so many `unkept` short reads, it keeps those that follow, within `memory` bytes.
    pub fn new(text: ArcText<'a>, unkept: u64, memory: u64) -> Self {
        let state = Mutex::new(Kept {
            unkept,
            ..Kept::default()
        });
        Self {
            text,
            memory,
            state,
        }
    }
}

impl Text for ShortReads<'_> {
    fn size(&self) -> u64 {
        self.text.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let (piece, length) = ((offset, buffer.len()), buffer.len());
        if length > LONGEST {
            return self.text.read_at(offset, buffer);
        }
        let mut kept = lock(&self.state);
        if let Some(&start) = kept.pieces.get(&piece) {
            buffer.copy_from_slice(&kept.bytes[start..][..length]);
            return Ok(());
        }
        let is_kept = kept.unkept == 0;
        kept.unkept = kept.unkept.saturating_sub(1);
        drop(kept);
        self.text.read_at(offset, buffer)?;
        if is_kept {
            lock(&self.state).add(offset, buffer, self.memory)?;
        }
        Ok(())
    }
}

impl Kept {
    /// When the memory is full, all is forgotten, and the pieces that are read from then on fill it.
    fn add(&mut self, offset: u64, piece: &[u8], memory: u64) -> crate::Result<()> {
        let cost = |pieces: usize, bytes: usize| ENTRY_MEMORY * pieces as u64 + 2 * bytes as u64;
        if cost(self.pieces.len() + 1, self.bytes.len() + piece.len()) > memory {
            *self = Self::default();
        }
        if cost(1, piece.len()) <= memory {
            self.bytes.make_room(piece.len())?;
            (self.pieces).try_push(((offset, piece.len()), self.bytes.len()))?;
            self.bytes.extend_from_slice(piece);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

    use super::*;

    struct Counted(Vec<u8>, AtomicU64);

    impl Text for Counted {
        fn size(&self) -> u64 {
            self.0.size()
        }

        fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
            self.1.fetch_add(1, Relaxed);
            self.0.read_at(offset, buffer)
        }
    }

    #[test]
    fn pieces_are_read_once_more_after_the_unkept_reads_if_they_fit() {
        for (memory, reads) in [(1 << 20, 150 + 100), (1000, 1000), (0, 1000)] {
            let text = Arc::new(Counted((0..=255).collect(), 0.into()));
            let cached = ShortReads::new(text.clone(), 150, memory);
            for number in (0..100).cycle().take(1000) {
                let (offset, mut buffer) = (number / 2, vec![0; 50 + number % 2]);
                cached.read_at(offset as u64, &mut buffer).unwrap();
                assert!(text.0[offset..].starts_with(&buffer));
            }
            assert_eq!(text.1.load(Relaxed), reads);
        }
    }
}
