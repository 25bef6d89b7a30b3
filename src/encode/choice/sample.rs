//! Samples of a block: the start of each of its cells.
//!
//! The sample of a range of cells is the samples of its parts put together. So a cut is judged on the
//! same bytes with and without it, and the luck of the draw cancels out.

use std::borrow::Cow;
use std::ops::Range;

use crate::Result;
use crate::encode::jobs::UNWATCHED;
use crate::encode::sorted;
use crate::encode::transform::Transform;
use crate::folded::Runs;
use crate::sys::make_room_in_huge_pages;

const MOST_CELLS: usize = 256;
const SHORTEST_CELL: usize = 1 << 14;
/// A sample takes a cell's first bytes: one in so many, within these limits for the whole block.
const THINNING: usize = 16;
const LEAST_SAMPLED: usize = 1 << 17;
pub(super) const MOST_SAMPLED: usize = 1 << 19;

/// A block of literals, with where they lie in the text.
pub(super) struct Block<'a> {
    pub bytes: &'a [u8],
    pub cell_len: usize,
    /// For each cell, the runs from its start to the end of the block.
    runs_from: Vec<Runs<'a>>,
    stretch_len: usize,
}

impl<'a> Block<'a> {
    /// `runs` cover `bytes`, which are not empty.
    pub fn new(bytes: &'a [u8], mut runs: Runs<'a>) -> Self {
        let cell_len = bytes.len().div_ceil(MOST_CELLS).max(SHORTEST_CELL);
        let cells = bytes.len().div_ceil(cell_len);
        let runs_from = bytes.chunks(cell_len).map(|cell| {
            let from_here = runs.clone();
            runs.split_off(cell.len() as u64);
            from_here
        });
        let sample_len = (bytes.len() / THINNING).clamp(LEAST_SAMPLED, MOST_SAMPLED);
        Self {
            bytes,
            cell_len,
            runs_from: runs_from.collect(),
            stretch_len: (sample_len / cells).min(cell_len),
        }
    }

    pub fn cells(&self) -> Range<usize> {
        0..self.runs_from.len()
    }

    pub fn range_of(&self, cells: &Range<usize>) -> Range<usize> {
        cells.start * self.cell_len..self.bytes.len().min(cells.end * self.cell_len)
    }

    pub fn bytes_of(&self, cells: &Range<usize>) -> &'a [u8] {
        &self.bytes[self.range_of(cells)]
    }

    /// The runs of a range that is not empty.
    pub fn runs_in(&self, range: Range<usize>) -> Runs<'a> {
        let mut runs = self.runs_from[range.start / self.cell_len].clone();
        runs.split_off((range.start % self.cell_len) as u64);
        runs.split_off(range.len() as u64)
    }

    /// Some cells after a transform.
    pub fn transformed(&self, cells: &Range<usize>, transform: Transform) -> Result<Cow<'a, [u8]>> {
        if transform == Transform::None {
            return Ok(Cow::Borrowed(self.bytes_of(cells)));
        }
        self.gather(&[self.range_of(cells)], transform)
            .map(Cow::Owned)
    }

    /// The sample of some cells, as a transform would leave it.
    pub fn sample(&self, cells: &Range<usize>, transform: Transform) -> Result<Vec<u8>> {
        let width = match transform {
            Transform::Records(records) => records.width.into(),
            _ => 1,
        };
        self.gather(&self.stretches(cells, width), transform)
    }

    /// What the sample's code suggests for the size of all of these cells.
    pub fn sorted_size(&self, cells: &Range<usize>, transform: Transform) -> Result<f64> {
        let sample = self.sample(cells, transform)?;
        let size = sorted::sort(&sample, 1)?.encode(1, 1, UNWATCHED)?.len();
        Ok(self.scaled(cells, size, sample.len()))
    }

    /// From the `size` of the code of their sample to that of these cells.
    pub fn scaled(&self, cells: &Range<usize>, size: usize, sample_len: usize) -> f64 {
        size as f64 * self.range_of(cells).len() as f64 / sample_len as f64
    }

    /// The ranges of a sample. Records of this width keep their columns in it, seen from either end.
    pub fn stretches(&self, cells: &Range<usize>, width: usize) -> Vec<Range<usize>> {
        let whole = self.range_of(cells);
        let aligned = |at: usize| at.min(whole.end) - (at.min(whole.end) - whole.start) % width;
        let starts = cells.clone().map(|cell| cell * self.cell_len);
        let stretches = starts.map(|start| aligned(start)..aligned(start + self.stretch_len));
        let rest = aligned(whole.end)..whole.end;
        (stretches.chain([rest]).filter(|range| !range.is_empty())).collect()
    }

    pub fn gather(&self, ranges: &[Range<usize>], transform: Transform) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        make_room_in_huge_pages(&mut bytes, ranges.iter().map(Range::len).sum())?;
        for range in ranges {
            bytes.extend_from_slice(&self.bytes[range.clone()]);
        }
        let runs = ranges.iter().flat_map(|range| self.runs_in(range.clone()));
        transform.apply(&mut bytes, runs)?;
        Ok(bytes)
    }
}

/// The bits that these counts take at their own frequencies.
pub(super) fn entropy(counts: &[u32]) -> f64 {
    let weighted = |count: u32| f64::from(count) * f64::from(count).log2();
    let parts: f64 = (counts.iter().filter(|&&count| count > 1))
        .map(|&count| weighted(count))
        .sum();
    weighted(counts.iter().sum::<u32>().max(1)) - parts
}
