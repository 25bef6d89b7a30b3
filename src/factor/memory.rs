//! What a factorization takes at worst.

use super::hash_trie;
use super::types::{Engine, FactorOptions};
use crate::cst::StructureSize;

/// The most memory, in bytes, that [`factorize`](super::factorize) takes for any text of `length` bytes, with any
/// number of threads. Most texts need about half of it, and LZ77 of a repetitive one far less.
pub fn peak_memory(length: u64, options: &FactorOptions) -> u64 {
    let width = options.symbol_width;
    match options.engine {
        Engine::Trie => hash_trie::peak_memory(length, width),
        Engine::Cst => tree_memory(length / width.bytes() as u64, 1 << (8 * width.bytes())),
    }
}

/// [`peak_memory`] of the tree and its passes, for at most `alphabet_size` distinct symbols.
pub(super) fn tree_memory(symbols: u64, alphabet_size: u64) -> u64 {
    /// The alphabet's maps, and a letter's share of the wavelet tree's nodes.
    const BYTES_A_WIDE_LETTER: u64 = 160;
    /// What the windows and the least block take for each symbol, and at most.
    const BUFFER_BYTES_A_SYMBOL: u64 = 48;
    const MOST_BUFFER_BYTES: u64 = 9 << 20;
    const STACKS_AND_TABLES: u64 = 1 << 20;
    /// The parentheses at their densest, or the counters that they are made from.
    const SHAPE_BITS: u64 = 12;
    // Random symbols are the worst case: the longest codes, and the most factors. Both grow with
    // lg σ. Large alphabets also make the blocks wider, and nearly every symbol a factor.
    let bits_a_symbol = match alphabet_size {
        ..=512 => SHAPE_BITS + 2 * StructureSize::lg(alphabet_size as usize) as u64,
        513..=65_536 => 72,
        _ => 96,
    };
    let wide_letters = symbols.min(alphabet_size) * u64::from(alphabet_size > 256);
    let buffers = (symbols.saturating_mul(BUFFER_BYTES_A_SYMBOL)).min(MOST_BUFFER_BYTES);
    (symbols.saturating_mul(bits_a_symbol) / 8)
        .saturating_add(wide_letters.saturating_mul(BYTES_A_WIDE_LETTER))
        .saturating_add(buffers + STACKS_AND_TABLES)
}
