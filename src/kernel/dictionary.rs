//! One layer's distinct phrases, and the first occurrence of each pair of neighbouring ones.
//!
//! The items of a phrase are bytes on the first layer, and the phrases of the layer below on the
//! others. Neighbouring phrases overlap by the trigger of the anchor between them.

use std::ops::Range;

use super::PhraseId;
use super::stretches::Stretch;
use super::table::Table;
use crate::Result;
use crate::sys::{MIX, TryGrow, cpu, make_room_in_huge_pages};

/// How many phrases [`Dictionary::prefetch`] takes at once.
pub(super) const PREFETCH_GROUP: usize = 16;

/// The first occurrences of all pairs, in order, as stretches with a separator between them.
pub(super) struct Kept<T> {
    pub items: Vec<T>,
    pub stretches: Vec<Stretch>,
    /// Where each distinct phrase first occurs among the items.
    pub phrases: Vec<Range<usize>>,
}

impl<T> Kept<T> {
    #[inline(always)]
    pub fn phrase(&self, id: PhraseId) -> &[T] {
        &self.items[self.phrases[id as usize].clone()]
    }
}

/// The phrase before the next one.
#[derive(Clone, Copy)]
struct Previous {
    id: PhraseId,
    /// Where it starts among all the layer's items, and in the text.
    offset: u64,
    position: u64,
}

pub(super) struct Dictionary<T: 'static> {
    pub kept: Kept<T>,
    trigger: usize,
    separator: &'static [T],
    /// A phrase's hash, above its number plus one.
    by_hash: Table,
    /// For each phrase, whether it first came after the one numbered before it. New text has no
    /// other pairs, and so adds nothing to the table.
    follows_predecessor: Vec<bool>,
    other_pairs: Table,
    /// Scatters the pairs in a way that no input can aim at.
    seed: u64,
    previous: Option<Previous>,
    /// How many phrases in a row were found without the table.
    good_guesses: usize,
    /// Where the next phrase starts, and where the last stretch ends, among all the layer's items.
    offset: u64,
    kept_until: u64,
}

impl<T: Copy + Eq> Dictionary<T> {
    pub fn new(trigger: usize, separator: &'static [T], seed: u64) -> Result<Self> {
        Ok(Self {
            kept: Kept {
                items: Vec::new(),
                stretches: Vec::new(),
                phrases: Vec::new(),
            },
            trigger,
            separator,
            by_hash: Table::new()?,
            follows_predecessor: Vec::new(),
            other_pairs: Table::new()?,
            seed,
            previous: None,
            good_guesses: 0,
            offset: 0,
            kept_until: 0,
        })
    }

    /// What the two hash tables take, in bytes.
    pub fn table_memory(&self) -> u64 {
        self.by_hash.memory() + self.other_pairs.memory()
    }

    /// Fetches what adding the `next` phrases will read, and the table's slots for the `later` ones.
    /// Each look-up is a chain of three cache misses, and here those of a whole group overlap.
    #[inline(always)]
    pub fn prefetch(&self, next: impl Iterator<Item = u32>, later: impl Iterator<Item = u32>) {
        if self.good_guesses >= 2 * PREFETCH_GROUP {
            return;
        }
        let as_word = |hash| u64::from(hash) << 32;
        later.for_each(|hash| self.by_hash.prefetch(as_word(hash)));
        let (mut known, mut count) = ([0; PREFETCH_GROUP], 0);
        let mut previous = self.previous.map(|previous| previous.id);
        for hash in next.take(PREFETCH_GROUP) {
            let id = self.by_hash.peek(as_word(hash)).map(id_in);
            if let Some(id) = id {
                cpu::prefetch(&self.kept.phrases, id as usize);
                cpu::prefetch(&self.follows_predecessor, id as usize);
                if let Some(previous) = previous.filter(|previous| previous + 1 != id) {
                    self.other_pairs.prefetch(self.pair_word(previous, id));
                }
                (known[count], count) = (id, count + 1);
            }
            previous = id;
        }
        for &id in &known[..count] {
            let Range { start, end } = self.kept.phrases[id as usize];
            for item in [start, start.midpoint(end), end.wrapping_sub(1)] {
                cpu::prefetch(&self.kept.items, item);
            }
        }
    }

    /// Takes the next phrase, which starts at `position` in the text.
    #[inline(always)]
    pub fn add(
        &mut self,
        phrase: &[T],
        hash: impl FnOnce() -> u32,
        position: u64,
    ) -> Result<PhraseId> {
        // Within a repeat, phrases come in the order in which they were numbered.
        let guess = self.previous.map_or(0, |previous| previous.id + 1);
        let is_good = self.follows_predecessor.get(guess as usize) == Some(&true)
            && self.kept.phrase(guess) == phrase;
        let id;
        (id, self.good_guesses) = match is_good {
            true => (guess, self.good_guesses.saturating_add(1)),
            false => (self.look_up(phrase, hash())?, 0),
        };
        let offset = self.offset;
        self.previous = Some(Previous {
            id,
            offset,
            position,
        });
        self.offset += phrase.len().saturating_sub(self.trigger) as u64;
        Ok(id)
    }

    /// Numbers a phrase, and keeps it if it makes a new pair with the previous one.
    #[inline(always)]
    fn look_up(&mut self, phrase: &[T], hash: u32) -> Result<PhraseId> {
        let fresh = self.kept.phrases.len() as PhraseId;
        let word = u64::from(hash) << 32 | u64::from(fresh + 1);
        let found =
            (self.by_hash).find_or_insert(word, |word| self.kept.phrase(id_in(word)) == phrase)?;
        let id = found.map_or(fresh, id_in);
        let is_successor = self.previous.is_some_and(|previous| previous.id + 1 == id);
        if found.is_none() {
            if !is_successor {
                self.insert_pair(id)?;
            }
            self.keep_pair(phrase)?;
            let end = self.kept.items.len();
            make_room_in_huge_pages(&mut self.kept.phrases, 1)?;
            self.kept.phrases.push(end - phrase.len()..end);
            self.follows_predecessor.try_push(is_successor)?;
        } else if self.insert_pair(id)? {
            self.keep_pair(phrase)?;
        }
        Ok(id)
    }

    /// Returns whether the previous phrase and this one were not yet in the table as a pair.
    #[inline(always)]
    fn insert_pair(&mut self, id: PhraseId) -> Result<bool> {
        let Some(previous) = self.previous else {
            return Ok(true);
        };
        let word = self.pair_word(previous.id, id);
        let found = self
            .other_pairs
            .find_or_insert(word, |found| found == word)?;
        Ok(found.is_none())
    }

    /// Each step is reversible and keeps 0 apart, so distinct pairs give distinct words.
    #[inline(always)]
    fn pair_word(&self, first: PhraseId, second: PhraseId) -> u64 {
        let pair = (u64::from(first + 1) << 32 | u64::from(second)).wrapping_mul(self.seed | 1);
        (pair ^ pair >> 32).wrapping_mul(MIX)
    }

    /// Appends what the last stretch lacks of the previous phrase and this one.
    fn keep_pair(&mut self, phrase: &[T]) -> Result<()> {
        let kept = &mut self.kept;
        let (earlier, offset, position) = self.previous.map_or((0..0, 0, 0), |previous| {
            let earlier = kept.phrases[previous.id as usize].clone();
            (earlier, previous.offset, previous.position)
        });
        let most = self.separator.len() + earlier.len() + phrase.len();
        make_room_in_huge_pages(&mut kept.items, most)?;
        if offset > self.kept_until || kept.stretches.is_empty() {
            if !kept.stretches.is_empty() {
                kept.items.extend_from_slice(self.separator);
            }
            let index = kept.items.len() as u64;
            kept.stretches.try_push(Stretch { index, position })?;
            self.kept_until = offset;
        }
        let missing = earlier.start + (self.kept_until - offset) as usize..earlier.end;
        kept.items.extend_from_within(missing);
        let shared = self.previous.map_or(0, |_| self.trigger);
        kept.items.extend_from_slice(&phrase[shared..]);
        self.kept_until = self.offset + phrase.len() as u64;
        Ok(())
    }
}

/// The phrase that a word of the table stands for.
fn id_in(word: u64) -> PhraseId {
    word as PhraseId - 1
}
