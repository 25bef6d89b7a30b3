//! Reading one Zstandard frame, a buffer at a time.

use std::io::{self, BufRead, Read};

use zstd::zstd_safe::zstd_sys::{ZSTD_ErrorCode, ZSTD_getErrorCode};
use zstd::zstd_safe::{DCtx, InBuffer, MAGICNUMBER, OutBuffer};

use crate::encode::body::{Body, ByteSource};
use crate::{Error, Result};

pub(super) const BUFFER: usize = 1 << 17;

pub(super) const INVALID: Error = Error::Damaged("the zstd stream is invalid");
const ENDS_EARLY: Error = Error::Damaged("the zstd stream ends before the text");

/// The most that [`decompress`] allocates.
pub(super) const fn decompressor_memory(window_log: u32) -> u64 {
    (1 << window_log) + (1 << 20)
}

/// What an error code of a decompressor with this window means.
pub(super) fn failure(code: usize, window_log: u32) -> Error {
    let bytes = decompressor_memory(window_log);
    // SAFETY: this only looks at a number.
    match unsafe { ZSTD_getErrorCode(code) } {
        ZSTD_ErrorCode::ZSTD_error_memory_allocation => Error::OutOfMemory { bytes },
        _ => INVALID,
    }
}

/// Reads a frame's header (RFC 8878, section 3.1.1.1), and refuses a window above 2^`window_log`.
///
/// Zstandard itself would pass over a skippable frame, and over the window of a frame that it is
/// given in one piece.
pub(super) fn read_header(source: &mut Body, window_log: u32) -> Result<Vec<u8>> {
    let mut header = Vec::new();
    let mut field = |width: u8| {
        let value = source.integer(width.into());
        value.inspect(|value| header.extend(&value.to_le_bytes()[..width.into()]))
    };
    if field(4)? != u64::from(MAGICNUMBER) {
        return Err(INVALID);
    }
    let flags = field(1)? as usize;
    let has_window = flags & 0x20 == 0;
    let window = field(has_window.into())?;
    field([0, 1, 2, 4][flags & 3])?;
    let size_width = [u8::from(!has_window), 2, 4, 8][flags >> 6];
    let content_size = field(size_width)? + if size_width == 2 { 256 } else { 0 };
    let window = match has_window {
        true => (8 + window % 8) << (7 + window / 8),
        false => content_size,
    };
    Error::expect_in(
        window,
        0..=1 << window_log,
        "the zstd window is larger than declared",
    )?;
    Ok(header)
}

/// Runs `read` on the content of the frame that `source` goes on with. It must take all of it.
pub(crate) fn decompress(
    source: &mut Body,
    window_log: u32,
    read: impl FnOnce(&mut Body) -> Result<()>,
) -> Result<()> {
    let header = read_header(source, window_log)?;
    let bytes = decompressor_memory(window_log);
    let mut context = DCtx::try_create().ok_or(Error::OutOfMemory { bytes })?;
    // The header makes Zstandard allocate the window, and is its last allocation.
    let mut nothing = OutBuffer::around(&mut [][..]);
    let started = context.decompress_stream(&mut nothing, &mut InBuffer::around(&header));
    started.map_err(|code| failure(code, window_log))?;
    let mut frame = Decompressor {
        source,
        context,
        ended: false,
    };
    let mut content = Body::with_capacity(BUFFER, &mut frame);
    match read(&mut content).and_then(|()| content.expect_end()) {
        Err(Error::Truncated) if frame.ended => Err(ENDS_EARLY),
        result => result,
    }
}

struct Decompressor<'a, 'b> {
    source: &'a mut Body<'b>,
    context: DCtx<'static>,
    ended: bool,
}

impl Read for Decompressor<'_, '_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut output = OutBuffer::around(buffer);
        while output.pos() == 0 && !self.ended {
            let mut input = InBuffer::around(self.source.fill_buf()?);
            let awaited = self.context.decompress_stream(&mut output, &mut input);
            self.ended = awaited.map_err(|_| INVALID)? == 0;
            if input.src.is_empty() && output.pos() == 0 && !self.ended {
                return Err(Error::Truncated.into());
            }
            let used = input.pos();
            self.source.consume(used);
        }
        Ok(output.pos())
    }
}
