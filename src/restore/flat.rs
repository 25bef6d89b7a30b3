//! A text that is rebuilt byte for byte in one buffer, whose older part may go to a temporary file.

use super::{FORWARD_REFERENCE, OVERRUN, Output};
use crate::folded::{Extension, TextBuilder, reverse_complement};
use std::io::Write;

use super::factor_ends::FactorEnds;
use super::history::{History, MAX_APPEND, MIN_WINDOW, PendingCopy};
use super::prefault::Prefaulter;
use crate::factor::Algorithm;
use crate::text::BoxedText;
use crate::text::temporary;
use crate::{Context, Error, Result};

/// How many copies wait together, so that their cache misses overlap.
const BATCH: usize = 256;

/// Keeps the text for later factors to copy from, and passes it on as it grows.
pub(crate) struct FlatText<'a> {
    /// None without a spare thread. It comes first, so that it is dropped before the mappings.
    prefaulter: Option<Prefaulter>,
    text: History,
    /// Checked, but not yet made.
    waiting: Vec<PendingCopy>,
    /// The size of the text and of what is waiting.
    position: u64,
    length: u64,
    ends: FactorEnds,
    /// How much of the text has been offered to the output.
    passed_on: u64,
    output: Option<Output<'a>>,
}

impl<'a> FlatText<'a> {
    /// The least memory in which any frame can be rebuilt.
    pub const MIN_MEMORY: u64 = 3 * MIN_WINDOW;

    /// The memory in which a frame is rebuilt without a temporary file.
    pub fn full_memory(length: u64, algorithm: Algorithm) -> u64 {
        (length + FactorEnds::full_memory(length, algorithm)).max(Self::MIN_MEMORY)
    }

    /// The least memory for [`Self::for_copies`], unless the text is shorter.
    pub const MIN_WINDOW: u64 = MIN_WINDOW;

    /// For the factors of a frame. `memory` must be at least [`Self::MIN_MEMORY`].
    pub fn new(
        length: u64,
        algorithm: Algorithm,
        memory: u64,
        output: Output<'a>,
        context: &Context,
    ) -> Result<Self> {
        let for_ends = (memory.saturating_sub(length).max(memory / 3))
            .min(FactorEnds::full_memory(length, algorithm));
        Ok(Self {
            ends: FactorEnds::new(for_ends)?,
            ..Self::for_copies(length, memory - for_ends, Some(output), context)?
        })
    }

    /// For `length` bytes without LZ78 factors.
    pub(super) fn for_copies(
        length: u64,
        memory: u64,
        output: Option<Output<'a>>,
        context: &Context,
    ) -> Result<Self> {
        temporary::expect_space(length.saturating_sub(memory))?;
        // Counting the cores reads files, which a short frame is spared.
        let has_spare_thread = length > MIN_WINDOW && context.threads() > 1;
        Ok(Self {
            prefaulter: has_spare_thread.then(Prefaulter::default),
            text: History::new(length.min(memory))?,
            waiting: Vec::with_capacity(BATCH),
            position: 0,
            length,
            ends: FactorEnds::new(0)?,
            passed_on: 0,
            output,
        })
    }

    /// Writes the last of the text, if all of it has the `stored` checksum.
    pub fn finish(&mut self, stored: u64) -> Result<()> {
        self.write_waiting()?;
        match &mut self.output {
            Some(output) => output.finish(self.text.since(self.passed_on), stored),
            None => Ok(()),
        }
    }

    pub fn into_text(mut self) -> Result<BoxedText<'static>> {
        self.write_waiting()?;
        drop(self.prefaulter);
        Ok(Box::new(self.text))
    }

    #[inline]
    fn advance(&mut self, length: u64) -> Result<()> {
        self.position += Error::expect_in(length, 0..=self.length - self.position, OVERRUN)?;
        Ok(())
    }

    #[inline(always)]
    fn enqueue(&mut self, source: u64, length: u64, symbol: Option<u8>) -> Result<()> {
        if self.waiting.len() == BATCH {
            self.write_waiting()?;
        }
        self.waiting.push(PendingCopy {
            source,
            length,
            symbol,
        });
        Ok(())
    }

    fn write_waiting(&mut self) -> Result<()> {
        self.text.prefetch_sources(&self.waiting);
        let mut done = 0;
        loop {
            done += self.text.append_while_short(&self.waiting[done..]);
            self.pass_on_when_due()?;
            let Some(&copy) = self.waiting.get(done) else {
                self.waiting.clear();
                return Ok(());
            };
            self.write_in_steps(copy)?;
            done += 1;
        }
    }

    fn write_in_steps(&mut self, copy: PendingCopy) -> Result<()> {
        for done in (0..copy.length).step_by(MAX_APPEND) {
            let step = (copy.length - done).min(MAX_APPEND as u64);
            self.text.copy(copy.source + done, step as usize)?;
            self.pass_on_when_due()?;
        }
        self.text.append(copy.symbol.as_slice())
    }

    #[inline]
    fn pass_on_when_due(&mut self) -> Result<()> {
        if self.text.len() - self.passed_on < MAX_APPEND as u64 {
            return Ok(());
        }
        self.pass_on()
    }

    #[cold]
    fn pass_on(&mut self) -> Result<()> {
        if let Some(prefaulter) = &mut self.prefaulter {
            self.text.prefault(prefaulter);
            self.ends.prefault(prefaulter);
        }
        let fresh = self
            .text
            .since(std::mem::replace(&mut self.passed_on, self.text.len()));
        Ok(self
            .output
            .as_mut()
            .map_or(Ok(()), |output| output.write_all(fresh))?)
    }
}

impl TextBuilder for FlatText<'_> {
    fn position(&self) -> u64 {
        self.position
    }

    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.advance(bytes.len() as u64)?;
        // Classic LZ77 has a symbol after every copy, which must not end the batch.
        if let (&[symbol], Some(last @ PendingCopy { symbol: None, .. })) =
            (bytes, self.waiting.last_mut())
        {
            last.symbol = Some(symbol);
            return Ok(());
        }
        self.write_waiting()?;
        for step in bytes.chunks(MAX_APPEND) {
            self.text.append(step)?;
            self.pass_on_when_due()?;
        }
        Ok(())
    }

    fn copy(&mut self, source: u64, length: u64) -> Result<()> {
        if length > 0 {
            Error::expect_in(
                source.saturating_add(1),
                1..=self.position,
                FORWARD_REFERENCE,
            )?;
        }
        self.advance(length)?;
        self.enqueue(source, length, None)
    }

    fn copy_opposite(&mut self, source: u64, length: u64) -> Result<()> {
        let mut buffer = [0; 1 << 12];
        let mut end = source.saturating_add(length);
        while end > source {
            let bases = &mut buffer[..(end - source).min(1 << 12) as usize];
            end -= bases.len() as u64;
            self.read_at(end, bases)?;
            reverse_complement(bases);
            self.append(bases)?;
        }
        Ok(())
    }

    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let end = offset.saturating_add(buffer.len() as u64);
        Error::expect_in(end, 0..=self.position, FORWARD_REFERENCE)?;
        self.write_waiting()?;
        self.text.read_at(offset, buffer)
    }

    fn extend(&mut self, factors: &[Extension]) -> Result<bool> {
        self.ends.prefetch(factors);
        let mut takes_symbol = true;
        for factor in factors {
            if self.position == self.length {
                return Err(Error::Damaged(OVERRUN));
            }
            let (start, end) = self.ends.span(factor.number)?;
            self.advance(end - start)?;
            takes_symbol = self.position < self.length;
            self.position += u64::from(takes_symbol);
            self.ends.push(self.position)?;
            self.enqueue(start, end - start, takes_symbol.then_some(factor.symbol))?;
        }
        Ok(takes_symbol)
    }
}
