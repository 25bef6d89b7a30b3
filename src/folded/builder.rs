//! What a decoder writes into.

use crate::{Error, Result};

/// An LZ78 factor as it is stored: an earlier factor, and a symbol after it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Extension {
    /// The earlier factor's 1-based number, or 0 for none.
    pub number: u64,
    pub symbol: u8,
}

/// The text that a decoder is rebuilding. Every method refuses to run past the frame's length,
/// or to refer to anything that is not there yet.
pub(crate) trait TextBuilder {
    /// The number of bytes so far.
    fn position(&self) -> u64;

    fn append(&mut self, bytes: &[u8]) -> Result<()>;

    /// Appends `length` bytes from position `source` on, which may overlap what is appended.
    fn copy(&mut self, source: u64, length: u64) -> Result<()>;

    /// Appends the reverse complement of the `length` bases from position `source` on.
    fn copy_opposite(&mut self, source: u64, length: u64) -> Result<()>;

    /// Reads back bytes that are already there.
    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> Result<()>;

    /// Appends the bytes that corrections have made of a near copy.
    fn append_near_copy(&mut self, bytes: &[u8]) -> Result<()> {
        self.append(bytes)
    }

    /// Appends LZ78 factors. Returns whether the last took its symbol, which it does unless the
    /// text is complete without it. Only the text of an exact frame takes them.
    fn extend(&mut self, _factors: &[Extension]) -> Result<bool> {
        Err(Error::Damaged("a folded text has LZ78 factors"))
    }
}
