//! The benchmark's command line.

use std::num::{NonZeroU64, NonZeroUsize};
use std::path::PathBuf;

use clap::{Parser, ValueEnum};

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Section {
    /// Exact LZ77 beside a suffix sort
    Speed,
    /// The other exact parsers, which join the tables of speed
    Parsers,
    /// The default, -e zstd and --best beside xz and zstd
    Size,
    /// lrzip, bzip3 and zpaq, which join the tables of size
    Peers,
    /// -1 beside zstd -3
    Fast,
    /// Genome collections at three levels, and one record of them
    Genomes,
    /// Restoring under small memory bounds, without temporary files
    Bounded,
    /// 20 GiB of revisions through pipes, under -M 2G
    Scale,
    /// --reference beside zstd --patch-from and xdelta3
    References,
    /// Patches between releases of a program and of a package, also as wheels
    Patches,
    /// Archives that grow a member at a time, beside those that are made at once
    Appends,
    /// Records and regions beside samtools faidx on a bgzip file
    Regions,
    /// 1 GB of zeros, and a mostly empty disk image
    Runs,
    /// Random bytes beside zstd
    Random,
    /// -1 to -9
    Levels,
    /// Shapes that are hard on the kernel, at two sizes, beside --no-kernel
    Kernel,
    /// Shapes that are hard on the tree, at two sizes, and a 1 KB file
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
    /// Measure this lzcics, instead of building one
    #[arg(long, value_name = "PATH")]
    pub program: Option<PathBuf>,
    /// Measure this other lzcics too, in speed, parsers, size, fast, patches and regions
    #[arg(long, value_name = "PATH")]
    pub baseline: Option<PathBuf>,
    /// Skip what the results already have for the same version of a program
    #[arg(long)]
    pub resume: bool,
    /// Divide the sizes of the shapes and of the stream by N, for a quick try
    #[arg(long, default_value = "1", value_name = "N")]
    pub shrink: NonZeroU64,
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
