//! `lzcics --append`. All the inputs of a call become members together, or none does.

use std::collections::HashSet;
use std::fs::{self, File, Metadata};
use std::io::{self, Read};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use super::compress::{describe, warn_if_of_little_use};
use super::inputs::{Inputs, with_reference};
use super::removal::NOT_A_FILE;
use super::source::{UNPACKED, Unpacking};
use super::transfer::Transfer;
use crate::archive::try_members;
use crate::cli::args::Classic;
use crate::cli::blame::blame;
use crate::cli::escape;
use crate::cli::forecast::Job;
use crate::cli::input::{
    Digest, Input, Packer, Recheck, ReferenceFile, Role, Snapshot, unpacked_name,
};
use crate::cli::message::{Outcome, Ran, conclude, warn};
use crate::cli::output::LockedArchive;
use crate::cli::paths::{input_name, is_same_file, is_standard};
use crate::cli::progress::Progress;
use crate::cli::system::descriptors;
use crate::text::TextReader;
use crate::{Appender, CompressOptions, Context, Error, Member};

/// What is kept of each input beside its names, here and in the library.
const MEMORY_A_MEMBER: u64 = 512;

/// An input that is to become a member.
struct Candidate {
    path: PathBuf,
    name: Vec<u8>,
    /// What its unpacking takes.
    memory: u64,
}

/// An input that has been read.
struct Added {
    path: Option<PathBuf>,
    metadata: Metadata,
    digest: Option<Digest>,
    /// Why `--rm` has to keep it.
    obstacle: Option<&'static str>,
}

struct Appending<'a> {
    args: &'a Classic,
    path: &'a Path,
    name: String,
    options: CompressOptions,
    unpacking: Unpacking,
    transfer: Transfer<'a>,
}

pub fn run(args: &Classic, path: &Path, inputs: &Inputs) -> Ran {
    let mut options = args.compression.options(&args.referring, true)?;
    options.verify |= args.handling.rm;
    let (transfer, name) = (Transfer::without_command(args), escape::path(path));
    let unpacking = Unpacking {
        unpacks: args.compression.unpack,
        repacks: options.repack,
    };
    let resources = (&args.running, transfer.budget);
    with_reference(&args.referring, resources, &inputs.paths, |reference| {
        let mut transfer = transfer.against(reference);
        transfer.removals.depend_on(reference);
        let mut job = Appending {
            args,
            path,
            name,
            options,
            unpacking,
            transfer,
        };
        let Some(candidates) = job.candidates(inputs) else {
            return Outcome::Failure;
        };
        let appended = job.append(&candidates);
        let appended = appended.map_err(|error| ReferenceFile::take_blame(reference, error));
        conclude(&job.name, appended).max(job.transfer.removals.finish())
    })
}

impl Appending<'_> {
    /// None if any input is refused, which has then been said.
    fn candidates(&self, inputs: &Inputs) -> Option<Vec<Candidate>> {
        let (archive, mut candidates) = (fs::metadata(self.path).ok(), Vec::new());
        let mut names = HashSet::new();
        let outcome = inputs.for_each(|path, _| {
            let metadata = match is_standard(path) {
                true => descriptors::duplicate(io::stdin())?.metadata()?,
                false => fs::metadata(path)?,
            };
            if archive
                .as_ref()
                .is_some_and(|it| is_same_file(it, &metadata))
            {
                // Under a directory it is passed over, as other archives are.
                ensure!(!inputs.paths.contains(&path), "is the archive itself");
                return Ok(());
            }
            let candidate = self.candidate(path, &metadata)?;
            ensure!(
                names.insert(candidate.name.clone()),
                "an earlier input has the same name; append one of them with --name"
            );
            candidates.push(candidate);
            Ok(())
        });
        (outcome == Outcome::Success).then_some(candidates)
    }

    fn candidate(&self, path: &Path, metadata: &Metadata) -> Result<Candidate> {
        // Opening a FIFO twice would end its writer, so what it holds is not known yet.
        let packer = match metadata.is_file() || metadata.is_dir() {
            true => self
                .unpacking
                .packer_of(&Input::open(path, Role::ToCompress)?)?,
            false => self.unpacking.unpacks.then_some(Packer::Xz),
        };
        let own = packer.map_or(path.into(), |_| unpacked_name(path));
        let name = self
            .args
            .name
            .as_deref()
            .or(own.file_name())
            .unwrap_or_default();
        Member::new(name.as_bytes()).expect_valid_name()?;
        Ok(Candidate {
            path: path.into(),
            name: name.as_bytes().into(),
            memory: packer.map_or(0, |packer| packer.share_of(self.transfer.budget.memory)),
        })
    }

    fn append(&mut self, candidates: &[Candidate]) -> Result<()> {
        if candidates.is_empty() {
            warn(&self.args.running, &self.name, "there is nothing to append");
            return Ok(());
        }
        let archive = LockedArchive::open(self.path, &self.args.running)?;
        let (reference, budget) = (self.transfer.reference, self.transfer.budget);
        ensure!(
            !reference.is_some_and(|it| it.is(&archive.metadata)),
            "is the reference too; an append copies from the archive without that"
        );
        let names_memory = self.expect_free_names(&archive.file, candidates)?;
        reference
            .map(|it| self.unpacking.prepare(it, &self.args.running))
            .transpose()?;
        let unpacking_memory = candidates.iter().map(|it| it.memory).max().unwrap_or(0);
        self.options.memory = Some(
            budget
                .memory
                .saturating_sub(names_memory + unpacking_memory),
        );

        let progress = Progress::of_append(
            &self.name,
            &self.args.running,
            candidates.iter().any(|it| is_standard(&it.path)),
        );
        let progress = progress.expect(Job::Compress(self.options.level), || None);
        let (summary, added) = progress
            .watch(budget.threads, |context| {
                let context = &ReferenceFile::added_to(reference, context);
                let mut appender = Appender::open(&archive.file, &self.options, context)?;
                let add = |it| self.add(it, &mut appender, &progress, context);
                let added = candidates.iter().map(add).collect::<Result<Vec<_>>>()?;
                reference.map(ReferenceFile::confirm).transpose()?;
                anyhow::Ok((appender.finish()?, added))
            })
            .map_err(|error| match error.downcast() {
                Ok(Error::MemoryBound { needed }) => Error::MemoryBound {
                    needed: needed + names_memory + unpacking_memory,
                }
                .into(),
                Ok(error) => error.into(),
                Err(error) => error,
            })?;
        archive.make_durable()?;
        match (reference, progress.copied_from_reference()) {
            (Some(reference), Some(_)) => warn_if_of_little_use(reference, summary, &progress),
            (Some(_), None) => {
                progress.warn("the new members copy from the archive, and not from the reference")
            }
            (None, _) => {}
        }
        let sizes = describe(summary, progress.new_bytes(), self.options.verify);
        progress.finish(format_args!("{} added, {sizes}", added.len()));
        for Added {
            path,
            metadata,
            digest,
            obstacle,
        } in added
        {
            (self.transfer).dispose_of(path.as_deref(), &metadata, digest, obstacle);
        }
        Ok(())
    }

    /// Returns the memory that the names of all members take while they are appended.
    fn expect_free_names(&self, archive: &File, candidates: &[Candidate]) -> Result<u64> {
        let names: HashSet<_> = candidates.iter().map(|it| &it.name).collect();
        let cost = |it: &Candidate| MEMORY_A_MEMBER + 4 * it.path.as_os_str().len() as u64;
        let mut memory = candidates.iter().map(cost).sum();
        if archive.metadata()?.len() == 0 {
            return Ok(memory);
        }
        let summary = try_members(archive, &mut |member| {
            memory += MEMORY_A_MEMBER / 4 + member.name.len() as u64;
            match names.contains(&member.name) {
                true => Err(Error::MemberExists {
                    name: String::from_utf8_lossy(&member.name).into(),
                }),
                false => Ok(()),
            }
        })?;
        if summary.has_unfinished_append {
            warn(
                &self.args.running,
                &self.name,
                "an earlier append was not finished; this one takes its place",
            );
        }
        Ok(memory)
    }

    fn add(
        &self,
        candidate: &Candidate,
        appender: &mut Appender,
        progress: &Progress,
        context: &Context,
    ) -> Result<Added> {
        let name = input_name(&candidate.path);
        let on_input = |error: Error| Error::Io(blame(&name, error.into()));
        let input =
            Input::open(&candidate.path, Role::ToCompress).map_err(|it| on_input(it.into()))?;
        let mut member = Member::new(&candidate.name[..]);
        if input.is_named_file() {
            (member.mode, member.modified) = (input.metadata.mode(), input.metadata.modified()?);
        }
        let is_unpacked = self.unpacking.packer_of(&input)?.is_some();
        let budget = self.transfer.budget;
        let snapshot =
            (input.take_range()?).map(|range| Snapshot::take(&input, range, budget.mmap, context));
        let mut snapshot = snapshot.transpose().map_err(on_input)?;
        let bytes: Box<dyn Read> = match &snapshot {
            Some(snapshot) => Box::new(TextReader::new(&snapshot.text)),
            None => Box::new(&input),
        };
        let (content, _) = self.unpacking.content(bytes, budget.memory, progress)?;
        appender.add(member, Blaming(content, &name))?;
        if let Some(snapshot) = &mut snapshot {
            snapshot
                .confirm(Recheck::Always, context)
                .map_err(on_input)?;
            (snapshot.growth_warning()).inspect(|it| progress.warn(format_args!("{name} {it}")));
        }
        Ok(Added {
            obstacle: (is_unpacked.then_some(UNPACKED))
                .or((!input.is_named_file()).then_some(NOT_A_FILE)),
            digest: snapshot.map(|snapshot| snapshot.digest),
            path: input.path,
            metadata: input.metadata,
        })
    }
}

/// A reader whose errors name it, since by default they would name the archive.
struct Blaming<'a, R>(R, &'a str);

impl<R: Read> Read for Blaming<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| blame(self.1, error))
    }
}
