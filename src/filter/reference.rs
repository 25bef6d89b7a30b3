//! Taking a reference apart into the bases and the text that precede a frame's own.
//!
//! A decoder does this too, so unlike the splitter's guesses the rule is part of the format. It
//! need not be reversible.

use std::ops::Range;

use super::letters::{LineBreak, count, is_base, is_letter, is_nucleotide, span, spell_plainly};
use crate::sys::cpu::tuned;
use crate::{Result, Text};

/// A longer line is judged in pieces of this length.
const PIECE: usize = 1 << 12;

/// This many bases make a sequence even without a header.
const UNMISTAKABLE: usize = 32;

/// The start of a piece, with all that the rule carries over to it.
#[derive(Clone, Copy, Default)]
pub(super) struct Place {
    pub offset: u64,
    is_in_record: bool,
}

/// Some pieces in a row, taken apart.
#[derive(Default)]
pub(super) struct Window {
    input: Vec<u8>,
    pub text: Vec<u8>,
    pub bases: Vec<u8>,
}

impl Window {
    /// The most that a window of `length` bytes allocates.
    pub fn memory(length: u64) -> u64 {
        5 * (length + PIECE as u64)
    }

    /// Takes apart the pieces that start within `length` bytes of `place`, and returns their end.
    pub fn split(&mut self, reference: &dyn Text, place: Place, length: u64) -> Result<Place> {
        self.split_and_show(reference, place, length, |_, _| Ok(()))
    }

    /// Also calls `visit` with each piece, and whether that is of a sequence.
    pub fn split_and_show(
        &mut self,
        reference: &dyn Text,
        mut place: Place,
        length: u64,
        mut visit: impl FnMut(&[u8], bool) -> Result<()>,
    ) -> Result<Place> {
        let size = (reference.size() - place.offset).min(length + PIECE as u64);
        self.input.resize(size as usize, 0);
        reference.read_at(place.offset, &mut self.input)?;
        self.text.clear();
        self.bases.clear();
        let (input, mut start) = (&self.input, 0);
        while start < size.min(length) as usize {
            let piece = &input[start..input.len().min(start + PIECE)];
            let piece = memchr::memchr(b'\n', piece).map_or(piece, |end| &piece[..=end]);
            start += piece.len();
            let next = input.get(start).copied();
            let dropped = tuned!(split_piece(
                piece,
                next,
                &mut place.is_in_record,
                &mut self.bases
            ));
            let dropped = if dropped.is_empty() { 0..0 } else { dropped };
            visit(piece, dropped.len() == piece.len() && is_letter(piece[0]))?;
            self.text.extend(&piece[..dropped.start]);
            self.text.extend(&piece[dropped.end..]);
        }
        spell_plainly(&mut self.bases);
        place.offset += start as u64;
        Ok(place)
    }
}

/// Appends the bases of a piece that `next` follows, and returns which of its bytes are not text.
#[inline(always)]
fn split_piece(
    piece: &[u8],
    next: Option<u8>,
    is_in_record: &mut bool,
    bases: &mut Vec<u8>,
) -> Range<usize> {
    let break_length = LineBreak::at_end_of(piece).map_or(0, |found| found.bytes().len());
    let line = &piece[..piece.len() - break_length];
    let (nothing, all) = (0..0, 0..piece.len());
    let carriage_return = line.len()..piece.len() - 1;
    if line.len() == PIECE && line[1..] == line[..PIECE - 1] {
        return all;
    }
    if line.is_empty() {
        return nothing;
    }
    if span(line, is_base) == line.len() && (*is_in_record || line.len() >= UNMISTAKABLE) {
        // The common case, which the rest would only come to more slowly.
        *is_in_record = true;
        bases.extend_from_slice(line);
        return all;
    }
    if span(line, is_letter) < line.len() {
        *is_in_record = line[0] == b'>';
        return if *is_in_record {
            carriage_return
        } else {
            nothing
        };
    }
    let base_count = count(line, is_base);
    let is_dna = 4 * count(line, is_nucleotide) >= 3 * line.len();
    *is_in_record |= is_dna && base_count >= UNMISTAKABLE;
    match (*is_in_record, is_dna) {
        (false, _) => nothing,
        (true, false) if next.is_some_and(is_letter) => line.len()..piece.len(),
        (true, false) => carriage_return,
        (true, true) => {
            bases.extend(line.iter().filter(|&&byte| is_base(byte)));
            all
        }
    }
}
