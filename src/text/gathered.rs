//! Texts that are put together from others, without a copy.

use std::io;
use std::ops::{Deref, Range};

use super::{Text, expect_within};
use crate::Result;
use crate::sys::TryGrow;

/// Ranges of a text that lie closer than this are read in one go.
const SHORT_GAP: u64 = 1 << 12;
/// The most that is read in one go to get several ranges.
const LONGEST_SPAN: u64 = 1 << 16;

/// Ranges of a text that follow each other in a shorter one.
#[derive(Clone, Default)]
pub(crate) struct RangeMap {
    starts: Vec<RangeStart>,
    len: u64,
}

#[derive(Clone, Copy)]
struct RangeStart {
    gathered: u64,
    original: u64,
}

impl RangeMap {
    /// The bytes of all ranges together.
    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn memory(&self) -> u64 {
        size_of_val(&self.starts[..]) as u64
    }

    pub fn push(&mut self, original: u64, len: u64) -> Result<()> {
        let goes_on = |last: &RangeStart| last.original + (self.len - last.gathered) == original;
        if len > 0 && !self.starts.last().is_some_and(goes_on) {
            let gathered = self.len;
            self.starts.try_push(RangeStart { gathered, original })?;
        }
        self.len += len;
        Ok(())
    }

    /// Tells where gathered bytes lie in the original, if it is asked for them in order.
    pub fn in_order(&self) -> impl FnMut(u64) -> u64 {
        let mut starts = &self.starts[..];
        move |gathered| {
            while starts.get(1).is_some_and(|next| next.gathered <= gathered) {
                starts = &starts[1..];
            }
            starts[0].original + (gathered - starts[0].gathered)
        }
    }

    /// Where some of the gathered bytes lie in the original.
    pub fn ranges(&self, gathered: Range<u64>) -> impl Iterator<Item = Range<u64>> + Clone {
        let first = self
            .starts
            .partition_point(|start| start.gathered <= gathered.start);
        (first.saturating_sub(1)..self.starts.len()).map_while(move |number| {
            let range = self.starts[number];
            let end = self
                .starts
                .get(number + 1)
                .map_or(self.len, |next| next.gathered);
            let (start, end) = (range.gathered.max(gathered.start), end.min(gathered.end));
            let original = |position| range.original + (position - range.gathered);
            (start < end).then(|| original(start)..original(end))
        })
    }
}

/// The ranges of a text, one after the other.
pub(crate) struct Gathered<T> {
    text: T,
    ranges: RangeMap,
}

impl<T> Gathered<T> {
    pub fn new(text: T, ranges: RangeMap) -> Self {
        Self { text, ranges }
    }
}

impl<T: Deref<Target: Text> + Sync> Text for Gathered<T> {
    fn size(&self) -> u64 {
        self.ranges.len
    }

    fn read_at(&self, offset: u64, mut buffer: &mut [u8]) -> io::Result<()> {
        expect_within(self, offset, buffer)?;
        let mut ranges = self.ranges.ranges(offset..offset + buffer.len() as u64);
        let (mut span, mut span_start) = (Vec::new(), 0);
        while let Some(range) = ranges.next() {
            let (now, later) = buffer.split_at_mut((range.end - range.start) as usize);
            buffer = later;
            if range.start < span_start || range.end > span_start + span.len() as u64 {
                let is_near = |end: u64, next: Range<u64>| {
                    let is_near = (end..end + SHORT_GAP).contains(&next.start)
                        && next.end - range.start <= LONGEST_SPAN;
                    if is_near { Ok(next.end) } else { Err(end) }
                };
                let (Ok(end) | Err(end)) = ranges.clone().try_fold(range.end, is_near);
                if end == range.end {
                    self.text.read_at(range.start, now)?;
                    continue;
                }
                span.resize((end - range.start) as usize, 0);
                span_start = range.start;
                self.text.read_at(span_start, &mut span)?;
            }
            now.copy_from_slice(&span[(range.start - span_start) as usize..][..now.len()]);
        }
        Ok(())
    }

    fn is_steady(&self) -> bool {
        self.text.is_steady()
    }
}

/// One text, and then another.
pub(crate) struct Concatenation<A, B>(pub A, pub B);

impl<A: Deref<Target: Text> + Sync, B: Deref<Target: Text> + Sync> Text for Concatenation<A, B> {
    fn size(&self) -> u64 {
        self.0.size() + self.1.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let border = self.0.size();
        let in_first = border.saturating_sub(offset).min(buffer.len() as u64);
        let (first, second) = buffer.split_at_mut(in_first as usize);
        if !first.is_empty() {
            self.0.read_at(offset, first)?;
        }
        self.1.read_at(offset.saturating_sub(border), second)
    }

    fn is_steady(&self) -> bool {
        (self.0.size() == 0 || self.0.is_steady()) && self.1.is_steady()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_range_of_gathered_ranges_has_their_bytes() {
        let text: Vec<u8> = (0..300_000u32).map(|n| (n % 251) as u8).collect();
        let (mut ranges, mut expected, mut start) = (RangeMap::default(), b"head".to_vec(), 3);
        for (len, gap) in [(60, 1), (5, 0), (0, 9), (70, 5000), (80_000, 2), (9, 1)].repeat(3) {
            ranges.push(start as u64, len as u64).unwrap();
            expected.extend(&text[start..start + len]);
            start += len + gap;
        }
        ranges.push(20, 30).unwrap();
        expected.extend(&text[20..50]);
        let joined = Concatenation(&b"head", Box::new(Gathered::new(&text, ranges)));
        assert_eq!(joined.size(), expected.len() as u64);
        for start in (0..200).chain([80_000, expected.len() - 99, expected.len()]) {
            for len in [0, 3, 100, 100_000].map(|len| len.min(expected.len() - start)) {
                let mut read = vec![0; len];
                joined.read_at(start as u64, &mut read).unwrap();
                assert!(read == expected[start..start + len], "{start}, {len}");
            }
        }
    }
}
