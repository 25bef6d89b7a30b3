//! The groups of options that several commands share.

use std::ffi::OsString;
use std::num::NonZeroU64;
use std::path::{Path, PathBuf};

use crate::factor::{Algorithm, Engine, FactorOptions};
use crate::{CompressOptions, EncoderKind, Filter, SymbolWidth};
use clap::{ArgAction, Args};

use super::level::Level;
use super::misuse::usage;
use super::sequences::RegionChoice;
use super::values::{self, MemoryBound};
use crate::cli::paths::is_standard;
use crate::cli::size;

/// Where the user asked for the output to go.
#[derive(Clone, Copy)]
pub enum Destination<'a> {
    /// The command decides.
    Default,
    Stdout,
    Path(&'a Path),
    /// Under the name that the command derives, but in this directory.
    Directory(&'a Path),
}

impl<'a> Destination<'a> {
    pub fn named(path: &'a Path) -> Self {
        match is_standard(path) {
            true => Self::Stdout,
            false => Self::Path(path),
        }
    }

    /// For the commands that print by default.
    pub fn path(self) -> Option<&'a Path> {
        match self {
            Self::Path(path) => Some(path),
            _ => None,
        }
    }
}

#[derive(Args)]
pub struct Placement {
    /// Write to this file
    #[arg(short, long, value_name = "OUT", conflicts_with = "stdout")]
    pub output: Option<PathBuf>,
    /// Write to standard output
    #[arg(short = 'c', long, alias = "to-stdout")]
    stdout: bool,
    /// Replace an existing output, and allow archives on a terminal
    #[arg(short, long)]
    pub force: bool,
}

impl Placement {
    pub fn destination(&self) -> Destination<'_> {
        match &self.output {
            Some(path) => Destination::named(path),
            None if self.stdout => Destination::Stdout,
            None => Destination::Default,
        }
    }
}

#[derive(Args)]
pub struct Paths {
    /// The input; none, or -, is standard input
    #[arg(value_name = "IN")]
    input: Option<PathBuf>,
    /// The output; - is standard output
    #[arg(value_name = "OUT")]
    pub out: Option<PathBuf>,
    // Caught here so that the error can say how to work on several files.
    #[arg(hide = true)]
    surplus: Vec<PathBuf>,
    #[command(flatten)]
    pub placement: Placement,
}

impl Paths {
    pub fn input(&self) -> &Path {
        self.input.as_deref().unwrap_or(Path::new("-"))
    }

    /// `remedy` is added to the error where several files seem to be meant.
    pub fn destination(&self, remedy: &str) -> clap::error::Result<Destination<'_>> {
        match (&self.out, self.placement.destination()) {
            (None, destination) => Ok(destination),
            (Some(out), Destination::Default) if self.surplus.is_empty() => {
                Ok(Destination::named(out))
            }
            _ => Err(usage(format!(
                "this command takes one input and one output{remedy}"
            ))),
        }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Factors")]
pub struct Factoring {
    /// The factorization
    #[arg(short, long, default_value = "lz77", value_parser = values::algorithm())]
    algorithm: Algorithm,
    /// What finds the factors: the suffix tree, or for lz78 a hash trie
    #[arg(long, default_value = "cst", value_parser = values::engine())]
    engine: Engine,
    /// Build the tree on the whole text, and not only on what is new in it
    #[arg(long)]
    no_kernel: bool,
    #[command(flatten)]
    trade_off: TradeOff,
}

impl Factoring {
    pub fn options(&self) -> clap::error::Result<FactorOptions> {
        if self.engine == Engine::Trie && self.algorithm != Algorithm::Lz78 {
            return Err(usage("--engine trie finds only LZ78 factors; add -a lz78"));
        }
        let mut options = self.trade_off.options(self.algorithm)?;
        options.engine = self.engine;
        options.kernel = !self.no_kernel;
        Ok(options)
    }
}

#[derive(Args)]
pub struct TradeOff {
    /// For LZ77: cut the witness array to this share, in about 1/E rounds; 0 < E <= 1
    #[arg(long, value_name = "E", value_parser = values::epsilon, allow_negative_numbers = true)]
    epsilon: Option<f64>,
}

impl TradeOff {
    pub fn options(&self, algorithm: Algorithm) -> clap::error::Result<FactorOptions> {
        if self.epsilon.is_some() && algorithm == Algorithm::Lz78 {
            return Err(usage("--epsilon is for lz77 and lz77-classic, not lz78"));
        }
        let mut options = FactorOptions::from(algorithm);
        options.epsilon = self.epsilon.unwrap_or(options.epsilon);
        Ok(options)
    }
}

#[derive(Args)]
pub struct Symbols {
    /// The width of the input's symbols, which are little-endian
    #[arg(long = "symbol", default_value = "u8", value_parser = values::symbol_width())]
    pub width: SymbolWidth,
}

#[derive(Args)]
#[command(next_help_heading = "Compression")]
pub struct Compression {
    /// How the factors are stored
    #[arg(short, long, value_parser = values::encoder())]
    #[arg(default_value = CompressOptions::default().encoder.name())]
    encoder: EncoderKind,
    /// Make the smallest archives, with -e cm; a later level undoes it
    #[arg(long, overrides_with = "encoder")]
    best: bool,
    #[command(flatten)]
    level: Level,
    /// Part sequences from their headers and lines first; auto goes by the content
    #[arg(long, default_value = Filter::default().name(), value_parser = values::filter())]
    filter: Filter,
    /// Look inside gzip and zip data; restoring gives the same bytes back
    #[arg(long)]
    repack: bool,
    /// Take the content of gzip, bgzip, xz and zstd inputs and references
    #[arg(long)]
    pub unpack: bool,
    /// Store every factor as a factor; raw and varint always do
    #[arg(long)]
    exact: bool,
    /// Decode the archive and compare it with the input before reporting success
    #[arg(long)]
    verify: bool,
    /// Cut the input into independent frames [default: as large as memory allows]
    #[arg(long, value_name = "SIZE", value_parser = size::parse_positive)]
    frame_size: Option<NonZeroU64>,
    #[command(flatten)]
    factoring: Factoring,
}

impl Compression {
    pub fn options(
        &self,
        referring: &Referring,
        appends: bool,
    ) -> clap::error::Result<CompressOptions> {
        let mut options = CompressOptions::default();
        options.factors = self.factoring.options()?;
        options.encoder = if self.best {
            EncoderKind::Cm
        } else {
            self.encoder
        };
        options.level = self.level.0.unwrap_or(options.level);
        options.filter = self.filter;
        options.repack = self.repack;
        options.exact = self.exact;
        options.verify = self.verify;
        options.frame_size = self.frame_size;
        let folds = !self.exact && options.encoder.folds(options.factors.algorithm);
        let needs_folding = [
            (self.repack, "--repack"),
            (!referring.references.is_empty(), "--reference"),
            (appends, "--append"),
        ];
        if let Some((_, option)) = needs_folding
            .iter()
            .find(|(is_given, _)| *is_given && !folds)
        {
            return Err(usage(format!(
                "{option} needs LZ77, and does not go with --exact, -e raw or -e varint"
            )));
        }
        Ok(options)
    }
}

#[derive(Args)]
pub struct Decoding {
    /// Refuse to decode more than this from one input
    #[arg(long, value_name = "SIZE", value_parser = size::parse)]
    pub max_output: Option<u64>,
}

#[derive(Args)]
pub struct Restoring {
    #[command(flatten)]
    pub decoding: Decoding,
    /// Write runs of zeros, instead of leaving holes in the file
    #[arg(long)]
    pub no_sparse: bool,
    /// Restore only from this byte on, counted from 0; goes to standard output by default
    #[arg(long, value_name = "SIZE", value_parser = size::parse, conflicts_with = "rm")]
    pub offset: Option<u64>,
    /// Restore only so many bytes; goes to standard output by default
    #[arg(long, value_name = "SIZE", value_parser = size::parse, conflicts_with = "rm")]
    pub size: Option<u64>,
    /// Restore only the FASTA records of this name; may be repeated
    #[arg(long = "record", value_name = "NAME", conflicts_with_all = ["rm", "offset", "size"])]
    pub records: Vec<OsString>,
    /// Restore only the member of this name, or look only inside it; may be repeated
    #[arg(long = "member", value_name = "NAME", conflicts_with_all = ["rm", "offset", "size"])]
    pub members: Vec<OsString>,
    /// Write each member, or each one named, as a file in DIR
    #[arg(long, value_name = "DIR")]
    #[arg(conflicts_with_all = ["rm", "offset", "size", "records", "output", "stdout"])]
    pub extract: Option<PathBuf>,
    #[command(flatten)]
    pub regions: RegionChoice,
}

impl Restoring {
    /// Whether the output is something other than all of the content in one file.
    pub fn is_partial(&self) -> bool {
        let is_stretch = self.offset.is_some() || self.size.is_some();
        let has_names = !self.records.is_empty() || !self.members.is_empty();
        is_stretch || has_names || self.extract.is_some() || self.regions.is_made()
    }
}

#[derive(Args)]
pub struct Listing {
    /// List as a JSON array, with one object an archive
    #[arg(long)]
    pub json: bool,
    /// List the members: name, size and time
    #[arg(long = "members", conflicts_with = "lists_records")]
    pub lists_members: bool,
    /// List the FASTA records: name, number of letters, and member
    #[arg(long = "records")]
    pub lists_records: bool,
}

#[derive(Args)]
pub struct Referring {
    /// Treat FILE as text that came before the input; restoring needs the same FILE
    #[arg(long = "reference", value_name = "FILE", visible_alias = "patch-from")]
    pub references: Vec<PathBuf>,
}

#[derive(Args)]
#[command(next_help_heading = "Resources and messages")]
pub struct Running {
    /// Use at most N threads [default, or 0: one for each available core]
    #[arg(short = 'T', long, value_name = "N")]
    pub threads: Option<usize>,
    /// Keep the peak memory under SIZE, or N% of all [default, or 0: 3/4 of what is available]
    #[arg(short = 'M', long, value_name = "SIZE", value_parser = values::memory_bound)]
    #[arg(default_value = "0", hide_default_value = true)]
    pub memory: MemoryBound,
    /// Read files without mapping them into memory
    #[arg(long)]
    pub no_mmap: bool,
    /// Print only errors
    #[arg(short, long, action = ArgAction::Count, overrides_with = "verbose")]
    pub quiet: u8,
    /// Print a summary of each file, or list each frame; twice, the time of each phase too
    #[arg(short, long, action = ArgAction::Count)]
    pub verbose: u8,
    /// Show progress even if standard error is not a terminal
    #[arg(long, overrides_with = "no_progress")]
    pub progress: bool,
    /// Show no progress
    #[arg(long)]
    pub no_progress: bool,
}
