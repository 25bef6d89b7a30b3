//! What an encoder and its decoder are given, and what they must do.

use crate::Result;
use crate::factor::{Algorithm, Factor};

/// Turns the factors of one text into bytes.
pub trait Encoder: Send {
    /// Takes the next factor, in text order.
    fn encode(&mut self, factor: Factor) -> Result<()>;

    /// Writes whatever is still buffered. Called once, after the last factor.
    fn finish(&mut self) -> Result<()>;
}

/// What a frame's header tells both the encoder and the decoder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FrameSpec {
    pub algorithm: Algorithm,
    /// The length of the frame's text in bytes.
    pub length: u64,
    /// Whether short factors are stored as text.
    pub folded: bool,
}

/// What only the encoder needs to know.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Effort {
    /// From 1, the fastest, to 9, the smallest.
    pub level: u8,
    /// The most that the encoder, and later its decoder, may allocate.
    pub memory: u64,
}

/// The text that a decoder is rebuilding. Every method refuses to run past the frame's length,
/// or to refer to anything that is not there yet.
pub(crate) trait Restored {
    /// The number of bytes so far.
    fn position(&self) -> u64;

    fn append(&mut self, bytes: &[u8]) -> Result<()>;

    /// Appends `length` bytes from position `source` on, which may overlap what is appended.
    fn copy(&mut self, source: u64, length: u64) -> Result<()>;

    /// Appends an LZ78 factor: the factor with this 1-based number, or nothing for 0, and then
    /// `symbol`, unless the text is complete without it. Returns whether it took the symbol.
    fn extend_factor(&mut self, number: u64, symbol: u8) -> Result<bool>;

    /// Says that [`Self::extend_factor`] will soon be given this number, which may be any.
    fn prefetch_factor(&self, _number: u64) {}

    /// Reads back bytes that are already there.
    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> Result<()>;
}
