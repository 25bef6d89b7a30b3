//! An archive that can be read more than once, and in which a reader can seek.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use super::opened::Input;
use crate::Result;
use crate::text::{for_each_read, temporary};

/// Unlike a text it has no fixed length, so it sees all of an append that is finished meanwhile.
pub struct ArchiveFile {
    file: File,
    start: u64,
}

impl ArchiveFile {
    /// None for a stream.
    pub fn in_place(input: &Input) -> io::Result<Option<Self>> {
        let start = input.range()?.map(|range| range.start);
        let file = start.map(|_| input.file.try_clone()).transpose()?;
        Ok(file.zip(start).map(|(file, start)| Self { file, start }))
    }

    /// A stream is set aside in a temporary file.
    pub fn of(input: &Input) -> Result<Self> {
        if let Some(archive) = Self::in_place(input)? {
            return Ok(archive);
        }
        let mut file = temporary::file().map_err(temporary::error)?;
        for_each_read(input, |bytes| {
            file.write_all(bytes).map_err(temporary::error)
        })?;
        Ok(Self { file, start: 0 })
    }

    /// None if it cannot be looked through. This leaves it at its start.
    pub fn content_size(&self) -> Option<u64> {
        let summary = crate::members(self.reader().ok()?, drop);
        self.reader()
            .ok()
            .and(summary.ok())
            .map(|it| it.original_size)
    }

    /// From its start. Only the latest reader may be used.
    pub fn reader(&self) -> io::Result<impl Read + Seek> {
        (&self.file).seek(SeekFrom::Start(self.start))?;
        Ok(&self.file)
    }
}
