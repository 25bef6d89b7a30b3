//! The factorizations: LZ77, classic LZ77 and LZ78. This module knows no byte formats.
//!
//! [`factorize`] goes from a text to its factors. To get several factorizations of one text, or to
//! let go of the text early, build the tree once and call [`factorize_tree`]:
//!
//! ```
//! use lzcics::cst::SuffixTree;
//! use lzcics::factor::{Algorithm, factorize_tree};
//! use lzcics::{Context, SymbolWidth};
//!
//! let context = Context::default();
//! let tree = SuffixTree::build(b"abababab", SymbolWidth::U8, &context)?;
//! let mut lengths = Vec::new();
//! factorize_tree(&tree, &Algorithm::Lz77.into(), &context, |factor| {
//!     lengths.push(factor.length);
//!     Ok(())
//! })?;
//! assert_eq!(lengths, [1, 1, 6]);
//! # Ok::<(), lzcics::Error>(())
//! ```

mod bounded;
mod hash_trie;
#[cfg(test)]
mod kernel_tests;
mod lengths;
mod lz77;
mod lz78;
mod phrase_matches;
mod prepared;
#[cfg(test)]
mod steering_tests;
mod targets;
#[cfg(test)]
mod tests;
mod through_kernel;
mod types;
mod witness_tree;

pub(crate) use bounded::mostly_new;
pub(crate) use lz78::most_lz78_factors;
pub use lz78::{LzTrie, TrieNode};
pub(crate) use prepared::{Intake, Keeping, Prepared, Purpose};
pub use types::{Algorithm, Engine, Factor, FactorOptions, Summary};

use crate::cst::{Psi, StructureSize, SuffixTree};
use crate::text::CheckedText;
use crate::{Context, Error, Result, Text};

use lengths::Lengths;
use lz77::{Greedy, Steering, Turn};
use lz78::Edges;
use witness_tree::WitnessTree;

/// Receives the factors.
pub(crate) type Sink<'a> = dyn FnMut(Factor) -> Result<()> + Send + 'a;

/// Streams the factors of `text` to `sink`: in text order, but not always on the calling thread.
///
/// An error from `sink` ends the work and is returned. Where two reads of the text disagree, it
/// fails with [`Error::InputChanged`].
pub fn factorize(
    text: &dyn Text,
    options: &FactorOptions,
    context: &Context,
    mut sink: impl FnMut(Factor) -> Result<()> + Send,
) -> Result<()> {
    check(options)?;
    let (text, memory) = (CheckedText::new(text)?, peak_memory(text.size(), options));
    let mut prepared = Prepared::of_text(&text, options, memory, context)?;
    prepared.split().1.factorize(options, context, &mut sink)
}

/// [`factorize`] without a kernel.
fn factorize_whole(
    text: &dyn Text,
    options: &FactorOptions,
    context: &Context,
    sink: &mut Sink,
) -> Result<()> {
    match options.engine {
        Engine::Trie => hash_trie::factorize(text, options.symbol_width, context, sink),
        Engine::Cst => {
            factorize_steered(text, options, context, &mut Greedy(options.algorithm), sink)
        }
    }
}

/// Like [`factorize`] through the tree, but `steering` says where LZ77's factors start and which of
/// them `sink` gets. Kept factors that overlap may take more than [`tree_memory`].
fn factorize_steered(
    text: &dyn Text,
    options: &FactorOptions,
    context: &Context,
    steering: &mut dyn Steering,
    sink: &mut Sink,
) -> Result<()> {
    check(options)?;
    let text = &CheckedText::new(text)?;
    let tree = SuffixTree::build(text, options.symbol_width, context)?;
    let parse = Parse::find(&tree, Some(text), options, context, steering)?;
    let (psi, freed_bits) = tree.into_psi();
    (parse.stream(&psi, options, freed_bits, context, sink)).map(drop)
}

/// Like [`factorize`], but from the tree alone. The options' engine and symbol width play no part.
pub fn factorize_tree(
    tree: &SuffixTree,
    options: &FactorOptions,
    context: &Context,
    mut sink: impl FnMut(Factor) -> Result<()> + Send,
) -> Result<Summary> {
    check(options)?;
    let parse = Parse::find(tree, None, options, context, &mut Greedy(options.algorithm))?;
    parse.stream(tree.psi(), options, 0, context, &mut sink)
}

/// What pass (a) leaves for pass (b).
struct Parse {
    lengths: Lengths,
    witnesses: WitnessTree,
    /// The structure that only pass (a) has.
    working_space: StructureSize,
}

impl Parse {
    /// Pass (a). The text, where it is at hand, speeds up LZ77's long copies. LZ78 is not steered.
    fn find(
        tree: &SuffixTree,
        text: Option<&dyn Text>,
        options: &FactorOptions,
        context: &Context,
        steering: &mut dyn Steering,
    ) -> Result<Self> {
        match (options.algorithm, tree.psi().tuning().wide) {
            (Algorithm::Lz78, false) => lz78::explore::<u32>(tree, Edges::ToInternalNodes, context),
            (Algorithm::Lz78, true) => lz78::explore::<u64>(tree, Edges::ToInternalNodes, context),
            (_, false) => lz77::find::<u32>(tree, text, options, context, steering),
            (_, true) => lz77::find::<u64>(tree, text, options, context, steering),
        }
    }

    /// Pass (b). LZ77's is quicker where a table fits into `spare_bits`.
    fn stream(
        &self,
        psi: &Psi,
        options: &FactorOptions,
        spare_bits: u64,
        context: &Context,
        sink: &mut Sink,
    ) -> Result<Summary> {
        let epsilon = options.epsilon;
        let streamed = match (options.algorithm, psi.tuning().wide) {
            (Algorithm::Lz78, false) => lz78::stream::<u32>(psi, self, context, sink),
            (Algorithm::Lz78, true) => lz78::stream::<u64>(psi, self, context, sink),
            (_, false) => lz77::stream::<u32>(psi, self, epsilon, spare_bits, context, sink),
            (_, true) => lz77::stream::<u64>(psi, self, epsilon, spare_bits, context, sink),
        }?;
        Ok(Summary {
            factors: self.lengths.count() as u64,
            witnesses: self.witnesses.count() as u64,
            rounds: streamed.rounds,
            structures: vec![
                self.working_space,
                self.witnesses.size(psi.text_len() + 1),
                streamed.witness_array,
                self.lengths.size(),
            ],
        })
    }
}

/// What pass (b) took.
struct Streamed {
    rounds: u64,
    witness_array: StructureSize,
}

pub(crate) fn check(options: &FactorOptions) -> Result<()> {
    let is_lz78 = options.algorithm == Algorithm::Lz78;
    let problem = if !(options.epsilon > 0.0 && options.epsilon <= 1.0) {
        "epsilon must be above 0 and at most 1"
    } else if options.epsilon < 1.0 && is_lz78 {
        "epsilon is a trade-off for LZ77 only"
    } else if options.engine == Engine::Trie && !is_lz78 {
        "the trie engine computes LZ78 only"
    } else {
        return Ok(());
    };
    Err(Error::InvalidOptions(problem))
}

/// The most memory, in bytes, that [`factorize`] takes for any text of `length` bytes, with any
/// number of threads. Most texts need about half of it, and LZ77 of a repetitive one far less.
pub fn peak_memory(length: u64, options: &FactorOptions) -> u64 {
    let width = options.symbol_width;
    match options.engine {
        Engine::Trie => hash_trie::peak_memory(length, width),
        Engine::Cst => tree_memory(length / width.bytes() as u64, 1 << (8 * width.bytes())),
    }
}

/// [`peak_memory`] of the tree and its passes, for at most `alphabet_size` distinct symbols.
pub(crate) fn tree_memory(symbols: u64, alphabet_size: u64) -> u64 {
    /// The alphabet's maps, and a letter's share of the wavelet tree's nodes.
    const BYTES_A_WIDE_LETTER: u64 = 160;
    /// What the windows and the least block take for each symbol, and at most.
    const BUFFER_BYTES_A_SYMBOL: u64 = 48;
    const MOST_BUFFER_BYTES: u64 = 9 << 20;
    const STACKS_AND_TABLES: u64 = 1 << 20;
    /// The parentheses at their densest, or the counters that they are made from.
    const SHAPE_BITS: u64 = 12;
    // Random symbols are the worst case: the longest codes, and the most factors. Both grow with
    // lg σ. Large alphabets also make the blocks wider, and nearly every symbol a factor.
    let bits_a_symbol = match alphabet_size {
        ..=512 => SHAPE_BITS + 2 * StructureSize::lg(alphabet_size as usize) as u64,
        513..=65_536 => 72,
        _ => 96,
    };
    let wide_letters = symbols.min(alphabet_size) * u64::from(alphabet_size > 256);
    let buffers = (symbols.saturating_mul(BUFFER_BYTES_A_SYMBOL)).min(MOST_BUFFER_BYTES);
    (symbols.saturating_mul(bits_a_symbol) / 8)
        .saturating_add(wide_letters.saturating_mul(BYTES_A_WIDE_LETTER))
        .saturating_add(buffers + STACKS_AND_TABLES)
}
