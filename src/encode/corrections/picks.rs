//! Which guess is right about a changed word, if any.

use super::guesses::Guesses;
use super::odds::Weights;
use super::place::Place;
use crate::Result;
use crate::encode::model::coder::BitCoder;

type Table = Weights<{ 1 << 14 }>;

pub(super) struct Picks(Table);

impl Picks {
    pub const MEMORY: u64 = Table::MEMORY;

    pub fn new() -> Result<Self> {
        Weights::new().map(Self)
    }

    /// Offers each different guess that changes the word's first byte, until one is `wanted`.
    #[inline(always)]
    pub fn code(
        &mut self,
        coder: &mut impl BitCoder,
        guesses: &Guesses,
        wanted: u32,
        place: &Place,
    ) -> Option<usize> {
        let (word, trust) = (guesses.address.word, guesses.lookup.all_trust());
        let (mut open, mut is_first) = (those(guesses, |guess| (guess ^ word) as u8 != 0), 1);
        while open != 0 {
            let index = open.trailing_zeros() as usize;
            let guess = guesses.words[index];
            let backers = those(guesses, |other| other == guess);
            let size = u64::from((guess.wrapping_sub(word) as i32).unsigned_abs().ilog2());
            let slots = Table::slots([
                (trust << 7 | backers) << 1 | is_first,
                ((place.picks & 0xff) << 7 | backers) << 1 | u64::from(place.gap == place.gaps[0]),
                ((place.history & 0xff) << 8 | u64::from(word >> 24)) << 3 | index as u64,
                ((size << 3 | guesses.address.form as u64) << 7 | backers) << 1 | is_first,
            ]);
            if self.0.code(coder, guess == wanted, slots, 24 + place.haste) {
                return Some(index);
            }
            (open, is_first) = (open & !backers, 0);
        }
        None
    }
}

/// A bit for each guess that passes `test`, the first lowest.
#[inline(always)]
fn those(guesses: &Guesses, test: impl Fn(u32) -> bool) -> u64 {
    (guesses.words.iter().rev()).fold(0, |all, &guess| all << 1 | u64::from(test(guess)))
}
