//! `lzcics verify`.

use std::io::{self, Read};
use std::path::Path;

use super::decompress;
use super::inputs::{Descend, Inputs, with_reference};
use super::selection::warn_if_unfinished;
use crate::archive::Frames;
use crate::cli::args::{Verify, usage};
use crate::cli::blame::blame;
use crate::cli::forecast::Job;
use crate::cli::input::{ArchiveFile, Input, ReferenceFile, Role};
use crate::cli::message::Ran;
use crate::cli::paths::{input_name, is_standard};
use crate::cli::progress::Progress;
use crate::cli::size;
use crate::cli::system::memory::Budget;
use crate::{Context, DecompressOptions, Summary};

pub fn run(args: &Verify, descend: Option<Descend>) -> Ran {
    let (inputs, against) = (
        Inputs::new(&args.archives.files, descend),
        args.against.as_deref(),
    );
    let reads_stdin = inputs.paths.iter().any(|path| is_standard(path));
    if against.is_some_and(is_standard) && (reads_stdin || inputs.paths.len() > 1) {
        return Err(usage("standard input can be read only once"));
    }
    let budget = Budget::new(&args.running);
    let options = decompress::options(&args.decoding, budget);
    let verify = |path: &Path, name: &str, reference: Option<&ReferenceFile>| {
        let archive = Input::open_archive(path, args.archives.force)?;
        let open =
            |path| Input::open(path, Role::Text).map_err(|error| blame(&input_name(path), error));
        let original = against.map(open).transpose()?;
        let file = ArchiveFile::in_place(&archive)?;
        let progress = Progress::new(name, &args.running, &archive, None)
            .expect(Job::Restore, || file.as_ref()?.content_size());
        let summary = progress.watch(budget.threads, |context| {
            let context = &ReferenceFile::added_to(reference, context);
            let original = original.as_ref();
            match &file {
                Some(file) => check(Frames::seeking(file.reader()?), original, &options, context),
                None => check(Frames::streaming(&archive), original, &options, context),
            }
        })?;
        let size = size::show(summary.original_size);
        progress.finish(format_args!("OK, {size} checked"));
        warn_if_unfinished(summary, &args.running, name);
        Ok(())
    };
    let all_read = Vec::from_iter(inputs.paths.iter().copied().chain(against));
    with_reference(
        &args.referring,
        (&args.running, budget),
        &all_read,
        |reference| {
            inputs.for_each(|path, name| {
                verify(path, name, reference)
                    .map_err(|error| ReferenceFile::take_blame(reference, error))
            })
        },
    )
}

fn check(
    frames: Frames<impl Read>,
    original: Option<&Input>,
    options: &DecompressOptions,
    context: &Context,
) -> crate::Result<Summary> {
    match original {
        Some(original) => frames.compare(original, options, context),
        None => frames.write(&[options.stretch()], io::sink(), options, context),
    }
}
