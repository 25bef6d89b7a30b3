//! What every modelled codec is built from: the binary arithmetic coder, counters, and mixing.
//!
//! All of it is part of the format, which `docs/format-cm.md` specifies.

#[cfg(target_arch = "x86_64")]
pub(super) mod avx2;
pub(crate) mod coder;
pub(crate) mod counter;
pub(super) mod mixer;
