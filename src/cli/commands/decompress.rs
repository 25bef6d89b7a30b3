//! `lzcics decompress`.

use std::io::{self, Read};
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use super::extract::Extraction;
use super::inputs::{Inputs, with_reference};
use super::regions::{Regions, expect_inputs_apart};
use super::selection::{Selection, scopes, warn_if_unfinished};
use super::transfer::Transfer;
use crate::archive::{Frames, expect_references};
use crate::cli::args::{Decoding, Decompress, Destination, Referring, Restoring, Running, Suffix};
use crate::cli::forecast::Job;
use crate::cli::input::{ArchiveFile, Digest, FileText, Input, ReferenceFile, is_meant_as_archive};
use crate::cli::message::{Ran, conclude};
use crate::cli::output::Output;
use crate::cli::progress::Progress;
use crate::cli::size;
use crate::cli::system::memory::Budget;
use crate::{Context, DecompressOptions, Error, Summary};

const MAGIC_SIZE: usize = 4;

pub fn run(args: &Decompress) -> Ran {
    let (paths, advice) = (&args.paths, Decompress::SEVERAL_FILES);
    let transfer = Transfer::of_command(paths, &args.handling, &args.running, advice)?;
    all(
        Inputs::one(paths.input()),
        transfer,
        &args.referring,
        &args.restoring,
    )
}

pub fn all(
    inputs: Inputs,
    mut transfer: Transfer,
    referring: &Referring,
    restoring: &Restoring,
) -> Ran {
    // A part of an archive's content does not get the name of the whole.
    if restoring.is_partial() && matches!(transfer.destination, Destination::Default) {
        transfer.destination = Destination::Stdout;
    }
    // Other archives of the run might still need the reference.
    transfer.may_replace_reference = !restoring.is_partial() && !transfer.has_several_inputs;
    let references = referring.references.iter().map(PathBuf::as_path);
    expect_inputs_apart(
        &restoring.regions,
        inputs.paths.iter().copied().chain(references),
    )?;
    let regions = match Regions::read(&restoring.regions, transfer.budget.memory) {
        Ok(regions) => regions,
        Err(error) => return Ok(conclude("the regions", Err(error.into()))),
    };
    let resources = (transfer.running, transfer.budget);
    with_reference(referring, resources, &inputs.paths, |reference| {
        let transfer = transfer.against(reference);
        transfer.for_each(&inputs, |path, name, transfer| {
            let input = Input::open_archive(path, transfer.force)?;
            match &restoring.extract {
                Some(directory) => extract(&input, name, transfer, restoring, directory),
                None => file(&input, name, transfer, restoring, regions.as_ref()),
            }
        })
    })
}

fn file(
    input: &Input,
    name: &str,
    transfer: &mut Transfer,
    restoring: &Restoring,
    regions: Option<&Regions>,
) -> Result<()> {
    let suffix = transfer.suffix;
    let target = transfer.target(input, |path| original_name(path, suffix, input))?;
    let mut output = transfer.create_output(&target, input)?;
    let removes_source = transfer.removes_source(input, &output);
    if removes_source {
        output.read_back_before_commit();
    }
    if !restoring.no_sparse {
        output.leave_holes();
    }
    let mut options = options(&restoring.decoding, transfer.budget);
    (options.offset, options.size) = (restoring.offset.unwrap_or(0), restoring.size);
    let stands_in_for_cat = matches!(transfer.destination, Destination::Stdout)
        && transfer.force
        && !restoring.is_partial();
    let as_text =
        (input.range()?.filter(|_| removes_source)).map(|range| FileText::new(input, range, false));
    // A member's place is listed after its frames.
    let archive = match regions.is_some() || !restoring.members.is_empty() {
        true => Some(ArchiveFile::of(input)?),
        false => ArchiveFile::in_place(input)?,
    };

    let progress =
        Progress::new(name, transfer.running, input, Some(&output)).expect(Job::Restore, || {
            archive
                .as_ref()
                .filter(|_| !restoring.is_partial())?
                .content_size()
        });
    let (summary, digest) = progress.watch(transfer.budget.threads, |context| {
        let context = &ReferenceFile::added_to(transfer.reference, context);
        let digest = (as_text.transpose()?)
            .map(|it| Digest::of(&it, context))
            .transpose()?;
        let (magic, stream) = input.peek(if archive.is_some() { 0 } else { MAGIC_SIZE })?;
        let magic = input.head(MAGIC_SIZE)?.unwrap_or(magic);
        let summary = match (&archive, regions) {
            _ if stands_in_for_cat && !is_meant_as_archive(&magic) => {
                pass_through(stream, &mut output, &options)?
            }
            (Some(archive), Some(regions)) => {
                let scopes = scopes(archive, &restoring.members)?;
                let size = regions.write(
                    (archive.reader()?, &scopes),
                    &mut output,
                    options,
                    &progress,
                    context,
                )?;
                Summary {
                    original_size: size,
                    archive_size: input.metadata.len(),
                    ..Summary::default()
                }
            }
            (Some(archive), None) => {
                let wanted = stretches(archive, restoring, &options)?;
                // A file that fails is never seen, but what goes to a stream cannot be taken back.
                if let (None, Some(first), Some(last)) =
                    (output.regular_file(), wanted.first(), wanted.last())
                {
                    expect_references(archive.reader()?, first.start..last.end, context)?;
                }
                write(
                    Frames::seeking(archive.reader()?),
                    &wanted,
                    restoring,
                    &mut output,
                    &options,
                    context,
                )?
            }
            (None, _) => write(
                Frames::streaming(stream),
                &[options.stretch()],
                restoring,
                &mut output,
                &options,
                context,
            )?,
        };
        anyhow::Ok((summary, digest))
    })?;
    let obstacle = summary
        .has_unfinished_append
        .then_some("an append to it is not finished");
    let running = transfer.running;
    transfer.finish(input, digest, output, obstacle, || {
        let part = if restoring.records.is_empty() {
            ""
        } else {
            "records out of "
        };
        report(summary, part, &progress, (running, name));
    })
}

fn extract(
    input: &Input,
    name: &str,
    transfer: &Transfer,
    restoring: &Restoring,
    directory: &Path,
) -> Result<()> {
    let reference = transfer.reference.map(|reference| &reference.metadata);
    let extraction = Extraction {
        directory,
        force: transfer.force,
        leaves_holes: !restoring.no_sparse,
        in_use: &Vec::from_iter(reference.into_iter().chain([&input.metadata])),
    };
    let (archive, options) = (
        ArchiveFile::of(input)?,
        options(&restoring.decoding, transfer.budget),
    );
    let progress = Progress::new(name, transfer.running, input, None)
        .expect(Job::Restore, || archive.content_size());
    let summary = progress.watch(transfer.budget.threads, |context| {
        let context = &ReferenceFile::added_to(transfer.reference, context);
        extraction.run((&archive, &restoring.members), &options, &progress, context)
    })?;
    report(summary, "", &progress, (transfer.running, name));
    Ok(())
}

fn report(summary: Summary, part: &str, progress: &Progress, (running, name): (&Running, &str)) {
    let [from, to] = [summary.archive_size, summary.original_size].map(size::show);
    progress.finish(format_args!("{from} -> {part}{to}"));
    warn_if_unfinished(summary, running, name);
}

/// What is wanted of the content, or for records, the files in which they are sought.
fn stretches(
    archive: &ArchiveFile,
    restoring: &Restoring,
    options: &DecompressOptions,
) -> Result<Vec<Range<u64>>> {
    Ok(match (&restoring.records[..], &restoring.members[..]) {
        ([], []) => vec![options.stretch()],
        ([], members) => Selection::of(archive, members)?.ranges(),
        (_, members) => scopes(archive, members)?
            .into_iter()
            .map(|it| it.range)
            .collect(),
    })
}

fn write(
    frames: Frames<impl Read>,
    wanted: &[Range<u64>],
    restoring: &Restoring,
    output: &mut Output,
    options: &DecompressOptions,
    context: &Context,
) -> crate::Result<Summary> {
    let records: Vec<_> = (restoring.records.iter())
        .map(|name| name.as_bytes().to_vec())
        .collect();
    match records.is_empty() {
        true => frames.write(wanted, output, options, context),
        false => frames.write_records((&records, wanted), output, options, context),
    }
}

pub fn options(decoding: &Decoding, budget: Budget) -> DecompressOptions {
    DecompressOptions {
        memory: Some(budget.memory),
        max_output: decoding.max_output,
        locate_damage: true,
        ..DecompressOptions::default()
    }
}

/// What `-dcf` does with other data, so that it can stand in for `cat`.
fn pass_through(
    mut input: impl Read,
    output: &mut Output,
    options: &DecompressOptions,
) -> Result<Summary, Error> {
    let limit = options.max_output.unwrap_or(u64::MAX);
    let size = io::copy(&mut input.by_ref().take(limit), output)?;
    if size == limit && input.read(&mut [0])? > 0 {
        return Err(Error::OutputLimit { limit });
    }
    Ok(Summary {
        original_size: size,
        archive_size: size,
        ..Summary::default()
    })
}

fn original_name(archive: &Path, suffix: &Suffix, input: &Input) -> Result<PathBuf> {
    if let Some(original) = suffix.strip(archive) {
        return Ok(original.into());
    }
    // For `data.gz`, what the file is matters more than what it is called.
    if input.metadata.is_file()
        && let Err(foreign @ Error::ForeignFormat(_)) =
            crate::inspect(input.take(MAGIC_SIZE as u64), drop)
    {
        bail!(foreign);
    }
    bail!("the name does not end in {suffix}; name the output with -o, or use -c")
}
