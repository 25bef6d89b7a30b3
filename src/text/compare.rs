//! Comparing texts.

use std::io::{self, Read, Seek, SeekFrom, Write};

use crate::{Error, Result, Text};

/// The number of equal items at the start of both slices.
#[inline]
pub(crate) fn common_prefix<T: Copy + Eq>(a: &[T], b: &[T]) -> usize {
    let words = a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0);
    let known = 8 * words.take_while(|(a, b)| a == b).count();
    let rest = a[known..].iter().zip(&b[known..]);
    known + rest.take_while(|(a, b)| a == b).count()
}

/// The number of equal items at the end of both slices.
#[inline]
pub(crate) fn common_suffix<T: Copy + Eq>(a: &[T], b: &[T]) -> usize {
    let words = (a.as_rchunks::<8>().1.iter().rev()).zip(b.as_rchunks::<8>().1.iter().rev());
    let known = 8 * words.take_while(|(a, b)| a == b).count();
    let rest = (a[..a.len() - known].iter().rev()).zip(b[..b.len() - known].iter().rev());
    known + rest.take_while(|(a, b)| a == b).count()
}

/// A writer that accepts only the bytes of `original`.
pub(crate) struct Comparison<R> {
    original: R,
    offset: u64,
    expected: Vec<u8>,
}

impl<R: Read> Comparison<R> {
    pub fn new(original: R) -> Self {
        Self {
            original,
            offset: 0,
            expected: Vec::new(),
        }
    }

    /// Fails if the original goes on.
    pub fn finish(mut self) -> Result<()> {
        self.expect(1, &[])
    }

    /// Fails unless reading up to `count` bytes of the original gives `bytes`.
    fn expect(&mut self, count: usize, bytes: &[u8]) -> Result<()> {
        self.expected.clear();
        self.expected.reserve(count);
        let mut next = (&mut self.original).take(count as u64);
        next.read_to_end(&mut self.expected)?;
        if self.expected != bytes {
            let offset = self.offset + common_prefix(&self.expected, bytes) as u64;
            return Err(Error::Mismatch { offset });
        }
        self.offset += count as u64;
        Ok(())
    }
}

impl<R: Read> Write for Comparison<R> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let bytes = &bytes[..bytes.len().min(1 << 16)];
        self.expect(bytes.len(), bytes)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Reads a [`Text`] from its start to its end.
pub(crate) struct TextReader<'a> {
    text: &'a dyn Text,
    offset: u64,
}

impl<'a> TextReader<'a> {
    pub fn new(text: &'a dyn Text) -> Self {
        Self { text, offset: 0 }
    }
}

impl Read for TextReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = (self.text.size() - self.offset).min(buffer.len() as u64);
        (self.text).read_at(self.offset, &mut buffer[..count as usize])?;
        self.offset += count;
        Ok(count as usize)
    }
}

impl Seek for TextReader<'_> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let offset = match target {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::Current(change) => self.offset.checked_add_signed(change),
            SeekFrom::End(change) => self.text.size().checked_add_signed(change),
        };
        self.offset = offset
            .ok_or(io::ErrorKind::InvalidInput)?
            .min(self.text.size());
        Ok(self.offset)
    }
}
