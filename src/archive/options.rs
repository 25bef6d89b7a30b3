//! The options of compressing and decompressing.

use std::num::NonZeroU64;
use std::ops::Range;

use crate::encode::preset::DEFAULT_LEVEL;
use crate::encode::{EncoderKind, FrameSpec};
use crate::factor::FactorOptions;
use crate::{Error, Filter, Result};

/// How to compress. Start from [`Default::default`], and set the fields that should differ.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct CompressOptions {
    /// The factorization. Its symbols must be bytes.
    pub factors: FactorOptions,
    /// How the factors are stored.
    pub encoder: EncoderKind,
    /// The encoder's effort, from 1, the fastest, to 9, the smallest.
    pub level: u8,
    /// Stores every factor as a factor, even where its text would be smaller.
    pub exact: bool,
    /// Decodes each frame and compares it with the input, and only then writes it.
    pub verify: bool,
    /// Cuts the input into frames of at most this many bytes.
    pub frame_size: Option<NonZeroU64>,
    /// The most to allocate, in bytes. The input is cut into frames that fit, and the archive can
    /// be decompressed under the same bound.
    pub memory: Option<u64>,
    /// How sequences are recognised. Exact archives have no filter.
    pub filter: Filter,
    /// Looks inside the deflate streams of gzip and zip members, in the input and in the reference.
    /// Restoring gives the packed bytes back, and needs no option. Exact archives cannot do this.
    pub repack: bool,
}

impl Default for CompressOptions {
    fn default() -> Self {
        Self {
            factors: FactorOptions::default(),
            encoder: EncoderKind::default(),
            level: DEFAULT_LEVEL,
            exact: false,
            verify: false,
            frame_size: None,
            memory: None,
            filter: Filter::default(),
            repack: false,
        }
    }
}

impl CompressOptions {
    pub(super) fn spec(&self, length: u64) -> FrameSpec {
        let algorithm = self.factors.algorithm;
        let folded = !self.exact && self.encoder.folds(algorithm);
        FrameSpec {
            algorithm,
            encoder: if folded {
                self.encoder
            } else {
                self.encoder.for_exact()
            },
            length,
            folded,
        }
    }
}

/// How to decompress. Start from [`Default::default`], and set the fields that should differ.
///
/// Set both for an archive that you do not trust: a few bytes can stand for any amount of text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DecompressOptions {
    /// The most to allocate, in bytes. Of a frame that does not fit, the older part is kept in a
    /// file in [`std::env::temp_dir`].
    pub memory: Option<u64>,
    /// The most to write, in bytes. A frame that would pass it is refused before it is decoded.
    /// Of a stretch only its own bytes count, but a frame is also refused if it takes rebuilding
    /// more than this, and more than 32 MiB, to get at them.
    pub max_output: Option<u64>,
    /// Reports damage as [`Error::Located`], which says where it is, what was found and what was
    /// allowed, instead of as [`Error::Damaged`] or [`Error::Checksum`].
    pub locate_damage: bool,
    /// Restores only the content from this offset on.
    pub offset: u64,
    /// Restores only so many bytes, or fewer where the content ends.
    pub size: Option<u64>,
}

impl DecompressOptions {
    pub(crate) fn stretch(&self) -> Range<u64> {
        self.offset..self.offset.saturating_add(self.size.unwrap_or(u64::MAX))
    }

    pub(crate) fn expect_allowed(&self, output: u64) -> Result<()> {
        match self.max_output {
            Some(limit) if output > limit => Err(Error::OutputLimit { limit }),
            _ => Ok(()),
        }
    }

    /// Gives an `error` at this `offset` of the archive the form that the caller asked for.
    pub(super) fn explain(&self, error: Error, offset: u64) -> Error {
        error.located(self.locate_damage.then_some(offset))
    }
}
