//! A part that is decoded as it is read, and in full only if that turns out to be quicker.

use std::io::{self, Write};
use std::sync::{Arc, Mutex};

use super::plan::restoring::PartBudget;
use super::stored::StoredPart;
use crate::encode::{BlockRoom, Decoding, KeptBlocks, OnDemand};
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
        self.decode_after(None, output)
    }

    /// The same, with the blocks of the `reads` that came before, if there is room for those.
    fn decode_after(
        &self,
        reads: Option<OnDemand>,
        output: Option<(&mut dyn Write, u64)>,
    ) -> Result<Rebuilt<'a>> {
        let (kept, spare_memory) = reads
            .and_then(|reads| {
                let spare = self.budget.spare_beside_kept(reads.memory())?;
                Some((reads.into_kept(), spare))
            })
            .unwrap_or((KeptBlocks::default(), self.budget.spare));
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
            spare_memory,
            context,
        };
        decoder.decode(&self.stored.code, kept, decoding, &mut builder)?;
        builder.check_counts()?;
        checksum.map_or(Ok(()), |checksum| builder.finish_output(checksum))?;
        builder.into_text()
    }

    /// A text that is decoded as it is read.
    pub fn on_demand(self, room: BlockRoom) -> ArcText<'a> {
        Arc::new(LazyPart {
            part: self,
            blocks: Mutex::new(Blocks::Reading(OnDemand::new(room))),
            whole: Once::default(),
        })
    }
}

struct LazyPart<'a> {
    part: PendingPart<'a>,
    blocks: Mutex<Blocks>,
    whole: Once<Arc<Rebuilt<'a>>>,
}

enum Blocks {
    Reading(OnDemand),
    /// They wait to be handed to the decoding of the whole part.
    GivenUp(OnDemand),
    Gone,
}

impl<'a> LazyPart<'a> {
    /// Returns whether it has filled `buffer`.
    fn read_on_demand(&self, offset: u64, buffer: &mut [u8]) -> Result<bool> {
        let (part, mut slot) = (&self.part, lock(&self.blocks));
        let mut blocks = match std::mem::replace(&mut *slot, Blocks::Gone) {
            Blocks::Reading(blocks) => blocks,
            other => {
                *slot = other;
                return Ok(false);
            }
        };
        let (decoder, source) = (
            &part.stored.decoder,
            (&part.stored.code, &*part.before as _),
        );
        let is_filled =
            decoder.read_on_demand(source, &mut blocks, offset, buffer, &part.context)?;
        *slot = match is_filled {
            true => Blocks::Reading(blocks),
            false => Blocks::GivenUp(blocks),
        };
        Ok(is_filled)
    }

    fn decode_whole(&self) -> Result<Arc<Rebuilt<'a>>> {
        let reads = match std::mem::replace(&mut *lock(&self.blocks), Blocks::Gone) {
            Blocks::Reading(blocks) | Blocks::GivenUp(blocks) => Some(blocks),
            Blocks::Gone => None,
        };
        self.part.decode_after(reads, None).map(Arc::new)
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
        let whole = self.whole.get_or_try(|| self.decode_whole())?;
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
