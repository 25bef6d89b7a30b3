//! The library's one error type.

use std::io;

/// A result whose error is an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Reading or writing failed.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// Two reads of the same stretch of the text gave different bytes.
    #[error("the input changed while it was being read")]
    InputChanged,
    /// The text ends in the middle of a symbol.
    #[error("the length, {length} bytes, is not a multiple of the symbol width, {width} bytes")]
    PartialSymbol {
        /// The text's length in bytes.
        length: u64,
        /// The width of a symbol in bytes.
        width: u64,
    },
    /// The options contradict each other or are out of range.
    #[error("{0}")]
    InvalidOptions(&'static str),
    /// The progress hook asked to stop.
    #[error("cancelled")]
    Cancelled,
    /// The archive breaks a rule of the format.
    #[error("the archive is damaged: {0}")]
    Damaged(&'static str),
    /// The archive ends early.
    #[error("the archive is truncated")]
    Truncated,
}
