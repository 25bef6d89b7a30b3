//! The bytes around the codecs' own: headers, chunks, directories, checks and end marks.

mod chunks;
mod directory;
mod fields;
mod header;
mod link;
mod member_list;
mod reach;
mod reader;
mod recording;
mod sealed;
mod version_1;
mod version_2;
mod version_3;

pub(super) use chunks::{ChunkWriter, SizeField};
pub(super) use directory::{
    Before, Continuation, Directory, Part, ReferenceForm, ReferenceUse, Role, nothing_before,
};
pub(super) use header::{
    FRAME_MAGIC, HEADER_SIZE, Header, MAX_FRAME_LENGTH, UNFINISHED_MAGIC, Version, end_mark,
};
pub(super) use link::Link;
pub use member_list::Member;
pub(super) use member_list::write_member_list;
pub(super) use reach::Reach;
pub(super) use reader::{Bookmark, FrameReader};
pub(super) use sealed::SealedWriter;
