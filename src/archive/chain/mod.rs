//! Frames in a row, whose parts a later frame continues.
//!
//! The first of them are *built*: their parts have been added to one [`GrowingText`] for each role.
//! The others wait as code, and a read decodes only the blocks that it needs. That may lead into the
//! frames before, and on from there. Where it goes too deep or costs too much, the frames up to there
//! are built instead, in a loop. So no chain, however long, is followed on the stack.

mod reading;

use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use self::reading::View;
use super::container::{Before, Link, MAX_FRAME_LENGTH, Role};
use super::lazy_part::PendingPart;
use super::plan::continuing::{FOR_BLOCKS, FOR_TEXT_BESIDE_WAITING, FOR_WAITING_FRAME};
use super::plan::restoring::{self, Access, Limits, without_file};
use super::stored::StoredFrame;
use crate::encode::OnDemand;
use crate::restore::{GrowingText, Rebuilt};
use crate::sys::{TryGrow, lock};
use crate::text::{Spool, for_each_chunk};
use crate::{Context, Error, Result, Text};

/// A read goes through at most so many waiting frames.
const DEEPEST: u32 = 10;
/// Building a frame takes about as long as so many reads on demand, and one more for each pointer
/// and for so many new bytes.
const READS_A_FRAME: u64 = 256;
const BYTES_A_READ: u64 = 32;

/// What tells a frame from others, and what it continues.
#[derive(Clone)]
pub(super) struct Identity {
    /// In version 1, the checksum.
    pub seal: u64,
    /// The numbers of the frames that it continues.
    pub continued: Range<u64>,
}

pub(super) struct Chain<'a> {
    /// The number of the first frame.
    pub first: u64,
    state: RwLock<State<'a>>,
    /// Is held by the one thread that builds.
    building: Mutex<()>,
    /// What blocks that are decoded on demand may still take, and how many such reads still pay.
    block_memory: AtomicU64,
    reads: AtomicU64,
    /// What has been decoded only to be continued, for the limit on the output.
    work: Arc<AtomicU64>,
    limits: Limits,
    context: Context<'a>,
}

struct State<'a> {
    frames: Vec<Frame<'a>>,
    /// The number of frames that are built.
    built: usize,
    texts: [GrowingText; 3],
    waiting_memory: u64,
    /// Whether adding a frame has failed halfway.
    is_broken: bool,
}

struct Frame<'a> {
    identity: Identity,
    /// Where its parts end.
    ends: [u64; 3],
    waiting: Option<Arc<Waiting<'a>>>,
}

struct Waiting<'a> {
    frame: StoredFrame<Spool>,
    /// The parts of its reference, if it has one.
    reference: Option<Before<'a>>,
    continued: Range<u64>,
    blocks: [Mutex<Blocks>; 3],
}

#[derive(Default)]
enum Blocks {
    #[default]
    Unread,
    Reading(Box<OnDemand>),
    GivenUp,
}

/// What a frame takes for as long as it waits.
pub(super) fn waiting_memory(frame: &StoredFrame<Spool>) -> u64 {
    let indexes = frame
        .parts
        .iter()
        .map(|part| part.decoder.held_memory() + (1 << 10));
    frame.code_memory() + indexes.sum::<u64>()
}

impl<'a> Chain<'a> {
    /// An empty chain. `work` is shared by all those of an input.
    pub fn new(
        first: u64,
        work: Arc<AtomicU64>,
        limits: Limits,
        context: &Context<'a>,
    ) -> Result<Arc<Self>> {
        let state = State {
            frames: Vec::new(),
            built: 0,
            texts: [
                GrowingText::new()?,
                GrowingText::new()?,
                GrowingText::new()?,
            ],
            waiting_memory: 0,
            is_broken: false,
        };
        Ok(Arc::new(Self {
            first,
            state: RwLock::new(state),
            building: Mutex::new(()),
            block_memory: FOR_BLOCKS.of(limits).min(limits.most_work()).into(),
            reads: 0.into(),
            work,
            limits,
            context: *context,
        }))
    }

    fn state(&self) -> RwLockReadGuard<'_, State<'a>> {
        self.state.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn state_mut(&self) -> RwLockWriteGuard<'_, State<'a>> {
        self.state.write().unwrap_or_else(PoisonError::into_inner)
    }

    /// The number after that of the last frame.
    pub fn end(&self) -> u64 {
        self.first + self.state().frames.len() as u64
    }

    pub fn is_broken(&self) -> bool {
        self.state().is_broken
    }

    /// What the frames that are built take.
    pub fn text_memory(&self) -> u64 {
        let state = self.state();
        let texts = state.texts.iter().map(GrowingText::memory);
        texts.sum::<u64>() + size_of_val(&state.frames[..]) as u64
    }

    pub fn waiting_memory(&self) -> u64 {
        self.state().waiting_memory
    }

    pub fn has_waiting(&self) -> bool {
        let state = self.state();
        state.built < state.frames.len()
    }

    pub fn identity(&self, number: u64) -> Identity {
        self.state().frames[(number - self.first) as usize]
            .identity
            .clone()
    }

    /// `link`, and after it the frames with these `numbers`.
    pub fn linked(&self, link: Link, numbers: Range<u64>) -> Link {
        numbers.fold(link, |link, number| link.after(self.identity(number).seal))
    }

    fn start_of(&self, number: u64) -> [u64; 3] {
        let before = ((number - self.first) as usize).checked_sub(1);
        before.map_or([0; 3], |before| self.state().frames[before].ends)
    }

    /// The parts of the frames with these `numbers`.
    pub fn parts(self: &Arc<Self>, numbers: Range<u64>) -> Before<'a> {
        [0, 1, 2].map(|role| Arc::new(self.view(role, &numbers, DEEPEST)) as _)
    }

    fn view(self: &Arc<Self>, role: usize, numbers: &Range<u64>, depth: u32) -> View<'a> {
        View {
            chain: self.clone(),
            role,
            range: self.start_of(numbers.start)[role]..self.start_of(numbers.end)[role],
            depth,
        }
    }

    fn push(
        &self,
        identity: Identity,
        lengths: [u64; 3],
        waiting: Option<Waiting<'a>>,
    ) -> Result<()> {
        let start = self.start_of(self.end());
        let ends = [0, 1, 2].map(|role| start[role] + lengths[role]);
        let rule = "a frame continues too long a text";
        Error::expect_in(ends.iter().sum(), 0..=MAX_FRAME_LENGTH, rule)?;
        self.state_mut().frames.try_push(Frame {
            identity,
            ends,
            waiting: waiting.map(Arc::new),
        })
    }

    /// Adds a frame as its code. All that it continues must be in the chain.
    pub fn push_waiting(
        &self,
        frame: StoredFrame<Spool>,
        identity: Identity,
        reference: Option<Before<'a>>,
    ) -> Result<()> {
        let shapes = Role::CONTINUED.map(|role| {
            frame
                .part(role)
                .map(|it| it.decoder.shape)
                .unwrap_or_default()
        });
        let reads = shapes
            .iter()
            .map(|it| it.pointers + it.new_bytes() / BYTES_A_READ);
        (self.reads).fetch_add(READS_A_FRAME + reads.sum::<u64>(), Relaxed);
        let memory = waiting_memory(&frame);
        let waiting = Waiting {
            frame,
            reference,
            continued: identity.continued.clone(),
            blocks: Default::default(),
        };
        self.push(identity, shapes.map(|shape| shape.length), Some(waiting))?;
        self.state_mut().waiting_memory += memory;
        Ok(())
    }

    /// Adds a frame that has been decoded. None may be waiting. The text may then take `memory`.
    pub fn push_built(&self, parts: [Decoded; 3], identity: Identity, memory: u64) -> Result<()> {
        let continued = identity.continued.clone();
        self.push(identity, parts.map(|part| part.text().size()), None)?;
        self.add_parts(parts, &continued, memory)
    }

    fn add_parts(&self, parts: [Decoded; 3], continued: &Range<u64>, memory: u64) -> Result<()> {
        let origins = self.start_of(continued.start);
        // Otherwise other frames lie between what its positions count through and the part itself.
        let follows_directly = continued.end == self.first + self.state().built as u64;
        self.state_mut().is_broken = true;
        for (role, part) in parts.into_iter().enumerate() {
            let (text, all) = (part.text(), self.text_memory());
            let mut state = self.state_mut();
            let growing = &mut state.texts[role];
            let memory = memory.saturating_sub(all - growing.memory());
            if let Decoded::InChain(part) = part
                && follows_directly
                && growing.append_pieces(part, origins[role], memory, self.limits.bound())?
            {
                continue;
            }
            self.allow(text.size())?;
            growing.expect(text.size(), memory)?;
            // Reading the part may read this chain.
            drop(state);
            for_each_chunk(text, |_, bytes| {
                self.state_mut().texts[role].append_literals(bytes)
            })?;
        }
        let mut state = self.state_mut();
        (state.built, state.is_broken) = (state.built + 1, false);
        Ok(())
    }

    fn allow(&self, bytes: u64) -> Result<()> {
        (self.limits.allow_work(bytes)).map_err(|limit| Error::OutputLimit { limit })
    }

    /// Fails if decoding so many more `bytes` only to continue them passes the limit on the output.
    pub fn count_work(&self, bytes: u64) -> Result<()> {
        self.allow(self.work.fetch_add(bytes, Relaxed).saturating_add(bytes))
    }

    /// Builds all the frames that wait, each of which fits its share of the bound.
    pub fn build_all(self: &Arc<Self>) -> Result<()> {
        self.build_before(self.end())
    }

    fn build_before(self: &Arc<Self>, end: u64) -> Result<()> {
        let limits = FOR_WAITING_FRAME.limits(self.limits);
        self.build(end, limits, |_| FOR_TEXT_BESIDE_WAITING.of(self.limits))
    }

    /// Builds the frames before the number `end`, each within `limits`. `for_text` says what the
    /// text may take beside a decoded frame of so many bytes.
    pub fn build(
        self: &Arc<Self>,
        end: u64,
        limits: Limits,
        for_text: impl Fn(u64) -> u64,
    ) -> Result<()> {
        let _turn = lock(&self.building);
        loop {
            let (index, waiting) = {
                let state = self.state();
                if state.is_broken {
                    return Err(io::Error::other("an earlier frame could not be restored").into());
                } else if self.first + state.built as u64 >= end {
                    return Ok(());
                }
                (state.built, state.frames[state.built].waiting.clone())
            };
            let waiting = waiting.expect("a frame waits until it is built");
            let (parts, memory) = self.decode(&waiting, limits)?;
            let parts = parts
                .each_ref()
                .map(|part| Decoded::of(part.as_ref(), waiting.reference.is_some()));
            let memory = for_text(memory + waiting.frame.code_memory());
            self.add_parts(parts, &waiting.continued, memory)?;
            let mut state = self.state_mut();
            state.frames[index].waiting = None;
            state.waiting_memory -= waiting_memory(&waiting.frame);
        }
    }

    /// Also returns what the parts take.
    fn decode(
        self: &Arc<Self>,
        waiting: &Waiting<'a>,
        limits: Limits,
    ) -> Result<([Option<Rebuilt<'a>>; 3], u64)> {
        let frame = &waiting.frame;
        let budgets = restoring::budgets(frame, &Access::Whole, limits)?;
        let before =
            (waiting.reference.clone()).unwrap_or_else(|| self.parts(waiting.continued.clone()));
        let (mut parts, mut memory) = ([None, None, None], 0);
        for (stored, budget) in frame.parts.iter().zip(budgets.parts) {
            let Some(role) = stored.role.continued() else {
                continue;
            };
            self.count_work(without_file(stored.decoder.shape))?;
            let part = PendingPart {
                stored: stored.clone(),
                before: before[role].clone(),
                wanted: u64::MAX,
                budget,
                context: self.context,
            };
            parts[role] = Some(part.decode(None)?);
            memory += budget.storage.map_or(0, |storage| storage.memory());
        }
        Ok((parts, memory))
    }

    /// Moves literals to temporary files until the text takes at most `memory`, or none are left.
    pub fn spill_to(&self, memory: u64) -> Result<()> {
        self.shrink_to(memory, GrowingText::spill)
    }

    /// Like [`Self::spill_to`], but then goes on with whole texts.
    pub fn write_out_to(&self, memory: u64) -> Result<()> {
        self.spill_to(memory)?;
        self.shrink_to(memory, |text| {
            self.allow(text.size()).and_then(|()| text.write_out())
        })
    }

    fn shrink_to(
        &self,
        memory: u64,
        shrink: impl Fn(&mut GrowingText) -> Result<()>,
    ) -> Result<()> {
        let mut roles = [0, 1, 2];
        roles.sort_by_key(|&role| std::cmp::Reverse(self.state().texts[role].memory()));
        for role in roles {
            if self.text_memory() > memory {
                shrink(&mut self.state_mut().texts[role])?;
            }
        }
        Ok(())
    }
}

/// A part on its way into a chain.
#[derive(Clone, Copy)]
pub(super) enum Decoded<'p> {
    /// It copies only from the chain and itself.
    InChain(&'p Rebuilt<'p>),
    Other(&'p dyn Text),
}

impl<'p> Decoded<'p> {
    pub fn of(part: Option<&'p Rebuilt<'p>>, has_reference: bool) -> Self {
        match part {
            Some(part) if has_reference => Self::Other(part),
            Some(part) => Self::InChain(part),
            None => Self::Other(&[]),
        }
    }

    fn text(self) -> &'p dyn Text {
        match self {
            Self::InChain(part) => part,
            Self::Other(text) => text,
        }
    }
}
