//! The factorizations against their definitions, and against the paper's figures.

use std::collections::{BTreeMap, HashMap};
use std::ops::ControlFlow;

use proptest::prelude::*;

use super::lz77::Greedy;
use super::witness_tree::WitnessTree;
use super::*;
use crate::cst::tests::*;
use crate::cst::{SuffixTree, Tuning};
use crate::succinct::seeded;
use crate::{Error, Phase};

pub(super) fn lz77_by_definition(text: &[u32], classic: bool) -> Vec<Factor> {
    let (mut factors, mut start) = (Vec::new(), 0);
    let mut occurrences: HashMap<u32, Vec<usize>> = HashMap::new();
    (0..text.len()).for_each(|position| {
        occurrences
            .entry(text[position])
            .or_default()
            .push(position)
    });
    while start < text.len() {
        let (mut copied, mut reference) = (0, None);
        for &source in occurrences[&text[start]]
            .iter()
            .take_while(|&&source| source < start)
        {
            if start + copied == text.len() {
                break;
            }
            if text[source + copied] == text[start + copied] {
                let common = text[start..]
                    .iter()
                    .zip(&text[source..])
                    .take_while(|(a, b)| a == b)
                    .count();
                if common > copied {
                    (copied, reference) = (common, Some(source as u64));
                }
            }
        }
        let symbol = text
            .get(start + copied)
            .copied()
            .filter(|_| classic || copied == 0);
        let length = copied + usize::from(symbol.is_some());
        factors.push(Factor {
            start: start as u64,
            length: length as u64,
            reference,
            symbol,
        });
        start += length;
    }
    factors
}

fn lz78_by_definition(text: &[u32]) -> Vec<Factor> {
    let (mut factors, mut children, mut start) = (Vec::new(), HashMap::new(), 0);
    while start < text.len() {
        let (mut end, mut reference) = (start, None);
        while let Some(&child) = text
            .get(end)
            .and_then(|&symbol| children.get(&(reference, symbol)))
        {
            (end, reference) = (end + 1, Some(child));
        }
        let symbol = text.get(end).copied();
        let length = end - start + usize::from(symbol.is_some());
        factors.push(Factor {
            start: start as u64,
            length: length as u64,
            reference,
            symbol,
        });
        children.extend(symbol.map(|symbol| ((reference, symbol), factors.len() as u64)));
        start += length;
    }
    factors
}

fn factors_of(tree: &SuffixTree, algorithm: Algorithm, epsilon: f64) -> (Vec<Factor>, Summary) {
    let mut factors = Vec::new();
    let options = FactorOptions {
        epsilon,
        ..algorithm.into()
    };
    let summary = factorize_tree(tree, &options, &context(), |factor| {
        factors.push(factor);
        Ok(())
    });
    (factors, summary.unwrap())
}

fn check(text: &[u32], tuning: Tuning, epsilon: f64) {
    let tree = build(text, tuning);
    for (algorithm, classic) in [(Algorithm::Lz77, false), (Algorithm::Lz77Classic, true)] {
        let expected = lz77_by_definition(text, classic);
        for epsilon in [1.0, epsilon] {
            let (factors, summary) = factors_of(&tree, algorithm, epsilon);
            assert!(
                factors == expected,
                "{algorithm:?}, ε = {epsilon}, {tuning:?}"
            );
            assert_eq!(summary.factors, expected.len() as u64);
        }
        // With the text at hand, long copies are compared with it. With room, pass (b) has a table.
        let (bytes, width) = narrowest(text);
        let options = FactorOptions {
            symbol_width: width,
            ..algorithm.into()
        };
        let greedy = &mut Greedy(algorithm);
        let parse = Parse::find(&tree, Some(&bytes), &options, &context(), greedy).unwrap();
        let mut remaining = expected.iter();
        let mut compare = |factor| {
            assert_eq!(Some(&factor), remaining.next());
            Ok(())
        };
        parse
            .stream(tree.psi(), &options, u64::MAX, &context(), &mut compare)
            .unwrap();
        assert_eq!(remaining.next(), None);
    }
    let expected = lz78_by_definition(text);
    assert!(
        factors_of(&tree, Algorithm::Lz78, 1.0).0 == expected,
        "LZ78, {tuning:?}"
    );
    check_trie(&LzTrie::build(&tree, &context()).unwrap(), text, &expected);
}

fn check_trie(trie: &LzTrie, text: &[u32], factors: &[Factor]) {
    let mut by_text = BTreeMap::from([(&text[..0], (0, None))]);
    for (number, factor) in (1..)
        .zip(factors)
        .filter(|(_, factor)| factor.symbol.is_some())
    {
        let parent = Some(factor.reference.unwrap_or(0));
        by_text.insert(
            &text[factor.start as usize..][..factor.length as usize],
            (number, parent),
        );
    }
    assert_eq!(trie.node_count(), by_text.len() as u64);
    for (node, (symbols, (number, parent))) in trie.nodes().zip(by_text) {
        assert_eq!(
            (trie.text(node), trie.factor_number(node)),
            (symbols.to_vec(), number)
        );
        assert_eq!(trie.depth(node), symbols.len() as u64);
        assert_eq!(
            trie.parent(node).map(|parent| trie.factor_number(parent)),
            parent
        );
        if let (Some(parent), Some(&symbol)) = (trie.parent(node), symbols.last()) {
            assert_eq!(trie.child(parent, symbol), Some(node));
        }
        assert_eq!(trie.child(node, u32::MAX), None);
        if number < 20 {
            assert_eq!(trie.node_of_factor(number), Some(node));
        }
    }
}

/// Each factor in the paper's notation, which counts from 1.
fn codings(factors: &[Factor], is_lz78: bool) -> String {
    let coding = |factor: &Factor| {
        let reference = factor.reference.map(|reference| match is_lz78 {
            true => reference.to_string(),
            false => format!("{},{}", reference + 1, factor.copied()),
        });
        let symbol = factor
            .symbol
            .map(|symbol| char::from(symbol as u8).to_string());
        reference
            .into_iter()
            .chain(symbol)
            .collect::<Vec<_>>()
            .join(",")
    };
    factors.iter().map(coding).collect::<Vec<_>>().join(" ")
}

#[test]
fn the_papers_example_has_its_three_factorizations() {
    let tree = build(&widen(b"aaababaaabaaba$"), Tuning::for_len(15));
    let coded = |algorithm| {
        codings(
            &factors_of(&tree, algorithm, 1.0).0,
            algorithm == Algorithm::Lz78,
        )
    };
    assert_eq!(coded(Algorithm::Lz77), "a 1,2 b 3,3 2,4 3,3 $");
    assert_eq!(coded(Algorithm::Lz77Classic), "a 1,2,b 3,3,a 5,4,b 1,1,$");
    assert_eq!(coded(Algorithm::Lz78), "a 1,a b 1,b 2,a 3,a 4,a $");
}

#[test]
fn the_papers_example_has_its_witnesses() {
    let tree = build(&widen(EXAMPLE), Tuning::for_len(14));
    // The witnesses as the tree that they and the runs of leaves between them form, and the first
    // leaf of each run.
    let witnesses = |algorithm: Algorithm| {
        let parse = Parse::find(
            &tree,
            None,
            &algorithm.into(),
            &context(),
            &mut Greedy(algorithm),
        )
        .unwrap();
        let WitnessTree {
            shape,
            segment_starts,
            ..
        } = parse.witnesses;
        let shape: String = shape
            .iter()
            .map(|opens| if opens { '(' } else { ')' })
            .collect();
        let starts: Vec<_> = (0..15)
            .filter(|&leaf| segment_starts.rank_of(leaf).is_some())
            .collect();
        format!("{shape} {starts:?}")
    };
    // Nodes 5, 9 and 13.
    assert_eq!(
        witnesses(Algorithm::Lz77),
        "(()(()(()))(())()) [0, 2, 4, 7, 11]"
    );
    // Nodes 3, 5, 13 and 15.
    assert_eq!(
        witnesses(Algorithm::Lz77Classic),
        "(()(()(())(()(())()))()) [0, 1, 2, 7, 8, 10, 11]"
    );
    // Nodes 3, 5, 6, 13 and 19.
    assert_eq!(
        witnesses(Algorithm::Lz78),
        "(()(()((())())(()))(())) [0, 1, 2, 4, 7, 11]"
    );
}

#[test]
fn all_short_binary_and_ternary_strings() {
    for (number, text) in all_strings(2, 10).chain(all_strings(3, 6)).enumerate() {
        check(&text, tiny(number % 2 == 1), 0.01);
        check(&text, Tuning::for_len(text.len()), 0.5);
    }
}

#[test]
fn shapes_around_every_block_size() {
    let around = [64, 192, 240, 256, 1040].map(|boundary| boundary - 1..=boundary + 1);
    for lens in around.into_iter().chain(std::iter::once(61_441..=61_441)) {
        for len in lens {
            // The definition takes quadratic time on a long random text over few letters.
            let is_quick = |text: &&Vec<u32>| len < 40_000 || **text != random(len, 4, 1);
            shapes(len)
                .iter()
                .filter(is_quick)
                .for_each(|text| check(text, Tuning::for_len(len), 0.6));
        }
    }
}

/// Edges that are too deep for the room of a piece with one, two or three leaves.
#[test]
fn deep_edges_with_few_leaves() {
    for (depth, copies) in [(20, 1), (70, 2), (130, 3), (1030, 3)] {
        let stem = random(depth, 200, 6);
        let mut text: Vec<u32> = (1..=depth).flat_map(|len| stem[..len].to_vec()).collect();
        for copy in 0..copies {
            text.extend(&stem);
            text.extend((201..210).take(copy + 1));
        }
        let tree = build(&text, Tuning::for_len(text.len()));
        assert!(factors_of(&tree, Algorithm::Lz78, 1.0).0 == lz78_by_definition(&text));
    }
}

proptest! {
    #![proptest_config(seeded(200))]
    #[test]
    fn any_text_under_any_tuning(text in any_text(), tuning in any_tuning(), epsilon in 0.1..1.0) {
        check(&text, tuning, epsilon);
    }
}

#[test]
fn epsilon_cuts_the_witness_array_and_multiplies_the_rounds() {
    let tree = build(&random(100_000, 4, 7), Tuning::for_len(100_000));
    let array_bits = |summary: &Summary| {
        summary
            .structures
            .iter()
            .find(|s| s.name == "witness_array")
            .unwrap()
            .bits
    };
    let whole = factors_of(&tree, Algorithm::Lz77, 1.0).1;
    assert_eq!(whole.rounds, 1);
    for parts in [2, 5, 10] {
        let summary = factors_of(&tree, Algorithm::Lz77, 1.0 / parts as f64).1;
        assert!(
            (parts..=parts * 3 / 2).contains(&summary.rounds),
            "{} rounds",
            summary.rounds
        );
        assert!(array_bits(&summary) <= array_bits(&whole) / parts + 192);
    }
}

/// The allowance for the o(n) terms is an eighth of the bound, and 32 kbit for tables. ψ gets the
/// constant 2 in its O(n lg σ), or 4 bits where that is more. The witness vector gets 7 bits a
/// witness for its parentheses, and a structure that the paper lacks gets O(z) or n/4 bits.
#[test]
fn structures_keep_to_the_papers_bounds() {
    let len = 150_000;
    for text in shapes(len) {
        let tree = build(&text, Tuning::for_len(len));
        let trie = LzTrie::build(&tree, &context()).unwrap();
        for &algorithm in Algorithm::ALL {
            let summary = factors_of(&tree, algorithm, 1.0).1;
            for size in summary
                .structures
                .iter()
                .chain(&tree.structures())
                .chain([&trie.size()])
            {
                let bound = match size.name {
                    "psi" => (2 * size.bound_bits).max(4 * len as u64),
                    "witness_vector" => size.bound_bits + 7 * summary.witnesses,
                    "depth_samples" => len as u64 * 3 / 10,
                    "leaf_samples" => len as u64 / 4,
                    "factor_lengths" => 8 * summary.factors + len as u64 / 8,
                    _ => size.bound_bits,
                };
                assert!(
                    size.bits <= bound + bound / 8 + (32 << 10),
                    "{algorithm:?}: {size:?}"
                );
            }
        }
    }
}

#[test]
fn an_error_from_the_sink_or_the_hook_ends_all_threads() {
    let text: Vec<u8> = random(400_000, 4, 8)
        .into_iter()
        .map(|symbol| symbol as u8)
        .collect();
    for &algorithm in Algorithm::ALL {
        let result = factorize(&text, &algorithm.into(), &context(), |_| {
            Err(Error::Truncated)
        });
        assert!(matches!(result, Err(Error::Truncated)));
        for phase in [
            Phase::Read,
            Phase::Psi,
            Phase::Topology,
            Phase::Witnesses,
            Phase::Factors,
        ] {
            let hook = |now, _, _| {
                if now == phase {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            };
            let result = factorize(
                &text,
                &algorithm.into(),
                &context().with_progress(&hook),
                |_| Ok(()),
            );
            assert!(matches!(result, Err(Error::Cancelled)), "{phase:?}");
        }
    }
}

#[test]
fn a_destructor_can_factorize_during_a_panic() {
    struct Flush<'a>(&'a mut Option<Result<()>>);
    impl Drop for Flush<'_> {
        fn drop(&mut self) {
            let text = narrowest(&random(200_000, 4, 9)).0;
            let options = FactorOptions::default();
            *self.0 = Some(factorize(&text, &options, &context(), |_| Ok(())));
        }
    }
    let mut result = None;
    let _ = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
        let _flush = Flush(&mut result);
        std::panic::resume_unwind(Box::new(()));
    }));
    assert!(matches!(result, Some(Ok(()))), "{result:?}");
}

#[test]
fn contradictory_options_are_refused() {
    let lz77 = FactorOptions::default();
    for options in [
        FactorOptions {
            epsilon: 0.0,
            ..lz77
        },
        FactorOptions {
            epsilon: 1.5,
            ..lz77
        },
        FactorOptions {
            epsilon: f64::NAN,
            ..lz77
        },
        FactorOptions {
            epsilon: 0.5,
            ..Algorithm::Lz78.into()
        },
        FactorOptions {
            engine: Engine::Trie,
            ..lz77
        },
    ] {
        let result = factorize(b"abc", &options, &context(), |_| Ok(()));
        assert!(
            matches!(result, Err(Error::InvalidOptions(_))),
            "{options:?}"
        );
    }
}
