//! Where a table of pieces keeps its literals.

use crate::sys::Pages;
use crate::text::Spool;
use crate::{Result, Text};

pub(super) enum LiteralStore {
    /// Room for all those of one part.
    Fixed(Pages<u8>),
    /// For part after part. These may go to a temporary file.
    Growing(Spool),
}

impl LiteralStore {
    /// Puts `bytes` after the first `count` literals, which are all that there are.
    pub fn append(&mut self, count: u64, bytes: &[u8]) -> Result<()> {
        match self {
            Self::Fixed(pages) => pages[count as usize..][..bytes.len()].copy_from_slice(bytes),
            Self::Growing(spool) => std::io::Write::write_all(spool, bytes)?,
        }
        Ok(())
    }

    #[inline(always)]
    pub fn read(&self, address: u64, buffer: &mut [u8]) -> Result<()> {
        match self {
            Self::Fixed(pages) => {
                buffer.copy_from_slice(&pages[address as usize..][..buffer.len()])
            }
            Self::Growing(spool) => spool.read_at(address, buffer)?,
        }
        Ok(())
    }

    /// What could go to a temporary file.
    pub fn movable_memory(&self) -> u64 {
        match self {
            Self::Fixed(_) => 0,
            Self::Growing(spool) => spool.memory(),
        }
    }

    pub fn spill(&mut self) -> Result<()> {
        match self {
            Self::Fixed(_) => Ok(()),
            Self::Growing(spool) => spool.spill(),
        }
    }
}
