//! Choosing the pointers of a layout: to the layout that precedes it, and far back into itself.
//!
//! A layout is a hundredth of its content or less, so a greedy parse over a hash table does. After
//! an edit, the source mostly goes on close to where it stopped, and that place is tried first.

use std::ops::Range;

use crate::folded::{Pointer, PointerList, Strand};
use crate::sys::{MIX, Pages};
use crate::text::{Concatenation, common_prefix, common_suffix};
use crate::{Result, Text};

/// A shorter layout is not worth a pass over a reference.
pub(crate) const SHORTEST_FOLDED_LAYOUT: usize = 64;

/// The table knows strings of this length.
const GRAM: usize = 16;
/// Of these strings, at most one in so many is in the table. Their hashes choose them.
const LEAST_RARITY: u64 = 4;
/// A slot has a position plus 1, below some bits of its string's hash.
const POSITION_BITS: u32 = 50;

/// The least lengths of a pointer: that goes on after an edit, that has any other source which
/// the codec does not see, and that has one within [`CODEC_REACH`].
const SHORTEST_RESUMED: usize = 12;
const SHORTEST_FAR: u64 = 24;
const SHORTEST_NEAR: u64 = 1 << 10;
const CODEC_REACH: u64 = 1 << 19;

/// The most bytes that an edit adds, and how far it moves the source back or on.
const LONGEST_EDIT: usize = 32;
const SHIFTS: Range<i64> = -16..128;

/// The pointers of `layout`, whose positions count through `before` first. They and the search take
/// `memory` bytes at most.
pub(crate) fn layout_pointers(
    before: &dyn Text,
    layout: &[u8],
    memory: u64,
) -> Result<Vec<Pointer>> {
    let text = Concatenation(before, &layout);
    let mut parser = Parser {
        table: Table::new(text.size(), memory / 4)?,
        text: &text,
        origin: before.size(),
        layout,
        pointers: PointerList::new(layout.len() as u64, memory / 4),
        free: 0,
        surroundings: (0, Vec::new()),
        buffer: Vec::new(),
    };
    parser.index_what_precedes()?;
    parser.parse()?;
    Ok(parser.pointers.into())
}

struct Table {
    slots: Pages<u64>,
    rarity: u64,
}

impl Table {
    fn new(length: u64, memory: u64) -> Result<Self> {
        let slots = (2 * length / LEAST_RARITY).min(memory / 8).max(1);
        Ok(Self {
            slots: Pages::zeroed(slots as usize)?,
            rarity: (2 * length / slots).max(LEAST_RARITY).next_power_of_two(),
        })
    }

    /// Notes the `position` of a string, and returns its last one, if that is likely known.
    #[inline]
    fn exchange(&mut self, gram: &[u8; GRAM], position: u64) -> Option<u64> {
        let gram = u128::from_le_bytes(*gram);
        let mix = |word: u64| (word ^ word >> 32).wrapping_mul(MIX);
        let hash = mix(mix(mix(gram as u64)) ^ (gram >> 64) as u64);
        if hash >> 16 & (self.rarity - 1) != 0 {
            return None;
        }
        let number = (u128::from(mix(hash)) * self.slots.len() as u128) >> 64;
        let check = hash >> POSITION_BITS << POSITION_BITS;
        let last = std::mem::replace(&mut self.slots[number as usize], check | (position + 1));
        (last ^ check)
            .checked_sub(1)
            .filter(|&last| last < position)
    }
}

struct Parser<'a> {
    table: Table,
    /// What precedes the layout, and then the layout, which starts at `origin`.
    text: &'a dyn Text,
    origin: u64,
    layout: &'a [u8],
    pointers: PointerList,
    /// The first index of the layout after the last pointer.
    free: usize,
    /// The text around the end of the last pointer's source, with its position.
    surroundings: (u64, Vec<u8>),
    buffer: Vec<u8>,
}

impl Parser<'_> {
    fn index_what_precedes(&mut self) -> Result<()> {
        const CHUNK: u64 = 1 << 15;
        for start in (0..self.origin).step_by(CHUNK as usize) {
            self.read(start..self.origin.min(start + CHUNK + GRAM as u64 - 1))?;
            for (position, gram) in (start..).zip(self.buffer.windows(GRAM)) {
                let gram = gram.try_into().expect("a window is a gram");
                self.table.exchange(gram, position);
            }
        }
        Ok(())
    }

    fn parse(&mut self) -> Result<()> {
        let mut index = 0;
        while let Some(gram) = self.layout[index..].first_chunk() {
            let resumed = self.resumed_source(index, gram);
            let hashed = self.table.exchange(gram, self.origin + index as u64);
            let resumed = resumed.map(|it| self.extend(index, it)).transpose()?;
            let hashed = hashed.map(|it| self.extend(index, it)).transpose()?;
            let worthy = hashed.filter(|found| found.length >= self.shortest(found));
            let best = (worthy.into_iter().chain(resumed)).max_by_key(|found| found.length);
            let best = best.filter(|found| found.length >= self.pointers.shortest());
            best.map_or(Ok(()), |found| self.keep(found))?;
            // A match that is left to the codec is passed over too, which keeps the time linear.
            let end = (best.or(hashed)).map_or(0, |found| found.end() - self.origin);
            index = (index + 1).max(end as usize);
        }
        Ok(())
    }

    fn is_near(&self, found: &Pointer) -> bool {
        found.source >= self.origin && found.start - found.source <= CODEC_REACH
    }

    fn shortest(&self, found: &Pointer) -> u64 {
        match self.is_near(found) {
            true => SHORTEST_NEAR,
            false => SHORTEST_FAR,
        }
    }

    fn resumed_source(&self, index: usize, gram: &[u8; GRAM]) -> Option<u64> {
        let edit = Some(index - self.free).filter(|&edit| edit < LONGEST_EDIT)?;
        let ((start, bytes), last) = (&self.surroundings, self.pointers.last()?);
        let expected = last.source + last.length + edit as u64;
        let sources = (*start..).zip(bytes.windows(SHORTEST_RESUMED));
        let equal = sources.filter(|(_, bytes)| gram.starts_with(bytes));
        (equal.map(|(source, _)| source)).min_by_key(|source| source.abs_diff(expected))
    }

    /// The longest match that has `source` for the layout's byte at `index`.
    fn extend(&mut self, index: usize, source: u64) -> Result<Pointer> {
        const STRIDES: Range<usize> = 1 << 6..1 << 15;
        let (layout, mut before, mut after) = (self.layout, 0, 0);
        let mut stride = STRIDES.start;
        while let count @ 1.. = stride.min(layout.len() - index - after) {
            let from = source + after as u64;
            self.read(from..from + count as u64)?;
            let equal = common_prefix(&self.buffer, &layout[index + after..]);
            after += equal;
            stride = usize::from(equal == count) * STRIDES.end.min(4 * stride);
        }
        let most = source.min((index - self.free) as u64) as usize;
        stride = STRIDES.start;
        while let count @ 1.. = stride.min(most - before) {
            let end = source - before as u64;
            self.read(end - count as u64..end)?;
            let equal = common_suffix(&self.buffer, &layout[..index - before]);
            before += equal;
            stride = usize::from(equal == count) * STRIDES.end.min(4 * stride);
        }
        Ok(Pointer {
            start: self.origin + (index - before) as u64,
            length: (before + after) as u64,
            source: source - before as u64,
            strand: Strand::Same,
            is_near: false,
        })
    }

    fn keep(&mut self, found: Pointer) -> Result<()> {
        self.free = (found.end() - self.origin) as usize;
        let around = |shift| (found.source + found.length).saturating_add_signed(shift);
        let start = around(SHIFTS.start);
        match self.is_near(&found) {
            true => self.buffer.clear(),
            false => self.read(start..around(SHIFTS.end).min(found.end()))?,
        }
        self.surroundings = (start, self.buffer.clone());
        self.pointers.push(found)
    }

    fn read(&mut self, range: Range<u64>) -> Result<()> {
        self.buffer.resize((range.end - range.start) as usize, 0);
        Ok(self.text.read_at(range.start, &mut self.buffer)?)
    }
}
