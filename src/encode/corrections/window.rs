//! The source and the target of one near copy, in one buffer.
//!
//! ```text
//! apart:        zeros | source | zeros | target
//! overlapping:  zeros | the source's first `distance` bytes | target
//! ```
//!
//! So a copy that overlaps its source reads on into its own target, with no special case.

use crate::Result;
use crate::folded::LONGEST_NEAR_COPY;
use crate::sys::Pages;

/// The zeros around a source, as many as the model reads before or after a position.
const MARGIN: usize = 16;

pub(super) struct Window {
    bytes: Pages<u8>,
    target_offset: usize,
    pub length: usize,
    /// The source's position in the text, and its distance, both modulo 2^32.
    pub source: u32,
    pub distance: u32,
}

impl Window {
    pub const MEMORY: u64 = 2 * LONGEST_NEAR_COPY + 3 * MARGIN as u64;

    pub fn new() -> Result<Self> {
        Ok(Self {
            bytes: Pages::table(Self::MEMORY as usize)?,
            target_offset: 0,
            length: 0,
            source: 0,
            distance: 0,
        })
    }

    pub fn open(&mut self, start: u64, source: u64, source_bytes: &[u8], length: usize) {
        let known = (start - source).min(length as u64) as usize;
        self.bytes[MARGIN..][..known].copy_from_slice(&source_bytes[..known]);
        self.target_offset = MARGIN + known;
        if known == length {
            self.bytes[self.target_offset..][..MARGIN].fill(0);
            self.target_offset += MARGIN;
        }
        (self.source, self.distance) = (source as u32, (start - source) as u32);
        self.length = length;
    }

    pub fn target_mut(&mut self) -> &mut [u8] {
        &mut self.bytes[self.target_offset..][..self.length]
    }

    /// The source's four bytes from `back` bytes before `at`. `back` is at most 16.
    #[inline(always)]
    pub fn source_word(&self, at: usize, back: usize) -> u32 {
        self.load(MARGIN + at - back) as u32
    }

    /// The target's four bytes from `at` on. Only the encoder knows those that are not yet coded.
    #[inline(always)]
    pub fn target_word(&self, at: usize) -> u32 {
        self.load(self.target_offset + at) as u32
    }

    #[inline(always)]
    pub fn set_byte(&mut self, at: usize, byte: u8) {
        self.bytes[self.target_offset + at] = byte;
    }

    #[inline(always)]
    pub fn set_word(&mut self, at: usize, word: u32) {
        self.bytes[self.target_offset + at..][..4].copy_from_slice(&word.to_le_bytes());
    }

    #[inline(always)]
    fn load(&self, offset: usize) -> u64 {
        u64::from_le_bytes(self.bytes[offset..offset + 8].try_into().expect("8 bytes"))
    }
}
