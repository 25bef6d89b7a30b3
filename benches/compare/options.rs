//! The benchmark's command line.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Parser, ValueEnum};

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Section {
    /// The exact parsers beside a suffix sort and a suffix-array parser
    Speed,
    /// The default and --best beside xz and zstd
    Size,
    /// lrzip, bzip3 and zpaq, which join the table of sizes
    Peers,
    /// -1 to -9
    Levels,
    /// Runs, periods, Fibonacci words and random bytes at two sizes, and a 1 KB file
    Shapes,
    /// Time against memory under --epsilon
    Epsilon,
    /// Ten million 32-bit symbols beside bytes
    Tokens,
    /// 4.5 GiB as one frame
    Large,
    /// Repeats that lie more than 2 GiB apart
    Far,
}

impl Section {
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

/// Measures lzcics beside libsais and other compressors, and prints Markdown tables.
#[derive(Parser)]
#[command(bin_name = "cargo bench --bench compare --")]
pub struct Options {
    /// What to measure [default: speed size; with --report, everything]
    sections: Vec<Section>,
    /// The files to use, by their names in the corpus directory [default: the section's own]
    #[arg(long, value_delimiter = ',', value_name = "NAME,...")]
    pub files: Vec<String>,
    /// Run only these contenders, by their names in the tables
    #[arg(long, value_delimiter = ',', value_name = "NAME,...")]
    only: Vec<String>,
    /// Leave out these contenders
    #[arg(long, value_delimiter = ',', value_name = "NAME,...")]
    skip: Vec<String>,
    /// Run each command this often, and keep the run with the median wall time
    #[arg(long, default_value = "1", value_name = "N")]
    pub repetitions: NonZeroUsize,
    /// Record no times and restore nothing, as on a busy machine
    #[arg(long)]
    pub sizes_only: bool,
    /// Where the corpus is, or is to be built
    #[arg(long, default_value = "corpus", value_name = "DIR")]
    pub corpus: PathBuf,
    /// Where results, the plot and temporary files go
    #[arg(long, default_value = "target/compare", value_name = "DIR")]
    pub results: PathBuf,
    /// Measure nothing, and print the tables from earlier results
    #[arg(long)]
    pub report: bool,
    #[arg(long, hide = true, num_args = 2)]
    pub worker: Vec<String>,
    #[arg(long, hide = true)]
    bench: bool,
}

impl Options {
    pub fn sections(&self) -> Vec<Section> {
        match (self.sections.is_empty(), self.report) {
            (false, _) => self.sections.clone(),
            (true, false) => vec![Section::Speed, Section::Size],
            (true, true) => Section::value_variants().to_vec(),
        }
    }

    pub fn selects(&self, contender: &str) -> bool {
        let named = |names: &[String]| names.iter().any(|name| name == contender);
        (self.only.is_empty() || named(&self.only)) && !named(&self.skip)
    }
}
