//! Two names for a suffix.

/// A leaf, named by the number of smaller suffixes. The end marker's leaf is 0.
pub(crate) type LeafRank = usize;

/// A place in the text, where it could be mistaken for a leaf.
#[derive(Clone, Copy)]
pub(crate) struct Position(pub usize);
