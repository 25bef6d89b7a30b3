//! Every way to read blocks, against a text that was made byte by byte.

mod on_demand;

use crate::encode::tests::support::{Coded, EFFORT, Random};
use crate::encode::{Effort, EncoderKind, PartCodec, TextCodec};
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
        Self::of_letters(b"ACGT", seed, steps, longest_log)
    }

    fn of_letters(letters: &[u8], seed: u64, steps: usize, longest_log: usize) -> Self {
        let mut random = Random(seed);
        let reference = [0, 700][seed as usize % 2];
        let (mut text, mut pointers) = (random.letters(b"ACGT", reference + 1), Vec::new());
        for _ in 0..steps {
            let run = random.below(3) * random.below(200);
            text.extend(random.letters(letters, run));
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

    fn folded(&self) -> FoldedText<'_> {
        FoldedText {
            text: &self.text,
            content: self.reference as u64..self.text.len() as u64,
            pointers: &self.pointers,
        }
    }

    fn coded(&self, kind: EncoderKind, effort: Effort, threads: usize) -> Coded {
        let folded = self.folded();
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
