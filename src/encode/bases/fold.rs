//! Turning exact matches into the pointers that pay.
//!
//! The matches are seeds. Each is extended over its neighbours, and the cheapest way through all
//! that this finds is kept. A long match is never read, nor a neighbour extended into it.

use std::ops::Range;

use super::extend::{Direction, Extender, Front};
use super::models::Model;
use super::parse::{BYTES_PER_SEGMENT, cheapest};
use super::strands::Segment;
use super::tandem::TandemFinder;
use crate::folded::Pointer;
use crate::sys::{Pipeline, TryGrow};
use crate::{Context, Phase, Result, Text};

/// The most that [`fold`] allocates beside the pointers that it returns.
pub(crate) const FOLDING_MEMORY: u64 = MOST_THREADS as u64
    * (Extender::MEMORY + BYTES_PER_SEGMENT * (MOST_SEGMENTS + 3 * BATCH) as u64)
    + TandemFinder::MEMORY;

const MOST_THREADS: usize = 2;

/// So many matches are folded together, and apart from all others.
const BATCH: usize = 1 << 10;

/// The most stretches between mismatches that a batch considers.
const MOST_SEGMENTS: usize = 1 << 15;

/// A seed is extended over this many others on either side. By then it has saved what it can.
const NEIGHBOURS: usize = 4;

/// Chooses pointers for `content`, given exact `matches` within it in the order of their starts.
///
/// A match that is carried on through mismatches becomes several pointers. There are no more than
/// `most_pointers` of them, or than matches if that is more.
pub(crate) fn fold(
    text: &dyn Text,
    content: Range<u64>,
    matches: &[Pointer],
    model: Model,
    most_pointers: u64,
    context: &Context,
) -> Result<Vec<Pointer>> {
    let mean_length = (content.end - content.start) / matches.len().max(1) as u64;
    let start_of = |batch: usize| match batch {
        0 => content.start as i64,
        _ => (matches.get(batch * BATCH)).map_or(content.end, |first| first.start) as i64,
    };
    let batch = |number: usize| {
        let its_matches = &matches[number * BATCH..matches.len().min((number + 1) * BATCH)];
        let range = start_of(number)..start_of(number + 1);
        // Few bases lie in matches that are far shorter than the mean, so few are read.
        Batch::new(
            its_matches,
            range,
            model,
            (mean_length / 3).clamp(256, 4096),
        )
    };
    let (count, threads) = (
        matches.len().div_ceil(BATCH).max(1),
        context.threads().min(MOST_THREADS),
    );
    let (mut pointers, mut tandems) = (Vec::new(), TandemFinder::new(text));
    Pipeline::<(Extender, Vec<Segment>)>::new()
        .in_parallel(|number, (extender, chosen), _| {
            *chosen = match model {
                Model::Packed => batch(number).exact(extender)?,
                _ => batch(number).through_mismatches(extender)?,
            };
            Ok(())
        })
        .in_turn(|number, (extender, chosen)| {
            let mut chosen = std::mem::take(chosen);
            let later_matches = matches.len().saturating_sub((number + 1) * BATCH);
            if (pointers.len() + chosen.len() + later_matches) as u64 > most_pointers {
                chosen = batch(number).exact(extender)?;
            }
            let mut free = start_of(number);
            for index in 0..=chosen.len() {
                let next = chosen.get(index).copied();
                let gap_end = next.map_or(start_of(number + 1), |next| next.start);
                let promised = chosen.len() - index + later_matches;
                tandems.search(free as u64..gap_end as u64, |repeat| {
                    match ((pointers.len() + promised) as u64) < most_pointers {
                        true => append(&mut pointers, repeat),
                        false => Ok(()),
                    }
                })?;
                if let Some(next) = next {
                    append(&mut pointers, next)?;
                    free = next.end;
                }
            }
            context.report(Phase::Encode, 0, content.end - content.start)
        })
        .run(count, threads, || Ok((Extender::new(text), Vec::new())))?;
    Ok(pointers)
}

/// Also joins what was only cut by the end of a block or a batch.
fn append(pointers: &mut Vec<Pointer>, segment: Segment) -> Result<()> {
    if let Some(pointer) = pointers.last_mut()
        && let last = Segment::from(*pointer)
        && (last.end, last.diagonal) == (segment.start, segment.diagonal)
        && let joined = (Segment {
            end: segment.end,
            ..last
        })
        && joined.is_valid()
    {
        *pointer = joined.into();
        return Ok(());
    }
    pointers.try_push(segment.into())
}

struct Batch {
    seeds: Vec<Segment>,
    /// The positions that its pointers may cover.
    range: Range<i64>,
    /// The length above which a seed stops its neighbours.
    long: i64,
}

impl Batch {
    fn new(matches: &[Pointer], range: Range<i64>, model: Model, long: u64) -> Self {
        let seeds = (matches
            .iter()
            .filter(|found| found.length >= model.shortest_match()))
        .map(|&found| Segment::from(found))
        .map(|seed| Segment {
            end: seed.end.min(range.end),
            ..seed
        })
        .filter(|seed| seed.length() > 0)
        .collect();
        Self {
            seeds,
            range,
            long: long as i64,
        }
    }

    /// At most one segment for each seed.
    fn exact(&self, extender: &mut Extender) -> Result<Vec<Segment>> {
        let extended =
            (0..self.seeds.len()).map(|index| Ok(between(self.fronts(index, 0, extender)?)));
        Ok(cheapest(extended.collect::<Result<_>>()?))
    }

    fn through_mismatches(&self, extender: &mut Extender) -> Result<Vec<Segment>> {
        let (mut extended, mut beyond) = (Vec::new(), Vec::new());
        beyond.make_room(MOST_SEGMENTS + BATCH)?;
        for index in 0..self.seeds.len() {
            let fronts = self.fronts(index, NEIGHBOURS, extender)?;
            extended.push(between(fronts));
            for front in fronts {
                extender.carry_on(front, &mut beyond, MOST_SEGMENTS)?;
            }
        }
        beyond.append(&mut extended);
        Ok(cheapest(beyond))
    }

    /// The left and right ends of a seed, extended up to a mismatch or over `neighbours` others.
    fn fronts(
        &self,
        index: usize,
        neighbours: usize,
        extender: &mut Extender,
    ) -> Result<[Front; 2]> {
        let Segment {
            end,
            start,
            diagonal,
        } = self.seeds[index];
        let stops = |&(passed, other): &(usize, &Segment)| {
            passed == neighbours || other.length() > self.long || other.diagonal == diagonal
        };
        let before = self.seeds[..index].iter().rev().enumerate().find(stops);
        let after = self.seeds[index + 1..].iter().enumerate().find(stops);
        let left = before.map_or(self.range.start, |(_, other)| other.end);
        let right = after.map_or(self.range.end, |(_, other)| other.start);
        let front = |edge, limit, direction| Front {
            diagonal,
            edge,
            limit,
            direction,
        };
        Ok([
            extender.extend(front(start, left, Direction::Left))?,
            extender.extend(front(end, right, Direction::Right))?,
        ])
    }
}

fn between([left, right]: [Front; 2]) -> Segment {
    Segment {
        end: right.edge,
        start: left.edge,
        diagonal: left.diagonal,
    }
}
