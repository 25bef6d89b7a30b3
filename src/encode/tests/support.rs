//! Factorizations by brute force, and every way to encode them.

use std::collections::HashMap;

use crate::encode::StreamCodec;
use crate::encode::body::{Body, within_code};
use crate::encode::fold::{Folder, Thresholds};
use crate::encode::{
    Decoder, Decoding, Effort, EncoderKind, FrameSpec, Method, PartCodec, TextCodec, exact,
};
use crate::factor::{Algorithm, Factor};
use crate::folded::{FoldedText, Pointer, Shape, TextBuilder};
use crate::restore::{FlatText, Output, PartBuilder, Storage};
use crate::text::Spool;
use crate::{Context, Result};

pub const EFFORT: Effort = Effort {
    level: 6,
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

pub fn fold(text: &[u8], factors: &[Factor], thresholds: Thresholds) -> Vec<Pointer> {
    let mut folder = Folder::new(&text, 0..text.len() as u64, thresholds, true, u64::MAX);
    for factor in factors {
        if let Some(source) = factor.reference {
            folder
                .push(factor.start..factor.start + factor.copied(), source)
                .unwrap();
        }
    }
    folder.into_pointers()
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
                    // The algorithm makes no difference once the text is folded.
                    if !folded
                        || kind.folds(algorithm)
                            && (algorithm == Algorithm::Lz77 || kind == EncoderKind::Zstd)
                    {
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
            encoder: self.kind,
            length,
            folded: self.folded,
        }
    }

    pub fn encoder_memory(self, length: u64, level: u8, memory: u64) -> u64 {
        match self.folded {
            true => {
                TextCodec::choose(self.kind, length, Effort { level, memory }).encoder_memory(level)
            }
            false => exact::encoder_memory(self.spec(length), Effort { level, memory }),
        }
    }

    pub fn encode(self, text: &[u8]) -> Coded {
        self.encode_factors(text, &factorize(text, self.algorithm), EFFORT)
    }

    pub fn encode_factors(self, text: &[u8], factors: &[Factor], effort: Effort) -> Coded {
        let (mut body, spec) = (Vec::new(), self.spec(text.len() as u64));
        if self.folded {
            let thresholds =
                TextCodec::choose(self.kind, spec.length, effort).thresholds(effort.level);
            let (content, pointers) = (0..spec.length, &fold(text, factors, thresholds));
            let folded = FoldedText {
                text: &text,
                content,
                pointers,
            };
            let codec = PartCodec::Text(TextCodec::fitted(self.kind, &folded, effort));
            return Coded::of(&folded, codec, effort, 2);
        }
        let mut encoder = exact::encoder(spec, effort, &mut body).unwrap();
        for &factor in factors {
            encoder.encode(factor).unwrap();
        }
        encoder.finish().unwrap();
        drop(encoder);
        Coded::stream(StreamCodec::Exact(spec), spec.length, &body)
    }
}

/// A part's bytes, and what a frame would say of it.
#[derive(Clone, Debug, PartialEq)]
pub struct Coded {
    pub method: Method,
    pub shape: Shape,
    pub body: Vec<u8>,
}

pub fn on_threads(threads: usize) -> Context<'static> {
    Context::default().with_threads(threads.try_into().unwrap())
}

impl Coded {
    pub fn of(folded: &FoldedText, codec: PartCodec, effort: Effort, threads: usize) -> Self {
        let (method, shape, mut body) = (codec.method(), folded.shape(), Vec::new());
        (codec.encode(folded, effort, &on_threads(threads), &mut body)).unwrap();
        Self {
            method,
            shape,
            body,
        }
    }

    pub fn stream(codec: StreamCodec, length: u64, body: &[u8]) -> Self {
        let (method, shape, body) = (
            Method::Stream(codec),
            Shape::of_literals(length),
            body.into(),
        );
        Self {
            method,
            shape,
            body,
        }
    }

    pub fn decoder(&self) -> Result<(Decoder, Spool)> {
        let (mut body, mut code) = (&self.body[..], Spool::with_memory(u64::MAX));
        Decoder::read(
            self.method,
            self.shape,
            &mut Body::new(&mut body),
            &mut code,
        )
        .map(|decoder| (decoder, code))
    }

    pub fn decode(&self) -> Result<Vec<u8>> {
        self.decode_after(&[])
    }

    /// Returns the part alone.
    pub fn decode_after(&self, reference: &[u8]) -> Result<Vec<u8>> {
        let decode = || {
            let (context, mut sink) = (&on_threads(2), std::io::sink());
            let mut text: Box<dyn TextBuilder> = match self.method {
                Method::Stream(StreamCodec::Exact(spec)) => {
                    let output = Output::new(&mut sink, spec.length, context);
                    // The limit stands in for the bound on the output, where the length is absurd.
                    Box::new(FlatText::new(
                        spec.length.min(1 << 26),
                        spec.algorithm,
                        u64::MAX,
                        output,
                        context,
                    )?)
                }
                _ => {
                    let storage = Storage::Flat {
                        memory: self.shape.length.min(1 << 26),
                    };
                    Box::new(PartBuilder::new(
                        self.shape,
                        Box::new(reference),
                        storage,
                        None,
                        context,
                    )?)
                }
            };
            let (decoder, code) = within_code(self.decoder())?;
            let decoding = Decoding {
                until: u64::MAX,
                spare_memory: 1 << 28,
                context,
            };
            decoder.decode(&code, Default::default(), decoding, &mut *text)?;
            let mut bytes = vec![0; text.position() as usize - reference.len()];
            text.read_at(reference.len() as u64, &mut bytes)
                .map(|()| bytes)
        };
        decode().map_err(|error| error.located(None))
    }
}
