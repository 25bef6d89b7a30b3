//! Enumerates the internal nodes by Weiner links, after Belazzougui, "Linear time construction of
//! compressed text indices in compact space" (STOC 2014), and Prezza and Rosone, "Space-efficient
//! construction of compressed suffix trees" (Theoretical Computer Science, 2021).
//!
//! A node is an interval of leaves with the boundaries between its children. Taking it down the
//! wavelet tree splits it by the letter before each leaf. A part that arrives at a letter with two
//! children or more is again a node, and any part with fewer is dropped on the way. The intervals
//! that wait are independent, so a round prefetches a batch of them before it splits any.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::chain;
use super::counters::Counters;
use crate::Result;
use crate::cst::depths::DepthRecorder;
use crate::cst::{LeafRank, Letter, Psi};
use crate::succinct::low_mask;
use crate::succinct::wavelet::{DIGITS, NodeId, ROOT, View, with_planes};
use crate::sys::cpu::BURST;
use crate::sys::{TryGrow, bit_moves, try_collect};

const NARROW_BATCH: usize = 384;
const WIDE_BATCH: usize = 48;
/// A batch stops at this many boundaries. A large alphabet has nodes with thousands of children,
/// and splitting many of those at once would put a word for each leaf on the stack.
const BOUNDARY_BATCH: usize = 512;
/// How many bursts of narrow intervals ahead their lines are fetched.
const AHEAD: usize = 3;
/// With fewer intervals than this in a round, their cache misses hardly overlap.
const STARVED: usize = 12;

/// An interval of at most 64 places, as most are. At the wavelet tree's root it is a node of the
/// suffix tree and counts leaves. Below the root it counts places from 1, as the last leaves do, so
/// that one rule turns both into places.
#[derive(Clone, Copy, Default)]
struct Narrow {
    start: usize,
    /// A bit for each place where a child begins.
    children: u64,
    len: u32,
    at: NodeId,
}

/// The places of a [`Narrow`] that hold one digit, before it is known where they lead.
#[derive(Clone, Copy, Default)]
struct Part {
    /// Of the whole interval: its first place, and its node.
    place: usize,
    at: NodeId,
    children: u64,
    len: u16,
    digit: u16,
}

/// A longer interval. Its boundaries, both ends included, are kept in a list beside it.
#[derive(Clone, Copy)]
struct Wide {
    boundary_count: u32,
    at: NodeId,
    /// The string depth of the node that it is or comes from. It is exact while depths are sampled.
    depth: u16,
}

/// The intervals that are still to be split, as two stacks.
#[derive(Default)]
pub(super) struct Waiting {
    narrow: Vec<Narrow>,
    wide: Vec<Wide>,
    boundaries: Vec<usize>,
}

impl Waiting {
    pub fn root(psi: &Psi) -> Result<Self> {
        let after_marker = psi.bwt.letters.smaller().iter().map(|smaller| smaller + 1);
        let boundaries = try_collect([0].into_iter().chain(after_marker))?;
        let mut waiting = Self::default();
        waiting.boundaries.make_room(boundaries.len())?;
        waiting.push(ROOT, 0, &boundaries);
        Ok(waiting)
    }

    pub fn is_empty(&self) -> bool {
        self.narrow.is_empty() && self.wide.is_empty()
    }

    /// Takes the older half away, unless too little would be left to be worth a thread.
    pub fn split(&mut self) -> Result<Option<Self>> {
        if self.narrow.len() + self.wide.len() < 8 * STARVED {
            return Ok(None);
        }
        let wide = try_collect(self.wide.drain(..self.wide.len() / 2))?;
        Ok(Some(Self {
            narrow: try_collect(self.narrow.drain(..self.narrow.len() / 2))?,
            boundaries: try_collect(self.boundaries.drain(..boundary_count(&wide)))?,
            wide,
        }))
    }

    /// Takes distinct boundaries, and keeps them if they part at least two children.
    #[inline(always)]
    fn push(&mut self, at: NodeId, depth: u16, boundaries: &[usize]) {
        let [start, inner @ .., end] = boundaries else {
            return;
        };
        if inner.is_empty() {
            return;
        }
        if end - start <= 64 {
            let children = inner
                .iter()
                .fold(1, |bits, boundary| bits | 1 << (boundary - start));
            self.narrow.push(Narrow {
                start: *start,
                children,
                len: (end - start) as u32,
                at,
            });
        } else {
            self.boundaries.extend_from_slice(boundaries);
            self.wide.push(Wide {
                boundary_count: boundaries.len() as u32,
                at,
                depth,
            });
        }
    }

    /// Moves a batch from the top of the stacks to `batch`. Narrow intervals go first, since they
    /// are the smaller ones, which keeps the stacks low.
    fn take_batch(&mut self, batch: &mut Self) -> Result<()> {
        fn take<T: Copy>(stack: &mut Vec<T>, count: usize, batch: &mut Vec<T>) -> Result<()> {
            let rest = stack.len().saturating_sub(count);
            batch.clear();
            batch.make_room(count)?;
            batch.extend_from_slice(&stack[rest..]);
            stack.truncate(rest);
            // Splitting gives at most one part for each digit, and a wide one's may be narrow.
            stack.make_room(DIGITS * (count + WIDE_BATCH))
        }
        let (mut wide, mut boundaries) = (0, 0);
        while self.narrow.len() < NARROW_BATCH
            && wide < self.wide.len().min(WIDE_BATCH)
            && boundaries < BOUNDARY_BATCH
        {
            wide += 1;
            boundaries += self.wide[self.wide.len() - wide].boundary_count as usize;
        }
        take(&mut self.narrow, NARROW_BATCH, &mut batch.narrow)?;
        take(&mut self.wide, wide, &mut batch.wide)?;
        take(&mut self.boundaries, boundaries, &mut batch.boundaries)
    }

    fn wide_intervals(&mut self) -> impl Iterator<Item = (Wide, &mut [usize])> {
        let mut rest = &mut self.boundaries[..];
        self.wide.iter().map(move |&wide| {
            (
                wide,
                rest.split_off_mut(..wide.boundary_count as usize)
                    .expect("the counts add up"),
            )
        })
    }
}

fn boundary_count(intervals: &[Wide]) -> usize {
    intervals
        .iter()
        .map(|wide| wide.boundary_count as usize)
        .sum()
}

/// The beginnings of children among the places in `kept`, packed as those places are.
#[inline(always)]
fn children_among(children: u64, kept: u64) -> u64 {
    // The carry of the addition moves a beginning over the dropped places to the next kept one.
    bit_moves::extract((!kept).wrapping_add(children & !kept) | children, kept)
}

/// Adds the parts that have two children or more to the first `count` of `parts`, and returns how
/// many there are then.
#[inline(always)]
fn split_narrow<const P: usize>(
    view: View<P>,
    first_leaf: LeafRank,
    narrow: Narrow,
    parts: &mut [Part; DIGITS * BURST],
    mut count: usize,
) -> usize {
    let (mut len, mut children) = (narrow.len as usize, narrow.children);
    // The whole text's leaf has no letter before it, and no place in the wavelet tree.
    let absent = first_leaf.wrapping_sub(narrow.start);
    if absent < len {
        children = children_among(children, low_mask(len) & !(1 << absent));
        len -= 1;
    }
    let place = narrow.start - usize::from(narrow.start > first_leaf);
    let digits = view.digits_at(place, len);
    let mut rest = u64::MAX >> (64 - len);
    // A digit that is not found before the last child does not part two children.
    let before_last_child = low_mask((children | 1).ilog2() as usize);
    while rest & before_last_child != 0 {
        let (digit, matches) = digits.digit_and_matches(rest.trailing_zeros() as usize);
        let kept = matches & rest;
        rest ^= kept;
        let part = Part {
            place,
            at: narrow.at,
            children: children_among(children, kept),
            len: kept.count_ones() as u16,
            digit: digit as u16,
        };
        // Stored in any case, because a branch here is mispredicted.
        parts[count % parts.len()] = part;
        count += usize::from(part.children > 1);
    }
    count
}

#[derive(Default)]
pub(super) struct Found {
    pub nodes: usize,
    /// The boundaries between the children of those nodes. The whole tree has one a symbol.
    pub boundaries: usize,
}

/// One thread's share of the enumeration.
pub(super) struct Enumerator<'a> {
    pub waiting: Waiting,
    psi: &'a Psi,
    counters: &'a Counters,
    depths: &'a DepthRecorder,
    batch: Waiting,
    /// The first and the end leaf of each node in the batch.
    nodes: Vec<(LeafRank, LeafRank)>,
    ranks: Vec<usize>,
    found: Found,
    starved_rounds: usize,
    patience: usize,
}

impl<'a> Enumerator<'a> {
    pub fn new(
        psi: &'a Psi,
        counters: &'a Counters,
        depths: &'a DepthRecorder,
        patience: usize,
    ) -> Self {
        Self {
            waiting: Waiting::default(),
            psi,
            counters,
            depths,
            batch: Waiting::default(),
            nodes: vec![(0, 0); NARROW_BATCH + WIDE_BATCH],
            ranks: Vec::new(),
            found: Found::default(),
            starved_rounds: 0,
            patience,
        }
    }

    pub fn enumerate(&mut self, rounds: usize) -> Result<Found> {
        let mut batch = std::mem::take(&mut self.batch);
        for _ in 0..rounds {
            self.waiting.take_batch(&mut batch)?;
            self.ranks
                .make_room(batch.boundaries.len().saturating_sub(self.ranks.len()))?;
            match batch.narrow.len() + batch.wide.len() {
                0 => break,
                1..STARVED => self.follow_chains(&mut batch),
                _ => self.starved_rounds = 0,
            }
            with_planes!(self.psi.bwt.letters, P => self.split_batch::<P>(&mut batch));
        }
        self.batch = batch;
        Ok(std::mem::take(&mut self.found))
    }

    /// After a long time with few intervals, they are deep in long repeats: moves them on in bulk.
    fn follow_chains(&mut self, batch: &mut Waiting) {
        self.starved_rounds += 1;
        if self.starved_rounds <= self.patience {
            return;
        }
        let (mut tried, mut unfinished) = (false, false);
        let mut follow = |leaves: Range<LeafRank>, children: usize| {
            let (start, nodes) = chain::follow(self.psi, self.counters, leaves);
            self.found.nodes += nodes;
            self.found.boundaries += nodes * (children - 1);
            tried = true;
            unfinished |= nodes >= chain::MOST_AT_ONCE;
            start
        };
        for node in batch.narrow.iter_mut().filter(|narrow| narrow.at == ROOT) {
            node.start = follow(
                node.start..node.start + node.len as usize,
                node.children.count_ones() as usize,
            );
        }
        // A chain passes over nodes without sampling their depths.
        let may_skip = |wide: Wide| wide.at == ROOT && !self.depths.keeps(wide.depth.into());
        for (_, boundaries) in batch.wide_intervals().filter(|(wide, _)| may_skip(*wide)) {
            let old = boundaries[0];
            let new = follow(old..boundaries[boundaries.len() - 1], boundaries.len() - 1);
            boundaries
                .iter_mut()
                .for_each(|boundary| *boundary = *boundary - old + new);
        }
        if tried && !unfinished {
            self.starved_rounds = 0;
        }
    }

    #[inline(always)]
    fn split_batch<const P: usize>(&mut self, batch: &mut Waiting) {
        let (bwt, counters, view) = (
            &self.psi.bwt,
            self.counters,
            self.psi.bwt.letters.view::<P>(),
        );
        let prefetch = |narrow: &Narrow| {
            view.prefetch(narrow.start);
            view.prefetch(narrow.start + narrow.len as usize - 1);
        };
        // The intervals at the root are nodes. They are noted first and counted last, since an
        // atomic update would hold up the loads around it.
        let (mut nodes, mut node_count) = (std::mem::take(&mut self.nodes), 0);
        batch.narrow.iter().take(AHEAD * BURST).for_each(prefetch);
        let mut children = 0;
        for narrow in &batch.narrow {
            let is_node = narrow.at == ROOT;
            nodes[node_count] = (narrow.start, narrow.start + narrow.len as usize);
            node_count += usize::from(is_node);
            children += select_unpredictable(is_node, narrow.children.count_ones(), 0);
        }
        self.found.boundaries += children as usize - node_count;
        for (wide, boundaries) in batch.wide_intervals() {
            if wide.at == ROOT {
                self.depths.record(boundaries, wide.depth.into());
                nodes[node_count] = (boundaries[0], boundaries[boundaries.len() - 1]);
                node_count += 1;
                self.found.boundaries += boundaries.len() - 2;
            }
            for boundary in boundaries {
                *boundary = bwt.position_of(*boundary);
                view.prefetch(*boundary);
            }
        }

        for (wide, boundaries) in batch.wide_intervals() {
            self.split_wide(view, wide, boundaries);
        }
        let (bursts, node_bursts) = (
            batch.narrow.as_chunks::<BURST>().0,
            nodes[..node_count].as_chunks::<BURST>().0,
        );
        let mut parts = [Part::default(); DIGITS * BURST];
        for (number, burst) in batch.narrow.chunks(BURST).enumerate() {
            if let Some(ahead) = bursts.get(number + AHEAD) {
                ahead.iter().for_each(prefetch);
            }
            if let Some(nodes) = node_bursts.get(number) {
                nodes
                    .iter()
                    .for_each(|&(start, end)| counters.prefetch(start..end));
            }
            let mut count = 0;
            for &narrow in burst {
                let (before, end) = (
                    narrow.start.wrapping_sub(1),
                    narrow.start + narrow.len as usize,
                );
                if view.share_section(before, end) || narrow.at != ROOT {
                    count = split_narrow(view, bwt.first_leaf, narrow, &mut parts, count);
                } else {
                    self.split_narrow_across(narrow);
                }
            }
            for part in &parts[..count] {
                let edge = view.edge(part.at, part.place, part.digit.into());
                self.waiting.narrow.push(Narrow {
                    start: view.follow(edge, part.digit.into(), part.place) + 1,
                    children: part.children,
                    len: part.len.into(),
                    at: edge.child,
                });
            }
        }
        for &(start, end) in &nodes[..node_count] {
            counters.add_node(start..end);
        }
        self.found.nodes += node_count;
        self.nodes = nodes;
    }

    #[inline(always)]
    fn split_wide<const P: usize>(&mut self, view: View<P>, wide: Wide, boundaries: &[usize]) {
        let (start, end) = (boundaries[0], boundaries[boundaries.len() - 1]);
        if wide.at == ROOT && !view.share_section(start, end) {
            return self.split_across(wide.depth, boundaries);
        }
        // The first place's digit goes first, because it is often the only one.
        let (first_digit, mut unseen) = (view.digit(start), end - start);
        for digit in (0..DIGITS.min(1 << P)).map(|digit| digit ^ first_digit) {
            let edge = view.edge(wide.at, start, digit);
            unseen -= self.push_part(
                edge.child,
                wide.depth,
                boundaries,
                #[inline(always)]
                |place| view.follow(edge, digit, place),
            );
            if unseen < 2 {
                break;
            }
        }
    }

    #[cold]
    fn split_narrow_across(&mut self, narrow: Narrow) {
        let len = narrow.len as usize;
        let offsets = (0..len).filter(|offset| narrow.children >> offset & 1 == 1);
        let place = |offset: usize| self.psi.bwt.position_of(narrow.start + offset);
        // Only the depths of wide intervals matter.
        self.split_across(0, &Vec::from_iter(offsets.chain([len]).map(place)));
    }

    /// Splits a node whose places lie in several sections, and so under several codes, by letter.
    #[cold]
    fn split_across(&mut self, depth: u16, boundaries: &[usize]) {
        let (start, end) = (boundaries[0], boundaries[boundaries.len() - 1]);
        let (wavelet, mut first) = (&self.psi.bwt.letters, [0]);
        let mut unseen = end - start;
        wavelet.access_rank_all(&mut [start], &mut first);
        for letter in (first[0]..self.psi.alphabet().len() as Letter).chain(0..first[0]) {
            if unseen < 2 {
                break;
            }
            unseen -= self.push_part(ROOT, depth, boundaries, |place| wavelet.rank(letter, place));
        }
    }

    /// Takes an interval's boundaries along one digit or letter, which leads to `at`. Returns how many
    /// places go that way.
    #[inline(always)]
    fn push_part(
        &mut self,
        at: NodeId,
        depth: u16,
        boundaries: &[usize],
        follow: impl Fn(usize) -> usize,
    ) -> usize {
        let [start, inner @ .., end] = boundaries else {
            return 0;
        };
        let (low, high) = (follow(*start) + 1, follow(*end) + 1);
        if high - low >= 2 {
            if self.ranks.len() < boundaries.len() {
                self.ranks.resize(boundaries.len(), 0);
            }
            let (ranks, mut count) = (&mut self.ranks[..], 1);
            ranks[0] = low;
            for &boundary in inner {
                let rank = follow(boundary) + 1;
                ranks[count] = rank;
                count += usize::from((rank != ranks[count - 1]) & (rank != high));
            }
            ranks[count] = high;
            let depth = depth.saturating_add(u16::from(at == ROOT));
            self.waiting.push(at, depth, &ranks[..=count]);
        }
        high - low
    }
}
