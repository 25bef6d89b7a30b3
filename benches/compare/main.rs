//! Measures lzcics beside libsais and other compressors. See docs/benchmark.md.

mod collections;
mod contender;
mod corpus;
mod options;
mod parts;
mod process;
mod release;
mod report;
mod results;
mod runner;
mod sections;
mod setup;
mod synthetic;
mod trial;
mod worker;

use std::process::ExitCode;

use anyhow::{Result, ensure};
use clap::Parser;

use crate::options::Options;
use crate::results::Results;
use crate::runner::Runner;

fn main() -> ExitCode {
    // Only `cargo bench` passes this flag. `cargo test --all-targets` runs this program too.
    if !std::env::args_os().any(|argument| argument == "--bench") {
        return ExitCode::SUCCESS;
    }
    match run(&Options::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("compare: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn run(options: &Options) -> Result<()> {
    if let [job, path] = &options.worker[..] {
        return worker::run(job, path.as_ref());
    }
    if !options.report {
        let runner = Runner::new(options)?;
        for section in options.sections() {
            sections::measure(&runner, section)?;
        }
    }
    let results = Results::load(&options.results)?;
    let failures = report::print(&results, &options.sections(), &options.results)?;
    ensure!(failures == 0, "checks that failed: {failures}");
    Ok(())
}
