//! Going through the content: file by file for its records, and from a mark for some letters.

use std::collections::HashSet;
use std::io::{Read, Seek};
use std::ops::Range;

use twox_hash::XxHash3_64;

use super::survey::{Found, Mark, Picker, Survey};
use crate::archive::Reader;
use crate::filter::{Target, Verbatim, tar};
use crate::{Context, Error, Phase, Result};

/// The most content between two reports.
const REPORT_INTERVAL: u64 = 1 << 28;
/// What a name takes in a set that may be half empty, and may be growing.
pub(super) const NAME_MEMORY: u64 = 56;

pub(super) struct Walker<'a, R> {
    pub reader: Reader<'a, R>,
    pub context: Context<'a>,
    /// Whether it has been in a frame other than the first.
    pub has_several_frames: bool,
}

/// The names that a member has had so far, by their hashes.
#[derive(Default)]
pub(super) struct Names(HashSet<[u64; 2]>);

impl Names {
    pub fn len(&self) -> u64 {
        self.0.len() as u64
    }

    /// Returns whether `name` is new.
    pub fn add(&mut self, name: &[u8]) -> Result<bool> {
        let bytes = NAME_MEMORY * self.len();
        (self.0.try_reserve(1)).map_err(|_| Error::OutOfMemory { bytes })?;
        let hashes = [0, 1].map(|seed| XxHash3_64::oneshot_with_seed(seed, name));
        Ok(self.0.insert(hashes))
    }
}

impl<R: Read + Seek> Walker<'_, R> {
    /// Calls `visit` for the records in a `range` of the content. If that is a tar stream, each of
    /// its files is looked at by itself.
    pub fn survey(
        &mut self,
        mut range: Range<u64>,
        visit: &mut dyn FnMut(&Found) -> Result<()>,
    ) -> Result<()> {
        while let Some(file) = self.file_in_tar(range.clone())? {
            let padded = (file.end - file.start).checked_next_multiple_of(tar::BLOCK as u64);
            range.start = file.start.saturating_add(padded.unwrap_or(u64::MAX));
            self.survey_file(file, visit)?;
        }
        self.survey_file(range, visit)
    }

    /// The first file of `range`, if that starts with a tar header.
    fn file_in_tar(&mut self, range: Range<u64>) -> Result<Option<Range<u64>>> {
        let (mut header, after) = (Verbatim(Vec::new()), |start: u64, length| {
            start.saturating_add(length).min(range.end)
        });
        let (second, start) = (after(range.start, 1), after(range.start, tar::BLOCK as u64));
        // The first byte tells FASTA, and spares decoding its first bases.
        self.join(range.start..second, &mut header)?;
        if header.0 != b">" {
            self.join(second..start, &mut header)?;
        }
        Ok(tar::member_size(&header.0).map(|size| start..after(start, size)))
    }

    fn survey_file(
        &mut self,
        range: Range<u64>,
        visit: &mut dyn FnMut(&Found) -> Result<()>,
    ) -> Result<()> {
        let mut survey = Survey::new(range.start, visit);
        self.join(range, &mut survey)?;
        survey.end_file()
    }

    /// Fills `letters` with those of a record from the one with the number `first` on.
    pub fn pick(&mut self, mark: Mark, first: u64, letters: &mut [u8]) -> Result<()> {
        let mut picker = Picker {
            skipped: first - mark.letters,
            unfilled: letters,
        };
        self.join(mark.position..u64::MAX, &mut picker)?;
        match picker.unfilled {
            [] => Ok(()),
            _ => Err(Error::InputChanged),
        }
    }

    fn join(&mut self, mut range: Range<u64>, target: &mut impl Target) -> Result<()> {
        while !range.is_empty() && target.most_wanted() > 0 {
            let until = range.end.min(range.start.saturating_add(REPORT_INTERVAL));
            let reached = self.reader.with_frame_at(range.start, |start, content| {
                let end = content.length.min(until - start);
                self.has_several_frames |= start > 0;
                (self.context).report(Phase::Decode, range.start - start, content.length)?;
                content.joiner().join(range.start - start..end, target)?;
                Ok(start + end)
            })?;
            range.start = reached.unwrap_or(range.end);
        }
        Ok(())
    }
}
