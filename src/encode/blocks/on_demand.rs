//! Reading stretches of a part by decoding only the blocks that their bytes come from.
//!
//! A read follows the pointers back in rounds. Each round goes as far as the decoded blocks lead, and
//! then all threads decode those that it has stopped at. That is quick in most texts, but a chain of
//! pointers can be as long as the text. So the work is counted, and once it has cost about as much as
//! decoding the part in order would, the reader gives up.

use super::index::Block;
use super::kept::{KeptBlocks, KeptLiterals, KeptSteps, Step};
use super::shelf::{Kept, Shelf, WHOLE};
use super::stored::{StoredBlocks, expect_within_block};
use crate::folded::{LONGEST_READ, Pending, Pointer, Request};
use crate::sys::{Demand, Pages, Parallelism, in_order};
use crate::{Context, Error, Result, Text};

/// A read may take a step for so many bytes, and a few more, before its steps count as wasted.
const BYTES_A_STEP: u64 = 24;
const FREE_STEPS: u64 = 64;
/// Decoding so many literals takes at least as long as a step.
const LITERALS_A_STEP: u64 = 64;
/// The most blocks of corrections that wait for each other. Each holds a model meanwhile.
const DEEPEST_CORRECTIONS: u32 = 4;
/// Once so many reads have each decoded a block, and together one part in so many of the blocks,
/// the reads to come will probably need all of them.
const MANY_READS: u32 = 8;
const SHARE_OF_MANY_READS: u64 = 8;
/// Following the pointers for one part in so many of a text takes about as long as rebuilding it
/// from decoded blocks.
const SHARE_OF_BULK_READS: u64 = 16;

/// What the decoded blocks may take together, in bytes.
#[derive(Clone, Copy)]
pub(crate) struct BlockRoom {
    pub most: u64,
    /// Only where any number of reads may come, and the part could be rebuilt for them instead.
    /// Many reads get all its blocks at once if those fit in this. If not, or once the reads have
    /// had much of the text, they are given up.
    pub for_all: Option<u64>,
}

/// The blocks that have been decoded so far, and what the reads have cost.
pub(crate) struct OnDemand {
    kept: KeptBlocks,
    room: BlockRoom,
    memory: u64,
    /// What [`Self::memory`] comes to with all blocks, once that has been added up.
    memory_of_all: Option<u64>,
    wasted_steps: u64,
    reads_that_decoded: u32,
    bytes_read: u64,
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

/// The requests of a read, by how far they have come.
#[derive(Default)]
struct Requests {
    pending: Pending,
    /// Each starts in a block of steps that has not been decoded as far as it reaches.
    stopped: Vec<Request>,
    /// Their `position` is no longer one in the text, but among the bytes of these blocks.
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

    pub fn new(room: BlockRoom) -> Self {
        Self {
            kept: KeptBlocks::default(),
            room,
            memory: 0,
            memory_of_all: None,
            wasted_steps: 0,
            reads_that_decoded: 0,
            bytes_read: 0,
        }
    }

    /// Fills `buffer` from `offset` on in the part, which follows the text `before`. Returns whether
    /// that was cheap enough. After a failure of either kind, it must not read again.
    pub(in crate::encode) fn read(
        &mut self,
        blocks: StoredBlocks,
        before: &dyn Text,
        offset: u64,
        buffer: &mut [u8],
        context: &Context,
    ) -> Result<bool> {
        let mut reading = Reading {
            decoded: self,
            blocks,
            before,
            context,
            depth: 0,
        };
        match reading.serve(offset, buffer) {
            Ok(()) => Ok(true),
            Err(Failure::TooCostly) => Ok(false),
            Err(Failure::Error(error)) => Err(error),
        }
    }

    /// What its blocks take at most.
    pub fn memory(&self) -> u64 {
        self.memory
    }

    /// The blocks that a decoding in order need not decode again. No read may have had an error.
    pub fn into_kept(self) -> KeptBlocks {
        self.kept
    }

    fn is_first_read(&self) -> bool {
        self.bytes_read == 0
    }

    fn memory_left(&self) -> u64 {
        self.room.most - self.memory
    }

    fn take_memory(&mut self, bytes: u64) -> Result<(), Failure> {
        if bytes > self.memory_left() {
            return Err(Failure::TooCostly);
        }
        self.memory += bytes;
        Ok(())
    }
}

impl Reading<'_> {
    /// A read that comes from outside, and not from a near copy.
    fn serve(&mut self, offset: u64, buffer: &mut [u8]) -> Result<(), Failure> {
        self.prepare_for_many_reads()?;
        let memory = self.decoded.memory;
        self.read(self.blocks.origin + offset, buffer)?;
        self.decoded.reads_that_decoded += u32::from(self.decoded.memory > memory);
        self.decoded.bytes_read += buffer.len() as u64;
        Ok(())
    }

    /// A read seldom has a block for each thread, so many of them are quicker if all come at once.
    fn prepare_for_many_reads(&mut self) -> Result<(), Failure> {
        let (decoded, index) = (&mut *self.decoded, self.blocks.index);
        let Some(room) = decoded.room.for_all else {
            return Ok(());
        };
        let all = *(decoded.memory_of_all)
            .get_or_insert_with(|| KeptBlocks::memory(index, self.blocks.origin));
        if decoded.memory < all / SHARE_OF_MANY_READS {
            return Ok(());
        }
        if decoded.bytes_read > index.shape.length / SHARE_OF_BULK_READS {
            return Err(Failure::TooCostly);
        }
        if decoded.reads_that_decoded < MANY_READS || decoded.memory == all {
            return Ok(());
        }
        // Near copies are made quickly only in order.
        if all > room || index.shape.corrected > 0 {
            return Err(Failure::TooCostly);
        }
        self.decode_steps((0..index.steps.len()).map(|number| (number, WHOLE)))?;
        self.decode_literals((0..index.literals.len()).map(|number| (number, WHOLE)))
    }

    fn read(&mut self, position: u64, buffer: &mut [u8]) -> Result<(), Failure> {
        let mut chunks = buffer
            .chunks_mut(LONGEST_READ)
            .zip((position..).step_by(LONGEST_READ));
        chunks.try_for_each(|(chunk, position)| self.read_chunk(position, chunk))
    }

    fn read_chunk(&mut self, position: u64, buffer: &mut [u8]) -> Result<(), Failure> {
        let (index, requests) = (self.blocks.index, self.follow_back(position, buffer)?);
        let literals = parts(&index.literals, &requests.literals);
        let corrected = parts(&index.corrections, &requests.corrected);
        self.decode_literals(literals.clone().map(|(number, part)| (number, part.end())))?;
        for (number, _) in corrected.clone() {
            self.decode_corrections(number)?;
        }
        const DECODED: &str = "it was decoded above";
        for (number, part) in literals {
            let block = self
                .decoded
                .kept
                .literals
                .get(number, part.end())
                .expect(DECODED);
            part.fill(buffer, |target| {
                block.read(part.position as usize, target);
                Ok(())
            })?;
        }
        for (number, part) in corrected {
            let block = self
                .decoded
                .kept
                .corrected
                .get(number, WHOLE)
                .expect(DECODED);
            part.fill_from(buffer, &block[part.position as usize..])?;
        }
        requests.pending.finish(buffer);
        Ok(())
    }

    /// Fills what of `buffer` comes from the text before the part, and returns where the rest is.
    fn follow_back(&mut self, position: u64, buffer: &mut [u8]) -> Result<Requests, Failure> {
        let (blocks, shape) = (self.blocks, self.blocks.index.shape);
        let allowance = shape.pointers + shape.new_bytes() / LITERALS_A_STEP;
        let mut free = FREE_STEPS + buffer.len() as u64 / BYTES_A_STEP;
        let mut requests = Requests::default();
        (requests.pending.requests).push(Request::whole(position, buffer));
        loop {
            while let Some(request) = requests.pending.requests.pop() {
                let steps = self.follow(request, &mut requests, buffer)?;
                self.decoded.wasted_steps += steps.saturating_sub(free);
                free = free.saturating_sub(steps);
                if self.decoded.wasted_steps > allowance {
                    return Err(Failure::TooCostly);
                }
            }
            if requests.stopped.is_empty() {
                return Ok(requests);
            }
            let stopped = requests.stopped.iter();
            self.decode_steps(stopped.map(|it| (blocks.steps_block_at(it.position), it.end())))?;
            std::mem::swap(&mut requests.stopped, &mut requests.pending.requests);
        }
    }

    /// Moves `request` on as far as it lies in one block of steps, and returns the steps taken.
    fn follow(&self, request: Request, requests: &mut Requests, buffer: &mut [u8]) -> Result<u64> {
        let (blocks, mut position, mut taken) = (self.blocks, request.position, 0);
        if position < blocks.origin {
            let part = request.part(position..request.end().min(blocks.origin));
            part.fill(buffer, |target| {
                Ok(self.before.read_at(position, target)?)
            })?;
            (position, taken) = (part.end(), 1);
        } else if position >= blocks.origin + blocks.index.stepped().length {
            let address = blocks.index.shape.literals - (blocks.end() - position);
            requests.literals.push(request.moved_to(address));
            (position, taken) = (request.end(), 1);
        } else if let Some(steps) =
            (self.decoded.kept.steps).get(blocks.steps_block_at(position), request.end())
        {
            for step in steps.starting_at(position) {
                let end = request.end().min(step.pointer.end());
                taken += requests.take_step(request.part(position..end), step);
                position = end;
                if end == request.end() {
                    break;
                }
            }
        } else {
            requests.stopped.push(request);
            return Ok(0);
        }
        if position < request.end() {
            (requests.pending.requests).push(request.part(position..request.end()));
        }
        Ok(taken)
    }

    /// Decodes blocks of steps, each given by its number and the position up to which it is wanted.
    fn decode_steps(&mut self, wants: impl Iterator<Item = (usize, u64)>) -> Result<(), Failure> {
        let (blocks, is_first) = (self.blocks, self.decoded.is_first_read());
        let memory = |number| KeptSteps::memory(&blocks.index.steps[number], blocks.origin);
        let (missing, memory) = self.decoded.kept.steps.missing(wants, memory);
        if missing.is_empty() {
            return Ok(());
        }
        self.decoded.take_memory(memory)?;
        let parallelism = Parallelism::within(
            self.decoded.memory_left(),
            blocks.index.steps_memory(),
            missing.len(),
            blocks.threads(self.context),
        );
        let decode = |number, until, _: &Demand| blocks.steps_to_keep(number, until);
        let shelf = &mut self.decoded.kept.steps;
        Ok(decode_onto(shelf, &missing, is_first, parallelism, decode)?)
    }

    /// Decodes blocks of literals, each given by its number and how many of them are wanted.
    fn decode_literals(
        &mut self,
        wants: impl Iterator<Item = (usize, u64)>,
    ) -> Result<(), Failure> {
        let (blocks, is_first) = (self.blocks, self.decoded.is_first_read());
        let memory = |number| KeptLiterals::memory(&blocks.index.literals[number]);
        let (missing, memory) = self.decoded.kept.literals.missing(wants, memory);
        if missing.is_empty() {
            return Ok(());
        }
        self.decoded.take_memory(memory)?;
        let (threads, left) = (blocks.threads(self.context), self.decoded.memory_left());
        let cost = blocks.index.literals_memory(threads);
        let threads = match left >= cost - blocks.index.literals_memory(1) {
            true => threads,
            false => 1,
        };
        let parallelism = Parallelism::within(left, cost, missing.len(), threads);
        let decode = |number, count, demand: &Demand| {
            let threads = threads.div_ceil(parallelism.threads);
            blocks.literals_to_keep(number, count, threads, &|_| demand.check())
        };
        let shelf = &mut self.decoded.kept.literals;
        Ok(decode_onto(shelf, &missing, is_first, parallelism, decode)?)
    }

    fn decode_corrections(&mut self, number: usize) -> Result<(), Failure> {
        let (blocks, span) = (
            self.blocks,
            self.blocks.index.corrections[number].span.clone(),
        );
        if self.decoded.kept.corrected.get(number, WHOLE).is_some() {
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
        self.decoded
            .kept
            .corrected
            .put(number, Kept::whole(block))?;
        self.depth += 1;
        let mut bytes = Vec::new();
        let is_finished = blocks.correct(number, |corrector, room| {
            let mut copy_next = || {
                let copy = self.near_copy_at(span.end - room)?;
                expect_within_block(&copy, room)?;
                bytes.resize(copy.length as usize, 0);
                self.read(copy.source, &mut bytes[..copy.known_source()])?;
                corrector.correct(&copy, &mut bytes)?;
                let block =
                    (self.decoded.kept.corrected.get_mut(number)).expect("it was added above");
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
        self.decoded.memory -= for_model;
        if !is_finished {
            // It only seems to be whole.
            self.decoded.kept.corrected.take_whole(number);
            return Err(Failure::TooCostly);
        }
        Ok(())
    }

    /// The near copy that starts at this place among the bytes of all near copies.
    fn near_copy_at(&mut self, address: u64) -> Result<Pointer, Failure> {
        let number =
            (self.blocks.index.steps).partition_point(|block| block.after.corrected <= address);
        self.decode_steps([(number, WHOLE)].into_iter())?;
        let steps = (self.decoded.kept.steps.get(number, WHOLE)).expect("it was decoded above");
        let step = steps.near_copy_at(address);
        if step.corrected < address {
            expect_within_block(&step.pointer, address - step.corrected)?;
        }
        Ok(step.pointer)
    }
}

impl Requests {
    /// Passes on `request`, which lies within `step`. Returns in how many of its run and its copy.
    fn take_step(&mut self, request: Request, step: Step) -> u64 {
        let (pointer, position) = (step.pointer, request.position);
        let (has_run, has_copy) = (position < pointer.start, request.end() > pointer.start);
        if has_run {
            let part = request.part(position..request.end().min(pointer.start));
            (self.literals).push(part.moved_to(step.literals - (pointer.start - position)));
        }
        if has_copy {
            let part = request.part(position.max(pointer.start)..request.end());
            let target = pointer.start..pointer.end();
            match pointer.is_near {
                true => (self.corrected)
                    .push(part.moved_to(step.corrected + (part.position - pointer.start))),
                false => (self.pending).follow(part, target, pointer.source, pointer.strand),
            }
        }
        u64::from(has_run) + u64::from(has_copy)
    }
}

/// The first read may be the only one, so its blocks are decoded no further than it needs. Later
/// ones would probably have that done again.
fn decode_onto<T: Send>(
    shelf: &mut Shelf<T>,
    missing: &[(usize, u64)],
    is_first_read: bool,
    parallelism: Parallelism,
    decode: impl Fn(usize, u64, &Demand) -> Result<Kept<T>> + Sync,
) -> Result<()> {
    let decode = |at: usize, demand: &Demand| {
        let (number, reach) = missing[at];
        decode(number, if is_first_read { reach } else { WHOLE }, demand)
    };
    in_order(missing.len(), parallelism, decode, |decoded| {
        (missing.iter().zip(decoded)).try_for_each(|(&(number, _), kept)| shelf.put(number, kept?))
    })
}

/// The `requests` cut at the ends of blocks. Each part comes with its block's number, and its
/// position counts from that block's start.
fn parts<C>(
    blocks: &[Block<C>],
    requests: &[Request],
) -> impl Iterator<Item = (usize, Request)> + Clone {
    requests.iter().flat_map(move |request| {
        let first = blocks.partition_point(|block| block.span.end <= request.position);
        (first..blocks.len()).map_while(move |number| {
            let span = &blocks[number].span;
            let range = span.start.max(request.position)..span.end.min(request.end());
            let in_block = range.start - span.start;
            (!range.is_empty()).then(|| (number, request.part(range).moved_to(in_block)))
        })
    })
}
