//! The compressed suffix tree: ψ and the balanced parentheses, built in O(n lg σ) bits.
//!
//! The tree is that of the text followed by an end marker. The marker is smaller than every symbol
//! and takes up no symbol value, so a text of n symbols has n + 1 leaves. This module knows no
//! factors.
//!
//! ```
//! use lzcics::cst::SuffixTree;
//! use lzcics::{Context, SymbolWidth};
//!
//! let tree = SuffixTree::build(b"banana", SymbolWidth::U8, &Context::default())?;
//!
//! // The tree holds the text: its leaves, in text order, spell it.
//! let mut leaf = tree.smallest_leaf();
//! let mut text = Vec::new();
//! while let Some(symbol) = tree.head(leaf) {
//!     text.push(symbol as u8);
//!     leaf = tree.next_leaf(leaf);
//! }
//! assert_eq!(text, b"banana");
//!
//! // The suffix "anana" branches off below "ana".
//! let anana = tree.next_leaf(tree.smallest_leaf());
//! assert_eq!(tree.parent(anana).map(|node| tree.str_depth(node)), Some(3));
//! # Ok::<(), lzcics::Error>(())
//! ```

mod alphabet;
mod bwt;
mod depths;
mod leaf;
mod measures;
mod operations;
mod psi;
mod samples;
#[cfg(test)]
pub(crate) mod tests;
mod topology;
mod tuning;
mod walk;
mod windows;

pub use crate::succinct::Node;
pub(crate) use alphabet::Letter;
pub(crate) use depths::Depths;
pub(crate) use leaf::{LeafRank, Position};
pub use measures::StructureSize;
pub(crate) use psi::{Psi, PsiLanes, Vicinity};
pub(crate) use tuning::Tuning;
pub(crate) use windows::{Pass, Window};

use crate::succinct::Parentheses;
use crate::{Context, Error, Result, SymbolWidth, Text};

/// The longest text that one tree holds, in bytes.
///
/// Lines of the wavelet tree are numbered in 32 bits, with fewer than four digits a byte of text.
/// On 32 bits, the limit is that of counting a structure's bits in a word.
pub(crate) const MAX_TEXT_BYTES: u64 = (1 << if usize::BITS < 64 { 26 } else { 36 }) - 1;

/// The compressed suffix tree of a text. It answers everything without the text.
pub struct SuffixTree {
    psi: Psi,
    topology: Parentheses,
    depths: Depths,
}

impl SuffixTree {
    /// Builds the tree, reading the text twice, a part at a time.
    pub fn build(text: &dyn Text, width: SymbolWidth, context: &Context) -> Result<Self> {
        let len = width.count(text)?;
        if text.size() > MAX_TEXT_BYTES {
            return Err(Error::InvalidOptions(
                "one suffix tree holds less than 64 GiB of input, or 64 MiB on a 32-bit system",
            ));
        }
        Self::build_tuned(text, width, Tuning::for_len(len as usize), context)
    }

    pub(crate) fn build_tuned(
        text: &dyn Text,
        width: SymbolWidth,
        tuning: Tuning,
        context: &Context,
    ) -> Result<Self> {
        let psi = bwt::build(text, width, tuning, context)?;
        let (topology, depths) = topology::build(&psi, context)?;
        Ok(Self {
            psi,
            topology,
            depths,
        })
    }

    pub(crate) fn psi(&self) -> &Psi {
        &self.psi
    }

    /// Frees all that pass (b) does not need, and tells how many bits that was.
    pub(crate) fn into_psi(self) -> (Psi, u64) {
        (
            self.psi,
            self.topology.size_in_bits() + self.depths.size_in_bits(),
        )
    }

    /// The operations on the tree's shape, with their prefetches.
    pub(crate) fn topology(&self) -> &Parentheses {
        &self.topology
    }

    pub(crate) fn depths(&self) -> &Depths {
        &self.depths
    }

    /// The number of symbols in the text, without the end marker.
    pub fn text_len(&self) -> u64 {
        self.psi.text_len() as u64
    }

    /// The number of distinct symbols in the text, without the end marker.
    pub fn alphabet_size(&self) -> u64 {
        self.psi.alphabet().len() as u64
    }

    /// The number of internal nodes, the root included.
    pub fn internal_nodes(&self) -> u64 {
        self.topology.internal_count() as u64
    }
}

impl std::fmt::Debug for SuffixTree {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter
            .debug_struct("SuffixTree")
            .field("text_len", &self.text_len())
            .finish_non_exhaustive()
    }
}
