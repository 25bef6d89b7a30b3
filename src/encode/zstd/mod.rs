//! `zstd`: Zstandard over the `varint` tuples.

mod stream;

use self::stream::{Packer, Tuning, Unpacker};
use super::body::{Body, ByteSource};
use super::registry::{Codec, Sink};
use super::varint::{read_factors, write_factor};
use super::{Effort, Encoder, FrameSpec, Restored};
use crate::factor::{Algorithm, Factor};
use crate::{Error, Result, Text};

/// Tuples hardly ever repeat, so a small window and a quick search lose nothing.
const EXACT_WINDOW_LOG: u32 = 17;
const EXACT_MEMORY: u64 = 4 << 20;

pub(super) struct Zstd;

impl Codec for Zstd {
    fn encoder<'a>(
        &self,
        spec: FrameSpec,
        effort: Effort,
        _: &'a dyn Text,
        out: Sink<'a>,
    ) -> Result<Box<dyn Encoder + 'a>> {
        let tuning = Tuning {
            level: 2 * i32::from(effort.level),
            window_log: EXACT_WINDOW_LOG,
        };
        Ok(Box::new(ExactEncoder {
            algorithm: spec.algorithm,
            tuples: Vec::new(),
            packer: Packer::new(tuning)?,
            out,
        }))
    }

    fn decode(&self, spec: FrameSpec, body: &mut Body, restored: &mut dyn Restored) -> Result<()> {
        let mut tuples = Unpacker::new(body, EXACT_WINDOW_LOG)?;
        read_factors(spec, &mut tuples, restored).map_err(|error| match error {
            Error::Truncated if tuples.has_ended() => Error::Damaged("the factors end early"),
            error => error,
        })?;
        tuples.expect_end()
    }

    fn encoder_memory(&self, _: FrameSpec, _: u8, _: u64) -> u64 {
        EXACT_MEMORY
    }

    fn decoder_memory(&self, _: FrameSpec, _: u8) -> u64 {
        1 << 20
    }
}

struct ExactEncoder<'a> {
    algorithm: Algorithm,
    tuples: Vec<u8>,
    packer: Packer,
    out: Sink<'a>,
}

impl Encoder for ExactEncoder<'_> {
    fn encode(&mut self, factor: Factor) -> Result<()> {
        write_factor(&mut self.tuples, self.algorithm, factor)?;
        if self.tuples.len() >= 1 << 16 {
            self.packer.write(&self.tuples, self.out)?;
            self.tuples.clear();
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        self.packer.finish(&self.tuples, self.out)
    }
}
