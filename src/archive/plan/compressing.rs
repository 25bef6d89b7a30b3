//! The memory plan for compressing.
//!
//! A frame goes on for as long as the factorization of one more chunk would fit, were all of it new.
//! Folded frames then keep only pointers while their codecs run, so those get the memory after it.

use std::num::NonZeroU64;
use std::ops::Range;

use super::bound::{BUFFERS, expect_room};
use super::restoring::{Limits, least_for_parts};
use crate::archive::CompressOptions;
use crate::archive::container::MAX_FRAME_LENGTH;
use crate::cst::MAX_TEXT_BYTES;
use crate::encode::choice::tries_two_foldings;
use crate::encode::fold::Folder;
use crate::encode::preset::LEVELS;
use crate::encode::{Effort, TextCodec, bases, exact};
use crate::factor::{
    self, Algorithm, Engine, FactorOptions, Room, Search, Sparing, TreeUse, peak_memory,
};
use crate::filter::{Filter, SPLITTER_MEMORY};
use crate::repack;
use crate::restore::FlatText;
use crate::text::{Backing, CheckedText};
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
/// The index of a reference may take one part in so many of what a bound has to spare.
const INDEX_SHARE: u64 = 16;
/// A tree gains less than longer frames do, where it leaves room only for shorter ones than this.
const SHORTEST_FRAME_FOR_TREE: u64 = 1 << 21;
/// A cache of a spooled kernel pays once the text is so many times as long.
const KERNEL_CACHED_FROM: u64 = 4;
/// Stands for no bound, and leaves room for sums.
const UNBOUNDED: u64 = 1 << 62;

pub(crate) struct Plan {
    pub options: CompressOptions,
    /// What is left of the bound beside buffers and the reference.
    bound: u64,
    /// The length up to which any input stays in one frame, if there is no reference.
    pub sure_length: u64,
    pub longest_frame: u64,
    /// What the index of the reference may take.
    pub for_index: u64,
    /// None unless streams are opened.
    pub for_opening: Option<repack::Budget>,
    /// The least for the codecs of any folded frame of a chunk or more. Working it out again for
    /// each chunk would slow the scan.
    least_for_codecs: u64,
}

impl CompressOptions {
    /// The length that is sure to fit in a frame: without a reference, an input that is no longer
    /// stays in one piece. A frame of repetitive input can be far longer.
    ///
    /// Fails with [`Error::MemoryBound`] if [`Self::memory`] is too small to work in.
    pub fn frame_length(&self) -> Result<u64> {
        Plan::new(self, ReferenceCost::default()).map(|plan| plan.sure_length)
    }
}

/// What a reference takes, in bytes.
#[derive(Default)]
pub(crate) struct ReferenceCost {
    pub reading: u64,
    /// From the least to the most that is of use.
    pub index: Range<u64>,
}

/// What a frame scans of the reference.
#[derive(Clone, Copy)]
pub(crate) enum SourceUse {
    None,
    All,
    /// The stretches that its input is related to.
    Followed,
}

/// What a part of a frame takes, in bytes.
#[derive(Clone, Copy, Default)]
pub(crate) struct PartCost {
    /// While it comes in.
    pub reading: u64,
    /// Until it is folded: without a tree if it can do so, and as its level asks.
    pub least: u64,
    pub wanted: u64,
    /// While the codecs read it.
    pub afterwards: u64,
    /// Its length as scanned, that of its kernel, and whether the kernel will lie in a temporary file.
    pub scanned: u64,
    pub kernel: u64,
    pub is_kernel_spooled: bool,
}

pub(crate) struct FrameCost {
    pub length: u64,
    pub layout: u64,
    pub text: PartCost,
    pub bases: PartCost,
}

impl FrameCost {
    fn with(&self, text: u64, bases: u64) -> u64 {
        text.saturating_add(bases).saturating_add(self.layout)
    }
}

/// What the stages of a part may take, in bytes.
#[derive(Clone, Copy, Default)]
pub(crate) struct PartBudget {
    pub matches: Room,
    /// For pages of the text that folding reads at random.
    pub cache: u64,
    /// For pages of a kernel that lies in a temporary file, if they are read often enough.
    pub kernel_cache: Option<u64>,
    /// For matches that wait to be folded.
    pub seeds: u64,
    pub pointers: u64,
    /// For those of a second folding without near copies, if that is to be tried.
    pub exact_pointers: Option<u64>,
    /// For coding samples while the caches and the pointers are still held.
    pub trials: u64,
}

pub(crate) struct Budgets {
    pub text: PartBudget,
    pub bases: PartBudget,
    pub codecs: CodecBudget,
}

pub(crate) struct CodecBudget {
    level: u8,
    /// What the codecs share with the parts' bytes and pointers, and what those bytes take.
    shared: u64,
    held: u64,
    least: u64,
}

impl CodecBudget {
    /// What each codec may do in its turn, beside pointers of so many bytes.
    pub fn beside(&self, pointers: u64) -> Effort {
        let beside = (self.held + pointers).max(FlatText::MIN_MEMORY);
        Effort {
            level: self.level,
            memory: self.shared.saturating_sub(beside).max(self.least),
        }
    }
}

impl Plan {
    pub fn new(options: &CompressOptions, reference: ReferenceCost) -> Result<Self> {
        if options.factors.symbol_width != SymbolWidth::U8 {
            return Err(Error::InvalidOptions("an archive's symbols are bytes"));
        }
        if !LEVELS.contains(&options.level) {
            return Err(Error::InvalidOptions("the level must be from 1 to 9"));
        }
        factor::check(&options.factors)?;
        let asked_for = options.frame_size.map_or(MAX_FRAME_LENGTH, NonZeroU64::get);
        let is_folded = options.spec(0).folded;
        if options.repack && !is_folded {
            return Err(Error::InvalidOptions(
                "exact factors are those of the bytes as given; repacking needs a folded archive",
            ));
        }
        let least_opening = options.repack.then(|| repack::Budget::new(0));
        let opening = |budget: Option<repack::Budget>| budget.map_or(0, repack::Budget::memory);
        let buffers = BUFFERS + reference.reading + reference.index.start + opening(least_opening);
        let bound = options.memory.unwrap_or(UNBOUNDED).min(UNBOUNDED);
        let mut plan = Self {
            options: *options,
            bound: bound.saturating_sub(buffers),
            sure_length: asked_for.min(match options.factors.engine {
                Engine::Cst => MAX_TEXT_BYTES,
                Engine::Trie => MAX_FRAME_LENGTH,
            }),
            longest_frame: asked_for.min(MAX_FRAME_LENGTH),
            for_index: reference.index.start,
            for_opening: None,
            least_for_codecs: 0,
        };
        plan.least_for_codecs = plan.encoder_memory(CHUNK as u64, 0);
        let (shortest, for_restoring) = match is_folded {
            true => (MIN_FOLDED_LENGTH, least_for_parts(plan.longest_frame)),
            false => (MIN_FRAME_LENGTH, 0),
        };
        let shortest = shortest.min(plan.sure_length);
        let first_text = least_opening.map_or(shortest, |budget| budget.reserve);
        let least = buffers + plan.for_any_text(first_text, 0).max(for_restoring);
        expect_room(least, bound)?;
        plan.for_opening = options.repack.then(|| repack::Budget::new(bound - least));
        plan.bound -= opening(plan.for_opening) - opening(least_opening);
        let denser = (reference.index.end - plan.for_index).min((bound - least) / INDEX_SHARE);
        (plan.for_index, plan.bound) = (plan.for_index + denser, plan.bound - denser);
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
        if !is_folded && !plan.text_search(false).scans() {
            plan.longest_frame = plan.sure_length;
        }
        Ok(plan)
    }

    pub fn is_folded(&self) -> bool {
        self.options.spec(0).folded
    }

    pub fn text_search(&self, is_rereadable: bool) -> Search {
        let options = self.options;
        let tree = match self.is_folded() && options.factors.kernel {
            true => options.encoder.tree_use(options.level),
            false => TreeUse::Always,
        };
        let backing = match tree {
            // With no tree to make room for, the new text stays where it is read most quickly.
            TreeUse::Never => Backing::Memory,
            _ if is_rereadable => Backing::Original,
            _ => Backing::TemporaryFile,
        };
        Search {
            tree,
            sparing: (options.encoder.sparing(options.level)).filter(|_| self.is_folded()),
            ..Search::exact(options.factors, backing)
        }
    }

    pub fn bases_search(&self, has_sources: bool) -> Search {
        let for_text = self.text_search(false).tree;
        Search {
            options: FactorOptions {
                algorithm: Algorithm::Lz77,
                ..self.options.factors
            },
            // A few variants are all that a genome adds, and the tree finds their cheapest sources.
            tree: match for_text {
                TreeUse::Never => TreeUse::Never,
                TreeUse::WhereItPays | TreeUse::Always => TreeUse::Always,
            },
            // The second step would have to scan all the sources again.
            sparing: (for_text == TreeUse::WhereItPays && !has_sources).then_some(Sparing::Bases),
            alphabet_size: Some(4),
            // No file has the bases alone, and their tree leaves room for them.
            backing: Backing::Memory,
        }
    }

    pub fn bases_model(&self, length: u64, budgets: &Budgets) -> bases::Model {
        let Effort { level, memory } = budgets.codecs.beside(0);
        bases::Model::choose(self.options.encoder, level, length, memory)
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
    fn for_factors(&self, length: u64) -> u64 {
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

    /// Whether a frame may take another chunk, with which it would have this cost at worst.
    pub fn has_room(&self, cost: &FrameCost, sources: SourceUse) -> bool {
        let FrameCost { text, bases, .. } = cost;
        let is_tight = self.is_folded() && self.sure_length < SHORTEST_FRAME_FOR_TREE;
        let needed = match sources {
            // Within this length, bases do without their tree rather than be cut.
            SourceUse::None if cost.length < self.sure_length => text.reading + bases.reading,
            SourceUse::None | SourceUse::Followed if !is_tight => {
                cost.with(text.wanted, bases.wanted)
            }
            // Another frame would have to scan all of the reference again.
            _ => cost.with(text.least, bases.least),
        };
        needed <= self.for_factors(cost.length + CHUNK as u64)
    }

    /// Every budget of a complete frame. Its parts are factorized one after the other, and each
    /// gets a tree if there is room for it, the text first.
    pub fn budgets(&self, cost: &FrameCost) -> Budgets {
        let (length, room) = (cost.length, self.for_factors(cost.length));
        let pick = |part: PartCost, has_tree| if has_tree { part.wanted } else { part.least };
        let text_has_tree =
            !self.is_folded() || cost.with(cost.text.wanted, cost.bases.least) <= room;
        let text = pick(cost.text, text_has_tree);
        let bases_have_tree = cost.with(text, cost.bases.wanted) <= room;
        let bases = pick(cost.bases, bases_have_tree);
        let spare = room.saturating_sub(cost.with(text, bases));
        // The other half of what is spare stays for the codecs.
        let pointers = (room / POINTER_SHARE + spare / 2) / 2;
        let (text_matches, held) = match self.is_folded() {
            true => (
                text + spare / 4,
                cost.with(cost.text.afterwards, cost.bases.afterwards),
            ),
            // An exact encoder runs beside the passes. Where the whole tree is sure to fit, it gets
            // the same room with a kernel or without.
            false if length <= self.sure_length => {
                (room, peak_memory(length, &self.options.factors))
            }
            false => (room, text),
        };
        let codecs = CodecBudget {
            level: self.options.level,
            shared: self.bound.saturating_sub(CheckedText::memory(length)),
            held,
            least: self.least_for_encoder(length),
        };
        let (effort, caches) = (codecs.beside(0), spare / 4);
        // Sources are leftmost occurrences, and so mostly in the kernel.
        let useful_caches = caches.min(cost.text.kernel);
        let is_read_often = cost.text.kernel <= cost.text.scanned / KERNEL_CACHED_FROM;
        let kernel_cache =
            (cost.text.is_kernel_spooled && is_read_often).then_some(useful_caches / 2);
        let exact_pointers =
            tries_two_foldings(self.options.encoder, effort).then_some(pointers / 2);
        Budgets {
            text: PartBudget {
                matches: Room {
                    memory: text_matches,
                    allows_tree: text_has_tree,
                },
                cache: useful_caches - kernel_cache.unwrap_or(0),
                kernel_cache,
                seeds: 0,
                pointers: pointers - exact_pointers.unwrap_or(0),
                exact_pointers,
                trials: effort.memory.saturating_sub(caches + pointers),
            },
            bases: PartBudget {
                matches: Room {
                    memory: bases + spare / 2,
                    allows_tree: bases_have_tree,
                },
                seeds: pointers / 4,
                pointers: pointers / 4 * 3,
                ..PartBudget::default()
            },
            codecs,
        }
    }

    /// The bound for restoring a frame while its input is still at hand.
    pub fn for_verifying(&self, length: u64) -> Limits {
        Limits {
            memory: (self.options.memory)
                .map(|bound| bound - CheckedText::memory(length) - self.for_index),
            output: None,
        }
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
        let encoder = match self.is_folded() {
            true => self.least_for_encoder(length),
            false => self.encoder_memory(length, encoder_share),
        };
        CheckedText::memory(length) + encoder
    }

    fn least_for_encoder(&self, length: u64) -> u64 {
        match self.is_folded() && length >= CHUNK as u64 {
            true => self.least_for_codecs,
            false => self.encoder_memory(length, 0),
        }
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::EncoderKind;

    #[test]
    fn from_a_chunk_on_the_least_for_the_codecs_stays_the_same() {
        for encoder in [EncoderKind::Zstd, EncoderKind::Auto, EncoderKind::Cm] {
            let options = CompressOptions {
                encoder,
                ..CompressOptions::default()
            };
            let plan = Plan::new(&options, ReferenceCost::default()).unwrap();
            for length in (0..30).map(|doublings| (CHUNK as u64) << doublings) {
                assert_eq!(
                    plan.encoder_memory(length, 0),
                    plan.least_for_codecs,
                    "{length}"
                );
            }
        }
    }
}
