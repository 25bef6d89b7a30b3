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
use super::narrow::{Narrow, Part, split_narrow};
use super::waiting::{NARROW_BATCH, STARVED, WIDE_BATCH, Waiting, Wide};
use crate::Result;
use crate::cst::depths::DepthRecorder;
use crate::cst::{LeafRank, Letter, Psi};
use crate::succinct::wavelet::{DIGITS, NodeId, ROOT, View, with_planes};
use crate::sys::TryGrow;
use crate::sys::cpu::BURST;

/// How many bursts of narrow intervals ahead their lines are fetched.
const AHEAD: usize = 3;

#[derive(Default)]
pub(super) struct Found {
    pub nodes: usize,
    /// The boundaries between the children of those nodes. The whole tree has one a symbol.
    pub boundaries: usize,
}

/// The letters that occur more than once at some places of the transform.
#[derive(Default)]
struct Repeated {
    places: Range<usize>,
    letters: Vec<Letter>,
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
    /// For each section, of the last node that began in it and went beyond. A long run has a node
    /// for each of its lengths, each within the last, and those need not try the whole alphabet.
    repeated: Vec<Repeated>,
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
            repeated: Vec::new(),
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
        // The intervals at the root are nodes. They are noted first and counted last, when their
        // counters have been fetched.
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
        counters.add_nodes(nodes[..node_count].iter().map(|&(start, end)| start..end));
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
        let wavelet = &self.psi.bwt.letters;
        let section = wavelet.section_of(start);
        if self.repeated.len() <= section {
            self.repeated.resize_with(section + 1, Repeated::default);
        }
        let Repeated {
            places,
            mut letters,
        } = std::mem::take(&mut self.repeated[section]);
        if start < places.start || places.end < end {
            let mut first = [0];
            wavelet.access_rank_all(&mut [start], &mut first);
            letters = (first[0]..self.psi.alphabet().len() as Letter)
                .chain(0..first[0])
                .collect();
        }
        let mut unseen = end - start;
        letters.retain(|&letter| {
            unseen >= 2 && {
                let count = self.push_part(ROOT, depth, boundaries, |at| wavelet.rank(letter, at));
                unseen -= count;
                count >= 2
            }
        });
        let places = start..end;
        self.repeated[section] = Repeated { places, letters };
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
