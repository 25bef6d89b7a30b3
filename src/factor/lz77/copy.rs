//! `str_depth` of one witness: the common prefix of a factor's suffix and an earlier one.
//!
//! The factor's own letters are in the window, so only the source is followed by ψ. That goes on
//! until it meets a sample. From there its text position is known, and the rest is extracted from
//! the tree and compared in bulk.

use crate::cst::{LeafRank, Letter, Psi};
use crate::succinct::{Index, Pages};

/// Most copies end within this many steps, and are spared the look-ups.
const STEPS_BEFORE_LOOKING: usize = 8;
/// Stretches between samples that are extracted at once, at first and at most.
const FIRST_STRETCHES: usize = 12;
const MOST_STRETCHES: usize = 256;

/// Where the source of a copy has got to.
#[derive(Clone, Copy)]
enum Source {
    Leaf(LeafRank),
    Position(usize),
}

pub(super) struct Copy {
    /// The number of letters that are known to match.
    pub len: usize,
    source: Source,
}

impl Copy {
    pub fn new(source: LeafRank) -> Self {
        Self {
            len: 0,
            source: Source::Leaf(source),
        }
    }

    /// Matches the factor's next letters, and returns whether one of them differs.
    pub fn extend<W: Index>(
        &mut self,
        mut letters: &[Letter],
        extractor: &mut Extractor<W>,
    ) -> bool {
        let psi = extractor.psi;
        while let Some(&letter) = letters.first() {
            let matched = match self.source {
                Source::Leaf(leaf) => {
                    let Some(next) = psi.next_past(letter, leaf) else {
                        return true;
                    };
                    let position =
                        (self.len >= STEPS_BEFORE_LOOKING).then(|| psi.samples.position_of(next));
                    self.source = position
                        .flatten()
                        .map_or(Source::Leaf(next), Source::Position);
                    1
                }
                Source::Position(position) => {
                    let source = extractor.extract(position, self.len, letters.len());
                    let matched = common_prefix(source, letters);
                    if matched < source.len() {
                        self.len += matched;
                        return true;
                    }
                    self.source = Source::Position(position + matched);
                    matched
                }
            };
            self.len += matched;
            letters = &letters[matched..];
        }
        false
    }
}

fn common_prefix(one: &[Letter], other: &[Letter]) -> usize {
    const BULK: usize = 256;
    let equal = BULK
        * one
            .chunks_exact(BULK)
            .zip(other.chunks_exact(BULK))
            .take_while(|(a, b)| a == b)
            .count();
    equal
        + one[equal..]
            .iter()
            .zip(&other[equal..])
            .take_while(|(a, b)| a == b)
            .count()
}

/// Reads stretches of the text out of the tree.
pub(super) struct Extractor<'a, W> {
    psi: &'a Psi,
    leaves: Pages<W>,
    letters: Pages<Letter>,
}

impl<'a, W: Index> Extractor<'a, W> {
    pub fn new(psi: &'a Psi) -> Self {
        let room = psi.text_len().min(MOST_STRETCHES * psi.samples.stride());
        Self {
            psi,
            leaves: Pages::zeroed(room),
            letters: Pages::zeroed(room),
        }
    }

    /// At least one and at most `limit` letters from `position` on. It takes about as many as have
    /// `matched` so far, so that at most half of the work is wasted.
    fn extract(&mut self, position: usize, matched: usize, limit: usize) -> &[Letter] {
        let stride = self.psi.samples.stride();
        let stretches = (matched / stride).clamp(FIRST_STRETCHES, MOST_STRETCHES);
        let len = limit.min(stretches * stride - position % stride);
        let positions = self.psi.widen_to_samples(position..position + len);
        self.psi
            .walk(positions.clone(), &mut self.leaves, &mut self.letters);
        &self.letters[position - positions.start..][..len]
    }
}
