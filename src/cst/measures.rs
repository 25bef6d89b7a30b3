//! The text and its tree in numbers.

use super::{Letter, SuffixTree};
use crate::succinct::wavelet::BATCH;

/// The space that one data structure takes, beside what the paper allows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StructureSize {
    /// What the structure is, in `snake_case`.
    pub name: &'static str,
    /// Its size, with all its indices.
    pub bits: u64,
    /// The paper's bound for this text, without the o(n) terms. Zero for a structure that the paper
    /// does not have.
    pub bound_bits: u64,
    /// The bound as a formula.
    pub bound: &'static str,
}

impl StructureSize {
    pub(crate) fn new(
        name: &'static str,
        bits: u64,
        bound_bits: usize,
        bound: &'static str,
    ) -> Self {
        Self {
            name,
            bits,
            bound_bits: bound_bits as u64,
            bound,
        }
    }

    /// The bits that tell `count` values apart.
    pub(crate) fn lg(count: usize) -> usize {
        count.max(2).next_power_of_two().ilog2() as usize
    }
}

impl SuffixTree {
    /// The text's zero-order entropy, in bits a symbol.
    pub fn entropy(&self) -> f64 {
        let len = self.psi.text_len() as f64;
        let letters = 0..self.psi.alphabet().len() as Letter;
        let counts = letters.map(|letter| self.psi.leaves_starting_with(letter).len() as f64);
        counts.fold(0.0, |sum, count| sum + count / len * (len / count).log2())
    }

    /// The number of runs in the Burrows-Wheeler transform, of which the end marker is one. This
    /// reads the whole transform.
    pub fn bwt_runs(&self) -> u64 {
        let bwt = &self.psi.bwt;
        let mut runs = 1;
        for side in [
            0..bwt.first_leaf,
            bwt.first_leaf + 1..self.psi.text_len() + 1,
        ] {
            let (mut last, mut letters) = (None, [0 as Letter; BATCH]);
            for first in side.clone().step_by(BATCH) {
                let len = BATCH.min(side.end - first);
                let mut leaves: [_; BATCH] = std::array::from_fn(|index| first + index);
                bwt.previous_all(&mut leaves[..len], &mut letters);
                for &letter in &letters[..len] {
                    runs += u64::from(last.replace(letter) != Some(letter));
                }
            }
        }
        runs
    }

    /// The sizes of the tree's parts.
    pub fn structures(&self) -> Vec<StructureSize> {
        let (psi, leaves) = (&self.psi, self.psi.text_len() + 1);
        let alphabet_bits = 32 * psi.alphabet().len() as u64;
        let psi_bits = psi.bwt.letters.size_in_bits()
            + psi.select.size_in_bits()
            + psi.heads.size_in_bits()
            + alphabet_bits;
        vec![
            StructureSize::new(
                "psi",
                psi_bits,
                leaves * StructureSize::lg(psi.alphabet().len()),
                "O(n lg σ)",
            ),
            StructureSize::new("leaf_samples", psi.samples.size_in_bits(), 0, "-"),
            StructureSize::new("topology", self.topology.size_in_bits(), 4 * leaves, "4n"),
            StructureSize::new("depth_samples", self.depths.size_in_bits(), 0, "-"),
        ]
    }
}
