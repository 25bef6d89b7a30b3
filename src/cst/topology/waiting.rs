//! The intervals that the enumeration has still to split, and the batches that it takes of them.

use super::narrow::Narrow;
use crate::Result;
use crate::cst::Psi;
use crate::succinct::wavelet::{DIGITS, NodeId, ROOT};
use crate::sys::{TryGrow, try_collect};

pub(super) const NARROW_BATCH: usize = 384;
pub(super) const WIDE_BATCH: usize = 48;
/// A batch stops at this many boundaries. A large alphabet has nodes with thousands of children,
/// and splitting many of those at once would put a word for each leaf on the stack.
const BOUNDARY_BATCH: usize = 512;
/// With fewer intervals than this in a round, their cache misses hardly overlap.
pub(super) const STARVED: usize = 12;

/// A longer interval. Its boundaries, both ends included, are kept in a list beside it.
#[derive(Clone, Copy)]
pub(super) struct Wide {
    boundary_count: u32,
    pub at: NodeId,
    /// The string depth of the node that it is or comes from. It is exact while depths are sampled.
    pub depth: u16,
}

/// The intervals that are still to be split, as two stacks.
#[derive(Default)]
pub(super) struct Waiting {
    pub narrow: Vec<Narrow>,
    pub wide: Vec<Wide>,
    pub boundaries: Vec<usize>,
}

impl Waiting {
    pub fn root(psi: &Psi) -> Result<Self> {
        let after_marker = psi.bwt.letters.smaller().iter().map(|smaller| smaller + 1);
        let boundaries = try_collect([0].into_iter().chain(after_marker))?;
        let mut waiting = Self::default();
        waiting.boundaries.make_room(boundaries.len())?;
        waiting.push(ROOT, 0, &boundaries);
        Ok(waiting)
    }

    pub fn is_empty(&self) -> bool {
        self.narrow.is_empty() && self.wide.is_empty()
    }

    /// Takes the older half away, unless too little would be left to be worth a thread.
    pub fn split(&mut self) -> Result<Option<Self>> {
        if self.narrow.len() + self.wide.len() < 8 * STARVED {
            return Ok(None);
        }
        let wide = try_collect(self.wide.drain(..self.wide.len() / 2))?;
        Ok(Some(Self {
            narrow: try_collect(self.narrow.drain(..self.narrow.len() / 2))?,
            boundaries: try_collect(self.boundaries.drain(..boundary_count(&wide)))?,
            wide,
        }))
    }

    /// Takes distinct boundaries, and keeps them if they part at least two children.
    #[inline(always)]
    pub fn push(&mut self, at: NodeId, depth: u16, boundaries: &[usize]) {
        let [start, inner @ .., end] = boundaries else {
            return;
        };
        if inner.is_empty() {
            return;
        }
        if end - start <= 64 {
            let children = inner
                .iter()
                .fold(1, |bits, boundary| bits | 1 << (boundary - start));
            self.narrow.push(Narrow {
                start: *start,
                children,
                len: (end - start) as u32,
                at,
            });
        } else {
            self.boundaries.extend_from_slice(boundaries);
            self.wide.push(Wide {
                boundary_count: boundaries.len() as u32,
                at,
                depth,
            });
        }
    }

    /// Moves a batch from the top of the stacks to `batch`. Narrow intervals go first, since they
    /// are the smaller ones, which keeps the stacks low.
    pub fn take_batch(&mut self, batch: &mut Self) -> Result<()> {
        fn take<T: Copy>(stack: &mut Vec<T>, count: usize, batch: &mut Vec<T>) -> Result<()> {
            let rest = stack.len().saturating_sub(count);
            batch.clear();
            batch.make_room(count)?;
            batch.extend_from_slice(&stack[rest..]);
            stack.truncate(rest);
            // Splitting gives at most one part for each digit, and a wide one's may be narrow.
            stack.make_room(DIGITS * (count + WIDE_BATCH))
        }
        let (mut wide, mut boundaries) = (0, 0);
        while self.narrow.len() < NARROW_BATCH
            && wide < self.wide.len().min(WIDE_BATCH)
            && boundaries < BOUNDARY_BATCH
        {
            wide += 1;
            boundaries += self.wide[self.wide.len() - wide].boundary_count as usize;
        }
        take(&mut self.narrow, NARROW_BATCH, &mut batch.narrow)?;
        take(&mut self.wide, wide, &mut batch.wide)?;
        take(&mut self.boundaries, boundaries, &mut batch.boundaries)
    }

    pub fn wide_intervals(&mut self) -> impl Iterator<Item = (Wide, &mut [usize])> {
        let mut rest = &mut self.boundaries[..];
        self.wide.iter().map(move |&wide| {
            (
                wide,
                rest.split_off_mut(..wide.boundary_count as usize)
                    .expect("the counts add up"),
            )
        })
    }
}

fn boundary_count(intervals: &[Wide]) -> usize {
    intervals
        .iter()
        .map(|wide| wide.boundary_count as usize)
        .sum()
}
