//! What the command line needs from the operating system beyond the standard library.

pub mod available;
pub mod mapped;
pub mod memory;
pub mod signals;
