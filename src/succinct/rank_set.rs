//! A fixed set of integers with rank, stored in one of two forms.
//!
//! For m members below n, the plain form takes 1.07n bits and answers with one cache miss. The
//! compressed form takes 8m + 0.07n bits and two misses. Full buckets make it slower still, so it is
//! only kept while it is much the smaller.

use super::Index;
use super::bits::LOW_MASKS;
use crate::Result;
use crate::sys::Pages;
use crate::sys::cpu::{self, BURST};

/// Members are counted in buckets of this many integers. A byte tells them apart, and their bits
/// leave room for a `u16` in four words.
const BUCKET: usize = 240;
/// Buckets in a group, which a `u16` can count through.
const GROUP: usize = 256;
/// The most members that the compressed form has in an average bucket.
const MOST_COMPRESSED: usize = 8;

/// Either form has, for each bucket, the number of members before it in its group.
enum Buckets {
    /// A bit for each integer, and then that number.
    Plain(Pages<[u64; 4]>),
    Compressed {
        before: Pages<u16>,
        /// The offset of each member in its bucket, in order.
        offsets: Pages<u8>,
    },
}

pub(crate) struct RankSet {
    before_group: Pages<usize>,
    buckets: Buckets,
    len: usize,
}

impl RankSet {
    /// The number of members.
    pub fn len(&self) -> usize {
        self.len
    }

    /// The number of members before a bucket.
    #[inline(always)]
    fn before(&self, bucket: usize) -> usize {
        let in_group = match &self.buckets {
            Buckets::Plain(bits) => (bits[bucket][3] >> (BUCKET % 64)) as u16,
            Buckets::Compressed { before, .. } => before[bucket],
        };
        self.before_group[bucket / GROUP] + usize::from(in_group)
    }

    /// The number of members up to and including `value`.
    #[inline(always)]
    pub fn count_through(&self, value: usize) -> usize {
        let (bucket, offset) = (value / BUCKET, value % BUCKET);
        let before = self.before(bucket);
        let within = match &self.buckets {
            Buckets::Plain(bits) => {
                let mut count = 0;
                for (word, mask) in bits[bucket].iter().zip(&LOW_MASKS[offset + 1]) {
                    count += (word & mask).count_ones() as usize;
                }
                count
            }
            Buckets::Compressed { offsets, .. } => count_at_most(
                &offsets[before..],
                self.before(bucket + 1) - before,
                offset as u8,
            ),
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
                if let Buckets::Compressed { before, .. } = &self.buckets {
                    for value in far {
                        cpu::prefetch(before, value.get() / BUCKET);
                    }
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
            Buckets::Compressed { offsets, .. } => {
                cpu::prefetch(offsets, self.before(bucket));
                cpu::prefetch(offsets, self.before(bucket) + CHUNK - 1);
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
            Buckets::Compressed { before, .. } => {
                before.size_in_bits() + 8 * (self.len + CHUNK) as u64
            }
        };
        buckets + self.before_group.size_in_bits()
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
    buckets: usize,
    counted_buckets: usize,
}

impl RankSetBuilder {
    /// For members below `universe`.
    pub fn new(universe: usize) -> Result<Self> {
        let buckets = universe / BUCKET + 2;
        let set = RankSet {
            before_group: Pages::zeroed(buckets.div_ceil(GROUP))?,
            buckets: Buckets::Compressed {
                before: Pages::zeroed(buckets)?,
                offsets: Pages::zeroed(buckets * MOST_COMPRESSED + CHUNK)?,
            },
            len: 0,
        };
        Ok(Self {
            set,
            buckets,
            counted_buckets: 0,
        })
    }

    #[inline(always)]
    pub fn push(&mut self, value: usize) -> Result<()> {
        let (bucket, offset) = (value / BUCKET, value % BUCKET);
        self.count_up_to(bucket + 1);
        if self.set.len == self.buckets * MOST_COMPRESSED {
            self.make_plain()?;
        }
        match &mut self.set.buckets {
            Buckets::Plain(bits) => bits[bucket][offset / 64] |= 1 << (offset % 64),
            Buckets::Compressed { offsets, .. } => offsets[self.set.len] = offset as u8,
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
            let in_group = (set.len - set.before_group[bucket / GROUP]) as u16;
            match &mut set.buckets {
                Buckets::Plain(bits) => bits[bucket] = empty_bucket(in_group),
                Buckets::Compressed { before, .. } => before[bucket] = in_group,
            }
        }
        self.counted_buckets = buckets;
    }

    #[cold]
    fn make_plain(&mut self) -> Result<()> {
        let mut bits = Pages::<[u64; 4]>::zeroed(self.buckets)?;
        let mut end = self.set.len;
        if let Buckets::Compressed { before, offsets } = &self.set.buckets {
            for bucket in (0..self.counted_buckets).rev() {
                let start = self.set.before(bucket);
                bits[bucket] = empty_bucket(before[bucket]);
                for &offset in &offsets[start..end] {
                    bits[bucket][usize::from(offset / 64)] |= 1 << (offset % 64);
                }
                end = start;
            }
        }
        self.set.buckets = Buckets::Plain(bits);
        Ok(())
    }

    pub fn finish(mut self) -> RankSet {
        self.count_up_to(self.buckets);
        self.set
    }
}

/// A plain bucket without members, after so many in its group.
#[inline(always)]
fn empty_bucket(before: u16) -> [u64; 4] {
    [0, 0, 0, u64::from(before) << (BUCKET % 64)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_forms_count_their_members_and_few_take_a_byte_each() {
        for universe in [1, 239, 240, 241, 61_439, 61_440, 61_441, 140_000] {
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
