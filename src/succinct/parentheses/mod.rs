//! An ordered tree as balanced parentheses with a range min-max tree (Navarro and Sadakane).
//!
//! It takes 2.25 bits a node. An operation scans within a block of 512 bits, and climbs a tree of
//! arity 32 where that is not enough. Only minima are kept: no operation here needs the maxima.

mod search;
#[cfg(test)]
mod tests;

use std::ops::Range;

use super::{BitWriter, Bits, low_mask};
use crate::Result;
use crate::sys::{Pages, TryGrow, Zeroable, bit_moves, cpu, try_vec};

const BLOCK_WORDS: usize = 8;
const BLOCK_BITS: usize = 64 * BLOCK_WORDS;
/// Blocks in a superblock, and the arity of the tree of minima above them.
const FANOUT: usize = 32;
const LEAF_SAMPLE_RATE: usize = 512;

/// A node of a tree. Nodes compare in pre-order, and only mean something to their own tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Node(
    /// The position of its opening parenthesis.
    pub(crate) usize,
);

/// The way to a leaf from the one before it: up through the nodes that close, and down through those
/// that open.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Turn {
    pub closed: usize,
    pub opened: usize,
}

#[derive(Clone, Copy)]
struct Block {
    /// The low bits of two counts. The superblock, or any near count, tells the rest.
    opens_before: u16,
    leaves_before: u16,
    /// The least excess in the block, both ends included, less that at the superblock's start.
    least_excess: i16,
}

// SAFETY: a block is plain integers.
unsafe impl Zeroable for Block {}

#[derive(Clone, Copy)]
struct Superblock {
    opens_before: usize,
    leaves_before: usize,
}

/// A set bit opens a node. The *excess* at a position is the number of nodes open before it.
pub(crate) struct Parentheses {
    bits: Bits,
    len: usize,
    leaf_count: usize,
    blocks: Pages<Block>,
    superblocks: Vec<Superblock>,
    /// The least excess of each superblock, then of each `FANOUT` of those, and so on.
    minima: Vec<Vec<usize>>,
    /// The block of every `LEAF_SAMPLE_RATE`-th leaf, and then the last block.
    leaf_samples: Vec<u32>,
}

/// A bit for each parenthesis in `this` that opens and is closed at once.
#[inline(always)]
fn leaf_openings(this: u64, next: u64) -> u64 {
    this & !(this >> 1 | next << 63)
}

/// The least number from `base` on that has these low bits.
#[inline(always)]
fn next_ending_in(base: usize, low_bits: u16) -> usize {
    base + usize::from(low_bits.wrapping_sub(base as u16))
}

impl Parentheses {
    /// A leaf, for [`BitWriter::push`].
    pub const LEAF: u64 = 0b01;

    /// A writer with room for a tree of this many nodes.
    pub fn writer(nodes: usize) -> Result<BitWriter> {
        BitWriter::with_capacity(2 * nodes + BLOCK_BITS)
    }

    /// Indexes a balanced sequence from [`Self::writer`].
    pub fn new(writer: BitWriter) -> Result<Self> {
        let (bits, len) = writer.finish();
        let mut tree = Self {
            bits,
            len,
            leaf_count: 0,
            blocks: Pages::zeroed(len / BLOCK_BITS + 1)?,
            superblocks: Vec::new(),
            minima: Vec::new(),
            leaf_samples: Vec::new(),
        };
        let mut minima = cpu::tuned!(tree.index_blocks())?;
        while minima.len() > 1 {
            let above = minima
                .chunks(FANOUT)
                .filter_map(|group| group.iter().min().copied())
                .collect();
            tree.minima.push(std::mem::replace(&mut minima, above));
        }
        tree.minima.push(minima);
        Ok(tree)
    }

    /// Fills in the counts, and returns the least excess of each superblock.
    #[inline(always)]
    fn index_blocks(&mut self) -> Result<Vec<usize>> {
        let (mut opens, mut leaves) = (0, 0);
        let mut minima = try_vec(usize::MAX, self.blocks.len().div_ceil(FANOUT))?;
        self.superblocks.make_room(minima.len())?;
        for block in 0..self.blocks.len() {
            let start = block * BLOCK_BITS;
            if block % FANOUT == 0 {
                self.superblocks.push(Superblock {
                    opens_before: opens,
                    leaves_before: leaves,
                });
            }
            let least = 2 * opens - start - self.scan(start..self.len.min(start + BLOCK_BITS)).dip;
            minima[block / FANOUT] = least.min(minima[block / FANOUT]);
            self.blocks[block] = Block {
                opens_before: opens as u16,
                leaves_before: leaves as u16,
                least_excess: least.wrapping_sub(self.excess_at_superblock(block / FANOUT)) as i16,
            };
            for word in block * BLOCK_WORDS..(block + 1) * BLOCK_WORDS {
                opens += self.bits.words()[word].count_ones() as usize;
                leaves += self.leaf_bits(word).count_ones() as usize;
            }
            if self.leaf_samples.len() < leaves.div_ceil(LEAF_SAMPLE_RATE) {
                self.leaf_samples.try_push(block as u32)?;
            }
        }
        self.leaf_samples.try_push(self.blocks.len() as u32 - 1)?;
        self.leaf_samples.shrink_to_fit();
        self.leaf_count = leaves;
        Ok(minima)
    }

    pub fn node_count(&self) -> usize {
        self.len / 2
    }

    pub fn leaf_count(&self) -> usize {
        self.leaf_count
    }

    pub fn internal_count(&self) -> usize {
        self.node_count() - self.leaf_count
    }

    pub fn root(&self) -> Node {
        Node(0)
    }

    /// The sequence, with `true` for an opening parenthesis.
    pub fn iter(&self) -> impl Iterator<Item = bool> {
        (0..self.len).map(|position| self.bits.get(position))
    }

    /// A bit for each leaf that opens in a word.
    #[inline(always)]
    fn leaf_bits(&self, word: usize) -> u64 {
        leaf_openings(self.bits.words()[word], self.bits.words()[word + 1])
    }

    /// The words of a block, and one more.
    #[inline(always)]
    fn words_of(&self, block: usize) -> &[u64] {
        &self.bits.words()[block * BLOCK_WORDS..][..BLOCK_WORDS + 1]
    }

    /// Counts the bits that `pattern` yields for each word, from the block's start to `position`.
    #[inline(always)]
    fn count_in_block(&self, position: usize, pattern: impl Fn(u64, u64) -> u64) -> usize {
        let words = self.words_of(position / BLOCK_BITS);
        // All words are counted, because a loop that stops early is mispredicted.
        let (mut before, mut total) = ([0; BLOCK_WORDS], 0);
        for word in 0..BLOCK_WORDS {
            before[word] = total;
            total += pattern(words[word], words[word + 1]).count_ones();
        }
        let last = position / 64 % BLOCK_WORDS;
        let partial = pattern(words[last], words[last + 1]) & low_mask(position % 64);
        (before[last] + partial.count_ones()) as usize
    }

    #[inline(always)]
    fn opens_before_block(&self, block: usize) -> usize {
        next_ending_in(
            self.superblocks[block / FANOUT].opens_before,
            self.blocks[block].opens_before,
        )
    }

    #[inline(always)]
    fn leaves_before_block(&self, block: usize) -> usize {
        next_ending_in(
            self.superblocks[block / FANOUT].leaves_before,
            self.blocks[block].leaves_before,
        )
    }

    #[inline(always)]
    fn opens_before(&self, position: usize) -> usize {
        self.opens_before_block(position / BLOCK_BITS)
            + self.count_in_block(position, |this, _| this)
    }

    /// The number of leaves that open before a position.
    #[inline(always)]
    pub fn leaves_before(&self, position: usize) -> usize {
        self.leaves_before_block(position / BLOCK_BITS)
            + self.count_in_block(position, leaf_openings)
    }

    #[inline(always)]
    fn excess(&self, position: usize) -> usize {
        2 * self.opens_before(position) - position
    }

    /// The number of nodes before `node` in pre-order.
    #[inline(always)]
    pub fn preorder(&self, node: Node) -> usize {
        self.opens_before(node.0)
    }

    /// The number of internal nodes before `node` in pre-order.
    #[inline(always)]
    pub fn internal_rank(&self, node: Node) -> usize {
        let block = node.0 / BLOCK_BITS;
        self.opens_before_block(block) - self.leaves_before_block(block)
            + self.count_in_block(node.0, |this, next| this ^ leaf_openings(this, next))
    }

    /// The internal nodes with these increasing ranks.
    pub fn internal_nodes(&self, ranks: impl Iterator<Item = usize>) -> impl Iterator<Item = Node> {
        let (mut word, mut before) = (0, 0);
        ranks.map(
            #[inline(always)]
            move |rank| loop {
                let internal = self.bits.words()[word] & !self.leaf_bits(word);
                if rank - before < internal.count_ones() as usize {
                    break Node(64 * word + bit_moves::select(internal, rank - before));
                }
                before += internal.count_ones() as usize;
                word += 1;
            },
        )
    }

    /// The way to each leaf, in order. The first starts above the root.
    #[inline(always)]
    pub fn turns_to_leaves(&self) -> impl Iterator<Item = Turn> {
        let (mut word, mut leaves, mut after_leaf) = (0, self.leaf_bits(0), 0);
        std::iter::from_fn(
            #[inline(always)]
            move || {
                let Node(first) = self.node_from(after_leaf)?;
                while leaves == 0 {
                    word += 1;
                    leaves = self.leaf_bits(word);
                }
                let leaf = 64 * word + leaves.trailing_zeros() as usize;
                leaves &= leaves - 1;
                Some(Turn {
                    closed: first - std::mem::replace(&mut after_leaf, leaf + 2),
                    opened: leaf - first,
                })
            },
        )
    }

    /// The number of leaves before `node` in pre-order.
    #[inline(always)]
    pub fn leaf_rank(&self, node: Node) -> usize {
        self.leaves_before(node.0)
    }

    /// The ranks of the leaves below `node`.
    #[inline(always)]
    pub fn leaves(&self, node: Node) -> Range<usize> {
        self.leaves_before(node.0)..self.leaves_before(self.end(node))
    }

    /// The block of a leaf, and the leaf's rank in it.
    #[inline(always)]
    fn block_of_leaf(&self, rank: usize) -> (usize, usize) {
        let (sample, blocks) = (rank / LEAF_SAMPLE_RATE, &self.blocks[..]);
        let last = self.leaf_samples[sample + 1] as usize;
        let mut block = self.leaf_samples[sample] as usize;
        let rank_in = |block: usize| (rank as u16).wrapping_sub(blocks[block].leaves_before) as i16;
        let mut candidates = last - block + 1;
        let mut halve = || {
            let half = candidates / 2;
            block =
                std::hint::select_unpredictable(rank_in(block + half) >= 0, block + half, block);
            candidates -= half;
            candidates
        };
        // Rounded up, the number of steps is nearly always the same, and so is predicted.
        halve();
        halve();
        while halve() > 1 {}
        (block, rank_in(block) as usize)
    }

    /// The leaf that has `rank` leaves before it.
    #[inline(always)]
    pub fn leaf_select(&self, rank: usize) -> Node {
        let (block, rank) = self.block_of_leaf(rank);
        let words = self.words_of(block);
        let leaves = |word: usize| leaf_openings(words[word], words[word + 1]);
        let (mut before, mut total, mut word) = ([0; BLOCK_WORDS], 0, 0);
        for (passed, before) in before[1..].iter_mut().enumerate() {
            total += leaves(passed).count_ones() as usize;
            *before = total;
            word += usize::from(total <= rank);
        }
        word %= BLOCK_WORDS;
        Node(block * BLOCK_BITS + 64 * word + bit_moves::select(leaves(word), rank - before[word]))
    }

    /// [`Self::leaf_select`], which is quicker for a leaf that is close to another, known one.
    #[inline(always)]
    pub fn leaf_near(&self, rank: usize, known: Node, known_rank: usize) -> Node {
        let start = if rank < known_rank {
            known.0.saturating_sub(63)
        } else {
            known.0
        };
        // The word's last parenthesis may close at once or not, so it counts as no leaf.
        let leaves = leaf_openings(self.bits.word_at(start), 1);
        let skipped = (leaves & low_mask(known.0 - start)).count_ones() as usize;
        let rank_in_word = (rank + skipped).wrapping_sub(known_rank);
        if rank_in_word < leaves.count_ones() as usize {
            Node(start + bit_moves::select(leaves, rank_in_word))
        } else {
            self.leaf_select(rank)
        }
    }

    /// The first of two steps that fetch what `leaf_select(rank)` reads.
    #[inline(always)]
    pub fn prefetch_leaf_sample(&self, rank: usize) {
        cpu::prefetch(&self.leaf_samples, rank / LEAF_SAMPLE_RATE);
    }

    /// The second step, which reads what the first one fetched.
    #[inline(always)]
    pub fn prefetch_leaf(&self, rank: usize) {
        let sample = rank / LEAF_SAMPLE_RATE;
        let (first, last) = (
            self.leaf_samples[sample] as usize,
            self.leaf_samples[sample + 1] as usize,
        );
        cpu::prefetch(&self.blocks, first);
        cpu::prefetch(&self.blocks, last);
        cpu::prefetch(&self.superblocks, first / FANOUT);
        let likely = first + (last - first) * (rank % LEAF_SAMPLE_RATE) / LEAF_SAMPLE_RATE;
        for block in likely..likely + 3 {
            self.bits.prefetch(block * BLOCK_BITS);
        }
    }

    #[inline(always)]
    pub fn prefetch_node(&self, node: Node) {
        cpu::prefetch(&self.blocks, node.0 / BLOCK_BITS);
        self.bits.prefetch(node.0);
        self.bits.prefetch(node.0 + BLOCK_BITS);
    }

    #[inline(always)]
    pub fn is_leaf(&self, node: Node) -> bool {
        !self.bits.get(node.0 + 1)
    }

    #[inline(always)]
    pub fn depth(&self, node: Node) -> usize {
        self.excess(node.0)
    }

    /// The position after the closing parenthesis.
    #[inline(always)]
    pub fn end(&self, node: Node) -> usize {
        self.forward(node.0 + 1, 1)
    }

    /// The node that is `levels` above `node`, which must be at least that deep.
    #[inline(always)]
    pub fn ancestor(&self, node: Node, levels: usize) -> Node {
        if levels == 0 {
            node
        } else {
            Node(self.backward(node.0, levels))
        }
    }

    #[inline(always)]
    pub fn parent(&self, node: Node) -> Option<Node> {
        if node == self.root() {
            None
        } else {
            Some(self.ancestor(node, 1))
        }
    }

    #[inline(always)]
    pub fn first_child(&self, node: Node) -> Option<Node> {
        (!self.is_leaf(node)).then_some(Node(node.0 + 1))
    }

    #[inline(always)]
    pub fn next_sibling(&self, node: Node) -> Option<Node> {
        let end = self.end(node);
        self.bits.get(end).then_some(Node(end))
    }

    #[inline(always)]
    pub fn children(&self, node: Node) -> impl Iterator<Item = Node> {
        std::iter::successors(
            self.first_child(node),
            #[inline(always)]
            |&child| self.next_sibling(child),
        )
    }

    /// The first node from `position` on.
    #[inline(always)]
    pub fn node_from(&self, mut position: usize) -> Option<Node> {
        while position < self.len {
            match self.bits.word_at(position) {
                0 => position += 64,
                window => return Some(Node(position + window.trailing_zeros() as usize)),
            }
        }
        None
    }

    /// The node after `node` in pre-order.
    #[inline(always)]
    pub fn next(&self, node: Node) -> Option<Node> {
        self.node_from(node.0 + 1)
    }

    /// How many levels the lowest common ancestor of two leaves, in order, is above each of them.
    #[inline(always)]
    pub fn levels_to_common_ancestor(&self, left: Node, right: Node) -> (usize, usize) {
        let profile = self.profile(left.0 + 2..right.0);
        (profile.dip + 1, profile.rise + 1)
    }

    pub fn size_in_bits(&self) -> u64 {
        let tables = size_of_val(&self.superblocks[..])
            + size_of_val(&self.leaf_samples[..])
            + self
                .minima
                .iter()
                .map(|level| size_of_val(&level[..]))
                .sum::<usize>();
        (self.len + BLOCK_BITS + 8 * tables) as u64 + self.blocks.size_in_bits()
    }
}
