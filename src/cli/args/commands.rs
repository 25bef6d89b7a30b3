//! The commands and their arguments. The doc comments here are the text of `--help`.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

use super::groups::{
    Compression, Decoding, Factoring, Listing, Paths, Placement, Referring, Restoring, Running,
    Symbols, TradeOff,
};
use super::suffix::{self, Suffix};
use super::values::{self, FactorFormat, TrieFormat};
use crate::factor::Algorithm;

const OVERVIEW: &str = "\
lzcics compresses with exact, window-less LZ77 and LZ78. Examples:

  lzcics big.tar                      compress to big.tar.lzc, and keep big.tar
  lzcics -d big.tar.lzc               restore big.tar
  lzcics compress --verify in out     compress, and check that out restores to in
  tar -I lzcics -cf src.tar.lzc src   use it as a filter
  lzcics --append all.lzc v2.tar      add a member, and store only what is new
  lzcics -M 512M < in > out           stay under 512 MiB of memory
  lzcics factorize -a lz78 in         print the factors";

const CLOSING: &str = "\
A SIZE is a number of bytes, or has a unit in powers of 1024: 512M, 512MiB, 0.5G.
LZCICS_OPT holds options that come before those of the command line.
Exit status: 0 on success, 1 on failure, 2 on a usage error.";

#[derive(Parser)]
#[command(
    name = "lzcics",
    bin_name = "lzcics",
    version,
    about = OVERVIEW,
    after_help = CLOSING,
    args_conflicts_with_subcommands = true,
    args_override_self = true
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub classic: Classic,
}

#[derive(Subcommand)]
pub enum Command {
    /// Compress IN to OUT, or to IN.lzc
    #[command(before_help = "\
Examples:
  lzcics compress big.tar
  lzcics compress -a lz78 -e varint --verify in out
  lzcics compress --reference v1.tar v2.tar
  cat in | lzcics compress --best > out")]
    Compress(Compress),
    /// Restore IN to OUT, or to IN without .lzc
    #[command(before_help = "\
Examples:
  lzcics decompress big.tar.lzc
  lzcics decompress --offset 2G --size 1M big.tar.lzc > part
  lzcics decompress --region chr7:5,000-6,000 genomes.fa.lzc
  lzcics decompress --extract releases all.lzc
  lzcics decompress -c --max-output 1G download.lzc | head")]
    Decompress(Decompress),
    /// Decode and check archives, and write nothing
    #[command(before_help = "\
Examples:
  lzcics verify *.lzc
  lzcics verify big.tar.lzc --against big.tar")]
    Verify(Verify),
    /// List archives: frames, algorithm, encoder, sizes, and the memory to decode
    #[command(before_help = "\
Examples:
  lzcics info *.lzc
  lzcics info -v big.tar.lzc
  lzcics info --members all.lzc
  lzcics info --json big.tar.lzc")]
    Info(Info),
    /// Print the exact factors of IN
    #[command(before_help = "\
Examples:
  printf abababbab | lzcics factorize --format text
  lzcics factorize --format svg releases.tar repeats.svg
  lzcics factorize --format u40 genome genome.lz77")]
    Factorize(Factorize),
    /// Describe a text, its suffix tree and its factorizations in numbers
    #[command(before_help = "\
Examples:
  lzcics stats genome
  lzcics stats --json -a lz77 --symbol u32 tokens")]
    Stats(Stats),
    /// Print the LZ78 trie of IN
    #[command(before_help = "\
Examples:
  lzcics trie in trie.tsv
  printf abababbab | lzcics trie --format dot | dot -Tsvg > trie.svg")]
    Trie(Trie),
    /// Print a completion script for a shell
    #[command(before_help = "\
Example:
  lzcics completions bash > ~/.local/share/bash-completion/completions/lzcics")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

// The form without a command, as gzip, xz and zstd are used.
#[derive(Args)]
pub struct Classic {
    /// The files to work on, each by itself; none, or -, is standard input
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Compress (the default)
    #[arg(short = 'z', long, overrides_with_all = ["decompress", "test", "list"])]
    compress: bool,
    /// Decompress
    #[arg(short, long, alias = "uncompress")]
    pub decompress: bool,
    /// Decode and check, and write nothing
    #[arg(short, long, conflicts_with_all = ["list", "output", "rm"])]
    pub test: bool,
    /// List archives
    #[arg(short, long, conflicts_with_all = ["output", "rm"])]
    pub list: bool,
    /// Work on the regular files under each named directory
    #[arg(short, long)]
    pub recursive: bool,
    /// Put every output into this directory
    #[arg(long, value_name = "DIR")]
    #[arg(conflicts_with_all = ["output", "stdout", "test", "list", "offset", "size", "records", "members", "extract", "some_regions"])]
    pub output_dir_flat: Option<PathBuf>,
    /// Add each FILE to ARCHIVE as a member, and store only what ARCHIVE lacks
    #[arg(long, value_name = "ARCHIVE")]
    #[arg(conflicts_with_all = ["decompress", "test", "list", "output", "stdout", "output_dir_flat"])]
    pub append: Option<PathBuf>,
    /// The name of the one member to append [default: the file's own]
    #[arg(long, requires = "append")]
    pub name: Option<OsString>,
    #[command(flatten)]
    pub listing: Listing,
    #[command(flatten)]
    pub placement: Placement,
    #[command(flatten)]
    pub handling: FileHandling,
    #[command(flatten)]
    pub referring: Referring,
    #[command(flatten)]
    pub restoring: Restoring,
    #[command(flatten)]
    pub compression: Compression,
    #[command(flatten)]
    pub running: Running,
}

#[derive(Args)]
pub struct FileHandling {
    /// Keep the source (the default)
    #[arg(short, long, overrides_with = "rm")]
    keep: bool,
    /// Remove the source, once the output is verified and safely on disk
    #[arg(long)]
    pub rm: bool,
    /// The ending of archives' names
    #[arg(short = 'S', long, value_name = ".SUF", default_value = suffix::STANDARD)]
    pub suffix: Suffix,
}

#[derive(Args)]
pub struct Compress {
    #[command(flatten)]
    pub paths: Paths,
    #[command(flatten)]
    pub handling: FileHandling,
    #[command(flatten)]
    pub referring: Referring,
    #[command(flatten)]
    pub compression: Compression,
    #[command(flatten)]
    pub running: Running,
}

#[derive(Args)]
pub struct Decompress {
    #[command(flatten)]
    pub paths: Paths,
    #[command(flatten)]
    pub handling: FileHandling,
    #[command(flatten)]
    pub referring: Referring,
    #[command(flatten)]
    pub restoring: Restoring,
    #[command(flatten)]
    pub running: Running,
}

#[derive(Args)]
pub struct Archives {
    /// The archives; none, or -, is standard input
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Read an archive from a terminal
    #[arg(short, long)]
    pub force: bool,
}

#[derive(Args)]
pub struct Verify {
    #[command(flatten)]
    pub archives: Archives,
    /// Also compare the content with this file
    #[arg(long, value_name = "ORIGINAL")]
    pub against: Option<PathBuf>,
    #[command(flatten)]
    pub referring: Referring,
    #[command(flatten)]
    pub decoding: Decoding,
    #[command(flatten)]
    pub running: Running,
}

#[derive(Args)]
pub struct Info {
    #[command(flatten)]
    pub archives: Archives,
    #[command(flatten)]
    pub listing: Listing,
    #[command(flatten)]
    pub referring: Referring,
    #[command(flatten)]
    pub decoding: Decoding,
    #[command(flatten)]
    pub running: Running,
}

#[derive(Args)]
pub struct Factorize {
    #[command(flatten)]
    pub paths: Paths,
    /// How to write the factors
    #[arg(long, value_enum, default_value_t)]
    pub format: FactorFormat,
    #[command(flatten)]
    pub factoring: Factoring,
    #[command(flatten)]
    pub symbols: Symbols,
    #[command(flatten)]
    pub running: Running,
}

#[derive(Args)]
pub struct Stats {
    /// The input; none, or -, is standard input
    #[arg(value_name = "IN", default_value = "-", hide_default_value = true)]
    pub input: PathBuf,
    #[command(flatten)]
    pub placement: Placement,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    /// Only this factorization [default: all]
    #[arg(short, long, value_parser = values::algorithm())]
    pub algorithm: Option<Algorithm>,
    #[command(flatten)]
    pub trade_off: TradeOff,
    #[command(flatten)]
    pub symbols: Symbols,
    #[command(flatten)]
    pub running: Running,
}

#[derive(Args)]
pub struct Trie {
    #[command(flatten)]
    pub paths: Paths,
    /// How to write the trie
    #[arg(long, value_enum, default_value_t)]
    pub format: TrieFormat,
    #[command(flatten)]
    pub symbols: Symbols,
    #[command(flatten)]
    pub running: Running,
}
