//! The command line: arguments, one file a command, safe input and output, and progress.

mod args;
mod blame;
mod commands;
mod escape;
mod forecast;
mod input;
mod message;
mod output;
mod paths;
mod progress;
mod size;
mod system;

use std::io::{self, IsTerminal};
use std::process::ExitCode;

use args::Cli;
use message::{conclude, say, say_line};

pub use system::allocator::Allocator;

/// Must run before Rust's runtime does. That would put /dev/null in the place of a closed standard
/// output, and give each thread a stack for signals, with an abort where it gets no memory for one.
pub extern "C" fn prepare_process() {
    system::descriptors::occupy_closed();
    system::signals::catch_fatal();
}

pub fn run() -> ExitCode {
    let parsed = args::parse();
    warn_if_the_command_is_a_file(&parsed);
    match parsed.and_then(commands::run) {
        Ok(outcome) => outcome.into(),
        Err(error) => usage_or_help(&error),
    }
}

/// `lzcics stats` runs the command even beside a file of that name, and so may `lzcics *`.
fn warn_if_the_command_is_a_file(parsed: &clap::error::Result<Cli>) {
    let Some(word) = args::command_word() else {
        return;
    };
    let Ok(file) = std::fs::metadata(&word) else {
        return;
    };
    let is_named_again = std::env::args_os().skip(2).any(|other| other == *word);
    let may_be_meant = match parsed {
        // A directory takes -r, which no command has.
        Ok(cli) => !file.is_dir() && cli.running().is_none_or(|running| running.quiet == 0),
        Err(_) => true,
    };
    if may_be_meant && !is_named_again {
        let text = format_args!("taken as the command; for the file of that name, write ./{word}");
        say(&word, text);
    }
}

fn usage_or_help(error: &clap::Error) -> ExitCode {
    if !error.use_stderr() {
        let printed = match io::stdout().is_terminal() {
            true => error.print().map_err(Into::into),
            false => output::print(error.to_string().as_bytes()),
        };
        return conclude("(stdout)", printed).into();
    }
    // Clap quotes the offending word as it is, and that may be a file's name.
    let text = error.to_string();
    let text = text.strip_prefix("error: ").unwrap_or(&text).trim_end();
    let text = text.replace(|c| c != '\n' && escape::is_control(c), "\u{fffd}");
    say_line(text);
    ExitCode::from(2)
}
