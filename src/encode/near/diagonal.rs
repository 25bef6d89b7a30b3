//! A diagonal: the text beside itself at one distance.

use super::chunk::{CHUNK, Chunk, read_padded};
use super::price::{BIT, NEVER, Price};
use crate::text::common_prefix;
use crate::{Result, Text};

const HELD: usize = 3 * CHUNK + size_of::<Chunk>();
/// The most bytes that are compared at once.
const LONGEST_COMPARISON: usize = 1 << 14;

pub(super) struct Diagonal {
    pub distance: u64,
    /// What a step on it costs.
    pub opening: Price,
    /// The cheapest way to the present that ends in a copy on it, and where that copy starts.
    pub price: Price,
    pub start: u64,
    /// When it was last the cheapest of all.
    pub led_at: Option<u64>,
    /// It has no difference from the end of the present chunk up to here.
    pub exact_until: u64,
    /// A bit for each byte of the present chunk that equals its source.
    pub equal: u64,
    /// The sources of the bytes from `held_from` on.
    held: [u8; HELD],
    held_from: Option<u64>,
}

impl Diagonal {
    pub fn new(distance: u64, opening: Price) -> Self {
        Self {
            distance,
            opening,
            price: NEVER,
            start: 0,
            led_at: None,
            exact_until: 0,
            equal: 0,
            held: [0; _],
            held_from: None,
        }
    }

    /// Whether a copy on it has made good some of its opening, beside the `best` way.
    pub fn is_under_way(&self, best: Price) -> bool {
        self.price < best + self.opening - 4 * BIT
    }

    /// Whether a copy that starts in the present chunk could come to pay: if much of the chunk
    /// agrees, or its end does, or if a step is so cheap that one short match may be enough.
    pub fn is_promising(&self, chunk_end: u64) -> bool {
        let has_run_of_12 = [1, 2, 4, 4]
            .iter()
            .fold(self.equal, |runs, shift| runs & runs >> shift)
            != 0;
        self.equal.count_ones() >= 28
            || (self.equal >> 48).count_ones() >= 12
            || (self.opening < 64 * BIT && (has_run_of_12 || self.exact_until > chunk_end))
    }

    /// The sources of the chunk at `position`.
    #[inline]
    pub fn source(&mut self, text: &dyn Text, position: u64) -> Result<&Chunk> {
        let is_held = |from: &u64| (*from..=from + 3 * CHUNK as u64).contains(&position);
        let from = match self.held_from.filter(is_held) {
            Some(from) => from,
            None => {
                read_padded(text, position as i64 - self.distance as i64, &mut self.held)?;
                *self.held_from.insert(position)
            }
        };
        Ok(self.held[(position - from) as usize..]
            .first_chunk()
            .expect("the chunk is held"))
    }

    /// Where its first difference from `start` on lies. The text is not compared beyond `limit`.
    pub fn extend(
        &mut self,
        text: &dyn Text,
        start: u64,
        limit: u64,
        buffer: &mut Vec<u8>,
    ) -> Result<u64> {
        let (mut end, mut stride) = (self.exact_until.max(start), 4 * CHUNK);
        while end < limit {
            let length = (limit - end).min(stride as u64) as usize;
            buffer.resize(2 * length, 0);
            let (target, source) = buffer.split_at_mut(length);
            text.read_at(end, target)?;
            text.read_at(end - self.distance, source)?;
            let equal = common_prefix(target, source);
            (end, stride) = (end + equal as u64, LONGEST_COMPARISON.min(4 * stride));
            if equal < length {
                break;
            }
        }
        self.exact_until = end;
        Ok(end)
    }
}
