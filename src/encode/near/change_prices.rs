//! An estimate of what the model of corrections makes of a chunk, and of its time.
//!
//! A change is cheap if another word changed in the same way lately. Else its bytes are spelled out.

use super::chunk::{CHUNK, Chunk};
use super::literal_prices::LiteralPrices;
use super::price::{BIT, Price};
use crate::sys::MIX;

const SEEN_LOG: u32 = 12;
const KNOWN_CHANGE: u8 = 7 * BIT as u8;
const PLACE_OF_A_CHANGE: Price = 3 * BIT;
const DEAREST_BYTE: Price = 6 * BIT;

pub(super) struct ChangePrices {
    /// Changes of words, each with the low half of the position where it was first seen.
    seen: Vec<(u32, u32)>,
    equal_byte: u8,
    /// What spelling a byte out costs beyond its information, mostly in time.
    spelling: Price,
}

/// A chunk beside its source.
pub(super) struct Comparison<'a> {
    pub position: u64,
    pub distance: u64,
    pub target: &'a Chunk,
    pub source: &'a Chunk,
    pub equal: u64,
}

impl ChangePrices {
    pub fn new(time_price: u8) -> Self {
        Self {
            seen: vec![(0, 0); 1 << SEEN_LOG],
            equal_byte: 1 + time_price / 2,
            spelling: 10 * Price::from(time_price),
        }
    }

    #[inline]
    pub fn price(&mut self, comparison: Comparison, literals: &LiteralPrices) -> [u8; CHUNK] {
        let Comparison {
            position,
            distance,
            target,
            source,
            equal,
        } = comparison;
        // A chunk without a difference probably lies in an exact copy.
        let mut prices = [if equal == u64::MAX {
            0
        } else {
            self.equal_byte
        }; CHUNK];
        let mut differing = !equal;
        while differing != 0 {
            let at = differing.trailing_zeros() as usize;
            let word =
                |chunk: &Chunk| u32::from_le_bytes([0, 1, 2, 3].map(|index| chunk[at + index]));
            let change = word(target).wrapping_sub(word(source));
            let mut bytes = differing & 15 << at;
            differing ^= bytes;
            let is_first = (equal << 1 | 1) >> at & 1 == 1;
            let here = (position as u32).wrapping_add(at as u32);
            // With the distance, the change of a relative address is the move of where it leads.
            let moved = change.wrapping_add(distance as u32);
            if is_first
                && bytes & (bytes - 1) != 0
                && (self.recalls(change, here) | self.recalls(moved, here))
            {
                prices[at] = KNOWN_CHANGE;
                continue;
            }
            let mut finding = if is_first { PLACE_OF_A_CHANGE } else { 0 };
            while bytes != 0 {
                let at = bytes.trailing_zeros() as usize;
                prices[at] =
                    (literals.plain(target[at]).min(DEAREST_BYTE) + self.spelling + finding) as u8;
                (bytes, finding) = (bytes & (bytes - 1), 0);
            }
        }
        prices
    }

    /// Whether `change` was seen before `position`. From now on it has been.
    #[inline]
    fn recalls(&mut self, change: u32, position: u32) -> bool {
        let slot =
            &mut self.seen[(u64::from(change).wrapping_mul(MIX) >> (64 - SEEN_LOG)) as usize];
        if slot.0 != change {
            *slot = (change, position);
        }
        position.wrapping_sub(slot.1) as i32 > 0
    }
}
