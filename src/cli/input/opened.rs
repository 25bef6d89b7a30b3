//! An input that has been opened: a file, standard input, or whatever else.

use std::fs::{File, Metadata};
use std::io::{self, IsTerminal, Read, Seek, SeekFrom};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use crate::cli::paths::is_standard;
use crate::cli::system::descriptors::{self, Blocking};

/// What an input is opened for.
#[derive(Clone, Copy)]
pub enum Role {
    ToCompress,
    Archive,
    Reference,
    /// Any other text, such as one to factorize.
    Text,
}

impl Role {
    fn advice_on_a_directory(self) -> &'static str {
        match self {
            Self::ToCompress => {
                "use lzcics -r on its files, or pack it: tar -I lzcics -cf DIR.tar.lzc DIR"
            }
            Self::Archive => "for the archives in it, use lzcics -r with -d, -t or -l",
            Self::Reference | Self::Text => {
                "name one file, or pack it and name the tar file: tar -cf DIR.tar DIR"
            }
        }
    }
}

pub struct Input {
    /// None for standard input.
    pub path: Option<PathBuf>,
    pub file: File,
    /// As it was when the input was opened.
    pub metadata: Metadata,
}

impl Input {
    pub fn open(path: &Path, role: Role) -> io::Result<Self> {
        let (path, file) = match is_standard(path) {
            true => (None, descriptors::duplicate(io::stdin())?),
            false => (Some(path.to_owned()), File::open(path)?),
        };
        let metadata = file.metadata()?;
        if metadata.is_dir() {
            let advice = role.advice_on_a_directory();
            return Err(io::Error::other(format!("is a directory; {advice}")));
        }
        Ok(Self {
            path,
            file,
            metadata,
        })
    }

    pub fn open_archive(path: &Path, force: bool) -> Result<Self> {
        let input = Self::open(path, Role::Archive)?;
        ensure!(
            force || !input.file.is_terminal(),
            "an archive is not read from a terminal; name a file, or use -f"
        );
        Ok(input)
    }

    /// Whether this is a named file with content of its own, as opposed to a stream.
    pub fn is_named_file(&self) -> bool {
        self.path.is_some() && self.metadata.is_file()
    }

    /// Reads the first `count` bytes, or all if there are fewer. The reader yields them again.
    pub fn peek(&self, count: usize) -> io::Result<(Vec<u8>, impl Read)> {
        let mut head = Vec::new();
        self.take(count as u64).read_to_end(&mut head)?;
        // A terminal tells of its end only once.
        let rest = self.take(if head.len() < count { 0 } else { u64::MAX });
        Ok((head.clone(), io::Cursor::new(head).chain(rest)))
    }

    /// The first `count` bytes of a regular file, or all if there are fewer. They stay unread.
    pub fn head(&self, count: usize) -> io::Result<Option<Vec<u8>>> {
        let Some(range) = self.range()? else {
            return Ok(None);
        };
        let mut head = vec![0; (range.end - range.start).min(count as u64) as usize];
        self.file.read_exact_at(&mut head, range.start)?;
        Ok(Some(head))
    }

    /// What is left of the input as it was when it was opened, if that can be read at any offset.
    pub fn range(&self) -> io::Result<Option<Range<u64>>> {
        if !self.metadata.is_file() || !self.has_stated_length()? {
            return Ok(None);
        }
        // Standard input may have been read in part.
        let end = self.metadata.len();
        Ok(Some((&self.file).stream_position()?.min(end)..end))
    }

    /// Like [`Self::range`], but also moves past it, since others may read on after us.
    pub fn take_range(&self) -> io::Result<Option<Range<u64>>> {
        let range = self.range()?;
        if let Some(range) = &range {
            (&self.file).seek(SeekFrom::Start(range.end))?;
        }
        Ok(range)
    }

    /// The files under /proc and /sys state lengths that have nothing to do with their content.
    fn has_stated_length(&self) -> io::Result<bool> {
        let length = self.metadata.len();
        let Some(last) = length.checked_sub(1) else {
            return Ok(false);
        };
        let ends_there = matches!(self.file.read_at(&mut [0; 2], last), Ok(1));
        Ok(ends_there || self.file.metadata()?.len() != length)
    }
}

impl Read for &Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        Blocking(&self.file).read(buffer)
    }
}
