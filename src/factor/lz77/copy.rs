//! `str_depth` of one witness: the common prefix of a factor's suffix and an earlier one.
//!
//! The factor's own leaves are in the window, so only the source is followed by ψ. The two start
//! as neighbours and drift apart as their common prefix gets shorter. While they are close, the
//! window tells ψ. Once they are far apart, the sampled depths tell the rest. Only the few steps in
//! between search the wavelet tree.
//!
//! If the copy goes on for long, the source's text position is looked up, and the rest is compared
//! in bulk: in the text where that is at hand, and else in letters extracted from ψ.

use std::ops::Range;

use crate::cst::{Depths, LeafRank, Letter, Position, Psi, SuffixTree, Vicinity, Window};
use crate::succinct::Index;
use crate::sys::Pages;
use crate::text::common_prefix;
use crate::{Context, Phase, Result, SymbolWidth, Text};

/// Looking up a position costs about as much as this many ψ steps that the window tells, or that
/// search the wavelet tree.
const NEAR_STEPS_BEFORE_LOCATING: usize = 4096;
const FAR_STEPS_BEFORE_LOCATING: usize = 48;
/// Distances between samples that are compared at once, at first and at most.
const FIRST_STRIDES: usize = 4;
const MOST_STRIDES: usize = 128;

/// A copy that is being matched.
#[derive(Clone, Copy, Default)]
pub(super) struct Cursor {
    /// The offset in the window of the next letter.
    pub offset: usize,
    /// The leaf of the source's next letter.
    pub source: LeafRank,
}

impl Cursor {
    /// Takes the steps that the window tells, up to an offset before its last.
    #[inline(always)]
    pub fn advance_near<W: Index>(&mut self, psi: &Psi, window: &Window<W, Vicinity>, end: usize) {
        let Self {
            mut offset,
            mut source,
        } = *self;
        let (leaves, vicinities) = (&window.leaves[..=end], &window.details[..end]);
        while offset < end {
            let own = [leaves[offset].get(), leaves[offset + 1].get()];
            let Some(next) = psi.next_near(source, own, vicinities[offset]) else {
                break;
            };
            (offset, source) = (offset + 1, next);
        }
        *self = Self { offset, source };
    }

    /// The next letter, if both sides have it.
    #[inline(always)]
    pub fn shared_letter(self, psi: &Psi, own: LeafRank) -> Option<Letter> {
        psi.head(own)
            .filter(|&letter| psi.leaves_starting_with(letter).contains(&self.source))
    }
}

pub(super) struct Comparer<'a, W> {
    psi: &'a Psi,
    depths: &'a Depths,
    context: &'a Context<'a>,
    symbols: Symbols<'a, W>,
    /// Where the last long copy ended. A copy that starts within it reaches at least as far.
    known_end: usize,
}

/// Where the two sides of a comparison come from, with a buffer for each.
enum Symbols<'a, W> {
    Read {
        text: &'a dyn Text,
        width: SymbolWidth,
        bytes: [Pages<u8>; 2],
    },
    Extracted {
        leaves: Pages<W>,
        letters: [Pages<Letter>; 2],
    },
}

impl<'a, W: Index> Comparer<'a, W> {
    pub fn new(
        tree: &'a SuffixTree,
        text: Option<&'a dyn Text>,
        width: SymbolWidth,
        context: &'a Context,
    ) -> Result<Self> {
        let (psi, depths) = (tree.psi(), tree.depths());
        let room = psi
            .text_len()
            .min((MOST_STRIDES + 1) * psi.tuning().sample_stride);
        let bytes = || Pages::zeroed(room * width.bytes());
        let symbols = match text {
            Some(text) => Symbols::Read {
                text,
                width,
                bytes: [bytes()?, bytes()?],
            },
            None => Symbols::Extracted {
                leaves: Pages::zeroed(room)?,
                letters: [Pages::zeroed(room)?, Pages::zeroed(room)?],
            },
        };
        Ok(Self {
            psi,
            depths,
            context,
            symbols,
            known_end: 0,
        })
    }

    /// The length of the copy at `offset`, given the leaf of a longest earlier match. The copies
    /// must be asked for in text order.
    #[inline(always)]
    pub fn copied(
        &mut self,
        window: &Window<W, Vicinity>,
        offset: usize,
        source: LeafRank,
    ) -> Result<usize> {
        let end = (offset + NEAR_STEPS_BEFORE_LOCATING).min(window.leaves.len() - 1);
        let mut cursor = Cursor { offset, source };
        for _ in 0..FAR_STEPS_BEFORE_LOCATING {
            cursor.advance_near(self.psi, window, end);
            let (own, len) = (window.leaves[cursor.offset].get(), cursor.offset - offset);
            if cursor.shared_letter(self.psi, own).is_none() {
                return Ok(len);
            }
            if let Some(rest) = self.depths.common_prefix(own, cursor.source) {
                return Ok(len + rest);
            }
            if cursor.offset == end {
                break;
            }
            cursor = Cursor {
                offset: cursor.offset + 1,
                source: self.psi.next(cursor.source),
            };
        }
        let start = window.positions.start + offset;
        self.compare_in_bulk(
            start,
            cursor.offset - offset,
            self.psi.locate(cursor.source),
        )
    }

    /// The length of the copy at `start`, whose first `len` letters match those before `source`.
    fn compare_in_bulk(
        &mut self,
        start: usize,
        len: usize,
        Position(source): Position,
    ) -> Result<usize> {
        let (text_len, stride) = (self.psi.text_len(), self.psi.tuning().sample_stride);
        let distance = start + len - source;
        let mut end = self.known_end.max(start + len);
        while end < text_len {
            // About as much again as has matched, so that at most half is wasted.
            let strides = ((end - start) / stride).clamp(FIRST_STRIDES, MOST_STRIDES);
            let part = end..text_len.min(end + strides * stride);
            end += self.common_prefix(part.clone(), distance)?;
            if end < part.end {
                break;
            }
            self.context
                .report(Phase::Witnesses, start as u64, text_len as u64)?;
        }
        self.known_end = end;
        Ok(end - start)
    }

    /// How many symbols at the start of `part` equal those `distance` before them.
    fn common_prefix(&mut self, part: Range<usize>, distance: usize) -> Result<usize> {
        let starts = [part.start, part.start - distance];
        Ok(match &mut self.symbols {
            Symbols::Read { text, width, bytes } => {
                let len = part.len() * width.bytes();
                for (bytes, start) in bytes.iter_mut().zip(starts) {
                    text.read_at((start * width.bytes()) as u64, &mut bytes[..len])?;
                }
                common_prefix(&bytes[0][..len], &bytes[1][..len]) / width.bytes()
            }
            Symbols::Extracted { leaves, letters } => {
                let [own, source] = std::array::from_fn(|side| {
                    let start = starts[side];
                    let positions = self.psi.widen_to_samples(start..start + part.len());
                    self.psi.walk(positions.clone(), leaves, &mut letters[side]);
                    start - positions.start..start - positions.start + part.len()
                });
                common_prefix(&letters[0][own], &letters[1][source])
            }
        })
    }
}
