//! Turning packed input into its opened text and a table of streams.
//!
//! Each depth has a scanner, which hands what it opens to the next. Groups wait in a batch, get
//! their corrections on all cores, and go on in order. The sizes of groups and batches depend on
//! the memory bound alone, so the result does not depend on the number of threads.

use super::corrections::{corrections, pack};
use super::deflate::WINDOW;
use super::group::Group;
use super::headers::{self, Search};
use super::limits::{DEPTH, EXPANSION, HEAD_START, STRIDE};
use super::packer::Guesser;
use super::reference::KnownStreams;
use super::scanner::{Scanner, Terms};
use super::table::{Sizes, Table};
use crate::encode::jobs;
use crate::{Context, Error, Result};

/// A scanner takes so many bytes at a time.
const SLICE: usize = 1 << 16;
/// A group with fewer packed bytes does not repay its entry.
const FEWEST_PACKED_BYTES: usize = 128;

/// What an opener may use of a memory bound.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Budget {
    group: usize,
    batch: usize,
    /// The most opened text that one push and the end of a frame can give together.
    pub reserve: u64,
}

impl Budget {
    /// `spare` is what the bound leaves beyond the least that will do.
    pub fn new(spare: u64) -> Self {
        let batch = (spare / 256).clamp(1 << 17, 1 << 26) as usize;
        Self {
            group: (batch / 4).clamp(1 << 17, 1 << 21),
            batch,
            reserve: (8 * batch as u64).max(3 << 19),
        }
    }

    /// The most bytes of one push. However far they expand, that is a third of the reserve.
    pub fn longest_push(self) -> usize {
        (self.reserve / 3 / 1032) as usize
    }

    /// A group goes on past its limit by half, and then by a step of the densest tokens.
    fn largest_group(self) -> usize {
        self.group * 3 / 2 + (1 << 19)
    }

    /// How many groups are worked on at once.
    fn most_threads(self) -> usize {
        (self.batch / self.group / 2)
            .max(2)
            .min(self.batch / self.group)
    }

    /// The most that an opener allocates, apart from its table.
    pub fn memory(self) -> u64 {
        // A growing vector may be twice its length.
        let depth = self.batch + 2 * self.largest_group();
        let thread = Guesser::MEMORY + 2 * self.largest_group();
        (DEPTH * depth + self.most_threads() * thread) as u64
    }
}

/// What bytes are to the depth that gets them.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// The input, or the text of a stream: it is searched.
    Opened,
    /// What the depth before has searched and left as it was. No stream goes on in it.
    Packed,
    /// What a cut has put into the text of a stream. A stream inside that goes on after it.
    Aside,
}

#[derive(Default)]
struct Depth {
    scanner: Scanner,
    batch: Vec<Group>,
    batch_memory: usize,
    /// The packed bytes since the last group that was opened in this frame.
    gap: u64,
    /// Whether the last thing passed on was the text of a group.
    follows_group: bool,
}

impl Depth {
    fn is_idle(&self) -> bool {
        self.scanner.is_idle() && self.batch.is_empty()
    }
}

/// Where the opened text goes.
pub(crate) type Sink<'a> = &'a mut dyn FnMut(&[u8]) -> Result<()>;

pub(crate) struct Opener {
    depths: [Depth; DEPTH],
    budget: Budget,
    allowance: u64,
    table: Table,
}

/// One call of an [`Opener`].
struct Call<'a, 'b> {
    budget: Budget,
    terms: Terms<'a>,
    table: &'a mut Table,
    context: &'a Context<'a>,
    out: Sink<'b>,
}

impl Opener {
    pub fn new(budget: Budget) -> Self {
        Self {
            depths: Default::default(),
            budget,
            allowance: 2 * HEAD_START,
            table: Table::default(),
        }
    }

    pub fn budget(&self) -> Budget {
        self.budget
    }

    /// Takes `bytes` if they stay as they are and nothing waits to go before them. Then they are the
    /// caller's to pass on, and need no reserve.
    pub fn skip(&mut self, bytes: &[u8]) -> bool {
        let [first, deeper @ ..] = &mut self.depths;
        let can = first.batch.is_empty()
            && deeper.iter().all(Depth::is_idle)
            && first.scanner.skip(bytes);
        if can {
            for depth in &mut self.depths {
                (depth.gap, depth.follows_group) = (depth.gap + bytes.len() as u64, false);
            }
        }
        can
    }

    /// Whether all of the frame's input so far has been passed on as it was.
    pub fn has_changed_nothing(&self) -> bool {
        self.table.bytes.is_empty() && self.depths.iter().all(Depth::is_idle)
    }

    /// The size of the frame's table so far.
    pub fn table_size(&self) -> u64 {
        self.table.bytes.capacity() as u64
    }

    /// Takes more input. The result depends on how that is cut into pushes, so the caller must
    /// always cut it alike. `known` are the reference's streams, which stay packed.
    pub fn push(
        &mut self,
        bytes: &[u8],
        known: Option<&KnownStreams>,
        context: &Context,
        out: Sink,
    ) -> Result<()> {
        let held = |depth: &Depth| (depth.batch_memory + depth.scanner.held()) as u64;
        // The last step of each depth may overdraw the allowance, and a history is text too.
        let spoken_for = self.depths.iter().map(held).sum::<u64>()
            + (bytes.len() + DEPTH * (STRIDE as usize + WINDOW)) as u64;
        let earned = self.allowance + EXPANSION * bytes.len() as u64;
        self.allowance = earned.min(self.budget.reserve.saturating_sub(spoken_for));
        self.call(known, context, out, |call, depths| {
            call.take(depths, Kind::Opened, bytes)
        })
    }

    /// Passes on all the text of the input so far, and returns the frame's table. Unless the input
    /// `has_ended`, streams go on in the next frame.
    pub fn end_frame(
        &mut self,
        has_ended: bool,
        known: Option<&KnownStreams>,
        context: &Context,
        out: Sink,
    ) -> Result<Table> {
        self.call(known, context, out, |call, depths| {
            (0..DEPTH).try_for_each(|depth| {
                if has_ended {
                    call.scan(&mut depths[depth..], true)?;
                }
                call.flush(&mut depths[depth..])
            })
        })?;
        for depth in &mut self.depths {
            (depth.gap, depth.follows_group) = (0, false);
        }
        Ok(std::mem::take(&mut self.table))
    }

    fn call(
        &mut self,
        known: Option<&KnownStreams>,
        context: &Context,
        out: Sink,
        work: impl FnOnce(&mut Call, &mut [Depth]) -> Result<()>,
    ) -> Result<()> {
        let mut call = Call {
            budget: self.budget,
            terms: Terms {
                group_memory: self.budget.group,
                allowance: self.allowance,
                known,
            },
            table: &mut self.table,
            context,
            out,
        };
        let outcome = work(&mut call, &mut self.depths);
        self.allowance = call.terms.allowance;
        outcome
    }
}

/// Each method works on the first of the `depths`, and passes its text on to the others.
impl Call<'_, '_> {
    fn take(&mut self, depths: &mut [Depth], kind: Kind, bytes: &[u8]) -> Result<()> {
        if bytes.is_empty() {
            return Ok(());
        }
        let Some(depth) = depths.first() else {
            return (self.out)(bytes);
        };
        let has_no_header = || headers::find(bytes, false) == Search::NoneBefore(bytes.len());
        if depth.is_idle() && (kind != Kind::Opened || has_no_header()) {
            let kind = if kind == Kind::Aside {
                kind
            } else {
                Kind::Packed
            };
            return self.pass_on(depths, kind, bytes);
        }
        match kind {
            Kind::Opened => bytes.chunks(SLICE).try_for_each(|slice| {
                depths[0].scanner.push(slice);
                self.scan(depths, false)
            }),
            Kind::Packed => bytes.chunks(SLICE).try_for_each(|slice| {
                self.scan(depths, true)?;
                depths[0].scanner.pass(slice);
                self.collect(depths)
            }),
            Kind::Aside => {
                self.flush(depths)?;
                self.pass_on(depths, kind, bytes)
            }
        }
    }

    /// Passes on bytes that stay as they are at this depth.
    fn pass_on(&mut self, depths: &mut [Depth], kind: Kind, bytes: &[u8]) -> Result<()> {
        depths[0].gap += bytes.len() as u64;
        depths[0].follows_group &= bytes.is_empty();
        self.take(&mut depths[1..], kind, bytes)
    }

    fn scan(&mut self, depths: &mut [Depth], is_all: bool) -> Result<()> {
        loop {
            let goes_on = depths[0].scanner.scan(is_all, &mut self.terms);
            self.collect(depths)?;
            if !goes_on {
                return Ok(());
            }
        }
    }

    fn flush(&mut self, depths: &mut [Depth]) -> Result<()> {
        depths[0].scanner.flush();
        self.collect(depths)?;
        self.open_batch(depths)
    }

    fn collect(&mut self, depths: &mut [Depth]) -> Result<()> {
        for group in std::mem::take(&mut depths[0].scanner.done) {
            let depth = &mut depths[0];
            let needs_no_work = depth.batch.is_empty() && group.spans.is_empty();
            depth.batch_memory += size_of::<Group>() + group.memory();
            depth.batch.push(group);
            if needs_no_work || depth.batch_memory >= self.budget.batch {
                self.open_batch(depths)?;
            }
        }
        Ok(())
    }

    fn open_batch(&mut self, depths: &mut [Depth]) -> Result<()> {
        let batch = std::mem::take(&mut depths[0].batch);
        depths[0].batch_memory = 0;
        let threads = match batch.len() {
            ..=1 => 1,
            _ => self.context.threads().min(self.budget.most_threads()),
        };
        let codes = jobs::map(threads, &batch, checked_corrections)?;
        (batch.into_iter().zip(codes)).try_for_each(|(group, code)| self.emit(depths, &group, code))
    }

    fn emit(&mut self, depths: &mut [Depth], group: &Group, code: Option<Vec<u8>>) -> Result<()> {
        let opened = group.opened();
        let (before, after) = (
            &group.packed[group.written..opened.start],
            &group.packed[opened.end..],
        );
        let after_kind = match group.is_interrupted {
            true => Kind::Aside,
            false => Kind::Packed,
        };
        // A group of no span is only a part of a token, if it is interrupted.
        let before_kind = if group.spans.is_empty() {
            after_kind
        } else {
            Kind::Packed
        };
        self.pass_on(depths, before_kind, before)?;
        let shares_history = depths[0].follows_group && group.history > 0;
        let own_history = &group.text[..if shares_history { 0 } else { group.history }];
        match code.filter(|code| pays(group, code.len(), own_history.len())) {
            None => self.pass_on(depths, Kind::Packed, &group.packed[opened])?,
            Some(code) => {
                let sizes = Sizes {
                    depth: DEPTH - depths.len(),
                    gap: std::mem::take(&mut depths[0].gap),
                    packed: opened.len(),
                    text: group.text.len() - group.history,
                    history: group.history,
                    shares_history,
                };
                self.table.push(&sizes, &code)?;
                depths[0].follows_group = true;
                let deeper = &mut depths[1..];
                self.take(deeper, Kind::Aside, own_history)?;
                for (index, span) in group.spans.iter().enumerate() {
                    self.take(deeper, Kind::Packed, group.gap_before(index))?;
                    self.take(deeper, Kind::Opened, &group.text[span.text.clone()])?;
                }
            }
        }
        self.pass_on(depths, after_kind, after)
    }
}

/// The corrections of a group, if they give its packed bytes back.
fn checked_corrections(group: &Group) -> Result<Option<Vec<u8>>> {
    let packed = &group.packed[group.opened()];
    if packed.len() < FEWEST_PACKED_BYTES {
        return Ok(None);
    }
    let code = corrections(group)?;
    if !pays(group, code.len(), 0) {
        return Ok(None);
    }
    match pack(&code, &group.text, group.history, packed.len()) {
        Err(error @ Error::OutOfMemory { .. }) => Err(error),
        again => Ok(again.is_ok_and(|again| again == packed).then_some(code)),
    }
}

/// Whether opening is likely to gain more than the corrections and the history cost. The less
/// deflate has made of a text, the less is to be expected of the other codecs.
fn pays(group: &Group, code: usize, history: usize) -> bool {
    let (packed, text) = (group.opened().len(), group.text.len() - group.history);
    code + history / 8 <= packed / 2 && code <= 32 + packed / 64 + text.saturating_sub(packed) / 4
}
