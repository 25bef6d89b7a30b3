//! Temporary files. They have no name, so nothing is left behind however the process ends.

use std::fs::File;
use std::io;
use std::path::PathBuf;

use crate::{Error, Result};

/// An empty `TMPDIR` counts as unset, where the standard library takes it for a path.
pub(crate) fn directory() -> PathBuf {
    let directory = std::env::temp_dir();
    match directory.as_os_str().is_empty() {
        true => "/tmp".into(),
        false => directory,
    }
}

pub(crate) fn file() -> io::Result<File> {
    tempfile::tempfile_in(directory())
}

/// Blames the directory for temporary files.
pub(crate) fn error(cause: io::Error) -> Error {
    let directory = directory();
    Error::TemporaryFile { directory, cause }
}

/// Fails at once where temporary files of `size` bytes would fail only after filling the disk.
pub(crate) fn expect_space(size: u64) -> Result<()> {
    if size == 0 {
        return Ok(());
    }
    let free = free_space().map_err(error)?;
    if size > free {
        let cause = format!("a frame needs {size} bytes there, and {free} are free");
        let cause = io::Error::new(io::ErrorKind::StorageFull, cause);
        return Err(error(cause));
    }
    Ok(())
}

fn free_space() -> io::Result<u64> {
    let status = rustix::fs::statvfs(directory())?;
    // Some file systems report no size at all.
    Ok(match status.f_blocks {
        0 => u64::MAX,
        _ => status.f_bavail.saturating_mul(status.f_frsize),
    })
}
