//! Reading archives from start to end.

use std::io::{Read, Seek, Write};
use std::ops::Range;

use super::container::{FrameReader, Header, Link};
use super::restorer::Restorer;
use super::{DecompressOptions, Summary};
use crate::filter::RecordSelector;
use crate::text::Comparison;
use crate::{Context, Error, Phase, Result};

/// An archive to be read from its start.
pub(crate) struct Frames<R>(pub(super) FrameReader<R>);

impl<R: Read> Frames<R> {
    /// It sets aside the frames that a later one may continue.
    pub fn streaming(archive: R) -> Self {
        Self(FrameReader::new(archive, Link::default()))
    }

    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    pub fn seeking(archive: R) -> Self
    where
        R: Seek,
    {
        Self(FrameReader::seeking(archive))
    }

    /// Writes the `wanted` stretches of the content, which are in order and do not overlap.
    pub fn write(
        self,
        wanted: &[Range<u64>],
        mut output: impl Write,
        options: &DecompressOptions,
        context: &Context,
    ) -> Result<Summary> {
        let (mut restorer, mut written) = (Restorer::new(options.into(), context), 0);
        let end = wanted.last().map_or(0, |last| last.end);
        let mut summary = self.for_each(end, options, |reader, header, start| {
            let mut wanted = within(wanted, start, header.spec.length);
            wanted.retain(|range| !range.is_empty());
            if header.spec.length == 0 {
                wanted.push(0..0);
            } else if wanted.is_empty() {
                return restorer.skip(reader, header);
            }
            written += wanted.iter().map(|it| it.end - it.start).sum::<u64>();
            options.expect_allowed(written)?;
            restorer.restore(reader, header, &wanted, &mut output)?;
            Ok(output.flush()?)
        })?;
        summary.original_size = written;
        Ok(summary)
    }

    /// Writes the FASTA records with these names, in the archive's order. They are sought in each of
    /// the `files`, which are stretches as above. The options' limit applies to all the content,
    /// since that may have to be decoded.
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    pub fn write_records(
        self,
        (names, files): (&[Vec<u8>], &[Range<u64>]),
        output: impl Write,
        options: &DecompressOptions,
        context: &Context,
    ) -> Result<Summary> {
        let mut selector = RecordSelector::new(names, output);
        let mut restorer = Restorer::new(options.into(), context);
        let end = files.last().map_or(0, |last| last.end);
        let summary = self.for_each(end, options, |reader, header, start| {
            let length = header.spec.length;
            options.expect_allowed(start + length)?;
            let wanted = within(files, start, length);
            if wanted.is_empty() {
                return restorer.skip(reader, header);
            }
            let mut content = restorer.load(reader, header)?;
            for range in wanted {
                let ends_file = files.binary_search_by_key(&(start + range.end), |it| it.end);
                content.joiner().join(range, &mut selector)?;
                ends_file.map_or(Ok(()), |_| selector.end_file())?;
            }
            context.report(Phase::Decode, length, length)
        })?;
        match selector.finish()?.first() {
            Some(name) => Err(Error::NoSuchRecord {
                name: String::from_utf8_lossy(name).into(),
            }),
            None => Ok(summary),
        }
    }

    /// See [`verify`].
    pub fn compare(
        self,
        original: impl Read,
        options: &DecompressOptions,
        context: &Context,
    ) -> Result<Summary> {
        let mut comparison = Comparison::new(original);
        let summary = self.write(&[options.stretch()], &mut comparison, options, context)?;
        comparison.finish().map(|()| summary)
    }

    /// Calls `visit(reader, header, start)`, which reads the rest of the frame whose content has that
    /// start, until the input ends or the content has reached `end`.
    fn for_each(
        self,
        end: u64,
        options: &DecompressOptions,
        mut visit: impl FnMut(&mut FrameReader<R>, Header, u64) -> Result<()>,
    ) -> Result<Summary> {
        let (mut reader, mut summary) = (self.0, Summary::default());
        let mut visit_all = || {
            while (summary.frames == 0 || summary.original_size < end)
                && let Some(header) = reader.header()?
            {
                let end = header.end_after(summary.original_size)?;
                visit(&mut reader, header, summary.original_size)?;
                (summary.frames, summary.original_size) = (summary.frames + 1, end);
            }
            Ok(summary.ended_by(&reader))
        };
        visit_all().map_err(|error| options.explain(error, reader.offset()))
    }
}

/// What a frame of `length` bytes from `start` on has of the `wanted` stretches, counted from there.
fn within(wanted: &[Range<u64>], start: u64, length: u64) -> Vec<Range<u64>> {
    let later = &wanted[wanted.partition_point(|range| range.end <= start)..];
    let own = later
        .iter()
        .take_while(|range| range.start < start + length);
    let clip = |position: u64| position.saturating_sub(start).min(length);
    own.map(|range| clip(range.start)..clip(range.end))
        .collect()
}

/// Writes the content of one or more concatenated archives to `output`, or the stretch of it that
/// the options name. The archive is read no further than the frame in which that stretch ends.
///
/// The content may be written as it is decoded, and a frame's checks come at its end. After an
/// error, do not trust what was written of the last frame.
///
/// An [appended](crate::Appender) frame copies from those before it. So of an input with several
/// frames, up to 128 MiB and all appended ones are set aside in [`std::env::temp_dir`]. A
/// [`Reader`](crate::Reader) that has seeked goes back to them instead.
pub fn decompress(
    archive: impl Read,
    output: impl Write,
    options: &DecompressOptions,
    context: &Context,
) -> Result<Summary> {
    Frames::streaming(archive).write(&[options.stretch()], output, options, context)
}

/// Decodes `archive`, and fails with [`Error::Mismatch`] unless its content, or the stretch of it
/// that the options name, is `original`.
///
/// To check an archive by its checksums alone, [`decompress`] it into [`std::io::sink`].
pub fn verify(
    archive: impl Read,
    original: impl Read,
    options: &DecompressOptions,
    context: &Context,
) -> Result<Summary> {
    Frames::streaming(archive).compare(original, options, context)
}
