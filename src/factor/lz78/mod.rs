//! LZ78, by superimposing the LZ trie on the suffix tree.
//!
//! Every node of the LZ trie lies on an edge of the suffix tree, and each factor explores one more
//! letter of one edge. An internal node whose edge is explored at all is a *witness*. Pass (a)
//! finds the witnesses and the factors' lengths ([`exploration`]). Pass (b) keeps the latest factor
//! on each witness's edge, which is the one that the next refers to ([`edges`]). Pass (c) stores
//! the trie instead ([`trie`]).

mod edges;
mod exploration;
mod fringe;
mod trie;

pub use trie::{LzTrie, TrieNode};

pub(super) use exploration::{Edges, explore};

use super::{Factor, FactorSink, Parse, Streamed};
use crate::cst::{Psi, StructureSize, Window};
use crate::succinct::{Index, PackedArray};
use crate::{Context, Result, SymbolWidth};
use edges::{Step, StepVisitor};

/// The most factors with a symbol that a text of `length` bytes has. They are distinct, so they are
/// most when they are the shortest strings there are.
pub(crate) fn most_lz78_factors(length: u64, width: SymbolWidth) -> u64 {
    let alphabet = 1u64 << (8 * width.bytes());
    let mut symbols_left = length / width.bytes() as u64;
    let (mut factors, mut factor_length, mut strings) = (0, 1, alphabet);
    while symbols_left / factor_length > strings {
        factors += strings;
        symbols_left -= strings * factor_length;
        factor_length += 1;
        strings = strings.saturating_mul(alphabet);
    }
    factors + symbols_left / factor_length
}

pub(super) fn stream<W: Index>(
    psi: &Psi,
    parse: &Parse,
    context: &Context,
    sink: &mut FactorSink,
) -> Result<Streamed> {
    let factors = parse.lengths.count();
    let latest = PackedArray::zeroed(parse.witnesses.count() + 1, factors)?;
    let bound = factors * StructureSize::lg(factors + 1);
    let witness_array = StructureSize::new("witness_array", latest.size_in_bits(), bound, "z lg z");
    let streamer = Streamer {
        psi,
        sink,
        latest,
        number: 0,
    };
    edges::follow::<W, _>(psi, parse, context, streamer)?;
    Ok(Streamed {
        rounds: 1,
        witness_array,
    })
}

struct Streamer<'a, 'b> {
    psi: &'a Psi,
    sink: &'a mut FactorSink<'b>,
    /// W: the number of the latest factor on each witness's edge, and 0 for the root.
    latest: PackedArray,
    number: usize,
}

impl StepVisitor for Streamer<'_, '_> {
    #[inline(always)]
    fn prefetch(&self, witness: usize) {
        self.latest.prefetch(witness);
    }

    #[inline(always)]
    fn step<W>(&mut self, window: &Window<W>, step: Step) -> Result<()> {
        let reference = Some(self.latest.get(step.parent_edge)).filter(|&number| number != 0);
        self.number += 1;
        if let Some(edge) = step.edge {
            self.latest.set(edge, self.number);
        }
        let copy = Factor::copy(window, step.offset, step.copied, reference);
        (self.sink)(copy.with_symbol(self.psi, window))
    }
}
