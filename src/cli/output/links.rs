//! Paths such as /dev/stdout, which lead to a file that is already open, and are no name to replace.

use std::fs::{self, File};
use std::io;
use std::os::fd::RawFd;
use std::path::{Path, PathBuf};

use crate::cli::paths::directory_of;
use crate::cli::system::descriptors;

/// As many as the system follows.
const MOST_LINKS: usize = 40;

/// Opens what `path` leads to for writing, if it or any link on the way names a descriptor.
pub fn open_descriptor(path: &Path) -> Option<io::Result<File>> {
    let mut step = path.to_owned();
    for _ in 0..MOST_LINKS {
        let directory = real_path(directory_of(&step));
        if lists_our_descriptors(&directory) {
            let number: RawFd = step.file_name()?.to_str()?.parse().ok()?;
            return Some(descriptors::duplicate_for_writing(number));
        }
        if directory.starts_with("/proc") {
            return Some(File::options().append(true).open(path));
        }
        step = directory_of(&step).join(fs::read_link(&step).ok()?);
    }
    None
}

/// Where /proc is not mounted, a link to a descriptor leads nowhere, and is known by its words.
fn real_path(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.into())
}

fn lists_our_descriptors(directory: &Path) -> bool {
    let ours = ["/dev/fd", "/proc/self/fd", "/proc/thread-self/fd"];
    (ours.iter()).any(|ours| real_path(Path::new(ours)) == directory)
}
