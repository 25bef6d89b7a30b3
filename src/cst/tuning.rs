//! The sizes of blocks, samples and windows. Results never depend on them, so tests shrink them to
//! reach every boundary on short texts.

use super::depths::DEPTH_LIMIT;
use crate::Context;
use crate::succinct::wavelet::BATCH;

/// Of the backward search. Each lane may need two queries a step.
pub(super) const SEARCH_LANES: usize = BATCH / 2;

/// Shorter lanes lose more to their run-up, and longer ones make coarser shares for the threads.
const LONGEST_LANE: usize = 1040;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    /// Symbols that are suffix-sorted at once.
    pub block_len: usize,
    /// Symbols that one lane of a backward search covers.
    pub lane_len: usize,
    /// lg of the letters of the transform that share a Huffman code. At least 7.
    pub section_bits: u32,
    /// The distance between text positions whose leaf is stored.
    pub sample_stride: usize,
    /// Leaves that a pass takes at once. A multiple of `sample_stride`.
    pub window_len: usize,
    /// Rounds with nearly nothing to do, after which the topology's builder follows a chain ahead.
    pub chain_patience: usize,
    /// String depths below this are sampled.
    pub depth_limit: usize,
    /// Whether positions in buffers take 64 bits rather than 32.
    pub wide: bool,
    /// Each thread has buffers, so the text's length limits their number.
    pub max_threads: usize,
}

impl Tuning {
    pub fn for_len(len: usize) -> Self {
        // The strides are odd multiples of a cache line. With powers of two, the lanes would all
        // write to the same few cache sets.
        let sample_stride = 240;
        // A block costs about 21 bytes a symbol, and each rewrites the wavelet tree once.
        let block_len = len.div_ceil(40).clamp(1 << 16, 1 << 30);
        // A block is searched in an even number of equal shares, so that two threads end together.
        let shares = block_len
            .div_ceil(SEARCH_LANES * LONGEST_LANE)
            .next_multiple_of(2);
        Self {
            block_len,
            lane_len: 16 * (block_len.div_ceil(16 * SEARCH_LANES * shares) | 1),
            // Shorter sections save a few more digits, and lose that to their tables.
            section_bits: 18,
            sample_stride,
            window_len: 144 * sample_stride,
            chain_patience: 512,
            depth_limit: DEPTH_LIMIT,
            // The top bit of a rank is a flag.
            wide: len >= i32::MAX as usize,
            max_threads: if len < 1 << 16 { 1 } else { (len >> 24).max(2) },
        }
    }

    pub fn threads(&self, context: &Context) -> usize {
        if self.max_threads == 1 {
            1
        } else {
            context.threads().min(self.max_threads)
        }
    }
}
