//! A text as a balanced tree whose subtrees are shared: Rytter's AVL grammar ("Application of
//! Lempel-Ziv factorization to the approximation of grammar-based compression", 2003).
//!
//! A copy of m bytes takes O(lg m) new nodes, and reading m bytes takes O(lg n + m) time. As in
//! Kempa and Langmead's lazy variant, the text is a short list of trees that are joined only when a
//! taller one follows. Two things are added: short leaves are merged, so that reading runs at the
//! speed of copying, and a link can stand for the opposite strand of its node.

use std::ops::Range;

use super::literals::LiteralStore;
use crate::folded::{Shape, Strand, reverse_complement};
use crate::sys::Pages;
use crate::{Result, Text};

/// A subtree with at most so many bytes is copied instead of shared.
const SHORT: u64 = 48;
/// Such copies are gathered into leaves of up to so many bytes.
const MERGED: usize = 128;

/// A node, or 16 bytes of a merged leaf.
type Slot = [u8; 16];

/// More slots than any one pointer takes, in a tree of at most 2^49 bytes and so 72 levels.
const SLOTS_A_POINTER: usize = 1 << 12;

/// The bytes that leaves refer to. Addresses count through the reference and then the literals.
#[derive(Clone, Copy)]
pub(super) struct Literals<'a> {
    pub reference: &'a dyn Text,
    pub own: &'a LiteralStore,
}

/// The address of the rope's own first byte.
const MERGED_LEAVES: u64 = 1 << 62;

/// Twice the number of a node's slot, plus 1 for its opposite strand.
#[derive(Clone, Copy)]
struct Link(u32);

impl Link {
    fn is_opposite(self) -> bool {
        self.0 & 1 == 1
    }

    fn turned_if(self, condition: bool) -> Self {
        Self(self.0 ^ u32::from(condition))
    }
}

#[derive(Clone, Copy)]
struct Node {
    length: u64,
    /// 0 for a leaf.
    height: u8,
    /// A leaf's address, or else the links to the two children.
    content: u64,
}

pub(super) struct Rope {
    /// Mapped when the first is needed.
    slots: Option<Pages<Slot>>,
    capacity: usize,
    used: usize,
    /// Trees of falling height, each with the position of its end.
    roots: Vec<(Link, u64)>,
    /// The end of the text, which is not a leaf yet.
    tail: Vec<u8>,
    /// The subtrees that a copy is made of.
    cover: Vec<Link>,
    /// How many pieces of its table the rope holds.
    pub pieces: usize,
}

impl Rope {
    /// Room for all but contrived pointers. Their nodes grow with the logarithm of their lengths,
    /// whose sum is greatest when all are equal.
    pub fn memory(shape: Shape) -> u64 {
        let levels = (shape.length / (shape.pointers + 1) / SHORT + 1).ilog2() + 1;
        let slots = shape.pointers * u64::from(10 + 2 * levels) + 4 * SLOTS_A_POINTER as u64;
        slots * size_of::<Slot>() as u64
    }

    pub fn new(memory: u64) -> Self {
        Self {
            slots: None,
            capacity: (memory / size_of::<Slot>() as u64).min(1 << 31) as usize,
            used: 0,
            roots: Vec::new(),
            tail: Vec::new(),
            cover: Vec::new(),
            pieces: 0,
        }
    }

    pub fn len(&self) -> u64 {
        self.roots_end() + self.tail.len() as u64
    }

    pub fn is_full(&self) -> bool {
        self.used + SLOTS_A_POINTER > self.capacity
    }

    /// Whether one more run and one more copy can be pushed.
    pub fn make_room(&mut self) -> Result<bool> {
        if self.slots.is_none() {
            let slots = self.slots.insert(Pages::reserved(self.capacity)?);
            slots.use_huge_pages_before(self.capacity);
        }
        Ok(!self.is_full())
    }

    pub fn push_literals(&mut self, addresses: Range<u64>, literals: Literals) -> Result<()> {
        if addresses.is_empty() {
            return Ok(());
        }
        let leaf = self.leaf(addresses.start, addresses.end - addresses.start);
        self.push(leaf, literals)
    }

    pub fn push_copy(
        &mut self,
        source: u64,
        length: u64,
        strand: Strand,
        literals: Literals,
    ) -> Result<()> {
        let period = self.len() - source;
        if source + length > self.roots_end() {
            self.end_tail();
        }
        let mut cover = std::mem::take(&mut self.cover);
        cover.clear();
        let (wanted, mut start) = (source..source + length.min(period), 0);
        for number in 0..self.roots.len() {
            let (root, end) = self.roots[number];
            if start < wanted.end && wanted.start < end {
                let within = wanted.start.max(start) - start..wanted.end.min(end) - start;
                self.collect(root, within, &mut cover);
            }
            start = end;
        }
        if length > period {
            let power = self.repeat(&cover, period, length, literals)?;
            cover.clear();
            self.collect(power, 0..length, &mut cover);
        }
        if strand == Strand::Opposite {
            cover.reverse();
        }
        for &link in &cover {
            self.push(link.turned_if(strand == Strand::Opposite), literals)?;
        }
        self.cover = cover;
        Ok(())
    }

    /// Fills `buffer` from `position` on.
    pub fn read(&self, mut position: u64, mut buffer: &mut [u8], literals: Literals) -> Result<()> {
        let mut start = 0;
        for &(root, end) in &self.roots {
            if position < end && !buffer.is_empty() {
                let (first, rest) =
                    buffer.split_at_mut((end - position).min(buffer.len() as u64) as usize);
                self.read_tree(root, position - start, first, literals)?;
                (position, buffer) = (end, rest);
            }
            start = end;
        }
        buffer
            .copy_from_slice(&self.tail[position.saturating_sub(start) as usize..][..buffer.len()]);
        Ok(())
    }

    fn read_tree(
        &self,
        mut link: Link,
        mut offset: u64,
        mut buffer: &mut [u8],
        literals: Literals,
    ) -> Result<()> {
        let mut node = self.node(link);
        while node.height > 0 {
            let (left, right) = children(link, node);
            let left_node = self.node(left);
            if offset + buffer.len() as u64 <= left_node.length {
                (link, node) = (left, left_node);
                continue;
            }
            if offset < left_node.length {
                let (first, rest) = buffer.split_at_mut((left_node.length - offset) as usize);
                self.read_tree(left, offset, first, literals)?;
                buffer = rest;
            }
            (link, node, offset) = (
                right,
                self.node(right),
                offset.saturating_sub(left_node.length),
            );
        }
        let address = leaf_address(link, node, offset..offset + buffer.len() as u64);
        if let Some(index) = address.checked_sub(MERGED_LEAVES) {
            buffer.copy_from_slice(&self.slots().as_flattened()[index as usize..][..buffer.len()]);
        } else if let Some(index) = address.checked_sub(literals.reference.size()) {
            literals.own.read(index, buffer)?;
        } else {
            literals.reference.read_at(address, buffer)?;
        }
        if link.is_opposite() {
            reverse_complement(buffer);
        }
        Ok(())
    }

    /// Adds to `cover` the fewest subtrees that spell `range` of a tree, cutting leaves to fit.
    fn collect(&mut self, link: Link, range: Range<u64>, cover: &mut Vec<Link>) {
        let (node, length) = (self.node(link), range.end - range.start);
        if length == node.length {
            return cover.push(link);
        }
        if node.height == 0 {
            let cut = self.leaf(leaf_address(link, node, range), length);
            return cover.push(cut.turned_if(link.is_opposite()));
        }
        let (left, right) = children(link, node);
        let middle = self.node(left).length;
        if range.start < middle {
            self.collect(left, range.start..range.end.min(middle), cover);
        }
        if range.end > middle {
            self.collect(
                right,
                range.start.saturating_sub(middle)..range.end - middle,
                cover,
            );
        }
    }

    /// A tree of at least `length` bytes that repeats the `period` bytes of `cover`.
    fn repeat(
        &mut self,
        cover: &[Link],
        period: u64,
        length: u64,
        literals: Literals,
    ) -> Result<Link> {
        let mut power = cover[0];
        for &link in &cover[1..] {
            power = self.join(power, link);
        }
        if period <= SHORT {
            let mut bytes = vec![0; period as usize];
            self.read_tree(power, 0, &mut bytes, literals)?;
            power = self.merged_leaf(&bytes.repeat(MERGED / bytes.len()));
        }
        while self.node(power).length < length {
            power = self.pair(power, power);
        }
        Ok(power)
    }

    /// Appends a tree to the text.
    fn push(&mut self, link: Link, literals: Literals) -> Result<()> {
        let length = self.node(link).length;
        if length > SHORT || self.tail.len() + length as usize > MERGED {
            self.end_tail();
        }
        if length > SHORT {
            self.push_root(link);
            return Ok(());
        }
        let bytes = &mut [0; SHORT as usize][..length as usize];
        self.read_tree(link, 0, bytes, literals)?;
        self.tail.extend_from_slice(bytes);
        Ok(())
    }

    fn end_tail(&mut self) {
        if !self.tail.is_empty() {
            let mut tail = std::mem::take(&mut self.tail);
            let leaf = self.merged_leaf(&tail);
            self.push_root(leaf);
            tail.clear();
            self.tail = tail;
        }
    }

    fn push_root(&mut self, mut link: Link) {
        let end = self.roots_end() + self.node(link).length;
        // The lower trees are joined among themselves first, since a join costs the gap in heights.
        while let Some(mut lower) = self.pop_up_to(self.node(link).height) {
            while let Some(before) = self.pop_up_to(self.node(link).height) {
                lower = self.join(before, lower);
            }
            link = self.join(lower, link);
        }
        self.roots.push((link, end));
    }

    fn pop_up_to(&mut self, height: u8) -> Option<Link> {
        let &(root, _) = self
            .roots
            .last()
            .filter(|&&(root, _)| self.node(root).height <= height)?;
        self.roots.pop();
        Some(root)
    }

    /// A balanced tree for two in a row. It changes no node, since any may be shared.
    fn join(&mut self, left: Link, right: Link) -> Link {
        let (left_node, right_height) = (self.node(left), self.node(right).height);
        if left_node.height.abs_diff(right_height) <= 1 {
            return self.pair(left, right);
        }
        if left_node.height < right_height {
            // The mirror image of the other case, which turning the links gives for free.
            return self
                .join(right.turned_if(true), left.turned_if(true))
                .turned_if(true);
        }
        let (outer, inner) = children(left, left_node);
        let joined = self.join(inner, right);
        let joined_node = self.node(joined);
        if joined_node.height <= self.node(outer).height + 1 {
            return self.pair(outer, joined);
        }
        let (middle, last) = children(joined, joined_node);
        let middle_node = self.node(middle);
        if middle_node.height <= self.node(last).height {
            let first = self.pair(outer, middle);
            return self.pair(first, last);
        }
        let (second, third) = children(middle, middle_node);
        let (first, last) = (self.pair(outer, second), self.pair(third, last));
        self.pair(first, last)
    }

    fn pair(&mut self, left: Link, right: Link) -> Link {
        let (first, second) = (self.node(left), self.node(right));
        debug_assert!(first.height.abs_diff(second.height) <= 1);
        self.add(Node {
            length: first.length + second.length,
            height: first.height.max(second.height) + 1,
            content: u64::from(left.0) | u64::from(right.0) << 32,
        })
    }

    fn leaf(&mut self, address: u64, length: u64) -> Link {
        self.add(Node {
            length,
            height: 0,
            content: address,
        })
    }

    fn merged_leaf(&mut self, bytes: &[u8]) -> Link {
        let index = self.used * size_of::<Slot>();
        self.slots_mut().as_flattened_mut()[index..][..bytes.len()].copy_from_slice(bytes);
        self.used += bytes.len().div_ceil(size_of::<Slot>());
        self.leaf(MERGED_LEAVES + index as u64, bytes.len() as u64)
    }

    #[inline]
    fn add(&mut self, node: Node) -> Link {
        let (number, head) = (self.used, node.length << 8 | u64::from(node.height));
        self.slots_mut()[number] =
            (u128::from(head) << 64 | u128::from(node.content)).to_le_bytes();
        self.used += 1;
        Link(2 * number as u32)
    }

    #[inline]
    fn node(&self, link: Link) -> Node {
        let bits = u128::from_le_bytes(self.slots()[link.0 as usize / 2]);
        Node {
            length: (bits >> 72) as u64,
            height: (bits >> 64) as u8,
            content: bits as u64,
        }
    }

    #[inline]
    fn slots(&self) -> &[Slot] {
        self.slots.as_deref().unwrap_or_default()
    }

    #[inline]
    fn slots_mut(&mut self) -> &mut [Slot] {
        self.slots.as_deref_mut().unwrap_or_default()
    }

    fn roots_end(&self) -> u64 {
        self.roots.last().map_or(0, |&(_, end)| end)
    }
}

/// The children of an inner node, as they are on the strand of its `link`.
#[inline]
fn children(link: Link, node: Node) -> (Link, Link) {
    let (left, right) = (Link(node.content as u32), Link((node.content >> 32) as u32));
    match link.is_opposite() {
        false => (left, right),
        true => (right.turned_if(true), left.turned_if(true)),
    }
}

/// Where the bytes lie that are `range` of a leaf on the strand of its `link`.
#[inline]
fn leaf_address(link: Link, leaf: Node, range: Range<u64>) -> u64 {
    leaf.content
        + if link.is_opposite() {
            leaf.length - range.end
        } else {
            range.start
        }
}
