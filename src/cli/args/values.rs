//! The values that options take.

use crate::cli::size;
use crate::factor::{Algorithm, Engine};
use crate::{EncoderKind, Filter, SymbolWidth};
use clap::ValueEnum;
use clap::builder::{PossibleValuesParser, TypedValueParser};

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum FactorFormat {
    #[default]
    Tsv,
    Jsonl,
    Text,
    U64,
    U40,
    Vbyte,
    Svg,
}

impl FactorFormat {
    pub fn is_binary(self) -> bool {
        matches!(self, Self::U64 | Self::U40 | Self::Vbyte)
    }
}

#[derive(Clone, Copy, Default, ValueEnum)]
pub enum TrieFormat {
    #[default]
    Tsv,
    Dot,
}

#[derive(Clone, Copy)]
pub enum MemoryBound {
    Default,
    Bytes(u64),
    /// Of all the memory that the machine or the cgroup has.
    Percent(f64),
}

pub fn memory_bound(text: &str) -> Result<MemoryBound, &'static str> {
    let Some(number) = text.trim().strip_suffix('%') else {
        return Ok(match size::parse(text)? {
            0 => MemoryBound::Default,
            bytes => MemoryBound::Bytes(bytes),
        });
    };
    (number.trim_end().parse().ok())
        .filter(|&percent| 0.0 < percent && percent <= 100.0)
        .map(MemoryBound::Percent)
        .ok_or("expected a percentage above 0 and at most 100")
}

pub fn algorithm() -> impl TypedValueParser<Value = Algorithm> {
    one_of(Algorithm::ALL.iter().map(|&value| (value.name(), value)))
}

pub fn encoder() -> impl TypedValueParser<Value = EncoderKind> {
    one_of(EncoderKind::ALL.iter().map(|&value| (value.name(), value)))
}

pub fn filter() -> impl TypedValueParser<Value = Filter> {
    one_of(Filter::ALL.iter().map(|&value| (value.name(), value)))
}

pub fn engine() -> impl TypedValueParser<Value = Engine> {
    one_of([("cst", Engine::Cst), ("trie", Engine::Trie)])
}

pub fn symbol_width() -> impl TypedValueParser<Value = SymbolWidth> {
    one_of([
        ("u8", SymbolWidth::U8),
        ("u16", SymbolWidth::U16),
        ("u32", SymbolWidth::U32),
    ])
}

pub fn epsilon(text: &str) -> Result<f64, &'static str> {
    (text.parse().ok())
        .filter(|&epsilon| 0.0 < epsilon && epsilon <= 1.0)
        .ok_or("expected a number above 0 and at most 1")
}

fn one_of<T: Copy + Send + Sync + 'static>(
    choices: impl IntoIterator<Item = (&'static str, T)>,
) -> impl TypedValueParser<Value = T> {
    let choices: Vec<_> = choices.into_iter().collect();
    PossibleValuesParser::new(choices.iter().map(|&(name, _)| name)).try_map(move |given| {
        let choice = choices.iter().find(|&&(name, _)| name == given);
        choice.map(|&(_, value)| value).ok_or("no such value")
    })
}
