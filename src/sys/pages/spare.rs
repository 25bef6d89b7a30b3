//! The tables of models that have ended, kept for the next ones.
//!
//! Each block of an archive starts a new model. For a block of a few kilobytes, as a small append
//! makes, the page faults of fresh tables take several times as long as the decoding.

use std::sync::Mutex;

use super::mapping::{Mapping, SMALLEST_MAPPING};
use crate::sys::lock;

/// Enough for the models of one sorted block and one block of corrections, or for three blocks of bases.
const MOST_SPARE: usize = 3 << 19;

pub(super) static SPARE: SpareTables = SpareTables::new();

pub(super) struct SpareTables(Mutex<Vec<Mapping>>);

impl SpareTables {
    const fn new() -> Self {
        Self(Mutex::new(Vec::new()))
    }

    /// A mapping for `size` bytes, all of them zero.
    pub fn take(&self, size: usize) -> Option<Mapping> {
        let size = size.checked_next_multiple_of(SMALLEST_MAPPING)?;
        let mut spare = lock(&self.0);
        let index = spare.iter().position(|mapping| mapping.size == size)?;
        let mapping = spare.swap_remove(index);
        drop(spare);
        // SAFETY: the mapping is writable, and its last user has given it up.
        unsafe { mapping.start.cast::<u8>().write_bytes(0, mapping.size) };
        Some(mapping)
    }

    fn keep(&self, mapping: Mapping) {
        let mut spare = lock(&self.0);
        if spare.iter().map(|it| it.size).sum::<usize>() + mapping.size <= MOST_SPARE {
            spare.push(mapping);
        }
    }

    /// No memory plan counts the spare tables, so they give way to any other large array.
    pub fn release(&self) {
        lock(&self.0).clear();
    }
}

/// A mapping that becomes a spare table when it is dropped.
pub(super) struct Recycled(pub Option<Mapping>);

impl Drop for Recycled {
    fn drop(&mut self) {
        if let Some(mapping) = self.0.take() {
            SPARE.keep(mapping);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bytes(mapping: &mut Mapping) -> &mut [u8] {
        // SAFETY: the mapping has so many bytes, and is borrowed for as long as they are.
        unsafe { std::slice::from_raw_parts_mut(mapping.start.cast(), mapping.size) }
    }

    #[test]
    fn a_table_comes_back_once_and_zeroed() {
        let (spare, size) = (SpareTables::new(), SMALLEST_MAPPING + 1);
        let mut used = Mapping::aligned(size, 0).unwrap();
        bytes(&mut used).fill(7);
        spare.keep(used);
        assert!(spare.take(SMALLEST_MAPPING).is_none());
        let mut again = spare.take(size).unwrap();
        assert!(bytes(&mut again).iter().all(|&byte| byte == 0));
        assert!(spare.take(size).is_none());
    }

    #[test]
    fn few_tables_are_kept_and_none_after_a_release() {
        let (spare, size) = (SpareTables::new(), MOST_SPARE / 2);
        (0..5).for_each(|_| spare.keep(Mapping::aligned(size, 0).unwrap()));
        let kept: Vec<_> = std::iter::from_fn(|| spare.take(size)).collect();
        assert_eq!(kept.len(), 2);
        kept.into_iter().for_each(|mapping| spare.keep(mapping));
        spare.release();
        assert!(spare.take(size).is_none());
    }
}
