use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::*;
use crate::encode::blocks::{CodedLiterals, LiteralCodec, LiteralCoder, Literals};
use crate::encode::contract::Effort;
use crate::encode::jobs::UNWATCHED;
use crate::encode::tests::support::Random;
use crate::encode::transform::{Carry, Lines, Records, Transform};
use crate::encode::zstd::ZstdCoder;
use crate::folded::{Pointer, Runs, Strand};

/// The quickest level that sorts.
const LEVEL: u8 = 4;

fn zstd() -> ZstdCoder {
    ZstdCoder::new(22, LEVEL)
}

/// Checks that the pieces restore `bytes`, which are the literals between `pointers`.
fn coded_with(bytes: &[u8], pointers: &[Pointer], level: u8, threads: usize) -> Vec<CodedLiterals> {
    let mut runs = Runs::new(0, pointers, bytes.len() as u64);
    let literals = Literals {
        bytes,
        runs: runs.clone(),
        are_all: true,
    };
    let done = AtomicU64::new(0);
    let advance = |count| {
        done.fetch_add(count, Relaxed);
        Ok(())
    };
    let coder = AutoCoder::new(zstd(), 1 << 22, level);
    let pieces = coder.code(literals, threads, &advance).unwrap();
    assert_eq!(done.into_inner(), bytes.len() as u64);
    let mut restored = Vec::new();
    for piece in &pieces {
        let mut bytes = vec![0; piece.length as usize];
        (piece.codec.decode(&piece.code, &mut bytes, 1, UNWATCHED)).unwrap();
        (piece
            .transform
            .undo(&mut bytes, runs.split_off(piece.length)))
        .unwrap();
        restored.extend(bytes);
    }
    assert!(restored == bytes);
    pieces
}

/// The ways that were chosen, and their size over Zstandard's, which is never much more than 1.
fn chosen(bytes: &[u8]) -> (Vec<(LiteralCodec, Transform)>, f64) {
    let pieces = coded_with(bytes, &[], LEVEL, 2);
    let size: usize = pieces.iter().map(|piece| piece.code.len()).sum();
    let share = size as f64 / zstd().encode(bytes, true, 1, UNWATCHED).unwrap().len() as f64;
    assert!(share <= 1.0, "{share}");
    let ways = pieces.iter().map(|piece| (piece.codec, piece.transform));
    (ways.collect(), share)
}

/// Words of which a few are frequent.
fn prose(len: usize) -> Vec<u8> {
    let mut random = Random(1);
    let words: Vec<Vec<u8>> = (0..999)
        .map(|n| random.letters(b"etaoinshrdlu", 2 + n % 7))
        .collect();
    let mut next_word = || {
        let rarest = 1 + random.below(words.len());
        [&words[random.below(rarest)][..], b" "].concat()
    };
    std::iter::repeat_with(&mut next_word)
        .flatten()
        .take(len)
        .collect()
}

fn rising(count: usize) -> impl Iterator<Item = u32> {
    let mut random = Random(2);
    (0..count).scan(0, move |sum, _| {
        *sum += 1 + random.below(60) as u32;
        Some(*sum)
    })
}

#[test]
fn prose_is_sorted_and_noise_is_not() {
    let (ways, share) = chosen(&prose(100_000));
    assert!(ways == [(LiteralCodec::Sorted, Transform::None)] && share < 0.95);
    assert_eq!(chosen(b"x").0, [(LiteralCodec::Stored, Transform::None)]);
    let noise = Random(3).bytes(1 << 19);
    assert_eq!(chosen(&noise).0, [(LiteralCodec::Stored, Transform::None)]);
    let digits = Random(3).letters(b"0123456789abcdef", 1 << 19);
    assert_eq!(chosen(&digits).0, [(LiteralCodec::Zstd, Transform::None)]);
}

#[test]
fn tables_of_integers_become_differences_wherever_they_start() {
    for (width, carry) in [
        (3, Carry::LittleEndian),
        (4, Carry::BigEndian),
        (12, Carry::LittleEndian),
    ] {
        let mut table = b"header!".to_vec();
        for number in rising(10_000) {
            let mut record = u128::from(number).to_le_bytes()[..width].to_vec();
            if carry == Carry::BigEndian {
                record.reverse();
            }
            table.extend(record);
        }
        let (ways, share) = chosen(&table);
        let is_right = |found: Records| (usize::from(found.width), found.carry) == (width, carry);
        assert!(
            matches!(ways[..], [(_, Transform::Records(found))] if is_right(found)),
            "{ways:?}"
        );
        assert!(share < 0.75, "{share}");
    }
}

#[test]
fn numbers_in_lines_become_differences_with_any_line_end() {
    for end in ["\n", "\r\n"] {
        let rows = rising(4000).enumerate();
        let table: String = rows
            .map(|(row, at)| format!("chr1\t{at}\t{}\tid{row}{end}", at + 100))
            .collect();
        let (ways, share) = chosen(table.as_bytes());
        assert!(matches!(
            ways[..],
            [(
                _,
                Transform::Lines(Lines {
                    context: Some(_),
                    ..
                })
            )]
        ));
        assert!(share < 0.5, "{share}");
    }
}

/// Calls of 16 functions, in runs of 400 bytes between copies, which start at odd positions.
#[test]
fn calls_are_converted_at_their_true_positions() {
    let pointers: Vec<Pointer> = (0..150)
        .map(|number| Pointer {
            start: 1 + 1400 * number,
            length: 1000,
            source: 0,
            strand: Strand::Same,
            is_near: false,
        })
        .collect();
    for transform in [Transform::X86, Transform::Arm64 { phase: 1 }] {
        let (mut random, mut code) = (Random(4), vec![0]);
        for at in pointers
            .iter()
            .flat_map(|copy| (copy.end()..).step_by(8).take(50))
        {
            let distance = (4 * 1013 * random.below(16) as u32 + 1).wrapping_sub(at as u32);
            code.extend(match transform {
                Transform::X86 => [*b"\x48\x89\xc7\xe8", distance.to_le_bytes()].concat(),
                _ => [
                    (0x25 << 26 | distance << 4 >> 6).to_le_bytes(),
                    *b"\xe0\x03\x13\xaa",
                ]
                .concat(),
            });
        }
        let pieces = coded_with(&code, &pointers, LEVEL, 1);
        assert!(pieces.iter().all(|piece| piece.transform == transform));
        let size: usize = pieces.iter().map(|piece| piece.code.len()).sum();
        assert!(size < code.len() / 8, "more than a byte a call");
    }
}

#[test]
fn a_block_is_cut_where_its_kind_changes_whatever_the_threads() {
    let mut bytes = prose(1 << 16);
    bytes.extend(rising(1 << 14).flat_map(u32::to_le_bytes));
    let ways = |level, threads| {
        let pieces = coded_with(&bytes, &[], level, threads).into_iter();
        pieces
            .map(|piece| (piece.length, piece.transform, piece.code))
            .collect::<Vec<_>>()
    };
    let pieces = ways(LEVEL, 1);
    assert!(
        matches!(pieces[0], (65536, Transform::None, _))
            && (pieces[1..].iter()).all(|it| matches!(it.1, Transform::Records(_))),
        "{:?}",
        Vec::from_iter(pieces.iter().map(|piece| (piece.0, piece.1)))
    );
    assert!(pieces == ways(LEVEL, 3));
    let size = |pieces: &[(_, _, Vec<u8>)]| pieces.iter().map(|piece| piece.2.len()).sum::<usize>();
    assert!(size(&ways(9, 2)) <= size(&pieces));
}

/// No sample holds both copies of anything, and on each one sorting wins.
#[test]
fn far_repeats_that_no_sample_shows_go_to_zstandard() {
    let mut random = Random(5);
    let once = random.letters(b"AAAAAAAALLLLLLLLCCDDEEFFGHIKMNPQ", 900_000);
    let bytes = [&once[..], &once].concat();
    assert_eq!(chosen(&bytes).0, [(LiteralCodec::Zstd, Transform::None)]);
}

#[test]
fn blocks_shrink_to_fit_a_bound() {
    let longest =
        |window_log, memory| longest_block_within(window_log, 1 << 27, Effort { level: 6, memory });
    assert_eq!(longest(25, u64::MAX), Some(1 << 26));
    assert_eq!(longest(25, 1 << 26), None);
    let length = longest(20, 1 << 25).unwrap();
    let coder = AutoCoder::new(ZstdCoder::new(20, 6), length, 6);
    assert!(length >= 1 << 21 && coder.memory(length, 1) <= 1 << 25);
}
