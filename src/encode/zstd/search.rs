//! How hard Zstandard looks for matches, level by level.

use std::ops::RangeInclusive;

use crate::encode::preset::{Preset, ZstdPreset};

/// The windows of folded text.
pub(crate) const WINDOW_LOGS: RangeInclusive<u32> = 12..=26;

/// From this level of its own on, Zstandard parses optimally, and finds its matches in a tree.
const FIRST_OPTIMAL_LEVEL: i32 = 16;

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
        let ZstdPreset {
            level,
            window_log,
            chain_log,
            hash_log,
            ..
        } = Preset::of(level).zstd;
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

    /// A search in a tenth of an optimal parser's time that still reaches over the whole window, so
    /// that its size rises and falls with that parser's.
    pub fn quick(self) -> Self {
        let search = Self {
            level: 5,
            chain_log: 12,
            hash_log: (self.chain_log.max(self.hash_log) - 1).min(23),
            min_match: Some(7),
            finds_all_long_matches: true,
            ..self
        };
        search.narrowed(self.window_log)
    }

    pub fn is_optimal(self) -> bool {
        self.level >= FIRST_OPTIMAL_LEVEL
    }

    /// Where the parser's tables are shorter than the window, a sparse index may cover the rest.
    pub fn has_sparse_index(self) -> bool {
        self.finds_all_long_matches && self.window_log >= self.chain_log
    }

    /// A quick parser takes every match that it finds, and among digests the short ones cost more
    /// than their letters. This one passes them over. An optimal parser needs no such variant.
    pub fn without_short_matches(self) -> Option<Self> {
        let (level, min_match) = (1, Some(7));
        (!self.is_optimal()).then_some(Self {
            level,
            min_match,
            ..self
        })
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
