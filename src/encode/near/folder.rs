//! From seeds to pointers: which diagonals are tried, and when the way through them is final.

use std::ops::Range;

use super::chunk::{CHUNK, STRIDE, differences, first_bytes, read_padded};
use super::copied::Copied;
use super::cutter::Cutter;
use super::diagonal::Diagonal;
use super::generations::Generations;
use super::price::{BIT, NEVER, Terms};
use super::search::Search;
use super::weighing::Way;
use crate::folded::{LEAST_NEAR_DISTANCE, Pointer, PointerList};
use crate::sys::cpu::tuned;
use crate::{Result, Text};

/// The way through the text is final this far behind the present.
const LAG: u64 = 2048;
/// An exact stretch of this length is jumped over.
const SHORTEST_JUMP: u64 = 256;
/// A longer repeat is taken to have no other occurrence than its source.
const LONGEST_COMMON_REPEAT: u64 = 128;

/// A look at a short seed's source takes credit. Each seed earns 1, and each new copy much more.
const SHORT_SEED: u64 = 32;
const CREDIT_FOR_A_LOOK: u32 = 16;
const CREDIT_FROM_A_COPY: u32 = 512;
const MOST_CREDIT: u32 = 1 << 16;

#[derive(Clone)]
struct Seed {
    target: Range<u64>,
    distance: u64,
}

/// Turns exact matches into exact and near pointers.
pub(crate) struct NearFolder<'a> {
    text: &'a dyn Text,
    end: u64,
    /// Those that start in the present chunk.
    seeds: Vec<Seed>,
    search: Search<'a>,
    copied: Copied,
    cutter: Cutter,
    /// Where copies are rare, as in prose, it runs out, and few short seeds are looked at.
    credit: u32,
    buffer: Vec<u8>,
}

impl<'a> NearFolder<'a> {
    /// Shorter matches are not worth pushing.
    pub const SHORTEST_SEED: u64 = 10;
    /// What a folder allocates beside its pointers and its map of them.
    const MEMORY: u64 = 3 << 17;

    /// `text` is the reference and then the `content`. The folder and its pointers may take `memory`.
    pub fn new(text: &'a dyn Text, content: Range<u64>, terms: Terms, memory: u64) -> Result<Self> {
        let for_map = (memory / 16).min(4 << 20);
        let for_pointers = (memory - for_map)
            .saturating_sub(Self::MEMORY)
            .max(memory / 2);
        let pointers = PointerList::new(content.end - content.start, for_pointers);
        Ok(Self {
            text,
            end: content.end,
            seeds: Vec::new(),
            search: Search::new(text, content.start, terms),
            copied: Copied::new(content.end, for_map)?,
            cutter: Cutter::new(
                pointers,
                Generations::new(content.start, terms.generation),
                terms.time_price,
            ),
            credit: MOST_CREDIT,
            buffer: Vec::new(),
        })
    }

    /// Takes the next match, in text order.
    pub fn push(&mut self, mut target: Range<u64>, source: u64) -> Result<()> {
        // Text with a short period also has the multiples of that period.
        let period = target.start - source;
        let distance = LEAST_NEAR_DISTANCE.next_multiple_of(period);
        target.start += distance - period;
        if !target.is_empty() {
            self.parse_until(target.start)?;
            self.copied.prefetch(source);
            self.seeds.push(Seed { target, distance });
        }
        Ok(())
    }

    pub fn into_pointers(mut self) -> Result<Vec<Pointer>> {
        self.parse_until(self.end + STRIDE - 1)?;
        self.settle(self.present())?;
        self.cutter.finish()
    }

    fn present(&self) -> u64 {
        self.search.trail.present()
    }

    /// Parses the chunks that end by `limit`.
    fn parse_until(&mut self, limit: u64) -> Result<()> {
        while self.present() + STRIDE <= limit {
            self.skip_literals(limit.min(self.end))?;
            tuned!(self.parse_chunk())?;
            self.skip_exact()?;
            if self.present() - self.search.trail.start >= 2 * LAG {
                self.settle(self.present() - LAG)?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn parse_chunk(&mut self) -> Result<()> {
        self.search.start_chunk()?;
        for index in 0..self.seeds.len() {
            self.try_seed(self.seeds[index].clone())?;
        }
        self.seeds.clear();
        self.try_nearby()?;
        let count = (self.end - self.present()).min(STRIDE);
        if self.search.weigh(count as usize)? {
            self.credit = MOST_CREDIT.min(self.credit + CREDIT_FROM_A_COPY);
        }
        Ok(())
    }

    #[inline(always)]
    fn try_seed(
        &mut self,
        Seed {
            mut target,
            distance,
        }: Seed,
    ) -> Result<()> {
        let position = self.present();
        target.start = target.start.max(position);
        if target.is_empty() {
            return Ok(());
        }
        let (source, length) = (target.start - distance, target.end - target.start);
        let bytes = first_bytes(length) << (target.start - position);
        self.credit = MOST_CREDIT.min(self.credit + 1);
        let is_passed_over = length < SHORT_SEED && self.credit < CREDIT_FOR_A_LOOK;
        let search = &mut self.search;
        let is_seen = source >= search.literals.horizon()
            && (is_passed_over || !self.copied.covers(source + length / 2));
        if is_seen || (source >= search.content_start && length < LONGEST_COMMON_REPEAT) {
            search.literals.note_repeat(bytes, target.end, is_seen);
        }
        let explains_it =
            |leader: &Diagonal| bytes & !leader.equal == 0 && target.end <= position + STRIDE;
        if is_passed_over || search.leader().is_some_and(explains_it) {
            return Ok(());
        }
        self.credit = self.credit.saturating_sub(CREDIT_FOR_A_LOOK);
        let generations = &self.cutter.generations;
        if generations.allow(source..source + length, false) {
            search.admit(distance, target.end)?;
        }
        let latest = self.copied.latest(
            source,
            (target.start + 1).saturating_sub(LEAST_NEAR_DISTANCE),
        );
        self.copied.note_repeat(source..source + 1, distance);
        if generations.allow(latest..latest + 1, true) {
            search.admit(target.start - latest, 0)?;
        }
        Ok(())
    }

    /// Jumps over text before `limit` for which there is neither a seed nor a diagonal.
    fn skip_literals(&mut self, limit: u64) -> Result<()> {
        let present = self.present();
        if self.seeds.is_empty() && self.search.diagonals.is_empty() && limit > present + 4 * LAG {
            self.settle(present)?;
            self.search
                .literals
                .count(limit - LAG - present, limit - LAG);
            self.search.trail.advance(limit - LAG);
            self.search.trail.best.distance = 0;
        }
        Ok(())
    }

    /// After an insertion or a deletion, a copy goes on at nearly the same distance. No seed need
    /// say so, since the text may have an earlier occurrence.
    fn try_nearby(&mut self) -> Result<()> {
        const RADIUS: usize = 256;
        let position = self.present();
        let is_recent =
            |leader: &&Diagonal| leader.led_at.is_some_and(|at| position - at <= 2 * STRIDE);
        let Some(&Diagonal {
            distance, equal, ..
        }) = self.search.leader().filter(is_recent)
        else {
            return Ok(());
        };
        self.buffer.clear();
        for offset in [8, 32, 56] {
            if ((equal >> offset) as u8).count_ones() > 4 {
                continue;
            }
            if self.buffer.is_empty() {
                self.buffer.resize(2 * RADIUS + CHUNK, 0);
                read_padded(
                    self.text,
                    position as i64 - (distance + RADIUS as u64) as i64,
                    &mut self.buffer,
                )?;
            }
            let places =
                memchr::memmem::find_iter(&self.buffer, &self.search.target[offset..][..8]);
            let changes = places.map(|place| (RADIUS + offset) as i64 - place as i64);
            if let Some(change) = changes.min_by_key(|change| change.abs()) {
                self.search
                    .admit(distance.saturating_add_signed(change), 0)?;
            }
        }
        Ok(())
    }

    /// Jumps over a long exact stretch of the cheapest way.
    fn skip_exact(&mut self) -> Result<()> {
        let Some(index) = self.longest_exact()? else {
            return Ok(());
        };
        let (present, search) = (self.present(), &mut self.search);
        let diagonal = &mut search.diagonals[index];
        // The last chunk is weighed, since the next copy may start in it.
        let end = diagonal.extend(self.text, present, self.end, &mut self.buffer)? - STRIDE;
        let (distance, start) = (diagonal.distance, diagonal.start);
        let price = search.trail.best.price;
        search.trail.best = Way {
            price,
            distance,
            start,
        };
        self.settle(present)?;
        self.cutter.push(present..end, distance, [])?;
        self.copied.note_copy(present..end, distance);
        let search = &mut self.search;
        search.trail.advance(end);
        for diagonal in &mut search.diagonals {
            diagonal.price = NEVER;
        }
        (search.diagonals[index].price, search.diagonals[index].start) = (price, end);
        search.lead(index);
        Ok(())
    }

    /// The diagonal to jump on: the cheapest way's, or one that is nearly as cheap and goes further.
    fn longest_exact(&mut self) -> Result<Option<usize>> {
        let present = self.present();
        let (best, diagonals) = (self.search.trail.best, &mut self.search.diagonals);
        let is_exact =
            |diagonal: &Diagonal| diagonal.equal == u64::MAX && diagonal.distance <= present;
        let is_best =
            |diagonal: &Diagonal| diagonal.distance == best.distance && is_exact(diagonal);
        let Some(mut chosen) = diagonals.iter().position(is_best) else {
            return Ok(None);
        };
        let end = diagonals[chosen].extend(self.text, present, self.end, &mut self.buffer)?;
        if end - present < SHORTEST_JUMP {
            return Ok(None);
        }
        let (mut price, further) = (best.price + 16 * BIT, end + 16);
        let limit = further.min(self.end).min(present + (1 << 16));
        for (index, rival) in diagonals.iter_mut().enumerate() {
            if is_exact(rival)
                && rival.price < price
                && rival.extend(self.text, present, limit, &mut self.buffer)? >= further
            {
                (chosen, price) = (index, rival.price);
            }
        }
        Ok(Some(chosen))
    }

    /// Makes the way before `limit` final.
    fn settle(&mut self, limit: u64) -> Result<()> {
        let Search {
            trail, literals, ..
        } = &mut self.search;
        let mut literals_from = trail.start;
        for (copy, distance) in trail.copies_before(limit).into_iter().rev() {
            literals.learn(trail.bytes(literals_from..copy.start), copy.start);
            literals_from = copy.end;
            let target = trail.bytes(copy.clone());
            self.buffer.resize(target.len(), 0);
            self.text.read_at(copy.start - distance, &mut self.buffer)?;
            let differences = differences(target, &self.buffer).map(|at| copy.start + at as u64);
            self.cutter.push(copy.clone(), distance, differences)?;
            self.copied.note_copy(copy, distance);
        }
        literals.learn(trail.bytes(literals_from..limit), limit);
        trail.advance(limit);
        Ok(())
    }
}
