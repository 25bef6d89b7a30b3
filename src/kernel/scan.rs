//! The one pass over the text, and what it leaves.

use std::ops::Range;

use super::anchors::{Batch, Cutting};
use super::conveyor::{Conveyor, DEPTH};
use super::dictionary::Kept;
use super::layers::{Layers, LayersSize};
use super::stretches::Stretch;
use super::tier::Tier;
use crate::succinct::Directory;
use crate::sys::TryGrow;
use crate::{Context, Result};

/// The bytes that one thread scans at a time.
pub(crate) const BATCH: usize = 1 << 18;
/// Text that is not yet scanned is taken to have a phrase in every so many bytes, of all layers.
const BYTES_A_PHRASE: u64 = 56;

/// What the memory of a scan, and of all that is built on it, follows from.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ScanSize {
    pub text_len: u64,
    pub kernel_len: u64,
    /// The distinct phrases and the tiers' entries, of all layers together.
    pub phrases: u64,
    pub entries: u64,
    stretches: u64,
    scratch: u64,
}

impl ScanSize {
    /// The size after `bytes` more bytes, if all of them are new.
    pub fn with_new(self, bytes: u64) -> Self {
        Self {
            text_len: self.text_len + bytes,
            kernel_len: self.kernel_len + bytes,
            phrases: self.phrases + bytes / BYTES_A_PHRASE,
            entries: self.entries + bytes / BYTES_A_PHRASE,
            ..self
        }
    }

    /// The most memory that scanning takes, in bytes, until a [`Scan`] is made.
    pub fn scanning_memory(&self) -> u64 {
        let batches = self.text_len.min(((DEPTH + 1) * BATCH) as u64);
        self.scan_memory() + self.scratch + batches + batches / 4
    }

    /// What the [`Scan`] takes.
    pub fn scan_memory(&self) -> u64 {
        let per_phrase = (size_of::<Range<usize>>() + size_of::<bool>()) as u64;
        self.kernel_len + per_phrase * self.phrases + self.tier_memory()
    }

    /// What a [`Kernel`](super::Kernel) takes beside its bytes.
    pub fn tier_memory(&self) -> u64 {
        let a_stretch = 2 * size_of::<Stretch>() as u64 + Directory::BYTES_A_POSITION;
        Tier::memory(self.phrases, self.entries) + a_stretch * self.stretches
    }
}

impl From<LayersSize> for ScanSize {
    fn from(size: LayersSize) -> Self {
        Self {
            text_len: size.scanned,
            kernel_len: size.kernel_len,
            phrases: size.phrases,
            entries: size.entries,
            stretches: size.stretches,
            scratch: size.scratch,
        }
    }
}

pub(crate) struct Scanner {
    conveyor: Conveyor,
    filling: Batch,
    batch_len: usize,
    trigger: usize,
    text_len: u64,
    submitted: usize,
    /// As of the last batch that came back.
    layers_size: LayersSize,
}

impl Scanner {
    pub fn new(cutting: Cutting) -> Result<Self> {
        Self::with_batches_of(BATCH, cutting)
    }

    /// `batch_len` is whole symbols, and at least a trigger.
    pub fn with_batches_of(batch_len: usize, cutting: Cutting) -> Result<Self> {
        Ok(Self {
            conveyor: Conveyor::new(Layers::new(cutting)?),
            filling: Batch::default(),
            batch_len,
            trigger: cutting.trigger(),
            text_len: 0,
            submitted: 0,
            layers_size: LayersSize::default(),
        })
    }

    /// Takes the next bytes of the text.
    pub fn push(&mut self, mut bytes: &[u8], context: &Context) -> Result<()> {
        self.text_len += bytes.len() as u64;
        while !bytes.is_empty() {
            let room = self.filling.carried + self.batch_len - self.filling.bytes.len();
            let (now, later) = bytes.split_at(room.min(bytes.len()));
            self.filling
                .bytes
                .make_room(if self.submitted == 0 { now.len() } else { room })?;
            self.filling.bytes.extend_from_slice(now);
            if now.len() == room {
                self.submit_full_batch(context)?;
            }
            bytes = later;
        }
        Ok(())
    }

    fn submit_full_batch(&mut self, context: &Context) -> Result<()> {
        if self.submitted == 0 {
            self.conveyor.add_helpers(context.threads() - 1);
        }
        self.submitted += 1;
        let last_trigger = self.filling.bytes[self.filling.bytes.len() - self.trigger..].to_vec();
        self.conveyor.submit(std::mem::take(&mut self.filling));
        if let Some(collected) = self.conveyor.collect(DEPTH - 1)? {
            (self.filling, self.layers_size) = collected;
        }
        self.filling.bytes.clone_from(&last_trigger);
        self.filling.carried = self.trigger;
        Ok(())
    }

    /// The scan lags a few batches behind its input, and those count as new.
    pub fn size(&self) -> ScanSize {
        ScanSize::from(self.layers_size).with_new(self.text_len - self.layers_size.scanned)
    }

    /// Waits for the batches under way, so that [`Self::size`] counts less as new.
    pub fn catch_up(&mut self) -> Result<()> {
        while let Some((_, size)) = self.conveyor.collect(0)? {
            self.layers_size = size;
        }
        Ok(())
    }

    pub fn finish(self) -> Result<Scan> {
        self.conveyor.submit(self.filling);
        while self.conveyor.collect(0)?.is_some() {}
        let mut layers = self.conveyor.into_layers();
        layers.add_last_phrases()?;
        let size = ScanSize {
            text_len: self.text_len,
            ..layers.size().into()
        };
        Scan::new(layers, size)
    }
}

/// A scanned text. It becomes a [`Kernel`](super::Kernel) once its phrases have been sorted.
pub(crate) struct Scan {
    pub(super) cutting: Cutting,
    pub(super) size: ScanSize,
    /// The kernel's bytes, with the phrases of the first layer.
    pub(super) first: Kept<u8>,
    /// One for each layer, from the first up.
    pub(super) tiers: Vec<Tier>,
    /// For each upper layer, where its phrases first occur in the tier below.
    pub(super) upper_phrases: Vec<Vec<Range<usize>>>,
}

impl Scan {
    /// The kernel's bytes, without separators.
    pub fn kernel(&self) -> &[u8] {
        &self.first.items
    }

    fn new(layers: Layers, size: ScanSize) -> Result<Self> {
        let first = { layers.first }.kept;
        let mut upper: Vec<_> = (layers.upper.into_iter())
            .map(|layer| layer.dictionary.kept)
            .collect();
        upper.push(Kept {
            items: layers.top,
            stretches: vec![Stretch {
                index: 0,
                position: 0,
            }],
            phrases: Vec::new(),
        });
        let (mut tiers, mut upper_phrases) = (Vec::new(), Vec::<Vec<_>>::new());
        for kept in upper {
            let advances = match (tiers.last(), upper_phrases.last()) {
                (Some(below), Some(phrases)) => {
                    Tier::advances(phrases, 1, |entries| Tier::advance_over(below, entries))
                }
                _ => Tier::advances(&first.phrases, layers.cutting.trigger(), |bytes| {
                    bytes.len() as u64
                }),
            }?;
            tiers.push(Tier::new(kept.items, &kept.stretches, advances)?);
            upper_phrases.push(kept.phrases);
        }
        Ok(Self {
            cutting: layers.cutting,
            size,
            first,
            tiers,
            upper_phrases,
        })
    }

    pub fn size(&self) -> ScanSize {
        self.size
    }

    /// How much of a range of the text is in the kernel.
    pub fn new_bytes(&self, range: &Range<u64>) -> u64 {
        self.kernel_ranges(range).map(|own| own.len() as u64).sum()
    }

    /// Where the kernel has parts of a range of the text.
    pub(super) fn kernel_ranges(&self, range: &Range<u64>) -> impl Iterator<Item = Range<usize>> {
        let (stretches, range) = (&self.first.stretches, range.clone());
        let first = stretches.partition_point(|stretch| stretch.position <= range.start) - 1;
        let numbers = first..stretches.partition_point(|stretch| stretch.position < range.end);
        let within = move |number: usize| {
            let (Stretch { index, position }, end) = (stretches[number], self.stretch_end(number));
            let index_of = |at: u64| end.min(index + at.saturating_sub(position)) as usize;
            index_of(range.start)..index_of(range.end)
        };
        numbers.map(within).filter(|indices| !indices.is_empty())
    }

    /// The text position of a kernel index, and the indices from there to the end of its stretch.
    pub(super) fn rest_of_stretch(&self, index: usize) -> (u64, Range<usize>) {
        let stretches = &self.first.stretches;
        let number = stretches.partition_point(|stretch| stretch.index <= index as u64) - 1;
        let position = stretches[number].position + (index as u64 - stretches[number].index);
        (position, index..self.stretch_end(number) as usize)
    }

    fn stretch_end(&self, number: usize) -> u64 {
        let separator = self.cutting.width.bytes() as u64;
        (self.first.stretches.get(number + 1))
            .map_or(self.size.kernel_len, |next| next.index - separator)
    }
}
