//! LZ78 in one pass, with a compact hash trie.
//!
//! A factor takes 7 to 9 bytes (more for wide symbols), and a symbol takes one probe of a hash
//! table. The text is read once, a part at a time.
//!
//! - [`trie`] names each node by a hash of its text, so that a factor's probes are known in
//!   advance and wait for memory together.
//! - [`table`] maps names to nodes, keeps only a name's low bits, and grows in place.
//! - [`bucket`] packs nodes into a cache line.
//! - [`sizes`] derives every size from the text's length.

mod bucket;
mod sizes;
mod table;
#[cfg(test)]
mod tests;
mod trie;

use std::hash::{BuildHasher, RandomState};

use self::sizes::Sizes;
use self::trie::Trie;
use super::FactorSink;
use crate::{Context, Phase, Result, SymbolWidth, Text};

/// The number of symbols read at a time.
const SYMBOLS_A_READ: usize = 1 << 14;

/// Streams the LZ78 factors of `text` to `sink`.
pub(super) fn factorize(
    text: &dyn Text,
    width: SymbolWidth,
    context: &Context,
    sink: &mut FactorSink,
) -> Result<()> {
    let total = width.count(text)?;
    // The factors do not depend on the key. A fresh one keeps any text from crowding the table.
    let key = RandomState::new().hash_one(total);
    let mut trie = Trie::new(Sizes::new(text.size(), width), key)?;
    let (mut bytes, mut symbols) = (Vec::new(), Vec::new());
    for done in (0..total).step_by(SYMBOLS_A_READ) {
        context.report(Phase::Factors, done, total)?;
        let count = (total - done).min(SYMBOLS_A_READ as u64) as usize;
        bytes.resize(count * width.bytes(), 0);
        text.read_at(done * width.bytes() as u64, &mut bytes)?;
        symbols.clear();
        match width {
            SymbolWidth::U8 => symbols.extend(bytes.iter().copied().map(u32::from)),
            _ => symbols.extend(width.symbols(&bytes)),
        }
        trie.parse(&symbols, sink)?;
    }
    if let Some(last) = trie.unfinished_factor() {
        sink(last)?;
    }
    context.report(Phase::Factors, total, total)
}

/// The most memory, in bytes, that [`factorize`] takes for a text of `length` bytes.
///
/// Random bytes come close to it. Text takes about a third.
pub(super) fn peak_memory(length: u64, width: SymbolWidth) -> u64 {
    let buffers = SYMBOLS_A_READ * (width.bytes() + size_of::<u32>());
    Sizes::new(length, width).peak_memory() + buffers as u64
}
