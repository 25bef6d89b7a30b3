//! The memory plan for restoring a frame.

use std::ops::Range;

use super::bound::{BUFFERS, expect_room};
use crate::Result;
use crate::archive::container::Role;
use crate::archive::options::DecompressOptions;
use crate::archive::reference::Reference;
use crate::archive::stored::StoredFrame;
use crate::encode::{BlockRoom, Decoder, FrameSpec, OnDemand};
use crate::filter::{JOINER_MEMORY, REFERENCE_LAYOUT_MEMORY};
use crate::folded::Shape;
use crate::restore::{FlatText, Storage};
use crate::text::{ReadAhead, Spool};

/// A limit on the output also limits what is rebuilt to get at a stretch, but never below this.
const LEAST_WORK_LIMIT: u64 = 32 << 20;

/// A stretch of less than one part in so many of its frame is decoded on demand.
const SHORT_STRETCH: u64 = 4;

/// Reads at any place are slower in a part's blocks than in the rebuilt part. So they keep all the
/// blocks only if those take at most one part in so many of its memory.
const SHARE_FOR_ALL_BLOCKS: u64 = 2;

/// What a caller allows.
#[derive(Clone, Copy, Default)]
pub(crate) struct Limits {
    pub memory: Option<u64>,
    pub output: Option<u64>,
}

/// What of a frame's content will be read.
#[derive(Clone, PartialEq, Eq)]
pub(crate) enum Access {
    Whole,
    Stretch(Range<u64>),
    /// Any stretches, in any order.
    Anywhere,
}

pub(crate) struct Budgets {
    /// Whether the frame's code has to make room, and go to temporary files.
    pub spills_code: bool,
    /// In the order of the frame's parts.
    pub parts: Vec<PartBudget>,
}

#[derive(Clone, Copy)]
pub(crate) struct PartBudget {
    /// How the part is held if it is decoded from its start, or else the limit that forbids that.
    pub storage: Result<Storage, u64>,
    /// If it is first read on demand.
    pub on_demand: Option<BlockRoom>,
    /// For decoding blocks ahead.
    pub spare: u64,
}

impl Access {
    /// In a frame of this `length`.
    fn wants_on_demand(&self, length: u64, limits: Limits) -> bool {
        match self {
            Self::Whole => false,
            Self::Stretch(range) => {
                range.end - range.start < length / SHORT_STRETCH || limits.output.is_some()
            }
            Self::Anywhere => true,
        }
    }
}

impl PartBudget {
    /// What is spare beside blocks that reads on demand have kept, or none if those have to go.
    pub fn spare_beside_kept(self, blocks: u64) -> Option<u64> {
        (blocks <= self.spare / 2).then(|| self.spare - blocks)
    }
}

impl From<&DecompressOptions> for Limits {
    fn from(options: &DecompressOptions) -> Self {
        Self {
            memory: options.memory,
            output: options.max_output,
        }
    }
}

impl Limits {
    pub fn bound(self) -> u64 {
        self.memory.unwrap_or(u64::MAX)
    }

    /// What is left beside so many `bytes`.
    pub fn beside(self, bytes: u64) -> Self {
        let memory = self.memory.map(|bound| bound.saturating_sub(bytes));
        Self { memory, ..self }
    }

    /// What the code of a frame may take while it is read.
    pub fn for_code(self) -> u64 {
        self.bound().saturating_sub(BUFFERS)
    }

    /// Fails with the limit on the output if that does not allow for rebuilding so many `bytes`.
    pub fn allow_work(self, bytes: u64) -> Result<(), u64> {
        match self.output {
            Some(limit) if bytes > self.most_work() => Err(limit),
            _ => Ok(()),
        }
    }

    pub fn most_work(self) -> u64 {
        self.output.unwrap_or(u64::MAX).max(LEAST_WORK_LIMIT)
    }

    /// What is left for the text of a version 1 frame, beside `decoder` bytes.
    pub fn for_unsealed_text(self, decoder: u64) -> Result<u64> {
        expect_room(BUFFERS + decoder + FlatText::MIN_MEMORY, self.bound())?;
        Ok(self.bound() - BUFFERS - decoder)
    }
}

pub(crate) fn budgets<C>(
    frame: &StoredFrame<C>,
    access: &Access,
    limits: Limits,
) -> Result<Budgets> {
    let (bound, shapes): (_, Vec<_>) =
        (limits.bound(), decoders(frame).map(|it| it.shape).collect());
    let spills_code = to_restore(frame) > bound && code_memory(frame) > 0;
    let beside = beside_parts(frame) + if spills_code { 0 } else { code_memory(frame) };
    expect_room(beside + sum(&shapes, least), bound)?;
    let room = bound - beside;

    // On demand, the decoders run beside each other and beside the joiner.
    let for_reading: u64 = decoders(frame)
        .map(|it| it.memory() + OnDemand::MEMORY)
        .sum();
    let may_read = access.wants_on_demand(frame.header.spec.length, limits)
        && sum(&shapes, least) + for_reading <= room;
    // A part that needs a temporary file anyway makes room for reads, which may spare rebuilding it.
    let reserved = for_reading * u64::from(may_read && sum(&shapes, without_file) > room);
    let prefers_flat = |shape: Shape| match frame.header.is_appended {
        true => !is_kept_in_pieces(shape),
        false => {
            shape.length <= shape.memory_in_pieces()
                || *access == Access::Whole && shape.is_quicker_flat()
        }
    };
    let storages = storages(&shapes, prefers_flat, room - reserved, bound);

    let left = room - storages.iter().map(|it| it.memory()).sum::<u64>();
    let on_demand = may_read && for_reading <= left;
    let spare = match on_demand {
        true => (left - for_reading) / shapes.len() as u64,
        false => left,
    };
    let parts = frame.parts.iter().zip(storages).map(|(part, storage)| {
        let is_lazy = on_demand
            && matches!(part.role, Role::Text | Role::Bases)
            && part.decoder.reads_on_demand();
        let shape = part.decoder.shape;
        let allowed = match access {
            Access::Whole => Ok(()),
            _ => limits.allow_work(without_file(shape)),
        };
        let can_be_held = allowed.is_ok() && storage.memory() >= without_file(shape);
        let most = (storage.memory().saturating_add(spare)).min(limits.most_work());
        let for_all = (*access == Access::Anywhere && can_be_held)
            .then(|| (held_size(shape).min(shape.length) / SHARE_FOR_ALL_BLOCKS).min(most));
        PartBudget {
            storage: allowed.map(|()| storage),
            on_demand: is_lazy.then_some(BlockRoom { most, for_all }),
            spare,
        }
    });
    Ok(Budgets {
        spills_code,
        parts: parts.collect(),
    })
}

/// Each part is held without a temporary file if `room` allows that, and of two ways that fit, in
/// the quicker one.
fn storages(
    shapes: &[Shape],
    prefers_flat: impl Fn(Shape) -> bool,
    mut room: u64,
    bound: u64,
) -> Vec<Storage> {
    let others_need = match sum(shapes, without_file) <= room {
        true => without_file,
        false => least,
    };
    let storages = shapes.iter().enumerate().map(|(number, &shape)| {
        let later = &shapes[number + 1..];
        let share = room - sum(later, others_need);
        let storage = storage_within(share, shape, prefers_flat(shape), later.is_empty(), bound);
        room -= storage.memory();
        storage
    });
    storages.collect()
}

fn sum(shapes: &[Shape], need: fn(Shape) -> u64) -> u64 {
    shapes.iter().copied().map(need).sum()
}

fn storage_within(
    share: u64,
    shape: Shape,
    prefers_flat: bool,
    is_last: bool,
    bound: u64,
) -> Storage {
    let in_pieces = shape.memory_in_pieces();
    if in_pieces > share || prefers_flat && shape.length <= share {
        let memory = shape.length.min(share);
        return Storage::Flat { memory };
    }
    // Half of what is spare is left for the parts that follow.
    let spare = (share - in_pieces) >> u32::from(!is_last);
    let memory = shape.ample_memory_in_pieces().min(in_pieces + spare);
    Storage::Pieces { memory, bound }
}

/// The bound under which a frame is restored without a temporary file.
pub(crate) fn to_restore<C>(frame: &StoredFrame<C>) -> u64 {
    let parts = decoders(frame).map(|decoder| without_file(decoder.shape));
    beside_parts(frame) + code_memory(frame) + parts.sum::<u64>()
}

/// The least bound under which a frame is restored, once its code is in temporary files.
pub(crate) fn least_to_restore<C>(frame: &StoredFrame<C>) -> u64 {
    beside_parts(frame) + decoders(frame).map(|it| least(it.shape)).sum::<u64>()
}

/// A part of an appended frame outlives it, so memory counts for more than speed.
pub(super) fn is_kept_in_pieces(shape: Shape) -> bool {
    held_size(shape) < shape.length / 2
}

/// About what the new bytes and the pointers of a part take once they are decoded.
fn held_size(shape: Shape) -> u64 {
    const BYTES_A_POINTER: u64 = 48;
    shape.new_bytes() + BYTES_A_POINTER * shape.pointers
}

fn least(shape: Shape) -> u64 {
    without_file(shape).min(FlatText::MIN_WINDOW)
}

/// [`to_restore`] for a version 1 frame, whose decoder takes `decoder` bytes.
pub(crate) fn to_restore_unsealed(spec: FrameSpec, decoder: u64) -> u64 {
    BUFFERS + decoder + FlatText::full_memory(spec.length, spec.algorithm)
}

/// The least in which the parts of any frame of up to `length` bytes are joined.
pub(super) fn least_for_parts(length: u64) -> u64 {
    const PARTS: u64 = 3;
    JOINER_MEMORY + ReadAhead::MEMORY + PARTS * length.min(FlatText::MIN_WINDOW)
}

fn decoders<C>(frame: &StoredFrame<C>) -> impl Iterator<Item = &Decoder> {
    frame.parts.iter().map(|part| &part.decoder)
}

pub(crate) fn without_file(shape: Shape) -> u64 {
    shape.length.min(shape.memory_in_pieces())
}

/// The buffers have room for a spool's worth of code and of the blocks' index.
fn code_memory<C>(frame: &StoredFrame<C>) -> u64 {
    let code: u64 = decoders(frame).map(|decoder| decoder.code_length).sum();
    code.saturating_sub(Spool::MEMORY as u64)
}

/// The decoders run one after the other, and the joiner after them all.
fn beside_parts<C>(frame: &StoredFrame<C>) -> u64 {
    let reference = (frame.reference).map_or(0, |used| {
        Reference::memory(used.fingerprint.length, used.inflated, used.form)
            + u64::from(frame.folds_layout()) * REFERENCE_LAYOUT_MEMORY
    });
    let indexes: u64 = decoders(frame).map(Decoder::held_memory).sum();
    let working = decoders(frame)
        .map(Decoder::memory)
        .fold(JOINER_MEMORY + ReadAhead::MEMORY, u64::max);
    let repacking = frame.streams.map_or(0, |streams| streams.memory(1));
    BUFFERS + reference + repacking + indexes.saturating_sub(Spool::MEMORY as u64) + working
}
