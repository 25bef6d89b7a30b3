//! An archive that is opened for an append. Two appends take turns.

use std::fs::{self, File, Metadata, TryLockError};
use std::io;
use std::path::Path;

use anyhow::{Result, ensure};

use crate::cli::args::Running;
use crate::cli::escape;
use crate::cli::message::warn;
use crate::cli::paths::{directory_of, is_same_file};
use crate::cli::system::temporary::sync_directory;

pub struct LockedArchive<'a> {
    path: &'a Path,
    pub file: File,
    /// As it was once the lock was ours.
    pub metadata: Metadata,
    is_new: bool,
}

impl<'a> LockedArchive<'a> {
    pub fn open(path: &'a Path, running: &Running) -> Result<Self> {
        loop {
            let existing = fs::metadata(path).ok();
            ensure!(
                existing.as_ref().is_none_or(Metadata::is_file),
                "is not a regular file"
            );
            let file = (File::options().read(true).write(true))
                .create(true)
                .truncate(false)
                .open(path)?;
            match file.try_lock() {
                Err(TryLockError::WouldBlock) => {
                    warn(
                        running,
                        &escape::path(path),
                        "waiting for another append to finish",
                    );
                    file.lock()?;
                }
                result => result.map_err(io::Error::from)?,
            }
            let (metadata, is_new) = (file.metadata()?, existing.is_none());
            let archive = Self {
                path,
                file,
                metadata,
                is_new,
            };
            // The append that we waited for may have failed, and removed the file that it had made.
            if archive.is_in_place() {
                return Ok(archive);
            }
        }
    }

    fn is_in_place(&self) -> bool {
        fs::metadata(self.path).is_ok_and(|now| is_same_file(&now, &self.metadata))
    }

    /// The library has synced the content, and this makes sure of the name.
    pub fn make_durable(&self) -> Result<()> {
        ensure!(
            self.is_in_place(),
            "was replaced or removed while it was appended to"
        );
        if self.metadata.len() == 0 {
            let path = self.path.canonicalize()?;
            sync_directory(File::open(directory_of(&path)), &self.file)?;
        }
        Ok(())
    }
}

impl Drop for LockedArchive<'_> {
    /// A first append that has failed leaves no empty file.
    fn drop(&mut self) {
        let is_empty = || self.file.metadata().is_ok_and(|now| now.len() == 0);
        if self.is_new
            && self.file.lock().is_ok()
            && is_empty()
            && self.is_in_place()
            && !self.path.is_symlink()
        {
            let _ = fs::remove_file(self.path);
        }
    }
}
