//! Outputs that appear complete or not at all.

mod attributes;
mod links;
mod locked;
mod pending;
mod sparse;

use std::fs::{self, File, Metadata};
use std::hash::Hasher;
use std::io::{self, IsTerminal, Seek, Write};
use std::os::unix::fs::FileTypeExt;
use std::path::Path;

use twox_hash::XxHash3_64;

use super::blame::blame;
use super::escape;
use super::input::Input;
use super::paths::{is_same_file, stores};
use super::system::descriptors::{self, Blocking, close};
use crate::Member;
use crate::text::for_each_read;
pub use locked::LockedArchive;
use pending::{Pending, already_exists};
use sparse::SparseWriter;

pub struct Output {
    name: String,
    file: File,
    /// None where the bytes go straight to a stream or a device.
    pending: Option<Pending>,
    sparse: Option<SparseWriter>,
    /// Has all that was written, if that is to be read back.
    written: Option<XxHash3_64>,
}

impl Output {
    fn new(name: String, file: File, pending: Option<Pending>) -> Self {
        Self {
            name,
            file,
            pending,
            sparse: None,
            written: None,
        }
    }

    pub fn stdout() -> io::Result<Self> {
        let name = "(stdout)";
        let file = descriptors::duplicate(io::stdout()).map_err(|error| blame(name, error))?;
        Ok(Self::new(name.into(), file, None))
    }

    /// Opens `path`, or standard output without one. Fails with `AlreadyExists` where only
    /// `force` is missing.
    pub fn create(path: Option<&Path>, input: &Input, force: bool) -> io::Result<Self> {
        let Some(path) = path else {
            let output = Self::stdout()?;
            expect_distinct(&output.file.metadata()?, input)?;
            return Ok(output);
        };
        let name = escape::path(path);
        let (file, pending) = open(path, input, force).map_err(|error| blame(&name, error))?;
        Ok(Self::new(name, file, pending))
    }

    /// A file for a `member`, with its mode and time. Whatever has its name is never written through.
    pub fn for_member(path: &Path, member: &Member, force: bool) -> io::Result<Self> {
        let name = escape::path(path);
        let (mut pending, file) =
            Pending::create(path, force).map_err(|error| blame(&name, error))?;
        pending.mode_and_time = Some((member.mode, member.modified));
        Ok(Self::new(name, file, Some(pending)))
    }

    /// From now on, blocks of zeros become holes, if the output is a file that can have them.
    pub fn leave_holes(&mut self) {
        self.sparse = SparseWriter::new(&self.file, self.pending.is_none());
    }

    /// Has [`Self::commit`] read the file back first, and compare it with what was written.
    pub fn read_back_before_commit(&mut self) {
        self.written = self.pending.as_ref().map(|_| XxHash3_64::new());
    }

    /// The output is to keep the owner and the mode of the file that it replaces.
    pub fn succeed(&mut self, predecessor: &Metadata) {
        if let Some(pending) = &mut self.pending {
            pending.predecessor = Some(predecessor.clone());
        }
    }

    pub fn metadata(&self) -> io::Result<Metadata> {
        self.file.metadata()
    }

    pub fn is_terminal(&self) -> bool {
        self.file.is_terminal()
    }

    /// The file being written, if the output is one that will keep its content.
    pub fn regular_file(&self) -> Option<&File> {
        self.pending.as_ref().map(|_| &self.file)
    }

    /// Completes the output. A file gets the attributes of `source`, and if it is to be `durable`,
    /// it is safely on disk afterwards.
    pub fn commit(mut self, source: Option<&Metadata>, durable: bool) -> io::Result<()> {
        self.flush()?;
        let result = self.read_back().and_then(|()| match self.pending {
            Some(pending) => pending.commit(self.file, source, durable),
            None => close(self.file),
        });
        result.map_err(|error| blame(&self.name, error))
    }

    fn read_back(&self) -> io::Result<()> {
        let Some(written) = &self.written else {
            return Ok(());
        };
        let mut read = XxHash3_64::new();
        (&self.file).rewind()?;
        for_each_read(&self.file, |bytes| {
            read.write(bytes);
            Ok(())
        })?;
        match read.finish() == written.finish() {
            true => Ok(()),
            false => Err(io::Error::other(
                "verification failed: it does not read back as it was written",
            )),
        }
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let result = match &mut self.sparse {
            Some(sparse) => sparse.write(&self.file, bytes),
            None => Blocking(&self.file).write(bytes),
        };
        let count = result.map_err(|error| blame(&self.name, error))?;
        if let Some(written) = &mut self.written {
            written.write(&bytes[..count]);
        }
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        let result = (self.sparse.as_mut()).map_or(Ok(()), |sparse| sparse.flush(&self.file));
        result.map_err(|error| blame(&self.name, error))
    }
}

/// Writes all there is to standard output.
pub fn print(bytes: &[u8]) -> anyhow::Result<()> {
    let mut output = Output::stdout()?;
    output.write_all(bytes)?;
    Ok(output.commit(None, false)?)
}

fn open(path: &Path, input: &Input, force: bool) -> io::Result<(File, Option<Pending>)> {
    let existing = fs::metadata(path).ok();
    if let Some(existing) = &existing {
        expect_distinct(existing, input)?;
        if existing.is_dir() {
            return Err(io::Error::other("is a directory; name a file in it"));
        }
        if existing.file_type().is_block_device() && !force {
            return Err(already_exists());
        }
    }
    if let Some(descriptor) = links::open_descriptor(path) {
        return Ok((descriptor?, None));
    }
    if existing.is_some_and(|existing| !existing.is_file()) {
        return Ok((File::options().write(true).open(path)?, None));
    }
    let (pending, file) = Pending::create(path, force)?;
    Ok((file, Some(pending)))
}

fn expect_distinct(output: &Metadata, input: &Input) -> io::Result<()> {
    // A terminal, a socket or /dev/null may well be both.
    if stores(output) && is_same_file(output, &input.metadata) {
        return Err(io::Error::other("the output is the same file as the input"));
    }
    Ok(())
}
