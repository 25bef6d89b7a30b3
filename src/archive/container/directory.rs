//! What a frame says about its parts. Each format version parses into this.

use std::sync::Arc;

use crate::encode::Method;
use crate::folded::Shape;
use crate::repack::Streams;
use crate::text::{ArcText, Fingerprint};

/// What of a reference precedes the text and the bases.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ReferenceForm {
    /// All of it precedes the text.
    Whole,
    /// The filter's fixed rule parts it into text and bases.
    Split,
}

/// The reference that a frame was made with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ReferenceUse {
    pub fingerprint: Fingerprint,
    pub form: ReferenceForm,
    /// How many bytes of its streams' contents follow its own. 0 unless it was inflated.
    pub inflated: u64,
}

/// The frames whose parts precede a frame's own. They are the last before its archive.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Continuation {
    /// With 0, the frame stands by itself.
    pub frames: u64,
    /// A hash of their seals.
    pub tie: u64,
}

/// What a part is for. A frame has at most one part of each role.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// How the text and the bases are joined. Without one, the text is the content.
    Layout,
    Text,
    Bases,
    /// The table of the deflate streams that were opened. The other parts then make the opened text.
    Streams,
    /// Places from which the layout can be followed, so that a stretch need not start at its start.
    Waypoints,
}

impl Role {
    /// The roles whose parts have something before them to copy from. Arrays of three are in this
    /// order.
    pub const CONTINUED: [Self; 3] = [Self::Layout, Self::Text, Self::Bases];

    /// Its place in [`Self::CONTINUED`].
    pub fn continued(self) -> Option<usize> {
        Self::CONTINUED.iter().position(|&role| role == self)
    }
}

/// What precedes each of a frame's [`Role::CONTINUED`] parts.
pub(crate) type Before<'a> = [ArcText<'a>; 3];

pub(crate) fn nothing_before<'a>() -> Before<'a> {
    [(); 3].map(|()| Arc::new([]) as _)
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Part {
    pub role: Role,
    pub method: Method,
    pub shape: Shape,
}

#[derive(Clone, Debug)]
pub(crate) struct Directory {
    pub continuation: Continuation,
    pub reference: Option<ReferenceUse>,
    /// Goes with a part of that role.
    pub streams: Option<Streams>,
    /// In the order in which they are stored. None stands for a part that is unknown, and may be
    /// skipped.
    pub parts: Vec<Option<Part>>,
}

impl Directory {
    pub fn part(&self, role: Role) -> Option<Part> {
        let mut parts = self.parts.iter().flatten();
        parts.find(|part| part.role == role).copied()
    }
}
