//! Anonymous memory. `memmap2` can neither align a mapping nor trim one.

use std::ffi::{c_int, c_void};
use std::ops::Range;

/// A multiple of every size of small pages.
pub(super) const SMALLEST_MAPPING: usize = 64 << 10;
pub(super) const HUGE_PAGE: usize = 2 << 20;

pub(super) struct Mapping {
    pub start: *mut c_void,
    pub size: usize,
}

// SAFETY: a mapping owns its memory, and any thread may unmap it.
unsafe impl Send for Mapping {}

impl Mapping {
    fn new(size: usize, flags: c_int) -> Option<Self> {
        let access = libc::PROT_READ | libc::PROT_WRITE;
        let flags = flags | libc::MAP_PRIVATE | libc::MAP_ANON;
        isize::try_from(size).ok()?;
        // SAFETY: a new mapping at an address of the kernel's choice disturbs no other.
        let start = unsafe { libc::mmap(std::ptr::null_mut(), size, access, flags, -1, 0) };
        (start != libc::MAP_FAILED).then(|| Self { start, size })
    }

    /// Starts at a huge page, if it is to hold one and the address space has room to choose.
    pub fn aligned(size: usize, flags: c_int) -> Option<Self> {
        let size = size.checked_next_multiple_of(SMALLEST_MAPPING)?;
        let padded = (size >= HUGE_PAGE).then(|| Self::new(size.checked_add(HUGE_PAGE)?, flags));
        let Some(mut before) = padded.flatten() else {
            return Self::new(size, flags);
        };
        let mut aligned = before.split_off(before.start.addr().wrapping_neg() % HUGE_PAGE);
        drop((before, aligned.split_off(size)));
        Some(aligned)
    }

    /// Takes away the part from `offset` on, which is a multiple of the page size.
    fn split_off(&mut self, offset: usize) -> Self {
        let start = self.start.wrapping_byte_add(offset);
        let size = std::mem::replace(&mut self.size, offset) - offset;
        Self { start, size }
    }

    pub fn advise(&self, bytes: Range<usize>, advice: c_int) {
        assert!(bytes.end <= self.size);
        // SAFETY: the range is within the mapping. Only `release_before` changes what it holds.
        unsafe { libc::madvise(self.start.byte_add(bytes.start), bytes.len(), advice) };
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        if self.size > 0 {
            // SAFETY: the range is this value's alone, and no reference outlives it.
            unsafe { libc::munmap(self.start, self.size) };
        }
    }
}
