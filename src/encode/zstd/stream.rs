//! One Zstandard frame, written or read a stretch at a time.

use std::io::{self, Write};

use zstd::zstd_safe::zstd_sys::ZSTD_EndDirective::{self, ZSTD_e_continue, ZSTD_e_end};
use zstd::zstd_safe::{self, CCtx, CParameter, DCtx, DParameter, InBuffer, OutBuffer};

use crate::encode::body::ByteSource;
use crate::{Error, Result};

const BUFFER: usize = 1 << 17;

/// The parameters of the search.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tuning {
    pub level: i32,
    pub window_log: u32,
}

fn library_error(code: zstd_safe::ErrorCode) -> Error {
    io::Error::other(zstd_safe::get_error_name(code)).into()
}

pub(super) struct Packer {
    context: CCtx<'static>,
    buffer: Vec<u8>,
}

impl Packer {
    pub fn new(tuning: Tuning) -> Result<Self> {
        let mut context = CCtx::create();
        for parameter in [
            CParameter::CompressionLevel(tuning.level),
            CParameter::WindowLog(tuning.window_log),
            CParameter::HashLog(tuning.window_log),
            CParameter::ChainLog(tuning.window_log),
        ] {
            context.set_parameter(parameter).map_err(library_error)?;
        }
        Ok(Self {
            context,
            buffer: Vec::with_capacity(BUFFER),
        })
    }

    pub fn write(&mut self, bytes: &[u8], out: &mut dyn Write) -> Result<()> {
        self.run(bytes, out, ZSTD_e_continue)
    }

    pub fn finish(&mut self, bytes: &[u8], out: &mut dyn Write) -> Result<()> {
        self.run(bytes, out, ZSTD_e_end)
    }

    fn run(&mut self, bytes: &[u8], out: &mut dyn Write, step: ZSTD_EndDirective) -> Result<()> {
        let mut input = InBuffer::around(bytes);
        loop {
            self.buffer.clear();
            let unwritten = self
                .context
                .compress_stream2(&mut OutBuffer::around(&mut self.buffer), &mut input, step)
                .map_err(library_error)?;
            out.write_all(&self.buffer)?;
            if input.pos() == bytes.len() && (step == ZSTD_e_continue || unwritten == 0) {
                return Ok(());
            }
        }
    }
}

pub(super) struct Unpacker<'a, S> {
    source: &'a mut S,
    context: DCtx<'static>,
    buffer: Vec<u8>,
    next: usize,
    ended: bool,
}

impl<'a, S: ByteSource> Unpacker<'a, S> {
    pub fn new(source: &'a mut S, window_log: u32) -> Result<Self> {
        let mut context = DCtx::create();
        context
            .set_parameter(DParameter::WindowLogMax(window_log))
            .map_err(library_error)?;
        Ok(Self {
            source,
            context,
            buffer: Vec::with_capacity(BUFFER),
            next: 0,
            ended: false,
        })
    }

    pub fn has_ended(&self) -> bool {
        self.ended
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
