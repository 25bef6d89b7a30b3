//! Reading a chain: from the text that is built, or on demand from a frame that waits.

use std::io;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::{Blocks, Chain, Waiting};
use crate::archive::container::Role;
use crate::encode::{BlockRoom, OnDemand};
use crate::sys::lock;
use crate::text::expect_within;
use crate::{Result, Text};

impl<'a> Chain<'a> {
    /// Reads from `position` on, within the built text or one waiting frame, and returns how much.
    /// That is nothing where it has built frames instead.
    fn read_some(
        self: &Arc<Self>,
        role: usize,
        position: u64,
        buffer: &mut [u8],
        depth: u32,
    ) -> Result<usize> {
        let state = self.state();
        let up_to = |end: u64, length: usize| (end - position).min(length as u64) as usize;
        let built = &state.texts[role];
        if position < built.size() {
            let count = up_to(built.size(), buffer.len());
            built.read_at(position, &mut buffer[..count])?;
            return Ok(count);
        }
        let index = (state.frames).partition_point(|frame| frame.ends[role] <= position);
        let (end, waiting) = (
            state.frames[index].ends[role],
            state.frames[index].waiting.clone(),
        );
        drop(state);
        let count = up_to(end, buffer.len());
        if let Some(waiting) = waiting
            && depth > 0
            && take(&self.reads, 1)
            && self.read_on_demand(
                &waiting,
                role,
                end - position,
                &mut buffer[..count],
                depth - 1,
            )?
        {
            return Ok(count);
        }
        self.build_before(self.first + index as u64 + 1).map(|()| 0)
    }

    /// Fills `buffer` from so many bytes `before_end` of a part, and returns whether it did.
    fn read_on_demand(
        self: &Arc<Self>,
        waiting: &Waiting<'a>,
        role: usize,
        before_end: u64,
        buffer: &mut [u8],
        depth: u32,
    ) -> Result<bool> {
        let Some(part) = waiting
            .frame
            .part(Role::CONTINUED[role])
            .filter(|it| it.decoder.reads_on_demand())
        else {
            return Ok(false);
        };
        let (shape, working) = (part.decoder.shape, part.decoder.memory() + OnDemand::MEMORY);
        let continued = self.view(role, &waiting.continued, depth);
        let before =
            (waiting.reference.as_ref()).map_or(&continued as &dyn Text, |parts| &*parts[role]);
        let mut slot = lock(&waiting.blocks[role]);
        let mut blocks = match std::mem::replace(&mut *slot, Blocks::GivenUp) {
            Blocks::Reading(blocks) => blocks,
            Blocks::Unread => {
                let all_blocks = part.decoder.kept_memory(before.size());
                if !take(&self.block_memory, all_blocks) {
                    return Ok(false);
                }
                Box::new(OnDemand::new(BlockRoom {
                    most: all_blocks + working,
                    for_all: None,
                }))
            }
            Blocks::GivenUp => return Ok(false),
        };
        if !take(&self.block_memory, working) {
            return Ok(false);
        }
        let (source, offset) = ((&part.code, before), shape.length - before_end);
        let is_filled =
            (part.decoder).read_on_demand(source, &mut blocks, offset, buffer, &self.context);
        self.block_memory.fetch_add(working, Relaxed);
        if matches!(is_filled, Ok(true)) {
            *slot = Blocks::Reading(blocks);
        }
        is_filled
    }
}

/// Returns whether `supply` had that much.
fn take(supply: &AtomicU64, amount: u64) -> bool {
    (supply.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(amount))).is_ok()
}

/// The parts of one role of some frames.
pub(super) struct View<'a> {
    pub chain: Arc<Chain<'a>>,
    pub role: usize,
    pub range: Range<u64>,
    /// How many more waiting frames a read may go through.
    pub depth: u32,
}

impl Text for View<'_> {
    fn size(&self) -> u64 {
        self.range.end - self.range.start
    }

    fn read_at(&self, offset: u64, mut buffer: &mut [u8]) -> io::Result<()> {
        expect_within(self, offset, buffer)?;
        let mut position = self.range.start + offset;
        while !buffer.is_empty() {
            let count = (self.chain).read_some(self.role, position, buffer, self.depth)?;
            (position, buffer) = (position + count as u64, &mut buffer[count..]);
        }
        Ok(())
    }

    fn is_steady(&self) -> bool {
        true
    }
}
