//! The LZ trie, and the greedy walk that fills it.
//!
//! A node's name is a hash of its parent's name and its symbol, so the names along a factor follow
//! from the text alone. For each symbol the hash is a permutation of the names. A node that has the
//! name sought and the right symbol therefore has the right parent too: no parent is stored, and
//! yet the answer is exact.
//!
//! The few nodes whose name is already taken go by an alias, and are kept in an ordinary map.

use std::collections::HashMap;

use super::bucket::{Edge, Entry};
use super::sizes::Sizes;
use super::table::Table;
use crate::Result;
use crate::factor::Factor;
use crate::sys::{MIX, TryGrow};

/// How many probes are started together. Those beyond the factor's end are wasted.
const LOOKAHEAD: usize = 16;

/// What tells a node from all others.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Label {
    /// A name, or the number of an alias. Both are as wide as a name.
    value: u64,
    is_alias: bool,
}

#[derive(Clone, Copy)]
struct Node {
    label: Label,
    /// The 1-based number of its factor, or 0 for the root.
    factor: u64,
}

impl Node {
    const ROOT: Self = Self::new(0, true, 0);

    const fn new(value: u64, is_alias: bool, factor: u64) -> Self {
        let label = Label { value, is_alias };
        Self { label, factor }
    }

    fn edge(self, symbol: u32) -> Edge {
        let from_alias = self.label.is_alias;
        Edge { symbol, from_alias }
    }
}

/// The keyed hash that names the nodes.
#[derive(Clone, Copy)]
struct Namer {
    key: u64,
    bits: u32,
}

impl Namer {
    #[inline]
    fn child(self, parent: u64, symbol: u32) -> u64 {
        let product = u128::from(self.key ^ u64::from(symbol)) * u128::from(MIX);
        let salt = (product as u64 ^ (product >> 64) as u64).wrapping_mul(MIX) >> (64 - self.bits);
        // Each step can be undone, given the symbol.
        let mixed = parent ^ salt ^ (parent >> (self.bits / 2));
        mixed.wrapping_mul(MIX) & ((1 << self.bits) - 1)
    }
}

pub(super) struct Trie {
    table: Table,
    /// The alias and the factor of each node whose name was taken, by its parent and its edge.
    aliases: HashMap<(u64, Edge), (u64, u64)>,
    namer: Namer,
    factors: u64,
    /// Where the current factor starts, how long it is so far, and the node that spells it.
    start: u64,
    depth: u64,
    node: Node,
}

impl Trie {
    pub fn new(sizes: Sizes, key: u64) -> Result<Self> {
        let bits = sizes.name_bits();
        Ok(Self {
            table: Table::new(sizes)?,
            aliases: HashMap::new(),
            namer: Namer { key, bits },
            factors: 0,
            start: 0,
            depth: 0,
            node: Node::ROOT,
        })
    }

    /// Takes the text's next symbols, and gives `sink` the factors that end among them.
    pub fn parse(
        &mut self,
        mut symbols: &[u32],
        sink: &mut (impl FnMut(Factor) -> Result<()> + ?Sized),
    ) -> Result<()> {
        while !symbols.is_empty() {
            let (taken, factor) = self.descend(&symbols[..symbols.len().min(LOOKAHEAD)])?;
            symbols = &symbols[taken..];
            if let Some(factor) = factor {
                sink(factor)?;
            }
        }
        Ok(())
    }

    /// The last factor, if the text ended before it found a new symbol.
    pub fn unfinished_factor(&self) -> Option<Factor> {
        (self.depth > 0).then_some(Factor {
            start: self.start,
            length: self.depth,
            reference: Some(self.node.factor),
            symbol: None,
        })
    }

    /// The number of aliases, and of entries that the table had no room for.
    #[cfg(test)]
    pub fn side_entries(&self) -> (usize, usize) {
        (self.aliases.len(), self.table.spilled())
    }

    /// Follows some of `symbols`. Returns how many, and the factor if the last of them ended it.
    #[inline]
    fn descend(&mut self, symbols: &[u32]) -> Result<(usize, Option<Factor>)> {
        let mut node = self.node;
        let mut names = [0; LOOKAHEAD];
        let mut parent = node.label.value;
        for (name, &symbol) in names.iter_mut().zip(symbols) {
            parent = self.namer.child(parent, symbol);
            self.table.prefetch(parent);
            *name = parent;
        }
        for (index, (&name, &symbol)) in names.iter().zip(symbols).enumerate() {
            let edge = node.edge(symbol);
            match self.table.get(name) {
                Some(entry) if entry.edge == edge => node = Node::new(name, false, entry.factor),
                // The names that were worked out below this node do not hold for an alias.
                Some(_) => return Ok((index + 1, self.follow_alias(node, symbol, index + 1)?)),
                None => {
                    let factor = self.factors + 1;
                    self.table.insert(name, Entry { edge, factor })?;
                    return Ok((index + 1, Some(self.end_factor(node, symbol, index + 1))));
                }
            }
        }
        self.node = node;
        self.depth += symbols.len() as u64;
        Ok((symbols.len(), None))
    }

    /// Moves to the child of `parent` whose name is taken, or adds it and ends the factor.
    #[cold]
    fn follow_alias(&mut self, parent: Node, symbol: u32, taken: usize) -> Result<Option<Factor>> {
        let key = (parent.label.value, parent.edge(symbol));
        if let Some(&(alias, factor)) = self.aliases.get(&key) {
            self.node = Node::new(alias, true, factor);
            self.depth += taken as u64;
            return Ok(None);
        }
        // The root is alias 0.
        let alias = self.aliases.len() as u64 + 1;
        self.aliases.try_push((key, (alias, self.factors + 1)))?;
        Ok(Some(self.end_factor(parent, symbol, taken)))
    }

    #[inline]
    fn end_factor(&mut self, parent: Node, symbol: u32, taken: usize) -> Factor {
        let (start, length) = (self.start, self.depth + taken as u64);
        self.factors += 1;
        (self.start, self.depth, self.node) = (start + length, 0, Node::ROOT);
        Factor {
            start,
            length,
            reference: (parent.factor > 0).then_some(parent.factor),
            symbol: Some(symbol),
        }
    }
}
