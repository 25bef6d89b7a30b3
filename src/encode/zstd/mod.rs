//! `zstd`: Zstandard over the `varint` tuples, or over a block.
//!
//! | Files | Job |
//! | --- | --- |
//! | `compressor`, `search`, `cheapest` | writing one Zstandard frame |
//! | `segments` | cutting a block of literals into such frames, for the threads |
//! | `block` | reading a block |
//! | `exact` | exact frames |
//! | `decompressor`, `segment_reader`, `interleaved` | the streams of format versions 1 and 2 |

mod block;
mod cheapest;
mod compressor;
mod decompressor;
mod exact;
mod interleaved;
mod search;
mod segment_reader;
mod segments;

pub(super) use block::{BLOCK_DECODER_MEMORY, decode_block, decode_columns, encode_columns};
pub(super) use cheapest::pieces_of;
pub(super) use decompressor::decompress;
pub(super) use exact::{EXACT_DECODER_MEMORY, EXACT_WINDOW_LOG, ExactEncoder};
pub(super) use interleaved::{read_interleaved, stream_decoder_memory};
pub(super) use search::WINDOW_LOGS;
pub(super) use segment_reader::decompress_segments;
pub(super) use segments::{ZstdCoder, window_log_within};
