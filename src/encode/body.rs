//! Reading a frame's body, and the checks that every decoder shares.

use std::io::{ErrorKind, Read};

use super::{Extension, Restored};
use crate::{Error, Result};

/// Something that decoders take bytes from: a body, or a stream unpacked from one.
pub(super) trait ByteSource {
    /// The bytes at hand, of which there are none only at the end.
    fn peek(&mut self) -> Result<&[u8]>;

    /// Passes over bytes that [`Self::peek`] has shown.
    fn skip(&mut self, count: usize);

    #[inline]
    fn byte(&mut self) -> Result<u8> {
        let Some(&byte) = self.peek()?.first() else {
            return Err(Error::Truncated);
        };
        self.skip(1);
        Ok(byte)
    }

    /// Hands the next `count` bytes to `take`, in stretches.
    fn pass_on(&mut self, mut count: u64, mut take: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        while count > 0 {
            let bytes = self.peek()?;
            let length = count.min(bytes.len() as u64) as usize;
            if length == 0 {
                return Err(Error::Truncated);
            }
            take(&bytes[..length])?;
            self.skip(length);
            count -= length as u64;
        }
        Ok(())
    }

    fn expect_end(&mut self) -> Result<()> {
        match self.peek()? {
            [] => Ok(()),
            _ => Err(Error::Damaged("the body goes on after its last factor")),
        }
    }
}

impl ByteSource for &[u8] {
    fn peek(&mut self) -> Result<&[u8]> {
        Ok(self)
    }

    fn skip(&mut self, count: usize) {
        *self = &self[count..];
    }
}

/// A frame's body, buffered so that taking one byte is no virtual call.
pub(super) struct Body<'a> {
    reader: &'a mut dyn Read,
    buffer: [u8; 1 << 14],
    next: usize,
    end: usize,
}

impl<'a> Body<'a> {
    pub fn new(reader: &'a mut dyn Read) -> Self {
        Self {
            reader,
            buffer: [0; _],
            next: 0,
            end: 0,
        }
    }

    #[cold]
    fn refill(&mut self) -> Result<()> {
        self.end = loop {
            match self.reader.read(&mut self.buffer) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                result => break result?,
            }
        };
        self.next = 0;
        Ok(())
    }
}

impl ByteSource for Body<'_> {
    #[inline]
    fn peek(&mut self) -> Result<&[u8]> {
        if self.next == self.end {
            self.refill()?;
        }
        Ok(&self.buffer[self.next..self.end])
    }

    #[inline]
    fn skip(&mut self, count: usize) {
        self.next += count;
    }
}

/// Appends `length` bytes from `distance` bytes back.
pub(super) fn copy_back(restored: &mut dyn Restored, distance: u64, length: u64) -> Result<()> {
    match restored.position().checked_sub(distance) {
        Some(source) if distance > 0 => restored.copy(source, length),
        _ => Err(Error::Damaged("a distance leads outside the text")),
    }
}

/// Appends LZ78 factors. A symbol that the text ends without is stored as 0.
pub(super) fn extend(restored: &mut dyn Restored, factors: &[Extension]) -> Result<()> {
    match (restored.extend(factors)?, factors.last()) {
        (false, Some(last)) => expect_padding(last.symbol.into()),
        _ => Ok(()),
    }
}

/// Appends the LZ78 factors that fill `source`, each a number and then a symbol. They are read a
/// batch ahead, because looking up a number misses the cache.
///
/// `leading_number` is a quicker way to a number and its length, which may decline.
pub(super) fn read_extensions<S: ByteSource>(
    length: u64,
    source: &mut S,
    restored: &mut dyn Restored,
    read_number: impl Fn(&mut S) -> Result<u64>,
    leading_number: impl Fn(&[u8; 8]) -> Option<(u64, usize)>,
) -> Result<()> {
    let mut batch = [Extension::default(); 256];
    while restored.position() < length {
        let (bytes, mut used, mut count) = (source.peek()?, 0, 0);
        while count < batch.len()
            && let Some(word) = bytes[used..].first_chunk()
            && let Some((number, width)) = leading_number(word)
            && let Some(&symbol) = word.get(width)
        {
            batch[count] = Extension { number, symbol };
            (used, count) = (used + width + 1, count + 1);
        }
        source.skip(used);
        if count == 0 {
            let (number, symbol) = (read_number(source)?, source.byte()?);
            (batch[0], count) = (Extension { number, symbol }, 1);
        }
        extend(restored, &batch[..count])?;
    }
    Ok(())
}

/// Refuses anything but 0 in a field that has no meaning.
pub(super) fn expect_padding(field: u64) -> Result<()> {
    match field {
        0 => Ok(()),
        _ => Err(Error::Damaged("an unused field is not zero")),
    }
}
