//! A copy of the frames that are within [`Reach`], for an input that cannot go back to them.
//!
//! Most inputs never need it. So it takes next to no memory, and where a temporary file fails, that
//! is an error only once a frame is asked for.

use std::collections::VecDeque;
use std::io::{BufWriter, Write};

use super::header::{Header, Version};
use super::link::Link;
use super::reach::{MOST_PLAIN, Reach};
use crate::text::{Excerpt, Spool};
use crate::{Error, Result, Text};

const TAPE_MEMORY: u64 = 1 << 17;
/// From this size on, the next plain archive starts a new tape, so that old ones can be freed.
const FULL_TAPE: u64 = MOST_PLAIN / 8;

#[derive(Default)]
pub(super) struct Recording {
    pub reach: Reach,
    tapes: VecDeque<Tape>,
    /// Of the frame that is being read.
    current: Option<Current>,
    failure: Option<Error>,
}

/// Some frames in a row, each from its header to its checksum.
struct Tape {
    bytes: BufWriter<Spool>,
    first: u64,
    /// Where each ends, and the frames before it in its archive.
    frames: Vec<(u64, Link)>,
}

struct Current {
    header: Header,
    link: Link,
    size: u64,
    /// It is on the last tape for as long as it is no larger.
    most: u64,
}

impl Tape {
    fn end(&self) -> u64 {
        self.first + self.frames.len() as u64
    }
}

impl Recording {
    /// Starts the frame with this `number`, whose header has just been read. If the caller `can_hold`
    /// it, and it is a plain one that nothing within reach precedes, it is left to the caller.
    /// Returns whether it is.
    pub fn start(&mut self, number: u64, header: Header, link: Link, can_hold: bool) -> bool {
        self.reach.start_frame(number, header);
        self.drop_old_tapes();
        let starts_plain = !header.is_appended && header.index == 0;
        let may_be_alone = starts_plain && header.version > Version::One;
        let is_held = can_hold && may_be_alone && self.reach.first == number;
        let most = if is_held || number < self.reach.first || self.failure.is_some() {
            0
        } else if header.is_appended || may_be_alone {
            u64::MAX
        } else {
            MOST_PLAIN
        };
        let goes_on = |tape: &Tape| {
            tape.end() == number && !(starts_plain && tape.bytes.get_ref().size() >= FULL_TAPE)
        };
        if most > 0 && !self.tapes.back().is_some_and(goes_on) {
            self.tapes.push_back(Tape {
                bytes: BufWriter::new(Spool::with_memory(TAPE_MEMORY)),
                first: number,
                frames: Vec::new(),
            });
        }
        self.current = Some(Current {
            header,
            link,
            size: 0,
            most,
        });
        self.take(&header.to_bytes());
        is_held
    }

    /// Is shown every byte that is read.
    #[inline]
    pub fn take(&mut self, bytes: &[u8]) {
        let Some(current) = &mut self.current else {
            return;
        };
        current.size += bytes.len() as u64;
        if current.size <= current.most
            && let Some(tape) = self.tapes.back_mut()
            && let Err(error) = tape.bytes.write_all(bytes)
        {
            self.fail(error.into());
        }
    }

    pub fn end(&mut self) {
        let Some(current) = self.current.take() else {
            return;
        };
        if current.size <= current.most
            && let Some(tape) = self.tapes.back_mut()
        {
            let start = tape.frames.last().map_or(0, |frame| frame.0);
            tape.frames.push((start + current.size, current.link));
        }
        self.reach.end_frame(current.header, current.size);
        self.drop_old_tapes();
    }

    /// The bytes of a frame, and the frames before it in its archive.
    pub fn frame(&mut self, number: u64) -> Result<(Excerpt<'_>, Link)> {
        let holds = |tape: &&mut Tape| (tape.first..tape.end()).contains(&number);
        let Some(tape) = self.tapes.iter_mut().find(holds) else {
            let too_far = Error::Damaged("a frame continues more than a reader has to keep");
            return Err(self.failure.take().unwrap_or(too_far));
        };
        tape.bytes.flush()?;
        let index = (number - tape.first) as usize;
        let start = index.checked_sub(1).map_or(0, |last| tape.frames[last].0);
        let (text, (end, link)) = (tape.bytes.get_ref(), tape.frames[index]);
        let range = start..end;
        Ok((Excerpt { text, range }, link))
    }

    pub fn fail(&mut self, error: Error) {
        self.tapes.clear();
        self.failure = Some(error);
    }

    fn drop_old_tapes(&mut self) {
        self.tapes.retain(|tape| tape.end() > self.reach.first);
    }
}
