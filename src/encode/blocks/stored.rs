//! Decoding any one block of a part, on any thread.

use std::ops::Range;

use super::codecs::{Corrector, LiteralCodec};
use super::index::{BlockIndex, StepsBlock, threads_for_part};
use super::kept::{KeptLiterals, KeptSteps, room_for_literals};
use super::shelf::{Kept, WHOLE};
use crate::encode::bases::decode_adaptive;
use crate::encode::body::within_code;
use crate::encode::contract::Advance;
use crate::encode::transform::Transform;
use crate::folded::{LEAST_NEAR_DISTANCE, LONGEST_NEAR_COPY, Pointer, Runs, Shape, Strand};
use crate::sys::Pages;
use crate::text::Spool;
use crate::{Context, Error, Result};

#[derive(Clone, Copy)]
pub(crate) struct StoredBlocks<'a> {
    pub index: &'a BlockIndex,
    pub codes: &'a Spool,
    /// The position of the part's first byte, which is the length of what comes before it.
    pub origin: u64,
}

impl StoredBlocks<'_> {
    pub(super) fn end(&self) -> u64 {
        self.origin + self.index.shape.length
    }

    /// The positions that the steps of `block` make.
    pub(super) fn span_of(&self, block: &StepsBlock) -> Range<u64> {
        self.origin + block.before.length..self.origin + block.after.length
    }

    /// The number of the block of steps that makes this `position`.
    pub(super) fn steps_block_at(&self, position: u64) -> usize {
        (self.index.steps).partition_point(|block| self.span_of(block).end <= position)
    }

    pub(super) fn threads(&self, context: &Context) -> usize {
        threads_for_part(self.index.shape.length, context)
    }

    /// The pointers of a block of steps. They are as its header says, and copy only earlier text.
    pub(super) fn steps(&self, number: usize) -> Result<Vec<Pointer>> {
        self.steps_until(number, WHOLE)
    }

    /// The same, but it may stop at the position `until`, and then has at most what the header says.
    fn steps_until(&self, number: usize, until: u64) -> Result<Vec<Pointer>> {
        let block = &self.index.steps[number];
        let (code, span) = (self.codes.bytes(block.code.clone())?, self.span_of(block));
        let decoded = (block.codec).decode(&code, span.clone(), block.count(), until);
        let pointers = within_code(decoded)?;
        pointers.iter().try_for_each(expect_valid)?;
        let reached = block.before + Shape::of_steps(span.start, &pointers);
        let has_stopped = reached.pointers < block.after.pointers;
        match reached == block.after || has_stopped && reached.literals <= block.after.literals {
            true => Ok(pointers),
            false => Err(Error::Damaged("a block has other steps than it declares")),
        }
    }

    /// A block of steps, at least up to the position `until`.
    pub(super) fn steps_to_keep(&self, number: usize, until: u64) -> Result<Kept<KeptSteps>> {
        let (block, pointers) = (&self.index.steps[number], self.steps_until(number, until)?);
        let reach = match pointers.last() {
            Some(last) if (pointers.len() as u64) < block.count() => last.end(),
            _ => WHOLE,
        };
        KeptSteps::new(block, self.origin, &pointers).map(|block| Kept { block, reach })
    }

    pub(super) fn literals(
        &self,
        number: usize,
        threads: usize,
        advance: Advance,
    ) -> Result<Pages<u8>> {
        let block = &self.index.literals[number];
        let code = self.codes.bytes(block.code.clone())?;
        let mut literals = room_for_literals(block.length() as usize)?;
        let (codec, transform) = block.codec;
        within_code(codec.decode(&code, &mut literals, threads, advance))?;
        match transform.needs_runs() {
            true => self.undo_in_runs(transform, block.span.start, &mut literals)?,
            false => transform.undo(&mut literals, [])?,
        }
        Ok(literals)
    }

    /// At least the `wanted` first literals of a block. Only bases can stop before its end.
    pub(super) fn literals_to_keep(
        &self,
        number: usize,
        wanted: u64,
        threads: usize,
        advance: Advance,
    ) -> Result<Kept<KeptLiterals>> {
        let block = &self.index.literals[number];
        if block.codec != (LiteralCodec::AdaptiveBases, Transform::None) {
            let literals = self.literals(number, threads, advance)?;
            return KeptLiterals::new(block, literals).map(Kept::whole);
        }
        let code = self.codes.bytes(block.code.clone())?;
        let mut bases = room_for_literals(block.length() as usize)?;
        let wanted = wanted.min(block.length()) as usize;
        let count = within_code(decode_adaptive(&code, &mut bases, wanted))?;
        let reach = match count < bases.len() {
            true => count as u64,
            false => WHOLE,
        };
        KeptLiterals::of_bases(&bases[..count]).map(|block| Kept { block, reach })
    }

    /// For `literals` from the number `first` on. No run lies in two blocks of steps, since each of
    /// those ends with a copy.
    fn undo_in_runs(
        &self,
        transform: Transform,
        mut first: u64,
        mut literals: &mut [u8],
    ) -> Result<()> {
        while !literals.is_empty() {
            let number = (self.index.steps).partition_point(|block| block.after.literals <= first);
            let (before, after, pointers) = match self.index.steps.get(number) {
                Some(block) => (block.before, block.after, self.steps(number)?),
                None => (self.index.stepped(), self.index.shape, Vec::new()),
            };
            let count = (after.literals - first).min(literals.len() as u64);
            let mut runs = Runs::new(
                self.origin + before.length,
                &pointers,
                first + count - before.literals,
            );
            runs.split_off(first - before.literals);
            let (these, rest) = literals.split_at_mut(count as usize);
            transform.undo(these, runs)?;
            (first, literals) = (first + count, rest);
        }
        Ok(())
    }

    /// Has `copy_next` make near copies until they fill a block of corrections. It returns each
    /// one's length, or none to stop early. Returns whether the block was finished.
    pub(super) fn correct(
        &self,
        number: usize,
        mut copy_next: impl FnMut(&mut Corrector, u64) -> Result<Option<u64>>,
    ) -> Result<bool> {
        let block = &self.index.corrections[number];
        let code = self.codes.bytes(block.code.clone())?;
        let (mut corrector, mut room) = (block.codec.decoder(&code)?, block.length());
        while room > 0 {
            match copy_next(&mut corrector, room)? {
                Some(length) => room -= length,
                None => return Ok(false),
            }
        }
        corrector.finish().map(|()| true)
    }
}

/// Fails unless a near copy ends within the `room` that its block of corrections has left.
pub(super) fn expect_within_block(copy: &Pointer, room: u64) -> Result<()> {
    Error::expect_in(
        copy.length,
        1..=room,
        "a near copy lies in two blocks of corrections",
    )
    .map(drop)
}

fn expect_valid(pointer: &Pointer) -> Result<()> {
    let (least_distance, longest) = match (pointer.strand, pointer.is_near) {
        (Strand::Same, false) => (1, u64::MAX),
        (Strand::Same, true) => (LEAST_NEAR_DISTANCE, LONGEST_NEAR_COPY),
        (Strand::Opposite, false) => (pointer.length, u64::MAX),
        (Strand::Opposite, true) => {
            return Err(Error::Damaged("a near copy reads the opposite strand"));
        }
    };
    Error::expect_in(pointer.length, 1..=longest, "a copy is empty or too long")?;
    let distance = pointer.start.wrapping_sub(pointer.source);
    Error::expect_in(
        distance,
        least_distance..=pointer.start,
        "a distance leads outside the text",
    )
    .map(drop)
}
