//! Decoding blocks of corrections ahead, on other threads.
//!
//! That takes a block all of whose sources are there already, as those in a reference are. The
//! thread that has the text gathers them, and another corrects them in place.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{Builder, Scope, ScopedJoinHandle};

use super::shelf::{Shelf, WHOLE};
use super::stored::StoredBlocks;
use crate::folded::{Pointer, TextBuilder};
use crate::sys::{Pages, TryGrow};
use crate::{Error, Result};

/// A shorter block does not repay the look at its steps.
const SHORTEST: u64 = 1 << 18;

pub(super) struct Ahead<'scope, 'env> {
    scope: &'scope Scope<'scope, 'env>,
    blocks: StoredBlocks<'env>,
    /// Of every so many blocks, the first is left to the calling thread.
    threads: usize,
    /// Nothing is wanted from this position on.
    until: u64,
    /// The blocks that reads on demand have made.
    kept: Shelf<Pages<u8>>,
    running: HashMap<usize, ScopedJoinHandle<'scope, Result<Pages<u8>>>>,
    is_over: &'env AtomicBool,
}

impl<'scope, 'env> Ahead<'scope, 'env> {
    /// Takes at most `memory`. It sets `is_over` when it is dropped, which stops its threads.
    pub fn new(
        scope: &'scope Scope<'scope, 'env>,
        blocks: StoredBlocks<'env>,
        kept: Shelf<Pages<u8>>,
        is_over: &'env AtomicBool,
        until: u64,
        threads: usize,
        memory: u64,
    ) -> Self {
        let index = blocks.index;
        let longest = index.corrections.iter().map(|block| block.length()).max();
        let copies = index.shape.pointers.min(longest.unwrap_or(0)) * size_of::<Pointer>() as u64;
        let cost =
            longest.unwrap_or(0) + copies + index.corrections_memory() + index.steps_memory();
        let threads = (memory / cost.max(1)).saturating_add(1).min(threads as u64) as usize;
        Self {
            scope,
            blocks,
            threads,
            until,
            kept,
            running: HashMap::new(),
            is_over,
        }
    }

    /// The bytes of the block with this `number`, if they were kept or another thread has made them.
    /// Later blocks are begun meanwhile.
    pub fn take(&mut self, number: usize, text: &mut dyn TextBuilder) -> Result<Option<Pages<u8>>> {
        let end = (number + self.threads).min(self.blocks.index.corrections.len());
        if number.is_multiple_of(self.threads) {
            for later in number + 1..end {
                // Damage is reported when the block's turn has come.
                if let Ok(Some(copies)) = self.ready_copies(later, text.position()) {
                    self.begin(later, copies, text)?;
                }
            }
        }
        if let Some(kept) = self.kept.take_whole(number) {
            return Ok(Some(kept));
        }
        let joined = self.running.remove(&number).map(ScopedJoinHandle::join);
        joined
            .map(|result| result.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .transpose()
    }

    /// The copies of a block, if it is wanted and all their sources end by `position`.
    fn ready_copies(&self, number: usize, position: u64) -> Result<Option<Vec<Pointer>>> {
        let (steps, span) = (
            &self.blocks.index.steps,
            &self.blocks.index.corrections[number].span,
        );
        if span.end - span.start < SHORTEST || self.kept.get(number, WHOLE).is_some() {
            return Ok(None);
        }
        let mut copies = Vec::new();
        let first = steps.partition_point(|block| block.after.corrected <= span.start);
        let mut address = steps[first].before.corrected;
        for number in first..steps.len() {
            for copy in self
                .blocks
                .steps(number)?
                .into_iter()
                .filter(|it| it.is_near)
            {
                address += copy.length;
                if address <= span.start {
                    continue;
                }
                let is_inside = address - copy.length >= span.start && address <= span.end;
                if !is_inside || copy.source + copy.length > position || copy.start >= self.until {
                    return Ok(None);
                }
                copies.try_push(copy)?;
                if address == span.end {
                    return Ok(Some(copies));
                }
            }
        }
        Ok(None)
    }

    fn begin(
        &mut self,
        number: usize,
        copies: Vec<Pointer>,
        text: &mut dyn TextBuilder,
    ) -> Result<()> {
        let (blocks, is_over) = (self.blocks, self.is_over);
        let mut bytes = Pages::zeroed(blocks.index.corrections[number].length() as usize)?;
        let mut offset = 0;
        for copy in &copies {
            text.read_at(copy.source, &mut bytes[offset..][..copy.length as usize])?;
            offset += copy.length as usize;
        }
        let correct = move || {
            let mut copies = copies.iter();
            let is_finished = blocks.correct(number, |corrector, room| {
                let Some(copy) = copies.next().filter(|_| !is_over.load(Relaxed)) else {
                    return Ok(None);
                };
                corrector.correct(
                    copy,
                    &mut bytes[offset - room as usize..][..copy.length as usize],
                )?;
                Ok(Some(copy.length))
            })?;
            is_finished.then_some(bytes).ok_or(Error::Cancelled)
        };
        // Without a thread, the block is decoded in its turn.
        if let Ok(thread) = Builder::new().spawn_scoped(self.scope, correct) {
            self.running.insert(number, thread);
        }
        Ok(())
    }
}

impl Drop for Ahead<'_, '_> {
    fn drop(&mut self) {
        self.is_over.store(true, Relaxed);
    }
}
