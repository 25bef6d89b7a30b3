//! The text is compared and priced in chunks, so that a word has a bit for each byte of one.

use crate::{Result, Text};

pub(super) const CHUNK: usize = 64;
pub(super) const STRIDE: u64 = CHUNK as u64;

/// A chunk, and the rest of a word that starts in it.
pub(super) type Chunk = [u8; CHUNK + 3];

/// The bits of the first `count` bytes.
pub(super) fn first_bytes(count: u64) -> u64 {
    u64::MAX.unbounded_shr((STRIDE - count.min(STRIDE)) as u32)
}

/// A bit for each of the chunk's bytes that is the same in both.
#[inline]
pub(super) fn equal_bytes(a: &Chunk, b: &Chunk) -> u64 {
    const LOW: u64 = 0x7f7f_7f7f_7f7f_7f7f;
    let words = a.as_chunks().0.iter().zip(b.as_chunks().0).enumerate();
    words.fold(0, |equal, (index, (a, b))| {
        let difference = u64::from_le_bytes(*a) ^ u64::from_le_bytes(*b);
        // The top bit of each zero byte. The product gathers those bits in its top byte.
        let zeros = !(((difference & LOW) + LOW) | difference | LOW);
        equal | ((zeros >> 7).wrapping_mul(0x0102_0408_1020_4080) >> 56) << (8 * index)
    })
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
