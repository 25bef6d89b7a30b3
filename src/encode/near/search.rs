//! The cheapest way through the text, a chunk at a time, by literals and copies on a few diagonals.
//!
//! It is a shortest path with one state for literals and one for each diagonal. A byte costs a step
//! on each of at most [`MOST_DIAGONALS`], and a new diagonal looks back a bounded way, so the time
//! is linear whatever the text.

use super::change_prices::ChangePrices;
use super::chunk::{Chunk, STRIDE, equal_bytes};
use super::diagonal::Diagonal;
use super::literal_prices::LiteralPrices;
use super::price::{BIT, NEVER, Price, Terms, digits};
use super::trail::Trail;
use super::weighing::{Lane, Way};
use crate::folded::LEAST_NEAR_DISTANCE;
use crate::{Result, Text};

const MOST_DIAGONALS: usize = 16;
/// A new diagonal is followed back so far, or until it has fallen so much behind.
const LOOK_BACK: u64 = 512;
const HOPELESS: Price = 40 * BIT;
/// A diagonal that has led is kept for so many bytes, and a step on it costs no more than this.
const LEADERS_STAY: u64 = 1024;
const RETURNING: Price = 72 * BIT;
/// What a step costs beside its distance. One within the content also takes text from the literals'
/// codec, which then loses its context at the cut, and lacks that text when it comes again.
const STEP_TO_REFERENCE: Price = 28 * BIT;
const STEP_WITHIN_CONTENT: Price = 76 * BIT;

pub(super) struct Search<'a> {
    text: &'a dyn Text,
    pub content_start: u64,
    pub trail: Trail,
    pub literals: LiteralPrices,
    changes: ChangePrices,
    pub diagonals: Vec<Diagonal>,
    /// The distances that led last, the latest first.
    leaders: [u64; 16],
    lanes: Vec<Lane>,
    /// The chunk at the present.
    pub target: Chunk,
}

impl<'a> Search<'a> {
    pub fn new(text: &'a dyn Text, start: u64, terms: Terms) -> Self {
        Self {
            text,
            content_start: start,
            trail: Trail::new(start),
            literals: LiteralPrices::new(start, terms),
            changes: ChangePrices::new(terms.time_price),
            diagonals: Vec::new(),
            leaders: [0; _],
            lanes: Vec::new(),
            target: [0; _],
        }
    }

    /// The diagonal of the latest copy on a cheapest way, unless that was long ago.
    #[inline(always)]
    pub fn leader(&self) -> Option<&Diagonal> {
        self.diagonals
            .iter()
            .find(|diagonal| diagonal.distance == self.leaders[0])
    }

    #[inline(always)]
    pub fn start_chunk(&mut self) -> Result<()> {
        let position = self.trail.present();
        self.trail.read_ahead(self.text)?;
        self.target = *self.trail.chunk(position);
        self.literals.start_chunk(position);
        for diagonal in &mut self.diagonals {
            diagonal.equal = equal_bytes(&self.target, diagonal.source(self.text, position)?);
        }
        Ok(())
    }

    /// Has the diagonal at `distance` weighed from the present chunk on. It is known to have no
    /// difference from the chunk's end to `exact_until`.
    #[inline(always)]
    pub fn admit(&mut self, distance: u64, exact_until: u64) -> Result<()> {
        let position = self.trail.present();
        if let Some(known) = self
            .diagonals
            .iter_mut()
            .find(|known| known.distance == distance)
        {
            known.exact_until = known.exact_until.max(exact_until);
            return Ok(());
        }
        if distance < LEAST_NEAR_DISTANCE || distance >= position + STRIDE {
            return Ok(());
        }
        let mut diagonal = Diagonal::new(distance, self.opening(distance));
        diagonal.exact_until = exact_until;
        // One read serves the chunk before the present one too.
        diagonal.source(self.text, position.saturating_sub(STRIDE))?;
        diagonal.equal = equal_bytes(&self.target, diagonal.source(self.text, position)?);
        if (diagonal.equal as u16).count_ones() >= 10 || diagonal.equal & 15 == 15 {
            self.extend_back(&mut diagonal)?;
        }
        self.diagonals.push(diagonal);
        Ok(())
    }

    /// What a step at `distance` costs.
    #[inline(always)]
    fn opening(&self, distance: u64) -> Price {
        let changes = self.leaders.iter().map(|leader| leader.abs_diff(distance));
        let source = (digits(distance) + 1).min(digits(changes.min().unwrap_or(distance)) + 5);
        let step = match self.trail.present() < self.content_start + distance {
            true => STEP_TO_REFERENCE,
            false => STEP_WITHIN_CONTENT,
        };
        step + Price::from(source) * BIT
    }

    /// Finds where a copy on a new diagonal would best have started.
    #[inline(always)]
    fn extend_back(&mut self, diagonal: &mut Diagonal) -> Result<()> {
        let (present, distance) = (self.trail.present(), diagonal.distance);
        let (mut position, mut copy) = (present, diagonal.opening);
        (diagonal.price, diagonal.start) = (self.trail.best.price + copy, present);
        while position >= self.trail.start + STRIDE && present - position < LOOK_BACK {
            position -= STRIDE;
            let (target, source) = (
                self.trail.chunk(position),
                diagonal.source(self.text, position)?,
            );
            let plain = &self.literals.plain(target);
            let prices = (self.changes).price(position, distance, target, source, plain);
            for (offset, &price) in prices.iter().enumerate().rev() {
                copy += Price::from(price);
                let start = position + offset as u64;
                let price = self.trail.price_to(start) + copy;
                if price <= diagonal.price {
                    (diagonal.price, diagonal.start) = (price, start);
                } else if price > diagonal.price + HOPELESS {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    /// Carries the cheapest ways over the first `count` bytes of the chunk. Returns whether a
    /// diagonal has come to lead for the first time.
    #[inline(always)]
    pub fn weigh(&mut self, count: usize) -> Result<bool> {
        let best = self.trail.best;
        self.fill_lanes(best)?;
        let literals = self.literals.price(&self.target, best.distance != 0);
        let leading = self.trail.weigh(&literals[..count], &mut self.lanes);
        let (mut lanes, mut leader) = (self.lanes.iter().peekable(), None);
        for (index, diagonal) in self.diagonals.iter_mut().enumerate() {
            match lanes.next_if(|lane| lane.way.distance == diagonal.distance) {
                Some(Lane { way, .. }) => (diagonal.price, diagonal.start) = (way.price, way.start),
                None => diagonal.price = NEVER,
            }
            if leading == Some(diagonal.distance) {
                leader = Some(index);
            }
        }
        let has_new_leader = leader.is_some_and(|index| self.lead(index));
        self.prune(self.trail.best.price);
        Ok(has_new_leader)
    }

    /// Prices the chunk on each diagonal that has a chance against the `best` way to it.
    #[inline(always)]
    fn fill_lanes(&mut self, best: Way) -> Result<()> {
        let (position, target) = (self.trail.present(), &self.target);
        let leader = self
            .leader()
            .filter(|leader| leader.distance == best.distance);
        let explained = leader.map_or(0, |leader| leader.equal);
        let mut plain = None;
        self.lanes.clear();
        for diagonal in &mut self.diagonals {
            let Diagonal {
                price,
                start,
                opening,
                distance,
                equal,
                ..
            } = *diagonal;
            if diagonal.is_under_way(best.price)
                || (equal & !explained != 0 && diagonal.is_promising(position + STRIDE))
            {
                let source = diagonal.source(self.text, position)?;
                let plain = plain.get_or_insert_with(|| self.literals.plain(target));
                let prices = (self.changes).price(position, distance, target, source, plain);
                self.lanes.push(Lane {
                    way: Way {
                        price,
                        distance,
                        start,
                    },
                    opening,
                    prices,
                });
            }
        }
        Ok(())
    }

    /// Makes a diagonal the leader, and returns whether that is the first time.
    pub fn lead(&mut self, index: usize) -> bool {
        let leader = &mut self.diagonals[index];
        let rank = self
            .leaders
            .iter()
            .position(|&distance| distance == leader.distance);
        let leaving = rank.unwrap_or(self.leaders.len() - 1);
        self.leaders.copy_within(..leaving, 1);
        self.leaders[0] = leader.distance;
        leader.opening = leader.opening.min(RETURNING);
        leader.led_at.replace(self.trail.present()).is_none()
    }

    /// Drops the diagonals that are of no more use.
    #[inline(always)]
    fn prune(&mut self, best: Price) {
        let present = self.trail.present();
        self.diagonals.retain(|diagonal| {
            diagonal.is_under_way(best)
                || diagonal.exact_until > present
                || diagonal
                    .led_at
                    .is_some_and(|at| present - at < LEADERS_STAY)
        });
        if self.diagonals.len() > MOST_DIAGONALS {
            self.diagonals.sort_by_key(|diagonal| {
                (
                    diagonal.exact_until <= present,
                    diagonal.price,
                    std::cmp::Reverse(diagonal.led_at),
                )
            });
            self.diagonals.truncate(MOST_DIAGONALS);
        }
    }
}
