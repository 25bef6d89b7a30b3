//! A text with near copies against the same text as `-e zstd` folds it.
//!
//! Near copies are chosen by estimates, which can be wrong: for entries from a small dictionary,
//! say, or where a few bytes are the whole archive. So where it is cheap, the other way is tried too.

use super::rival::Rival;
use crate::encode::contract::Effort;
use crate::encode::zstd::{ZstdCoder, window_log_within};
use crate::encode::{EncoderKind, TextCodec};
use crate::folded::{FoldedText, RunReader};
use crate::sys::try_vec;
use crate::text::Spool;
use crate::{Context, Phase, Result, Text};

/// With more literals than this, the exact folding is not tried.
pub(crate) const MOST_EXACT_LITERALS: u64 = 1 << 24;
/// For both codes, or one and those literals. The trial takes a small share of what the effort has.
const MEMORY: u64 = 3 * MOST_EXACT_LITERALS;
const SHARE: u64 = 8;

/// Whether a text is also folded without near copies, for [`smaller_folding`].
pub(crate) fn tries_two_foldings(kind: EncoderKind, effort: Effort) -> bool {
    let has_near_copies = kind.time_price(effort.level).is_some();
    kind == EncoderKind::Auto && has_near_copies && has_room(effort)
}

fn has_room(effort: Effort) -> bool {
    MEMORY <= effort.memory / SHARE
}

/// The folding whose code is smaller, with that code if it had to be made to tell.
pub(crate) fn smaller_folding<'a>(
    near: FoldedText<'a>,
    exact: FoldedText<'a>,
    effort: Effort,
    context: &Context,
) -> Result<(FoldedText<'a>, Option<Spool>)> {
    let literals = exact.shape().literals;
    // The pointers may have taken the room that the trial was planned with.
    if literals > MOST_EXACT_LITERALS || near.pointers == exact.pointers || !has_room(effort) {
        return Ok((near, None));
    }
    let effort = Effort {
        memory: effort.memory - MEMORY,
        ..effort
    };
    let code_of = |kind, folded| {
        let mut code = Spool::with_memory(MEMORY / 2);
        TextCodec::fitted(kind, folded, effort)
            .encode(folded, effort, context, &mut code)
            .map(|()| code)
    };
    let code = code_of(EncoderKind::Auto, &near)?;
    let is_unbeatable = || {
        let mut bytes = try_vec(0, literals as usize)?;
        RunReader::new(exact.text).gather(exact.runs(), &mut bytes)?;
        let zstd = ZstdCoder::new(window_log_within(literals, effort), effort.level);
        let poll = &|_| context.report(Phase::Encode, literals, literals);
        Ok::<_, crate::Error>(match Rival::of(&bytes, zstd, true, poll)? {
            Rival::Coded(rival) => code.size() <= rival.size(),
            rival => rival.surely_loses(code.size() as usize, code.size() as usize),
        })
    };
    if literals > 0 && is_unbeatable()? {
        return Ok((near, Some(code)));
    }
    Ok(match code_of(EncoderKind::Zstd, &exact)? {
        other if other.size() < code.size() => (exact, Some(other)),
        _ => (near, Some(code)),
    })
}
