//! A sealed frame that has been read and checked, but not yet decoded.

use std::io::{self, Read, Write};
use std::ops::Range;
use std::sync::Arc;

use super::container::{Continuation, FrameReader, Header, ReferenceUse, Role};
use crate::encode::Decoder;
use crate::repack::Streams;
use crate::text::Spool;
use crate::{Error, Result};

/// `C` takes each part's code.
pub(super) struct StoredFrame<C> {
    pub header: Header,
    pub continuation: Continuation,
    pub reference: Option<ReferenceUse>,
    pub streams: Option<Streams>,
    pub parts: Vec<Arc<StoredPart<C>>>,
    pub seal: u64,
    /// Of the content, as the archive states it.
    pub checksum: u64,
}

pub(super) struct StoredPart<C> {
    pub role: Role,
    pub decoder: Decoder,
    pub code: C,
}

impl<C: Write> StoredFrame<C> {
    /// Reads the rest of the frame that has this header. `new_code` is given the parts so far.
    fn read_into(
        reader: &mut FrameReader<impl Read>,
        header: Header,
        new_code: impl Fn(&[StoredPart<C>]) -> C,
    ) -> Result<Self> {
        let mut parts = Vec::new();
        let (directory, seal) = reader.sealed_body(header, |part, bytes| {
            let mut code = new_code(&parts);
            let decoder = Decoder::read(part.method, part.shape, bytes, &mut code)?;
            let role = part.role;
            parts.push(StoredPart {
                role,
                decoder,
                code,
            });
            Ok(())
        })?;
        Ok(Self {
            header,
            continuation: directory.continuation,
            reference: directory.reference,
            streams: directory.streams,
            parts: parts.into_iter().map(Arc::new).collect(),
            seal,
            checksum: reader.checksum()?,
        })
    }
}

impl StoredFrame<io::Sink> {
    /// Keeps none of the code.
    pub fn look_through(reader: &mut FrameReader<impl Read>, header: Header) -> Result<Self> {
        Self::read_into(reader, header, |_| io::sink())
    }
}

impl StoredFrame<Spool> {
    /// Code beyond `memory` bytes goes to temporary files.
    pub fn read(reader: &mut FrameReader<impl Read>, header: Header, memory: u64) -> Result<Self> {
        Self::read_into(reader, header, |before| {
            Spool::with_memory(memory - before.iter().map(|part| part.code.memory()).sum::<u64>())
        })
    }

    /// What its code takes in memory.
    pub fn code_memory(&self) -> u64 {
        self.parts.iter().map(|part| part.code.memory()).sum()
    }

    /// Moves the code to temporary files, but for that which is shared.
    pub fn spill_code(&mut self) -> Result<()> {
        (self.parts.iter_mut().filter_map(Arc::get_mut)).try_for_each(|part| part.code.spill())
    }
}

impl<C> StoredFrame<C> {
    pub fn part(&self, role: Role) -> Option<&Arc<StoredPart<C>>> {
        self.parts.iter().find(|part| part.role == role)
    }

    /// Whether its layout has pointers, and so needs what precedes it.
    pub fn folds_layout(&self) -> bool {
        (self.part(Role::Layout)).is_some_and(|layout| layout.decoder.shape.pointers > 0)
    }

    /// The numbers of the frames that it continues, if its own in the input is `number`.
    pub fn continued(&self, number: u64) -> Result<Range<u64>> {
        let end = number.saturating_sub(self.header.index.into());
        let rule = "a frame continues frames that are missing before it";
        Ok(
            match Error::expect_in(self.continuation.frames, 0..=end, rule)? {
                0 => number..number,
                frames => end - frames..end,
            },
        )
    }

    /// The same frame, whose code is then shared.
    pub fn shared(&self) -> Self {
        let parts = self.parts.clone();
        Self { parts, ..*self }
    }
}
