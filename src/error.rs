//! The library's one error type.

use std::io;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use crate::Fingerprint;

/// A result whose error is an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Reading or writing failed.
    #[error(transparent)]
    Io(io::Error),
    /// Two reads of the same stretch of the text gave different bytes.
    #[error("the input changed while it was being read")]
    InputChanged,
    /// The reference no longer has the bytes that it had when it was first read.
    #[error("the reference changed while it was in use")]
    ReferenceChanged,
    /// The text ends in the middle of a symbol.
    #[error("the length, {length} bytes, is not a multiple of the symbol width, {width} bytes")]
    PartialSymbol {
        /// The text's length in bytes.
        length: u64,
        /// The width of a symbol in bytes.
        width: u64,
    },
    /// The options contradict each other or are out of range.
    #[error("{0}")]
    InvalidOptions(&'static str),
    /// The progress hook asked to stop.
    #[error("cancelled")]
    Cancelled,
    /// The archive breaks a rule of the format.
    #[error("the archive is damaged: {0}")]
    Damaged(&'static str),
    /// A number in the archive breaks a rule. This comes only as the cause of [`Self::Located`].
    #[error(
        "the archive is damaged: {rule} (found {found}, allowed {})",
        show(allowed)
    )]
    OutOfRange {
        /// What [`Self::Damaged`] would say.
        rule: &'static str,
        /// The number.
        found: u64,
        /// What it could have been.
        allowed: RangeInclusive<u64>,
    },
    /// Damage and its place, for callers who set
    /// [`DecompressOptions::locate_damage`](crate::DecompressOptions::locate_damage).
    #[error("{cause}, within the first {offset} bytes")]
    Located {
        /// [`Self::Damaged`], [`Self::OutOfRange`] or [`Self::Checksum`].
        cause: Box<Error>,
        /// How much of the input had been read when the damage showed.
        offset: u64,
    },
    /// The archive ends early.
    #[error("the archive is truncated")]
    Truncated,
    /// The input does not start as an archive does.
    #[error("not an lzcics archive")]
    NotAnArchive,
    /// The input is the work of the compressor with this name.
    #[error("this is {0} data, not an lzcics archive; decompress it with {0}")]
    ForeignFormat(&'static str),
    /// Something other than an archive follows a complete archive.
    #[error("trailing garbage after the end of the archive, from byte {offset} on")]
    TrailingGarbage {
        /// Where the garbage starts in the input.
        offset: u64,
    },
    /// An intact header names something that this version does not know.
    #[error("the archive needs a newer lzcics: it has {field} {value}")]
    Unsupported {
        /// The name of the header's field.
        field: &'static str,
        /// What the field holds.
        value: u8,
    },
    /// A frame decodes to something other than what was compressed.
    #[error("the archive is damaged: the content checksum is {computed:016x}, not {stored:016x}")]
    Checksum {
        /// The checksum in the archive.
        stored: u64,
        /// The checksum of what was decoded.
        computed: u64,
    },
    /// The archive's content is not the original that it was compared with.
    #[error("the archive's content differs from the original at byte {offset}")]
    Mismatch {
        /// The first position at which they differ, or at which one of them ends.
        offset: u64,
    },
    /// The archive was made with a reference, and none is given.
    #[error("the archive needs the reference that it was made with: {needed}")]
    MissingReference {
        /// The reference that it was made with.
        needed: Fingerprint,
    },
    /// The archive was made with another reference than the one that is given.
    #[error("wrong reference: it is {found}, but the archive was made with {needed}")]
    WrongReference {
        /// The reference that it was made with.
        needed: Fingerprint,
        /// The one that is given.
        found: Fingerprint,
    },
    /// The content has no FASTA record of a name that was asked for.
    #[error("the archive has no record named {name:?}")]
    NoSuchRecord {
        /// The first such name.
        name: String,
    },
    /// Several members have a record of the name that a region gives.
    #[error(
        "several members have a record named {name:?}: {}",
        show_members(members)
    )]
    AmbiguousRecord {
        /// The record's name.
        name: String,
        /// The members' names. What lies outside every member has an empty one.
        members: Vec<String>,
    },
    /// A region is not written as `samtools` has it.
    #[error("the region {region:?} is malformed: {cause}")]
    MalformedRegion {
        /// The region as it was given.
        region: String,
        /// What is wrong with it.
        cause: &'static str,
    },
    /// The archive has a member of the name that was to be added.
    #[error("the archive already has a member named {name:?}")]
    MemberExists {
        /// That name.
        name: String,
    },
    /// The archive holds more than the caller allows.
    #[error("the archive's content is larger than the limit of {limit} bytes")]
    OutputLimit {
        /// The most that was allowed.
        limit: u64,
    },
    /// The work cannot be done within the memory bound.
    #[error("the memory bound is too small: this needs {needed} bytes")]
    MemoryBound {
        /// A bound that is enough.
        needed: u64,
    },
    /// The system refused memory that the bound allows.
    #[error("out of memory: the system refused {bytes} more bytes")]
    OutOfMemory {
        /// The size of the allocation that failed.
        bytes: u64,
    },
    /// A temporary file could not be created, written or read.
    #[error(
        "cannot use a temporary file in {directory:?}: {cause}; set TMPDIR to another directory"
    )]
    TemporaryFile {
        /// The directory for temporary files.
        directory: PathBuf,
        /// What went wrong.
        cause: io::Error,
    },
}

impl Error {
    /// The kind of [`io::Error`] that stands for it.
    pub(crate) fn kind(&self) -> io::ErrorKind {
        use io::ErrorKind as Kind;
        match self {
            Self::Io(cause) => cause.kind(),
            Self::TemporaryFile { cause, .. } => without_retry(cause.kind()),
            Self::Truncated => Kind::UnexpectedEof,
            Self::Damaged(_)
            | Self::OutOfRange { .. }
            | Self::Located { .. }
            | Self::Checksum { .. }
            | Self::Mismatch { .. }
            | Self::NotAnArchive
            | Self::ForeignFormat(_)
            | Self::TrailingGarbage { .. } => Kind::InvalidData,
            Self::Unsupported { .. } => Kind::Unsupported,
            Self::InvalidOptions(_)
            | Self::PartialSymbol { .. }
            | Self::AmbiguousRecord { .. }
            | Self::MalformedRegion { .. }
            | Self::MissingReference { .. }
            | Self::WrongReference { .. } => Kind::InvalidInput,
            Self::MemoryBound { .. } | Self::OutOfMemory { .. } => Kind::OutOfMemory,
            Self::OutputLimit { .. } => Kind::FileTooLarge,
            Self::MemberExists { .. } => Kind::AlreadyExists,
            Self::NoSuchRecord { .. } => Kind::NotFound,
            Self::InputChanged | Self::ReferenceChanged | Self::Cancelled => Kind::Other,
        }
    }

    /// For a reader or a writer that cannot go on, whose caller must not be invited to try again.
    pub(crate) fn into_final(self) -> io::Error {
        match self {
            Self::Io(cause) if without_retry(cause.kind()) == cause.kind() => cause,
            error => io::Error::new(without_retry(error.kind()), error),
        }
    }

    /// Passes on a number from an archive if it is `allowed`, and else names the broken `rule`.
    #[inline]
    pub(crate) fn expect_in(
        found: u64,
        allowed: RangeInclusive<u64>,
        rule: &'static str,
    ) -> Result<u64> {
        match allowed.contains(&found) {
            true => Ok(found),
            false => Err(Self::OutOfRange {
                rule,
                found,
                allowed,
            }),
        }
    }

    /// Says where damage was noticed, or with no `offset`, makes it a plain [`Self::Damaged`].
    pub(crate) fn located(self, offset: Option<u64>) -> Self {
        match (self, offset) {
            (
                cause @ (Self::Damaged(_) | Self::OutOfRange { .. } | Self::Checksum { .. }),
                Some(offset),
            ) => {
                let cause = Box::new(cause);
                Self::Located { cause, offset }
            }
            (Self::OutOfRange { rule, .. }, None) => Self::Damaged(rule),
            (error, _) => error,
        }
    }
}

fn without_retry(kind: io::ErrorKind) -> io::ErrorKind {
    use io::ErrorKind::{Interrupted, Other, TimedOut, WouldBlock};
    match kind {
        Interrupted | WouldBlock | TimedOut => Other,
        kind => kind,
    }
}

fn show_members(names: &[String]) -> String {
    const MOST: usize = 20;
    let show = |name: &String| match name.is_empty() {
        true => "the content without a name".into(),
        false => format!("{name:?}"),
    };
    let shown: Vec<_> = names.iter().take(MOST).map(show).collect();
    match names.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

fn show(range: &RangeInclusive<u64>) -> String {
    match range.end().checked_sub(*range.start()) {
        None => "none".into(),
        Some(0) => range.start().to_string(),
        Some(_) => format!("{} to {}", range.start(), range.end()),
    }
}

/// Recovers an [`Error`] that had to pass through a reader or a writer.
impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(Self::Io)
    }
}

/// Lets a reader, a writer or a [`Text`](crate::Text) fail with an [`Error`].
impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Io(error) => error,
            error => Self::new(error.kind(), error),
        }
    }
}
