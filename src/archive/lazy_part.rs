//! A part that is decoded as it is read, and in full only if that turns out to be quicker.

use std::io::{self, Write};
use std::sync::{Arc, Mutex};

use super::plan::restoring::PartBudget;
use super::stored::StoredPart;
use crate::encode::{BlockRoom, Decoding, OnDemand};
use crate::restore::{Output, PartBuilder, Rebuilt};
use crate::sys::{Once, lock};
use crate::text::{ArcText, Spool, expect_within};
use crate::{Context, Error, Result, Text};

/// All that it takes to decode a part.
pub(super) struct PendingPart<'a> {
    pub stored: Arc<StoredPart<Spool>>,
    /// The text that its positions count through first.
    pub before: ArcText<'a>,
    /// No byte from this offset on will be read.
    pub wanted: u64,
    pub budget: PartBudget,
    pub context: Context<'a>,
}

impl<'a> PendingPart<'a> {
    /// Decodes it from its start. An `output` gets the text, which must have that checksum.
    pub fn decode(&self, output: Option<(&mut dyn Write, u64)>) -> Result<Rebuilt<'a>> {
        let (decoder, context) = (&self.stored.decoder, &self.context);
        let (out, checksum) = output.unzip();
        let output = out.map(|out| Output::new(out, decoder.shape.length, context));
        let storage = self
            .budget
            .storage
            .map_err(|limit| Error::OutputLimit { limit })?;
        let before = Box::new(Shared(self.before.clone()));
        let mut builder = PartBuilder::new(decoder.shape, before, storage, output, context)?;
        let decoding = Decoding {
            until: self.before.size() + self.wanted.min(decoder.shape.length),
            spare_memory: self.budget.spare,
            context,
        };
        decoder.decode(&self.stored.code, decoding, &mut builder)?;
        builder.check_counts()?;
        checksum.map_or(Ok(()), |checksum| builder.finish_output(checksum))?;
        builder.into_text()
    }

    /// A text that is decoded as it is read.
    pub fn on_demand(self, room: BlockRoom) -> ArcText<'a> {
        Arc::new(LazyPart {
            part: self,
            blocks: Mutex::new(Some(OnDemand::within(room))),
            whole: Once::default(),
        })
    }
}

struct LazyPart<'a> {
    part: PendingPart<'a>,
    /// None once reading on demand has been given up.
    blocks: Mutex<Option<OnDemand>>,
    whole: Once<Arc<Rebuilt<'a>>>,
}

impl LazyPart<'_> {
    /// Returns whether it has filled `buffer`.
    fn read_on_demand(&self, offset: u64, buffer: &mut [u8]) -> Result<bool> {
        let (
            PendingPart {
                stored,
                before,
                context,
                ..
            },
            mut slot,
        ) = (&self.part, lock(&self.blocks));
        let Some(mut blocks) = slot.take() else {
            return Ok(false);
        };
        let is_filled = (stored.decoder).read_on_demand(
            (&stored.code, &**before),
            &mut blocks,
            offset,
            buffer,
            context,
        )?;
        *slot = is_filled.then_some(blocks);
        Ok(is_filled)
    }
}

impl Text for LazyPart<'_> {
    fn size(&self) -> u64 {
        self.part.stored.decoder.shape.length
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        expect_within(self, offset, buffer)?;
        if self.read_on_demand(offset, buffer)? {
            return Ok(());
        }
        let whole = self
            .whole
            .get_or_try(|| self.part.decode(None).map(Arc::new))?;
        whole.read_at(offset, buffer)
    }
}

/// A text with several owners.
struct Shared<'a>(ArcText<'a>);

impl Text for Shared<'_> {
    fn size(&self) -> u64 {
        self.0.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.0.read_at(offset, buffer)
    }
}
