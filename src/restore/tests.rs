//! Every way to hold a part, against a text that is rebuilt byte by byte.

use super::literals::LiteralStore;
use super::rope::{Literals, Rope};
use super::{PartBuilder, Storage};
use crate::encode::tests::support::Random;
use crate::folded::Strand::{self, Opposite, Same};
use crate::folded::{Shape, TextBuilder};
use crate::text::BoxedText;
use crate::{Context, Error, Result};

/// Literals, and then a copy's source, length and strand.
type Step = (Vec<u8>, u64, u64, Strand);

struct Recipe {
    reference: Vec<u8>,
    steps: Vec<Step>,
}

impl Recipe {
    fn shape(&self) -> Shape {
        let literals = self
            .steps
            .iter()
            .map(|step| step.0.len() as u64)
            .sum::<u64>();
        let length = literals + self.steps.iter().map(|step| step.2).sum::<u64>();
        Shape {
            length,
            literals,
            pointers: self.steps.len() as u64,
            corrected: 0,
        }
    }

    fn in_pieces(&self) -> Storage {
        let memory = self.shape().memory_in_pieces();
        Storage::Pieces {
            memory,
            bound: memory,
        }
    }

    /// The reference and the content.
    fn spell(&self) -> Vec<u8> {
        let mut text = self.reference.clone();
        for (run, source, length, strand) in &self.steps {
            text.extend(run);
            for k in 0..*length {
                text.push(match strand {
                    Same => text[(source + k) as usize],
                    Opposite => {
                        b"TGAC"[usize::from(text[(source + length - 1 - k) as usize] >> 1 & 3)]
                    }
                });
            }
        }
        text
    }

    /// `check` sees the builder after each step.
    fn build(
        &self,
        storage: Storage,
        mut check: impl FnMut(&mut PartBuilder),
    ) -> Result<BoxedText<'_>> {
        let (context, reference) = (Context::default(), Box::new(&self.reference));
        let mut builder = PartBuilder::new(self.shape(), reference, storage, None, &context)?;
        for (run, source, length, strand) in &self.steps {
            builder.append(run)?;
            match strand {
                Same => builder.copy(*source, *length)?,
                Opposite => builder.copy_opposite(*source, *length)?,
            }
            check(&mut builder);
        }
        builder.check_counts()?;
        Ok(Box::new(builder.into_text()?))
    }

    /// Copies of all lengths from all distances, on both strands, some of which overlap themselves.
    fn random(seed: u64, count: usize, longest_log: usize) -> Self {
        let mut random = Random(seed);
        let reference = random.letters(b"ACGT", [0, 1, 700][seed as usize % 3]);
        let (mut steps, mut end) = (Vec::new(), reference.len());
        for _ in 0..count {
            let run = random.below(5) * random.below(30) + usize::from(end == 0);
            end += run;
            let [distance, length] = [20, longest_log].map(|logs| {
                let log = random.below(logs + 1);
                1 + random.below(1 << log)
            });
            let distance = distance.min(end);
            let strand = [Same, Opposite][random.below(2)];
            let length = if strand == Opposite {
                length.min(distance)
            } else {
                length
            };
            steps.push((
                random.letters(b"ACGT", run),
                (end - distance) as u64,
                length as u64,
                strand,
            ));
            end += length;
        }
        Self { reference, steps }
    }
}

fn read(text: &BoxedText, offset: u64, length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    text.read_at(offset, &mut bytes).unwrap();
    bytes
}

#[test]
fn every_storage_gives_every_stretch_while_it_grows_and_after() {
    for seed in 1..40 {
        let recipe = Recipe::random(seed, 20 * seed as usize, 2 + seed as usize % 16);
        let (expected, mut random) = (recipe.spell(), Random(seed));
        let content = &expected[recipe.reference.len()..];
        for storage in [recipe.in_pieces(), Storage::Flat { memory: 1 << 20 }] {
            let text = recipe.build(storage, |builder| {
                let start = random.below(builder.position() as usize);
                let mut bytes = vec![0; (builder.position() as usize - start).min(300)];
                builder.read_at(start as u64, &mut bytes).unwrap();
                assert_eq!(bytes, expected[start..][..bytes.len()], "{seed}");
            });
            assert!(read(&text.unwrap(), 0, content.len()) == content, "{seed}");
            // A new table has no rope yet, so short reads follow its pointers.
            let text = recipe.build(storage, |_| ()).unwrap();
            for _ in 0..50 {
                let start = random.below(content.len());
                let length = random.below(content.len() - start + 1).min(2000);
                assert!(read(&text, start as u64, length) == content[start..][..length]);
            }
        }
    }
}

#[test]
fn a_rope_spells_its_text_within_the_memory_that_it_states() {
    for seed in 1..20 {
        let recipe = Recipe::random(seed, 5000, seed as usize % 13);
        let own: Vec<u8> = recipe
            .steps
            .iter()
            .flat_map(|step| step.0.clone())
            .collect();
        let mut store = LiteralStore::Growing(Default::default());
        store.append(0, &own).unwrap();
        let literals = Literals {
            reference: &recipe.reference,
            own: &store,
        };
        let (mut rope, mut address) = (
            Rope::new(Rope::memory(recipe.shape())),
            recipe.reference.len() as u64,
        );
        rope.make_room().unwrap();
        rope.push_literals(0..address, literals).unwrap();
        for (run, source, length, strand) in &recipe.steps {
            assert!(rope.make_room().unwrap(), "{seed}");
            rope.push_literals(address..address + run.len() as u64, literals)
                .unwrap();
            address += run.len() as u64;
            rope.push_copy(*source, *length, *strand, literals).unwrap();
        }
        let mut bytes = vec![0; rope.len() as usize];
        rope.read(0, &mut bytes, literals).unwrap();
        assert!(bytes == recipe.spell(), "{seed}");
    }
}

/// Without the rope, each of these reads would take some 10^9 steps.
#[test]
fn the_last_of_a_hundred_thousand_revisions_is_read_in_the_stated_memory() {
    let mut random = Random(3);
    let mut revision = random.bytes(200_000);
    let size = revision.len() as u64;
    let (reference, mut steps) = (revision.clone(), Vec::new());
    for start in (0..100_000).map(|number| number * size) {
        let (at, byte) = (1 + random.below(size as usize - 2), random.bytes(1));
        revision[at] = byte[0];
        steps.push((vec![], start, at as u64, Same));
        steps.push((byte, start + at as u64 + 1, size - at as u64 - 1, Same));
    }
    let recipe = Recipe { reference, steps };
    let text = recipe.build(recipe.in_pieces(), |_| ()).unwrap();
    assert!(read(&text, text.size() - size, size as usize) == revision);
}

#[test]
fn a_fibonacci_word_of_terabytes_is_read_anywhere() {
    // Each word is the last one followed by the one before, which is also its start.
    let (mut steps, mut lengths) = (vec![(b"ab".to_vec(), 0, 1, Same)], [2, 3]);
    while lengths[1] < 1 << 42 {
        steps.push((vec![], 0, lengths[0], Same));
        lengths = [lengths[1], lengths[0] + lengths[1]];
    }
    // A letter is b where the Zeckendorf representation of its position ends in 1.
    let letter = |mut position: u64| {
        let mut pair = lengths;
        while pair[0] > 1 {
            position -= if position >= pair[0] { pair[0] } else { 0 };
            pair = [pair[1] - pair[0], pair[0]];
        }
        b'a' + position as u8
    };
    let recipe = Recipe {
        reference: vec![],
        steps,
    };
    let text = recipe.build(recipe.in_pieces(), |_| ()).unwrap();
    for start in [0, 1 << 33, text.size() - 100_000] {
        let expected: Vec<u8> = (start..start + 100_000).map(letter).collect();
        assert!(read(&text, start, 100_000) == expected);
    }
}

#[test]
fn a_pointer_to_what_is_not_there_is_refused() {
    for (source, length, strand) in [
        (3, 1, Same),
        (u64::MAX, 2, Same),
        (1, 3, Opposite),
        (u64::MAX, 2, Opposite),
        (0, 0, Same),
    ] {
        let recipe = Recipe {
            reference: b"A".into(),
            steps: vec![(b"CG".into(), source, length, strand)],
        };
        for storage in [recipe.in_pieces(), Storage::Flat { memory: 9 }] {
            let error = recipe.build(storage, |_| ()).err().unwrap();
            assert!(matches!(error.located(None), Error::Damaged(_)));
        }
    }
}
