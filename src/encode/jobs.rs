//! Independent jobs on several threads, with their results in order.

use std::sync::Mutex;

use super::contract::Advance;
use crate::Result;
use crate::sys::{Workers, lock};

/// For work that nobody watches.
pub(crate) const UNWATCHED: Advance = &|_| Ok(());

/// `jobs.map(work).collect()` on up to `threads` threads, which take the jobs in order.
pub(crate) fn map<J: Send, R: Send>(
    threads: usize,
    jobs: impl IntoIterator<Item = J>,
    work: impl Fn(J) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let jobs: Vec<J> = jobs.into_iter().collect();
    let mut results: Vec<Option<R>> = jobs.iter().map(|_| None).collect();
    let threads = threads.min(jobs.len());
    let queue = Mutex::new(jobs.into_iter().zip(&mut results));
    Workers::run(threads, |workers| {
        loop {
            workers.check()?;
            let Some((job, result)) = lock(&queue).next() else {
                return Ok(());
            };
            *result = Some(work(job)?);
        }
    })?;
    Ok(results.into_iter().flatten().collect())
}
