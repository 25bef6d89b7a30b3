//! A Huffman-shaped wavelet tree of arity 8, or a single node of arity 4 for up to four symbols.
//!
//! A digit takes 4 bits with its share of the counts (2⅔ at arity 4), and a rank query takes one
//! cache line for each digit of the symbol's code: fewer than two for typical text. Queries come in
//! batches, so that their cache misses overlap.
//!
//! Once it is finished, the sequence may be cut into [`sections`], each with a tree of its own. The
//! occurrences of one symbol in one section are a *cell*. Cells are numbered symbol by symbol.
//!
//! All nodes lie in one array of lines, the roots first, and a *place* counts digits from its start.
//! Ranks are given as *sorted positions*: where an element lands when the sequence is stably sorted.

mod burst;
mod insert;
mod line;
mod recode;
mod sections;
mod select;
mod shape;
#[cfg(test)]
mod tests;

pub(crate) use burst::Readings;
pub(crate) use insert::Insertions;
pub(crate) use line::{DIGITS, Group};
pub(crate) use select::{SelectIndex, Selector};

use std::hint::select_unpredictable;

use crate::sys::Pages;
use crate::sys::cpu::{self, BURST};
use line::Line;

/// The most queries in a batch.
pub(crate) const BATCH: usize = 256;
/// This many superblocks stay in the cache by themselves.
const CACHED_SUPERBLOCKS: usize = 4096;
/// Lines in a superblock, which a `u16` can count through.
const SUPERBLOCK: usize = 256;
/// Bits that a digit takes in a symbol's code, at either arity.
const CODE_STEP: usize = 3;

/// The number of a node. The roots have those of their sections.
pub(crate) type NodeId = u32;
/// Stands for whichever root holds a place.
pub(crate) const ROOT: NodeId = 0;

/// Where a digit leads: to a node, or to a symbol.
#[derive(Clone, Copy, Default)]
pub(crate) struct Edge {
    /// What turns the digit's rank into a place in the child, or into a sorted position. It may wrap.
    offset: usize,
    /// [`ROOT`] on the way to a symbol, since that is where the next query starts.
    pub child: NodeId,
    pub symbol: u32,
}

/// An edge, as `DIGITS` times its node plus its digit.
type Slot = u32;

#[derive(Clone, Default)]
struct Node {
    /// The place of its first digit. Until the tree is finished, that starts a line.
    start: usize,
    len: usize,
    parent: Slot,
}

pub(crate) struct Wavelet {
    /// Bits in a digit.
    planes: usize,
    len: usize,
    sections: usize,
    section_bits: u32,
    nodes: Vec<Node>,
    edges: Vec<[Edge; DIGITS]>,
    lines: Pages<Line>,
    /// The occurrences of each digit before each superblock. Until the tree is finished they count
    /// from the node's start, and nodes that are shorter than a superblock share ones that stay zero.
    superblocks: Pages<[u64; DIGITS]>,
    /// For each cell, its symbol's digits from the root down, the first one lowest.
    codes: Vec<u64>,
    last_slots: Vec<Slot>,
    /// For each cell of a finished tree, and one past the last, its first sorted position.
    cell_starts: Vec<usize>,
    /// For each symbol, and one past the last, the number of smaller elements.
    smaller: Vec<usize>,
}

/// Evaluates `$body` through [`cpu::tuned`], with `$planes` as the tree's bits in a digit.
macro_rules! with_planes {
    ($wavelet:expr, $planes:ident => $body:expr) => {
        if $wavelet.planes() == 2 {
            const $planes: usize = 2;
            $crate::sys::cpu::tuned!($body)
        } else {
            const $planes: usize = 3;
            $crate::sys::cpu::tuned!($body)
        }
    };
}
pub(crate) use with_planes;

/// The tree's arrays, for those who walk it themselves.
#[derive(Clone, Copy)]
pub(crate) struct View<'a, const P: usize> {
    edges: &'a [[Edge; DIGITS]],
    lines: &'a [Line],
    superblocks: &'a [[u64; DIGITS]],
    section_bits: u32,
}

impl<'a, const P: usize> View<'a, P> {
    /// The occurrences of `digit` before line `number`.
    #[inline(always)]
    fn before_line(self, digit: usize, number: usize) -> usize {
        let line = &self.lines[number];
        // SAFETY: there is such a line, and `allocate` gives every line a superblock.
        let superblock = unsafe { self.superblocks.get_unchecked(number / SUPERBLOCK) };
        usize::from(line.before[digit % DIGITS]) + superblock[digit % DIGITS] as usize
    }

    #[inline(always)]
    fn group(self, number: usize) -> Group<P> {
        self.lines[number / Line::groups(P)].group(number % Line::groups(P))
    }

    #[inline(always)]
    pub fn edge(self, node: NodeId, place: usize, digit: usize) -> Edge {
        let id = match P {
            2 => 0,
            _ => select_unpredictable(node == ROOT, place >> self.section_bits, node as usize),
        };
        self.edges[id][digit % DIGITS]
    }

    /// Where `place` goes along the edge of `digit`: to a place in the child, or to a sorted position.
    #[inline(always)]
    pub fn follow(self, edge: Edge, digit: usize, place: usize) -> usize {
        edge.offset.wrapping_add(self.rank(digit, place))
    }

    /// [`Self::follow`] for a digit whose rank in its superblock has been read.
    #[inline(always)]
    pub fn follow_read(self, edge: Edge, digit: usize, place: usize, rank: usize) -> usize {
        let superblock = &self.superblocks[place / Line::len(P) / SUPERBLOCK];
        edge.offset
            .wrapping_add(superblock[digit % DIGITS] as usize + rank)
    }

    /// Whether two places of the roots have the same root.
    #[inline(always)]
    pub fn share_section(self, one: usize, other: usize) -> bool {
        P == 2 || (one ^ other) >> self.section_bits == 0
    }

    #[inline(always)]
    pub fn digit(self, place: usize) -> usize {
        self.lines[place / Line::len(P)]
            .group::<P>(place % Line::len(P) / 64)
            .digit(place)
    }

    /// The occurrences of `digit` before `place`.
    #[inline(always)]
    fn rank(self, digit: usize, place: usize) -> usize {
        let (number, offset) = (place / Line::len(P), place % Line::len(P));
        self.before_line(digit, number) + self.lines[number].matches::<P>(digit).rank(offset)
    }

    /// The `len` digits from `place` on, for `len` from 1 to 64. The rest is unspecified.
    #[inline(always)]
    pub fn digits_at(self, place: usize, len: usize) -> Group<P> {
        let (mut low, high) = (self.group(place / 64), self.group((place + len - 1) / 64));
        for plane in 0..P {
            // Two shifts, since one by 64 would not clear the word.
            low.0[plane] = low.0[plane] >> (place % 64) | (high.0[plane] << 1) << (!place % 64);
        }
        low
    }

    #[inline(always)]
    pub fn prefetch(self, place: usize) {
        cpu::prefetch(self.lines, place / Line::len(P));
        if self.superblocks.len() > CACHED_SUPERBLOCKS {
            cpu::prefetch(self.superblocks, place / Line::len(P) / SUPERBLOCK);
        }
    }
}

impl Wavelet {
    pub fn planes(&self) -> usize {
        self.planes
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// For each symbol, and one past the last, the number of smaller elements.
    #[inline(always)]
    pub fn smaller(&self) -> &[usize] {
        &self.smaller
    }

    #[inline(always)]
    pub fn view<const P: usize>(&self) -> View<'_, P> {
        View {
            edges: &self.edges,
            lines: &self.lines,
            superblocks: &self.superblocks,
            section_bits: self.section_bits,
        }
    }

    /// Replaces each position by the sorted position of its element, and tells the elements.
    ///
    /// The results are prefetched as positions, since the next batch usually asks for them.
    pub fn access_rank_all(&self, positions: &mut [usize], symbols: &mut [u32]) {
        let symbols = &mut symbols[..positions.len()];
        with_planes!(self, P => descend_all::<P>(
            self.view(),
            positions,
            #[inline(always)]
            |view, _, place, _| view.digit(place),
            #[inline(always)]
            |query, edge| symbols[query] = edge.symbol,
        ));
    }

    /// Replaces each position by the sorted position that its symbol would get if inserted there.
    pub fn rank_all(&self, symbols: &[u32], positions: &mut [usize]) {
        if self.sections == 1 {
            return self.rank_cells(symbols, positions);
        }
        let mut cells = [0; BATCH];
        for (cell, (&symbol, &position)) in cells.iter_mut().zip(symbols.iter().zip(&*positions)) {
            *cell = self.cell(symbol, position) as u32;
        }
        self.rank_cells(&cells, positions);
        // A symbol that a section lacks has no code there, and has gone astray.
        for (position, &cell) in positions.iter_mut().zip(&cells) {
            let starts = &self.cell_starts[cell as usize..];
            *position = starts[0].max(*position).min(starts[1]);
        }
    }

    fn rank_cells(&self, cells: &[u32], positions: &mut [usize]) {
        let (cells, codes) = (&cells[..positions.len()], &self.codes[..]);
        with_planes!(self, P => descend_all::<P>(
            self.view(),
            positions,
            #[inline(always)]
            |_, query, _, level| (codes[cells[query] as usize] >> (CODE_STEP * level)) as usize % DIGITS,
            |_, _| (),
        ));
    }

    /// One query of [`Self::rank_all`].
    pub fn rank(&self, symbol: u32, mut place: usize) -> usize {
        let cell = self.cell(symbol, place);
        if self.sections > 1 && self.cell_len(cell) == 0 {
            return self.cell_starts[cell];
        }
        with_planes!(self, P => {
            let (view, mut node, mut code) = (self.view::<P>(), ROOT, self.codes[cell]);
            loop {
                let edge = view.edge(node, place, code as usize);
                place = view.follow(edge, code as usize, place);
                (node, code) = (edge.child, code >> CODE_STEP);
                if node == ROOT {
                    break place;
                }
            }
        })
    }

    #[inline(always)]
    pub fn section_of(&self, position: usize) -> usize {
        position >> self.section_bits
    }

    #[inline(always)]
    fn cell(&self, symbol: u32, position: usize) -> usize {
        self.cell_in(symbol, self.section_of(position))
    }

    #[inline(always)]
    fn cell_in(&self, symbol: u32, section: usize) -> usize {
        symbol as usize * self.sections + section
    }

    #[inline(always)]
    fn cell_len(&self, cell: usize) -> usize {
        self.cell_starts[cell + 1] - self.cell_starts[cell]
    }

    pub fn size_in_bits(&self) -> u64 {
        let tables = size_of_val(&self.nodes[..])
            + size_of_val(&self.edges[..])
            + size_of_val(&self.codes[..])
            + size_of_val(&self.last_slots[..])
            + size_of_val(&self.cell_starts[..])
            + size_of_val(&self.smaller[..]);
        self.lines.size_in_bits() + self.superblocks.size_in_bits() + 8 * tables as u64
    }
}

/// Fills in the counts of a run of lines, from zero.
#[inline(always)]
fn count_lines<const P: usize>(lines: &mut [Line], superblocks: &mut [[u64; DIGITS]]) {
    let mut totals = [0; DIGITS];
    for (lines, superblock) in lines.chunks_mut(SUPERBLOCK).zip(superblocks) {
        *superblock = totals;
        let mut counts = [0; DIGITS];
        for line in lines {
            line.before = counts;
            for (count, more) in counts.iter_mut().zip(line.counts::<P>()) {
                *count += more;
            }
        }
        for (total, count) in totals.iter_mut().zip(counts) {
            *total += u64::from(count);
        }
    }
}

/// Takes all queries down one level at a time. Nothing branches on a single query, and each line is
/// fetched a whole round before it is read.
///
/// `choose_digit` gets a query, its place and the level. `took_edge` gets a query and an edge.
#[inline(always)]
fn descend_all<const P: usize>(
    view: View<'_, P>,
    places: &mut [usize],
    choose_digit: impl Fn(View<'_, P>, usize, usize, usize) -> usize,
    mut took_edge: impl FnMut(usize, Edge),
) {
    assert!(places.len() <= BATCH);
    let (mut queries, mut nodes, mut waiting) = ([0u8; BATCH], [ROOT; BATCH], 0);
    for (first, burst) in (0..).step_by(BURST).zip(places.chunks_mut(BURST)) {
        for (query, place) in (first..).zip(burst.iter_mut()) {
            let digit = choose_digit(view, query, *place, 0);
            let edge = view.edge(ROOT, *place, digit);
            *place = view.follow(edge, digit, *place);
            took_edge(query, edge);
            if P > 2 {
                (queries[waiting % BATCH], nodes[waiting % BATCH]) = (query as u8, edge.child);
                waiting += usize::from(edge.child != ROOT);
            }
        }
        burst.iter().for_each(|&place| view.prefetch(place));
    }
    let mut level = 0;
    while waiting > 0 {
        level += 1;
        let count = std::mem::take(&mut waiting).min(BATCH);
        for first in (0..count).step_by(BURST) {
            let mut burst = [0; BURST];
            for (index, next) in (first..count).zip(&mut burst) {
                let query = usize::from(queries[index % BATCH]);
                let digit = choose_digit(view, query, places[query], level);
                let edge = view.edges[nodes[index % BATCH] as usize][digit % DIGITS];
                *next = view.follow(edge, digit, places[query]);
                places[query] = *next;
                took_edge(query, edge);
                (queries[waiting % BATCH], nodes[waiting % BATCH]) = (query as u8, edge.child);
                waiting += usize::from(edge.child != ROOT);
            }
            burst.iter().for_each(|&place| view.prefetch(place));
        }
    }
}
