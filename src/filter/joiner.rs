//! Putting the parts together again.

use std::io::{BufWriter, Write};
use std::ops::Range;

use super::cursor::{CURSOR_BUFFER, Cursor};
use super::layout::{BLOCK_SIZE, Instruction, LONGEST_LINE, LayoutReader, Then};
use super::letters::Spelling;
use super::lines::Lines;
use super::target::{Target, Verbatim};
use super::waypoints::{StoredWaypoints, WRONG_WAYPOINT, Waypoint, Waypoints};
use crate::sys::TryGrow;
use crate::{Error, Result, Text};

/// The most that a [`Joiner`] allocates.
pub(crate) const JOINER_MEMORY: u64 = 1 << 20;

/// Most lines are no longer, so no more of the text is read at first.
const USUAL_LINE: usize = 1 << 8;

/// A frame's parts, without what a reference puts before them.
#[derive(Clone, Copy)]
pub(crate) struct Sources<'a> {
    pub layout: &'a dyn Text,
    pub waypoints: &'a dyn Text,
    pub text: &'a dyn Text,
    pub bases: &'a dyn Text,
}

/// So many bases, which are only counted.
struct Unread(u64);

impl Text for Unread {
    fn size(&self) -> u64 {
        self.0
    }

    fn read_at(&self, _: u64, _: &mut [u8]) -> std::io::Result<()> {
        unreachable!("bases that are not wanted are not read")
    }
}

/// Renders a frame's content. Bases and plain text that are not wanted are not read.
pub(crate) struct Joiner<'a> {
    layout: LayoutReader<'a>,
    text: Cursor<'a>,
    bases: Cursor<'a>,
    spelling: Spelling,
    lines: Lines,
    position: u64,
    length: u64,
    /// What the target is given. It has no end if it reaches that of the content.
    wanted: Range<u64>,
    letters: Vec<u8>,
    rendered: Vec<u8>,
    stored: StoredWaypoints<'a>,
    seen: Option<&'a mut Waypoints>,
}

impl<'a> Joiner<'a> {
    /// `length` is that of the content.
    pub fn new(sources: Sources<'a>, length: u64) -> Self {
        Self {
            layout: LayoutReader::new(sources.layout),
            text: Cursor::new(sources.text),
            bases: Cursor::new(sources.bases),
            spelling: Spelling::default(),
            lines: Lines::default(),
            position: 0,
            length,
            wanted: u64::MAX..u64::MAX,
            letters: Vec::new(),
            rendered: Vec::new(),
            stored: StoredWaypoints(sources.waypoints),
            seen: None,
        }
    }

    /// Lets it start from one of the waypoints that were `seen`, and add to them on its way.
    pub fn remembering(self, seen: &'a mut Waypoints) -> Self {
        let seen = Some(seen);
        Self { seen, ..self }
    }

    /// Writes a stretch of the content.
    pub fn write(self, range: Range<u64>, out: &mut dyn Write) -> Result<()> {
        let mut target = Verbatim(BufWriter::with_capacity(CURSOR_BUFFER / 2, out));
        self.join(range, &mut target)?;
        target.0.into_inner().map_err(|error| error.into_error())?;
        Ok(())
    }

    /// Gives `target` a stretch of the content. If that reaches the end, the parts must be used up.
    pub fn join(mut self, range: Range<u64>, target: &mut impl Target) -> Result<()> {
        self.wanted.start = range.start;
        if range.end < self.length {
            self.wanted.end = range.end;
        }
        self.go_before(range.start)?;
        let mut seen = self.seen.take();
        while self.goes_on(target) {
            if let Some(seen) = &mut seen {
                seen.pass(self.waypoint(), self.length);
            }
            if let Some(instruction) = self.layout.next_in_block()? {
                self.follow(instruction, target)?;
            } else if self.layout.has_next_block() {
                self.stored.expect(&self.waypoint())?;
                self.layout.start_block()?;
            } else {
                return self.finish(target);
            }
        }
        Ok(())
    }

    /// The waypoints for a frame to store.
    pub fn waypoints_to_store(layout: &dyn Text, text: &dyn Text, bases: u64) -> Result<Vec<u8>> {
        if layout.size() <= BLOCK_SIZE as u64 {
            return Ok(Vec::new());
        }
        let (waypoints, bases) = (&[], &Unread(bases));
        Joiner::new(
            Sources {
                layout,
                waypoints,
                text,
                bases,
            },
            u64::MAX,
        )
        .starts_of_blocks()
    }

    fn starts_of_blocks(mut self) -> Result<Vec<u8>> {
        let (mut stored, nothing) = (Vec::new(), &mut Verbatim(std::io::sink()));
        while self.layout.has_next_block() {
            while let Some(instruction) = self.layout.next_in_block()? {
                self.follow(instruction, nothing)?;
            }
            if self.layout.place().blocks > 0 {
                let bytes = self.waypoint().to_bytes();
                stored.make_room(bytes.len())?;
                stored.extend(bytes);
            }
            self.layout.start_block()?;
        }
        Ok(stored)
    }

    #[inline]
    fn waypoint(&self) -> Waypoint {
        Waypoint {
            position: self.position,
            layout: self.layout.place(),
            text: self.text.position(),
            bases: self.bases.position(),
            spelling: self.spelling,
            lines: self.lines,
        }
    }

    /// Goes from the start to the last waypoint that is known at or before `position`.
    fn go_before(&mut self, position: u64) -> Result<()> {
        if position == 0 {
            return Ok(());
        }
        let position = position.min(self.length);
        let seen = (self.seen.as_ref()).and_then(|seen| seen.last_before(position, self.length));
        let known = self.stored.last_before(position)?.into_iter().chain(seen);
        let Some(point) = known.max_by_key(|point| point.position) else {
            return Ok(());
        };
        (self.position, self.spelling, self.lines) = (point.position, point.spelling, point.lines);
        (self.layout.go_to(&point.layout))
            .and_then(|()| self.text.skip(point.text))
            .and_then(|()| self.bases.skip(point.bases))
            .map_err(|_| WRONG_WAYPOINT)
    }

    #[inline]
    fn goes_on(&self, target: &impl Target) -> bool {
        self.position < self.wanted.end && target.most_wanted() > 0
    }

    fn finish(mut self, target: &mut impl Target) -> Result<()> {
        if self.position + self.text.remaining() != self.length || self.bases.remaining() > 0 {
            return Err(Error::Damaged(
                "the parts do not add up to the frame's length",
            ));
        }
        self.stored.expect_end(self.layout.place().blocks)?;
        self.copy_text(self.text.remaining(), target)
    }

    fn follow(&mut self, instruction: Instruction, target: &mut impl Target) -> Result<()> {
        match instruction {
            Instruction::Bases { count, then } => {
                self.wrap_letters(None, count, target)?;
                match then {
                    _ if !self.goes_on(target) => {}
                    Then::Nothing => {}
                    Then::Break => self.break_line(target)?,
                    Then::BreakAndLine => {
                        self.break_line(target)?;
                        self.follow(Instruction::Line, target)?;
                    }
                    Then::SwitchCase => self.spelling.is_lower_case ^= true,
                }
            }
            Instruction::Run { letter, count } => self.wrap_letters(Some(letter), count, target)?,
            Instruction::Text { count } => self.copy_text(count, target)?,
            Instruction::Periodic { pattern, count } => self.repeat(&pattern, count, target)?,
            Instruction::Line | Instruction::WrappedLine => {
                let length = self.line_length()?;
                let line = &self.text.take(length + 1)?[..length];
                if instruction == Instruction::Line {
                    self.rendered.extend(line);
                } else {
                    self.lines.wrap(line, &mut self.rendered);
                }
                self.break_line(target)?;
            }
            Instruction::Width(width) => self.lines.width = width,
            Instruction::SwitchLineBreak => self.lines.line_break = self.lines.line_break.other(),
            Instruction::SwitchRna => self.spelling.is_rna ^= true,
        }
        Ok(())
    }

    fn line_length(&mut self) -> Result<usize> {
        for most in [USUAL_LINE, LONGEST_LINE] {
            if let Some(length) = memchr::memchr(b'\n', self.text.peek(most)?) {
                return Ok(length);
            }
        }
        Err(Error::Damaged("a line of the layout has no end"))
    }

    /// Appends `count` times `letter`, or without one as many bases.
    fn wrap_letters(
        &mut self,
        letter: Option<u8>,
        mut count: u64,
        target: &mut impl Target,
    ) -> Result<()> {
        while count > 0 && self.goes_on(target) {
            let is_wanted = self.position >= self.wanted.start;
            let (border, unseen) = match is_wanted {
                true => (self.wanted.end, count.min(target.letters_to_skip())),
                false => (self.wanted.start, count),
            };
            let room = border - self.position;
            let mut taken = self.lines.fitting(unseen, room);
            if taken > 0 {
                self.bases.skip(if letter.is_none() { taken } else { 0 })?;
                let bytes = self.lines.skip(taken);
                self.advance(bytes)?;
                if is_wanted {
                    target.skip(taken, bytes)?;
                }
            } else {
                taken = (count.min(room).min(target.most_wanted())).min(CURSOR_BUFFER as u64);
                self.render_letters(letter, taken as usize)?;
                self.pass_on(target)?;
            }
            count -= taken;
        }
        Ok(())
    }

    fn render_letters(&mut self, letter: Option<u8>, count: usize) -> Result<()> {
        self.letters.clear();
        let letters = match (letter, self.spelling) {
            (None, spelling) if spelling == Spelling::default() => self.bases.take(count)?,
            (None, spelling) => {
                let bases = self.bases.take(count)?.iter();
                self.letters.extend(bases.map(|&base| spelling.spell(base)));
                &self.letters
            }
            (Some(letter), _) => {
                self.letters.resize(count, letter);
                &self.letters
            }
        };
        self.lines.wrap(letters, &mut self.rendered);
        Ok(())
    }

    fn break_line(&mut self, target: &mut impl Target) -> Result<()> {
        self.rendered.extend(self.lines.line_break.bytes());
        self.lines.column = 0;
        self.pass_on(target)
    }

    fn pass_on(&mut self, target: &mut impl Target) -> Result<()> {
        let wanted = self.advance(self.rendered.len() as u64)?;
        if !wanted.is_empty() {
            target.put(&self.rendered[wanted.start as usize..wanted.end as usize])?;
        }
        self.rendered.clear();
        Ok(())
    }

    fn copy_text(&mut self, count: u64, target: &mut impl Target) -> Result<()> {
        self.lines.column = 0;
        let wanted = self.advance(count)?;
        self.text.skip(wanted.start)?;
        let mut left = wanted.end - wanted.start;
        while let length @ 1.. = left.min(target.most_wanted()).min(CURSOR_BUFFER as u64) {
            target.put(self.text.take(length as usize)?)?;
            left -= length;
        }
        Ok(())
    }

    fn repeat(&mut self, pattern: &[u8], count: u64, target: &mut impl Target) -> Result<()> {
        self.lines.column = 0;
        let (wanted, mut pattern) = (self.advance(count)?, pattern.to_vec());
        let (period, mut left) = (pattern.len(), wanted.end - wanted.start);
        pattern.rotate_left((wanted.start % period as u64) as usize);
        let tiles = pattern.repeat(left.min(CURSOR_BUFFER as u64) as usize / period + 1);
        while left > 0 && target.most_wanted() > 0 {
            let length = left.min(tiles.len() as u64);
            target.put(&tiles[..length as usize])?;
            left -= length;
        }
        Ok(())
    }

    /// Moves past `count` bytes, and returns which of those are wanted.
    #[inline]
    fn advance(&mut self, count: u64) -> Result<Range<u64>> {
        if count > self.length - self.position {
            return Err(Error::Damaged(
                "the layout makes more than the frame's length",
            ));
        }
        let index = |position: u64| position.saturating_sub(self.position).min(count);
        let wanted = index(self.wanted.start)..index(self.wanted.end.max(self.wanted.start));
        self.position += count;
        Ok(wanted)
    }
}
