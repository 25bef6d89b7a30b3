//! What the two passes hand on.

use super::lengths::Lengths;
use super::witness_tree::WitnessTree;
use crate::cst::StructureSize;

/// What pass (a) leaves for pass (b).
pub(super) struct Parse {
    pub lengths: Lengths,
    pub witnesses: WitnessTree,
    /// The structure that only pass (a) has.
    pub working_space: StructureSize,
}

/// What pass (b) took.
pub(super) struct Streamed {
    pub rounds: u64,
    pub witness_array: StructureSize,
}
