//! Where the bytes of a text that streamed past are found again.

use std::io::Write;

use super::{BoxedText, Spool, Text};
use crate::Result;
use crate::sys::TryGrow;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Backing {
    /// In the text itself, which can be read again and is steady.
    Original,
    Memory,
    TemporaryFile,
}

/// The bytes that were pushed, or just their number where the original is at hand.
pub(crate) enum TextCopy {
    Counted(u64),
    InMemory(Vec<u8>),
    Spooled(Spool),
}

impl TextCopy {
    pub fn new(backing: Backing) -> Self {
        match backing {
            Backing::Original => Self::Counted(0),
            Backing::Memory => Self::InMemory(Vec::new()),
            Backing::TemporaryFile => Self::Spooled(Spool::default()),
        }
    }

    pub fn of(bytes: Vec<u8>, backing: Backing) -> Result<Self> {
        if backing == Backing::Memory {
            return Ok(Self::InMemory(bytes));
        }
        let mut copy = Self::new(backing);
        copy.push(&bytes)?;
        Ok(copy)
    }

    pub fn push(&mut self, bytes: &[u8]) -> Result<()> {
        match self {
            Self::Counted(len) => *len += bytes.len() as u64,
            Self::InMemory(copy) => {
                copy.make_room(bytes.len())?;
                copy.extend_from_slice(bytes);
            }
            Self::Spooled(spool) => spool.write_all(bytes)?,
        }
        Ok(())
    }

    pub fn len(&self) -> u64 {
        match self {
            Self::Counted(len) => *len,
            Self::InMemory(copy) => copy.size(),
            Self::Spooled(spool) => spool.size(),
        }
    }

    /// None for [`Backing::Original`].
    pub fn into_text(self) -> Option<BoxedText<'static>> {
        match self {
            Self::Counted(_) => None,
            Self::InMemory(copy) => Some(Box::new(copy)),
            Self::Spooled(spool) => Some(Box::new(spool)),
        }
    }
}
