//! Cutting the near copies of a text into blocks of corrections, and coding one.

use super::codecs::CorrectionCodec;
use super::index::MOST_BLOCKS;
use crate::encode::contract::{Advance, Effort};
use crate::encode::corrections::{self, CorrectionEncoder};
use crate::encode::near::GENERATION;
use crate::folded::{LONGEST_NEAR_COPY, Pointer};
use crate::sys::{TryGrow, try_vec};
use crate::{Result, Text};

/// The model learns where things have moved, and a longer block makes more of that.
const LONGEST: u64 = 1 << 25;
/// A decoder holds a block of corrections beside one of literals. It gets one part in so many.
const SHARE: u64 = 4;

/// The near copies that make one block.
#[derive(Clone, Copy)]
pub(super) struct NearCopies<'a> {
    /// Exact ones lie between them.
    pointers: &'a [Pointer],
    pub length: u64,
}

/// Whether the effort has room for the model of corrections. Without it, near copies gain nothing.
pub(crate) fn can_model_corrections(effort: Effort) -> bool {
    corrections::MEMORY + 4 * LONGEST_NEAR_COPY <= effort.memory / SHARE
}

/// The model, the bytes of a copy and its source, and a code that is as long as the block.
pub(super) fn memory(length: u64, effort: Effort) -> u64 {
    corrections::MEMORY * u64::from(can_model_corrections(effort)) + 3 * LONGEST_NEAR_COPY + length
}

/// The length from which a block is ended, in a part with `total` corrected bytes.
pub(super) fn longest(total: u64, effort: Effort) -> u64 {
    // Each generation may end with a shorter block.
    let shortest = LONGEST_NEAR_COPY.max(total.div_ceil(MOST_BLOCKS / 2));
    let lengths = (0..).map(|halvings| LONGEST >> halvings);
    let fits = |&length: &u64| memory(length.min(total), effort) <= effort.memory / SHARE;
    let found = lengths.take_while(|&length| length > shortest).find(fits);
    found.unwrap_or(shortest).min(total)
}

/// Blocks of about equal length, none of which lies in two generations.
pub(super) fn cut(
    mut pointers: &[Pointer],
    total: u64,
    effort: Effort,
) -> Result<Vec<NearCopies<'_>>> {
    let (mut blocks, mut done) = (Vec::new(), 0);
    while done < total {
        let left = total.min((done + 1).next_multiple_of(GENERATION)) - done;
        let wanted = left.div_ceil(left.div_ceil(longest(total, effort)));
        let (mut count, mut length) = (0, 0);
        while length < wanted {
            (length, count) = (length + pointers[count].corrected(), count + 1);
        }
        let (block, rest) = pointers.split_at(count);
        blocks.try_push(NearCopies {
            pointers: block,
            length,
        })?;
        (pointers, done) = (rest, done + length);
    }
    Ok(blocks)
}

impl NearCopies<'_> {
    fn iter(&self) -> impl Iterator<Item = &Pointer> {
        self.pointers.iter().filter(|pointer| pointer.is_near)
    }

    pub fn code(
        &self,
        text: &dyn Text,
        effort: Effort,
        advance: Advance,
    ) -> Result<(CorrectionCodec, Vec<u8>)> {
        if can_model_corrections(effort)
            && let Some(code) = self.modelled(text, advance)?
        {
            return Ok((CorrectionCodec::Modelled, code));
        }
        let mut code = try_vec(0, self.length as usize)?;
        let mut unfilled = &mut code[..];
        for copy in self.iter() {
            let bytes = unfilled.split_off_mut(..copy.length as usize);
            text.read_at(copy.start, bytes.expect("the copies have `length` bytes"))?;
        }
        Ok((CorrectionCodec::Stored, code))
    }

    /// None if the copies' own bytes are shorter.
    fn modelled(&self, text: &dyn Text, advance: Advance) -> Result<Option<Vec<u8>>> {
        let (mut encoder, mut bytes, mut unreported) = (CorrectionEncoder::new()?, Vec::new(), 0);
        for copy in self.iter() {
            bytes.resize(copy.known_source() + copy.length as usize, 0);
            let (source, target) = bytes.split_at_mut(copy.known_source());
            text.read_at(copy.source, source)?;
            text.read_at(copy.start, target)?;
            encoder.push(copy.start, copy.source, source, target);
            if encoder.code_length() >= self.length {
                return Ok(None);
            }
            unreported += copy.length;
            if unreported >= LONGEST_NEAR_COPY {
                advance(std::mem::take(&mut unreported))?;
            }
        }
        advance(unreported).map(|()| Some(encoder.finish()))
    }
}
