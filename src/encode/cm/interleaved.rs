//! The folded text of format versions 1 and 2, where the steps' numbers are in the literals' code.

use super::alphabet::{Alphabet, CodeLengths};
use super::model::{Edition, TextModel};
use crate::encode::body::{Body, copy_back};
use crate::encode::distances::Distances;
use crate::encode::model::coder::{BitCoder, BitReader, KnownBits};
use crate::encode::model::counter::{Counter, Numbers};
use crate::folded::TextBuilder;
use crate::{Error, Result};

/// How much of a copy's end the model is shown, to pick up its contexts and matches from.
const TAIL: u64 = 256;

/// A run is coded in portions of at most this many literals, each of which may be stored.
const PORTION: u64 = 1 << 16;

pub(in crate::encode) fn memory(size_log: u32) -> u64 {
    TextModel::memory(size_log, Edition::Plain) + 2 * PORTION
}

/// Brings `text` to the position `end`, but stops from `until` on.
pub(in crate::encode) fn decode(
    end: u64,
    until: u64,
    size_log: u32,
    body: &mut Body,
    text: &mut dyn TextBuilder,
) -> Result<()> {
    if text.position() == end {
        return BitReader::new(body)?.finish();
    }
    let mut decoder = Decoder::new(size_log, body)?;
    let (mut run_lengths, mut is_new_distance) = (Numbers::new(6), Counter::default());
    // By whether the run is of the greatest length, when a pointer seldom follows.
    let mut copy_lengths = [Numbers::new(4), Numbers::new(4)];
    // Changes to the previous distance, and new ones.
    let (mut halves, mut distances) = ([Numbers::new(6), Numbers::new(6)], Distances::default());
    while text.position() < end {
        if text.position() >= until {
            return Ok(());
        }
        let run_length = run_lengths.code_count(&mut decoder.coder, 0);
        decoder.coder.check()?;
        let longest = (end - text.position()).min(PORTION);
        Error::expect_in(run_length, 0..=longest, "a run of text is too long")?;
        decoder.append_portion(run_length, text)?;

        let coder = &mut decoder.coder;
        let length = copy_lengths[usize::from(run_length == PORTION)].code_count(coder, 0);
        let distance = (length > 0).then(|| {
            let is_new = is_new_distance.code(coder, false);
            let half = halves[usize::from(is_new)].code_count(coder, 0);
            distances.follow(half.saturating_mul(2) | u64::from(is_new))
        });
        coder.check()?;
        if let Some(distance) = distance {
            copy_back(text, distance, length)?;
            decoder.follow_copy(length, text)?;
        } else if run_length == 0 {
            return Err(Error::Damaged("a step is empty"));
        }
    }
    decoder.coder.finish()
}

/// The model as a decoder runs it.
struct Decoder<'a, 'b> {
    coder: BitReader<&'a mut Body<'b>>,
    model: TextModel,
    is_stored: Counter,
    bytes: Vec<u8>,
}

impl<'a, 'b> Decoder<'a, 'b> {
    fn new(size_log: u32, body: &'a mut Body<'b>) -> Result<Self> {
        let mut coder = BitReader::new(body)?;
        let lengths = CodeLengths::read(&mut coder);
        coder.check()?;
        Ok(Self {
            coder,
            model: TextModel::new(Alphabet::new(lengths)?, size_log, Edition::Plain)?,
            is_stored: Counter::default(),
            bytes: Vec::new(),
        })
    }

    fn append_portion(&mut self, length: u64, text: &mut dyn TextBuilder) -> Result<()> {
        let coder = &mut self.coder;
        let is_stored = self.is_stored.code(coder, false);
        self.bytes.resize(length as usize, 0);
        for stretch in self.bytes.chunks_mut(1 << 10) {
            if is_stored {
                stretch.fill_with(|| coder.code_plain(0, 8) as u8);
                self.model.code(&mut KnownBits, stretch);
            } else {
                self.model.code(coder, stretch);
            }
            coder.check()?;
        }
        text.append(&self.bytes)
    }

    /// `text` ends with a copy of this `length`.
    fn follow_copy(&mut self, length: u64, text: &mut dyn TextBuilder) -> Result<()> {
        self.bytes.resize(length.min(TAIL) as usize, 0);
        text.read_at(text.position() - self.bytes.len() as u64, &mut self.bytes)?;
        self.model.skip(&self.bytes);
        Ok(())
    }
}
