//! Packing a group again, from its text and its corrections.
//!
//! The work is linear in the two lengths whatever the corrections say: each token uses up text,
//! each block but the first writes bits, and there are no more spans than packed bytes.

use super::model::{Lead, Model, Place, SpanStart};
use crate::encode::model::coder::BitReader;
use crate::repack::deflate::Deflater;
use crate::repack::packer::Guesser;
use crate::sys::TryGrow;
use crate::{Error, Result};

const MISFIT: Error = Error::Damaged("the corrections of a repacked stream do not fit its lengths");

/// The group's `length` packed bytes. The first `history` bytes of `text` only serve as sources.
pub(in crate::repack) fn pack(
    code: &[u8],
    text: &[u8],
    history: usize,
    length: usize,
) -> Result<Vec<u8>> {
    decode(code, text, history, length).map_err(|error| match error {
        Error::Truncated => Error::Damaged("the corrections of a repacked stream end early"),
        error => error,
    })
}

fn decode(code: &[u8], text: &[u8], history: usize, length: usize) -> Result<Vec<u8>> {
    let (mut coder, mut model, mut guesser) =
        (BitReader::new(code)?, Model::new(), Guesser::new()?);
    let mut lead = Model::code_lead(&mut coder, Lead::default());
    let (skipped, mut out) = (lead.skipped as usize, Deflater::default());
    out.bytes.make_room(skipped + length + 8)?;
    let (mut rest, mut history) = (text, history);
    for _ in 0..length {
        let start = model.code_start(&mut coder, &SpanStart::default())?;
        if history > 0 && start.gap > 0 {
            return Err(MISFIT);
        }
        out.bytes.extend_from_slice(take(&mut rest, start.gap)?);
        out.bytes.extend(start.seam);
        let text = take(&mut rest, start.text_length.saturating_add(history as u64))?;
        let (mut position, mut ends_span) = (std::mem::take(&mut history), false);
        guesser.restart(start.packer, 0);
        out.put(lead.bits);
        while !ends_span {
            let place = Place {
                text,
                position,
                has_start: !std::mem::take(&mut lead).is_within_block,
                known: None,
            };
            let coded = model.code_block(&mut coder, &mut guesser, place, drop);
            coder.check()?;
            let block;
            (block, ends_span) = coded?;
            out.write(&block, &text[position..]);
            position += block.text_length();
            if out.bytes.len() > skipped + length {
                return Err(MISFIT);
            }
        }
        match model.is_padded.code(&mut coder, false) {
            true => out.pad(),
            false => out.drop_partial_byte(),
        }
        if model.ends_group.code(&mut coder, false) {
            let is_used_up = coder.into_rest()?.is_empty() && rest.is_empty();
            if !is_used_up || out.bytes.len() != skipped + length {
                break;
            }
            out.bytes.drain(..skipped);
            return Ok(out.bytes);
        }
    }
    Err(MISFIT)
}

fn take<'a>(text: &mut &'a [u8], count: u64) -> Result<&'a [u8]> {
    let count = usize::try_from(count).map_err(|_| MISFIT)?;
    text.split_off(..count).ok_or(MISFIT)
}
