//! The options that pick regions of sequences.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{ArgGroup, Args};

#[derive(Args)]
#[group(skip)]
#[command(group = ArgGroup::new("some_regions").multiple(true)
    .conflicts_with_all(["rm", "offset", "size", "records", "extract"]))]
pub struct RegionChoice {
    /// Print NAME[:START[-END]] of a FASTA record, as samtools faidx does; may be repeated
    #[arg(long = "region", value_name = "REGION", group = "some_regions")]
    pub regions: Vec<OsString>,
    /// The same for each line of FILE; - is standard input
    #[arg(long = "regions", value_name = "FILE", group = "some_regions")]
    pub region_files: Vec<PathBuf>,
    /// Print the regions as their reverse complements
    #[arg(long, requires = "some_regions")]
    pub reverse_complement: bool,
}

impl RegionChoice {
    pub fn is_made(&self) -> bool {
        !self.regions.is_empty() || !self.region_files.is_empty()
    }
}
