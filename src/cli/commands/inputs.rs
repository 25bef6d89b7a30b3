//! Going through a command's inputs, whatever becomes of each.

use std::fs;
use std::io;
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

use anyhow::Result;

use super::sorted_entries::{Entry, SortedEntries};
use crate::cli::args::{Referring, Running, Suffix, usage};
use crate::cli::input::ReferenceFile;
use crate::cli::message::{Outcome, Ran, conclude, warn};
use crate::cli::paths::{input_name, is_same_file, is_standard};
use crate::cli::system::descriptors;
use crate::cli::system::memory::Budget;

/// The memory for the entries of all the directories that are being walked.
const ENTRIES_MEMORY: usize = 1 << 18;

/// Gets the path of an input, and its name for messages.
type Work<'a> = dyn FnMut(&Path, &str) -> Result<()> + 'a;

/// Which regular files under a directory to work on.
#[derive(Clone, Copy)]
pub enum Descend<'a> {
    ToArchives(&'a Suffix),
    ToOtherFiles(&'a Suffix),
}

pub struct Inputs<'a> {
    /// At least one.
    pub paths: Vec<&'a Path>,
    descend: Option<Descend<'a>>,
}

impl<'a> Inputs<'a> {
    /// Without any file, the input is standard input.
    pub fn new(files: &'a [PathBuf], descend: Option<Descend<'a>>) -> Self {
        let paths = match files {
            [] => vec![Path::new("-")],
            files => files.iter().map(PathBuf::as_path).collect(),
        };
        Self { paths, descend }
    }

    pub fn one(path: &'a Path) -> Self {
        let (paths, descend) = (vec![path], None);
        Self { paths, descend }
    }

    pub fn for_each(&self, mut work: impl FnMut(&Path, &str) -> Result<()>) -> Outcome {
        let outcomes = self.paths.iter().map(|path| match self.descend {
            Some(descend) if !is_standard(path) && path.is_dir() => {
                descend.walk(path, ENTRIES_MEMORY, &mut work)
            }
            _ => with_input(path, &mut work),
        });
        outcomes.max().unwrap_or(Outcome::Success)
    }
}

pub fn with_input(path: &Path, work: impl FnOnce(&Path, &str) -> Result<()>) -> Outcome {
    let name = input_name(path);
    conclude(&name, work(path, &name))
}

/// Opens the reference, if one is named, once for all the `inputs`.
pub fn with_reference(
    referring: &Referring,
    (running, budget): (&Running, Budget),
    inputs: &[&Path],
    work: impl FnOnce(Option<&ReferenceFile>) -> Outcome,
) -> Ran {
    let Some((path, earlier)) = referring.references.split_last() else {
        return Ok(work(None));
    };
    if is_standard(path) {
        return Err(usage("--reference takes a file, not standard input"));
    }
    for ignored in earlier.iter().filter(|&other| other != path) {
        let text = "not used: only the last --reference counts; to use several, join them with cat";
        warn(running, &input_name(ignored), text);
    }
    let opened = expect_no_input_is_used_up(path, inputs)
        .and_then(|()| Ok(ReferenceFile::open(path, budget)?));
    Ok(match opened {
        Ok(reference) => work(Some(&reference)),
        Err(error) => conclude(&format!("the reference {}", input_name(path)), Err(error)),
    })
}

/// What the reference takes from a pipe would be missing from an input that is the same pipe.
fn expect_no_input_is_used_up(reference: &Path, inputs: &[&Path]) -> Result<()> {
    let Ok(reference) = fs::metadata(reference) else {
        return Ok(());
    };
    let is_reference = |path: &&Path| {
        let input = match is_standard(path) {
            true => descriptors::duplicate(io::stdin()).and_then(|file| file.metadata()),
            false => fs::metadata(path),
        };
        input.is_ok_and(|input| is_same_file(&input, &reference))
    };
    let kind = reference.file_type();
    anyhow::ensure!(
        !(kind.is_fifo() || kind.is_socket()) || !inputs.iter().any(is_reference),
        "is the same pipe as the input, and that can be read only once"
    );
    Ok(())
}

impl Descend<'_> {
    /// Follows no symbolic link. A directory is listed first, so that no output becomes an input.
    fn walk(self, directory: &Path, memory: usize, work: &mut Work) -> Outcome {
        let mut outcome = Outcome::Success;
        let mut walk_entries = || {
            let mut entries = SortedEntries::read(directory, memory)?;
            let memory_left = memory.saturating_sub(entries.memory());
            while let Some(Entry { name, is_directory }) = entries.next()? {
                let path = directory.join(name);
                if is_directory {
                    outcome = outcome.max(self.walk(&path, memory_left, work));
                } else if self.selects(&path) {
                    outcome = outcome.max(with_input(&path, &mut *work));
                }
            }
            Ok(())
        };
        conclude(&input_name(directory), walk_entries()).max(outcome)
    }

    fn selects(self, path: &Path) -> bool {
        match self {
            Self::ToArchives(suffix) => suffix.strip(path).is_some(),
            Self::ToOtherFiles(suffix) => suffix.strip(path).is_none(),
        }
    }
}
