//! One file a command.

pub mod classic;
mod compress;
mod decompress;
mod factor_formats;
mod factorize;
mod info;
mod stats;
mod stats_report;
mod transfer;
mod trie;
mod verify;
mod whole_text;

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::CommandFactory;

use super::args::{Cli, Command};
use super::input;
use super::message::{Outcome, conclude};
use super::output::Output;

/// A usage error, found before any work is done, or else how the work went.
type Ran = clap::error::Result<Outcome>;

pub fn run(command: Command) -> Ran {
    match command {
        Command::Compress(args) => compress::run(&args),
        Command::Decompress(args) => decompress::run(&args),
        Command::Verify(args) => verify::run(&args),
        Command::Info(args) => Ok(info::run(&args)),
        Command::Factorize(args) => factorize::run(&args),
        Command::Stats(args) => stats::run(&args),
        Command::Trie(args) => trie::run(&args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "lzcics", &mut script);
            Ok(conclude("(stdout)", print(&script)))
        }
    }
}

/// Calls `work` with the path of an input and its name for messages.
fn with_input(path: &Path, work: impl FnOnce(&Path, &str) -> anyhow::Result<()>) -> Outcome {
    let name = input::name(path);
    conclude(&name, work(path, &name))
}

/// Works on each file, whatever became of those before it, or on standard input if there is none.
fn with_inputs(
    files: &[PathBuf],
    mut work: impl FnMut(&Path, &str) -> anyhow::Result<()>,
) -> Outcome {
    let outcomes = files.iter().map(|path| with_input(path, &mut work));
    (outcomes.max()).unwrap_or_else(|| with_input(Path::new("-"), work))
}

fn print(bytes: &[u8]) -> anyhow::Result<()> {
    let mut output = Output::stdout()?;
    output.write_all(bytes)?;
    Ok(output.commit(None, false)?)
}
