//! Runs one contender on one input, and checks what it made.

use std::fs::{self, File};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::io::{self, BufReader};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::contender::{Contender, Part, Program, Task};
use crate::corpus::Input;
use crate::options::Options;
use crate::parts::{self, Digest};
use crate::process::{self, Usage};
use crate::results::Outcome;
use crate::worker;

/// One short run is mostly noise. Under each of these seconds, there are at least this many.
const LEAST_RUNS: [(f64, usize); 3] = [(0.02, 21), (0.5, 5), (2.0, 3)];
/// A larger archive is not kept for later contenders to extract from.
const LARGEST_KEPT: u64 = 100_000_000;
const MEGABYTE: u64 = 1_000_000;

pub struct Trial<'a> {
    input: &'a Input,
    contender: &'a Contender,
    program: &'a Path,
    archive: PathBuf,
    out: PathBuf,
    options: &'a Options,
}

impl<'a> Trial<'a> {
    pub fn new(
        input: &'a Input,
        contender: &'a Contender,
        program: &'a Path,
        scratch: &Path,
        options: &'a Options,
    ) -> Self {
        let arguments = match &contender.task {
            Task::RoundTrip { compress, .. } | Task::Extract { compress, .. } => compress.as_str(),
            Task::Script { .. } => "script",
            _ => "",
        };
        let origin = (program, &input.name, arguments);
        let origin = BuildHasherDefault::<DefaultHasher>::default().hash_one(origin);
        Self {
            input,
            contender,
            program,
            // Without an extension zpaq would add one, and this is the one that lrzip expects.
            archive: scratch.join(format!("{origin:016x}.lrz")),
            out: scratch.join("out"),
            options,
        }
    }

    pub fn run(&self) -> Result<Outcome> {
        let mut outcome = Outcome::default();
        match &self.contender.task {
            Task::RoundTrip { compress, restore } => {
                outcome.run = Some(self.median(|| self.compress(compress))?);
                let size = fs::metadata(&self.archive)?.len();
                outcome.archive_bytes = Some(size);
                if !matches!(self.contender.program, Program::Peer(_)) {
                    self.check_single_frame()?;
                }
                if !self.options.sizes_only {
                    outcome.restore = Some(self.restore(restore, Digest::of_all())?);
                }
                if size > LARGEST_KEPT {
                    fs::remove_file(&self.archive)?;
                }
            }
            Task::Extract { .. } if self.options.sizes_only => {}
            Task::Extract {
                compress,
                options,
                part,
            } => {
                if !self.archive.exists() {
                    self.compress(compress)?;
                }
                let (selection, ranges) = self.select(*part)?;
                let arguments = format!("decompress {options} {selection} ARCHIVE -");
                outcome.restore = Some(self.restore(&arguments, Digest::of(ranges))?);
            }
            Task::Script {
                prepare,
                run,
                check,
            } => {
                remove_if_there(&self.archive)?;
                self.script(prepare)?;
                outcome.run = Some(self.median(|| self.script(run))?);
                self.script(check).context("the check")?;
                outcome.archive_bytes = fs::metadata(&self.archive).ok().map(|it| it.len());
            }
            Task::Discard { arguments } => {
                outcome.run = Some(self.median(|| process::measure(self.command(arguments)?))?);
            }
            Task::Count => {
                process::measure(self.command("factorize -a lz77 --format u64 IN > OUT")?)?;
                outcome.factors = Some(fs::metadata(&self.out)?.len() / 16);
            }
            Task::Worker(job) => {
                outcome.run = Some(self.median(|| {
                    let mut command = job.command(&self.input.path())?;
                    command.stdout(File::create(&self.out)?);
                    process::measure(command).map(worker::own_time)
                })?);
                outcome.factors = fs::read_to_string(&self.out)?.trim().parse().ok();
            }
        }
        if self.options.sizes_only {
            outcome.run = None;
        }
        Ok(outcome)
    }

    fn compress(&self, arguments: &str) -> Result<Usage> {
        remove_if_there(&self.archive)?;
        let mut command = self.command(arguments)?;
        if self.input.generated_from.is_none() {
            return process::measure(command);
        }
        let (reader, mut writer) = io::pipe()?;
        command.stdin(reader);
        let feed = move || self.input.write_to(&mut writer);
        Ok(process::measure_beside(command, feed)?.0)
    }

    /// Fails unless what is restored is what `expected` takes of the input.
    fn restore(&self, arguments: &str, mut expected: Digest) -> Result<Usage> {
        self.input.write_to(&mut expected)?;
        let to_pipe = self.input.generated_from.is_some() || !arguments.contains("OUT");
        let digest = |restored: &mut dyn io::Read| {
            let mut digest = Digest::of_all();
            io::copy(
                &mut BufReader::with_capacity(1 << 18, restored),
                &mut digest,
            )?;
            Ok(digest.finish())
        };
        let mut restored = None;
        let usage = self.median(|| {
            remove_if_there(&self.out)?;
            let mut command = self.command(arguments)?;
            if !to_pipe {
                return process::measure(command);
            }
            let (mut reader, writer) = io::pipe()?;
            command.stdout(writer).env("TMPDIR", "/dev/null");
            let (usage, digest) = process::measure_beside(command, move || digest(&mut reader))?;
            restored = Some(digest);
            Ok(usage)
        })?;
        let restored = restored.map_or_else(|| digest(&mut File::open(&self.out)?), Ok)?;
        remove_if_there(&self.out)?;
        ensure!(
            restored == expected.finish(),
            "what is restored differs from the input"
        );
        Ok(usage)
    }

    /// The options that select `part`, and where it is in the input.
    fn select(&self, part: Part) -> Result<(String, Vec<Range<u64>>)> {
        let tail = |start| Vec::from_iter(Some(start..self.input.bytes));
        Ok(match part {
            Part::All => (String::new(), tail(0)),
            Part::LastMegabyte => {
                let start = self.input.bytes.saturating_sub(MEGABYTE);
                (format!("--offset {start}"), tail(start))
            }
            Part::LastRecord => {
                let (mut last, mut ranges) = (None, Vec::new());
                parts::for_each_record(self.input, |record| last = Some(record.name))?;
                let name = last.context("not a FASTA file")?;
                parts::for_each_record(self.input, |record| {
                    ranges.extend((record.name == name).then_some(record.range));
                })?;
                (format!("--record={name}"), ranges)
            }
        })
    }

    /// The run with the median wall time, or the slower of the middle two.
    fn median(&self, mut run: impl FnMut() -> Result<Usage>) -> Result<Usage> {
        let mut runs = vec![run()?];
        let least = LEAST_RUNS
            .iter()
            .find(|(seconds, _)| runs[0].wall < *seconds);
        let least = least
            .filter(|_| !self.options.sizes_only)
            .map_or(1, |&(_, runs)| runs);
        while runs.len() < least.max(self.options.repetitions.get()) {
            runs.push(run()?);
        }
        runs.sort_by(|a, b| a.wall.total_cmp(&b.wall));
        Ok(runs.swap_remove(runs.len() / 2))
    }

    fn command(&self, arguments: &str) -> Result<Command> {
        let resolve = |word| match (word, &self.input.reference) {
            ("IN" | "OUT", _) if self.input.generated_from.is_some() => Path::new("-"),
            ("IN", _) => Path::new(&self.input.name),
            ("ARCHIVE", _) => &self.archive,
            ("OUT", _) => &self.out,
            ("REFERENCE", Some(reference)) => reference,
            _ => Path::new(word),
        };
        let (arguments, stdout) = match arguments.split_once(" > ") {
            Some((arguments, target)) => (arguments, File::create(resolve(target))?.into()),
            None => (arguments, Stdio::null()),
        };
        let mut command = Command::new(self.program);
        // zpaq stores the input's path, which should not count towards its size.
        command.current_dir(&self.input.directory);
        command.env_remove("LZCICS_OPT").env_remove("XZ_OPT");
        command.args(arguments.split_whitespace().map(resolve));
        command.stdin(Stdio::null()).stdout(stdout);
        Ok(command)
    }

    fn script(&self, script: &str) -> Result<Usage> {
        let mut command = Command::new("bash");
        command
            .args(["-e", "-o", "pipefail", "-c", script])
            .env_remove("LZCICS_OPT");
        command
            .env("PROGRAM", self.program)
            .env("IN", self.input.path())
            .env("ARCHIVE", &self.archive);
        command.current_dir(self.out.parent().context("the scratch directory")?);
        command.stdin(Stdio::null()).stdout(Stdio::null());
        process::measure(command)
    }

    /// Short of memory, lzcics cuts its input into frames. That would be another measurement.
    fn check_single_frame(&self) -> Result<()> {
        let mut info = self.command("info --json ARCHIVE")?;
        let info: serde_json::Value =
            serde_json::from_slice(&info.stdout(Stdio::piped()).output()?.stdout)?;
        let frames = (info[0]["frames"].as_array()).context("`info` lists no frames")?;
        ensure!(frames.len() == 1, "cut into {} frames", frames.len());
        Ok(())
    }
}

fn remove_if_there(path: &Path) -> io::Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        result => result,
    }
}
