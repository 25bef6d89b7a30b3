//! The Burrows-Wheeler transform, from libsais's suffix array.
//!
//! libsais can make the transform itself, but only over the block or into a second array. Here the
//! block stays as it is, for other threads to read, and the last column takes the array's place.

use std::io;

use libsais::{LibsaisError, SuffixArrayConstruction};

use crate::encode::jobs;
use crate::sys::Pages;
use crate::sys::cpu::prefetch;
use crate::{Error, Result};

/// How many suffixes ahead their bytes are fetched.
const LOOKAHEAD: usize = 48;

/// A block after the transform.
pub(crate) struct Sorted {
    /// The last column lies at the end of these words, and the pages before it are given back.
    words: Pages<i32>,
    /// The row of every suffix that starts at a multiple of the lanes' length.
    pub(super) lane_rows: Vec<u32>,
}

impl Sorted {
    /// `block` is not empty, and `lane_len` is a power of two.
    pub(super) fn of(block: &[u8], lane_len: usize, threads: usize) -> Result<Self> {
        let mut words = Pages::<i32>::zeroed(block.len())?;
        let sorting = SuffixArrayConstruction::for_text(block).in_borrowed_buffer(&mut words);
        (sorting.single_threaded().run()).map_err(|error| match error {
            // libsais does not tell how much it asked for. It is at most an integer a suffix.
            LibsaisError::OutOfMemory => Error::OutOfMemory {
                bytes: 4 * block.len() as u64,
            },
            other => io::Error::other(format!("libsais could not sort a block: {other:?}")).into(),
        })?;

        let share = block.len().div_ceil(threads).max(1 << 20);
        let shares = words.chunks_mut(share).zip((0..).step_by(share));
        let mut lanes = jobs::map(threads, shares, |(suffixes, first)| {
            Ok(replace_by_bytes_before(
                suffixes,
                first + 1,
                block,
                lane_len,
            ))
        })?
        .concat();
        lanes.sort_unstable();
        let lane_rows: Vec<u32> = lanes.into_iter().map(|(_, row)| row).collect();

        // The empty suffix comes first, and the whole block has no byte before it.
        let whole = lane_rows[0] as usize - 1;
        words.copy_within(..whole, 1);
        words[0] = i32::from(block[block.len() - 1]);
        pack_at_end(&mut words);
        words.release_before(block.len() / 4 * 3);
        Ok(Self { words, lane_rows })
    }

    pub(super) fn last_column(&self) -> &[u8] {
        let len = self.words.len();
        // SAFETY: the words are `4 * len` initialized bytes, and bytes need no alignment.
        let bytes = unsafe { std::slice::from_raw_parts(self.words.as_ptr().cast(), 4 * len) };
        &bytes[3 * len..]
    }
}

/// Returns the start and the row of each suffix that starts a lane.
fn replace_by_bytes_before(
    suffixes: &mut [i32],
    first_row: usize,
    block: &[u8],
    lane_len: usize,
) -> Vec<(usize, u32)> {
    let mut lanes = Vec::new();
    for index in 0..suffixes.len() {
        if let Some(&later) = suffixes.get(index + LOOKAHEAD) {
            prefetch(block, (later as usize).wrapping_sub(1));
        }
        let start = suffixes[index] as usize;
        if start & (lane_len - 1) == 0 {
            lanes.push((start, (first_row + index) as u32));
        }
        suffixes[index] = i32::from(block[start.saturating_sub(1)]);
    }
    lanes
}

/// Moves the low byte of each word into the last quarter of their memory.
fn pack_at_end(words: &mut [i32]) {
    let len = words.len();
    for packed in 0..len.div_ceil(4) {
        let end = len - 4 * packed;
        let byte = |back: usize| words[end.saturating_sub(back)] as u8;
        words[len - 1 - packed] = i32::from_ne_bytes([byte(4), byte(3), byte(2), byte(1)]);
    }
}
