//! A frame's body, cut into chunks so that it is written without seeking and skipped without
//! decoding.

use std::io::{self, BufRead, BufReader, Read, Seek, Write};

use byteorder::{LittleEndian, WriteBytesExt};

use super::header::Version;
use super::recording::Recording;
use crate::encode::varint::write_varint;
use crate::{Error, Result};

const CHUNK_SIZE: usize = 1 << 16;

/// How a chunk's size is written.
#[derive(Clone, Copy)]
pub(crate) enum SizeField {
    /// In four bytes, for a frame's body.
    Fixed,
    /// For a part within a body.
    Varint,
}

pub(crate) struct ChunkWriter<W> {
    output: W,
    size_field: SizeField,
    chunk: Vec<u8>,
}

impl<W: Write> ChunkWriter<W> {
    pub fn new(output: W, size_field: SizeField) -> Self {
        let chunk = Vec::new();
        Self {
            output,
            size_field,
            chunk,
        }
    }

    /// Ends the body with an empty chunk.
    pub fn finish(mut self) -> io::Result<W> {
        if !self.chunk.is_empty() {
            self.write_chunk()?;
        }
        self.write_chunk().map(|()| self.output)
    }

    fn write_chunk(&mut self) -> io::Result<()> {
        let size = self.chunk.len() as u32;
        match self.size_field {
            SizeField::Fixed => self.output.write_u32::<LittleEndian>(size)?,
            SizeField::Varint => write_varint(&mut self.output, size.into())?,
        }
        self.output.write_all(&self.chunk)?;
        self.chunk.clear();
        Ok(())
    }
}

impl<W: Write> Write for ChunkWriter<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.chunk.len() == CHUNK_SIZE {
            self.write_chunk()?;
        }
        let count = bytes.len().min(CHUNK_SIZE - self.chunk.len());
        self.chunk.extend_from_slice(&bytes[..count]);
        Ok(count)
    }

    /// Does nothing, so that the archive does not depend on when an encoder flushes.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The bytes of an archive, counted, with an early end reported as truncation.
pub(super) struct Source<R> {
    input: BufReader<R>,
    offset: u64,
    pub way_back: WayBack<R>,
}

/// How to get at frames again that have been passed.
pub(super) enum WayBack<R> {
    /// Moves the input by so many bytes.
    Seek(fn(&mut BufReader<R>, i64) -> io::Result<()>),
    Recording(Box<Recording>),
}

impl<R: Read> Source<R> {
    pub fn new(input: R) -> Self {
        Self {
            input: BufReader::with_capacity(CHUNK_SIZE, input),
            offset: 0,
            way_back: WayBack::Recording(Box::default()),
        }
    }

    pub fn allow_seeking(&mut self)
    where
        R: Seek,
    {
        self.way_back = WayBack::Seek(BufReader::seek_relative);
    }

    pub fn offset(&self) -> u64 {
        self.offset
    }

    pub fn into_inner(self) -> R {
        self.input.into_inner()
    }

    /// The input need not have been at its start when it was given.
    pub fn go_to(&mut self, offset: u64) -> io::Result<()> {
        let WayBack::Seek(seek) = self.way_back else {
            return Err(io::ErrorKind::NotSeekable.into());
        };
        seek(&mut self.input, offset.wrapping_sub(self.offset) as i64)?;
        self.offset = offset;
        Ok(())
    }

    /// The next `count` bytes, or all that are left.
    pub fn up_to(&mut self, count: u64) -> Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(count as usize);
        while bytes.len() < count as usize
            && let more @ [_, ..] = self.at_hand()?
        {
            let taken = more.len().min(count as usize - bytes.len());
            bytes.extend_from_slice(&more[..taken]);
            self.consume(taken);
        }
        Ok(bytes)
    }

    /// Seeks over `count` bytes and reads the chunk size after them, if that saves reading them.
    fn size_after(&mut self, count: u32) -> Result<Option<[u8; 4]>> {
        if self.input.buffer().len() >= count as usize || !matches!(self.way_back, WayBack::Seek(_))
        {
            return Ok(None);
        }
        self.go_to(self.offset + u64::from(count))?;
        // The buffer is empty now, and filling it would read the next chunk.
        let mut size = Vec::with_capacity(4);
        let read = self.input.get_mut().take(4).read_to_end(&mut size);
        self.offset += size.len() as u64;
        read?;
        size.try_into().map(Some).map_err(|_| Error::Truncated)
    }

    /// The buffered bytes, of which there are none only at the end.
    fn at_hand(&mut self) -> io::Result<&[u8]> {
        while let Err(error) = self.input.fill_buf() {
            if error.kind() != io::ErrorKind::Interrupted {
                return Err(error);
            }
        }
        Ok(self.input.buffer())
    }

    pub fn skip_while(&mut self, is_skipped: impl Fn(u8) -> bool) -> Result<()> {
        loop {
            let count = self
                .at_hand()?
                .iter()
                .take_while(|&&byte| is_skipped(byte))
                .count();
            if count == 0 {
                return Ok(());
            }
            self.consume(count);
        }
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        (self.up_to(N as u64)?.try_into()).map_err(|_| Error::Truncated)
    }
}

impl<R: Read> BufRead for Source<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.at_hand()
    }

    fn consume(&mut self, count: usize) {
        if let WayBack::Recording(recording) = &mut self.way_back {
            recording.take(&self.input.buffer()[..count]);
        }
        self.input.consume(count);
        self.offset += count as u64;
    }
}

impl<R: Read> Read for Source<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.at_hand()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

/// Reads one body, and ends where the body does.
pub(crate) struct ChunkReader<'a, R> {
    source: &'a mut Source<R>,
    longest_chunk: u64,
    left_in_chunk: u32,
    ended: bool,
}

impl<'a, R: Read> ChunkReader<'a, R> {
    pub(super) fn new(source: &'a mut Source<R>, version: Version) -> Self {
        Self {
            source,
            // With a limit, a damaged size cannot swallow the frames that follow.
            longest_chunk: match version {
                Version::One | Version::Two => u64::MAX,
                Version::Three => CHUNK_SIZE as u64,
            },
            left_in_chunk: 0,
            ended: false,
        }
    }

    /// Where the body has ended, the archive goes on, so nothing was cut off.
    pub fn explain(&self, error: Error) -> Error {
        match error {
            Error::Truncated if self.ended => Error::Damaged("a frame's body ends too early"),
            error => error,
        }
    }

    /// Passes over the rest of the body.
    pub fn skip(&mut self) -> Result<()> {
        while !self.ended {
            match self.source.size_after(self.left_in_chunk)? {
                Some(size) => self.start_chunk(size)?,
                None if self.left_in_chunk == 0 => {
                    let size = self.source.array()?;
                    self.start_chunk(size)?;
                }
                None => {
                    let count = self.fill_buf()?.len();
                    self.consume(count);
                }
            }
        }
        Ok(())
    }

    fn start_chunk(&mut self, size: [u8; 4]) -> Result<()> {
        let size = u32::from_le_bytes(size);
        Error::expect_in(size.into(), 0..=self.longest_chunk, "a chunk is too long")?;
        (self.left_in_chunk, self.ended) = (size, size == 0);
        Ok(())
    }

    /// What [`Self::fill_buf`] has shown, and has not been consumed.
    pub fn buffer(&self) -> &[u8] {
        let bytes = self.source.input.buffer();
        &bytes[..bytes.len().min(self.left_in_chunk as usize)]
    }
}

impl<R: Read> BufRead for ChunkReader<'_, R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.left_in_chunk == 0 && !self.ended {
            let size = self.source.array()?;
            self.start_chunk(size)?;
        }
        if !self.ended && self.source.at_hand()?.is_empty() {
            return Err(Error::Truncated.into());
        }
        Ok(self.buffer())
    }

    fn consume(&mut self, count: usize) {
        self.source.consume(count);
        self.left_in_chunk -= count as u32;
    }
}

impl<R: Read> Read for ChunkReader<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}
