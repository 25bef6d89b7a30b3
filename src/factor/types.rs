//! Factors, and the choices that decide how they are found.

use crate::cst::{Psi, StructureSize, Window};
use crate::{Error, Result, SymbolWidth};

/// Which factorization to compute.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Algorithm {
    /// Each factor is the longest string that also starts earlier, or else one new symbol.
    #[default]
    Lz77,
    /// Each factor is the longest string that also starts earlier, and then one symbol.
    Lz77Classic,
    /// Each factor is the longest earlier factor, and then one symbol.
    Lz78,
}

impl Algorithm {
    /// Every algorithm.
    pub const ALL: &[Self] = &[Self::Lz77, Self::Lz77Classic, Self::Lz78];

    /// The name that the command line uses.
    pub fn name(self) -> &'static str {
        match self {
            Self::Lz77 => "lz77",
            Self::Lz77Classic => "lz77-classic",
            Self::Lz78 => "lz78",
        }
    }
}

/// One factor: a copy of earlier text, a symbol, or a copy and then a symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Factor {
    /// The 0-based position of its first symbol.
    pub start: u64,
    /// The number of symbols it covers, `symbol` included.
    pub length: u64,
    /// What it copies. For LZ77 this is the 0-based position of the leftmost occurrence, which
    /// may overlap the factor. For LZ78 it is a 1-based factor number. A fresh factor has none.
    pub reference: Option<u64>,
    /// The symbol that follows the copy.
    pub symbol: Option<u32>,
}

impl Factor {
    /// The number of symbols that come from the reference.
    pub fn copied(&self) -> u64 {
        self.length - u64::from(self.symbol.is_some())
    }

    /// The copy at `offset` in a window.
    #[inline(always)]
    pub(super) fn copy<W>(
        window: &Window<W>,
        offset: usize,
        copied: usize,
        reference: Option<usize>,
    ) -> Self {
        Self {
            start: (window.positions.start + offset) as u64,
            length: copied as u64,
            reference: reference.map(|reference| reference as u64),
            symbol: None,
        }
    }

    /// Adds the next symbol to a copy that starts in `window`, unless the text ends first.
    #[inline(always)]
    pub(super) fn with_symbol<W>(mut self, psi: &Psi, window: &Window<W>) -> Self {
        let offset = (self.start + self.length) as usize - window.positions.start;
        self.symbol = window.letter(psi, offset).map(|letter| psi.symbol(letter));
        self.length += u64::from(self.symbol.is_some());
        self
    }
}

/// The data structure that finds the factors. The factors are the same with either.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// The compressed suffix tree.
    #[default]
    Cst,
    /// A compact hash trie, filled in one pass. For [`Algorithm::Lz78`] only.
    Trie,
}

/// What to factorize a text into, and by which means.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FactorOptions {
    /// The factorization.
    pub algorithm: Algorithm,
    /// The data structure.
    pub engine: Engine,
    /// The width of the text's symbols.
    pub symbol_width: SymbolWidth,
    /// The paper's ε for LZ77, with 0 < ε ≤ 1: the witness array shrinks to this share of its
    /// size, and the second pass runs about 1/ε times.
    pub epsilon: f64,
    /// Whether LZ77 builds its tree on the text's new parts alone, where that pays. The factors are
    /// the same without, but time and memory then follow the whole text's length.
    pub kernel: bool,
}

impl From<Algorithm> for FactorOptions {
    fn from(algorithm: Algorithm) -> Self {
        Self {
            algorithm,
            engine: Engine::default(),
            symbol_width: SymbolWidth::default(),
            epsilon: 1.0,
            kernel: true,
        }
    }
}

impl Default for FactorOptions {
    fn default() -> Self {
        Algorithm::default().into()
    }
}

/// What the passes over a tree found, and the space they took.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The number of factors, the paper's z.
    pub factors: u64,
    /// The number of witnesses.
    pub witnesses: u64,
    /// How often pass (b) streamed factors: once, unless ε is below 1.
    pub rounds: u64,
    /// The passes' own structures. Not all of them exist at the same time.
    pub structures: Vec<StructureSize>,
}

/// Receives the factors.
pub(crate) type FactorSink<'a> = dyn FnMut(Factor) -> Result<()> + Send + 'a;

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
