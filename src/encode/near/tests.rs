use std::io;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::chunk::equal_bytes;
use super::*;
use crate::encode::preset::{DEFAULT_LEVEL, Preset};
use crate::encode::tests::support::{Random, lz77};
use crate::folded::{LEAST_NEAR_DISTANCE, LONGEST_NEAR_COPY, Pointer, Shape, Strand};
use crate::{Error, Text};

const TERMS: Terms = Terms {
    reach: 1 << 24,
    time_price: 2,
    literal_price: 16,
    price_of_related_text: 16,
    generation: GENERATION,
};

/// A match: its start, its source and its length.
type Match = [u64; 3];

/// A text that counts the bytes that are read from it.
struct Counted<'a>(&'a [u8], AtomicU64);

impl Text for Counted<'_> {
    fn size(&self) -> u64 {
        self.0.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.1.fetch_add(buffer.len() as u64, Relaxed);
        self.0.read_at(offset, buffer)
    }
}

/// The factors after the reference, as the tree gives them.
fn factors(text: &[u8], reference: usize) -> Vec<Match> {
    let matches = lz77(text).into_iter().filter_map(|factor| {
        let skipped = (reference as u64).saturating_sub(factor.start);
        let length = factor.copied().checked_sub(skipped)?;
        Some([factor.start + skipped, factor.reference? + skipped, length])
    });
    matches
        .filter(|found| found[2] >= NearFolder::SHORTEST_SEED)
        .collect()
}

/// The pointers, checked against the text, and how many bytes were read for them.
fn fold_with(
    text: &[u8],
    reference: usize,
    seeds: &[Match],
    terms: Terms,
    memory: u64,
) -> (Vec<Pointer>, u64) {
    let (counted, content) = (Counted(text, 0.into()), reference as u64..text.size());
    let mut folder = NearFolder::new(&counted, content.clone(), terms, memory).unwrap();
    for &[start, source, length] in seeds {
        folder.push(start..start + length, source).unwrap();
    }
    let (pointers, mut position) = (folder.into_pointers().unwrap(), content.start);
    for pointer in &pointers {
        let bytes = |start: u64| &text[start as usize..][..pointer.length as usize];
        assert!(
            position <= pointer.start && pointer.length > 0,
            "{pointer:?}"
        );
        assert!(
            pointer.source + LEAST_NEAR_DISTANCE <= pointer.start,
            "{pointer:?}"
        );
        assert_eq!(
            bytes(pointer.start) != bytes(pointer.source),
            pointer.is_near,
            "{pointer:?}"
        );
        assert!(pointer.corrected() <= LONGEST_NEAR_COPY);
        position = pointer.end();
    }
    (pointers, counted.1.into_inner())
}

fn fold(text: &[u8], reference: usize) -> Vec<Pointer> {
    fold_with(text, reference, &factors(text, reference), TERMS, u64::MAX).0
}

fn copied(pointers: &[Pointer]) -> u64 {
    pointers.iter().map(|pointer| pointer.length).sum()
}

/// Appends the last `length` bytes again, with about one in `rarity` changed.
fn append_version(text: &mut Vec<u8>, length: usize, rarity: usize, random: &mut Random) {
    for at in text.len() - length..text.len() {
        text.push(text[at] ^ u8::from(random.below(rarity) == 0));
    }
}

fn versions(count: usize, length: usize, rarity: usize) -> Vec<u8> {
    let mut random = Random(7);
    let mut text = random.bytes(length);
    (1..count).for_each(|_| append_version(&mut text, length, rarity, &mut random));
    text
}

#[test]
fn the_bits_of_a_chunk_say_which_bytes_are_equal() {
    let mut random = Random(1);
    for _ in 0..200 {
        let [a, b] = [(); 2].map(|()| std::array::from_fn(|_| [0, 1, 0x80, 0xff][random.below(4)]));
        let expected = (0..64).fold(0, |bits, at| bits | u64::from(a[at] == b[at]) << at);
        assert_eq!(equal_bytes(&a, &b), expected);
    }
}

#[test]
fn pointers_are_true_to_any_text() {
    let mut random = Random(2);
    for round in 0..60 {
        let alphabet = [&b"a"[..], b"\0b", b"etaoin shrdlu"][round % 3];
        let mut text = random.letters(alphabet, round);
        for _ in 0..round / 2 {
            let [fresh, distance, length, rarity] = [14, 14, 13, 11].map(|logs| {
                let log = random.below(logs);
                1 + random.below(1 << log)
            });
            text.extend(random.letters(alphabet, fresh / 8 + 1));
            let distance = distance.min(text.len());
            (0..length).for_each(|_| append_byte(&mut text, distance, random.below(rarity) == 0));
        }
        let reference = random.below(text.len() + 1) * (round % 2);
        let mut seeds = factors(&text, reference);
        // As from the scan: not all of them, and not in their full length.
        seeds.retain(|_| round % 4 > 0 || random.below(3) == 0);
        seeds
            .iter_mut()
            .for_each(|seed| seed[2] -= random.below(9) as u64);
        let terms = Terms {
            reach: 1 << random.below(20),
            time_price: 1 + round as u8 % 4,
            literal_price: 8 + round as u8 % 9,
            price_of_related_text: 2 + round as u8 % 7,
            generation: 1 << (10 + random.below(10)),
        };
        fold_with(&text, reference, &seeds, terms, 1 << random.below(24));
    }
}

fn append_byte(text: &mut Vec<u8>, distance: usize, is_changed: bool) {
    text.push(text[text.len() - distance] ^ u8::from(is_changed));
}

#[test]
fn one_seed_carries_a_copy_through_all_its_changes() {
    let text = versions(2, 150_000, 30);
    let is_exact = |&at: &usize| text[at..][..12] == text[at + 150_000..][..12];
    let source = (100..).find(is_exact).unwrap() as u64;
    let (pointers, _) = fold_with(&text, 0, &[[source + 150_000, source, 12]], TERMS, u64::MAX);
    assert!(
        copied(&pointers) > 149_990 && pointers.len() <= 5,
        "{pointers:?}"
    );
}

#[test]
fn long_exact_stretches_stay_out_of_the_model() {
    let text = versions(2, 100_000, 10_000);
    let pointers = fold(&text, 100_000);
    let corrected = Shape::of_steps(100_000, &pointers).corrected;
    assert!(
        copied(&pointers) == 100_000 && (1..1000).contains(&corrected),
        "{pointers:?}"
    );
}

#[test]
fn a_version_is_copied_from_the_last_one() {
    let pointers = fold(&versions(8, 10_000, 60), 0);
    let from_last = pointers.iter().filter(|it| it.start - it.source == 10_000);
    assert!(
        from_last.map(|it| it.length).sum::<u64>() > 69_000,
        "{pointers:?}"
    );
}

#[test]
fn short_records_are_found_in_a_reference() {
    let mut random = Random(3);
    let mut text = random.bytes(20 * 1000);
    for _ in 0..1000 {
        let record = 20 * random.below(1000);
        text.extend_from_within(record..record + 20);
    }
    assert!(copied(&fold(&text, 20_000)) > 19_500);
}

#[test]
fn common_phrases_are_left_to_the_codec() {
    let mut random = Random(4);
    let phrases: Vec<_> = (0..50).map(|_| random.letters(b"etaoin shr", 40)).collect();
    let text: Vec<_> = (0..3000)
        .flat_map(|_| phrases[random.below(50)].clone())
        .collect();
    assert!(copied(&fold(&text, 0)) < 3000);
}

#[test]
fn the_work_is_linear_on_periodic_text_and_many_almost_equal_copies() {
    for (length, rarity) in [
        (1, 50),
        (3, 400),
        (24, 15),
        (700, 20),
        (700, 300),
        (3000, 2000),
    ] {
        let reads = [30_000, 120_000].map(|size| {
            let text = versions(size / length, length, rarity);
            fold_with(&text, 0, &factors(&text, 0), TERMS, u64::MAX).1 / text.size()
        });
        assert!(
            reads[1] <= 2 * reads[0] && reads[1] < 64,
            "{length}, {rarity}: {reads:?}"
        );
    }
}

#[test]
fn a_near_copy_depends_only_on_its_own_generation() {
    let (mut text, mut random) = (versions(1, 8000, 1), Random(5));
    for version in 1..24 {
        append_version(
            &mut text,
            8000,
            [40, 40, 40, 100_000][version % 4],
            &mut random,
        );
    }
    let terms = Terms {
        generation: 40_000,
        ..TERMS
    };
    let (pointers, _) = fold_with(&text, 0, &factors(&text, 0), terms, u64::MAX);
    // For each byte, the earliest generation whose corrections it needs.
    let (mut needs, mut corrected) = (vec![u64::MAX; text.len()], 0);
    for pointer in &pointers {
        let generation = corrected / terms.generation;
        for offset in 0..pointer.length {
            let source = needs[(pointer.source + offset) as usize];
            assert!(!pointer.is_near || source >= generation, "{pointer:?}");
            needs[(pointer.start + offset) as usize] =
                if pointer.is_near { generation } else { source };
        }
        corrected += pointer.corrected();
    }
    // Each new generation costs a few versions of literals, and most of the text is still copied.
    assert!(
        corrected > 2 * terms.generation && copied(&pointers) > 16 * 8000,
        "{corrected}, {}",
        copied(&pointers)
    );
}

/// Steps whose distances come in every way.
fn random_steps(random: &mut Random, start: u64, count: usize) -> Vec<Pointer> {
    let (mut pointers, mut position) = (Vec::<Pointer>::new(), start);
    for _ in 0..count {
        let [run, length, number] = [20, 30, 36].map(|logs| {
            let log = random.below(logs);
            random.below(1 << log) as u64
        });
        let distance_of = |back: usize| {
            pointers
                .iter()
                .nth_back(back)
                .map_or(9, |it| it.start - it.source)
        };
        let distance = match random.below(5) {
            0 => distance_of(0),
            1 => distance_of(0) + run,
            2 => distance_of(random.below(80)),
            3 => distance_of(random.below(80)).abs_diff(number % 999),
            _ => number,
        };
        let (start, is_near) = (position + run, random.below(2) == 0);
        pointers.push(Pointer {
            start,
            length: length + 1,
            source: start - distance.clamp(1, start),
            strand: Strand::Same,
            is_near,
        });
        position = start + length + 1;
    }
    pointers
}

#[test]
fn steps_come_back_and_damaged_ones_stay_in_their_block() {
    let mut random = Random(6);
    for count in (1..400).step_by(7) {
        let start = 1 << random.below(50);
        let pointers = random_steps(&mut random, start, count);
        let (mut code, end) = (
            step_code::encode(start, &pointers),
            pointers[count - 1].end(),
        );
        let decode = |code: &[u8]| step_code::decode(code, start..end, count as u64);
        assert_eq!(decode(&code).unwrap(), pointers);
        assert!(decode(&code[..random.below(code.len())]).is_err());
        assert!(matches!(
            decode(&[&code[..], &[0]].concat()),
            Err(Error::Damaged(_))
        ));
        let at = random.below(code.len());
        code[at] ^= 1 << random.below(8);
        if let Ok(other) = decode(&code) {
            assert!(other != pointers && other[count - 1].end() <= end);
        }
    }
}

#[test]
fn a_changed_copy_is_explained_without_a_match_and_new_text_is_not() {
    let mut text = Random(11).bytes(60_000);
    text.copy_within(5000..25_000, 30_000);
    (30_000..50_000)
        .step_by(100)
        .for_each(|position| text[position] ^= 1);
    let likeness = Preset::of(DEFAULT_LEVEL).near.unwrap().likeness;
    let explainer = Explainer::new(&text, 0..60_000, 60_000, likeness).unwrap();
    let Explained { stretches, seeds } = explainer.finish().unwrap();
    let explained: u64 = stretches.iter().map(|it| it.end - it.start).sum();
    assert!(explained > 19_800, "{stretches:?}");
    assert!(
        (stretches.iter()).all(|it| 29_950 < it.start && it.end < 50_050),
        "{stretches:?}"
    );
    for seed in seeds {
        let [target, source] =
            [seed.start, seed.source].map(|at| &text[at as usize..][..seed.length as usize]);
        assert!(target == source, "{seed:?}");
    }
}
