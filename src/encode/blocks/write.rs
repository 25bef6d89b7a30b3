//! Cutting a folded text into blocks, and coding them on all threads.
//!
//! The cuts follow from the text and the effort, and never from the number of threads.

use std::io::Write;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::codecs::{CorrectionCodec, LiteralCodec, StepCodec};
use super::corrected::{self, NearCopies};
use super::index::{self, LONGEST_BLOCK, MOST_BLOCKS, MOST_STEPS};
use crate::encode::contract::{Advance, Effort};
use crate::encode::transform::Transform;
use crate::folded::{FoldedText, Pointer, RunReader, Runs, Shape};
use crate::sys::{Demand, Pages, Parallelism, TryGrow, in_order, lock};
use crate::{Context, Phase, Result};

/// A block has a step for so many bytes of memory, which leaves nearly all to the literals.
const BYTES_A_STEP: u64 = 1 << 10;
/// What coding a block of steps takes at most: for the codec, and for each step.
const STEP_CODEC_MEMORY: u64 = 1 << 20;
const STEP_MEMORY: u64 = 256;

/// Literals that are to become one block or more.
pub(crate) struct Literals<'a> {
    pub bytes: &'a [u8],
    /// Where they lie in the text.
    pub runs: Runs<'a>,
    /// Whether the part has no others, which would keep other threads busy.
    pub are_all: bool,
}

pub(crate) struct CodedLiterals {
    pub length: u64,
    pub codec: LiteralCodec,
    pub transform: Transform,
    /// No longer than the literals.
    pub code: Vec<u8>,
}

impl CodedLiterals {
    /// `code`, unless `literals` take no more room as they are.
    pub fn unless_larger(literals: &[u8], mut codec: LiteralCodec, mut code: Vec<u8>) -> Self {
        if code.len() >= literals.len() {
            literals.clone_into(&mut code);
            codec = LiteralCodec::Stored;
        }
        Self {
            length: literals.len() as u64,
            codec,
            transform: Transform::None,
            code,
        }
    }

    /// The same for the `code` of what `transform` makes of `literals`.
    pub fn transformed(
        literals: &[u8],
        codec: LiteralCodec,
        transform: Transform,
        code: Vec<u8>,
    ) -> Self {
        let coded = Self::unless_larger(literals, codec, code);
        match coded.codec == codec {
            true => Self { transform, ..coded },
            false => coded,
        }
    }
}

/// How an encoder stores literals.
pub(crate) trait LiteralCoder: Sync {
    /// The most that [`Self::code`] is given.
    fn longest_block(&self) -> u64;

    /// What [`Self::code`] takes, with its input and its result.
    fn memory(&self, length: u64, threads: usize) -> u64;

    /// The result does not depend on `threads`.
    fn code(
        &self,
        literals: Literals,
        threads: usize,
        advance: Advance,
    ) -> Result<Vec<CodedLiterals>>;
}

pub(crate) struct BlockWriter<'a> {
    pub folded: &'a FoldedText<'a>,
    pub effort: Effort,
    pub context: &'a Context<'a>,
}

enum Job<'a> {
    Corrections(NearCopies<'a>),
    Literals(Runs<'a>, u64),
}

enum Coded {
    Corrections(u64, CorrectionCodec, Vec<u8>),
    Literals(Vec<CodedLiterals>),
}

impl<'a> BlockWriter<'a> {
    /// What is left of the effort for the literals of `folded`.
    pub fn effort_for_literals(folded: &FoldedText, effort: Effort) -> Effort {
        let for_corrections = match folded.shape().corrected {
            0 => 0,
            total => corrected::memory(corrected::longest(total, effort), effort),
        };
        Effort {
            memory: effort.memory.saturating_sub(for_corrections),
            ..effort
        }
    }

    /// Each block gets the one of `codecs` that makes it smallest, at that codec's level.
    pub fn write_steps(&self, codecs: &[(StepCodec, u8)], out: &mut dyn Write) -> Result<()> {
        let (pointers, effort) = (self.folded.pointers, self.effort);
        let total = pointers.len() as u64;
        let most = codecs.iter().map(|(codec, _)| codec.longest_block()).min();
        let longest = (effort.memory / BYTES_A_STEP).clamp(1 << 10, most.unwrap_or(MOST_STEPS));
        let count = total.div_ceil(longest).min(MOST_BLOCKS);
        let border = |number: usize| (total * number as u64 / count) as usize;
        let encode = |number: usize, _: &Demand| {
            let (before, block) = pointers[..border(number + 1)].split_at(border(number));
            let start = before
                .last()
                .map_or(self.folded.content.start, Pointer::end);
            let mut codec = StepCodec::Columns;
            let mut code = codec.encode(start, block, effort.level)?;
            for &(other, level) in codecs.iter().filter(|(codec, _)| codec.can_hold(block)) {
                let coded = other.encode(start, block, level)?;
                if coded.len() < code.len() {
                    (codec, code) = (other, coded);
                }
            }
            Ok((Shape::of_steps(start, block), codec, code))
        };
        let cost = STEP_CODEC_MEMORY + STEP_MEMORY * longest;
        let parallelism = Parallelism::within(effort.memory, cost, count as usize, self.threads());
        in_order(count as usize, parallelism, encode, |blocks| {
            for block in blocks {
                let (shape, codec, code) = block?;
                index::write_steps(shape, codec, &code, out)?;
            }
            Ok(())
        })
    }

    /// Writes the literals and the corrections.
    pub fn write_new_bytes(&self, coder: &dyn LiteralCoder, out: &mut dyn Write) -> Result<()> {
        let (shape, threads) = (self.folded.shape(), self.threads());
        let mut jobs = Vec::new();
        // The literals' jobs are the longest, and so start first.
        let literal_jobs = self.add_literal_jobs(shape.literals, coder, &mut jobs)?;
        for copies in corrected::cut(self.folded.pointers, shape.corrected, self.effort)? {
            jobs.try_push(Job::Corrections(copies))?;
        }
        let cost = |threads| {
            let cost = |job: &Job| match job {
                &Job::Literals(_, length) => coder.memory(length, threads) + RunReader::MEMORY,
                Job::Corrections(copies) => corrected::memory(copies.length, self.effort),
            };
            jobs.iter().map(cost).max().unwrap_or(0)
        };
        let parallelism = Parallelism::within(self.effort.memory, cost(1), jobs.len(), threads);
        let fits =
            |&threads: &usize| cost(threads) <= self.effort.memory / parallelism.items as u64;
        let spare_threads = 1..=threads.div_ceil(literal_jobs.clamp(1, parallelism.threads));
        let threads_a_block = spare_threads.rev().find(fits).unwrap_or(1);

        let (done, total) = (AtomicU64::new(0), shape.new_bytes());
        // Fresh memory for each block would take as long to get as a quick codec takes to code it.
        let used_buffers = Mutex::new(Vec::new());
        let code = |number: usize, demand: &Demand| {
            let used: Option<Pages<u8>> = lock(&used_buffers).pop();
            let advance = &|count: u64| {
                demand.check()?;
                let done = done.fetch_add(count, Relaxed) + count;
                self.context.report(Phase::Encode, done.min(total), total)
            };
            match &jobs[number] {
                Job::Literals(runs, length) => {
                    let longest = shape.literals.div_ceil(literal_jobs as u64) as usize;
                    let mut buffer = used.map_or_else(|| Pages::zeroed(longest), Ok)?;
                    let bytes = &mut buffer[..*length as usize];
                    RunReader::new(self.folded.text).gather(runs.clone(), bytes)?;
                    let literals = Literals {
                        bytes,
                        runs: runs.clone(),
                        are_all: literal_jobs == 1,
                    };
                    let coded = coder.code(literals, threads_a_block, advance)?;
                    if number + parallelism.threads < literal_jobs {
                        lock(&used_buffers).push(buffer);
                    }
                    Ok(Coded::Literals(coded))
                }
                Job::Corrections(copies) => {
                    drop(used);
                    let (codec, code) = copies.code(self.folded.text, self.effort, advance)?;
                    Ok(Coded::Corrections(copies.length, codec, code))
                }
            }
        };
        in_order(jobs.len(), parallelism, code, |results| {
            for coded in results {
                match coded? {
                    Coded::Corrections(length, codec, code) => {
                        index::write_corrections(length, codec, &code, out)?
                    }
                    Coded::Literals(blocks) => (blocks.iter()).try_for_each(|block| {
                        index::write_literals(
                            block.length,
                            (block.codec, block.transform),
                            &block.code,
                            out,
                        )
                    })?,
                }
            }
            Ok(())
        })
    }

    fn threads(&self) -> usize {
        index::threads_for_part(self.folded.length(), self.context)
    }

    /// Blocks of equal length, of which there is one or an even number, to keep two threads busy.
    fn add_literal_jobs(
        &self,
        total: u64,
        coder: &dyn LiteralCoder,
        jobs: &mut Vec<Job<'a>>,
    ) -> Result<usize> {
        let count = match total.div_ceil(coder.longest_block().min(LONGEST_BLOCK)) {
            count @ ..=1 => count,
            count => count.next_multiple_of(2).min(MOST_BLOCKS),
        };
        let mut runs = self.folded.runs();
        for number in 0..count {
            let length = total * (number + 1) / count - total * number / count;
            jobs.try_push(Job::Literals(runs.split_off(length), length))?;
        }
        Ok(count as usize)
    }
}
