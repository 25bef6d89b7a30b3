//! Where in a block the kind of data changes, and how much the two sides have in common.

use std::ops::Range;

use super::sample::{Block, entropy};
use crate::Result;
use crate::sys::{MIX, TryGrow, try_vec};

/// A border must save this share of the entropy to be worth a trial.
const LEAST_SAVING: f64 = 0.015;
/// About so many strings of the block are noted, chosen by their hash.
const NOTED_STRINGS: usize = 1 << 16;

/// How often each byte follows each high nibble.
type Counts = [[u32; 256]; 16];

pub(super) struct Borders {
    /// Of each cell.
    counts: Vec<Counts>,
    /// The hash and the cell of the noted strings, sorted.
    strings: Vec<(u32, u32)>,
}

impl Borders {
    /// Reads all of the block, and takes at most about twice its size. A noted string has so many
    /// `WORDS` of 8 bytes.
    pub fn of<const WORDS: usize>(block: &Block) -> Result<Self> {
        let mut counts = try_vec([[0; 256]; 16], block.cells().len())?;
        let mut strings = Vec::new();
        let rarity = (block.bytes.len() / NOTED_STRINGS).max(16);
        let noted_below = u64::MAX / rarity as u64;
        for (index, cell) in block.bytes.chunks(block.cell_len).enumerate() {
            // In a short period, one string may be most of the cell.
            let most = strings.len() + 2 * cell.len() / rarity;
            strings.make_room(most - strings.len())?;
            // Every other run of 64 bytes tells enough, and keeps clear of any record's width.
            for pair in cell
                .chunks(128)
                .flat_map(|bytes| bytes[..bytes.len().min(62)].windows(2))
            {
                counts[index][usize::from(pair[0] >> 4)][usize::from(pair[1])] += 1;
            }
            for string in cell.windows(8 * WORDS) {
                let words = string
                    .as_chunks()
                    .0
                    .iter()
                    .map(|&word| u64::from_le_bytes(word));
                let hash = words.fold(0u64, |hash, word| {
                    (hash.rotate_left(29) ^ !word).wrapping_mul(MIX)
                });
                if hash < noted_below && strings.len() < most {
                    strings.push(((hash >> 24) as u32, index as u32));
                }
            }
        }
        strings.sort_unstable();
        strings.dedup();
        Ok(Self { counts, strings })
    }

    /// The cell at which the bytes change most, if they change much anywhere.
    pub fn sharpest(&self, cells: &Range<usize>) -> Option<usize> {
        let bits = |counts: &Counts| counts.iter().map(|counts| entropy(counts)).sum::<f64>();
        let running_bits = |cells: &mut dyn Iterator<Item = &Counts>| {
            let mut total = [[0; 256]; 16];
            let sums = cells.map(|counts| {
                let pairs = total
                    .as_flattened_mut()
                    .iter_mut()
                    .zip(counts.as_flattened());
                pairs.for_each(|(total, count)| *total += count);
                bits(&total)
            });
            sums.collect::<Vec<f64>>()
        };
        let counts = &self.counts[cells.clone()];
        let left = running_bits(&mut counts.iter());
        let right = running_bits(&mut counts.iter().rev());
        let with_border = |at: usize| left[at - 1] + right[counts.len() - at - 1];
        let best = (1..counts.len()).min_by(|&a, &b| with_border(a).total_cmp(&with_border(b)))?;
        let whole = left[counts.len() - 1];
        (with_border(best) < (1.0 - LEAST_SAVING) * whole).then_some(cells.start + best)
    }

    /// The share of the different strings in `cells` that lie on both sides of `border`. A cut makes
    /// the codec learn those twice, and so costs about that share of the code.
    pub fn shared(&self, cells: &Range<usize>, border: usize) -> f64 {
        let (mut on_both, mut all) = (0, 1);
        for places in self.strings.chunk_by(|a, b| a.0 == b.0) {
            let is_in =
                |side: Range<usize>| places.iter().any(|at| side.contains(&(at.1 as usize)));
            let (is_left, is_right) = (is_in(cells.start..border), is_in(border..cells.end));
            on_both += u32::from(is_left && is_right);
            all += u32::from(is_left || is_right);
        }
        f64::from(on_both) / f64::from(all)
    }
}
