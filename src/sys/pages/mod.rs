//! Zeroed arrays that come straight from the operating system when they are large.
//!
//! That gives huge pages, which halve the cost of a random access, and it hands memory back at
//! once, which `malloc` does not promise. Only a [`Pages::table`] is kept for the next one.

mod mapping;
mod spare;

use std::ffi::c_int;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;
use std::sync::atomic::{AtomicU16, AtomicU64};

use super::grow::{refused, try_vec};
use crate::Result;
use mapping::{HUGE_PAGE, Mapping, SMALLEST_MAPPING};
use spare::{Recycled, SPARE};

/// Lets a mapping exceed the memory that the system could back.
#[cfg(target_os = "linux")]
const NO_RESERVE: c_int = libc::MAP_NORESERVE;
#[cfg(not(target_os = "linux"))]
const NO_RESERVE: c_int = 0;

/// A type that [`Pages`] can hold.
///
/// # Safety
///
/// All-zero bytes must be a valid value, and the alignment must be at most 64.
pub(crate) unsafe trait Zeroable: Send + Sync {}

macro_rules! zeroable {
    ($($integer:ty),*) => {$(
        // SAFETY: zero is a valid integer.
        unsafe impl Zeroable for $integer {}
    )*};
}
zeroable!(u8, u16, u32, u64, usize, i16, i32, AtomicU16, AtomicU64);

// SAFETY: an array is valid if its elements are, and is aligned as they are.
unsafe impl<T: Zeroable, const N: usize> Zeroable for [T; N] {}

#[derive(Clone)]
#[repr(align(64))]
struct CacheLine(#[expect(dead_code, reason = "read through `Pages::start`")] [u8; 64]);

enum Owner {
    Heap(#[expect(dead_code, reason = "read through `Pages::start`")] Vec<CacheLine>),
    Mapping(Mapping),
    Table(#[expect(dead_code, reason = "read through `Pages::start`")] Recycled),
}

/// A fixed-length array that starts out zeroed and aligned to a cache line.
///
/// A page takes memory once it is written.
pub(crate) struct Pages<T> {
    start: NonNull<T>,
    len: usize,
    owner: Owner,
    released_bytes: usize,
}

// SAFETY: `Pages` owns its elements, as a `Box<[T]>` does.
unsafe impl<T: Send> Send for Pages<T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for Pages<T> {}

impl<T: Zeroable> Pages<T> {
    /// An array in huge pages. It is rounded up to a whole one if that adds at most a quarter of
    /// one, and else ends in small pages.
    pub fn zeroed(len: usize) -> Result<Self> {
        let size = len.saturating_mul(size_of::<T>());
        let huge = size.saturating_add(HUGE_PAGE / 4) / HUGE_PAGE * HUGE_PAGE;
        let pages = Self::allocate(len, size.max(huge), 0)?;
        pages.advise_huge_pages(huge);
        Ok(pages)
    }

    /// Room for a worst case, which is used from the left and seldom to its end. It has small
    /// pages, so that it takes no more than is used.
    pub fn reserved(len: usize) -> Result<Self> {
        Self::allocate(len, len.saturating_mul(size_of::<T>()), NO_RESERVE)
    }

    /// A small array that each block needs anew, such as a model's table. It may be one that the last
    /// block has left, and then takes all its memory at once.
    pub fn table(len: usize) -> Result<Self> {
        let size = len.saturating_mul(size_of::<T>());
        if size < SMALLEST_MAPPING {
            return Self::zeroed(len);
        }
        let mapping = SPARE
            .take(size)
            .map_or_else(|| Self::map(len, size, 0), Ok)?;
        let start = mapping.start.cast();
        Ok(Self::at(start, len, Owner::Table(Recycled(Some(mapping)))))
    }

    fn allocate(len: usize, size: usize, flags: c_int) -> Result<Self> {
        if size < SMALLEST_MAPPING {
            let mut lines = try_vec(CacheLine([0; 64]), size.div_ceil(64))?;
            return Ok(Self::at(lines.as_mut_ptr().cast(), len, Owner::Heap(lines)));
        }
        SPARE.release();
        let mapping = Self::map(len, size, flags)?;
        Ok(Self::at(mapping.start.cast(), len, Owner::Mapping(mapping)))
    }

    fn map(len: usize, size: usize, flags: c_int) -> Result<Mapping> {
        let mapping = Mapping::aligned(size, flags).ok_or_else(|| refused::<T>(len))?;
        // Where huge pages are the system's default, they would round up every array.
        #[cfg(target_os = "linux")]
        mapping.advise(0..size, libc::MADV_NOHUGEPAGE);
        Ok(mapping)
    }

    fn at(start: *mut T, len: usize, owner: Owner) -> Self {
        Self {
            start: NonNull::new(start).expect("allocations are not null"),
            len,
            owner,
            released_bytes: 0,
        }
    }

    /// Asks for huge pages for the elements before `index` of a [`Self::reserved`] array.
    pub fn use_huge_pages_before(&self, index: usize) {
        self.advise_huge_pages(self.huge_pages_before(index));
    }

    /// Only a hint: without huge pages everything works, more slowly.
    fn advise_huge_pages(&self, _bytes: usize) {
        #[cfg(target_os = "linux")]
        if let Owner::Mapping(mapping) = &self.owner {
            mapping.advise(0.._bytes, libc::MADV_HUGEPAGE);
        }
    }

    /// The bytes of the whole huge pages before an element.
    fn huge_pages_before(&self, index: usize) -> usize {
        index.min(self.len) * size_of::<T>() / HUGE_PAGE * HUGE_PAGE
    }

    /// Gives back the memory of the elements before `index`, whose values become unspecified.
    pub fn release_before(&mut self, index: usize) {
        let bytes = self.huge_pages_before(index);
        if let Owner::Mapping(mapping) = &self.owner
            && bytes > self.released_bytes
        {
            // The pages then read as zeros or as before, and `&mut self` excludes other readers.
            mapping.advise(self.released_bytes..bytes, libc::MADV_DONTNEED);
            self.released_bytes = bytes;
        }
    }

    pub fn size_in_bits(&self) -> u64 {
        8 * size_of_val::<[T]>(self) as u64
    }
}

impl<T> Deref for Pages<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: `owner` keeps `len` aligned elements alive, initialized to zero by `zeroed`.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }
}

impl<T> DerefMut for Pages<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as in `deref`, and `&mut self` is exclusive.
        unsafe { std::slice::from_raw_parts_mut(self.start.as_ptr(), self.len) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Error;

    #[test]
    fn an_array_too_large_for_any_machine_is_an_error() {
        for len in [usize::MAX, usize::MAX / 8, isize::MAX as usize / 8] {
            for pages in [Pages::<u64>::zeroed(len), Pages::reserved(len)] {
                assert!(matches!(pages, Err(Error::OutOfMemory { bytes }) if bytes >= len as u64));
            }
        }
    }

    #[test]
    fn a_mapping_is_aligned_and_keeps_no_slack() {
        for len in [HUGE_PAGE, HUGE_PAGE + 1, 2 * HUGE_PAGE - 1] {
            let mut pages = Pages::<u8>::zeroed(len).unwrap();
            assert!(pages.iter().all(|&byte| byte == 0));
            pages.fill(1);
            let Owner::Mapping(mapping) = &pages.owner else {
                panic!("a large array is on the heap");
            };
            assert_eq!(mapping.start.addr() % HUGE_PAGE, 0);
            assert!((len..len + SMALLEST_MAPPING).contains(&mapping.size));
        }
    }
}
