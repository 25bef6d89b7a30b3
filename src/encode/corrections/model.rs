//! The walk along a near copy. Each change is a word of four bytes that starts with a differing one.

use super::address::Address;
use super::guesses::Changes;
use super::picks::Picks;
use super::place::Place;
use super::spelling::Speller;
use super::starts::Starts;
use super::window::Window;
use crate::Result;
use crate::encode::model::coder::BitCoder;

/// After so many changes, half of the early haste in learning is gone.
const HASTY_CHANGES: i32 = 1 << 14;

pub(super) struct Model {
    starts: Starts,
    changes: Changes,
    picks: Picks,
    speller: Speller,
    place: Place,
    /// Counts only as far as it matters.
    count: i32,
}

impl Model {
    pub const MEMORY: u64 = Starts::MEMORY + Changes::MEMORY + Picks::MEMORY + Speller::MEMORY;

    pub fn new() -> Result<Self> {
        Ok(Self {
            starts: Starts::new()?,
            changes: Changes::new()?,
            picks: Picks::new()?,
            speller: Speller::new()?,
            place: Place::default(),
            count: 0,
        })
    }

    /// Codes the target in `window`, or fills it in.
    pub fn code(&mut self, coder: &mut impl BitCoder, window: &mut Window) {
        (self.changes).learn_copy(window.source, window.length as u32, window.distance);
        let place = &mut self.place;
        place.start_copy(window.distance);
        loop {
            place.haste = 16 * HASTY_CHANGES / (self.count + HASTY_CHANGES);
            if !self.starts.find_next(coder, window, place, &self.changes) {
                return;
            }
            let guesses = self.changes.guess(Address::at(window, place.at));
            let pick = match window.length - place.at {
                4.. => self
                    .picks
                    .code(coder, &guesses, window.target_word(place.at), place),
                _ => None,
            };
            let new = match pick {
                Some(index) => {
                    window.set_word(place.at, guesses.words[index]);
                    guesses.words[index]
                }
                None => self.speller.code(coder, window, &guesses, place),
            };
            self.changes.learn(&guesses, new);
            place.pass_change(guesses.address.word, new, pick);
            self.count = (self.count + 1).min(16 * HASTY_CHANGES);
        }
    }
}
