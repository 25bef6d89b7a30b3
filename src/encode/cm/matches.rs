//! The match model: earlier places that look like the present one, each of which predicts a byte.
//!
//! A match outlives its mistakes, and is only dropped for a better one. That is what follows a
//! related genome or protein across its mutations.

use super::contexts::{Kind, LastBytes, Recent, hash, low_bits};
use crate::Result;
use crate::sys::Pages;
use crate::sys::cpu::prefetch;

pub(super) const MATCHES: usize = 4;

/// The number of values of [`Match::quality`].
pub(super) const QUALITIES: usize = 64;

/// How many bytes a candidate is compared over.
const SPAN: usize = 32;

/// An index entry is a position in the ring under a few bits of its key.
const POSITION_BITS: u32 = 26;

/// How many bases are looked up on both strands.
const STRAND_ORDER: u32 = 12;

#[derive(Clone, Copy)]
pub(super) struct Match {
    /// Of the predicted byte, in the ring.
    position: u32,
    /// Whether it reads the other strand of DNA: backwards, and complemented.
    is_reversed: bool,
    /// Which of the last bytes it got wrong, the newest in the lowest bit.
    misses: u32,
}

/// For each value up to [`SPAN`], how many of `bounds` it reaches.
const fn classes(bounds: [usize; 7]) -> [u8; SPAN + 1] {
    let (mut classes, mut value, mut class) = ([0; _], 0, 0);
    while value <= SPAN {
        if class < bounds.len() && value == bounds[class] {
            class += 1;
        }
        classes[value] = class as u8;
        value += 1;
    }
    classes
}

impl Match {
    /// The number of misses above the length since the last one, in three bits each.
    #[inline(always)]
    pub fn quality(self) -> u8 {
        static MISSES: [u8; SPAN + 1] = classes([1, 2, 3, 5, 9, 14, 21]);
        static LENGTHS: [u8; SPAN + 1] = classes([1, 3, 6, 8, 12, 16, 24]);
        8 * MISSES[self.misses.count_ones() as usize]
            + LENGTHS[self.misses.trailing_zeros() as usize]
    }

    /// In a sequence a miss is a mutation, after which a match is as good as before.
    #[inline(always)]
    fn score(self, kind: Kind) -> u32 {
        let length = if kind.is_sequence() {
            0
        } else {
            self.misses.trailing_zeros()
        };
        4 * length + 2 * self.misses.count_zeros() + (self.misses as u16).count_zeros()
    }
}

#[inline(always)]
fn complement(byte: u8) -> u8 {
    // In either case A and T differ by 0x15, and C and G, which have bit 1 set, by 4.
    byte ^ if byte & 2 == 0 { 0x15 } else { 4 }
}

/// One bit for each byte of `word` that is not 0.
#[inline(always)]
fn nonzero_bytes(word: u64) -> u32 {
    const LOW: u64 = 0x7f7f_7f7f_7f7f_7f7f;
    let tops = (((word & LOW) + LOW) | word) & !LOW;
    (tops.wrapping_mul(0x0002_0408_1020_4081) >> 56) as u32
}

/// The bits of a key that its entry in the index has above the position.
#[inline(always)]
fn tag(key: u64) -> u32 {
    ((key >> 34) as u32) << POSITION_BITS
}

pub(super) struct MatchModel {
    ring: Pages<u8>,
    end: u32,
    /// By key, the end of the ring when the key was last used.
    index: Pages<u32>,
    /// Made one byte before they are used, which is the time that fetching their entries takes.
    keys: [u64; 3],
    /// Whether the last key is of the other strand.
    has_reversed_key: bool,
    complements: LastBytes,
    /// The complements of [`Recent::bases`] in the opposite order.
    other_strand: u64,
    /// The best first.
    pub matches: [Match; MATCHES],
}

impl MatchModel {
    pub fn new(size_log: u32, index_log: u32) -> Result<Self> {
        Ok(Self {
            ring: Pages::zeroed(1 << size_log)?,
            end: 0,
            index: Pages::zeroed(1 << index_log)?,
            keys: [0; _],
            has_reversed_key: false,
            complements: LastBytes::default(),
            other_strand: 0,
            matches: [Match {
                position: 0,
                is_reversed: false,
                misses: u32::MAX,
            }; _],
        })
    }

    #[inline(always)]
    pub fn expected(&self, found: Match) -> u8 {
        let byte = self.ring[found.position as usize];
        if found.is_reversed {
            complement(byte)
        } else {
            byte
        }
    }

    /// Takes the newest byte of `recent`. Unless it `seeks`, it keeps the matches that it has.
    #[inline(always)]
    pub fn push(&mut self, recent: &Recent, seeks: bool) {
        let byte = recent.bytes.order(1) as u8;
        for rank in 0..MATCHES {
            let found = self.matches[rank];
            let step = if found.is_reversed { -1 } else { 1 };
            self.matches[rank] = Match {
                position: self.moved(found.position, step),
                misses: found.misses << 1 | u32::from(self.expected(found) != byte),
                ..found
            };
        }
        self.ring[self.end as usize] = byte;
        self.end = self.moved(self.end, 1);
        self.complements.push(complement(byte));
        self.other_strand = self.other_strand >> 2 | (recent.bases ^ 2) << 62;

        let reverse = self.has_reversed_key;
        let candidates = [
            self.probe(0, false),
            self.probe(1, false),
            self.probe(2, reverse),
        ];
        self.make_keys(recent);
        if !seeks {
            return;
        }
        for rank in 1..MATCHES {
            self.promote(rank, recent.kind, 0);
        }
        for (number, candidate) in candidates.into_iter().enumerate() {
            if let Some(position) = candidate {
                self.consider(position, reverse && number == 2, recent);
            }
        }
    }

    /// Takes the newest byte of another text, and only records its keys.
    #[inline(always)]
    pub fn add_source(&mut self, other: &Recent) {
        self.ring[self.end as usize] = other.bytes.order(1) as u8;
        self.end = self.moved(self.end, 1);
        // Every other place is enough to find a match, so keys are made and recorded in turn.
        if self.end % 2 == 1 {
            return self.make_keys(other);
        }
        for number in 0..self.keys.len() - usize::from(self.has_reversed_key) {
            let key = self.keys[number];
            let entry = self.entry(key);
            self.index[entry] = tag(key) | self.end;
        }
    }

    #[inline(always)]
    fn moved(&self, position: u32, offset: i32) -> u32 {
        position.wrapping_add_signed(offset) & (self.ring.len() - 1) as u32
    }

    #[inline(always)]
    fn entry(&self, key: u64) -> usize {
        (key >> 40) as usize & (self.index.len() - 1)
    }

    #[inline(always)]
    fn make_keys(&mut self, recent: &Recent) {
        let short = |count: u32| hash(hash(count.into(), recent.bytes.order(count)), 0);
        let long = |count: u32| hash(short(8), low_bits(recent.bytes.0[1], 8 * (count - 8)));
        let bases = |count: u32, bases| hash(hash(count.into(), low_bits(bases, 2 * count)), 0);
        self.has_reversed_key = recent.kind == Kind::Dna;
        self.keys = match recent.kind {
            Kind::Text => [short(4), short(8), long(16)],
            Kind::Binary => [short(3), short(6), long(12)],
            Kind::Protein => [short(5), short(7), long(10)],
            Kind::Dna => [
                bases(STRAND_ORDER, recent.bases),
                bases(18, recent.bases),
                bases(STRAND_ORDER, self.other_strand >> (64 - 2 * STRAND_ORDER)),
            ],
        };
        for key in self.keys {
            prefetch(&self.index, self.entry(key));
        }
    }

    /// Where a key's last occurrence would put a match. A forward key is then recorded anew.
    #[inline(always)]
    fn probe(&mut self, number: usize, is_reversed: bool) -> Option<u32> {
        let key = self.keys[number];
        let (entry, tag) = (self.entry(key), tag(key));
        let mut position = self.index[entry] ^ tag;
        let is_found = position >> POSITION_BITS == 0;
        if is_reversed {
            // Back over the key, the byte of delay on either side of it, and one to predict.
            position = self.moved(position, -(STRAND_ORDER as i32 + 3));
        } else {
            self.index[entry] = tag | self.end;
        }
        prefetch(&self.ring, if is_found { position as usize } else { 0 });
        is_found.then_some(position)
    }

    /// Puts a candidate in the worst match's place, unless it is worse still or already followed.
    #[inline(always)]
    fn consider(&mut self, position: u32, is_reversed: bool, recent: &Recent) {
        if self.matches.iter().any(|found| found.position == position) {
            return;
        }
        let start =
            (position as usize).wrapping_add_signed(if is_reversed { 1 } else { -(SPAN as isize) });
        let Some(context) = self.ring.get(start..).and_then(<[u8]>::first_chunk::<SPAN>) else {
            return;
        };
        let words = context.as_chunks().0;
        let mut misses = 0;
        for word in 0..SPAN / 8 {
            let difference = if is_reversed {
                u64::from_le_bytes(words[word]) ^ self.complements.0[word]
            } else {
                u64::from_be_bytes(words[3 - word]) ^ recent.bytes.0[word]
            };
            misses |= nonzero_bytes(difference) << (8 * word);
        }
        let candidate = Match {
            position,
            is_reversed,
            misses,
        };
        if candidate.score(recent.kind) >= self.matches[MATCHES - 1].score(recent.kind) {
            self.matches[MATCHES - 1] = candidate;
            self.promote(MATCHES - 1, recent.kind, 1);
        }
    }

    /// Moves a match up past those with a lower score than its own plus `bonus`.
    #[inline(always)]
    fn promote(&mut self, mut rank: usize, kind: Kind, bonus: u32) {
        let score = self.matches[rank].score(kind) + bonus;
        while rank > 0 && score > self.matches[rank - 1].score(kind) {
            self.matches.swap(rank, rank - 1);
            rank -= 1;
        }
    }
}
