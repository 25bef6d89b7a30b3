//! Blocks of the steps of bases, and of their literals.

use std::ops::Range;

use super::adaptive::{AdaptiveModel, CHUNK};
use super::packed;
use super::steps::StepModel;
use crate::Result;
use crate::encode::blocks::{CodedLiterals, LiteralCodec, LiteralCoder, Literals};
use crate::encode::body::ByteSource;
use crate::encode::contract::Advance;
use crate::encode::model::coder::{BitReader, BitWriter};
use crate::encode::preset::BasesCode;
use crate::encode::transform::Transform;
use crate::folded::Pointer;
use crate::sys::TryGrow;

pub(crate) const STEPS_MEMORY: u64 = StepModel::MEMORY;

/// The model learns quickly, so short blocks cost little, and a stretch has little to decode.
const LONGEST_BLOCK: u64 = 1 << 19;

pub(crate) fn encode_steps(mut start: u64, pointers: &[Pointer]) -> Result<Vec<u8>> {
    let (mut model, mut coder, mut code) = (StepModel::new(), BitWriter::new(), Vec::new());
    for &pointer in pointers {
        let run = model.run(&mut coder, pointer.start - start, u64::MAX)?;
        model.segment(&mut coder, run, pointer.into(), u64::MAX)?;
        start = pointer.end();
    }
    coder.finish(&mut code).map(|()| code)
}

/// The `count` steps that make `span`, or as many as make it up to the position `until`.
pub(crate) fn decode_steps(
    code: &[u8],
    span: Range<u64>,
    count: u64,
    until: u64,
) -> Result<Vec<Pointer>> {
    let (mut model, mut coder) = (StepModel::new(), BitReader::new(code)?);
    let (mut pointers, mut start) = (Vec::new(), span.start);
    pointers.make_room(count as usize)?;
    for _ in 0..count {
        if start >= until {
            return Ok(pointers);
        }
        let pointer = (model.run(&mut coder, 0, span.end - start))
            .and_then(|run| model.read_pointer(&mut coder, start..start + run, span.end));
        // A code that ends early is the cause of whatever was made of it.
        let pointer = coder.check().and(pointer)?;
        start = pointer.end();
        pointers.push(pointer);
    }
    coder.into_rest()?.expect_end().map(|()| pointers)
}

impl LiteralCoder for BasesCode {
    fn longest_block(&self) -> u64 {
        LONGEST_BLOCK
    }

    fn memory(&self, length: u64, _: usize) -> u64 {
        length + length / 2 + 8 * CHUNK as u64
    }

    fn code(&self, literals: Literals, _: usize, advance: Advance) -> Result<Vec<CodedLiterals>> {
        let (bases, mut code) = (literals.bytes, Vec::new());
        if *self == Self::Adaptive {
            let mut model = AdaptiveModel::new();
            (bases.chunks(CHUNK)).for_each(|chunk| model.encode(chunk, &mut code));
        }
        let mut codec = LiteralCodec::AdaptiveBases;
        if !(1..bases.len().div_ceil(4)).contains(&code.len()) {
            code.clear();
            packed::encode(bases, &mut code);
            codec = LiteralCodec::PackedBases;
        }
        let length = bases.len() as u64;
        advance(length)?;
        Ok(vec![CodedLiterals {
            transform: Transform::None,
            length,
            codec,
            code,
        }])
    }
}

pub(crate) fn decode_packed(mut code: &[u8], bases: &mut [u8]) -> Result<()> {
    packed::decode(&mut code, bases)?;
    code.expect_end()
}

/// Fills at least the `wanted` first of a block's `bases`, and returns how many.
pub(crate) fn decode_adaptive(mut code: &[u8], bases: &mut [u8], wanted: usize) -> Result<usize> {
    let mut model = AdaptiveModel::new();
    let count = wanted.next_multiple_of(CHUNK).min(bases.len());
    (bases[..count].chunks_mut(CHUNK)).try_for_each(|chunk| model.decode(&mut code, chunk))?;
    if count == bases.len() {
        code.expect_end()?;
    }
    Ok(count)
}
