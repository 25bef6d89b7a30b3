//! Archives: the container, the memory plan, and the pipelines that join the stages.
//!
//! `docs/format.md` specifies the bytes. Only appending knows of a file, and not of its name.

mod append;
mod chain;
mod compress;
mod container;
mod content;
mod decompress;
mod earlier;
mod fasta;
mod folded;
mod lazy_part;
mod listing;
mod options;
mod plan;
mod reader;
mod reference;
mod repacked;
mod restorer;
mod stored;
mod summary;
mod unsealed;

pub use append::Appender;
pub use compress::{Writer, compress, compress_text, encode};
pub use container::Member;
pub use decompress::{decompress, verify};
pub use fasta::{Fasta, Orientation, Record};
pub use listing::{FrameInfo, inspect, members};
pub use options::{CompressOptions, DecompressOptions};
pub use reader::Reader;
pub use summary::Summary;
#[cfg(feature = "cli")]
pub(crate) use {
    compress::expect_room_to_compress,
    decompress::Frames,
    fasta::Scope,
    listing::{Listed, expect_references, list, try_members},
    reference::{confirm_reference, reference_fingerprint, reference_index_memory},
};
