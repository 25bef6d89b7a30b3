//! The leaves from which pass (b) climbs: those of factors, and the first of each segment.

use crate::cst::{Letter, Pass, Psi, Window};
use crate::factor::lengths::Entry;
use crate::factor::witness_tree::{Witness, WitnessTree};
use crate::factor::{Factor, Parse};
use crate::succinct::{Index, SharedBits};
use crate::sys::cpu;

/// The climbs of one window, in text order.
pub(super) struct Climbs {
    /// The offset at which each factor starts.
    pub factors: Vec<(usize, Entry)>,
    pub offsets: Vec<u32>,
    pub segments: Vec<usize>,
    /// The lowest witness above each segment, for a pass that climbs the parentheses.
    pub lowest: Vec<Witness>,
}

impl Climbs {
    /// A pass that finds each window's climbs. The stages after it set a segment's bit in `seen`
    /// once it needs no more of them.
    pub fn pass<'a, W: Index>(
        psi: &'a Psi,
        parse: &'a Parse,
        seen: &'a SharedBits,
    ) -> Pass<'a, W, Letter, Self> {
        let (witnesses, mut reader) = (&parse.witnesses, parse.lengths.reader());
        Pass::over(psi)
            .in_turn_until(move |climbs: &mut Self, window| {
                let length = |entry: Entry| entry.copied + usize::from(entry.flag);
                reader.read_window(&window.positions, length, &mut climbs.factors)?;
                Ok(reader.is_done())
            })
            .in_parallel(|climbs, window| cpu::tuned!(climbs.find(witnesses, seen, window)))
    }

    /// Room that stays unused costs nothing, but lists that grow leave their old copies behind.
    pub fn with_room_for(leaves: usize) -> Self {
        Self {
            factors: Vec::with_capacity(leaves),
            offsets: Vec::with_capacity(leaves),
            segments: Vec::with_capacity(leaves),
            lowest: Vec::with_capacity(leaves),
        }
    }

    /// `seen` may lag behind, which only adds climbs that find nothing to do.
    #[inline(always)]
    fn find<W: Index>(&mut self, witnesses: &WitnessTree, seen: &SharedBits, window: &Window<W>) {
        self.offsets.clear();
        self.segments.clear();
        self.lowest.clear();
        let mut factors = self.factors.iter().map(|factor| factor.0).peekable();
        // The segments are found 64 leaves ahead, so that their bits have time to arrive.
        let (mut segments, mut ahead) = (&mut [0; 64], &mut [0; 64]);
        let len = window.leaves.len();
        witnesses.find_segments(window.leaves, &mut ahead[..len.min(64)]);
        for first in (0..len).step_by(64) {
            std::mem::swap(&mut segments, &mut ahead);
            let (leaves, later) = window.leaves[first..].split_at((len - first).min(64));
            let ahead = &mut ahead[..later.len().min(64)];
            witnesses.find_segments(later, ahead);
            ahead.iter().for_each(|&segment| seen.prefetch(segment));
            let segments = &segments[..leaves.len()];
            // A word of flags, so that nothing branches on a cache miss.
            let mut wanted = seen.missing(segments);
            while let Some(offset) = factors.next_if(|&offset| offset < first + 64) {
                wanted |= 1 << (offset - first);
            }
            while wanted != 0 {
                let index = wanted.trailing_zeros() as usize;
                self.offsets.push((first + index) as u32);
                self.segments.push(segments[index]);
                wanted &= wanted - 1;
            }
        }
    }
}

/// The factor that starts at an offset in a window.
#[inline(always)]
pub(super) fn factor_at<W>(
    psi: &Psi,
    window: &Window<W>,
    (offset, entry): (usize, Entry),
    reference: Option<usize>,
) -> Factor {
    let reference = reference.filter(|_| entry.copied > 0);
    let copy = Factor::copy(window, offset, entry.copied, reference);
    match entry.flag {
        true => copy.with_symbol(psi, window),
        false => copy,
    }
}
