//! Every way to read blocks, against a text that was made byte by byte.

use crate::encode::tests::support::{Coded, EFFORT, Random, on_threads};
use crate::encode::{BlockRoom, Effort, EncoderKind, OnDemand, PartCodec, TextCodec};
use crate::folded::{FoldedText, LEAST_NEAR_DISTANCE, Pointer, Strand, reverse_complement};

/// Little enough for many blocks of each kind.
const TIGHT: Effort = Effort {
    level: 1,
    memory: 1 << 20,
};

struct Sample {
    text: Vec<u8>,
    reference: usize,
    pointers: Vec<Pointer>,
}

impl Sample {
    /// Copies of every kind, length and distance, some of which overlap themselves.
    fn new(seed: u64, steps: usize, longest_log: usize) -> Self {
        let mut random = Random(seed);
        let reference = [0, 700][seed as usize % 2];
        let (mut text, mut pointers) = (random.letters(b"ACGT", reference + 1), Vec::new());
        for _ in 0..steps {
            let run = random.below(3) * random.below(200);
            text.extend(random.letters(b"ACGT", run));
            let [distance, length] = [22, longest_log].map(|logs| {
                let log = random.below(logs + 1);
                1 + random.below(1 << log)
            });
            let (start, distance) = (text.len(), distance.min(text.len()));
            let strand = [Strand::Same, Strand::Same, Strand::Opposite][random.below(3)];
            let is_near = strand == Strand::Same
                && distance as u64 >= LEAST_NEAR_DISTANCE
                && random.below(2) == 0;
            let length = if strand == Strand::Opposite {
                length.min(distance)
            } else {
                length
            };
            for at in start - distance..start - distance + length {
                let is_changed = is_near && random.below(20) == 0;
                text.push(if is_changed {
                    b"ACGT"[random.below(4)]
                } else {
                    text[at]
                });
            }
            if strand == Strand::Opposite {
                reverse_complement(&mut text[start..]);
            }
            let [start, length, source] = [start, length, start - distance].map(|it| it as u64);
            pointers.push(Pointer {
                start,
                length,
                source,
                strand,
                is_near,
            });
        }
        text.extend(random.letters(b"ACGT", seed as usize % 3));
        Self {
            text,
            reference,
            pointers,
        }
    }

    fn coded(&self, kind: EncoderKind, effort: Effort, threads: usize) -> Coded {
        let folded = FoldedText {
            text: &self.text,
            content: self.reference as u64..self.text.len() as u64,
            pointers: &self.pointers,
        };
        let codec = PartCodec::Text(TextCodec::fitted(kind, &folded, effort));
        Coded::of(&folded, codec, effort, threads)
    }

    fn split(&self) -> (&[u8], &[u8]) {
        self.text.split_at(self.reference)
    }
}

#[test]
fn any_steps_come_back_in_order_and_are_the_same_on_any_number_of_threads() {
    let sizes = (1..7)
        .map(|seed| (seed, 3 * seed as usize, 8))
        .chain([(12, 3000, 10)]);
    for (seed, steps, longest_log) in sizes {
        let sample = Sample::new(seed, steps, longest_log);
        let (reference, content) = sample.split();
        for (kind, effort) in [
            (EncoderKind::Zstd, TIGHT),
            (EncoderKind::Auto, EFFORT),
            (EncoderKind::Cm, TIGHT),
        ] {
            let coded = sample.coded(kind, effort, 3);
            assert!(
                coded.decode_after(reference).unwrap() == content,
                "{seed}, {kind:?}"
            );
            assert!(coded == sample.coded(kind, effort, 1));
        }
    }
}

#[test]
fn any_stretch_is_read_on_demand_unless_that_is_given_up() {
    let (mut served, context) = (0, on_threads(2));
    for seed in 1..9 {
        let (sample, mut random) = (
            Sample::new(seed, 600 * seed as usize, 6 + seed as usize % 3),
            Random(seed),
        );
        let (reference, content) = sample.split();
        let (decoder, code) = sample.coded(EncoderKind::Zstd, TIGHT, 1).decoder().unwrap();
        let mut decoded = OnDemand::new(u64::MAX);
        for _ in 0..30 {
            let start = random.below(content.len());
            let mut bytes = vec![
                0;
                random
                    .below(content.len() - start + 1)
                    .min(40_000 >> random.below(12))
            ];
            let is_read = decoder.read_on_demand(
                (&code, &reference),
                &mut decoded,
                start as u64,
                &mut bytes,
                &context,
            );
            match is_read.unwrap() {
                true => assert!(bytes == content[start..][..bytes.len()], "{seed}, {start}"),
                false => decoded = OnDemand::new(u64::MAX),
            }
            served += usize::from(bytes == content[start..][..bytes.len()]);
        }
    }
    assert!(served > 120, "{served}");
}

#[test]
fn a_stretch_of_literals_takes_only_its_own_block() {
    let text = Random(1).letters(b"etaoin shr", 3_000_000);
    let sample = Sample {
        text,
        reference: 0,
        pointers: Vec::new(),
    };
    let (decoder, code) = sample.coded(EncoderKind::Zstd, TIGHT, 1).decoder().unwrap();
    let read = |memory, length| {
        let (decoded, mut bytes) = (&mut OnDemand::new(memory), vec![0; length]);
        let is_read =
            decoder.read_on_demand((&code, &[]), decoded, 2_000_001, &mut bytes, &on_threads(1));
        is_read.unwrap().then_some(bytes)
    };
    assert_eq!(read(200_000, 10).unwrap(), sample.text[2_000_001..][..10]);
    assert_eq!(read(200_000, 300_000), None);

    // The first read may go beyond the smaller room, and later ones get only what it has decoded.
    let decoded = &mut OnDemand::within(BlockRoom {
        most: u64::MAX,
        before_a_read: 1,
    });
    for (start, is_served) in [(2_000_001, true), (2_000_002, true), (1, false)] {
        let is_read =
            decoder.read_on_demand((&code, &[]), decoded, start, &mut [0], &on_threads(1));
        assert_eq!(is_read.unwrap(), is_served);
    }
}
