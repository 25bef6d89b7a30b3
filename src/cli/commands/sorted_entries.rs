//! A directory's regular files and subdirectories, in the order of their names, in bounded memory.
//!
//! Those that do not fit are sorted in runs, which go to a temporary file and are merged from there.
//! That takes one name's memory for each run.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::FileExt;
use std::path::Path;

use crate::Result;
use crate::text::temporary;

/// A run has at least this much memory, however deep its directory lies.
const LEAST_MEMORY: usize = 1 << 14;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Entry {
    pub name: OsString,
    pub is_directory: bool,
}

impl Entry {
    /// With the spare capacity of a vector, and the allocator's overhead.
    fn memory(&self) -> usize {
        2 * size_of::<Head>() + self.name.len() + 16
    }
}

/// The first entry of a run, and where the rest of the run lies in the file.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Head {
    entry: Entry,
    next: u64,
    end: u64,
}

pub struct SortedEntries {
    /// While there is no file, each entry is a run of its own.
    heads: BinaryHeap<Reverse<Head>>,
    file: Option<File>,
}

impl SortedEntries {
    pub fn read(directory: &Path, memory: usize) -> Result<Self> {
        let mut sorted = Self {
            heads: BinaryHeap::new(),
            file: None,
        };
        let (mut run, mut used) = (Vec::new(), 0);
        for entry in fs::read_dir(directory)? {
            let entry = entry?;
            let kind = entry.file_type()?;
            if !kind.is_dir() && !kind.is_file() {
                continue;
            }
            let (name, is_directory) = (entry.file_name(), kind.is_dir());
            let entry = Entry { name, is_directory };
            used += entry.memory();
            run.push(entry);
            if used > memory.max(LEAST_MEMORY) {
                sorted.set_aside(&mut run).map_err(temporary::error)?;
                used = 0;
            }
        }
        if sorted.file.is_some() {
            sorted.set_aside(&mut run).map_err(temporary::error)?;
        }
        let (next, end) = (0, 0);
        (sorted.heads).extend(
            run.into_iter()
                .map(|entry| Reverse(Head { entry, next, end })),
        );
        Ok(sorted)
    }

    pub fn memory(&self) -> usize {
        self.heads.iter().map(|head| head.0.entry.memory()).sum()
    }

    pub fn next(&mut self) -> Result<Option<Entry>> {
        let Some(Reverse(Head { entry, next, end })) = self.heads.pop() else {
            return Ok(None);
        };
        self.load_head(next, end).map_err(temporary::error)?;
        Ok(Some(entry))
    }

    /// Empties `run` into the file. An entry is its kind, its name's length in two bytes, and the name.
    fn set_aside(&mut self, run: &mut Vec<Entry>) -> io::Result<()> {
        run.sort_unstable();
        let mut bytes = Vec::new();
        for Entry { name, is_directory } in run.drain(..) {
            bytes.push(is_directory.into());
            bytes.extend((name.len() as u16).to_le_bytes());
            bytes.extend(name.as_bytes());
        }
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(temporary::file()?),
        };
        let start = file.stream_position()?;
        file.write_all(&bytes)?;
        self.load_head(start, start + bytes.len() as u64)
    }

    fn load_head(&mut self, start: u64, end: u64) -> io::Result<()> {
        let Some(file) = self.file.as_ref().filter(|_| start < end) else {
            return Ok(());
        };
        let mut fields = [0; 3];
        file.read_exact_at(&mut fields, start)?;
        let mut name = vec![0; u16::from_le_bytes([fields[1], fields[2]]).into()];
        file.read_exact_at(&mut name, start + 3)?;
        let next = start + 3 + name.len() as u64;
        let (name, is_directory) = (OsString::from_vec(name), fields[0] != 0);
        let entry = Entry { name, is_directory };
        self.heads.push(Reverse(Head { entry, next, end }));
        Ok(())
    }
}
