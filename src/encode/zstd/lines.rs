//! Taking the line breaks out of wrapped sequences, as in FASTA files.
//!
//! They fall elsewhere in every copy of a sequence, and so cut Zstandard's matches short. As pointers
//! to the break before, all alike, they cost next to nothing.

use crate::Result;
use crate::encode::fold::{Pointer, StepWriter};

/// Shorter lines of letters are more likely words.
const NARROWEST: u64 = 40;

pub(super) struct Unwrapper<W> {
    writer: W,
    /// The length of the line so far, if it follows a break and is all letters.
    letters: Option<u64>,
    previous_line: Option<u64>,
    /// The last length that two lines of letters in a row had.
    width: Option<u64>,
}

impl<W> Unwrapper<W> {
    pub fn new(writer: W) -> Self {
        Self {
            writer,
            letters: None,
            previous_line: None,
            width: None,
        }
    }

    /// Returns the distance to the previous break if this one is due to wrapping.
    fn end_line(&mut self) -> Option<u64> {
        let line = self
            .letters
            .replace(0)
            .filter(|&length| length >= NARROWEST);
        if std::mem::replace(&mut self.previous_line, line) == line {
            self.width = line.or(self.width);
        }
        line.filter(|_| line == self.width).map(|length| length + 1)
    }
}

impl<W: StepWriter> StepWriter for Unwrapper<W> {
    fn step(&mut self, run: &[u8], pointer: Option<Pointer>) -> Result<()> {
        let (mut written, mut end) = (0, 0);
        for piece in run.split_inclusive(|&byte| byte == b'\n') {
            end += piece.len();
            let content = piece.strip_suffix(b"\n").unwrap_or(piece);
            self.letters = (self.letters)
                .filter(|_| content.iter().all(u8::is_ascii_alphabetic))
                .map(|letters| letters + content.len() as u64);
            if content.len() < piece.len()
                && let Some(distance) = self.end_line()
            {
                self.writer.step(
                    &run[written..end - 1],
                    Some(Pointer {
                        length: 1,
                        distance,
                    }),
                )?;
                written = end;
            }
        }
        if pointer.is_some() {
            self.letters = None;
        } else if written == run.len() {
            return Ok(());
        }
        self.writer.step(&run[written..], pointer)
    }

    fn finish(&mut self) -> Result<()> {
        self.writer.finish()
    }
}
