//! Folding, alone and under the encoders that use it.

use super::edited_copies;
use super::support::{self, Coded, EFFORT, Mode, Random, every_kind, factorize, lz77};
use crate::Error;
use crate::encode::distances::Distances;
use crate::encode::fold::Thresholds;
use crate::encode::{Effort, PartCodec, StreamCodec, TextCodec};
use crate::factor::{Algorithm, Factor};
use crate::folded::{FoldedText, Pointer, Strand};

/// The lengths of a run and of the copy after it, and that copy's distance.
type Step = (u64, u64, u64);

fn fold(text: &[u8], factors: Vec<Factor>, near: u64, far: u64) -> Vec<Step> {
    let (reach, mut end) = (1000, 0);
    let pointers = support::fold(text, &factors, Thresholds { near, far, reach });
    let step = |pointer: &Pointer| {
        let run = pointer.start - std::mem::replace(&mut end, pointer.end());
        (run, pointer.length, pointer.start - pointer.source)
    };
    pointers.iter().map(step).collect()
}

fn folded_modes() -> impl Iterator<Item = Mode> {
    Mode::all()
        .into_iter()
        .filter(|mode| mode.folded && mode.algorithm == Algorithm::Lz77)
}

#[test]
fn a_repeat_is_a_pointer_only_beyond_reach_or_if_long() {
    let noise = Random(1).bytes(2000);
    let text = [
        &noise[..],
        &noise[..100],
        &noise[1500..1600],
        &noise[1600 + 1..1901],
    ]
    .concat();
    let steps = fold(&text, factorize(&text, Algorithm::Lz77), 300, 100);
    assert_eq!(steps, [(2000, 100, 2000), (100, 300, 599)]);
}

#[test]
fn reach_counts_literals_and_ends_at_a_pointer() {
    let noise = Random(1).bytes(600);
    let start = [&noise[..], &noise[..400], b"!", &noise[1..401], b"?"].concat();
    let steps = |tail: &[u8]| {
        let text = [&start[..], tail].concat();
        fold(&text, factorize(&text, Algorithm::Lz77), 300, 100)
            .get(2)
            .copied()
    };
    assert_eq!(steps(&noise[20..170]), None);
    assert_eq!(steps(&start[930..1080]), Some((1, 150, 472)));
}

#[test]
fn a_pointer_takes_back_what_the_greedy_parse_gave_away() {
    let repeat = Random(2).bytes(100);
    let text = [&repeat[..], b"<x", &repeat[..10], b">x", &repeat].concat();
    let factors = factorize(&text, Algorithm::Lz77);
    assert_eq!(factors.last().unwrap().length, 90);
    assert_eq!(fold(&text, factors, 100, 100), [(114, 100, 114)]);
}

#[test]
fn the_previous_distance_is_preferred_to_the_leftmost_source() {
    let [a, b] = [3, 4].map(|seed| Random(seed).bytes(100));
    let text = [&b[..], b"(", &a, b"1", &b, b")", &a, b"2", &b].concat();
    let steps = fold(&text, factorize(&text, Algorithm::Lz77), 50, 50);
    assert_eq!(steps, [(202, 100, 202), (1, 100, 202), (1, 100, 202)]);
}

#[test]
fn distances_are_coded_by_their_change_where_that_is_small() {
    let mut distances = Distances::default();
    let cases = [
        (5, 9),
        (5, 0),
        (1000, 1999),
        (1001, 4),
        (1000, 2),
        (1 << 40, (1 << 41) - 1),
    ];
    for (distance, code) in cases {
        assert_eq!(distances.code_for(distance), code);
        assert_eq!(distances.follow(code), distance);
    }
}

#[test]
fn incompressible_text_hardly_grows() {
    for length in [1, 100, 5000, 200_000] {
        let text = Random(6).bytes(length);
        let factors = lz77(&text);
        for mode in folded_modes() {
            let coded = mode.encode_factors(&text, &factors, EFFORT);
            assert!(
                coded.body.len() <= length + length / 2000 + 24,
                "{mode:?}, {length}: {}",
                coded.body.len()
            );
            assert!(coded.decode().unwrap() == text);
        }
    }
}

/// Long enough for a fitted prefix code and for the least memory's window to wrap around.
fn long_text() -> Vec<u8> {
    let dna = Random(8).letters(b"ACGT", 280_000);
    [
        &every_kind()[..],
        &dna,
        &edited_copies(7, 50_000),
        &dna[..999],
    ]
    .concat()
}

#[test]
fn long_texts_are_restored_at_any_effort() {
    let text = long_text();
    let factors = lz77(&text);
    for mode in folded_modes() {
        let least = mode.encoder_memory(text.len() as u64, 9, 0);
        for (level, memory) in [(9, least), (4, u64::MAX)] {
            let coded = mode.encode_factors(&text, &factors, Effort { level, memory });
            assert!(coded.decode().unwrap() == text, "{mode:?}, {level}");
        }
    }
}

#[test]
fn more_steps_than_a_block_holds_are_restored() {
    let mut random = Random(9);
    let phrases: Vec<_> = (0..300).map(|_| random.bytes(40)).collect();
    let text: Vec<u8> = (0..25_000)
        .flat_map(|_| phrases[random.below(300)].clone())
        .collect();
    let factors = lz77(&text);
    assert!(fold(&text, factors.clone(), 32, 32).len() > 1 << 14);
    for mode in folded_modes() {
        let coded = mode.encode_factors(
            &text,
            &factors,
            Effort {
                level: 1,
                memory: 1 << 23,
            },
        );
        assert!(coded.decode().unwrap() == text, "{mode:?}");
    }
}

#[test]
fn bad_zstd_segments_of_version_2_are_named() {
    let cases: [(&[u8], _); 6] = [
        (b"\0", "a block has too many steps, or none"),
        (b"\xff\xff\xff\x7f", "a block has too many steps, or none"),
        (b"\x01\0\0", "a step is empty"),
        (b"\x01\x01\x01\x02a", "a distance leads outside the text"),
        (b"", "a segment is empty"),
        (b"\x01\x02\0abc", "the body goes on after its last factor"),
    ];
    for (steps, expected) in cases {
        let body = [vec![0], zstd::bulk::compress(steps, 1).unwrap()].concat();
        let result = Coded::stream(StreamCodec::ZstdSegments { window_log: 20 }, 2, &body).decode();
        assert!(
            matches!(result, Err(Error::Damaged(cause)) if cause == expected),
            "{expected}"
        );
    }
}

#[test]
fn segments_are_the_same_on_any_number_of_threads_and_see_their_prefixes() {
    // Repeats that only Zstandard finds, with pointers among them, and then noise.
    let mut text = Random(12).bytes(5000).repeat(300);
    let noise = text.len();
    text.extend(Random(13).bytes(1_200_000));
    let pointer = |start| Pointer {
        start,
        length: 40,
        source: start - 5000,
        strand: Strand::Same,
        is_near: false,
    };
    let pointers = &(5000..noise as u64 / 2)
        .step_by(1000)
        .map(pointer)
        .collect::<Vec<_>>();
    let folded = FoldedText {
        text: &text,
        content: 0..text.len() as u64,
        pointers,
    };
    for (window_log, level) in [(16, 1), (17, 6), (20, 4), (22, 2)] {
        let codec = PartCodec::Text(TextCodec::Zstd { window_log });
        let [one, three] =
            [1, 3].map(|threads| Coded::of(&folded, codec, Effort { level, ..EFFORT }, threads));
        // Each block has to store the repeated bytes once.
        let blocks = 2 + (1_500_000 >> window_log) * 2 / 3;
        assert!(
            one == three && one.body.len() < 1_200_000 + 5500 * blocks,
            "{}",
            one.body.len()
        );
        assert!(one.decode().unwrap() == text);
    }
}
