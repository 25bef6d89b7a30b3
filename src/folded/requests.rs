//! Reading a stretch of folded text by following its pointers back.
//!
//! A read starts as one request for its whole buffer. Where a request meets a pointer, that part of
//! it becomes a request for the pointer's source, until only literals are left.

use std::ops::Range;

use super::pointer::{Strand, reverse_complement};
use crate::Result;

/// The most that is read at once. It bounds the lists of what is left to do.
pub(crate) const LONGEST_READ: usize = 1 << 15;

/// A stretch of the text that is due at an offset of the buffer.
#[derive(Clone, Copy)]
pub(crate) struct Request {
    pub position: u64,
    at: u16,
    length: u16,
    is_opposite: bool,
}

impl Request {
    /// For all of `buffer`, which has at most [`LONGEST_READ`] bytes.
    pub fn whole(position: u64, buffer: &[u8]) -> Self {
        Self {
            position,
            at: 0,
            length: buffer.len() as u16,
            is_opposite: false,
        }
    }

    #[inline(always)]
    pub fn end(self) -> u64 {
        self.position + u64::from(self.length)
    }

    /// The request for those of its positions that are in `range`.
    #[inline(always)]
    pub fn part(self, range: Range<u64>) -> Self {
        let before = match self.is_opposite {
            false => range.start - self.position,
            true => self.end() - range.end,
        };
        Self {
            position: range.start,
            at: self.at + before as u16,
            length: (range.end - range.start) as u16,
            ..self
        }
    }

    /// Has `read` fill its place, and turns that to its strand.
    #[inline(always)]
    pub fn fill(self, buffer: &mut [u8], read: impl FnOnce(&mut [u8]) -> Result<()>) -> Result<()> {
        let target = &mut buffer[self.at.into()..][..self.length.into()];
        read(target)?;
        if self.is_opposite {
            reverse_complement(target);
        }
        Ok(())
    }

    /// Fills its place with the first of `bytes`.
    #[inline(always)]
    pub fn fill_from(self, buffer: &mut [u8], bytes: &[u8]) -> Result<()> {
        self.fill(buffer, |target| {
            target.copy_from_slice(&bytes[..target.len()]);
            Ok(())
        })
    }

    #[inline(always)]
    pub fn moved_to(self, position: u64) -> Self {
        Self { position, ..self }
    }
}

/// A stretch of the buffer that repeats its first `period` bytes.
struct Repeat {
    at: u16,
    length: u16,
    period: u16,
}

/// What a read has left to do.
#[derive(Default)]
pub(crate) struct Pending {
    pub requests: Vec<Request>,
    repeats: Vec<Repeat>,
}

impl Pending {
    /// The most that this and one more list of requests take.
    pub const MEMORY: u64 =
        (LONGEST_READ * (2 * size_of::<Request>() + size_of::<Repeat>())) as u64;

    /// Requests the source of `part`, which lies within the pointer that makes `target`.
    #[inline(always)]
    pub fn follow(&mut self, mut part: Request, target: Range<u64>, source: u64, strand: Strand) {
        if strand == Strand::Opposite {
            part = part.moved_to(source + (target.end - part.end()));
            part.is_opposite ^= true;
            return self.requests.push(part);
        }
        let distance = target.start - source;
        match part.end() - distance <= target.start {
            true => self.requests.push(part.moved_to(part.position - distance)),
            false => self.request_period(part, source, distance),
        }
    }

    /// Requests one period of a pointer that overlaps itself, and has that period repeated.
    fn request_period(&mut self, part: Request, source: u64, period: u64) {
        let count = period.min(part.length.into());
        // The bytes that come first in the buffer, which on the opposite strand are the last.
        let first = match part.is_opposite {
            true => part.end() - count..part.end(),
            false => part.position..part.position + count,
        };
        let phase = (first.start - source) % period;
        let wrap = first.end.min(first.start + (period - phase));
        (self.requests).push(part.part(first.start..wrap).moved_to(source + phase));
        if wrap < first.end {
            (self.requests).push(part.part(wrap..first.end).moved_to(source));
        }
        if count < part.length.into() {
            self.repeats.push(Repeat {
                at: part.at,
                length: part.length,
                period: period as u16,
            });
        }
    }

    /// Completes `buffer`, once every request has been filled.
    #[inline(always)]
    pub fn finish(self, buffer: &mut [u8]) {
        // A repeat may hold those that were found after it.
        for Repeat { at, length, period } in self.repeats.into_iter().rev() {
            let target = &mut buffer[at.into()..][..length.into()];
            let mut done = usize::from(period);
            while done < target.len() {
                let count = done.min(target.len() - done);
                target.copy_within(..count, done);
                done += count;
            }
        }
    }
}
