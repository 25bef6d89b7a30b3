//! The guess: how likely the best match's byte is to be the next one.
//!
//! Where that is all but sure, one decision codes the byte and the full model is spared. That is
//! most of the bytes of markup or source code.

use super::contexts::{GUESS_CONTEXTS, Recent, hash};
use super::matches::{MatchModel, QUALITIES};
use crate::Result;
use crate::encode::model::coder::Probability;
use crate::encode::model::counter::{Counter, MAX_PATIENCE};
use crate::encode::model::mixer::{Logit, dot_product, squash, stretch, to_logit, train};
use crate::sys::cpu::prefetch;
use crate::sys::{Pages, try_vec};

/// From this logit on, about 96 in 100, a guess is coded as one decision.
const SURE: Logit = 800;
/// Low, since what follows a context soon changes.
const PATIENCE: i32 = 30;

/// How many contexts have hashed counters. Two more counters and a bias make the inputs.
const HASHED: usize = GUESS_CONTEXTS;
const INPUTS: usize = HASHED + 3;

pub(super) struct Guesser {
    lines: Pages<[Counter; 16]>,
    /// The line of each context for the next byte.
    chosen: [usize; HASHED],
    by_matches: Vec<Counter>,
    by_outcomes: Vec<Counter>,
    /// Which of the last guesses were wrong, the newest in the lowest bit.
    outcomes: u32,
    weights: [[i32; INPUTS]; QUALITIES],
}

pub(super) struct Guess {
    pub byte: u8,
    logit: Logit,
    inputs: [Logit; INPUTS],
    quality: usize,
    slot: usize,
    cells: [usize; 2],
}

impl Guess {
    #[inline(always)]
    pub fn probability(&self) -> Probability {
        squash(self.logit)
    }

    #[inline(always)]
    pub fn is_sure(&self) -> bool {
        self.logit >= SURE
    }

    /// What the full model takes for the best match's quality. It sees a sure guess only if that
    /// has failed.
    #[inline(always)]
    pub fn grade(&self) -> u8 {
        match self.is_sure() {
            true => 0,
            false => ((self.logit + 1024) >> 5).clamp(1, QUALITIES as Logit - 1) as u8,
        }
    }
}

impl Guesser {
    pub fn memory(size_log: u32) -> u64 {
        (1 << (size_log - 4)) + (1 << 18)
    }

    pub fn new(size_log: u32) -> Result<Self> {
        Ok(Self {
            lines: Pages::zeroed(1 << (size_log - 10))?,
            chosen: [0; _],
            by_matches: try_vec(Counter::default(), QUALITIES * QUALITIES * 8)?,
            by_outcomes: try_vec(Counter::default(), 1 << 14)?,
            outcomes: 0,
            weights: [[1 << 18; _]; _],
        })
    }

    /// Fetches the counters for the byte after `recent`.
    #[inline(always)]
    pub fn prepare(&mut self, recent: &Recent) {
        for (line, context) in self.chosen.iter_mut().zip(recent.guess_contexts()) {
            *line = (hash(context, 0) >> 44) as usize & (self.lines.len() - 1);
            prefetch(&self.lines, *line);
        }
    }

    #[inline(always)]
    pub fn guess(&self, matches: &MatchModel) -> Guess {
        let [best, others @ ..] = matches.matches;
        let (byte, quality) = (
            matches.expected(best),
            usize::from(best.quality()) % QUALITIES,
        );
        let agreement = (others.iter()).fold(0, |bits, &other| {
            2 * bits + usize::from(matches.expected(other) == byte)
        });
        let cells = [
            (quality * QUALITIES + usize::from(others[0].quality())) * 8 + agreement,
            (self.outcomes as usize & 63) << 8 | usize::from(byte),
        ];
        let slot = ((usize::from(byte) * 157) >> 4) % 8 * 2 + usize::from(agreement >= 6);
        let mut inputs = [256; INPUTS];
        for (input, line) in inputs.iter_mut().zip(self.chosen) {
            *input = stretch(self.lines[line][slot].mean());
        }
        inputs[HASHED] = stretch(self.by_matches[cells[0]].mean());
        inputs[HASHED + 1] = stretch(self.by_outcomes[cells[1]].mean());
        let logit = to_logit(dot_product(&self.weights[quality], &inputs));
        Guess {
            byte,
            logit,
            inputs,
            quality,
            slot,
            cells,
        }
    }

    #[inline(always)]
    pub fn learn(&mut self, guess: &Guess, is_right: bool) {
        let error = (i32::from(is_right) << 16) - guess.probability();
        train(&mut self.weights[guess.quality], &guess.inputs, 4 * error);
        for line in self.chosen {
            self.lines[line][guess.slot].update(is_right, PATIENCE);
        }
        self.by_matches[guess.cells[0]].update(is_right, MAX_PATIENCE);
        self.by_outcomes[guess.cells[1]].update(is_right, MAX_PATIENCE);
        self.outcomes = self.outcomes << 1 | u32::from(!is_right);
    }
}
