//! The least value in any range of an array, from a tree of minima that adds a fifteenth to its size.

use std::ops::Range;

use crate::Result;
use crate::sys::try_collect;

const FAN_OUT: usize = 16;

pub(super) struct RangeMin {
    /// The values, and then the minima of each layer's groups.
    layers: Vec<Vec<u64>>,
}

impl RangeMin {
    pub fn new(values: Vec<u64>) -> Result<Self> {
        let mut layers = vec![values];
        while let Some(below) = layers.last().filter(|below| below.len() > FAN_OUT) {
            layers.push(try_collect(below.chunks(FAN_OUT).map(least))?);
        }
        Ok(Self { layers })
    }

    /// The greatest number for an empty range.
    pub fn min(&self, mut range: Range<usize>) -> u64 {
        let mut min = u64::MAX;
        for layer in &self.layers {
            let groups = range.start.div_ceil(FAN_OUT)..range.end / FAN_OUT;
            if groups.is_empty() || layer.len() <= FAN_OUT {
                return min.min(least(&layer[range]));
            }
            min = min.min(least(&layer[range.start..groups.start * FAN_OUT]));
            min = min.min(least(&layer[groups.end * FAN_OUT..range.end]));
            range = groups;
        }
        min
    }
}

fn least(values: &[u64]) -> u64 {
    values.iter().copied().min().unwrap_or(u64::MAX)
}

/// The longest range within `bounds` and around `center` in which `holds` does, given that it fails
/// from some distance on to each side. The time is logarithmic in the range's length.
pub(super) fn range_around(
    center: usize,
    bounds: Range<usize>,
    holds: impl Fn(usize) -> bool,
) -> Range<usize> {
    let reach = |most: usize, holds_at: &dyn Fn(usize) -> bool| {
        let (mut good, mut step) = (0, 1);
        while good + step <= most && holds_at(good + step) {
            (good, step) = (good + step, 2 * step);
        }
        while step > 1 {
            step /= 2;
            if good + step <= most && holds_at(good + step) {
                good += step;
            }
        }
        good
    };
    let before = reach(center - bounds.start, &|distance| holds(center - distance));
    let after = reach(bounds.end - 1 - center, &|distance| {
        holds(center + distance)
    });
    center - before..center + after + 1
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::tests::Dice;

    #[test]
    fn every_range_has_the_least_of_its_values() {
        let mut dice = Dice::new(1);
        for len in [0, 1, 16, 17, 255, 256, 300] {
            let values: Vec<_> = (0..len).map(|_| dice.below(5000) as u64).collect();
            let minima = RangeMin::new(values.clone()).unwrap();
            for start in 0..=len {
                for end in start..=len {
                    assert_eq!(minima.min(start..end), least(&values[start..end]));
                }
            }
        }
    }
}
