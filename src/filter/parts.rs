//! The three parts of an input, and the choice of where sequences are sought.

use crate::Result;

/// Whether sequences are parted from their headers and line breaks before repeats are sought.
///
/// Every choice is lossless on any input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Filter {
    /// Wherever the content looks like DNA, RNA or wrapped protein.
    #[default]
    Auto,
    /// Also where the sequences are too short to be sure.
    Fasta,
    /// Nowhere.
    None,
}

impl Filter {
    /// Every filter.
    pub const ALL: &[Self] = &[Self::Auto, Self::Fasta, Self::None];

    /// The name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Fasta => "fasta",
            Self::None => "none",
        }
    }
}

/// Takes the three parts, each in its order. By default it keeps only the text.
pub(crate) trait Parts {
    /// Takes text, which is the input's bytes from `offset` on.
    fn text(&mut self, offset: u64, bytes: &[u8]) -> Result<()>;

    /// Takes bases, each of which is `A`, `C`, `G` or `T`.
    fn bases(&mut self, _bases: &[u8]) -> Result<()> {
        Ok(())
    }

    /// Takes more of the layout. If there never is any, the text is the whole input.
    fn layout(&mut self, _bytes: &[u8]) -> Result<()> {
        Ok(())
    }
}
