//! A frame's text, held to the bytes that it had when its checksum was taken.
//!
//! The checksum, the tree and the encoder each read the input at their own time. If it changed in
//! between, they would describe different texts, and the archive would not restore.

use std::hash::Hasher;
use std::io;
use std::ops::Range;

use twox_hash::XxHash3_64;

use crate::{Context, Error, Phase, Result, Text};

/// Small, because a read of a few bytes has to hash the whole block that they are in.
const BLOCK: usize = 1 << 12;
const STRETCH: usize = 64 * BLOCK;

pub(super) struct PinnedText<'a> {
    text: &'a dyn Text,
    range: Range<u64>,
    block_hashes: Vec<u64>,
    checksum: u64,
}

impl<'a> PinnedText<'a> {
    /// What pinning `length` bytes allocates for as long as they are pinned.
    pub fn memory(length: u64) -> u64 {
        8 * length.div_ceil(BLOCK as u64)
    }

    pub fn new(text: &'a dyn Text, range: Range<u64>, context: &Context) -> Result<Self> {
        let length = range.end - range.start;
        let mut block_hashes = Vec::with_capacity(length.div_ceil(BLOCK as u64) as usize);
        let mut checksum = XxHash3_64::new();
        let mut buffer = vec![0; length.min(STRETCH as u64) as usize];
        for done in (0..length).step_by(STRETCH) {
            context.report(Phase::Read, done, length)?;
            let stretch = &mut buffer[..(length - done).min(STRETCH as u64) as usize];
            text.read_at(range.start + done, stretch)?;
            checksum.write(stretch);
            block_hashes.extend(stretch.chunks(BLOCK).map(XxHash3_64::oneshot));
        }
        Ok(Self {
            text,
            range,
            block_hashes,
            checksum: checksum.finish(),
        })
    }

    pub fn checksum(&self) -> u64 {
        self.checksum
    }

    fn read_blocks(&self, first: u64, blocks: &mut [u8]) -> io::Result<()> {
        (self.text).read_at(self.range.start + first * BLOCK as u64, blocks)?;
        let expected = &self.block_hashes[first as usize..];
        let mut pairs = blocks.chunks(BLOCK).zip(expected);
        if pairs.any(|(block, &hash)| XxHash3_64::oneshot(block) != hash) {
            return Err(Error::InputChanged.into());
        }
        Ok(())
    }
}

impl Text for PinnedText<'_> {
    fn size(&self) -> u64 {
        self.range.end - self.range.start
    }

    fn read_at(&self, mut offset: u64, mut buffer: &mut [u8]) -> io::Result<()> {
        if offset.saturating_add(buffer.len() as u64) > self.size() {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        while !buffer.is_empty() {
            let (first, skipped) = (offset / BLOCK as u64, (offset % BLOCK as u64) as usize);
            let count;
            if skipped == 0 && buffer.len() >= BLOCK {
                count = buffer.len() - buffer.len() % BLOCK;
                self.read_blocks(first, &mut buffer[..count])?;
            } else {
                let size = (self.size() - first * BLOCK as u64).min(BLOCK as u64) as usize;
                let block = &mut [0; BLOCK][..size];
                self.read_blocks(first, block)?;
                count = buffer.len().min(size - skipped);
                buffer[..count].copy_from_slice(&block[skipped..][..count]);
            }
            offset += count as u64;
            buffer = &mut buffer[count..];
        }
        Ok(())
    }
}
