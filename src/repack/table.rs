//! A frame's table of streams: an entry for each group, with its corrections.

use std::io::{BufReader, Read, Write};
use std::ops::Range;

use super::deflate::WINDOW;
use super::limits::DEPTH;
use crate::encode::body::ByteSource;
use crate::encode::varint::{read_varint, write_varint};
use crate::sys::TryGrow;
use crate::text::TextReader;
use crate::{Error, Result, Text};

/// The most that a group's packed bytes, text, history and corrections may come to.
const LARGEST_GROUP: u64 = 1 << 24;

/// What a frame's directory says of its streams.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Streams {
    /// Of the text that the frame's other parts make.
    pub opened_length: u64,
    pub group_count: u64,
    /// The most that the packed bytes, text, history and corrections of one group come to.
    pub largest_group: u64,
}

impl Streams {
    pub fn write(self, out: &mut impl Write) -> Result<()> {
        for number in [self.opened_length, self.group_count, self.largest_group] {
            write_varint(out, number)?;
        }
        Ok(())
    }

    pub fn read(source: &mut impl ByteSource) -> Result<Self> {
        let mut number = |most, rule| Error::expect_in(read_varint(source)?, 0..=most, rule);
        Ok(Self {
            opened_length: number(1 << 48, "the opened text is too long")?,
            group_count: number(1 << 32, "a frame has too many groups of streams")?,
            largest_group: number(LARGEST_GROUP, "a group of streams is too large")?,
        })
    }
}

/// The lengths of an entry.
pub(super) struct Sizes {
    pub depth: usize,
    /// The bytes since the last group of this depth, which are the same packed and opened.
    pub gap: u64,
    pub packed: usize,
    /// Without the history.
    pub text: usize,
    pub history: usize,
    /// Whether the history is the end of the group before. If not, it precedes the text.
    pub shares_history: bool,
}

/// The table of the frame that is being written.
#[derive(Default)]
pub(crate) struct Table {
    pub bytes: Vec<u8>,
    group_count: u64,
    largest_group: u64,
}

impl Table {
    pub(super) fn push(&mut self, sizes: &Sizes, code: &[u8]) -> Result<()> {
        self.bytes.make_room(64 + code.len())?;
        for number in [
            2 * sizes.depth as u64 + u64::from(sizes.shares_history),
            sizes.gap,
            sizes.packed as u64,
            sizes.text as u64,
            sizes.history as u64,
            code.len() as u64,
        ] {
            write_varint(&mut self.bytes, number)?;
        }
        self.bytes.extend_from_slice(code);
        let size = sizes.packed + sizes.text + sizes.history + code.len();
        self.group_count += 1;
        self.largest_group = self.largest_group.max(size as u64);
        Ok(())
    }

    /// None if no stream was opened.
    pub fn streams(&self, opened_length: u64) -> Option<Streams> {
        (self.group_count > 0).then_some(Streams {
            opened_length,
            group_count: self.group_count,
            largest_group: self.largest_group,
        })
    }
}

/// A group's place in the two sides of its depth, and in the table.
#[derive(Clone)]
pub(super) struct Entry {
    pub packed: Range<u64>,
    /// With the history.
    pub text: Range<u64>,
    pub history: usize,
    pub code: Range<u64>,
}

impl Entry {
    pub fn size(&self) -> u64 {
        let ranges = [&self.packed, &self.text, &self.code];
        ranges.iter().map(|range| range.end - range.start).sum()
    }
}

/// The entries of each depth, and the length of the longest text of any depth.
pub(super) fn read_entries(
    table: &dyn Text,
    streams: Streams,
    packed_length: u64,
) -> Result<([Vec<Entry>; DEPTH], u64)> {
    let mut source = BufReader::new(TextReader::new(table)).take(table.size());
    let mut depths: [Vec<Entry>; DEPTH] = Default::default();
    for _ in 0..streams.group_count {
        let mut read = || {
            let (sizes, code_length) = read_sizes(&mut source)?;
            let code_start = table.size() - source.limit();
            source.pass_on(code_length, |_| Ok(()))?;
            Ok((sizes, code_start..code_start + code_length))
        };
        let (sizes, code) = read().map_err(|error| match error {
            Error::Truncated => Error::Damaged("the table of streams ends early"),
            error => error,
        })?;
        let entries = &mut depths[sizes.depth];
        let entry = place(&sizes, entries.last(), code)?;
        let rule = "a group of streams is larger than its frame says";
        Error::expect_in(entry.size(), 0..=streams.largest_group, rule)?;
        entries.try_push(entry)?;
    }
    let misfit = || Error::Damaged("the table of streams does not fit the frame's lengths");
    let (mut length, mut longest) = (packed_length, packed_length);
    for last in depths.iter().filter_map(|entries| entries.last()) {
        let rest = length.checked_sub(last.packed.end).ok_or_else(misfit)?;
        length = last.text.end.saturating_add(rest);
        longest = longest.max(length);
    }
    match length == streams.opened_length && source.limit() == 0 {
        true => Ok((depths, longest)),
        false => Err(misfit()),
    }
}

/// Returns also the length of the corrections.
fn read_sizes(source: &mut impl ByteSource) -> Result<(Sizes, u64)> {
    let mut number = |allowed| {
        let rule = "a number in the table of streams is out of range";
        Error::expect_in(read_varint(source)?, allowed, rule)
    };
    let kind = number(0..=2 * DEPTH as u64 - 1)?;
    let sizes = Sizes {
        depth: kind as usize / 2,
        shares_history: kind % 2 == 1,
        gap: number(0..=1 << 48)?,
        packed: number(1..=LARGEST_GROUP)? as usize,
        text: number(0..=LARGEST_GROUP)? as usize,
        history: number(0..=WINDOW as u64)? as usize,
    };
    Ok((sizes, number(0..=LARGEST_GROUP)?))
}

fn place(sizes: &Sizes, last: Option<&Entry>, code: Range<u64>) -> Result<Entry> {
    let (packed, text) = last.map_or((0, 0..0), |last| (last.packed.end, last.text.clone()));
    let history = sizes.history as u64;
    let text_start = match sizes.shares_history {
        false => text.end + sizes.gap,
        true if sizes.gap == 0 && history <= text.end - text.start => text.end - history,
        true => return Err(Error::Damaged("a group of streams lacks its history")),
    };
    let packed_start = packed + sizes.gap;
    let rule = "a group of streams lies outside its frame";
    Error::expect_in(packed_start.max(text_start), 0..=1 << 48, rule)?;
    Ok(Entry {
        packed: packed_start..packed_start + sizes.packed as u64,
        text: text_start..text_start + history + sizes.text as u64,
        history: sizes.history,
        code,
    })
}
