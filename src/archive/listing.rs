//! What archives say about their frames, without decoding any.

use std::io::{self, Read, Seek};

use super::Summary;
use super::container::{FrameReader, HEADER_SIZE, Header, Link, Member, Version};
use super::plan::continuing::Tally;
use super::plan::restoring::{to_restore, to_restore_unsealed};
use super::stored::StoredFrame;
use super::unsealed::unsealed_codec;
use crate::encode::EncoderKind;
use crate::factor::Algorithm;
use crate::text::Fingerprint;
use crate::{Error, Result};

/// What an archive says about one of its frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FrameInfo {
    /// The version of the format.
    pub version: u8,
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
    /// The [`memory`](crate::DecompressOptions::memory) that decodes the frame without a temporary file.
    pub memory: u64,
    /// The XXH3-64 of the frame's content.
    pub checksum: u64,
    /// The reference without which the frame cannot be decoded.
    pub reference: Option<Fingerprint>,
    /// The number of earlier frames that it copies from. Only an appended frame has any.
    pub continued_frames: u64,
}

/// Calls `visit` for each frame of one or more concatenated archives, without decoding any.
///
/// This checks the headers, the seals of folded frames and that nothing is missing, but not the
/// content.
pub fn inspect(archive: impl Read, mut visit: impl FnMut(FrameInfo)) -> Result<Summary> {
    list(archive, |listed| listed.info.map(&mut visit))
}

/// Calls `visit` for each member of one or more concatenated archives, in order. It seeks over the
/// frames, and checks only the lists of members. After an error, do not trust the last of those.
///
/// To restore a member, give its offset and size to [`DecompressOptions`], or seek in a
/// [`Reader`](crate::Reader). Content that was never appended lies outside every member.
///
/// [`DecompressOptions`]: crate::DecompressOptions
pub fn members(archive: impl Read + Seek, mut visit: impl FnMut(Member)) -> Result<Summary> {
    try_members(archive, &mut |member| {
        visit(member);
        Ok(())
    })
}

pub(crate) fn try_members(
    archive: impl Read + Seek,
    visit: &mut dyn FnMut(Member) -> Result<()>,
) -> Result<Summary> {
    let (mut reader, mut summary) = (FrameReader::seeking(archive), Summary::default());
    let mut visit_all = || {
        while let Some(header) = reader.header_after_members(visit)? {
            summary.frames += 1;
            summary.original_size = header.end_after(summary.original_size)?;
            reader.skip_frame(header)?;
        }
        Ok(summary.ended_by(&reader))
    };
    visit_all().map_err(|error: Error| error.located(None))
}

/// Fails if a frame that has some of the `wanted` content needs another reference than the context
/// has. It reads only the frames' starts. Damage ends the search, and is left for restoring to name.
#[cfg(feature = "cli")]
pub(crate) fn expect_references(
    archive: impl Read + Seek,
    wanted: std::ops::Range<u64>,
    context: &crate::Context,
) -> Result<()> {
    let (mut reader, mut start) = (FrameReader::seeking(archive), 0);
    while start < wanted.end
        && let Ok(Some(header)) = reader.header()
    {
        let body = reader.bookmark();
        let (Ok(end), Ok(reference)) = (header.end_after(start), reader.skim(header)) else {
            break;
        };
        if let Some(used) = reference.filter(|_| start.max(wanted.start) < end)
            && let refusal @ Err(_) = super::reference::expect_reference(used.fingerprint, context)
        {
            reader.go_to(body)?;
            return StoredFrame::look_through(&mut reader, header).map_or(Ok(()), |_| refusal);
        }
        start = end;
    }
    Ok(())
}

/// A frame, or the damage that stands in its place.
#[cfg_attr(not(feature = "cli"), allow(dead_code))]
pub(crate) struct Listed {
    /// Where the frame's content starts. Unknown once a frame's header has been lost.
    pub start: Option<u64>,
    /// The size of its content, unless its own header is lost.
    pub length: Option<u64>,
    pub info: Result<FrameInfo>,
}

/// Like [`inspect`], but passes damage to `visit`, and unless that fails, goes on with the next
/// frame that can be found.
pub(crate) fn list(
    archive: impl Read,
    mut visit: impl FnMut(Listed) -> Result<()>,
) -> Result<Summary> {
    let (mut reader, mut summary) = (
        FrameReader::new(archive, Link::default()),
        Summary::default(),
    );
    let (mut is_placed, mut next, mut tally) = (true, reader.header(), Tally::default());
    loop {
        let (header, info) = match next {
            Ok(None) => break,
            Ok(Some(header)) => (Some(header), read_info(&mut reader, header, &mut tally)),
            Err(error) => (None, Err(error)),
        };
        let info = match info.map_err(|error| error.located(None)) {
            Err(error) if !matches!(error, Error::Damaged(_)) => return Err(error),
            info => info,
        };
        let is_damaged = info.is_err();
        visit(Listed {
            start: is_placed.then_some(summary.original_size),
            length: header.map(|header| header.spec.length),
            info,
        })?;
        if let Some(header) = header {
            summary.frames += 1;
            summary.original_size = header.end_after(summary.original_size)?;
        }
        next = match is_damaged {
            true => reader.search_header(),
            false => reader.header(),
        };
        if is_damaged && let Ok(Some(found)) = next {
            is_placed &= header.is_some_and(|header| found.may_follow(header));
        }
    }
    Ok(summary.ended_by(&reader))
}

/// Reads the rest of the frame that has this header, and adds it to the `tally`.
fn read_info(
    reader: &mut FrameReader<impl Read>,
    header: Header,
    tally: &mut Tally,
) -> Result<FrameInfo> {
    let (spec, start) = (header.spec, reader.offset() - HEADER_SIZE as u64);
    let (memory, reference, checksum, continued_frames) = match header.version {
        Version::One => {
            let (directory, mut body) = reader.unsealed_body(header)?;
            io::copy(&mut body, &mut io::sink())?;
            let memory = to_restore_unsealed(spec, unsealed_codec(&directory).decoder_memory());
            // Its bases are kept beside its text.
            tally.add_flat(2 * spec.length, memory);
            (memory, None, reader.checksum()?, 0)
        }
        Version::Two | Version::Three => {
            let frame = StoredFrame::look_through(reader, header)?;
            let continued = frame.continuation.frames;
            tally.add(&frame);
            let memory = match continued {
                0 => to_restore(&frame),
                _ => tally.to_restore(),
            };
            (memory, frame.reference, frame.checksum, continued)
        }
    };
    Ok(FrameInfo {
        version: header.version as u8,
        algorithm: spec.algorithm,
        encoder: spec.encoder,
        folded: spec.folded,
        original_size: spec.length,
        checksum,
        stored_size: reader.offset() - start,
        memory,
        continued_frames,
        reference: reference.map(|reference| reference.fingerprint),
    })
}
