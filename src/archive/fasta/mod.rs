//! The records and regions of sequences in an archive, as `samtools faidx` has them.
//!
//! No index is stored. One pass over the layout and the text finds the records, and leaves marks in
//! them. A region is then read from the last mark before it.
//!
//! | File | Job |
//! | --- | --- |
//! | `survey` | recognises records, and counts their letters |
//! | `walk` | leads that through frames and tar files |
//! | `region`, `index` | from a region's text to a record's letters |
//! | `print` | writing regions |

mod index;
mod print;
mod region;
mod survey;
mod walk;

use std::collections::HashSet;
use std::io::{Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::Arc;

pub use index::Record;
pub use print::Orientation;

use super::listing::try_members;
use super::{DecompressOptions, Reader};
use crate::sys::{TryGrow, try_vec};
use crate::{Context, Error, Result};
use index::Index;
use print::{LEAST_BATCH, Printer};
use survey::Found;
use walk::{NAME_MEMORY, Names, Walker};

/// Records may take this much in any case, since the buffers of a whole restoring are not needed.
const FREE_MEMORY: u64 = 1 << 20;
/// Of a bound beyond that for the smallest frames, they and the batches each get one part in so many.
const SHARE: u64 = 8;
const FOR_SMALL_FRAMES: u64 = 8 << 20;
/// Longer batches only spare decoding frames again.
const LONGEST_BATCH: u64 = 16 << 20;
/// In one frame the order of reads matters little, and a batch would only add to the decoder's peak.
const BATCH_IN_ONE_FRAME: u64 = 1 << 14;

/// A stretch of the content within which a name stands for one record: a member, or what has none.
pub(crate) struct Scope {
    pub member: Option<Arc<[u8]>>,
    pub range: Range<u64>,
}

impl Scope {
    /// The members of an archive, and the stretches between them, in order. None is empty.
    pub fn all_of(archive: impl Read + Seek) -> Result<Vec<Self>> {
        let (mut scopes, mut end) = (Vec::new(), 0);
        let mut add = |member, until: u64| {
            let range = std::mem::replace(&mut end, until)..until;
            match range.is_empty() {
                true => Ok(()),
                false => scopes.try_push(Self { member, range }),
            }
        };
        let summary = try_members(archive, &mut |member| {
            add(None, member.offset)?;
            add(Some(member.name[..].into()), member.range().end)
        })?;
        add(None, summary.original_size).map(|()| scopes)
    }
}

/// Reads regions of the FASTA or FASTQ records in an archive, as `samtools faidx` does in a file.
///
/// A region is `NAME`, `NAME:START` or `NAME:START-END`. Positions count from 1, and include the
/// end. As in a `.fai` file, a record without a line of letters is left out, and so is one that has
/// the name of an earlier one in its member.
///
/// ```
/// use std::io::Cursor;
/// use lzcics::{Context, Fasta, Orientation};
///
/// let (mut archive, context) = (Vec::new(), Context::default());
/// let file = b">chr1 the first\nGATTACA\nTTT\n>chr2\nCCC\n";
/// lzcics::compress(&file[..], &mut archive, &Default::default(), &context)?;
///
/// let mut fasta = Fasta::open(Cursor::new(archive), &Default::default(), &context)?;
/// assert_eq!(fasta.records()[0].length(), 10);
/// assert_eq!(fasta.letters("chr1:5-8", Orientation::Forward)?, b"ACAT");
/// # Ok::<(), lzcics::Error>(())
/// ```
pub struct Fasta<'a, R> {
    walker: Walker<'a, R>,
    options: DecompressOptions,
    index: Index,
}

impl<'a, R: Read + Seek> Fasta<'a, R> {
    /// Finds all records, and keeps some 200 bytes for each. That decodes the headers, and none of
    /// the bases where the archive lets them be read on demand.
    ///
    /// The options' stretch plays no part. Their limit on the output applies to all the content,
    /// and to what each call gives.
    pub fn open(
        mut archive: R,
        options: &DecompressOptions,
        context: &Context<'a>,
    ) -> Result<Self> {
        let start = archive.stream_position()?;
        let scopes = Scope::all_of(&mut archive)?;
        archive.seek(SeekFrom::Start(start))?;
        let mut fasta = Self::without_records(archive, options, context);
        fasta.learn(&scopes, |_| true).map(|()| fasta)
    }

    /// In the archive's order.
    pub fn records(&self) -> &[Record] {
        &self.index.records
    }

    /// The letters of a region, without line breaks. It is cut where its record ends.
    pub fn letters(&mut self, region: impl AsRef<[u8]>, way: Orientation) -> Result<Vec<u8>> {
        let region = self.index.region(region.as_ref())?;
        let Range { start, end } = region.letters();
        self.options.expect_allowed(end - start)?;
        let mut letters = try_vec(0, (end - start).try_into().unwrap_or(usize::MAX))?;
        let picked = (self.walker).pick(region.record.mark_before(start), start, &mut letters);
        way.turn(&mut letters);
        picked.map(|()| letters).map_err(with_share)
    }

    /// Writes what `samtools faidx` prints for the `regions`, and returns its size. If a region is
    /// refused, nothing is written. Many in one call are quicker than each in its own.
    pub fn write_regions(
        &mut self,
        regions: &[impl AsRef<[u8]>],
        way: Orientation,
        output: impl Write,
    ) -> Result<u64> {
        let mut size = 0u64;
        for text in regions.iter().map(AsRef::as_ref) {
            size = size.saturating_add(print::size(text, &self.index.region(text)?, way));
        }
        self.options.expect_allowed(size)?;
        let memory = match self.walker.has_several_frames {
            true => share(&self.options).clamp(LEAST_BATCH, LONGEST_BATCH),
            false => BATCH_IN_ONE_FRAME,
        };
        let mut printer = Printer::new(&mut self.walker, way, memory, output);
        let mut texts = regions.iter().map(AsRef::as_ref);
        let added = texts.try_for_each(|text| printer.add(text, &self.index.region(text)?));
        added.and_then(|()| printer.finish()).map_err(with_share)?;
        Ok(size)
    }

    pub(crate) fn without_records(
        archive: R,
        options: &DecompressOptions,
        context: &Context<'a>,
    ) -> Self {
        let for_reader = DecompressOptions {
            memory: options.memory.map(|bound| bound - 2 * share(options)),
            offset: 0,
            size: None,
            ..*options
        };
        Self {
            walker: Walker {
                reader: Reader::new(archive, &for_reader, context),
                context: *context,
                has_several_frames: false,
            },
            options: *options,
            index: Index::default(),
        }
    }

    /// Keeps the records whose names are wanted.
    fn learn(&mut self, scopes: &[Scope], is_wanted: impl Fn(&[u8]) -> bool) -> Result<()> {
        let mut records = Vec::new();
        self.survey(scopes, is_wanted, |found, scope| {
            let record = Record::new(found, scope.member.as_ref())?;
            let memory = record.memory();
            records.try_push(record).map(|()| memory)
        })?;
        self.index = Index::new(records)?;
        Ok(())
    }

    /// Calls `visit`, which returns how many bytes it keeps, for the first record of each wanted
    /// name in each scope. Returns the number of the later ones.
    fn survey(
        &mut self,
        scopes: &[Scope],
        is_wanted: impl Fn(&[u8]) -> bool,
        mut visit: impl FnMut(&Found, &Scope) -> Result<u64>,
    ) -> Result<u64> {
        let (memory, mut kept, mut repeated) = (FREE_MEMORY + share(&self.options), 0, 0);
        for scope in scopes {
            let mut names = Names::default();
            let mut take = |found: &Found| {
                match is_wanted(&found.name) {
                    true if names.add(&found.name)? => kept += visit(found, scope)?,
                    is_wanted => repeated += u64::from(is_wanted),
                }
                // How many records are to come is not known, so the advice is for four times as many.
                match kept + NAME_MEMORY * names.len() {
                    taken if taken > memory => Err(Error::MemoryBound {
                        needed: FOR_SMALL_FRAMES + 4 * taken * (SHARE - 2),
                    }),
                    _ => Ok(()),
                }
            };
            (self.walker.survey(scope.range.clone(), &mut take)).map_err(with_share)?;
        }
        Ok(repeated)
    }
}

/// What the command line needs beside the public methods, to keep no more records than it uses.
#[cfg_attr(not(feature = "cli"), allow(dead_code))]
impl<R: Read + Seek> Fasta<'_, R> {
    /// Keeps the records that the `regions` may name.
    pub(crate) fn learn_for(&mut self, scopes: &[Scope], regions: &[&[u8]]) -> Result<()> {
        let readings = regions.iter().flat_map(|text| region::readings(text));
        let names: HashSet<_> = readings.map(|reading| reading.name).collect();
        self.learn(scopes, |name| names.contains(name))
    }

    /// Calls `visit(name, length, member)` for each record. Returns how many were left out for
    /// having the name of an earlier one.
    pub(crate) fn list(
        &mut self,
        scopes: &[Scope],
        mut visit: impl FnMut(&[u8], u64, Option<&[u8]>) -> Result<()>,
    ) -> Result<u64> {
        self.survey(
            scopes,
            |_| true,
            |found, scope| visit(&found.name, found.length, scope.member.as_deref()).map(|()| 0),
        )
    }

    /// Fails if the region is refused, and else says why it has fewer letters than it may seem to.
    pub(crate) fn check(&self, region: &[u8]) -> Result<Option<String>> {
        Ok(self.index.region(region)?.shortfall())
    }
}

impl<R> std::fmt::Debug for Fasta<'_, R> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let mut fields = formatter.debug_struct("Fasta");
        (fields.field("records", &self.index.records.len())).finish_non_exhaustive()
    }
}

fn share(options: &DecompressOptions) -> u64 {
    (options.memory.unwrap_or(u64::MAX)).saturating_sub(FOR_SMALL_FRAMES) / SHARE
}

/// Turns a bound that is enough for the reader into one that leaves it that much.
fn with_share(error: Error) -> Error {
    match error {
        Error::MemoryBound { needed } => {
            let shares = 2 * needed.saturating_sub(FOR_SMALL_FRAMES).div_ceil(SHARE - 2);
            let needed = needed.saturating_add(shares);
            Error::MemoryBound { needed }
        }
        error => error,
    }
}
