//! The suffix tree that the passes run on, which they may take apart if it is theirs alone.

use std::ops::Deref;

use crate::cst::SuffixTree;
use crate::succinct::Parentheses;

pub(super) enum HeldTree<'a> {
    Shared(&'a SuffixTree),
    Owned(Box<SuffixTree>),
}

impl HeldTree<'_> {
    /// Pass (b) needs only ψ and the witnesses, so the parentheses can make room for its array.
    pub fn finish_with_topology(&mut self) {
        if let Self::Owned(tree) = self {
            tree.topology = Parentheses::new(Parentheses::writer(0));
        }
    }
}

impl Deref for HeldTree<'_> {
    type Target = SuffixTree;

    fn deref(&self) -> &SuffixTree {
        match self {
            Self::Shared(tree) => tree,
            Self::Owned(tree) => tree,
        }
    }
}
