//! Completes factors with their last symbol, which may lie in a later window.

use super::Factor;
use crate::Result;
use crate::cst::{SuffixTree, Window};

pub(super) struct Emitter<'a, F> {
    tree: &'a SuffixTree,
    sink: F,
    awaiting_symbol: Option<Factor>,
}

impl<'a, F: FnMut(Factor) -> Result<()>> Emitter<'a, F> {
    pub fn new(tree: &'a SuffixTree, sink: F) -> Self {
        Self {
            tree,
            sink,
            awaiting_symbol: None,
        }
    }

    /// Passes on the waiting factor if its symbol is in this window. Call it for every window.
    #[inline(always)]
    pub fn enter<W>(&mut self, window: &Window<W>) -> Result<()> {
        let Some(factor) = self.awaiting_symbol else {
            return Ok(());
        };
        let last = (factor.start + factor.length - 1) as usize;
        let Some(&letter) = window.letters.get(last - window.positions.start) else {
            return Ok(());
        };
        self.awaiting_symbol = None;
        (self.sink)(Factor {
            symbol: Some(self.tree.alphabet.symbol(letter)),
            ..factor
        })
    }

    /// Takes a factor that starts at `offset` in the window. It gets no symbol where the text ends
    /// first.
    #[inline(always)]
    pub fn emit<W>(
        &mut self,
        window: &Window<W>,
        offset: usize,
        copied: usize,
        reference: Option<usize>,
        with_symbol: bool,
    ) -> Result<()> {
        let start = window.positions.start + offset;
        let with_symbol = with_symbol && start + copied < self.tree.psi.text_len();
        let factor = Factor {
            start: start as u64,
            length: copied as u64 + u64::from(with_symbol),
            reference: reference.map(|reference| reference as u64),
            symbol: None,
        };
        if !with_symbol {
            return (self.sink)(factor);
        }
        self.awaiting_symbol = Some(factor);
        self.enter(window)
    }
}
