//! Finishes a wavelet tree, and gives each section of it a tree of its own where that pays.
//!
//! A Burrows-Wheeler transform has few frequent symbols in any one stretch. Codes that are local to
//! a section thus have up to two fifths fewer digits, and each digit is a cache miss and 4 bits
//! (Kärkkäinen and Puglisi, "Fixed block compression boosting in FM-indexes", SPIRE 2011). Only a
//! finished sequence can have them, since an insertion would move the sections' ends.

use super::recode::LINE_LEN;
use super::{Wavelet, count_lines, with_planes};
use crate::Result;
use crate::sys::{try_collect, try_vec};

/// A text of bytes with a separator fits. With many more, the sections' tables outweigh the gain.
const MOST_SYMBOLS: usize = 300;
/// Local codes have to save one digit in this many, to repay the recoding and their larger tables.
const LEAST_SAVING: usize = 5;

impl Wavelet {
    /// Ends the insertions, and allows select. A section has 2 to the power of `section_bits`
    /// symbols, and at least a line. `report` is called often, and may fail to end the work.
    pub fn finish(
        self,
        section_bits: u32,
        threads: usize,
        report: impl Fn() -> Result<()>,
    ) -> Result<Self> {
        let mut finished = match self.shaped_in_sections(section_bits)? {
            Some(empty) => self.recode(empty, threads, report)?,
            None => Self {
                cell_starts: try_collect(self.smaller.iter().copied())?,
                ..self
            },
        };
        with_planes!(finished, Q => finished.count_across_nodes::<Q>());
        Ok(finished)
    }

    /// Lets the counts run on from node to node. Then a node may begin anywhere, and one index
    /// selects in all of them.
    #[inline(always)]
    fn count_across_nodes<const Q: usize>(&mut self) {
        count_lines::<Q>(&mut self.lines, &mut self.superblocks);
        for id in 0..self.nodes.len() {
            for digit in 0..1 << Q {
                let before = self.view::<Q>().rank(digit, self.nodes[id].start);
                let offset = &mut self.edges[id][digit].offset;
                *offset = offset.wrapping_sub(before);
            }
        }
    }

    /// The trees of the sections without their digits, if they save enough of those.
    fn shaped_in_sections(&self, section_bits: u32) -> Result<Option<Self>> {
        let (symbols, sections) = (self.smaller.len() - 1, (self.len >> section_bits) + 1);
        if self.nodes.len() == 1 || sections == 1 || symbols > MOST_SYMBOLS {
            return Ok(None);
        }
        let mut local = Self::unshaped(symbols, sections, section_bits)?;
        local.len = self.len;
        local.smaller.copy_from_slice(&self.smaller);
        local.cell_starts = try_vec(self.len, symbols * sections + 1)?;
        for (cell, start) in local.cell_starts[..symbols * sections]
            .iter_mut()
            .enumerate()
        {
            *start = self.rank((cell / sections) as u32, (cell % sections) << section_bits);
        }

        // The roots are at the places of their symbols. The other nodes follow section by section,
        // and no two sections share a line.
        let mut end = (self.len + 1).next_multiple_of(LINE_LEN);
        for section in 0..sections {
            let count = |symbol: u32| local.cell_len(local.cell_in(symbol, section));
            let counts = (0..symbols as u32).map(|symbol| (symbol, count(symbol)));
            let (counts, first) = (
                try_collect(counts.filter(|pair| pair.1 > 0))?,
                local.nodes.len(),
            );
            local.shape(section, &counts)?;
            local.nodes[section].start = section << section_bits;
            for node in &mut local.nodes[first..] {
                node.start = end;
                end += node.len;
            }
            end = end.next_multiple_of(LINE_LEN);
        }
        let digits = |tree: &Self| tree.nodes.iter().map(|node| node.len).sum::<usize>();
        if digits(&local) > digits(self) - digits(self) / LEAST_SAVING {
            return Ok(None);
        }
        local.allocate(end / LINE_LEN + 1)?;
        for cell in 0..symbols * sections {
            if local.cell_len(cell) > 0 {
                let slot = local.last_slots[cell] as usize;
                local.edges.as_flattened_mut()[slot].offset = local.cell_starts[cell];
            }
        }
        Ok(Some(local))
    }
}
