//! The tree against a suffix tree built by brute force, and the texts that all tests share.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use proptest::prelude::*;

use super::*;
use crate::succinct::{low_mask, seeded};

/// The paper's running example, without its end marker.
pub(crate) const EXAMPLE: &[u8] = b"aaababaaabaaba";

/// Every string over `alphabet` letters, up to `longest`.
pub(crate) fn all_strings(alphabet: u32, longest: u32) -> impl Iterator<Item = Vec<u32>> {
    (0..=longest).flat_map(move |len| {
        (0..alphabet.pow(len)).map(move |number| {
            (0..len)
                .map(|place| number / alphabet.pow(place) % alphabet)
                .collect()
        })
    })
}

pub(crate) fn random(len: usize, alphabet: u32, seed: u64) -> Vec<u32> {
    let mut rng = fastrand::Rng::with_seed(seed);
    (0..len).map(|_| rng.u32(..alphabet)).collect()
}

pub(crate) fn fibonacci(len: usize) -> Vec<u32> {
    let (mut word, mut previous) = (vec![0, 1], 1);
    while word.len() < len {
        let before = word.len();
        word.extend_from_within(..previous);
        previous = before;
    }
    word.truncate(len);
    word
}

/// The shapes that strain suffix trees, each `len` long.
pub(crate) fn shapes(len: usize) -> Vec<Vec<u32>> {
    let cycled = |period: Vec<u32>| period.into_iter().cycle().take(len).collect();
    let run_then = |last: u32| {
        (1..=len)
            .map(|count| if count == len { last } else { 7 })
            .collect()
    };
    vec![
        run_then(7),
        run_then(0),
        run_then(255),
        cycled(vec![2, 0, 1]),
        fibonacci(len),
        random(len, 4, 1),
        random(len, 256, 2),
        cycled(random(len.div_ceil(2), 256, 3)),
        cycled(random(len.div_ceil(70), 20, 4)),
    ]
}

/// Texts of runs, noise and copies, over alphabets on both sides of each change of representation.
pub(crate) fn any_text() -> impl Strategy<Value = Vec<u32>> {
    let alphabet = prop::sample::select(vec![2, 4, 5, 9, 30, 254, 256, 300, 70_000]);
    (
        alphabet,
        prop::collection::vec((0..4u8, 1..200usize, any::<u64>()), 0..12),
    )
        .prop_map(|(alphabet, parts)| {
            let mut text: Vec<u32> = Vec::new();
            for (kind, len, seed) in parts {
                match kind {
                    0 => text.extend(vec![seed as u32 % alphabet; len]),
                    1 | 2 if !text.is_empty() => {
                        let source = seed as usize % text.len();
                        (source..source + len).for_each(|at| text.push(text[at]));
                    }
                    _ => text.extend(random(3 * len, alphabet, seed)),
                }
            }
            text
        })
}

/// Sizes so small that a text of a few symbols crosses them all.
pub(crate) fn tiny(wide: bool) -> Tuning {
    Tuning {
        block_len: 3,
        lane_len: 2,
        section_bits: 7,
        sample_stride: 2,
        window_len: 4,
        chain_patience: 0,
        depth_limit: 2,
        wide,
        max_threads: 1,
    }
}

pub(crate) fn any_tuning() -> impl Strategy<Value = Tuning> {
    (
        8..900usize,
        1..100usize,
        1..20usize,
        1..80usize,
        (0..6usize, 1..40usize),
        any::<bool>(),
        1..4usize,
    )
        .prop_map(
            |(block_len, lane_len, sample_stride, strides, topology, wide, max_threads)| {
                let (chain_patience, depth_limit) = topology;
                Tuning {
                    block_len,
                    lane_len,
                    section_bits: 7 + block_len as u32 % 3,
                    sample_stride,
                    window_len: strides * sample_stride,
                    chain_patience,
                    depth_limit,
                    wide,
                    max_threads,
                }
            },
        )
}

/// More threads than any tuning allows, whatever the machine has.
pub(crate) fn context() -> Context<'static> {
    Context::default().with_threads(4.try_into().unwrap())
}

/// The text in the narrowest symbols that hold it.
pub(crate) fn narrowest(text: &[u32]) -> (Vec<u8>, SymbolWidth) {
    let width = match text.iter().max() {
        None | Some(..=0xff) => SymbolWidth::U8,
        Some(..=0xffff) => SymbolWidth::U16,
        _ => SymbolWidth::U32,
    };
    let bytes: Vec<u8> = text
        .iter()
        .flat_map(|symbol| symbol.to_le_bytes().into_iter().take(width.bytes()))
        .collect();
    (bytes, width)
}

pub(crate) fn build(text: &[u32], tuning: Tuning) -> SuffixTree {
    let (bytes, width) = narrowest(text);
    SuffixTree::build_tuned(&bytes, width, tuning, &context()).unwrap()
}

pub(crate) fn widen(bytes: &[u8]) -> Vec<u32> {
    bytes.iter().map(|&byte| byte.into()).collect()
}

fn check(text: &[u32], tuning: Tuning) {
    let tree = build(text, tuning);
    let mut suffixes: Vec<usize> = (0..=text.len()).collect();
    suffixes.sort_by_key(|&start| &text[start..]);
    let leaf = |rank: usize| tree.leaf_select(rank as u64).unwrap();

    let mut by_position = vec![tree.root(); suffixes.len()];
    suffixes
        .iter()
        .enumerate()
        .for_each(|(rank, &start)| by_position[start] = leaf(rank));
    assert_eq!(tree.smallest_leaf(), by_position[0]);
    assert_eq!(tree.leaf_select(suffixes.len() as u64), None);
    for (position, &leaf) in by_position.iter().enumerate() {
        assert_eq!(tree.head(leaf), text.get(position).copied());
        assert_eq!(
            tree.next_leaf(leaf),
            by_position[(position + 1) % suffixes.len()]
        );
    }

    // Each entry is a node, the leaves that it must have, and its depth.
    let mut stack = vec![(tree.root(), 0..suffixes.len(), 0)];
    let (mut path, mut preorder) = (Vec::new(), 0);
    while let Some((node, leaves, depth)) = stack.pop() {
        path.truncate(depth);
        assert_eq!(tree.parent(node), path.last().copied());
        path.push(node);
        assert_eq!(
            (tree.preorder(node), tree.depth(node)),
            (preorder, depth as u64)
        );
        for level in [0, depth / 2, depth, depth + 1] {
            assert_eq!(tree.level_anc(node, level as u64), path.get(level).copied());
        }
        assert_eq!(tree.leaf_rank(node), leaves.start as u64);
        assert_eq!(tree.leftmost_leaf(node), leaf(leaves.start));
        assert_eq!(tree.rightmost_leaf(node), leaf(leaves.end - 1));
        preorder += 1;

        let (first, last) = (
            &text[suffixes[leaves.start]..],
            &text[suffixes[leaves.end - 1]..],
        );
        let common = match leaves.len() {
            1 => first.len(),
            _ => first.iter().zip(last).take_while(|(a, b)| a == b).count(),
        };
        let is_leaf = leaves.len() == 1 && depth > 0;
        assert_eq!(tree.is_leaf(node), is_leaf);
        // `str_depth` of every node would take quadratic time.
        if (common < 40 && text.len() < 10_000) || preorder % 64 == 0 {
            assert_eq!(tree.str_depth(node), (common + usize::from(is_leaf)) as u64);
        }
        let (mut children, mut start) = (Vec::new(), leaves.start);
        let branches =
            suffixes[leaves].chunk_by(|a, b| text.get(a + common) == text.get(b + common));
        for (rank, branch) in (0..).zip(branches.filter(|_| !is_leaf)) {
            let child = tree.child(node, rank).unwrap();
            assert_eq!(tree.child_rank(child), rank);
            children.push((child, start..start + branch.len(), depth + 1));
            start += branch.len();
        }
        assert_eq!(tree.child(node, children.len() as u64), None);
        stack.extend(children.into_iter().rev());
    }
    assert_eq!(tree.internal_nodes() + suffixes.len() as u64, preorder);

    // Sampled depths may decline to answer, but not for a range of whole blocks of short prefixes.
    for (low, gap) in (0..suffixes.len())
        .step_by(9)
        .zip([1, 64, 70, 200, 896, 1100, 9000].into_iter().cycle())
    {
        let Some(&other) = suffixes.get(low + gap) else {
            continue;
        };
        let pairs = text[suffixes[low]..].iter().zip(&text[other..]);
        let common = pairs
            .take(tuning.depth_limit)
            .take_while(|(a, b)| a == b)
            .count();
        let must_answer = low % 64 == 63 && gap % 64 == 0 && common < tuning.depth_limit;
        match tree.depths.common_prefix(low + gap, low) {
            Some(sampled) => assert_eq!(sampled, common),
            None => assert!(!must_answer),
        }
    }

    let bwt: Vec<_> = suffixes
        .iter()
        .map(|start| start.checked_sub(1).map(|before| text[before]))
        .collect();
    assert_eq!(tree.bwt_runs(), bwt.chunk_by(Option::eq).count() as u64);
    check_walks(tree.psi(), text, &suffixes);
}

fn check_walks(psi: &Psi, text: &[u32], suffixes: &[usize]) {
    let len = text.len();
    let (mut leaves, mut again) = (vec![0u32; len], vec![0u64; len]);
    let (mut letters, mut vicinities) = (vec![0 as Letter; len], vec![0 as Vicinity; len]);
    psi.walk(0..len, &mut leaves, &mut letters);
    psi.walk(0..len, &mut again, &mut vicinities);
    let before = |&start: &usize| Some(text[start.checked_sub(1)?]);
    let transform: Vec<_> = suffixes.iter().filter_map(before).collect();
    for (position, &symbol) in text.iter().enumerate() {
        assert_eq!(suffixes[leaves[position] as usize], position);
        assert_eq!(u64::from(leaves[position]), again[position]);
        assert_eq!(psi.symbol(letters[position]), symbol);

        // A vicinity may lack bits at its ends, but none between, and no more than a line's end cuts off.
        let next = leaves.get(position + 1).map_or(0, |&leaf| leaf as usize);
        let own = psi.bwt.position_of(next);
        let occurs = |bit: &usize| transform.get((own + bit).wrapping_sub(32)) == Some(&symbol);
        let mask = vicinities[position] & low_mask(len - own + 32);
        let span = mask.trailing_zeros().min(32) as usize..=mask.ilog2().max(32) as usize;
        assert_eq!(mask, span.filter(occurs).map(|bit| 1 << bit).sum::<u64>());
        let line = if psi.alphabet().len() <= 4 { 192 } else { 128 };
        if psi.alphabet().len() <= 8 && (32..line - 32).contains(&(own % line)) {
            assert_eq!(mask.count_ones() as usize, (0..64).filter(occurs).count());
        }
    }
}

#[test]
fn the_papers_example_has_its_psi_and_parentheses() {
    let tree = SuffixTree::build(&EXAMPLE, SymbolWidth::U8, &Context::default()).unwrap();
    let psi: Vec<_> = (0..15).map(|leaf| tree.psi.next(leaf) + 1).collect();
    assert_eq!(psi, [4, 1, 6, 7, 8, 10, 11, 12, 13, 14, 15, 2, 3, 5, 9]);
    let parentheses: String = tree
        .topology
        .iter()
        .map(|opens| if opens { '(' } else { ')' })
        .collect();
    assert_eq!(
        parentheses,
        "(()(()((()())(()()()))(()(()())()))(()(()())()))"
    );
    assert_eq!((tree.alphabet_size(), tree.internal_nodes()), (2, 9));
    assert!((tree.entropy() - 0.863_120_6).abs() < 1e-6);
}

#[test]
fn all_short_binary_and_ternary_strings() {
    for (number, text) in all_strings(2, 11).chain(all_strings(3, 7)).enumerate() {
        check(&text, tiny(number % 2 == 1));
        check(&text, Tuning::for_len(text.len()));
    }
}

#[test]
fn shapes_around_the_small_block_sizes() {
    for boundary in [16, 64, 128, 192, 240, 256, 512, 1040] {
        for len in boundary - 2..=boundary + 1 {
            shapes(len)
                .iter()
                .for_each(|text| check(text, Tuning::for_len(len)));
        }
    }
}

#[test]
fn random_texts_around_the_large_block_sizes() {
    // A bucket of counters and the least block have 65,536 places, and a search's share 133,120.
    for (len, alphabet) in [(65_535, 4), (65_537, 9)] {
        check(&random(len, alphabet, 5), Tuning::for_len(len));
    }
    check(
        &random(133_121, 3, 5),
        Tuning {
            block_len: 133_121,
            lane_len: 1040,
            ..Tuning::for_len(133_121)
        },
    );
}

#[test]
fn nodes_that_span_sections_of_the_transform() {
    // Words make a letter tell the one before it, and the runs give a deep path of wide nodes.
    let words = random(60 * 6, 90, 7);
    let word = |number: u32| &words[6 * number as usize..][..6];
    let mut text: Vec<u32> = random(1500, 60, 8)
        .into_iter()
        .flat_map(word)
        .copied()
        .collect();
    for (at, len) in [(1000, 700), (4000, 650), (7000, 300)] {
        text.splice(at..at, vec![5; len]);
    }
    let tuning = |section_bits: u32| Tuning {
        section_bits,
        ..Tuning::for_len(text.len())
    };
    for section_bits in [7, 9] {
        let tree = build(&text, tuning(section_bits));
        assert_eq!(tree.psi.bwt.letters.section_of(1 << section_bits), 1);
        check(&text, tuning(section_bits));
    }
}

proptest! {
    #![proptest_config(seeded(150))]
    #[test]
    fn any_text_under_any_tuning(text in any_text(), tuning in any_tuning()) {
        check(&text, tuning);
    }
}

#[test]
fn a_text_that_changes_between_readings_is_an_error() {
    struct Changing(AtomicUsize);
    impl Text for Changing {
        fn size(&self) -> u64 {
            4
        }
        fn read_at(&self, _: u64, buffer: &mut [u8]) -> std::io::Result<()> {
            buffer.copy_from_slice([b"abab", b"baba"][self.0.fetch_add(1, Relaxed)]);
            Ok(())
        }
    }
    for width in [SymbolWidth::U8, SymbolWidth::U16, SymbolWidth::U32] {
        let built = SuffixTree::build(&Changing(AtomicUsize::new(0)), width, &Context::default());
        assert!(matches!(built, Err(Error::InputChanged)));
    }
}

#[test]
fn a_partial_symbol_is_an_error() {
    let built = SuffixTree::build(b"abcdef", SymbolWidth::U32, &Context::default());
    assert!(matches!(
        built,
        Err(Error::PartialSymbol {
            length: 6,
            width: 4
        })
    ));
}
