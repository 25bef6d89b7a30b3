//! The layout of a split reference, which precedes a frame's own.
//!
//! It is only copied from, and never followed. So the rule need not describe the reference. It only
//! has to give the bytes that the planner would, where sequences are of the usual kinds. A decoder
//! needs it too, so unlike the planner it is part of the format.

use std::io::Write;

use super::layout::{Instruction, LayoutWriter, Then};
use super::letters::{LineBreak, is_among, is_base, span};
use super::parts::Parts;
use super::reference::{Place, Window};
use crate::text::Spool;
use crate::{Context, Phase, Result, Text};

/// What a reference's layout holds in memory. The rest goes to a temporary file.
pub(crate) const REFERENCE_LAYOUT_MEMORY: u64 = Spool::MEMORY as u64;

const WINDOW: u64 = 1 << 16;
/// A block ends after the piece that brings it to this size.
const BLOCK_SIZE: usize = 1 << 18;
/// After ragged lines, this many of one length make it the width again.
const STEADY_LINES: u64 = 8;
/// So many other pieces after a sequence get an instruction.
const LINES_AFTER_SEQUENCE: u64 = 4;

pub(crate) fn reference_layout(reference: &dyn Text, context: &Context) -> Result<Spool> {
    let (mut rule, mut out) = (Rule::default(), Blocks(Spool::default()));
    let (mut window, mut place) = (Window::default(), Place::default());
    while place.offset < reference.size() {
        context.report(Phase::Read, place.offset, reference.size())?;
        place = window.split_and_show(reference, place, WINDOW, |piece, is_sequence| {
            match is_sequence {
                true => rule.take_sequence(piece),
                false => rule.take_other(),
            }
            match rule.layout.len() >= BLOCK_SIZE {
                true => rule.layout.end_block(&mut out),
                false => Ok(()),
            }
        })?;
    }
    if rule.is_in_sequence() {
        rule.write_bases(Then::Break);
    }
    rule.layout.end_block(&mut out).map(|()| out.0)
}

struct Blocks(Spool);

impl Parts for Blocks {
    fn text(&mut self, _: u64, _: &[u8]) -> Result<()> {
        Ok(())
    }

    fn layout(&mut self, bytes: &[u8]) -> Result<()> {
        Ok(self.0.write_all(bytes)?)
    }
}

#[derive(Default)]
struct Rule {
    layout: LayoutWriter,
    /// The letters that no instruction stands for yet: `count` times `letter`, or as many bases.
    letter: Option<u8>,
    count: u64,
    is_lower_case: bool,
    /// How many more pieces get an instruction, though they are no sequence.
    lines_left: u64,
    column: u64,
    has_line_ended: bool,
    is_later_line: bool,
    width: u64,
    is_ragged: bool,
    previous_line: u64,
    equal_lines: u64,
}

impl Rule {
    fn is_in_sequence(&self) -> bool {
        self.lines_left == LINES_AFTER_SEQUENCE
    }

    fn take_sequence(&mut self, piece: &[u8]) {
        if self.has_line_ended {
            self.start_later_line();
        }
        let break_length = LineBreak::at_end_of(piece).map_or(0, |found| found.bytes().len());
        let mut letters = &piece[..piece.len() - break_length];
        (self.has_line_ended, self.lines_left) = (break_length > 0, LINES_AFTER_SEQUENCE);
        self.column += letters.len() as u64;
        while let Some(&first) = letters.first() {
            let letter = Some(first).filter(|&first| !is_base(first));
            let count = match letter {
                Some(_) => span(letters, |byte| byte == first),
                None => {
                    if first.is_ascii_lowercase() != self.is_lower_case {
                        self.write_bases(Then::SwitchCase);
                        self.is_lower_case ^= true;
                    }
                    let alphabet = b"ACGTU".map(|base| base | first & 0x20);
                    span(letters, |byte| is_among(byte, &alphabet))
                }
            };
            if letter != self.letter {
                self.write_letters();
            }
            (self.letter, self.count) = (letter, self.count + count as u64);
            letters = &letters[count..];
        }
    }

    fn start_later_line(&mut self) {
        let length = std::mem::take(&mut self.column);
        let was_later_line = std::mem::replace(&mut self.is_later_line, true);
        if length == self.width {
            return;
        }
        let is_equal = std::mem::replace(&mut self.previous_line, length) == length;
        self.equal_lines = if is_equal { self.equal_lines + 1 } else { 1 };
        self.is_ragged = (self.is_ragged || was_later_line) && self.equal_lines < STEADY_LINES;
        if self.is_ragged {
            self.width = 0;
            self.write_bases(Then::Break);
        } else {
            (self.width, self.equal_lines) = (length, 0);
        }
    }

    fn take_other(&mut self) {
        if self.is_in_sequence() {
            self.write_bases(Then::BreakAndLine);
        } else if self.lines_left > 0 {
            self.layout.write(Instruction::Line);
        }
        self.lines_left = self.lines_left.saturating_sub(1);
        (self.column, self.has_line_ended, self.is_later_line) = (0, false, false);
    }

    fn write_letters(&mut self) {
        let (count, then) = (std::mem::take(&mut self.count), Then::Nothing);
        match self.letter.take() {
            _ if count == 0 => {}
            Some(letter) => self.layout.write(Instruction::Run { letter, count }),
            None => self.layout.write(Instruction::Bases { count, then }),
        }
    }

    fn write_bases(&mut self, then: Then) {
        if self.letter.is_some() {
            self.write_letters();
        }
        let count = std::mem::take(&mut self.count);
        self.layout.write(Instruction::Bases { count, then });
    }
}
