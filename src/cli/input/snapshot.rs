//! The bytes that a file had at the start. It may grow or get new times, but they must stay.
//!
//! The library notices a change between two of its reads. This notices one before or after them.

use std::fs::Metadata;
use std::ops::Range;
use std::os::unix::fs::MetadataExt;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use twox_hash::XxHash3_64;

use super::file_text::FileText;
use super::opened::Input;
use crate::sys::Workers;
use crate::{Context, Error, Phase, Result, Text};

const DIGEST_CHUNK: u64 = 1 << 17;

/// What `write` changes about a file. A store through a shared mapping need not change any of it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Stamp {
    pub length: u64,
    times: [i64; 4],
}

impl From<&Metadata> for Stamp {
    fn from(file: &Metadata) -> Self {
        Self {
            length: file.len(),
            times: [
                file.mtime(),
                file.mtime_nsec(),
                file.ctime(),
                file.ctime_nsec(),
            ],
        }
    }
}

/// When a file is read again to see that it is the same.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Recheck {
    Always,
    IfStampChanged,
}

pub struct Snapshot {
    pub text: FileText,
    pub digest: Digest,
    /// The file's stamp just before its bytes were last seen to have that digest.
    stamp: Stamp,
}

impl Snapshot {
    /// Reads `range` of the input once.
    pub fn take(input: &Input, range: Range<u64>, mmap: bool, context: &Context) -> Result<Self> {
        let text = FileText::new(input, range, mmap)?;
        Ok(Self {
            digest: Digest::of(&text, context)?,
            stamp: Stamp::from(&input.metadata),
            text,
        })
    }

    /// Fails unless the file still has the bytes.
    pub fn confirm(&mut self, recheck: Recheck, context: &Context) -> Result<()> {
        let stamp = Stamp::from(&self.text.file.metadata()?);
        let reads = recheck == Recheck::Always || stamp != self.stamp;
        if reads && Digest::of(&self.text, context)? != self.digest {
            return Err(Error::InputChanged);
        }
        self.stamp = stamp;
        Ok(())
    }

    /// What to tell the user if the file was longer when it was last confirmed.
    pub fn growth_warning(&self) -> Option<String> {
        let end = self.text.range.end;
        (self.stamp.length > end)
            .then(|| format!("grew while it was being read; only its first {end} bytes were taken"))
    }
}

/// A sum of the hashes of a file's chunks, so that threads can take them in any order.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Digest(u64);

impl Digest {
    pub fn of(text: &FileText, context: &Context) -> Result<Self> {
        let (size, next, digest) = (text.size(), AtomicU64::new(0), AtomicU64::new(0));
        let threads = match size / (16 * DIGEST_CHUNK) {
            0 => 1,
            most => most.min(context.threads() as u64),
        };
        Workers::run(threads as usize, |_| {
            let mut buffer = vec![0; size.min(DIGEST_CHUNK) as usize];
            loop {
                let offset = next.fetch_add(DIGEST_CHUNK, Relaxed);
                if offset >= size {
                    return Ok(());
                }
                let chunk = &mut buffer[..(size - offset).min(DIGEST_CHUNK) as usize];
                text.read_without_map(offset, chunk)?;
                digest.fetch_add(XxHash3_64::oneshot_with_seed(offset, chunk), Relaxed);
                context.report(Phase::Read, offset, size)?;
            }
        })?;
        Ok(Self(digest.into_inner()))
    }
}
