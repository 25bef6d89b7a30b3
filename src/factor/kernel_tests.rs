//! The factors by way of the kernel, against the definition.

use std::ops::Range;

use proptest::prelude::*;

use super::targets::Targets;
use super::tests::lz77_by_definition;
use super::*;
use crate::SymbolWidth;
use crate::kernel::tests::{Case, Dice, any_case};
use crate::kernel::{Cutting, Kernel, LongMatches, Precision, Scanner, short_matches};
use crate::sys::TryGrow;
use crate::text::Backing;

fn collect(run: impl FnOnce(&mut FactorSink) -> Result<()>) -> Vec<Factor> {
    let mut factors = Vec::new();
    run(&mut |factor| factors.try_push(factor)).unwrap();
    factors
}

fn kernel_of(case: &Case, precision: Precision) -> (Kernel<'_>, LongMatches) {
    let scan = case.scan();
    let matches = LongMatches::new(&scan, precision, 2000, &Context::default()).unwrap();
    let backing = [Backing::Memory, Backing::Original, Backing::Original][case.batch_len % 3];
    (
        Kernel::new(scan, precision, backing, Some(Box::new(&case.text))).unwrap(),
        matches,
    )
}

proptest! {
    #![proptest_config(crate::succinct::seeded(400))]
    #[test]
    fn any_text_under_any_cutting(case in any_case(), is_classic: bool, has_rounds: bool) {
        let options = FactorOptions {
            symbol_width: case.cutting.width,
            epsilon: if has_rounds { 0.4 } else { 1.0 },
            ..[Algorithm::Lz77, Algorithm::Lz77Classic][usize::from(is_classic)].into()
        };
        let (kernel, matches) = kernel_of(&case, Precision::Bytes);
        let all = Range { start: 0, end: kernel.size() };
        let factors = collect(|sink| {
            through_kernel::factorize(&kernel, matches, (Targets(&[all]), 0), &options, &Context::default(), sink)
        });
        let symbols: Vec<_> = case.cutting.width.symbols(&case.text).collect();
        prop_assert_eq!(factors, lz77_by_definition(&symbols, is_classic));
    }

    #[test]
    fn matches_of_phrases_are_true_and_cover_all_that_is_not_kernel(case in any_case(), has_short: bool) {
        prop_assume!(case.cutting.width == SymbolWidth::U8);
        let (kernel, matches) = kernel_of(&case, Precision::Phrases);
        let all = [Range { start: 0, end: kernel.size() }];
        let short = match has_short {
            true => short_matches(&case.scan(), &all, &Context::default()).unwrap(),
            false => Vec::new(),
        };
        let factors = collect(|sink| {
            phrase_matches::stream(&kernel, matches, &short, Targets(&all), &Context::default(), sink)
        });
        let mut covered = 0;
        for Factor { start, length, reference, .. } in factors {
            let bytes = |start: u64| &case.text[start as usize..][..length as usize];
            prop_assert!(covered <= start && reference.unwrap() < start);
            prop_assert_eq!(bytes(start), bytes(reference.unwrap()));
            prop_assert!((covered..start).all(|position| kernel.rest_of_stretch(position).is_some()));
            covered = start + length;
        }
        prop_assert!((covered..kernel.size()).all(|position| kernel.rest_of_stretch(position).is_some()));
    }
}

#[test]
fn short_matches_leave_out_no_place_that_starts_ten_earlier_bytes() {
    let text = Dice::new(7).edited_copies(200, 60, 20_000);
    let mut scanner = Scanner::new(Cutting::for_width(SymbolWidth::U8)).unwrap();
    scanner.push(&text, &Context::default()).unwrap();
    let (scan, target) = (scanner.finish().unwrap(), 15_000..text.size());
    assert_eq!(scan.kernel(), text);
    let mut is_covered = vec![false; text.len()];
    for (start, found) in short_matches(&scan, &[target], &Context::default()).unwrap() {
        let bytes = |start: u64| start as usize..(start + found.length) as usize;
        assert!(found.source < start && text[bytes(start)] == text[bytes(found.source)]);
        is_covered[bytes(start)].fill(true);
    }
    for start in (15_000..text.len() - 10).filter(|&start| !is_covered[start]) {
        assert!(
            !text[..start + 9]
                .windows(10)
                .any(|earlier| earlier == &text[start..][..10])
        );
    }
}

/// Shapes that make a search among the phrases long, with the real cutting.
fn awkward_shapes() -> Vec<Vec<u8>> {
    let mut dice = Dice::new(5);
    let (header, stem) = (dice.letters(26, 700), dice.letters(26, 3000));
    let every_byte: Vec<u8> = (0..=255).collect();
    let mut headers = every_byte.clone();
    for _ in 0..500 {
        headers.extend(dice.letters(2, 8).iter().chain(&header));
    }
    vec![
        headers,
        (1..250)
            .flat_map(|count| stem[..12 * count].to_vec())
            .collect(),
        (1..40)
            .flat_map(|count| [header[..301].repeat(count), vec![200]].concat())
            .collect(),
        dice.edited_copies(4, 100, 30_000).repeat(9),
    ]
}

#[test]
fn awkward_shapes_have_the_factors_of_the_whole_tree() {
    for (number, text) in awkward_shapes().iter().enumerate() {
        let options = FactorOptions::from([Algorithm::Lz77, Algorithm::Lz77Classic][number % 2]);
        let whole = FactorOptions {
            kernel: false,
            ..options
        };
        let context = Context::default();
        let expected = collect(|sink| factorize(text, &whole, &context, sink));
        let of_file = Prepared::of_text(text, &options, u64::MAX, &context);
        let of_pipe = Prepared::of_stream(&text[..], &options, u64::MAX, &context);
        for prepared in [of_file.unwrap(), of_pipe.unwrap()] {
            assert!(prepared.new_bytes.unwrap() < text.size() / 2, "{number}");
            let factors = collect(|sink| prepared.factorize(&options, &context, sink));
            assert!(factors == expected, "{number}");
        }
    }
}

#[test]
fn ranges_have_the_same_factors_with_and_without_the_kernel() {
    let (text, context) = (
        Dice::new(6).edited_copies(4, 9000, 200_000),
        Context::default(),
    );
    let ranges: Vec<_> = (1..20)
        .map(|number| number * 10_000..number * 10_000 + 6000)
        .collect();
    let [with, without] = [true, false].map(|kernel| {
        let options = FactorOptions {
            kernel,
            ..FactorOptions::default()
        };
        let prepared = Prepared::of_text(&text, &options, u64::MAX, &context).unwrap();
        collect(|sink| prepared.factorize_ranges((&ranges, 0), &options, &context, sink))
    });
    assert!(with == without);
    let covered = with
        .iter()
        .flat_map(|factor| factor.start..factor.start + factor.length);
    assert!(covered.eq(ranges.into_iter().flatten()));
}
