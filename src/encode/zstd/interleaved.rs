//! The folded text of format versions 1 and 2: groups of steps, each with its literals after it.

use super::decompressor::decompressor_memory;
use crate::encode::body::{Body, ByteSource, copy_back};
use crate::encode::distances::Distances;
use crate::encode::varint::read_varint;
use crate::folded::TextBuilder;
use crate::{Error, Result};

const MAX_STEPS: u64 = 1 << 14;

pub(crate) fn stream_decoder_memory(window_log: u32) -> u64 {
    decompressor_memory(window_log) + 32 * MAX_STEPS
}

/// Brings `text` to the position `end` with all of `source`, but stops from `until` on.
pub(crate) fn read_interleaved(
    end: u64,
    until: u64,
    source: &mut Body,
    text: &mut dyn TextBuilder,
) -> Result<()> {
    let mut distance_codes = Distances::default();
    while text.position() < end {
        if text.position() >= until {
            return Ok(());
        }
        let count = read_varint(source)?;
        Error::expect_in(count, 1..=MAX_STEPS, "a block has too many steps, or none")?;
        let mut column =
            || -> Result<Vec<u64>> { (0..count).map(|_| read_varint(source)).collect() };
        let run_lengths = column()?;
        let copy_lengths = column()?;
        let distances: Vec<u64> = (copy_lengths.iter())
            .map(|&length| match length {
                0 => Ok(0),
                _ => Ok(distance_codes.follow(read_varint(source)?)),
            })
            .collect::<Result<_>>()?;
        for ((run_length, copy_length), distance) in
            run_lengths.into_iter().zip(copy_lengths).zip(distances)
        {
            if run_length == 0 && copy_length == 0 {
                return Err(Error::Damaged("a step is empty"));
            }
            source.pass_on(run_length, |bytes| text.append(bytes))?;
            if copy_length > 0 {
                copy_back(text, distance, copy_length)?;
            }
        }
    }
    source.expect_end()
}
