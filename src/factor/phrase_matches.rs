//! The greedy parse of a text's phrases, without those that are new. It needs no tree.
//! Short matches for the new ones, if there are any, are put in between.

use super::targets::Targets;
use super::{Factor, FactorSink};
use crate::kernel::{Kernel, LongMatches, Match, MatchAt};
use crate::sys::Pipeline;
use crate::{Context, Phase, Result, Text};

/// The matches that one thread finds while the other passes on the last ones.
const BATCH: usize = 1 << 10;

pub(super) fn stream(
    kernel: &Kernel,
    matches: LongMatches,
    mut short: &[MatchAt],
    targets: Targets,
    context: &Context,
    sink: &mut FactorSink,
) -> Result<()> {
    let mut parser = Parser {
        kernel,
        matches,
        targets,
        position: 0,
    };
    // Where two matches overlap, the one that starts first keeps the bytes.
    let mut covered = 0u64;
    let mut emit = |(start, Match { length, source }): MatchAt| {
        let cut = covered.saturating_sub(start);
        if cut >= length {
            return Ok(());
        }
        covered = start + length;
        sink(Factor {
            start: start + cut,
            length: length - cut,
            reference: Some(source + cut),
            symbol: None,
        })
    };
    Pipeline::new()
        .with_spare_buffers()
        .in_turn_until(|_, batch: &mut Vec<MatchAt>| {
            while batch.len() < BATCH
                && let Some(found) = parser.next_match()?
            {
                batch.push(found);
            }
            context.report(Phase::Factors, parser.position, kernel.size())?;
            Ok(batch.len() < BATCH)
        })
        .in_turn(|_, batch| {
            batch.drain(..).try_for_each(|long| {
                while let Some(&first) = short.first().filter(|first| first.0 < long.0) {
                    emit(first)?;
                    short = &short[1..];
                }
                emit(long)
            })
        })
        .run(usize::MAX, context.threads().min(2), || {
            Ok(Vec::with_capacity(BATCH))
        })?;
    short.iter().copied().try_for_each(emit)
}

struct Parser<'a> {
    kernel: &'a Kernel<'a>,
    matches: LongMatches,
    targets: Targets<'a>,
    position: u64,
}

impl Parser<'_> {
    fn next_match(&mut self) -> Result<Option<MatchAt>> {
        while let Some(wanted) = self.targets.first_from(self.position)
            && let Some(start) = self.kernel.next_repeated_phrase(wanted)
        {
            self.position = start;
            if self.targets.first_from(start) != Some(start) {
                continue;
            }
            let found = self.matches.at(self.kernel, start)?;
            self.position = self
                .targets
                .end_of(start, found.map_or(1, |copy| copy.length));
            if let Some(copy) = found {
                return Ok(Some((start, copy)));
            }
        }
        self.position = self.kernel.size();
        Ok(None)
    }
}
