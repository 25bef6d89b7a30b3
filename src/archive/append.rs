//! Adding members to an archive, so that a crash at any byte loses nothing.
//!
//! An append is one more archive at the end of the file. It is written in this order, with a sync
//! after each step: a magic number that means "unfinished", all the rest, and the one byte in which
//! the true magic number differs. Readers stop at an unfinished append.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::os::unix::fs::FileExt;
use std::slice::from_ref;

use rustix::fs::{OFlags, fcntl_getfl};

use super::container::{
    FRAME_MAGIC, FrameReader, HEADER_SIZE, Link, Member, Reach, UNFINISHED_MAGIC,
};
use super::earlier::Continued;
use super::listing::try_members;
use super::plan::restoring::Limits;
use super::restorer::Restorer;
use super::{CompressOptions, Summary, Writer};
use crate::context::Note;
use crate::sys::TryGrow;
use crate::text::for_each_read;
use crate::{Context, Error, Result};

/// Adds members to an archive of any version, and stores only what that lacks.
///
/// The bytes that are there are never rewritten. Until [`Self::finish`] has returned, readers see
/// the archive as it was, and so they do after a crash. One that is dropped takes back what it wrote.
///
/// ```
/// use std::io::Seek;
/// use lzcics::{Appender, Context, Member};
///
/// let (mut file, context) = (tempfile::tempfile()?, Context::default());
/// for (name, content) in [("monday", "rain"), ("tuesday", "more rain")] {
///     let mut appender = Appender::open(&file, &Default::default(), &context)?;
///     appender.add(Member::new(name), content.as_bytes())?;
///     appender.finish()?;
/// }
///
/// let mut sizes = Vec::new();
/// file.rewind()?;
/// lzcics::members(&file, |member| sizes.push(member.size))?;
/// assert_eq!(sizes, [4, 9]);
/// # Ok::<(), lzcics::Error>(())
/// ```
pub struct Appender<'a> {
    writer: Writer<'a, Tail<'a>>,
    names: HashSet<Vec<u8>>,
    members: Vec<Member>,
    /// Where the next member starts in the content. None once one has been added only in part.
    offset: Option<u64>,
    transaction: Transaction<'a>,
}

impl<'a> Appender<'a> {
    /// Waits for the lock of `archive`, and restores all of it, which fails if it is damaged. The
    /// file may be empty. It must be open for reading and writing, and not for appending.
    ///
    /// The context's reference serves to restore the frames that need it. Members are stored
    /// against it only where the archive has nothing else for them.
    pub fn open(
        archive: &'a File,
        options: &CompressOptions,
        context: &Context<'a>,
    ) -> Result<Self> {
        if !options.spec(0).folded {
            return Err(Error::InvalidOptions(
                "exact factors are those of the input alone; appending needs a folded archive",
            ));
        }
        if fcntl_getfl(archive)
            .map_err(io::Error::from)?
            .contains(OFlags::APPEND)
        {
            return Err(Error::InvalidOptions(
                "the archive must not be opened for appending",
            ));
        }
        // Bad options are refused before any work.
        options.frame_length()?;
        let mut transaction = Transaction::lock(archive)?;
        let (mut names, mut summary, mut continued) = (HashSet::new(), Summary::default(), None);
        if archive.metadata()?.len() > 0 {
            summary = try_members(from_start(archive)?, &mut |member| {
                names.insert(member.name);
                Ok(())
            })?;
            continued = restore(archive, options, context).map_err(|error| error.located(None))?;
        }
        let start = summary.archive_size;
        if summary.has_unfinished_append {
            expect_nothing_after_append(archive, start)?;
        }
        let tail = Tail {
            archive,
            start,
            written: 0,
        };
        let writer = Writer::appending(tail, continued, options, context)?;
        transaction.begin(start)?;
        Ok(Self {
            writer,
            names,
            members: Vec::new(),
            offset: Some(summary.original_size),
            transaction,
        })
    }

    /// Reads all of `content` as the next member. One whose name is taken or
    /// [not safe](Member::has_safe_name) is refused, and others can still be added. After any other
    /// error, nothing can.
    pub fn add(&mut self, mut member: Member, content: impl Read) -> Result<()> {
        member.expect_valid_name()?;
        if self.names.contains(&member.name) {
            let name = String::from_utf8_lossy(&member.name).into();
            return Err(Error::MemberExists { name });
        }
        (member.offset, member.size) = (self.offset.take().ok_or_else(earlier_failure)?, 0);
        for_each_read(content, |bytes| {
            member.size += bytes.len() as u64;
            self.writer.push(bytes)
        })?;
        let end = member.range().end;
        self.names.insert(member.name.clone());
        self.members.try_push(member)?;
        self.offset = Some(end);
        Ok(())
    }

    /// Does most of the work, and returns once the members are safely on disk. The summary is that
    /// of what was added.
    pub fn finish(mut self) -> Result<Summary> {
        self.offset.ok_or_else(earlier_failure)?;
        if self.members.is_empty() {
            return Ok(Summary::default());
        }
        let summary = self.writer.end_with(&self.members)?;
        self.transaction.commit().map(|()| summary)
    }
}

impl std::fmt::Debug for Appender<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let mut fields = formatter.debug_struct("Appender");
        fields
            .field("members", &self.members.len())
            .finish_non_exhaustive()
    }
}

fn earlier_failure() -> Error {
    io::Error::other("an earlier member could not be added").into()
}

fn from_start(mut archive: &File) -> io::Result<&File> {
    archive.rewind().map(|()| archive)
}

/// Checks all of the archive, and returns the frames that an append can continue, if there are any.
fn restore<'a>(
    archive: &File,
    options: &CompressOptions,
    context: &Context<'a>,
) -> Result<Option<Continued<'a>>> {
    let (memory, output) = (options.memory, None);
    let mut restorer = Restorer::new(Limits { memory, output }, context);
    let (mut reader, mut reach) = (FrameReader::seeking(from_start(archive)?), Reach::default());
    // For each frame, the length of its content and the first frame that it needs.
    let mut frames = Vec::new();
    while let Some(header) = reader.header()? {
        let (number, start) = (reader.number(), reader.offset() - HEADER_SIZE as u64);
        let whole = 0..header.spec.length;
        restorer.restore(&mut reader, header, from_ref(&whole), &mut io::sink())?;
        reach.start_frame(number, header);
        reach.end_frame(header, reader.offset() - start);
        frames.try_push((whole.end, restorer.earlier.first_needed.unwrap_or(number)))?;
    }
    let mut first = reach.first;
    for (number, &(_, needed)) in (0..).zip(&frames) {
        if needed < first {
            first = first.max(number + 1);
        }
    }
    if let lost @ 1.. = frames[..first as usize].iter().map(|frame| frame.0).sum() {
        context.note(Note::OutOfReach(lost));
    }
    let numbers = first..frames.len() as u64;
    (!numbers.is_empty())
        .then(|| restorer.earlier.into_continued(&mut reader, numbers))
        .transpose()
}

/// An unfinished append is about to be removed, and `cat` may have put another archive after it.
fn expect_nothing_after_append(mut archive: &File, start: u64) -> Result<()> {
    archive.seek(SeekFrom::Start(start + FRAME_MAGIC.len() as u64))?;
    let mut reader = FrameReader::new(FRAME_MAGIC.chain(archive), Link::default());
    while let Ok(Some(header)) = reader.header() {
        if header.index == 0 && reader.number() > 0 {
            return Err(Error::Damaged(
                "another archive follows an unfinished append",
            ));
        }
        if reader.skip_frame(header).is_err() {
            break;
        }
    }
    Ok(())
}

/// The lock of the file, and the append that is under way in it.
struct Transaction<'a> {
    archive: &'a File,
    /// Where an append starts that has to be taken back unless it is committed.
    start: Option<u64>,
}

impl<'a> Transaction<'a> {
    fn lock(archive: &'a File) -> io::Result<Self> {
        archive.lock()?;
        Ok(Self {
            archive,
            start: None,
        })
    }

    fn begin(&mut self, start: u64) -> io::Result<()> {
        self.start = Some(start);
        // The magic number of an earlier unfinished append may stay, since it is the same.
        self.archive.write_all_at(&UNFINISHED_MAGIC, start)?;
        self.archive
            .set_len(start + UNFINISHED_MAGIC.len() as u64)?;
        self.archive.sync_data()
    }

    fn commit(&mut self) -> Result<()> {
        self.archive.sync_data()?;
        // From here on a reader may have seen the members, so they stay.
        let start = self.start.take().expect("the append has begun");
        self.archive.write_all_at(&FRAME_MAGIC[..1], start)?;
        Ok(self.archive.sync_data()?)
    }
}

impl Drop for Transaction<'_> {
    fn drop(&mut self) {
        // Where this fails, the unfinished append stays until the next one.
        self.start.map(|start| self.archive.set_len(start));
        let _ = self.archive.unlock();
    }
}

/// Writes an archive from `start` on, but for its magic number.
struct Tail<'a> {
    archive: &'a File,
    start: u64,
    written: u64,
}

impl Write for Tail<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = match (FRAME_MAGIC.len() as u64).saturating_sub(self.written) {
            0 => self.archive.write_at(bytes, self.start + self.written)?,
            left => bytes.len().min(left as usize),
        };
        self.written += count as u64;
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
