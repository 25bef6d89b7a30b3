//! The table of encoders: what `-e` names, and which codecs that stands for.

use super::preset::Preset;
use crate::factor::{Algorithm, Sparing, TreeUse};

/// A way to store factors as bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum EncoderKind {
    /// Fixed-width tuples.
    Raw = 0,
    /// Tuples of variable-length integers.
    Varint = 1,
    /// Zstandard, over the factors or over what folding leaves of them.
    Zstd = 2,
    /// Arithmetic coding with context mixing: the smallest, and the slowest.
    Cm = 3,
    /// A codec for each block, picked by its content and the level. For exact factors it is
    /// [`Self::Zstd`].
    #[default]
    Auto = 4,
}

/// A codec that stores every factor as a factor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ExactCodec {
    Raw,
    Varint,
    Zstd,
    Cm,
}

/// What stores the literals that folding leaves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Folding {
    Auto,
    Zstd,
    Cm,
}

struct Row {
    name: &'static str,
    exact: ExactCodec,
    folding: Option<Folding>,
}

impl EncoderKind {
    /// Every encoder, in the order of the numbers that stand for them in an archive.
    pub const ALL: &[Self] = &[Self::Raw, Self::Varint, Self::Zstd, Self::Cm, Self::Auto];

    fn row(self) -> Row {
        let (name, exact, folding) = match self {
            Self::Raw => ("raw", ExactCodec::Raw, None),
            Self::Varint => ("varint", ExactCodec::Varint, None),
            Self::Zstd => ("zstd", ExactCodec::Zstd, Some(Folding::Zstd)),
            Self::Cm => ("cm", ExactCodec::Cm, Some(Folding::Cm)),
            Self::Auto => ("auto", ExactCodec::Zstd, Some(Folding::Auto)),
        };
        Row {
            name,
            exact,
            folding,
        }
    }

    /// The name that the command line uses.
    pub fn name(self) -> &'static str {
        self.row().name
    }

    pub(crate) fn exact_codec(self) -> ExactCodec {
        self.row().exact
    }

    /// The encoder that an exact frame of this one names.
    pub(crate) fn for_exact(self) -> Self {
        match self.exact_codec() {
            ExactCodec::Raw => Self::Raw,
            ExactCodec::Varint => Self::Varint,
            ExactCodec::Zstd => Self::Zstd,
            ExactCodec::Cm => Self::Cm,
        }
    }

    /// None for an encoder that stores only factors.
    pub(crate) fn folding(self) -> Option<Folding> {
        self.row().folding
    }

    /// Whether the encoder can store this algorithm's short factors as text.
    pub(crate) fn folds(self, algorithm: Algorithm) -> bool {
        self.folding().is_some() && algorithm != Algorithm::Lz78
    }

    /// [`NearPreset::time_price`](super::preset::NearPreset::time_price), for an encoder that takes near copies.
    pub(crate) fn time_price(self, level: u8) -> Option<u8> {
        match self.folding()? {
            Folding::Auto | Folding::Cm => Some(Preset::of(level).near?.time_price),
            // It is for those who want the quickest restoring.
            Folding::Zstd => None,
        }
    }

    /// For the text of a folded frame.
    pub(crate) fn sparing(self, level: u8) -> Option<Sparing> {
        let likeness = Preset::of(level).near?.likeness;
        match self.folding()? {
            Folding::Auto => Some(Sparing::Text(likeness)),
            // The first takes no near copies, and beside the second's own time the tree's is small.
            Folding::Zstd | Folding::Cm => None,
        }
    }

    /// For the text of a folded frame.
    pub(crate) fn tree_use(self, level: u8) -> TreeUse {
        match self.folding() {
            Some(Folding::Zstd | Folding::Auto) => Preset::of(level).tree,
            // Beside `cm`'s own time, the tree's is small.
            Some(Folding::Cm) | None => TreeUse::Always,
        }
    }
}
