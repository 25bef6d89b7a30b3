//! Runs contenders on a file, checks what they made, and records the outcome.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

use crate::contender::{Contender, LZCICS, Task};
use crate::corpus::Input;
use crate::options::{Options, Section};
use crate::process::{self, Usage};
use crate::results::{Outcome, Record};
use crate::{release, setup, worker};

/// One run of a restore that takes less than this many seconds is mostly noise.
const QUICK_RESTORE: f64 = 3.0;
const QUICK_RESTORE_REPETITIONS: usize = 5;

pub struct Runner<'a> {
    options: &'a Options,
    scratch: TempDir,
    lzcics: PathBuf,
}

impl<'a> Runner<'a> {
    pub fn new(options: &'a Options) -> Result<Self> {
        fs::create_dir_all(&options.results)?;
        let scratch = TempDir::with_prefix_in("scratch.", options.results.canonicalize()?)?;
        let lzcics = release::build()?;
        Ok(Self {
            options,
            scratch,
            lzcics,
        })
    }

    pub fn scratch(&self) -> &Path {
        self.scratch.path()
    }

    /// The files that the user chose, or else `defaults`.
    pub fn files(&self, defaults: &[&'a str]) -> Vec<&'a str> {
        match &self.options.files[..] {
            [] => defaults.to_vec(),
            chosen => chosen.iter().map(String::as_str).collect(),
        }
    }

    pub fn corpus_file(&self, name: &str) -> Result<Input> {
        Input::from_corpus(&self.options.corpus, name)
    }

    /// Measures and records each chosen contender. One that fails does not stop the others.
    pub fn compete(
        &self,
        section: Section,
        input: &Input,
        contenders: &[Contender],
        least_repetitions: usize,
    ) -> Result<()> {
        // Otherwise the first contender alone would wait for the disk.
        io::copy(&mut File::open(input.path())?, &mut io::sink())?;
        let trial = Trial {
            input,
            lzcics: &self.lzcics,
            archive: self.scratch().join("archive.lrz"),
            out: self.scratch().join("out"),
            repetitions: least_repetitions.max(self.options.repetitions.get()),
            sizes_only: self.options.sizes_only,
        };
        for contender in contenders.iter().filter(|c| self.options.selects(&c.name)) {
            eprint!("{}: {}: {}: ", section.name(), input.name, contender.name);
            let version = setup::version(contender.peer());
            let outcome = match version {
                Some(_) => trial.run(&contender.task).unwrap_or_else(|error| Outcome {
                    failure: Some(format!("{error:#}")),
                    ..Outcome::default()
                }),
                None => Outcome {
                    missing: true,
                    ..Outcome::default()
                },
            };
            eprintln!("{}", summary(&outcome));
            let record = Record {
                section: section.name(),
                file: input.name.clone(),
                contender: contender.name.clone(),
                bytes: input.bytes,
                machine: setup::machine(),
                version: version.unwrap_or_default(),
                outcome,
            };
            record.append_to(&self.options.results)?;
        }
        Ok(())
    }
}

fn summary(outcome: &Outcome) -> String {
    let time = |run: &Usage| format!("{:.3} s, {} MiB", run.wall, run.peak >> 20);
    let parts = [
        outcome.missing.then(|| "not installed".to_owned()),
        outcome.failure.as_ref().map(|why| format!("FAILED: {why}")),
        outcome.run.as_ref().map(time),
        outcome.archive_bytes.map(|size| format!("{size} bytes")),
        outcome.factors.map(|count| format!("{count} factors")),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

/// The files and the rules that all contenders on one input share.
struct Trial<'a> {
    input: &'a Input,
    lzcics: &'a Path,
    /// Its name has an extension, or zpaq would add one, and it is the one that lrzip expects.
    archive: PathBuf,
    out: PathBuf,
    repetitions: usize,
    sizes_only: bool,
}

impl Trial<'_> {
    fn run(&self, task: &Task) -> Result<Outcome> {
        let mut outcome = Outcome::default();
        match task {
            Task::RoundTrip {
                program,
                compress,
                restore,
            } => {
                let compress = || self.command(program, compress);
                outcome.run = Some(self.median(&self.archive, compress)?);
                outcome.archive_bytes = Some(fs::metadata(&self.archive)?.len());
                if *program == LZCICS {
                    self.check_single_frame()?;
                }
                if !self.sizes_only {
                    let restore = || self.command(program, restore);
                    outcome.restore = Some(self.median_restore(restore)?);
                    let same = same_bytes(&self.input.path(), &self.out)?;
                    ensure!(same, "the restored file differs from the input");
                }
            }
            Task::Discard { arguments } => {
                outcome.run = Some(self.median(&self.out, || self.command(LZCICS, arguments))?);
            }
            Task::Count => {
                let arguments = "factorize -a lz77 --format u64 IN > OUT";
                process::measure(&mut self.command(LZCICS, arguments)?)?;
                outcome.factors = Some(fs::metadata(&self.out)?.len() / 16);
            }
            Task::Worker(job) => {
                outcome.run = Some(self.median(&self.out, || {
                    let mut command = job.command(&self.input.path())?;
                    command.stdout(File::create(&self.out)?);
                    Ok(command)
                })?);
                outcome.factors = fs::read_to_string(&self.out)?.trim().parse().ok();
            }
        }
        if self.sizes_only {
            outcome.run = None;
        }
        Ok(outcome)
    }

    fn median(&self, output: &Path, command: impl Fn() -> Result<Command>) -> Result<Usage> {
        repeat(self.repetitions, output, command).map(median)
    }

    fn median_restore(&self, command: impl Fn() -> Result<Command>) -> Result<Usage> {
        let mut runs = repeat(self.repetitions, &self.out, &command)?;
        if runs.iter().any(|run| run.wall < QUICK_RESTORE) {
            let more = QUICK_RESTORE_REPETITIONS.saturating_sub(runs.len());
            runs.extend(repeat(more, &self.out, &command)?);
        }
        Ok(median(runs))
    }

    fn command(&self, program: &str, arguments: &str) -> Result<Command> {
        let resolve = |word| match word {
            "IN" => Path::new(&self.input.name),
            "ARCHIVE" => &self.archive,
            "OUT" => &self.out,
            _ => Path::new(word),
        };
        let (arguments, stdout) = match arguments.split_once(" > ") {
            Some((arguments, target)) => (arguments, File::create(resolve(target))?.into()),
            None => (arguments, Stdio::null()),
        };
        let mut command = match program {
            LZCICS => Command::new(self.lzcics),
            peer => Command::new(peer),
        };
        // zpaq stores the input's path, which should not count towards its size.
        command.current_dir(&self.input.directory).stdout(stdout);
        command.args(arguments.split_whitespace().map(resolve));
        Ok(command)
    }

    /// Short of memory, lzcics cuts its input into frames. That would be another measurement.
    fn check_single_frame(&self) -> Result<()> {
        let mut info = self.command(LZCICS, "info --json ARCHIVE")?;
        let info: serde_json::Value =
            serde_json::from_slice(&info.stdout(Stdio::piped()).output()?.stdout)?;
        let frames = info[0]["frames"]
            .as_array()
            .context("`info` lists no frames")?;
        ensure!(frames.len() == 1, "cut into {} frames", frames.len());
        Ok(())
    }
}

fn repeat(
    times: usize,
    output: &Path,
    command: impl Fn() -> Result<Command>,
) -> Result<Vec<Usage>> {
    let mut runs = Vec::new();
    for _ in 0..times {
        if output.exists() {
            fs::remove_file(output)?;
        }
        runs.push(worker::own_time(process::measure(&mut command()?)?));
    }
    Ok(runs)
}

/// The run with the median wall time, or the slower of the middle two.
fn median(mut runs: Vec<Usage>) -> Usage {
    runs.sort_by(|a, b| a.wall.total_cmp(&b.wall));
    runs.swap_remove(runs.len() / 2)
}

fn same_bytes(left: &Path, right: &Path) -> io::Result<bool> {
    const PIECE: u64 = 1 << 16;
    let mut files = [File::open(left)?, File::open(right)?];
    let mut pieces = [Vec::new(), Vec::new()];
    loop {
        for (file, piece) in files.iter_mut().zip(&mut pieces) {
            piece.clear();
            file.take(PIECE).read_to_end(piece)?;
        }
        if pieces[0] != pieces[1] || pieces[0].is_empty() {
            return Ok(pieces[0] == pieces[1]);
        }
    }
}
