//! An encoder from outside the crate: LZ77 factors as Elias gamma codes.
//!
//! `cargo run --example gamma_encoder -- fixtures/sample.txt`

use std::error::Error;

use lzcics::factor::{Algorithm, Factor};
use lzcics::{Context, Encoder};

/// Each factor is its number of copied symbols plus one, and then a distance or a symbol plus one.
#[derive(Default)]
struct GammaEncoder {
    bits: Vec<bool>,
}

impl GammaEncoder {
    /// A number of k + 1 binary digits is k zeros, and then the digits.
    fn put(&mut self, number: u64) {
        let top = number.ilog2();
        self.bits.extend((0..top).map(|_| false));
        self.bits
            .extend((0..=top).rev().map(|bit| (number >> bit) & 1 == 1));
    }
}

impl Encoder for GammaEncoder {
    fn encode(&mut self, factor: Factor) -> lzcics::Result<()> {
        self.put(factor.copied() + 1);
        if let Some(source) = factor.reference {
            self.put(factor.start - source);
        }
        if let Some(symbol) = factor.symbol {
            self.put(u64::from(symbol) + 1);
        }
        Ok(())
    }

    fn finish(&mut self) -> lzcics::Result<()> {
        self.bits.resize(self.bits.len().next_multiple_of(8), false);
        Ok(())
    }
}

fn decode(bits: &[bool]) -> Vec<u8> {
    let mut bits = bits.iter().copied();
    let mut number = || {
        let zeros = bits.position(|bit| bit)?;
        Some((bits.by_ref().take(zeros)).fold(1, |high, bit| 2 * high + usize::from(bit)))
    };
    let mut text = Vec::new();
    while let (Some(first), Some(second)) = (number(), number()) {
        match first - 1 {
            0 => text.push((second - 1) as u8),
            copied => (0..copied).for_each(|_| text.push(text[text.len() - second])),
        }
    }
    text
}

fn gamma_code(text: &[u8]) -> lzcics::Result<Vec<bool>> {
    let mut encoder = GammaEncoder::default();
    lzcics::encode(
        &text,
        &mut encoder,
        &Algorithm::Lz77.into(),
        &Context::default(),
    )?;
    Ok(encoder.bits)
}

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args_os()
        .nth(1)
        .ok_or("usage: gamma_encoder FILE")?;
    let text = std::fs::read(path)?;
    let bits = gamma_code(&text)?;
    assert!(decode(&bits) == text, "the code does not restore the text");
    println!("{} bytes -> {} bytes, restored", text.len(), bits.len() / 8);
    Ok(())
}

#[test]
fn the_code_restores_the_text() {
    let text = include_bytes!("../fixtures/sample.txt");
    let bits = gamma_code(text).unwrap();
    assert!(bits.len() < 8 * text.len());
    assert_eq!(decode(&bits), text);
}
