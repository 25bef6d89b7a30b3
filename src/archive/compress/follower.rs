//! Picking, for the bytes of a part as they come, the stretches of the reference to scan before them.

use std::ops::Range;
use std::sync::Arc;

use crate::Result;
use crate::folded::reverse_complement;
use crate::kernel::SourceIndex;
use crate::sys::Pages;

/// The sources of some bytes are at most this many times as long, or else [`LEAST_SOURCES`]. A
/// reference of no more than that is picked whole, since its index would miss short strings.
const SOURCES_A_BYTE: u64 = 2;
const LEAST_SOURCES: u64 = 1 << 15;
const LONGEST_UNIT: u64 = 1 << 12;

pub(super) struct Follower {
    index: Arc<SourceIndex>,
    reference_len: u64,
    /// The reference is picked in units of this many bytes, each at most once for a frame.
    unit: u64,
    is_picked: Pages<u64>,
    /// The part's bytes whose sources have yet to be picked.
    pub waiting: Vec<u8>,
}

impl Follower {
    pub fn new(index: Arc<SourceIndex>, reference_len: u64) -> Result<Self> {
        let unit = index.spacing().min(LONGEST_UNIT);
        Ok(Self {
            index,
            reference_len,
            unit,
            is_picked: Pages::reserved(reference_len.div_ceil(64 * unit) as usize)?,
            waiting: Vec::new(),
        })
    }

    /// The most that is picked for so many bytes.
    pub fn most_sources(bytes: u64) -> u64 {
        (SOURCES_A_BYTE * bytes).max(LEAST_SOURCES * u64::from(bytes > 0))
    }

    pub fn memory(&self) -> u64 {
        (size_of_val(&self.is_picked[..]) + self.waiting.capacity()) as u64
    }

    /// The stretches for the waiting bytes that were not picked before, in order.
    pub fn pick(&mut self, on_both_strands: bool) -> Vec<Range<u64>> {
        let mut related = self.index.related(&self.waiting);
        if on_both_strands {
            reverse_complement(&mut self.waiting);
            related.extend(self.index.related(&self.waiting));
            reverse_complement(&mut self.waiting);
        }
        if self.reference_len <= LEAST_SOURCES {
            related.push(0..self.reference_len);
        }
        let most = Self::most_sources(self.waiting.len() as u64) / self.unit;
        let mut units: Vec<_> = (related.into_iter())
            .flat_map(|stretch| stretch.start / self.unit..stretch.end.div_ceil(self.unit))
            .filter(|unit| {
                let (word, bit) = (&mut self.is_picked[(unit / 64) as usize], 1 << (unit % 64));
                std::mem::replace(word, *word | bit) & bit == 0
            })
            .take(most as usize)
            .collect();
        units.sort_unstable();
        let stretch = |units: &[u64]| {
            units[0] * self.unit
                ..((units[0] + units.len() as u64) * self.unit).min(self.reference_len)
        };
        units.chunk_by(|a, b| a + 1 == *b).map(stretch).collect()
    }
}
