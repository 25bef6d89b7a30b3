//! The exploration counters, in five bits a leaf.
//!
//! The *fringe* is the edges that are not fully explored, but whose parents' edges are. Each leaf
//! lies below exactly one of them, so they cut the leaves into *pieces*, marked in a bit vector.
//! A piece owns four bits for each of its leaves. There it keeps the string depth to which its
//! edge is explored, so the length of a factor takes neither a descent nor a `str_depth`.
//!
//! A piece of few leaves may lack room for a great depth. It then keeps the paper's counter n_v,
//! which always fits: an edge is explored at most once for each leaf below it.

use std::ops::Range;

use crate::cst::LeafRank;
use crate::succinct::{BitTree, Bits, low_mask};

const BITS_A_LEAF: usize = 4;
/// Enough for any depth: a factor of length d needs d shorter ones before it.
const WIDEST_FIELD: usize = 32;

/// A field's low bits hold its state. A single leaf, which is explored at most once, has none.
const STATE_BITS: usize = 2;
const LEAF_TOO_DEEP: u64 = 14;
const LEAF_EXPLORED: u64 = 15;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum State {
    Unexplored = 0,
    /// Explored, and known to go on.
    Partial = 1,
    /// Explored, and perhaps to its end.
    Unchecked = 2,
}

/// How far an edge is explored.
#[derive(Clone, Copy)]
pub(super) enum Reach {
    /// From the root.
    Depth(usize),
    /// From the edge's upper end.
    Counter(usize),
}

pub(super) struct Fringe {
    /// The first leaf of each piece, and one past the last leaf.
    cuts: BitTree,
    fields: Bits,
}

/// A piece's field: where it is, and its first value that stands for a counter.
struct Field {
    index: usize,
    width: usize,
    first_counter: u64,
}

impl Field {
    #[inline(always)]
    fn of(piece: &Range<LeafRank>) -> Self {
        let width = WIDEST_FIELD.min(BITS_A_LEAF * piece.len());
        let largest = low_mask(width - STATE_BITS);
        let first_counter = if width == WIDEST_FIELD {
            largest
        } else {
            largest - piece.len() as u64
        };
        Self {
            index: BITS_A_LEAF * piece.start,
            width,
            first_counter,
        }
    }
}

impl Fringe {
    /// A fringe with no pieces yet.
    pub fn new(leaves: usize) -> Self {
        let mut cuts = BitTree::new(leaves);
        cuts.insert(leaves);
        Self {
            cuts,
            fields: Bits::zeroed(BITS_A_LEAF * leaves),
        }
    }

    #[inline(always)]
    pub fn prefetch(&self, leaf: LeafRank) {
        self.cuts.prefetch(leaf);
        self.fields.prefetch(BITS_A_LEAF * leaf);
    }

    #[inline(always)]
    pub fn piece_of(&self, leaf: LeafRank) -> Range<LeafRank> {
        self.cuts.before(leaf + 1).unwrap_or(0)..self.end_of_piece(leaf)
    }

    #[inline(always)]
    pub fn end_of_piece(&self, leaf: LeafRank) -> LeafRank {
        self.cuts
            .after(leaf)
            .expect("there is a cut after the last leaf")
    }

    /// Adds an unexplored edge whose upper end has this string depth.
    #[inline(always)]
    pub fn add(&mut self, piece: Range<LeafRank>, depth: usize) {
        self.cuts.insert(piece.start);
        let (field, depth) = (Field::of(&piece), depth as u64);
        let value = if piece.len() == 1 {
            depth.min(LEAF_TOO_DEEP)
        } else if field.width == WIDEST_FIELD || depth + (piece.len() as u64) < field.first_counter
        {
            depth << STATE_BITS
        } else {
            field.first_counter << STATE_BITS
        };
        self.fields.write(field.index, field.width, value);
    }

    #[inline(always)]
    pub fn read(&self, piece: &Range<LeafRank>) -> (State, Reach) {
        let field = Field::of(piece);
        let value = self.fields.window(field.index) & low_mask(field.width);
        if piece.len() == 1 {
            return match value {
                LEAF_EXPLORED => (State::Partial, Reach::Counter(1)),
                LEAF_TOO_DEEP => (State::Unexplored, Reach::Counter(0)),
                depth => (State::Unexplored, Reach::Depth(depth as usize)),
            };
        }
        let state = [
            State::Unexplored,
            State::Partial,
            State::Unchecked,
            State::Unchecked,
        ][value as usize % 4];
        match (value >> STATE_BITS).checked_sub(field.first_counter) {
            Some(counter) => (state, Reach::Counter(counter as usize)),
            None => (state, Reach::Depth((value >> STATE_BITS) as usize)),
        }
    }

    /// Explores one more letter. The edge of an internal node is then unchecked.
    #[inline(always)]
    pub fn explore(&mut self, piece: &Range<LeafRank>) {
        let field = Field::of(piece);
        let reach = (self.fields.window(field.index) & low_mask(field.width)) >> STATE_BITS;
        let value = if piece.len() == 1 {
            LEAF_EXPLORED
        } else {
            (reach + 1) << STATE_BITS | State::Unchecked as u64
        };
        self.fields.write(field.index, field.width, value);
    }

    /// Notes that an unchecked edge goes on.
    #[inline(always)]
    pub fn mark_partial(&mut self, piece: &Range<LeafRank>) {
        self.fields
            .write(Field::of(piece).index, STATE_BITS, State::Partial as u64);
    }

    /// Gives back the pieces before `leaf`.
    pub fn release_before(&mut self, leaf: LeafRank) {
        self.cuts.release_before(leaf);
        self.fields.release_before(BITS_A_LEAF * leaf);
    }

    pub fn size_in_bits(&self) -> u64 {
        self.cuts.size_in_bits() + self.fields.size_in_bits()
    }
}
