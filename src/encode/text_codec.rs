//! The way to the codecs that store folded text.

use super::blocks::{BlockWriter, LiteralCoder, StepCodec, can_model_corrections};
use super::choice::{AutoCoder, MixingCoder, longest_block_within};
use super::contract::{Effort, Sink};
use super::fold::Thresholds;
use super::kind::{EncoderKind, Folding};

use super::near::{GENERATION, Terms};
use super::preset::Preset;
use super::zstd;
use super::zstd::ZstdCoder;
use crate::folded::{FoldedText, RunReader};
use crate::{Context, Result};

/// What stores the literals of a text, in the size that its length and the memory call for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TextCodec {
    Zstd {
        window_log: u32,
    },
    /// Block sorting, or Zstandard where that is smaller.
    Auto {
        window_log: u32,
        longest_block: u64,
    },
    Cm(MixingCoder),
}

impl TextCodec {
    /// The largest codec of `kind`, which folds, that is of use for `size` bytes and whose
    /// [`Self::encoder_memory`] fits the effort, or else the smallest.
    pub fn choose(kind: EncoderKind, size: u64, effort: Effort) -> Self {
        match kind
            .folding()
            .expect("only an encoder that folds is given folded text")
        {
            Folding::Zstd => Self::Zstd {
                window_log: zstd::window_log_within(size, effort),
            },
            Folding::Auto => {
                let window_log = zstd::window_log_within(size, effort);
                match longest_block_within(window_log, size, effort) {
                    Some(longest_block) => Self::Auto {
                        window_log,
                        longest_block,
                    },
                    None => Self::Zstd { window_log },
                }
            }
            Folding::Cm => Self::Cm(MixingCoder::within(size, effort.memory)),
        }
    }

    /// [`Self::choose`] for the literals of `folded`.
    pub fn fitted(kind: EncoderKind, folded: &FoldedText, effort: Effort) -> Self {
        Self::choose(
            kind,
            folded.shape().literals,
            BlockWriter::effort_for_literals(folded, effort),
        )
    }

    /// What near copies are weighed against, if this codec of `kind` gets any.
    pub fn near_terms(self, kind: EncoderKind, effort: Effort) -> Option<Terms> {
        let time_price = kind.time_price(effort.level)?;
        let (reach, literal_price, price_of_related_text) = match self {
            Self::Zstd { window_log } => (1 << (window_log - 1), 16, 16),
            Self::Auto { longest_block, .. } => (longest_block, 16, 16),
            // Its matches follow changed text as well as corrections do, but not moved addresses.
            Self::Cm(coder) => (coder.longest_block(), 8, 6),
        };
        can_model_corrections(effort).then_some(Terms {
            reach,
            time_price,
            literal_price,
            price_of_related_text,
            generation: GENERATION,
        })
    }

    /// Which factors folding should keep for this codec, where there are no near copies.
    pub fn thresholds(self, level: u8) -> Thresholds {
        let from = Preset::of(level).pointers_from;
        match self {
            // The same for both, so that a block which goes to Zstandard is what `zstd` makes of it.
            Self::Zstd { window_log } | Self::Auto { window_log, .. } => {
                Thresholds::new(from.zstd, 1 << (window_log - 1))
            }
            Self::Cm(coder) => Thresholds::new(from.cm, coder.longest_block()),
        }
    }

    /// What the encoder takes on one thread, which is more than the decoder does. It starts more
    /// threads only as [`Effort::memory`] allows.
    pub fn encoder_memory(self, level: u8) -> u64 {
        let coder = self.literal_coder(level);
        coder.memory(coder.longest_block(), 1) + RunReader::MEMORY
    }

    fn literal_coder(self, level: u8) -> Box<dyn LiteralCoder> {
        let zstd = |window_log| ZstdCoder::new(window_log, level);
        match self {
            Self::Zstd { window_log } => Box::new(zstd(window_log)),
            Self::Auto {
                window_log,
                longest_block,
            } => Box::new(AutoCoder::new(zstd(window_log), longest_block, level)),
            Self::Cm(coder) => Box::new(coder),
        }
    }

    /// The bytes depend on the effort, but not on the threads.
    pub fn encode(
        self,
        folded: &FoldedText,
        effort: Effort,
        context: &Context,
        out: Sink,
    ) -> Result<()> {
        let blocks = BlockWriter {
            folded,
            effort,
            context,
        };
        match self {
            Self::Zstd { .. } => blocks.write_steps(&[(StepCodec::ZstdColumns, effort.level)], out),
            // Zstandard wins only where the steps themselves repeat, which its quickest level sees.
            Self::Auto { .. } | Self::Cm(_) => blocks.write_steps(
                &[
                    (StepCodec::ZstdColumns, 1),
                    (StepCodec::Modelled, effort.level),
                ],
                out,
            ),
        }?;
        blocks.write_new_bytes(&*self.literal_coder(effort.level), out)
    }
}
