//! Reading the segments of format version 2 as one stream.
//!
//! A segment is decoded right behind its prefix in one buffer, so Zstandard needs no window of its
//! own. Only the C interface can say that.

use std::io::{self, BufRead, Read};
use std::ptr::NonNull;

use zstd::zstd_safe::zstd_sys as sys;

use super::compressor::check;
use super::decompressor::{BUFFER, decompressor_memory, failure, read_header};
use crate::encode::body::Body;
use crate::encode::varint::read_varint;
use crate::sys::Pages;
use crate::{Error, Result};

/// Zstandard's `ZSTD_d_stableOutBuffer`, which its bindings know only by number.
const STABLE_OUTPUT: sys::ZSTD_dParameter = sys::ZSTD_dParameter::ZSTD_d_experimentalParam2;

/// Runs `read` on the joined content of the segments that fill `source`.
pub(crate) fn decompress_segments(
    source: &mut Body,
    window_log: u32,
    read: impl FnOnce(&mut Body) -> Result<()>,
) -> Result<()> {
    let mut segments = SegmentReader::new(source, window_log)?;
    read(&mut Body::with_capacity(BUFFER, &mut segments))
}

struct SegmentReader<'a, 'b> {
    source: &'a mut Body<'b>,
    context: NonNull<sys::ZSTD_DCtx>,
    window_log: u32,
    /// The segment's prefix, and its content so far.
    window: Pages<u8>,
    prefix: usize,
    filled: usize,
    taken: usize,
    is_between_segments: bool,
}

impl<'a, 'b> SegmentReader<'a, 'b> {
    fn new(source: &'a mut Body<'b>, window_log: u32) -> Result<Self> {
        let window = Pages::zeroed(1 << window_log)?;
        let bytes = decompressor_memory(0);
        // SAFETY: this only allocates.
        let context =
            NonNull::new(unsafe { sys::ZSTD_createDCtx() }).ok_or(Error::OutOfMemory { bytes })?;
        // SAFETY: the context is live.
        check(unsafe { sys::ZSTD_DCtx_setParameter(context.as_ptr(), STABLE_OUTPUT, 1) })
            .expect("a new context takes it");
        Ok(Self {
            source,
            context,
            window_log,
            window,
            prefix: 0,
            filled: 0,
            taken: 0,
            is_between_segments: true,
        })
    }

    fn start_segment(&mut self) -> Result<()> {
        self.is_between_segments = false;
        let rule = "a segment's prefix is longer than what came before";
        let prefix =
            Error::expect_in(read_varint(self.source)?, 0..=self.filled as u64, rule)? as usize;
        self.window
            .copy_within(self.filled - prefix..self.filled, 0);
        (self.prefix, self.filled, self.taken) = (prefix, prefix, prefix);
        let header = read_header(self.source, self.window_log)?;
        // SAFETY: the context is live, and the prefix stays in place until the next segment starts.
        let code = unsafe {
            sys::ZSTD_DCtx_refPrefix(self.context.as_ptr(), self.window.as_ptr().cast(), prefix)
        };
        check(code).map_err(|_| failure(code, 0))?;
        self.decode(Some(&header))
    }

    /// Decodes the `header`, or else what the source has at hand.
    fn decode(&mut self, header: Option<&[u8]>) -> Result<()> {
        let bytes = header.map_or_else(|| self.source.fill_buf(), Ok)?;
        if bytes.is_empty() {
            return Err(Error::Truncated);
        }
        let mut input = sys::ZSTD_inBuffer {
            src: bytes.as_ptr().cast(),
            size: bytes.len(),
            pos: 0,
        };
        let room = &mut self.window[self.prefix..];
        let mut output = sys::ZSTD_outBuffer {
            dst: room.as_mut_ptr().cast(),
            size: room.len(),
            pos: self.filled - self.prefix,
        };
        // SAFETY: the context is live, and both buffers describe slices that outlive the call. The
        // output is the same throughout a segment, and nothing else writes to it.
        let code =
            unsafe { sys::ZSTD_decompressStream(self.context.as_ptr(), &mut output, &mut input) };
        self.is_between_segments = check(code).map_err(|_| failure(code, 0))? == 0;
        self.filled = self.prefix + output.pos;
        self.source.consume(header.map_or(input.pos, |_| 0));
        if self.is_between_segments && output.pos == 0 {
            return Err(Error::Damaged("a segment is empty"));
        }
        Ok(())
    }
}

impl Read for SegmentReader<'_, '_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.taken == self.filled {
            if !self.is_between_segments {
                self.decode(None)?;
            } else if self.source.fill_buf()?.is_empty() {
                break;
            } else {
                self.start_segment()?;
            }
        }
        let count = (&self.window[self.taken..self.filled]).read(buffer)?;
        self.taken += count;
        Ok(count)
    }
}

impl Drop for SegmentReader<'_, '_> {
    fn drop(&mut self) {
        // SAFETY: the context is live, and is not used again.
        unsafe { sys::ZSTD_freeDCtx(self.context.as_ptr()) };
    }
}
