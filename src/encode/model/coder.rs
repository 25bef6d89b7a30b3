//! The binary arithmetic coder.

use std::hint::select_unpredictable;
use std::io::Write;

use crate::encode::body::ByteSource;
use crate::{Error, Result};

/// The chance that a bit is 1, in 65,536ths. It is neither 0 nor 65,536.
pub(crate) type Probability = i32;

pub(crate) const EVEN: Probability = 1 << 15;

/// Either direction of the coder, so that each model is written once and cannot disagree with itself.
pub(crate) trait BitCoder {
    /// Writes `bit` and returns it, or ignores `bit` and returns the one that was written.
    fn code(&mut self, bit: bool, probability: Probability) -> bool;

    /// Codes the lowest `count` bits of `value`, highest first, at even odds.
    fn code_plain(&mut self, value: u64, count: u32) -> u64 {
        (0..count).rev().fold(0, |coded, index| {
            coded << 1 | u64::from(self.code(value >> index & 1 == 1, EVEN))
        })
    }
}

#[derive(Clone, Copy)]
struct Interval {
    low: u32,
    high: u32,
}

impl Interval {
    const WHOLE: Self = Self {
        low: 0,
        high: u32::MAX,
    };

    /// The last value that stands for a 1.
    #[inline(always)]
    fn split(self, probability: Probability) -> u32 {
        self.low + ((u64::from(self.high - self.low) * probability as u64) >> 16) as u32
    }

    #[inline(always)]
    fn narrow(&mut self, bit: bool, split: u32) {
        self.low = select_unpredictable(bit, self.low, split.wrapping_add(1));
        self.high = select_unpredictable(bit, split, self.high);
    }

    /// Takes out the top byte if both ends agree on it.
    #[inline(always)]
    fn settled_byte(&mut self) -> Option<u8> {
        let byte = self.low >> 24;
        (byte == self.high >> 24).then(|| {
            self.low <<= 8;
            self.high = self.high << 8 | 0xff;
            byte as u8
        })
    }
}

pub(crate) struct BitWriter {
    interval: Interval,
    bytes: Vec<u8>,
}

/// A state of a [`BitWriter`] that it can return to until it is next drained.
#[derive(Clone, Copy)]
pub(crate) struct Checkpoint(Interval, usize);

impl BitWriter {
    pub fn new() -> Self {
        Self {
            interval: Interval::WHOLE,
            bytes: Vec::new(),
        }
    }

    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint(self.interval, self.bytes.len())
    }

    pub fn bytes_since(&self, Checkpoint(_, length): Checkpoint) -> usize {
        self.bytes.len() - length
    }

    pub fn rewind(&mut self, Checkpoint(interval, length): Checkpoint) {
        self.interval = interval;
        self.bytes.truncate(length);
    }

    /// Passes on the settled bytes, once there are enough of them to be worth a call.
    pub fn drain(&mut self, out: &mut dyn Write) -> Result<()> {
        if self.bytes.len() >= 1 << 12 {
            out.write_all(&self.bytes)?;
            self.bytes.clear();
        }
        Ok(())
    }

    pub fn finish(&mut self, out: &mut dyn Write) -> Result<()> {
        self.bytes.extend(self.interval.low.to_be_bytes());
        Ok(out.write_all(&self.bytes)?)
    }

    /// The length of what [`Self::into_bytes`] would give.
    pub fn finished_length(&self) -> usize {
        self.bytes.len() + size_of::<u32>()
    }

    /// All of the code, from a writer that was never drained.
    pub fn into_bytes(mut self) -> Vec<u8> {
        self.bytes.extend(self.interval.low.to_be_bytes());
        self.bytes
    }
}

impl BitCoder for BitWriter {
    #[inline(always)]
    fn code(&mut self, bit: bool, probability: Probability) -> bool {
        self.interval.narrow(bit, self.interval.split(probability));
        while let Some(byte) = self.interval.settled_byte() {
            self.bytes.push(byte);
        }
        bit
    }
}

pub(crate) struct BitReader<S> {
    interval: Interval,
    value: u32,
    body: S,
    /// Kept for [`Self::check`], so that the models' inner loops need not look for it.
    failure: Option<Error>,
}

impl<S: ByteSource> BitReader<S> {
    pub fn new(mut body: S) -> Result<Self> {
        let value = [body.byte()?, body.byte()?, body.byte()?, body.byte()?];
        Ok(Self {
            interval: Interval::WHOLE,
            value: u32::from_be_bytes(value),
            body,
            failure: None,
        })
    }

    /// Fails if the bits since the last check were made up because the body could not be read.
    pub fn check(&mut self) -> Result<()> {
        self.failure.take().map_or(Ok(()), Err)
    }

    /// Returns the source, of which nothing after the code has been read.
    pub fn into_rest(mut self) -> Result<S> {
        self.check()?;
        if self.value != self.interval.low {
            return Err(Error::Damaged("the arithmetic code does not end properly"));
        }
        Ok(self.body)
    }

    pub fn finish(self) -> Result<()> {
        self.into_rest().map(drop)
    }
}

impl<S: ByteSource> BitCoder for BitReader<S> {
    #[inline(always)]
    fn code(&mut self, _: bool, probability: Probability) -> bool {
        let split = self.interval.split(probability);
        let bit = self.value <= split;
        self.interval.narrow(bit, split);
        while self.interval.settled_byte().is_some() {
            let byte = self.body.byte().unwrap_or_else(|error| {
                self.failure.get_or_insert(error);
                0
            });
            self.value = self.value << 8 | u32::from(byte);
        }
        bit
    }
}

/// Hands a model the bits that it is given, to teach it text that is stored by other means.
pub(crate) struct KnownBits;

impl BitCoder for KnownBits {
    #[inline(always)]
    fn code(&mut self, bit: bool, _: Probability) -> bool {
        bit
    }
}
