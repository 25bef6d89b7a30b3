//! `raw`: one fixed-width tuple a factor.

use std::io::{BufWriter, Write};

use byteorder::{ByteOrder, LittleEndian, WriteBytesExt};

use super::body::{Body, ByteSource, expect_padding, read_extensions};
use super::registry::{Codec, Sink};
use super::{Effort, Encoder, FrameSpec, Restored};
use crate::factor::{Algorithm, Factor};
use crate::{Error, Result, Text};

pub(super) struct Raw;

impl Codec for Raw {
    fn encoder<'a>(
        &self,
        spec: FrameSpec,
        _: Effort,
        _: &'a dyn Text,
        out: Sink<'a>,
    ) -> Result<Box<dyn Encoder + 'a>> {
        Ok(Box::new(RawEncoder {
            algorithm: spec.algorithm,
            width: integer_width(spec),
            out: BufWriter::new(out),
        }))
    }

    fn decode(&self, spec: FrameSpec, body: &mut Body, restored: &mut dyn Restored) -> Result<()> {
        let width = integer_width(spec);
        if spec.algorithm == Algorithm::Lz78 {
            let read_number = |body: &mut Body| read_integer(body, width);
            let leading = |bytes: &[u8; 8]| Some((LittleEndian::read_uint(bytes, width), width));
            return read_extensions(spec.length, body, restored, read_number, leading);
        }
        while restored.position() < spec.length {
            let (reference, length) = (read_integer(body, width)?, read_integer(body, width)?);
            if spec.algorithm == Algorithm::Lz77 {
                match length {
                    0 => restored.append(&[u8::try_from(reference)
                        .map_err(|_| Error::Damaged("a symbol is not a byte"))?])?,
                    _ => restored.copy(reference, length)?,
                }
                continue;
            }
            match length {
                0 => expect_padding(reference)?,
                _ => restored.copy(reference, length)?,
            }
            let symbol = body.byte()?;
            if restored.position() < spec.length {
                restored.append(&[symbol])?;
            } else {
                expect_padding(symbol.into())?;
            }
        }
        Ok(())
    }
}

/// The fewest bytes that hold the text's length, and so any position, length or factor number.
fn integer_width(spec: FrameSpec) -> usize {
    spec.length.max(1).ilog2() as usize / 8 + 1
}

fn read_integer(body: &mut Body, width: usize) -> Result<u64> {
    let mut bytes = [0; 8];
    for byte in &mut bytes[..width] {
        *byte = body.byte()?;
    }
    Ok(LittleEndian::read_u64(&bytes))
}

struct RawEncoder<'a> {
    algorithm: Algorithm,
    width: usize,
    out: BufWriter<Sink<'a>>,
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
