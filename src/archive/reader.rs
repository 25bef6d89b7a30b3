//! An archive's content as a reader.

use std::collections::BTreeMap;
use std::hash::Hasher;
use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::ops::Range;

use twox_hash::XxHash3_64;

use super::DecompressOptions;
use super::container::{Bookmark, FrameReader, Link};
use super::content::Content;
use super::restorer::Restorer;
use crate::{Context, Error, Result};

/// How much is restored at once: the least after a seek, and twice as much each time from there on.
const BUFFER_SIZES: Range<u64> = 1 << 14..1 << 19;

/// Reads the content of one or more concatenated archives, and seeks in it if `R` can seek.
///
/// A frame is decoded and checked before its first byte is given out. That takes the memory of
/// [`FrameInfo::memory`](crate::FrameInfo::memory), which for a repetitive text is far less than
/// its size. A seek within that frame then costs next to nothing.
///
/// An [`io::Error`] from here converts back into the [`Error`] that caused it. After one, every
/// read fails with the same kind of error until a seek succeeds, and a frame that has failed its
/// checksum fails for good. A read cannot be taken up again, so `WouldBlock` and `TimedOut` from
/// the archive come as [`io::ErrorKind::Other`].
///
/// ```
/// use std::io::{Cursor, Read, Seek, SeekFrom};
/// use lzcics::{Context, Reader};
///
/// let (mut archive, context) = (Vec::new(), Context::default());
/// lzcics::compress(&b"one two three"[..], &mut archive, &Default::default(), &context)?;
///
/// let mut reader = Reader::new(Cursor::new(archive), &Default::default(), &context);
/// reader.seek(SeekFrom::End(-5))?;
/// assert_eq!(std::io::read_to_string(reader)?, "three");
/// # Ok::<(), lzcics::Error>(())
/// ```
pub struct Reader<'a, R> {
    frames: FrameReader<R>,
    restorer: Restorer<'a>,
    options: DecompressOptions,
    /// Where frames start in the content and in the archive, as far as they have been seen.
    starts: Vec<(u64, Bookmark)>,
    /// The start of the frame that `frames` is before, or else the kind of the last error.
    next_start: Result<u64, io::ErrorKind>,
    /// By a frame's start, the checksum that its content was found to have, if that was wrong.
    wrong_checksums: BTreeMap<u64, u64>,
    frame: Option<Frame<'a>>,
    buffer: Vec<u8>,
    buffered: Range<u64>,
    /// Counts from the start of the content, not of the options' stretch.
    position: u64,
}

struct Frame<'a> {
    start: u64,
    content: Content<'a>,
    /// Has the content up to `hashed`, so that a frame read from end to end meets its checksum too.
    hasher: XxHash3_64,
    hashed: u64,
}

impl<'a, R: Read> Reader<'a, R> {
    /// Reads nothing yet. If the options name a stretch, the reader has only that.
    pub fn new(archive: R, options: &DecompressOptions, context: &Context<'a>) -> Self {
        let frames = FrameReader::new(archive, Link::default());
        Self {
            starts: vec![(0, frames.bookmark())],
            frames,
            restorer: Restorer::new(options.into(), context),
            options: *options,
            next_start: Ok(0),
            wrong_checksums: BTreeMap::new(),
            frame: None,
            buffer: Vec::new(),
            buffered: 0..0,
            position: options.offset,
        }
    }

    /// Gives back the archive, of which more may have been read than was needed.
    pub fn into_inner(self) -> R {
        self.frames.into_inner()
    }

    fn has_frame_at(&self, position: u64) -> bool {
        let holds =
            |frame: &Frame| (frame.start..frame.start + frame.content.length).contains(&position);
        self.frame.as_ref().is_some_and(holds)
    }

    /// Goes forward to the frame that holds `position`, and decodes it, or else to the input's end.
    /// Returns how far the content reaches by then.
    fn advance_to(&mut self, position: u64) -> Result<u64> {
        let failed = |kind| io::Error::new(kind, "the archive could not be read before");
        // If the progress hook panics, the archive is left in the middle of a frame.
        let mut start =
            std::mem::replace(&mut self.next_start, Err(io::ErrorKind::Other)).map_err(failed)?;
        while start <= position
            && let Some(header) = self.frames.header()?
        {
            let end = header.end_after(start)?;
            if position < end {
                let stretch = self.options.stretch();
                self.options
                    .expect_allowed(end.min(stretch.end) - stretch.start)?;
                // Two frames at once might not fit.
                self.frame = None;
                let content = self.restorer.load(&mut self.frames, header)?;
                if let Some(&computed) = self.wrong_checksums.get(&start) {
                    let stored = content.checksum;
                    return Err(Error::Checksum { stored, computed });
                }
                self.frame = Some(Frame {
                    start,
                    content,
                    hasher: XxHash3_64::new(),
                    hashed: 0,
                });
            } else {
                self.restorer.skip(&mut self.frames, header)?;
            }
            start = end;
            if self.starts.last().is_some_and(|&(last, _)| last < start) {
                self.starts.push((start, self.frames.bookmark()));
            }
        }
        self.next_start = Ok(start);
        Ok(start)
    }

    /// Leaves the buffer empty only at the end.
    fn refill(&mut self) -> Result<()> {
        let follows_on = self.position == self.buffered.end;
        let size = (2 * self.buffer.len() as u64 * u64::from(follows_on))
            .clamp(BUFFER_SIZES.start, BUFFER_SIZES.end);
        let size = size.min(self.options.stretch().end.saturating_sub(self.position));
        self.buffer.clear();
        self.buffered = self.position..self.position;
        if size > 0 && !self.has_frame_at(self.position) {
            self.advance_to(self.position)?;
        }
        if size > 0
            && self.has_frame_at(self.position)
            && let Some(frame) = &mut self.frame
        {
            frame.read(self.position - frame.start, size, &mut self.buffer)?;
            self.buffered.end += self.buffer.len() as u64;
        }
        Ok(())
    }

    fn fail(&mut self, error: Error) -> io::Error {
        if let (Some(frame), Error::Checksum { computed, .. }) = (self.frame.take(), &error) {
            self.wrong_checksums.insert(frame.start, *computed);
        }
        let error = self
            .options
            .explain(error, self.frames.offset())
            .into_final();
        self.next_start = Err(error.kind());
        error
    }
}

impl Frame<'_> {
    /// Puts up to `size` bytes from `offset` on into the empty `buffer`.
    fn read(&mut self, offset: u64, size: u64, buffer: &mut Vec<u8>) -> Result<()> {
        let end = self.content.length.min(offset + size);
        self.content.write(offset..end, buffer)?;
        if offset == self.hashed {
            self.hasher.write(buffer);
            self.hashed = end;
            let (stored, computed) = (self.content.checksum, self.hasher.finish());
            if end == self.content.length && stored != computed {
                return Err(Error::Checksum { stored, computed });
            }
        }
        Ok(())
    }
}

impl<R: Read> BufRead for Reader<'_, R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if !self.buffered.contains(&self.position) {
            self.refill().map_err(|error| self.fail(error))?;
        }
        Ok(&self.buffer[(self.position - self.buffered.start) as usize..])
    }

    fn consume(&mut self, count: usize) {
        self.position += count as u64;
    }
}

impl<R: Read> Read for Reader<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

impl<R: Read + Seek> Reader<'_, R> {
    /// Goes to the last frame that is known to start at or before `position`.
    fn go_before(&mut self, position: u64) -> Result<()> {
        let (start, bookmark) =
            self.starts[self.starts.partition_point(|&(start, _)| start <= position) - 1];
        self.frames.go_to(bookmark)?;
        self.next_start = Ok(start);
        Ok(())
    }

    /// Gives `visit` the start and the content of the frame that holds `position`, if any does.
    pub(super) fn with_frame_at<T>(
        &mut self,
        position: u64,
        visit: impl FnOnce(u64, &mut Content) -> Result<T>,
    ) -> Result<Option<T>> {
        let find_and_visit = || {
            if !self.has_frame_at(position) {
                self.go_before(position)?;
                self.advance_to(position)?;
            }
            let is_there = self.has_frame_at(position);
            let frame = self.frame.as_mut().filter(|_| is_there);
            frame.map(|it| visit(it.start, &mut it.content)).transpose()
        };
        find_and_visit().map_err(|error| self.fail(error).into())
    }

    /// Moves to `target`, unless it is before the start.
    fn move_to(&mut self, target: SeekFrom) -> Result<Option<u64>> {
        let stretch = self.options.stretch();
        let position = match target {
            SeekFrom::Start(offset) => stretch.start.checked_add(offset),
            SeekFrom::Current(change) => self.position.checked_add_signed(change),
            SeekFrom::End(change) => {
                self.go_before(u64::MAX)?;
                let end = self.advance_to(u64::MAX)?.clamp(stretch.start, stretch.end);
                end.checked_add_signed(change)
            }
        };
        let position = position.filter(|&position| position >= stretch.start);
        self.position = position.unwrap_or(self.position);
        // Reading cannot seek, so the archive is put where the next frame to be needed starts.
        let frame = self
            .frame
            .as_ref()
            .filter(|_| self.has_frame_at(self.position));
        self.go_before(frame.map_or(self.position, |frame| frame.start + frame.content.length))?;
        Ok(position.map(|position| position - stretch.start))
    }
}

impl<R: Read + Seek> Seek for Reader<'_, R> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let position = self.move_to(target).map_err(|error| self.fail(error))?;
        position.ok_or_else(|| {
            io::Error::new(io::ErrorKind::InvalidInput, "a seek to before the start")
        })
    }

    fn stream_position(&mut self) -> io::Result<u64> {
        Ok(self.position - self.options.offset)
    }
}
