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
mod memory;
mod parse;
mod passes;
mod phrase_matches;
mod prepared;
mod route;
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
pub use memory::peak_memory;
pub use passes::factorize_tree;
pub(crate) use prepared::{IncomingText, Prepared};
pub(crate) use route::{FirstStep, Likeness, Room, Route, Search, Sparing, TreeUse};
pub use types::{Algorithm, Engine, Factor, FactorOptions, Summary};
pub(crate) use types::{FactorSink, check};

use crate::text::CheckedText;
use crate::{Context, Result, Text};

use parse::{Parse, Streamed};

/// Streams the factors of `text` to `sink`: in text order, but not always on the calling thread.
///
/// An error from `sink` ends the work and is returned. Where two reads of the text disagree, it
/// fails with [`Error::InputChanged`](crate::Error::InputChanged).
pub fn factorize(
    text: &dyn Text,
    options: &FactorOptions,
    context: &Context,
    mut sink: impl FnMut(Factor) -> Result<()> + Send,
) -> Result<()> {
    check(options)?;
    let (text, memory) = (CheckedText::new(text)?, peak_memory(text.size(), options));
    let prepared = Prepared::of_text(&text, options, memory, context)?;
    prepared.factorize(options, context, &mut sink)
}
