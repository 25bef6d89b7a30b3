//! LZ77 of a text from the tree of its kernel.
//!
//! The tree's passes are steered to where the text's factors start. The tree's answer stands if the
//! copy ends within its stretch, before it holds a whole phrase. Every other factor is *long*, and
//! comes from the tiers. Pass (b) streams the tree's factors, and the long ones are put between.

use std::ops::Range;
use std::sync::Mutex;

use super::lz77::{Steering, Turn};
use super::passes::factorize_steered;
use super::targets::Targets;
use super::{Algorithm, Factor, FactorOptions, FactorSink};
use crate::kernel::{Kernel, LongMatches, Match};
use crate::sys::{TryGrow, lock};
use crate::{Context, Result, SymbolWidth, Text};

/// The long factors take about this many bytes at most for each entry of the tiers. The greedy
/// parse spends three entries or more on a factor, since it would else have met new phrases.
pub(super) const BYTES_AN_ENTRY: u64 = size_of::<LongFactor>() as u64 / 3;

/// In bytes.
struct LongFactor {
    start: u64,
    copy: Match,
}

pub(super) fn factorize(
    kernel: &Kernel,
    matches: LongMatches,
    (targets, shortest): (Targets, u64),
    options: &FactorOptions,
    context: &Context,
    sink: &mut FactorSink,
) -> Result<()> {
    let (separated, width) = (kernel.separated(), options.symbol_width);
    let symbol_len = width.bytes() as u64;
    let long = Mutex::new(Vec::new());
    let mut parser = Parser {
        kernel,
        matches: Some(matches),
        targets,
        shortest,
        symbol_len,
        after_copy: if options.algorithm == Algorithm::Lz77Classic {
            symbol_len
        } else {
            0
        },
        position: 0,
        stretch_end: 0,
        first_phrase: 0..0,
        long: &long,
    };
    let (after_copy, mut emitted) = (parser.after_copy, 0);
    let mut emit_long_before = |position: u64, sink: &mut FactorSink| {
        let long = lock(&long);
        while let Some(factor) = long.get(emitted).filter(|factor| factor.start < position) {
            emitted += 1;
            sink(factor.in_symbols(kernel, width, after_copy)?)?;
        }
        Ok(())
    };
    let tree_options = FactorOptions {
        symbol_width: separated.width,
        ..*options
    };
    factorize_steered(
        &separated,
        &tree_options,
        context,
        &mut parser,
        &mut |factor| {
            let in_text = |index: u64| kernel.position_of(index * symbol_len) / symbol_len;
            let start = in_text(factor.start);
            emit_long_before(start * symbol_len, sink)?;
            sink(Factor {
                start,
                reference: factor.reference.map(in_text),
                ..factor
            })
        },
    )?;
    emit_long_before(u64::MAX, sink)
}

impl LongFactor {
    fn in_symbols(&self, text: &dyn Text, width: SymbolWidth, after_copy: u64) -> Result<Factor> {
        let (symbol_len, end) = (width.bytes() as u64, self.start + self.copy.length);
        let symbol = &mut [0; 4][..after_copy.min(text.size() - end) as usize];
        text.read_at(end, symbol)?;
        Ok(Factor {
            start: self.start / symbol_len,
            length: (self.copy.length + symbol.len() as u64) / symbol_len,
            reference: Some(self.copy.source / symbol_len),
            symbol: width.symbols(symbol).next(),
        })
    }
}

/// The greedy parse of the text, in bytes.
struct Parser<'a> {
    kernel: &'a Kernel<'a>,
    /// None once the parse is done, which frees them for pass (b).
    matches: Option<LongMatches>,
    targets: Targets<'a>,
    /// A shorter copy is not streamed.
    shortest: u64,
    symbol_len: u64,
    /// What a factor covers beyond its copy.
    after_copy: u64,
    /// The start of the factor that the tree is asked for, and the end of its stretch.
    position: u64,
    stretch_end: u64,
    /// The first whole phrase from some earlier factor's start on, which is often this one's too.
    first_phrase: Range<u64>,
    long: &'a Mutex<Vec<LongFactor>>,
}

impl Parser<'_> {
    /// Moves on to the next factor that starts in the kernel, and returns its index there.
    fn next_in_kernel(&mut self) -> Result<usize> {
        while let Some(position) = self.targets.first_from(self.position) {
            self.position = position;
            if let Some(rest) = self.kernel.rest_of_stretch(position) {
                self.stretch_end = position + (rest.end - rest.start);
                return Ok((rest.start / self.symbol_len) as usize);
            }
            let is_long = self.take_long_factor()?;
            assert!(is_long, "text outside the kernel has occurred before");
        }
        self.matches = None;
        Ok(usize::MAX)
    }

    fn take_long_factor(&mut self) -> Result<bool> {
        let matches = self.matches.as_mut().expect("the parse is not done");
        let Some(copy) = matches.at(self.kernel, self.position)? else {
            return Ok(false);
        };
        let start = self.position;
        lock(self.long).try_push(LongFactor { start, copy })?;
        self.pass_copy(copy.length);
        Ok(true)
    }

    fn pass_copy(&mut self, copied: u64) {
        let length = (copied + self.after_copy).max(self.symbol_len);
        self.position = self.targets.end_of(self.position, length);
    }

    /// Whether no longer copy can lie outside the kernel.
    fn is_sure(&mut self, copied: u64) -> bool {
        let end = self.position + copied;
        if end >= self.stretch_end {
            return false;
        }
        if copied < self.kernel.shortest_phrase() {
            return true;
        }
        if self.first_phrase.start < self.position {
            self.first_phrase = self.kernel.first_phrase_from(self.position).unwrap_or(0..0);
        }
        end < self.first_phrase.end
    }
}

impl Steering for Parser<'_> {
    fn first_start(&mut self) -> Result<usize> {
        self.next_in_kernel()
    }

    fn next(&mut self, _: usize, copied: usize) -> Result<Turn> {
        let copied = copied as u64 * self.symbol_len;
        let stands = self.is_sure(copied) || !self.take_long_factor()?;
        if stands {
            self.pass_copy(copied);
        }
        let (keep, next_start) = (stands && copied >= self.shortest, self.next_in_kernel()?);
        Ok(Turn { keep, next_start })
    }
}
