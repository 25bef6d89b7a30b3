//! The records that are known, and the way from a region's text to its letters.

use std::ops::Range;
use std::sync::Arc;

use super::region::{OPEN, letters_at, malformed, readings};
use super::survey::{Found, Mark};
use crate::sys::{TryGrow, try_collect};
use crate::{Error, Result};

/// A record of FASTA or FASTQ.
#[derive(Clone, Debug)]
pub struct Record {
    name: Box<[u8]>,
    length: u64,
    member: Option<Arc<[u8]>>,
    marks: Box<[Mark]>,
}

impl Record {
    /// The first word of its header, without the `>`.
    pub fn name(&self) -> &[u8] {
        &self.name
    }

    /// The number of its letters.
    pub fn length(&self) -> u64 {
        self.length
    }

    /// The name of the member that it lies in, if that has one.
    pub fn member(&self) -> Option<&[u8]> {
        self.member.as_deref()
    }

    pub(super) fn new(found: &Found, member: Option<&Arc<[u8]>>) -> Result<Self> {
        Ok(Self {
            name: found.name[..].into(),
            length: found.length,
            member: member.cloned(),
            marks: try_collect(found.marks.iter().copied())?.into(),
        })
    }

    /// What it takes in an [`Index`], whose list may be half empty.
    pub(super) fn memory(&self) -> u64 {
        const ALLOCATIONS: usize = 2 * 16;
        let fixed = 2 * size_of::<Self>() + size_of::<usize>() + ALLOCATIONS;
        (fixed + self.name.len() + size_of_val(&*self.marks)) as u64
    }

    /// The last mark with no more than so many `letters` before it.
    pub(super) fn mark_before(&self, letters: u64) -> Mark {
        self.marks[self.marks.partition_point(|mark| mark.letters <= letters) - 1]
    }
}

#[derive(Default)]
pub(super) struct Index {
    pub records: Vec<Record>,
    /// Their numbers, in the order of their names and then of the archive.
    by_name: Vec<usize>,
}

/// What a region stands for.
pub(super) struct Region<'a> {
    pub record: &'a Record,
    /// As they were asked for, which may be beyond the record's end.
    asked: Range<u64>,
}

impl Region<'_> {
    pub fn letters(&self) -> Range<u64> {
        self.asked.start.min(self.record.length)..self.asked.end.min(self.record.length)
    }

    /// Why it has fewer letters than it may seem to.
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    pub fn shortfall(&self) -> Option<String> {
        let (asked, length) = (&self.asked, self.record.length);
        let cause = match self.letters().is_empty() {
            _ if asked.is_empty() => return Some("is empty: positions count from 1".into()),
            true => "is empty",
            false if (length + 1..OPEN).contains(&asked.end) => "is cut short",
            false => return None,
        };
        Some(format!("{cause}: its record has {length} letters"))
    }
}

impl Index {
    pub fn new(records: Vec<Record>) -> Result<Self> {
        let mut by_name = Vec::new();
        by_name.make_room(records.len())?;
        by_name.extend(0..records.len());
        by_name.sort_unstable_by_key(|&number| (records[number].name(), number));
        Ok(Self { records, by_name })
    }

    fn named(&self, name: &[u8]) -> &[usize] {
        let name_of = |&number: &usize| self.records[number].name();
        let rest = &self.by_name[self.by_name.partition_point(|it| name_of(it) < name)..];
        &rest[..rest.partition_point(|it| name_of(it) == name)]
    }

    pub fn region(&self, text: &[u8]) -> Result<Region<'_>> {
        let show = |name: &[u8]| String::from_utf8_lossy(name).into_owned();
        let mut known = readings(text).filter(|it| !self.named(it.name).is_empty());
        let reading = match (known.next(), known.next()) {
            (Some(reading), None) => reading,
            (Some(_), Some(_)) => {
                let cause = "it fits the names of two records; put braces around the name";
                return Err(malformed(text, cause));
            }
            (None, _) => {
                let likely = readings(text).filter(|it| letters_at(it.positions).is_ok());
                return Err(match likely.last().or(readings(text).next()) {
                    Some(reading) => Error::NoSuchRecord {
                        name: show(reading.name),
                    },
                    None => malformed(text, "a name that starts with { ends with } or }:"),
                });
            }
        };
        let asked = letters_at(reading.positions).map_err(|cause| malformed(text, cause))?;
        match self.named(reading.name) {
            &[number] => Ok(Region {
                record: &self.records[number],
                asked,
            }),
            several => Err(Error::AmbiguousRecord {
                name: show(reading.name),
                members: (several.iter())
                    .map(|&number| show(self.records[number].member().unwrap_or_default()))
                    .collect(),
            }),
        }
    }
}
