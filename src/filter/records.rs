//! Picking FASTA records by name from a stream of bytes.
//!
//! A record starts at a `>` that starts a line, and ends where the next one starts. Its name is the
//! first word after the `>`.
//!
//! In a tar stream, a record also ends with its file. Mostly zeros follow a file, so a zero ends
//! both a line and a record. But a file that fills its last block runs straight into the next
//! header, and the first zero comes only after the name in that. So the end of a record is held
//! back until the bytes around that zero show whether a header starts before it.

use std::collections::BTreeMap;
use std::io::{self, Write};

use super::letters::span;
use super::tar;
use super::target::Target;
use crate::{Error, Result};

const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";
/// After more blanks than this, a header has no name.
const MOST_BLANKS: usize = 1 << 12;
const BUFFER: usize = 1 << 16;

/// A writer that passes on only the records with certain names.
pub(crate) struct RecordSelector<W> {
    out: W,
    /// Whether each name has been seen.
    names: BTreeMap<Vec<u8>, bool>,
    longest_name: usize,
    place: Place,
    /// What [`Place`] says is held back.
    held: Vec<u8>,
    /// The name of the current record, if it is wanted.
    selected: Option<Vec<u8>>,
    /// How many bytes the selected record has so far.
    record_length: u64,
    /// Selected bytes that are not written yet.
    buffer: Vec<u8>,
    fastq: FastqSigns,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    /// Nothing is held but perhaps a byte-order mark, or its start.
    LineStart,
    /// After a `>`. So many blanks are held, and then the start of the name.
    Name {
        blanks: usize,
    },
    WithinLine,
    /// A zero has ended a selected record. It is held, with the bytes after it.
    FileEnd,
}

/// A FASTQ file starts with `@`, and has a line that starts with `+`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum FastqSigns {
    AtFileStart,
    None,
    First,
    Both,
}

impl FastqSigns {
    fn after_line_start(self, byte: u8) -> Self {
        match (self, byte) {
            (Self::Both, _) | (Self::First, b'+') => Self::Both,
            (_, 0) => Self::AtFileStart,
            (Self::AtFileStart, b'@') | (Self::First, _) => Self::First,
            _ => Self::None,
        }
    }
}

impl<W: Write> RecordSelector<W> {
    pub fn new(names: &[Vec<u8>], out: W) -> Self {
        Self {
            out,
            names: names.iter().map(|name| (name.clone(), false)).collect(),
            longest_name: names.iter().map(Vec::len).max().unwrap_or(0),
            place: Place::LineStart,
            held: Vec::new(),
            selected: None,
            record_length: 0,
            buffer: Vec::new(),
            fastq: FastqSigns::AtFileStart,
        }
    }

    /// What follows is another file.
    pub fn end_file(&mut self) -> Result<()> {
        while self.place == Place::FileEnd {
            self.end_at_zero()?;
        }
        self.release()?;
        self.end_record();
        (self.place, self.fastq) = (Place::LineStart, self.fastq.after_line_start(0));
        Ok(())
    }

    /// Ends the content, and returns the names that no record has. Fails where FASTQ is the likely
    /// reason for that.
    pub fn finish(mut self) -> io::Result<Vec<Vec<u8>>> {
        self.end_file()?;
        self.flush()?;
        self.names.retain(|_, is_seen| !*is_seen);
        if !self.names.is_empty() && self.fastq == FastqSigns::Both {
            let cause = "the archive holds FASTQ, and only FASTA records can be picked by name";
            return Err(Error::InvalidOptions(cause).into());
        }
        Ok(self.names.into_keys().collect())
    }

    /// Returns how many bytes it took, which is 0 only if the place has changed.
    fn take(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let (byte, held) = (bytes[0], self.held.len());
        match self.place {
            Place::LineStart if byte == b'>' && (held == 0 || held == BYTE_ORDER_MARK.len()) => {
                self.held.clear();
                self.end_record();
                self.place = Place::Name { blanks: 0 };
                self.fastq = self.fastq.after_line_start(byte);
            }
            Place::LineStart if BYTE_ORDER_MARK.get(held) == Some(&byte) => self.held.push(byte),
            Place::LineStart => {
                self.fastq = self.fastq.after_line_start(byte);
                return self.release().map(|()| 0);
            }
            Place::Name { blanks } => {
                if b" \t".contains(&byte) && blanks == held && blanks < MOST_BLANKS {
                    self.place = Place::Name { blanks: blanks + 1 };
                } else if byte == 0
                    || byte.is_ascii_whitespace()
                    || held - blanks > self.longest_name
                {
                    return self.release().map(|()| 0);
                }
                self.held.push(byte);
            }
            Place::WithinLine => return self.take_line(bytes),
            Place::FileEnd => {
                let count = bytes.len().min(tar::BLOCK - held);
                self.held.extend(&bytes[..count]);
                if self.held.len() == tar::BLOCK {
                    self.end_at_zero()?;
                }
                return Ok(count);
            }
        }
        Ok(1)
    }

    /// Decides about the start of a line that is held.
    fn release(&mut self) -> io::Result<()> {
        let mut held = std::mem::take(&mut self.held);
        if let Place::Name { blanks } = self.place
            && self.names.contains_key(&held[blanks..])
        {
            self.selected = Some(held[blanks..].into());
            self.keep(b">")?;
        }
        self.keep(&held)?;
        held.clear();
        (self.held, self.place) = (held, Place::WithinLine);
        Ok(())
    }

    fn take_line(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let Some(end) = memchr::memchr2(b'\n', 0, bytes) else {
            return self.keep(bytes).map(|()| bytes.len());
        };
        self.place = Place::LineStart;
        if bytes[end] == b'\n' {
            return self.keep(&bytes[..=end]).map(|()| end + 1);
        }
        self.fastq = self.fastq.after_line_start(0);
        if self.selected.is_none() {
            return Ok(end + span(&bytes[end..], |byte| byte == 0));
        }
        self.place = Place::FileEnd;
        self.keep(&bytes[..end]).map(|()| end)
    }

    /// Adds to the current record, if that is selected.
    fn keep(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.selected.is_none() {
            return Ok(());
        }
        for bytes in bytes.chunks(BUFFER) {
            self.buffer.extend(bytes);
            self.record_length += bytes.len() as u64;
            if self.buffer.len() >= BUFFER {
                self.write_buffer()?;
            }
        }
        Ok(())
    }

    /// Where in the buffer a tar header might yet turn out to start.
    fn first_doubtful(&self) -> usize {
        self.buffer.len() - self.record_length.min(tar::MOST_BEFORE_ZERO as u64) as usize
    }

    fn write_buffer(&mut self) -> io::Result<()> {
        let certain = self.first_doubtful();
        self.out.write_all(&self.buffer[..certain])?;
        self.buffer.drain(..certain);
        Ok(())
    }

    /// Takes the start of a tar header off the record, and goes on with the bytes that are held.
    fn end_at_zero(&mut self) -> io::Result<()> {
        let (first, end) = (self.first_doubtful(), self.buffer.len());
        let held = std::mem::take(&mut self.held);
        self.buffer.extend(&held);
        let is_header = |&start: &usize| tar::member_size(&self.buffer[start..]).is_some();
        let file_end = (first..end).find(is_header).unwrap_or(end);
        self.buffer.truncate(file_end);
        self.record_length -= (end - file_end) as u64;
        self.end_record();
        self.place = Place::LineStart;
        self.write_all(&held)
    }

    fn end_record(&mut self) {
        // Nothing is left of a record that was only a file's name in a header.
        if let Some(name) = self.selected.take().filter(|_| self.record_length > 0) {
            self.names.insert(name, true);
        }
        self.record_length = 0;
    }
}

impl<W: Write> Target for RecordSelector<W> {
    fn letters_to_skip(&self) -> u64 {
        match self.selected.is_none() && !matches!(self.place, Place::Name { .. }) {
            true => u64::MAX,
            false => 0,
        }
    }

    fn skip(&mut self, _: u64, _: u64) -> Result<()> {
        self.held.clear();
        self.place = Place::WithinLine;
        self.fastq = self.fastq.after_line_start(b'A');
        Ok(())
    }

    fn put(&mut self, bytes: &[u8]) -> Result<()> {
        Ok(self.write_all(bytes)?)
    }
}

impl<W: Write> Write for RecordSelector<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut taken = 0;
        while taken < bytes.len() {
            taken += self.take(&bytes[taken..])?;
        }
        Ok(taken)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.write_buffer()?;
        self.out.flush()
    }
}
