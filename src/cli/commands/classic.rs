//! `lzcics [-d] [FILE...]`: the form without a command.

use std::path::Path;

use clap::CommandFactory;

use super::inputs::{Descend, Inputs};
use super::transfer::Transfer;
use super::{append, compress, decompress, info, verify};
use crate::cli::args::{Archives, Classic, Cli, Info, Verify, usage};
use crate::cli::message::Ran;

pub fn run(args: Classic) -> Ran {
    if let Some(first) = args.files.first() {
        expect_no_command(first)?;
    }
    let suffix = &args.handling.suffix;
    let descend = args.recursive.then_some(match args.reads_archives() {
        true => Descend::ToArchives(suffix),
        false => Descend::ToOtherFiles(suffix),
    });
    if args.list || args.test {
        let archives = Archives {
            files: args.files,
            force: args.placement.force,
        };
        if args.list {
            let info = Info {
                archives,
                listing: args.listing,
                referring: args.referring,
                decoding: args.restoring.decoding,
                running: args.running,
            };
            return info::run(&info, descend);
        }
        let verify = Verify {
            archives,
            against: None,
            referring: args.referring,
            decoding: args.restoring.decoding,
            running: args.running,
        };
        return verify::run(&verify, descend);
    }
    let inputs = Inputs::new(&args.files, descend);
    if let Some(archive) = &args.append {
        return append::run(&args, archive, &inputs);
    }
    let transfer = Transfer::without_command(&args);
    if args.decompress {
        return decompress::all(inputs, transfer, &args.referring, &args.restoring);
    }
    let options = args.compression.options(&args.referring, false)?;
    compress::all(
        inputs,
        transfer,
        &args.referring,
        (options, args.compression.unpack),
    )
}

/// In `lzcics compres a b`, going on after the missing file `compres` would compress `a` and `b`.
fn expect_no_command(first: &Path) -> clap::error::Result<()> {
    let is_word = |word: &&str| word.bytes().all(|b| b.is_ascii_alphabetic() || b == b'-');
    let Some(word) = first.to_str().filter(is_word) else {
        return Ok(());
    };
    if first.symlink_metadata().is_ok() {
        return Ok(());
    }
    let (cli, lower) = (Cli::command(), word.to_ascii_lowercase());
    let similar = (cli.get_subcommands().map(clap::Command::get_name))
        .chain(["help"])
        .map(|name| (strsim::damerau_levenshtein(&lower, name), name))
        .filter(|&(edits, name)| {
            edits <= name.len() / 3 || (lower.len() >= 3 && name.starts_with(&lower))
        })
        .min();
    match similar {
        None => Ok(()),
        Some((_, name)) if name == word => Err(usage(format!(
            "the command comes before its options: lzcics {name} [OPTIONS] ..."
        ))),
        Some((_, name)) => Err(usage(format!(
            "{word}: no such command or file; did you mean 'lzcics {name}'?"
        ))),
    }
}
