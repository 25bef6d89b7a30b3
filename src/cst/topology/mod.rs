//! The tree's parentheses, from the Burrows-Wheeler transform alone.
//!
//! Every internal node is reached from the root by Weiner links ([`weiner`]), in no useful order.
//! Each adds one to a counter at its first leaf and at its last ([`counters`]), and a scan over the
//! counters then writes the parentheses. A link adds one to the string depth, so the depths of the
//! large nodes are sampled on the way.

mod chain;
mod counters;
mod narrow;
mod waiting;
mod weiner;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Condvar, Mutex};

use super::Psi;
use super::depths::{DepthRecorder, Depths};
use crate::succinct::Parentheses;
use crate::sys::{Workers, lock};
use crate::{Context, Phase, Result};
use counters::Counters;
use waiting::Waiting;
use weiner::Enumerator;

/// Rounds between two looks at the other threads.
const ROUNDS_ALONE: usize = 32;

/// Nodes that a busy thread has set aside for an idle one.
struct Pool {
    shares: Vec<Waiting>,
    busy_threads: usize,
}

pub(super) fn build(psi: &Psi, context: &Context) -> Result<(Parentheses, Depths)> {
    let (text_len, tuning) = (psi.text_len(), psi.tuning());
    let counters = Counters::new(text_len + 1)?;
    let depths = DepthRecorder::new(text_len + 1, tuning.depth_limit)?;
    let pool = Mutex::new(Pool {
        shares: vec![Waiting::root(psi)?],
        busy_threads: 0,
    });
    let (changed, idle_threads) = (Condvar::new(), AtomicUsize::new(0));
    let (nodes, boundaries) = (AtomicUsize::new(0), AtomicUsize::new(0));
    Workers::run(tuning.threads(context), |workers| {
        let mut enumerator = Enumerator::new(psi, &counters, &depths, tuning.chain_patience);
        loop {
            idle_threads.fetch_add(1, Relaxed);
            let mut guard = workers.wait_until(&changed, lock(&pool), |pool| {
                pool.busy_threads == 0 || !pool.shares.is_empty()
            })?;
            let Some(share) = guard.shares.pop() else {
                return Ok(());
            };
            guard.busy_threads += 1;
            idle_threads.fetch_sub(1, Relaxed);
            drop(guard);

            enumerator.waiting = share;
            while !enumerator.waiting.is_empty() {
                let found = enumerator.enumerate(ROUNDS_ALONE)?;
                nodes.fetch_add(found.nodes, Relaxed);
                let done = boundaries.fetch_add(found.boundaries, Relaxed) + found.boundaries;
                workers.check()?;
                context.report(Phase::Topology, done as u64, text_len as u64)?;
                if idle_threads.load(Relaxed) > 0 {
                    let mut pool = lock(&pool);
                    if pool.shares.is_empty() {
                        pool.shares.extend(enumerator.waiting.split()?);
                        if !pool.shares.is_empty() {
                            changed.notify_one();
                        }
                    }
                }
            }
            lock(&pool).busy_threads -= 1;
            changed.notify_all();
        }
    })?;
    let report = || context.report(Phase::Topology, text_len as u64, text_len as u64);
    let parentheses = counters.into_parentheses(nodes.into_inner(), report)?;
    Ok((parentheses, depths.finish()?))
}
