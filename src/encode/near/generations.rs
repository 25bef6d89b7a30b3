//! A bound on how far the text depends back through corrections.
//!
//! A near copy needs its source, which may be a near copy too, and so on to the start of the text.
//! So near copies are counted off in generations, and none depends on the corrections of an earlier
//! generation. Long exact copies still reach everywhere, but what they bring in is no source for
//! near copies.

use std::ops::Range;

use crate::Result;
use crate::folded::Pointer;
use crate::sys::TryGrow;

/// A generation ends with the near copy that brings the corrected bytes to a multiple of this.
pub(crate) const GENERATION: u64 = 1 << 29;
/// A shorter exact copy from an earlier generation stays literals, which near copies can build on.
const SHORTEST_FROM_EARLIER: u64 = 1 << 12;

pub(super) struct Generations {
    size: u64,
    corrected: u64,
    content_start: u64,
    /// The text that may depend on earlier generations, in order.
    barred: Vec<Range<u64>>,
}

impl Generations {
    pub fn new(content_start: u64, size: u64) -> Self {
        Self {
            size,
            corrected: 0,
            content_start,
            barred: Vec::new(),
        }
    }

    fn bars(&self, source: &Range<u64>) -> bool {
        let next = self
            .barred
            .partition_point(|barred| barred.end <= source.start);
        self.barred
            .get(next)
            .is_some_and(|barred| barred.start < source.end)
    }

    /// Whether a copy may have this `source`.
    #[inline]
    pub fn allow(&self, source: Range<u64>, is_near: bool) -> bool {
        !self.bars(&source) || (!is_near && source.end - source.start >= SHORTEST_FROM_EARLIER)
    }

    /// Takes the next pointer if it is allowed, and returns whether it is.
    pub fn take(&mut self, pointer: &Pointer) -> Result<bool> {
        let source = pointer.source..pointer.source + pointer.length;
        if !self.allow(source.clone(), pointer.is_near) {
            return Ok(false);
        }
        if self.bars(&source) {
            match self.barred.last_mut() {
                Some(last) if last.end == pointer.start => last.end = pointer.end(),
                _ => self.barred.try_push(pointer.start..pointer.end())?,
            }
        }
        let generation = self.corrected / self.size;
        self.corrected += pointer.corrected();
        if self.corrected / self.size > generation {
            self.barred.clear();
            self.barred.try_push(self.content_start..pointer.end())?;
        }
        Ok(true)
    }
}
