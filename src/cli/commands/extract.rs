//! `--extract`: members as files. Names are data, and none leads outside the directory.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use super::selection::Selection;
use crate::archive::Frames;
use crate::cli::blame::blame;
use crate::cli::escape;
use crate::cli::input::ArchiveFile;
use crate::cli::message::conclude;
use crate::cli::output::Output;
use crate::cli::paths::is_same_file;
use crate::cli::progress::Progress;
use crate::{Context, DecompressOptions, Member, Summary};

/// Where and how members are written.
#[derive(Clone, Copy)]
pub struct Extraction<'a> {
    pub directory: &'a Path,
    pub force: bool,
    pub leaves_holes: bool,
    /// The archive and the reference, which no member may replace.
    pub in_use: &'a [&'a fs::Metadata],
}

impl Extraction<'_> {
    /// A member that cannot be written is named, and the others are still written.
    pub fn run(
        self,
        (archive, names): (&ArchiveFile, &[OsString]),
        options: &DecompressOptions,
        progress: &Progress,
        context: &Context,
    ) -> Result<Summary> {
        let selection = Selection::of(archive, names)?;
        ensure!(
            !selection.members.is_empty(),
            "the archive has no members; restore it without --extract"
        );
        let named: u64 = selection.members.iter().map(|member| member.size).sum();
        if let unnamed @ 1.. =
            (selection.summary.original_size - named) * u64::from(names.is_empty())
        {
            progress.warn(format_args!(
                "{unnamed} bytes of its content have no name, and are not extracted; -dc gives all of it"
            ));
        }
        options.expect_allowed(named)?;
        let directory = self.directory;
        fs::create_dir_all(directory).map_err(|error| blame(&escape::path(directory), error))?;
        let mut files = Files {
            extraction: self,
            members: &selection.members,
            current: None,
            refused: 0,
        };
        Frames::seeking(archive.reader()?).write(
            &selection.ranges(),
            &mut files,
            options,
            context,
        )?;
        // The last member is completed only now that its frame has passed its checks.
        files.advance();
        ensure!(
            files.refused == 0,
            "{} of its members could not be extracted",
            files.refused
        );
        Ok(Summary {
            original_size: named,
            ..selection.summary
        })
    }

    fn create(self, member: &Member) -> io::Result<Output> {
        let path = self.place(member)?;
        let is_in_use = |file| self.in_use.iter().any(|it| is_same_file(it, &file));
        if fs::symlink_metadata(&path).is_ok_and(is_in_use) {
            return Err(io::Error::other(
                "it would replace the archive or its reference",
            ));
        }
        let mut output = Output::for_member(&path, member, self.force)?;
        if self.leaves_holes {
            output.leave_holes();
        }
        Ok(output)
    }

    /// Makes the directories on the way, and follows no link.
    fn place(self, member: &Member) -> io::Result<PathBuf> {
        if !member.has_safe_name() {
            return Err(io::Error::other(
                "its name may lead outside the directory; restore it with --member",
            ));
        }
        let mut path = self.directory.to_owned();
        for (depth, name) in member.name.split(|&byte| byte == b'/').enumerate() {
            if depth > 0 && fs::create_dir(&path).is_err() && !fs::symlink_metadata(&path)?.is_dir()
            {
                let text = format!(
                    "{} is a link or a file, and no directory",
                    escape::path(&path)
                );
                return Err(io::Error::other(text));
            }
            path.push(OsStr::from_bytes(name));
        }
        Ok(path)
    }
}

/// Takes the content of some members, one after the other.
struct Files<'a> {
    extraction: Extraction<'a>,
    /// Those that have not been begun.
    members: &'a [Member],
    /// The bytes that a member still lacks, and its file unless that was refused.
    current: Option<(u64, Option<Output>)>,
    refused: u64,
}

impl Files<'_> {
    /// Completes the members that lack nothing, and begins the next one.
    fn advance(&mut self) {
        while self.current.as_ref().is_none_or(|(left, _)| *left == 0) {
            if let Some((_, Some(output))) = self.current.take() {
                let committed = output.commit(None, false);
                committed.unwrap_or_else(|error| self.refuse("", error));
            }
            let Some(member) = self.members.split_off_first() else {
                break;
            };
            let output = (self.extraction.create(member))
                .map_err(|error| self.refuse(&escape::bytes(&member.name), error));
            self.current = Some((member.size, output.ok()));
        }
    }

    fn refuse(&mut self, name: &str, error: io::Error) {
        self.refused += 1;
        conclude(name, Err(error.into()));
    }
}

impl Write for Files<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.advance();
        let (left, output) = self.current.as_mut().ok_or(crate::Error::InputChanged)?;
        let bytes = &bytes[..(*left).min(bytes.len() as u64) as usize];
        output
            .as_mut()
            .map_or(Ok(()), |output| output.write_all(bytes))?;
        *left -= bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
