//! Literals predicted by the four before, in one step of an rANS coder each (Duda, 2013).
//!
//! That restores several times as fast as two steps of the binary coder would.

use std::hint::select_unpredictable as select;

use super::strands::{BASES, number};
use crate::encode::body::ByteSource;
use crate::{Error, Result};

/// The literals in each code but the last.
pub(super) const CHUNK: usize = 1 << 15;

/// The coder's shares add up to 2 to this power.
const SHARE_BITS: u32 = 15;

/// The model's have this many more bits, so that slow learning is not lost in rounding.
const FINE_BITS: u32 = 9;

const WHOLE: i32 = 1 << (SHARE_BITS + FINE_BITS);

/// The least state, which is also the encoder's first and so the decoder's last.
const LEAST_STATE: u64 = 1 << 31;

/// Where each base's share starts. The last ends at [`WHOLE`].
type Bounds = [i32; 4];

/// What the bounds move towards after each base, leaving the others a 256th each.
const TARGETS: [[i32; 4]; 4] = {
    let (mut targets, mut index) = ([[0; 4]; 4], 0);
    while index < 16 {
        let (base, bound) = (index / 4, index % 4);
        let others = WHOLE / 256 * bound as i32;
        targets[base][bound] = if bound <= base {
            others
        } else {
            others + WHOLE / 64 * 63
        };
        index += 1;
    }
    targets
};

#[derive(Clone, Copy)]
struct Share {
    start: u16,
    size: u16,
}

impl Share {
    #[inline(always)]
    fn between(start: i32, end: i32) -> Self {
        let [start, end] = [start, end].map(|bound| (bound >> FINE_BITS) as u16);
        let size = end - start;
        Self { start, size }
    }
}

pub(super) struct AdaptiveModel {
    bounds: [Bounds; 256],
    /// The numbers of the last four literals.
    context: u8,
}

impl AdaptiveModel {
    pub fn new() -> Self {
        Self {
            bounds: [[0, 1, 2, 3].map(|quarters| WHOLE / 4 * quarters); _],
            context: 0,
        }
    }

    #[inline(always)]
    fn learn(bounds: &mut Bounds, base: usize) {
        for (bound, target) in bounds.iter_mut().zip(TARGETS[base]) {
            *bound += (target - *bound) >> 8;
        }
    }

    /// The base whose share has this `slot`. Each base waits for the one before, so this has no load
    /// that depends on the answer, and no branch.
    #[inline(always)]
    fn find(bounds: &Bounds, slot: u16) -> (usize, Share) {
        let last_of_slot = ((i32::from(slot) + 1) << FINE_BITS) - 1;
        let [_, second, third, fourth] = *bounds;
        let is_upper = third <= last_of_slot;
        let low = select(is_upper, third, 0);
        let middle = select(is_upper, fourth, second);
        let high = select(is_upper, WHOLE, third);
        let is_odd = middle <= last_of_slot;
        let share = Share::between(select(is_odd, middle, low), select(is_odd, high, middle));
        (2 * usize::from(is_upper) + usize::from(is_odd), share)
    }

    pub fn encode(&mut self, bases: &[u8], out: &mut Vec<u8>) {
        let share = |&base: &u8| {
            let (bounds, base) = (&mut self.bounds[usize::from(self.context)], number(base));
            let share = Share::between(bounds[base], *bounds.get(base + 1).unwrap_or(&WHOLE));
            Self::learn(bounds, base);
            self.context = self.context << 2 | base as u8;
            share
        };
        let shares: Vec<Share> = bases.iter().map(share).collect();
        // The coder is a stack, so the last base goes in first.
        let (mut state, mut words) = (LEAST_STATE, Vec::new());
        for share in shares.iter().rev() {
            let (start, size) = (u64::from(share.start), u64::from(share.size));
            if state >> (63 - SHARE_BITS) >= size {
                words.push(state as u32);
                state >>= 32;
            }
            state = ((state / size) << SHARE_BITS) + state % size + start;
        }
        out.extend(state.to_le_bytes());
        out.extend(words.iter().rev().flat_map(|word| word.to_le_bytes()));
    }

    pub fn decode(&mut self, body: &mut impl ByteSource, bases: &mut [u8]) -> Result<()> {
        let (mut state, mut context) = (word(body)? | word(body)? << 32, self.context);
        for base in bases {
            let (bounds, slot) = (
                &mut self.bounds[usize::from(context)],
                state % (1 << SHARE_BITS),
            );
            let (found, Share { start, size }) = Self::find(bounds, slot as u16);
            Self::learn(bounds, found);
            state = u64::from(size) * (state >> SHARE_BITS) + (slot - u64::from(start));
            if state < LEAST_STATE {
                state = state << 32 | word(body)?;
            }
            (*base, context) = (BASES[found], context << 2 | found as u8);
        }
        self.context = context;
        if state != LEAST_STATE {
            return Err(Error::Damaged(
                "the code of some bases does not end properly",
            ));
        }
        Ok(())
    }
}

#[inline(always)]
fn word(body: &mut impl ByteSource) -> Result<u64> {
    let bytes = [body.byte()?, body.byte()?, body.byte()?, body.byte()?];
    Ok(u32::from_le_bytes(bytes).into())
}
