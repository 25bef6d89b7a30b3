//! A thread that has the kernel clear a mapping's pages shortly before they are written.
//!
//! Clearing takes up to half of a decoder's time, and is the one part that another core can do.

use std::ops::Range;
use std::sync::mpsc::{self, Sender};
use std::thread::{self, JoinHandle};

/// Pages are asked for in stretches of this size, and at most two stretches ahead. So a frame that
/// only claims to be long takes no memory.
const STRETCH: usize = 4 << 20;

pub(super) struct Prefaulter {
    /// The addresses that have not been asked for.
    rest: Range<usize>,
    worker: Option<(Sender<Range<usize>>, JoinHandle<()>)>,
}

impl Prefaulter {
    /// `mapping` starts at a page. Drop the result before the mapping.
    pub fn new(mapping: &[u8]) -> Self {
        let addresses = mapping.as_ptr_range();
        Self {
            rest: addresses.start.addr() + STRETCH..addresses.end.addr(),
            worker: None,
        }
    }

    /// Says that writing has got to the end of `written`.
    pub fn keep_ahead_of(&mut self, written: &[u8]) {
        if self.rest.is_empty() || written.as_ptr_range().end.addr() + STRETCH < self.rest.start {
            return;
        }
        let stretch = self.rest.start..self.rest.end.min(self.rest.start + STRETCH);
        self.rest.start = stretch.end;
        if self.worker.is_none() {
            let (sender, stretches) = mpsc::channel();
            let spawned = thread::Builder::new().spawn(|| stretches.into_iter().for_each(populate));
            // Without the thread, each page is cleared at its first write.
            self.worker = spawned.ok().map(|thread| (sender, thread));
        }
        if let Some((sender, _)) = &self.worker {
            let _ = sender.send(stretch);
        }
    }
}

impl Drop for Prefaulter {
    fn drop(&mut self) {
        if let Some((sender, thread)) = self.worker.take() {
            drop(sender);
            let _ = thread.join();
        }
    }
}

/// Only a hint, which Linux takes from version 5.14 on.
fn populate(addresses: Range<usize>) {
    #[cfg(target_os = "linux")]
    // SAFETY: this advice changes no byte of memory, whatever the addresses are.
    unsafe {
        let start = std::ptr::without_provenance_mut(addresses.start);
        libc::madvise(start, addresses.len(), libc::MADV_POPULATE_WRITE);
    }
    let _ = addresses;
}
