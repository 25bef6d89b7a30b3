//! Factorizations by brute force, and a text in memory to restore into.

use std::collections::HashMap;
use std::ops::Range;

use crate::encode::{DEFAULT_LEVEL, Effort, EncoderKind, Extension, FrameSpec, Restored};
use crate::factor::{Algorithm, Factor};
use crate::{Error, Result};

pub const EFFORT: Effort = Effort {
    level: DEFAULT_LEVEL,
    memory: u64::MAX,
};

/// A seeded xorshift generator.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 7;
        self.0 ^= self.0 << 17;
        (self.0 >> 24) as usize % bound
    }

    pub fn bytes(&mut self, length: usize) -> Vec<u8> {
        (0..length).map(|_| self.below(256) as u8).collect()
    }

    pub fn letters(&mut self, alphabet: &[u8], length: usize) -> Vec<u8> {
        (0..length)
            .map(|_| alphabet[self.below(alphabet.len())])
            .collect()
    }
}

/// Prose, a table, both strands of some DNA in lines, and a protein.
pub fn every_kind() -> Vec<u8> {
    let mut random = Random(4);
    let mut text = random.letters(b"etaoin, shr\n", 3000);
    text.extend((0..500u64).flat_map(|row| (row * row).to_le_bytes()));
    let mut dna = random.letters(b"ACGT", 2000);
    let complement = |base| b"TGAC"[usize::from(base >> 1 & 3u8)];
    dna.extend(dna.clone().into_iter().rev().map(complement));
    text.extend(dna.chunks(60).flat_map(|line| [line, b"\n"].concat()));
    text.extend(random.letters(b"ACDEFGHIKLMNPQRSTVWY", 1500));
    text
}

/// The LZ77 factors of a text too long for brute force.
pub fn lz77(text: &[u8]) -> Vec<Factor> {
    let mut factors = Vec::new();
    crate::factor::factorize(&text, &Default::default(), &Default::default(), |factor| {
        factors.push(factor);
        Ok(())
    })
    .unwrap();
    factors
}

pub fn factorize(text: &[u8], algorithm: Algorithm) -> Vec<Factor> {
    let mut factors = Vec::new();
    let mut numbers: HashMap<&[u8], u64> = HashMap::new();
    let mut start = 0;
    while start < text.len() {
        let rest = &text[start..];
        let (copied, reference) = if algorithm == Algorithm::Lz78 {
            let known = (1..=rest.len()).take_while(|&end| numbers.contains_key(&rest[..end]));
            let copied = known.count();
            (copied, numbers.get(&rest[..copied]).copied())
        } else {
            let shared = |source| (text[source..].iter().zip(rest)).take_while(|(a, b)| a == b);
            (0..start)
                .map(|source| (shared(source).count(), Some(source as u64)))
                .fold((0, None), |a, b| if b.0 > a.0 { b } else { a })
        };
        let symbol = rest
            .get(copied)
            .filter(|_| copied == 0 || algorithm != Algorithm::Lz77);
        let length = copied + usize::from(symbol.is_some());
        factors.push(Factor {
            start: start as u64,
            length: length as u64,
            reference,
            symbol: symbol.map(|&symbol| symbol.into()),
        });
        numbers.insert(&rest[..length], factors.len() as u64);
        start += length;
    }
    factors
}

/// An encoder with everything that a frame's header would say but the length.
#[derive(Clone, Copy, Debug)]
pub struct Mode {
    pub kind: EncoderKind,
    pub algorithm: Algorithm,
    pub folded: bool,
}

impl Mode {
    pub fn all() -> Vec<Self> {
        let mut modes = Vec::new();
        for &kind in EncoderKind::ALL {
            for &algorithm in Algorithm::ALL {
                for folded in [false, true] {
                    if !folded || kind.folds(algorithm) {
                        modes.push(Self {
                            kind,
                            algorithm,
                            folded,
                        });
                    }
                }
            }
        }
        modes
    }

    pub fn spec(self, length: u64) -> FrameSpec {
        FrameSpec {
            algorithm: self.algorithm,
            length,
            folded: self.folded,
        }
    }

    pub fn encode(self, text: &[u8]) -> Vec<u8> {
        self.encode_factors(text, &factorize(text, self.algorithm), EFFORT)
    }

    pub fn encode_factors(self, text: &[u8], factors: &[Factor], effort: Effort) -> Vec<u8> {
        let mut body = Vec::new();
        let spec = self.spec(text.len() as u64);
        let mut encoder = self.kind.encoder(spec, effort, &text, &mut body).unwrap();
        for &factor in factors {
            encoder.encode(factor).unwrap();
        }
        encoder.finish().unwrap();
        drop(encoder);
        body
    }

    pub fn decode(self, mut body: &[u8], length: u64) -> Result<Vec<u8>> {
        let mut restored = InMemory {
            text: Vec::new(),
            // Stands in for the bound on the output, where the declared length is absurd.
            limit: length.min(1 << 26),
            factors: Vec::new(),
        };
        self.kind
            .decode(self.spec(length), &mut body, &mut restored, u64::MAX)?;
        Ok(restored.text)
    }
}

struct InMemory {
    text: Vec<u8>,
    limit: u64,
    factors: Vec<Range<u64>>,
}

impl InMemory {
    fn admit(&self, length: u64) -> Result<()> {
        if length > self.limit - self.position() {
            return Err(Error::Damaged("too long"));
        }
        Ok(())
    }
}

impl Restored for InMemory {
    fn position(&self) -> u64 {
        self.text.len() as u64
    }

    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.admit(bytes.len() as u64)?;
        self.text.extend(bytes);
        Ok(())
    }

    fn copy(&mut self, source: u64, length: u64) -> Result<()> {
        self.admit(length)?;
        if source >= self.position() {
            return Err(Error::Damaged("forward reference"));
        }
        for position in source..source + length {
            self.text.push(self.text[position as usize]);
        }
        Ok(())
    }

    fn extend(&mut self, factors: &[Extension]) -> Result<bool> {
        let mut has_room = true;
        for &Extension { number, symbol } in factors {
            self.admit(1)?;
            let start = self.position();
            if let Some(index) = number.checked_sub(1) {
                let factor = self.factors.get(index as usize).cloned();
                let factor = factor.ok_or(Error::Damaged("forward reference"))?;
                self.copy(factor.start, factor.end - factor.start)?;
            }
            has_room = self.position() < self.limit;
            if has_room {
                self.text.push(symbol);
            }
            self.factors.push(start..self.position());
        }
        Ok(has_room)
    }

    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        buffer.copy_from_slice(&self.text[offset as usize..][..buffer.len()]);
        Ok(())
    }
}
