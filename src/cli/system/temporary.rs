//! The private file that an output is written to, until it takes its name. There is one at a time.
//!
//! It is reached through a descriptor of its directory. So it can be made wherever its target can,
//! however long the path is, and a signal handler can remove it.

use std::ffi::OsStr;
use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicI32, AtomicU32, Ordering::SeqCst};

use rustix::fs::{self, AtFlags, Mode, OFlags};
use rustix::io::Errno;

/// The directory's descriptor while the file may exist, or else -1.
static DIRECTORY: AtomicI32 = AtomicI32::new(-1);
/// What the file's name is made from.
static NUMBER: AtomicU32 = AtomicU32::new(0);

/// Takes no permission to list the directory.
#[cfg(target_os = "linux")]
const SEARCH_ONLY: OFlags = OFlags::PATH;
#[cfg(not(target_os = "linux"))]
const SEARCH_ONLY: OFlags = OFlags::RDONLY;

/// Removes the file when it is dropped, unless it has been renamed.
pub struct Temporary {
    directory: OwnedFd,
    directory_path: PathBuf,
}

impl Temporary {
    pub fn create(directory: &Path) -> io::Result<(Self, File)> {
        let temporary = Self {
            directory: fs::open(directory, SEARCH_ONLY | OFlags::DIRECTORY, Mode::empty())?,
            directory_path: directory.into(),
        };
        let flags = OFlags::RDWR | OFlags::CREATE | OFlags::EXCL;
        loop {
            NUMBER.store(RandomState::new().hash_one(()) as u32, SeqCst);
            DIRECTORY.store(temporary.directory.as_raw_fd(), SeqCst);
            match fs::openat(
                &temporary.directory,
                &name()[..],
                flags,
                Mode::RUSR | Mode::WUSR,
            ) {
                Err(Errno::EXIST) => {}
                file => return Ok((temporary, file?.into())),
            }
        }
    }

    /// Gives the file its name in the same directory, in the place of whatever has it.
    pub fn replace(&self, target: &OsStr) -> io::Result<()> {
        Ok(fs::renameat(
            &self.directory,
            &name()[..],
            &self.directory,
            target,
        )?)
    }

    /// Like [`Self::replace`], but fails with `AlreadyExists` if the name is taken.
    pub fn rename(&self, target: &OsStr) -> io::Result<()> {
        let directory = &self.directory;
        // A watcher of the directory waits for a file to be moved in, and overlooks a new link.
        #[cfg(target_os = "linux")]
        match fs::renameat_with(
            directory,
            &name()[..],
            directory,
            target,
            fs::RenameFlags::NOREPLACE,
        ) {
            // Not every file system, kernel or sandbox has this.
            Err(Errno::INVAL | Errno::NOSYS | Errno::NOTSUP | Errno::PERM) => {}
            result => return Ok(result?),
        }
        match fs::linkat(directory, &name()[..], directory, target, AtFlags::empty()) {
            Ok(()) => Ok(fs::unlinkat(directory, &name()[..], AtFlags::empty())?),
            Err(_) if fs::statat(directory, target, AtFlags::SYMLINK_NOFOLLOW).is_ok() => {
                Err(io::ErrorKind::AlreadyExists.into())
            }
            // Not every file system has links.
            Err(_) => self.replace(target),
        }
    }

    /// Leaves the file under its private name, and returns its path.
    pub fn keep(&self) -> PathBuf {
        DIRECTORY.store(-1, SeqCst);
        self.directory_path.join(OsStr::from_bytes(&name()))
    }

    /// Makes the new name of `file` last through a crash.
    pub fn sync_directory(&self, file: &File) -> io::Result<()> {
        let directory = fs::openat(&self.directory, ".", OFlags::RDONLY, Mode::empty());
        sync_directory(directory.map(File::from).map_err(io::Error::from), file)
    }
}

/// Makes the name that `file` has in `directory` last through a crash.
pub fn sync_directory(directory: io::Result<File>, file: &File) -> io::Result<()> {
    let synced = directory.and_then(|directory| directory.sync_all());
    match synced.as_ref().map_err(Errno::from_io_error) {
        // It cannot be read, or its file system does not sync directories one by one.
        Err(Some(Errno::ACCESS | Errno::INVAL)) => sync_file_system(file),
        _ => synced,
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        remove_unfinished();
        DIRECTORY.store(-1, SeqCst);
    }
}

/// May be called in a signal handler, and allocates nothing.
pub fn remove_unfinished() {
    let directory = DIRECTORY.load(SeqCst);
    if directory >= 0 {
        let mut terminated = [0; 17];
        terminated[..16].copy_from_slice(&name()[..]);
        // SAFETY: the name ends in NUL. A descriptor that was closed meanwhile only gives an error.
        unsafe { libc::unlinkat(directory, terminated.as_ptr().cast(), 0) };
    }
}

fn name() -> [u8; 16] {
    let (mut name, number) = (*b".lzcics-00000000", NUMBER.load(SeqCst));
    for (place, digit) in name[8..].iter_mut().enumerate() {
        *digit = b"0123456789abcdef"[(number >> (4 * place)) as usize % 16];
    }
    name
}

#[cfg(target_os = "linux")]
fn sync_file_system(file: &File) -> io::Result<()> {
    Ok(fs::syncfs(file)?)
}

#[cfg(not(target_os = "linux"))]
fn sync_file_system(_: &File) -> io::Result<()> {
    fs::sync();
    Ok(())
}
