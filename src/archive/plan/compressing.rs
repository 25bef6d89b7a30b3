//! The memory plan for compressing.
//!
//! A frame goes on for as long as the factorization of one more chunk would fit, were all of it new.
//! Folded frames then keep only pointers while their codecs run, so those get the memory after it.

use std::num::NonZeroU64;

use super::{BUFFERS, expect_room, least_for_parts};
use crate::archive::CompressOptions;
use crate::archive::container::MAX_FRAME_LENGTH;
use crate::cst::MAX_TEXT_BYTES;
use crate::encode::fold::Folder;
use crate::encode::{Effort, EncoderKind, TextCodec, bases, exact};
use crate::factor::{self, Algorithm, Engine, FactorOptions, Purpose, peak_memory};
use crate::filter::{Filter, SPLITTER_MEMORY};
use crate::kernel::Precision;
use crate::restore::FlatText;
use crate::text::CheckedText;
use crate::{Error, Result, SymbolWidth};

/// The input that a frame takes between two looks at its memory.
pub(crate) const CHUNK: usize = 1 << 18;
/// A bound that allows only shorter frames than this is refused.
const MIN_FRAME_LENGTH: u64 = 1 << 16;
/// Folded frames take more for each byte. This keeps their least bound that of format version 1.
const MIN_FOLDED_LENGTH: u64 = 1 << 15;
/// Under a tight bound an exact encoder gets one part in so many, so that frames can stay long.
const ENCODER_SHARE: u64 = 3;
/// Pointers are sure of one part in so many of what their factorization takes.
const POINTER_SHARE: u64 = 16;
/// What a base takes if all are new: on both strands itself, and its share of the phrases' tables.
const BYTES_A_BASE: u64 = 7;
/// Up to this level, Zstandard is so quick that the tree would take nearly all the time.
const LAST_LEVEL_WITHOUT_TREE: u8 = 3;
/// Up to this level, no tree is built for noise, or of a reference for a little new text.
const LAST_THRIFTY_LEVEL: u8 = 6;
/// Stands for no bound, and leaves room for sums.
const UNBOUNDED: u64 = 1 << 62;

pub(crate) struct Plan {
    pub options: CompressOptions,
    /// What is left of the bound beside buffers and the reference.
    bound: u64,
    /// The length up to which any input stays in one frame, if there is no reference.
    pub sure_length: u64,
    pub longest_frame: u64,
}

impl Plan {
    pub fn new(options: &CompressOptions, reference_memory: u64) -> Result<Self> {
        if options.factors.symbol_width != SymbolWidth::U8 {
            return Err(Error::InvalidOptions("an archive's symbols are bytes"));
        }
        if !(1..=9).contains(&options.level) {
            return Err(Error::InvalidOptions("the level must be from 1 to 9"));
        }
        factor::check(&options.factors)?;
        let asked_for = options.frame_size.map_or(MAX_FRAME_LENGTH, NonZeroU64::get);
        let is_folded = options.spec(0).folded;
        let buffers = BUFFERS + reference_memory;
        let bound = options.memory.unwrap_or(UNBOUNDED).min(UNBOUNDED);
        let mut plan = Self {
            options: *options,
            bound: bound.saturating_sub(buffers),
            sure_length: asked_for.min(match options.factors.engine {
                Engine::Cst => MAX_TEXT_BYTES,
                Engine::Trie => MAX_FRAME_LENGTH,
            }),
            longest_frame: asked_for.min(MAX_FRAME_LENGTH),
        };
        let (shortest, for_restoring) = match is_folded {
            true => (MIN_FOLDED_LENGTH, least_for_parts(plan.longest_frame)),
            false => (MIN_FRAME_LENGTH, 0),
        };
        let shortest = shortest.min(plan.sure_length);
        expect_room(
            buffers + plan.for_any_text(shortest, 0).max(for_restoring),
            bound,
        )?;
        // Round lengths, of five significant bits, keep the cuts in place when the bound moves a little.
        let round = (0..44)
            .rev()
            .flat_map(|n| (16..32).rev().map(move |m| m << n));
        let mut lengths = [plan.sure_length]
            .into_iter()
            .chain(round.filter(|&length| length < plan.sure_length));
        let length =
            lengths.find(|&length| plan.for_any_text(length, bound / ENCODER_SHARE) <= plan.bound);
        plan.sure_length = length.unwrap_or(0).max(shortest);
        if !is_folded && !plan.text_purpose().scans() {
            plan.longest_frame = plan.sure_length;
        }
        Ok(plan)
    }

    pub fn is_folded(&self) -> bool {
        self.options.spec(0).folded
    }

    pub fn text_purpose(&self) -> Purpose {
        let CompressOptions {
            factors,
            encoder,
            level,
            ..
        } = self.options;
        let is_zstd = self.is_folded() && encoder == EncoderKind::Zstd && factors.kernel;
        Purpose {
            precision: match is_zstd && level <= LAST_LEVEL_WITHOUT_TREE {
                true => Precision::Phrases,
                false => Precision::Bytes,
            },
            is_thrifty: is_zstd && level <= LAST_THRIFTY_LEVEL,
            ..factors.into()
        }
    }

    pub fn bases_purpose(&self) -> Purpose {
        let text = self.text_purpose();
        Purpose {
            options: FactorOptions {
                algorithm: Algorithm::Lz77,
                ..text.options
            },
            alphabet_size: Some(4),
            // A few variants are all that a genome adds, and the tree finds their cheapest sources.
            is_thrifty: false,
            ..text
        }
    }

    /// The bytes of the chunk that follows `length` bytes of a frame.
    pub fn chunk_after(&self, length: u64) -> usize {
        let end = if length < self.sure_length {
            self.sure_length
        } else {
            self.longest_frame
        };
        (end - length).min(CHUNK as u64) as usize
    }

    /// What the factorizations of a frame of `length` bytes may take together.
    pub fn for_factors(&self, length: u64) -> u64 {
        let left = self
            .bound
            .saturating_sub(self.beside_factors(length, self.bound / ENCODER_SHARE));
        match self.is_folded() {
            true => left / (POINTER_SHARE + 1) * POINTER_SHARE,
            false => left,
        }
    }

    /// What a reference may take of that, so that the content has room too.
    pub fn for_reference(&self) -> u64 {
        self.for_factors(0) / 3 * 2
    }

    /// What the pointers of such a frame may take, if its factorizations take `factors` bytes. Half
    /// of what is spare stays for the codecs.
    pub fn for_pointers(&self, length: u64, factors: u64) -> u64 {
        let allowed = self.for_factors(length);
        allowed / POINTER_SHARE + allowed.saturating_sub(factors) / 2
    }

    /// What the codec of such a frame may do, beside `held` bytes of text and pointers.
    pub fn effort(&self, length: u64, held: u64) -> Effort {
        let beside = CheckedText::memory(length) + held.max(FlatText::MIN_MEMORY);
        Effort {
            level: self.options.level,
            memory: self
                .bound
                .saturating_sub(beside)
                .max(self.encoder_memory(length, 0)),
        }
    }

    /// The bound for restoring a frame while its input is still at hand.
    pub fn for_verifying(&self, length: u64) -> Option<u64> {
        (self.options.memory).map(|bound| bound - CheckedText::memory(length))
    }

    /// What a frame of `length` bytes takes at worst.
    fn for_any_text(&self, length: u64, encoder_share: u64) -> u64 {
        let mut factors = peak_memory(length, &self.options.factors);
        if self.is_folded() {
            if self.options.filter != Filter::None {
                factors = factors.max(
                    BYTES_A_BASE * length
                        + peak_memory(length.min(CHUNK as u64), &self.options.factors),
                );
            }
            factors += factors.div_ceil(POINTER_SHARE);
        }
        // When the frame is verified, its text takes the place of the tree.
        (factors.max(FlatText::MIN_MEMORY))
            .saturating_add(self.beside_factors(length, encoder_share))
    }

    fn beside_factors(&self, length: u64, encoder_share: u64) -> u64 {
        let share = if self.is_folded() { 0 } else { encoder_share };
        CheckedText::memory(length) + self.encoder_memory(length, share)
    }

    /// What the encoder takes of `share`, and more only if it cannot do with less.
    fn encoder_memory(&self, length: u64, share: u64) -> u64 {
        let (spec, level) = (self.options.spec(length), self.options.level);
        let takes = |level, memory| {
            let effort = Effort { level, memory };
            if !spec.folded {
                return exact::encoder_memory(spec, effort);
            }
            let text = TextCodec::choose(spec.encoder, length, effort).encoder_memory(level);
            let bases = bases::Model::choose(spec.encoder, level, length, memory).memory();
            // The filter and folding are done before the codecs start, and use their room.
            text.max(bases).max(Folder::MEMORY).max(SPLITTER_MEMORY)
        };
        takes(level, u64::MAX).min(share).max(takes(9, 0))
    }
}
