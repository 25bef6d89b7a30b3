//! The input, as the algorithms see it.

mod backing;
mod cached;
mod checked;
mod compare;
mod fingerprint;
mod gathered;
mod noise;
mod read_ahead;
mod short_reads;
mod spool;
pub(crate) mod temporary;

use std::io;
use std::ops::Range;

use byteorder::{ByteOrder, LittleEndian};

pub(crate) use backing::{Backing, TextCopy};
pub(crate) use cached::CachedText;
pub(crate) use checked::{CheckedText, PageHashes};
pub(crate) use compare::{Comparison, TextReader, common_prefix, common_suffix};
pub use fingerprint::Fingerprint;
pub(crate) use gathered::{Concatenation, Gathered, RangeMap};
pub(crate) use noise::{NOISE_TEST_MEMORY, is_noise};
pub(crate) use read_ahead::ReadAhead;
pub(crate) use short_reads::ShortReads;
pub(crate) use spool::Spool;

use crate::sys::try_vec;
use crate::{Error, Result};

/// Bytes that can be read at any offset, from several threads.
///
/// Readers copy out a stretch at a time, so a text on disk never has to be resident as a whole.
pub trait Text: Sync {
    /// The length in bytes.
    fn size(&self) -> u64;

    /// Fills `buffer` with the bytes from `offset` on.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;

    /// Whether two reads are sure to agree or else to fail, so that they need no check.
    #[doc(hidden)]
    fn is_steady(&self) -> bool {
        false
    }
}

impl<T: AsRef<[u8]> + Sync> Text for T {
    fn size(&self) -> u64 {
        self.as_ref().len() as u64
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let stretch = usize::try_from(offset)
            .ok()
            .and_then(|offset| self.as_ref().get(offset..)?.get(..buffer.len()))
            .ok_or(io::ErrorKind::UnexpectedEof)?;
        buffer.copy_from_slice(stretch);
        Ok(())
    }
}

/// A text with one owner, and one with several.
pub(crate) type BoxedText<'a> = Box<dyn Text + Send + 'a>;
pub(crate) type ArcText<'a> = std::sync::Arc<dyn Text + Send + 'a>;

/// A range of a text, as a text of its own.
pub(crate) struct Excerpt<'a> {
    pub text: &'a dyn Text,
    pub range: Range<u64>,
}

impl Text for Excerpt<'_> {
    fn size(&self) -> u64 {
        self.range.end - self.range.start
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        expect_within(self, offset, buffer)?;
        self.text.read_at(self.range.start + offset, buffer)
    }

    fn is_steady(&self) -> bool {
        self.text.is_steady()
    }
}

/// Fails unless `text` can fill `buffer` from `offset` on.
pub(crate) fn expect_within(text: &dyn Text, offset: u64, buffer: &[u8]) -> io::Result<()> {
    match offset.saturating_add(buffer.len() as u64) <= text.size() {
        true => Ok(()),
        false => Err(io::ErrorKind::UnexpectedEof.into()),
    }
}

/// Calls `visit(offset, bytes)` for all of `text`, in order.
pub(crate) fn for_each_chunk(
    text: &dyn Text,
    mut visit: impl FnMut(u64, &[u8]) -> Result<()>,
) -> Result<()> {
    const CHUNK: u64 = 1 << 18;
    let size = text.size();
    let mut buffer = try_vec(0, size.min(CHUNK) as usize)?;
    for offset in (0..size).step_by(CHUNK as usize) {
        let chunk = &mut buffer[..(size - offset).min(CHUNK) as usize];
        text.read_at(offset, chunk)?;
        visit(offset, chunk)?;
    }
    Ok(())
}

/// Calls `visit` with all that `input` has, as it comes.
pub(crate) fn for_each_read(
    mut input: impl io::Read,
    mut visit: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let mut buffer = vec![0; 1 << 17];
    loop {
        match input.read(&mut buffer) {
            Ok(0) => return Ok(()),
            Ok(count) => visit(&buffer[..count])?,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error.into()),
        }
    }
}

/// How the bytes of a [`Text`] group into symbols. Wide symbols are little-endian.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SymbolWidth {
    /// One byte.
    #[default]
    U8,
    /// Two bytes.
    U16,
    /// Four bytes.
    U32,
}

impl SymbolWidth {
    /// The number of bytes in a symbol.
    pub fn bytes(self) -> usize {
        match self {
            Self::U8 => 1,
            Self::U16 => 2,
            Self::U32 => 4,
        }
    }

    /// The symbols that `bytes` holds.
    pub(crate) fn symbols(self, bytes: &[u8]) -> impl Iterator<Item = u32> {
        bytes
            .chunks_exact(self.bytes())
            .map(move |symbol| match self {
                Self::U8 => symbol[0].into(),
                Self::U16 => LittleEndian::read_u16(symbol).into(),
                Self::U32 => LittleEndian::read_u32(symbol),
            })
    }

    /// The number of symbols in `text`.
    pub(crate) fn count(self, text: &dyn Text) -> Result<u64> {
        let (length, width) = (text.size(), self.bytes() as u64);
        if length % width != 0 {
            return Err(Error::PartialSymbol { length, width });
        }
        Ok(length / width)
    }
}
