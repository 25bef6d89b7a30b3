//! One frame: taken in a chunk at a time, and then written. [`Frame::write`] shows the whole way.

use std::hash::Hasher;

use twox_hash::XxHash3_64;

use super::fold::{self, FoldedPart};
use super::part::{Part, Role};
use super::sources::{Origin, Started};
use crate::archive::container::{ChunkWriter, Header, Link, SizeField};
use crate::archive::folded::FoldedFrame;
use crate::archive::plan::{CHUNK, FrameCost, Plan, SourceUse};
use crate::context::Note;
use crate::encode::{PartCodec, Sink, exact};
use crate::filter::{Joiner, Parts, Splitter};
use crate::repack::Streams;
use crate::sys::TryGrow;
use crate::text::Fingerprint;
use crate::{Context, Result, Text};

/// The most input that the filter has not yet passed on.
const HELD_BACK: u64 = 1 << 17;

pub(super) struct Frame<'a> {
    length: u64,
    checksum: XxHash3_64,
    /// None for an exact frame, whose factors are those of the bytes as given.
    splitter: Option<Splitter>,
    layout: Vec<u8>,
    /// By [`Role`].
    parts: [Part<'a>; 2],
    origin: Origin<'a>,
    sources: SourceUse,
    pub packing: Option<Packing>,
}

/// What a frame has beside its text, where that is the opened text of its content.
pub(super) struct Packing {
    pub content: Fingerprint,
    pub streams: Streams,
    pub table: Vec<u8>,
}

impl<'a> Frame<'a> {
    pub fn new(started: Started<'a>, plan: &Plan) -> Self {
        Self {
            length: 0,
            checksum: XxHash3_64::new(),
            splitter: plan.is_folded().then(|| Splitter::new(plan.options.filter)),
            layout: Vec::new(),
            parts: started.parts,
            origin: started.origin,
            sources: started.sources,
            packing: None,
        }
    }

    pub fn len(&self) -> u64 {
        self.length
    }

    /// The way in: through the filter, and each part of that into its scan.
    pub fn push(&mut self, chunk: &[u8], context: &Context) -> Result<()> {
        let offset = self.length;
        self.length += chunk.len() as u64;
        self.checksum.write(chunk);
        let mut parts = Filtered(&mut self.layout, &mut self.parts, context);
        match &mut self.splitter {
            Some(splitter) => splitter.push(chunk, &mut parts),
            None => parts.text(offset, chunk),
        }?;
        self.end_chunk(context)
    }

    fn end_chunk(&mut self, context: &Context) -> Result<()> {
        (self.parts.iter_mut()).try_for_each(|part| part.end_chunk(context))
    }

    /// The way out: filter, route, matches, fold, encode. `input` is the frame's, where that can be
    /// read again. Returns the bytes that the frame copies from its origin.
    pub fn write(
        mut self,
        (link, is_appended): (Link, bool),
        input: Option<&'a dyn Text>,
        plan: &Plan,
        context: &Context,
        output: Sink,
    ) -> Result<u64> {
        let Some(splitter) = self.splitter.take() else {
            return (self.write_exact(link, input, plan, context, output)).map(|()| 0);
        };
        splitter.finish(&mut Filtered(&mut self.layout, &mut self.parts, context))?;
        self.end_chunk(context)?;

        let (content, budgets) = (self.content(), plan.budgets(&self.cost(0)));
        let model = plan.bases_model(self.parts[Role::Bases as usize].len(), &budgets);
        let (encoder, effort) = (plan.options.encoder, budgets.codecs.beside(0));
        let mut folded = Vec::new();
        for (part, budget) in self.parts.into_iter().zip([budgets.bases, budgets.text]) {
            if part.len() == 0 {
                folded.push(FoldedPart::empty(part.reference));
                continue;
            }
            let role = part.role();
            let matches = part.route(input, budget, context)?;
            folded.push(match role {
                Role::Bases => fold::bases(matches, model, budget, context)?,
                Role::Text => fold::text(matches, encoder, effort, budget, context)?,
            });
        }

        let copied = folded.iter().map(FoldedPart::copied_from_reference).sum();
        if copied == 0 {
            self.origin = Origin::None;
            folded.iter_mut().try_for_each(FoldedPart::drop_reference)?;
        }
        let (reference, continuation) = self.origin.name(context)?;
        let pointers: u64 = folded.iter().map(FoldedPart::pointer_memory).sum();
        let [bases, text] = [Role::Bases, Role::Text].map(|role| folded[role as usize].as_folded());
        let waypoints = Joiner::waypoints_to_store(&self.layout, &text.own(), bases.length())?;
        let layout = fold::layout(
            self.layout,
            &self.origin,
            budgets.codecs.beside(pointers).memory,
            context,
        )?;
        let effort = budgets.codecs.beside(pointers + layout.pointer_memory());
        let (text, text_code) = folded[Role::Text as usize].best(effort, context)?;
        let shape = text.shape() + bases.shape();
        let (near, literals) = (shape.corrected, shape.literals);
        context.note(Note::Folded {
            exact: shape.length - near - literals,
            near,
            literals,
        });
        let frame = FoldedFrame {
            link,
            content,
            reference,
            continuation: is_appended.then_some(continuation),
            layout: layout.as_folded(),
            waypoints: &waypoints,
            text,
            text_code,
            bases: Some((bases, PartCodec::Bases(model))),
            streams: (self.packing.as_ref()).map(|it| (it.streams, &it.table as &dyn Text)),
        };
        frame.write(&plan.options, effort.memory, context, output)?;
        Ok(copied)
    }

    /// Exact factors stream from the passes to the encoder.
    fn write_exact(
        self,
        link: Link,
        input: Option<&'a dyn Text>,
        plan: &Plan,
        context: &Context,
        output: Sink,
    ) -> Result<()> {
        let (spec, checksum) = (plan.options.spec(self.length), self.content().checksum);
        let budgets = plan.budgets(&self.cost(0));
        let [_, text] = self.parts;
        let prepared = text.route(input, budgets.text, context)?.prepared;
        output.write_all(&Header::new(spec, link.frames as u32).to_bytes())?;
        let mut body = ChunkWriter::new(output, SizeField::Fixed);
        let mut encoder = exact::encoder(spec, budgets.codecs.beside(0), &mut body)?;
        prepared.factorize(&plan.options.factors, context, &mut |factor| {
            encoder.encode(factor)
        })?;
        encoder.finish()?;
        drop(encoder);
        Ok(body.finish()?.write_all(&checksum.to_le_bytes())?)
    }

    /// Whether the frame can take another chunk, whatever is in it.
    pub fn has_room(&mut self, plan: &Plan) -> Result<bool> {
        self.has_room_for(CHUNK as u64, 0, plan)
    }

    /// Whether it can take `more` bytes, which are at least a chunk, and hold `beside` bytes too.
    pub fn has_room_for(&mut self, more: u64, beside: u64, plan: &Plan) -> Result<bool> {
        let seems_to = |frame: &Self| {
            let mut cost = frame.cost(more + HELD_BACK);
            (cost.length, cost.layout) = (cost.length + more - CHUNK as u64, cost.layout + beside);
            plan.has_room(&cost, frame.sources)
        };
        if !seems_to(self) {
            self.parts.iter_mut().try_for_each(Part::catch_up)?;
        }
        Ok(seems_to(self))
    }

    /// The cost, were `more` new bytes to follow in either part.
    fn cost(&self, more: u64) -> FrameCost {
        let [bases, text] = self.parts.each_ref().map(|part| part.cost(more));
        FrameCost {
            length: self.length,
            layout: self.layout.size() + self.packing.as_ref().map_or(0, |it| it.table.size()),
            text,
            bases,
        }
    }

    pub fn content(&self) -> Fingerprint {
        let text = Fingerprint {
            length: self.length,
            checksum: self.checksum.finish(),
        };
        self.packing
            .as_ref()
            .map_or(text, |packing| packing.content)
    }

    /// The checksum of the text so far, to go on from.
    pub fn hasher(&self) -> XxHash3_64 {
        self.checksum.clone()
    }
}

/// Where the filter puts the layout and the other parts.
struct Filtered<'a, 'b>(&'b mut Vec<u8>, &'b mut [Part<'a>; 2], &'b Context<'b>);

impl Parts for Filtered<'_, '_> {
    fn text(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        self.1[Role::Text as usize].push(Some(offset), bytes, self.2)
    }

    fn bases(&mut self, bases: &[u8]) -> Result<()> {
        self.1[Role::Bases as usize].push(None, bases, self.2)
    }

    fn layout(&mut self, bytes: &[u8]) -> Result<()> {
        self.0.make_room(bytes.len())?;
        self.0.extend_from_slice(bytes);
        Ok(())
    }
}
