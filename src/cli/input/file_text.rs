//! A range of a regular file, as a text.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;

use super::opened::Input;
use crate::cli::system::mapped;
use crate::{Error, Text};

/// A read shorter than this is cheaper than setting up a map.
const SHORT_READ: usize = 1 << 16;

pub struct FileText {
    pub file: File,
    pub range: Range<u64>,
    mmap: bool,
}

impl FileText {
    pub fn new(input: &Input, range: Range<u64>, mmap: bool) -> io::Result<Self> {
        let file = input.file.try_clone()?;
        Ok(Self { file, range, mmap })
    }

    pub fn read_without_map(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let result = self.file.read_exact_at(buffer, self.range.start + offset);
        result.map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => Error::InputChanged.into(),
            _ => error,
        })
    }
}

impl Text for FileText {
    fn size(&self) -> u64 {
        self.range.end - self.range.start
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let maps = self.mmap && buffer.len() >= SHORT_READ;
        if maps && mapped::read_at(&self.file, self.range.start + offset, buffer).is_ok() {
            return Ok(());
        }
        // Where mapping failed, a plain read either works or names the cause.
        self.read_without_map(offset, buffer)
    }
}
