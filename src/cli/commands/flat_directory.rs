//! `--output-dir-flat`: one directory for all outputs, in which no two may get the same name.
//!
//! Under `-f`, only a record of the names tells this run's outputs from older files. There may be any
//! number of them, so their hashes are kept in a table in an unnamed file.

use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufReader, Read};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use crate::cli::blame::blame;
use crate::cli::escape;

const FIRST_SLOTS: u64 = 1 << 9;

pub struct FlatDirectory<'a> {
    path: &'a Path,
    hasher: RandomState,
    taken: Table,
}

impl<'a> FlatDirectory<'a> {
    pub fn open(path: &'a Path) -> io::Result<Self> {
        // Otherwise the error would name the table's file.
        if !path.metadata()?.is_dir() {
            return Err(rustix::io::Errno::NOTDIR.into());
        }
        Ok(Self {
            path,
            hasher: RandomState::new(),
            taken: Table::new(path, FIRST_SLOTS)?,
        })
    }

    /// The place for an output that would otherwise be `beside_input`.
    pub fn place(&mut self, beside_input: &Path) -> io::Result<PathBuf> {
        let name = beside_input.file_name().unwrap_or(beside_input.as_os_str());
        let path = self.path.join(name);
        let is_new = self.insert(self.hasher.hash_one(name).max(1));
        if !is_new.map_err(|error| blame(&escape::path(self.path), error))? {
            let text = format!(
                "an earlier input has the same output, {}",
                escape::path(&path)
            );
            return Err(io::Error::other(text));
        }
        Ok(path)
    }

    fn insert(&mut self, hash: u64) -> io::Result<bool> {
        if 2 * self.taken.used >= self.taken.slots {
            let mut larger = Table::new(self.path, 4 * self.taken.slots)?;
            let (mut old, mut slot) = (BufReader::new(&self.taken.file), [0; 8]);
            for _ in 0..self.taken.slots {
                old.read_exact(&mut slot)?;
                if let hash @ 1.. = u64::from_le_bytes(slot) {
                    larger.insert(hash)?;
                }
            }
            self.taken = larger;
        }
        self.taken.insert(hash)
    }
}

/// Open addressing, with eight bytes a slot and 0 for an empty one.
struct Table {
    file: File,
    slots: u64,
    used: u64,
}

impl Table {
    fn new(directory: &Path, slots: u64) -> io::Result<Self> {
        let (file, used) = (tempfile::tempfile_in(directory)?, 0);
        file.set_len(8 * slots)?;
        Ok(Self { file, slots, used })
    }

    /// Returns whether `hash` is new.
    fn insert(&mut self, hash: u64) -> io::Result<bool> {
        let (mut index, mut slot) = (hash % self.slots, [0; 8]);
        loop {
            self.file.read_exact_at(&mut slot, 8 * index)?;
            match u64::from_le_bytes(slot) {
                0 => break,
                found if found == hash => return Ok(false),
                _ => index = (index + 1) % self.slots,
            }
        }
        self.used += 1;
        self.file.write_all_at(&hash.to_le_bytes(), 8 * index)?;
        Ok(true)
    }
}
