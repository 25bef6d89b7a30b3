//! A group: streams, or a part of one, that are opened and packed again on their own.

use std::ops::Range;

use super::deflate::{Block, Token};

/// The most bytes between two gzip members that are left out of the text, so that the text of a
/// bgzip file is in one piece.
pub(super) const LONGEST_SEAM: usize = 64;

/// What a group has of one stream.
pub(super) struct Span {
    /// From the byte of its first bit to the last byte that it completes.
    pub packed: Range<usize>,
    /// How many bits of its first byte precede it.
    pub lead_bits: u32,
    /// Whether it completes its last byte with zeros.
    pub is_padded: bool,
    /// How many packed bytes just before it are left out of the text.
    pub seam: usize,
    pub text: Range<usize>,
    pub blocks: Vec<Block>,
}

impl Span {
    pub fn memory(&self) -> usize {
        let tokens = |block: &Block| block.tokens.len() * size_of::<Token>();
        (self
            .blocks
            .iter()
            .map(|block| Block::MEMORY + tokens(block)))
        .sum()
    }
}

#[derive(Default)]
pub(super) struct Group {
    /// A stretch of the input. What lies before the first span and after the last stays as it is.
    pub packed: Vec<u8>,
    /// How many of those bytes went out before, when a frame ended within a token or a header.
    pub written: usize,
    /// The history, and then the text of the spans with the gaps between them.
    pub text: Vec<u8>,
    /// How much text of the first span's stream precedes it, up to a window.
    pub history: usize,
    pub spans: Vec<Span>,
    /// Whether a stream goes on after the bytes that follow the last span.
    pub is_interrupted: bool,
}

impl Group {
    /// The packed bytes that the text stands for. It is empty, at the end, if there is no span.
    pub fn opened(&self) -> Range<usize> {
        match (self.spans.first(), self.spans.last()) {
            (Some(first), Some(last)) => {
                (first.packed.start - first.seam).max(self.written)
                    ..last.packed.end.max(self.written)
            }
            _ => self.packed.len()..self.packed.len(),
        }
    }

    /// The bytes between a span and the one before it, unless they are its seam.
    pub fn gap_before(&self, index: usize) -> &[u8] {
        match index.checked_sub(1) {
            Some(last) => &self.text[self.spans[last].text.end..self.spans[index].text.start],
            None => &[],
        }
    }

    /// A span's history and text, and where the text starts in that.
    pub fn text_of(&self, index: usize) -> (&[u8], usize) {
        let history = if index == 0 { self.history } else { 0 };
        let text = &self.spans[index].text;
        (&self.text[text.start - history..text.end], history)
    }

    pub fn memory(&self) -> usize {
        self.packed.len() + self.text.len() + self.spans.iter().map(Span::memory).sum::<usize>()
    }
}
