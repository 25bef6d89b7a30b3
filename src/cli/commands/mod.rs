//! One file a command, and what several of them share.

mod append;
mod classic;
mod compress;
mod contents;
mod decompress;
mod extract;
mod factor_formats;
mod factorize;
mod flat_directory;
mod info;
mod info_report;
mod inputs;
mod measurements;
mod picture;
mod regions;
mod removal;
mod selection;
mod sorted_entries;
mod source;
mod stats;
mod stats_report;
mod transfer;
mod trie;
mod verify;
mod whole_text;

use clap::CommandFactory;

use super::args::{Cli, Command};
use super::message::{Ran, conclude};
use super::output::print;

pub fn run(cli: Cli) -> Ran {
    let Some(command) = cli.command else {
        return classic::run(cli.classic);
    };
    match command {
        Command::Compress(args) => compress::run(&args),
        Command::Decompress(args) => decompress::run(&args),
        Command::Verify(args) => verify::run(&args, None),
        Command::Info(args) => info::run(&args, None),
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
