//! Where each LZ78 factor ends, in four bytes a factor however long the text is.

use super::history::History;
use super::prefault::Prefaulter;
use crate::factor::{Algorithm, most_lz78_factors};
use crate::folded::Extension;
use crate::{Error, Result, SymbolWidth};

pub(super) struct FactorEnds {
    /// The low halves of 0, 0 and then the ends, so that entries `k` and `k + 1` span factor `k`.
    low_halves: History,
    /// For each multiple of 2³², the first entry that reaches it.
    carries: Vec<u64>,
}

impl FactorEnds {
    /// Enough for a greedy parse.
    pub fn full_memory(length: u64, algorithm: Algorithm) -> u64 {
        match algorithm {
            Algorithm::Lz78 => 4 * most_lz78_factors(length, SymbolWidth::U8) + 16,
            _ => 0,
        }
    }

    pub fn new(memory: u64) -> Result<Self> {
        let mut low_halves = History::new(memory)?;
        low_halves.append(&[0; 8])?;
        let carries = Vec::new();
        Ok(Self {
            low_halves,
            carries,
        })
    }

    #[inline]
    fn entries(&self) -> u64 {
        self.low_halves.len() / 4
    }

    #[inline]
    pub fn push(&mut self, end: u64) -> Result<()> {
        while (self.carries.len() as u64) < end >> 32 {
            self.carries.push(self.entries());
        }
        self.low_halves.append(&(end as u32).to_le_bytes())
    }

    pub fn prefault(&mut self, prefaulter: &mut Prefaulter) {
        self.low_halves.prefault(prefaulter);
    }

    pub fn prefetch(&self, factors: &[Extension]) {
        let positions = factors.iter().map(|factor| factor.number.wrapping_mul(4));
        self.low_halves.prefetch(positions, 8);
    }

    /// The start and the end of the factor with this 1-based number. Number 0 is empty.
    #[inline(always)]
    pub fn span(&self, number: u64) -> Result<(u64, u64)> {
        let rule = "a factor refers to a factor that follows it";
        Error::expect_in(number, 0..=self.entries() - 2, rule)?;
        let mut pair = [0; 8];
        self.low_halves.read_at(4 * number, &mut pair)?;
        let pair = u64::from_le_bytes(pair);
        let high = |entry| (self.carries.partition_point(|&first| first <= entry) as u64) << 32;
        let start = high(number) | (pair & 0xffff_ffff);
        Ok((start, high(number + 1) | (pair >> 32)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::restore::history::MIN_WINDOW;

    #[test]
    fn factor_ends_cross_multiples_of_four_gibibytes() {
        let ends = [1, (1 << 32) - 1, 1 << 32, (1 << 32) + 7, (5 << 32) + 3];
        let mut table = FactorEnds::new(MIN_WINDOW).unwrap();
        for end in ends {
            table.push(end).unwrap();
        }
        assert_eq!(table.span(0).unwrap(), (0, 0));
        let mut start = 0;
        for (number, end) in (1..).zip(ends) {
            assert_eq!(table.span(number).unwrap(), (start, end));
            start = end;
        }
        assert!(matches!(
            table.span(6),
            Err(Error::OutOfRange { found: 6, .. })
        ));
    }
}
