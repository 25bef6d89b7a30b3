//! How a part is stored, and the way to its decoder.

use std::io::{self, BufRead, Write};
use std::ops::RangeInclusive;

use super::blocks::{BlockIndex, KeptBlocks, OnDemand, StoredBlocks, decode_in_order};
use super::body::{Body, within_code};
use super::contract::Decoding;
use super::stream::StreamCodec;
use super::{cm, zstd};
use crate::folded::{Shape, TextBuilder};
use crate::text::{Spool, TextReader};
use crate::{Context, Error, Result, Text};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    /// Steps, literals and corrections, all in blocks.
    Blocks,
    Stream(StreamCodec),
}

impl Method {
    /// Passes on the size of `cm`'s model, as an archive states it.
    pub fn size_log(parameter: u8) -> Result<u32> {
        expect_log(parameter, cm::SIZE_LOGS, "the model's size is out of range")
    }

    /// Passes on the window of a Zstandard stream, as an archive states it.
    pub fn window_log(parameter: u8) -> Result<u32> {
        expect_log(
            parameter,
            zstd::WINDOW_LOGS,
            "the zstd window is out of range",
        )
    }
}

fn expect_log(parameter: u8, logs: RangeInclusive<u32>, rule: &'static str) -> Result<u32> {
    let allowed = u64::from(*logs.start())..=u64::from(*logs.end());
    Error::expect_in(parameter.into(), allowed, rule).map(|log| log as u32)
}

/// All that it takes to decode a part, but for its code.
pub(crate) struct Decoder {
    pub shape: Shape,
    method: Method,
    index: BlockIndex,
    /// Of all the blocks, or of the stream.
    pub code_length: u64,
}

impl Decoder {
    /// Reads all of `part`, and passes its code on to `code`.
    pub fn read(
        method: Method,
        shape: Shape,
        part: &mut Body,
        code: &mut dyn Write,
    ) -> Result<Self> {
        let index = match method {
            Method::Blocks => BlockIndex::read(shape, part, code)?,
            Method::Stream(_) => BlockIndex::default(),
        };
        let mut code_length = index.code_length;
        while let bytes @ [_, ..] = part.fill_buf()? {
            code.write_all(bytes)?;
            let count = bytes.len();
            part.consume(count);
            code_length += count as u64;
        }
        Ok(Self {
            shape,
            method,
            index,
            code_length,
        })
    }

    /// What the decoder takes for as long as it is kept.
    pub fn held_memory(&self) -> u64 {
        self.index.memory()
    }

    /// What decoding takes on one thread, beside that and the text.
    pub fn memory(&self) -> u64 {
        self.index.decoder_memory()
            + match self.method {
                Method::Blocks => 0,

                Method::Stream(codec) => codec.decoder_memory(),
            }
    }

    /// Appends the part to `text`. Reads on demand may have `kept` some of its blocks.
    pub fn decode(
        &self,
        code: &Spool,
        kept: KeptBlocks,
        decoding: Decoding,
        text: &mut dyn TextBuilder,
    ) -> Result<()> {
        let (start, end) = (text.position(), text.position() + self.shape.length);
        within_code(match self.method {
            Method::Blocks => decode_in_order(self.blocks(code, start), kept, decoding, text),
            Method::Stream(codec) => {
                let mut reader = TextReader::new(code);
                let stream = &mut Body::with_capacity(1 << 16, &mut reader as &mut dyn io::Read);
                codec.decode(end, decoding.until.min(end), stream, text)
            }
        })
    }

    /// Whether [`Self::read_on_demand`] can serve.
    pub fn reads_on_demand(&self) -> bool {
        self.method == Method::Blocks
    }

    /// What all its blocks take once they have been read on demand, after a text of this size.
    pub fn kept_memory(&self, size_before: u64) -> u64 {
        KeptBlocks::memory(&self.index, size_before)
    }

    /// See [`OnDemand::read`].
    pub fn read_on_demand(
        &self,
        (code, before): (&Spool, &dyn Text),
        decoded: &mut OnDemand,
        offset: u64,
        buffer: &mut [u8],
        context: &Context,
    ) -> Result<bool> {
        decoded.read(
            self.blocks(code, before.size()),
            before,
            offset,
            buffer,
            context,
        )
    }

    fn blocks<'a>(&'a self, codes: &'a Spool, origin: u64) -> StoredBlocks<'a> {
        let index = &self.index;
        StoredBlocks {
            index,
            codes,
            origin,
        }
    }
}
