//! Cutting the input into frames as it comes, and writing each once it is complete.

use std::io::{self, Write};
use std::slice::from_ref;

use super::frame::Frame;
use super::opening::Opening;
use super::sources::Sources;
use crate::archive::container::{
    FrameReader, Link, Member, end_mark, nothing_before, write_member_list,
};
use crate::archive::earlier::Continued;
use crate::archive::plan::{CHUNK, Plan};
use crate::archive::restorer::Restorer;
use crate::archive::{CompressOptions, Summary};
use crate::context::Note;
use crate::text::{Comparison, Excerpt, Spool, TextReader};
use crate::{Context, Error, Result, Text};

/// Compresses what is written to it, into the same archive as [`compress`](crate::compress) does.
///
/// Repeats may lie any distance apart, so nothing reaches the output before a frame is complete,
/// and most of the work is done in [`Self::finish`]. A writer that is dropped without it leaves an
/// output that does not pass for an archive. So does one that has failed, and none of its errors
/// but those of [`Write::flush`] has a kind that invites a retry.
///
/// ```
/// use std::io::Write;
///
/// let (options, context) = (Default::default(), Default::default());
/// let mut writer = lzcics::Writer::new(Vec::new(), &options, &context)?;
/// for line in 0..1000 {
///     writeln!(writer, "line {}", line % 10)?;
/// }
/// assert!(writer.finish()?.len() < 200);
/// # Ok::<(), lzcics::Error>(())
/// ```
pub struct Writer<'a, W> {
    output: Counted<W>,
    plan: Plan,
    context: Context<'a>,
    /// The whole input, where it can be read again.
    original: Option<&'a dyn Text>,
    sources: Sources<'a>,
    is_appended: bool,
    opening: Option<Opening>,
    frame: Option<Frame<'a>>,
    /// The start of a chunk. Frames take the same chunks however the input comes, and so end alike.
    unfinished_chunk: Vec<u8>,
    /// Of the frames that are written.
    summary: Summary,
    link: Link,
    last_frame_length: Option<u64>,
    copied_from_reference: u64,
    has_failed: bool,
}

impl<'a, W: Write + Send> Writer<'a, W> {
    /// Starts an archive. Fails if the options are invalid, or their memory is too small to work in.
    pub fn new(output: W, options: &CompressOptions, context: &Context<'a>) -> Result<Self> {
        Self::with_sources(
            output,
            Sources::of_context(options, context)?,
            options,
            context,
        )
    }

    /// Starts an archive with members. It copies from what it continues, or else from the reference.
    pub(in crate::archive) fn appending(
        output: W,
        continued: Option<Continued<'a>>,
        options: &CompressOptions,
        context: &Context<'a>,
    ) -> Result<Self> {
        let sources = match continued {
            Some(continued) => Sources::of_archive(continued),
            None => Sources::of_context(options, context)?,
        };
        let mut writer = Self::with_sources(output, sources, options, context)?;
        writer.is_appended = true;
        Ok(writer)
    }

    fn with_sources(
        output: W,
        sources: Sources<'a>,
        options: &CompressOptions,
        context: &Context<'a>,
    ) -> Result<Self> {
        let (plan, inflated) = (Plan::new(options, sources.cost())?, sources.inflated());
        Ok(Self {
            output: Counted { output, count: 0 },
            opening: (plan.for_opening).map(|budget| Opening::new(budget, inflated)),
            plan,
            context: *context,
            original: None,
            sources,
            is_appended: false,
            frame: None,
            unfinished_chunk: Vec::new(),
            summary: Summary::default(),
            link: Link::default(),
            last_frame_length: None,
            copied_from_reference: 0,
            has_failed: false,
        })
    }

    /// Writes the last frame and the end mark, and returns the output.
    pub fn finish(mut self) -> Result<W> {
        self.end_archive()?;
        Ok(self.output.output)
    }

    /// The output so far.
    pub fn get_ref(&self) -> &W {
        &self.output.output
    }

    /// `original` is all that will be pushed, and must be steady.
    pub(super) fn reading_back_from(self, original: &'a dyn Text) -> Self {
        let original = Some(original);
        Self { original, ..self }
    }

    pub(in crate::archive) fn push(&mut self, mut bytes: &[u8]) -> Result<()> {
        self.unless_failed(|writer| {
            while !bytes.is_empty() {
                bytes = &bytes[writer.push_some(bytes)?..];
            }
            Ok(())
        })
    }

    pub(super) fn end_archive(&mut self) -> Result<Summary> {
        self.end_with(&[])
    }

    /// Only an appended archive has `members`.
    pub(in crate::archive) fn end_with(&mut self, members: &[Member]) -> Result<Summary> {
        self.unless_failed(|writer| {
            if writer.frame.is_some() || writer.summary.frames == 0 {
                writer.pass_on_unfinished_chunk()?;
                writer.write_frame(true)?;
            }
            let (input, copied) = (writer.summary.original_size, writer.copied_from_reference);
            writer.sources.finish(input, copied, &writer.context)?;
            match writer.is_appended {
                true => write_member_list(members, writer.link, &mut writer.output)?,
                false => writer.output.write_all(&end_mark(writer.summary.frames))?,
            }
            Ok(writer.output.flush()?)
        })?;
        self.summary.archive_size = self.output.count;
        Ok(self.summary)
    }

    /// After a failure some bytes are lost, so nothing may complete the archive.
    fn unless_failed(&mut self, work: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        if std::mem::replace(&mut self.has_failed, true) {
            return Err(io::Error::other("an earlier write to the archive failed").into());
        }
        work(self)?;
        self.has_failed = false;
        Ok(())
    }

    /// Takes bytes up to the end of a chunk, and returns their number.
    fn push_some(&mut self, bytes: &[u8]) -> Result<usize> {
        let is_between_chunks = self.unfinished_chunk.is_empty();
        if is_between_chunks
            && let Some(frame) = &mut self.frame
            && !frame.has_room(&self.plan)?
        {
            self.write_frame(false)?;
        }
        let length = self.frame_length()?;
        let missing = self.plan.chunk_after(length) - self.unfinished_chunk.len();
        let count = missing.min(bytes.len());
        if is_between_chunks && count == missing {
            self.pass_on(&bytes[..count])?;
        } else {
            self.unfinished_chunk
                .reserve_exact(CHUNK - self.unfinished_chunk.len());
            self.unfinished_chunk.extend_from_slice(&bytes[..count]);
            if count == missing {
                self.pass_on_unfinished_chunk()?;
            }
        }
        // At once, since more input may be long in coming.
        if self.frame_length()? == self.plan.longest_frame {
            self.write_frame(false)?;
        }
        Ok(count)
    }

    fn frame(&mut self) -> Result<&mut Frame<'a>> {
        Ok(match &mut self.frame {
            Some(frame) => frame,
            none => {
                let (written, asked_for) =
                    (self.summary.original_size, self.plan.options.frame_size);
                if self.summary.frames == 1 && asked_for.is_none_or(|size| size.get() != written) {
                    self.context.note(Note::Cut(written));
                }
                let (plan, is_rereadable) = (&self.plan, self.original.is_some());
                // Later frames go by the last one, so that a file and a pipe give the same archive.
                let size = self
                    .original
                    .map(Text::size)
                    .filter(|_| !plan.options.repack);
                let length = (self.last_frame_length.or(size))
                    .map_or(plan.longest_frame, |length| length.min(plan.longest_frame));
                let started = self
                    .sources
                    .start(length, is_rereadable, plan, &self.context);
                none.insert(Frame::new(started?, plan))
            }
        })
    }

    /// How much input the frame has taken.
    fn frame_length(&mut self) -> Result<u64> {
        let length = self.frame()?.len();
        Ok((self.opening.as_ref().and_then(Opening::packed_length)).unwrap_or(length))
    }

    fn pass_on_unfinished_chunk(&mut self) -> Result<()> {
        let mut chunk = std::mem::take(&mut self.unfinished_chunk);
        self.pass_on(&chunk)?;
        chunk.clear();
        self.unfinished_chunk = chunk;
        Ok(())
    }

    fn pass_on(&mut self, chunk: &[u8]) -> Result<()> {
        let (context, done) = (
            self.context,
            self.summary.original_size + self.frame_length()?,
        );
        let phase = self.plan.text_search(false).first_phase();
        context.report(phase, done, self.original.map_or(0, Text::size))?;
        let (Some(opening), Some(frame)) = (&mut self.opening, &mut self.frame) else {
            return self.frame()?.push(chunk, &context);
        };
        match opening.push(chunk, frame, self.original.is_some(), &self.plan, &context)? {
            [] => Ok(()),
            rest => self.write_frame(false).and_then(|()| self.pass_on(rest)),
        }
    }

    fn write_frame(&mut self, is_last: bool) -> Result<()> {
        let (place, start) = ((self.link, self.is_appended), self.summary.original_size);
        let range = start..start + self.frame_length()?;
        let mut frame = self.frame.take().expect("a frame has been started");

        let original = self.original.map(|text| Excerpt {
            text,
            range: range.clone(),
        });
        let original = original.as_ref().map(|excerpt| excerpt as &dyn Text);
        let opened = match &mut self.opening {
            Some(opening) => opening.end_frame(is_last, &mut frame, original, &self.context)?,
            None => None,
        };
        let text = opened.as_deref().map_or(original, |opened| Some(opened));
        let (checksum, text_length) = (frame.content().checksum, frame.len());
        self.copied_from_reference += if self.plan.options.verify {
            let mut stored = Spool::default();
            let copied = frame.write(place, text, &self.plan, &self.context, &mut stored)?;
            self.verify(&stored, original, range.end - start)?;
            io::copy(&mut TextReader::new(&stored), &mut self.output)?;
            copied
        } else {
            frame.write(place, text, &self.plan, &self.context, &mut self.output)?
        };
        self.link = self.link.after(checksum);
        self.last_frame_length = Some(text_length);
        self.summary.frames += 1;
        self.summary.original_size = range.end;
        Ok(self.output.flush()?)
    }

    /// An input that cannot be read again is compared by the checksum that was taken as it came.
    fn verify(&self, stored: &Spool, original: Option<&dyn Text>, length: u64) -> Result<()> {
        let mut reader = FrameReader::new(TextReader::new(stored), self.link);
        let header = reader.header()?.ok_or(Error::Truncated)?;
        let (context, continued) = (
            self.sources.shared_in(&self.context),
            self.sources.continued(),
        );
        let limits = (self.plan.for_verifying(length)).beside(continued.map_or(0, |it| it.memory));
        let mut restorer = Restorer::new(limits, &context);
        restorer.earlier.given =
            Some(continued.map_or_else(nothing_before, |it| it.before.clone()));
        let mut restore = |output: &mut dyn Write| {
            (restorer.restore(&mut reader, header, from_ref(&(0..length)), output))
                .map_err(|error| error.located(None))
        };
        let Some(original) = original else {
            return restore(&mut io::sink());
        };
        let mut comparison = Comparison::new(TextReader::new(original));
        restore(&mut comparison)?;
        comparison.finish()
    }
}

impl<W: Write + Send> Write for Writer<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.push(bytes).map_err(Error::into_final)?;
        Ok(bytes.len())
    }

    /// Flushes the frames that are complete. It does not end one, which would cost repeats.
    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}

impl<W> std::fmt::Debug for Writer<'_, W> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let mut fields = formatter.debug_struct("Writer");
        fields
            .field("frames", &self.summary.frames)
            .finish_non_exhaustive()
    }
}

struct Counted<W> {
    output: W,
    count: u64,
}

impl<W: Write> Write for Counted<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.output.write(bytes)?;
        self.count += count as u64;
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        loop {
            match self.output.flush() {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                result => return result,
            }
        }
    }
}
