use proptest::prelude::*;

use super::{Model, fold};
use crate::encode::PartCodec;
use crate::encode::tests::support::{Coded, EFFORT, Random};
use crate::folded::{FoldedText, Pointer, Strand};
use crate::{Context, Error};

const MODELS: [Model; 3] = [Model::Packed, Model::Adaptive, Model::Mixed { order: 8 }];

fn opposite(bases: &[u8]) -> Vec<u8> {
    let complement = |base| b"TGCA"[b"ACGT".iter().position(|other| other == base).unwrap()];
    bases.iter().rev().map(complement).collect()
}

/// Bases, and some of the exact matches in them.
struct Sample {
    text: Vec<u8>,
    reference: usize,
    matches: Vec<Pointer>,
    random: Random,
}

impl Sample {
    fn new(seed: u64, reference: usize) -> Self {
        let mut sample = Self {
            text: Vec::new(),
            reference,
            matches: Vec::new(),
            random: Random(seed),
        };
        sample.fresh(reference);
        sample
    }

    fn fresh(&mut self, length: usize) {
        (self.text).extend((0..length).map(|_| b"ACGT"[self.random.below(4)]));
    }

    fn copy(&mut self, source: usize, length: usize, strand: Strand) -> Pointer {
        let start = self.text.len();
        match strand {
            Strand::Same => (source..source + length).for_each(|at| self.text.push(self.text[at])),
            Strand::Opposite => self.text.extend(opposite(&self.text[source..][..length])),
        }
        let [start, source, length] = [start, source, length].map(|value| value as u64);
        Pointer {
            start,
            length,
            source,
            strand,
            is_near: false,
        }
    }

    /// Copies from all over, with a liking for the ends of the text and for the last source.
    fn tangle(&mut self, steps: usize) {
        let mut source = 0;
        for _ in 0..steps {
            let run = [0, 1, 1, 2, 7, 70][self.random.below(6)];
            self.fresh(run.max(usize::from(self.text.is_empty())));
            let (size, length) = (self.text.len(), 1 + self.random.below(70));
            let choices = [
                0,
                size.saturating_sub(length),
                size - 1,
                self.random.below(size),
                source + run,
                source,
            ];
            source = choices[self.random.below(6)].min(size - 1);
            let found = match self.random.below(3) {
                0 => self.copy(source, length.min(size - source), Strand::Opposite),
                _ => self.copy(source, length, Strand::Same),
            };
            source += length;
            self.matches.push(found);
        }
    }

    /// A copy of the first bases with a change after every 60, of which each tenth is an indel.
    /// Only every fifth stretch is among the matches.
    fn relative(&mut self, stretches: usize, strand: Strand) {
        let mut offset = 0;
        for index in 0..stretches {
            let source = if strand == Strand::Same {
                offset
            } else {
                62 * stretches - 60 - offset
            };
            let found = self.copy(source, 60, strand);
            self.matches.extend((index % 5 == 2).then_some(found));
            self.fresh([0, 3].get(index % 20).copied().unwrap_or(1));
            offset += 61;
        }
    }

    fn content(&self) -> std::ops::Range<u64> {
        self.reference as u64..self.text.len() as u64
    }

    fn fold(&self, model: Model, most_pointers: u64, threads: usize) -> Vec<Pointer> {
        let context = Context::default().with_threads(threads.try_into().unwrap());
        fold(
            &self.text,
            self.content(),
            &self.matches,
            model,
            most_pointers,
            &context,
        )
        .unwrap()
    }

    /// Also checks that the body decodes.
    fn encode(&self, model: Model, pointers: &[Pointer]) -> Coded {
        let folded = FoldedText {
            text: &self.text,
            content: self.content(),
            pointers,
        };
        let coded = Coded::of(&folded, PartCodec::Bases(model), EFFORT, 2);
        let (reference, content) = self.text.split_at(self.reference);
        assert!(coded.decode_after(reference).unwrap() == content);
        coded
    }

    fn size(&self, model: Model) -> usize {
        self.encode(model, &self.fold(model, u64::MAX, 1))
            .body
            .len()
    }
}

proptest! {
    #![proptest_config(crate::succinct::seeded(200))]
    #[test]
    fn any_pointers_and_those_that_folding_chooses_come_back(
        seed: u64,
        reference in prop_oneof![Just(0), 0..300usize],
        steps in 0..60usize,
        tail in 0..6usize,
        model in prop::sample::select(&MODELS[..]),
    ) {
        let mut sample = Sample::new(seed, reference);
        sample.tangle(steps);
        sample.fresh(tail);
        sample.encode(model, &sample.matches);
        sample.size(model);
    }

    #[test]
    fn a_damaged_body_gives_an_error_or_bases_of_the_right_length(
        seed: u64,
        model in prop::sample::select(&MODELS[..]),
        (index, byte) in any::<(prop::sample::Index, u8)>(),
    ) {
        let mut sample = Sample::new(seed, 0);
        sample.tangle(30);
        let mut coded = sample.encode(model, &sample.matches);
        let body = coded.body[..index.index(coded.body.len())].to_vec();
        let cut = Coded { body, ..coded };
        prop_assert!(matches!(cut.decode(), Err(Error::Damaged(_))));
        *index.get_mut(&mut coded.body) = byte;
        match coded.decode() {
            Ok(text) => prop_assert_eq!(text.len(), sample.text.len()),
            Err(Error::Damaged(_) | Error::Unsupported { .. }) => {}
            Err(error) => panic!("{error}"),
        }
    }
}

#[test]
fn many_blocks_and_batches_give_the_same_pointers_on_any_number_of_threads() {
    let mut sample = Sample::new(1, 0);
    sample.fresh(70_001);
    sample.tangle(9000);
    for model in MODELS {
        let pointers = sample.fold(model, u64::MAX, 1);
        assert!(pointers.len() > 4096 && pointers == sample.fold(model, u64::MAX, 2));
        sample.encode(model, &pointers);
    }
}

#[test]
fn a_match_is_carried_on_through_mismatches_and_indels_on_both_strands() {
    for strand in [Strand::Same, Strand::Opposite] {
        let mut sample = Sample::new(2, 62 * 1000);
        sample.relative(1000, strand);
        // Without carrying on, four fifths of the bases would cost two bits each: 12,000 bytes.
        assert!(
            sample.size(Model::Adaptive) < 1200,
            "{}",
            sample.size(Model::Adaptive)
        );
        let pointers = sample.fold(Model::Adaptive, 300, 1);
        assert!(pointers.len() <= 300);
        sample.encode(Model::Adaptive, &pointers);
    }
}

#[test]
fn each_model_stores_genes_in_fewer_bits_than_the_one_before() {
    let mut sample = Sample::new(3, 0);
    for _ in 0..200 {
        let random = &mut sample.random;
        let mut gene: Vec<u8> = (0..900)
            .map(|at| [b"ACGGG", b"AACGT", b"CCGTC"][at % 3][random.below(5)])
            .collect();
        gene.truncate(800 + random.below(100));
        sample.text.extend(if random.below(2) == 0 {
            opposite(&gene)
        } else {
            gene
        });
    }
    let [packed, adaptive, mixed] = MODELS.map(|model| sample.size(model));
    assert!(packed <= sample.text.len() / 4 + 12);
    assert!(
        100 * adaptive < 98 * packed && 100 * mixed < 92 * adaptive,
        "{packed} {adaptive} {mixed}"
    );
}

#[test]
fn the_tree_is_left_the_repeats_that_no_match_covers() {
    let mut text = Random(7).letters(b"ACGT", 100_000);
    let reversed = opposite(&text[10_000..10_300]);
    text[50_000..50_300].copy_from_slice(&reversed);
    text.copy_within(20_000..25_000, 70_000);
    let known = Pointer {
        start: 72_000,
        length: 100,
        source: 22_000,
        strand: Strand::Same,
        is_near: false,
    };
    let left = super::left_for_tree(&text, &[known], &Context::default()).unwrap();
    let ranges = Vec::from_iter(left.ranges(0..left.len()));
    let is_left = |position: u64| ranges.iter().any(|range| range.contains(&position));
    assert!(
        (10_030..10_270).chain(50_030..50_270).all(is_left),
        "{ranges:?}"
    );
    assert!(
        !(70_000..75_000).any(is_left) && left.len() < 3000,
        "{ranges:?}"
    );
}
