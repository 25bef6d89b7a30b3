//! The cheapest ways over one chunk: the inner loop of the search.
//!
//! Which way is cheapest changes at random, so nothing here branches on that. A way is one number,
//! its [`Key`], and choosing is taking the minimum.

use super::chunk::{CHUNK, Chunk, PerByte, equal_bytes, first_bytes};
use super::price::Price;

/// The cheapest way to a position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Way {
    pub price: Price,
    /// Of the copy that ends there, or 0 after a literal.
    pub distance: u64,
    pub start: u64,
}

/// A diagonal while a chunk is weighed.
#[derive(Clone)]
pub(super) struct Lane {
    /// The cheapest that ends in a copy on it.
    pub way: Way,
    pub opening: Price,
    pub prices: PerByte,
}

/// From the top: the price since the chunk's start, the lane counted from the last, and the offset
/// where the copy starts plus 1, or 0 if that was earlier. So at equal prices a later lane wins, a
/// literal loses, and an older copy stays.
type Key = i64;
const LANE_SHIFT: u32 = 8;
const PRICE_SHIFT: u32 = 24;
const START: Key = (1 << LANE_SHIFT) - 1;
const LITERAL: Key = (1 << PRICE_SHIFT) - 1;
/// More than a step costs, so that a dearer way is left for a new one at the first byte.
const DEAREST: Price = 1 << 24;

/// A chunk with the cheapest way to the end of each byte.
pub(super) struct Weighed {
    position: u64,
    price: Price,
    keys: [Key; CHUNK],
    /// The lanes' ways before the chunk, from the last lane to the first.
    lanes: Vec<Way>,
    /// A bit for each byte whose way ends in a copy.
    pub copied: u64,
}

impl Weighed {
    pub fn new() -> Self {
        Self {
            position: 0,
            price: 0,
            keys: [0; _],
            lanes: Vec::new(),
            copied: 0,
        }
    }

    /// Carries the `lanes`, and the cheapest way of all, from its `price` at `position` over as
    /// many bytes as there are prices of `literals`.
    #[inline(always)]
    pub fn weigh(&mut self, position: u64, price: Price, literals: &[u8], lanes: &mut [Lane]) {
        (self.position, self.price) = (position, price);
        self.lanes.clear();
        self.lanes.extend(lanes.iter().rev().map(|lane| lane.way));
        // With a fixed number of lanes, their keys stay in registers.
        match lanes.len() {
            0 => self.carry(literals, lanes, &mut []),
            1 => self.carry(literals, lanes, &mut [[0; 2]; 1]),
            2 => self.carry(literals, lanes, &mut [[0; 2]; 2]),
            3 => self.carry(literals, lanes, &mut [[0; 2]; 3]),
            4 => self.carry(literals, lanes, &mut [[0; 2]; 4]),
            count => self.carry(literals, lanes, &mut vec![[0; 2]; count]),
        }
    }

    /// `states` is room for each lane's key, and for what opening it adds to one.
    #[inline(always)]
    fn carry(&mut self, literals: &[u8], lanes: &mut [Lane], states: &mut [[Key; 2]]) {
        let lanes = &mut lanes[..states.len()];
        for (number, (lane, state)) in (0..).zip(lanes.iter().zip(&mut *states).rev()) {
            let key = |price: Price| price.min(DEAREST) << PRICE_SHIFT | number << LANE_SHIFT;
            *state = [
                key(lane.way.price - self.price),
                key(lane.opening) - LITERAL + 1,
            ];
        }
        let mut best = LITERAL;
        for (offset, (&literal, way)) in literals.iter().zip(&mut self.keys).enumerate() {
            let before = best | LITERAL;
            best = before + (Key::from(literal) << PRICE_SHIFT);
            for (lane, [key, opening]) in lanes.iter().zip(&mut *states) {
                let opened = before + (*opening + offset as Key);
                *key = opened.min(*key) + (Key::from(lane.prices[offset]) << PRICE_SHIFT);
                best = best.min(*key);
            }
            *way = best;
        }
        // No offset is as high as that of a literal.
        let starts: Chunk = std::array::from_fn(|at| self.keys[at % CHUNK] as u8);
        self.copied = !equal_bytes(&starts, &[START as u8; _]) & first_bytes(literals.len() as u64);
        for (lane, &mut [key, _]) in lanes.iter_mut().zip(states) {
            lane.way = self.way_of(key);
        }
    }

    pub fn price_after(&self, offset: usize) -> Price {
        self.price + (self.keys[offset] >> PRICE_SHIFT)
    }

    pub fn way_after(&self, offset: usize) -> Way {
        self.way_of(self.keys[offset])
    }

    #[inline(always)]
    fn way_of(&self, key: Key) -> Way {
        let price = self.price + (key >> PRICE_SHIFT);
        let (distance, start) = match self.lanes.get(((key & LITERAL) >> LANE_SHIFT) as usize) {
            None => (0, 0),
            Some(lane) if key & START == 0 => (lane.distance, lane.start),
            Some(lane) => (lane.distance, self.position + (key & START) as u64 - 1),
        };
        Way {
            price,
            distance,
            start,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::price::NEVER;
    use super::*;

    #[test]
    fn keys_choose_as_plain_comparisons_do() {
        let (mut rng, mut weighed) = (fastrand::Rng::with_seed(1), Weighed::new());
        for _ in 0..2000 {
            // Prices from a small range make many ties.
            let (position, mut price, most) =
                (rng.u64(9..1 << 50), rng.i64(0..1 << 50), rng.u8(1..));
            let literals: Vec<u8> = (0..rng.usize(1..=CHUNK)).map(|_| rng.u8(..=most)).collect();
            let lane = |distance| Lane {
                way: Way {
                    price: [price + rng.i64(0..300), NEVER][rng.usize(..2)],
                    distance,
                    start: position - rng.u64(..9),
                },
                opening: rng.i64(0..4 * Price::from(most)),
                prices: std::array::from_fn(|_| rng.u8(..=most)),
            };
            let mut lanes: Vec<Lane> = (1..=position % 8).map(lane).collect();
            let mut expected = lanes.clone();
            weighed.weigh(position, price, &literals, &mut lanes);
            for (offset, &literal) in literals.iter().enumerate() {
                let mut best = Way {
                    price: price + Price::from(literal),
                    distance: 0,
                    start: 0,
                };
                for lane in &mut expected {
                    if price + lane.opening < lane.way.price {
                        lane.way.price = price + lane.opening;
                        lane.way.start = position + offset as u64;
                    }
                    lane.way.price += Price::from(lane.prices[offset]);
                    if lane.way.price <= best.price {
                        best = lane.way;
                    }
                }
                price = best.price;
                assert_eq!(weighed.way_after(offset), best);
                assert_eq!(weighed.copied >> offset & 1 == 1, best.distance != 0);
            }
            assert!(lanes.iter().zip(&expected).all(|(a, b)| a.way == b.way));
        }
    }
}
