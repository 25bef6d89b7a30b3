//! Where the stretches that a layer keeps lie in the text.

use std::ops::Range;

use crate::Result;
use crate::succinct::Directory;

/// The start of a stretch.
#[derive(Clone, Copy)]
pub(super) struct Stretch {
    /// Among the items that the layer keeps.
    pub index: u64,
    /// In the text, in bytes.
    pub position: u64,
}

/// The stretches of the kernel, in which an index counts bytes.
pub(super) struct Stretches {
    pub starts: Vec<Stretch>,
    /// The kernel's length, separators included.
    pub len: u64,
    /// The bytes of a separator.
    pub separator_len: u64,
    by_position: Directory,
}

impl Stretches {
    pub fn new(starts: Vec<Stretch>, len: u64, separator_len: u64) -> Result<Self> {
        Ok(Self {
            by_position: Directory::new(starts.iter().map(|start| start.position))?,
            starts,
            len,
            separator_len,
        })
    }

    /// The number of the stretch that holds a kernel index, or that its separator follows.
    pub fn at_index(&self, index: u64) -> usize {
        self.starts.partition_point(|start| start.index <= index) - 1
    }

    /// The kernel indices of a stretch, without the separator after it.
    pub fn indices(&self, number: usize) -> Range<u64> {
        let next = self.starts.get(number + 1);
        self.starts[number].index..next.map_or(self.len, |next| next.index - self.separator_len)
    }

    /// The text position of a kernel index.
    pub fn position_of(&self, index: u64) -> u64 {
        let start = self.starts[self.at_index(index)];
        start.position + (index - start.index)
    }

    /// The kernel indices from a text position to the end of its stretch, if it is in one.
    pub fn rest_from(&self, position: u64) -> Option<Range<u64>> {
        let after = (self.by_position).count_up_to(position, &self.starts, |start| start.position);
        let number = after.checked_sub(1)?;
        let indices = self.indices(number);
        let index = indices.start + (position - self.starts[number].position);
        (index < indices.end).then_some(index..indices.end)
    }
}
