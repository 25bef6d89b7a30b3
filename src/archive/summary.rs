//! What a call wrote or read.

use std::io::Read;

use super::container::FrameReader;

/// What a call wrote or read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The number of frames. Repeats are found only within a frame, and in what it was appended to.
    pub frames: u64,
    /// The size of the content in bytes, or of the stretch of it that was asked for.
    pub original_size: u64,
    /// The size of the archive in bytes.
    pub archive_size: u64,
    /// Whether reading ended at an append that has not been finished, which counts as absent.
    pub has_unfinished_append: bool,
}

impl Summary {
    pub(super) fn ended_by(self, reader: &FrameReader<impl Read>) -> Self {
        Self {
            archive_size: reader.bookmark().offset(),
            has_unfinished_append: reader.unfinished().is_some(),
            ..self
        }
    }
}
