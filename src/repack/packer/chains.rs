//! Hash chains: for each position, the earlier ones whose first bytes have the same hash.
//!
//! A packer gives up after so many candidates, false ones included. So to find what it found takes
//! its own hash.

use super::table::Family;
use crate::Result;
use crate::repack::deflate::{LONGEST_MATCH, Token, WINDOW};
use crate::sys::try_vec;

const RING: usize = 2 * WINDOW;
const HEADS: usize = 1 << 17;
/// libdeflate's hash has 16 bits, so its second table, of three bytes, fits behind the first.
const SHORT_HEADS: usize = 1 << 16;

/// The most candidates that are walked to name a distance by its rank.
const RANKED_CANDIDATES: usize = 4096;

pub(super) struct Chains {
    family: Family,
    /// By hash, the last position plus `base`.
    heads: Box<[u32; HEADS]>,
    /// By position, the one before it in its chain, both modulo the ring's size. A chain ends with
    /// a step of a whole window.
    links: Box<[u16; RING]>,
    /// The same for libdeflate's second table.
    short_links: Box<[u16; RING]>,
    /// Grows from text to text, so that older heads are out of reach without being cleared.
    base: u32,
    /// The positions before this have been hashed or left out.
    next: usize,
}

fn boxed<T: Copy + Default, const N: usize>() -> Result<Box<[T; N]>> {
    let array = try_vec(T::default(), N)?.try_into();
    Ok(array.unwrap_or_else(|_| unreachable!("the length is right")))
}

impl Chains {
    pub const MEMORY: usize = 4 * HEADS + 4 * RING;

    pub fn new() -> Result<Self> {
        Ok(Self {
            family: Family::Zlib,
            heads: boxed()?,
            links: boxed()?,
            short_links: boxed()?,
            base: 0,
            next: 0,
        })
    }

    /// Forgets all. Hashing starts at `first` in the next text, which is shorter than 1 GiB.
    pub fn restart(&mut self, family: Family, first: usize) {
        self.base += (self.next + RING) as u32;
        if self.base >= 1 << 31 {
            self.heads.fill(0);
            self.base = RING as u32;
        }
        (self.family, self.next) = (family, first);
    }

    /// Hashes the positions before `end` that are still to come.
    #[inline]
    pub fn hash_until(&mut self, text: &[u8], end: usize) {
        let times = |word: u32, factor: u32, bits: u32| word.wrapping_mul(factor) >> (32 - bits);
        let shifted = |word: u32, by: u32| {
            (word & 0xff) << (2 * by) ^ (word >> 8 & 0xff) << by ^ word >> 16 & 0xff
        };
        match self.family {
            Family::Zlib | Family::Miniz => self.link(text, end, |word| shifted(word, 5) & 0x7fff),
            Family::WideZlib => self.link(text, end, |word| shifted(word, 6) & 0xffff),
            Family::FastMiniz => self.link(text, end, |word| (word ^ word >> 17 & 0x7f) & 0xfff),
            Family::Chromium => self.link(text, end, |word| {
                times(word.wrapping_add(1), 66_521, 16) & 0x7fff
            }),
            Family::ZlibNg => self.link(text, end, |word| times(word, 2_654_435_761, 16)),
            Family::Go => self.link(text, end, |word| times(word.swap_bytes(), 0x1e35_a7bd, 17)),
            Family::FastGo => self.link(text, end, |word| times(word, 0x1e35_a7bd, 14)),
            Family::Libdeflate => {
                for position in self.next..end {
                    let hash = times(word_at(text, position) & 0xff_ffff, 0x1e35_a7bd, 15);
                    self.short_links[position % RING] =
                        self.replace_head(SHORT_HEADS + hash as usize, position);
                }
                self.link(text, end, |word| times(word, 0x1e35_a7bd, 16));
            }
        }
    }

    #[inline(always)]
    fn link(&mut self, text: &[u8], end: usize, hash: impl Fn(u32) -> u32) {
        for position in self.next..end {
            let hash = hash(word_at(text, position)) as usize;
            self.links[position % RING] = self.replace_head(hash, position);
        }
        self.next = self.next.max(end);
    }

    /// Makes `position` the head of a chain, and returns its link.
    #[inline(always)]
    fn replace_head(&mut self, hash: usize, position: usize) -> u16 {
        let stamp = self.base + position as u32;
        let step = stamp - std::mem::replace(&mut self.heads[hash % HEADS], stamp);
        (position as u16).wrapping_sub(step.min(WINDOW as u32) as u16)
    }

    /// Keeps the positions before `end` that are still to come out of all chains.
    pub fn leave_out_until(&mut self, end: usize) {
        for position in self.next..end {
            let nothing = (position as u16).wrapping_sub(WINDOW as u16);
            self.links[position % RING] = nothing;
            self.short_links[position % RING] = nothing;
        }
        self.next = self.next.max(end);
    }

    /// The distances of the candidates of a hashed position, nearest first, up to `reach`.
    #[inline(always)]
    fn candidates(&self, position: usize, reach: usize) -> impl Iterator<Item = usize> {
        let mut candidate = position as u16;
        std::iter::from_fn(move || {
            candidate = self.links[usize::from(candidate)];
            let distance = usize::from((position as u16).wrapping_sub(candidate));
            (distance <= reach).then_some(distance)
        })
    }

    /// The nearest of the longest matches among `depth` candidates, if it has more than `to_beat`
    /// bytes, which is at least 2. Otherwise a literal.
    #[inline]
    pub fn search(
        &mut self,
        text: &[u8],
        position: usize,
        to_beat: usize,
        mut depth: usize,
        nice: usize,
    ) -> Token {
        let ahead = &text[position..text.len().min(position + LONGEST_MATCH)];
        if ahead.len() <= to_beat || depth == 0 {
            return Token::LITERAL;
        }
        self.hash_until(text, position + 1);
        let reach = match self.family {
            Family::Libdeflate | Family::Go | Family::FastGo | Family::FastMiniz => {
                position.min(WINDOW - 1)
            }
            Family::Miniz => position.saturating_sub(1).min(32_510),
            _ => position.saturating_sub(1).min(32_505),
        };
        let (mut best, mut length) = (Token::LITERAL, to_beat);
        if self.family == Family::Libdeflate && to_beat < 4 {
            let distance = (position as u16).wrapping_sub(self.short_links[position % RING]);
            let distance = usize::from(distance);
            if distance > reach || ahead.len() < 5 {
                return best;
            }
            if to_beat < 3 && text[position - distance..].starts_with(&ahead[..3]) {
                (best, length) = (Token::new(3, distance), 3);
            }
        }
        let pair_at = |at: usize| -> [u8; 2] { text[at..at + 2].try_into().expect("two bytes") };
        let (nice, counts_in_threes) = (nice.min(ahead.len()), self.family == Family::Miniz);
        // Only a candidate that agrees on the last byte of the best match and the next can beat it.
        let mut tail_at = position + length - 1;
        let mut tail = pair_at(tail_at);
        for distance in self.candidates(position, reach) {
            depth -= 1;
            if pair_at(tail_at - distance) == tail {
                let found = common_prefix(&text[position - distance..], ahead);
                if found > length {
                    (best, length) = (Token::new(found, distance), found);
                    if found >= nice {
                        break;
                    }
                    tail_at = position + length - 1;
                    tail = pair_at(tail_at);
                }
                if counts_in_threes {
                    depth -= depth % 3;
                }
            }
            if depth == 0 {
                break;
            }
        }
        best
    }

    /// The distances at which the chain of `position` has its next `length` bytes, nearest first.
    pub fn sources(
        &mut self,
        text: &[u8],
        position: usize,
        length: usize,
    ) -> impl Iterator<Item = usize> {
        self.hash_until(text, position + 1);
        let (wanted, last) = (&text[position..position + length], position + length - 1);
        (self.candidates(position, position.min(WINDOW - 1)))
            .take(RANKED_CANDIDATES)
            .filter(move |distance| {
                text[last - distance] == text[last]
                    && common_prefix(&text[position - distance..], wanted) == length
            })
    }
}

/// Four bytes of a text that is followed by zeros.
#[inline(always)]
fn word_at(text: &[u8], position: usize) -> u32 {
    match text[position..].first_chunk() {
        Some(bytes) => u32::from_le_bytes(*bytes),
        None => (text[position..].iter().rev()).fold(0, |word, &byte| word << 8 | u32::from(byte)),
    }
}

/// `source` is at least as long as `target`.
#[inline(always)]
fn common_prefix(source: &[u8], target: &[u8]) -> usize {
    let ((words, rest), mut length) = (target.as_chunks::<8>(), 0);
    for (one, other) in source.as_chunks::<8>().0.iter().zip(words) {
        let difference = u64::from_le_bytes(*one) ^ u64::from_le_bytes(*other);
        if difference != 0 {
            return length + difference.trailing_zeros() as usize / 8;
        }
        length += 8;
    }
    let pairs = source[length..].iter().zip(rest);
    length + pairs.take_while(|(one, other)| one == other).count()
}
