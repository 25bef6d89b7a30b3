//! What compressing and decompressing files have in common: placing each output, and removing the
//! source.

use std::fs::Metadata;
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use super::flat_directory::FlatDirectory;
use super::inputs::Inputs;
use super::removal::{NOT_A_FILE, Removals};
use crate::Context;
use crate::cli::args::{Classic, Destination, FileHandling, Paths, Placement, Running, Suffix};
use crate::cli::blame::amend;
use crate::cli::escape;
use crate::cli::input::{Digest, Input, ReferenceFile};
use crate::cli::message::{Outcome, conclude, warn};
use crate::cli::output::Output;
use crate::cli::paths::stores;
use crate::cli::system::memory::Budget;

pub struct Transfer<'a> {
    pub destination: Destination<'a>,
    pub force: bool,
    pub suffix: &'a Suffix,
    pub running: &'a Running,
    pub budget: Budget,
    pub reference: Option<&'a ReferenceFile>,
    pub has_several_inputs: bool,
    /// Whether the output may take the reference's place, as when a file is patched.
    pub may_replace_reference: bool,
    pub removals: Removals<'a>,
    removes_sources: bool,
    /// Added to the refusal to replace an output, where that may have been meant as an input.
    several_files: &'a str,
    flat_directory: Option<FlatDirectory<'a>>,
}

/// Where an output goes. Without a path, that is standard output.
pub struct Target {
    pub path: Option<PathBuf>,
    is_derived: bool,
}

impl<'a> Transfer<'a> {
    fn new(
        destination: Destination<'a>,
        placement: &Placement,
        handling: &'a FileHandling,
        running: &'a Running,
    ) -> Self {
        let budget = Budget::new(running);
        Self {
            destination,
            force: placement.force,
            suffix: &handling.suffix,
            running,
            budget,
            reference: None,
            has_several_inputs: false,
            may_replace_reference: false,
            removals: Removals::new(running, Context::default().with_threads(budget.threads)),
            removes_sources: handling.rm,
            several_files: "",
            flat_directory: None,
        }
    }

    pub fn without_command(args: &'a Classic) -> Self {
        Self {
            has_several_inputs: args.has_several_inputs(),
            ..Self::new(
                args.destination(),
                &args.placement,
                &args.handling,
                &args.running,
            )
        }
    }

    /// For a command with IN and OUT. `several_files` tells how to work on more than one input.
    pub fn of_command(
        paths: &'a Paths,
        handling: &'a FileHandling,
        running: &'a Running,
        several_files: &'a str,
    ) -> clap::error::Result<Self> {
        let destination = paths.destination(several_files)?;
        Ok(Self {
            several_files: paths.out.as_ref().map_or("", |_| several_files),
            ..Self::new(destination, &paths.placement, handling, running)
        })
    }

    pub fn against(self, reference: Option<&'a ReferenceFile>) -> Self {
        Self { reference, ..self }
    }

    /// Calls `work` with the path and the name of each input.
    pub fn for_each(
        mut self,
        inputs: &Inputs,
        mut work: impl FnMut(&Path, &str, &mut Self) -> Result<()>,
    ) -> Outcome {
        if let Destination::Directory(path) = self.destination {
            match FlatDirectory::open(path) {
                Ok(directory) => self.flat_directory = Some(directory),
                Err(error) => return conclude(&escape::path(path), Err(error.into())),
            }
        }
        let outcome = inputs.for_each(|path, name| {
            let result = work(path, name, &mut self);
            result.map_err(|error| ReferenceFile::take_blame(self.reference, error))
        });
        outcome.max(self.removals.finish())
    }

    /// `derive` names the output after a named input, unless the user has placed it.
    pub fn target(
        &mut self,
        input: &Input,
        derive: impl FnOnce(&Path) -> Result<PathBuf>,
    ) -> Result<Target> {
        let (path, is_derived) = match (self.destination, &input.path, &mut self.flat_directory) {
            (Destination::Path(path), ..) => (Some(path.to_owned()), false),
            (Destination::Default, Some(source), _) => (Some(derive(source)?), true),
            (_, Some(source), Some(directory)) => (Some(directory.place(&derive(source)?)?), true),
            _ => (None, false),
        };
        Ok(Target { path, is_derived })
    }

    pub fn create_output(&self, target: &Target, input: &Input) -> Result<Output> {
        const IS_REFERENCE: &str = "the output is the same file as the reference";
        let existing = match &target.path {
            Some(path) => path.metadata().ok(),
            None => Output::stdout()?.metadata().ok(),
        };
        let replaced = existing.filter(|existing| {
            stores(existing) && self.reference.is_some_and(|it| it.is(existing))
        });
        ensure!(
            replaced.is_none() || self.may_replace_reference,
            IS_REFERENCE
        );
        let created = Output::create(target.path.as_deref(), input, self.force);
        let mut output = created.map_err(|error| match (error.kind(), target.is_derived) {
            (io::ErrorKind::AlreadyExists, false) => amend(error, self.several_files),
            (io::ErrorKind::AlreadyExists, true) | (_, false) => error,
            (_, true) => amend(error, "; name another output with -o, or use -c"),
        })?;
        if let Some(reference) = replaced {
            // On a device or through a descriptor, the reference would be overwritten while it is being read.
            ensure!(output.regular_file().is_some(), IS_REFERENCE);
            output.succeed(&reference);
            output.read_back_before_commit();
        }
        Ok(output)
    }

    /// Only a file that keeps its content can stand in for the source.
    pub fn removes_source(&self, input: &Input, output: &Output) -> bool {
        self.removes_sources && input.is_named_file() && output.regular_file().is_some()
    }

    /// Call this once the output is written and, if the source is to be removed, verified.
    /// `digest` is that of the bytes that were read. An `obstacle` is a reason to keep the source.
    pub fn finish(
        &mut self,
        input: &Input,
        digest: Option<Digest>,
        output: Output,
        obstacle: Option<&'static str>,
        print_summary: impl FnOnce(),
    ) -> Result<()> {
        let removes = self.removes_source(input, &output);
        output.commit(input.is_named_file().then_some(&input.metadata), removes)?;
        print_summary();
        let obstacle = obstacle.or((!removes).then_some(NOT_A_FILE));
        self.dispose_of(input.path.as_deref(), &input.metadata, digest, obstacle);
        Ok(())
    }

    /// Under `--rm`, removes a source whose output is safely on disk, or says why it is kept.
    pub fn dispose_of(
        &mut self,
        path: Option<&Path>,
        metadata: &Metadata,
        digest: Option<Digest>,
        obstacle: Option<&'static str>,
    ) {
        let Some(path) = path.filter(|_| self.removes_sources) else {
            return;
        };
        let is_reference = self.reference.is_some_and(|it| it.is(metadata));
        match obstacle.or(is_reference.then_some("it is the reference")) {
            Some(reason) => warn(
                self.running,
                &escape::path(path),
                format_args!("kept: {reason}"),
            ),
            None => self.removals.add(path, metadata, digest),
        }
    }
}
