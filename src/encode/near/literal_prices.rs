//! An estimate of what the literals' codec makes of each byte, if it stays a literal.
//!
//! Block sorting spends two to three bytes on each LZ77 factor, on text and programs alike. So a
//! seed whose source the codec sees has a price at its start and little after it. Other bytes are
//! priced by how common they are.

use std::collections::VecDeque;

use super::chunk::{CHUNK, Chunk, PerByte, STRIDE, first_bytes, ones, select};
use super::price::{BIT, Price, Terms};

/// The prices follow the literals after so many of them.
const PERIOD: u32 = 1 << 13;
/// Into how many parts the codec's reach is divided.
const MILESTONES: usize = 16;
const START_OF_A_REPEAT: u8 = 8 * BIT as u8;
const IN_A_RUN: u8 = BIT as u8 / 4;

pub(super) struct LiteralPrices {
    /// The recent literals by value. The counts are halved in each period.
    counts: [u32; 256],
    total: u32,
    /// The price of each value where nothing predicts it, and where the codec has only short contexts.
    plain: [u8; 256],
    fresh: [u8; 256],
    /// The price of a byte within a repeat.
    repeated: u8,
    /// The share of bytes that lie in no repeat, in 65,536ths.
    fresh_share: Price,
    literals: u64,
    reach: u64,
    /// [`Terms::literal_price`] and [`Terms::price_of_related_text`].
    sixteenths: [u16; 2],
    /// Places in the text with equally many literals between them. The codec sees back to the first.
    milestones: VecDeque<u64>,
    /// The repeats in the present chunk: those whose source the codec sees, and those whose text
    /// it has probably seen elsewhere.
    repeats: [Repeats; 2],
    repeat_starts: u64,
}

#[derive(Clone, Copy, Default)]
struct Repeats {
    /// A bit for each byte of the chunk that lies in one.
    bytes: u64,
    /// Where the last one ends in the text.
    end: u64,
}

impl LiteralPrices {
    /// For content from `start` on.
    pub fn new(start: u64, terms: Terms) -> Self {
        Self {
            sixteenths: [terms.literal_price, terms.price_of_related_text].map(u16::from),
            counts: [1; _],
            total: 256,
            plain: [6 * BIT as u8; _],
            fresh: [6 * BIT as u8; _],
            repeated: BIT as u8,
            fresh_share: 1 << 15,
            literals: 0,
            reach: terms.reach,
            milestones: [start].into(),
            repeats: Default::default(),
            repeat_starts: 0,
        }
    }

    /// The codec sees no literal before this position.
    pub fn horizon(&self) -> u64 {
        self.milestones[0]
    }

    /// The price of each byte where nothing predicts it.
    #[inline(always)]
    pub fn plain(&self, chunk: &Chunk) -> PerByte {
        look_up(&self.plain, chunk)
    }

    pub fn start_chunk(&mut self, position: u64) {
        for repeats in &mut self.repeats {
            repeats.bytes = first_bytes(repeats.end.saturating_sub(position));
        }
        self.repeat_starts = 0;
    }

    /// The `bytes` of the present chunk start a repeat that goes on to `end`.
    pub fn note_repeat(&mut self, bytes: u64, end: u64, is_source_seen: bool) {
        let repeats = &mut self.repeats[usize::from(!is_source_seen)];
        (repeats.bytes, repeats.end) = (repeats.bytes | bytes, end);
        self.repeat_starts |= bytes & bytes.wrapping_neg();
    }

    /// `is_copied` says that the chunk is likely to end up in a copy, and so is no sample of literals.
    #[inline(always)]
    pub fn price(&mut self, chunk: &Chunk, is_copied: bool) -> PerByte {
        let [seen, unseen] = self.repeats.map(|repeats| repeats.bytes);
        if !is_copied {
            let share = Price::from((seen | unseen).count_zeros()) * (1 << 16) / STRIDE as Price;
            self.fresh_share += (share - self.fresh_share) >> 7;
        }
        let cap = |price| [price; CHUNK];
        let caps = select(unseen, &cap(3 * self.repeated), &cap(u8::MAX));
        let caps = select(seen, &cap(self.repeated), &caps);
        let fresh = look_up(&self.fresh, chunk);
        let mut prices: PerByte = std::array::from_fn(|at| {
            let is_run = (chunk[at] == chunk[at + 1]) & (chunk[at] == chunk[at + 2]);
            caps[at].min(if is_run { IN_A_RUN } else { fresh[at] })
        });
        ones(self.repeat_starts).for_each(|start| prices[start] = START_OF_A_REPEAT);
        let is_related_text = self.sixteenths[0] != self.sixteenths[1]
            && seen != 0
            && chunk.iter().all(|byte| (b'\t'..=b'~').contains(byte));
        let sixteenths = self.sixteenths[usize::from(is_related_text)];
        prices.map(|price| ((u16::from(price) * sixteenths).div_ceil(16)) as u8)
    }

    /// Takes the literals that end at `end`.
    pub fn learn(&mut self, bytes: &[u8], end: u64) {
        for &byte in bytes {
            self.counts[usize::from(byte)] += 1;
        }
        self.total += bytes.len() as u32;
        if self.total >= PERIOD {
            self.update();
        }
        self.count(bytes.len() as u64, end);
    }

    /// Takes the number of the literals that end at `end`, without a look at them.
    pub fn count(&mut self, count: u64, end: u64) {
        let spacing = (self.reach / MILESTONES as u64).max(1);
        let passed = (self.literals + count) / spacing - self.literals / spacing;
        self.literals += count;
        for back in (0..passed.min(MILESTONES as u64)).rev() {
            if self.milestones.len() == MILESTONES {
                self.milestones.pop_front();
            }
            self.milestones.push_back(end - back * spacing);
        }
    }

    fn update(&mut self) {
        // The more repeats a text has, the better short contexts predict its other bytes too.
        let sixteenths = 10 + ((6 * self.fresh_share) >> 16);
        for (value, count) in self.counts.iter_mut().enumerate() {
            let plain = (log2(self.total) - log2(*count)).clamp(BIT, 9 * BIT);
            (self.plain[value], self.fresh[value]) = (plain as u8, (plain * sixteenths / 16) as u8);
            *count -= *count / 2;
        }
        self.total = self.counts.iter().sum();
        // Among many fresh bytes the codec is slow to trust a repeat.
        self.repeated = ((self.fresh_share * 28) >> 16).max(2) as u8;
    }
}

#[inline(always)]
fn look_up(prices: &[u8; 256], chunk: &Chunk) -> PerByte {
    std::array::from_fn(|at| prices[usize::from(chunk[at])])
}

/// The logarithm as a price, on a straight line between powers of two.
fn log2(number: u32) -> Price {
    let whole = number.ilog2();
    (Price::from(whole) - 1) * BIT + ((Price::from(number) * BIT) >> whole)
}
