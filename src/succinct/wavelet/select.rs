//! Select on a finished wavelet tree: from a sorted position up to its element's own.
//!
//! Every 256th occurrence of each digit is sampled, at an eighth of a bit a digit. A query guesses
//! its line between two samples, and bisects where the guess is wrong.

use std::hint::select_unpredictable;

use super::line::Matches;
use super::{DIGITS, Line, Slot, View, Wavelet, with_planes};
use crate::Result;
use crate::sys::{Pages, cpu};

const SAMPLE_RATE: usize = 256;
/// A place that is shifted this far still tells its line.
const COARSE_SHIFT: u32 = 6;
/// The most queries that a [`Selector`] runs.
const LANES: usize = 128;

pub(crate) struct SelectIndex {
    /// For each digit, where its samples begin.
    firsts: [usize; DIGITS],
    /// Places, shifted right to fit. Each digit's samples end with the last place.
    samples: Pages<u32>,
    shift: u32,
}

/// A query on its way up.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Ascent {
    /// Which occurrence of the slot's digit is wanted.
    rank: usize,
    slot: Slot,
    /// The lines that may hold it, and the one to try next.
    first_line: u32,
    last_line: u32,
    guess: u32,
}

impl SelectIndex {
    /// `coarse` shifts the samples as far as the longest sequence needs.
    pub fn new(wavelet: &Wavelet, coarse: bool) -> Result<Self> {
        let places = wavelet.lines.len() * Line::len(wavelet.planes);
        let shift = if coarse || u32::try_from(places).is_err() {
            COARSE_SHIFT
        } else {
            0
        };
        let mut index = Self {
            firsts: [0; DIGITS],
            samples: Pages::zeroed(places / SAMPLE_RATE + 2 * DIGITS)?,
            shift,
        };
        // The last place is in no node.
        with_planes!(wavelet, P => index.sample::<P>(wavelet.view(), places - 1));
        Ok(index)
    }

    #[inline(always)]
    fn sample<const P: usize>(&mut self, view: View<P>, end: usize) {
        let mut used = 0;
        for (digit, first) in self.firsts.iter_mut().enumerate().take(1 << P) {
            *first = used;
            used += view.rank(digit, end).div_ceil(SAMPLE_RATE) + 1;
        }
        for number in 0..=end / Line::len(P) {
            let is_last = number == end / Line::len(P);
            for (digit, first) in self.firsts.iter().enumerate().take(1 << P) {
                // A line is too short to hold two samples of a digit.
                let before = view.before_line(digit, number);
                let (mut sample, rank) = (
                    before.div_ceil(SAMPLE_RATE),
                    before.wrapping_neg() % SAMPLE_RATE,
                );
                let (count, offset) = view.lines[number]
                    .matches::<P>(digit)
                    .count_and_select(rank);
                let place = number * Line::len(P) + offset;
                if rank < count && place < end {
                    self.samples[first + sample] = (place >> self.shift) as u32;
                    sample += 1;
                }
                if is_last {
                    self.samples[first + sample] = (end >> self.shift) as u32;
                }
            }
        }
    }

    #[inline(always)]
    fn sample_before(&self, ascent: &Ascent) -> usize {
        self.firsts[ascent.slot as usize % DIGITS] + ascent.rank / SAMPLE_RATE
    }

    #[inline(always)]
    fn aim<const P: usize>(&self, ascent: &mut Ascent) {
        let pair = &self.samples[self.sample_before(ascent)..][..2];
        let (low, high) = (
            (pair[0] as usize) << self.shift,
            (pair[1] as usize) << self.shift,
        );
        let guess = low + (high - low) * (ascent.rank % SAMPLE_RATE) / SAMPLE_RATE;
        ascent.first_line = (low / Line::len(P)) as u32;
        ascent.last_line = (high / Line::len(P)) as u32;
        ascent.guess = (guess / Line::len(P)) as u32;
    }

    /// The position of the occurrence of `symbol` that has this sorted position.
    pub fn select(&self, wavelet: &Wavelet, symbol: u32, sorted: usize) -> usize {
        let mut ascent = Ascent::new(wavelet, wavelet.cell_of(symbol, sorted), sorted);
        with_planes!(wavelet, P => loop {
            let view = wavelet.view::<P>();
            self.aim::<P>(&mut ascent);
            // The misses of a lone query cannot overlap with another's, so fetch its second try too.
            cpu::prefetch(view.lines, ascent.guess as usize + 1);
            cpu::prefetch(view.lines, ascent.guess.saturating_sub(1) as usize);
            loop {
                let (matches, rank) = ascent.read_guess(view);
                let (count, offset) = matches.count_and_select(rank);
                if rank < count {
                    ascent.rank = ascent.guess as usize * Line::len(P) + offset;
                    break;
                }
                ascent.guess_again(rank);
            }
            if ascent.is_at_root(wavelet) {
                break ascent.rank;
            }
            ascent.move_up(wavelet);
        })
    }

    pub fn size_in_bits(&self) -> u64 {
        self.samples.size_in_bits()
    }
}

impl Wavelet {
    fn cell_of(&self, symbol: u32, sorted: usize) -> usize {
        let first = self.cell(symbol, 0);
        first
            + self.cell_starts[first + 1..first + self.sections]
                .partition_point(|&start| start <= sorted)
    }
}

impl Ascent {
    #[inline(always)]
    fn new(wavelet: &Wavelet, cell: usize, sorted: usize) -> Self {
        let mut ascent = Self {
            rank: sorted,
            ..Self::default()
        };
        ascent.go_back_along(wavelet, wavelet.last_slots[cell]);
        ascent
    }

    #[inline(always)]
    fn is_at_root(&self, wavelet: &Wavelet) -> bool {
        (self.slot as usize) < DIGITS * wavelet.sections
    }

    /// The digit's places in the guessed line, and the wanted one's rank among them. That wraps
    /// below zero if the guess is too far.
    #[inline(always)]
    fn read_guess<const P: usize>(&self, view: View<P>) -> (Matches<P>, usize) {
        let (digit, number) = (self.slot as usize, self.guess as usize);
        (
            view.lines[number].matches(digit),
            self.rank.wrapping_sub(view.before_line(digit, number)),
        )
    }

    #[inline(always)]
    fn guess_again(&mut self, rank_in_line: usize) {
        let too_far = (rank_in_line as isize) < 0;
        self.first_line = select_unpredictable(too_far, self.first_line, self.guess + 1);
        self.last_line = select_unpredictable(too_far, self.guess.wrapping_sub(1), self.last_line);
        self.guess = self.first_line.midpoint(self.last_line);
    }

    /// Turns the place that was found, held in `rank`, into a query in the parent.
    #[inline(always)]
    fn move_up(&mut self, wavelet: &Wavelet) {
        self.go_back_along(wavelet, wavelet.nodes[self.slot as usize / DIGITS].parent);
    }

    #[inline(always)]
    fn go_back_along(&mut self, wavelet: &Wavelet, slot: Slot) {
        let edge = wavelet.edges.as_flattened()[slot as usize];
        (self.rank, self.slot) = (self.rank.wrapping_sub(edge.offset), slot);
    }
}

/// The numbers of some lanes. Hot loops keep the length in a local, since the compiler must assume
/// that storing a byte changes it.
#[derive(Clone, Copy)]
struct LaneList {
    lanes: [u8; LANES],
    len: usize,
}

impl LaneList {
    const EMPTY: Self = Self {
        lanes: [0; LANES],
        len: 0,
    };

    #[inline(always)]
    fn push(&mut self, lane: u8) {
        self.lanes[self.len % LANES] = lane;
        self.len += 1;
    }

    #[inline(always)]
    fn lanes(&self) -> &[u8] {
        &self.lanes[..self.len.min(LANES)]
    }
}

/// Runs up to 127 select queries side by side, each in a lane of its own and at its own pace.
pub(crate) struct Selector<'a> {
    wavelet: &'a Wavelet,
    index: &'a SelectIndex,
    ascents: [Ascent; LANES],
    to_aim: LaneList,
    to_probe: LaneList,
    finished: LaneList,
    /// What each probe of a round read.
    readings: [([u64; 3], usize); LANES],
}

impl<'a> Selector<'a> {
    pub fn new(wavelet: &'a Wavelet, index: &'a SelectIndex) -> Self {
        Self {
            wavelet,
            index,
            ascents: [Ascent::default(); LANES],
            to_aim: LaneList::EMPTY,
            to_probe: LaneList::EMPTY,
            finished: LaneList::EMPTY,
            readings: [([0; 3], 0); LANES],
        }
    }

    /// Starts [`SelectIndex::select`] in an idle lane. It is quicker if the answer lies in the section
    /// of the position `near`.
    #[inline(always)]
    pub fn submit(&mut self, lane: u8, symbol: u32, sorted: usize, near: usize) {
        let (wavelet, mut cell) = (self.wavelet, self.wavelet.cell(symbol, near));
        if wavelet.sections > 1
            && sorted.wrapping_sub(wavelet.cell_starts[cell]) >= wavelet.cell_len(cell)
        {
            cell = wavelet.cell_of(symbol, sorted);
        }
        let ascent = &mut self.ascents[usize::from(lane) % LANES];
        *ascent = Ascent::new(wavelet, cell, sorted);
        cpu::prefetch(&self.index.samples, self.index.sample_before(ascent));
        self.to_aim.push(lane);
    }

    /// Takes every query one cache miss further.
    pub fn advance(&mut self) {
        with_planes!(self.wavelet, P => self.advance_with::<P>());
    }

    /// Each step has a short loop of its own, so that the processor overlaps many lanes.
    #[inline(always)]
    fn advance_with<const P: usize>(&mut self) {
        let (wavelet, index, view) = (self.wavelet, self.index, self.wavelet.view::<P>());
        let (ascents, probing) = (&mut self.ascents, self.to_probe);
        for (reading, &lane) in self.readings.iter_mut().zip(probing.lanes()) {
            let (matches, rank) = ascents[usize::from(lane) % LANES].read_guess(view);
            *reading = (matches.0, rank);
        }

        self.to_probe = self.to_aim;
        for &lane in self.to_aim.lanes() {
            let ascent = &mut ascents[usize::from(lane) % LANES];
            index.aim::<P>(ascent);
            cpu::prefetch(view.lines, ascent.guess as usize);
        }

        let (mut missed, mut misses, mut hit, mut hits) = ([(0, 0); LANES], 0, [0; LANES], 0);
        for (&(matches, rank), &lane) in self.readings.iter().zip(probing.lanes()) {
            let (count, offset) = Matches::<P>(matches).count_and_select(rank);
            let ascent = &mut ascents[usize::from(lane) % LANES];
            let place = ascent.guess as usize * Line::len(P) + offset;
            ascent.rank = select_unpredictable(rank < count, place, ascent.rank);
            (missed[misses % LANES], hit[hits % LANES]) =
                ((lane, (rank >> (usize::BITS - 8)) as i8), lane);
            hits += usize::from(rank < count);
            misses += usize::from(rank >= count);
        }
        for &(lane, sign) in &missed[..misses] {
            let ascent = &mut ascents[usize::from(lane) % LANES];
            ascent.guess_again(sign as usize);
            cpu::prefetch(view.lines, ascent.guess as usize);
            self.to_probe.push(lane);
        }

        let (mut rising, mut finished) = (0, self.finished.len);
        for &lane in &hit[..hits] {
            let at_root = ascents[usize::from(lane) % LANES].is_at_root(wavelet);
            (
                self.to_aim.lanes[rising % LANES],
                self.finished.lanes[finished % LANES],
            ) = (lane, lane);
            rising += usize::from(!at_root);
            finished += usize::from(at_root);
        }
        (self.to_aim.len, self.finished.len) = (rising, finished);
        for &lane in self.to_aim.lanes() {
            let ascent = &mut ascents[usize::from(lane) % LANES];
            ascent.move_up(wavelet);
            cpu::prefetch(&index.samples, index.sample_before(ascent));
        }
    }

    /// A lane whose query is done, and the position that it found.
    #[inline(always)]
    pub fn pop_finished(&mut self) -> Option<(u8, usize)> {
        self.finished.len = self.finished.len.checked_sub(1)?;
        let lane = self.finished.lanes[self.finished.len % LANES];
        Some((lane, self.ascents[usize::from(lane) % LANES].rank))
    }
}
