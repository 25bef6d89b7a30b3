//! Jobs that this program runs as a child of itself, to measure them or to stay small.

mod kkp3;
pub mod tokens;

use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, anyhow};
use libsais::SuffixArrayConstruction;

use crate::process::Usage;

/// The phase under which a job reports the part of its time that counts.
const OWN_TIME: &str = "timed";

#[derive(Clone, Copy, Debug)]
pub enum Job {
    /// Sorts the suffixes of a file.
    SuffixSort,
    /// Prints the number of LZ77 factors of a file.
    Kkp3,
    /// Writes the file of tokens into a corpus directory.
    Tokens,
}

impl Job {
    pub fn command(self, path: &Path) -> Result<Command> {
        let mut command = Command::new(std::env::current_exe()?);
        let name = format!("{self:?}");
        command.args(["--bench", "--worker", &name]).arg(path);
        Ok(command)
    }
}

pub fn run(name: &str, path: &Path) -> Result<()> {
    let mut jobs = [Job::SuffixSort, Job::Kkp3, Job::Tokens].into_iter();
    let job = jobs.find(|job| format!("{job:?}") == name);
    match job.context("no such job")? {
        Job::SuffixSort => {
            let text = fs::read(path)?;
            let started = Instant::now();
            let suffixes = suffix_array(&text)?;
            let seconds = started.elapsed().as_secs_f64();
            eprintln!("libsais: phase {OWN_TIME} {seconds} s");
            std::hint::black_box(suffixes);
        }
        Job::Kkp3 => {
            let text = fs::read(path)?;
            println!("{}", kkp3::count_factors(&text, suffix_array(&text)?));
        }
        Job::Tokens => tokens::write(path)?,
    }
    Ok(())
}

/// Replaces the wall time of a process that timed itself.
pub fn own_time(mut usage: Usage) -> Usage {
    if let Some(index) = usage.phases.iter().position(|phase| phase.0 == OWN_TIME) {
        usage.wall = usage.phases.remove(index).1;
    }
    usage
}

fn suffix_array(text: &[u8]) -> Result<Vec<i32>> {
    let length = i32::try_from(text.len()).context("the baselines take less than 2 GiB")?;
    let mut suffixes = vec![0; length as usize];
    SuffixArrayConstruction::for_text(text)
        .in_borrowed_buffer(&mut suffixes)
        .single_threaded()
        .run()
        .map_err(|error| anyhow!("libsais: {error:?}"))?;
    Ok(suffixes)
}
