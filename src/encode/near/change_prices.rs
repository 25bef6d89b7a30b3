//! An estimate of what the model of corrections makes of a chunk, and of its time.
//!
//! A change is cheap if another word changed in the same way lately. Else its bytes are spelled out.

use std::hint::select_unpredictable;

use super::chunk::{CHUNK, Chunk, PerByte, equal_bytes, ones, select};
use super::price::BIT;
use crate::sys::MIX;

const SEEN_LOG: u32 = 12;
const KNOWN_CHANGE: u8 = 7 * BIT as u8;
const PLACE_OF_A_CHANGE: u8 = 3 * BIT as u8;
const DEAREST_BYTE: u8 = 6 * BIT as u8;
/// The bits of a word that starts at the first byte.
const WORD: u64 = 0b1111;

pub(super) struct ChangePrices {
    /// Changes of words, each with the low half of the position where it was first seen.
    seen: Vec<(u32, u32)>,
    equal_byte: u8,
    /// What spelling a byte out costs beyond its information, mostly in time.
    spelling: u8,
}

impl ChangePrices {
    pub fn new(time_price: u8) -> Self {
        Self {
            seen: vec![(0, 0); 1 << SEEN_LOG],
            equal_byte: 1 + time_price / 2,
            // Any less, and programs come out larger: the model spells bytes worse than a codec does.
            spelling: 10 * time_price.max(2),
        }
    }

    /// For the `target` chunk at `position`, whose `source` is `distance` before it. `plain` has the
    /// price of each of its bytes where nothing predicts it.
    #[inline(always)]
    pub fn price(
        &mut self,
        position: u64,
        distance: u64,
        target: &Chunk,
        source: &Chunk,
        plain: &PerByte,
    ) -> PerByte {
        let equal = equal_bytes(target, source);
        // A chunk without a difference probably lies in an exact copy.
        if equal == u64::MAX {
            return [0; CHUNK];
        }
        // A change is a word that starts with a differing byte. One after an equal byte has to be found.
        let (differing, mut starts, mut left) = (!equal, 0, !equal);
        while left != 0 {
            let start = left & left.wrapping_neg();
            (starts, left) = (starts | start, left & !start.wrapping_mul(WORD));
        }
        let (sought, mut known) = (starts & (equal << 1 | 1), 0u64);
        for at in ones(sought & (differing >> 1 | differing >> 2 | differing >> 3)) {
            let word =
                |chunk: &Chunk| u32::from_le_bytes([0, 1, 2, 3].map(|index| chunk[at + index]));
            let change = word(target).wrapping_sub(word(source));
            let here = (position as u32).wrapping_add(at as u32);
            // With the distance, the change of a relative address is the move of where it leads.
            let moved = change.wrapping_add(distance as u32);
            known |= u64::from(self.recalls(change, here) | self.recalls(moved, here)) << at;
        }
        let unspelled = select(known, &[KNOWN_CHANGE; _], &[self.equal_byte; _]);
        let spelled = differing & !known.wrapping_mul(WORD);
        let finding = select(sought, &[PLACE_OF_A_CHANGE; _], &[0; _]);
        let spelling =
            std::array::from_fn(|at| plain[at].min(DEAREST_BYTE) + self.spelling + finding[at]);
        select(spelled, &spelling, &unspelled)
    }

    /// Whether `change` was seen before `position`. From now on it has been.
    #[inline(always)]
    fn recalls(&mut self, change: u32, position: u32) -> bool {
        let slot =
            &mut self.seen[(u64::from(change).wrapping_mul(MIX) >> (64 - SEEN_LOG)) as usize];
        let first = select_unpredictable(slot.0 == change, slot.1, position);
        *slot = (change, first);
        position.wrapping_sub(first) as i32 > 0
    }
}
