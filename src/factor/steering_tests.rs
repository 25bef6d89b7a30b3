//! The LZ77 passes under a caller's steering, against a search of all earlier positions.

use proptest::prelude::*;

use super::lz77::{Steering, Turn};
use super::passes::factorize_steered;
use super::*;
use crate::cst::tests::*;
use crate::succinct::seeded;

/// Takes seeded turns of every kind, and checks each match against all earlier positions.
struct Wanderer<'a> {
    text: &'a [u32],
    algorithm: Algorithm,
    dice: std::vec::IntoIter<u32>,
    expected_start: usize,
    kept: Vec<Factor>,
}

impl Wanderer<'_> {
    fn roll(&mut self, sides: usize) -> usize {
        self.dice.next().unwrap() as usize % sides
    }
}

impl Steering for Wanderer<'_> {
    fn first_start(&mut self) -> Result<usize> {
        self.expected_start = self.roll(2) * self.roll(self.text.len() + 2);
        Ok(self.expected_start)
    }

    fn next(&mut self, start: usize, copied: usize) -> Result<Turn> {
        let text = self.text;
        let common = |source: usize| {
            let pairs = text[source..].iter().zip(&text[start..]);
            pairs.take_while(|(a, b)| a == b).count()
        };
        let longest = (0..start).map(common).max().unwrap_or(0);
        assert_eq!((start, copied), (self.expected_start, longest));
        let keep = self.roll(4) > 0;
        if keep {
            let has_symbol = self.algorithm == Algorithm::Lz77Classic || copied == 0;
            let symbol = text.get(start + copied).copied().filter(|_| has_symbol);
            let leftmost = (0..start).find(|&source| copied > 0 && common(source) == copied);
            self.kept.push(Factor {
                start: start as u64,
                length: copied as u64 + u64::from(symbol.is_some()),
                reference: leftmost.map(|source| source as u64),
                symbol,
            });
        }
        let step = match self.roll(32) {
            0 => self.roll(text.len()),
            1..8 => 1,
            8..16 => self.roll(copied + 1),
            16..20 => copied + self.roll(20),
            _ => copied + self.roll(2),
        };
        self.expected_start = start + step.max(1);
        Ok(Turn {
            keep,
            next_start: self.expected_start,
        })
    }
}

proptest! {
    #![proptest_config(seeded(300))]
    #[test]
    fn any_steering_gets_the_longest_and_leftmost_matches(
        text in any_text(),
        tuning in any_tuning(),
        algorithm in prop::sample::select(vec![Algorithm::Lz77, Algorithm::Lz77Classic]),
        epsilon in prop_oneof![Just(1.0), 0.1..1.0],
        spare_bits in prop_oneof![Just(0), Just(u64::MAX)],
        (seed, has_text) in any::<(u64, bool)>(),
    ) {
        let (tree, (bytes, symbol_width)) = (build(&text, tuning), narrowest(&text));
        let options = FactorOptions { epsilon, symbol_width, ..algorithm.into() };
        let dice = random(3 * text.len() + 2, u32::MAX, seed).into_iter();
        let mut wanderer = Wanderer { text: &text, algorithm, dice, expected_start: 0, kept: vec![] };
        let at_hand = has_text.then_some(&bytes as &dyn Text);
        let parse = Parse::find(&tree, at_hand, &options, &context(), &mut wanderer).unwrap();
        prop_assert!(wanderer.expected_start >= text.len());
        let mut factors = Vec::new();
        let mut sink = |factor| {
            factors.push(factor);
            Ok(())
        };
        parse.stream(tree.psi(), &options, spare_bits, &context(), &mut sink).unwrap();
        prop_assert_eq!(factors, wanderer.kept);
    }
}

/// Every position of a run starts a long match: the worst case for time, and for the lengths' room.
#[test]
fn steering_may_keep_a_match_at_every_position() {
    struct Everywhere;
    impl Steering for Everywhere {
        fn first_start(&mut self) -> Result<usize> {
            Ok(1)
        }
        fn next(&mut self, start: usize, _: usize) -> Result<Turn> {
            Ok(Turn {
                keep: true,
                next_start: start + 1,
            })
        }
    }
    let mut starts = 1..3000;
    let mut sink = |factor: Factor| {
        let start = starts.next().unwrap();
        assert_eq!(
            (factor.start, factor.length, factor.reference),
            (start, 3000 - start, Some(0))
        );
        Ok(())
    };
    let options = FactorOptions::default();
    factorize_steered(&[7; 3000], &options, &context(), &mut Everywhere, &mut sink).unwrap();
    assert!(starts.is_empty());
}
