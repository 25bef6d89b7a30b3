//! Exact, window-less LZ77 and LZ78 in compressed space, through a compressed suffix tree.
//!
//! The algorithms are those of Dominik Köppl and Kunihiko Sadakane, "Lempel-Ziv Computation in
//! Compressed Space (LZ-CICS)", Data Compression Conference (DCC), 2016.
//!
//! | To | Use |
//! | --- | --- |
//! | compress and restore | [`compress`], [`compress_text`], [`decompress`] |
//! | read an archive like a file | [`Reader`] |
//! | store only what another text lacks | [`Context::with_reference`] |
//! | let an archive grow, and list its members | [`Appender`], [`members`] |
//! | read regions of sequences | [`Fasta`] |
//! | check or list an archive | [`verify`], [`inspect`] |
//! | stream the factors of a text | [`factor::factorize`] |
//! | store factors in a format of your own | [`Encoder`], [`encode`] |
//! | work with the tree itself | [`cst`] |
//! | set threads, watch progress, cancel | [`Context`] |
//!
//! ```
//! use lzcics::factor::Algorithm;
//! use lzcics::{CompressOptions, Context, DecompressOptions, Error};
//!
//! let text = b"to be or not to be, ".repeat(100);
//! let context = Context::default();
//!
//! let mut options = CompressOptions::default();
//! options.factors.algorithm = Algorithm::Lz77Classic;
//! let mut archive = Vec::new();
//! lzcics::compress(&text[..], &mut archive, &options, &context)?;
//! assert!(archive.len() < text.len() / 10);
//!
//! let options = DecompressOptions::default();
//! let mut restored = Vec::new();
//! lzcics::decompress(&archive[..], &mut restored, &options, &context)?;
//! assert_eq!(restored, text);
//!
//! let cut_short = lzcics::decompress(&archive[..30], std::io::sink(), &options, &context);
//! assert!(matches!(cut_short, Err(Error::Truncated)));
//! # Ok::<(), Error>(())
//! ```

mod archive;
// Public only for the binary to call.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod context;
pub mod cst;
mod encode;
mod error;
pub mod factor;
mod filter;
mod folded;
mod kernel;
mod repack;
mod restore;
mod succinct;
mod sys;
mod text;

pub use archive::{
    Appender, CompressOptions, DecompressOptions, Fasta, FrameInfo, Member, Orientation, Reader,
    Record, Summary, Writer, compress, compress_text, decompress, encode, inspect, members, verify,
};
pub use context::{Context, Phase};
pub use encode::{Encoder, EncoderKind};
pub use error::{Error, Result};
pub use filter::Filter;
pub use text::{Fingerprint, SymbolWidth, Text};

#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct LibraryPage;
