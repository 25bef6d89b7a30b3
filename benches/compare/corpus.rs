//! The inputs.

use std::fs::{self, File};
use std::io::{self, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::synthetic::revisions::Revisions;

/// The files of the corpus, with the repetitive ones first.
pub const FILES: &[&str] = &[
    "genomes",
    "revisions",
    "versions",
    "releases",
    "builds",
    "builds-arm",
    "human",
    "fasta",
    "dna",
    "xml",
    "english",
    "sources",
    "binary",
    "proteins",
];
pub const REPETITIVE: &[&str] = FILES.split_at(6).0;

const REVISIONS: u64 = 1500;

pub struct Input {
    pub name: String,
    /// Absolute.
    pub directory: PathBuf,
    pub bytes: u64,
    /// What it is compressed against.
    pub reference: Option<PathBuf>,
    /// For an input that is no file: the file that its revisions are generated from.
    pub generated_from: Option<PathBuf>,
}

impl Input {
    pub fn at(directory: &Path, name: &str) -> Result<Self> {
        let path = directory.join(name);
        let metadata = fs::metadata(&path).with_context(|| path.display().to_string())?;
        Ok(Self {
            name: name.to_owned(),
            directory: directory.canonicalize()?,
            bytes: metadata.len(),
            reference: None,
            generated_from: None,
        })
    }

    /// A file of the corpus, which is built if it is not there. Only `genomes` may be missing.
    pub fn from_corpus(directory: &Path, name: &str) -> Result<Option<Self>> {
        let path = directory.join(name);
        match name {
            _ if path.exists() => {}
            "genomes" => {
                eprintln!("genomes: skipped; docs/benchmark.md says how to make it");
                return Ok(None);
            }
            "revisions" => {
                let sources = Self::from_packages(directory, "sources")?;
                let partial = path.with_extension("part");
                revisions(&sources.path())?.write_count(REVISIONS, &mut File::create(&partial)?)?;
                fs::rename(partial, path)?;
            }
            _ => return Self::from_packages(directory, name).map(Some),
        }
        Self::at(directory, name).map(Some)
    }

    /// One of the files that `corpus.sh` builds.
    pub fn from_packages(directory: &Path, name: &str) -> Result<Self> {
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

    pub fn write_to(&self, output: &mut dyn Write) -> io::Result<()> {
        match &self.generated_from {
            Some(sources) => revisions(sources)?.write_bytes(self.bytes, output),
            None => {
                let mut file = BufReader::with_capacity(1 << 18, File::open(self.path())?);
                io::copy(&mut file, output).map(drop)
            }
        }
    }
}

fn revisions(sources: &Path) -> io::Result<Revisions<BufReader<File>>> {
    Revisions::new(BufReader::new(File::open(sources)?))
}
