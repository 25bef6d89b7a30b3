//! The factorizations. This module knows no byte formats.

mod hash_trie;
mod types;

pub use types::{Algorithm, Engine, Factor, FactorOptions};
