//! The input files.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

/// The files of the corpus. The one that takes longest is last.
pub const FILES: &[&str] = &[
    "english", "sources", "xml", "binary", "proteins", "dna", "fasta", "versions",
];

pub struct Input {
    pub name: String,
    /// Absolute.
    pub directory: PathBuf,
    pub bytes: u64,
}

impl Input {
    pub fn at(directory: &Path, name: &str) -> Result<Self> {
        let path = directory.join(name);
        let metadata = fs::metadata(&path).with_context(|| path.display().to_string())?;
        Ok(Self {
            name: name.to_owned(),
            directory: directory.canonicalize()?,
            bytes: metadata.len(),
        })
    }

    /// A file of the corpus, which is built if it is not there.
    pub fn from_corpus(directory: &Path, name: &str) -> Result<Self> {
        if !directory.join(name).exists() {
            let script = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/corpus.sh");
            let mut build = Command::new("bash");
            let status = build.arg(script).arg(directory).arg(name).status()?;
            ensure!(status.success(), "could not build {name}");
        }
        Self::at(directory, name)
    }

    pub fn path(&self) -> PathBuf {
        self.directory.join(&self.name)
    }
}
