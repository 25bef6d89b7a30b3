//! Reads on demand, and the decoding in order that takes over their blocks.

use std::io::Write;

use super::{Sample, TIGHT};
use crate::encode::bases::Model;
use crate::encode::tests::support::{Coded, Random, on_threads};
use crate::encode::{BlockRoom, Decoder, Decoding, EncoderKind, OnDemand, PartCodec};
use crate::folded::TextBuilder;
use crate::restore::{PartBuilder, Storage};
use crate::text::Spool;
use crate::{Result, Text};

const FOR_FEW: BlockRoom = BlockRoom {
    most: u64::MAX,
    for_all: None,
};
const FOR_MANY: BlockRoom = BlockRoom {
    for_all: Some(u64::MAX),
    ..FOR_FEW
};

struct Reads<'a> {
    sample: &'a Sample,
    decoder: Decoder,
    code: Spool,
    blocks: OnDemand,
}

impl<'a> Reads<'a> {
    fn new(sample: &'a Sample, coded: &Coded, room: BlockRoom) -> Result<Self> {
        let ((decoder, code), blocks) = (coded.decoder()?, OnDemand::new(room));
        Ok(Self {
            sample,
            decoder,
            code,
            blocks,
        })
    }

    fn bytes(&mut self, start: usize, length: usize) -> Result<Option<Vec<u8>>> {
        let (reference, mut bytes) = (self.sample.split().0, vec![0; length]);
        let is_read = self.decoder.read_on_demand(
            (&self.code, &reference),
            &mut self.blocks,
            start as u64,
            &mut bytes,
            &on_threads(2),
        );
        Ok(is_read?.then_some(bytes))
    }

    /// Returns whether the read was served, which it must be with the right bytes.
    fn serves(&mut self, start: usize, length: usize) -> bool {
        let expected = &self.sample.split().1[start..][..length];
        let bytes = self.bytes(start, length).unwrap();
        assert!(bytes.as_ref().is_none_or(|it| it == expected), "{start}");
        bytes.is_some()
    }

    fn serves_any(&mut self, longest: usize, random: &mut Random) -> bool {
        let size = self.sample.split().1.len();
        let start = random.below(size);
        self.serves(start, random.below(longest.min(size - start) + 1))
    }

    /// From now on, no block can be decoded.
    fn lose_code(&mut self) {
        let zeros = vec![0; self.code.size() as usize];
        self.code = Spool::with_memory(u64::MAX);
        self.code.write_all(&zeros).unwrap();
    }

    fn assert_whole_comes_in_order(self) {
        let ((reference, content), context) = (self.sample.split(), &on_threads(2));
        let (shape, memory) = (self.decoder.shape, content.len() as u64);
        let storage = Storage::Flat { memory };
        let mut text =
            PartBuilder::new(shape, Box::new(reference), storage, None, context).unwrap();
        let decoding = Decoding {
            until: u64::MAX,
            spare_memory: 1 << 28,
            context,
        };
        let kept = self.blocks.into_kept();
        (self.decoder.decode(&self.code, kept, decoding, &mut text)).unwrap();
        let mut bytes = vec![0; content.len()];
        text.read_at(reference.len() as u64, &mut bytes).unwrap();
        assert!(bytes == content);
    }
}

/// Bases without near copies, coded as a genome's are. Skewed letters make a model worth its while.
fn bases(seed: u64, steps: usize, model: Model) -> (Sample, Coded) {
    let mut sample = Sample::of_letters(b"AAAAAACGT", seed, steps, 7);
    sample.pointers.retain(|pointer| !pointer.is_near);
    let coded = Coded::of(&sample.folded(), PartCodec::Bases(model), TIGHT, 2);
    (sample, coded)
}

#[test]
fn any_stretch_is_read_on_demand_unless_that_is_given_up() {
    let mut served = 0;
    for seed in 1..9 {
        let sample = Sample::new(seed, 600 * seed as usize, 6 + seed as usize % 3);
        let (coded, random) = (sample.coded(EncoderKind::Zstd, TIGHT, 1), &mut Random(seed));
        let start = || Reads::new(&sample, &coded, FOR_FEW).unwrap();
        let mut reads = start();
        for _ in 0..30 {
            match reads.serves_any(40_000 >> random.below(12), random) {
                true => served += 1,
                false => std::mem::replace(&mut reads, start()).assert_whole_comes_in_order(),
            }
        }
        reads.assert_whole_comes_in_order();
    }
    assert!(served > 120, "{served}");
}

#[test]
fn no_block_that_a_read_has_finished_is_decoded_again_and_no_other_is_trusted() {
    let sample = Sample::new(2, 3000, 8);
    let (coded, size) = (
        sample.coded(EncoderKind::Zstd, TIGHT, 1),
        sample.split().1.len(),
    );
    let mut reads = Reads::new(&sample, &coded, FOR_FEW).unwrap();
    let served = (0..size)
        .step_by(64)
        .take_while(|&at| reads.serves(at, 64.min(size - at)));
    assert_eq!(served.count(), size.div_ceil(64));
    let all = reads.blocks.memory();
    reads.lose_code();
    reads.assert_whole_comes_in_order();

    // The room runs out at every stage of a read.
    for most in (1..40).map(|step| step * step * all / 100) {
        let mut reads = Reads::new(&sample, &coded, BlockRoom { most, ..FOR_FEW }).unwrap();
        reads.serves(size - 3000, 3000);
        reads.assert_whole_comes_in_order();
    }
}

#[test]
fn a_stretch_of_literals_takes_only_its_own_block() {
    let sample = Sample {
        text: Random(1).letters(b"etaoin shr", 3_000_000),
        reference: 0,
        pointers: Vec::new(),
    };
    let coded = sample.coded(EncoderKind::Zstd, TIGHT, 1);
    let room = BlockRoom {
        most: 200_000,
        ..FOR_FEW
    };
    let reads = || Reads::new(&sample, &coded, room).unwrap();
    assert!(reads().serves(2_000_001, 10));
    assert!(!reads().serves(2_000_001, 300_000));
}

#[test]
fn blocks_of_bases_that_a_first_read_has_cut_short_serve_no_later_one_wrongly() {
    for (seed, model) in [
        (1, Model::Adaptive),
        (2, Model::Adaptive),
        (3, Model::Packed),
    ] {
        let ((sample, coded), random) = (bases(seed, 12_000, model), &mut Random(seed));
        for count in [1, 1, 2, 3, 20] {
            let mut reads = Reads::new(&sample, &coded, FOR_FEW).unwrap();
            assert!((0..count).all(|_| reads.serves_any(300, random)));
            reads.assert_whole_comes_in_order();
        }
    }
}

#[test]
fn only_the_first_read_stops_within_a_block() {
    let (sample, coded) = bases(2, 12_000, Model::Adaptive);
    let mut reads = Reads::new(&sample, &coded, FOR_FEW).unwrap();
    assert!(reads.serves(0, 1000));
    reads.lose_code();
    assert!(reads.serves(500, 500));
    assert!(reads.bytes(40_000, 1).is_err());

    let mut reads = Reads::new(&sample, &coded, FOR_FEW).unwrap();
    assert!(reads.serves(0, 1000) && reads.serves(40_000, 1000));
    reads.lose_code();
    assert!(reads.serves(100_000, 1000));
}

#[test]
fn many_scattered_reads_get_all_blocks_in_less_than_half_of_the_text_and_none_is_decoded_again() {
    let ((sample, coded), random) = (bases(1, 70_000, Model::Adaptive), &mut Random(1));
    let (size, mut reads) = (
        sample.split().1.len(),
        Reads::new(&sample, &coded, FOR_MANY).unwrap(),
    );
    // None of these lies in the last tenth.
    assert!((0..40).all(|_| reads.serves(random.below(size / 10 * 9), 100)));
    let all = reads.decoder.kept_memory(sample.reference as u64);
    assert_eq!(reads.blocks.memory(), all);
    assert!(all < size as u64 / 2, "{all} of {size}");
    reads.lose_code();
    assert!(reads.serves(size - 100, 100));
    reads.assert_whole_comes_in_order();
}

#[test]
fn many_reads_are_given_up_if_they_go_through_the_text_or_its_blocks_do_not_fit() {
    let (sample, coded) = bases(1, 70_000, Model::Packed);
    let (size, small) = (sample.split().1.len(), Some(1 << 20));
    for (for_all, length, is_served) in [
        (FOR_MANY.for_all, 100, true),
        (FOR_MANY.for_all, size / 300, false),
        (small, 100, false),
        (None, size / 300, true),
    ] {
        let mut reads = Reads::new(&sample, &coded, BlockRoom { for_all, ..FOR_FEW }).unwrap();
        let are_served = (0..30).all(|number| reads.serves(size / 30 * number, length));
        assert_eq!(are_served, is_served, "{for_all:?}, {length}");
    }
}

#[test]
fn damage_that_a_first_read_has_passed_over_is_found_by_a_read_of_all() {
    let ((sample, coded), random) = (bases(2, 600, Model::Adaptive), &mut Random(2));
    let (size, mut refused) = (sample.split().1.len(), 0);
    for _ in 0..300 {
        let mut damaged = coded.clone();
        // The steps come first.
        let within = damaged.body.len() >> random.below(12);
        let at = random.below(within);
        damaged.body[at] ^= 1 << random.below(8);
        let mut read = || {
            let mut reads = Reads::new(&sample, &damaged, FOR_FEW)?;
            reads.bytes(random.below(size - 100), 100)?;
            reads.bytes(0, size)
        };
        refused += usize::from(read().is_err());
    }
    assert!(refused > 280, "{refused}");
}
