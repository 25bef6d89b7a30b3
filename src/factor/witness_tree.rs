//! The suffix tree contracted to its root and the witnesses: the compressed witness vector, B_W.
//!
//! Pass (b) only ever asks for the witnesses above a leaf. The witnesses' ends cut the leaves into
//! *segments*, within which all leaves have the same answer. Those are the leaves of this tree, so
//! its size follows the number of witnesses, and a climb meets nothing but witnesses.

use std::ops::Range;

use crate::Result;
use crate::cst::{LeafRank, StructureSize};
use crate::succinct::{BitWriter, Index, Node, Parentheses, RankSet, RankSetBuilder};

/// A witness, or the root.
#[derive(Clone, Copy)]
pub(super) struct Witness {
    node: Node,
    /// Its rank in pre-order. The root's is 0, and the others are the paper's witness ids.
    pub id: usize,
}

pub(super) struct WitnessTree {
    pub segment_starts: RankSet,
    pub shape: Parentheses,
    /// How many witnesses start at the same leaf as their parent.
    pub shared_starts: usize,
}

impl WitnessTree {
    /// The number of witnesses, without the root.
    pub fn count(&self) -> usize {
        self.shape.internal_count() - 1
    }

    /// Finds the segments of as many leaves as there is room for, and fetches ahead for the rest.
    #[inline(always)]
    pub fn find_segments<W: Index>(&self, leaves: &[W], segments: &mut [usize]) {
        self.segment_starts.count_all(leaves, segments);
        segments.iter_mut().for_each(|count| *count -= 1);
    }

    /// Finds the lowest witness above each of a run of segments, with the cache misses overlapped.
    #[inline(always)]
    pub fn for_each_lowest(&self, segments: &[usize], mut visit: impl FnMut(usize, Witness)) {
        const AHEAD: usize = 12;
        for (index, &segment) in segments.iter().enumerate() {
            if let Some(&far) = segments.get(index + 2 * AHEAD) {
                self.shape.prefetch_leaf_sample(far);
                self.shape.prefetch_leaf(segments[index + AHEAD]);
            }
            visit(index, self.above(self.shape.leaf_select(segment)));
        }
    }

    /// The next witness up from one that is not the root.
    #[inline(always)]
    pub fn parent(&self, witness: Witness) -> Witness {
        self.above(witness.node)
    }

    /// Fetches what [`Self::parent`] is likely to read.
    #[inline(always)]
    pub fn prefetch(&self, witness: Witness) {
        self.shape.prefetch_node(witness.node);
    }

    #[inline(always)]
    fn above(&self, node: Node) -> Witness {
        let node = self.shape.ancestor(node, 1);
        Witness {
            node,
            id: self.shape.internal_rank(node),
        }
    }

    pub fn size(&self, leaves: usize) -> StructureSize {
        let bits = self.segment_starts.size_in_bits() + self.shape.size_in_bits();
        StructureSize::new("witness_vector", bits, leaves, "n")
    }
}

/// Takes the witnesses in pre-order.
pub(super) struct WitnessTreeBuilder {
    segment_starts: RankSetBuilder,
    shape: BitWriter,
    /// The first leaf that is in no segment yet.
    next_leaf: LeafRank,
    /// Where each open witness ends. Nested witnesses have different string depths, each of which
    /// some factor pays for, so there are O(√n).
    open_ends: Vec<LeafRank>,
    last_start: LeafRank,
    shared_starts: usize,
}

impl WitnessTreeBuilder {
    pub fn new(leaves: usize, most_witnesses: usize) -> Result<Self> {
        let mut shape = Parentheses::writer(3 * most_witnesses + 2)?;
        shape.push(1, 1);
        Ok(Self {
            segment_starts: RankSetBuilder::new(leaves)?,
            shape,
            next_leaf: 0,
            open_ends: vec![leaves],
            last_start: 0,
            shared_starts: 0,
        })
    }

    #[inline(always)]
    pub fn push(&mut self, leaves: Range<LeafRank>) -> Result<()> {
        self.advance(leaves.start)?;
        self.shape.push(1, 1);
        self.open_ends.push(leaves.end);
        self.shared_starts += usize::from(leaves.start == self.last_start);
        self.last_start = leaves.start;
        Ok(())
    }

    #[inline(always)]
    fn advance(&mut self, leaf: LeafRank) -> Result<()> {
        while let Some(end) = self.open_ends.pop_if(|end| *end <= leaf) {
            self.end_segment(end)?;
            self.shape.push(0, 1);
        }
        self.end_segment(leaf)
    }

    #[inline(always)]
    fn end_segment(&mut self, end: LeafRank) -> Result<()> {
        if self.next_leaf < end {
            self.segment_starts.push(self.next_leaf)?;
            self.shape.push(Parentheses::LEAF, 2);
            self.next_leaf = end;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<WitnessTree> {
        self.advance(self.open_ends[0])?;
        Ok(WitnessTree {
            segment_starts: self.segment_starts.finish(),
            shape: Parentheses::new(self.shape)?,
            shared_starts: self.shared_starts,
        })
    }
}
