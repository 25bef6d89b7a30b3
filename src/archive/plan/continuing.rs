//! The memory plan for the frames that a later one continues.
//!
//! While a bound is ample, their code waits, and is decoded only as far as it is read. That happens
//! in the middle of decoding the later frame, so everything has a share of its own. Otherwise they
//! are decoded first, one after the other, and their text makes room for each as needed.

use super::bound::BUFFERS;
use super::restoring::{Limits, is_kept_in_pieces, to_restore};
use crate::archive::stored::StoredFrame;
use crate::restore::GrowingText;

/// One part in so many of the bound.
#[derive(Clone, Copy)]
pub(crate) struct Share(u64);

/// The shares while frames wait. They add up to the whole.
pub(crate) const FOR_CODE: Share = Share(4);
pub(crate) const FOR_BLOCKS: Share = Share(8);
pub(crate) const FOR_WAITING_FRAME: Share = Share(8);
pub(crate) const FOR_TEXT_BESIDE_WAITING: Share = Share(4);
pub(crate) const FOR_LATER_FRAME: Share = Share(4);

const FOR_TEXT: Share = Share(2);
/// What the text keeps while an append is compressed.
pub(crate) const FOR_SOURCES: Share = Share(4);
/// A frame's code may stay in memory while earlier frames are decoded, if it is no more than this.
pub(crate) const FOR_IDLE_CODE: Share = Share(64);

impl Share {
    pub fn of(self, limits: Limits) -> u64 {
        limits.bound() / self.0
    }

    pub fn limits(self, limits: Limits) -> Limits {
        let memory = limits.memory.map(|_| self.of(limits));
        Limits { memory, ..limits }
    }
}

/// What the text may take while a decoded frame of `memory` bytes is added to it.
pub(crate) fn for_text_beside(memory: u64, limits: Limits) -> u64 {
    FOR_TEXT
        .of(limits)
        .min(limits.beside(BUFFERS + memory).bound())
}

/// What the frames of an input come to, were a later one to continue them all.
#[derive(Default)]
pub(crate) struct Tally {
    text: u64,
    largest_frame: u64,
}

impl Tally {
    pub fn add<C>(&mut self, frame: &StoredFrame<C>) {
        let text = frame.parts.iter().map(|part| match part.decoder.shape {
            shape if !is_kept_in_pieces(shape) || frame.reference.is_some() => shape.length,
            shape => GrowingText::memory_for_pieces(shape),
        });
        self.add_flat(text.sum(), to_restore(frame));
    }

    /// Adds a frame of `length` bytes that takes `memory` to restore.
    pub fn add_flat(&mut self, length: u64, memory: u64) {
        self.text = self.text.saturating_add(length);
        self.largest_frame = self.largest_frame.max(memory);
    }

    /// The bound under which all of them are restored and kept without a temporary file.
    pub fn to_restore(&self) -> u64 {
        // The room for ropes grows with the bound, and may take a quarter of the text's share.
        let text = self.text.saturating_add(self.text / 3);
        FOR_TEXT.0.saturating_mul(text.max(self.largest_frame))
    }
}
