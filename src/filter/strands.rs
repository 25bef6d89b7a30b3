//! Bases with both their strands, as one text in which a factorization finds repeats on either.
//!
//! The bases are cut into blocks, and each block but the last is followed by its reverse complement.
//! Only the forward blocks are factorized; the others serve as sources. A repeat on the opposite
//! strand within one block is not seen, so blocks are a small share of what came before them.

use std::io;
use std::ops::{Deref, Range};

use crate::folded::reverse_complement;
use crate::sys::TryGrow;
use crate::text::expect_within;
use crate::{Result, Text};

const SHORTEST_BLOCK: u64 = 1 << 11;
/// Every end of a block also ends a factor, and a block waits in memory.
const LONGEST_BLOCK: u64 = 1 << 22;

/// Where the blocks start among the bases. A block from s on starts at 2s in the two-strand text.
#[derive(Clone)]
pub(crate) struct Strands {
    starts: Vec<u64>,
    /// The last block so far.
    block: Vec<u8>,
    len: u64,
}

/// A range of the two-strand text, within one block or its reverse complement.
pub(crate) struct StrandRange {
    /// The bases that it holds, or of which it is the reverse complement.
    pub bases: Range<u64>,
    pub is_opposite: bool,
}

impl Default for Strands {
    fn default() -> Self {
        Self {
            starts: vec![0],
            block: Vec::new(),
            len: 0,
        }
    }
}

impl Strands {
    fn last_start(&self) -> u64 {
        self.starts[self.starts.len() - 1]
    }

    /// The number of bases.
    pub fn len(&self) -> u64 {
        self.len
    }

    /// What the last block takes at most, in bytes.
    pub fn memory(&self) -> u64 {
        self.block_len()
    }

    /// Lets go of the last block, after which nothing more may be pushed. Returns where some
    /// ranges of the bases lie in the two-strand text.
    pub fn finish(&mut self, ranges: Vec<Range<u64>>) -> Result<Vec<Range<u64>>> {
        self.block = Vec::new();
        let mut forward = Vec::new();
        (ranges
            .into_iter()
            .flat_map(|bases| self.forward_ranges(bases)))
        .try_for_each(|range| forward.try_push(range))?;
        Ok(forward)
    }

    /// The length that the last block will have.
    pub fn block_len(&self) -> u64 {
        (self.last_start() / 8).clamp(SHORTEST_BLOCK, LONGEST_BLOCK)
    }

    /// Takes the next bases, and passes on the next bytes of the two-strand text.
    pub fn push(
        &mut self,
        mut bases: &[u8],
        mut emit: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        while !bases.is_empty() {
            if self.block.len() as u64 == self.block_len() {
                self.end_block(&mut emit)?;
            }
            let room = self.block_len() as usize - self.block.len();
            let (now, later) = bases.split_at(room.min(bases.len()));
            self.block.extend_from_slice(now);
            self.len += now.len() as u64;
            emit(now)?;
            bases = later;
        }
        Ok(())
    }

    /// Passes on the other strand of the last block now, for the bases that follow.
    pub fn end_block(&mut self, mut emit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        if !self.block.is_empty() {
            reverse_complement(&mut self.block);
            emit(&self.block)?;
            self.starts.push(self.len());
            self.block.clear();
        }
        Ok(())
    }

    fn bases_of_block(&self, number: usize) -> Range<u64> {
        self.starts[number]..self.starts.get(number + 1).copied().unwrap_or(self.len())
    }

    /// Where some bases lie in the two-strand text.
    pub fn forward_ranges(&self, bases: Range<u64>) -> impl Iterator<Item = Range<u64>> {
        let first = self.starts.partition_point(|&start| start <= bases.start) - 1;
        let starts =
            (first..self.starts.len()).take_while(move |&number| self.starts[number] < bases.end);
        starts.map(move |number| {
            let block = self.bases_of_block(number);
            block.start + block.start.max(bases.start)..block.start + block.end.min(bases.end)
        })
    }

    /// What a range of the two-strand text starts with.
    pub fn first_part(&self, range: Range<u64>) -> StrandRange {
        let block = self.bases_of_block(
            self.starts
                .partition_point(|&start| 2 * start <= range.start)
                - 1,
        );
        let (forward, len) = (range.start - block.start, range.end - range.start);
        let is_opposite = forward >= block.end;
        let bases = match is_opposite {
            false => forward..block.end.min(forward + len),
            true => {
                let end = 2 * block.end - forward;
                block.start.max(end.saturating_sub(len))..end
            }
        };
        StrandRange { bases, is_opposite }
    }
}

/// The bases alone, read from the two-strand text.
pub(crate) struct ForwardStrand<T> {
    pub strands: Strands,
    pub both: T,
}

impl<T: Deref<Target: Text> + Sync> Text for ForwardStrand<T> {
    fn size(&self) -> u64 {
        self.strands.len()
    }

    fn read_at(&self, offset: u64, mut buffer: &mut [u8]) -> io::Result<()> {
        expect_within(self, offset, buffer)?;
        for range in self
            .strands
            .forward_ranges(offset..offset + buffer.len() as u64)
        {
            let (now, later) = buffer.split_at_mut((range.end - range.start) as usize);
            self.both.read_at(range.start, now)?;
            buffer = later;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_range_leads_back_to_its_bases() {
        let bases: Vec<_> = (0..40_000u64)
            .map(|n| b"ACGT"[(n * n * n / 7919 % 4) as usize])
            .collect();
        let (mut strands, mut both) = (Strands::default(), Vec::new());
        for chunk in bases.chunks(777) {
            strands
                .push(chunk, |bytes| Ok(io::Write::write_all(&mut both, bytes)?))
                .unwrap();
        }
        let complement = |base: &u8| b"TGCA"[b"ACGT".binary_search(base).unwrap()];
        for start in (0..both.len() - 300).step_by(61) {
            let part = strands.first_part(start as u64..start as u64 + 300);
            let mut expected = bases[part.bases.start as usize..part.bases.end as usize].to_vec();
            if part.is_opposite {
                expected = expected.iter().rev().map(complement).collect();
            }
            assert!(
                !expected.is_empty() && both[start..].starts_with(&expected),
                "{start}"
            );
        }
        let (forward, mut read) = (
            ForwardStrand {
                strands,
                both: &both,
            },
            vec![0; 39_000],
        );
        forward.read_at(1000, &mut read).unwrap();
        assert!(read == bases[1000..]);
    }
}
