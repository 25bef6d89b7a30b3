//! Literals in two bits each.

use super::strands::BASES;
use crate::encode::body::ByteSource;
use crate::{Error, Result};

/// Four bases to a byte, the first lowest.
pub(super) fn encode(bases: &[u8], packed: &mut Vec<u8>) {
    let byte = |four: [u8; 4]| {
        ((u32::from_le_bytes(four) >> 1 & 0x0303_0303).wrapping_mul(0x0104_1040) >> 24) as u8
    };
    let (fours, rest) = bases.as_chunks();
    packed.extend(fours.iter().copied().map(byte));
    if !rest.is_empty() {
        packed.push(byte(std::array::from_fn(|index| {
            *rest.get(index).unwrap_or(&0)
        })));
    }
}

pub(super) fn decode(body: &mut impl ByteSource, bases: &mut [u8]) -> Result<()> {
    static FOURS: [[u8; 4]; 256] = {
        let (mut fours, mut index) = ([[0; 4]; 256], 0);
        while index < 4 * 256 {
            fours[index / 4][index % 4] = BASES[(index / 4) >> (2 * (index % 4)) & 3];
            index += 1;
        }
        fours
    };
    let (fours, rest) = bases.as_chunks_mut();
    let mut unfilled = fours.iter_mut();
    body.pass_on(unfilled.len() as u64, |bytes| {
        for (&byte, four) in bytes.iter().zip(&mut unfilled) {
            *four = FOURS[usize::from(byte)];
        }
        Ok(())
    })?;
    if !rest.is_empty() {
        let byte = body.byte()?;
        let unused = byte >> (2 * rest.len());
        Error::expect_in(
            unused.into(),
            0..=0,
            "the bits after the last base are not zero",
        )?;
        rest.copy_from_slice(&FOURS[usize::from(byte)][..rest.len()]);
    }
    Ok(())
}
