//! One cache line of the table: records from its start, then their count, then their tags.

use byteorder::{ByteOrder, LittleEndian};

/// The size of a bucket.
pub(super) const BUCKET_BYTES: usize = 64;
/// How many low bits of a node's name its tag keeps. The tag's last bit is [`Edge::from_alias`].
pub(super) const TAG_BITS: u32 = 15;
/// Selects those bits.
pub(super) const TAG_MASK: u16 = (1 << TAG_BITS) - 1;

/// The tags are compared as the 16-bit lanes of the bucket's second half.
const LANES: usize = BUCKET_BYTES / 4;

pub(super) type Bucket = [u8; BUCKET_BYTES];

/// What, together with a node's name, determines its parent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Edge {
    pub symbol: u32,
    /// Whether the parent goes by an alias.
    pub from_alias: bool,
}

/// A node of the trie, as the table holds it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Entry {
    pub edge: Edge,
    /// The 1-based number of the node's factor.
    pub factor: u64,
}

/// Where the fields lie in a bucket. A bucket of zeros is empty.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    slots: usize,
    symbol_bytes: usize,
    record_bytes: usize,
    symbol_mask: u32,
    factor_mask: u64,
    count_offset: usize,
}

impl Layout {
    pub fn new(symbol_bytes: usize, most_factors: u64) -> Self {
        let factor_bytes = (most_factors.max(1).ilog2() / 8 + 1) as usize;
        let record_bytes = symbol_bytes + factor_bytes;
        let slots = (BUCKET_BYTES - 1) / (record_bytes + size_of::<u16>());
        Self {
            slots,
            symbol_bytes,
            record_bytes,
            symbol_mask: u32::MAX >> (32 - 8 * symbol_bytes),
            factor_mask: u64::MAX >> (64 - 8 * factor_bytes),
            count_offset: BUCKET_BYTES - 1 - slots * size_of::<u16>(),
        }
    }

    /// How many entries a bucket holds.
    pub fn slots(&self) -> usize {
        self.slots
    }

    #[inline]
    pub fn count(&self, bucket: &Bucket) -> usize {
        bucket[self.count_offset].into()
    }

    #[inline]
    pub fn is_full(&self, bucket: &Bucket) -> bool {
        self.count(bucket) == self.slots
    }

    /// The slot whose tag is `tag`.
    #[inline]
    pub fn find(&self, bucket: &Bucket, tag: u16) -> Option<usize> {
        let slots = matching_lanes(bucket, tag) >> (LANES - self.slots);
        let first = slots.trailing_zeros() as usize;
        (first < self.count(bucket)).then_some(first)
    }

    /// The tag and the entry in `slot`.
    #[inline]
    pub fn read(&self, bucket: &Bucket, slot: usize) -> (u16, Entry) {
        let tag = LittleEndian::read_u16(&bucket[self.tag_offset(slot)..]);
        let record = &bucket[slot * self.record_bytes..];
        let edge = Edge {
            symbol: LittleEndian::read_u32(record) & self.symbol_mask,
            from_alias: tag > TAG_MASK,
        };
        let factor = LittleEndian::read_u64(&record[self.symbol_bytes..]) & self.factor_mask;
        (tag & TAG_MASK, Entry { edge, factor })
    }

    /// Adds an entry to a bucket that is not full.
    #[inline]
    pub fn push(&self, bucket: &mut Bucket, tag: u16, entry: Entry) {
        let slot = self.count(bucket);
        debug_assert!(slot < self.slots && entry.factor <= self.factor_mask);
        // A free slot is all zeros, and the wide writes leave what follows it as it was.
        let record = &mut bucket[slot * self.record_bytes..];
        let symbol = LittleEndian::read_u32(record) | entry.edge.symbol;
        let factor = LittleEndian::read_u64(&record[self.symbol_bytes..]) | entry.factor;
        LittleEndian::write_u32(record, symbol);
        LittleEndian::write_u64(&mut record[self.symbol_bytes..], factor);
        let tag = tag | u16::from(entry.edge.from_alias) << TAG_BITS;
        LittleEndian::write_u16(&mut bucket[self.tag_offset(slot)..], tag);
        bucket[self.count_offset] = slot as u8 + 1;
    }

    #[inline]
    fn tag_offset(&self, slot: usize) -> usize {
        self.count_offset + 1 + slot * size_of::<u16>()
    }
}

/// Starts to load `bucket` into the cache.
#[inline]
pub(super) fn prefetch(bucket: &Bucket) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE, and a prefetch reads nothing.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(bucket.as_ptr().cast());
    }
    // Nothing depends on this load, so it overlaps the others as a prefetch would.
    #[cfg(not(target_arch = "x86_64"))]
    std::hint::black_box(bucket[0]);
}

/// One bit for each lane that holds `tag`.
#[cfg(target_arch = "x86_64")]
#[inline]
pub(super) fn matching_lanes(bucket: &Bucket, tag: u16) -> u32 {
    use std::arch::x86_64::*;
    // SAFETY: every x86-64 processor has SSE2, and the unaligned loads cover bytes 32 to 63.
    unsafe {
        let (mask, tag) = (_mm_set1_epi16(TAG_MASK as i16), _mm_set1_epi16(tag as i16));
        let [low, high] = [32, 48].map(|offset| {
            let lanes = _mm_loadu_si128(bucket.as_ptr().add(offset).cast());
            _mm_cmpeq_epi16(_mm_and_si128(lanes, mask), tag)
        });
        _mm_movemask_epi8(_mm_packs_epi16(low, high)) as u32
    }
}

#[cfg(not(target_arch = "x86_64"))]
pub(super) use matching_lanes_portable as matching_lanes;

#[cfg(any(test, not(target_arch = "x86_64")))]
#[inline]
pub(super) fn matching_lanes_portable(bucket: &Bucket, tag: u16) -> u32 {
    let lanes = bucket[BUCKET_BYTES / 2..].chunks_exact(2);
    lanes.rev().fold(0, |found, lane| {
        found << 1 | u32::from(LittleEndian::read_u16(lane) & TAG_MASK == tag)
    })
}
