//! Telling texts apart without keeping them.

use std::fmt;

/// The length and the checksum by which an archive knows a text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fingerprint {
    /// The length in bytes.
    pub length: u64,
    /// The XXH3-64, as `xxhsum -H3` prints it.
    pub checksum: u64,
}

impl fmt::Display for Fingerprint {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Self { length, checksum } = self;
        write!(
            formatter,
            "{length} bytes with the checksum {checksum:016x}"
        )
    }
}
