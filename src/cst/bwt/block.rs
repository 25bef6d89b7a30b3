//! A block of the text on its way into the transform.

use crate::Result;
use crate::succinct::Index;
use crate::sys::Pages;

/// A block's letters, and its suffixes in order once it is sorted.
pub(super) struct Block<S> {
    pub start: usize,
    pub len: usize,
    pub letters: Pages<S>,
    /// Offsets into the block. The tail's first suffix is among them, as the block's length.
    pub suffixes: Pages<i32>,
}

impl<S: Index> Block<S> {
    /// An empty block at the end of the text.
    pub fn new(text_len: usize, capacity: usize) -> Result<Self> {
        Ok(Self {
            start: text_len,
            len: 0,
            letters: Pages::zeroed(capacity)?,
            suffixes: Pages::zeroed(capacity + 1)?,
        })
    }

    pub fn letters(&self) -> &[S] {
        &self.letters[..self.len]
    }

    pub fn suffixes(&self) -> &[i32] {
        &self.suffixes[..=self.len]
    }
}
