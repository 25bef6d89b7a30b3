//! Shapes an empty wavelet tree for the symbols that it will hold.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{CODE_STEP, DIGITS, Edge, Line, Node, NodeId, SUPERBLOCK, Slot, Wavelet};
use crate::succinct::Pages;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Subtree {
    Symbol(u32),
    Node(NodeId),
}

impl Wavelet {
    /// An empty sequence with room for `counts[c]` occurrences of each symbol `c`.
    pub fn with_room_for(counts: &[usize]) -> Self {
        let planes = if counts.len() <= 4 { 2 } else { 3 };
        let node_count = counts.len().saturating_sub(1).div_ceil(DIGITS - 1).max(1);
        let mut nodes: Vec<Node> = std::iter::repeat_with(Node::default)
            .take(node_count)
            .collect();
        let mut last_slots = vec![Slot::default(); counts.len()];

        // No symbol weighs less than 2⁻²⁴ of the whole, which keeps codes within the 21 digits of
        // a word.
        let floor = 1 + (counts.iter().sum::<usize>() >> 24);
        let mut lightest: BinaryHeap<_> = (0..)
            .zip(counts)
            .map(|(symbol, &count)| Reverse((count + floor, count, Subtree::Symbol(symbol))))
            .collect();
        // Only the deepest node may have spare digits.
        let mut arity = counts.len() - (node_count - 1) * (DIGITS - 1);
        let (mut line_count, mut superblock_count) = (0, 0);
        for id in (0..node_count).rev() {
            let (mut weight, mut capacity) = (0, 0);
            for digit in 0..arity {
                let Reverse((heft, count, subtree)) = lightest.pop().expect("arities add up");
                (weight, capacity) = (weight + heft, capacity + count);
                let slot = Slot {
                    node: id as NodeId,
                    digit: digit as u32,
                };
                nodes[id].edges[digit] = match subtree {
                    Subtree::Symbol(symbol) => {
                        last_slots[symbol as usize] = slot;
                        Edge {
                            symbol,
                            ..Edge::default()
                        }
                    }
                    Subtree::Node(child) => {
                        nodes[child as usize].parent = slot;
                        Edge {
                            child,
                            ..Edge::default()
                        }
                    }
                };
            }
            lightest.push(Reverse((weight, capacity, Subtree::Node(id as NodeId))));
            arity = DIGITS;

            // Rank at the very end needs a line of its own if the last one is full.
            let lines = capacity / Line::len(planes) + 1;
            (nodes[id].first_line, nodes[id].first_superblock) = (line_count, superblock_count);
            line_count += lines;
            superblock_count += lines.div_ceil(SUPERBLOCK);
        }

        let codes = last_slots.iter().map(|&slot| code(&nodes, slot)).collect();
        Self {
            planes,
            nodes,
            lines: Pages::zeroed(line_count),
            superblocks: Pages::zeroed(superblock_count),
            codes,
            last_slots,
            smaller: vec![0; counts.len() + 1],
        }
    }
}

fn code(nodes: &[Node], mut slot: Slot) -> u64 {
    let mut code = u64::from(slot.digit);
    while slot.node != super::ROOT {
        slot = nodes[slot.node as usize].parent;
        code = code << CODE_STEP | u64::from(slot.digit);
    }
    code
}
