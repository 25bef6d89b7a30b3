//! Splits a short interval by its digits, in a few word operations.

use crate::cst::LeafRank;
use crate::succinct::low_mask;
use crate::succinct::wavelet::{DIGITS, NodeId, View};
use crate::sys::bit_moves;
use crate::sys::cpu::BURST;

/// An interval of at most 64 places, as most are. At the wavelet tree's root it is a node of the
/// suffix tree and counts leaves. Below the root it counts places from 1, as the last leaves do, so
/// that one rule turns both into places.
#[derive(Clone, Copy, Default)]
pub(super) struct Narrow {
    pub start: usize,
    /// A bit for each place where a child begins.
    pub children: u64,
    pub len: u32,
    pub at: NodeId,
}

/// The places of a [`Narrow`] that hold one digit, before it is known where they lead.
#[derive(Clone, Copy, Default)]
pub(super) struct Part {
    /// Of the whole interval: its first place, and its node.
    pub place: usize,
    pub at: NodeId,
    pub children: u64,
    pub len: u16,
    pub digit: u16,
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
pub(super) fn split_narrow<const P: usize>(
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
        let digit = digits.digit(rest.trailing_zeros() as usize);
        let kept = digits.matches(digit) & rest;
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
