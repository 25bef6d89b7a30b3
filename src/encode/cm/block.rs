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
    let mut coder = BitWriter::new();
    let alphabet = Alphabet::new(CodeLengths::fit(&literals)?.code(&mut coder))?;
    let mut model = TextModel::new(alphabet, size_log, Edition::Guessing)?;
    let mut bytes = Vec::new();
    for stretch in literals.chunks(STRIDE) {
        stretch.clone_into(&mut bytes);
        model.code(&mut coder, &mut bytes);
        advance(stretch.len() as u64)?;
    }
    Ok(coder.into_bytes())
}

pub(in crate::encode) fn decode(
    mut code: &[u8],
    literals: &mut [u8],
    size_log: u32,
    advance: Advance,
) -> Result<()> {
    let mut decode = || {
        let mut coder = BitReader::new(&mut code)?;
        let lengths = CodeLengths::read(&mut coder);
        coder.check()?;
        let mut model = TextModel::new(Alphabet::new(lengths)?, size_log, Edition::Guessing)?;
        for stretch in literals.chunks_mut(STRIDE) {
            model.code(&mut coder, stretch);
            coder.check()?;
            advance(stretch.len() as u64)?;
        }
        coder.into_rest()?.expect_end()
    };
    within_code(decode())
}
