//! Wrapping letters into lines.

use super::cursor::CURSOR_BUFFER;
use super::letters::LineBreak;

/// Breaks a line when a letter arrives at a full one.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Lines {
    pub width: u64,
    pub line_break: LineBreak,
    pub column: u64,
}

impl Lines {
    /// How many more letters the line takes.
    fn room(&self) -> u64 {
        match self.width {
            0 => u64::MAX,
            width => width.saturating_sub(self.column),
        }
    }

    pub fn wrap(&mut self, letters: &[u8], out: &mut Vec<u8>) {
        let (first, rest) = letters.split_at(self.room().min(letters.len() as u64) as usize);
        out.extend_from_slice(first);
        self.column += first.len() as u64;
        for line in rest.chunks(self.width.clamp(1, CURSOR_BUFFER as u64) as usize) {
            if self.line_break == LineBreak::CrLf {
                out.push(b'\r');
            }
            out.push(b'\n');
            out.extend_from_slice(line);
            self.column = line.len() as u64;
        }
    }

    /// How many of `count` letters [`Self::wrap`] fits into so many `bytes`.
    #[inline]
    pub fn fitting(&self, count: u64, bytes: u64) -> u64 {
        let (room, break_length) = (self.room(), self.line_break.bytes().len() as u64);
        if bytes <= room || count * (1 + break_length) <= bytes {
            return count.min(bytes);
        }
        let (beyond, line) = (bytes - room, break_length + self.width);
        count.min(room + beyond / line * self.width + (beyond % line).saturating_sub(break_length))
    }

    /// Moves on as [`Self::wrap`] would over `count` letters, and returns how many bytes they make.
    pub fn skip(&mut self, count: u64) -> u64 {
        let Some(beyond @ 1..) = count.checked_sub(self.room()) else {
            self.column += count;
            return count;
        };
        self.column = (beyond - 1) % self.width + 1;
        count + beyond.div_ceil(self.width) * self.line_break.bytes().len() as u64
    }
}
