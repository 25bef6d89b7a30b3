//! How hard Zstandard looks for matches, level by level.

use std::ops::RangeInclusive;

/// The windows of folded text.
pub(crate) const WINDOW_LOGS: RangeInclusive<u32> = 12..=26;

/// By level, the length from which a repeat within the window gets a pointer.
///
/// That saves time but costs size: Zstandard loses its offset across the gap, and the cut-out text
/// is not there for later matches.
pub(crate) const NEAR: [u64; 9] = [32, 48, 64, 128, 256, 1 << 13, 1 << 14, 1 << 15, 1 << 16];

/// From this level of its own on, Zstandard parses optimally, and finds its matches in a tree.
const FIRST_OPTIMAL_LEVEL: i32 = 16;

/// A longer tree would alone take 256 MiB.
const LONGEST_CHAIN_LOG: u32 = 25;

/// The parameters of the search.
#[derive(Clone, Copy, Debug)]
pub(super) struct Search {
    /// Zstandard's own level, which sets the strategy.
    pub level: i32,
    pub window_log: u32,
    pub chain_log: u32,
    pub hash_log: u32,
    /// The shortest match that is looked for, unless it is the level's own.
    pub min_match: Option<u32>,
    pub finds_all_long_matches: bool,
}

impl Search {
    pub fn of_level(level: u8) -> Self {
        let (level, window_log, chain_log, hash_log) = [
            (3, 22, 16, 17),
            (7, 23, 19, 20),
            (12, 24, 22, 23),
            (16, 24, 22, 22),
            (18, 25, 23, 22),
            (19, 25, 24, 22),
            (19, 26, 24, 24),
            (20, 26, 25, 23),
            (22, 26, 25, 23),
        ][usize::from(level) - 1];
        Self {
            level,
            window_log,
            chain_log,
            hash_log,
            min_match: None,
            finds_all_long_matches: level >= FIRST_OPTIMAL_LEVEL,
        }
    }

    /// The same search with a window of at most this size, and tables to match.
    pub fn narrowed(self, window_log: u32) -> Self {
        let window_log = self.window_log.min(window_log);
        Self {
            window_log,
            chain_log: self.chain_log.min(window_log + 1),
            hash_log: self.hash_log.min(window_log),
            ..self
        }
    }

    pub fn is_optimal(self) -> bool {
        self.level >= FIRST_OPTIMAL_LEVEL
    }

    /// Where the parser's tables are shorter than the window, a sparse index may cover the rest.
    pub fn has_sparse_index(self) -> bool {
        self.finds_all_long_matches && self.window_log >= self.chain_log
    }

    /// The same search for a text of four letters. An optimal parser's hash table then has few keys,
    /// and short matches never pay. But related genomes lie far apart, so its tree reaches further.
    /// The other parsers have no such variant.
    pub fn for_nucleotides(self) -> Option<Self> {
        let search = Self {
            chain_log: (self.chain_log + 1).min(LONGEST_CHAIN_LOG),
            hash_log: self.hash_log.min(20),
            min_match: Some(6),
            ..self
        };
        self.is_optimal().then(|| search.narrowed(self.window_log))
    }

    /// A greedy parser and the optimal one, with tables that stay in the cache. They find near
    /// matches and long ones, which are all that noise has. A search that is quick anyway has none.
    pub fn for_noise(self) -> Option<[Self; 2]> {
        let optimal = Self {
            chain_log: 12,
            hash_log: 16,
            ..self
        };
        // It takes every match that it finds, and those of noise cost more than their letters.
        let greedy = Self {
            level: 1,
            hash_log: 14,
            min_match: Some(7),
            ..optimal
        };
        (self.is_optimal() && self.window_log >= 20).then_some([greedy, optimal])
    }
}
