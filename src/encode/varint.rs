//! `varint`: one tuple of LEB128 integers a factor.

use std::io::{self, BufWriter, Write};

use super::body::{Body, ByteSource, copy_back, extend_factors};
use super::registry::{Codec, Sink};
use super::{Effort, Encoder, FrameSpec, Restored};
use crate::factor::{Algorithm, Factor};
use crate::{Error, Result, Text};

pub(super) struct Varint;

impl Codec for Varint {
    fn encoder<'a>(
        &self,
        spec: FrameSpec,
        _: Effort,
        _: &'a dyn Text,
        out: Sink<'a>,
    ) -> Result<Box<dyn Encoder + 'a>> {
        Ok(Box::new(VarintEncoder {
            algorithm: spec.algorithm,
            out: BufWriter::new(out),
        }))
    }

    fn decode(&self, spec: FrameSpec, body: &mut Body, restored: &mut dyn Restored) -> Result<()> {
        read_factors(spec, body, restored)
    }
}

struct VarintEncoder<'a> {
    algorithm: Algorithm,
    out: BufWriter<Sink<'a>>,
}

impl Encoder for VarintEncoder<'_> {
    fn encode(&mut self, factor: Factor) -> Result<()> {
        Ok(write_factor(&mut self.out, self.algorithm, factor)?)
    }

    fn finish(&mut self) -> Result<()> {
        Ok(self.out.flush()?)
    }
}

pub(super) fn write_factor(
    out: &mut impl Write,
    algorithm: Algorithm,
    factor: Factor,
) -> io::Result<()> {
    if algorithm == Algorithm::Lz78 {
        write_varint(out, factor.reference.unwrap_or(0))?;
        return out.write_all(&[factor.symbol.unwrap_or(0) as u8]);
    }
    write_varint(out, factor.copied())?;
    if let Some(source) = factor.reference {
        write_varint(out, factor.start - source)?;
    }
    if let Some(symbol) = factor.symbol {
        out.write_all(&[symbol as u8])?;
    }
    Ok(())
}

pub(super) fn read_factors(
    spec: FrameSpec,
    source: &mut impl ByteSource,
    restored: &mut dyn Restored,
) -> Result<()> {
    if spec.algorithm == Algorithm::Lz78 {
        return extend_factors(spec.length, source, restored, read_varint);
    }
    while restored.position() < spec.length {
        let first = read_varint(source)?;
        if first > 0 {
            copy_back(restored, read_varint(source)?, first)?;
        }
        let has_symbol = first == 0 || spec.algorithm == Algorithm::Lz77Classic;
        if has_symbol && restored.position() < spec.length {
            restored.append(&[source.byte()?])?;
        }
    }
    Ok(())
}

pub(super) fn write_varint(out: &mut impl Write, mut value: u64) -> io::Result<()> {
    while value >= 0x80 {
        out.write_all(&[value as u8 | 0x80])?;
        value >>= 7;
    }
    out.write_all(&[value as u8])
}

/// Accepts only the shortest spelling of a number.
#[inline]
pub(super) fn read_varint(source: &mut impl ByteSource) -> Result<u64> {
    let mut value = 0;
    for shift in (0..64).step_by(7) {
        let byte = source.byte()?;
        if (shift == 63 && byte > 1) || (shift > 0 && byte == 0) {
            break;
        }
        value |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Ok(value);
        }
    }
    Err(Error::Damaged("a varint is too long"))
}
