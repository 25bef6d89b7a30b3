//! Turning a bound on the whole process's memory into one for the library's allocations.

use std::num::NonZeroUsize;

use super::available;
use crate::cli::args::Running;
use crate::cli::size::MIB;

/// The program's code, the C library, and the command line's own buffers.
const PROCESS: u64 = 7 * MIB;
/// One part in this many is kept for threads' stacks and for the allocator's waste.
const RESERVE: u64 = 32;
/// What a thread takes of that reserve.
const THREAD: u64 = MIB / 2;
/// With less than this available, trying is still better than refusing.
const MIN_DEFAULT: u64 = 32 * MIB;
const MAX_THREADS: u64 = 1024;

#[derive(Clone, Copy)]
pub struct Budget {
    /// What the library may allocate. It does not depend on the threads, so archives do not.
    pub memory: u64,
    pub threads: NonZeroUsize,
}

impl Budget {
    pub fn new(running: &Running) -> Self {
        let address_space = available::address_space();
        tune_allocator(address_space.is_some());
        let bound = running.memory.map_or_else(
            || {
                // Stacks and reserved ranges take address space that is never resident.
                let mappable = address_space.map_or(u64::MAX, |limit| limit / 2);
                (available::memory() / 4 * 3).min(mappable).max(MIN_DEFAULT)
            },
            u64::from,
        );
        let affordable = (bound / RESERVE / THREAD).clamp(2, MAX_THREADS) as usize;
        let wanted = (running.threads.filter(|&threads| threads > 0))
            .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        Self {
            memory: (bound - bound / RESERVE).saturating_sub(PROCESS),
            threads: NonZeroUsize::new(wanted.min(affordable)).unwrap_or(NonZeroUsize::MIN),
        }
    }
}

/// The `--memory` under which the library may allocate `needed` bytes.
pub fn bound_that_allows(needed: u64) -> u64 {
    let usable = needed.saturating_add(PROCESS);
    usable.saturating_add(usable.div_ceil(RESERVE - 1))
}

/// Left alone, glibc keeps ever larger freed blocks, so that one phase's memory would add to the
/// next one's. It also reserves 64 MiB of address space for each thread.
fn tune_allocator(address_space_is_limited: bool) {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `mallopt` takes two integers, and no other thread is running yet.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 1 << 18);
        if address_space_is_limited {
            libc::mallopt(libc::M_ARENA_MAX, 1);
        }
    }
    let _ = address_space_is_limited;
}
