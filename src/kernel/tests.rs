//! The kernel's text and its long matches, against brute force.

use proptest::prelude::*;

use super::*;
use crate::text::Backing;
use crate::{Context, SymbolWidth, Text};

/// A seeded generator.
pub(crate) struct Dice(fastrand::Rng);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(fastrand::Rng::with_seed(seed))
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.0.usize(..bound)
    }

    pub fn letters(&mut self, alphabet: usize, len: usize) -> Vec<u8> {
        (0..len).map(|_| self.below(alphabet) as u8).collect()
    }

    /// New letters, mixed with copies of every length from every distance.
    pub fn edited_copies(&mut self, alphabet: usize, longest_copy: usize, len: usize) -> Vec<u8> {
        let mut text = self.letters(alphabet, 12);
        while text.len() < len {
            let (source, fresh) = (self.below(text.len()), self.below(5));
            let longest = 1 + self.below(longest_copy);
            for position in source..source + self.below(longest) {
                text.push(text[position]);
            }
            text.extend(self.letters(alphabet, fresh));
        }
        text.truncate(len);
        text
    }
}

/// A repetitive text, with phrases so short that it reaches the highest layer.
#[derive(Debug)]
pub(crate) struct Case {
    pub text: Vec<u8>,
    pub cutting: Cutting,
    pub batch_len: usize,
}

impl Case {
    pub fn scan(&self) -> Scan {
        let mut scanner = Scanner::with_batches_of(self.batch_len, self.cutting).unwrap();
        for chunk in self.text.chunks(29) {
            scanner.push(chunk, &Context::default()).unwrap();
        }
        scanner.finish().unwrap()
    }
}

pub(crate) fn any_case() -> impl Strategy<Value = Case> {
    use SymbolWidth::{U8, U16, U32};
    let width = prop::sample::select(vec![U8, U8, U8, U16, U32]);
    let alphabet = prop::sample::select(vec![1, 2, 2, 3, 4, 26, 256]);
    let longest_copy = prop::sample::select(vec![8, 60, 600, 3000]);
    let text = (any::<u64>(), alphabet, longest_copy, 0..2500usize);
    let cutting = (1..=4usize, 0..3usize, 2..6u32, 1..4u32, 7..200usize);
    (width, text, cutting).prop_map(|(width, (seed, alphabet, longest_copy, len), cutting)| {
        let (gram, gap, rarity, number_rarity, batch_len) = cutting;
        let mut letters = Dice::new(seed).edited_copies(alphabet, longest_copy, len);
        if alphabet == 256 {
            letters.splice(0..0, 0..=255);
        }
        // Symbols that differ only in a late byte match for part of their width.
        let symbol = |letter: u8| match width {
            U8 => vec![letter],
            U16 => vec![letter / 2, letter % 2],
            U32 => vec![letter / 4, 0, letter % 2, letter / 2 % 2],
        };
        Case {
            text: letters.into_iter().flat_map(symbol).collect(),
            cutting: Cutting {
                gram: gram * width.bytes(),
                gap: gap * width.bytes(),
                rarity,
                number_rarity,
                width,
            },
            batch_len: batch_len * width.bytes(),
        }
    })
}

fn longest_match(text: &[u8], position: usize, symbol_len: usize) -> Option<Match> {
    let matches = (0..position).step_by(symbol_len).map(|source| {
        let pairs = text[source..].iter().zip(&text[position..]);
        let length = pairs.take_while(|(a, b)| a == b).count();
        Match {
            length: (length - length % symbol_len) as u64,
            source: source as u64,
        }
    });
    matches.rev().max_by_key(|found| found.length)
}

proptest! {
    #![proptest_config(crate::succinct::seeded(80))]
    #[test]
    fn the_kernel_and_its_tiers_spell_the_text(case in any_case(), seed: u64) {
        let kernel = Kernel::new(case.scan(), Precision::Bytes, Backing::Memory, None).unwrap();
        let mut dice = Dice::new(seed);
        for start in [0, dice.below(case.text.len() + 1), dice.below(case.text.len() + 1)] {
            let mut read = vec![0; case.text.len() - start];
            kernel.read_at(start as u64, &mut read).unwrap();
            prop_assert!(read == case.text[start..]);
        }
    }

    #[test]
    fn a_spooled_kernel_spells_the_text_with_its_cache_and_after_it(case in any_case()) {
        let kernel = Kernel::new(case.scan(), Precision::Phrases, Backing::TemporaryFile, None).unwrap();
        let cache = kernel.start_cache(0).unwrap();
        prop_assert!(cache.is_some());
        for _held in [cache, None] {
            let mut read = vec![0; case.text.len()];
            kernel.read_at(0, &mut read).unwrap();
            prop_assert!(read == case.text);
        }
    }

    #[test]
    fn a_match_is_long_or_lies_in_the_kernel(case in any_case(), grid_allowance in 0..4000u64) {
        let (scan, symbol_len) = (case.scan(), case.cutting.width.bytes());
        let context = Context::default();
        let mut matches = LongMatches::new(&scan, Precision::Bytes, grid_allowance, &context).unwrap();
        let kernel = Kernel::new(scan, Precision::Bytes, Backing::Memory, None).unwrap();
        for position in (0..case.text.len()).step_by(31 * symbol_len) {
            let expected = longest_match(&case.text, position, symbol_len);
            if let found @ Some(_) = matches.at(&kernel, position as u64).unwrap() {
                prop_assert_eq!(found, expected, "at {}", position);
            } else if let Some(Match { length, source }) = expected {
                for start in [source, position as u64] {
                    let rest = kernel.rest_of_stretch(start).unwrap();
                    prop_assert!(rest.end - rest.start >= length);
                }
            }
        }
    }
}

#[test]
fn the_kernel_of_revisions_follows_the_edits() {
    let mut dice = Dice::new(2);
    let mut document = dice.letters(26, 50_000);
    let revisions = (0..200).flat_map(|_| {
        let place = dice.below(document.len() - 30);
        document.splice(place..place + dice.below(30), dice.letters(26, 15));
        document.clone()
    });
    let case = Case {
        text: revisions.collect(),
        cutting: Cutting::for_width(SymbolWidth::U8),
        batch_len: scan::BATCH,
    };
    let size = case.scan().size();
    assert!(
        (50_000..50_000 + 200 * 400).contains(&size.kernel_len),
        "{size:?}"
    );
    assert!(size.entries < size.text_len / 65 / 8, "{size:?}");
    let estimate = estimate_new_bytes(&case.text, case.cutting, 0, &Context::default()).unwrap();
    assert!(
        (size.kernel_len / 2..size.kernel_len * 2).contains(&estimate),
        "{estimate}"
    );
}
