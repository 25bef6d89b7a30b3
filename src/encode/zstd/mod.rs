//! `zstd`: Zstandard over the `varint` tuples, or over folded text.
//!
//! Folded text becomes a stream of [`blocks`], which is cut into [`segments`] for the threads.

mod blocks;
mod cheapest;
mod compressor;
mod decompressor;
mod exact;
mod search;
mod segment_reader;
mod segments;

pub(super) use blocks::read_blocks;
pub(super) use decompressor::decompress;
pub(super) use exact::{EXACT_DECODER_MEMORY, EXACT_WINDOW_LOG, ExactEncoder};
pub(super) use search::{NEAR, WINDOW_LOGS};
pub(super) use segment_reader::decompress_segments;
pub(super) use segments::{encode, window_log_within, worker_memory};

pub(super) fn decoder_memory(window_log: u32) -> u64 {
    decompressor::decompressor_memory(window_log) + blocks::COLUMNS_MEMORY
}
