//! Decoding a part from its start, while other threads decode the blocks that come next.

use std::sync::Mutex;
use std::sync::atomic::AtomicBool;

use super::ahead::Ahead;
use super::codecs::Corrector;
use super::kept::{KeptBlocks, KeptSteps};
use super::stored::{StoredBlocks, expect_within_block};
use crate::encode::contract::Decoding;
use crate::folded::{Pointer, TextBuilder};
use crate::sys::{Demand, Pages, Parallelism, in_order, lock};
use crate::{Error, Phase, Result};

/// The blocks that are `kept` are not decoded again, and each is freed in its turn.
pub(crate) fn decode_in_order(
    blocks: StoredBlocks,
    kept: KeptBlocks,
    decoding: Decoding,
    text: &mut dyn TextBuilder,
) -> Result<()> {
    let (index, context) = (blocks.index, decoding.context);
    let (threads, kept) = (blocks.threads(context), Mutex::new(kept));
    // No literal lies before its own number, so later blocks are not needed.
    let count =
        (index.literals).partition_point(|block| blocks.origin + block.span.start < decoding.until);
    let (for_copies, cost) = (decoding.spare_memory / 4, index.literals_memory(threads));
    let for_literals = decoding.spare_memory - for_copies;
    let parallelism = Parallelism::within(for_literals, cost, count, threads);
    let has_room_for_threads = for_literals >= cost - index.literals_memory(1);
    let threads_for_block = |number| match has_room_for_threads {
        true => (threads.div_ceil(parallelism.threads)).max(index.fair_threads(number, threads)),
        false => 1,
    };
    let decode = |number: usize, demand: &Demand| {
        let literals = lock(&kept).literals.take_whole(number);
        if let Some(literals) = literals {
            return literals.into_bytes();
        }
        let done = index.literals[number].span.start;
        blocks.literals(number, threads_for_block(number), &|_| {
            demand.check()?;
            // Only the first block holds up the output, which makes its own reports.
            match number {
                0 => context.report(Phase::Read, done, index.shape.literals),
                _ => Ok(()),
            }
        })
    };
    in_order(count, parallelism, decode, |following| {
        let literals = LiteralBlocks {
            following,
            current: None,
            used: 0,
        };
        let decoding = Decoding {
            spare_memory: for_copies,
            ..decoding
        };
        decode_with_literals(blocks, &kept, literals, decoding, text)
    })
}

fn decode_with_literals(
    blocks: StoredBlocks,
    kept: &Mutex<KeptBlocks>,
    literals: LiteralBlocks,
    decoding: Decoding,
    text: &mut dyn TextBuilder,
) -> Result<()> {
    let (index, threads) = (blocks.index, blocks.threads(decoding.context));
    let count = (index.steps).partition_point(|block| blocks.span_of(block).start < decoding.until);
    let for_steps = decoding.spare_memory / 8;
    let parallelism = Parallelism::within(for_steps, index.steps_memory(), count, threads);
    let (until, is_over) = (decoding.until.min(blocks.end()), AtomicBool::new(false));
    let decode = |number, _: &Demand| {
        let steps = lock(kept).steps.take_whole(number);
        steps.map_or_else(|| blocks.steps(number), KeptSteps::into_pointers)
    };
    in_order(count, parallelism, decode, |following| {
        let mut steps = Steps {
            following,
            current: Vec::new().into_iter(),
            until,
            literals,
            text,
            bytes: Vec::new(),
        };
        std::thread::scope(|scope| {
            let memory = decoding.spare_memory - for_steps;
            let corrected = std::mem::take(&mut lock(kept).corrected);
            let mut ahead = Ahead::new(scope, blocks, corrected, &is_over, until, threads, memory);
            for number in 0..index.corrections.len() {
                let is_finished = match ahead.take(number, steps.text)? {
                    Some(corrected) => steps.take_corrected(&corrected)?,
                    None => blocks.correct(number, |corrector, room| {
                        steps.take_through_near_copy(corrector, room)
                    })?,
                };
                if !is_finished {
                    return Ok(());
                }
            }
            // The index has made sure that no near copy is left.
            steps.take_until_near_copy().map(drop)
        })
    })
}

/// The steps that are still to be taken.
struct Steps<'a, 'b> {
    following: &'a mut dyn Iterator<Item = Result<Vec<Pointer>>>,
    current: std::vec::IntoIter<Pointer>,
    until: u64,
    literals: LiteralBlocks<'b>,
    text: &'a mut dyn TextBuilder,
    bytes: Vec<u8>,
}

impl Steps<'_, '_> {
    /// Returns the next near copy, which is left to be made, or none once there is enough text.
    fn take_until_near_copy(&mut self) -> Result<Option<Pointer>> {
        let mut position = self.text.position();
        while position < self.until {
            let pointer = self.next_pointer()?.filter(|next| next.start < self.until);
            let run_end = pointer.map_or(self.until, |pointer| pointer.start);
            if position < run_end {
                self.literals.append(run_end - position, self.text)?;
            }
            let Some(pointer) = pointer.filter(|pointer| !pointer.is_near) else {
                return Ok(pointer);
            };
            pointer.copy_in(self.text)?;
            position = pointer.end();
        }
        Ok(None)
    }

    fn take_through_near_copy(
        &mut self,
        corrector: &mut Corrector,
        room: u64,
    ) -> Result<Option<u64>> {
        let Some(copy) = self.take_until_near_copy()? else {
            return Ok(None);
        };
        expect_within_block(&copy, room)?;
        self.bytes.resize(copy.length as usize, 0);
        (self.text).read_at(copy.source, &mut self.bytes[..copy.known_source()])?;
        corrector.correct(&copy, &mut self.bytes)?;
        self.text.append_near_copy(&self.bytes)?;
        Ok(Some(copy.length))
    }

    /// Takes the steps whose near copies are `corrected`. Returns whether all of them were wanted.
    fn take_corrected(&mut self, mut corrected: &[u8]) -> Result<bool> {
        while !corrected.is_empty() {
            let Some(copy) = self.take_until_near_copy()? else {
                return Ok(false);
            };
            expect_within_block(&copy, corrected.len() as u64)?;
            let (bytes, rest) = corrected.split_at(copy.length as usize);
            self.text.append_near_copy(bytes)?;
            corrected = rest;
        }
        Ok(true)
    }

    #[inline]
    fn next_pointer(&mut self) -> Result<Option<Pointer>> {
        if self.current.len() == 0 {
            // The last block is freed before the next is decoded.
            self.current = Default::default();
            self.current = self
                .following
                .next()
                .transpose()?
                .unwrap_or_default()
                .into_iter();
        }
        Ok(self.current.next())
    }
}

struct LiteralBlocks<'a> {
    following: &'a mut dyn Iterator<Item = Result<Pages<u8>>>,
    current: Option<Pages<u8>>,
    used: usize,
}

impl LiteralBlocks<'_> {
    /// Appends the next `count` literals to `text`.
    fn append(&mut self, mut count: u64, text: &mut dyn TextBuilder) -> Result<()> {
        // Short enough for the text to be passed on while it is still in the cache.
        const STRIDE: u64 = 1 << 18;
        while count > 0 {
            let block = match &mut self.current {
                Some(block) => block,
                none => none.insert(
                    self.following
                        .next()
                        .ok_or(Error::Damaged("the literals run out"))??,
                ),
            };
            let length = (count.min(STRIDE) as usize).min(block.len() - self.used);
            text.append(&block[self.used..][..length])?;
            (self.used, count) = (self.used + length, count - length as u64);
            // The text now holds these bytes, so the two together take little more than it does.
            block.release_before(self.used);
            if self.used == block.len() {
                (self.current, self.used) = (None, 0);
            }
        }
        Ok(())
    }
}
