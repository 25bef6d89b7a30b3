//! The text of a frame, as its decoder rebuilds it.

use std::hash::Hasher;
use std::io::Write;

use twox_hash::XxHash3_64;

use super::history::{History, MIN_WINDOW, STEP};
use super::spool::expect_temporary_space;
use crate::encode::{FrameSpec, Restored};
use crate::factor::Algorithm;
use crate::{Context, Error, Phase, Result};

/// The least memory in which any frame can be rebuilt.
pub(super) const MIN_MEMORY: u64 = 3 * MIN_WINDOW;

/// The memory in which a frame is rebuilt without a temporary file.
pub(super) fn full_memory(spec: FrameSpec) -> u64 {
    (spec.length + FactorEnds::full_memory(spec)).max(MIN_MEMORY)
}

/// Keeps the text for later factors to copy from, and passes it on as it grows.
pub(super) struct Rebuilt<'a> {
    text: History,
    length: u64,
    ends: FactorEnds,
    /// How much of the text has been checksummed and written.
    passed_on: u64,
    checksum: XxHash3_64,
    output: &'a mut dyn Write,
    context: &'a Context<'a>,
}

impl<'a> Rebuilt<'a> {
    /// `memory` must be at least [`MIN_MEMORY`].
    pub fn new(
        spec: FrameSpec,
        memory: u64,
        output: &'a mut dyn Write,
        context: &'a Context<'a>,
    ) -> Result<Self> {
        let for_ends =
            (memory.saturating_sub(spec.length).max(memory / 3)).min(FactorEnds::full_memory(spec));
        let for_text = spec.length.min(memory - for_ends);
        expect_temporary_space(spec.length - for_text)?;
        Ok(Self {
            text: History::new(for_text)?,
            length: spec.length,
            ends: FactorEnds::new(for_ends)?,
            passed_on: 0,
            checksum: XxHash3_64::new(),
            output,
            context,
        })
    }

    /// Writes the last of the text, if all of it has the `stored` checksum.
    pub fn finish(mut self, stored: u64) -> Result<()> {
        if self.text.len() < self.length {
            return Err(Error::Damaged("a frame's body ends before its text does"));
        }
        let rest = self.text.since(self.passed_on);
        self.checksum.write(rest);
        let computed = self.checksum.finish();
        if computed != stored {
            return Err(Error::Checksum { stored, computed });
        }
        self.output.write_all(rest)?;
        self.context.report(Phase::Decode, self.length, self.length)
    }

    #[inline]
    fn expect_room(&self, length: u64) -> Result<()> {
        if length > self.length - self.text.len() {
            return Err(Error::Damaged("a factor runs past the end of its frame"));
        }
        Ok(())
    }

    #[inline]
    fn pass_on_when_due(&mut self) -> Result<()> {
        if self.text.len() - self.passed_on < STEP as u64 {
            return Ok(());
        }
        self.pass_on()
    }

    #[cold]
    fn pass_on(&mut self) -> Result<()> {
        let fresh = self.text.since(self.passed_on);
        self.checksum.write(fresh);
        self.output.write_all(fresh)?;
        self.passed_on = self.text.len();
        (self.context).report(Phase::Decode, self.passed_on, self.length)
    }
}

impl Restored for Rebuilt<'_> {
    fn position(&self) -> u64 {
        self.text.len()
    }

    #[inline]
    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.expect_room(bytes.len() as u64)?;
        for step in bytes.chunks(STEP) {
            self.text.append(step)?;
            self.pass_on_when_due()?;
        }
        Ok(())
    }

    #[inline]
    fn copy(&mut self, mut source: u64, mut length: u64) -> Result<()> {
        self.expect_room(length)?;
        if source >= self.text.len() && length > 0 {
            return Err(Error::Damaged("a factor refers to text that follows it"));
        }
        while length > 0 {
            let step = length.min(STEP as u64);
            self.text.copy(source, step as usize)?;
            self.pass_on_when_due()?;
            source += step;
            length -= step;
        }
        Ok(())
    }

    fn extend_factor(&mut self, number: u64, symbol: u8) -> Result<bool> {
        self.expect_room(1)?;
        let (start, end) = self.ends.span(number)?;
        self.copy(start, end - start)?;
        let takes_symbol = self.text.len() < self.length;
        if takes_symbol {
            self.append(&[symbol])?;
            self.ends.push(self.text.len())?;
        }
        Ok(takes_symbol)
    }

    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        if offset.saturating_add(buffer.len() as u64) > self.text.len() {
            return Err(Error::Damaged("a factor refers to text that follows it"));
        }
        self.text.read_at(offset, buffer)
    }
}

/// Where each LZ78 factor ends, in four bytes a factor however long the text is.
struct FactorEnds {
    /// The low halves of 0, 0 and then the ends, so that entries `k` and `k + 1` span factor `k`.
    low_halves: History,
    /// For each multiple of 2³², the first entry that reaches it.
    carries: Vec<u64>,
}

impl FactorEnds {
    /// Enough for a greedy parse. Its factors are distinct, so few are shorter than four bytes:
    /// 256 fall short by three, 256² by two and 256³ by one.
    fn full_memory(spec: FrameSpec) -> u64 {
        const SHORTFALL: u64 = 3 * 256 + 2 * 256 * 256 + 256 * 256 * 256;
        match spec.algorithm {
            Algorithm::Lz78 => (4 * spec.length).min(spec.length + SHORTFALL) + 16,
            _ => 0,
        }
    }

    fn new(memory: u64) -> Result<Self> {
        let mut low_halves = History::new(memory)?;
        low_halves.append(&[0; 8])?;
        let carries = Vec::new();
        Ok(Self {
            low_halves,
            carries,
        })
    }

    #[inline]
    fn entries(&self) -> u64 {
        self.low_halves.len() / 4
    }

    #[inline]
    fn push(&mut self, end: u64) -> Result<()> {
        while (self.carries.len() as u64) < end >> 32 {
            self.carries.push(self.entries());
        }
        self.low_halves.append(&(end as u32).to_le_bytes())
    }

    /// The start and the end of the factor with this 1-based number. Number 0 is empty.
    #[inline]
    fn span(&self, number: u64) -> Result<(u64, u64)> {
        if number >= self.entries() - 1 {
            return Err(Error::Damaged(
                "a factor refers to a factor that follows it",
            ));
        }
        let mut pair = [0; 8];
        self.low_halves.read_at(4 * number, &mut pair)?;
        let pair = u64::from_le_bytes(pair);
        let high = |entry| (self.carries.partition_point(|&first| first <= entry) as u64) << 32;
        let start = high(number) | (pair & 0xffff_ffff);
        Ok((start, high(number + 1) | (pair >> 32)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn factor_ends_cross_multiples_of_four_gibibytes() {
        let ends = [1, (1 << 32) - 1, 1 << 32, (1 << 32) + 7, (5 << 32) + 3];
        let mut table = FactorEnds::new(MIN_WINDOW).unwrap();
        for end in ends {
            table.push(end).unwrap();
        }
        assert_eq!(table.span(0).unwrap(), (0, 0));
        let mut start = 0;
        for (number, end) in (1..).zip(ends) {
            assert_eq!(table.span(number).unwrap(), (start, end));
            start = end;
        }
        assert!(matches!(table.span(6), Err(Error::Damaged(_))));
    }
}
