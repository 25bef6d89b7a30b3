//! Bytes set aside to be read again: in memory while they are few, then in a temporary file.

use std::ffi::CString;
use std::fs::File;
use std::io::{self, Write};
use std::mem::MaybeUninit;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::FileExt;

use crate::{Error, Result, Text};

/// The most that a spool keeps in memory.
pub(super) const IN_MEMORY: usize = 1 << 19;

#[derive(Default)]
pub(super) struct Spool {
    /// All the bytes, until there is a file.
    memory: Vec<u8>,
    /// Has no name, so nothing is left behind however the process ends.
    file: Option<File>,
    size: u64,
}

impl Spool {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.file.is_none() && self.memory.len() + bytes.len() > IN_MEMORY {
            let file = self.file.insert(tempfile::tempfile()?);
            file.write_all(&std::mem::take(&mut self.memory))?;
        }
        self.size += bytes.len() as u64;
        match &mut self.file {
            Some(file) => file.write_all(bytes),
            None => self.memory.write_all(bytes),
        }
    }
}

impl Write for Spool {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.append(bytes).map_err(Error::temporary_file)?;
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
            Some(file) => Ok((file.read_exact_at(buffer, offset)).map_err(Error::temporary_file)?),
            None => self.memory.read_at(offset, buffer),
        }
    }
}

/// Fails at once where temporary files of `size` bytes would fail only after filling the disk.
pub(super) fn expect_temporary_space(size: u64) -> Result<()> {
    if size == 0 {
        return Ok(());
    }
    let free = free_temporary_space().map_err(Error::temporary_file)?;
    if size > free {
        let cause = format!("a frame needs {size} bytes there, and {free} are free");
        let cause = io::Error::new(io::ErrorKind::StorageFull, cause);
        return Err(Error::temporary_file(cause));
    }
    Ok(())
}

#[allow(clippy::useless_conversion, reason = "the widths vary by platform")]
fn free_temporary_space() -> io::Result<u64> {
    let directory = CString::new(std::env::temp_dir().into_os_string().into_vec())?;
    let mut status = MaybeUninit::uninit();
    // SAFETY: the path ends in NUL, and `statvfs` has filled `status` when it returns 0.
    let status = unsafe {
        if libc::statvfs(directory.as_ptr(), status.as_mut_ptr()) != 0 {
            return Err(io::Error::last_os_error());
        }
        status.assume_init()
    };
    // Some file systems report no size at all.
    Ok(match status.f_blocks {
        0 => u64::MAX,
        _ => u64::from(status.f_bavail).saturating_mul(status.f_frsize.into()),
    })
}
