//! The text is compared and priced in chunks, so that a word has a bit for each byte of one.

use crate::sys::cpu;
use crate::{Result, Text};

pub(super) const CHUNK: usize = 64;
pub(super) const STRIDE: u64 = CHUNK as u64;

/// A chunk, and the rest of a word that starts in it.
pub(super) type Chunk = [u8; CHUNK + 3];

/// A price or another value for each byte of a chunk.
pub(super) type PerByte = [u8; CHUNK];

/// The bits of the first `count` bytes.
pub(super) fn first_bytes(count: u64) -> u64 {
    u64::MAX.unbounded_shr((STRIDE - count.min(STRIDE)) as u32)
}

/// A bit for each of the chunk's bytes that is the same in both.
#[inline(always)]
pub(super) fn equal_bytes(a: &Chunk, b: &Chunk) -> u64 {
    equal_in(&a[..CHUNK], &b[..CHUNK])
}

/// The same for up to a chunk of bytes, equally many on both sides.
#[inline(always)]
fn equal_in(a: &[u8], b: &[u8]) -> u64 {
    let ((a, rest_of_a), (b, rest_of_b)) = (a.as_chunks(), b.as_chunks());
    let rest = rest_of_a.iter().zip(rest_of_b);
    let rest = rest.rfold(0, |equal, (a, b)| equal << 1 | u64::from(a == b));
    (a.iter().zip(b)).rfold(rest, |equal, (a, b)| {
        equal << 16 | u64::from(cpu::equal_bytes(a, b))
    })
}

/// The offsets at which two texts of the same length differ, in order.
pub(super) fn differences(a: &[u8], b: &[u8]) -> impl Iterator<Item = usize> {
    let chunks = a.chunks(CHUNK).zip(b.chunks(CHUNK)).enumerate();
    chunks.flat_map(|(index, (a, b))| {
        ones(!equal_in(a, b) & first_bytes(a.len() as u64)).map(move |at| index * CHUNK + at)
    })
}

/// The places of the bits that are set, in order.
#[inline(always)]
pub(super) fn ones(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        place
    })
}

/// `set` for the bytes that have their bit, and `unset` for the others.
#[inline(always)]
pub(super) fn select(bits: u64, set: &PerByte, unset: &PerByte) -> PerByte {
    static MASKS: [[u8; 8]; 256] = {
        let (mut masks, mut index) = ([[0; 8]; 256], 0);
        while index < 256 * 8 {
            masks[index / 8][index % 8] = 255 * ((index / 8) >> (index % 8) & 1) as u8;
            index += 1;
        }
        masks
    };
    let masks = bits.to_le_bytes().map(|bits| MASKS[usize::from(bits)]);
    let masks = masks.as_flattened();
    std::array::from_fn(|at| set[at] & masks[at] | unset[at] & !masks[at])
}

/// Reads from `offset` on, with zeros for what lies outside the text.
pub(super) fn read_padded(text: &dyn Text, offset: i64, buffer: &mut [u8]) -> Result<()> {
    let skipped = offset.min(0).unsigned_abs().min(buffer.len() as u64) as usize;
    let (before, rest) = buffer.split_at_mut(skipped);
    let start = (offset.max(0) as u64).min(text.size());
    let (inside, after) = rest.split_at_mut((text.size() - start).min(rest.len() as u64) as usize);
    before.fill(0);
    after.fill(0);
    Ok(text.read_at(start, inside)?)
}
