//! The matches of a part, from its route to the folder.

use std::ops::Range;

use crate::archive::plan::PartBudget;
use crate::context::Note;
use crate::encode::bases;
use crate::encode::near::{Explained, Explainer};
use crate::factor::{FirstStep, IncomingText, Likeness, Prepared, Room, Route, Search, Sparing};
use crate::filter::{StrandRange, Strands};
use crate::folded::{Pointer, Strand};
use crate::sys::TryGrow;
use crate::text::{ArcText, CachedText, Gathered, RangeMap, for_each_chunk};
use crate::{Context, Result, Text};

/// Takes the matches of a part, in the order of their starts. They do not overlap.
pub(super) trait MatchSink: Send {
    /// A shorter match need not be pushed. It never falls.
    fn shortest(&self) -> u64;

    fn push(&mut self, found: Pointer) -> Result<()>;
}

/// The matches of a part, which have yet to be found.
pub(super) struct Matches<'a> {
    /// The reference, and then the `content`.
    pub text: ArcText<'a>,
    pub content: Range<u64>,
    /// Whether no match can be extended to the right.
    pub are_maximal: bool,
    /// Of all that was scanned.
    pub prepared: Prepared<'a>,
    pub kernel_length: u64,
    pub search: Search,
    pub budget: PartBudget,
    /// Among the scanned bytes.
    pub targets: Vec<Range<u64>>,
    pub strands: Option<Strands>,
    /// The position of each scanned byte.
    pub positions: RangeMap,
}

impl<'a> Matches<'a> {
    /// [`Self::text`] for many short reads. Its memory is granted only until the part is folded.
    pub fn cached_text(&self) -> Result<CachedText<ArcText<'a>>> {
        CachedText::new(self.text.clone(), self.budget.cache)
    }

    pub fn stream(self, sink: &mut impl MatchSink, context: &Context) -> Result<()> {
        match (self.prepared.route, self.search.sparing) {
            (Route::PhrasesFirst, Some(sparing)) => {
                self.stream_in_two_steps(sparing, sink, context)
            }
            _ => self.stream_prepared(sink, context),
        }
    }

    /// Finds what the phrases explain, and gives the sources and the rest a route of their own.
    fn stream_in_two_steps(
        self,
        sparing: Sparing,
        sink: &mut impl MatchSink,
        context: &Context,
    ) -> Result<()> {
        let (text, content, budget) = (self.text.clone(), self.content.clone(), self.budget);
        let mut strands = self.strands.as_ref().map(|_| Strands::default());
        let (search, kernel, scanned_first) =
            (self.search, self.kernel_length, self.positions.len());
        let (positions, seeds) = match sparing {
            Sparing::Bases => self.first_step_for_bases(context)?,
            Sparing::Text(likeness) => self.first_step_for_text(likeness, context)?,
        };
        let (mut targets, mut scanned) = (Vec::new(), 0);
        for range in positions.ranges(0..positions.len()) {
            let start = scanned + content.start.saturating_sub(range.start);
            scanned += range.end - range.start;
            if start < scanned {
                targets.try_push(start..scanned)?;
            }
        }
        let mut merged = Merged {
            seeds: &seeds,
            sink,
        };
        if !targets.is_empty() {
            let rest = Box::new(Gathered::new(text.clone(), positions.clone()));
            let first = FirstStep {
                kernel,
                spared: scanned_first.saturating_sub(rest.size()),
                rest: rest.size(),
                sources: targets[0].start,
            };
            let memory = budget.matches.memory / Route::FIRST_STEP_SHARE;
            let search = search.for_second_step(first, memory);
            let mut incoming = IncomingText::new(search)?;
            for_each_chunk(&*rest, |offset, bytes| {
                context.report(search.first_phase(), offset, rest.size())?;
                match &mut strands {
                    Some(strands) => strands.push(bytes, |bytes| incoming.push(bytes, context)),
                    None => incoming.push(bytes, context),
                }
            })?;
            if let Some(strands) = &mut strands {
                targets = strands.finish(targets)?;
            }
            let room = Room {
                memory,
                allows_tree: incoming.costs(0).with_tree() <= memory,
            };
            let prepared = incoming.finish(Some(rest), &targets, room, context)?;
            context.note(Note::Route {
                part: "the rest",
                route: prepared.route.name(),
            });
            let (are_maximal, kernel_length) = (false, 0);
            Matches {
                text,
                content,
                are_maximal,
                prepared,
                kernel_length,
                search,
                budget,
                targets,
                strands,
                positions,
            }
            .stream_prepared(&mut merged, context)?;
        }
        merged.push_seeds_before(u64::MAX)
    }

    /// The positions that the second step has to scan, and the seeds for all others.
    fn first_step_for_text(
        self,
        likeness: Likeness,
        context: &Context,
    ) -> Result<(RangeMap, Vec<Pointer>)> {
        let (content, cached) = (self.content.clone(), self.cached_text()?);
        let mut explainer = Explainer::new(&cached, content.clone(), self.kernel_length, likeness)?;
        let mut positions = RangeMap::default();
        for range in self.positions.ranges(0..self.positions.len()) {
            positions.push(
                range.start,
                range.end.min(content.start).saturating_sub(range.start),
            )?;
        }
        (positions.ranges(0..positions.len())).try_for_each(|range| explainer.add_source(range))?;
        self.stream_prepared(&mut explainer, context)?;
        let (Explained { stretches, seeds }, mut free) = (explainer.finish()?, content.start);
        for stretch in stretches
            .into_iter()
            .chain(std::iter::once(content.end..content.end))
        {
            positions.push(free, stretch.start - free)?;
            free = stretch.end;
        }
        Ok((positions, seeds))
    }

    /// The same for bases, which have no reference here.
    fn first_step_for_bases(self, context: &Context) -> Result<(RangeMap, Vec<Pointer>)> {
        let (text, mut seeds) = (self.text.clone(), Vec::new());
        self.stream_prepared(&mut seeds, context)?;
        Ok((bases::left_for_tree(&*text, &seeds, context)?, seeds))
    }

    fn stream_prepared(self, sink: &mut impl MatchSink, context: &Context) -> Result<()> {
        let first_part = |range: Range<u64>| match &self.strands {
            Some(strands) => strands.first_part(range),
            None => StrandRange {
                bases: range,
                is_opposite: false,
            },
        };
        let (positions, mut sources) = (&self.positions, Vec::new());
        let mut position_of = positions.in_order();
        (self.prepared).factorize_ranges(
            (&self.targets, sink.shortest()),
            &self.search.options,
            context,
            &mut |factor| {
                let is_useful = factor.copied() >= sink.shortest();
                let Some(source) = factor.reference.filter(|_| is_useful) else {
                    return Ok(());
                };
                let target = first_part(factor.start..factor.start + 1).bases;
                let (mut start, mut rest) =
                    (position_of(target.start), source..source + factor.copied());
                // A source may run on from one stretch, block or strand into the next.
                while !rest.is_empty() {
                    let part = first_part(rest.clone());
                    rest.start += part.bases.end - part.bases.start;
                    sources.extend(positions.ranges(part.bases));
                    let mut strand = Strand::Same;
                    if part.is_opposite {
                        strand = Strand::Opposite;
                        sources.reverse();
                    }
                    for source in sources.drain(..) {
                        let length = source.end - source.start;
                        sink.push(Pointer {
                            is_near: false,
                            start,
                            length,
                            source: source.start,
                            strand,
                        })?;
                        start += length;
                    }
                }
                Ok(())
            },
        )
    }
}

impl MatchSink for Explainer<'_> {
    fn shortest(&self) -> u64 {
        1
    }

    fn push(&mut self, found: Pointer) -> Result<()> {
        self.push(found)
    }
}

impl MatchSink for Vec<Pointer> {
    fn shortest(&self) -> u64 {
        1
    }

    fn push(&mut self, found: Pointer) -> Result<()> {
        self.try_push(found)
    }
}

/// Puts `seeds` between the matches that it is given.
struct Merged<'a, S> {
    seeds: &'a [Pointer],
    sink: &'a mut S,
}

impl<S: MatchSink> Merged<'_, S> {
    fn push_seeds_before(&mut self, position: u64) -> Result<()> {
        while let [first, rest @ ..] = self.seeds
            && first.start < position
        {
            self.sink.push(*first)?;
            self.seeds = rest;
        }
        Ok(())
    }
}

impl<S: MatchSink> MatchSink for Merged<'_, S> {
    fn shortest(&self) -> u64 {
        self.sink.shortest()
    }

    fn push(&mut self, found: Pointer) -> Result<()> {
        self.push_seeds_before(found.start)?;
        self.sink.push(found)
    }
}
