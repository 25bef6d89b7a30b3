//! Reading stretches of a part by decoding only the blocks that their bytes come from.
//!
//! A read follows the pointers back, and decodes each block that it meets, once. That is quick in
//! most texts, but a chain of pointers can be as long as the text. So the work is counted, and once
//! it has cost about as much as decoding the part in order would, the reader gives up.

use std::collections::HashMap;

use super::index::Block;
use super::stored::{StoredBlocks, expect_within_block};
use crate::folded::{LONGEST_READ, Pending, Pointer, Request};
use crate::sys::{Demand, Pages, Parallelism, TryGrow, in_order, try_collect};
use crate::{Context, Error, Result, Text};

/// A read may take a step for so many bytes, and a few more, before its steps count as wasted.
const BYTES_A_STEP: u64 = 24;
const FREE_STEPS: u64 = 64;
/// Decoding so many literals takes at least as long as a step.
const LITERALS_A_STEP: u64 = 64;
/// The most blocks of corrections that wait for each other. Each holds a model meanwhile.
const DEEPEST_CORRECTIONS: u32 = 4;

/// What the decoded blocks may take together, in bytes.
#[derive(Clone, Copy)]
pub(crate) struct BlockRoom {
    pub most: u64,
    /// Once they take more than this, no later read may add any.
    pub before_a_read: u64,
}

/// The blocks that have been decoded so far.
pub(crate) struct OnDemand {
    steps: HashMap<usize, Vec<Step>>,
    literals: HashMap<usize, Pages<u8>>,
    corrected: HashMap<usize, Pages<u8>>,
    /// What more blocks may take.
    memory_left: u64,
    /// What of that is only for a read that is under way.
    reserve: u64,
    wasted_steps: u64,
}

/// A pointer, and how many literals and bytes of near copies come before it.
#[derive(Clone, Copy)]
struct Step {
    pointer: Pointer,
    literals: u64,
    corrected: u64,
}

enum Failure {
    TooCostly,
    Error(Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

/// Requests whose `position` is no longer one in the text, but among the bytes of some blocks.
#[derive(Default)]
struct Arrived {
    literals: Vec<Request>,
    corrected: Vec<Request>,
}

struct Reading<'a> {
    decoded: &'a mut OnDemand,
    blocks: StoredBlocks<'a>,
    before: &'a dyn Text,
    context: &'a Context<'a>,
    /// How many blocks of corrections are being decoded.
    depth: u32,
}

impl OnDemand {
    /// What a read takes beside the blocks and their decoders.
    pub const MEMORY: u64 = 2 * Pending::MEMORY;

    /// The decoded blocks may take `memory` together.
    pub fn new(memory: u64) -> Self {
        Self::within(BlockRoom {
            most: memory,
            before_a_read: memory,
        })
    }

    pub fn within(room: BlockRoom) -> Self {
        Self {
            steps: HashMap::new(),
            literals: HashMap::new(),
            corrected: HashMap::new(),
            memory_left: room.most,
            reserve: room.most - room.before_a_read,
            wasted_steps: 0,
        }
    }

    /// Fills `buffer` from `offset` on in the part, which follows the text `before`. Returns whether
    /// that was cheap enough. After a failure of either kind, it must not be used again.
    pub(in crate::encode) fn read(
        &mut self,
        blocks: StoredBlocks,
        before: &dyn Text,
        offset: u64,
        buffer: &mut [u8],
        context: &Context,
    ) -> Result<bool> {
        if self.memory_left < self.reserve {
            self.memory_left = 0;
        }
        let mut reading = Reading {
            decoded: self,
            blocks,
            before,
            context,
            depth: 0,
        };
        match reading.read(blocks.origin + offset, buffer) {
            Ok(()) => Ok(true),
            Err(Failure::TooCostly) => Ok(false),
            Err(Failure::Error(error)) => Err(error),
        }
    }

    fn take_memory(&mut self, bytes: u64) -> Result<(), Failure> {
        self.memory_left = (self.memory_left.checked_sub(bytes)).ok_or(Failure::TooCostly)?;
        Ok(())
    }
}

impl Reading<'_> {
    fn read(&mut self, position: u64, buffer: &mut [u8]) -> Result<(), Failure> {
        let mut chunks = buffer
            .chunks_mut(LONGEST_READ)
            .zip((position..).step_by(LONGEST_READ));
        chunks.try_for_each(|(chunk, position)| self.read_chunk(position, chunk))
    }

    fn read_chunk(&mut self, position: u64, buffer: &mut [u8]) -> Result<(), Failure> {
        let (index, origin) = (self.blocks.index, self.blocks.origin);
        let shape = index.shape;
        let allowance = shape.pointers + (shape.literals + shape.corrected) / LITERALS_A_STEP;
        let mut free = FREE_STEPS + buffer.len() as u64 / BYTES_A_STEP;
        let (mut pending, mut arrived) = (Pending::default(), Arrived::default());
        pending.requests.push(Request::whole(position, buffer));
        while let Some(request) = pending.requests.pop() {
            let end = match request.position < origin {
                true => {
                    let part = request.part(request.position..request.end().min(origin));
                    part.fill(buffer, |target| {
                        Ok(self.before.read_at(part.position, target)?)
                    })?;
                    part.end()
                }
                false => self.follow_first_step(request, &mut pending, &mut arrived)?,
            };
            if end < request.end() {
                pending.requests.push(request.part(end..request.end()));
            }
            self.decoded.wasted_steps += u64::from(free == 0);
            free = free.saturating_sub(1);
            if self.decoded.wasted_steps > allowance {
                return Err(Failure::TooCostly);
            }
        }
        self.decode_literals(missing(
            &index.literals,
            &arrived.literals,
            &self.decoded.literals,
        ))?;
        for number in missing(
            &index.corrections,
            &arrived.corrected,
            &self.decoded.corrected,
        ) {
            self.decode_corrections(number)?;
        }
        fill(
            &index.literals,
            &arrived.literals,
            &self.decoded.literals,
            buffer,
        )?;
        fill(
            &index.corrections,
            &arrived.corrected,
            &self.decoded.corrected,
            buffer,
        )?;
        pending.finish(buffer);
        Ok(())
    }

    /// Takes as much of `request` as lies in one run or one copy, and returns where that ends.
    fn follow_first_step(
        &mut self,
        request: Request,
        pending: &mut Pending,
        arrived: &mut Arrived,
    ) -> Result<u64, Failure> {
        let (blocks, position) = (self.blocks, request.position);
        let number =
            (blocks.index.steps).partition_point(|block| blocks.span_of(block).end <= position);
        if number == blocks.index.steps.len() {
            let address = blocks.index.shape.literals - (blocks.end() - position);
            arrived.literals.push(request.moved_to(address));
            return Ok(request.end());
        }
        let steps = self.steps(number)?;
        let Step {
            pointer,
            literals,
            corrected,
        } = steps[steps.partition_point(|step| step.pointer.end() <= position)];
        if position < pointer.start {
            let part = request.part(position..request.end().min(pointer.start));
            arrived
                .literals
                .push(part.moved_to(literals - (pointer.start - position)));
            return Ok(part.end());
        }
        let part = request.part(position..request.end().min(pointer.end()));
        match pointer.is_near {
            true => arrived
                .corrected
                .push(part.moved_to(corrected + (position - pointer.start))),
            false => pending.follow(
                part,
                pointer.start..pointer.end(),
                pointer.source,
                pointer.strand,
            ),
        }
        Ok(part.end())
    }

    fn steps(&mut self, number: usize) -> Result<&[Step], Failure> {
        if !self.decoded.steps.contains_key(&number) {
            let block = &self.blocks.index.steps[number];
            self.decoded
                .take_memory(block.count() * size_of::<Step>() as u64)?;
            let mut position = self.blocks.span_of(block).start;
            let (mut literals, mut corrected) = (block.before.literals, block.before.corrected);
            let steps = try_collect(self.blocks.steps(number)?.into_iter().map(|pointer| {
                literals += pointer.start - position;
                let step = Step {
                    pointer,
                    literals,
                    corrected,
                };
                corrected += pointer.corrected();
                position = pointer.end();
                step
            }))?;
            self.decoded.steps.try_push((number, steps))?;
        }
        Ok(&self.decoded.steps[&number])
    }

    fn decode_literals(&mut self, numbers: Vec<usize>) -> Result<(), Failure> {
        if numbers.is_empty() {
            return Ok(());
        }
        let (blocks, threads) = (self.blocks, self.context.threads());
        let lengths = numbers
            .iter()
            .map(|&number| blocks.index.literals[number].length());
        self.decoded.take_memory(lengths.sum())?;
        let (cost, left) = (
            blocks.index.literals_memory(threads),
            self.decoded.memory_left,
        );
        let threads = if left >= cost - blocks.index.literals_memory(1) {
            threads
        } else {
            1
        };
        let parallelism = Parallelism::within(left, cost, numbers.len(), threads);
        let decode = |at: usize, demand: &Demand| {
            blocks.literals(numbers[at], threads.div_ceil(parallelism.threads), &|_| {
                demand.check()
            })
        };
        Ok(in_order(numbers.len(), parallelism, decode, |decoded| {
            (numbers.iter().zip(decoded)).try_for_each(|(&number, literals)| {
                self.decoded.literals.try_push((number, literals?))
            })
        })?)
    }

    fn decode_corrections(&mut self, number: usize) -> Result<(), Failure> {
        let (blocks, span) = (
            self.blocks,
            self.blocks.index.corrections[number].span.clone(),
        );
        if self.decoded.corrected.contains_key(&number) {
            return Ok(());
        }
        if self.depth == DEEPEST_CORRECTIONS {
            return Err(Failure::TooCostly);
        }
        let for_model = blocks.index.corrections_memory() + OnDemand::MEMORY;
        self.decoded
            .take_memory(span.end - span.start + for_model)?;
        // A copy may read those before it in its own block, so the block is there while it grows.
        let block = Pages::zeroed((span.end - span.start) as usize)?;
        self.decoded.corrected.try_push((number, block))?;
        self.depth += 1;
        let mut bytes = Vec::new();
        let is_finished = blocks.correct(number, |corrector, room| {
            let mut copy_next = || {
                let copy = self.near_copy_at(span.end - room)?;
                expect_within_block(&copy, room)?;
                bytes.resize(copy.length as usize, 0);
                self.read(copy.source, &mut bytes[..copy.known_source()])?;
                corrector.correct(&copy, &mut bytes)?;
                let block = self
                    .decoded
                    .corrected
                    .get_mut(&number)
                    .expect("it was added above");
                block[(span.end - room - span.start) as usize..][..bytes.len()]
                    .copy_from_slice(&bytes);
                Ok(copy.length)
            };
            match copy_next() {
                Ok(length) => Ok(Some(length)),
                Err(Failure::TooCostly) => Ok(None),
                Err(Failure::Error(error)) => Err(error),
            }
        })?;
        self.depth -= 1;
        self.decoded.memory_left += for_model;
        is_finished.then_some(()).ok_or(Failure::TooCostly)
    }

    /// The near copy that starts at this place among the bytes of all near copies.
    fn near_copy_at(&mut self, address: u64) -> Result<Pointer, Failure> {
        let number =
            (self.blocks.index.steps).partition_point(|block| block.after.corrected <= address);
        let steps = self.steps(number)?;
        let step = steps
            [steps.partition_point(|step| step.corrected + step.pointer.corrected() <= address)];
        if step.corrected < address {
            expect_within_block(&step.pointer, address - step.corrected)?;
        }
        Ok(step.pointer)
    }
}

/// Each block that `request` reads, by its number, with the part of the request that lies in it.
fn parts<C>(blocks: &[Block<C>], request: Request) -> impl Iterator<Item = (usize, Request)> {
    let first = blocks.partition_point(|block| block.span.end <= request.position);
    (first..blocks.len()).map_while(move |number| {
        let span = &blocks[number].span;
        let range = span.start.max(request.position)..span.end.min(request.end());
        (!range.is_empty()).then(|| (number, request.part(range)))
    })
}

fn missing<C>(
    blocks: &[Block<C>],
    requests: &[Request],
    decoded: &HashMap<usize, Pages<u8>>,
) -> Vec<usize> {
    let numbers = (requests.iter()).flat_map(|&request| parts(blocks, request).map(|part| part.0));
    let mut numbers: Vec<_> = numbers
        .filter(|number| !decoded.contains_key(number))
        .collect();
    numbers.sort_unstable();
    numbers.dedup();
    numbers
}

fn fill<C>(
    blocks: &[Block<C>],
    requests: &[Request],
    decoded: &HashMap<usize, Pages<u8>>,
    buffer: &mut [u8],
) -> Result<()> {
    let mut all = requests.iter().flat_map(|&request| parts(blocks, request));
    all.try_for_each(|(number, part)| {
        part.fill_from(
            buffer,
            &decoded[&number][(part.position - blocks[number].span.start) as usize..],
        )
    })
}
