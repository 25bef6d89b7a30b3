//! Inputs and the reference: opening them, reading them, and noticing when they change.

mod archive_file;
mod file_text;
mod opened;
mod packed;
mod reference;
mod snapshot;
mod unpacked;

pub use archive_file::ArchiveFile;
pub use file_text::FileText;
pub use opened::{Input, Role};
pub use packed::{Packed, Surveyed, is_meant_as_archive};
pub use reference::ReferenceFile;
pub use snapshot::{Digest, Recheck, Snapshot, Stamp};
pub use unpacked::{Packer, unpacked_name};
