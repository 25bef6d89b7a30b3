//! Decoded blocks of one kind by their numbers, and how far each was decoded.

use std::collections::BTreeMap;

use crate::Result;
use crate::sys::TryGrow;

/// The reach of a block that was decoded to its end.
pub(super) const WHOLE: u64 = u64::MAX;

pub(super) struct Kept<T> {
    pub block: T,
    /// Up to where it was decoded: a position for steps, and a count for literals.
    pub reach: u64,
}

impl<T> Kept<T> {
    pub fn whole(block: T) -> Self {
        let reach = WHOLE;
        Self { block, reach }
    }
}

pub(super) struct Shelf<T>(Vec<Option<Box<Kept<T>>>>);

impl<T> Default for Shelf<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Shelf<T> {
    /// The block with this `number`, if it has at least this `reach`.
    pub fn get(&self, number: usize, reach: u64) -> Option<&T> {
        let kept = self.0.get(number)?.as_deref()?;
        (kept.reach >= reach).then_some(&kept.block)
    }

    pub fn get_mut(&mut self, number: usize) -> Option<&mut T> {
        Some(&mut self.0.get_mut(number)?.as_deref_mut()?.block)
    }

    pub fn put(&mut self, number: usize, kept: Kept<T>) -> Result<()> {
        while self.0.len() <= number {
            self.0.try_push(None)?;
        }
        self.0[number] = Some(Box::new(kept));
        Ok(())
    }

    /// Removes a block, and returns it if it is whole.
    pub fn take_whole(&mut self, number: usize) -> Option<T> {
        let kept = self.0.get_mut(number)?.take()?;
        (kept.reach == WHOLE).then_some(kept.block)
    }

    /// Which blocks have to be decoded, and how far, to meet all `wants` of a number and a reach.
    /// Also returns their `memory`, but for that of blocks that were too short and are removed.
    pub fn missing(
        &mut self,
        wants: impl Iterator<Item = (usize, u64)>,
        memory: impl Fn(usize) -> u64,
    ) -> (Vec<(usize, u64)>, u64) {
        let (mut missing, mut more_memory) = (BTreeMap::new(), 0);
        for (number, reach) in wants.filter(|&(number, reach)| self.get(number, reach).is_none()) {
            let farthest = missing.entry(number).or_insert(reach);
            *farthest = reach.max(*farthest);
        }
        for (&number, reach) in &mut missing {
            match self.0.get_mut(number).and_then(Option::take) {
                // The second time it is all of the block, so that there is no third.
                Some(_) => *reach = WHOLE,
                None => more_memory += memory(number),
            }
        }
        (missing.into_iter().collect(), more_memory)
    }
}
