//! The platform: memory that may be refused, instructions chosen at run time, and worker threads.

pub(crate) mod bit_moves;
pub(crate) mod cpu;
mod grow;
mod in_order;
mod once;
mod pages;
mod pipeline;
mod workers;

pub(crate) use grow::{TryGrow, make_room_in_huge_pages, try_collect, try_vec};
pub(crate) use in_order::{Demand, Parallelism, in_order};
pub(crate) use once::Once;
pub(crate) use pages::{Pages, Zeroable};
pub(crate) use pipeline::Pipeline;
pub(crate) use workers::{Workers, lock};

/// An odd number with well-spread bits: multiplying by it permutes words, and hashes them.
pub(crate) const MIX: u64 = 0x9e37_79b9_7f4a_7c15;
