//! Places from which the joiner can go on, so that a stretch need not follow the layout from its
//! start.
//!
//! A frame stores one for each block of its layout but the first. A reader of many stretches also
//! remembers some that lie closer together.

use byteorder::{ByteOrder, LittleEndian};

use super::layout::LayoutPlace;
use super::letters::{LineBreak, Spelling};
use super::lines::Lines;
use crate::{Error, Result, Text};

/// Remembered waypoints lie about this far apart, and further where there would be more than [`MOST`].
const SHORTEST_INTERVAL: u64 = 1 << 16;
const MOST: u64 = 1 << 11;

const FIELDS: usize = 7;
const STORED_SIZE: usize = 8 * FIELDS;
/// No layout makes a wider line.
const WIDEST: u64 = 1 << 49;

pub(super) const WRONG_WAYPOINT: Error = Error::Damaged("a waypoint does not fit the layout");

/// The joiner's state between two instructions.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Waypoint {
    pub position: u64,
    pub layout: LayoutPlace,
    /// How much of these parts is used.
    pub text: u64,
    pub bases: u64,
    pub spelling: Spelling,
    pub lines: Lines,
}

impl Waypoint {
    /// For a waypoint between two blocks.
    pub fn to_bytes(&self) -> [u8; STORED_SIZE] {
        let flags = u64::from(self.lines.line_break == LineBreak::CrLf)
            | u64::from(self.spelling.is_lower_case) << 1
            | u64::from(self.spelling.is_rna) << 2;
        let fields: [u64; FIELDS] = [
            self.position,
            self.layout.next_block,
            self.text,
            self.bases,
            self.lines.width,
            self.lines.column,
            flags,
        ];
        let mut bytes = [0; STORED_SIZE];
        LittleEndian::write_u64_into(&fields, &mut bytes);
        bytes
    }
}

/// The part of a frame that holds its waypoints. It may be empty.
#[derive(Clone, Copy)]
pub(super) struct StoredWaypoints<'a>(pub &'a dyn Text);

impl StoredWaypoints<'_> {
    /// The waypoint after so many `blocks`, of which there is at least one.
    fn after(self, blocks: u64) -> Result<Waypoint> {
        let (mut bytes, mut fields) = ([0; STORED_SIZE], [0; FIELDS]);
        if blocks > self.count() {
            return Err(WRONG_WAYPOINT);
        }
        (self.0).read_at((blocks - 1) * STORED_SIZE as u64, &mut bytes)?;
        LittleEndian::read_u64_into(&bytes, &mut fields);
        let [position, next_block, text, bases, width, column, flags] = fields;
        if width > WIDEST || column > position || flags >= 8 {
            return Err(WRONG_WAYPOINT);
        }
        Ok(Waypoint {
            position,
            layout: LayoutPlace::between_blocks(blocks, next_block),
            text,
            bases,
            spelling: Spelling {
                is_lower_case: flags & 2 != 0,
                is_rna: flags & 4 != 0,
            },
            lines: Lines {
                width,
                line_break: [LineBreak::Lf, LineBreak::CrLf][flags as usize & 1],
                column,
            },
        })
    }

    fn count(self) -> u64 {
        self.0.size() / STORED_SIZE as u64
    }

    pub fn last_before(self, position: u64) -> Result<Option<Waypoint>> {
        let (mut found, mut blocks) = (None, 1..self.count() + 1);
        while !blocks.is_empty() {
            let middle = blocks.start.midpoint(blocks.end);
            match self.after(middle)? {
                point if point.position > position => blocks.end = middle,
                point => (found, blocks.start) = (Some(point), middle + 1),
            }
        }
        Ok(found)
    }

    /// Fails unless they agree with a `point` at the start of a block.
    pub fn expect(self, point: &Waypoint) -> Result<()> {
        let blocks = point.layout.blocks;
        match self.0.size() == 0 || blocks == 0 || self.after(blocks)? == *point {
            true => Ok(()),
            false => Err(WRONG_WAYPOINT),
        }
    }

    /// Fails if there are more than a layout of so many `blocks` has.
    pub fn expect_end(self, blocks: u64) -> Result<()> {
        match self.0.size() <= blocks.saturating_sub(1) * STORED_SIZE as u64 {
            true => Ok(()),
            false => Err(WRONG_WAYPOINT),
        }
    }
}

/// What a reader has seen of one frame's layout.
#[derive(Default)]
pub(crate) struct Waypoints {
    /// One from each interval of the content that the reader has been in.
    spaced: Vec<Option<Waypoint>>,
    /// Serves a reader that goes straight on.
    latest: Option<Waypoint>,
}

impl Waypoints {
    /// `length` is that of the content, here and below.
    pub(super) fn last_before(&self, position: u64, length: u64) -> Option<Waypoint> {
        let is_before = |point: &&Waypoint| point.position <= position;
        let intervals = self.spaced.len().min(interval(position, length) + 1);
        let spaced = self.spaced[..intervals].iter().flatten().rfind(is_before);
        let both = spaced
            .into_iter()
            .chain(self.latest.iter().filter(is_before));
        both.max_by_key(|point| point.position).cloned()
    }

    #[inline]
    pub(super) fn pass(&mut self, point: Waypoint, length: u64) {
        let interval = interval(point.position, length);
        if self.spaced.len() <= interval {
            self.spaced.resize(interval + 1, None);
        }
        self.spaced[interval].get_or_insert_with(|| point.clone());
        self.latest = Some(point);
    }
}

#[inline]
fn interval(position: u64, length: u64) -> usize {
    (position >> (SHORTEST_INTERVAL.max(2 * length / MOST)).ilog2()) as usize
}
