//! Reading one Zstandard frame, a stretch at a time.

use zstd::zstd_safe::{DCtx, DParameter, InBuffer, OutBuffer};

use crate::encode::body::ByteSource;
use crate::{Error, Result};

const BUFFER: usize = 1 << 17;

/// The most that an [`Unpacker`] allocates.
pub(super) fn unpacker_memory(window_log: u32) -> u64 {
    (1 << window_log) + (1 << 20)
}

pub(super) struct Unpacker<'a, S> {
    source: &'a mut S,
    context: DCtx<'static>,
    buffer: Vec<u8>,
    next: usize,
    ended: bool,
}

impl<'a, S: ByteSource> Unpacker<'a, S> {
    pub fn new(source: &'a mut S, window_log: u32) -> Self {
        let mut context = DCtx::create();
        context
            .set_parameter(DParameter::WindowLogMax(window_log))
            .expect("callers pass a window that zstd supports");
        Self {
            source,
            context,
            buffer: Vec::with_capacity(BUFFER),
            next: 0,
            ended: false,
        }
    }

    /// Runs `read`, which must take the frame's whole content and no more.
    pub fn read_all(mut self, read: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        match read(&mut self) {
            Ok(()) => self.expect_end(),
            Err(Error::Truncated) if self.ended => {
                Err(Error::Damaged("the zstd stream ends before the text"))
            }
            Err(error) => Err(error),
        }
    }

    #[cold]
    fn refill(&mut self) -> Result<()> {
        self.buffer.clear();
        self.next = 0;
        while self.buffer.is_empty() && !self.ended {
            let mut input = InBuffer::around(self.source.peek()?);
            let awaited = self
                .context
                .decompress_stream(&mut OutBuffer::around(&mut self.buffer), &mut input)
                .map_err(|_| Error::Damaged("the zstd stream is invalid"))?;
            self.ended = awaited == 0;
            if input.src.is_empty() && self.buffer.is_empty() && !self.ended {
                return Err(Error::Truncated);
            }
            let used = input.pos();
            self.source.skip(used);
        }
        Ok(())
    }
}

impl<S: ByteSource> ByteSource for Unpacker<'_, S> {
    #[inline]
    fn peek(&mut self) -> Result<&[u8]> {
        if self.next == self.buffer.len() {
            self.refill()?;
        }
        Ok(&self.buffer[self.next..])
    }

    #[inline]
    fn skip(&mut self, count: usize) {
        self.next += count;
    }
}
