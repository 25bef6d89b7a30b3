//! Bit histories: one byte that sums up the bits seen in a context, and the hash table of them.

use std::hint::select_unpredictable;

use crate::Result;
use crate::encode::model::coder::Probability;
use crate::sys::Pages;
use crate::sys::cpu::prefetch;

/// The most that one count may be when the other, smaller one is the index.
const LIMITS: [u8; 7] = [32, 20, 14, 10, 8, 7, 6];

/// How often each bit was seen, with old sightings discounted, and which came last.
#[derive(Clone, Copy)]
struct Summary {
    counts: [u8; 2],
    last: usize,
}

impl Summary {
    const fn is_allowed(self) -> bool {
        let [zeros, ones] = self.counts;
        let (fewer, more) = if zeros < ones {
            (zeros, ones)
        } else {
            (ones, zeros)
        };
        let has_last = self.counts[self.last] > 0 || (more == 0 && self.last == 0);
        has_last && (fewer as usize) < LIMITS.len() && more <= LIMITS[fewer as usize]
    }

    const fn after(mut self, bit: usize) -> Self {
        let other = 1 - bit;
        self.last = bit;
        self.counts[bit] += 1;
        if self.counts[other] > 2 {
            self.counts[other] = (self.counts[other] + 3) / 2;
        }
        while !self.is_allowed() {
            let can_forget = self.counts[other] > 1;
            self.counts[if can_forget { other } else { bit }] -= 1;
        }
        self
    }
}

/// The automaton of the summaries. They are numbered by their total count, from 0 for a new one.
pub(super) struct States {
    pub next: [[u8; 2]; 256],
    /// What a state is taken to predict before anything is learned about it.
    pub prior: [Probability; 256],
}

pub(super) static STATES: States = {
    let mut summaries = [Summary {
        counts: [0; 2],
        last: 0,
    }; 256];
    let mut numbers = [[[0; 2]; 33]; 33];
    let (mut count, mut index) = (0, 0usize);
    while index < 33 * 33 * 2 {
        let (total, ones, last) = (index / 66, index / 2 % 33, index % 2);
        let summary = Summary {
            counts: [total.saturating_sub(ones) as u8, ones as u8],
            last,
        };
        if ones <= total && summary.is_allowed() {
            summaries[count] = summary;
            numbers[total - ones][ones][last] = count as u8;
            count += 1;
        }
        index += 1;
    }
    let mut states = States {
        next: [[0; 2]; 256],
        prior: [0; 256],
    };
    index = 0;
    while index < 2 * count {
        let (state, bit) = (index / 2, index % 2);
        let [zeros, ones] = summaries[state].after(bit).counts;
        states.next[state][bit] = numbers[zeros as usize][ones as usize][bit];
        let [zeros, ones] = summaries[state].counts;
        states.prior[state] = ((2 * ones as i32 + 1) << 15) / (zeros as i32 + ones as i32 + 1);
        index += 1;
    }
    states
};

/// A check byte, then the states of the 15 nodes in four levels of the code's tree.
pub(super) type Slot = [u8; 16];

/// Slots by the hash of their context, four to a cache line.
pub(super) struct HistoryTable {
    lines: Pages<[Slot; 4]>,
}

/// Where a slot belongs.
#[derive(Clone, Copy, Default)]
pub(super) struct Place {
    line: usize,
    way: usize,
}

impl HistoryTable {
    pub fn new(size_log: u32) -> Result<Self> {
        let lines = Pages::zeroed(1 << (size_log - 6))?;
        Ok(Self { lines })
    }

    #[inline(always)]
    fn line(&self, hash: u64) -> usize {
        (hash >> 44) as usize & (self.lines.len() - 1)
    }

    #[inline(always)]
    pub fn prefetch(&self, hash: u64) {
        prefetch(&self.lines, self.line(hash));
    }

    /// Copies out the slot for `hash`. If there is none, it is a new one in the place of the least
    /// used in its line.
    #[inline(always)]
    pub fn find(&self, hash: u64) -> (Place, Slot) {
        let (line, check) = (self.line(hash), (hash >> 36) as u8);
        let slots = &self.lines[line];
        // One minimum decides it all, since branches on a hash would be mispredicted.
        let rank = |way: usize| {
            let [its_check, root, ..] = slots[way];
            select_unpredictable(its_check == check, 0, 4 * usize::from(root) + 4) + way
        };
        let best = rank(0).min(rank(1)).min(rank(2).min(rank(3)));
        let way = best % 4;
        let slot = select_unpredictable(best < 4, &slots[way], &NEW_SLOTS[usize::from(check)]);
        (Place { line, way }, *slot)
    }

    #[inline(always)]
    pub fn store(&mut self, place: Place, slot: Slot) {
        self.lines[place.line][place.way] = slot;
    }
}

static NEW_SLOTS: [Slot; 256] = {
    let mut slots = [[0; _]; _];
    let mut check = 0;
    while check < 256 {
        slots[check][0] = check as u8;
        check += 1;
    }
    slots
};
