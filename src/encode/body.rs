//! Reading a frame's body, and the checks that every decoder shares.

use std::io::{BufRead, BufReader, Read};

use crate::folded::{Extension, TextBuilder};
use crate::{Error, Result};

/// A body, or a stream unpacked from one, buffered so that taking a byte is no virtual call. Its
/// reader is never interrupted.
pub(crate) type Body<'a> = BufReader<&'a mut dyn Read>;

/// Reads for which an early end is [`Error::Truncated`].
pub(crate) trait ByteSource: BufRead {
    #[inline]
    fn byte(&mut self) -> Result<u8> {
        let Some(&byte) = self.fill_buf()?.first() else {
            return Err(Error::Truncated);
        };
        self.consume(1);
        Ok(byte)
    }

    /// A little-endian integer of up to 8 bytes.
    fn integer(&mut self, width: usize) -> Result<u64> {
        (0..width).try_fold(0, |value, at| {
            Ok(value | u64::from(self.byte()?) << (8 * at))
        })
    }

    /// Hands the next `count` bytes to `take`, a buffer at a time.
    fn pass_on(&mut self, mut count: u64, mut take: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        while count > 0 {
            let bytes = self.fill_buf()?;
            let length = count.min(bytes.len() as u64) as usize;
            if length == 0 {
                return Err(Error::Truncated);
            }
            take(&bytes[..length])?;
            self.consume(length);
            count -= length as u64;
        }
        Ok(())
    }

    fn is_at_end(&mut self) -> Result<bool> {
        Ok(self.fill_buf()?.is_empty())
    }

    fn expect_end(&mut self) -> Result<()> {
        match self.is_at_end()? {
            true => Ok(()),
            false => Err(Error::Damaged("the body goes on after its last factor")),
        }
    }
}

impl<R: BufRead> ByteSource for R {}

/// For a code that is there in full: if it ends early, nothing was cut off.
pub(crate) fn within_code<T>(decoded: Result<T>) -> Result<T> {
    match decoded {
        Err(Error::Truncated) => Err(Error::Damaged("a part ends too early")),
        decoded => decoded,
    }
}

/// Appends `length` bytes from `distance` bytes back.
pub(super) fn copy_back(text: &mut dyn TextBuilder, distance: u64, length: u64) -> Result<()> {
    let position = text.position();
    Error::expect_in(distance, 1..=position, "a distance leads outside the text")?;
    text.copy(position - distance, length)
}

/// Appends LZ78 factors. A symbol that the text ends without is stored as 0.
pub(super) fn extend(text: &mut dyn TextBuilder, factors: &[Extension]) -> Result<()> {
    match (text.extend(factors)?, factors.last()) {
        (false, Some(last)) => expect_padding(last.symbol.into()),
        _ => Ok(()),
    }
}

/// Appends the LZ78 factors that fill `source`, each a number and then a symbol. They are read a
/// batch ahead, because looking up a number misses the cache.
///
/// `leading_number` is a quicker way to a number and its length, which may decline.
pub(super) fn read_extensions(
    length: u64,
    source: &mut Body,
    text: &mut dyn TextBuilder,
    read_number: impl Fn(&mut Body) -> Result<u64>,
    leading_number: impl Fn(&[u8; 8]) -> Option<(u64, usize)>,
) -> Result<()> {
    let mut batch = [Extension::default(); 256];
    while text.position() < length {
        let (bytes, mut used, mut count) = (source.fill_buf()?, 0, 0);
        while count < batch.len()
            && let Some(word) = bytes[used..].first_chunk()
            && let Some((number, width)) = leading_number(word)
            && let Some(&symbol) = word.get(width)
        {
            batch[count] = Extension { number, symbol };
            (used, count) = (used + width + 1, count + 1);
        }
        source.consume(used);
        if count == 0 {
            let (number, symbol) = (read_number(source)?, source.byte()?);
            (batch[0], count) = (Extension { number, symbol }, 1);
        }
        extend(text, &batch[..count])?;
    }
    Ok(())
}

/// Refuses anything but 0 in a field that has no meaning.
pub(super) fn expect_padding(field: u64) -> Result<()> {
    Error::expect_in(field, 0..=0, "an unused field is not zero").map(drop)
}
