//! Numbered jobs that go through the same stages, of which some take the jobs in order.
//!
//! A thread whose job has to wait for its turn sets it aside, and takes up another if there are
//! buffers for that. Where it waits too, all threads go at the pace of the slowest.

use std::sync::{Condvar, Mutex};

use super::{Workers, lock};
use crate::Result;

/// A stage gets a job's number and its buffers.
type SharedWork<'a, B> = Box<dyn Fn(usize, &mut B, &Workers) -> Result<()> + Sync + 'a>;
type OrderedWork<'a, B> = Box<dyn FnMut(usize, &mut B) -> Result<bool> + Send + 'a>;

enum Stage<'a, B> {
    Parallel(SharedWork<'a, B>),
    InTurn(Mutex<OrderedWork<'a, B>>),
}

/// `B` holds the buffers of one job, which later jobs use again.
pub(crate) struct Pipeline<'a, B> {
    stages: Vec<Stage<'a, B>>,
    has_spare_buffers: bool,
}

struct Job<B> {
    number: usize,
    stage: usize,
    /// None until the first job that needs them.
    buffers: Option<B>,
}

struct Board<B> {
    /// The jobs that have begun, and that no thread is working on.
    set_aside: Vec<Job<B>>,
    free_buffers: Vec<Option<B>>,
    /// For each stage that takes turns, the job whose turn it is.
    turns: Vec<Option<usize>>,
    begun: usize,
    finished: usize,
    count: usize,
}

impl<B> Board<B> {
    /// Where the earliest job is that has been set aside and can go on.
    fn earliest_ready(&self) -> Option<usize> {
        let is_ready = |job: &Job<B>| self.turns[job.stage].is_none_or(|turn| turn == job.number);
        let ready = (self.set_aside.iter().enumerate()).filter(|(_, job)| is_ready(job));
        Some(ready.min_by_key(|(_, job)| job.number)?.0)
    }

    /// Begins jobs while there are buffers for them. Earlier jobs still go first.
    fn begin_jobs(&mut self) {
        while self.begun < self.count
            && let Some(buffers) = self.free_buffers.pop()
        {
            self.set_aside.push(Job {
                number: self.begun,
                stage: 0,
                buffers,
            });
            self.begun += 1;
        }
    }

    fn end_stage(&mut self, mut job: Job<B>, is_done: bool) {
        if is_done {
            self.count = self.begun;
        }
        if let Some(turn) = &mut self.turns[job.stage] {
            *turn += 1;
        }
        job.stage += 1;
        if job.stage < self.turns.len() {
            self.set_aside.push(job);
        } else {
            self.finished += 1;
            self.free_buffers.push(job.buffers);
            self.begin_jobs();
        }
    }
}

impl<'a, B: Send> Pipeline<'a, B> {
    pub fn new() -> Self {
        Self {
            stages: Vec::new(),
            has_spare_buffers: false,
        }
    }

    /// Gives several threads one more set of buffers than they are, for a job to go on with.
    pub fn with_spare_buffers(mut self) -> Self {
        self.has_spare_buffers = true;
        self
    }

    /// Adds a stage that any number of jobs may be in. A long one checks on the other workers.
    pub fn in_parallel(
        mut self,
        work: impl Fn(usize, &mut B, &Workers) -> Result<()> + Sync + 'a,
    ) -> Self {
        self.stages.push(Stage::Parallel(Box::new(work)));
        self
    }

    /// Adds a stage that takes one job after the other, from job 0 up.
    pub fn in_turn(self, mut work: impl FnMut(usize, &mut B) -> Result<()> + Send + 'a) -> Self {
        self.in_turn_until(move |number, buffers| work(number, buffers).map(|()| false))
    }

    /// Like [`Self::in_turn`], but once `work` returns true no more jobs begin. Those that have
    /// begun go on.
    pub fn in_turn_until(
        mut self,
        work: impl FnMut(usize, &mut B) -> Result<bool> + Send + 'a,
    ) -> Self {
        self.stages.push(Stage::InTurn(Mutex::new(Box::new(work))));
        self
    }

    /// Runs `count` jobs, unless a stage ends them or fails.
    pub fn run(
        self,
        count: usize,
        threads: usize,
        new_buffers: impl Fn() -> Result<B> + Sync,
    ) -> Result<()> {
        let first_turn = |stage: &Stage<B>| matches!(stage, Stage::InTurn(_)).then_some(0);
        let mut board = Board {
            set_aside: Vec::new(),
            free_buffers: (0..threads + usize::from(self.has_spare_buffers && threads > 1))
                .map(|_| None)
                .collect(),
            turns: self.stages.iter().map(first_turn).collect(),
            begun: 0,
            finished: 0,
            count,
        };
        board.begin_jobs();
        let (board, changed) = (Mutex::new(board), Condvar::new());
        Workers::run(threads.min(count), |workers| {
            let mut guard = lock(&board);
            loop {
                workers.check()?;
                guard = workers.wait_until(&changed, guard, |board| {
                    board.finished == board.count || board.earliest_ready().is_some()
                })?;
                let Some(ready) = guard.earliest_ready() else {
                    return Ok(());
                };
                let mut job = guard.set_aside.swap_remove(ready);
                drop(guard);
                let mut buffers = job.buffers.take().map_or_else(&new_buffers, Ok)?;
                let is_done = match &self.stages[job.stage] {
                    Stage::Parallel(work) => {
                        work(job.number, &mut buffers, workers).map(|()| false)?
                    }
                    Stage::InTurn(work) => lock(work)(job.number, &mut buffers)?,
                };
                job.buffers = Some(buffers);
                guard = lock(&board);
                guard.end_stage(job, is_done);
                changed.notify_all();
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
    use std::sync::mpsc;
    use std::time::Duration;

    use super::*;
    use crate::Error;

    #[test]
    fn turns_come_in_order_and_buffers_are_few() {
        for (threads, count) in [(1, 0), (1, 50), (2, 1), (2, 500), (5, 500)] {
            let (mut early, mut late, made) = (Vec::new(), Vec::new(), AtomicUsize::new(0));
            Pipeline::new()
                .in_turn(|number, value| {
                    *value = number;
                    early.push(number);
                    Ok(())
                })
                .in_parallel(|number, value, _| {
                    (0..number % 7).for_each(|_| std::thread::yield_now());
                    *value *= number;
                    Ok(())
                })
                .in_turn(|_, value| {
                    late.push(*value);
                    Ok(())
                })
                .run(count, threads, || Ok(made.fetch_add(1, Relaxed)))
                .unwrap();
            assert!(early.into_iter().eq(0..count));
            assert!(
                late.into_iter()
                    .eq((0..count).map(|number| number * number))
            );
            assert!(made.into_inner() <= threads);
        }
    }

    #[test]
    fn a_thread_goes_on_while_its_job_waits_for_a_slow_one() {
        let (third_began, news) = mpsc::channel();
        let news = Mutex::new(news);
        Pipeline::new()
            .with_spare_buffers()
            .in_parallel(|number, (), _| {
                match number {
                    0 => lock(&news).recv_timeout(Duration::from_secs(60)).unwrap(),
                    2 => third_began.send(()).unwrap(),
                    _ => (),
                }
                Ok(())
            })
            .in_turn(|_, ()| Ok(()))
            .run(3, 2, || Ok(()))
            .unwrap();
    }

    #[test]
    fn a_stage_or_its_error_ends_the_jobs() {
        for fails in [false, true] {
            let mut last = 0;
            let outcome = Pipeline::new()
                .in_turn_until(|number, ()| {
                    last = number;
                    match number {
                        9 if fails => Err(Error::InputChanged),
                        _ => Ok(number == 9),
                    }
                })
                .run(1000, 3, || Ok(()));
            assert_eq!(matches!(outcome, Err(Error::InputChanged)), fails);
            assert!((9..=if fails { 9 } else { 11 }).contains(&last));
        }
    }
}
