//! A private file that takes the target's place once it is complete, and is removed otherwise.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File, Metadata};
use std::io::{self, Seek};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use rustix::io::Errno;

use super::attributes;
use crate::cli::escape;
use crate::cli::paths::directory_of;
use crate::cli::system::descriptors::close;
use crate::cli::system::signals;
use crate::cli::system::temporary::Temporary;
use crate::text::{Comparison, temporary};

pub struct Pending {
    temporary: Temporary,
    path: PathBuf,
    /// The last part of `path`.
    name: OsString,
    force: bool,
    replaces: bool,
    /// Whether the temporary file lies in the target's directory.
    is_beside: bool,
    /// The file whose owner and mode the output gets, if that is not the source.
    pub predecessor: Option<Metadata>,
    /// For an output that has no file as its model.
    pub mode_and_time: Option<(u32, SystemTime)>,
}

impl Pending {
    pub fn create(path: &Path, force: bool) -> io::Result<(Self, File)> {
        let replaces = match fs::symlink_metadata(path) {
            Ok(_) if !force => return Err(already_exists()),
            Ok(_) => true,
            Err(error) if error.kind() == io::ErrorKind::NotFound => false,
            Err(error) => return Err(error),
        };
        // `Path` would ignore a slash at the end.
        let mut names = path.as_os_str().as_bytes().rsplit(|&byte| byte == b'/');
        let name = (names.next()).filter(|name| !matches!(*name, b"" | b"." | b".."));
        let name = OsStr::from_bytes(name.ok_or(Errno::NOENT)?).to_owned();
        let ((temporary, file), is_beside) = match Temporary::create(directory_of(path)) {
            // A container may be given one file to write, in a directory that is read-only.
            Err(_) if is_mount_point(path) => (Temporary::create(&temporary::directory())?, false),
            beside => (beside?, true),
        };
        let pending = Self {
            temporary,
            path: path.into(),
            name,
            force,
            replaces,
            is_beside,
            predecessor: None,
            mode_and_time: None,
        };
        Ok((pending, file))
    }

    /// Completes the output, in the one order that cannot lose data: attributes, sync, close,
    /// rename, sync the directory. The attributes are those of `source`, or else the defaults.
    ///
    /// Syncing is slow, so it is done only if `durable`, or if an older file is at stake.
    pub fn commit(self, file: File, source: Option<&Metadata>, durable: bool) -> io::Result<()> {
        if !self.is_beside {
            return self.copy_into_target(&file, source);
        }
        self.copy_attributes(source, &file);
        if source.is_none() && self.predecessor.is_none() && self.mode_and_time.is_none() {
            attributes::set_default_mode(directory_of(&self.path), &file);
        }
        if durable || self.replaces {
            file.sync_all()?;
        }
        let kept = (durable || self.replaces)
            .then(|| file.try_clone())
            .transpose()?;
        close(file)?;
        let renamed = match self.force {
            true => self.temporary.replace(&self.name),
            // The target may have appeared since it was looked for.
            false => self.temporary.rename(&self.name),
        };
        match (renamed, kept) {
            (Err(error), _) if error.kind() == io::ErrorKind::AlreadyExists => {
                Err(already_exists())
            }
            (Err(error), Some(file)) if error.kind() == io::ErrorKind::ResourceBusy => {
                self.copy_into_target(&file, source)
            }
            (Ok(()), Some(file)) if durable => self.temporary.sync_directory(&file),
            (renamed, _) => renamed,
        }
    }

    fn copy_attributes(&self, source: Option<&Metadata>, file: &File) {
        if let Some(source) = source {
            attributes::copy_times(source, file);
        }
        if let Some((mode, time)) = self.mode_and_time {
            attributes::set_mode_and_time(mode, time, file);
        }
        if let Some(model) = self.predecessor.as_ref().or(source) {
            attributes::copy_owner_and_mode(model, file);
        }
    }

    /// A file that is mounted in the target's place cannot be replaced, only overwritten. Once that
    /// has begun, signals wait, and a failure leaves the complete output under its private name.
    fn copy_into_target(self, complete: &File, source: Option<&Metadata>) -> io::Result<()> {
        let target = File::options().read(true).write(true).open(&self.path)?;
        reserve(&target, complete.metadata()?.len())?;
        let result = signals::deferred(|| {
            overwrite(&target, complete)?;
            self.copy_attributes(source, &target);
            target.sync_all()?;
            close(target)
        });
        result.map_err(|error| {
            let kept = escape::path(&self.temporary.keep());
            let text = format!("{error}; it is damaged, and the complete output is in {kept}");
            io::Error::new(error.kind(), text)
        })
    }
}

pub fn already_exists() -> io::Error {
    let text = "already exists; use -f to replace it";
    io::Error::new(io::ErrorKind::AlreadyExists, text)
}

fn overwrite(mut target: &File, mut complete: &File) -> io::Result<()> {
    complete.rewind()?;
    let length = io::copy(&mut complete, &mut target)?;
    target.set_len(length)?;
    complete.rewind()?;
    target.rewind()?;
    let mut comparison = Comparison::new(complete);
    io::copy(&mut target, &mut comparison)?;
    Ok(comparison.finish()?)
}

/// Fails if the disk has no room for `length` bytes of `file`, and leaves its content as it is.
#[cfg(target_os = "linux")]
fn reserve(file: &File, length: u64) -> io::Result<()> {
    match rustix::fs::fallocate(file, rustix::fs::FallocateFlags::KEEP_SIZE, 0, length) {
        Err(error @ (Errno::NOSPC | Errno::DQUOT | Errno::FBIG)) => Err(error.into()),
        _ => Ok(()),
    }
}

#[cfg(not(target_os = "linux"))]
fn reserve(_: &File, _: u64) -> io::Result<()> {
    Ok(())
}

#[cfg(target_os = "linux")]
fn is_mount_point(path: &Path) -> bool {
    use rustix::fs::{AtFlags, CWD, StatxAttributes, StatxFlags, statx};
    statx(CWD, path, AtFlags::SYMLINK_NOFOLLOW, StatxFlags::empty())
        .is_ok_and(|status| status.stx_attributes.contains(StatxAttributes::MOUNT_ROOT))
}

#[cfg(not(target_os = "linux"))]
fn is_mount_point(_: &Path) -> bool {
    false
}
