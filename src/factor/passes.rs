//! The paper's way to the factors: the tree of a text, and two passes over it.

use super::hash_trie;
use super::lz77::{self, Greedy, Steering};
use super::lz78::{self, Edges};
use super::parse::Parse;
use super::types::{Algorithm, Engine, Factor, FactorOptions, FactorSink, Summary, check};
use crate::cst::{Psi, SuffixTree};
use crate::text::CheckedText;
use crate::{Context, Result, Text};

/// [`factorize`](super::factorize) without a kernel.
pub(super) fn factorize_whole(
    text: &dyn Text,
    options: &FactorOptions,
    context: &Context,
    sink: &mut FactorSink,
) -> Result<()> {
    match options.engine {
        Engine::Trie => hash_trie::factorize(text, options.symbol_width, context, sink),
        Engine::Cst => {
            factorize_steered(text, options, context, &mut Greedy(options.algorithm), sink)
        }
    }
}

/// Like [`factorize`](super::factorize) through the tree, but `steering` says where LZ77's factors start and which of
/// them `sink` gets. Kept factors that overlap may take more than [`peak_memory`](super::peak_memory).
pub(super) fn factorize_steered(
    text: &dyn Text,
    options: &FactorOptions,
    context: &Context,
    steering: &mut dyn Steering,
    sink: &mut FactorSink,
) -> Result<()> {
    check(options)?;
    let text = &CheckedText::new(text)?;
    let tree = SuffixTree::build(text, options.symbol_width, context)?;
    let parse = Parse::find(&tree, Some(text), options, context, steering)?;
    let (psi, freed_bits) = tree.into_psi();
    (parse.stream(&psi, options, freed_bits, context, sink)).map(drop)
}

/// Like [`factorize`](super::factorize), but from the tree alone. The options' engine and symbol width play no part.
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

impl Parse {
    /// Pass (a). The text, where it is at hand, speeds up LZ77's long copies. LZ78 is not steered.
    pub(super) fn find(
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
    pub(super) fn stream(
        &self,
        psi: &Psi,
        options: &FactorOptions,
        spare_bits: u64,
        context: &Context,
        sink: &mut FactorSink,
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
