//! `sorted`: the block-sorting codec for literals. `docs/format-sorted.md` specifies it.
//!
//! The Burrows-Wheeler transform puts together the bytes that come before like contexts, and
//! [`model`] codes the runs that this makes. Both directions take linear time, and 4 bytes a byte
//! beside the block and its code. All but the suffix sorting is shared among threads.

mod forward;
mod inverse;
mod model;
mod pieces;
mod range;
#[cfg(test)]
mod second_decoder;
#[cfg(test)]
mod tests;

use std::ops::Range;

use crate::encode::contract::Advance;
use crate::encode::jobs;
use crate::sys::TryGrow;
use crate::{Error, Result};
pub(crate) use forward::Sorted;
use model::Weights;

/// The longest block.
const MAX_LEN: usize = 1 << 26;

const MOST_LANES: usize = 256;
const SHORTEST_LANE: usize = 1 << 16;
const MOST_PIECES: usize = 64;

/// What a thread takes beside its model: its lanes' stretches, or its share of libsais's buckets.
const THREAD_MEMORY: u64 = Weights::MEMORY + (192 << 10);

/// What encoding allocates. Its code is made once most of that has been given back.
pub(crate) fn encoder_memory(len: usize, threads: usize) -> u64 {
    // Only whole huge pages are given back, so the code of a short block may come on top.
    decoder_memory(len, threads) + (2 * len as u64).min(4 << 20)
}

/// What [`decode`] allocates.
pub(crate) fn decoder_memory(len: usize, threads: usize) -> u64 {
    let busy = threads.min(len.div_ceil(1 << 18)).clamp(1, MOST_PIECES);
    // The array of rows may be rounded up to a huge page.
    (4 * len + len.min(1 << 19)) as u64 + busy as u64 * THREAD_MEMORY
}

fn lane_len(block_len: usize) -> usize {
    (block_len.div_ceil(MOST_LANES).next_power_of_two()).max(SHORTEST_LANE)
}

/// The first half of encoding, for a block of 1 to [`MAX_LEN`] bytes. It mostly keeps one thread busy,
/// and its result takes a byte a byte.
pub(crate) fn sort(block: &[u8], threads: usize) -> Result<Sorted> {
    assert!((1..=MAX_LEN).contains(&block.len()));
    Sorted::of(block, lane_len(block.len()), threads)
}

impl Sorted {
    /// The code, which does not depend on `threads`. With fewer pieces it is a little smaller, and
    /// fewer threads can share its decoding.
    pub fn encode(self, most_pieces: usize, threads: usize, advance: Advance) -> Result<Vec<u8>> {
        let cuts = pieces::cut(self.last_column(), most_pieces.min(MOST_PIECES));
        self.encode_pieces(cuts, threads, advance)
    }

    fn encode_pieces(
        self,
        cuts: Vec<Range<usize>>,
        threads: usize,
        advance: Advance,
    ) -> Result<Vec<u8>> {
        let column = self.last_column();
        let codes = jobs::map(threads, cuts.clone(), |piece| {
            pieces::encode(&column[piece], advance)
        })?;
        let mut whole: Vec<u8> = self
            .lane_rows
            .iter()
            .flat_map(|row| row.to_le_bytes())
            .collect();
        drop(self);
        whole.push(cuts.len() as u8 - 1);
        for (piece, code) in cuts.iter().zip(&codes[..codes.len() - 1]) {
            whole.extend((piece.len() as u32).to_le_bytes());
            whole.extend((code.len() as u32).to_le_bytes());
        }
        whole.make_room(codes.iter().map(Vec::len).sum())?;
        codes.into_iter().for_each(|code| whole.extend(code));
        Ok(whole)
    }
}

/// Restores a block of the length of `block`. `advance` is told of each of its bytes once.
pub(crate) fn decode(
    mut code: &[u8],
    block: &mut [u8],
    threads: usize,
    advance: Advance,
) -> Result<()> {
    if !(1..=MAX_LEN).contains(&block.len()) {
        return Err(Error::Damaged("a sorted block has an impossible length"));
    }
    let lane_len = lane_len(block.len());
    let lane_rows = (0..block.len().div_ceil(lane_len))
        .map(|_| match u32::from_le_bytes(take(&mut code)?) {
            row if (1..=block.len()).contains(&(row as usize)) => Ok(row),
            _ => Err(Error::Damaged("a lane starts outside its sorted block")),
        })
        .collect::<Result<Vec<u32>>>()?;
    // The walk reports the bytes. Until then the caller only gets its chance to cancel.
    jobs::map(threads, read_pieces(code, block)?, |(code, piece)| {
        pieces::decode(code, piece, &|_| advance(0))
    })?;
    inverse::invert(block, &lane_rows, lane_len, threads, advance)
}

/// Pairs the code of each piece with its part of the column.
fn read_pieces<'a, 'b>(
    mut code: &'a [u8],
    mut column: &'b mut [u8],
) -> Result<Vec<(&'a [u8], &'b mut [u8])>> {
    const WRONG_PIECES: Error = Error::Damaged("the pieces of a sorted block do not fit it");
    let [listed] = take(&mut code)?;
    if usize::from(listed) >= MOST_PIECES {
        return Err(WRONG_PIECES);
    }
    let mut number = || take(&mut code).map(|bytes| u32::from_le_bytes(bytes) as usize);
    let sizes = (0..listed).map(|_| Ok((number()?, number()?)));
    let mut pieces = Vec::new();
    for (len, code_len) in sizes.collect::<Result<Vec<_>>>()? {
        let code = code.split_off(..code_len).ok_or(WRONG_PIECES)?;
        pieces.push((code, column.split_off_mut(..len).ok_or(WRONG_PIECES)?));
    }
    pieces.push((code, column));
    match pieces.iter().any(|(_, piece)| piece.is_empty()) {
        true => Err(WRONG_PIECES),
        false => Ok(pieces),
    }
}

fn take<const N: usize>(code: &mut &[u8]) -> Result<[u8; N]> {
    let (bytes, rest) = (code.split_first_chunk())
        .ok_or(Error::Damaged("the header of a sorted block ends early"))?;
    *code = rest;
    Ok(*bytes)
}
