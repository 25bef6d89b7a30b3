//! Pointers to earlier text.

use std::ops::Deref;

use super::builder::TextBuilder;
use crate::Result;
use crate::sys::TryGrow;

/// The most bytes in a near copy. A longer one is several on the same distance.
pub(crate) const LONGEST_NEAR_COPY: u64 = 1 << 16;
/// The least distance of a near copy. Its model reads ahead in the source, which must be known.
pub(crate) const LEAST_NEAR_DISTANCE: u64 = 8;

/// Which strand of DNA a pointer copies. Text that is not bases has only [`Self::Same`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Strand {
    /// `text[start + k] = text[source + k]`, with `source < start`. The two may overlap.
    Same,
    /// `text[start + k] = complement(text[source + length - 1 - k])`, with
    /// `source + length <= start`.
    Opposite,
}

/// A copy of earlier text. Positions count through the reference, if any, and then the content.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Pointer {
    pub start: u64,
    /// At least 1.
    pub length: u64,
    pub source: u64,
    pub strand: Strand,
    /// Whether the copy differs from its source in places, which its *corrections* tell. Such a
    /// copy is on [`Strand::Same`].
    pub is_near: bool,
}

impl Pointer {
    pub fn end(&self) -> u64 {
        self.start + self.length
    }

    /// The bytes that come from corrections.
    pub fn corrected(&self) -> u64 {
        self.length * u64::from(self.is_near)
    }

    /// How much of a near copy's source lies before the copy. The rest overlaps it.
    pub fn known_source(&self) -> usize {
        self.length.min(self.start - self.source) as usize
    }

    /// Appends an exact copy to `text`.
    #[inline]
    pub fn copy_in(&self, text: &mut dyn TextBuilder) -> Result<()> {
        match self.strand {
            Strand::Same => text.copy(self.source, self.length),
            Strand::Opposite => text.copy_opposite(self.source, self.length),
        }
    }
}

/// Turns bases into those of the opposite strand, in its own order.
#[inline]
pub(crate) fn reverse_complement(bases: &mut [u8]) {
    bases.reverse();
    // A and T differ by 0x15. C and G, which have bit 1 set, differ by 4.
    bases
        .iter_mut()
        .for_each(|base| *base ^= if *base & 2 == 0 { 0x15 } else { 4 });
}

/// Pointers in order, within a bound on their memory. Once half of the room is used, only those
/// get in that are too long for the rest to overflow.
pub(crate) struct PointerList {
    pointers: Vec<Pointer>,
    half_room: usize,
    text_len: u64,
}

impl PointerList {
    pub fn new(text_len: u64, memory: u64) -> Self {
        let half_room = memory / 2 / size_of::<Pointer>() as u64;
        Self {
            pointers: Vec::new(),
            half_room: usize::try_from(half_room).unwrap_or(usize::MAX).max(1),
            text_len,
        }
    }

    /// The length that a pointer must have now.
    pub fn shortest(&self) -> u64 {
        match self.pointers.len() < self.half_room {
            true => 0,
            false => self.text_len / self.half_room as u64,
        }
    }

    pub fn push(&mut self, pointer: Pointer) -> Result<()> {
        self.pointers.try_push(pointer)
    }
}

impl Deref for PointerList {
    type Target = [Pointer];

    fn deref(&self) -> &[Pointer] {
        &self.pointers
    }
}

impl From<PointerList> for Vec<Pointer> {
    fn from(list: PointerList) -> Self {
        list.pointers
    }
}
