//! The strongest model of the literals: several predictions of each bit, mixed.

use super::codons::{CodonModel, STATES};
use super::strands::{BASES, Segment, number};
use crate::Result;
use crate::encode::model::coder::BitCoder;
use crate::encode::model::counter::{Counter, MAX_PATIENCE};
use crate::encode::model::mixer::{dot_product, squash, stretch, to_logit, train};
use crate::folded::{Pointer, Strand, reverse_complement};
use crate::sys::Pages;
use crate::sys::cpu::{prefetch, tuned};

/// How many bases before a run are its context.
const HISTORY: usize = 16;

/// For how many bases of a run the pointer before it is followed.
const FOLLOWED: usize = 32;

/// The counters of a base's first bit, and of its second after a 0 and after a 1.
type Line = [Counter; 4];

/// The contexts that have lines of counters.
const LINES: [usize; 3] = [STATES << 10, 1 << 14, 1 + 4 * 9 * STATES * 9];
const INPUTS: usize = 8;

/// Reads earlier bases.
type ReadAt<'a> = &'a mut dyn FnMut(u64, &mut [u8]) -> Result<()>;

pub(super) struct MixedModel {
    /// The numbers of the last bases, the newest lowest, and of their complements, the newest highest.
    history: u64,
    opposite: u64,
    pointer: Option<Segment>,
    /// What the pointer before the run would have copied next, the nearest last.
    expected: Vec<u8>,
    /// Which of the last 8 bases of the run were not as expected.
    misses: u8,
    done: u64,
    run: u64,
    codons: CodonModel,
    lines: [Vec<Line>; 3],
    order: u32,
    /// For each context of `order` bases, how often each base followed on either strand, in 4 bits.
    counts: Pages<u16>,
    /// What such counts have meant, by node.
    meanings: Vec<[Counter; 3]>,
    weights: [[i32; INPUTS]; 3 * 3 * 4],
}

impl MixedModel {
    pub fn memory(order: u8) -> u64 {
        (2 << (2 * order)) + (1 << 19)
    }

    pub fn new(order: u8) -> Result<Self> {
        Ok(Self {
            history: 0,
            opposite: 0,
            pointer: None,
            expected: Vec::new(),
            misses: 0,
            done: 0,
            run: 0,
            codons: CodonModel::new(),
            lines: LINES.map(|count| vec![Line::default(); count]),
            order: order.into(),
            counts: Pages::zeroed(1 << (2 * order))?,
            meanings: vec![Default::default(); 32 * 32],
            weights: [[3 << 16; _]; _],
        })
    }

    pub fn follow(&mut self, pointer: Segment) {
        self.codons.skip(pointer.length() as u64);
        self.pointer = Some(pointer);
    }

    /// Looks at the text around the last pointer's end and its source's, unless the run is empty.
    pub fn start_run(&mut self, run: u64, read_at: ReadAt) -> Result<()> {
        (self.run, self.done, self.misses) = (run, 0, 0);
        self.expected.clear();
        let Some(pointer) = self.pointer.filter(|_| run > 0) else {
            return Ok(());
        };
        let mut tail = [b'A'; HISTORY];
        let known = (pointer.end as u64).min(HISTORY as u64);
        read_at(
            pointer.end as u64 - known,
            &mut tail[HISTORY - known as usize..],
        )?;
        tail.into_iter().for_each(|base| self.push(number(base)));

        let source = pointer.end + pointer.diagonal;
        let room = if pointer.source() < 0 {
            -source
        } else {
            -pointer.diagonal
        };
        let length = run.min(FOLLOWED as u64).min(room as u64);
        let next = Pointer::from(Segment {
            end: pointer.end + length as i64,
            start: pointer.end,
            ..pointer
        });
        self.expected.resize(length as usize, 0);
        read_at(next.source, &mut self.expected)?;
        if next.strand == Strand::Opposite {
            reverse_complement(&mut self.expected);
        }
        self.expected.reverse();
        Ok(())
    }

    /// Codes the next of a run's bases, and overwrites them with those that `coder` returns.
    pub fn code(&mut self, coder: &mut impl BitCoder, bases: &mut [u8]) {
        tuned!({
            for base in bases {
                *base = BASES[self.code_base(coder, number(*base))];
            }
        })
    }

    #[inline(always)]
    fn push(&mut self, base: usize) {
        self.history = self.history << 2 | base as u64;
        self.opposite = self.opposite >> 2 | (base as u64 ^ 2) << 62;
    }

    #[inline(always)]
    fn context(&self, order: u32) -> usize {
        (self.history % (1 << (2 * order))) as usize
    }

    /// The context of a base that the pointer before says something about.
    #[inline(always)]
    fn expectation(&self, expected: usize, state: usize) -> usize {
        let place = 3 * self.done.min(2) + (self.run - self.done - 1).min(2);
        // The first base is a mismatch, and which kind depends on the base before it.
        let record = if self.done == 0 {
            self.context(1)
        } else {
            self.misses.count_ones() as usize
        };
        1 + expected + 4 * (place as usize + 9 * (state + STATES * record))
    }

    #[inline(always)]
    fn code_base(&mut self, coder: &mut impl BitCoder, base: usize) -> usize {
        let (state, certainty) = self.codons.likeliest();
        let expected = self.expected.pop().map(number);
        let contexts = [
            STATES * self.context(5) + state,
            self.context(7),
            expected.map_or(0, |expected| self.expectation(expected, state)),
        ];
        let stage = expected.map_or(0, |_| 1 + self.done.min(1) as usize);
        let long_context = self.context(self.order);
        prefetch(&self.counts, (long_context << 4) & (self.counts.len() - 1));
        let count = |base: usize| usize::from(self.counts[long_context] >> (4 * base) & 15);
        let counts = [count(0), count(1), count(2), count(3)];

        let set = 3 * (3 * certainty + stage);
        let tally = 32 * (counts[0] + counts[1]) + counts[2] + counts[3];
        let high = usize::from(self.code_bit(coder, base >= 2, 0, contexts, tally, set));
        let tally = 32 * counts[2 * high] + counts[2 * high + 1];
        let low = self.code_bit(coder, base % 2 == 1, 1 + high, contexts, tally, set);
        let base = 2 * high + usize::from(low);

        self.misses = self.misses << 1 | u8::from(expected != Some(base));
        self.done += 1;
        self.codons.advance();
        self.push(base);
        self.count(long_context, base);
        let opposite = (self.opposite >> (62 - 2 * self.order)) as usize;
        self.count(opposite / 4, opposite % 4);
        base
    }

    #[inline(always)]
    fn code_bit(
        &mut self,
        coder: &mut impl BitCoder,
        bit: bool,
        node: usize,
        contexts: [usize; 3],
        tally: usize,
        set: usize,
    ) -> bool {
        let [first, second, third] = &mut self.lines;
        let counters = [
            &mut first[contexts[0]][node],
            &mut second[contexts[1]][node],
            &mut third[contexts[2]][node],
            &mut self.meanings[tally][node],
        ];
        let row = CodonModel::row(self.history, node);
        let mut inputs = [0; INPUTS];
        for (input, counter) in inputs.iter_mut().zip(&counters) {
            *input = stretch(counter.mean());
        }
        inputs[counters.len()] = stretch(self.codons.predict(row));
        let weights = &mut self.weights[set + node];
        let probability = squash(to_logit(dot_product(weights, &inputs)));
        let bit = coder.code(bit, probability);
        train(
            weights,
            &inputs,
            ((i32::from(bit) << 16) - probability) >> 1,
        );
        for counter in counters {
            counter.update(bit, MAX_PATIENCE);
        }
        self.codons.update(row, bit);
        bit
    }

    #[inline(always)]
    fn count(&mut self, context: usize, base: usize) {
        let counts = &mut self.counts[context];
        if *counts >> (4 * base) & 15 == 15 {
            *counts = *counts >> 1 & 0x7777;
        }
        *counts += 1 << (4 * base);
    }
}
