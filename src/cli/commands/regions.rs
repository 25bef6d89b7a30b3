//! `--region` and `--regions`.

use std::io::{Read, Seek};
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use anyhow::{Result, anyhow};

use crate::archive::Scope;
use crate::cli::args::{RegionChoice, usage};
use crate::cli::blame::blame;
use crate::cli::escape;
use crate::cli::input::{Input, Role};
use crate::cli::output::Output;
use crate::cli::paths::{input_name, is_standard};
use crate::cli::progress::Progress;
use crate::sys::TryGrow;
use crate::text::for_each_read;
use crate::{Context, DecompressOptions, Error, Fasta, Orientation};

const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";
/// What a region takes beside its text: its entries here, and its names while records are sought.
const REGION_MEMORY: u64 = 128;
/// Further regions that are cut short are only counted.
const MOST_WARNINGS: usize = 10;

/// The regions of a run. As in `samtools`, those of files come before those of the command line.
pub struct Regions {
    /// The texts of all, one after the other.
    bytes: Vec<u8>,
    entries: Vec<Entry>,
    files: Vec<String>,
    orientation: Orientation,
}

struct Entry {
    text: Range<usize>,
    /// The numbers of its file and its line, unless it is from the command line.
    source: Option<(usize, usize)>,
}

/// Fails if standard input would have to serve twice.
pub fn expect_inputs_apart<'a>(
    choice: &RegionChoice,
    mut others: impl Iterator<Item = &'a Path>,
) -> clap::error::Result<()> {
    match choice
        .region_files
        .iter()
        .filter(|path| is_standard(path))
        .count()
    {
        0 => Ok(()),
        1 if !others.any(is_standard) => Ok(()),
        _ => Err(usage(
            "standard input can be only one of the regions, the archive and the reference",
        )),
    }
}

impl Regions {
    /// None if no regions are chosen. They may take half of `memory`.
    pub fn read(choice: &RegionChoice, memory: u64) -> crate::Result<Option<Self>> {
        let mut regions = Self {
            bytes: Vec::new(),
            entries: Vec::new(),
            files: Vec::new(),
            orientation: match choice.reverse_complement {
                true => Orientation::ReverseComplement,
                false => Orientation::Forward,
            },
        };
        for path in &choice.region_files {
            let name = input_name(path);
            let read = Input::open(path, Role::Text).map_err(Error::from);
            match read.and_then(|input| regions.add_lines(&input, memory / 2)) {
                Err(Error::Io(cause)) => return Err(blame(&name, cause).into()),
                result => result?,
            }
            regions.files.push(name);
        }
        for region in &choice.regions {
            let start = regions.bytes.len();
            regions.bytes.extend(region.as_bytes());
            let (text, source) = (start..regions.bytes.len(), None);
            regions.entries.push(Entry { text, source });
        }
        Ok(choice.is_made().then_some(regions))
    }

    /// Blank lines are passed over, and so are blanks around a region, since no name has any.
    fn add_lines(&mut self, input: &Input, memory: u64) -> crate::Result<()> {
        let (mut start, mut lines) = (self.bytes.len(), self.entries.len() as u64);
        for_each_read(input, |bytes| {
            lines += memchr::memchr2_iter(b'\n', b'\r', bytes).count() as u64;
            let needed = 2 * (self.bytes.len() + bytes.len()) as u64 + REGION_MEMORY * lines;
            if needed > memory {
                let size = input.metadata.len().max(4 * self.bytes.len() as u64);
                let growth = (size / (self.bytes.len() + bytes.len()) as u64 + 1) * 2;
                let needed = needed.saturating_mul(growth);
                return Err(Error::MemoryBound { needed });
            }
            self.bytes.make_room(bytes.len())?;
            self.bytes.extend(bytes);
            Ok(())
        })?;
        if self.bytes[start..].starts_with(BYTE_ORDER_MARK) {
            start += BYTE_ORDER_MARK.len();
        }
        let list = &self.bytes[start..];
        let line_end = if list.contains(&b'\n') { b'\n' } else { b'\r' };
        for (number, line) in (1..).zip(list.split(|&byte| byte == line_end)) {
            let (text, indent) = (
                line.trim_ascii(),
                line.len() - line.trim_ascii_start().len(),
            );
            if !text.is_empty() {
                self.entries.try_push(Entry {
                    text: start + indent..start + indent + text.len(),
                    source: Some((self.files.len(), number)),
                })?;
            }
            start += line.len() + 1;
        }
        Ok(())
    }

    fn memory(&self) -> u64 {
        self.bytes.len() as u64 + REGION_MEMORY * self.entries.len() as u64
    }

    /// Writes them, and returns how many bytes that made.
    pub fn write(
        &self,
        (archive, scopes): (impl Read + Seek, &[Scope]),
        output: &mut Output,
        mut options: DecompressOptions,
        progress: &Progress,
        context: &Context,
    ) -> Result<u64> {
        // A few regions fit into the buffers that a whole restoring would need.
        let held = self.memory().saturating_sub(1 << 18);
        options.memory = options.memory.map(|bound| bound.saturating_sub(held));
        let with_held = |error| match error {
            Error::MemoryBound { needed } => Error::MemoryBound {
                needed: needed.saturating_add(held),
            },
            error => error,
        };
        let text_of = |entry: &Entry| &self.bytes[entry.text.clone()];
        let texts: Vec<_> = self.entries.iter().map(text_of).collect();
        let mut fasta = Fasta::without_records(archive, &options, context);
        fasta.learn_for(scopes, &texts).map_err(with_held)?;

        let (mut warnings, mut short) = (Vec::new(), 0);
        for (entry, text) in self.entries.iter().zip(&texts) {
            let place = || match entry.source {
                Some((file, line)) => format!("{}, line {line}: ", self.files[file]),
                None => String::new(),
            };
            let shortfall = fasta.check(text).map_err(|error| match error {
                Error::AmbiguousRecord { .. } => {
                    anyhow!("{}{error}; choose one with --member", place())
                }
                error => anyhow!("{}{error}", place()),
            })?;
            short += usize::from(shortfall.is_some());
            if let Some(shortfall) = shortfall.filter(|_| short <= MOST_WARNINGS) {
                let text = escape::bytes(text);
                warnings.push(format!("{}the region {text} {shortfall}", place()));
            }
        }
        warnings.iter().for_each(|warning| progress.warn(warning));
        if let more @ 1.. = short - warnings.len() {
            progress.warn(format_args!("{more} more regions are empty or cut short"));
        }
        let written = fasta.write_regions(&texts, self.orientation, output);
        Ok(written.map_err(with_held)?)
    }
}
