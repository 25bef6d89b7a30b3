//! The witnesses as pass (a) collects them, in any order and any number of times.

use std::ops::Range;

use crate::cst::{LeafRank, Node, SuffixTree};
use crate::factor::witness_tree::{WitnessTree, WitnessTreeBuilder};
use crate::succinct::{Bits, Index};
use crate::sys::{Pages, Pipeline, cpu};
use crate::{Context, Result};

/// Witnesses whose leaves a thread looks up at once.
const SHARE: usize = 1 << 11;

/// The witnesses, by their rank among the internal nodes: as a list while that is much the
/// smaller, and else as the paper's bit vector.
pub(super) enum WitnessSet<W> {
    List {
        ranks: Pages<W>,
        len: usize,
        universe: usize,
    },
    Vector(Bits),
}

impl<W: Index> WitnessSet<W> {
    pub fn new(universe: usize) -> Result<Self> {
        // A quarter of the vector's size, since both exist while one turns into the other.
        Ok(Self::List {
            ranks: Pages::zeroed(universe / 32 / size_of::<W>())?,
            len: 0,
            universe,
        })
    }

    #[inline(always)]
    pub fn insert(&mut self, rank: usize) -> Result<()> {
        match self {
            Self::Vector(bits) => drop(bits.insert(rank)),
            Self::List { ranks, len, .. } if *len < ranks.len() => {
                ranks[*len] = W::new(rank);
                *len += 1;
            }
            Self::List {
                ranks, universe, ..
            } => {
                let mut bits = Bits::zeroed(*universe)?;
                for rank in ranks.iter().map(|rank| rank.get()).chain([rank]) {
                    bits.insert(rank);
                }
                *self = Self::Vector(bits);
            }
        }
        Ok(())
    }

    /// The witnesses' ranks in order.
    fn into_ranks(self) -> Box<dyn Iterator<Item = usize> + Send> {
        match self {
            Self::Vector(bits) => Box::new(bits.into_ones()),
            Self::List { mut ranks, len, .. } => {
                ranks[..len].sort_unstable();
                let new = move |index: usize| {
                    (index == 0 || ranks[index - 1] != ranks[index]).then(|| ranks[index].get())
                };
                Box::new((0..len).filter_map(new))
            }
        }
    }

    pub fn into_tree(
        self,
        tree: &SuffixTree,
        factors: usize,
        context: &Context,
    ) -> Result<WitnessTree> {
        let (topology, threads) = (tree.topology(), tree.psi().tuning().threads(context));
        let mut builder = WitnessTreeBuilder::new(topology.leaf_count(), factors)?;
        let mut witnesses = topology.internal_nodes(self.into_ranks());
        Pipeline::<(Vec<Node>, Vec<Range<LeafRank>>)>::new()
            .with_spare_buffers()
            .in_turn_until(move |_, (nodes, _)| {
                nodes.clear();
                cpu::tuned!(for node in witnesses.by_ref().take(SHARE) {
                    nodes.push(node);
                });
                Ok(nodes.len() < SHARE)
            })
            .in_parallel(|_, (nodes, leaves), _| {
                cpu::tuned!(for &node in nodes.iter() {
                    leaves.push(topology.leaves(node));
                });
                Ok(())
            })
            .in_turn(|_, (_, leaves)| {
                cpu::tuned!(leaves.drain(..).try_for_each(
                    #[inline(always)]
                    |leaves| builder.push(leaves)
                ))
            })
            .run(usize::MAX, threads, || Ok(Default::default()))?;
        builder.finish()
    }
}
