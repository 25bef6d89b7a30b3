//! Reading a frame's body, and the checks that every decoder shares.

use std::io::{ErrorKind, Read};

use super::{Extension, Restored};
use crate::{Error, Result};

const SURPLUS: Error = Error::Damaged("the body goes on after its last factor");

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
            _ => Err(SURPLUS),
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
pub(super) fn read_extensions<S: ByteSource>(
    length: u64,
    source: &mut S,
    restored: &mut dyn Restored,
    read_number: impl Fn(&mut S) -> Result<u64>,
) -> Result<()> {
    const BATCH: usize = 1024;
    let mut batch = Vec::with_capacity(BATCH);
    while restored.position() < length {
        let mut unreadable = None;
        while batch.is_empty() || (batch.len() < BATCH && !source.peek()?.is_empty()) {
            match read_number(source).and_then(|number| Ok((number, source.byte()?))) {
                Ok((number, symbol)) => batch.push(Extension { number, symbol }),
                Err(error) => {
                    unreadable = Some(error);
                    break;
                }
            }
        }
        extend(restored, &batch)?;
        batch.clear();
        match unreadable {
            // Part of a factor after the text's end is not a cut, but a surplus.
            Some(Error::Truncated) if restored.position() == length => return Err(SURPLUS),
            Some(error) => return Err(error),
            None => {}
        }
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
