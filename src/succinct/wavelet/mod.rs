//! A Huffman-shaped wavelet tree of arity 8, or a single node of arity 4 for up to four symbols.
//!
//! A digit takes 4 bits with its share of the counts (2⅔ at arity 4), and a rank query takes one
//! cache line for each digit of the symbol's code: fewer than two for typical text. Queries come in
//! batches, so that their cache misses overlap.
//!
//! Ranks are given as *sorted positions*: where an element lands when the sequence is stably sorted.

mod insert;
mod line;
mod select;
mod shape;
#[cfg(test)]
mod tests;

pub(crate) use insert::Insertions;
pub(crate) use line::{DIGITS, Group};
pub(crate) use select::{SelectIndex, Selector};

use super::{Pages, cpu};
use line::Line;

/// The most queries in a batch.
pub(crate) const BATCH: usize = 256;
/// Lines in a superblock, which a `u16` can count through.
const SUPERBLOCK: usize = 256;
/// Bits that a digit takes in a symbol's code, at either arity.
const CODE_STEP: usize = 3;

/// The number of a node. The root is 0.
pub(crate) type NodeId = u32;
pub(crate) const ROOT: NodeId = 0;

/// Where a digit leads: to a node, or to a symbol.
#[derive(Clone, Copy, Default)]
pub(crate) struct Edge {
    /// What turns the digit's rank into a sorted position. Zero on the way to a node.
    pub offset: usize,
    /// [`ROOT`] on the way to a symbol, since that is where the next query starts.
    pub child: NodeId,
    pub symbol: u32,
}

/// An edge, named by its upper end.
#[derive(Clone, Copy, Default)]
struct Slot {
    node: NodeId,
    digit: u32,
}

#[derive(Default)]
struct Node {
    edges: [Edge; DIGITS],
    first_line: usize,
    first_superblock: usize,
    len: usize,
    parent: Slot,
}

pub(crate) struct Wavelet {
    /// Bits in a digit.
    planes: usize,
    nodes: Vec<Node>,
    lines: Pages<Line>,
    /// The occurrences of each digit in its node before each superblock.
    superblocks: Pages<[u64; DIGITS]>,
    /// Each symbol's digits from the root down, the first one lowest.
    codes: Vec<u64>,
    last_slots: Vec<Slot>,
    /// For each symbol, and one past the last, the number of smaller elements.
    smaller: Vec<usize>,
}

/// Evaluates `$body` through [`cpu::tuned`], with `$planes` as the tree's bits in a digit.
macro_rules! with_planes {
    ($wavelet:expr, $planes:ident => $body:expr) => {
        if $wavelet.planes() == 2 {
            const $planes: usize = 2;
            $crate::succinct::cpu::tuned(
                #[inline(always)]
                || $body,
            )
        } else {
            const $planes: usize = 3;
            $crate::succinct::cpu::tuned(
                #[inline(always)]
                || $body,
            )
        }
    };
}
pub(crate) use with_planes;

/// One node of the tree, for those who walk it themselves.
#[derive(Clone, Copy)]
pub(crate) struct NodeView<'a, const P: usize> {
    node: &'a Node,
    lines: &'a [Line],
    superblocks: &'a [[u64; DIGITS]],
}

impl<'a, const P: usize> NodeView<'a, P> {
    #[inline(always)]
    fn line(self, number: usize) -> &'a Line {
        &self.lines[self.node.first_line + number]
    }

    /// The occurrences of `digit` before line `number`.
    #[inline(always)]
    fn before_line(self, digit: usize, number: usize) -> usize {
        let superblock = &self.superblocks[self.node.first_superblock + number / SUPERBLOCK];
        superblock[digit % DIGITS] as usize + usize::from(self.line(number).before[digit % DIGITS])
    }

    #[inline(always)]
    fn group(self, number: usize) -> Group<P> {
        self.line(number / Line::groups(P))
            .group(number % Line::groups(P))
    }

    #[inline(always)]
    pub fn edge(self, digit: usize) -> &'a Edge {
        &self.node.edges[digit % DIGITS]
    }

    #[inline(always)]
    pub fn digit(self, position: usize) -> usize {
        let line = self.line(position / Line::len(P));
        line.group::<P>(position % Line::len(P) / 64)
            .digit(position)
    }

    /// Where `position` leads along `digit`: a position in the child, or a sorted position.
    #[inline(always)]
    pub fn descend(self, digit: usize, position: usize) -> usize {
        let (number, offset) = (position / Line::len(P), position % Line::len(P));
        let rank = self.before_line(digit, number) + self.line(number).rank::<P>(digit, offset);
        self.edge(digit).offset + rank
    }

    /// The `len` digits from `position` on, for `len` from 1 to 64. The rest is unspecified.
    #[inline(always)]
    pub fn window(self, position: usize, len: usize) -> Group<P> {
        let (mut low, high) = (
            self.group(position / 64),
            self.group((position + len - 1) / 64),
        );
        for plane in 0..P {
            let joined = u128::from(high.0[plane]) << 64 | u128::from(low.0[plane]);
            low.0[plane] = (joined >> (position % 64)) as u64;
        }
        low
    }

    #[inline(always)]
    pub fn prefetch(self, position: usize) {
        cpu::prefetch(self.lines, self.node.first_line + position / Line::len(P));
    }
}

impl Wavelet {
    pub fn planes(&self) -> usize {
        self.planes
    }

    pub fn len(&self) -> usize {
        self.nodes[0].len
    }

    /// For each symbol, and one past the last, the number of smaller elements.
    #[inline(always)]
    pub fn smaller(&self) -> &[usize] {
        &self.smaller
    }

    #[inline(always)]
    pub fn node<const P: usize>(&self, id: NodeId) -> NodeView<'_, P> {
        NodeView {
            node: &self.nodes[id as usize],
            lines: &self.lines,
            superblocks: &self.superblocks,
        }
    }

    /// Replaces each position by the sorted position of its element, and tells the elements.
    ///
    /// The results are prefetched as positions, since the next batch usually asks for them.
    pub fn sort_all(&self, positions: &mut [usize], symbols: &mut [u32]) {
        let symbols = &mut symbols[..positions.len()];
        with_planes!(self, P => self.descend_all::<P>(
            positions,
            #[inline(always)]
            |node, query, position, _| {
                let digit = node.digit(position);
                symbols[query] = node.edge(digit).symbol;
                digit
            },
        ));
    }

    /// Replaces each position by the sorted position that its symbol would get if inserted there.
    pub fn rank_all(&self, symbols: &[u32], positions: &mut [usize]) {
        let (symbols, codes) = (&symbols[..positions.len()], &self.codes[..]);
        with_planes!(self, P => self.descend_all::<P>(
            positions,
            #[inline(always)]
            |_, query, _, level| (codes[symbols[query] as usize] >> (CODE_STEP * level)) as usize % DIGITS,
        ));
    }

    /// Takes all queries down one level at a time. Nothing branches on a single query, and each
    /// line is fetched a whole round before it is read.
    #[inline(always)]
    fn descend_all<const P: usize>(
        &self,
        positions: &mut [usize],
        mut choose_digit: impl FnMut(NodeView<'_, P>, usize, usize, usize) -> usize,
    ) {
        assert!(positions.len() <= BATCH);
        let (nodes, lines, superblocks) = (&self.nodes[..], &self.lines[..], &self.superblocks[..]);
        let view = |id: NodeId| NodeView::<P> {
            node: &nodes[id as usize],
            lines,
            superblocks,
        };
        let (mut queries, mut at) = ([0u8; BATCH], [ROOT; BATCH]);
        let mut waiting = 0;
        let root = view(ROOT);
        for (query, position) in positions.iter_mut().enumerate() {
            let digit = choose_digit(root, query, *position, 0);
            let child = root.edge(digit).child;
            *position = root.descend(digit, *position);
            if P == 2 {
                root.prefetch(*position);
                continue;
            }
            view(child).prefetch(*position);
            (queries[waiting % BATCH], at[waiting % BATCH]) = (query as u8, child);
            waiting += usize::from(child != ROOT);
        }
        let mut level = 0;
        while waiting > 0 {
            level += 1;
            for index in 0..std::mem::take(&mut waiting) {
                let (query, node) = (usize::from(queries[index % BATCH]), view(at[index % BATCH]));
                let digit = choose_digit(node, query, positions[query], level);
                let child = node.edge(digit).child;
                positions[query] = node.descend(digit, positions[query]);
                view(child).prefetch(positions[query]);
                (queries[waiting % BATCH], at[waiting % BATCH]) = (query as u8, child);
                waiting += usize::from(child != ROOT);
            }
        }
    }

    /// One query of [`Self::rank_all`].
    pub fn rank(&self, symbol: u32, mut position: usize) -> usize {
        with_planes!(self, P => {
            let (mut id, mut code) = (ROOT, self.codes[symbol as usize]);
            loop {
                let (node, digit) = (self.node::<P>(id), code as usize % DIGITS);
                position = node.descend(digit, position);
                (id, code) = (node.edge(digit).child, code >> CODE_STEP);
                if id == ROOT {
                    break position;
                }
            }
        })
    }

    pub fn size_in_bits(&self) -> u64 {
        let tables = size_of_val(&self.nodes[..])
            + size_of_val(&self.codes[..])
            + size_of_val(&self.last_slots[..])
            + size_of_val(&self.smaller[..]);
        self.lines.size_in_bits() + self.superblocks.size_in_bits() + 8 * tables as u64
    }
}
