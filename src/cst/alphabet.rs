//! The effective alphabet, and reading the text in its terms.

use std::collections::HashMap;
use std::ops::Range;

use crate::succinct::Index;
use crate::sys::{TryGrow, try_collect, try_vec};
use crate::text::{CheckedText, Excerpt, for_each_chunk};
use crate::{Context, Error, Phase, Result, SymbolWidth, Text};

/// A symbol's rank among the symbols that occur in the text.
pub(crate) type Letter = u32;

/// The symbols that occur in the text, in order.
pub(super) type Alphabet = Vec<u32>;

/// Reads a text in blocks of letters. Block 0 is the first, and the only one that may be short.
pub(super) struct BlockReader<'a> {
    text: CheckedText<'a>,
    width: SymbolWidth,
    len: usize,
    block_len: usize,
    /// The letter of each symbol of one or two bytes.
    narrow_letters: Vec<Letter>,
    wide_letters: HashMap<u32, Letter>,
}

impl<'a> BlockReader<'a> {
    /// Reads the text once, and returns its alphabet and how often each letter occurs.
    pub fn survey(
        text: &'a dyn Text,
        width: SymbolWidth,
        block_len: usize,
        context: &Context,
    ) -> Result<(Self, Alphabet, Vec<usize>)> {
        let text = CheckedText::new(text)?;
        let len = width.count(&text)?;
        let narrow_symbols = match width {
            SymbolWidth::U8 => 1 << 8,
            SymbolWidth::U16 => 1 << 16,
            SymbolWidth::U32 => 0,
        };
        let (mut narrow, mut wide) = (try_vec(0, narrow_symbols)?, HashMap::new());
        for_each_chunk(&text, |offset, bytes| {
            let symbols = width.symbols(bytes);
            match width {
                SymbolWidth::U8 => count_bytes(bytes, &mut narrow),
                SymbolWidth::U16 => symbols.for_each(|symbol| narrow[symbol as usize] += 1),
                SymbolWidth::U32 => {
                    wide.make_room(bytes.len() / 4)?;
                    symbols.for_each(|symbol| *wide.entry(symbol).or_default() += 1);
                }
            }
            context.report(Phase::Read, offset / width.bytes() as u64, len)
        })?;

        let narrow = (0..).zip(narrow);
        let mut counted = try_collect(narrow.filter(|&(_, count)| count > 0).chain(wide))?;
        counted.sort_unstable();
        if counted.len() > 1 << 30 {
            return Err(Error::InvalidOptions(
                "the input has more than 2^30 distinct symbols",
            ));
        }
        let symbols = try_collect(counted.iter().map(|pair| pair.0))?;
        let counts = try_collect(counted.into_iter().map(|pair| pair.1))?;
        let mut reader = Self {
            text,
            width,
            len: len as usize,
            block_len,
            narrow_letters: try_vec(0, narrow_symbols)?,
            wide_letters: HashMap::new(),
        };
        for (letter, &symbol) in (0..).zip(&symbols) {
            match reader.narrow_letters.get_mut(symbol as usize) {
                Some(slot) => *slot = letter,
                None => reader.wide_letters.try_push((symbol, letter))?,
            }
        }
        Ok((reader, symbols, counts))
    }

    pub fn text_len(&self) -> usize {
        self.len
    }

    pub fn block_count(&self) -> usize {
        self.len.div_ceil(self.block_len)
    }

    /// The text positions of a block.
    pub fn range(&self, block: usize) -> Range<usize> {
        let end = self.len - (self.block_count() - 1 - block) * self.block_len;
        end.saturating_sub(self.block_len)..end
    }

    /// Fills `letters` with a block, or fails if it is not what the survey saw.
    pub fn read<S: Index>(&self, block: usize, letters: &mut [S]) -> Result<()> {
        let (Range { start, end }, width) = (self.range(block), self.width.bytes());
        let range = (start * width) as u64..(end * width) as u64;
        let (text, narrow) = (&self.text, &self.narrow_letters[..]);
        for_each_chunk(&Excerpt { text, range }, |offset, bytes| {
            let letters = letters[offset as usize / width..].iter_mut();
            if self.width == SymbolWidth::U8 {
                let narrow = &narrow[..256];
                for (letter, &byte) in letters.zip(bytes) {
                    *letter = S::new(narrow[usize::from(byte)].get());
                }
                return Ok(());
            }
            for (letter, symbol) in letters.zip(self.width.symbols(bytes)) {
                let known =
                    (narrow.get(symbol as usize)).or_else(|| self.wide_letters.get(&symbol));
                *letter = S::new(known.ok_or(Error::InputChanged)?.get());
            }
            Ok(())
        })
    }
}

fn count_bytes(bytes: &[u8], counts: &mut [usize]) {
    // Several counters a symbol, so that a run does not wait on one.
    let mut ways = [[0; 4]; 256];
    let (quartets, rest) = bytes.as_chunks::<4>();
    for quartet in quartets {
        for (way, &byte) in quartet.iter().enumerate() {
            ways[usize::from(byte)][way] += 1;
        }
    }
    rest.iter()
        .for_each(|&byte| ways[usize::from(byte)][0] += 1);
    for (count, ways) in counts.iter_mut().zip(ways) {
        *count += ways.iter().sum::<usize>();
    }
}
