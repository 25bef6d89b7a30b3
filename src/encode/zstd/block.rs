//! Zstandard as the codec of a block: a series of frames, each of which may refer to all before it.

use zstd::zstd_safe::{DCtx, MAGICNUMBER, find_frame_compressed_size};

use super::compressor::{Compressor, Input, Segment};
use super::decompressor::{INVALID, failure};
use super::search::{Search, WINDOW_LOGS};
use crate::encode::varint::{read_varint, write_varint};
use crate::sys::try_vec;
use crate::{Error, Result};

/// The block is its own window, so only the context is left.
pub(crate) const BLOCK_DECODER_MEMORY: u64 = 1 << 18;

/// Numbers seldom repeat, so a small window loses nothing.
const COLUMNS_WINDOW_LOG: u32 = 15;
/// A column this long repays code tables of its own.
const LONG_COLUMN: usize = 1 << 8;

/// Fills `bytes` with all of `code`.
pub(crate) fn decode_block(mut code: &[u8], bytes: &mut [u8]) -> Result<()> {
    let mut filled = 0;
    while !code.is_empty() {
        // Zstandard itself would pass over a skippable frame.
        if !code.starts_with(&MAGICNUMBER.to_le_bytes()) {
            return Err(INVALID);
        }
        let size = find_frame_compressed_size(code).map_err(|_| INVALID)?;
        let frame = code.split_off(..size).ok_or(INVALID)?;
        let (before, room) = bytes.split_at_mut(filled);
        let refused = Error::OutOfMemory {
            bytes: BLOCK_DECODER_MEMORY,
        };
        let mut context = DCtx::try_create().ok_or(refused)?;
        let length = (context.ref_prefix(before)).and_then(|_| context.decompress(room, frame));
        filled += Error::expect_in(
            length.map_err(|code| failure(code, 0))? as u64,
            1..=u64::MAX,
            "a segment is empty",
        )? as usize;
    }
    match filled == bytes.len() {
        true => Ok(()),
        false => Err(Error::Damaged(
            "a zstd block has another size than it declares",
        )),
    }
}

/// The length of the columns in a row, and then those as a block.
pub(crate) fn encode_columns(columns: &[Vec<u8>], level: u8) -> Result<Vec<u8>> {
    let (bytes, mut breaks, mut end) = (columns.concat(), Vec::new(), 0);
    for column in columns {
        end += column.len();
        breaks.extend((column.len() >= LONG_COLUMN).then_some(end));
    }
    let window_log =
        (bytes.len().max(1).ilog2() + 1).clamp(*WINDOW_LOGS.start(), COLUMNS_WINDOW_LOG);
    let (search, mut frame) = (Search::of_level(level).narrowed(window_log), Vec::new());
    let segment = Segment {
        bytes: &bytes,
        prefix: 0,
        breaks: &breaks,
    };
    Compressor::new(search, Input::InPlace)?.compress(search, segment, &mut frame, |_| Ok(()))?;
    let mut code = Vec::new();
    write_varint(&mut code, bytes.len() as u64)?;
    code.extend(frame);
    Ok(code)
}

pub(crate) fn decode_columns(mut code: &[u8], longest: u64) -> Result<Vec<u8>> {
    let length = Error::expect_in(
        read_varint(&mut code)?,
        1..=longest,
        "the columns of steps are too long",
    )?;
    let mut bytes = try_vec(0, length as usize)?;
    decode_block(code, &mut bytes).map(|()| bytes)
}
