//! What a path stands for, and whether two files are one.

use std::fs::Metadata;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::Path;

use super::escape;

pub fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// What messages call the input at `path`.
pub fn input_name(path: &Path) -> String {
    match is_standard(path) {
        true => "(stdin)".into(),
        false => escape::path(path),
    }
}

pub fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
    (a.dev(), a.ino()) == (b.dev(), b.ino())
}

/// Whether what is written to it takes the place of what could be read from it.
pub fn stores(file: &Metadata) -> bool {
    file.is_file() || file.file_type().is_block_device()
}

pub fn directory_of(path: &Path) -> &Path {
    let parent = path.parent().filter(|parent| parent != &Path::new(""));
    parent.unwrap_or(Path::new("."))
}
