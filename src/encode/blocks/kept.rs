//! Decoded blocks that are kept for later reads: bases in two bits each, and steps in about nine bytes.

use super::codecs::LiteralCodec;
use super::index::{BlockIndex, LiteralsBlock, StepsBlock};
use super::shelf::Shelf;
use crate::Result;
use crate::encode::bases::{pack, unpack};
use crate::encode::transform::Transform;
use crate::folded::{Pointer, Shape, Strand};
use crate::succinct::{Bits, low_mask};
use crate::sys::{Pages, try_collect};

/// The blocks of a part that have been decoded.
#[derive(Default)]
pub(crate) struct KeptBlocks {
    pub(super) steps: Shelf<KeptSteps>,
    pub(super) literals: Shelf<KeptLiterals>,
    /// The bytes of the near copies in each block of corrections.
    pub(super) corrected: Shelf<Pages<u8>>,
}

impl KeptBlocks {
    /// What all blocks of a part take, if its first byte is at `origin`.
    pub(in crate::encode) fn memory(index: &BlockIndex, origin: u64) -> u64 {
        let steps = index.steps.iter().map(|it| KeptSteps::memory(it, origin));
        let literals = index.literals.iter().map(KeptLiterals::memory);
        steps.chain(literals).sum::<u64>() + index.shape.corrected
    }
}

/// A pointer, and how many literals and bytes of near copies come before it in its part.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub pointer: Pointer,
    pub literals: u64,
    pub corrected: u64,
}

/// A table with a row for each step, after a row of zeros. Its columns are as narrow as the block's
/// header allows.
pub(super) struct KeptSteps {
    bits: Bits,
    columns: Columns,
    count: usize,
    /// The position of the block's first byte, and what comes before that in the part.
    start: u64,
    before: Shape,
}

/// The first three count from the block's start to the step's end.
struct Columns {
    ends: Column,
    literals: Column,
    corrected: Column,
    /// Twice the source, and 1 more on the opposite strand.
    sources: Column,
    bits: usize,
}

#[derive(Clone, Copy)]
struct Column {
    first_bit: usize,
    width: usize,
}

impl Columns {
    fn of(block: &StepsBlock, origin: u64) -> Self {
        let (before, after, mut bits) = (block.before, block.after, 0);
        let mut column = |most: u64| {
            let (first_bit, width) = (bits, (u64::BITS - most.leading_zeros()) as usize);
            bits += width * (block.count() as usize + 1);
            Column { first_bit, width }
        };
        Self {
            ends: column(after.length - before.length),
            literals: column(after.literals - before.literals),
            corrected: column(after.corrected - before.corrected),
            sources: column((origin + after.length).saturating_mul(2)),
            bits,
        }
    }
}

impl KeptSteps {
    /// For a `block` of the part whose first byte is at `origin`.
    pub fn memory(block: &StepsBlock, origin: u64) -> u64 {
        (Columns::of(block, origin).bits / 8 + size_of::<Self>()) as u64
    }

    /// The `pointers` are the first of the `block`, and have been checked against it.
    pub fn new(block: &StepsBlock, origin: u64, pointers: &[Pointer]) -> Result<Self> {
        let (columns, start) = (Columns::of(block, origin), origin + block.before.length);
        let (mut bits, mut copied, mut corrected) = (Bits::zeroed(columns.bits)?, 0, 0);
        for (row, pointer) in (1..).zip(pointers) {
            let mut set = |Column { first_bit, width }, value| {
                bits.write(first_bit + row * width, width, value);
            };
            copied += pointer.length;
            corrected += pointer.corrected();
            set(columns.ends, pointer.end() - start);
            set(columns.literals, pointer.end() - start - copied);
            set(columns.corrected, corrected);
            let is_opposite = pointer.strand == Strand::Opposite;
            set(
                columns.sources,
                pointer.source << 1 | u64::from(is_opposite),
            );
        }
        Ok(Self {
            bits,
            columns,
            count: pointers.len(),
            start,
            before: block.before,
        })
    }

    /// The step whose run or copy has this `position`, and those after it.
    pub fn starting_at(&self, position: u64) -> impl Iterator<Item = Step> {
        let first = self.first_beyond(self.columns.ends, position - self.start);
        (first..=self.count).map(|row| self.step(row))
    }

    /// The near copy that has this place among the bytes of all near copies.
    pub fn near_copy_at(&self, address: u64) -> Step {
        self.step(self.first_beyond(self.columns.corrected, address - self.before.corrected))
    }

    pub fn into_pointers(self) -> Result<Vec<Pointer>> {
        try_collect((1..self.count + 1).map(|row| self.step(row).pointer))
    }

    #[inline]
    fn get(&self, Column { first_bit, width }: Column, row: usize) -> u64 {
        self.bits.word_at(first_bit + row * width) & low_mask(width)
    }

    /// The first row in which a rising `column` exceeds `value`. The last row does.
    fn first_beyond(&self, column: Column, value: u64) -> usize {
        let (mut below, mut candidates) = (0, self.count);
        while candidates > 1 {
            let half = candidates / 2;
            below += half * usize::from(self.get(column, below + half) <= value);
            candidates -= half;
        }
        below + 1
    }

    #[inline]
    fn step(&self, row: usize) -> Step {
        let span = |column| self.get(column, row - 1)..self.get(column, row);
        let (text, literals) = (span(self.columns.ends), span(self.columns.literals));
        let (corrected, source) = (
            span(self.columns.corrected),
            self.get(self.columns.sources, row),
        );
        let copy = text.start + (literals.end - literals.start)..text.end;
        Step {
            pointer: Pointer {
                start: self.start + copy.start,
                length: copy.end - copy.start,
                source: source >> 1,
                strand: [Strand::Same, Strand::Opposite][source as usize & 1],
                is_near: !corrected.is_empty(),
            },
            literals: self.before.literals + literals.end,
            corrected: self.before.corrected + corrected.start,
        }
    }
}

/// A block of literals, or its first ones.
pub(super) enum KeptLiterals {
    Bytes(Pages<u8>),
    Bases { packed: Pages<u8>, count: usize },
}

impl KeptLiterals {
    pub fn memory(block: &LiteralsBlock) -> u64 {
        match has_only_bases(block) {
            true => block.length().div_ceil(4),
            false => block.length(),
        }
    }

    pub fn new(block: &LiteralsBlock, literals: Pages<u8>) -> Result<Self> {
        match has_only_bases(block) {
            true => Self::of_bases(&literals),
            false => Ok(Self::Bytes(literals)),
        }
    }

    pub fn of_bases(bases: &[u8]) -> Result<Self> {
        let (mut packed, count) = (Pages::zeroed(bases.len().div_ceil(4))?, bases.len());
        pack(bases, &mut packed);
        Ok(Self::Bases { packed, count })
    }

    /// Fills `buffer` from the literal with this `number` in the block on.
    pub fn read(&self, number: usize, buffer: &mut [u8]) {
        match self {
            Self::Bytes(bytes) => buffer.copy_from_slice(&bytes[number..][..buffer.len()]),
            Self::Bases { packed, .. } => unpack(packed, number, buffer),
        }
    }

    pub fn into_bytes(self) -> Result<Pages<u8>> {
        match self {
            Self::Bytes(bytes) => Ok(bytes),
            Self::Bases { packed, count } => {
                let mut bases = room_for_literals(count)?;
                unpack(&packed, 0, &mut bases);
                Ok(bases)
            }
        }
    }
}

/// Short blocks, as those of bases are, would take longer to get fresh pages than to be decoded.
pub(super) fn room_for_literals(count: usize) -> Result<Pages<u8>> {
    const LONGEST_RECYCLED: usize = 1 << 19;
    match count {
        ..=LONGEST_RECYCLED => Pages::table(count),
        _ => Pages::zeroed(count),
    }
}

fn has_only_bases(block: &LiteralsBlock) -> bool {
    matches!(
        block.codec,
        (
            LiteralCodec::PackedBases | LiteralCodec::AdaptiveBases,
            Transform::None
        )
    )
}
