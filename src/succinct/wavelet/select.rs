//! Select on a finished wavelet tree: from a symbol's rank up to its position.
//!
//! Every 256th occurrence of each digit is sampled, at an eighth of a bit a digit. A query guesses
//! its line between two samples, and bisects where the guess is wrong.

use std::hint::select_unpredictable;

use super::{DIGITS, Line, NodeId, ROOT, Slot, Wavelet, with_planes};
use crate::succinct::{Pages, cpu};

const SAMPLE_RATE: usize = 256;

pub(crate) struct SelectIndex {
    /// For each node and digit, where its samples begin.
    firsts: Vec<[usize; DIGITS]>,
    /// Positions, shifted right to fit. Each digit's samples end with its last line's end.
    samples: Pages<u32>,
    shift: u32,
}

/// A query on its way up.
#[derive(Clone, Copy, Default)]
struct Ascent {
    slot: Slot,
    /// Which occurrence of the slot's digit is wanted.
    rank: usize,
    /// The lines that may hold it, and the one to try next.
    first_line: usize,
    last_line: usize,
    guess: usize,
}

impl SelectIndex {
    /// The longest sequence whose shifted samples still tell the lines apart.
    pub const MAX_LEN: u64 = (1 << 38) - 256;

    pub fn new(wavelet: &Wavelet) -> Self {
        let shift = (usize::BITS - (wavelet.len() + 256).leading_zeros()).saturating_sub(32);
        let room = wavelet
            .nodes
            .iter()
            .map(|node| node.len / SAMPLE_RATE + 2 * DIGITS)
            .sum();
        let mut index = Self {
            firsts: Vec::new(),
            samples: Pages::zeroed(room),
            shift,
        };
        index.firsts.reserve_exact(wavelet.nodes.len());
        let mut used = 0;
        for id in 0..wavelet.nodes.len() as NodeId {
            with_planes!(wavelet, P => index.sample::<P>(wavelet, id, &mut used));
        }
        index
    }

    #[inline(always)]
    fn sample<const P: usize>(&mut self, wavelet: &Wavelet, id: NodeId, used: &mut usize) {
        let node = wavelet.node::<P>(id);
        let (mut firsts, mut totals, mut wanted) = ([0; DIGITS], [0; DIGITS], [0; DIGITS]);
        for digit in 0..1 << P {
            totals[digit] = node.descend(digit, node.node.len) - node.edge(digit).offset;
            firsts[digit] = *used;
            *used += totals[digit].div_ceil(SAMPLE_RATE) + 1;
            self.samples[*used - 1] = (node.node.len >> self.shift) as u32;
        }
        for number in 0..node.node.len.div_ceil(Line::len(P)) {
            for digit in 0..1 << P {
                let rank = wanted[digit] - node.before_line(digit, number).min(wanted[digit]);
                if rank < Line::len(P) && wanted[digit] < totals[digit] {
                    let (count, offset) = node.line(number).count_and_select::<P>(digit, rank);
                    if rank < count {
                        self.samples[firsts[digit] + wanted[digit] / SAMPLE_RATE] =
                            ((number * Line::len(P) + offset) >> self.shift) as u32;
                        wanted[digit] += SAMPLE_RATE;
                    }
                }
            }
        }
        self.firsts.push(firsts);
    }

    #[inline(always)]
    fn sample_before(&self, ascent: &Ascent) -> usize {
        self.firsts[ascent.slot.node as usize][ascent.slot.digit as usize % DIGITS]
            + ascent.rank / SAMPLE_RATE
    }

    #[inline(always)]
    fn aim<const P: usize>(&self, ascent: &mut Ascent) {
        let sample = self.sample_before(ascent);
        let low = (self.samples[sample] as usize) << self.shift;
        let high = (self.samples[sample + 1] as usize) << self.shift;
        ascent.first_line = low / Line::len(P);
        ascent.last_line = high / Line::len(P);
        ascent.guess =
            (low + (high - low) * (ascent.rank % SAMPLE_RATE) / SAMPLE_RATE) / Line::len(P);
    }

    /// The position of the occurrence of `symbol` that has `rank` others before it.
    pub fn select(&self, wavelet: &Wavelet, symbol: u32, rank: usize) -> usize {
        let mut ascent = Ascent {
            slot: wavelet.last_slots[symbol as usize],
            rank,
            ..Ascent::default()
        };
        with_planes!(wavelet, P => loop {
            let at_root = ascent.slot.node == ROOT;
            self.aim::<P>(&mut ascent);
            // The misses of a lone query cannot overlap with another's, so fetch its second try too.
            let node = wavelet.node::<P>(ascent.slot.node);
            node.prefetch((ascent.guess + 1) * Line::len(P));
            node.prefetch(ascent.guess.saturating_sub(1) * Line::len(P));
            while !ascent.probe::<P>(wavelet) {}
            if at_root {
                break ascent.rank;
            }
        })
    }

    pub fn size_in_bits(&self) -> u64 {
        self.samples.size_in_bits() + 8 * size_of_val(&self.firsts[..]) as u64
    }
}

impl Ascent {
    /// Tries the guessed line. On a hit the query moves up a node, and else it guesses again.
    #[inline(always)]
    fn probe<const P: usize>(&mut self, wavelet: &Wavelet) -> bool {
        let (node, digit) = (wavelet.node::<P>(self.slot.node), self.slot.digit as usize);
        let before = node.before_line(digit, self.guess);
        let rank = self.rank.wrapping_sub(before);
        let (count, offset) = node.line(self.guess).count_and_select::<P>(digit, rank);
        let (hit, too_far) = (rank < count, self.rank < before);
        self.rank = select_unpredictable(hit, self.guess * Line::len(P) + offset, self.rank);
        self.slot = select_unpredictable(hit, node.node.parent, self.slot);
        self.first_line = select_unpredictable(too_far, self.first_line, self.guess + 1);
        self.last_line = select_unpredictable(too_far, self.guess.wrapping_sub(1), self.last_line);
        self.guess = (self.first_line + self.last_line) / 2;
        hit
    }
}

/// The numbers of some lanes.
struct LaneList {
    lanes: [u8; 256],
    len: usize,
}

impl LaneList {
    const EMPTY: Self = Self {
        lanes: [0; 256],
        len: 0,
    };

    #[inline(always)]
    fn push_if(&mut self, wanted: bool, lane: u8) {
        self.lanes[self.len % 256] = lane;
        self.len += usize::from(wanted);
    }
}

/// Runs up to 255 select queries side by side, each in a lane of its own and at its own pace.
pub(crate) struct Selector<'a> {
    wavelet: &'a Wavelet,
    index: &'a SelectIndex,
    ascents: [Ascent; 256],
    to_aim: LaneList,
    to_probe: LaneList,
    finished: LaneList,
}

impl<'a> Selector<'a> {
    pub fn new(wavelet: &'a Wavelet, index: &'a SelectIndex) -> Self {
        Self {
            wavelet,
            index,
            ascents: [Ascent::default(); 256],
            to_aim: LaneList::EMPTY,
            to_probe: LaneList::EMPTY,
            finished: LaneList::EMPTY,
        }
    }

    /// Starts a query in an idle lane.
    #[inline(always)]
    pub fn submit(&mut self, lane: u8, symbol: u32, rank: usize) {
        let ascent = &mut self.ascents[usize::from(lane)];
        (ascent.slot, ascent.rank) = (self.wavelet.last_slots[symbol as usize], rank);
        cpu::prefetch(&self.index.samples, self.index.sample_before(ascent));
        self.to_aim.push_if(true, lane);
    }

    /// Takes every query one cache miss further.
    pub fn advance(&mut self) {
        with_planes!(self.wavelet, P => {
            let (wavelet, index) = (self.wavelet, self.index);
            let aiming = std::mem::replace(&mut self.to_aim, LaneList::EMPTY);
            for number in 0..std::mem::take(&mut self.to_probe.len) {
                let lane = self.to_probe.lanes[number % 256];
                let ascent = &mut self.ascents[usize::from(lane)];
                let at_root = ascent.slot.node == ROOT;
                let hit = ascent.probe::<P>(wavelet);
                let line = wavelet.nodes[ascent.slot.node as usize].first_line + ascent.guess;
                let next_read = select_unpredictable(
                    hit,
                    index.samples.as_ptr().wrapping_add(index.sample_before(ascent)).cast::<u8>(),
                    wavelet.lines.as_ptr().wrapping_add(line).cast(),
                );
                cpu::prefetch_address(next_read);
                self.to_probe.push_if(!hit, lane);
                self.to_aim.push_if(hit & !at_root, lane);
                self.finished.push_if(hit & at_root, lane);
            }
            for &lane in &aiming.lanes[..aiming.len] {
                let ascent = &mut self.ascents[usize::from(lane)];
                index.aim::<P>(ascent);
                wavelet.node::<P>(ascent.slot.node).prefetch(ascent.guess * Line::len(P));
                self.to_probe.push_if(true, lane);
            }
        });
    }

    /// A lane whose query is done, and the position that it found.
    #[inline(always)]
    pub fn pop_finished(&mut self) -> Option<(u8, usize)> {
        self.finished.len = self.finished.len.checked_sub(1)?;
        let lane = self.finished.lanes[self.finished.len % 256];
        Some((lane, self.ascents[usize::from(lane)].rank))
    }
}
