//! Sorts a block's suffixes as suffixes of the whole text.
//!
//! A comparison that reaches the block's end goes on with the tail on one side, and with a suffix of
//! the block on the other. If that suffix starts with another letter than the tail, the letters
//! decide. So only the tail's first letter, the *split letter*, needs help. It is renamed to one of
//! three neighbouring values: the low one where it starts a suffix smaller than the tail, the high
//! one where it starts a greater one, and the middle one for the tail itself, which ends the block.

use std::io;

use libsais::suffix_array::AlphabetSize;
use libsais::{IsValidOutputFor, LibsaisError, SmallAlphabet, SuffixArrayConstruction};

use super::Block;
use crate::succinct::{Bits, Index};
use crate::sys::Pages;
use crate::text::common_prefix;
use crate::{Error, Result};

/// So many letters of every suffix are compared with the tail's. One in 256 of DNA needs more.
const QUICK_LETTERS: usize = 4;

/// The block with its split letter, in the narrowest type that libsais sorts well.
enum Renamed {
    Bytes(Pages<u8>),
    Shorts(Pages<u16>),
    Integers(Pages<i32>, usize),
}

pub(super) struct Sorter {
    renamed: Renamed,
    /// Which suffixes of the block to the right are greater than its first.
    greater: Bits,
}

impl Sorter {
    pub fn new(alphabet_size: usize, capacity: usize) -> Result<Self> {
        let renamed = match alphabet_size + 2 {
            ..=256 => Renamed::Bytes(Pages::zeroed(capacity + 1)?),
            // libsais sets up 65,536 buckets for these, which a short block does not repay.
            ..=65_536 if capacity >= 1 << 16 => Renamed::Shorts(Pages::zeroed(capacity + 1)?),
            size => Renamed::Integers(Pages::zeroed(capacity + 1)?, size),
        };
        Ok(Self {
            renamed,
            greater: Bits::zeroed(capacity + 1)?,
        })
    }

    /// Fills `suffixes`. `right` is the sorted block to the right: empty, or no shorter than this.
    pub fn sort<S: Index>(
        &mut self,
        letters: &[S],
        right: &Block<S>,
        suffixes: &mut [i32],
    ) -> Result<()> {
        self.greater.clear();
        for &suffix in right
            .suffixes()
            .iter()
            .rev()
            .take_while(|&&suffix| suffix != 0)
        {
            self.greater.insert(suffix.get());
        }
        let (tail, greater) = (right.letters(), &self.greater);
        let sorted = match &mut self.renamed {
            Renamed::Bytes(renamed) => {
                sort_small(rename(letters, tail, greater, suffixes, renamed), suffixes)
            }
            Renamed::Shorts(renamed) => {
                sort_small(rename(letters, tail, greater, suffixes, renamed), suffixes)
            }
            Renamed::Integers(renamed, size) => {
                let renamed = rename(letters, tail, greater, suffixes, renamed);
                let job = SuffixArrayConstruction::for_text_mut(renamed);
                let job = job.in_borrowed_buffer(suffixes).single_threaded();
                // SAFETY: letters are below the alphabet's size, and renaming adds at most two.
                unsafe { job.with_alphabet_size(AlphabetSize::new(*size as i32)) }
                    .run()
                    .map(drop)
            }
        };
        sorted.map_err(|error| match error {
            // libsais does not tell how much it asked for. It is at most an integer a suffix.
            LibsaisError::OutOfMemory => Error::OutOfMemory {
                bytes: size_of_val(suffixes) as u64,
            },
            other => io::Error::other(format!("libsais could not sort a block: {other:?}")).into(),
        })
    }
}

fn sort_small<R: SmallAlphabet>(text: &[R], suffixes: &mut [i32]) -> Result<(), LibsaisError>
where
    i32: IsValidOutputFor<R>,
{
    let job = SuffixArrayConstruction::for_text(text).in_borrowed_buffer(suffixes);
    job.single_threaded().run().map(drop)
}

/// Writes the block with its split letter to the start of `renamed`, and returns that part.
fn rename<'a, S: Index, R: Index>(
    letters: &[S],
    tail: &[S],
    greater: &Bits,
    scratch: &mut [i32],
    renamed: &'a mut [R],
) -> &'a mut [R] {
    let renamed = &mut renamed[..=letters.len()];
    let Some(&split) = tail.first() else {
        // The tail is the end marker, which is smaller than everything.
        for (new, letter) in renamed.iter_mut().zip(letters) {
            *new = R::new(letter.get() + 1);
        }
        renamed[letters.len()] = R::new(0);
        return renamed;
    };
    // The first few letters tell most suffixes from the tail, and vector instructions compare them.
    // This gives 0 for a smaller suffix, 2 for a greater one, and 1 where it takes more.
    renamed.fill(R::new(1));
    for (skipped, &wanted) in tail.iter().take(QUICK_LETTERS).enumerate().rev() {
        for (order, &letter) in renamed
            .iter_mut()
            .zip(letters.get(skipped..).unwrap_or_default())
        {
            let decided = R::new(2 * usize::from(letter > wanted));
            *order = if letter == wanted { *order } else { decided };
        }
    }
    for (new, letter) in renamed.iter_mut().zip(letters) {
        *new = R::new(letter.get() + new.get());
    }
    let middle = R::new(split.get() + 1);
    renamed[letters.len()] = middle;

    let mut matcher = PrefixMatcher::new(tail, scratch);
    let unsure = renamed[..letters.len()].iter_mut().enumerate();
    for (start, new) in unsure.filter(|(_, new)| **new == middle) {
        let common = matcher.common_prefix(letters, start);
        let is_greater = match letters.get(start + common) {
            Some(&letter) => letter > tail[common],
            // What follows is the tail on this side, and the tail's suffix `common` on the other.
            None => !greater.get(common),
        };
        *new = R::new(split.get() + 2 * usize::from(is_greater));
    }
    renamed
}

/// The rightmost stretch of a text that is known to match the start of the pattern.
#[derive(Clone, Copy, Default)]
struct Match {
    start: usize,
    end: usize,
}

impl Match {
    /// The common prefix of `text[start..]` and the pattern. `inner` is that of the pattern and
    /// its own suffix `start - self.start`, and only counts where `start` lies inside this match.
    #[inline(always)]
    fn advance<S: Index>(
        &mut self,
        text: &[S],
        start: usize,
        pattern: &[S],
        inner: usize,
    ) -> usize {
        let known = self.end.saturating_sub(start);
        if inner < known {
            return inner;
        }
        let more = common_prefix(&text[start + known..], &pattern[known..]);
        *self = Self {
            start,
            end: start + known + more,
        };
        known + more
    }
}

/// The Z algorithm: the common prefix of a pattern with each suffix of a text, in linear time.
/// The pattern's own table is filled only as far as the matches reach, which is seldom far.
struct PrefixMatcher<'a, S> {
    pattern: &'a [S],
    table: &'a mut [i32],
    filled: usize,
    in_pattern: Match,
    in_text: Match,
}

impl<'a, S: Index> PrefixMatcher<'a, S> {
    fn new(pattern: &'a [S], table: &'a mut [i32]) -> Self {
        Self {
            pattern,
            table,
            filled: 1,
            in_pattern: Match::default(),
            in_text: Match::default(),
        }
    }

    /// For increasing `start`.
    #[inline(always)]
    fn common_prefix(&mut self, text: &[S], start: usize) -> usize {
        let inner = if start < self.in_text.end {
            self.entry(start - self.in_text.start)
        } else {
            0
        };
        self.in_text.advance(text, start, self.pattern, inner)
    }

    fn entry(&mut self, offset: usize) -> usize {
        while self.filled <= offset {
            let (start, last) = (self.filled, self.in_pattern);
            let inner = if start < last.end {
                self.table[start - last.start].get()
            } else {
                0
            };
            self.table[start] =
                self.in_pattern
                    .advance(self.pattern, start, self.pattern, inner) as i32;
            self.filled += 1;
        }
        self.table[offset].get()
    }
}
