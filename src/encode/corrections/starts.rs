//! Whether a change starts at a byte.
//!
//! A glance at two weights settles nine bytes in ten. Only where it finds a change likely enough
//! are the other contexts looked up.

use super::address::Address;
use super::guesses::Changes;
use super::odds::{Weights, probability};
use super::place::Place;
use super::window::Window;
use crate::Result;
use crate::encode::model::coder::{BitCoder, Probability};

type Surroundings = Weights<{ 1 << 15 }>;
type Paces = Weights<{ 1 << 11 }>;
type Details = Weights<{ 1 << 15 }>;

/// The sum of weights that a glance starts from: a change in about one of twenty bytes.
const PRIOR: i32 = -12_000;
const WORTH_A_LOOK: Probability = 2048;

static GAP_CLASSES: [u8; 256] = {
    let (mut classes, mut gap) = ([0; _], 0u32);
    while gap < 256 {
        classes[gap as usize] = if gap < 4 { gap } else { 2 + gap.ilog2() } as u8;
        gap += 1;
    }
    classes
};

pub(super) struct Starts {
    surroundings: Surroundings,
    /// By how densely and regularly changes come.
    paces: Paces,
    details: Details,
}

impl Starts {
    pub const MEMORY: u64 = Surroundings::MEMORY + Paces::MEMORY + Details::MEMORY;

    pub fn new() -> Result<Self> {
        Ok(Self {
            surroundings: Weights::new()?,
            paces: Weights::new()?,
            details: Weights::new()?,
        })
    }

    /// Copies the source up to the next change, and moves `place` there. False if the copy ends first.
    #[inline(always)]
    pub fn find_next(
        &mut self,
        coder: &mut impl BitCoder,
        window: &mut Window,
        place: &mut Place,
        changes: &Changes,
    ) -> bool {
        let density = match place.at {
            0 => 7,
            _ => (place.changed.count_ones() + 2).ilog2() as usize,
        };
        let mut history = place.history;
        for (gap, at) in (place.at..window.length).enumerate() {
            let word = window.source_word(at, 0);
            let wanted = (word ^ window.target_word(at)) as u8 != 0;
            // Near copies are cut four bytes before their first change, and after their last.
            let edges =
                usize::from(place.resumes & (at == 4)) << 1 | usize::from(at + 4 == window.length);
            let rhythm = usize::from(gap == place.gaps[0]) << 1 | usize::from(gap == place.gaps[1]);
            let pace = [((density << 2 | edges) << 2 | rhythm) << 4
                | usize::from(GAP_CLASSES[gap.min(255)])];
            let around = Surroundings::slots([u64::from(word >> 24) << 16 | history & 0xffff]);
            let glance = PRIOR + self.surroundings.sum(around) + self.paces.sum(pace);
            let chance = probability(glance);
            let differs = if chance < WORTH_A_LOOK {
                coder.code(wanted, chance)
            } else {
                let slots = details(
                    Address::at(window, at),
                    changes,
                    place,
                    gap,
                    history,
                    chance,
                );
                let chance = probability(((glance * 3) >> 2) + self.details.sum(slots));
                let differs = coder.code(wanted, chance);
                self.details.learn(slots, differs, chance, 32 + place.haste);
                differs
            };
            self.surroundings.learn(around, differs, chance, 192);
            self.paces.learn(pace, differs, chance, 16);
            if differs {
                place.pass_gap(gap, history);
                return true;
            }
            window.set_byte(at, word as u8);
            history = history << 8 | u64::from(word as u8);
        }
        false
    }
}

#[inline(always)]
fn details(
    address: Address,
    changes: &Changes,
    place: &Place,
    gap: usize,
    history: u64,
    chance: Probability,
) -> [usize; 4] {
    let (word, lookup) = (address.word, changes.look_up::<3>(address));
    let expecting = (lookup.words.iter()).fold(0, |all, guess| {
        all << 1 | u64::from((guess ^ word) as u8 != 0)
    });
    let gaps = [gap, place.gaps[0], place.gaps[1]]
        .iter()
        .fold(0, |all, &gap| all << 8 | gap.min(255) as u64);
    Details::slots([
        ((lookup.all_trust() << 3 | expecting) << 3 | address.form as u64) << 2
            | chance as u64 >> 14,
        (history & 0xff_ffff) << 8 | u64::from(word & 0xff),
        gaps,
        (u64::from(word >> 16) << 8 | history & 0xff) << 4 | place.picks & 15,
    ])
}
