//! The body of a frame from format version 2 on: a directory, its parts, and a *seal*.
//!
//! The seal is a hash of the header and of the body's stored bytes. It shows damage without
//! decoding, so a reader that restores only a stretch can trust what it gets.

use std::hash::Hasher;
use std::io::{self, BufRead, Read, Write};

use twox_hash::XxHash3_64;

use super::chunks::{ChunkReader, ChunkWriter, SizeField};
use super::directory::Directory;
use super::header::Header;
use super::version_3::write_directory;
use crate::encode::Sink;
use crate::encode::body::{Body, ByteSource};
use crate::encode::varint::read_varint;
use crate::{Error, Result};

const SEAL_SIZE: usize = 8;

pub(crate) struct SealedWriter<'a> {
    body: ChunkWriter<Sink<'a>>,
    hasher: XxHash3_64,
}

impl<'a> SealedWriter<'a> {
    /// Starts a frame.
    pub fn new(header: Header, tie: u64, directory: &Directory, out: Sink<'a>) -> Result<Self> {
        out.write_all(&header.to_bytes())?;
        let (body, hasher) = (
            ChunkWriter::new(out, SizeField::Fixed),
            hasher_after(header),
        );
        let mut writer = Self { body, hasher };
        write_directory(directory, header, tie, &mut writer)?;
        Ok(writer)
    }

    /// Adds the next part, which `encode` writes.
    pub fn part(&mut self, encode: impl FnOnce(Sink) -> Result<()>) -> Result<()> {
        let mut part = ChunkWriter::new(self, SizeField::Varint);
        encode(&mut part)?;
        Ok(part.finish().map(drop)?)
    }

    /// Ends the frame with the `checksum` of its content.
    pub fn finish(mut self, checksum: u64) -> Result<()> {
        self.body.write_all(&self.hasher.finish().to_le_bytes())?;
        Ok(self.body.finish()?.write_all(&checksum.to_le_bytes())?)
    }
}

impl Write for SealedWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.body.write(bytes)?;
        self.hasher.write(&bytes[..count]);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn hasher_after(header: Header) -> XxHash3_64 {
    let mut hasher = XxHash3_64::new();
    hasher.write(&header.to_bytes());
    hasher
}

pub(super) struct SealedReader<'a, R> {
    body: ChunkReader<'a, R>,
    /// Has all that was read but the `last` bytes, which may turn out to be the seal.
    hasher: XxHash3_64,
    last: Vec<u8>,
    buffer_size: usize,
}

impl<'a, R: Read> SealedReader<'a, R> {
    /// Has `read` take the `body` that follows `header`, up to its seal, and also returns that.
    pub fn read_body<T>(
        body: ChunkReader<'a, R>,
        header: Header,
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(T, u64)> {
        let hasher = hasher_after(header);
        let mut sealed = Self {
            body,
            hasher,
            last: Vec::new(),
            // Clearing a larger buffer would take longer than reading a small frame.
            buffer_size: header.spec.length.clamp(1 << 9, 1 << 16) as usize,
        };
        let result = read(&mut sealed).and_then(|value| {
            let seal = sealed.integer(SEAL_SIZE)?;
            sealed.expect_end().map(|()| (value, seal))
        });
        match result {
            // What a body asks for counts only if it is not the work of damage.
            Ok(_)
            | Err(
                Error::OutOfMemory { .. } | Error::TemporaryFile { .. } | Error::Unsupported { .. },
            ) => sealed.check_seal().and(result),
            Err(error) => Err(sealed.body.explain(error)),
        }
    }

    /// Has `decode` read the next part, and passes over what it leaves of it.
    pub fn part(&mut self, decode: impl FnOnce(&mut Body) -> Result<()>) -> Result<()> {
        let buffer_size = self.buffer_size;
        let mut part = PartReader {
            body: self,
            left_in_chunk: 0,
            ended: false,
        };
        let decoded = decode(&mut Body::with_capacity(buffer_size, &mut part));
        match decoded {
            Err(Error::Truncated) if part.ended => Err(Error::Damaged("a part ends too early")),
            decoded => decoded.and_then(|()| Ok(io::copy(&mut part, &mut io::sink()).map(drop)?)),
        }
    }

    fn check_seal(&mut self) -> Result<()> {
        while let count @ 1.. = self.fill_buf()?.len() {
            self.consume(count);
        }
        match self.last == self.hasher.finish().to_le_bytes() {
            true => Ok(()),
            false => Err(Error::Damaged("a frame's body fails its check")),
        }
    }
}

impl<R: Read> BufRead for SealedReader<'_, R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.body.fill_buf()
    }

    fn consume(&mut self, count: usize) {
        let (most, end) = self.body.buffer()[..count].split_at(count.saturating_sub(SEAL_SIZE));
        let leaving = (self.last.len() + end.len()).saturating_sub(SEAL_SIZE);
        self.hasher.write(&self.last[..leaving]);
        self.hasher.write(most);
        self.last.drain(..leaving);
        self.last.extend(end);
        self.body.consume(count);
    }
}

impl<R: Read> Read for SealedReader<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

/// Reads one part, and ends where the part does.
struct PartReader<'a, B> {
    body: &'a mut B,
    left_in_chunk: u64,
    ended: bool,
}

impl<B: BufRead> Read for PartReader<'_, B> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.left_in_chunk == 0 && !self.ended {
            self.left_in_chunk = read_varint(self.body)?;
            self.ended = self.left_in_chunk == 0;
        }
        let count = self.body.take(self.left_in_chunk).read(buffer)?;
        if count == 0 && !self.ended {
            return Err(Error::Truncated.into());
        }
        self.left_in_chunk -= count as u64;
        Ok(count)
    }
}
