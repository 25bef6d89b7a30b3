//! `raw`: one fixed-width tuple a factor.

use std::io::{BufWriter, Write};

use byteorder::{ByteOrder, LittleEndian, WriteBytesExt};

use super::body::{Body, ByteSource, expect_padding, read_extensions};
use super::{Encoder, FrameSpec, Sink};
use crate::factor::{Algorithm, Factor};
use crate::folded::TextBuilder;
use crate::{Error, Result};

pub(super) fn decode(spec: FrameSpec, body: &mut Body, text: &mut dyn TextBuilder) -> Result<()> {
    let width = integer_width(spec);
    if spec.algorithm == Algorithm::Lz78 {
        let read_number = |body: &mut Body| body.integer(width);
        let leading = |bytes: &[u8; 8]| Some((LittleEndian::read_uint(bytes, width), width));
        return read_extensions(spec.length, body, text, read_number, leading);
    }
    while text.position() < spec.length {
        let (reference, length) = (body.integer(width)?, body.integer(width)?);
        if spec.algorithm == Algorithm::Lz77 {
            match length {
                0 => text.append(&[
                    Error::expect_in(reference, 0..=255, "a symbol is not a byte")? as u8,
                ])?,
                _ => text.copy(reference, length)?,
            }
            continue;
        }
        match length {
            0 => expect_padding(reference)?,
            _ => text.copy(reference, length)?,
        }
        let symbol = body.byte()?;
        if text.position() < spec.length {
            text.append(&[symbol])?;
        } else {
            expect_padding(symbol.into())?;
        }
    }
    Ok(())
}

/// The fewest bytes that hold the text's length, and so any position, length or factor number.
fn integer_width(spec: FrameSpec) -> usize {
    spec.length.max(1).ilog2() as usize / 8 + 1
}

pub(super) struct RawEncoder<'a> {
    algorithm: Algorithm,
    width: usize,
    out: BufWriter<Sink<'a>>,
}

impl<'a> RawEncoder<'a> {
    pub fn new(spec: FrameSpec, out: Sink<'a>) -> Self {
        Self {
            algorithm: spec.algorithm,
            width: integer_width(spec),
            out: BufWriter::new(out),
        }
    }
}

impl Encoder for RawEncoder<'_> {
    fn encode(&mut self, factor: Factor) -> Result<()> {
        let symbol = factor.symbol.unwrap_or(0) as u8;
        let first = match self.algorithm {
            Algorithm::Lz77 => factor.reference.unwrap_or(symbol.into()),
            _ => factor.reference.unwrap_or(0),
        };
        self.out.write_uint::<LittleEndian>(first, self.width)?;
        if self.algorithm != Algorithm::Lz78 {
            self.out
                .write_uint::<LittleEndian>(factor.copied(), self.width)?;
        }
        if self.algorithm != Algorithm::Lz77 {
            self.out.write_u8(symbol)?;
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        Ok(self.out.flush()?)
    }
}
