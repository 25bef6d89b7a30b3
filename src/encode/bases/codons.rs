//! A hidden Markov model that finds the reading frame of genes, and learns as it goes.
//!
//! Two cycles of three states come to stand for the positions in a codon on either strand, and two
//! states that stay for what lies between genes. Nothing tells them so: each state learns from a
//! base as much as it is believed to have produced it.

use crate::encode::model::coder::Probability;

pub(super) const STATES: usize = 8;

/// The state that each one follows.
const BEFORE: [usize; STATES] = [2, 0, 1, 5, 3, 4, 6, 7];

/// What every state's belief gains with each base, so that any can take over.
const DOUBT: i32 = 24;

/// By the last two bases and the node of the decision.
const ROWS: usize = 16 * 4;

pub(super) struct CodonModel {
    /// Each state's chance of a 1, in 22 bits.
    chances: [[i32; STATES]; ROWS],
    /// They add up to about 2^16.
    beliefs: [i32; STATES],
}

impl CodonModel {
    pub fn new() -> Self {
        Self {
            chances: [[1 << 21; _]; _],
            // States that start alike would stay alike.
            beliefs: [40_000, 8000, 2000, 7000, 1000, 3000, 2500, 2000],
        }
    }

    #[inline(always)]
    pub fn row(history: u64, node: usize) -> usize {
        4 * (history % 16) as usize + node
    }

    #[inline(always)]
    pub fn predict(&self, row: usize) -> Probability {
        let weighted = |state: usize| self.beliefs[state] * (self.chances[row][state] >> 8);
        (0..STATES).map(weighted).sum::<i32>() / (self.beliefs.iter().sum::<i32>() >> 2)
    }

    #[inline(always)]
    pub fn update(&mut self, row: usize, bit: bool) {
        let target = if bit { 63 << 16 } else { 1 << 16 };
        for (chance, belief) in self.chances[row].iter_mut().zip(&mut self.beliefs) {
            let likelihood = if bit {
                *chance >> 8
            } else {
                (1 << 14) - (*chance >> 8)
            };
            *chance += (((target - *chance) >> 8) * *belief) >> 17;
            *belief = (*belief * likelihood) >> 14;
        }
        let scale = (1 << 30) / self.beliefs.iter().sum::<i32>();
        for belief in &mut self.beliefs {
            *belief = (*belief * scale) >> 14;
        }
    }

    /// Moves on by a base that was coded.
    #[inline(always)]
    pub fn advance(&mut self) {
        let beliefs = self.beliefs;
        for (belief, before) in self.beliefs.iter_mut().zip(BEFORE) {
            *belief = beliefs[before] + DOUBT;
        }
    }

    /// Moves on by bases that were copied.
    pub fn skip(&mut self, count: u64) {
        for _ in 0..count % 3 {
            self.beliefs = BEFORE.map(|before| self.beliefs[before]);
        }
    }

    /// The last of the likeliest states, and how sure that is, from 0 to 3.
    #[inline(always)]
    pub fn likeliest(&self) -> (usize, usize) {
        let tagged = (0..STATES).map(|state| self.beliefs[state] as usize * STATES + state);
        let best = tagged.fold(0, usize::max);
        (best % STATES, ((best / STATES) >> 14).min(3))
    }
}
