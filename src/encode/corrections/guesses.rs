//! Guessing what a word of the source has become, from the changes so far.
//!
//! When a function moves, it moves for everyone who points at it, and its neighbours mostly move
//! with it. So moves are remembered by where a word leads, exactly and roughly.

use std::hint::select_unpredictable;

use super::address::{Address, FORMS};
use super::odds::hash;
use crate::Result;
use crate::sys::Pages;

/// The guesses that are looked up by a key, and all of them.
const KEYS: usize = 5;
pub(super) const GUESSES: usize = KEYS + 2;
/// The keys, in the order in which their guesses are offered.
const DESTINATION: usize = 0;
const WORD: usize = 1;
const NEIGHBOURHOOD: usize = 2;
const REGION: usize = 3;
const HIGH_BITS: usize = 4;

const NEIGHBOURHOOD_LOG: u32 = 7;
const REGION_LOG: u32 = 12;
const LOW_BITS: u32 = 9;
const ENTRIES: usize = 1 << 15;

/// What a word may have become, by its first `N` keys.
pub(super) struct Lookup<const N: usize> {
    /// The source's own word where there is no entry.
    pub words: [u32; N],
    /// For each key, 0 if it has no entry, and else 1 to 3 by how often in a row that was right.
    pub trust: [u32; N],
    hashes: [u64; N],
}

impl<const N: usize> Lookup<N> {
    /// Two bits for each key, the first highest.
    #[inline(always)]
    pub fn all_trust(&self) -> u64 {
        self.trust
            .iter()
            .fold(0, |all, &trust| all << 2 | u64::from(trust))
    }
}

pub(super) struct Guesses {
    pub address: Address,
    pub lookup: Lookup<KEYS>,
    pub words: [u32; GUESSES],
}

impl Guesses {
    /// The guess that is likely to be close even if it is wrong.
    pub fn closest(&self) -> u32 {
        let is_known = |&key: &usize| self.lookup.trust[key] > 0;
        self.words[[DESTINATION, NEIGHBOURHOOD, REGION, HIGH_BITS]
            .into_iter()
            .find(is_known)
            .unwrap_or(KEYS)]
    }
}

/// How words have changed lately.
pub(super) struct Changes {
    /// A value in the low half. Above it are its trust, in two bits, and a check of its key.
    entries: Pages<[u64; ENTRIES]>,
    /// The last two different shifts of each form.
    recent: [[u32; 2]; FORMS],
}

fn slot(hash: u64) -> usize {
    (hash >> (64 - ENTRIES.ilog2())) as usize
}

fn check(hash: u64) -> u64 {
    hash >> 24 & 0xff_ffff
}

impl Changes {
    pub const MEMORY: u64 = 8 * ENTRIES as u64;

    pub fn new() -> Result<Self> {
        Ok(Self {
            entries: Pages::table(1)?,
            recent: [[0; 2]; FORMS],
        })
    }

    #[inline(always)]
    pub fn look_up<const N: usize>(&self, address: Address) -> Lookup<N> {
        let Address {
            word,
            destination,
            own_move,
            ..
        } = address;
        let space = address.form.space() << 32;
        let keys = [
            space | u64::from(destination),
            u64::from(word),
            space | u64::from(destination >> NEIGHBOURHOOD_LOG),
            space | u64::from(destination >> REGION_LOG),
            u64::from(word >> LOW_BITS),
        ];
        let mut lookup = Lookup {
            words: [0; N],
            trust: [0; N],
            hashes: [0; N],
        };
        let entries = &self.entries[0];
        for (key, &context) in keys[..N].iter().enumerate() {
            let hash = hash(key, context);
            let entry = entries[slot(hash)];
            let is_found = entry >> 34 == check(hash);
            let (value, trust) = (entry as u32, (entry >> 32) as u32 & 3);
            let guess = match key {
                WORD => word.wrapping_add(value),
                HIGH_BITS => address.shifted(value),
                _ => address.shifted(value.wrapping_sub(own_move)),
            };
            // Without other knowledge, a destination has stayed where it was.
            let otherwise = if key == REGION {
                address.shifted(own_move.wrapping_neg())
            } else {
                word
            };
            lookup.words[key] = select_unpredictable(is_found, guess, otherwise);
            lookup.trust[key] = select_unpredictable(is_found, trust, 0);
            lookup.hashes[key] = hash;
        }
        lookup
    }

    #[inline(always)]
    pub fn guess(&self, address: Address) -> Guesses {
        let lookup = self.look_up::<KEYS>(address);
        let [last, second_last] = self.recent[address.form as usize];
        let mut words = [address.shifted(last); GUESSES];
        words[..KEYS].copy_from_slice(&lookup.words);
        words[KEYS + 1] = address.shifted(second_last);
        Guesses {
            address,
            lookup,
            words,
        }
    }

    /// The word that `guesses` were made for has become `new`.
    #[inline(always)]
    pub fn learn(&mut self, guesses: &Guesses, new: u32) {
        let Guesses {
            address, lookup, ..
        } = guesses;
        let shift = address.shift_to(new);
        let moved = shift.wrapping_add(address.own_move);
        let values = [moved, new.wrapping_sub(address.word), moved, moved, shift];
        for (key, value) in values.into_iter().enumerate() {
            let streak = lookup.trust[key] * u32::from(lookup.words[key] == new);
            self.store(lookup.hashes[key], (streak + 1).min(3), value);
        }
        let recent = &mut self.recent[address.form as usize];
        if shift != recent[0] {
            *recent = [shift, recent[0]];
        }
    }

    /// A copy is itself a move of the `length` bytes from `source` on.
    pub fn learn_copy(&mut self, source: u32, length: u32, distance: u32) {
        let cells = (source % (1 << NEIGHBOURHOOD_LOG) + length) >> NEIGHBOURHOOD_LOG;
        for cell in 0..cells {
            let place = source.wrapping_add(cell << NEIGHBOURHOOD_LOG) >> NEIGHBOURHOOD_LOG;
            self.store(hash(NEIGHBOURHOOD, place.into()), 2, distance);
        }
    }

    #[inline(always)]
    fn store(&mut self, hash: u64, trust: u32, value: u32) {
        self.entries[0][slot(hash)] = check(hash) << 34 | u64::from(trust) << 32 | u64::from(value);
    }
}
