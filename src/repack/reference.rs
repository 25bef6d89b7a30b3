//! The streams of a reference. They are only inflated, by a rule that is part of the format.

use std::hash::Hasher;
use std::io::Write;
use std::ops::Range;

use twox_hash::XxHash3_64;

use super::deflate::{Event, Inflater, Output, WINDOW};
use super::headers::{self, Search};
use super::limits::{DEPTH, EXPANSION, HEAD_START, Progress};
use crate::sys::TryGrow;
use crate::text::Spool;
use crate::{Context, Phase, Result, Text};

const READ_SIZE: usize = 1 << 16;

/// Hashes of the packed bytes of a reference's streams: of each whole one, and up to each look.
#[derive(Default)]
pub(crate) struct KnownStreams(Vec<u64>);

impl KnownStreams {
    /// Streams past this number are not recognised, which costs only time and a few bytes.
    const MOST: usize = 1 << 17;

    pub(super) fn contains(&self, hash: u64) -> bool {
        self.0.binary_search(&hash).is_ok()
    }
}

/// The contents of a reference's streams, one after the other.
#[derive(Default)]
pub(crate) struct Inflated {
    pub text: Spool,
    pub known: KnownStreams,
}

impl Inflated {
    /// The most that making one allocates. Long contents go to temporary files.
    pub const MEMORY: u64 = (2 * Spool::MEMORY + 8 * KnownStreams::MOST + (1 << 20)) as u64;

    pub fn new(reference: &dyn Text, context: &Context) -> Result<Self> {
        let mut inflated = Self::default();
        let limit = (reference.size().saturating_mul(EXPANSION)).saturating_add(HEAD_START);
        let mut searched = 0..reference.size();
        for depth in 0..DEPTH {
            let start = inflated.text.size();
            let mut pass = Pass {
                reference: (depth == 0).then_some(reference),
                inflated: &mut inflated,
                unread: searched,
                input: Vec::new(),
                position: 0,
                limit,
                context,
            };
            pass.run()?;
            searched = start..inflated.text.size();
        }
        inflated.known.0.sort_unstable();
        Ok(inflated)
    }
}

/// One search, of the reference or of what the search before has inflated.
struct Pass<'a> {
    reference: Option<&'a dyn Text>,
    inflated: &'a mut Inflated,
    unread: Range<u64>,
    input: Vec<u8>,
    /// The next bit of the input.
    position: usize,
    /// Of all contents together.
    limit: u64,
    context: &'a Context<'a>,
}

impl Pass<'_> {
    fn run(&mut self) -> Result<()> {
        while self.inflated.text.size() <= self.limit {
            let from = self.position / 8;
            match headers::find(&self.input[from..], self.unread.is_empty()) {
                Search::Found { stream, .. } => {
                    self.position = 8 * (from + stream);
                    self.inflate_stream()?;
                }
                Search::NoneBefore(_) if self.unread.is_empty() => break,
                Search::NoneBefore(offset) => {
                    self.position = 8 * (from + offset);
                    self.read_more()?;
                }
            }
        }
        Ok(())
    }

    fn read_more(&mut self) -> Result<()> {
        self.input.drain(..self.position / 8);
        self.position %= 8;
        let (kept, offset) = (self.input.len(), self.unread.start);
        let count = (self.unread.end - offset).min(READ_SIZE as u64);
        self.input.resize(kept + count as usize, 0);
        self.unread.start += count;
        let source = self.reference.unwrap_or(&self.inflated.text);
        source.read_at(offset, &mut self.input[kept..])?;
        self.context.report(Phase::Read, offset, self.unread.end)
    }

    fn inflate_stream(&mut self) -> Result<()> {
        let (mut inflater, mut progress) = (Inflater::default(), Progress::default());
        let (mut hash, mut text, mut written) = (XxHash3_64::new(), Vec::new(), 0);
        loop {
            let (start, length) = (self.position, text.len());
            let output = Output {
                text: &mut text,
                floor: 0,
                blocks: &mut Vec::new(),
            };
            let until = length + progress.stride();
            let event = inflater.step(&self.input, &mut self.position, until, output);
            hash.write(&self.input[start / 8..self.position / 8]);
            let is_look_due = progress.advance(self.position - start, text.len() - length);
            let has_ended = match event {
                Event::Paused => false,
                Event::Starved => self.unread.is_empty(),
                Event::Finished | Event::Invalid => true,
            };
            if is_look_due || has_ended {
                self.inflated.text.write_all(&text[written..])?;
                text.drain(..text.len().saturating_sub(WINDOW));
                written = text.len();
            }
            let known = &mut self.inflated.known.0;
            if (is_look_due || event == Event::Finished) && known.len() < KnownStreams::MOST {
                known.try_push(hash.finish())?;
            }
            let is_too_much = progress.expands_too_much() || self.inflated.text.size() > self.limit;
            if has_ended || (is_look_due && is_too_much) {
                return Ok(());
            }
            if event == Event::Starved {
                self.read_more()?;
            }
        }
    }
}
