//! The text or the bases of a frame, from the scan to the matches.
//!
//! What is scanned is the part's own bytes, and stretches of the reference as sources: all of it
//! first, or before each chunk what a [`Follower`] picks. Matches and pointers count otherwise,
//! through all of the reference and then the part. With the chunks `C1` and `C2`:
//!
//! ```text
//! scanned:    R4 C1 R1 R2 C2
//! positions:  R1 R2 R3 R4 R5 C1 C2
//! ```
//!
//! Bases are scanned with both their [`Strands`].

use std::sync::Arc;

use super::follower::Follower;
use super::matches::Matches;
use crate::archive::plan::{PartBudget, PartCost};
use crate::context::Note;
use crate::encode::bases;
use crate::factor::{IncomingText, Search, TreeUse};
use crate::filter::{ForwardStrand, Strands};
use crate::sys::TryGrow;
use crate::text::{ArcText, Backing, Concatenation, Excerpt, Gathered, RangeMap, for_each_chunk};
use crate::{Context, Result, Text};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Bases,
    Text,
}

pub(super) struct Part<'a> {
    incoming: IncomingText,
    /// Only bases have them.
    strands: Option<Strands>,
    pub reference: ArcText<'a>,
    pub follower: Option<Follower>,
    /// The position of each scanned byte.
    positions: RangeMap,
    /// Where the part's own bytes lie among the scanned ones, and those of a text in the input.
    in_scan: RangeMap,
    in_input: RangeMap,
}

impl<'a> Part<'a> {
    pub fn new(role: Role, search: Search, reference: ArcText<'a>) -> Result<Self> {
        Ok(Self {
            incoming: IncomingText::new(search)?,
            strands: (role == Role::Bases).then(Strands::default),
            reference,
            follower: None,
            positions: RangeMap::default(),
            in_scan: RangeMap::default(),
            in_input: RangeMap::default(),
        })
    }

    pub fn role(&self) -> Role {
        match self.strands {
            Some(_) => Role::Bases,
            None => Role::Text,
        }
    }

    /// The number of its own bytes.
    pub fn len(&self) -> u64 {
        self.in_scan.len()
    }

    /// Takes the bytes of the reference from `offset` on.
    pub fn push_source(&mut self, offset: u64, bytes: &[u8], context: &Context) -> Result<()> {
        self.positions.push(offset, bytes.len() as u64)?;
        match &mut self.strands {
            Some(strands) => strands.push(bytes, |bytes| self.incoming.push(bytes, context)),
            None => self.incoming.push(bytes, context),
        }
    }

    /// Takes its next bytes. Those of a text lie at an `offset` in the frame's input.
    pub fn push(&mut self, offset: Option<u64>, bytes: &[u8], context: &Context) -> Result<()> {
        offset.map_or(Ok(()), |offset| {
            self.in_input.push(offset, bytes.len() as u64)
        })?;
        let Some(Follower { waiting, .. }) = &mut self.follower else {
            return self.scan_own(bytes, context);
        };
        waiting.make_room(bytes.len())?;
        waiting.extend_from_slice(bytes);
        Ok(())
    }

    /// Scans the bytes that wait for their sources, after those.
    pub fn end_chunk(&mut self, context: &Context) -> Result<()> {
        let Some(mut follower) = self.follower.take_if(|it| !it.waiting.is_empty()) else {
            return Ok(());
        };
        for range in follower.pick(self.strands.is_some()) {
            let (reference, start) = (self.reference.clone(), range.start);
            let text = &*reference;
            for_each_chunk(&Excerpt { text, range }, |offset, bytes| {
                self.push_source(start + offset, bytes, context)
            })?;
        }
        self.end_sources(context)?;
        self.scan_own(&follower.waiting, context)?;
        follower.waiting.clear();
        self.follower = Some(follower);
        Ok(())
    }

    /// Lets the bytes that follow find the sources so far on either strand.
    pub fn end_sources(&mut self, context: &Context) -> Result<()> {
        let end_block = |it: &mut Strands| it.end_block(|bytes| self.incoming.push(bytes, context));
        self.strands.as_mut().map_or(Ok(()), end_block)
    }

    fn scan_own(&mut self, bytes: &[u8], context: &Context) -> Result<()> {
        let position = self.reference.size() + self.len();
        self.in_scan
            .push(self.positions.len(), bytes.len() as u64)?;
        self.push_source(position, bytes, context)
    }

    /// Makes [`Self::cost`] as low as can be known yet, at some cost in time.
    pub fn catch_up(&mut self) -> Result<()> {
        self.incoming.catch_up()
    }

    /// The cost, were `more` new bytes to follow.
    pub fn cost(&self, mut more: u64) -> PartCost {
        let mut beside = self.follower.as_ref().map_or(0, Follower::memory)
            + self.positions.memory()
            + self.in_scan.memory()
            + self.in_input.memory();
        let (now, mut folding) = (self.incoming.costs(0), 0);
        if self.follower.is_some() {
            more += Follower::most_sources(more);
        }
        let afterwards = now.afterwards + beside;
        if let Some(strands) = &self.strands {
            if strands.len() == 0 {
                return PartCost::default();
            }
            // More bases may also complete a block, whose other strand then follows.
            more = (2 * more + strands.block_len()) * u64::from(more > 0);
            folding = now.afterwards + more + folding_memory(self.len());
            beside += strands.memory();
        }
        let (costs, search) = (self.incoming.costs(more), self.incoming.search());
        let least = match search.scans() {
            true => costs.reading.max(costs.phrases),
            false => costs.with_tree(),
        };
        let wanted = match search.tree {
            TreeUse::Never => least,
            TreeUse::WhereItPays | TreeUse::Always => costs.with_tree(),
        };
        PartCost {
            reading: now.reading + beside,
            least: least.max(folding).saturating_add(beside),
            wanted: wanted.max(folding).saturating_add(beside),
            afterwards,
            scanned: self.incoming.size().text_len,
            kernel: self.incoming.size().kernel_len,
            is_kernel_spooled: search.backing == Backing::TemporaryFile,
        }
    }

    /// Chooses the way to the matches. `input` is the frame's, where that can be read again.
    pub fn route(
        mut self,
        input: Option<&'a dyn Text>,
        budget: PartBudget,
        context: &Context,
    ) -> Result<Matches<'a>> {
        self.follower = None;
        let (role, length, search) = (self.role(), self.len(), *self.incoming.search());
        let content = self.reference.size()..self.reference.size() + length;
        let mut targets: Vec<_> = self.in_scan.ranges(0..length).collect();
        if let Some(strands) = &mut self.strands {
            targets = strands.finish(targets)?;
        }
        let original = input.map(|input| {
            let own = Box::new(Gathered::new(input, self.in_input));
            let all = Box::new(Concatenation(self.reference.clone(), own));
            Box::new(Gathered::new(all, self.positions.clone())) as _
        });
        let kernel_length = self.incoming.size().kernel_len;
        let prepared = (self.incoming).finish(original, &targets, budget.matches, context)?;
        (prepared.new_bytes).inspect(|&count| context.note(Note::NewBytes(count)));
        context.note(Note::Route {
            part: if role == Role::Text { "text" } else { "bases" },
            route: prepared.route.name(),
        });

        let scanned = match self.strands.clone() {
            Some(strands) => Arc::new(ForwardStrand {
                strands,
                both: prepared.text.clone(),
            }),
            None => prepared.text.clone(),
        };
        let own = Box::new(Gathered::new(scanned, self.in_scan));
        Ok(Matches {
            text: Arc::new(Concatenation(self.reference, own)),
            content,
            are_maximal: prepared.route.is_exact() && self.positions.len() == length,
            prepared,
            kernel_length,
            search,
            budget,
            targets,
            strands: self.strands,
            positions: self.positions,
        })
    }
}

/// What folding `length` bases takes beside the pointers. Few bases do not fill its buffers.
fn folding_memory(length: u64) -> u64 {
    const BYTES_A_BASE: u64 = 48;
    bases::FOLDING_MEMORY.min(BYTES_A_BASE * length)
}
