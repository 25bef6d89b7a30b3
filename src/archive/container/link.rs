//! What ties a frame to those before it in its archive.

use twox_hash::XxHash3_64;

/// The frames of an archive so far. The default stands for none.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Link {
    pub frames: u64,
    /// A hash of all their checksums. The next frame stores it, and so fits no other archive.
    pub tie: u64,
}

impl Link {
    /// With one more frame, whose content has this `checksum`.
    pub fn after(self, checksum: u64) -> Self {
        let both = [self.tie.to_le_bytes(), checksum.to_le_bytes()];
        Self {
            frames: self.frames + 1,
            tie: XxHash3_64::oneshot(both.as_flattened()),
        }
    }
}
