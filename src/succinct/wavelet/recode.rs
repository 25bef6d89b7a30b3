//! Copies a sequence from its one wavelet tree into the trees of its sections.

use std::ops::Range;
use std::sync::Mutex;

use super::{CODE_STEP, DIGITS, Group, Line, NodeId, ROOT, View, Wavelet};
use crate::Result;
use crate::succinct::low_mask;
use crate::sys::{Pages, Workers, cpu, lock};

/// Sections that are recoded before the old root's memory is given back.
const ROUND: usize = 16;
/// Symbols that are recoded at once, so that they stay in the cache.
const CHUNK: usize = 1 << 15;

/// Trees with several nodes have digits of three bits.
const P: usize = 3;
pub(super) const LINE_LEN: usize = Line::len(P);

type Symbol = u16;

impl Wavelet {
    /// Fills `local`, which has its shape and is all zeros.
    pub(super) fn recode(
        mut self,
        mut local: Self,
        threads: usize,
        report: impl Fn() -> Result<()>,
    ) -> Result<Self> {
        let mut lines = std::mem::replace(&mut local.lines, Pages::zeroed(0)?);
        let (roots, mut rest) = lines.split_at_mut(self.len / LINE_LEN + 1);
        let mut next_id = local.sections;
        let section_lines = (1 << local.section_bits) / LINE_LEN;
        let mut writers = roots
            .chunks_mut(section_lines)
            .enumerate()
            .map(|(section, root)| {
                let ids = next_id..next_id + local.nodes_below(section);
                next_id = ids.end;
                let nodes = &local.nodes[ids.clone()];
                let len: usize = nodes.iter().map(|node| node.len).sum();
                SectionWriter {
                    tree: &local,
                    section,
                    root,
                    root_end: 0,
                    below: rest
                        .split_off_mut(..len.div_ceil(LINE_LEN))
                        .expect("lengths add up"),
                    ends: nodes
                        .iter()
                        .map(|node| node.start - nodes[0].start)
                        .collect(),
                    first_id: ids.start,
                }
            });
        for first in (0..local.sections).step_by(ROUND) {
            report()?;
            self.lines.release_before(first * section_lines);
            let round = Mutex::new(writers.by_ref().take(ROUND));
            let next = || lock(&round).next();
            Workers::run(threads, |_| {
                while let Some(mut writer) = next() {
                    writer.copy_from(self.view());
                }
                Ok(())
            })?;
        }
        Ok(Self { lines, ..local })
    }

    fn nodes_below(&self, node: usize) -> usize {
        let children = self.edges[node].iter().filter(|edge| edge.child != ROOT);
        children
            .map(|edge| 1 + self.nodes_below(edge.child as usize))
            .sum()
    }
}

/// Calls `visit` with the index of each of the first `len` digits that is `digit`.
#[inline(always)]
fn for_each_match(groups: &[Group<P>], len: usize, digit: usize, mut visit: impl FnMut(usize)) {
    for (first, group) in (0..).step_by(64).zip(groups) {
        let mut matches = group.matches(digit) & low_mask(len - first);
        while matches != 0 {
            visit(first + matches.trailing_zeros() as usize);
            matches &= matches - 1;
        }
    }
}

/// The symbols at some places of a node.
fn decode(view: View<P>, node: NodeId, places: Range<usize>) -> Vec<Symbol> {
    let (start, len) = (places.start, places.len());
    let (mut symbols, mut groups) = (vec![0; len], Vec::with_capacity(len.div_ceil(64)));
    cpu::tuned!({
        for first in (0..len).step_by(64) {
            groups.push(view.digits_at(start + first, (len - first).min(64)));
        }
        for digit in 0..DIGITS {
            let edge = view.edge(node, start, digit);
            let below = view.follow(edge, digit, start)..view.follow(edge, digit, places.end);
            if below.is_empty() {
                continue;
            }
            let symbols = &mut symbols[..];
            if edge.child == ROOT {
                for_each_match(&groups, len, digit, |index| {
                    symbols[index] = edge.symbol as Symbol
                });
            } else {
                let mut below = decode(view, edge.child, below).into_iter();
                for_each_match(&groups, len, digit, |index| {
                    symbols[index] = below.next().unwrap_or(0)
                });
            }
        }
    });
    symbols
}

/// Fills the lines of one section.
struct SectionWriter<'a> {
    tree: &'a Wavelet,
    section: usize,
    root: &'a mut [Line],
    root_end: usize,
    /// The lines of the nodes below the root, and how far each is filled. Their ids are consecutive.
    below: &'a mut [Line],
    ends: Vec<usize>,
    first_id: usize,
}

impl SectionWriter<'_> {
    fn copy_from(&mut self, old: View<P>) {
        let root = &self.tree.nodes[self.section];
        let (start, end) = (root.start, root.start + root.len);
        for first in (start..end).step_by(CHUNK) {
            self.append(
                self.section,
                0,
                &decode(old, ROOT, first..end.min(first + CHUNK)),
            );
        }
    }

    fn append(&mut self, node: usize, level: usize, symbols: &[Symbol]) {
        let tree = self.tree;
        let codes = tree.codes.iter().skip(self.section).step_by(tree.sections);
        let digits: Vec<u8> = codes
            .map(|code| (code >> (CODE_STEP * level)) as u8)
            .collect();
        let (lines, end) = match node.checked_sub(self.first_id) {
            None => (&mut *self.root, &mut self.root_end),
            Some(number) => (&mut *self.below, &mut self.ends[number]),
        };
        let mut groups = Vec::with_capacity(symbols.len().div_ceil(64));
        cpu::tuned!(for symbols in symbols.chunks(64) {
            let mut bytes = [0; 64];
            for (byte, &symbol) in bytes.iter_mut().zip(symbols) {
                *byte = digits[usize::from(symbol)];
            }
            let group = Group::of_bytes(&bytes);
            put(lines, *end, symbols.len(), group);
            *end += symbols.len();
            groups.push(group);
        });
        let mut going_on = Vec::new();
        for (digit, edge) in tree.edges[node]
            .iter()
            .enumerate()
            .filter(|(_, edge)| edge.child != ROOT)
        {
            going_on.clear();
            cpu::tuned!(for_each_match(&groups, symbols.len(), digit, |index| {
                going_on.push(symbols[index])
            }));
            if !going_on.is_empty() {
                self.append(edge.child as usize, level + 1, &going_on);
            }
        }
    }
}

/// Writes a group of `len` digits and then zeros from `place` on, where there are only zeros.
#[inline(always)]
fn put(lines: &mut [Line], place: usize, len: usize, digits: Group<P>) {
    let groups = Line::groups(P);
    for (half, number) in (place / 64..=(place + len - 1) / 64).enumerate() {
        let line = &mut lines[number / groups];
        let mut group = line.group::<P>(number % groups);
        for (old, new) in group.0.iter_mut().zip(digits.0) {
            *old |= (u128::from(new) << (place % 64) >> (64 * half)) as u64;
        }
        line.set_group(number % groups, group);
    }
}
