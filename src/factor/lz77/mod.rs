//! LZ77 and classic LZ77, by the paper's two witness passes.
//!
//! A factor's *witness* is the lowest ancestor of its leaf that also has an earlier leaf below it.
//! The witness's string depth is the length of the copy, and the earliest leaf below it is the
//! reference. Pass (a) finds the witnesses ([`witnesses`]), and pass (b) their earliest leaves
//! ([`references`]).

mod climbs;
mod copy;
mod references;
mod speculation;
mod steering;
mod witness_set;
mod witness_table;
mod witnesses;

pub(super) use references::stream;
pub(super) use steering::Greedy;
pub(crate) use steering::{Steering, Turn};
pub(super) use witnesses::find;
