//! The arguments: `commands` defines them, and `words` reads them.

mod commands;
mod groups;
mod level;
mod misuse;
mod rules;
mod sequences;
mod suffix;
mod values;
mod words;

pub use commands::{
    Archives, Classic, Cli, Command, Compress, Decompress, Factorize, FileHandling, Info, Stats,
    Trie, Verify,
};
pub use groups::{Decoding, Destination, Listing, Paths, Placement, Referring, Restoring, Running};
pub use misuse::usage;
pub use sequences::RegionChoice;
pub use suffix::Suffix;
pub use values::{FactorFormat, MemoryBound, TrieFormat};
pub use words::{command_word, parse};
