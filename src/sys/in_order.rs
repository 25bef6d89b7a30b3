//! Items that any thread makes, and that the calling thread takes in order.
//!
//! Unlike a [`Pipeline`](super::Pipeline), this never moves the taker to another thread, so the
//! taker may hold a caller's writer.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use super::workers::lock;
use crate::{Error, Result};

/// How many items are made side by side.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Parallelism {
    /// The calling thread is one of them.
    pub threads: usize,
    /// The most items that are being made, or wait to be taken.
    pub items: usize,
}

impl Parallelism {
    /// For `count` items of `cost` bytes each, of which one is made however small `memory` is.
    pub fn within(memory: u64, cost: u64, count: usize, threads: usize) -> Self {
        let affordable = usize::try_from(memory / cost.max(1)).unwrap_or(usize::MAX);
        // With one item to spare, a thread goes on while an earlier item is still being made.
        let items = affordable.min(threads + 1).min(count).max(1);
        let threads = threads.min(items);
        Self { threads, items }
    }
}

/// Tells a long job that its item is no longer wanted.
#[derive(Default)]
pub(crate) struct Demand(AtomicBool);

impl Demand {
    pub fn check(&self) -> Result<()> {
        match self.0.load(Relaxed) {
            true => Err(Error::Cancelled),
            false => Ok(()),
        }
    }
}

/// Gives `take` the items `make(0)` to `make(count - 1)`. It may stop early.
pub(crate) fn in_order<T: Send, R>(
    count: usize,
    parallelism: Parallelism,
    make: impl Fn(usize, &Demand) -> Result<T> + Sync,
    take: impl FnOnce(&mut dyn Iterator<Item = Result<T>>) -> R,
) -> R {
    let shared = Shared {
        count,
        most_ahead: parallelism.items,
        make: &make,
        queue: Mutex::new(Queue {
            taken: 0,
            begun: 0,
            ready: BTreeMap::new(),
        }),
        changed: Condvar::new(),
        demand: Demand::default(),
    };
    std::thread::scope(|scope| {
        let _stop = Stop(&shared);
        for _ in 1..parallelism.threads.min(count) {
            // Without these threads, the taker makes every item itself.
            let _ = std::thread::Builder::new().spawn_scoped(scope, || {
                let stop = Stop(&shared);
                drop(shared.make_until(|queue| queue.begun == count));
                std::mem::forget(stop);
            });
        }
        take(&mut (0..count).map(|number| shared.take(number)))
    })
}

struct Shared<'a, T> {
    count: usize,
    most_ahead: usize,
    make: &'a (dyn Fn(usize, &Demand) -> Result<T> + Sync),
    queue: Mutex<Queue<T>>,
    changed: Condvar,
    demand: Demand,
}

struct Queue<T> {
    taken: usize,
    begun: usize,
    ready: BTreeMap<usize, Result<T>>,
}

impl<T> Shared<'_, T> {
    fn take(&self, number: usize) -> Result<T> {
        let mut queue = self.make_until(|queue| queue.ready.contains_key(&number));
        queue.taken += 1;
        self.changed.notify_all();
        queue.ready.remove(&number).ok_or(Error::Cancelled)?
    }

    /// Makes items that are due, or else waits.
    fn make_until(&self, is_done: impl Fn(&Queue<T>) -> bool) -> MutexGuard<'_, Queue<T>> {
        let mut queue = lock(&self.queue);
        while !is_done(&queue) && self.demand.check().is_ok() {
            let number = queue.begun;
            if number >= self.count.min(queue.taken + self.most_ahead) {
                queue = (self.changed.wait(queue)).unwrap_or_else(PoisonError::into_inner);
                continue;
            }
            queue.begun += 1;
            drop(queue);
            let item = (self.make)(number, &self.demand);
            queue = lock(&self.queue);
            queue.ready.insert(number, item);
            self.changed.notify_all();
        }
        queue
    }
}

/// Ends all work and all waiting when the taker is done, or when a thread panics.
struct Stop<'a, 'b, T>(&'a Shared<'b, T>);

impl<T> Drop for Stop<'_, '_, T> {
    fn drop(&mut self) {
        let _queue = lock(&self.0.queue);
        self.0.demand.0.store(true, Relaxed);
        self.0.changed.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicUsize;

    use super::*;

    #[test]
    fn items_come_in_order_and_few_are_made_ahead() {
        for (threads, items, count) in [(1, 1, 0), (1, 1, 50), (2, 3, 1), (2, 2, 300), (5, 6, 300)]
        {
            let made = AtomicUsize::new(0);
            let make = |number: usize, _: &Demand| {
                (0..number % 7).for_each(|_| std::thread::yield_now());
                made.fetch_add(1, Relaxed);
                Ok(number)
            };
            let taken = in_order(count, Parallelism { threads, items }, make, |numbers| {
                let numbers = numbers.map(Result::unwrap);
                let checked = numbers.inspect(|n| assert!(made.load(Relaxed) <= n + 1 + items));
                checked.collect::<Vec<_>>()
            });
            assert!(taken.into_iter().eq(0..count));
        }
    }

    #[test]
    fn an_error_comes_in_its_turn() {
        let make = |number, _: &Demand| match number {
            9 => Err(Error::Truncated),
            _ => Ok(number),
        };
        let first_error = in_order(1000, Parallelism::within(9, 1, 1000, 3), make, |items| {
            items.take_while(Result::is_ok).count()
        });
        assert_eq!(first_error, 9);
    }
}
