//! Finding the records of FASTA and FASTQ, as `samtools faidx` does for its index.
//!
//! Only headers and plain text are looked at. Letters that the layout stands for are just counted.

use crate::Result;
use crate::filter::Target;
use crate::sys::TryGrow;

/// The rest of a longer name counts as its description.
const LONGEST_NAME: usize = 1 << 16;
/// Marks lie at least this far apart, and this share of their way from the record's start.
const MARK_SPACING: u64 = 1 << 15;
const MARK_SHARE: u64 = 1 << 14;
/// Within a header, so many letters are looked at in one go.
const HEADER_STRIDE: u64 = 1 << 8;

/// A position in the content, with the number of its record's letters that lie before it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mark {
    pub position: u64,
    pub letters: u64,
}

/// A record that has a line of letters, and so a mark.
#[derive(Default)]
pub(super) struct Found {
    pub name: Vec<u8>,
    pub length: u64,
    pub marks: Vec<Mark>,
}

pub(super) struct Survey<'a> {
    pub position: u64,
    place: Place,
    section: Section,
    format: Option<Format>,
    record: Found,
    visit: &'a mut dyn FnMut(&Found) -> Result<()>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    LineStart,
    Name,
    /// The rest of a header, or of the line between the sequence and the qualities of FASTQ.
    Description,
    Letters,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Section {
    Outside,
    Sequence,
    /// So many are still to come. A line of them may start like a header.
    Qualities(u64),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Format {
    Fasta,
    Fastq,
}

impl<'a> Survey<'a> {
    /// For a file that starts at `position`.
    pub fn new(position: u64, visit: &'a mut dyn FnMut(&Found) -> Result<()>) -> Self {
        Self {
            position,
            place: Place::LineStart,
            section: Section::Outside,
            format: None,
            record: Found::default(),
            visit,
        }
    }

    pub fn end_file(&mut self) -> Result<()> {
        self.end_record(self.format == Some(Format::Fasta))?;
        (self.place, self.format) = (Place::LineStart, None);
        Ok(())
    }

    fn end_record(&mut self, is_complete: bool) -> Result<()> {
        if is_complete && !self.record.marks.is_empty() {
            (self.visit)(&self.record)?;
        }
        self.record.name.clear();
        self.record.marks.clear();
        (self.record.length, self.section) = (0, Section::Outside);
        Ok(())
    }

    /// Returns how many bytes it took, which is 0 only if the place has changed.
    fn take(&mut self, bytes: &[u8]) -> Result<usize> {
        match self.place {
            Place::LineStart => self.start_line(bytes[0]).map(usize::from),
            Place::Name => Ok(self.take_name(bytes)),
            Place::Description | Place::Letters => {
                let end = memchr::memchr2(b'\n', 0, bytes);
                let line = &bytes[..end.unwrap_or(bytes.len())];
                if self.place == Place::Letters {
                    self.count(line.iter().filter(|it| it.is_ascii_graphic()).count() as u64)?;
                }
                if end.is_some() {
                    self.place = Place::LineStart;
                }
                Ok(line.len())
            }
        }
    }

    /// Returns whether that has used up the line's first `byte`.
    fn start_line(&mut self, byte: u8) -> Result<bool> {
        let format = match (byte, self.format, self.section) {
            // A byte-order mark may come before a header.
            (b'\n' | 0xef | 0xbb | 0xbf, ..) => return Ok(true),
            (0, ..) => return self.end_file().map(|()| true),
            (_, _, Section::Qualities(1..)) => None,
            (b'>', ..) => Some(Format::Fasta),
            (b'@', None | Some(Format::Fastq), _) => Some(Format::Fastq),
            (b'+', Some(Format::Fastq), Section::Sequence) => {
                let qualities = Section::Qualities(self.record.length);
                self.end_record(true)?;
                (self.section, self.place) = (qualities, Place::Description);
                return Ok(true);
            }
            _ => None,
        };
        if format.is_some() {
            self.end_file()?;
            (self.format, self.section, self.place) = (format, Section::Sequence, Place::Name);
        } else {
            self.format.get_or_insert(Format::Fasta);
            self.place = Place::Letters;
        }
        Ok(format.is_some())
    }

    fn take_name(&mut self, bytes: &[u8]) -> usize {
        let (name, is_space) = (&mut self.record.name, |byte| {
            matches!(byte, b' ' | b'\t'..=b'\r')
        });
        if name.is_empty() && is_space(bytes[0]) && bytes[0] != b'\n' {
            return 1;
        }
        let word = bytes.iter().take(LONGEST_NAME - name.len());
        let length = word.take_while(|&&it| it != 0 && !is_space(it)).count();
        name.extend(&bytes[..length]);
        if length < bytes.len() {
            self.place = Place::Description;
        }
        length
    }

    /// Takes the number of `letters` that come next.
    fn count(&mut self, letters: u64) -> Result<()> {
        let (position, record) = (self.position, &mut self.record);
        match &mut self.section {
            Section::Outside => {}
            Section::Qualities(left) => *left = left.saturating_sub(letters),
            Section::Sequence => {
                let spacing = MARK_SPACING.max(record.length / MARK_SHARE);
                if (record.marks.last()).is_none_or(|last| position - last.position >= spacing) {
                    let letters = record.length;
                    record.marks.try_push(Mark { position, letters })?;
                }
                record.length += letters;
            }
        }
        Ok(())
    }

    fn is_in_header(&self) -> bool {
        matches!(self.place, Place::Name | Place::Description)
    }
}

impl Target for Survey<'_> {
    fn most_wanted(&self) -> u64 {
        match self.is_in_header() {
            true => HEADER_STRIDE,
            false => u64::MAX,
        }
    }

    fn letters_to_skip(&self) -> u64 {
        if self.is_in_header() { 0 } else { u64::MAX }
    }

    fn skip(&mut self, letters: u64, bytes: u64) -> Result<()> {
        if self.place == Place::LineStart {
            self.start_line(b'A')?;
        }
        self.count(letters)?;
        self.position += bytes;
        Ok(())
    }

    fn put(&mut self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            let taken = self.take(bytes)?;
            (self.position, bytes) = (self.position + taken as u64, &bytes[taken..]);
        }
        Ok(())
    }
}

/// Takes some letters of a record, from a [`Mark`] on.
pub(super) struct Picker<'a> {
    /// How many letters come before them.
    pub skipped: u64,
    pub unfilled: &'a mut [u8],
}

impl Target for Picker<'_> {
    fn most_wanted(&self) -> u64 {
        match self.unfilled.len() as u64 {
            0 => 0,
            missing => self.skipped + missing,
        }
    }

    fn letters_to_skip(&self) -> u64 {
        self.skipped
    }

    fn skip(&mut self, letters: u64, _: u64) -> Result<()> {
        self.skipped -= letters;
        Ok(())
    }

    fn put(&mut self, bytes: &[u8]) -> Result<()> {
        for word in bytes.split(|byte| !byte.is_ascii_graphic()) {
            let skipped = self.skipped.min(word.len() as u64);
            let word = &word[skipped as usize..];
            let count = word.len().min(self.unfilled.len());
            let (filled, rest) = std::mem::take(&mut self.unfilled).split_at_mut(count);
            filled.copy_from_slice(&word[..count]);
            (self.skipped, self.unfilled) = (self.skipped - skipped, rest);
        }
        Ok(())
    }
}
