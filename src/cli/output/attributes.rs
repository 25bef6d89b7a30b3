//! The mode, the owner and the times of an output file.
//!
//! Not every user may give a file away, and not every file system keeps modes. The content matters
//! more, so a failure here leaves the file private and goes on.

use std::fs::{File, FileTimes, Metadata, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::Path;
use std::time::SystemTime;

pub fn copy_times(source: &Metadata, file: &File) {
    if let (Ok(accessed), Ok(modified)) = (source.accessed(), source.modified()) {
        let times = FileTimes::new().set_accessed(accessed);
        let _ = file.set_times(times.set_modified(modified));
    }
}

pub fn copy_owner_and_mode(source: &Metadata, file: &File) {
    let mut mode = source.mode() & 0o777;
    if fchown(file, None, Some(source.gid())).is_err() {
        // The group is a different one, so it and the others get only what both had.
        let shared = (mode >> 3) & mode & 0o7;
        mode = (mode & 0o700) | (shared << 3) | shared;
    }
    let _ = file.set_permissions(Permissions::from_mode(mode));
    let _ = fchown(file, Some(source.uid()), None);
}

/// An archive may come from anyone, so it gets to set no set-user-ID bit or the like.
pub fn set_mode_and_time(mode: u32, modified: SystemTime, file: &File) {
    let _ = file.set_modified(modified);
    let _ = file.set_permissions(Permissions::from_mode(mode & 0o777));
}

/// Gives `file` the mode that the shell's `>` would have made it with in `directory`.
pub fn set_default_mode(directory: &Path, file: &File) {
    let allowed = allowed_by_default_acl(directory).unwrap_or_else(|| !umask());
    let _ = file.set_permissions(Permissions::from_mode(0o666 & allowed));
}

/// A default ACL takes the umask's place. The file has inherited its other entries already.
#[cfg(target_os = "linux")]
fn allowed_by_default_acl(directory: &Path) -> Option<u32> {
    const OWNER: u8 = 0x01;
    const GROUP: u8 = 0x04;
    const MASK: u8 = 0x10;
    const OTHERS: u8 = 0x20;
    let mut acl = vec![0; 1 << 16];
    let length = rustix::fs::getxattr(directory, "system.posix_acl_default", &mut acl[..]).ok()?;
    // After the version come entries of a tag, the permissions and an id: 2, 2 and 4 bytes.
    let entries = acl.get(4..length)?.chunks_exact(8);
    let bits = |tag| Some(u32::from(entries.clone().find(|entry| entry[0] == tag)?[2]));
    Some(bits(OWNER)? << 6 | bits(MASK).or(bits(GROUP))? << 3 | bits(OTHERS)?)
}

#[cfg(not(target_os = "linux"))]
fn allowed_by_default_acl(_: &Path) -> Option<u32> {
    None
}

#[allow(clippy::useless_conversion, reason = "the width varies by platform")]
fn umask() -> u32 {
    // Reading it means setting it, so it is set back at once.
    let mask = rustix::process::umask(rustix::fs::Mode::RWXG | rustix::fs::Mode::RWXO);
    rustix::process::umask(mask);
    mask.bits().into()
}
