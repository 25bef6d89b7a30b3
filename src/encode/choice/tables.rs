//! Near copies within a table, against the table as literals.
//!
//! Each row of a table is a near copy of the one before, and the prices of folding know nothing of
//! the transforms that may do far better. So a stretch that copies only from itself is tried both ways.

use std::num::NonZeroUsize;
use std::ops::Range;

use crate::encode::contract::Effort;
use crate::encode::near::GENERATION;
use crate::encode::{EncoderKind, TextCodec};
use crate::folded::{FoldedText, Pointer, Shape};
use crate::{Context, Phase, Result, Text};

const SHORTEST_TABLE: u64 = 1 << 14;
/// A table that is a smaller share of the new bytes would not get a transform of its own.
const LEAST_SHARE: u64 = 16;
/// A table has no longer run of literals, and its copies reach no further before its first one.
const LONGEST_GAP: u64 = 1 << 10;
const SAMPLE: u64 = 1 << 17;
/// An exact copy of this length pays either way.
const LONG_COPY: u64 = 1 << 12;

/// Drops the `pointers` into `text` that lie in tables which are smaller without them.
pub(crate) fn unfold_tables(
    text: &dyn Text,
    content: Range<u64>,
    pointers: &mut Vec<Pointer>,
    effort: Effort,
    context: &Context,
) -> Result<()> {
    let whole = FoldedText {
        text,
        content,
        pointers,
    }
    .shape();
    let shortest = SHORTEST_TABLE.max(whole.new_bytes() / LEAST_SHARE);
    // Fewer corrected bytes would move the borders between generations.
    if whole.corrected >= GENERATION {
        return Ok(());
    }
    let mut rest = &mut pointers[..];
    while let Some(&first) = rest.first() {
        let goes_on = |pair: &&[Pointer]| {
            pair[1].start - pair[0].end() <= LONGEST_GAP
                && pair[1].source + LONGEST_GAP >= first.start
        };
        let count = match first.start - first.source <= LONGEST_GAP {
            true => 1 + rest.windows(2).take_while(goes_on).count(),
            false => 1,
        };
        let table = rest.split_off_mut(..count).expect("it has that many");
        let Shape {
            length, corrected, ..
        } = Shape::of_steps(first.start, table);
        if corrected >= shortest.max(length / 2) {
            context.report(Phase::Encode, 0, text.size())?;
            if is_smaller_as_literals(text, table, effort)? {
                let dropped = table
                    .iter_mut()
                    .filter(|it| it.is_near || it.length < LONG_COPY);
                dropped.for_each(|pointer| pointer.length = 0);
            }
        }
    }
    pointers.retain(|pointer| pointer.length > 0);
    Ok(())
}

fn is_smaller_as_literals(text: &dyn Text, table: &[Pointer], effort: Effort) -> Result<bool> {
    let start = table[0].start;
    let sample = &table[..table.partition_point(|it| it.end() <= start + SAMPLE)];
    let Some(last) = sample.last() else {
        return Ok(false);
    };
    let unwatched = Context::default().with_threads(NonZeroUsize::MIN);
    let size_with = |pointers| {
        let (content, mut code) = (start..last.end(), Vec::new());
        let folded = FoldedText {
            text,
            content,
            pointers,
        };
        let codec = TextCodec::fitted(EncoderKind::Auto, &folded, effort);
        codec
            .encode(&folded, effort, &unwatched, &mut code)
            .map(|()| code.len())
    };
    Ok(size_with(&[])? < size_with(sample)?)
}
