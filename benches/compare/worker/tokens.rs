//! A token stream: the words of the corpus's text files, numbered.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::fs;
use std::path::Path;

use anyhow::{Result, ensure};

pub const FILE: &str = "tokens";
pub const SOURCES: [&str; 2] = ["english", "sources"];

const TOKENS: usize = 10_000_000;
const DISTINCT: u32 = 50_000;

/// Numbers the words by falling frequency. As in a tokenizer, the rare ones share the last number.
pub fn write(corpus: &Path) -> Result<()> {
    let mut text = Vec::new();
    for name in SOURCES {
        text.extend(fs::read(corpus.join(name))?);
    }
    let words = text.split(|byte| !byte.is_ascii_alphabetic());
    let words = words.filter(|word| !word.is_empty()).take(TOKENS);

    let mut counts = HashMap::<&[u8], u64>::new();
    for word in words.clone() {
        *counts.entry(word).or_default() += 1;
    }
    let mut ranked: Vec<_> = counts.into_iter().collect();
    ranked.sort_by_key(|&(word, count)| (Reverse(count), word));
    let numbers: HashMap<_, u32> = ranked.iter().map(|entry| entry.0).zip(0..).collect();

    let tokens = words.map(|word| numbers[word].min(DISTINCT - 1));
    let bytes: Vec<u8> = tokens.flat_map(u32::to_le_bytes).collect();
    ensure!(bytes.len() == 4 * TOKENS, "the corpus has too few words");
    let partial = corpus.join(FILE).with_extension("part");
    fs::write(&partial, bytes)?;
    Ok(fs::rename(partial, corpus.join(FILE))?)
}
