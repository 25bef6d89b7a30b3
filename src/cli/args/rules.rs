//! What follows from the arguments, and which of them contradict each other.

use std::path::Path;

use super::commands::{Classic, Cli, Command, Compress, Decompress, Factorize};
use super::groups::{Destination, Listing, Running};
use super::misuse::usage;
use super::values::FactorFormat;
use crate::cli::paths::is_standard;
use crate::factor::{Algorithm, FactorOptions};

impl Cli {
    /// Finds options that contradict each other in ways that clap's own rules cannot express.
    pub fn check(&self) -> clap::error::Result<()> {
        match &self.command {
            None => self.classic.check(),
            Some(Command::Compress(args)) => {
                args.paths.destination(Compress::SEVERAL_FILES)?;
                args.compression.options(&args.referring, false).map(drop)
            }
            Some(Command::Decompress(args)) => {
                let has_output = args.paths.out.is_some();
                if has_output && args.restoring.extract.is_some() {
                    return Err(usage(
                        "--extract names the place of the output; leave out OUT",
                    ));
                }
                args.paths.destination(Decompress::SEVERAL_FILES).map(drop)
            }
            Some(Command::Factorize(args)) => {
                args.paths.destination("")?;
                args.options().map(drop)
            }
            Some(Command::Stats(args)) => {
                (args.algorithm).map_or(Ok(()), |chosen| args.trade_off.options(chosen).map(drop))
            }
            Some(Command::Trie(args)) => args.paths.destination("").map(drop),
            Some(Command::Verify(_) | Command::Info(_) | Command::Completions { .. }) => Ok(()),
        }
    }

    pub fn running(&self) -> Option<&Running> {
        Some(match &self.command {
            None => &self.classic.running,
            Some(Command::Compress(args)) => &args.running,
            Some(Command::Decompress(args)) => &args.running,
            Some(Command::Verify(args)) => &args.running,
            Some(Command::Info(args)) => &args.running,
            Some(Command::Factorize(args)) => &args.running,
            Some(Command::Stats(args)) => &args.running,
            Some(Command::Trie(args)) => &args.running,
            Some(Command::Completions { .. }) => return None,
        })
    }
}

impl Classic {
    pub fn reads_archives(&self) -> bool {
        self.decompress || self.list || self.test
    }

    pub fn has_several_inputs(&self) -> bool {
        self.files.len() > 1 || (self.recursive && self.files.iter().any(|path| path.is_dir()))
    }

    pub fn destination(&self) -> Destination<'_> {
        match &self.output_dir_flat {
            Some(directory) => Destination::Directory(directory),
            None => self.placement.destination(),
        }
    }

    fn check(&self) -> clap::error::Result<()> {
        if self.restoring.is_partial() && (!self.decompress || self.list || self.test) {
            return Err(usage(
                "--offset, --size, --record, --region, --member and --extract go with -d, and with no other mode",
            ));
        }
        let Listing {
            json,
            lists_members,
            lists_records,
        } = self.listing;
        if (json || lists_members || lists_records) && !self.list {
            return Err(usage("--json, --members and --records go with -l"));
        }
        if let Some(archive) = &self.append {
            self.check_append(archive)?;
        }
        if matches!(self.destination(), Destination::Path(_)) && self.has_several_inputs() {
            return Err(usage(
                "-o takes one input; use -c to put several together, or --output-dir-flat",
            ));
        }
        if !self.reads_archives() {
            self.compression
                .options(&self.referring, self.append.is_some())?;
        }
        Ok(())
    }

    fn check_append(&self, archive: &Path) -> clap::error::Result<()> {
        let reads_stdin = self.files.is_empty() || self.files.iter().any(|path| is_standard(path));
        Err(usage(match &self.name {
            _ if is_standard(archive) => "--append takes a file, not standard output",
            Some(_) if self.has_several_inputs() => "--name takes one input",
            None if reads_stdin => "a member from standard input needs --name, and comes by itself",
            _ => return Ok(()),
        }))
    }
}

impl Compress {
    pub const SEVERAL_FILES: &str =
        "; to compress several files, leave out the command: lzcics FILE...";
}

impl Decompress {
    pub const SEVERAL_FILES: &str = "; to restore several files, use: lzcics -d FILE...";
}

impl Factorize {
    pub fn options(&self) -> clap::error::Result<FactorOptions> {
        let mut options = self.factoring.options()?;
        options.symbol_width = self.symbols.width;
        if self.format.is_binary() && options.algorithm != Algorithm::Lz77 {
            return Err(usage(format!(
                "u64, u40 and vbyte hold only lz77 factors; use --format tsv or jsonl for {}",
                options.algorithm.name()
            )));
        }
        if self.format == FactorFormat::Svg && options.algorithm == Algorithm::Lz78 {
            return Err(usage(
                "svg draws the factors of lz77 and lz77-classic, not of lz78",
            ));
        }
        Ok(options)
    }
}
