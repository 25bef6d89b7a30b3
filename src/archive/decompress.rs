//! Reading archives.

use std::io::{self, BufReader, Read, Write};

use super::compare::Comparison;
use super::header::{HEADER_SIZE, Header};
use super::options::BUFFERS;
use super::reader::FrameReader;
use super::rebuild::{self, Rebuilt};
use super::{DecompressOptions, Summary};
use crate::encode::{BODY_HEAD, EncoderKind};
use crate::factor::Algorithm;
use crate::{Context, Error, Result};

/// Writes the content of one or more concatenated archives to `output`.
///
/// The content is written as it is decoded, and a frame's checksum comes at its end. After an
/// error, do not trust what was written of the last frame.
pub fn decompress(
    archive: impl Read,
    mut output: impl Write,
    options: &DecompressOptions,
    context: &Context,
) -> Result<Summary> {
    let mut reader = FrameReader::new(archive);
    let mut summary = Summary::default();
    let limit = options.max_output.unwrap_or(u64::MAX);
    while let Some(header) = reader.header()? {
        if header.spec.length > limit - summary.original_size {
            return Err(Error::OutputLimit { limit });
        }
        restore_frame(&mut reader, header, &mut output, options.memory, context)?;
        output.flush()?;
        summary.frames += 1;
        summary.original_size += header.spec.length;
    }
    summary.archive_size = reader.offset();
    Ok(summary)
}

/// Decodes `archive`, and fails with [`Error::Mismatch`] unless its content is `original`.
///
/// To check an archive by its checksums alone, [`decompress`] it into [`io::sink`].
pub fn verify(
    archive: impl Read,
    original: impl Read,
    options: &DecompressOptions,
    context: &Context,
) -> Result<Summary> {
    let mut comparison = Comparison::new(original);
    let summary = decompress(archive, &mut comparison, options, context)?;
    comparison.finish()?;
    Ok(summary)
}

/// What an archive says about one of its frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FrameInfo {
    /// The factorization.
    pub algorithm: Algorithm,
    /// How the factors are stored.
    pub encoder: EncoderKind,
    /// Whether short factors are stored as text.
    pub folded: bool,
    /// The size of the frame's content in bytes.
    pub original_size: u64,
    /// The size of the frame in bytes, from its header to its checksum.
    pub stored_size: u64,
    /// The [`DecompressOptions::memory`] that decodes the frame without a temporary file.
    pub memory: u64,
    /// The XXH3-64 of the frame's content.
    pub checksum: u64,
}

/// Calls `visit` for each frame of one or more concatenated archives, without decoding any.
///
/// This checks the headers and that nothing is missing, but not the content.
pub fn inspect(archive: impl Read, mut visit: impl FnMut(FrameInfo)) -> Result<Summary> {
    let mut reader = FrameReader::new(archive);
    let mut summary = Summary::default();
    while let Some(Header { spec, encoder, .. }) = reader.header()? {
        let start = reader.offset() - HEADER_SIZE as u64;
        let mut body = reader.body();
        let decoder_memory = encoder.decoder_memory(spec, &read_head(&mut body)?);
        io::copy(&mut body, &mut io::sink())?;
        let checksum = reader.checksum()?;
        summary.frames += 1;
        summary.original_size = (summary.original_size.checked_add(spec.length))
            .ok_or(Error::Damaged("the frames declare an impossible length"))?;
        visit(FrameInfo {
            algorithm: spec.algorithm,
            encoder,
            folded: spec.folded,
            original_size: spec.length,
            stored_size: reader.offset() - start,
            memory: BUFFERS + decoder_memory + rebuild::full_memory(spec),
            checksum,
        });
    }
    summary.archive_size = reader.offset();
    Ok(summary)
}

/// Decodes the rest of the frame whose header has just been read.
pub(super) fn restore_frame(
    reader: &mut FrameReader<impl Read>,
    Header { spec, encoder, .. }: Header,
    output: &mut dyn Write,
    memory: Option<u64>,
    context: &Context,
) -> Result<()> {
    let mut body = reader.body();
    let head = read_head(&mut body)?;
    let for_decoder = encoder.decoder_memory(spec, &head);
    let needed = BUFFERS + for_decoder + rebuild::MIN_MEMORY;
    let bound = memory.unwrap_or(u64::MAX);
    if needed > bound {
        return Err(Error::MemoryBound { needed });
    }
    let mut text = Rebuilt::new(spec, bound - BUFFERS - for_decoder, output, context)?;
    let mut whole_body = BufReader::new(head.chain(&mut body));
    match encoder.decode(spec, &mut whole_body, &mut text, for_decoder) {
        // The archive goes on, so nothing was cut off.
        Err(Error::Truncated) if body.ended() => {
            return Err(Error::Damaged("a frame's body ends too early"));
        }
        result => result?,
    }
    text.finish(reader.checksum()?)
}

fn read_head(body: impl Read) -> Result<Vec<u8>> {
    let mut head = Vec::new();
    body.take(BODY_HEAD as u64).read_to_end(&mut head)?;
    Ok(head)
}
