use super::*;
use crate::encode::tests::support::Random;

/// A near copy within a text: its start, source and length.
type Copy = (usize, usize, usize);

fn encode(text: &[u8], copies: &[Copy]) -> Vec<u8> {
    let mut encoder = CorrectionEncoder::new().unwrap();
    for &(start, source, length) in copies {
        let before = &text[source..start.min(source + length)];
        encoder.push(
            start as u64,
            source as u64,
            before,
            &text[start..][..length],
        );
    }
    encoder.finish()
}

/// Restores the copies in a text that has only the bytes outside them.
fn decode(text: &[u8], copies: &[Copy], code: &[u8]) -> Result<Vec<u8>> {
    let (mut restored, mut decoder) = (text.to_vec(), CorrectionDecoder::new(code)?);
    for &(start, _, length) in copies {
        restored[start..][..length].fill(0xaa);
    }
    for &(start, source, length) in copies {
        restored.copy_within(source..start.min(source + length), start);
        decoder.correct(
            start as u64,
            source as u64,
            &mut restored[start..][..length],
        )?;
    }
    decoder.finish().map(|()| restored)
}

/// The size of the corrections from `old` to `new`, which must come back.
fn size_of_patch(old: &[u8], new: &[u8]) -> usize {
    let (text, most) = ([old, new].concat(), LONGEST_NEAR_COPY as usize);
    let starts = (0..new.len()).step_by(most);
    let copies: Vec<_> = starts
        .map(|at| (old.len() + at, at, most.min(new.len() - at)))
        .collect();
    let code = encode(&text, &copies);
    assert!(decode(&text, &copies, &code).unwrap() == text);
    code.len()
}

/// Copies of every length and overlap, in bytes of which many look like ARM instructions.
fn random_copies(random: &mut Random) -> (Vec<u8>, Vec<Copy>) {
    let alphabet = [0, 0, 0xff, 1, 0x90, 0x91, 0x94, 0xf9, 0xb0, b'a'];
    let (mut text, mut copies) = (random.letters(&alphabet, 64), Vec::new());
    for _ in 0..30 {
        let (start, scale) = (text.len(), 1 << random.below(9));
        let (source, length) = (
            start - 8 - random.below(scale.min(start - 7)),
            random.below(300),
        );
        let rarity = 1 + random.below(40);
        for at in source..source + length {
            let change = if random.below(rarity) == 0 {
                4 << random.below(6)
            } else {
                0
            };
            text.push(text[at] ^ change);
        }
        copies.push((start, source, length));
    }
    (text, copies)
}

#[test]
fn copies_of_any_shape_come_back() {
    let mut random = Random(1);
    for _ in 0..40 {
        let (text, copies) = random_copies(&mut random);
        assert_eq!(
            decode(&text, &copies, &encode(&text, &copies)).unwrap(),
            text
        );
    }
}

#[test]
fn the_code_is_as_specified() {
    let mut random = Random(6);
    let mut samples: Vec<_> = (0..8).map(|_| random_copies(&mut random)).collect();
    samples.extend(
        programs().map(|[old, new]| ([&old[..3000], &new[..3000]].concat(), vec![(3000, 0, 3000)])),
    );
    for (text, copies) in samples {
        let code = encode(&text, &copies);
        let (mut decoder, mut restored) = (
            second_decoder::Decoder::new(&code),
            text[..copies[0].0].to_vec(),
        );
        for (_, source, length) in copies {
            decoder.copy(&mut restored, source, length);
        }
        assert!(restored == text && decoder.reader.into_rest().unwrap().is_empty());
    }
}

#[test]
fn the_longest_copies_come_back() {
    let text = Random(2).letters(b"aaab", 2 * LONGEST_NEAR_COPY as usize);
    for distance in [8, 65_535, 65_536] {
        let copies = [(distance, 0, LONGEST_NEAR_COPY as usize)];
        assert!(decode(&text, &copies, &encode(&text, &copies)).unwrap() == text);
    }
}

/// Two builds of a program of 8,000 calls to 200 functions, which have each moved by their own amount.
fn builds(call: impl Fn(u32, u32) -> [u8; 8]) -> [Vec<u8>; 2] {
    let mut random = Random(3);
    let functions: Vec<_> = (0..200)
        .map(|_| [random.below(1 << 20) * 4, 1 + random.below(63)])
        .collect();
    let called: Vec<_> = (0..8000).map(|_| functions[random.below(200)]).collect();
    [0, 4].map(|scale| {
        let calls = (0..).step_by(8).zip(&called);
        calls
            .flat_map(|(at, [place, shift])| call(at, (place + scale * shift) as u32))
            .collect()
    })
}

/// Builds for x86, and for ARM with each of its forms of address.
fn programs() -> [[Vec<u8>; 2]; 4] {
    let pair = |first: u32, second: u32| (u64::from(second) << 32 | u64::from(first)).to_le_bytes();
    let x86 = builds(|at, to| pair(0xe8df_8948, to.wrapping_sub(at + 8)));
    let branches = builds(|at, to| {
        pair(
            0xaa13_03e0,
            0x9400_0000 | to.wrapping_sub(at + 4) >> 2 & 0x3ff_ffff,
        )
    });
    let [sums, loads] = [(0x9100_0108, 0), (0xf940_0108, 3)].map(|(opcode, scale)| {
        builds(|at, to| {
            let (to, page) = (to << (scale / 3), 0x9000_0008);
            let pages = (to >> 12).wrapping_sub(at >> 12);
            pair(
                page | (pages & 3) << 29 | (pages & 0x1f_fffc) << 3,
                opcode | (to & 0xfff) >> scale << 10,
            )
        })
    });
    [x86, branches, sums, loads]
}

#[test]
fn a_move_is_paid_for_once() {
    // Spelling out each call's move would take 6,000 bytes.
    for [old, new] in programs() {
        let size = size_of_patch(&old, &new);
        assert!(size < 2000, "{size}");
    }
}

#[test]
fn the_same_edit_again_is_nearly_free() {
    let mut random = Random(4);
    let names: Vec<_> = (0..2000)
        .map(|_| random.letters(b"etaoinshr", 30))
        .collect();
    let rows = |time: &[u8]| {
        names
            .iter()
            .flat_map(|name| [&name[..], time].concat())
            .collect::<Vec<_>>()
    };
    let size = size_of_patch(&rows(b" 2024-11-30 23:59\n"), &rows(b" 2025-01-02 08:15\n"));
    assert!(size < 400, "{size}");
}

#[test]
fn damaged_code_is_refused_or_gives_other_bytes() {
    let mut random = Random(5);
    for _ in 0..30 {
        let (text, copies) = random_copies(&mut random);
        let code = encode(&text, &copies);
        let is_refused =
            |code: &[u8]| matches!(decode(&text, &copies, code), Err(Error::Damaged(_)));
        assert!(is_refused(&code[..random.below(code.len())]));
        assert!(is_refused(&[&code[..], &[0]].concat()));
        assert!(is_refused(&random.bytes(code.len())));
        let mut changed = code.clone();
        changed[random.below(code.len())] ^= 1 << random.below(8);
        assert!(is_refused(&changed) || decode(&text, &copies, &changed).unwrap() != text);
    }
}

#[test]
fn impossible_copies_are_refused() {
    let refusal = |start, source, length| {
        let mut decoder = CorrectionDecoder::new(&[0; 8]).unwrap();
        match decoder.correct(start, source, &mut vec![0; length]) {
            Err(Error::Damaged(reason)) => reason,
            other => panic!("{other:?}"),
        }
    };
    assert_eq!(refusal(8, 0, 65_537), "a near copy is too long");
    assert_eq!(refusal(7, 0, 10), "a near copy is too close to its source");
    assert_eq!(refusal(0, 9, 10), "a near copy is too close to its source");
}
