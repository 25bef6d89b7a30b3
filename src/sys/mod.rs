//! The platform: memory that may be refused, instructions chosen at run time, and worker threads.

pub(crate) mod bit_moves;
pub(crate) mod cpu;
mod grow;
mod pages;
mod pipeline;
mod workers;

pub(crate) use grow::{TryGrow, make_room_in_huge_pages, try_collect, try_vec};
pub(crate) use pages::{Pages, Zeroable};
pub(crate) use pipeline::{Flow, Pipeline, break_if};
pub(crate) use workers::{Workers, lock};
