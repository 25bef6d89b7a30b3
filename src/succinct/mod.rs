//! Succinct structures. This module knows no text.

mod bit_tree;
mod bits;
mod directory;
mod index;
mod packed;
mod parentheses;
mod rank_set;
pub(crate) mod wavelet;

pub(crate) use bit_tree::BitTree;
pub(crate) use bits::{BitWriter, Bits, SharedBits, low_mask};
pub(crate) use directory::Directory;
pub(crate) use index::Index;
pub(crate) use packed::PackedArray;
pub use parentheses::Node;
pub(crate) use parentheses::Parentheses;
pub(crate) use rank_set::{RankSet, RankSetBuilder};

/// Settings for a property test that tries the same cases on every run.
#[cfg(test)]
pub(crate) fn seeded(cases: u32) -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1977),
        failure_persistence: None,
        ..Default::default()
    }
}
