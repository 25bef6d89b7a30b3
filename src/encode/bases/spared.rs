//! The bases that the tree can be spared: those that the phrases' matches cover once they are
//! extended, and those that occur nowhere else on either strand.

use super::extend::{Direction, Extender, Front};
use super::strands::{Segment, number};
use crate::folded::Pointer;
use crate::sys::cpu::prefetch;
use crate::sys::{MIX, Pages};
use crate::text::{Gathered, RangeMap, for_each_chunk};
use crate::{Context, Phase, Result, Text};

/// Repeats are told by strings of this length, chosen by their content: one in so many.
const STRING: u32 = 18;
const RARITY: u64 = 4;
/// Bases are kept or spared in cells of this length.
const CELL: u64 = 32;

/// The ranges of `text` in which a tree may find more than `matches`, which are in order.
pub(crate) fn left_for_tree(
    text: &dyn Text,
    matches: &[Pointer],
    context: &Context,
) -> Result<RangeMap> {
    let uncovered = uncovered(text, matches)?;
    let cells = repeated_cells(&Gathered::new(text, uncovered.clone()), context)?;
    let mut left = RangeMap::default();
    for (number, _) in (0..)
        .zip(cells.iter())
        .filter(|(_, is_kept)| **is_kept != 0)
    {
        for range in uncovered.ranges(number * CELL..(number + 1) * CELL) {
            left.push(range.start, range.end - range.start)?;
        }
    }
    Ok(left)
}

fn uncovered(text: &dyn Text, matches: &[Pointer]) -> Result<RangeMap> {
    let (mut extender, mut left) = (Extender::new(text), RangeMap::default());
    let mut extend = |found: &Pointer, edge: u64, limit: u64, direction| {
        let (diagonal, edge, limit) = (Segment::from(*found).diagonal, edge as i64, limit as i64);
        (extender.extend(Front {
            diagonal,
            edge,
            limit,
            direction,
        }))
        .map(|front| front.edge as u64)
    };
    for next in 0..=matches.len() {
        let (before, after) = (matches[..next].last(), matches.get(next));
        let end = after.map_or(text.size(), |it| it.start);
        let start = before.map_or(Ok(0), |it| extend(it, it.end(), end, Direction::Right))?;
        let end = after.map_or(Ok(end), |it| extend(it, end, start, Direction::Left))?;
        if end >= start + u64::from(STRING) {
            left.push(start, end - start)?;
        }
    }
    Ok(left)
}

/// For each cell, whether a string that occurs twice touches it.
fn repeated_cells(bases: &dyn Text, context: &Context) -> Result<Pages<u8>> {
    let mut is_repeated = Pages::<u8>::zeroed((bases.size() / CELL) as usize + 1)?;
    // A slot has the cell in which a string last ended, plus 1, below some bits of its hash.
    let cell_mask =
        u32::try_from((is_repeated.len() + 1).next_power_of_two() - 1).unwrap_or(u32::MAX);
    let mut slots = Pages::<u32>::zeroed((2 * bases.size() / RARITY) as usize + 1)?;
    let (mut forward, mut opposite, mut strings) = (0u64, 0u64, Vec::new());
    for_each_chunk(bases, |offset, chunk| {
        for (start, piece) in (offset..).step_by(1 << 10).zip(chunk.chunks(1 << 10)) {
            strings.resize(piece.len(), (0, 0));
            let mut count = 0;
            for (position, &base) in (start..).zip(piece) {
                let base = number(base) as u64;
                forward = (forward << 2 | base) & ((1 << (2 * STRING)) - 1);
                opposite = opposite >> 2 | (base ^ 2) << (2 * STRING - 2);
                let hash = (!forward.min(opposite)).wrapping_mul(MIX);
                strings[count] = (position, hash);
                count += usize::from(hash <= u64::MAX / RARITY);
            }
            let slot_count = slots.len() as u128;
            let slot_of =
                |hash: u64| ((u128::from(hash.wrapping_mul(RARITY)) * slot_count) >> 64) as usize;
            strings[..count]
                .iter()
                .for_each(|&(_, hash)| prefetch(&slots, slot_of(hash)));
            for &(position, hash) in &strings[..count] {
                let (check, cell) = ((hash >> 4) as u32 & !cell_mask, position / CELL);
                let last =
                    std::mem::replace(&mut slots[slot_of(hash)], check | (cell + 1) as u32) ^ check;
                if (1..=cell_mask).contains(&last) {
                    for cell in [cell as usize, last as usize - 1] {
                        is_repeated[cell.saturating_sub(1)..=cell].fill(1);
                    }
                }
            }
        }
        context.report(Phase::Scan, offset, bases.size())
    })?;
    Ok(is_repeated)
}
