//! Restoring one frame: container, codecs, rebuilding, and the filter's joiner.

use std::io::{self, Read, Write};
use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::chain::Identity;
use super::container::{Before, FrameReader, Header, Role, Version};
use super::content::Content;
use super::earlier::{DecodedFrame, Earlier};
use super::lazy_part::PendingPart;
use super::plan::restoring::{self, Access, Budgets, Limits};
use super::repacked::RepackedText;
use super::stored::StoredFrame;
use super::unsealed::Unsealed;
use crate::repack::{Repacker, Streams};
use crate::restore::{Output, Storage};
use crate::text::{ArcText, ShortReads, Spool};
use crate::{Context, Error, Result};

/// Restores frames one after the other. Each frame of an input must go to one of its methods, which
/// reads the rest of the frame with that header.
pub(super) struct Restorer<'a> {
    limits: Limits,
    context: Context<'a>,
    pub earlier: Earlier<'a>,
    /// The opened text of the whole frames so far.
    opened: u64,
}

impl<'a> Restorer<'a> {
    pub fn new(limits: Limits, context: &Context<'a>) -> Self {
        Self {
            limits,
            context: *context,
            earlier: Earlier::new(limits, context),
            opened: 0,
        }
    }

    pub fn skip(&mut self, reader: &mut FrameReader<impl Read>, header: Header) -> Result<()> {
        self.earlier.start_frame(reader, header, false)?;
        reader.skip_frame(header)
    }

    /// Writes the `wanted` stretches of the frame's content. There is at least one, and they are in
    /// order.
    pub fn restore(
        &mut self,
        reader: &mut FrameReader<impl Read>,
        header: Header,
        wanted: &[Range<u64>],
        out: &mut dyn Write,
    ) -> Result<()> {
        if header.version == Version::One {
            let position = 0;
            let mut clipped = Clipped {
                out,
                position,
                wanted,
            };
            return self.decode_unsealed(reader, header, &mut clipped).map(drop);
        }
        let length = wanted.iter().map(|range| range.end - range.start).sum();
        let access = match length < header.spec.length {
            true => Access::Stretch(wanted[0].start..wanted[wanted.len() - 1].end),
            false => Access::Whole,
        };
        let mut unwritten = Some(out);
        let (mut content, is_repacked) =
            self.decode_sealed(reader, header, &access, &mut unwritten)?;
        let Some(out) = unwritten else {
            return Ok(());
        };
        let mut output = Output::new(out, length, &self.context);
        for range in wanted.iter().cloned() {
            // A repacked text has threads of its own, and wants to be read in order.
            match is_repacked || wanted.len() > 1 {
                true => content.write(range, &mut output)?,
                false => content.write_on_threads(range, &mut output, &self.context)?,
            }
        }
        match access {
            Access::Whole => output.finish(&[], content.checksum),
            Access::Stretch(_) | Access::Anywhere => Ok(()),
        }
    }

    pub fn load(
        &mut self,
        reader: &mut FrameReader<impl Read>,
        header: Header,
    ) -> Result<Content<'a>> {
        match header.version {
            Version::One => self.decode_unsealed(reader, header, &mut io::sink()),
            Version::Two | Version::Three => Ok(self
                .decode_sealed(reader, header, &Access::Anywhere, &mut None)?
                .0),
        }
    }

    fn decode_unsealed(
        &mut self,
        reader: &mut FrameReader<impl Read>,
        header: Header,
        out: &mut dyn Write,
    ) -> Result<Content<'a>> {
        self.earlier.start_frame(reader, header, false)?;
        Unsealed::decode(reader, header, out, self.limits, &self.context)
            .map(Unsealed::into_content)
    }

    /// Takes the `output` if all of the content can go there, checked, while it is decoded. Also
    /// returns whether the frame has opened streams.
    fn decode_sealed(
        &mut self,
        reader: &mut FrameReader<impl Read>,
        header: Header,
        access: &Access,
        output: &mut Option<&mut dyn Write>,
    ) -> Result<(Content<'a>, bool)> {
        let is_held = self.earlier.start_frame(reader, header, true)?;
        let mut frame = StoredFrame::read(reader, header, self.earlier.for_code(header))?;
        let streams = frame.streams;
        if let Some(streams) = streams {
            let lengths = frame.parts.iter().map(|part| part.decoder.shape.length);
            self.expect_allowed(lengths.fold(streams.opened_length, u64::max), access)?;
        }
        // A bound that is too small is refused before any reference is read.
        restoring::budgets(&frame, access, self.limits)?;
        let (before, limits) = self.earlier.before(reader, &frame, access)?;
        let budgets = restoring::budgets(&frame, access, limits)?;
        if budgets.spills_code {
            frame.spill_code()?;
        }
        if is_held {
            self.earlier.hold(reader.number(), &frame);
        }
        let (content, table) =
            self.decode_parts(frame, reader.number(), (before, budgets), access, output)?;
        match streams.zip(table) {
            Some((streams, table)) => Ok((
                self.repacked(content, header, streams, table, access)?,
                true,
            )),
            None => Ok((content, false)),
        }
    }

    fn decode_parts(
        &mut self,
        frame: StoredFrame<Spool>,
        number: u64,
        (before, budgets): (Before<'a>, Budgets),
        access: &Access,
        output: &mut Option<&mut dyn Write>,
    ) -> Result<(Content<'a>, Option<Table<'a>>)> {
        let length = (frame.streams).map_or(frame.header.spec.length, |it| it.opened_length);
        let (mut content, mut table) = (Content::new(length, frame.checksum), None);
        let is_text_content = frame.streams.is_none()
            && (frame.part(Role::Layout)).is_none_or(|layout| layout.decoder.shape.length == 0);
        let mut decoded = DecodedFrame {
            number,
            starts_archive: frame.header.index == 0,
            identity: Identity {
                seal: frame.seal,
                continued: frame.continued(number).unwrap_or_default(),
            },
            parts: Default::default(),
            has_reference: frame.reference.is_some(),
            memory: 0,
        };
        for (stored, mut budget) in frame.parts.into_iter().zip(budgets.parts) {
            let (role, shape) = (stored.role, stored.decoder.shape);
            let is_content = role == Role::Text && is_text_content;
            let is_flat = matches!(budget.storage, Ok(Storage::Flat { .. }));
            let mut before = role
                .continued()
                .map_or(Arc::new([]) as _, |at| before[at].clone());
            if decoded.has_reference && !is_flat {
                // Copies of copies lead to the same few bytes of the reference again and again.
                let memory = budget.spare / 4;
                before = Arc::new(ShortReads::new(before, shape.pointers, memory));
                budget.spare -= memory;
            }
            let part = PendingPart {
                stored,
                before,
                wanted: match access {
                    Access::Stretch(range) if is_content => range.end,
                    _ => u64::MAX,
                },
                budget,
                context: self.context,
            };
            let text = match budget.on_demand {
                Some(room) => part.on_demand(room),
                None => {
                    let output =
                        output.take_if(|_| is_content && is_flat && *access == Access::Whole);
                    let rebuilt = Arc::new(match output {
                        Some(output) => part.decode(Some((output, frame.checksum)))?,
                        None => part.decode(None)?,
                    });
                    decoded.memory += budget.storage.map_or(0, Storage::memory);
                    role.continued()
                        .inspect(|&at| decoded.parts[at] = Some(rebuilt.clone()));
                    rebuilt
                }
            };
            match role {
                Role::Streams => {
                    table = Some(Table {
                        text,
                        spare_memory: budget.spare,
                    })
                }
                _ => content.set_part(role, text),
            }
        }
        if *access == Access::Whole {
            self.earlier.keep_decoded(decoded);
        }
        Ok((content, table))
    }

    /// The content of a frame whose parts have made the `opened` text.
    fn repacked(
        &mut self,
        opened: Content<'a>,
        header: Header,
        streams: Streams,
        table: Table<'a>,
        access: &Access,
    ) -> Result<Content<'a>> {
        let (length, threads) = (header.spec.length, self.context.threads());
        let memory = streams.memory(1).saturating_add(table.spare_memory);
        let repacker = Repacker::new(&*table.text, streams, length, memory, threads)?;
        self.expect_allowed(repacker.longest_text(), access)?;
        if *access == Access::Whole {
            self.opened = self.opened.saturating_add(repacker.longest_text());
        }
        let mut content = Content::new(length, opened.checksum);
        let text = RepackedText {
            length,
            table: table.text,
            repacker: Mutex::new((repacker, opened)),
        };
        content.set_part(Role::Text, Arc::new(text));
        Ok(content)
    }

    /// The limit on the output also holds for opened text, of which a frame has this `length`.
    fn expect_allowed(&self, length: u64, access: &Access) -> Result<()> {
        let refusal = match access {
            Access::Whole => {
                (self.limits.output).filter(|&limit| self.opened.saturating_add(length) > limit)
            }
            Access::Stretch(_) | Access::Anywhere => self.limits.allow_work(length).err(),
        };
        refusal.map_or(Ok(()), |limit| Err(Error::OutputLimit { limit }))
    }
}

/// The table of a frame's streams.
struct Table<'a> {
    text: ArcText<'a>,
    spare_memory: u64,
}

/// Passes on only the bytes at the `wanted` positions.
struct Clipped<'a> {
    out: &'a mut dyn Write,
    position: u64,
    wanted: &'a [Range<u64>],
}

impl Write for Clipped<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let index = |at: u64| at.saturating_sub(self.position).min(bytes.len() as u64) as usize;
        while let [first, rest @ ..] = self.wanted {
            (self.out).write_all(&bytes[index(first.start)..index(first.end)])?;
            if first.end > self.position + bytes.len() as u64 {
                break;
            }
            self.wanted = rest;
        }
        self.position += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
