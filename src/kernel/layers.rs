//! The dictionaries of all layers, each of which passes its phrases' numbers to the next.

use std::hash::{BuildHasher, RandomState};

use super::PhraseId;
use super::anchors::{Batch, Cutting, phrase_hash};
use super::dictionary::{Dictionary, PREFETCH_GROUP};
use super::tier::SEPARATOR;
use crate::Result;
use crate::sys::{MIX, TryGrow};

/// The layers above the first. The top one has a phrase for about every 32 KiB of text.
const UPPER_LAYERS: usize = 3;

/// What the layers hold.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct LayersSize {
    /// The bytes of the text that are in finished phrases, and of the kernel of those.
    pub scanned: u64,
    pub kernel_len: u64,
    /// The distinct phrases, the stretches, and the tiers' entries, of all layers together.
    pub phrases: u64,
    pub stretches: u64,
    pub entries: u64,
    /// The bytes of the hash tables, and of the unfinished phrases.
    pub scratch: u64,
}

pub(super) struct UpperLayer {
    pub dictionary: Dictionary<PhraseId>,
    /// The items since the last anchor, and where they start in the text.
    unfinished: Vec<PhraseId>,
    position: u64,
}

pub(super) struct Layers {
    pub cutting: Cutting,
    /// Keeps an input from filling one part of a hash table.
    pub seed: u64,
    pub first: Dictionary<u8>,
    /// The bytes from the last anchor to the end of the last batch, and where they start.
    unfinished: Vec<u8>,
    position: u64,
    pub upper: Vec<UpperLayer>,
    /// All phrases of the highest layer.
    pub top: Vec<PhraseId>,
}

impl Layers {
    pub fn new(cutting: Cutting) -> Result<Self> {
        let seed = RandomState::new().hash_one(0);
        let upper_layer = |_| {
            Ok(UpperLayer {
                dictionary: Dictionary::new(1, &[SEPARATOR], seed)?,
                unfinished: Vec::new(),
                position: 0,
            })
        };
        // Only a placeholder, until it is known which symbol the text lacks.
        let separator = &[0; 4][..cutting.width.bytes()];
        Ok(Self {
            cutting,
            seed,
            first: Dictionary::new(cutting.trigger(), separator, seed)?,
            unfinished: Vec::new(),
            position: 0,
            upper: (0..UPPER_LAYERS).map(upper_layer).collect::<Result<_>>()?,
            top: Vec::new(),
        })
    }

    pub fn size(&self) -> LayersSize {
        let kept = &self.first.kept;
        let mut size = LayersSize {
            scanned: self.position,
            kernel_len: kept.items.len() as u64,
            phrases: kept.phrases.len() as u64,
            stretches: kept.stretches.len() as u64,
            entries: self.top.len() as u64,
            scratch: self.first.table_memory() + self.unfinished.len() as u64,
        };
        for layer in &self.upper {
            let (kept, unfinished) = (&layer.dictionary.kept, layer.unfinished.len() as u64);
            size.phrases += kept.phrases.len() as u64;
            size.stretches += kept.stretches.len() as u64;
            size.entries += kept.items.len() as u64 + unfinished;
            size.scratch +=
                layer.dictionary.table_memory() + size_of::<PhraseId>() as u64 * unfinished;
        }
        size
    }

    pub fn add_batch(
        &mut self,
        Batch {
            bytes,
            carried,
            cuts,
        }: &Batch,
    ) -> Result<LayersSize> {
        let mut rest = *carried;
        if let Some(first) = cuts.first() {
            self.extend_unfinished(&bytes[rest..first.end as usize])?;
            self.add_unfinished()?;
            rest = first.end as usize - self.cutting.trigger();
        }
        for start in (1..cuts.len()).step_by(PREFETCH_GROUP) {
            let group = |start| cuts.iter().skip(start).take(PREFETCH_GROUP);
            let hashes = |start| group(start).map(|cut| cut.hash);
            self.first
                .prefetch(hashes(start), hashes(start + PREFETCH_GROUP));
            for cut in group(start) {
                self.add(&bytes[rest..cut.end as usize], cut.hash)?;
                rest = cut.end as usize - self.cutting.trigger();
            }
        }
        self.extend_unfinished(&bytes[rest..])?;
        Ok(self.size())
    }

    fn extend_unfinished(&mut self, bytes: &[u8]) -> Result<()> {
        self.unfinished.make_room(bytes.len())?;
        self.unfinished.extend_from_slice(bytes);
        Ok(())
    }

    fn add_unfinished(&mut self) -> Result<()> {
        let phrase = std::mem::take(&mut self.unfinished);
        self.add(&phrase, phrase_hash(&phrase, self.seed))
    }

    #[inline(always)]
    fn add(&mut self, phrase: &[u8], hash: u32) -> Result<()> {
        let position = self.position;
        let id = self.first.add(phrase, || hash, position)?;
        self.position += phrase.len().saturating_sub(self.cutting.trigger()) as u64;
        self.pass_up(0, id, position)
    }

    /// Gives a phrase to the upper layer with this index, and what that completes to the next.
    #[inline(always)]
    fn pass_up(&mut self, lowest: usize, mut id: PhraseId, mut position: u64) -> Result<()> {
        for (number, layer) in self.upper.iter_mut().enumerate().skip(lowest) {
            layer.unfinished.try_push(id)?;
            if layer.unfinished.len() == 1 || !self.cutting.is_anchor(number, id) {
                return Ok(());
            }
            let completed = layer.add_unfinished(self.seed)?;
            layer.unfinished.push(id);
            (id, position) = (completed, std::mem::replace(&mut layer.position, position));
        }
        self.top.try_push(id)?;
        Ok(())
    }

    /// A layer's last phrase ends without an anchor, so it is like no other.
    pub fn add_last_phrases(&mut self) -> Result<()> {
        self.add_unfinished()?;
        for number in 0..UPPER_LAYERS {
            let layer = &mut self.upper[number];
            let (id, position) = (layer.add_unfinished(self.seed)?, layer.position);
            self.pass_up(number + 1, id, position)?;
        }
        Ok(())
    }
}

impl UpperLayer {
    fn add_unfinished(&mut self, seed: u64) -> Result<PhraseId> {
        let mix = |hash: u64, &id| (hash.rotate_left(26) ^ u64::from(id)).wrapping_mul(MIX);
        let hash = || (self.unfinished.iter().fold(seed, mix) >> 32) as u32;
        let id = self.dictionary.add(&self.unfinished, hash, self.position)?;
        self.unfinished.clear();
        Ok(id)
    }
}
