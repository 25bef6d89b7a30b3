//! Finding tandem repeats among the bases that have no pointer.
//!
//! A repeat with a short period may have no anchor, and then the phrases alone do not show it. So
//! a few bases here and there are sought among those just before them. The probes thin out while
//! they find nothing, until they look at half of the bases.

use std::ops::Range;

use super::strands::Segment;
use crate::text::{common_prefix, common_suffix};
use crate::{Result, Text};

/// A repeat with a longer period is all but sure to have an anchor.
const LONGEST_PERIOD: usize = 1 << 9;
/// The bases of a probe, and of the shortest repeat.
const PROBE: usize = 8;
const SHORTEST: usize = 32;
/// Between two probes.
const SPACINGS: Range<usize> = 1 << 4..1 << 10;
/// A shorter gap between pointers is not looked at.
const SHORTEST_GAP: u64 = 1 << 8;
const CHUNK: u64 = 1 << 15;

pub(super) struct TandemFinder<'a> {
    text: &'a dyn Text,
    bases: Vec<u8>,
    spacing: usize,
}

impl<'a> TandemFinder<'a> {
    pub const MEMORY: u64 = 2 * CHUNK;

    pub fn new(text: &'a dyn Text) -> Self {
        Self {
            text,
            bases: Vec::new(),
            spacing: SPACINGS.start,
        }
    }

    /// Calls `found` for the repeats within `gap`, in order. A long one comes in several segments.
    pub fn search(
        &mut self,
        gap: Range<u64>,
        mut found: impl FnMut(Segment) -> Result<()>,
    ) -> Result<()> {
        if gap.end - gap.start < SHORTEST_GAP {
            return Ok(());
        }
        for start in gap.clone().step_by(CHUNK as usize) {
            let origin = start.saturating_sub(LONGEST_PERIOD as u64);
            (self.bases).resize((gap.end.min(start + CHUNK) - origin) as usize, 0);
            self.text.read_at(origin, &mut self.bases)?;
            let mut free = (start - origin) as usize;
            let mut probe = free;
            while probe + SHORTEST <= self.bases.len() {
                let Some((repeat, period)) = repeat_around(&self.bases, probe, free) else {
                    probe += self.spacing;
                    self.spacing = SPACINGS.end.min(self.spacing + self.spacing / 8);
                    continue;
                };
                found(Segment {
                    start: origin as i64 + repeat.start as i64,
                    end: origin as i64 + repeat.end as i64,
                    diagonal: -(period as i64),
                })?;
                (free, probe, self.spacing) = (repeat.end, repeat.end, SPACINGS.start);
            }
        }
        Ok(())
    }
}

/// The repeat with the shortest period that holds `probe` and starts from `free` on, and its period.
fn repeat_around(bases: &[u8], probe: usize, free: usize) -> Option<(Range<usize>, usize)> {
    let first = probe.saturating_sub(LONGEST_PERIOD);
    let (earlier, sought) = (&bases[first..probe + PROBE - 1], &bases[probe..][..PROBE]);
    if !occurs(sought, earlier) {
        return None;
    }
    let mut periods = (1..)
        .zip(earlier.windows(PROBE).rev())
        .filter(|(_, it)| *it == sought);
    periods.find_map(|(period, _)| {
        let start = probe - common_suffix(&bases[..probe - period], &bases[free..probe]);
        let end = probe + common_prefix(&bases[probe - period..], &bases[probe..]);
        (end - start >= SHORTEST).then_some((start..end, period))
    })
}

/// Most probes do not recur. This tells so for many places at once, with no branch on any.
fn occurs(probe: &[u8], earlier: &[u8]) -> bool {
    let places = earlier.len() + 1 - PROBE;
    let shifted: [_; PROBE] = std::array::from_fn(|at| (&earlier[at..][..places], probe[at]));
    let difference =
        |place: usize| (shifted.iter()).fold(0, |all, (bases, base)| all | bases[place] ^ base);
    (0..places).map(difference).fold(u8::MAX, u8::min) == 0
}
