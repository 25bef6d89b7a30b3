//! The layout's instructions, and how they are stored.
//!
//! A block holds its instructions' first bytes apart from their other bytes, so that a codec that
//! counts single bytes does not mix the two up.

use std::ops::Range;

use super::cursor::Cursor;
use super::letters::is_letter;
use super::parts::Parts;
use crate::{Error, Result, Text};

/// The most text that a line instruction takes, with its line feed.
pub(super) const LONGEST_LINE: usize = 1 << 14;

/// The size from which a block is ended.
pub(super) const BLOCK_SIZE: usize = 1 << 18;

/// First bytes below this are the number of bases in a line.
const SHORT_LINES: u8 = 0x80;

/// One step of joining. Bases, runs and wrapped lines are broken into lines of the current width.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Instruction {
    Bases {
        count: u64,
        then: Then,
    },
    Run {
        letter: u8,
        count: u64,
    },
    Text {
        count: u64,
    },
    /// `count` bytes that go round and round `pattern`.
    Periodic {
        pattern: Vec<u8>,
        count: u64,
    },
    /// The text up to its next line feed, and a line break.
    Line,
    WrappedLine,
    /// 0 means that lines are never broken.
    Width(u64),
    SwitchLineBreak,
    SwitchRna,
}

/// What follows some bases, which is too common to take an instruction of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Then {
    Nothing,
    Break,
    BreakAndLine,
    SwitchCase,
}

const THENS: [Then; 4] = [
    Then::Nothing,
    Then::Break,
    Then::BreakAndLine,
    Then::SwitchCase,
];

#[derive(Default)]
pub(super) struct LayoutWriter {
    codes: Vec<u8>,
    operands: Vec<u8>,
}

impl LayoutWriter {
    pub fn write(&mut self, instruction: Instruction) {
        match instruction {
            Instruction::Bases {
                count,
                then: Then::Break,
            } if count < SHORT_LINES.into() => {
                self.codes.push(count as u8);
            }
            Instruction::Bases { count, then } => self.counted(0x8 + then as u8, count),
            Instruction::Run { letter, count } => {
                self.counted(0xc, count);
                self.operands.push(letter);
            }
            Instruction::Text { count } => self.counted(0xd, count),
            Instruction::Periodic { pattern, count } => {
                self.counted(0xe, count);
                self.operands.push((pattern.len() - 1) as u8);
                self.operands.extend(pattern);
            }
            Instruction::Line => self.codes.push(0xf0),
            Instruction::WrappedLine => self.codes.push(0xf1),
            Instruction::Width(width) => {
                self.codes.push(0xf2);
                push_varint(&mut self.operands, width);
            }
            Instruction::SwitchLineBreak => self.codes.push(0xf3),
            Instruction::SwitchRna => self.codes.push(0xf4),
        }
    }

    fn counted(&mut self, kind: u8, count: u64) {
        self.codes.push(kind << 4 | (count % 16) as u8);
        push_varint(&mut self.operands, count / 16);
    }

    /// The size of the block so far.
    pub fn len(&self) -> usize {
        self.codes.len() + self.operands.len()
    }

    pub fn is_full(&self) -> bool {
        self.len() >= BLOCK_SIZE
    }

    pub fn end_block(&mut self, parts: &mut impl Parts) -> Result<()> {
        if self.codes.is_empty() {
            return Ok(());
        }
        let mut sizes = Vec::new();
        push_varint(&mut sizes, self.codes.len() as u64);
        push_varint(&mut sizes, self.operands.len() as u64);
        for column in [&mut sizes, &mut self.codes, &mut self.operands] {
            parts.layout(column)?;
            column.clear();
        }
        Ok(())
    }
}

/// A place between two instructions.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct LayoutPlace {
    /// How many blocks have been started, and where the next one does.
    pub blocks: u64,
    pub next_block: u64,
    /// What is left of the current block.
    codes: Range<u64>,
    operands: Range<u64>,
}

impl LayoutPlace {
    pub fn between_blocks(blocks: u64, next_block: u64) -> Self {
        Self {
            blocks,
            next_block,
            codes: 0..0,
            operands: 0..0,
        }
    }
}

pub(super) struct LayoutReader<'a> {
    started: u64,
    blocks: Cursor<'a>,
    codes: Cursor<'a>,
    operands: Cursor<'a>,
}

impl<'a> LayoutReader<'a> {
    pub fn new(layout: &'a dyn Text) -> Self {
        Self {
            started: 0,
            blocks: Cursor::new(layout),
            codes: Cursor::new(b""),
            operands: Cursor::new(b""),
        }
    }

    #[inline]
    pub fn place(&self) -> LayoutPlace {
        let between = LayoutPlace::between_blocks(self.started, self.blocks.position());
        match self.codes.remaining() + self.operands.remaining() {
            0 => between,
            _ => LayoutPlace {
                codes: self.codes.rest(),
                operands: self.operands.rest(),
                ..between
            },
        }
    }

    /// Goes from the start to `place`.
    pub fn go_to(&mut self, place: &LayoutPlace) -> Result<()> {
        self.started = place.blocks;
        self.codes = self.blocks.over(&place.codes);
        self.operands = self.blocks.over(&place.operands);
        self.blocks.skip(place.next_block)
    }

    #[inline]
    pub fn next_in_block(&mut self) -> Result<Option<Instruction>> {
        match (self.codes.remaining(), self.operands.remaining()) {
            (0, 0) => Ok(None),
            (0, _) => Err(Error::Damaged("a block of the layout has unused operands")),
            _ => instruction(self.codes.take(1)?[0], &mut self.operands).map(Some),
        }
    }

    pub fn has_next_block(&self) -> bool {
        self.blocks.remaining() > 0
    }

    pub fn start_block(&mut self) -> Result<()> {
        let (codes, operands) = (varint(&mut self.blocks)?, varint(&mut self.blocks)?);
        self.codes = self.blocks.split_off(codes)?;
        self.operands = self.blocks.split_off(operands)?;
        self.started += 1;
        Ok(())
    }
}

fn instruction(code: u8, operands: &mut Cursor) -> Result<Instruction> {
    let count = match code {
        ..SHORT_LINES => code.into(),
        SHORT_LINES..0xf0 => varint(operands)? * 16 + u64::from(code % 16),
        _ => 0,
    };
    Ok(match code {
        ..SHORT_LINES => Instruction::Bases {
            count,
            then: Then::Break,
        },
        0x80..0xc0 => Instruction::Bases {
            count,
            then: THENS[usize::from(code >> 4 & 3)],
        },
        0xc0..0xd0 => match operands.take(1)?[0] {
            letter if is_letter(letter) => Instruction::Run { letter, count },
            _ => return Err(Error::Damaged("a run in the layout is not of a letter")),
        },
        0xd0..0xe0 => Instruction::Text { count },
        0xe0..0xf0 => {
            let period = usize::from(operands.take(1)?[0]) + 1;
            let pattern = operands.take(period)?.to_vec();
            Instruction::Periodic { pattern, count }
        }
        0xf0 => Instruction::Line,
        0xf1 => Instruction::WrappedLine,
        0xf2 => Instruction::Width(varint(operands)?),
        0xf3 => Instruction::SwitchLineBreak,
        0xf4 => Instruction::SwitchRna,
        _ => return Err(Error::Damaged("the layout has an unknown instruction")),
    })
}

fn push_varint(bytes: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
}

/// Seven bytes are enough for any frame, and keep all sums of counts far from overflowing.
fn varint(cursor: &mut Cursor) -> Result<u64> {
    let mut value = 0;
    for index in 0..7 {
        let byte = cursor.take(1)?[0];
        value |= u64::from(byte & 0x7f) << (7 * index);
        match byte {
            0 if index > 0 => break,
            ..0x80 => return Ok(value),
            _ => {}
        }
    }
    Err(Error::Damaged("a number in the layout is too long"))
}
