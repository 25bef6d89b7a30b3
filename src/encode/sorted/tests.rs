use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use proptest::prelude::*;

use super::range::{RangeCoder, RangeReader, RangeWriter};
use super::*;
use crate::encode::jobs::UNWATCHED;
use crate::encode::tests::support::{Random, every_kind};

fn encode(block: &[u8], threads: usize, advance: Advance) -> Result<Vec<u8>> {
    sort(block, threads)?.encode(MOST_PIECES, threads, advance)
}

fn decoded(code: &[u8], len: usize, threads: usize) -> Result<Vec<u8>> {
    let mut block = vec![0xaa; len];
    decode(code, &mut block, threads, UNWATCHED).map(|()| block)
}

fn round_trip(block: &[u8]) -> Vec<u8> {
    let code = encode(block, 1, UNWATCHED).unwrap();
    assert!(decoded(&code, block.len(), 2).unwrap() == block);
    code
}

/// Both decoders give the same bytes, or both refuse.
fn agreed(code: &[u8], len: usize) -> Option<Vec<u8>> {
    let block = match decoded(code, len, 1) {
        Ok(block) => Some(block),
        Err(Error::Damaged(_)) => None,
        Err(error) => panic!("{error:?} is no damage"),
    };
    assert!(block == second_decoder::decode(code, len));
    block
}

fn runs() -> impl Strategy<Value = Vec<u8>> {
    let byte = prop_oneof![0..3u8, 250..=255u8, any::<u8>()];
    let run = (byte, prop_oneof![4 => 1..3usize, 1 => 1..70usize]);
    prop::collection::vec(run.prop_map(|(byte, len)| vec![byte; len]), 1..40)
        .prop_map(|runs| runs.concat())
}

proptest! {
    #![proptest_config(crate::succinct::seeded(192))]

    #[test]
    fn the_last_column_is_that_of_the_sorted_suffixes(block in runs(), lane_log in 0..6u32) {
        let mut starts: Vec<usize> = (0..=block.len()).collect();
        starts.sort_by_key(|&start| &block[start..]);
        let before = starts.iter().filter_map(|start| Some(block[start.checked_sub(1)?]));
        let lanes = (0..block.len()).step_by(1 << lane_log);
        let rows = lanes.map(|lane| starts.iter().position(|&start| start == lane).unwrap() as u32);

        let sorted = Sorted::of(&block, 1 << lane_log, 1).unwrap();
        let mut column = sorted.last_column().to_vec();
        prop_assert_eq!(&column, &before.collect::<Vec<u8>>());
        prop_assert_eq!(&sorted.lane_rows, &rows.collect::<Vec<u32>>());
        inverse::invert(&mut column, &sorted.lane_rows, 1 << lane_log, 1, UNWATCHED).unwrap();
        prop_assert_eq!(column, block);
    }

    #[test]
    fn both_decoders_restore_a_block_and_judge_a_forgery_alike(
        block in runs(),
        place: prop::sample::Index,
        flip in 1..=255u8,
    ) {
        let mut code = round_trip(&block);
        prop_assert_eq!(agreed(&code, block.len()), Some(block.clone()));
        agreed(&code, block.len() + 1);
        let place = place.index(code.len());
        prop_assert_eq!(agreed(&code[..place], block.len()), None);
        prop_assert_eq!(agreed(&[&code[..], &[0; 4]].concat(), block.len()), None);
        code[place] ^= flip;
        agreed(&code, block.len());
    }

    #[test]
    fn any_column_with_any_row_is_restored_or_refused(column in runs(), row: prop::sample::Index) {
        let row = row.index(column.len() + 2) as u32;
        let piece = pieces::encode(&column, UNWATCHED).unwrap();
        let code = [&row.to_le_bytes()[..], &[0], &piece].concat();
        if let Some(block) = agreed(&code, column.len()) {
            prop_assert_eq!(round_trip(&block), code);
        }
    }

    /// Unlikely bits at the top of the range make long chains of carries.
    #[test]
    fn the_range_coder_takes_any_bits_at_any_odds(
        decisions in prop::collection::vec(
            (prop::bool::weighted(0.2), prop_oneof![Just(1), Just(65535), 1..=65535u16]),
            0..400,
        ),
    ) {
        let mut writer = RangeWriter::new();
        for &(bit, probability) in &decisions {
            writer.code(bit, probability);
        }
        let code = writer.finish();
        let mut reader = RangeReader::new(&code);
        for (bit, probability) in decisions {
            prop_assert_eq!(reader.code(false, probability), bit);
        }
        prop_assert!(reader.finish().is_ok());
    }
}

#[test]
fn the_second_decoder_reads_several_lanes_and_pieces() {
    let mut block = every_kind().repeat(14);
    block.extend(Random(3).bytes(3000));
    let sorted = sort(&block, 1).unwrap();
    assert_eq!(sorted.lane_rows.len(), 3);
    let cuts = vec![0..1, 1..70_000, 70_000..block.len()];
    let code = sorted.encode_pieces(cuts, 2, UNWATCHED).unwrap();
    assert!(agreed(&code, block.len()) == Some(block.clone()));

    // The rows of the lanes, the number of pieces, and their lengths.
    for place in 0..3 * 4 + 1 + 2 * 8 {
        for flip in [1, 0x80] {
            let mut forged = code.clone();
            forged[place] ^= flip;
            let outcome = decoded(&forged, block.len(), 2);
            assert!(matches!(outcome, Err(Error::Damaged(_))), "byte {place}");
        }
    }
}

#[test]
fn threads_change_nothing_and_every_byte_is_reported_once() {
    let block = Random(5).letters(b"abcdefgh", 1_100_003);
    let done = AtomicU64::new(0);
    let advance = |bytes| {
        done.fetch_add(bytes, Relaxed);
        Ok(())
    };
    let code = encode(&block, 3, &advance).unwrap();
    assert_eq!(done.swap(0, Relaxed), block.len() as u64);
    assert_eq!(
        code[4 * block.len().div_ceil(SHORTEST_LANE)],
        1,
        "two pieces"
    );
    assert!(code == round_trip(&block));
    let mut restored = vec![0; block.len()];
    decode(&code, &mut restored, 5, &advance).unwrap();
    assert!(restored == block && done.into_inner() == block.len() as u64);

    let cancel: Advance = &|_| Err(Error::Cancelled);
    assert!(matches!(
        encode(&block[..99], 2, cancel),
        Err(Error::Cancelled)
    ));
    let outcome = decode(&code, &mut restored, 2, cancel);
    assert!(matches!(outcome, Err(Error::Cancelled)));
}

#[test]
fn runs_periods_and_fibonacci_words_take_few_bytes_and_noise_hardly_more() {
    let (mut word, mut shorter) = (b"ab".to_vec(), b"a".to_vec());
    while word.len() < 1 << 19 {
        (word, shorter) = ([&word[..], &shorter].concat(), word);
    }
    for block in [
        vec![0; 1 << 19],
        vec![255; 65537],
        b"abcab".repeat(99_999),
        word,
    ] {
        assert!(round_trip(&block).len() < 160);
    }
    assert!(round_trip(&Random(6).bytes(1 << 17)).len() < (1 << 17) * 105 / 100);
}

#[test]
fn a_short_code_cannot_keep_the_decoder_busy() {
    let reports = AtomicU64::new(0);
    let advance = |_| {
        reports.fetch_add(1, Relaxed);
        Ok(())
    };
    let mut piece = vec![0; 1 << 24];
    for code in [&[][..], &[0xff; 8], &[0x55; 64]] {
        let outcome = pieces::decode(code, &mut piece, &advance);
        assert!(matches!(outcome, Err(Error::Damaged(_))));
    }
    assert_eq!(reports.into_inner(), 0);
}
