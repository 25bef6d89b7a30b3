//! A tier: those of a layer's phrases, in text order, that the next layer keeps.
//!
//! The highest tier has all its layer's phrases. A phrase's *body* is its bytes without the trigger
//! that it shares with the next, so the bodies tile the text.

use std::ops::Range;

use super::PhraseId;
use super::stretches::Stretch;
use crate::Result;
use crate::succinct::Directory;
use crate::sys::{TryGrow, try_collect};

/// Stands between two stretches.
pub(super) const SEPARATOR: PhraseId = PhraseId::MAX;
/// The most entries from one stored position to the next.
const MARK_STRIDE: usize = 16;

/// A place in a tier.
pub(super) type Entry = usize;

/// An entry with the text positions of its phrase's body.
#[derive(Clone)]
pub(super) struct Located {
    pub entry: Entry,
    pub body: Range<u64>,
}

pub(super) struct Tier {
    pub entries: Vec<PhraseId>,
    /// The first entry of each stretch and some after it, and their text positions.
    marked_entries: Vec<u32>,
    marked_positions: Vec<u64>,
    marks_by_position: Directory,
    /// By phrase: the length of its body, and where in the text it first occurs.
    advances: Vec<u64>,
    origins: Vec<u64>,
}

impl Tier {
    /// What tiers with this many distinct phrases and entries take, in bytes.
    pub fn memory(phrases: u64, entries: u64) -> u64 {
        16 * phrases + 5 * entries
    }

    /// The lengths of the phrases' bodies. `measure` gives the bytes of a range of their items.
    pub fn advances(
        phrases: &[Range<usize>],
        trigger: usize,
        measure: impl Fn(Range<usize>) -> u64,
    ) -> Result<Vec<u64>> {
        try_collect(phrases.iter().enumerate().map(|(id, items)| {
            // The text's last phrase is the last to be numbered, and shares no trigger.
            let shared = if id + 1 == phrases.len() { 0 } else { trigger };
            measure(items.start..items.end - shared)
        }))
    }

    pub fn new(entries: Vec<PhraseId>, stretches: &[Stretch], advances: Vec<u64>) -> Result<Self> {
        let (mut marked_entries, mut marked_positions, mut origins) =
            (Vec::new(), Vec::new(), Vec::new());
        let marks = entries.len() / MARK_STRIDE + stretches.len();
        marked_entries.make_room(marks)?;
        marked_positions.make_room(marks)?;
        origins.make_room(advances.len())?;
        for stretch in stretches {
            let (first, mut position) = (stretch.index as usize, stretch.position);
            let ids = entries[first..].iter().take_while(|&&id| id != SEPARATOR);
            for (offset, &id) in ids.enumerate() {
                if offset % MARK_STRIDE == 0 {
                    marked_entries.push((first + offset) as u32);
                    marked_positions.push(position);
                }
                if id as usize == origins.len() {
                    origins.push(position);
                }
                position += advances[id as usize];
            }
        }
        Ok(Self {
            entries,
            marked_entries,
            marks_by_position: Directory::new(marked_positions.iter().copied())?,
            marked_positions,
            advances,
            origins,
        })
    }

    pub fn phrase_count(&self) -> usize {
        self.advances.len()
    }

    /// The phrase of an entry, or none between stretches and past the end.
    #[inline]
    pub fn phrase_at(&self, entry: Entry) -> Option<PhraseId> {
        self.entries
            .get(entry)
            .copied()
            .filter(|&id| id != SEPARATOR)
    }

    /// Where the phrase of an entry first occurs in the text.
    #[inline]
    pub fn origin(&self, entry: Entry) -> u64 {
        self.origins[self.entries[entry] as usize]
    }

    /// The bytes that the bodies of some entries of one stretch cover.
    #[inline]
    pub fn advance_over(&self, entries: Range<Entry>) -> u64 {
        let ids = self.entries[entries].iter();
        ids.map(|&id| self.advances[id as usize]).sum()
    }

    pub fn position_of(&self, entry: Entry) -> u64 {
        let mark = self
            .marked_entries
            .partition_point(|&marked| marked as usize <= entry)
            - 1;
        self.marked_positions[mark] + self.advance_over(self.marked_entries[mark] as usize..entry)
    }

    /// The entry whose body holds a text position, if the tier has that part of the text.
    pub fn locate(&self, position: u64) -> Option<Located> {
        let marks = &self.marked_positions;
        let mark = self
            .marks_by_position
            .count_up_to(position, marks, |&it| it)
            - 1;
        let mut found = self.starting_at(
            self.marked_entries[mark] as usize,
            self.marked_positions[mark],
        )?;
        while found.body.end <= position {
            found = self.next(&found)?;
        }
        Some(found)
    }

    /// The next entry of the same stretch.
    #[inline]
    pub fn next(&self, located: &Located) -> Option<Located> {
        self.starting_at(located.entry + 1, located.body.end)
    }

    /// The first entry that starts at or after a text position, in the stretch that holds it.
    pub fn first_from(&self, position: u64) -> Option<Located> {
        let around = self.locate(position)?;
        match around.body.start == position {
            true => Some(around),
            false => self.next(&around),
        }
    }

    #[inline]
    fn starting_at(&self, entry: Entry, start: u64) -> Option<Located> {
        let body = start..start + self.advances[self.phrase_at(entry)? as usize];
        Some(Located { entry, body })
    }
}
