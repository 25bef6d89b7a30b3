//! The model of one group. Each method serves both directions: it is given what is known when
//! writing, and returns what was coded.

use super::header::HeaderModel;
use super::tokens::TokenModel;
use crate::encode::model::coder::BitCoder;
use crate::encode::model::counter::{BitTree, Counter, Numbers};
use crate::repack::deflate::{Block, Coding};
use crate::repack::group::LONGEST_SEAM;
use crate::repack::packer::{Guesser, PackerId};
use crate::sys::TryGrow;
use crate::{Error, Result};

/// How a group's first span goes on from what came before.
#[derive(Clone, Copy, Default)]
pub(super) struct Lead {
    /// The bits of its first byte that belong to what came before, and their number.
    pub bits: (usize, u32),
    /// How many of its bytes an earlier frame has.
    pub skipped: u64,
    pub is_within_block: bool,
}

/// What precedes the blocks of a span.
#[derive(Default)]
pub(super) struct SpanStart {
    /// Packed bytes before the span that the text has too.
    pub gap: u64,
    /// Packed bytes before the span that the text lacks.
    pub seam: Vec<u8>,
    pub text_length: u64,
    pub packer: PackerId,
}

/// A number that is often the same as the last time.
#[derive(Clone)]
struct Repeating {
    last: u64,
    changes: Counter,
    values: Numbers,
}

impl Repeating {
    fn new() -> Self {
        Self {
            last: 0,
            changes: Counter::default(),
            values: Numbers::new(3),
        }
    }

    fn code(&mut self, coder: &mut impl BitCoder, value: u64) -> u64 {
        if self.changes.code(coder, value != self.last) {
            self.last = self.values.code_count(coder, value);
        }
        self.last
    }
}

#[derive(Clone)]
pub(super) struct Model {
    tokens: TokenModel,
    header: HeaderModel,
    gap: Repeating,
    seam_length: Repeating,
    last_seam: [u8; LONGEST_SEAM],
    seam_changes: [Counter; LONGEST_SEAM],
    text_length: Repeating,
    packer: Repeating,
    /// By the kind of the block before.
    kind: [BitTree; 3],
    last_kind: usize,
    /// These three are by the block's kind.
    takes_the_rest: [Counter; 3],
    is_empty: [Counter; 3],
    size: [Repeating; 3],
    /// By whether the span's text is used up.
    is_last: [Counter; 2],
    /// By whether the block is the stream's last.
    ends_span: [Counter; 2],
    has_end: Counter,
    pub is_padded: Counter,
    pub ends_group: Counter,
}

/// Where a block is, and what is known of it.
pub(super) struct Place<'a> {
    /// The history and the span.
    pub text: &'a [u8],
    pub position: usize,
    pub has_start: bool,
    /// When writing: the block, and whether it ends the span.
    pub known: Option<(&'a Block, bool)>,
}

impl Model {
    pub fn new() -> Self {
        Self {
            tokens: TokenModel::new(),
            header: HeaderModel::new(),
            gap: Repeating::new(),
            seam_length: Repeating::new(),
            last_seam: [0; _],
            seam_changes: [Counter::default(); _],
            text_length: Repeating::new(),
            packer: Repeating::new(),
            kind: std::array::from_fn(|_| BitTree::new(2)),
            last_kind: 0,
            takes_the_rest: Default::default(),
            is_empty: Default::default(),
            size: std::array::from_fn(|_| Repeating::new()),
            is_last: Default::default(),
            ends_span: Default::default(),
            has_end: Counter::default(),
            is_padded: Counter::default(),
            ends_group: Counter::default(),
        }
    }

    pub fn code_lead(coder: &mut impl BitCoder, lead: Lead) -> Lead {
        let count = coder.code_plain(lead.bits.1.into(), 3) as u32;
        let bits = (coder.code_plain(lead.bits.0 as u64, count) as usize, count);
        let skips = coder.code_plain((lead.skipped > 0).into(), 1) as u32;
        Lead {
            bits,
            skipped: coder.code_plain(lead.skipped, 17 * skips),
            is_within_block: coder.code_plain(lead.is_within_block.into(), 1) == 1,
        }
    }

    pub fn code_start(
        &mut self,
        coder: &mut impl BitCoder,
        known: &SpanStart,
    ) -> Result<SpanStart> {
        let gap = self.gap.code(coder, known.gap);
        let length = self.seam_length.code(coder, known.seam.len() as u64);
        let rule = "too many bytes lie between two repacked streams";
        let length = Error::expect_in(length, 0..=LONGEST_SEAM as u64, rule)? as usize;
        for (index, byte) in self.last_seam[..length].iter_mut().enumerate() {
            let given = known.seam.get(index).copied().unwrap_or(0);
            if self.seam_changes[index].code(coder, given != *byte) {
                *byte = coder.code_plain(given.into(), 8) as u8;
            }
        }
        Ok(SpanStart {
            gap,
            seam: self.last_seam[..length].to_vec(),
            text_length: self.text_length.code(coder, known.text_length),
            packer: PackerId::new(self.packer.code(coder, known.packer.number()))
                .ok_or(Error::Damaged("a repacked stream names an unknown packer"))?,
        })
    }

    /// Returns the block and whether it ends the span. `on_miss` gets the position of each token
    /// that was not guessed.
    pub fn code_block(
        &mut self,
        coder: &mut impl BitCoder,
        guesser: &mut Guesser,
        place: Place,
        mut on_miss: impl FnMut(usize),
    ) -> Result<(Block, bool)> {
        let (text, start) = (place.text, place.position);
        let known = place.known.map(|(block, _)| block);
        let (kind, size) = self.code_kind_and_size(coder, &place)?;
        let (mut position, mut tokens) = (start, Vec::new());
        let coding = if kind == 0 {
            let rest = (text.len() - start) as u64;
            let rule = "a stored block of a repacked stream is too long";
            let length = Error::expect_in(size.unwrap_or(rest), 0..=rest.min(0xffff), rule)?;
            position += length as usize;
            Coding::Stored(length as u16)
        } else {
            guesser.begin_block(text, start);
            while position < text.len() && size != Some(tokens.len() as u64) {
                let given = known.map(|block| block.tokens[tokens.len()]);
                let token = (self.tokens).code(coder, guesser, (text, position), given)?;
                if self.tokens.has_missed() {
                    on_miss(position);
                }
                tokens.try_push(token)?;
                position += token.length();
            }
            let header = known.and_then(|block| match &block.coding {
                Coding::Dynamic(header) => Some(&**header),
                _ => None,
            });
            match kind {
                1 => Coding::Fixed,
                _ => Coding::Dynamic(
                    self.header
                        .code(coder, &tokens, &text[start..], header)?
                        .into(),
                ),
            }
        };
        let is_at_end = position == text.len();
        let is_last = known.is_some_and(|block| block.is_last);
        let is_last = self.is_last[usize::from(is_at_end)].code(coder, is_last);
        let ends_span = place.known.is_some_and(|(_, ends_span)| ends_span);
        let ends_span = is_at_end && self.ends_span[usize::from(is_last)].code(coder, ends_span);
        let has_end = known.is_some_and(|block| block.has_end);
        let block = Block {
            coding,
            is_last,
            has_start: place.has_start,
            has_end: !ends_span || self.has_end.code(coder, has_end),
            tokens,
        };
        Ok((block, ends_span))
    }

    /// The kind is as deflate numbers it. The size counts the bytes of a stored block, and the
    /// tokens of another. It is None for a block that takes the rest of the span's text.
    fn code_kind_and_size(
        &mut self,
        coder: &mut impl BitCoder,
        place: &Place,
    ) -> Result<(usize, Option<u64>)> {
        let known = place.known.map(|(block, _)| block);
        let (kind, size) = known.map_or((0, 0), |block| match block.coding {
            Coding::Stored(length) => (0, length.into()),
            Coding::Fixed => (1, block.tokens.len() as u64),
            Coding::Dynamic(_) => (2, block.tokens.len() as u64),
        });
        let kind = self.kind[self.last_kind].code(coder, kind);
        let rule = "a block of a repacked stream has an impossible kind";
        let kind = Error::expect_in(kind, u64::from(!place.has_start)..=2, rule)? as usize;
        self.last_kind = kind;
        let rest = place.text.len() - place.position;
        let takes_the_rest = known.is_some_and(|block| block.text_length() == rest);
        let size = if self.takes_the_rest[kind].code(coder, takes_the_rest) {
            None
        } else if self.is_empty[kind].code(coder, size == 0) {
            Some(0)
        } else {
            Some(self.size[kind].code(coder, size))
        };
        Ok((kind, size))
    }
}
