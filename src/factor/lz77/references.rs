//! Pass (b): streams the factors, each with the leftmost occurrence of its copy.
//!
//! The leaves are visited in text order again, and a witness keeps the position of the first that
//! reaches it, in the paper's array W. Only a segment's first leaf can be such a one.
//!
//! In the trade-off variant W has room for ε of the witnesses. Each round walks from the start of
//! the text, streams the factors whose witnesses have room, and then goes on to choose the
//! witnesses of the next round.

use std::ops::Range;

use super::climbs::{Climbs, factor_at};
use super::witness_table;
use crate::cst::{Psi, StructureSize, Window};
use crate::factor::witness_tree::{Witness, WitnessTree};
use crate::factor::{FactorSink, Parse, Streamed};
use crate::succinct::{Bits, Index, PackedArray, RankSet, RankSetBuilder, SharedBits};
use crate::sys::cpu;
use crate::{Context, Phase, Result};

/// Below this, W is smaller than the bit vectors that choose its witnesses, and more rounds would
/// only cost time.
const LEAST_EPSILON: f64 = 1.0 / 64.0;

/// `spare_bits` is memory that pass (a) has left, and that may go into speed.
pub(in crate::factor) fn stream<W: Index>(
    psi: &Psi,
    parse: &Parse,
    epsilon: f64,
    spare_bits: u64,
    context: &Context,
    sink: &mut FactorSink,
) -> Result<Streamed> {
    let (witnesses, lengths) = (&parse.witnesses, &parse.lengths);
    if epsilon == 1.0 && witness_table::Size::of(witnesses, psi).bits() <= spare_bits {
        return witness_table::stream::<W>(psi, parse, context, sink);
    }
    let (text_len, ids) = (psi.text_len(), witnesses.count() + 1);
    let room = (epsilon.max(LEAST_EPSILON) * ids as f64).ceil() as usize;
    let (mut rounds, mut bits) = (0, 0);
    // The first of several rounds streams nothing, and only chooses.
    let mut share = match room >= ids {
        true => Share {
            starts: 0..text_len,
            chosen: None,
        },
        false => Share {
            starts: 0..0,
            chosen: Some(RankSetBuilder::new(ids)?.finish()),
        },
    };
    loop {
        let is_last = share.starts.end == text_len;
        let first_visits =
            PackedArray::zeroed(share.chosen.as_ref().map_or(ids, RankSet::len), text_len)?;
        bits = bits.max(first_visits.size_in_bits());
        rounds += u64::from(is_last || !share.starts.is_empty());
        let mut round = Round {
            witnesses,
            psi,
            sink,
            visited: Bits::zeroed(ids)?,
            first_visits,
            choice: Choice {
                chosen: Bits::zeroed(if is_last { 0 } else { ids })?,
                room,
                end: None,
            },
            share,
        };
        round.run::<W>(parse, context)?;
        drop((round.visited, round.first_visits));
        let Round {
            share: done,
            choice,
            ..
        } = round;
        if is_last {
            context.report(Phase::Factors, text_len as u64, text_len as u64)?;
            let bound = lengths.count() * StructureSize::lg(text_len + 1);
            let witness_array = StructureSize::new("witness_array", bits, bound, "z lg n");
            return Ok(Streamed {
                rounds,
                witness_array,
            });
        }
        let mut chosen = RankSetBuilder::new(ids)?;
        choice
            .chosen
            .into_ones()
            .try_for_each(|id| chosen.push(id))?;
        share = Share {
            starts: done.starts.end..choice.end.unwrap_or(text_len),
            chosen: Some(chosen.finish()),
        };
    }
}

/// What a round streams.
struct Share {
    /// The factors that start at these positions.
    starts: Range<usize>,
    /// Their witnesses, or none where all witnesses have room.
    chosen: Option<RankSet>,
}

impl Share {
    /// A witness's place in W.
    #[inline(always)]
    fn place(&self, witness: Witness) -> Option<usize> {
        match &self.chosen {
            None => Some(witness.id),
            Some(chosen) => chosen.rank_of(witness.id),
        }
    }
}

/// The witnesses of the next round, so far.
struct Choice {
    chosen: Bits,
    room: usize,
    /// The start of the first factor that did not fit.
    end: Option<usize>,
}

struct Round<'a, 'b> {
    witnesses: &'a WitnessTree,
    psi: &'a Psi,
    sink: &'a mut FactorSink<'b>,
    share: Share,
    visited: Bits,
    /// W: the position of the first leaf below each witness.
    first_visits: PackedArray,
    choice: Choice,
}

impl Round<'_, '_> {
    fn run<W: Index>(&mut self, parse: &Parse, context: &Context) -> Result<()> {
        let (psi, witnesses, starts) = (self.psi, self.witnesses, self.share.starts.clone());
        let seen = SharedBits::zeroed(witnesses.segment_starts.len())?;
        Climbs::pass::<W>(psi, parse, &seen)
            .in_parallel(|climbs, _| {
                cpu::tuned!(witnesses.for_each_lowest(
                    &climbs.segments,
                    #[inline(always)]
                    |_, witness| climbs.lowest.push(witness),
                ))
            })
            .in_turn_until(|climbs, window| {
                cpu::tuned!(self.climb_all(climbs, &seen, window))?;
                let done = window.positions.end.clamp(starts.start, starts.end);
                context.report(Phase::Factors, done as u64, psi.text_len() as u64)?;
                Ok(self.choice.end.is_some())
            })
            .run(context, || Ok(Climbs::with_room_for(psi.window_len())))
    }

    #[inline(always)]
    fn climb_all<W: Index>(
        &mut self,
        climbs: &Climbs,
        seen: &SharedBits,
        window: &Window<W>,
    ) -> Result<()> {
        const AHEAD: usize = 16;

        let mut factors = climbs.factors.iter().peekable();
        for (index, &lowest) in climbs.lowest.iter().enumerate() {
            if let Some(ahead) = climbs.lowest.get(index + AHEAD) {
                self.first_visits.prefetch(ahead.id);
                self.witnesses.prefetch(*ahead);
                self.visited.prefetch(ahead.id);
                seen.prefetch(climbs.segments[index + AHEAD]);
            }
            let offset = climbs.offsets[index] as usize;
            let position = window.positions.start + offset;
            seen.insert(climbs.segments[index]);
            let witness = self.climb(lowest, position);
            let Some(&(_, entry)) = factors.next_if(|factor| factor.0 == offset) else {
                continue;
            };
            if self.share.starts.contains(&position) {
                let place = self.share.place(witness);
                let reference = place.map(|place| self.first_visits.get(place));
                (self.sink)(factor_at(self.psi, window, (offset, entry), reference))?;
            } else if position >= self.share.starts.end && entry.copied > 0 {
                self.choice.choose(witness, position);
            }
        }
        Ok(())
    }

    /// Visits the witnesses from `witness` up, and returns the first that was visited before.
    #[inline(always)]
    fn climb(&mut self, mut witness: Witness, position: usize) -> Witness {
        while witness.id != 0 && self.visited.insert(witness.id) {
            if let Some(place) = self.share.place(witness) {
                self.first_visits.set(place, position);
            }
            witness = self.witnesses.parent(witness);
        }
        witness
    }
}

impl Choice {
    fn choose(&mut self, witness: Witness, position: usize) {
        if self.end.is_some() || self.chosen.get(witness.id) {
            return;
        }
        if self.room == 0 {
            self.end = Some(position);
        } else {
            self.chosen.insert(witness.id);
            self.room -= 1;
        }
    }
}
