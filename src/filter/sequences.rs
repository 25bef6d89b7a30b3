//! Recognising sequences. A wrong guess costs a few bytes, and never the content.

use std::ops::Range;
use std::sync::LazyLock;

use memchr::memchr;
use memchr::memmem::Finder;

use super::layout::LONGEST_LINE;
use super::letters::{LineBreak, count, is_among, is_base, is_letter, is_nucleotide, span};
use super::parts::Filter;

/// A longer line of letters is judged in pieces of this length.
pub(super) const PIECE: usize = 1 << 10;

/// Bases without a header are sought by a look at 16 bytes in every so many.
const PROBE_SPACING: usize = 64;

/// Letters that run into other bytes are more likely a word if they are fewer.
const LONGER_THAN_WORDS: usize = 32;

/// Where the first sequence starts whose header, or whose probe, lies in `range`.
pub(super) fn find_start(filter: Filter, bytes: &[u8], range: Range<usize>) -> Option<usize> {
    static HEADER: LazyLock<Finder> = LazyLock::new(|| Finder::new(b"\n>"));
    let (after_header, without_header) = match filter {
        Filter::Auto => (16, 256),
        Filter::Fasta => (1, 80),
        Filter::None => return None,
    };
    let first = (range.start == 0 && bytes.starts_with(b">")).then_some(0);
    let searched = &bytes[range.start..bytes.len().min(range.end + 1)];
    let later = HEADER
        .find_iter(searched)
        .map(|index| range.start + index + 1);
    let header =
        (first.into_iter().chain(later)).find(|&start| opens_record(&bytes[start..], after_header));
    let mut probes = (range.start..header.unwrap_or(range.end)).step_by(PROBE_SPACING);
    (probes.find_map(|probe| bases_around(bytes, probe, without_header))).or(header)
}

fn opens_record(bytes: &[u8], shortest: usize) -> bool {
    let Some(header) = first_line(bytes) else {
        return false;
    };
    let sequence = &bytes[header.len()..];
    match leading_nucleotides(sequence) {
        // A rule of dashes is no sequence.
        Some(letters) => count(letters, |letter| letter.is_ascii_alphabetic()) >= shortest,
        None => WrappedLines::at_start_of(sequence, 0).is_some(),
    }
}

/// Where the bases around `probe` start, if they go on for `shortest` bytes.
#[inline(always)]
fn bases_around(bytes: &[u8], probe: usize, shortest: usize) -> Option<usize> {
    let fits = |byte| is_nucleotide(byte) | is_among(byte, b"\r\n");
    if span(bytes[probe..].first_chunk::<16>()?, fits) < 16 {
        return None;
    }
    let before = &bytes[probe.saturating_sub(4 * PROBE_SPACING)..probe];
    let mut start = probe - before.iter().rev().take_while(|&&byte| fits(byte)).count();
    // The last letters of a header may look like bases.
    if let Some(line) = memchr(b'\n', &bytes[start..probe + 16]).filter(|&line| line < 16) {
        start += line + 1;
    }
    let sample = bytes[start..].get(..shortest)?;
    let has = |base| sample.iter().any(|&byte| byte | 0x20 == base);
    let is_dna = 16 * count(sample, fits) >= 15 * shortest
        && 4 * count(sample, is_base) >= shortest
        && [b'a', b'c', b'g'].into_iter().all(has);
    is_dna.then_some(start)
}

/// The first line with its line feed, unless it is too long for a line instruction.
pub(super) fn first_line(bytes: &[u8]) -> Option<&[u8]> {
    memchr(b'\n', &bytes[..bytes.len().min(LONGEST_LINE)]).map(|end| &bytes[..=end])
}

fn leading_letters(bytes: &[u8]) -> &[u8] {
    &bytes[..span(&bytes[..bytes.len().min(PIECE)], is_letter)]
}

/// The letters that `bytes` starts with, up to a [`PIECE`], if they are DNA or RNA.
pub(super) fn leading_nucleotides(bytes: &[u8]) -> Option<&[u8]> {
    let letters = leading_letters(bytes);
    let after = bytes.get(letters.len());
    let is_word =
        letters.len() < LONGER_THAN_WORDS && after.is_some_and(|&byte| !is_among(byte, b"\r\n\0"));
    if letters.is_empty() || is_word {
        return None;
    }
    let common = count(letters, |letter| {
        is_nucleotide(letter) | is_among(letter, b"Xx.")
    });
    // A third of any protein is letters that are no IUPAC code for bases.
    let is_iupac = || count(letters, |letter| is_among(letter | 0x20, b"efijlopqz")) == 0;
    (8 * common >= 7 * letters.len() || 2 * common >= letters.len() && is_iupac())
        .then_some(letters)
}

/// Lines of letters, all but the last of one width and all with one kind of break.
pub(super) struct WrappedLines {
    pub width: usize,
    pub line_break: LineBreak,
    /// In bytes, with the last break.
    pub length: usize,
}

impl WrappedLines {
    /// A single line counts only if it fits in `usual_width`.
    pub fn at_start_of(bytes: &[u8], usual_width: u64) -> Option<Self> {
        let bytes = &bytes[..bytes.len().min(LONGEST_LINE)];
        let line_at = |start: usize| {
            let letters = leading_letters(&bytes[start..]).len();
            Some(letters)
                .filter(|&letters| letters > 0)
                .zip(LineBreak::at_start_of(&bytes[start + letters..]))
        };
        let (width, line_break) = line_at(0)?;
        let first_length = width + line_break.bytes().len();
        let (mut length, mut last_width) = (first_length, width);
        while last_width == width
            && width >= LONGER_THAN_WORDS
            && let Some((letters, its_break)) = line_at(length)
            && letters <= width
            && its_break == line_break
        {
            (length, last_width) = (length + letters + line_break.bytes().len(), letters);
        }
        let width = if length > first_length {
            width
        } else if width as u64 <= usual_width {
            usual_width.min(PIECE as u64) as usize
        } else {
            return None;
        };
        Some(Self {
            width,
            line_break,
            length,
        })
    }
}
