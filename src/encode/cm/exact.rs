//! Every factor as a factor: modelled lengths, references and symbols.

use crate::Result;
use crate::encode::body::{Body, extend};
use crate::encode::model::coder::{BitCoder, BitReader, BitWriter};
use crate::encode::model::counter::{BitTree, Numbers};
use crate::encode::{Encoder, FrameSpec, Sink};
use crate::factor::{Algorithm, Factor};
use crate::folded::{Extension, TextBuilder};

/// Lengths from this one on share their model of references.
const LONG: u64 = 24;

/// A bound on the models, for when a hostile body makes use of every exponent.
pub(in crate::encode) const MEMORY: u64 = 8 << 20;

struct FactorModel {
    lengths: Vec<Numbers>,
    length_class: usize,
    /// By length. A reference is a leftmost occurrence, so that of a short factor lies early.
    references: Vec<Numbers>,
    symbols: BitTree,
}

impl FactorModel {
    fn new() -> Self {
        Self {
            lengths: vec![Numbers::new(5); 8],
            length_class: 0,
            references: vec![Numbers::new(10); LONG as usize + 1],
            symbols: BitTree::new(8),
        }
    }

    fn length(&mut self, coder: &mut impl BitCoder, length: u64) -> u64 {
        let length = self.lengths[self.length_class].code_count(coder, length);
        self.length_class = length.max(1).ilog2().min(7) as usize;
        length
    }

    fn reference(&mut self, coder: &mut impl BitCoder, length: u64, reference: u64) -> u64 {
        self.references[length.min(LONG) as usize].code_count(coder, reference)
    }

    fn symbol(&mut self, coder: &mut impl BitCoder, symbol: u32) -> u8 {
        self.symbols.code(coder, symbol.into()) as u8
    }
}

pub(in crate::encode) struct ExactEncoder<'a> {
    algorithm: Algorithm,
    model: FactorModel,
    coder: BitWriter,
    out: Sink<'a>,
}

impl<'a> ExactEncoder<'a> {
    pub fn new(algorithm: Algorithm, out: Sink<'a>) -> Self {
        Self {
            algorithm,
            model: FactorModel::new(),
            coder: BitWriter::new(),
            out,
        }
    }
}

impl Encoder for ExactEncoder<'_> {
    fn encode(&mut self, factor: Factor) -> Result<()> {
        let Self { model, coder, .. } = self;
        if self.algorithm == Algorithm::Lz78 {
            model.reference(coder, 0, factor.reference.unwrap_or(0));
            model.symbol(coder, factor.symbol.unwrap_or(0));
        } else {
            model.length(coder, factor.copied());
            if let Some(source) = factor.reference {
                model.reference(coder, factor.copied(), source);
            }
            if let Some(symbol) = factor.symbol {
                model.symbol(coder, symbol);
            }
        }
        coder.drain(self.out)
    }

    fn finish(&mut self) -> Result<()> {
        self.coder.finish(self.out)
    }
}

pub(in crate::encode) fn decode(
    spec: FrameSpec,
    body: &mut Body,
    text: &mut dyn TextBuilder,
) -> Result<()> {
    let (mut model, mut reader) = (FactorModel::new(), BitReader::new(body)?);
    let coder = &mut reader;
    while text.position() < spec.length {
        if spec.algorithm == Algorithm::Lz78 {
            let (number, symbol) = (model.reference(coder, 0, 0), model.symbol(coder, 0));
            coder.check()?;
            extend(text, &[Extension { number, symbol }])?;
            continue;
        }
        let length = model.length(coder, 0);
        if length > 0 {
            let source = model.reference(coder, length, 0);
            coder.check()?;
            text.copy(source, length)?;
        }
        let has_symbol = length == 0 || spec.algorithm == Algorithm::Lz77Classic;
        if has_symbol && text.position() < spec.length {
            let symbol = model.symbol(coder, 0);
            coder.check()?;
            text.append(&[symbol])?;
        }
    }
    reader.finish()
}
