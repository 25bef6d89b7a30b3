//! What must hold for every encoder with every algorithm.

mod folding;
pub(crate) mod support;

use self::support::{Coded, Mode, Random, every_kind};
use super::{EncoderKind, StreamCodec, exact};
use crate::Error;
use crate::factor::Algorithm;

const PAPER: &[u8] = b"aaababaaabaaba$";

/// Letters with repeats of every length, some of them slightly changed.
fn edited_copies(seed: u64, length: usize) -> Vec<u8> {
    let mut random = Random(seed);
    let mut text = random.letters(b"etaoin shr\n", 40);
    while text.len() < length {
        let source = random.below(text.len());
        let longest = 2 << random.below(11);
        for position in source..source + random.below(longest) {
            text.push(text[position]);
        }
        let fresh = random.below(12);
        text.extend(random.letters(b"etaoin shr\n", fresh));
    }
    text.truncate(length);
    text
}

fn mode(kind: EncoderKind, algorithm: Algorithm) -> Mode {
    Mode {
        kind,
        algorithm,
        folded: false,
    }
}

#[test]
fn every_mode_restores_every_shape() {
    let mut texts = vec![
        vec![],
        vec![0],
        vec![0; 255],
        vec![255; 256],
        vec![7; 70_000],
        b"abab".to_vec(),
        b"abc".repeat(900),
        PAPER.to_vec(),
        (0..=255).collect(),
        Random(1).bytes(1500).repeat(2),
        every_kind(),
    ];
    texts.extend((1..6).map(|seed| edited_copies(seed, 50 << seed)));
    for mode in Mode::all() {
        for text in &texts {
            let restored = mode.encode(text).decode();
            assert!(restored.unwrap() == *text, "{mode:?}, {}", text.len());
        }
    }
}

#[test]
fn tuples_are_as_specified() {
    use Algorithm::{Lz77, Lz77Classic, Lz78};
    use EncoderKind::{Raw, Varint};
    let cases: [(_, _, &[u8]); 6] = [
        (Raw, Lz77, b"a\0\0\x01b\0\x01\x02"),
        (Raw, Lz77Classic, b"\0\0a\0\x01b\x01\x02\0"),
        (Raw, Lz78, b"\0a\x01b\x02\0"),
        (Varint, Lz77, b"\0a\x01\x01\0b\x02\x02"),
        (Varint, Lz77Classic, b"\0a\x01\x01b\x02\x02"),
        (Varint, Lz78, b"\0a\x01b\x02\0"),
    ];
    for (kind, algorithm, body) in cases {
        assert_eq!(mode(kind, algorithm).encode(b"aabab").body, body);
    }
}

#[test]
fn a_body_that_is_cut_or_goes_on_is_refused() {
    let text = edited_copies(3, 700);
    for mode in Mode::all() {
        let coded = mode.encode(&text);
        let cuts = (0..coded.body.len()).map(|end| coded.body[..end].to_vec());
        for body in cuts.chain([[&coded.body[..], &[0; 8]].concat()]) {
            let (length, result) = (body.len(), Coded { body, ..coded }.decode());
            assert!(
                matches!(
                    result,
                    Err(Error::Damaged(_)
                        | Error::Unsupported {
                            field: "block kind",
                            ..
                        })
                ),
                "{mode:?}, {length}"
            );
        }
    }
}

#[test]
fn a_flipped_bit_is_refused_or_leaves_the_length_right() {
    let text = edited_copies(5, 400);
    for mode in Mode::all() {
        let coded = mode.encode(&text);
        for bit in 0..8 * coded.body.len() {
            let mut damaged = coded.clone();
            damaged.body[bit / 8] ^= 1 << (bit % 8);
            match damaged.decode() {
                Ok(restored) => assert_eq!(restored.len(), 400, "{mode:?}, {bit}"),
                Err(error) => assert!(matches!(
                    error,
                    Error::Damaged(_) | Error::Unsupported { .. }
                )),
            }
        }
    }
}

#[test]
fn an_absurd_length_is_refused() {
    for mode in Mode::all().into_iter().filter(|mode| !mode.folded) {
        let honest = mode.encode(PAPER).body;
        let padded = |filler| [&honest[..1], &[filler; 40]].concat();
        for body in [padded(0), padded(0xff), honest.clone()] {
            for length in [1 << 40, 1 << 48] {
                let result =
                    Coded::stream(StreamCodec::Exact(mode.spec(length)), length, &body).decode();
                assert!(matches!(result, Err(Error::Damaged(_))), "{mode:?}");
            }
        }
    }
}

#[test]
fn bad_varint_tuples_are_named() {
    let cases: [(&[u8], _); 4] = [
        (&[0xff; 10], "a varint is too long"),
        (b"\x80\0a", "a varint is too long"),
        (b"\0a\x01\x02", "a distance leads outside the text"),
        (b"\0a\x01\0", "a distance leads outside the text"),
    ];
    for (body, expected) in cases {
        let result = Coded::stream(
            StreamCodec::Exact(mode(EncoderKind::Varint, Algorithm::Lz77).spec(2)),
            2,
            body,
        )
        .decode();
        assert!(matches!(result, Err(Error::Damaged(cause)) if cause == expected));
    }
}

#[test]
fn every_level_keeps_to_every_bound_and_so_does_its_decoder() {
    for mode in Mode::all() {
        for length in [0, 1000, 1 << 20, 1 << 40] {
            for level in 1..=9 {
                let least = mode.encoder_memory(length, 9, 0);
                let most = mode.encoder_memory(length, level, u64::MAX);
                // `cm` has a second model for a block in halves.
                let limit = if mode.kind == EncoderKind::Cm {
                    576 << 20
                } else {
                    384 << 20
                };
                assert!(most <= if length > 1000 { limit } else { 8 << 20 });
                for memory in [least, least.max(most / 3), most.max(least)] {
                    assert!(
                        mode.encoder_memory(length, level, memory) <= memory,
                        "{mode:?}"
                    );
                    assert!(
                        mode.folded || exact::decoder_memory(mode.kind) <= memory,
                        "{mode:?}"
                    );
                }
            }
        }
    }
}
