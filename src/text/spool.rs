//! Bytes set aside to be read again: in memory while they are few, then in a temporary file.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;

use super::{Text, temporary};
use crate::Result;
use crate::sys::{make_room_in_huge_pages, try_vec};

pub(crate) struct Spool {
    /// All the bytes, until there is a file.
    memory: Vec<u8>,
    most_memory: u64,
    file: Option<File>,
    size: u64,
}

impl Default for Spool {
    fn default() -> Self {
        Self::with_memory(Self::MEMORY as u64)
    }
}

impl Spool {
    /// The most that a spool keeps in memory, unless it is given more.
    pub const MEMORY: usize = 1 << 19;

    pub fn with_memory(most_memory: u64) -> Self {
        Self {
            memory: Vec::new(),
            most_memory,
            file: None,
            size: 0,
        }
    }

    /// What it holds in memory.
    pub fn memory(&self) -> u64 {
        self.memory.size()
    }

    /// Moves the bytes to a temporary file.
    pub fn spill(&mut self) -> Result<()> {
        if self.file.is_none() {
            let file = self
                .file
                .insert(temporary::file().map_err(temporary::error)?);
            (file.write_all(&std::mem::take(&mut self.memory))).map_err(temporary::error)?;
        }
        Ok(())
    }

    /// Some of the bytes, which are copied only if they are in the file.
    pub fn bytes(&self, range: Range<u64>) -> Result<Cow<'_, [u8]>> {
        if self.file.is_none() {
            return Ok(self.memory[range.start as usize..range.end as usize].into());
        }
        let mut bytes = try_vec(0, (range.end - range.start) as usize)?;
        self.read_at(range.start, &mut bytes)?;
        Ok(bytes.into())
    }

    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.size += bytes.len() as u64;
        let stays = self.size <= self.most_memory && self.file.is_none();
        if !stays || make_room_in_huge_pages(&mut self.memory, bytes.len()).is_err() {
            self.spill()?;
        }
        match &mut self.file {
            Some(file) => file.write_all(bytes).map_err(temporary::error),
            None => Ok(self.memory.write_all(bytes)?),
        }
    }
}

impl Write for Spool {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.append(bytes)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Text for Spool {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        match &self.file {
            Some(file) => Ok((file.read_exact_at(buffer, offset)).map_err(temporary::error)?),
            None => self.memory.read_at(offset, buffer),
        }
    }

    fn is_steady(&self) -> bool {
        true
    }
}
