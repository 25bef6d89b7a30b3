//! Threads that share a job, and stop together.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::{Error, Result};

/// How long a waiting thread may take to notice that another has failed.
const FAILURE_POLL: Duration = Duration::from_millis(10);

/// The threads of one call to [`Workers::run`].
#[derive(Default)]
pub(crate) struct Workers {
    failed: AtomicBool,
    first_error: Mutex<Option<Error>>,
}

impl Workers {
    /// Runs `work` on up to `threads` threads, the caller's among them, and returns the first
    /// error. There are fewer if the system refuses to start them, so any one must be able to do
    /// the whole job.
    pub fn run(threads: usize, work: impl Fn(&Workers) -> Result<()> + Sync) -> Result<()> {
        let workers = Workers::default();
        let worker = || {
            let alarm = PanicAlarm(&workers);
            let outcome = work(&workers);
            std::mem::forget(alarm);
            if let Err(error) = outcome {
                lock(&workers.first_error).get_or_insert(error);
                workers.failed.store(true, Relaxed);
            }
        };
        std::thread::scope(|scope| {
            for _ in 1..threads {
                let _ = std::thread::Builder::new().spawn_scoped(scope, worker);
            }
            worker();
        });
        lock(&workers.first_error).take().map_or(Ok(()), Err)
    }

    /// Fails if another thread has.
    pub fn check(&self) -> Result<()> {
        if self.failed.load(Relaxed) {
            Err(Error::Cancelled)
        } else {
            Ok(())
        }
    }

    /// Waits on `signal` until `ready` holds, or another thread fails.
    pub fn wait_until<'a, T>(
        &self,
        signal: &Condvar,
        mut guard: MutexGuard<'a, T>,
        ready: impl Fn(&T) -> bool,
    ) -> Result<MutexGuard<'a, T>> {
        while !ready(&guard) {
            self.check()?;
            guard = signal
                .wait_timeout(guard, FAILURE_POLL)
                .unwrap_or_else(PoisonError::into_inner)
                .0;
        }
        Ok(guard)
    }
}

/// Releases the other threads if this one unwinds, as it does when a caller's sink panics. It is
/// dropped only then: `thread::panicking` also holds for work that a destructor starts in a panic.
struct PanicAlarm<'a>(&'a Workers);

impl Drop for PanicAlarm<'_> {
    fn drop(&mut self) {
        self.0.failed.store(true, Relaxed);
    }
}

/// Locks, ignoring poison: the panic that caused it reaches the caller through the scope.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
