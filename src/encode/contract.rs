//! What an encoder and its decoder are given, and what they must do.

use std::io::Write;

use super::kind::EncoderKind;
use super::preset::Preset;
use crate::factor::{Algorithm, Factor};
use crate::{Context, Result};

/// Turns the factors of one text into bytes.
pub trait Encoder: Send {
    /// Takes the next factor, in text order.
    fn encode(&mut self, factor: Factor) -> Result<()>;

    /// Writes whatever is still buffered. Called once, after the last factor.
    fn finish(&mut self) -> Result<()>;
}

/// Where an encoder writes.
pub(crate) type Sink<'a> = &'a mut (dyn Write + Send);

/// Is told of each further count of bytes that a long job has done, and may cancel it.
pub(crate) type Advance<'a> = &'a (dyn Fn(u64) -> Result<()> + Sync);

/// What the decoder of a part is asked for, and what it may use.
#[derive(Clone, Copy)]
pub(crate) struct Decoding<'a> {
    /// It may stop once the text has reached this position.
    pub until: u64,
    /// What it may take beyond its least memory, to decode blocks ahead on other threads.
    pub spare_memory: u64,
    pub context: &'a Context<'a>,
}

/// What a frame's header tells both the encoder and the decoder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FrameSpec {
    pub algorithm: Algorithm,
    pub encoder: EncoderKind,
    /// The length of the frame's text in bytes.
    pub length: u64,
    /// Whether short factors are stored as text.
    pub folded: bool,
}

/// What only the encoder needs to know.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Effort {
    /// From 1, the fastest, to 9, the smallest.
    pub level: u8,
    /// The most that the encoder, and later its decoder, may allocate.
    pub memory: u64,
}

impl Effort {
    pub fn preset(self) -> &'static Preset {
        Preset::of(self.level)
    }
}
