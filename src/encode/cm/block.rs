//! A block of literals, through the model.

use super::alphabet::{Alphabet, CodeLengths};
use super::model::{Edition, TextModel};
use crate::Result;
use crate::encode::body::{ByteSource, within_code};
use crate::encode::contract::Advance;
use crate::encode::model::coder::{BitReader, BitWriter};

/// So many bytes are coded between two reports.
const STRIDE: usize = 1 << 14;

/// What either direction takes beside the literals and their code.
pub(in crate::encode) fn memory(size_log: u32) -> u64 {
    TextModel::memory(size_log, Edition::Guessing) + STRIDE as u64
}

pub(in crate::encode) fn encode(
    literals: &[u8],
    size_log: u32,
    advance: Advance,
) -> Result<Vec<u8>> {
    let (mut model, mut coder) = start_writing(literals, size_log)?;
    write(&mut model, &mut coder, literals, advance)?;
    Ok(coder.into_bytes())
}

pub(in crate::encode) fn decode(
    code: &[u8],
    literals: &mut [u8],
    size_log: u32,
    advance: Advance,
) -> Result<()> {
    let mut decode = || {
        let (mut model, mut coder) = start_reading(code, size_log)?;
        read(&mut model, &mut coder, literals, advance)?;
        coder.into_rest()?.expect_end()
    };
    within_code(decode())
}

/// Writes the alphabet that suits the `literals`.
pub(super) fn start_writing(literals: &[u8], size_log: u32) -> Result<(TextModel, BitWriter)> {
    let mut coder = BitWriter::new();
    let alphabet = Alphabet::new(CodeLengths::fit(&literals)?.code(&mut coder))?;
    let model = TextModel::new(alphabet, size_log, Edition::Guessing)?;
    Ok((model, coder))
}

pub(super) fn write(
    model: &mut TextModel,
    coder: &mut BitWriter,
    literals: &[u8],
    advance: Advance,
) -> Result<()> {
    let mut bytes = Vec::new();
    literals.chunks(STRIDE).try_for_each(|stretch| {
        stretch.clone_into(&mut bytes);
        model.code(coder, &mut bytes);
        advance(stretch.len() as u64)
    })
}

pub(super) fn start_reading(code: &[u8], size_log: u32) -> Result<(TextModel, BitReader<&[u8]>)> {
    let mut coder = BitReader::new(code)?;
    let lengths = CodeLengths::read(&mut coder);
    coder.check()?;
    let model = TextModel::new(Alphabet::new(lengths)?, size_log, Edition::Guessing)?;
    Ok((model, coder))
}

pub(super) fn read(
    model: &mut TextModel,
    coder: &mut BitReader<&[u8]>,
    literals: &mut [u8],
    advance: Advance,
) -> Result<()> {
    literals.chunks_mut(STRIDE).try_for_each(|stretch| {
        model.code(coder, stretch);
        coder.check()?;
        advance(stretch.len() as u64)
    })
}
