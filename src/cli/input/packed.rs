//! Recognising data that another compressor has packed, and whose repeats are therefore hidden.
//!
//! It may be the whole input, or members of a tar stream, and may follow skippable frames. A survey
//! looks at one block after each header, so it serves both a file and a stream that passes by.

use std::fmt::{self, Display};
use std::io::{self, Read};

use crate::filter::tar::{self, BLOCK};
use crate::{Error, Text};

/// How many blocks a survey looks at. The verdict on a larger tar stream goes by its start.
const MOST_BLOCKS: u32 = 4000;
/// A tar stream counts as packed if one part in this many of its files' bytes is.
const PACKED_SHARE: u64 = 4;

/// Shown as a warning.
pub struct Packed {
    format: &'static str,
    is_in_tar: bool,
}

impl Packed {
    pub fn find_in(text: &dyn Text) -> io::Result<Option<Self>> {
        let mut survey = Survey::default();
        while let Some(offset) = survey.next_wanted().filter(|&offset| offset < text.size()) {
            let block = &mut [0; BLOCK][..(text.size() - offset).min(BLOCK as u64) as usize];
            text.read_at(offset, block)?;
            survey.see(offset, block);
        }
        Ok(survey.finish())
    }

    /// Whether `--repack` sees through it.
    pub fn is_deflate(&self) -> bool {
        ["gzip", "zip"].contains(&self.format)
    }
}

impl Display for Packed {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let format = self.format;
        let (what, remedy) = match self.is_in_tar {
            true => ("this tar stream holds", "unpack those files first"),
            false => ("this is", "unpack it first"),
        };
        write!(formatter, "{what} {format} data, which hides its repeats; ")?;
        if self.is_deflate() {
            write!(formatter, "use --repack, which keeps its bytes, or ")?;
        }
        match format {
            "gzip" | "xz" | "zstd" if !self.is_in_tar => {
                write!(formatter, "use --unpack, which takes its content")
            }
            "zip" => write!(formatter, "{remedy}, with unzip"),
            _ => write!(formatter, "{remedy}, with {format} -d"),
        }
    }
}

/// A reader that calls `on_packed` once it can tell that it yields packed data.
pub struct Surveyed<R, F> {
    input: R,
    offset: u64,
    survey: Option<Survey>,
    on_packed: F,
}

impl<R: Read, F: Fn(Packed)> Surveyed<R, F> {
    pub fn new(input: R, on_packed: F) -> Self {
        Self {
            input,
            offset: 0,
            survey: Some(Survey::default()),
            on_packed,
        }
    }
}

impl<R: Read, F: Fn(Packed)> Read for Surveyed<R, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(buffer)?;
        let ended = self.survey.take_if(|survey| {
            survey.see(self.offset, &buffer[..count]);
            count == 0 || survey.next_wanted().is_none()
        });
        self.offset += count as u64;
        if let Some(packed) = ended.and_then(Survey::finish) {
            (self.on_packed)(packed);
        }
        Ok(count)
    }
}

#[derive(Default)]
struct Survey {
    /// Where the next block starts, what has been seen of it, and what it should be.
    start: u64,
    block: Vec<u8>,
    expected: Expected,
    blocks: u32,
    total_bytes: u64,
    packed_bytes: u64,
    first_packed: Option<Packed>,
}

#[derive(Clone, Copy, Default)]
enum Expected {
    /// A tar header, or else content.
    #[default]
    Start,
    Header,
    /// The start of `size` bytes. `next_header` is known only in a tar stream.
    Content {
        size: u64,
        next_header: Option<u64>,
    },
    Nothing,
}

impl Survey {
    fn next_wanted(&self) -> Option<u64> {
        let is_done = matches!(self.expected, Expected::Nothing) || self.blocks == MOST_BLOCKS;
        (!is_done).then(|| self.start + self.block.len() as u64)
    }

    /// Takes the input's bytes from `offset` on, which is not past [`Self::next_wanted`].
    fn see(&mut self, offset: u64, bytes: &[u8]) {
        let end = offset + bytes.len() as u64;
        while let Some(wanted) = self.next_wanted().filter(|&wanted| wanted < end) {
            let bytes = &bytes[(wanted - offset) as usize..];
            (self.block).extend(&bytes[..bytes.len().min(BLOCK - self.block.len())]);
            while self.block.len() == BLOCK && self.next_wanted().is_some() {
                self.judge_block();
            }
        }
    }

    fn finish(mut self) -> Option<Packed> {
        while !self.block.is_empty() && self.next_wanted().is_some() {
            self.judge_block();
        }
        (self.first_packed).filter(|_| self.packed_bytes >= self.total_bytes / PACKED_SHARE)
    }

    fn judge_block(&mut self) {
        self.blocks += 1;
        let (next, expected) = match self.expected {
            Expected::Content { size, next_header } => self.judge_content(size, next_header),
            _ => self.judge_header(),
        };
        let passed = (next - self.start).min(self.block.len() as u64);
        self.block.drain(..passed as usize);
        (self.start, self.expected) = (next, expected);
    }

    /// Returns where the next block starts, and what it should be.
    fn judge_header(&mut self) -> (u64, Expected) {
        /// No real member is larger, and sums of such sizes cannot overflow.
        const LARGEST: u64 = 1 << 48;
        let content = self.start + BLOCK as u64;
        match (tar::member_size(&self.block), self.expected) {
            (Some(0), _) => (content, Expected::Header),
            (Some(size @ ..LARGEST), _) => {
                self.total_bytes += size;
                let next_header = Some(content + size.next_multiple_of(BLOCK as u64));
                (content, Expected::Content { size, next_header })
            }
            (_, Expected::Start) => {
                let (size, next_header) = (0, None);
                (self.start, Expected::Content { size, next_header })
            }
            _ => (self.start, Expected::Nothing),
        }
    }

    fn judge_content(&mut self, size: u64, next_header: Option<u64>) -> (u64, Expected) {
        if let Some(length) = skippable_frame(&self.block) {
            if next_header.is_none_or(|header| self.start + length < header) {
                return (self.start + length, self.expected);
            }
        } else if let Some(format) = format_of(&self.block) {
            let is_in_tar = next_header.is_some();
            self.packed_bytes += size;
            (self.first_packed).get_or_insert(Packed { format, is_in_tar });
        }
        next_header.map_or((self.start, Expected::Nothing), |at| (at, Expected::Header))
    }
}

/// The length of the frame that Zstandard and LZ4 would pass over. pzstd starts with one.
fn skippable_frame(bytes: &[u8]) -> Option<u64> {
    let [0x50..=0x5f, 0x2a, 0x4d, 0x18, a, b, c, d, ..] = *bytes else {
        return None;
    };
    Some(8 + u64::from(u32::from_le_bytes([a, b, c, d])))
}

fn format_of(bytes: &[u8]) -> Option<&'static str> {
    if bytes.starts_with(b"PK\x03\x04") {
        // Where the first member is long and stored as it is, the others are likely to be too.
        let is_stored = bytes.get(8..10)? == [0, 0] && bytes.get(19..22)? != [0, 0, 0];
        return (!is_stored).then_some("zip");
    }
    match crate::inspect(bytes.get(..4)?, drop) {
        // gzip's two bytes alone turn up by chance, so the method must be deflate too.
        Err(Error::ForeignFormat("gzip")) if bytes[2] != 8 => None,
        Err(Error::ForeignFormat(format)) => Some(format),
        _ => None,
    }
}

/// Whether data that starts with `head` is an archive, if perhaps a damaged one.
pub fn is_meant_as_archive(head: &[u8]) -> bool {
    let verdict = head.get(..4).map(|magic| crate::inspect(magic, drop));
    !matches!(
        verdict,
        None | Some(Err(Error::ForeignFormat(_) | Error::NotAnArchive))
    )
}
