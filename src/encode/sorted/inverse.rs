//! The inverse of the Burrows-Wheeler transform, in 4 bytes a byte beside the block.
//!
//! Each step leads from the row of a suffix to the row of the suffix one byte longer, which is a
//! cache miss. So the block is cut into lanes whose first rows are known, and a thread walks many of
//! them in turn while their misses overlap. A row's number and its byte do not fit into 32 bits
//! together. But the rows are sorted, so the byte follows from the number.

use crate::encode::contract::Advance;
use crate::encode::jobs;
use crate::sys::cpu::prefetch;
use crate::sys::{Pages, try_vec};
use crate::{Error, Result};

/// The lanes that one thread walks in turn.
const LANES_AT_ONCE: usize = 32;
/// A lane's bytes are collected in so many before they go to the block. Lanes lie a power of two
/// apart, so their places in the block would evict each other from the cache.
const STRETCH: usize = 1 << 10;
/// A shorter share of the column is not worth a thread.
const LEAST_SHARE: usize = 1 << 18;
/// The table from rows to bytes has at most 2 to this power of entries.
const GUIDE_LOG: u32 = 14;

const WRONG_ROW: Error = Error::Damaged("a lane of a sorted block does not lead to its start");

/// Turns the last column in `block` into the text. Each of `lane_rows` is from 1 to its length.
pub(super) fn invert(
    block: &mut [u8],
    lane_rows: &[u32],
    lane_len: usize,
    threads: usize,
    advance: Advance,
) -> Result<()> {
    let threads = threads.min(block.len().div_ceil(LEAST_SHARE));
    let rows = Rows::of(block, lane_rows[0] as usize, threads)?;
    let groups = (lane_rows.len().div_ceil(LANES_AT_ONCE)).next_multiple_of(threads);
    let group = lane_rows.len().div_ceil(groups);
    let groups = block.chunks_mut(group * lane_len).zip((0..).step_by(group));
    jobs::map(threads, groups, |(text, first)| {
        rows.walk(text, &lane_rows[first..], lane_len)?;
        advance(text.len() as u64)
    })
    .map(drop)
}

struct Rows {
    /// For each row, that of the suffix one byte longer. The whole block's row leads to an extra
    /// one at the end, which leads to itself. So a walk that goes too far never finds its start.
    longer: Pages<u32>,
    /// For each byte but the last, the first row that starts with a greater one.
    ends: [u32; 256],
    /// The first byte of every row whose number is a multiple of `1 << shift`.
    guide: Vec<u8>,
    shift: u32,
}

impl Rows {
    fn of(column: &[u8], whole: usize, threads: usize) -> Result<Self> {
        let mut longer = Pages::<u32>::zeroed(column.len() + 2)?;
        let beyond = column.len() + 1;
        (longer[whole], longer[beyond]) = (beyond as u32, beyond as u32);

        let share = column.len().div_ceil(2 * threads).max(LEAST_SHARE);
        let (before, after) = column.split_at(whole);
        let shares = || before.chunks(share).chain(after.chunks(share));
        let mut next_rows = jobs::map(threads, shares(), |bytes| Ok(counts(bytes)))?;
        let (mut ends, mut row) = ([u32::MAX; 256], 1);
        for byte in 0..256 {
            for counts in &mut next_rows {
                row += std::mem::replace(&mut counts[byte], row);
            }
            ends[byte] = if byte < 255 { row } else { u32::MAX };
        }
        let (before, after) = longer[..beyond].split_at_mut(whole);
        let targets = before.chunks_mut(share).chain(after[1..].chunks_mut(share));
        let work = shares().zip(targets).zip(next_rows);
        jobs::map(threads, work, |((bytes, longer), next_rows)| {
            number(bytes, longer, next_rows);
            Ok(())
        })?;

        let shift = (beyond.ilog2() + 1).saturating_sub(GUIDE_LOG);
        let (mut guide, mut byte) = (try_vec(0, (beyond >> shift) + 1)?, 0);
        for (index, entry) in guide.iter_mut().enumerate() {
            while (index as u32) << shift >= ends[usize::from(byte)] {
                byte += 1;
            }
            *entry = byte;
        }
        Ok(Self {
            longer,
            ends,
            guide,
            shift,
        })
    }

    /// Restores neighbouring lanes, each from its end. `lane_rows` starts with the first one's.
    fn walk(&self, text: &mut [u8], lane_rows: &[u32], lane_len: usize) -> Result<()> {
        let (longer, guide, shift) = (&self.longer[..], &self.guide[..], self.shift);
        let lanes = text.len().div_ceil(lane_len);
        let last_len = text.len() - (lanes - 1) * lane_len;
        // The block's last lane ends at the empty suffix.
        let mut rows: Vec<u32> = (1..=lanes)
            .map(|next| lane_rows.get(next).copied().unwrap_or(0))
            .collect();
        // A little longer than a stretch, so that these too fall into different sets of the cache.
        let mut stretches = try_vec([0; STRETCH + 64], lanes)?;
        let mut end = lane_len.min(text.len());
        while end > 0 {
            // The last lane may be shorter. It joins the others where it ends.
            let (walking, floor) = match end > last_len {
                true => (lanes - 1, last_len),
                false => (lanes, 0),
            };
            let len = STRETCH.min(end - floor);
            for step in (0..len).rev() {
                for (row, stretch) in rows[..walking].iter_mut().zip(&mut stretches) {
                    let next = longer[*row as usize];
                    prefetch(longer, next as usize);
                    let mut byte = guide[(next >> shift) as usize];
                    if next >= self.ends[usize::from(byte)] {
                        byte = self.first_byte(next);
                    }
                    (*row, stretch[step]) = (next, byte);
                }
            }
            end -= len;
            for (lane, stretch) in text.chunks_mut(lane_len).zip(&stretches[..walking]) {
                lane[end..end + len].copy_from_slice(&stretch[..len]);
            }
        }
        match rows == lane_rows[..lanes] {
            true => Ok(()),
            false => Err(WRONG_ROW),
        }
    }

    #[cold]
    fn first_byte(&self, row: u32) -> u8 {
        self.ends.partition_point(|&end| end <= row) as u8
    }
}

/// A sorted column is mostly runs, in which each count would wait for the one before. So eight
/// equal bytes are taken at once, here and in [`number`].
fn counts(bytes: &[u8]) -> [u32; 256] {
    let mut counts = [[0; 256]; 4];
    let (words, tail) = bytes.as_chunks::<8>();
    for word in words {
        if *word == [word[0]; 8] {
            counts[0][usize::from(word[0])] += 8;
        } else {
            for (index, &byte) in word.iter().enumerate() {
                counts[index % 4][usize::from(byte)] += 1;
            }
        }
    }
    for &byte in tail {
        counts[0][usize::from(byte)] += 1;
    }
    std::array::from_fn(|byte| counts.iter().map(|counts| counts[byte]).sum())
}

/// Gives each byte the next row that starts with it.
fn number(bytes: &[u8], rows: &mut [u32], mut next_rows: [u32; 256]) {
    let mut take = |byte: u8, count: u32| {
        let next = &mut next_rows[usize::from(byte)];
        std::mem::replace(next, *next + count)
    };
    let ((words, tail), (eights, last_rows)) = (bytes.as_chunks::<8>(), rows.as_chunks_mut::<8>());
    for (word, rows) in words.iter().zip(eights) {
        if *word == [word[0]; 8] {
            let first = take(word[0], 8);
            *rows = std::array::from_fn(|index| first + index as u32);
        } else {
            *rows = word.map(|byte| take(byte, 1));
        }
    }
    for (&byte, row) in tail.iter().zip(last_rows) {
        *row = take(byte, 1);
    }
}
