//! The Burrows-Wheeler transform, built block by block from the right, after Hon, Lam, Sadakane,
//! Sung and Yiu (Algorithmica, 2007) and Ferragina, Gagie and Manzini (Algorithmica, 2012).
//!
//! The text to the right of a block is its *tail*. A block's suffixes are sorted among themselves
//! ([`sort`]), ranked among the tail's by backward search ([`search`]), and inserted into the
//! tail's wavelet tree ([`merge`]). No array is longer than a block, a fortieth of the text.
//!
//! Sorting does not need the tail's transform, so one thread sorts a block while another merges
//! the block before, and whoever is free searches.

mod block;
mod merge;
mod search;
mod sort;
mod transform;

use std::sync::{Mutex, OnceLock};

use super::alphabet::BlockReader;
use super::samples::Samples;
use super::{Psi, Tuning};
use crate::succinct::wavelet::{SelectIndex, Wavelet};
use crate::succinct::{Directory, Index};
use crate::sys::{Pages, Workers, lock};
use crate::{Context, Phase, Result, SymbolWidth, Text};
use block::Block;
use merge::Merger;
use sort::Sorter;
pub(super) use transform::Bwt;

/// Far more than a text's frequent letters, so that few slots hold the leaves of two.
const HEAD_SLOTS: u64 = 1 << 11;

pub(super) fn build(
    text: &dyn Text,
    width: SymbolWidth,
    tuning: Tuning,
    context: &Context,
) -> Result<Psi> {
    let (reader, alphabet, counts) = BlockReader::survey(text, width, tuning.block_len, context)?;
    let merge_blocks = match (tuning.wide, alphabet.len() <= 256) {
        (false, true) => merge_blocks::<u32, u8>,
        (false, false) => merge_blocks::<u32, u32>,
        (true, true) => merge_blocks::<u64, u8>,
        (true, false) => merge_blocks::<u64, u32>,
    };
    let (mut bwt, samples) = merge_blocks(reader, counts, &tuning, context)?;
    let len = bwt.letters.len() as u64;
    let report = || context.report(Phase::Psi, len, len);
    bwt.letters = (bwt.letters).finish(tuning.section_bits, tuning.threads(context), report)?;
    let smaller = bwt.letters.smaller().iter().map(|&smaller| smaller as u64);
    let select = SelectIndex::new(&bwt.letters, tuning.wide)?;
    Ok(Psi {
        alphabet,
        heads: Directory::with_slots(smaller, HEAD_SLOTS)?,
        bwt,
        samples,
        select,
        tuning,
    })
}

/// `W` holds a rank, and `S` a letter.
fn merge_blocks<W: Index, S: Index>(
    reader: BlockReader,
    counts: Vec<usize>,
    tuning: &Tuning,
    context: &Context,
) -> Result<(Bwt, Samples)> {
    let text_len = reader.text_len();
    let capacity = tuning.block_len.min(text_len);
    let threads = tuning.threads(context);
    let mut bwt = Bwt {
        letters: Wavelet::with_room_for(&counts)?,
        first_leaf: 0,
    };
    let mut sorter = Sorter::new(counts.len(), capacity)?;
    drop(counts);
    let mut merger = Merger::<W, S>::new(text_len, capacity, tuning)?;
    let mut ranks = Pages::<W>::zeroed(capacity + 1)?;
    let (mut block, mut right) = (
        Block::<S>::new(text_len, capacity)?,
        Block::new(text_len, capacity)?,
    );

    for number in (0..reader.block_count()).rev() {
        context.report(Phase::Psi, bwt.letters.len() as u64, text_len as u64)?;
        let range = reader.range(number);
        (block.start, block.len) = (range.start, range.len());
        reader.read(number, &mut block.letters[..block.len])?;
        let (letters, suffixes) = (
            &block.letters[..block.len],
            &mut block.suffixes[..=block.len],
        );

        let sorting = Mutex::new(Some((&mut sorter, suffixes)));
        let merging = Mutex::new(Some((&mut merger, &mut bwt, &mut ranks[..])));
        let search = OnceLock::new();
        Workers::run(threads, |workers| {
            let job = lock(&sorting).take();
            if let Some((sorter, suffixes)) = job {
                sorter.sort(letters, &right, suffixes)?;
            }
            let mut merged = Ok(());
            // A thread that has sorted waits here until the merge is done.
            let search = search.get_or_init(|| {
                let (merger, bwt, ranks) = lock(&merging).take().expect("this runs once");
                merged = merger.merge(bwt, &right, ranks);
                search::Search::new(bwt, letters, ranks, tuning.lane_len)
            });
            merged?;
            while search.work() {
                workers.check()?;
                context.report(Phase::Psi, (text_len - range.end) as u64, text_len as u64)?;
            }
            Ok(())
        })?;
        drop(search);
        std::mem::swap(&mut block, &mut right);
    }
    drop((block, sorter));
    merger.merge(&mut bwt, &right, &mut ranks)?;
    drop((right, ranks));
    Ok((bwt, merger.into_samples(text_len)?))
}
