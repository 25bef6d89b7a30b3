//! The blocks' headers: writing each, and reading all of a part's into an index.

use std::io::Write;
use std::ops::Range;

use super::codecs::{CorrectionCodec, LiteralCodec, StepCodec};
use super::columns::LONGEST_STEP;
use crate::encode::body::{Body, ByteSource};
use crate::encode::transform::{SHORTEST_WITH_RUNS, Transform};
use crate::encode::varint::{read_varint, write_varint};
use crate::folded::{LONGEST_NEAR_COPY, Pointer, Shape};
use crate::sys::TryGrow;
use crate::{Context, Error, Result};

/// The most literals or corrected bytes in a block.
pub(crate) const LONGEST_BLOCK: u64 = 1 << 26;
pub(super) const MOST_STEPS: u64 = 1 << 16;
/// Of each kind. It keeps the index small, whatever an archive says.
pub(crate) const MOST_BLOCKS: u64 = 1 << 16;

const STEPS: u8 = 1;
const LITERALS: u8 = 2;
const CORRECTIONS: u8 = 3;

const OUTSIDE: &str = "a block reaches outside its part";

/// A block of literals or of corrections.
pub(super) struct Block<C> {
    /// Its place among all the literals, or among all the bytes of near copies.
    pub span: Range<u64>,
    pub codec: C,
    /// Its place in the part's code.
    pub code: Range<u64>,
}

impl<C> Block<C> {
    pub fn length(&self) -> u64 {
        self.span.end - self.span.start
    }

    fn code_length(&self) -> u64 {
        self.code.end - self.code.start
    }
}

pub(super) type LiteralsBlock = Block<(LiteralCodec, Transform)>;

pub(super) struct StepsBlock {
    /// Of the blocks before it, and of those with itself.
    pub before: Shape,
    pub after: Shape,
    pub codec: StepCodec,
    pub code: Range<u64>,
}

impl StepsBlock {
    pub fn count(&self) -> u64 {
        self.after.pointers - self.before.pointers
    }
}

/// Where a part's blocks are. Their sizes add up to the part's.
#[derive(Default)]
pub(crate) struct BlockIndex {
    pub(super) shape: Shape,
    pub(super) steps: Vec<StepsBlock>,
    pub(super) literals: Vec<LiteralsBlock>,
    pub(super) corrections: Vec<Block<CorrectionCodec>>,
    /// The size of all the blocks' codes.
    pub code_length: u64,
}

pub(super) fn write_steps(
    shape: Shape,
    codec: StepCodec,
    code: &[u8],
    out: &mut dyn Write,
) -> Result<()> {
    let sizes = [
        shape.pointers,
        shape.length,
        shape.literals,
        shape.corrected,
    ];
    write_block(&[STEPS, codec as u8], &sizes, code, out)
}

pub(super) fn write_literals(
    length: u64,
    (codec, transform): (LiteralCodec, Transform),
    code: &[u8],
    out: &mut dyn Write,
) -> Result<()> {
    let names = [vec![LITERALS, codec.id()], transform.to_bytes()].concat();
    write_block(&names, &[length], code, out)
}

pub(super) fn write_corrections(
    length: u64,
    codec: CorrectionCodec,
    code: &[u8],
    out: &mut dyn Write,
) -> Result<()> {
    write_block(&[CORRECTIONS, codec as u8], &[length], code, out)
}

fn write_block(names: &[u8], sizes: &[u64], code: &[u8], mut out: &mut dyn Write) -> Result<()> {
    out.write_all(names)?;
    for &size in sizes.iter().chain([&(code.len() as u64)]) {
        write_varint(&mut out, size)?;
    }
    Ok(out.write_all(code)?)
}

impl BlockIndex {
    /// Reads all blocks of a part of this `shape`, and passes their codes on to `codes`.
    pub fn read(shape: Shape, part: &mut Body, codes: &mut dyn Write) -> Result<Self> {
        let mut index = Self {
            shape,
            ..Self::default()
        };
        while !part.is_at_end()? {
            let code = match part.byte()? {
                STEPS => index.read_steps(part)?,
                LITERALS => index.read_literals(shape.literals, part)?,
                CORRECTIONS => {
                    let codec = CorrectionCodec::from_id(part.byte()?)?;
                    read_block(
                        &mut index.corrections,
                        codec,
                        shape.corrected,
                        index.code_length,
                        part,
                    )?
                }
                value => {
                    let field = "block kind";
                    return Err(Error::Unsupported { field, value });
                }
            };
            part.pass_on(code.end - code.start, |bytes| Ok(codes.write_all(bytes)?))?;
            index.code_length = code.end;
        }
        let stepped = index.stepped();
        let is_complete = (stepped.pointers, stepped.corrected)
            == (shape.pointers, shape.corrected)
            && stepped.length - stepped.literals == shape.length - shape.literals
            && end_of(&index.literals) == shape.literals
            && end_of(&index.corrections) == shape.corrected;
        match is_complete {
            true => Ok(index),
            false => Err(Error::Damaged("the blocks do not add up to their part")),
        }
    }

    /// Of all the steps. Only literals follow them.
    pub(super) fn stepped(&self) -> Shape {
        self.steps
            .last()
            .map_or(Shape::default(), |last| last.after)
    }

    fn read_literals(&mut self, total: u64, part: &mut Body) -> Result<Range<u64>> {
        let (codec, transform) = (LiteralCodec::from_id(part.byte()?)?, Transform::read(part)?);
        let (blocks, start) = (&mut self.literals, self.code_length);
        let code = read_block(blocks, (codec, transform), total, start, part)?;
        if transform.needs_runs() {
            let (length, allowed) = (
                blocks[blocks.len() - 1].length(),
                SHORTEST_WITH_RUNS..=LONGEST_BLOCK,
            );
            Error::expect_in(length, allowed, "a block is too short for its transform")?;
        }
        Ok(code)
    }

    fn read_steps(&mut self, part: &mut Body) -> Result<Range<u64>> {
        let (codec, before, whole) = (
            StepCodec::from_id(part.byte()?)?,
            self.stepped(),
            self.shape,
        );
        let mut size = |least, most| Error::expect_in(read_varint(part)?, least..=most, OUTSIDE);
        let pointers = size(1, (whole.pointers - before.pointers).min(MOST_STEPS))?;
        let length = size(pointers, whole.length - before.length)?;
        let literals = size(0, (whole.literals - before.literals).min(length))?;
        let corrected = size(
            0,
            (whole.corrected - before.corrected).min(length - literals),
        )?;
        let after = Shape {
            length: before.length + length,
            literals: before.literals + literals,
            pointers: before.pointers + pointers,
            corrected: before.corrected + corrected,
        };
        let code = read_code_range(self.code_length, LONGEST_STEP * pointers, part)?;
        let block = StepsBlock {
            before,
            after,
            codec,
            code: code.clone(),
        };
        push_block(&mut self.steps, block).map(|()| code)
    }

    /// What the index itself takes.
    pub fn memory(&self) -> u64 {
        let (steps, literals) = (
            size_of_val(&self.steps[..]),
            size_of_val(&self.literals[..]),
        );
        (steps + literals + size_of_val(&self.corrections[..])) as u64
    }

    /// What it takes to have one block of each kind decoded.
    pub fn decoder_memory(&self) -> u64 {
        self.steps_memory() + self.literals_memory(1) + self.corrections_memory()
    }

    pub(super) fn steps_memory(&self) -> u64 {
        most(&self.steps, |block| {
            let pointers = block.count() * size_of::<Pointer>() as u64;
            (block.code.end - block.code.start)
                + block.codec.decoder_memory(block.count())
                + pointers
        })
    }

    pub(super) fn literals_memory(&self, threads: usize) -> u64 {
        let for_runs = self.steps_memory();
        most(&self.literals, |block| {
            let (length, (codec, transform)) = (block.length(), block.codec);
            let undoing =
                transform.memory(length as usize) + u64::from(transform.needs_runs()) * for_runs;
            block.code_length() + codec.decoder_memory(length, threads).max(undoing) + length
        })
    }

    /// How many of `threads` a block of literals deserves by its length. Blocks that were cut by their
    /// content differ widely, and the other threads would wait for the longest.
    pub(super) fn fair_threads(&self, number: usize, threads: usize) -> usize {
        let share = self.literals[number].length() * threads.min(1 << 16) as u64;
        share.div_ceil(end_of(&self.literals)) as usize
    }

    pub(super) fn corrections_memory(&self) -> u64 {
        most(&self.corrections, |block| {
            block.code_length() + block.codec.decoder_memory() + LONGEST_NEAR_COPY
        })
    }
}

/// Counting the cores reads files, which a part of a short `length` is spared.
pub(super) fn threads_for_part(length: u64, context: &Context) -> usize {
    match length < 1 << 18 {
        true => 1,
        false => context.threads(),
    }
}

fn most<B>(blocks: &[B], memory: impl Fn(&B) -> u64) -> u64 {
    blocks.iter().map(memory).max().unwrap_or(0)
}

fn end_of<C>(blocks: &[Block<C>]) -> u64 {
    blocks.last().map_or(0, |last| last.span.end)
}

/// Reads the sizes of the next of `blocks`, which hold `total` bytes together.
fn read_block<C>(
    blocks: &mut Vec<Block<C>>,
    codec: C,
    total: u64,
    code_start: u64,
    part: &mut Body,
) -> Result<Range<u64>> {
    let start = end_of(blocks);
    let length = Error::expect_in(
        read_varint(part)?,
        1..=(total - start).min(LONGEST_BLOCK),
        OUTSIDE,
    )?;
    let code = read_code_range(code_start, length, part)?;
    let block = Block {
        span: start..start + length,
        codec,
        code: code.clone(),
    };
    push_block(blocks, block).map(|()| code)
}

/// A code is never longer than what it stands for would be if it were stored.
fn read_code_range(start: u64, longest: u64, part: &mut Body) -> Result<Range<u64>> {
    let length = Error::expect_in(
        read_varint(part)?,
        0..=longest,
        "a block's code is too long",
    )?;
    Ok(start..start + length)
}

fn push_block<B>(blocks: &mut Vec<B>, block: B) -> Result<()> {
    Error::expect_in(
        blocks.len() as u64 + 1,
        1..=MOST_BLOCKS,
        "a part has too many blocks",
    )?;
    blocks.try_push(block)
}
