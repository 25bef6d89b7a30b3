//! The greedy parse of a text's phrases, without those that are new. It needs no tree.

use super::targets::Targets;
use super::{Factor, Sink};
use crate::kernel::{Kernel, LongMatches};
use crate::sys::Pipeline;
use crate::{Context, Phase, Result, Text};

/// The matches that one thread finds while the other passes on the last ones.
const BATCH: usize = 1 << 10;

pub(super) fn stream(
    kernel: &Kernel,
    matches: LongMatches,
    targets: Targets,
    context: &Context,
    sink: &mut Sink,
) -> Result<()> {
    let mut parser = Parser {
        kernel,
        matches,
        targets,
        position: 0,
    };
    Pipeline::new()
        .with_spare_buffers()
        .in_turn_until(|_, batch: &mut Vec<Factor>| {
            while batch.len() < BATCH
                && let Some(factor) = parser.next_match()?
            {
                batch.push(factor);
            }
            context.report(Phase::Factors, parser.position, kernel.size())?;
            Ok(batch.len() < BATCH)
        })
        .in_turn(|_, batch| batch.drain(..).try_for_each(&mut *sink))
        .run(usize::MAX, context.threads().min(2), || {
            Ok(Vec::with_capacity(BATCH))
        })
}

struct Parser<'a> {
    kernel: &'a Kernel<'a>,
    matches: LongMatches,
    targets: Targets<'a>,
    position: u64,
}

impl Parser<'_> {
    fn next_match(&mut self) -> Result<Option<Factor>> {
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
                return Ok(Some(Factor {
                    start,
                    length: copy.length,
                    reference: Some(copy.source),
                    symbol: None,
                }));
            }
        }
        self.position = self.kernel.size();
        Ok(None)
    }
}
