//! How far streams may expand. The format fixes these for a reference, and the input gets the same.

/// Streams inside streams are opened down to this depth, where the outermost have depth 1.
pub(super) const DEPTH: usize = 3;

/// Each packed byte may become so many bytes of text. Deflate allows 1,032, and logs reach about 50.
pub(super) const EXPANSION: u64 = 256;

/// The text that a stream may have on top of that, for zeros at its start.
pub(super) const HEAD_START: u64 = 1 << 19;

/// A stream is looked at whenever its text reaches or passes a multiple of this.
pub(super) const STRIDE: u64 = 1 << 16;

/// How much of a stream has been inflated.
#[derive(Clone, Copy, Default)]
pub(super) struct Progress {
    bits: u64,
    text: u64,
}

impl Progress {
    pub fn text(self) -> u64 {
        self.text
    }

    /// The text up to the next look.
    pub fn stride(self) -> usize {
        (STRIDE - self.text % STRIDE) as usize
    }

    /// Returns whether a look is due.
    pub fn advance(&mut self, bits: usize, text: usize) -> bool {
        let is_due = text >= self.stride();
        self.bits += bits as u64;
        self.text += text as u64;
        is_due
    }

    pub fn expands_too_much(self) -> bool {
        self.text > EXPANSION * (self.bits / 8) + HEAD_START
    }
}
