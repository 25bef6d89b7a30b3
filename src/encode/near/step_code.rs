//! The arithmetic code of a block of steps. `docs/format-corrections.md` specifies it.
//!
//! Most of a step's bits are in its distance. After an edit that is a recent one, or close to one.

use std::ops::Range;

use super::price::digits;
use crate::encode::body::ByteSource;
use crate::encode::model::coder::{BitCoder, BitReader, BitWriter};
use crate::encode::model::counter::{BitTree, Counter, Numbers};
use crate::folded::{Pointer, Strand};
use crate::sys::TryGrow;
use crate::{Error, Result};

/// How many different distances are remembered.
const RECENT: usize = 64;
/// What either side allocates at most, beside the code and the pointers.
pub(crate) const MEMORY: u64 = 3 << 17;

#[derive(Clone, Copy, Default)]
struct Step {
    run: u64,
    length: u64,
    distance: u64,
    is_near: bool,
}

/// How a step's distance is stored.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Way {
    /// It is the last one.
    Same,
    New,
    /// As a change to a recent one.
    Changed,
    /// It is another recent one.
    Recent,
    /// The source goes on where the last one ended, so the step's literals were inserted.
    Resumed,
}

const WAYS: [Way; 5] = [Way::Same, Way::New, Way::Changed, Way::Recent, Way::Resumed];
/// By the last step's way, whether it was near, and its length.
const STATES: usize = WAYS.len() * 2 * 4;

struct Model {
    recent: [u64; RECENT],
    /// The last step's way, and whether it was near.
    last: (Way, bool),
    last_length: u64,
    has_run: [Counter; STATES],
    runs: Vec<Numbers>,
    ways: Vec<[Counter; 4]>,
    ranks: Vec<BitTree>,
    is_less: [Counter; 8],
    changes: Vec<Numbers>,
    distances: Vec<Numbers>,
    is_near: Vec<Counter>,
    lengths: Vec<Numbers>,
}

impl Model {
    fn new() -> Self {
        Self {
            recent: [0; RECENT],
            last: (Way::Same, false),
            last_length: 0,
            has_run: [Counter::default(); _],
            runs: vec![Numbers::new(3); 4],
            ways: vec![[Counter::default(); _]; STATES * 4],
            ranks: vec![BitTree::new(RECENT.ilog2()); 8],
            is_less: [Counter::default(); _],
            changes: vec![Numbers::new(6); 4],
            distances: vec![Numbers::new(7); 2],
            is_near: vec![Counter::default(); STATES * 10],
            lengths: vec![Numbers::new(4); 20],
        }
    }

    /// The cheapest way for `step`, with the rank of the recent distance that it needs.
    fn choose(&self, step: &Step) -> (Way, usize) {
        match self
            .recent
            .iter()
            .position(|&recent| recent == step.distance)
        {
            Some(0) => return (Way::Same, 0),
            _ if self.recent[0].checked_add(step.run) == Some(step.distance) => {
                return (Way::Resumed, 0);
            }
            Some(rank) => return (Way::Recent, rank),
            None => {}
        }
        let cost = |rank: usize| {
            digits(self.recent[rank].abs_diff(step.distance)) + digits(rank as u64) * 3 / 2
        };
        let rank = (0..RECENT).min_by_key(|&rank| cost(rank)).unwrap_or(0);
        match cost(rank) + 5 < digits(step.distance) {
            true => (Way::Changed, rank),
            false => (Way::New, 0),
        }
    }

    /// Codes `step` in the `chosen` way. The decoder passes anything for both.
    fn code(&mut self, coder: &mut impl BitCoder, step: &Step, chosen: (Way, usize)) -> Step {
        let (last_way, was_near) = self.last;
        let size = [16, 48, 256]
            .iter()
            .filter(|&&limit| self.last_length >= limit)
            .count();
        let state = (last_way as usize * 2 + usize::from(was_near)) * 4 + size;
        let run = match self.has_run[state].code(coder, step.run > 0) {
            true => self.runs[size].code(coder, step.run),
            false => 0,
        };
        let run_size = [1, 8, 64].iter().filter(|&&limit| run >= limit).count();
        let counters = &mut self.ways[state * 4 + run_size];
        let index = (0..4).find(|&index| counters[index].code(coder, WAYS[index] == chosen.0));
        let way = WAYS[index.unwrap_or(4)];
        let mut rank = 0;
        if matches!(way, Way::Recent | Way::Changed) {
            let tree = usize::from(way == Way::Changed) * 4
                + usize::from(last_way == Way::New) * 2
                + usize::from(size >= 2);
            rank = self.ranks[tree].code(coder, chosen.1 as u64) as usize;
        }
        let base = self.recent[rank];
        let distance = match way {
            Way::Same | Way::Recent => base,
            Way::Resumed => base.wrapping_add(run),
            Way::Changed => {
                let is_less = self.is_less[usize::from(rank > 0) * 4 + run_size]
                    .code(coder, step.distance < base);
                let change = self.changes[usize::from(rank > 0) * 2 + usize::from(run > 0)]
                    .code(coder, step.distance.abs_diff(base));
                if is_less {
                    base.wrapping_sub(change)
                } else {
                    base.wrapping_add(change)
                }
            }
            Way::New => self.distances[usize::from(size >= 2)].code(coder, step.distance),
        };
        let leaving = if matches!(way, Way::Same | Way::Recent) {
            rank
        } else {
            RECENT - 1
        };
        self.recent.copy_within(..leaving, 1);
        self.recent[0] = distance;
        let is_near = self.is_near[(state * 5 + way as usize) * 2 + usize::from(run > 0)]
            .code(coder, step.is_near);
        let length = self.lengths
            [(way as usize * 2 + usize::from(is_near)) * 2 + usize::from(size >= 2)]
        .code(coder, step.length);
        (self.last, self.last_length) = ((way, is_near), length);
        Step {
            run,
            length,
            distance,
            is_near,
        }
    }
}

/// The first of `pointers` has the literals from `position` on before it. All are on one strand.
pub(crate) fn encode(mut position: u64, pointers: &[Pointer]) -> Vec<u8> {
    let (mut model, mut writer) = (Model::new(), BitWriter::new());
    for pointer in pointers {
        let Pointer {
            start,
            length,
            source,
            is_near,
            ..
        } = *pointer;
        let step = Step {
            run: start - position,
            length,
            distance: start - source,
            is_near,
        };
        model.code(&mut writer, &step, model.choose(&step));
        position = pointer.end();
    }
    writer.into_bytes()
}

/// The `count` steps that make `span`. Their sources are for the caller to check.
pub(crate) fn decode(code: &[u8], span: Range<u64>, count: u64) -> Result<Vec<Pointer>> {
    const OUTSIDE: &str = "a step reaches outside its block";
    let (mut model, mut reader) = (Model::new(), BitReader::new(code)?);
    let (mut pointers, mut position) = (Vec::new(), span.start);
    pointers.make_room(count as usize)?;
    for _ in 0..count {
        let step = model.code(&mut reader, &Step::default(), (Way::Same, 0));
        reader.check()?;
        let start = position + Error::expect_in(step.run, 0..=span.end - position, OUTSIDE)?;
        let length = Error::expect_in(step.length, 0..=span.end - start, OUTSIDE)?;
        pointers.push(Pointer {
            start,
            length,
            source: start.wrapping_sub(step.distance),
            strand: Strand::Same,
            is_near: step.is_near,
        });
        position = start + length;
    }
    reader.into_rest()?.expect_end().map(|()| pointers)
}
