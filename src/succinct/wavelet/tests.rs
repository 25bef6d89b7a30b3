use proptest::prelude::*;

use super::*;

/// Builds the tree in `batches` interleaved insertions, and checks every query by counting.
/// Returns the number of its sections.
fn check(sequence: &[u32], alphabet: usize, batches: usize) -> usize {
    let mut counts = vec![0; alphabet];
    sequence
        .iter()
        .for_each(|&symbol| counts[symbol as usize] += 1);
    let mut wavelet = Wavelet::with_room_for(&counts).unwrap();
    for batch in 0..batches {
        let present = sequence
            .iter()
            .enumerate()
            .filter(|(at, _)| at / 3 % batches <= batch);
        let (mut positions, mut symbols): (Vec<u32>, Vec<u32>) = (0..)
            .zip(present)
            .filter(|(_, (at, _))| at / 3 % batches == batch)
            .map(|(position, (_, &symbol))| (position, symbol))
            .unzip();
        let scratch = Insertions {
            positions: &mut positions.clone(),
            symbols: &mut symbols.clone(),
        };
        wavelet.insert(
            Insertions {
                positions: &mut positions,
                symbols: &mut symbols,
            },
            scratch,
        );
    }

    let wavelet = wavelet
        .finish(7 + batches as u32 % 3, 2, || Ok(()))
        .unwrap();
    let index = SelectIndex::new(&wavelet, sequence.len() % 2 == 1).unwrap();
    let mut selector = Selector::new(&wavelet, &index);
    let smaller: Vec<usize> = (0..alphabet)
        .map(|symbol| counts[..symbol].iter().sum())
        .collect();
    let mut seen = vec![0; alphabet];
    for (position, &symbol) in sequence.iter().enumerate() {
        let other = position % alphabet;
        let mut ranks = [position];
        wavelet.rank_all(&[other as u32], &mut ranks);
        assert_eq!(ranks[0], smaller[other] + seen[other]);
        assert_eq!(wavelet.rank(other as u32, position), ranks[0]);

        let rank = seen[symbol as usize];
        let (mut sorted, mut found) = ([position], [0]);
        wavelet.access_rank_all(&mut sorted, &mut found);
        assert_eq!(
            (sorted[0], found[0]),
            (smaller[symbol as usize] + rank, symbol)
        );
        assert_eq!(index.select(&wavelet, symbol, sorted[0]), position);
        selector.submit(7, symbol, sorted[0], position / (1 + position % 2));
        let finished = std::iter::repeat_with(|| {
            selector.advance();
            selector.pop_finished()
        });
        assert_eq!(finished.take(200).flatten().next(), Some((7, position)));
        seen[symbol as usize] += 1;
    }
    for symbol in 0..alphabet {
        assert_eq!(
            wavelet.rank(symbol as u32, sequence.len()),
            smaller[symbol] + counts[symbol]
        );
    }
    wavelet.sections
}

#[test]
fn sections_get_their_own_codes_where_their_symbols_differ() {
    // Each section has a few frequent symbols of its own, and some rare ones.
    let drifting = |at: usize| match at % 16 {
        0 => at * at / 256 % 100,
        _ => (at / 200 * 3 + at % 5) % 100,
    };
    for len in [8191, 8192, 8193] {
        let sequence: Vec<u32> = (0..len).map(|at| drifting(at) as u32).collect();
        assert_eq!(check(&sequence, 100, 3), len / 128 + 1);
        assert_eq!(check(&sequence, 100, 2), len / 512 + 1);
    }
    let even: Vec<u32> = (0..8192).map(|at| at % 64).collect();
    assert_eq!(check(&even, 64, 3), 1);
}

#[test]
fn lengths_around_groups_lines_and_superblocks() {
    for boundary in [64, 128, 192, 256, 128 * SUPERBLOCK, 192 * SUPERBLOCK] {
        for len in boundary - 1..=boundary + 1 {
            for alphabet in [1, 4, 5, 30] {
                let symbol = |at: usize| (at * at / 7 % 1009 % alphabet) as u32;
                check(&(0..len).map(symbol).collect::<Vec<_>>(), alphabet, 3);
            }
        }
    }
}

proptest! {
    #![proptest_config(crate::succinct::seeded(60))]
    #[test]
    fn runs_of_skewed_symbols(
        alphabet in 1..400usize,
        runs in prop::collection::vec((0.0..1.0f64, 1..600usize), 0..40),
        batches in 1..6usize,
    ) {
        let sequence: Vec<u32> = runs
            .into_iter()
            .flat_map(|(share, len)| vec![(share.powi(3) * alphabet as f64) as u32; len])
            .collect();
        check(&sequence, alphabet, batches);
    }
}
