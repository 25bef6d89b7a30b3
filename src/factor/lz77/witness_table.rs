//! Pass (b) on one table that is both the witness tree and W. It is larger than they are, and quicker.
//!
//! Each segment has a cell. A witness shares that of the segment that it starts with, and gets a
//! further one if it starts with another witness. Until a leaf reaches it, a cell links to the next
//! witness up, and from then on it holds a text position. So a step of a climb is one read, where in
//! the parentheses it is a search and a rank.

use super::climbs::{Climbs, factor_at};
use crate::cst::{Psi, StructureSize, Window};
use crate::factor::witness_tree::WitnessTree;
use crate::factor::{FactorSink, Parse, Streamed};
use crate::succinct::{Index, PackedArray, SharedBits};
use crate::sys::cpu;
use crate::{Context, Phase, Result};

/// The root starts with the end marker's leaf, and so with the first segment.
const ROOT: usize = 0;

pub(super) fn stream<W: Index>(
    psi: &Psi,
    parse: &Parse,
    context: &Context,
    sink: &mut FactorSink,
) -> Result<Streamed> {
    let size = Size::of(&parse.witnesses, psi);
    let seen = &SharedBits::zeroed(size.cells)?;
    seen.insert(ROOT);
    let mut table = Table {
        cells: PackedArray::zeroed(size.cells, size.most_in_a_cell)?,
        seen,
    };
    cpu::tuned!(table.link(&parse.witnesses));
    let text_len = psi.text_len() as u64;
    Climbs::pass::<W>(psi, parse, seen)
        .in_turn(|climbs, window| {
            cpu::tuned!(table.climb_all(psi, climbs, window, sink))?;
            context.report(Phase::Factors, window.positions.end as u64, text_len)
        })
        .run(context, || Ok(Climbs::with_room_for(psi.window_len())))?;
    context.report(Phase::Factors, text_len, text_len)?;
    Ok(Streamed {
        rounds: 1,
        witness_array: StructureSize::new("witness_table", size.bits(), 0, "-"),
    })
}

/// What the table of a witness tree takes.
pub(super) struct Size {
    cells: usize,
    most_in_a_cell: usize,
}

impl Size {
    pub fn of(witnesses: &WitnessTree, psi: &Psi) -> Self {
        let cells = witnesses.segment_starts.len() + witnesses.shared_starts;
        Self {
            cells,
            most_in_a_cell: psi.text_len().max(2 * cells),
        }
    }

    pub fn bits(&self) -> u64 {
        self.cells as u64 * (StructureSize::lg(self.most_in_a_cell + 1) as u64 + 1)
    }
}

/// What a cell holds until it is seen.
#[derive(Clone, Copy)]
struct Link {
    above: usize,
    /// Whether the cell is no witness, but a later segment of the one above.
    is_later_segment: bool,
}

impl Link {
    #[inline(always)]
    fn pack(self) -> usize {
        self.above << 1 | usize::from(self.is_later_segment)
    }

    #[inline(always)]
    fn unpack(cell: usize) -> Self {
        Self {
            above: cell >> 1,
            is_later_segment: cell & 1 == 1,
        }
    }
}

struct Table<'a> {
    cells: PackedArray,
    /// The cells that hold the position of the first leaf below their witness.
    seen: &'a SharedBits,
}

impl Table<'_> {
    #[inline(always)]
    fn link(&mut self, witnesses: &WitnessTree) {
        let mut further = witnesses.segment_starts.len();
        // The cells of the open witnesses. The root links to itself.
        let mut path = vec![ROOT];
        for (segment, turn) in witnesses.shape.turns_to_leaves().enumerate() {
            path.truncate(path.len() - turn.closed);
            let mut link = Link {
                above: path[path.len() - 1],
                is_later_segment: turn.opened == 0,
            };
            for _ in 1..turn.opened {
                self.cells.set(further, link.pack());
                path.push(further);
                (link.above, further) = (further, further + 1);
            }
            self.cells.set(segment, link.pack());
            // A branch here would be mispredicted half of the time.
            path.push(segment);
            path.truncate(path.len() - usize::from(link.is_later_segment));
        }
    }

    #[inline(always)]
    fn climb_all<W>(
        &mut self,
        psi: &Psi,
        climbs: &Climbs,
        window: &Window<W>,
        sink: &mut FactorSink,
    ) -> Result<()> {
        const AHEAD: usize = 12;

        let mut factors = climbs.factors.iter().peekable();
        for (index, (&segment, &offset)) in climbs.segments.iter().zip(&climbs.offsets).enumerate()
        {
            if let Some(&far) = climbs.segments.get(index + 2 * AHEAD) {
                self.prefetch(far);
                self.prefetch(self.next_read(climbs.segments[index + AHEAD]));
            }
            let first = self.climb(segment, window.positions.start + offset as usize);
            if let Some(&start) = factors.next_if(|factor| factor.0 == offset as usize) {
                sink(factor_at(psi, window, start, Some(first)))?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn prefetch(&self, cell: usize) {
        self.cells.prefetch(cell);
        self.seen.prefetch(cell);
    }

    /// The cell that a climb reads after this one, or this one if it ends there.
    #[inline(always)]
    fn next_read(&self, cell: usize) -> usize {
        let above = Link::unpack(self.cells.get(cell)).above;
        std::hint::select_unpredictable(self.seen.get(cell), cell, above)
    }

    /// Visits the witnesses from a cell up, until one was visited before. Returns the position that
    /// came to that one first.
    #[inline(always)]
    fn climb(&mut self, mut cell: usize, position: usize) -> usize {
        while self.seen.insert(cell) {
            let link = Link::unpack(self.cells.get(cell));
            let first = match link.is_later_segment && self.seen.get(link.above) {
                true => self.cells.get(link.above),
                false => position,
            };
            self.cells.set(cell, first);
            cell = link.above;
        }
        self.cells.get(cell)
    }
}
