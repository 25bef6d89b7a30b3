//! `lzcics compress`.

use std::fs::File;
use std::io::{Read, Seek};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result, bail, ensure};

use super::inputs::{Inputs, with_reference};
use super::source::{UNPACKED, Unpacking};
use super::transfer::{Target, Transfer};
use crate::archive::{Frames, expect_room_to_compress, reference_fingerprint};
use crate::cli::args::{Compress, Destination, Referring, Suffix};
use crate::cli::forecast::Job;
use crate::cli::input::{Input, Packed, Recheck, ReferenceFile, Role, Snapshot};
use crate::cli::message::{Outcome, Ran, conclude, warn};
use crate::cli::progress::Progress;
use crate::cli::{escape, size};
use crate::text::TextReader;
use crate::{CompressOptions, Context, DecompressOptions, Summary, Text};

/// A reference that gives less than one part in this many of the input is hardly worth needing.
const LEAST_USEFUL_SHARE: u64 = 100;

pub fn run(args: &Compress) -> Ran {
    let options = args.compression.options(&args.referring, false)?;
    let (paths, advice) = (&args.paths, Compress::SEVERAL_FILES);
    let transfer = Transfer::of_command(paths, &args.handling, &args.running, advice)?;
    all(
        Inputs::one(paths.input()),
        transfer,
        &args.referring,
        (options, args.compression.unpack),
    )
}

pub fn all(
    inputs: Inputs,
    transfer: Transfer,
    referring: &Referring,
    (mut options, unpacks): (CompressOptions, bool),
) -> Ran {
    let (running, repacks) = (transfer.running, options.repack);
    let unpacking = Unpacking { unpacks, repacks };
    options.memory = Some(transfer.budget.memory);
    with_reference(
        referring,
        (running, transfer.budget),
        &inputs.paths,
        |reference| {
            if let Some(reference) = reference
                && let failed @ Err(_) = unpacking.prepare(reference, running)
            {
                return conclude(&reference.name, failed);
            }
            let mut transfer = transfer.against(reference);
            transfer.removals.depend_on(reference);
            let mut archives = 0;
            let outcome = transfer.for_each(&inputs, |path, name, transfer| {
                file(path, name, transfer, (options, unpacking), archives == 0)
                    .inspect(|()| archives += 1)
            });
            // The library reads the whole reference again after the first archive, but not after each.
            let last_check = (reference.filter(|_| archives > 1))
                .map(|it| conclude(&it.name, it.confirm().map_err(Into::into)));
            outcome.max(last_check.unwrap_or(Outcome::Success))
        },
    )
}

fn file(
    path: &Path,
    name: &str,
    transfer: &mut Transfer,
    (mut options, unpacking): (CompressOptions, Unpacking),
    is_first: bool,
) -> Result<()> {
    let input = Input::open(path, Role::ToCompress)?;
    let (suffix, force) = (transfer.suffix, transfer.force);
    let target = transfer.target(&input, |path| {
        archive_name(&unpacking.name_for(&input, path)?, suffix, force)
    })?;
    let reference = reference_for(&input, name, &target, transfer)?;
    // A bound that is too small is refused before any input is waited for.
    expect_room_to_compress(
        &options,
        &ReferenceFile::added_to(reference, &Context::default()),
    )?;
    let mut output = transfer.create_output(&target, &input)?;
    ensure!(
        force || !output.is_terminal(),
        "an archive is not written to a terminal; redirect it, use -f, or see lzcics --help"
    );
    let is_unpacked = unpacking.packer_of(&input)?.is_some();
    let verifies = options.verify || (transfer.removes_source(&input, &output) && !is_unpacked);
    // Reading both files again proves the most. Streams are verified frame by frame instead.
    let range = input.take_range()?;
    let reads_back =
        range.is_some() && input.is_named_file() && output.regular_file().is_some() && !is_unpacked;
    options.verify = verifies && !reads_back;

    let size = range
        .as_ref()
        .filter(|_| !is_unpacked)
        .map(|it| it.end - it.start);
    let progress = Progress::new(name, transfer.running, &input, Some(&output))
        .expect(Job::Compress(options.level), || size);
    let (summary, digest) = progress.watch(transfer.budget.threads, |context| {
        let (context, memory) = (
            &ReferenceFile::added_to(reference, context),
            transfer.budget.memory,
        );
        let mut compress_stream = |bytes: &mut dyn Read| {
            let (content, taken) = unpacking.content(bytes, memory, &progress)?;
            let options = CompressOptions {
                memory: Some(memory.saturating_sub(taken)),
                ..options
            };
            anyhow::Ok(crate::compress(content, &mut output, &options, context)?)
        };
        let Some(range) = range else {
            return Ok((compress_stream(&mut &input)?, None));
        };
        let mut snapshot = Snapshot::take(&input, range, transfer.budget.mmap, context)?;
        let summary = if is_unpacked {
            compress_stream(&mut TextReader::new(&snapshot.text))?
        } else {
            (Packed::find_in(&snapshot.text)?.into_iter())
                .for_each(|packed| unpacking.warn_of(packed, &progress));
            crate::compress_text(&snapshot.text, &mut output, &options, context)?
        };
        let verdict = (output.regular_file().filter(|_| verifies && reads_back))
            .map(|archive| read_back(archive, &snapshot.text, options.memory, context));
        let recheck = match verifies {
            true => Recheck::Always,
            false => Recheck::IfStampChanged,
        };
        // A change explains a failed verification, so it is told first.
        snapshot.confirm(recheck, context)?;
        verdict.transpose().context("verification failed")?;
        snapshot
            .growth_warning()
            .inspect(|warning| progress.warn(warning));
        anyhow::Ok((summary, Some(snapshot.digest)))
    })?;
    if let Some(reference) = reference {
        // The library has seen only the content, which is a copy.
        match reference.means_content() && is_first {
            true => reference.confirm(),
            false => reference.expect_not_replaced(),
        }?;
        warn_if_of_little_use(reference, summary, &progress);
    }
    transfer.finish(
        &input,
        digest,
        output,
        is_unpacked.then_some(UNPACKED),
        || {
            progress.finish(describe(summary, progress.new_bytes(), verifies));
        },
    )
}

/// The run's reference, unless the archive would then be a patch against what it is to stand in for.
fn reference_for<'a>(
    input: &Input,
    name: &str,
    target: &Target,
    transfer: &Transfer<'a>,
) -> Result<Option<&'a ReferenceFile>> {
    let Some(reference) = transfer.reference else {
        return Ok(None);
    };
    // `--reference a -c a` replaces and removes nothing, and can mean only what it says.
    let is_deliberate = matches!(transfer.destination, Destination::Stdout)
        && !transfer.has_several_inputs
        && (input.path.as_ref()).is_some_and(|path| reference.is_spelled(path));
    let (text, is_used) = if reference.is(&input.metadata) {
        match is_deliberate {
            true => (
                "is its own reference, so its archive cannot stand in for it",
                true,
            ),
            false => ("is the reference, so it is compressed without one", false),
        }
    } else if transfer.force && may_come_from(target, reference)? {
        let text = "compressed without the reference, which comes from the archive being replaced";
        (text, false)
    } else {
        return Ok(Some(reference));
    };
    warn(transfer.running, name, text);
    Ok(is_used.then_some(reference))
}

/// Whether the reference is a stream that has the content of the archive in the target's place.
fn may_come_from(target: &Target, reference: &ReferenceFile) -> Result<bool> {
    let is_stream = !reference.metadata.is_file();
    let path = (target.path.as_ref()).filter(|path| is_stream && path.is_file());
    let mut last_checksum = 0;
    let listed = (path.and_then(|path| File::open(path).ok()))
        .and_then(|archive| crate::inspect(archive, |frame| last_checksum = frame.checksum).ok());
    Ok(
        match listed.filter(|it| it.original_size == reference.meaning().0.size()) {
            Some(Summary { frames: 1, .. }) => {
                let context = ReferenceFile::added_to(Some(reference), &Context::default());
                reference_fingerprint(&context)?.is_some_and(|it| it.checksum == last_checksum)
            }
            // Several frames have no checksum of all their content, so the length has to do.
            listed => listed.is_some(),
        },
    )
}

pub fn warn_if_of_little_use(reference: &ReferenceFile, summary: Summary, progress: &Progress) {
    let name = &reference.name;
    match progress.copied_from_reference() {
        // A script names /dev/null to say that there is none.
        Some(0) if reference.metadata.file_type().is_char_device() => {}
        Some(0) if summary.original_size > 0 => progress.warn(format_args!(
            "nothing was found in the reference {name}, so the archive does not need it"
        )),
        Some(copied) if copied < summary.original_size / LEAST_USEFUL_SHARE => {
            progress.warn(format_args!(
                "only {} was found in the reference {name}, but restoring needs it",
                size::show(copied)
            ));
        }
        _ => {}
    }
}

pub fn describe(summary: Summary, new_bytes: Option<u64>, is_verified: bool) -> String {
    format!(
        "{} -> {} ({}){}{}{}",
        size::show(summary.original_size),
        size::show(summary.archive_size),
        size::share(summary.archive_size, summary.original_size),
        size::new_share(new_bytes, summary.original_size),
        match summary.frames {
            1 => String::new(),
            frames => format!(", {frames} frames"),
        },
        if is_verified { ", verified" } else { "" },
    )
}

fn archive_name(source: &Path, suffix: &Suffix, force: bool) -> Result<PathBuf> {
    if let Some(original) = suffix.strip(source).filter(|_| !force) {
        let ending = escape::bytes(&source.as_os_str().as_bytes()[original.as_os_str().len()..]);
        bail!("already ends in {ending}; use -d to restore it, or -f to compress it again");
    }
    Ok(suffix.append(source))
}

fn read_back(
    mut archive: &File,
    original: &dyn Text,
    memory: Option<u64>,
    context: &Context,
) -> crate::Result<()> {
    archive.rewind()?;
    let options = DecompressOptions {
        memory: memory
            .map(|bound| bound.saturating_sub(crate::archive::reference_index_memory(context))),
        locate_damage: true,
        ..DecompressOptions::default()
    };
    (Frames::seeking(archive).compare(TextReader::new(original), &options, context)).map(drop)
}
