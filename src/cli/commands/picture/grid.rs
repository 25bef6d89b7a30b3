//! The factors are added up on a fixed grid as they stream, so neither the memory nor the size of
//! the picture grows with the input.

use crate::SymbolWidth;
use crate::factor::Factor;

pub(super) const COLUMNS: usize = 440;
/// The ends of the arcs are rounded to sections of this many columns.
pub(super) const SECTION: usize = 4;
const SECTIONS: usize = COLUMNS / SECTION;
/// New text, and then repeats by their distance.
pub(super) const KINDS: usize = 5;
pub(super) const NEW: usize = 0;

pub struct Picture {
    /// In symbols, like all lengths and distances here.
    pub(super) length: u64,
    pub(super) width: SymbolWidth,
    /// A shorter factor is likely chance, and counts as new text.
    pub(super) shortest_repeat: u64,
    /// The distances at which the kinds of repeats change.
    pub(super) limits: Vec<u64>,
    pub(super) factors: u64,
    /// The share of each column that is of each kind.
    pub(super) columns: Vec<[f64; KINDS]>,
    /// By the section that copies, and then by the section that it copies from.
    pub(super) flows: Vec<[Flow; SECTIONS]>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Flow {
    /// How much is copied, in columns.
    pub(super) amount: f64,
    /// The sum of the distances, each weighted by its amount.
    pub(super) distances: f64,
}

impl Picture {
    pub fn new(bytes: u64, width: SymbolWidth) -> Self {
        let length = bytes / width.bytes() as u64;
        let powers = (1..16).rev().map(|exponent| 16u64.pow(exponent));
        let mut limits: Vec<_> = (powers.filter(|&it| it < length).take(KINDS - 2)).collect();
        limits.reverse();
        Self {
            length,
            width,
            shortest_repeat: (2 * length.max(2).ilog2()).min(32).into(),
            limits,
            factors: 0,
            columns: vec![[0.0; KINDS]; COLUMNS],
            flows: vec![[Flow::default(); SECTIONS]; SECTIONS],
        }
    }

    /// Takes a factor of either kind of LZ77.
    pub fn add(&mut self, factor: Factor) {
        self.factors += 1;
        let source = (factor.reference).filter(|_| factor.copied() >= self.shortest_repeat);
        let distance = source.map(|source| (factor.start - source) as f64);
        let kind = distance.map_or(NEW, |distance| self.kind_at(distance));
        let scale = COLUMNS as f64 / self.length as f64;
        let [left, right] = [0, factor.length].map(|it| (factor.start + it) as f64 * scale);
        for column in left as usize..(right.ceil() as usize).min(COLUMNS) {
            let start = left.max(column as f64);
            let amount = right.min(column as f64 + 1.0) - start;
            self.columns[column][kind] += amount;
            if let Some(distance) = distance {
                let source = (start + amount / 2.0 - distance * scale) as usize;
                let flow = &mut self.flows[column / SECTION][source.min(column) / SECTION];
                flow.amount += amount;
                flow.distances += amount * distance;
            }
        }
    }

    pub(super) fn kind_at(&self, distance: f64) -> usize {
        1 + (self.limits).partition_point(|&limit| limit as f64 <= distance)
    }

    /// The share of the whole input that is of this kind.
    pub(super) fn share(&self, kind: usize) -> f64 {
        self.columns.iter().map(|it| it[kind]).sum::<f64>() / COLUMNS as f64
    }
}
