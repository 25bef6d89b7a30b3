//! The corrections of near copies: what turns the bytes of a source into those of its target.
//!
//! They are predicted from the source's text and from earlier corrections in the same block.
//! `docs/format-corrections.md` specifies the model.

mod address;

mod guesses;
mod model;
mod odds;
mod picks;
mod place;
#[cfg(test)]
mod second_decoder;
mod spelling;
mod starts;
#[cfg(test)]
mod tests;
mod window;

use super::model::coder::{BitReader, BitWriter};
use crate::folded::{LEAST_NEAR_DISTANCE, LONGEST_NEAR_COPY};
use crate::{Error, Result};
use model::Model;
use window::Window;

/// What either side allocates, beside the code.
pub(crate) const MEMORY: u64 = Model::MEMORY + Window::MEMORY;

/// Writes the corrections of one block.
pub(crate) struct CorrectionEncoder {
    model: Model,
    window: Window,
    writer: BitWriter,
}

impl CorrectionEncoder {
    pub fn new() -> Result<Self> {
        Ok(Self {
            model: Model::new()?,
            window: Window::new()?,
            writer: BitWriter::new(),
        })
    }

    /// Takes the next near copy. `source_bytes` need not include those that overlap `target`.
    pub fn push(&mut self, start: u64, source: u64, source_bytes: &[u8], target: &[u8]) {
        debug_assert!(start - source >= LEAST_NEAR_DISTANCE);
        self.window.open(start, source, source_bytes, target.len());
        self.window.target_mut().copy_from_slice(target);
        self.model.code(&mut self.writer, &mut self.window);
    }

    /// The length that the code would have if it ended here.
    pub fn code_length(&self) -> u64 {
        self.writer.finished_length() as u64
    }

    pub fn finish(self) -> Vec<u8> {
        self.writer.into_bytes()
    }
}

/// Applies the corrections of one block.
pub(crate) struct CorrectionDecoder<'a> {
    model: Model,
    window: Window,
    reader: BitReader<&'a [u8]>,
}

impl<'a> CorrectionDecoder<'a> {
    pub fn new(code: &'a [u8]) -> Result<Self> {
        Ok(Self {
            reader: BitReader::new(code).map_err(ends_early)?,
            model: Model::new()?,
            window: Window::new()?,
        })
    }

    /// Restores the next near copy. On entry `bytes` holds its source, as far as that lies before
    /// `start`.
    pub fn correct(&mut self, start: u64, source: u64, bytes: &mut [u8]) -> Result<()> {
        if bytes.len() as u64 > LONGEST_NEAR_COPY {
            return Err(Error::Damaged("a near copy is too long"));
        }
        if start.saturating_sub(source) < LEAST_NEAR_DISTANCE {
            return Err(Error::Damaged("a near copy is too close to its source"));
        }
        self.window.open(start, source, bytes, bytes.len());
        self.model.code(&mut self.reader, &mut self.window);
        bytes.copy_from_slice(self.window.target_mut());
        self.reader.check().map_err(ends_early)
    }

    pub fn finish(self) -> Result<()> {
        match self.reader.into_rest()? {
            [] => Ok(()),
            _ => Err(Error::Damaged("corrections go on after their last copy")),
        }
    }
}

fn ends_early(_: Error) -> Error {
    Error::Damaged("corrections end before their last copy")
}
