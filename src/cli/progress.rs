//! The progress bar, the summary line and the times of the phases, for one input.

use std::collections::BTreeSet;
use std::fmt::{Display, Write};
use std::fs::Metadata;
use std::io::{self, IsTerminal};
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::os::unix::fs::FileTypeExt;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use crate::context::Note;
use crate::{Context, Phase};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::args::Running;
use super::forecast::{Forecast, Job};
use super::input::Input;
use super::message::{say, warn};
use super::output::Output;
use super::size;

const REDRAW: Duration = Duration::from_millis(100);
/// How often progress is printed where there is no terminal to redraw.
const REPRINT: Duration = Duration::from_secs(1);
/// How long a job runs before its pace says anything.
const SETTLING: Duration = Duration::from_millis(500);
const BAR_LENGTH: u64 = 1000;

pub struct Progress<'a> {
    name: &'a str,
    running: &'a Running,
    bar: Option<ProgressBar>,
    shows_summary: bool,
    started: Instant,
    state: Mutex<State>,
}

struct State {
    /// The phase under way, and its total.
    current: Option<(Phase, u64)>,
    forecast: Forecast,
    since: Instant,
    printed: Instant,
    times: Times,
    /// The part of `times` since the last lap.
    lap: Times,
    new_bytes: Option<u64>,
    /// The bytes of exact copies, of near copies and of literals.
    folded: [u64; 3],
    from_reference: Option<u64>,
    /// For each kind of part, where the matches of any frame came from.
    routes: BTreeSet<(&'static str, &'static str)>,
}

/// In the order in which the phases first came.
type Times = Vec<(Phase, Duration)>;

impl State {
    fn end_phase(&mut self) {
        let Some((phase, _)) = self.current.take() else {
            return;
        };
        let time = self.since.elapsed();
        for times in [&mut self.times, &mut self.lap] {
            match times.iter_mut().find(|(known, _)| *known == phase) {
                Some((_, total)) => *total += time,
                None => times.push((phase, time)),
            }
        }
    }
}

impl<'a> Progress<'a> {
    /// `output` is the one that is written while the work goes on.
    pub fn new(
        name: &'a str,
        running: &'a Running,
        input: &Input,
        output: Option<&Output>,
    ) -> Self {
        let is_in_pipeline = output.is_some_and(|output| is_in_pipeline(input, output));
        // A bar would draw over data that comes from the terminal or goes to it.
        let is_in_the_way = input.file.is_terminal() || output.is_some_and(Output::is_terminal);
        Self::placed(name, running, is_in_pipeline, is_in_the_way)
    }

    pub fn of_append(name: &'a str, running: &'a Running, reads_stdin: bool) -> Self {
        Self::placed(
            name,
            running,
            false,
            reads_stdin && io::stdin().is_terminal(),
        )
    }

    fn placed(
        name: &'a str,
        running: &'a Running,
        is_in_pipeline: bool,
        is_in_the_way: bool,
    ) -> Self {
        let has_terminal = io::stderr().is_terminal() && (running.progress || !is_in_pipeline);
        let by_default = !running.no_progress && running.quiet == 0 && !is_in_the_way;
        let shown = (running.progress || by_default) && has_terminal;
        let now = Instant::now();
        Self {
            name,
            running,
            bar: shown.then(|| new_bar(name)),
            shows_summary: running.verbose > 0 || (running.quiet == 0 && has_terminal),
            started: now,
            state: Mutex::new(State {
                current: None,
                forecast: Forecast::new(Job::Factorize, None),
                since: now,
                printed: now,
                times: Vec::new(),
                lap: Vec::new(),
                new_bytes: None,
                folded: [0; 3],
                from_reference: None,
                routes: BTreeSet::new(),
            }),
        }
    }

    /// Tells what the job is, unless it only factorizes. `size` is called only if progress is shown.
    pub fn expect(self, job: Job, size: impl FnOnce() -> Option<u64>) -> Self {
        let is_shown = self.bar.is_some() || self.running.progress;
        self.state().forecast = Forecast::new(job, is_shown.then(size).flatten());
        self
    }

    /// Runs `work` with a context that reports here.
    pub fn watch<T>(&self, threads: NonZeroUsize, work: impl FnOnce(&Context) -> T) -> T {
        let hook = |phase, done, total| {
            self.update(phase, done, total);
            ControlFlow::Continue(())
        };
        let on_note = |note| {
            match note {
            Note::Cut(length) => self.warn(format_args!(
                "cut into frames of {} to fit in memory, so repeats across frames are lost; \
                 raise --memory for larger ones",
                size::show(length)
            )),
            Note::PartOfReference(length) => self.warn(format_args!(
                "only {} of the reference fit in memory at a time; raise --memory to use all of it",
                size::show(length)
            )),
            Note::PartOfArchive(length) => self.warn(format_args!(
                "only {} of the archive can serve as a source at a time; raise --memory to use all of it",
                size::show(length)
            )),
            Note::OutOfReach(length) => self.warn(format_args!(
                "the first {} of the archive cannot serve as a source, since a reader on a pipe \
                 would not have kept them; restore it, and append that to a new archive",
                size::show(length)
            )),
            Note::Route { part, route } => _ = self.state().routes.insert((part, route)),
            Note::Folded { exact, near, literals } => {
                let sums = &mut self.state().folded;
                *sums = [sums[0] + exact, sums[1] + near, sums[2] + literals];
            }
            Note::FromReference(count) => self.state().from_reference = Some(count),
            Note::NewBytes(count) => *self.state().new_bytes.get_or_insert(0) += count,
        }
        };
        let mut context = Context::default().with_threads(threads);
        context.on_note = Some(&on_note);
        let (working, ended) = mpsc::channel::<()>();
        thread::scope(|scope| {
            let _working = working;
            if let Some(bar) = &self.bar {
                // Where no thread can be started, the bar moves only when the work reports.
                let _ = thread::Builder::new().spawn_scoped(scope, move || {
                    while ended.recv_timeout(REDRAW) == Err(RecvTimeoutError::Timeout) {
                        bar.tick();
                    }
                });
            }
            work(&context.with_progress(&hook))
        })
    }

    /// Prints a warning about the input, above the bar.
    pub fn warn(&self, text: impl Display) {
        let print = || warn(self.running, self.name, text);
        match &self.bar {
            Some(bar) => bar.suspend(print),
            None => print(),
        }
    }

    /// Takes the bar away for good.
    pub fn clear(&self) {
        if let Some(bar) = self.bar.as_ref().filter(|bar| !bar.is_finished()) {
            bar.finish_and_clear();
        }
    }

    /// Puts one line in the bar's place.
    pub fn finish(&self, summary: impl Display) {
        self.clear();
        let mut summary = summary.to_string();
        let folded = self.state().folded;
        if let (1.., total @ 1..) = (self.running.verbose, folded.iter().sum()) {
            let [exact, near, literals] = folded.map(|bytes| size::share(bytes, total));
            let _ = write!(
                summary,
                ", {exact} exact copies, {near} near copies, {literals} literals"
            );
        }
        if self.running.verbose > 1 {
            let mut state = self.state();
            for (part, route) in &state.routes {
                let _ = write!(summary, ", {part} by {route}");
            }
            state.end_phase();
            for (phase, time) in &state.times {
                let (phase, seconds) = (phase.name(), time.as_secs_f64());
                say(self.name, format_args!("phase {phase} {seconds:.3} s"));
            }
        }
        if self.shows_summary {
            let seconds = self.started.elapsed().as_secs_f64();
            say(self.name, format_args!("{summary} in {seconds:.2} s"));
        }
    }

    /// How much of the input was new to the compressor, if it has looked.
    pub fn new_bytes(&self) -> Option<u64> {
        self.state().new_bytes
    }

    /// How much the archive copies from the reference, if it was made with one.
    pub fn copied_from_reference(&self) -> Option<u64> {
        self.state().from_reference
    }

    /// The time of each phase since the last call.
    pub fn lap(&self) -> Times {
        let mut state = self.state();
        state.end_phase();
        std::mem::take(&mut state.lap)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn update(&self, phase: Phase, done: u64, total: u64) {
        let mut state = self.state();
        let is_new = state.current != Some((phase, total));
        if is_new {
            state.end_phase();
            state.current = Some((phase, total));
            state.since = Instant::now();
        }
        state.forecast.update(phase, done, total);
        let interval = if self.bar.is_some() {
            REDRAW / 2
        } else {
            REPRINT
        };
        if !is_new && state.printed.elapsed() < interval {
            return;
        }
        state.printed = Instant::now();
        let (share, ratio) = (state.forecast.share(), state.forecast.time_ratio());
        let amount = || {
            share.map_or(size::show(done), |share| {
                amount(share, ratio, self.started.elapsed())
            })
        };
        if let Some(bar) = &self.bar {
            bar.set_position((share.unwrap_or(0.0) * BAR_LENGTH as f64) as u64);
            bar.set_message(format!("{:9} {:<17}", phase.name(), amount()));
        } else if self.running.progress {
            say(
                self.name,
                format_args!("{} {}", phase.name(), amount().trim()),
            );
        }
    }
}

/// Whether we run between other programs, as tar's filter does. The terminal is then theirs.
fn is_in_pipeline(input: &Input, output: &Output) -> bool {
    let is_pipe = |file: &Metadata| file.file_type().is_fifo() || file.file_type().is_socket();
    let is_filter = input.path.is_none() && output.regular_file().is_none();
    (is_filter && is_pipe(&input.metadata)) || output.metadata().is_ok_and(|file| is_pipe(&file))
}

fn new_bar(name: &str) -> ProgressBar {
    let template = "{prefix} {spinner} [{wide_bar}] {msg}";
    let style = ProgressStyle::with_template(template).expect("the template is well-formed");
    let style = style.progress_chars("=> ");
    // The end of a long path says the most.
    let cut = name.char_indices().rev().nth(19).map_or(0, |(at, _)| at);
    (ProgressBar::new(BAR_LENGTH).with_style(style.tick_chars("-\\|/ ")))
        .with_prefix(name[cut..].to_owned())
        .with_finish(ProgressFinish::AndClear)
}

/// How far the job is, and how long it has to go, which is `ratio` times what it has taken.
fn amount(share: f64, ratio: Option<f64>, elapsed: Duration) -> String {
    let percent = format!("{:3.0}%", (100.0 * share).floor());
    let Some(ratio) = ratio.filter(|_| elapsed >= SETTLING) else {
        return percent;
    };
    let seconds = (elapsed.as_secs_f64() * ratio).ceil() as u64;
    format!("{percent} {}:{:02} left", seconds / 60, seconds % 60)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_time_left_follows_the_pace() {
        let after = |seconds| Duration::from_secs(seconds);
        assert_eq!(amount(0.25, Some(3.0), after(30)), " 25% 1:30 left");
        assert_eq!(amount(0.25, Some(3.0), after(0)), " 25%");
        assert_eq!(amount(0.0, None, after(30)), "  0%");
    }
}
