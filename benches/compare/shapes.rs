//! Made-up inputs that are hard on suffix trees. They are streamed, so this process stays small.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use anyhow::{Result, bail};
use twox_hash::XxHash3_64;

pub const NAMES: &[&str] = &[
    "run",
    "run-then-other",
    "period-2",
    "period-7",
    "fibonacci",
    "random",
    "random-twice",
];

pub fn write(shape: &str, length: u64, path: &Path) -> Result<()> {
    let byte_at: &dyn Fn(u64) -> u8 = match shape {
        "run" => &|_| b'a',
        "run-then-other" => &|index| b'a' + u8::from(index + 1 == length),
        "period-2" => &|index| b'a' + (index % 2) as u8,
        "period-7" => &|index| b"abacabb"[(index % 7) as usize],
        "fibonacci" => &fibonacci,
        "random" => &random,
        "random-twice" => &|index| random(index % (length / 2)),
        _ => bail!("{shape}: the shapes are {}", NAMES.join(", ")),
    };
    let mut file = BufWriter::new(File::create(path)?);
    for index in 0..length {
        file.write_all(&[byte_at(index)])?;
    }
    Ok(file.flush()?)
}

/// The Fibonacci word `abaababa…` has an `a` wherever a line of slope 1/φ passes an integer.
fn fibonacci(index: u64) -> u8 {
    /// 2⁶⁴/φ.
    const SLOPE: u128 = 0x9e37_79b9_7f4a_7c15;
    let height = |x: u64| (u128::from(x) * SLOPE) >> 64;
    b'a' + u8::from(height(index + 2) == height(index + 1))
}

fn random(index: u64) -> u8 {
    XxHash3_64::oneshot(&index.to_le_bytes()) as u8
}
