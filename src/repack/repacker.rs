//! From a frame's opened text and its table back to any stretch of the packed bytes.
//!
//! Each depth packs the groups that a stretch touches, a batch at a time and on all cores, and asks
//! the next depth for their text.

use std::io::Write;
use std::ops::Range;

use super::corrections::pack;
use super::limits::DEPTH;
use super::packer::Guesser;
use super::table::{Entry, Streams, read_entries};
use crate::encode::jobs;
use crate::sys::{TryGrow, try_vec};
use crate::{Result, Text};

/// More groups at once than this for each thread gain nothing.
const GROUPS_PER_THREAD: u64 = 8;

/// Writes a stretch of the opened text.
pub(crate) type Source<'a> = &'a mut dyn FnMut(Range<u64>, &mut dyn Write) -> Result<()>;

impl Streams {
    /// The most that a [`Repacker`] allocates with so many threads, and one group for each.
    pub fn memory(self, threads: u64) -> u64 {
        // A growing vector may be twice its length.
        let entries = 2 * self.group_count * size_of::<Entry>() as u64;
        // At worst each byte of text is a token of four.
        let thread = Guesser::MEMORY as u64 + (4 + DEPTH as u64) * self.largest_group + (1 << 18);
        entries + threads * thread
    }
}

#[derive(Default)]
struct Depth {
    entries: Vec<Entry>,
    /// The last batch: its first entry, and the packed bytes of each group.
    first_packed: usize,
    packed: Vec<Vec<u8>>,
}

pub(crate) struct Repacker {
    depths: [Depth; DEPTH],
    threads: usize,
    /// The most that the groups of a batch may come to.
    batch_size: u64,
    longest_text: u64,
}

impl Repacker {
    /// Reads and checks the table. It allocates no more than `memory`, or than one thread needs.
    pub fn new(
        table: &dyn Text,
        streams: Streams,
        packed_length: u64,
        memory: u64,
        threads: usize,
    ) -> Result<Self> {
        let (entries, longest_text) = read_entries(table, streams, packed_length)?;
        let fits = |&threads: &u64| streams.memory(threads) <= memory;
        let threads = (1..=threads as u64).take_while(fits).last().unwrap_or(1);
        let spare = memory.saturating_sub(streams.memory(threads)) / DEPTH as u64;
        let one_each = threads * streams.largest_group;
        Ok(Self {
            depths: entries.map(|entries| Depth {
                entries,
                ..Depth::default()
            }),
            threads: threads as usize,
            batch_size: (one_each + spare).min(GROUPS_PER_THREAD * one_each),
            longest_text,
        })
    }

    /// The length of the longest text between the packed and the opened one, both included.
    pub fn longest_text(&self) -> u64 {
        self.longest_text
    }

    /// Writes a `range` of the packed bytes.
    pub fn write(
        &mut self,
        range: Range<u64>,
        table: &dyn Text,
        source: Source,
        out: &mut dyn Write,
    ) -> Result<()> {
        let mut call = Call {
            table,
            source,
            threads: self.threads,
            batch_size: self.batch_size,
        };
        call.write(&mut self.depths, range, out)
    }
}

struct Call<'a, 'b> {
    table: &'a dyn Text,
    source: Source<'b>,
    threads: usize,
    batch_size: u64,
}

impl Call<'_, '_> {
    /// Writes a range of what the first of the `depths` packs.
    fn write(
        &mut self,
        depths: &mut [Depth],
        range: Range<u64>,
        out: &mut dyn Write,
    ) -> Result<()> {
        let Some((depth, deeper)) = depths.split_first_mut() else {
            return (self.source)(range, out);
        };
        let mut position = range.start;
        while position < range.end {
            let index = (depth.entries).partition_point(|entry| entry.packed.end <= position);
            let next = depth.entries.get(index).map(|entry| entry.packed.clone());
            let Some(group) = next.clone().filter(|group| group.start <= position) else {
                let end = next.map_or(range.end, |group| group.start.min(range.end));
                let last = index.checked_sub(1).map(|last| &depth.entries[last]);
                let start = last.map_or(position, |last| {
                    last.text.end + (position - last.packed.end)
                });
                self.write(deeper, start..start + (end - position), out)?;
                position = end;
                continue;
            };
            if !(depth.first_packed..depth.first_packed + depth.packed.len()).contains(&index) {
                // Who reads on from the last batch is likely to go further, so batches double.
                let goes_on = index == depth.first_packed + depth.packed.len();
                let ahead = if goes_on { 2 * depth.packed.len() } else { 0 };
                depth.packed.clear();
                let batch = self.batch(&depth.entries[index..], range.end, ahead);
                (depth.first_packed, depth.packed) = (index, self.pack(batch, deeper)?);
            }
            let end = group.end.min(range.end);
            let wanted = (position - group.start) as usize..(end - group.start) as usize;
            out.write_all(&depth.packed[index - depth.first_packed][wanted])?;
            position = end;
        }
        Ok(())
    }

    /// The first entry, and as many as fit of those before `end` and of the first `ahead`.
    fn batch<'e>(&self, entries: &'e [Entry], end: u64, ahead: usize) -> &'e [Entry] {
        let mut size = 0;
        let fitting = entries.iter().enumerate().take_while(|&(index, entry)| {
            size += entry.size();
            size <= self.batch_size && (entry.packed.start < end || index < ahead)
        });
        &entries[..fitting.count().max(1)]
    }

    fn pack(&mut self, batch: &[Entry], deeper: &mut [Depth]) -> Result<Vec<Vec<u8>>> {
        let mut groups: Vec<(&Entry, Vec<u8>)> = Vec::new();
        for entry in batch {
            let (mut text, mut range) = (Vec::new(), entry.text.clone());
            text.make_room((range.end - range.start) as usize)?;
            // A shared history is copied, so that the deeper text is read only forwards.
            if let Some((last, last_text)) = groups.last()
                && range.start < last.text.end
            {
                text.extend_from_slice(&last_text[last_text.len() - entry.history..]);
                range.start = last.text.end;
            }
            self.write(deeper, range, &mut text)?;
            groups.push((entry, text));
        }
        let table = self.table;
        jobs::map(self.threads, groups, |(entry, text)| {
            let mut code = try_vec(0, (entry.code.end - entry.code.start) as usize)?;
            table.read_at(entry.code.start, &mut code)?;
            let length = (entry.packed.end - entry.packed.start) as usize;
            pack(&code, &text, entry.history, length)
        })
    }
}
