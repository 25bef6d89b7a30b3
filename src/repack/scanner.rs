//! Finding and inflating the streams of one depth, and cutting them into groups.
//!
//! A stream that fails is searched again for other headers. That could take quadratic time, so all
//! inflating is paid for from an allowance, which grows only with the input.

use std::borrow::Cow;
use std::hash::Hasher;

use twox_hash::XxHash3_64;

use super::deflate::{Block, Event, Inflater, Output, Token, WINDOW};
use super::group::{Group, LONGEST_SEAM, Span};
use super::headers::{self, Search};
use super::limits::Progress;
use super::reference::KnownStreams;

/// A group ends where more than this lies between two streams.
const LONGEST_GAP: usize = 1 << 16;
/// A gzip member's checksum and length.
const GZIP_TRAILER: usize = 8;
/// What a step costs of the allowance, apart from its bytes. It may build a block's tables.
const STEP_COST: u64 = 256;

/// What the scanners of all depths share.
pub(super) struct Terms<'a> {
    /// The memory of a group at which it ends, at the next chance.
    pub group_memory: usize,
    /// How many bytes may still be inflated.
    pub allowance: u64,
    pub known: Option<&'a KnownStreams>,
}

#[derive(Default)]
pub(super) struct Scanner {
    /// Its packed bytes go on with those that have not been looked at.
    group: Group,
    /// The memory of the group's blocks.
    block_memory: usize,
    /// The next bit to look at.
    position: usize,
    stream: Option<Stream>,
    /// Where the last span ends, if it ends a gzip member.
    member_end: Option<usize>,
    /// The groups that are complete, in order. Together they hold all the input.
    pub done: Vec<Group>,
}

/// The stream that is being inflated.
struct Stream {
    inflater: Inflater,
    progress: Progress,
    is_gzip: bool,
    /// Its part in this group.
    span: Span,
    /// The memory of the span's blocks.
    block_memory: usize,
    /// Where the search goes on if it fails.
    fallback: usize,
    /// Of its packed bytes, as long as a stream of the reference starts with the same.
    hash: Option<XxHash3_64>,
}

impl Scanner {
    /// Whether all input so far is in the groups that are done.
    pub fn is_idle(&self) -> bool {
        self.stream.is_none() && self.group.packed.is_empty()
    }

    /// Goes past `bytes` if it holds no stream and none begins in them. Then all input so far is the
    /// caller's to pass on, and only the start of a header is kept, to be read again.
    pub fn skip(&mut self, bytes: &[u8]) -> bool {
        let group = &mut self.group;
        if self.stream.is_some() || !group.spans.is_empty() || group.written < group.packed.len() {
            return false;
        }
        let joined = match &group.packed[self.position / 8..] {
            [] => Cow::Borrowed(bytes),
            unread => Cow::Owned([unread, bytes].concat()),
        };
        let Search::NoneBefore(offset) = headers::find(&joined, false) else {
            return false;
        };
        group.packed = joined[offset..].to_vec();
        (group.written, self.position, self.member_end) = (group.packed.len(), 0, None);
        true
    }

    /// The most that the bytes which it holds can turn into.
    pub fn held(&self) -> usize {
        self.group.packed.len() + self.group.text.len()
    }

    /// Takes more input, for [`Self::scan`].
    pub fn push(&mut self, bytes: &[u8]) {
        self.group.packed.extend_from_slice(bytes);
    }

    /// Takes bytes that are not to be searched. The input before them has been scanned as all.
    pub fn pass(&mut self, bytes: &[u8]) {
        self.push(bytes);
        self.search_from(self.group.packed.len());
        self.end_group_at_long_gap();
    }

    /// Goes on until a group is done, and returns whether there may be more to do. If `is_all`, a
    /// stream that has not ended is cut short.
    pub fn scan(&mut self, is_all: bool, terms: &mut Terms) -> bool {
        while self.done.is_empty() {
            let goes_on = match self.stream.take() {
                Some(stream) => self.inflate(stream, is_all, terms),
                None => self.search(is_all, terms),
            };
            if !goes_on {
                return false;
            }
        }
        true
    }

    /// Ends the group with the last byte of the input. A stream goes on in the next one.
    pub fn flush(&mut self) {
        let is_interrupted = self.stream.is_some();
        match self.stream.take() {
            Some(stream) => self.cut_stream(stream),
            None => self.end_group(self.position / 8),
        }
        // What is left is the start of a token or a header. It goes out now, and is read again.
        let last = self.done.last_mut().expect("a group has just ended");
        last.packed.extend(&self.group.packed[self.group.written..]);
        last.is_interrupted = is_interrupted;
        self.group.written = self.group.packed.len();
        self.member_end = None;
    }

    fn search_from(&mut self, offset: usize) {
        self.position = 8 * offset.max(self.group.written);
    }

    /// Returns whether it has begun a stream.
    fn search(&mut self, is_all: bool, terms: &mut Terms) -> bool {
        let from = self.position / 8;
        let (start, length, is_gzip) = match headers::find(&self.group.packed[from..], is_all) {
            Search::NoneBefore(offset) => {
                self.position += 8 * offset;
                self.end_group_at_long_gap();
                return false;
            }
            Search::Found {
                start,
                stream,
                is_gzip,
            } => (from + start, stream - start, is_gzip),
        };
        self.position = 8 * start;
        let follows_member = self.member_end.map(|end| end + GZIP_TRAILER) == Some(start);
        let seam = match GZIP_TRAILER + length {
            seam @ ..=LONGEST_SEAM if is_gzip && follows_member => seam,
            _ => 0,
        };
        if let Some(last) = self.group.spans.last()
            && (self.memory() >= terms.group_memory || start - last.packed.end > LONGEST_GAP)
        {
            self.end_group(last.packed.end);
        }
        let fallback = self.position / 8 + 1;
        self.position += 8 * length;
        if let Some(last) = self.group.spans.last() {
            let gap = &self.group.packed[last.packed.end..self.position / 8 - seam];
            self.group.text.extend_from_slice(gap);
        }
        self.stream = Some(Stream {
            inflater: Inflater::default(),
            progress: Progress::default(),
            is_gzip,
            span: self.new_span(seam),
            block_memory: 0,
            fallback,
            hash: terms.known.map(|_| XxHash3_64::new()),
        });
        true
    }

    fn new_span(&self, seam: usize) -> Span {
        let (packed, text) = (self.position / 8, self.group.text.len());
        Span {
            packed: packed..packed,
            lead_bits: (self.position % 8) as u32,
            is_padded: false,
            seam,
            text: text..text,
            blocks: Vec::new(),
        }
    }

    /// Takes a step, and returns whether another could follow without more input.
    fn inflate(&mut self, mut stream: Stream, is_all: bool, terms: &mut Terms) -> bool {
        if terms.allowance == 0 {
            self.give_up(&stream);
            return true;
        }
        let (event, is_look_due) = self.step(&mut stream, terms);
        let is_finished = event == Event::Finished;
        if event == Event::Invalid
            || (event == Event::Starved && is_all)
            || (is_look_due && stream.progress.expands_too_much())
        {
            self.give_up(&stream);
            return true;
        }
        if (is_look_due || is_finished)
            && let (Some(known), Some(hash)) = (terms.known, &stream.hash)
        {
            if known.contains(hash.finish()) {
                self.leave_packed(stream, is_finished);
                return true;
            }
            stream.hash = None;
        }
        // A cut within a block makes its header dear, and one in a short stream is not needed.
        let span = &stream.span;
        let span_memory = span.packed.len() + span.text.len() + stream.block_memory;
        let limit = match stream.inflater.is_between_blocks() {
            true => terms.group_memory,
            false => terms.group_memory * 3 / 2,
        };
        if is_finished {
            self.finish_stream(stream);
        } else if self.memory() + stream.block_memory >= limit
            && span_memory >= terms.group_memory / 2
        {
            self.cut_stream(stream);
        } else {
            self.stream = Some(stream);
        }
        event != Event::Starved
    }

    /// Returns also whether a look at the stream is due.
    fn step(&mut self, stream: &mut Stream, terms: &mut Terms) -> (Event, bool) {
        let (group, span, before) = (&mut self.group, &mut stream.span, self.position);
        let tokens_of = |span: &Span| span.blocks.last().map_or(0, |block| block.tokens.len());
        let (block_count, token_count) = (span.blocks.len(), tokens_of(span));
        let history = if group.spans.is_empty() {
            group.history
        } else {
            0
        };
        let output = Output {
            text: &mut group.text,
            floor: span.text.start - history,
            blocks: &mut span.blocks,
        };
        let until = span.text.end + stream.progress.stride();
        let event = (stream.inflater).step(&group.packed, &mut self.position, until, output);

        let (bits, text) = (self.position - before, group.text.len() - span.text.end);
        stream.block_memory += match span.blocks.len() > block_count {
            true => Block::MEMORY + tokens_of(span) * size_of::<Token>(),
            false => (tokens_of(span) - token_count) * size_of::<Token>(),
        };
        let cost = STEP_COST + text.max(bits / 8) as u64;
        terms.allowance = terms.allowance.saturating_sub(cost);
        (span.packed.end, span.text.end) = (self.position / 8, group.text.len());
        if let Some(hash) = &mut stream.hash {
            hash.write(&group.packed[before / 8..span.packed.end]);
        }
        (event, stream.progress.advance(bits, text))
    }

    fn memory(&self) -> usize {
        self.position / 8 + self.group.text.len() + self.block_memory
    }

    /// Takes back the text of a span, and of the gap or the history before it.
    fn drop_text(&mut self) {
        let end = self.group.spans.last().map(|span| span.text.end);
        self.group.text.truncate(end.unwrap_or(0));
        self.group.history *= usize::from(end.is_some());
        self.member_end = None;
    }

    fn give_up(&mut self, stream: &Stream) {
        self.drop_text();
        self.search_from(stream.fallback);
    }

    /// Leaves a stream as it is up to here, since the reference has the same bytes.
    fn leave_packed(&mut self, stream: Stream, is_finished: bool) {
        let history = self.history_of(&stream);
        self.drop_text();
        match is_finished {
            true => self.search_from(self.position.div_ceil(8)),
            false => self.go_on_in_next_group(stream, history),
        }
    }

    fn finish_stream(&mut self, mut stream: Stream) {
        let span = &mut stream.span;
        let used_bits = self.position % 8;
        span.is_padded = used_bits > 0 && self.group.packed[span.packed.end] >> used_bits == 0;
        span.packed.end += usize::from(span.is_padded);
        let (end, text) = (
            self.position.div_ceil(8),
            &self.group.text[span.text.clone()],
        );
        let is_whole = stream.progress.text() == text.len() as u64;
        let has_header = || matches!(headers::find(text, true), Search::Found { .. });
        if is_whole && span.seam == 0 && text.len() <= span.packed.len() && !has_header() {
            self.drop_text();
        } else {
            self.member_end = stream
                .is_gzip
                .then_some(end)
                .filter(|&end| end == span.packed.end);
            self.block_memory += stream.block_memory;
            self.group.spans.push(stream.span);
        }
        self.search_from(end);
    }

    /// The last window of a stream's text.
    fn history_of(&self, stream: &Stream) -> Vec<u8> {
        let length = stream.progress.text().min(WINDOW as u64) as usize;
        self.group.text[self.group.text.len() - length..].to_vec()
    }

    fn cut_stream(&mut self, mut stream: Stream) {
        let history = self.history_of(&stream);
        let span = std::mem::replace(&mut stream.span, self.new_span(0));
        match span.blocks.is_empty() {
            true => self.drop_text(),
            false => self.group.spans.push(span),
        }
        self.go_on_in_next_group(stream, history);
    }

    fn go_on_in_next_group(&mut self, stream: Stream, history: Vec<u8>) {
        self.end_group(self.position / 8);
        (self.group.history, self.group.text) = (history.len(), history);
        self.stream = Some(Stream {
            span: self.new_span(0),
            block_memory: 0,
            fallback: 0,
            ..stream
        });
    }

    fn end_group_at_long_gap(&mut self) {
        let (end, last) = (self.position / 8, self.group.spans.last());
        if end > 0 && last.is_none_or(|span| end - span.packed.end > LONGEST_GAP) {
            self.end_group(end);
        }
    }

    /// The next group starts with the packed bytes from `end` on.
    fn end_group(&mut self, end: usize) {
        let next = Group {
            packed: self.group.packed.split_off(end),
            written: self.group.written.saturating_sub(end),
            ..Group::default()
        };
        let mut group = std::mem::replace(&mut self.group, next);
        group.written = group.written.min(end);
        group.packed.shrink_to_fit();
        group.text.shrink_to_fit();
        self.done.push(group);
        self.position -= 8 * end;
        self.member_end = self.member_end.and_then(|at| at.checked_sub(end));
        self.block_memory = 0;
    }
}
