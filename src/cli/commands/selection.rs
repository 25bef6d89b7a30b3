//! The members of an archive that a command works on.

use std::collections::HashSet;
use std::ffi::OsString;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;

use anyhow::{Result, bail};

use crate::archive::{Scope, try_members};
use crate::cli::args::Running;
use crate::cli::escape;
use crate::cli::input::ArchiveFile;
use crate::cli::message::warn;
use crate::sys::TryGrow;
use crate::{Member, Summary};

pub struct Selection {
    /// In the archive's order.
    pub members: Vec<Member>,
    /// Of the whole archive.
    pub summary: Summary,
}

impl Selection {
    /// The members with these `names`, or without any, all of them.
    pub fn of(archive: &ArchiveFile, names: &[OsString]) -> Result<Self> {
        let wanted: HashSet<_> = names.iter().map(|name| name.as_bytes()).collect();
        let mut members = Vec::new();
        let summary = try_members(archive.reader()?, &mut |member| match wanted.is_empty()
            || wanted.contains(&member.name[..])
        {
            true => members.try_push(member),
            false => Ok(()),
        })?;
        let found: HashSet<_> = members.iter().map(|member| &member.name[..]).collect();
        if let Some(name) = names.iter().find(|name| !found.contains(name.as_bytes())) {
            let name = escape::bytes(name.as_bytes());
            bail!("the archive has no member named \"{name}\"; -l --members lists them");
        }
        Ok(Self { members, summary })
    }

    /// Their content, in as few stretches as it takes.
    pub fn ranges(&self) -> Vec<Range<u64>> {
        let touch = |a: &Member, b: &Member| a.range().end == b.offset;
        let span = |row: &[Member]| row[0].offset..row[row.len() - 1].range().end;
        self.members.chunk_by(touch).map(span).collect()
    }
}

/// Where records are sought: in the members with these `names`, or without any, everywhere.
pub fn scopes(archive: &ArchiveFile, names: &[OsString]) -> Result<Vec<Scope>> {
    if names.is_empty() {
        return Ok(Scope::all_of(archive.reader()?)?);
    }
    let scope = |member: Member| Scope {
        range: member.range(),
        member: Some(member.name.into()),
    };
    Ok(Selection::of(archive, names)?
        .members
        .into_iter()
        .map(scope)
        .collect())
}

pub fn warn_if_unfinished(summary: Summary, running: &Running, name: &str) {
    if summary.has_unfinished_append {
        let start = summary.archive_size;
        warn(
            running,
            name,
            format_args!(
                "an append from byte {start} on has not been finished, and is left out; the next one removes it"
            ),
        );
    }
}
