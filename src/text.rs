//! The input, as the algorithms see it.

use std::io;

use byteorder::{ByteOrder, LittleEndian};

/// Bytes that can be read at any offset, from several threads.
///
/// Readers copy out a stretch at a time, so a text on disk never has to be resident as a whole.
pub trait Text: Sync {
    /// The length in bytes.
    fn size(&self) -> u64;

    /// Fills `buffer` with the bytes from `offset` on.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;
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
    pub(crate) fn count(self, text: &dyn Text) -> crate::Result<u64> {
        let (length, width) = (text.size(), self.bytes() as u64);
        if length % width != 0 {
            return Err(crate::Error::PartialSymbol { length, width });
        }
        Ok(length / width)
    }
}
