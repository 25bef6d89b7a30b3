//! Taking the input apart.
//!
//! The input is gathered in a window that is only looked at when it is full, or at the end. So the
//! parts do not depend on how the input was cut into chunks.

use std::ops::Range;

use super::gaps::has_many_gaps;
use super::layout::LONGEST_LINE;
use super::letters::{LineBreak, is_among, is_base, span, spell_plainly};
use super::parts::{Filter, Parts};
use super::periodic::{PROBE_SPACING, PeriodicRun, SHORTEST_RUN};
use super::planner::{Letters, Planner};
use super::sequences::{PIECE, WrappedLines, find_start, first_line, leading_nucleotides};
use crate::Result;
use crate::sys::cpu::tuned;

/// The most that a [`Splitter`] allocates.
pub(crate) const SPLITTER_MEMORY: u64 = 3 << 19;

const WINDOW: usize = 1 << 17;

/// Enough to see a whole line or run that starts anywhere before the next probe.
const LOOKAHEAD: usize = PROBE_SPACING + LONGEST_LINE + SHORTEST_RUN / 2;

/// Text that is held back, since it may prove to be the start of a sequence.
const HELD_BACK: usize = 256;

/// After this many bytes of lines without a sequence, the input is plain text again.
const PATIENCE: usize = 1 << 11;

pub(crate) struct Splitter {
    window: Vec<u8>,
    scanner: Scanner,
}

impl Splitter {
    pub fn new(filter: Filter) -> Self {
        let scanner = Scanner {
            filter,
            planner: Planner::new(),
            bases: Vec::new(),
            offset: 0,
            assigned: 0,
            scanned: 0,
            patience: 0,
            run: None,
            is_alignment: None,
            was_alignment: false,
        };
        let window = Vec::new();
        Self { window, scanner }
    }

    pub fn push(&mut self, mut bytes: &[u8], parts: &mut impl Parts) -> Result<()> {
        while let Some(filling) = bytes.split_off(..WINDOW - self.window.len()) {
            self.window.extend(filling);
            self.scanner.scan(&self.window, WINDOW - LOOKAHEAD, parts)?;
            self.window
                .drain(..self.scanner.slide(&self.window, parts)?);
        }
        self.window.extend(bytes);
        Ok(())
    }

    pub fn finish(mut self, parts: &mut impl Parts) -> Result<()> {
        let (window, scanner) = (&self.window, &mut self.scanner);
        scanner.scan(window, window.len(), parts)?;
        scanner.end_run();
        scanner.pass_text(window, window.len(), parts)?;
        scanner.planner.finish();
        scanner.planner.layout.end_block(parts)
    }
}

struct Scanner {
    filter: Filter,
    planner: Planner,
    bases: Vec<u8>,
    /// Of the window in the input.
    offset: u64,
    /// The window's bytes before this have gone to a part.
    assigned: usize,
    /// The bytes from `assigned` up to this are text, unless a sequence grows back over them.
    scanned: usize,
    /// How many more bytes of other lines may come before a sequence. It is 0 in plain text.
    patience: usize,
    run: Option<PeriodicRun>,
    /// Of this window, once it has shown a sequence, and of the last one that did.
    is_alignment: Option<bool>,
    was_alignment: bool,
}

impl Scanner {
    /// Scans at least up to `limit`.
    fn scan(&mut self, window: &[u8], limit: usize, parts: &mut impl Parts) -> Result<()> {
        self.is_alignment = None;
        if self.patience > 0 && self.stands_back(window) {
            self.patience = 0;
        }
        while self.scanned < limit {
            if let Some(run) = &mut self.run {
                self.scanned += run.extend(&window[self.scanned..]);
                self.assigned = self.scanned;
                if self.scanned < window.len() {
                    self.end_run();
                }
            } else if let Some((start, run)) = self.find_run(window) {
                self.scan_between_runs(&window[..start], start, parts)?;
                self.pass_text(window, start, parts)?;
                self.run = Some(run);
            } else {
                let end = window.len().min(self.scanned + PROBE_SPACING);
                self.scan_between_runs(window, end, parts)?;
            }
            if self.planner.layout.is_full() {
                self.planner.layout.end_block(parts)?;
            }
        }
        if !self.bases.is_empty() {
            spell_plainly(&mut self.bases);
            parts.bases(&self.bases)?;
            self.bases.clear();
        }
        Ok(())
    }

    /// Returns how many of the window's bytes are done with, and counts from after them.
    fn slide(&mut self, window: &[u8], parts: &mut impl Parts) -> Result<usize> {
        self.pass_text(window, self.scanned - HELD_BACK, parts)?;
        let done = std::mem::take(&mut self.assigned);
        self.scanned -= done;
        self.offset += done as u64;
        Ok(done)
    }

    fn stands_back(&mut self, window: &[u8]) -> bool {
        let judge = || self.filter == Filter::Auto && has_many_gaps(window, self.was_alignment);
        self.was_alignment = *self.is_alignment.get_or_insert_with(judge);
        self.was_alignment
    }

    fn find_run(&self, window: &[u8]) -> Option<(usize, PeriodicRun)> {
        let (start, run) = PeriodicRun::find(&window[self.scanned..], PROBE_SPACING)?;
        // Within a sequence, unknown bases and gaps have a shorter instruction that keeps the column.
        let is_gap = |&byte: &u8| is_among(byte, b"Nn-\r\n");
        (self.patience == 0 || !run.pattern().iter().all(is_gap))
            .then_some((self.scanned + start, run))
    }

    fn end_run(&mut self) {
        if let Some(run) = self.run.take() {
            self.planner.periodic(run.pattern().to_vec(), run.length());
        }
    }

    fn scan_between_runs(
        &mut self,
        window: &[u8],
        end: usize,
        parts: &mut impl Parts,
    ) -> Result<()> {
        while self.scanned < end {
            if self.patience > 0 {
                tuned!(self.take_plain_lines(window, end));
                if self.scanned < end {
                    self.take_line(window, parts)?;
                }
                self.assigned = self.scanned;
                continue;
            }
            let (unassigned, first) = (&window[self.assigned..], self.assigned);
            match find_start(self.filter, unassigned, self.scanned - first..end - first) {
                Some(start) if !self.stands_back(window) => {
                    self.pass_text(window, first + start, parts)?;
                    (self.scanned, self.patience) = (self.assigned, PATIENCE);
                }
                _ => self.scanned = end,
            }
        }
        Ok(())
    }

    fn pass_text(&mut self, window: &[u8], end: usize, parts: &mut impl Parts) -> Result<()> {
        if self.assigned < end {
            self.planner.text((end - self.assigned) as u64);
            self.send(window, self.assigned..end, parts)?;
            self.assigned = end;
        }
        Ok(())
    }

    fn send(&self, window: &[u8], range: Range<usize>, parts: &mut impl Parts) -> Result<()> {
        if range.is_empty() {
            return Ok(());
        }
        parts.text(self.offset + range.start as u64, &window[range])
    }

    /// The common case: lines, or pieces of one, with nothing but bases in the current spelling.
    #[inline(always)]
    fn take_plain_lines(&mut self, window: &[u8], end: usize) {
        let alphabet = self.planner.spelling().alphabet();
        while self.scanned < end {
            let rest = &window[self.scanned..];
            let count = span(&rest[..rest.len().min(PIECE)], |byte| {
                is_among(byte, &alphabet)
            });
            if count == 0 || count < PIECE && LineBreak::at_start_of(&rest[count..]).is_none() {
                return;
            }
            self.take_bases(&rest[..count]);
            self.end_nucleotides(window, count);
        }
    }

    #[inline(always)]
    fn take_bases(&mut self, bases: &[u8]) {
        self.planner.letters(Letters::Bases, bases.len() as u64);
        self.bases.extend_from_slice(bases);
    }

    /// Moves past `count` letters, and the line break after them if there is one.
    #[inline(always)]
    fn end_nucleotides(&mut self, window: &[u8], count: usize) {
        self.scanned += count;
        self.patience = PATIENCE;
        if let Some(line_break) = LineBreak::at_start_of(&window[self.scanned..]) {
            self.planner.end_line(line_break);
            self.scanned += line_break.bytes().len();
        }
    }

    /// Takes at least one byte.
    fn take_line(&mut self, window: &[u8], parts: &mut impl Parts) -> Result<()> {
        let (start, rest) = (self.scanned, &window[self.scanned..]);
        if let Some(letters) = leading_nucleotides(rest) {
            self.take_nucleotides(letters);
            self.end_nucleotides(window, letters.len());
        } else if self.planner.is_at_line_start()
            && let Some(lines) = WrappedLines::at_start_of(rest, self.planner.width())
        {
            self.planner
                .wrapped_line(lines.width as u64, lines.line_break);
            (self.scanned, self.patience) = (start + lines.length, PATIENCE);
            self.send_lines(
                window,
                start..self.scanned,
                lines.width,
                lines.line_break,
                parts,
            )?;
        } else if let Some(line) = first_line(rest)
            && let Some(line_break) = LineBreak::at_end_of(line)
        {
            self.planner.line(line_break);
            self.scanned += line.len();
            self.patience = self.patience.saturating_sub(line.len());
            self.send_lines(window, start..self.scanned, line.len(), line_break, parts)?;
        } else {
            (self.assigned, self.scanned, self.patience) = (start, start + 1, 0);
            self.pass_text(window, self.scanned, parts)?;
        }
        Ok(())
    }

    fn take_nucleotides(&mut self, mut letters: &[u8]) {
        while let Some(&first) = letters.first() {
            let count;
            if is_base(first) {
                self.planner.respell(self.planner.spelling().with(first));
                let alphabet = self.planner.spelling().alphabet();
                count = span(letters, |byte| is_among(byte, &alphabet));
                self.take_bases(&letters[..count]);
            } else {
                count = span(letters, |byte| byte == first);
                self.planner.letters(Letters::Run(first), count as u64);
            }
            letters = &letters[count..];
        }
    }

    /// Sends lines of up to `width` bytes without their breaks, and then the last line feed.
    fn send_lines(
        &self,
        window: &[u8],
        lines: Range<usize>,
        width: usize,
        line_break: LineBreak,
        parts: &mut impl Parts,
    ) -> Result<()> {
        let break_length = line_break.bytes().len();
        for start in lines.clone().step_by(width + break_length) {
            self.send(
                window,
                start..(start + width).min(lines.end - break_length),
                parts,
            )?;
        }
        self.send(window, lines.end - 1..lines.end, parts)
    }
}
