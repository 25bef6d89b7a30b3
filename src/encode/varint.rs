//! `varint`: one tuple of LEB128 integers a factor.

use std::io::{self, BufWriter, Write};

use super::body::{Body, ByteSource, copy_back, read_extensions};
use super::{Encoder, FrameSpec, Sink};
use crate::factor::{Algorithm, Factor};
use crate::folded::TextBuilder;
use crate::{Error, Result};

pub(super) struct VarintEncoder<'a> {
    algorithm: Algorithm,
    out: BufWriter<Sink<'a>>,
}

impl<'a> VarintEncoder<'a> {
    pub fn new(algorithm: Algorithm, out: Sink<'a>) -> Self {
        let out = BufWriter::new(out);
        Self { algorithm, out }
    }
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

pub(super) fn decode(spec: FrameSpec, source: &mut Body, text: &mut dyn TextBuilder) -> Result<()> {
    if spec.algorithm == Algorithm::Lz78 {
        return read_extensions(
            spec.length,
            source,
            text,
            |source| read_varint(source),
            leading_varint,
        );
    }
    while text.position() < spec.length {
        let first = read_varint(source)?;
        if first > 0 {
            copy_back(text, read_varint(source)?, first)?;
        }
        let has_symbol = first == 0 || spec.algorithm == Algorithm::Lz77Classic;
        if has_symbol && text.position() < spec.length {
            text.append(&[source.byte()?])?;
        }
    }
    Ok(())
}

pub(crate) fn write_varint(out: &mut impl Write, mut value: u64) -> io::Result<()> {
    while value >= 0x80 {
        out.write_all(&[value as u8 | 0x80])?;
        value >>= 7;
    }
    out.write_all(&[value as u8])
}

/// Accepts only the shortest spelling of a number.
#[inline(always)]
pub(crate) fn read_varint(source: &mut impl ByteSource) -> Result<u64> {
    if let Some((value, length)) = source.fill_buf()?.first_chunk().and_then(leading_varint) {
        source.consume(length);
        return Ok(value);
    }
    read_varint_bytewise(source)
}

/// The valid number that starts and ends in `bytes`, and its length. Lengths vary at random, so
/// this does not branch on them.
#[inline(always)]
fn leading_varint(bytes: &[u8; 8]) -> Option<(u64, usize)> {
    let word = u64::from_le_bytes(*bytes);
    let last_bytes = !word & 0x8080_8080_8080_8080;
    let length = last_bytes.trailing_zeros() as usize / 8 + 1;
    if (*bytes.get(length - 1)? == 0) & (length > 1) {
        return None;
    }
    let sevens = word & 0x7f7f_7f7f_7f7f_7f7f >> (64 - 8 * length);
    let pairs = sevens & 0x007f_007f_007f_007f | (sevens & 0x7f00_7f00_7f00_7f00) >> 1;
    let fours = pairs & 0x0000_3fff_0000_3fff | (pairs & 0x3fff_0000_3fff_0000) >> 2;
    Some((fours & 0x0fff_ffff | fours >> 32 << 28, length))
}

#[cold]
fn read_varint_bytewise(source: &mut impl ByteSource) -> Result<u64> {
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

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::succinct::seeded(4096))]
        #[test]
        fn a_word_at_once_reads_what_single_bytes_do(
            bytes in prop::collection::vec(prop_oneof![0x80..=0xffu8, any::<u8>(), Just(0)], 0..12),
        ) {
            let (mut one, mut other) = (&bytes[..], &bytes[..]);
            let (fast, slow) = (read_varint(&mut one), read_varint_bytewise(&mut other));
            prop_assert_eq!((fast.ok(), one), (slow.ok(), other));
        }

        #[test]
        fn numbers_of_every_length_come_back(bits: u64, shift in 0..64u32, after: [u8; 8]) {
            let mut bytes = Vec::new();
            write_varint(&mut bytes, bits >> shift).unwrap();
            bytes.extend(after);
            let mut rest = &bytes[..];
            prop_assert_eq!(read_varint(&mut rest).unwrap(), bits >> shift);
            prop_assert_eq!(rest, after);
        }
    }
}
