//! The memory plan. Each stage states its cost, and only this module shares out a bound.

mod bound;
mod compressing;
pub(super) mod continuing;
pub(super) mod restoring;

pub(super) use compressing::{
    CHUNK, FrameCost, PartBudget, PartCost, Plan, ReferenceCost, SourceUse,
};
