//! The kernel with its tiers, which together stand for the whole text.

use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex, Weak};

use super::anchors::Cutting;
use super::scan::Scan;
use super::stretches::Stretches;
use super::tier::Tier;
use crate::sys::{Pages, lock};
use crate::text::{ArcText, Backing, BoxedText, CachedText, TextCopy, expect_within};
use crate::{Result, SymbolWidth, Text};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Precision {
    /// A match is the longest, and its source the leftmost.
    Bytes,
    /// The same, among matches that consist of phrases. It saves sorting them.
    Phrases,
}

enum Bytes<'a> {
    /// The text that was scanned.
    InText(BoxedText<'a>),
    Own(ArcText<'static>),
    /// In a temporary file, with a cache while somebody holds one.
    Spooled(ArcText<'static>, Mutex<Weak<KernelCache>>),
}

/// Pages of a kernel that lies in a temporary file.
pub(crate) type KernelCache = CachedText<ArcText<'static>>;

/// As a [`Text`], this is the whole text.
pub(crate) struct Kernel<'a> {
    pub(super) cutting: Cutting,
    pub(super) tiers: Vec<Tier>,
    stretches: Stretches,
    bytes: Bytes<'a>,
    text_len: u64,
    /// The least symbol that the text lacks, which may take a wider symbol than the text's.
    separator: u32,
}

impl<'a> Kernel<'a> {
    /// Only one for [`Precision::Bytes`] can be [`Self::separated`]. The `original` must be given
    /// for [`Backing::Original`].
    pub fn new(
        scan: Scan,
        precision: Precision,
        backing: Backing,
        original: Option<BoxedText<'a>>,
    ) -> Result<Self> {
        let Scan {
            cutting,
            size,
            first,
            tiers,
            upper_phrases,
        } = scan;
        drop((first.phrases, upper_phrases));
        let stretches = Stretches::new(
            first.stretches,
            first.items.len() as u64,
            cutting.width.bytes() as u64,
        )?;
        let separator = match precision {
            Precision::Bytes => least_missing_symbol(&first.items, &stretches, cutting.width)?,
            Precision::Phrases => 0,
        };
        let bytes = match TextCopy::of(first.items, backing)?.into_text() {
            Some(own) if backing == Backing::Memory => Bytes::Own(own.into()),
            Some(own) => Bytes::Spooled(own.into(), Mutex::default()),
            None => Bytes::InText(original.expect("the original is given")),
        };
        Ok(Self {
            cutting,
            tiers,
            stretches,
            bytes,
            text_len: size.text_len,
            separator,
        })
    }

    /// Repeated text is read a phrase at a time, and from a temporary file each costs a system call.
    /// Where that is so, reads go through a cache of up to `memory` for as long as the result lives.
    pub fn start_cache(&self, memory: u64) -> Result<Option<Arc<KernelCache>>> {
        match &self.bytes {
            Bytes::Spooled(own, shared) => {
                let cache = Arc::new(CachedText::new(own.clone(), memory)?);
                *lock(shared) = Arc::downgrade(&cache);
                Ok(Some(cache))
            }
            Bytes::InText(_) | Bytes::Own(_) => Ok(None),
        }
    }

    /// The kernel's symbols with the separators between them, for the tree.
    pub fn separated(&self) -> Separated<'_> {
        let fits = |width: SymbolWidth| u64::from(self.separator) >> (8 * width.bytes()) == 0;
        let width = match self.cutting.width {
            width if fits(width) => width,
            SymbolWidth::U8 => SymbolWidth::U16,
            _ => SymbolWidth::U32,
        };
        Separated {
            kernel: self,
            width,
        }
    }

    /// The text position of a kernel index. Both count bytes.
    pub fn position_of(&self, index: u64) -> u64 {
        self.stretches.position_of(index)
    }

    /// The kernel indices from a text position to the end of its stretch, if it is in one.
    pub fn rest_of_stretch(&self, position: u64) -> Option<Range<u64>> {
        self.stretches.rest_from(position)
    }

    /// No shorter string than this holds a whole phrase.
    pub fn shortest_phrase(&self) -> u64 {
        self.cutting.trigger() as u64 + 1
    }

    /// Where the first whole phrase from `position` on lies, with its trigger. None means that the
    /// bytes up to its end have occurred before, or that there is no such phrase.
    pub fn first_phrase_from(&self, position: u64) -> Option<Range<u64>> {
        let body = self.tiers[0].first_from(position)?.body;
        Some(body.start..body.end + self.cutting.trigger() as u64)
    }

    /// The start of the first phrase from `position` on that is not the first of its kind.
    pub fn next_repeated_phrase(&self, position: u64) -> Option<u64> {
        let tier = &self.tiers[0];
        let Some(mut phrase) = tier.locate(position) else {
            return Some(self.next_anchor_outside_tier(position));
        };
        while phrase.body.start < position || tier.origin(phrase.entry) == phrase.body.start {
            let end = phrase.body.end;
            let Some(next) = tier.next(&phrase) else {
                return (end < self.text_len).then_some(end);
            };
            phrase = next;
        }
        Some(phrase.body.start)
    }

    fn next_anchor_outside_tier(&self, position: u64) -> u64 {
        let mut earlier = position;
        loop {
            if let Some(phrase) = self.tiers[0].locate(earlier) {
                let is_at_anchor = phrase.body.start == earlier;
                return position
                    + if is_at_anchor {
                        0
                    } else {
                        phrase.body.end - earlier
                    };
            }
            earlier = self.earlier_copy(earlier).start;
        }
    }

    /// For a position outside the kernel, earlier bytes that equal those from there on. They are
    /// the first occurrence of the smallest phrase that is at hand, and so in a lower tier.
    fn earlier_copy(&self, position: u64) -> Range<u64> {
        let in_tier = |tier: &Tier| {
            let phrase = tier.locate(position)?;
            let origin = tier.origin(phrase.entry);
            Some(
                origin + (position - phrase.body.start)
                    ..origin + (phrase.body.end - phrase.body.start),
            )
        };
        let found = self.tiers.iter().find_map(in_tier);
        found.expect("the highest tier covers the text")
    }

    fn read_own(&self, own: &dyn Text, mut position: u64, mut buffer: &mut [u8]) -> io::Result<()> {
        while !buffer.is_empty() {
            let in_kernel = self.stretches.rest_from(position);
            let range = in_kernel
                .clone()
                .unwrap_or_else(|| self.earlier_copy(position));
            let count = (range.end - range.start).min(buffer.len() as u64);
            let (now, later) = buffer.split_at_mut(count as usize);
            match in_kernel {
                Some(_) => own.read_at(range.start, now)?,
                None => self.read_own(own, range.start, now)?,
            }
            (position, buffer) = (position + count, later);
        }
        Ok(())
    }
}

impl Text for Kernel<'_> {
    fn size(&self) -> u64 {
        self.text_len
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        expect_within(self, offset, buffer)?;
        match &self.bytes {
            Bytes::InText(text) => text.read_at(offset, buffer),
            Bytes::Own(own) => self.read_own(&**own, offset, buffer),
            Bytes::Spooled(own, cache) => {
                let cache = lock(cache).upgrade();
                match cache {
                    Some(cache) => self.read_own(&*cache, offset, buffer),
                    None => self.read_own(&**own, offset, buffer),
                }
            }
        }
    }

    fn is_steady(&self) -> bool {
        true
    }
}

/// The kernel as the tree reads it.
pub(crate) struct Separated<'a> {
    kernel: &'a Kernel<'a>,
    pub width: SymbolWidth,
}

impl Separated<'_> {
    /// The kernel's bytes, with any bytes in the separators' places.
    fn read_unseparated(&self, indices: Range<u64>, buffer: &mut [u8]) -> io::Result<()> {
        let stretches = &self.kernel.stretches;
        let text = match &self.kernel.bytes {
            Bytes::Own(own) | Bytes::Spooled(own, _) => return own.read_at(indices.start, buffer),
            Bytes::InText(text) => text,
        };
        for number in stretches.at_index(indices.start)..=stretches.at_index(indices.end - 1) {
            let stretch = stretches.indices(number);
            let (start, end) = (
                stretch.start.max(indices.start),
                stretch.end.min(indices.end),
            );
            if start < end {
                let position = stretches.starts[number].position + (start - stretch.start);
                let place = (start - indices.start) as usize..(end - indices.start) as usize;
                text.read_at(position, &mut buffer[place])?;
            }
        }
        Ok(())
    }
}

/// Reads are of whole symbols.
impl Text for Separated<'_> {
    fn size(&self) -> u64 {
        self.kernel.stretches.len / self.kernel.stretches.separator_len * self.width.bytes() as u64
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        if buffer.is_empty() {
            return Ok(());
        }
        let stretches = &self.kernel.stretches;
        let (narrow, wide) = (self.kernel.cutting.width.bytes(), self.width.bytes());
        let (start, symbols) = (offset / wide as u64 * narrow as u64, buffer.len() / wide);
        let indices = start..start + (symbols * narrow) as u64;
        self.read_unseparated(indices.clone(), &mut buffer[..symbols * narrow])?;
        match (narrow, wide) {
            (1, 2) => widen::<1>(buffer),
            (2, 4) => widen::<2>(buffer),
            _ => {}
        }
        let later = &stretches.starts[stretches.at_index(start) + 1..];
        let separators = later.iter().map(|next| next.index - narrow as u64);
        for index in separators.take_while(|&index| index < indices.end) {
            let place = (index - start) as usize / narrow * wide;
            buffer[place..][..wide].copy_from_slice(&self.kernel.separator.to_le_bytes()[..wide]);
        }
        Ok(())
    }

    fn is_steady(&self) -> bool {
        true
    }
}

/// Spreads the symbols of `N` bytes in the first half of `buffer` over all of it.
fn widen<const N: usize>(buffer: &mut [u8]) {
    let symbols = buffer.as_chunks_mut::<N>().0;
    for index in (0..symbols.len() / 2).rev() {
        (symbols[2 * index], symbols[2 * index + 1]) = (symbols[index], [0; N]);
    }
}

fn least_missing_symbol(kernel: &[u8], stretches: &Stretches, width: SymbolWidth) -> Result<u32> {
    if stretches.starts.len() == 1 {
        return Ok(0);
    }
    // Among one more candidate than there are symbols, one is missing.
    let candidates = (kernel.len() / width.bytes()).min(1 << (8 * width.bytes()).min(30)) + 1;
    let mut occurs = Pages::<u8>::zeroed(candidates + 1)?;
    for number in 0..stretches.starts.len() {
        let indices = stretches.indices(number);
        let bytes = &kernel[indices.start as usize..indices.end as usize];
        match width {
            SymbolWidth::U8 if candidates > 256 => {
                bytes.iter().for_each(|&byte| occurs[usize::from(byte)] = 1)
            }
            _ => (width.symbols(bytes))
                .for_each(|symbol| occurs[candidates.min(symbol as usize)] = 1),
        }
    }
    Ok(occurs.iter().take_while(|&&occurs| occurs == 1).count() as u32)
}
