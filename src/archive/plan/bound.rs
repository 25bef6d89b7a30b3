//! What both directions hold a bound to.

use crate::text::Spool;
use crate::{Error, Result};

/// Two spools, and the buffers for chunks, checksums and comparisons.
pub(super) const BUFFERS: u64 = 4 * Spool::MEMORY as u64;

pub(super) fn expect_room(needed: u64, bound: u64) -> Result<()> {
    (needed <= bound)
        .then_some(())
        .ok_or(Error::MemoryBound { needed })
}
