//! The command line: arguments, one file a command, safe input and output, and progress.

mod args;
mod commands;
mod escape;
mod input;
mod message;
mod output;
mod progress;
mod size;
mod system;

use std::process::ExitCode;

use clap::Parser;

use args::Cli;
use message::Outcome;

pub fn run() -> ExitCode {
    system::signals::survive_file_size_limit();
    let outcome = match Cli::try_parse() {
        Ok(Cli {
            command: Some(command),
            ..
        }) => commands::run(command),
        Ok(Cli { classic, .. }) => commands::classic::run(classic),
        Err(error) => Err(error),
    };
    match outcome {
        Ok(Outcome::Success) => ExitCode::SUCCESS,
        Ok(Outcome::Failure) => ExitCode::FAILURE,
        Err(error) => message::usage_or_help(&error),
    }
}
