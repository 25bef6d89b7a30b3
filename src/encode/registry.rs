//! The list of encoders, and the one way to reach each of them.

use std::io::{BufRead, Write};

use super::body::{Body, ByteSource};
use super::{Effort, Encoder, FrameSpec, Restored};
use crate::factor::Algorithm;
use crate::{Error, Result, Text};

/// The effort, from 1 to 9, that an encoder makes unless told otherwise.
pub const DEFAULT_LEVEL: u8 = 6;

/// How many bytes from the start of a body decide its decoder's memory.
pub(crate) const BODY_HEAD: usize = 1;

/// Where an encoder writes.
pub(super) type Sink<'a> = &'a mut (dyn Write + Send);

/// An encoder and its decoder. [`EncoderKind`] documents the methods.
pub(super) trait Codec {
    fn can_fold(&self) -> bool {
        false
    }

    fn encoder<'a>(
        &self,
        spec: FrameSpec,
        effort: Effort,
        text: &'a dyn Text,
        out: Sink<'a>,
    ) -> Result<Box<dyn Encoder + 'a>>;

    fn decode(&self, spec: FrameSpec, body: &mut Body, restored: &mut dyn Restored) -> Result<()>;

    /// What the encoder takes when it is allowed `memory`: more only if it cannot do with less.
    fn encoder_memory(&self, _spec: FrameSpec, _level: u8, _memory: u64) -> u64 {
        0
    }

    fn decoder_memory(&self, _spec: FrameSpec, _first_byte: u8) -> u64 {
        0
    }
}

macro_rules! register {
    ($($(#[$attribute:meta])* $variant:ident = $id:literal, $name:literal, $codec:expr;)*) => {
        /// A way to store factors as bytes.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum EncoderKind {
            $($(#[$attribute])* $variant = $id,)*
        }

        impl EncoderKind {
            /// Every encoder.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name that the command line uses.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            pub(super) fn codec(self) -> &'static dyn Codec {
                match self {
                    $(Self::$variant => &$codec,)*
                }
            }
        }
    };
}

register! {
    /// Fixed-width tuples.
    Raw = 0, "raw", super::raw::Raw;
    /// Tuples of variable-length integers.
    Varint = 1, "varint", super::varint::Varint;
    /// Zstandard, over the factors or over what folding leaves of them.
    #[default]
    Zstd = 2, "zstd", super::zstd::Zstd;
    /// Arithmetic coding with context mixing: the smallest, and the slowest.
    Cm = 3, "cm", super::cm::Cm;
}

impl EncoderKind {
    /// The number that stands for the encoder in an archive.
    pub(crate) fn id(self) -> u8 {
        self as u8
    }

    pub(crate) fn from_id(id: u8) -> Option<Self> {
        Self::ALL.iter().copied().find(|kind| kind.id() == id)
    }

    /// Whether [`FrameSpec::folded`] may be set.
    pub(crate) fn folds(self, algorithm: Algorithm) -> bool {
        self.codec().can_fold() && algorithm != Algorithm::Lz78
    }

    /// Starts the body of a frame whose text is `text`. Nothing large is allocated before the
    /// first factor.
    pub(crate) fn encoder<'a>(
        self,
        spec: FrameSpec,
        effort: Effort,
        text: &'a dyn Text,
        out: Sink<'a>,
    ) -> Result<Box<dyn Encoder + 'a>> {
        if !(1..=9).contains(&effort.level) {
            return Err(Error::InvalidOptions("the level must be from 1 to 9"));
        }
        if spec.folded && !self.folds(spec.algorithm) {
            return Err(Error::InvalidOptions(
                "this encoder does not fold this algorithm's factors",
            ));
        }
        fits(self.minimum_memory(spec), effort.memory)?;
        self.codec().encoder(spec, effort, text, out)
    }

    /// Restores a frame's text from all of `body`.
    pub(crate) fn decode(
        self,
        spec: FrameSpec,
        body: &mut dyn BufRead,
        restored: &mut dyn Restored,
        memory_limit: u64,
    ) -> Result<()> {
        if spec.folded && !self.folds(spec.algorithm) {
            return Err(Error::Damaged("the frame's encoder cannot fold"));
        }
        let mut body = Body::new(body);
        fits(self.decoder_memory(spec, body.peek()?), memory_limit)?;
        self.codec().decode(spec, &mut body, restored)?;
        body.expect_end()
    }

    /// The most that the encoder allocates when [`Effort::memory`] does not hold it back.
    pub(crate) fn encoder_memory(self, spec: FrameSpec, level: u8) -> u64 {
        self.codec().encoder_memory(spec, level, u64::MAX)
    }

    /// The least [`Effort::memory`] that the encoder can work in, at any level.
    pub(crate) fn minimum_memory(self, spec: FrameSpec) -> u64 {
        self.codec().encoder_memory(spec, 9, 0)
    }

    /// The most that the decoder allocates for a body that starts with `head`, which is its first
    /// [`BODY_HEAD`] bytes or more.
    pub(crate) fn decoder_memory(self, spec: FrameSpec, head: &[u8]) -> u64 {
        head.first_chunk::<BODY_HEAD>()
            .map_or(0, |&[first]| self.codec().decoder_memory(spec, first))
    }
}

fn fits(needed: u64, bound: u64) -> Result<()> {
    if needed > bound {
        return Err(Error::MemoryBound { needed });
    }
    Ok(())
}
