//! The way into a frame under [`repack`](crate::CompressOptions::repack): the frame gets the opened
//! text, and this keeps what it has to know of the packed bytes.

use std::hash::Hasher;
use std::io::Write;
use std::sync::Arc;

use twox_hash::XxHash3_64;

use super::frame::{Frame, Packing};
use crate::archive::plan::{CHUNK, Plan};
use crate::repack::{Budget, Inflated, Opener};
use crate::text::{Backing, BoxedText, Concatenation, Excerpt, Fingerprint, Spool};
use crate::{Context, Result, Text};

pub(super) struct Opening {
    opener: Opener,
    /// The reference's streams, which stay packed.
    reference: Option<Arc<Inflated>>,

    /// None while the frame's text is its input, so that input without streams costs nothing.
    apart: Option<Apart>,
}

/// A frame's input and its text, from where they may differ.
struct Apart {
    packed_length: u64,
    packed_checksum: XxHash3_64,
    /// Where that is.
    start: u64,
    /// The text since, if it will be read again.
    copy: Option<Spool>,
    /// The text that the frame has yet to take. It comes in small pieces.
    waiting: Vec<u8>,
}

impl Apart {
    fn take_packed(&mut self, bytes: &[u8]) {
        self.packed_length += bytes.len() as u64;
        self.packed_checksum.write(bytes);
    }

    fn take_text(&mut self, text: &[u8], frame: &mut Frame, context: &Context) -> Result<()> {
        text.chunks(CHUNK).try_for_each(|piece| {
            if self.waiting.len() + piece.len() > CHUNK {
                self.pass_on(frame, context)?;
            }
            self.waiting.reserve_exact(CHUNK - self.waiting.len());
            self.waiting.extend_from_slice(piece);
            Ok(())
        })
    }

    fn pass_on(&mut self, frame: &mut Frame, context: &Context) -> Result<()> {
        if let Some(copy) = &mut self.copy {
            copy.write_all(&self.waiting)?;
        }
        frame.push(&self.waiting, context)?;
        self.waiting.clear();
        Ok(())
    }
}

impl Opening {
    pub fn new(budget: Budget, reference: Option<Arc<Inflated>>) -> Self {
        Self {
            opener: Opener::new(budget),
            reference,

            apart: None,
        }
    }

    /// How much input the frame stands for, unless that is its text.
    pub fn packed_length(&self) -> Option<u64> {
        self.apart.as_ref().map(|apart| apart.packed_length)
    }

    /// Takes as much of `chunk` as the frame has room for, and returns the rest.
    pub fn push<'c>(
        &mut self,
        mut chunk: &'c [u8],
        frame: &mut Frame,
        is_rereadable: bool,
        plan: &Plan,
        context: &Context,
    ) -> Result<&'c [u8]> {
        if self.apart.is_none() && self.opener.skip(chunk) {
            return frame.push(chunk, context).map(|()| &[][..]);
        }
        let apart = self.apart.get_or_insert_with(|| Apart {
            packed_length: frame.len(),
            packed_checksum: frame.hasher(),
            start: frame.len(),
            copy: (plan.text_search(is_rereadable).backing == Backing::Original)
                .then(Spool::default),
            waiting: Vec::new(),
        });
        let (budget, known) = (
            self.opener.budget(),
            self.reference.as_ref().map(|it| &it.known),
        );
        while !chunk.is_empty() {
            let more = budget.reserve + apart.waiting.size();
            if apart.packed_length > 0
                && !frame.has_room_for(more, self.opener.table_size(), plan)?
            {
                break;
            }
            let bytes;
            (bytes, chunk) = chunk.split_at(chunk.len().min(budget.longest_push()));
            apart.take_packed(bytes);
            let mut take_text = |text: &[u8]| apart.take_text(text, frame, context);
            match self.opener.skip(bytes) {
                true => take_text(bytes)?,
                false => self.opener.push(bytes, known, context, &mut take_text)?,
            }
        }
        if self.opener.has_changed_nothing() {
            apart.pass_on(frame, context)?;
            self.apart = None;
        }
        Ok(chunk)
    }

    /// Gives the frame the rest of its text, and its table. Unless the input `has_ended`, streams go
    /// on in the next frame. Returns the text, where that is not the frame's `input`.
    pub fn end_frame<'t>(
        &mut self,
        has_ended: bool,
        frame: &mut Frame,
        input: Option<&'t dyn Text>,
        context: &Context,
    ) -> Result<Option<BoxedText<'t>>> {
        let (mut apart, known) = (
            self.apart.take(),
            self.reference.as_ref().map(|it| &it.known),
        );
        let table = self
            .opener
            .end_frame(has_ended, known, context, &mut |text| {
                let apart = apart.as_mut().expect("only what was pushed is held back");
                apart.take_text(text, frame, context)
            })?;
        let Some(mut apart) = apart else {
            return Ok(None);
        };
        apart.pass_on(frame, context)?;
        frame.packing = table.streams(frame.len()).map(|streams| Packing {
            content: Fingerprint {
                length: apart.packed_length,
                checksum: apart.packed_checksum.finish(),
            },
            streams,
            table: table.bytes,
        });
        let range = 0..apart.start;
        Ok(input.zip(apart.copy).map(|(text, rest)| {
            Box::new(Concatenation(
                Box::new(Excerpt { text, range }),
                Box::new(rest),
            )) as _
        }))
    }
}
