//! Inserts a batch of elements, rewriting each node once and in place.

use super::{
    CODE_STEP, DIGITS, Group, Line, NodeId, ROOT, SUPERBLOCK, Wavelet, count_lines, with_planes,
};
use crate::succinct::Index;
use crate::sys::bit_moves;

/// Groups whose new digits are laid out at once.
const GROUPS_AT_ONCE: usize = 64;

/// For each digit, its bits in the three planes, and then one that marks its place as a gap.
static LAYOUT: [[u64; 4]; DIGITS] = {
    let (mut layout, mut digit) = ([[0; 4]; DIGITS], 0);
    while digit < DIGITS as u64 {
        layout[digit as usize] = [digit & 1, digit >> 1 & 1, digit >> 2, 1];
        digit += 1;
    }
    layout
};

/// Elements to insert. `positions` increase, and tell where each element will be afterwards.
pub(crate) struct Insertions<'a, W, S> {
    pub positions: &'a mut [W],
    pub symbols: &'a mut [S],
}

impl<W, S> Insertions<'_, W, S> {
    fn part(&mut self, range: std::ops::Range<usize>) -> Insertions<'_, W, S> {
        Insertions {
            positions: &mut self.positions[range.clone()],
            symbols: &mut self.symbols[range],
        }
    }
}

impl Wavelet {
    /// Inserts `new` into an unfinished tree. It and `scratch`, which must be as long, are overwritten.
    pub fn insert<W: Index, S: Index>(&mut self, new: Insertions<W, S>, scratch: Insertions<W, S>) {
        self.len += new.positions.len();
        self.insert_below(ROOT, 0, new, scratch);
        let mut smaller = 0;
        for (symbol, &slot) in self.last_slots.iter().enumerate() {
            let (node, digit) = (&self.nodes[slot as usize / DIGITS], slot as usize % DIGITS);
            self.edges.as_flattened_mut()[slot as usize].offset = smaller;
            smaller += with_planes!(self, P => self.view::<P>().rank(digit, node.start + node.len));
            self.smaller[symbol + 1] = smaller;
        }
    }

    fn insert_below<W: Index, S: Index>(
        &mut self,
        id: NodeId,
        level: usize,
        mut new: Insertions<W, S>,
        mut scratch: Insertions<W, S>,
    ) {
        let ends = with_planes!(self, P => {
            let before = self.digit_counts::<P>(id);
            self.rewrite::<P, W, S>(id, level, &new);
            self.recount::<P>(id);
            let after = self.digit_counts::<P>(id);
            let counts = std::array::from_fn(|digit| after[digit] - before[digit]);
            self.distribute::<P, W, S>(id, level, counts, &new, &mut scratch)
        });
        let mut start = 0;
        for (digit, end) in ends.into_iter().enumerate() {
            if end > start {
                let child = self.edges[id as usize][digit].child;
                self.insert_below(
                    child,
                    level + 1,
                    scratch.part(start..end),
                    new.part(start..end),
                );
            }
            start = end;
        }
    }

    #[inline(always)]
    fn digit_counts<const P: usize>(&self, id: NodeId) -> [usize; DIGITS] {
        let (node, mut counts) = (&self.nodes[id as usize], [0; DIGITS]);
        for (digit, count) in counts.iter_mut().enumerate().take(1 << P) {
            *count = self.view::<P>().rank(digit, node.start + node.len);
        }
        counts
    }

    /// Spreads the node's digits apart from the right, and puts the new ones into the gaps.
    ///
    /// The new digits of many groups are laid out first. A loop over those of each group would be
    /// mispredicted.
    #[inline(always)]
    fn rewrite<const P: usize, W: Index, S: Index>(
        &mut self,
        id: NodeId,
        level: usize,
        new: &Insertions<W, S>,
    ) {
        let node = &mut self.nodes[id as usize];
        node.len += new.positions.len();
        let (lines, codes) = (
            &mut self.lines[node.start / Line::len(P)..],
            &self.codes[..],
        );
        let groups = Line::groups(P);
        let mut left = new.positions.len();
        let mut end = node.len.div_ceil(64);
        while left > 0 {
            let start = end
                .saturating_sub(GROUPS_AT_ONCE)
                .max(new.positions[0].get() / 64);
            let mut layouts = [[0u64; 4]; GROUPS_AT_ONCE];
            for (position, symbol) in new.positions[..left].iter().zip(&new.symbols[..left]).rev() {
                let Some(place) = position.get().checked_sub(64 * start) else {
                    break;
                };
                let digit = (codes[symbol.get()] >> (CODE_STEP * level)) as usize % DIGITS;
                let layout = &mut layouts[place / 64 % GROUPS_AT_ONCE];
                *layout =
                    std::array::from_fn(|word| layout[word] | LAYOUT[digit][word] << (place % 64));
            }
            for (target, &[new_digits @ .., gaps]) in (start..end).zip(&layouts).rev() {
                left -= gaps.count_ones() as usize;
                let source = 64 * target - left;
                let (low, high) = (source / 64, source.div_ceil(64));
                let low = lines[low / groups].group::<P>(low % groups).0;
                let high = lines[high / groups].group::<P>(high % groups).0;
                let old: [u64; P] = std::array::from_fn(|plane| {
                    let joined = u128::from(high[plane]) << 64 | u128::from(low[plane]);
                    (joined >> (source % 64)) as u64
                });
                let old = bit_moves::open_gaps(old, gaps);
                let digits =
                    Group::<P>(std::array::from_fn(|plane| old[plane] | new_digits[plane]));
                lines[target / groups].set_group(target % groups, digits);
            }
            end = start;
        }
    }

    #[inline(always)]
    fn recount<const P: usize>(&mut self, id: NodeId) {
        let node = &self.nodes[id as usize];
        let lines = &mut self.lines[node.start / Line::len(P)..][..=node.len / Line::len(P)];
        let superblocks = &mut self.superblocks[node.start / Line::len(P) / SUPERBLOCK..];
        count_lines::<P>(lines, superblocks);
    }

    /// Sorts the elements that go on to a child into `out`, by digit, and returns where each
    /// digit's share ends.
    #[inline(always)]
    fn distribute<const P: usize, W: Index, S: Index>(
        &self,
        id: NodeId,
        level: usize,
        counts: [usize; DIGITS],
        new: &Insertions<W, S>,
        out: &mut Insertions<W, S>,
    ) -> [usize; DIGITS] {
        let (view, start) = (self.view::<P>(), self.nodes[id as usize].start);
        let steps: [usize; DIGITS] =
            std::array::from_fn(|d| usize::from(self.edges[id as usize][d].child != ROOT));
        let (mut next, mut total) = ([0; DIGITS], 0);
        for digit in 0..DIGITS {
            next[digit] = total;
            total += steps[digit] * counts[digit];
        }
        if total == 0 {
            return next;
        }
        let mut going_on = [(0u8, 0u8); 256];
        let chunks = (new.positions.chunks(going_on.len())).zip(new.symbols.chunks(going_on.len()));
        for (positions, symbols) in chunks {
            // First those that end here are left out, without a branch on each.
            let mut count = 0;
            for (index, symbol) in symbols.iter().enumerate() {
                let digit = (self.codes[symbol.get()] >> (CODE_STEP * level)) as usize % DIGITS;
                going_on[count % 256] = (index as u8, digit as u8);
                count += steps[digit];
            }
            for &(index, digit) in &going_on[..count] {
                let (index, digit) = (usize::from(index), usize::from(digit) % DIGITS);
                let rank = view.rank(digit, start + positions[index].get());
                out.positions[next[digit]] = W::new(rank);
                out.symbols[next[digit]] = symbols[index];
                next[digit] += 1;
            }
        }
        next
    }
}
