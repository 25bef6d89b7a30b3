//! Shapes wavelet trees for the symbols that they will hold.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{CODE_STEP, DIGITS, Edge, Line, Node, NodeId, SUPERBLOCK, Slot, Wavelet};
use crate::Result;
use crate::sys::{Pages, TryGrow, try_collect, try_vec};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Subtree {
    Symbol(u32),
    Node(NodeId),
}

impl Wavelet {
    /// An empty sequence with room for `counts[c]` occurrences of each symbol `c`.
    pub fn with_room_for(counts: &[usize]) -> Result<Self> {
        let mut wavelet = Self::unshaped(counts.len(), 1, usize::BITS - 1)?;
        wavelet.shape(0, &try_collect((0..).zip(counts.iter().copied()))?)?;

        // The root comes first, then the other nodes that have superblocks, and then the rest.
        // Rank at the very end of a node needs a line of its own if the last one is full.
        let (line_len, mut line_count) = (Line::len(wavelet.planes), 0usize);
        let lines = |node: &Node| node.len / line_len + 1;
        for long in [true, false] {
            for node in (wavelet.nodes.iter_mut()).filter(|node| (lines(node) > SUPERBLOCK) == long)
            {
                node.start = line_count * line_len;
                line_count =
                    (line_count + lines(node)).next_multiple_of(if long { SUPERBLOCK } else { 1 });
            }
        }
        wavelet.nodes.iter_mut().for_each(|node| node.len = 0);
        wavelet.allocate(line_count)?;
        Ok(wavelet)
    }

    /// Has a root for each section, and nothing below them.
    pub(super) fn unshaped(symbols: usize, sections: usize, section_bits: u32) -> Result<Self> {
        Ok(Self {
            planes: if symbols <= 4 { 2 } else { 3 },
            len: 0,
            sections,
            section_bits,
            nodes: try_vec(Node::default(), sections)?,
            edges: try_vec([Edge::default(); DIGITS], sections)?,
            lines: Pages::zeroed(0)?,
            superblocks: Pages::zeroed(0)?,
            codes: try_vec(0, symbols * sections)?,
            last_slots: try_vec(Slot::default(), symbols * sections)?,
            cell_starts: Vec::new(),
            smaller: try_vec(0, symbols + 1)?,
        })
    }

    /// Gives a section the Huffman tree of these symbols and counts. Its new nodes come last, and
    /// each has the length that it will reach.
    pub(super) fn shape(&mut self, section: usize, counts: &[(u32, usize)]) -> Result<()> {
        let below_root = counts.len().saturating_sub(2) / (DIGITS - 1);
        let new_ids = self.nodes.len()..self.nodes.len() + below_root;
        self.nodes.make_room(below_root)?;
        self.edges.make_room(below_root)?;
        self.nodes.resize(new_ids.end, Node::default());
        self.edges.resize(new_ids.end, [Edge::default(); DIGITS]);

        // No symbol weighs less than 2⁻²⁴ of the whole, which keeps codes within the 21 digits of
        // a word.
        let floor = 1 + (counts.iter().map(|pair| pair.1).sum::<usize>() >> 24);
        let symbols = (counts.iter())
            .map(|&(symbol, count)| Reverse((count + floor, count, Subtree::Symbol(symbol))));
        let mut lightest = BinaryHeap::from(try_collect(symbols)?);
        // Only the deepest node may have spare digits.
        let mut arity = counts.len() - below_root * (DIGITS - 1);

        for id in new_ids.rev().chain([section]) {
            let (mut weight, mut len) = (0, 0);
            for digit in 0..arity {
                let Reverse((heft, count, subtree)) = lightest.pop().expect("arities add up");
                (weight, len) = (weight + heft, len + count);
                let slot = (DIGITS * id + digit) as Slot;
                match subtree {
                    Subtree::Symbol(symbol) => {
                        let cell = self.cell_in(symbol, section);
                        self.edges[id][digit].symbol = symbol;
                        self.last_slots[cell] = slot;
                    }
                    Subtree::Node(child) => {
                        self.edges[id][digit].child = child;
                        self.nodes[child as usize].parent = slot;
                    }
                }
            }
            self.nodes[id].len = len;
            lightest.push(Reverse((weight, len, Subtree::Node(id as NodeId))));
            arity = DIGITS;
        }
        for &(symbol, _) in counts {
            let cell = self.cell_in(symbol, section);
            self.codes[cell] = self.code(self.last_slots[cell]);
        }
        Ok(())
    }

    fn code(&self, mut slot: Slot) -> u64 {
        let mut code = 0;
        loop {
            code = code << CODE_STEP | (slot as usize % DIGITS) as u64;
            match slot as usize / DIGITS {
                root if root < self.sections => return code,
                node => slot = self.nodes[node].parent,
            }
        }
    }

    /// Makes the lines for nodes that have their places, and points the edges at those.
    pub(super) fn allocate(&mut self, line_count: usize) -> Result<()> {
        for edge in self.edges.as_flattened_mut() {
            edge.offset = self.nodes[edge.child as usize].start;
        }
        self.superblocks = Pages::zeroed(line_count.div_ceil(SUPERBLOCK))?;
        self.lines = Pages::zeroed(line_count)?;
        Ok(())
    }
}
