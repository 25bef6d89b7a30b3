//! Literals in two bits each: four bases to a byte, the first lowest.

use super::strands::BASES;
use crate::encode::body::ByteSource;
use crate::{Error, Result};

static FOURS: [[u8; 4]; 256] = {
    let (mut fours, mut index) = ([[0; 4]; 256], 0);
    while index < 4 * 256 {
        fours[index / 4][index % 4] = BASES[(index / 4) >> (2 * (index % 4)) & 3];
        index += 1;
    }
    fours
};

/// `packed` has a byte for every four `bases`, and one for the rest.
pub(crate) fn pack(bases: &[u8], packed: &mut [u8]) {
    let byte = |four: [u8; 4]| {
        ((u32::from_le_bytes(four) >> 1 & 0x0303_0303).wrapping_mul(0x0104_1040) >> 24) as u8
    };
    let (fours, rest) = bases.as_chunks();
    (packed.iter_mut().zip(fours)).for_each(|(slot, &four)| *slot = byte(four));
    if !rest.is_empty() {
        packed[fours.len()] = byte(std::array::from_fn(|index| *rest.get(index).unwrap_or(&0)));
    }
}

/// Fills `bases` from the one with the number `first` on.
pub(crate) fn unpack(packed: &[u8], first: usize, bases: &mut [u8]) {
    let four = |number: usize| &FOURS[usize::from(packed[number / 4])];
    let (head, aligned) = bases.split_at_mut((first.wrapping_neg() % 4).min(bases.len()));
    if !head.is_empty() {
        head.copy_from_slice(&four(first)[first % 4..][..head.len()]);
    }
    let (first, (fours, rest)) = (first + head.len(), aligned.as_chunks_mut());
    for (slot, &byte) in fours.iter_mut().zip(&packed[first / 4..]) {
        *slot = FOURS[usize::from(byte)];
    }
    if !rest.is_empty() {
        rest.copy_from_slice(&four(first + 4 * fours.len())[..rest.len()]);
    }
}

pub(super) fn encode(bases: &[u8], code: &mut Vec<u8>) {
    let start = code.len();
    code.resize(start + bases.len().div_ceil(4), 0);
    pack(bases, &mut code[start..]);
}

pub(super) fn decode(body: &mut impl ByteSource, mut bases: &mut [u8]) -> Result<()> {
    let (in_last_byte, mut last) = (bases.len() % 4, 0);
    body.pass_on(bases.len().div_ceil(4) as u64, |bytes| {
        let count = (4 * bytes.len()).min(bases.len());
        unpack(bytes, 0, bases.split_off_mut(..count).unwrap_or_default());
        last = bytes.last().copied().unwrap_or(last);
        Ok(())
    })?;
    match in_last_byte > 0 && last >> (2 * in_last_byte) != 0 {
        true => Err(Error::Damaged("the bits after the last base are not zero")),
        false => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::encode::tests::support::Random;

    #[test]
    fn any_stretch_of_packed_bases_comes_back() {
        for length in 0..14 {
            let (bases, mut packed) = (Random(7).letters(b"ACGT", length), Vec::new());
            encode(&bases, &mut packed);
            for (start, end) in (0..=length).flat_map(|end| (0..=end).map(move |it| (it, end))) {
                let mut stretch = vec![0; end - start];
                unpack(&packed, start, &mut stretch);
                assert_eq!(stretch, bases[start..end]);
            }
        }
    }
}
