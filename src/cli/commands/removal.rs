//! `--rm`: a source goes only if it still has the bytes that its output stands for, and only if the
//! reference that restoring needs is still there and unchanged.
//!
//! Times prove neither, so both are read again. To keep that linear, sources wait until there is as
//! much of them as of the reference, which is then read once for all of them.

use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result, ensure};

use crate::cli::args::Running;
use crate::cli::input::{Digest, FileText, Input, ReferenceFile, Role, Stamp};
use crate::cli::message::{Outcome, conclude, warn};
use crate::cli::paths::{input_name, is_same_file};
use crate::{Context, Error, Text};

/// The memory for the sources that wait.
const MEMORY: usize = 1 << 18;

pub const NOT_A_FILE: &str = "--rm removes only a regular file, and only if the output is one";

/// A source whose output is verified and safely on disk.
struct Removable {
    path: PathBuf,
    /// As it was when the source was opened.
    metadata: Metadata,
    /// None for a file that could be read only as a stream, such as an empty one.
    digest: Option<Digest>,
}

pub struct Removals<'a> {
    running: &'a Running,
    context: Context<'static>,
    /// The reference of the archives that are being made.
    reference: Option<&'a ReferenceFile>,
    waiting: Vec<Removable>,
    waiting_bytes: u64,
    memory: usize,
    outcome: Outcome,
}

impl<'a> Removals<'a> {
    pub fn new(running: &'a Running, context: Context<'static>) -> Self {
        Self {
            running,
            context,
            reference: None,
            waiting: Vec::new(),
            waiting_bytes: 0,
            memory: 0,
            outcome: Outcome::Success,
        }
    }

    /// The outputs will be of no use without `reference`.
    pub fn depend_on(&mut self, reference: Option<&'a ReferenceFile>) {
        self.reference = reference;
    }

    pub fn add(&mut self, path: &Path, metadata: &Metadata, digest: Option<Digest>) {
        self.waiting_bytes += metadata.len();
        self.memory += 2 * size_of::<Removable>() + path.as_os_str().len();
        self.waiting.push(Removable {
            path: path.into(),
            metadata: metadata.clone(),
            digest,
        });
        if self.waiting_bytes >= self.reference.map_or(0, Text::size) || self.memory > MEMORY {
            self.remove_waiting();
        }
    }

    /// Removes what still waits, and says how all the removals went.
    pub fn finish(mut self) -> Outcome {
        if !self.waiting.is_empty() {
            self.remove_waiting();
        }
        self.outcome
    }

    fn remove_waiting(&mut self) {
        let obstacle = (self.reference).and_then(|reference| self.obstacle_in(reference));
        for source in std::mem::take(&mut self.waiting) {
            let name = input_name(&source.path);
            let result = match obstacle {
                None => source.remove(&self.context).context("not removed"),
                obstacle => Ok(obstacle),
            };
            if let Ok(Some(reason)) = result {
                warn(self.running, &name, format_args!("kept: {reason}"));
            }
            self.outcome = self.outcome.max(conclude(&name, result.map(drop)));
        }
        (self.waiting_bytes, self.memory) = (0, 0);
    }

    /// Why the archives cannot be counted on to restore.
    fn obstacle_in(&mut self, reference: &ReferenceFile) -> Option<&'static str> {
        if !reference.metadata.is_file() {
            return Some(
                "the reference is no regular file, so it may not be there to restore with",
            );
        }
        if let Err(error) = reference.confirm() {
            self.outcome = conclude(&reference.name, Err(error.into()));
            return Some("its archive cannot be restored with the reference");
        }
        (!reference.is_in_place()).then_some("the reference is no longer in its place")
    }
}

impl Removable {
    /// Removes the source, or says why it is kept.
    fn remove(&self, context: &Context) -> Result<Option<&'static str>> {
        let before = fs::symlink_metadata(&self.path)?;
        if !before.is_file() {
            return Ok(Some(NOT_A_FILE));
        }
        self.expect_same_file(&before)?;
        let is_unchanged = match self.digest {
            Some(digest) => before.len() == self.metadata.len() && self.has(digest, context)?,
            None => Stamp::from(&before) == Stamp::from(&self.metadata),
        };
        let after = fs::symlink_metadata(&self.path)?;
        self.expect_same_file(&after)?;
        if !is_unchanged || Stamp::from(&after) != Stamp::from(&before) {
            return Ok(Some("it is still being written to"));
        }
        fs::remove_file(&self.path)?;
        Ok(None)
    }

    fn expect_same_file(&self, now: &Metadata) -> Result<()> {
        let is_same = is_same_file(now, &self.metadata);
        ensure!(is_same, "another file has its name now");
        Ok(())
    }

    fn has(&self, digest: Digest, context: &Context) -> Result<bool> {
        let input = Input::open(&self.path, Role::Text)?;
        let text = FileText::new(&input, 0..self.metadata.len(), false)?;
        match Digest::of(&text, context) {
            Err(Error::InputChanged) => Ok(false),
            now => Ok(now? == digest),
        }
    }
}
