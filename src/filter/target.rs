//! What the content is joined for.

use std::io::Write;

use crate::Result;

/// Takes a stretch of the content in order, and may do without the letters of sequences.
pub(crate) trait Target {
    /// About how many more bytes it wants to see before it is asked again. 0 ends the joining.
    fn most_wanted(&self) -> u64 {
        u64::MAX
    }

    /// How many of the next letters it has only to count.
    fn letters_to_skip(&self) -> u64 {
        0
    }

    /// Is told of one or more letters, which take so many `bytes` with the line breaks before them.
    fn skip(&mut self, _letters: u64, _bytes: u64) -> Result<()> {
        Ok(())
    }

    fn put(&mut self, bytes: &[u8]) -> Result<()>;
}

/// Writes all that it is given.
pub(crate) struct Verbatim<W>(pub W);

impl<W: Write> Target for Verbatim<W> {
    fn put(&mut self, bytes: &[u8]) -> Result<()> {
        Ok(self.0.write_all(bytes)?)
    }
}
