//! Plain bit vectors. Bit 0 is the lowest bit of word 0.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::Result;
use crate::sys::{Pages, cpu};

/// A word with its lowest `count` bits set, for `count` up to 64.
#[inline(always)]
pub(crate) fn low_mask(count: usize) -> u64 {
    if count >= 64 {
        u64::MAX
    } else {
        (1 << count) - 1
    }
}

/// For each count up to 256, four words with their lowest `count` bits set.
pub(super) static LOW_MASKS: [[u64; 4]; 257] = {
    let (mut masks, mut bit) = ([[0; 4]; 257], 0);
    while bit < 256 {
        masks[bit + 1] = masks[bit];
        masks[bit + 1][bit / 64] |= 1 << (bit % 64);
        bit += 1;
    }
    masks
};

/// A bit vector of fixed length, followed by a spare word so that unaligned reads need no check.
pub(crate) struct Bits {
    words: Pages<u64>,
}

impl Bits {
    pub fn zeroed(len: usize) -> Result<Self> {
        Ok(Self {
            words: Pages::zeroed(len / 64 + 2)?,
        })
    }

    #[inline(always)]
    pub fn words(&self) -> &[u64] {
        &self.words
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> bool {
        self.words[index / 64] >> (index % 64) & 1 == 1
    }

    /// Sets a bit, and returns whether it was clear.
    #[inline(always)]
    pub fn insert(&mut self, index: usize) -> bool {
        let was_clear = !self.get(index);
        self.words[index / 64] |= 1 << (index % 64);
        was_clear
    }

    pub fn clear(&mut self) {
        self.words.fill(0);
    }

    /// The 64 bits from `index` on.
    #[inline(always)]
    pub fn word_at(&self, index: usize) -> u64 {
        let (low, high) = (self.words[index / 64], self.words[index / 64 + 1]);
        ((u128::from(high) << 64 | u128::from(low)) >> (index % 64)) as u64
    }

    /// Overwrites the `width` bits from `index` on.
    #[inline(always)]
    pub fn write(&mut self, index: usize, width: usize, value: u64) {
        debug_assert!(value <= low_mask(width));
        let change = u128::from((self.word_at(index) ^ value) & low_mask(width)) << (index % 64);
        self.words[index / 64] ^= change as u64;
        self.words[index / 64 + 1] ^= (change >> 64) as u64;
    }

    #[inline(always)]
    pub fn prefetch(&self, index: usize) {
        cpu::prefetch(&self.words, index / 64);
    }

    /// The indices of the set bits, in order. The memory is given back on the way.
    pub fn into_ones(mut self) -> impl Iterator<Item = usize> {
        let (mut read, mut rest) = (0, 0u64);
        std::iter::from_fn(
            #[inline(always)]
            move || {
                while rest == 0 {
                    if read % (1 << 12) == 0 {
                        self.words.release_before(read);
                    }
                    rest = *self.words.get(read)?;
                    read += 1;
                }
                let bit = rest.trailing_zeros() as usize;
                rest &= rest - 1;
                Some(64 * (read - 1) + bit)
            },
        )
    }

    /// Gives back the memory of the bits before `index`, whose values become unspecified.
    pub fn release_before(&mut self, index: usize) {
        self.words.release_before(index / 64);
    }

    pub fn size_in_bits(&self) -> u64 {
        self.words.size_in_bits()
    }
}

/// Fills a [`Bits`] from the left. Capacity that is never reached costs no memory.
pub(crate) struct BitWriter {
    bits: Bits,
    len: usize,
    unfinished_word: u64,
}

impl BitWriter {
    pub fn with_capacity(capacity: usize) -> Result<Self> {
        Ok(Self {
            bits: Bits::zeroed(capacity)?,
            len: 0,
            unfinished_word: 0,
        })
    }

    /// Appends the `width` bits of `value`, for `width` up to 64.
    #[inline(always)]
    pub fn push(&mut self, value: u64, width: usize) {
        let joined = u128::from(value) << (self.len % 64) | u128::from(self.unfinished_word);
        self.bits.words[self.len / 64] = joined as u64;
        let spills = self.len % 64 + width >= 64;
        self.unfinished_word = if spills {
            (joined >> 64) as u64
        } else {
            joined as u64
        };
        self.len += width;
    }

    pub fn push_run(&mut self, bit: bool, mut count: usize) {
        while count > 0 {
            let width = count.min(64);
            self.push(if bit { low_mask(width) } else { 0 }, width);
            count -= width;
        }
    }

    /// The bits, and how many were written.
    pub fn finish(mut self) -> (Bits, usize) {
        self.bits.words[self.len / 64] = self.unfinished_word;
        (self.bits, self.len)
    }
}

/// A bit vector that one thread at a time sets, while others read a possibly stale view.
pub(crate) struct SharedBits {
    words: Pages<AtomicU64>,
}

impl SharedBits {
    pub fn zeroed(len: usize) -> Result<Self> {
        Ok(Self {
            words: Pages::zeroed(len.div_ceil(64))?,
        })
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> bool {
        self.words[index / 64].load(Relaxed) >> (index % 64) & 1 == 1
    }

    /// A bit for each of up to 64 indices, which is set where the vector's is clear.
    #[inline(always)]
    pub fn missing(&self, indices: &[usize]) -> u64 {
        let words = &self.words[..];
        let bit = |index: usize| words[index / 64].load(Relaxed) >> (index % 64) & 1;
        let present = indices
            .iter()
            .rfold(0, |bits, &index| 2 * bits + bit(index));
        present ^ low_mask(indices.len())
    }

    #[inline(always)]
    pub fn prefetch(&self, index: usize) {
        cpu::prefetch(&self.words, index / 64);
    }

    /// Sets a bit, and returns whether it was clear.
    #[inline(always)]
    pub fn insert(&self, index: usize) -> bool {
        let (word, bit) = (&self.words[index / 64], 1 << (index % 64));
        let before = word.load(Relaxed);
        if before & bit == 0 {
            word.store(before | bit, Relaxed);
        }
        before & bit == 0
    }
}
