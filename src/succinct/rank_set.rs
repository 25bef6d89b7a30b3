//! A fixed set of integers with rank, stored in one of two forms.
//!
//! For m members below n, the plain form takes 1.07n bits, and the compressed form 8m + 0.07n
//! bits. Either answers in constant time, with two cache misses. But full buckets make the
//! compressed form slower, so it is only kept while it is much the smaller.

use super::Index;
use super::bits::LOW_MASKS;
use crate::Result;
use crate::sys::Pages;
use crate::sys::cpu::{self, BURST};

/// Members are counted in buckets of this many integers, so that a byte tells them apart.
const BUCKET: usize = 256;
/// Buckets in a group, which a `u16` can count through.
const GROUP: usize = 256;
/// The most members that the compressed form has in an average bucket.
const MOST_COMPRESSED: usize = 8;

enum Buckets {
    Plain(Pages<[u64; 4]>),
    /// The low byte of each member, in order.
    Compressed(Pages<u8>),
}

pub(crate) struct RankSet {
    before_group: Pages<usize>,
    before_bucket: Pages<u16>,
    buckets: Buckets,
    len: usize,
}

impl RankSet {
    /// The number of members.
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    fn before(&self, bucket: usize) -> usize {
        self.before_group[bucket / GROUP] + usize::from(self.before_bucket[bucket])
    }

    /// The number of members up to and including `value`.
    #[inline(always)]
    pub fn count_through(&self, value: usize) -> usize {
        let (bucket, low) = (value / BUCKET, value % BUCKET);
        let before = self.before(bucket);
        let within = match &self.buckets {
            Buckets::Plain(bits) => {
                let mut count = 0;
                for (word, mask) in bits[bucket].iter().zip(&LOW_MASKS[low + 1]) {
                    count += (word & mask).count_ones() as usize;
                }
                count
            }
            Buckets::Compressed(lows) => {
                count_at_most(&lows[before..], self.before(bucket + 1) - before, low as u8)
            }
        };
        before + within
    }

    /// [`Self::count_through`] for the first of `values`, as many as `counts` holds. It fetches ahead for
    /// the values after them.
    #[inline(always)]
    pub fn count_all<W: Index>(&self, values: &[W], counts: &mut [usize]) {
        const AHEAD: usize = 6;
        let bursts = values.as_chunks::<BURST>().0;
        for (number, counts) in counts.chunks_mut(BURST).enumerate() {
            if let Some(far) = bursts.get(number + 2 * AHEAD) {
                for value in far {
                    cpu::prefetch(&self.before_bucket, value.get() / BUCKET);
                }
                for value in &bursts[number + AHEAD] {
                    self.prefetch_bucket(value.get() / BUCKET);
                }
            }
            for (count, value) in counts.iter_mut().zip(&values[number * BURST..]) {
                *count = self.count_through(value.get());
            }
        }
    }

    #[inline(always)]
    fn prefetch_bucket(&self, bucket: usize) {
        match &self.buckets {
            Buckets::Plain(bits) => cpu::prefetch(bits, bucket),
            Buckets::Compressed(lows) => {
                cpu::prefetch(lows, self.before(bucket));
                cpu::prefetch(lows, self.before(bucket) + CHUNK - 1);
            }
        }
    }

    /// The number of smaller members, if `value` is a member.
    #[inline(always)]
    pub fn rank_of(&self, value: usize) -> Option<usize> {
        let smaller = value
            .checked_sub(1)
            .map_or(0, |below| self.count_through(below));
        (self.count_through(value) > smaller).then_some(smaller)
    }

    pub fn size_in_bits(&self) -> u64 {
        let buckets = match &self.buckets {
            Buckets::Plain(bits) => bits.size_in_bits(),
            Buckets::Compressed(_) => 8 * (self.len + CHUNK) as u64,
        };
        buckets + self.before_bucket.size_in_bits() + self.before_group.size_in_bits()
    }
}

/// Bytes compared at once.
const CHUNK: usize = 32;

/// How many of the first `count` sorted bytes are at most `limit`. A chunk of padding follows them.
#[inline(always)]
fn count_at_most(bytes: &[u8], count: usize, limit: u8) -> usize {
    let mut found = 0;
    loop {
        let halves = bytes[found..found + CHUNK].as_chunks().0;
        let above = u64::from(cpu::bytes_above(&halves[0], limit))
            | u64::from(cpu::bytes_above(&halves[1], limit)) << 16;
        let hits = (above | 1 << (count - found).min(CHUNK)).trailing_zeros() as usize;
        found += hits;
        if hits < CHUNK {
            return found;
        }
    }
}

/// Collects the members in increasing order, and changes to the plain form once they are too many.
pub(crate) struct RankSetBuilder {
    set: RankSet,
    counted_buckets: usize,
}

impl RankSetBuilder {
    /// For members below `universe`.
    pub fn new(universe: usize) -> Result<Self> {
        let buckets = universe / BUCKET + 2;
        let set = RankSet {
            before_group: Pages::zeroed(buckets.div_ceil(GROUP))?,
            before_bucket: Pages::zeroed(buckets)?,
            buckets: Buckets::Compressed(Pages::zeroed(buckets * MOST_COMPRESSED + CHUNK)?),
            len: 0,
        };
        Ok(Self {
            set,
            counted_buckets: 0,
        })
    }

    #[inline(always)]
    pub fn push(&mut self, value: usize) -> Result<()> {
        self.count_up_to(value / BUCKET + 1);
        if matches!(&self.set.buckets, Buckets::Compressed(lows) if self.set.len + CHUNK == lows.len())
        {
            self.make_plain()?;
        }
        match &mut self.set.buckets {
            Buckets::Plain(bits) => bits[value / BUCKET][value / 64 % 4] |= 1 << (value % 64),
            Buckets::Compressed(lows) => lows[self.set.len] = value as u8,
        }
        self.set.len += 1;
        Ok(())
    }

    #[inline(always)]
    fn count_up_to(&mut self, buckets: usize) {
        let set = &mut self.set;
        for bucket in self.counted_buckets..buckets {
            if bucket % GROUP == 0 {
                set.before_group[bucket / GROUP] = set.len;
            }
            set.before_bucket[bucket] = (set.len - set.before_group[bucket / GROUP]) as u16;
        }
        self.counted_buckets = buckets;
    }

    #[cold]
    fn make_plain(&mut self) -> Result<()> {
        let mut bits = Pages::<[u64; 4]>::zeroed(self.set.before_bucket.len())?;
        let mut end = self.set.len;
        if let Buckets::Compressed(lows) = &self.set.buckets {
            for bucket in (0..self.counted_buckets).rev() {
                let start = self.set.before(bucket);
                for &low in &lows[start..end] {
                    bits[bucket][usize::from(low / 64)] |= 1 << (low % 64);
                }
                end = start;
            }
        }
        self.set.buckets = Buckets::Plain(bits);
        Ok(())
    }

    pub fn finish(mut self) -> RankSet {
        self.count_up_to(self.set.before_bucket.len());
        self.set
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_forms_count_their_members_and_few_take_a_byte_each() {
        for universe in [1, 255, 256, 257, 65_535, 65_536, 65_537, 140_000] {
            for (period, run) in [
                (1, 1),
                (2, 1),
                (7, 1),
                (9, 1),
                (31, 1),
                (33, 1),
                (1000, 1),
                (5000, 300),
            ] {
                let is_member = |value: usize| value % period < run;
                let mut builder = RankSetBuilder::new(universe).unwrap();
                (0..universe)
                    .filter(|&value| is_member(value))
                    .for_each(|v| builder.push(v).unwrap());
                let set = builder.finish();
                let mut count = 0;
                for value in 0..universe {
                    assert_eq!(set.rank_of(value), is_member(value).then_some(count));
                    count += usize::from(is_member(value));
                    assert_eq!(set.count_through(value), count);
                }
                let bits = if 32 * count <= universe {
                    8 * count
                } else {
                    universe
                } as u64;
                assert!(set.size_in_bits() <= bits + universe as u64 / 14 + 1024);
            }
        }
    }
}
