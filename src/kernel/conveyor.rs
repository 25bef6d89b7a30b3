//! Batches of the text on their way through the scan, on as many threads as there are.
//!
//! Any thread finds the anchors of any batch. Their phrases are then looked up in order, by one
//! thread at a time. The caller, who fills the batches, works along whenever it is too far ahead.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};

use super::anchors::{Batch, Cutting};
use super::layers::{Layers, LayersSize};
use crate::Result;
use crate::sys::lock;

/// The most batches under way. It is fixed, so that no size depends on the number of threads.
pub(super) const DEPTH: usize = 4;

enum Slot {
    Uncut(Batch),
    Cut(Batch),
    /// With the size of the layers just after it, or what went wrong.
    Done(Batch, thread::Result<Result<LayersSize>>),
    Taken,
}

#[derive(Clone, Copy, PartialEq)]
enum Job {
    Cut,
    LookUp,
}

struct State {
    /// The batches under way, in order, and the number of those before them.
    slots: VecDeque<Slot>,
    collected: usize,
    /// None while a thread looks up a batch.
    layers: Option<Box<Layers>>,
    is_closed: bool,
}

struct Shared {
    state: Mutex<State>,
    changed: Condvar,
    cutting: Cutting,
    seed: u64,
}

pub(super) struct Conveyor {
    shared: Arc<Shared>,
    helpers: Vec<JoinHandle<()>>,
}

impl Conveyor {
    pub fn new(layers: Layers) -> Self {
        let shared = Shared {
            cutting: layers.cutting,
            seed: layers.seed,
            changed: Condvar::new(),
            state: Mutex::new(State {
                slots: VecDeque::new(),
                collected: 0,
                layers: Some(Box::new(layers)),
                is_closed: false,
            }),
        };
        Self {
            shared: Arc::new(shared),
            helpers: Vec::new(),
        }
    }

    /// Starts up to `count` threads. The caller can do all the work without them.
    pub fn add_helpers(&mut self, count: usize) {
        let start = |_| {
            let shared = Arc::clone(&self.shared);
            // Looking up stays on one core, and in its cache, if helpers prefer it.
            let work =
                move || drop(shared.work_until([Job::LookUp, Job::Cut], |state| state.is_closed));
            thread::Builder::new().spawn(work).ok()
        };
        self.helpers
            .extend((0..count.min(DEPTH - 1)).filter_map(start));
    }

    pub fn submit(&self, batch: Batch) {
        lock(&self.shared.state).slots.push_back(Slot::Uncut(batch));
        self.shared.changed.notify_one();
    }

    /// Waits for the oldest batch, unless there are only `spared` under way.
    pub fn collect(&self, spared: usize) -> Result<Option<(Batch, LayersSize)>> {
        let mut state = self.shared.work_until([Job::Cut, Job::LookUp], |state| {
            state.slots.len() <= spared || matches!(state.slots[0], Slot::Done(..))
        });
        if state.slots.len() <= spared {
            return Ok(None);
        }
        state.collected += 1;
        let Some(Slot::Done(batch, outcome)) = state.slots.pop_front() else {
            unreachable!("the oldest batch is done");
        };
        drop(state);
        Ok(Some((
            batch,
            outcome.unwrap_or_else(|panic| resume_unwind(panic))?,
        )))
    }

    /// Call this once all batches are collected.
    pub fn into_layers(self) -> Layers {
        *lock(&self.shared.state)
            .layers
            .take()
            .expect("no batch is under way")
    }
}

impl Drop for Conveyor {
    fn drop(&mut self) {
        lock(&self.shared.state).is_closed = true;
        self.shared.changed.notify_all();
        for helper in self.helpers.drain(..) {
            let _ = helper.join();
        }
    }
}

impl Shared {
    fn work_until(
        &self,
        preferred: [Job; 2],
        is_done: impl Fn(&State) -> bool,
    ) -> MutexGuard<'_, State> {
        let mut state = lock(&self.state);
        while !is_done(&state) {
            let Some(index) = preferred.into_iter().find_map(|job| state.slot_for(job)) else {
                state = (self.changed.wait(state)).unwrap_or_else(PoisonError::into_inner);
                continue;
            };
            let number = state.collected + index;
            let finished = match std::mem::replace(&mut state.slots[index], Slot::Taken) {
                Slot::Uncut(mut batch) => {
                    drop(state);
                    self.cutting
                        .cut(&batch.bytes, batch.carried, self.seed, &mut batch.cuts);
                    state = lock(&self.state);
                    Slot::Cut(batch)
                }
                Slot::Cut(batch) => {
                    let mut layers = state
                        .layers
                        .take()
                        .expect("one batch is looked up at a time");
                    drop(state);
                    let outcome = catch_unwind(AssertUnwindSafe(|| layers.add_batch(&batch)));
                    state = lock(&self.state);
                    state.layers = Some(layers);
                    Slot::Done(batch, outcome)
                }
                Slot::Done(..) | Slot::Taken => unreachable!("these slots have no job"),
            };
            let index = number - state.collected;
            state.slots[index] = finished;
            self.changed.notify_all();
        }
        state
    }
}

impl State {
    fn slot_for(&self, job: Job) -> Option<usize> {
        let mut slots = self.slots.iter();
        match job {
            Job::Cut => slots.position(|slot| matches!(slot, Slot::Uncut(_))),
            // After a failure the layers are of no use, and the caller is about to learn of it.
            Job::LookUp => slots
                .position(|slot| !matches!(slot, Slot::Done(_, Ok(Ok(_)))))
                .filter(|&next| matches!(self.slots[next], Slot::Cut(_))),
        }
    }
}
