//! The file that `--reference` names. It is only ever read.
//!
//! An archive or a packed file has two readings: its own bytes, and its content. Compressing picks
//! one at the start. Restoring tries the bytes first, and the frame's checksum tells which is meant.

use std::fs::{self, Metadata};
use std::io::{self, Seek, SeekFrom, Write};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use super::file_text::FileText;
use super::opened::{Input, Role};
use super::packed::is_meant_as_archive;
use super::unpacked::Packer;
use crate::archive::{Frames, confirm_reference, reference_fingerprint};
use crate::cli::blame::blame;
use crate::cli::paths::{input_name, is_same_file};
use crate::cli::system::memory::Budget;
use crate::context::{PackedReference, ReferenceMemo};
use crate::text::{Spool, TextReader, for_each_read};
use crate::{Context, DecompressOptions, Error, Result, Text};

pub struct ReferenceFile {
    pub name: String,
    path: PathBuf,
    pub metadata: Metadata,
    text: Box<dyn Text>,
    /// What the library has learned of it, for all the inputs of the run.
    memo: ReferenceMemo,
    /// Made when it is first asked for.
    content: OnceLock<Option<(Spool, ReferenceMemo)>>,
    means_content: OnceLock<()>,
    budget: Budget,
}

impl ReferenceFile {
    /// A file or a block device is read where it is, and a pipe is set aside in a temporary file.
    pub fn open(path: &Path, budget: Budget) -> Result<Self> {
        let input = Input::open(path, Role::Reference)?;
        let text: Box<dyn Text> = match input.take_range()? {
            Some(range) => Box::new(FileText::new(&input, range, budget.mmap)?),
            None if input.metadata.file_type().is_block_device() => {
                let size = (&input.file).seek(SeekFrom::End(0))?;
                Box::new(FileText::new(&input, 0..size, false)?)
            }
            None => {
                let mut spool = Spool::default();
                for_each_read(&input, |bytes| Ok(spool.write_all(bytes)?))?;
                Box::new(spool)
            }
        };
        Ok(Self {
            name: input_name(path),
            path: path.into(),
            metadata: input.metadata,
            text,
            memo: ReferenceMemo::default(),
            content: OnceLock::new(),
            means_content: OnceLock::new(),
            budget,
        })
    }

    fn head(&self) -> io::Result<Vec<u8>> {
        let mut head = vec![0; self.size().min(Packer::MAGIC_SIZE as u64) as usize];
        self.read_at(0, &mut head).map(|()| head)
    }

    pub fn is_archive(&self) -> io::Result<bool> {
        Ok(is_meant_as_archive(&self.head()?))
    }

    /// From now on it stands for its content, if it has one.
    pub fn mean_content(&self) -> Result<()> {
        self.unpacked("")?
            .inspect(|_| _ = self.means_content.set(()));
        Ok(())
    }

    pub fn means_content(&self) -> bool {
        self.means_content.get().is_some()
    }

    /// The text that it stands for when compressing.
    pub fn meaning(&self) -> (&dyn Text, &ReferenceMemo) {
        match self.content.get() {
            Some(Some((text, memo))) if self.means_content() => (text, memo),
            _ => (self, &self.memo),
        }
    }

    fn own_context(&self) -> Context<'_> {
        Context::default().with_shared_reference(self, &self.memo)
    }

    /// `preface` comes before the cause of an error.
    fn unpacked(&self, preface: &str) -> Result<Option<(&dyn Text, &ReferenceMemo)>> {
        if self.content.get().is_none() {
            let content = self.unpack().map_err(|error| match error {
                Error::MemoryBound { .. } | Error::TemporaryFile { .. } => error,
                error => Error::Io(blame(
                    &self.name,
                    io::Error::other(format!("{preface}{error}")),
                )),
            })?;
            (self.content).get_or_init(|| content.map(|text| (text, ReferenceMemo::default())));
        }
        let content = self.content.get().and_then(Option::as_ref);
        Ok(content.map(|(text, memo)| (text as _, memo)))
    }

    fn unpack(&self) -> Result<Option<Spool>> {
        let (packer, mut content) = (Packer::of(&self.head()?), Spool::default());
        if packer.is_none() && !self.is_archive()? {
            return Ok(None);
        }
        // With these hashes, `confirm` notices any later change.
        reference_fingerprint(&self.own_context())?;
        let Budget {
            memory, threads, ..
        } = self.budget;
        let Some(packer) = packer else {
            let options = DecompressOptions {
                memory: Some(memory),
                ..DecompressOptions::default()
            };
            let (frames, context) = (Frames::seeking(TextReader::new(self)), Context::default());
            frames.write(
                &[options.stretch()],
                &mut content,
                &options,
                &context.with_threads(threads),
            )?;
            return Ok(Some(content));
        };
        let unpacked = packer.unpack(TextReader::new(self), memory)?;
        for_each_read(unpacked, |bytes| Ok(content.write_all(bytes)?))?;
        Ok(Some(content))
    }

    pub fn is(&self, file: &Metadata) -> bool {
        is_same_file(file, &self.metadata)
    }

    pub fn is_spelled(&self, path: &Path) -> bool {
        self.path.as_os_str() == path.as_os_str()
    }

    /// `context`, with `reference` if there is one.
    pub fn added_to<'a>(reference: Option<&'a Self>, context: &Context<'a>) -> Context<'a> {
        let Some(reference) = reference else {
            return *context;
        };
        let (text, memo) = reference.meaning();
        let mut context = context.with_shared_reference(text, memo);
        context.packed_reference = Some(reference);
        context
    }

    /// Whether it is a regular file that can still be found where it was.
    pub fn is_in_place(&self) -> bool {
        // Through a descriptor, a path leads to a file even after that has been removed.
        fs::metadata(&self.path).is_ok_and(|now| now.is_file() && self.is(&now) && now.nlink() > 0)
    }

    /// An editor changes a file by giving its name to a new one, which no read would show.
    pub fn expect_not_replaced(&self) -> Result<()> {
        match fs::metadata(&self.path) {
            Ok(now) if self.metadata.is_file() && !self.is(&now) => Err(Error::ReferenceChanged),
            _ => Ok(()),
        }
    }

    /// Reads all of it again, and fails unless it is as it was.
    pub fn confirm(&self) -> Result<()> {
        self.expect_not_replaced()?;
        confirm_reference(&self.own_context())
    }

    /// Has the message about a change of `reference` name that, and not the input.
    pub fn take_blame(reference: Option<&Self>, error: anyhow::Error) -> anyhow::Error {
        match (reference, error.downcast_ref()) {
            (Some(reference), Some(changed @ Error::ReferenceChanged)) => {
                blame(&reference.name, io::Error::other(changed.to_string())).into()
            }
            _ => error,
        }
    }
}

impl PackedReference for ReferenceFile {
    fn content(&self) -> Result<Option<(&dyn Text, &ReferenceMemo)>> {
        self.unpacked("wrong reference, or its content cannot be had: ")
    }
}

impl Text for ReferenceFile {
    fn size(&self) -> u64 {
        self.text.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let result = self.text.read_at(offset, buffer);
        result.map_err(|error| match Error::from(error) {
            Error::Io(error) => blame(&self.name, error),
            error => error.into(),
        })
    }

    fn is_steady(&self) -> bool {
        self.text.is_steady()
    }
}
