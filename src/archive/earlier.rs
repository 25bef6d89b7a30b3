//! What comes before a frame's parts: its reference, or the earlier frames that it continues.
//!
//! A reader learns that it needs a frame again only from a later one. So the frame that was decoded
//! last is kept until the next header has been seen, and joins the [`Chain`] if that is an appended
//! one. Any other frame is read again: by seeking, or from the reader's recording.

use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use super::chain::{Chain, Decoded, Identity, waiting_memory};
use super::container::{Before, Continuation, FrameReader, Header, Link, Version, nothing_before};
use super::plan::continuing::{
    FOR_CODE, FOR_IDLE_CODE, FOR_LATER_FRAME, FOR_SOURCES, FOR_TEXT_BESIDE_WAITING,
    FOR_WAITING_FRAME, for_text_beside,
};
use super::plan::restoring::{Access, Limits, least_to_restore, to_restore};
use super::reference::Reference;
use super::stored::StoredFrame;
use super::unsealed::Unsealed;
use crate::filter::SplitReference;
use crate::restore::Rebuilt;
use crate::text::{Excerpt, Spool, TextReader};
use crate::{Context, Error, Result};

pub(super) struct Earlier<'a> {
    reference: Option<Reference<'a>>,
    chain: Option<Arc<Chain<'a>>>,
    last: Option<DecodedFrame<'a>>,
    /// A frame that the reader has not recorded, with its number.
    held: Option<(u64, StoredFrame<Spool>)>,
    /// The frames that were last continued, so that their tie is not hashed anew for each append.
    tied: (Range<u64>, Link),
    /// Stands in for the frames before an input that is a single frame.
    pub given: Option<Before<'a>>,
    /// The first frame that the present one continues, if it does.
    pub first_needed: Option<u64>,
    work: Arc<AtomicU64>,
    limits: Limits,
    context: Context<'a>,
}

/// A frame all of whose parts have been decoded.
pub(super) struct DecodedFrame<'a> {
    pub number: u64,
    pub starts_archive: bool,
    pub identity: Identity,
    pub parts: [Option<Arc<Rebuilt<'a>>>; 3],
    pub has_reference: bool,
    pub memory: u64,
}

/// The frames that an append continues, all decoded.
#[derive(Clone)]
pub(super) struct Continued<'a> {
    pub continuation: Continuation,
    pub before: Before<'a>,
    pub memory: u64,
}

impl<'a> Earlier<'a> {
    pub fn new(limits: Limits, context: &Context<'a>) -> Self {
        Self {
            reference: Reference::of(context),
            chain: None,
            last: None,
            held: None,
            tied: Default::default(),
            given: None,
            first_needed: None,
            work: Arc::default(),
            limits,
            context: *context,
        }
    }

    /// Call this right after each header. If it returns true, give the frame to [`Self::hold`].
    pub fn start_frame(
        &mut self,
        reader: &mut FrameReader<impl Read>,
        header: Header,
        can_hold: bool,
    ) -> Result<bool> {
        let is_held = self.given.is_none() && reader.keep_frame(header, can_hold);
        self.first_needed = None;
        match header.is_appended {
            true => self.add_last()?,
            false => (self.last, self.chain) = (None, None),
        }
        let first_kept = reader.first_kept().unwrap_or(u64::MAX);
        self.held.take_if(|(number, _)| *number < first_kept);
        if let Some((_, frame)) = &mut self.held
            && frame.code_memory() > FOR_IDLE_CODE.of(self.limits)
            && let Err(error) = frame.spill_code()
        {
            self.held = None;
            reader.stop_keeping(error);
        }
        Ok(is_held)
    }

    pub fn hold(&mut self, number: u64, frame: &StoredFrame<Spool>) {
        self.held = Some((number, frame.shared()));
    }

    pub fn keep_decoded(&mut self, frame: DecodedFrame<'a>) {
        self.last = Some(frame);
    }

    /// What the code of the frame with this header may take.
    pub fn for_code(&self, header: Header) -> u64 {
        match header.is_appended {
            true => FOR_IDLE_CODE.of(self.limits),
            false => self.limits.for_code(),
        }
    }

    /// What precedes the parts of the `frame` that has just been read, and the limits for the frame
    /// beside that.
    pub fn before(
        &mut self,
        reader: &mut FrameReader<impl Read>,
        frame: &StoredFrame<Spool>,
        access: &Access,
    ) -> Result<(Before<'a>, Limits)> {
        let mut before = self.of_reference(frame)?.unwrap_or_else(nothing_before);
        if frame.continuation.frames > 0 {
            if let Some(given) = &self.given {
                return Ok((given.clone(), self.limits));
            }
            let numbers = frame.continued(reader.number())?;
            let chain = self.chain_with(reader, &numbers, *access != Access::Whole)?;
            if self.tie_of(&chain, &numbers) != frame.continuation.tie {
                return Err(Error::Damaged("a frame continues another archive"));
            }
            self.first_needed = Some(numbers.start);
            before = chain.parts(numbers);
        }
        let limits = match &self.chain {
            None => self.limits,
            Some(chain)
                if chain.has_waiting() && to_restore(frame) <= FOR_LATER_FRAME.of(self.limits) =>
            {
                FOR_LATER_FRAME.limits(self.limits)
            }
            Some(chain) => self.make_room(chain, to_restore(frame), least_to_restore(frame))?,
        };
        Ok((before, limits))
    }

    /// For an append at the end of the input: the frames with these `numbers`, in little memory.
    pub fn into_continued(
        mut self,
        reader: &mut FrameReader<impl Read>,
        numbers: Range<u64>,
    ) -> Result<Continued<'a>> {
        self.add_last()?;
        let chain = self.chain_with(reader, &numbers, false)?;
        chain.write_out_to(FOR_SOURCES.of(self.limits))?;
        Ok(Continued {
            continuation: Continuation {
                frames: numbers.end - numbers.start,
                tie: self.tie_of(&chain, &numbers),
            },
            memory: chain.text_memory(),
            before: chain.parts(numbers),
        })
    }

    fn of_reference(&self, frame: &StoredFrame<Spool>) -> Result<Option<Before<'a>>> {
        let (given, context) = (self.reference.as_ref(), &self.context);
        let before = |used| Reference::before(given, used, frame.folds_layout(), context);
        frame.reference.map(before).transpose()
    }

    fn tie_of(&mut self, chain: &Chain, numbers: &Range<u64>) -> u64 {
        let (known, link) = &self.tied;
        let link = match known.start == numbers.start && known.end <= numbers.end {
            true => chain.linked(*link, known.end..numbers.end),
            false => chain.linked(Link::default(), numbers.clone()),
        };
        self.tied = (numbers.clone(), link);
        link.tie
    }

    fn new_chain(&mut self, first: u64) -> Result<Arc<Chain<'a>>> {
        let chain = Chain::new(first, self.work.clone(), self.limits, &self.context)?;
        Ok(self.chain.insert(chain).clone())
    }

    /// Saves decoding the last frame again, where it fits the end of the chain or can start one.
    fn add_last(&mut self) -> Result<()> {
        let Some(last) = self.last.take() else {
            return Ok(());
        };
        let continued = &last.identity.continued;
        let chain = match self.chain.clone() {
            None if last.starts_archive && continued.is_empty() => self.new_chain(last.number)?,
            Some(chain)
                if chain.end() == last.number
                    && chain.first <= continued.start
                    && !chain.has_waiting() =>
            {
                chain
            }
            _ => return Ok(()),
        };
        let parts =
            (last.parts.each_ref()).map(|it| Decoded::of(it.as_deref(), last.has_reference));
        chain.push_built(
            parts,
            last.identity,
            for_text_beside(last.memory, self.limits),
        )
    }

    /// A chain that has the frames with these `numbers`. Unless they `may_wait`, they are decoded.
    fn chain_with(
        &mut self,
        reader: &mut FrameReader<impl Read>,
        numbers: &Range<u64>,
        may_wait: bool,
    ) -> Result<Arc<Chain<'a>>> {
        let serves = |chain: &Arc<Chain>| {
            (chain.first..=chain.end()).contains(&numbers.start) && !chain.is_broken()
        };
        let chain = match self.chain.take().filter(serves) {
            Some(chain) => self.chain.insert(chain).clone(),
            None => self.new_chain(numbers.start)?,
        };
        let missing = chain.end()..numbers.end;
        if reader.first_kept().is_some() {
            for _ in missing {
                self.add_kept(&chain, reader, may_wait)?;
            }
        } else if !missing.is_empty() {
            reader.revisit(missing, |reader, header| {
                self.add(&chain, reader, header, may_wait)
            })?;
        }
        Ok(chain)
    }

    /// Adds the chain's next frame, of an input that cannot seek.
    fn add_kept(
        &self,
        chain: &Arc<Chain<'a>>,
        reader: &mut FrameReader<impl Read>,
        may_wait: bool,
    ) -> Result<()> {
        if let Some((_, frame)) = self.held.as_ref().filter(|held| held.0 == chain.end()) {
            return self.add_sealed(chain, frame.shared(), may_wait);
        }
        let (bytes, link) = reader.recorded(chain.end())?;
        let mut reader = FrameReader::new(TextReader::new(&bytes), link);
        let header = reader.header()?.ok_or(Error::Truncated)?;
        self.add(chain, &mut reader, header, may_wait)
    }

    fn add(
        &self,
        chain: &Arc<Chain<'a>>,
        reader: &mut FrameReader<impl Read>,
        header: Header,
        may_wait: bool,
    ) -> Result<()> {
        if header.version > Version::One {
            let frame = StoredFrame::read(reader, header, FOR_IDLE_CODE.of(self.limits))?;
            return self.add_sealed(chain, frame, may_wait);
        }
        // It states nothing of its needs.
        let limits = self.make_room(chain, self.limits.bound(), self.limits.bound())?;
        chain.count_work(header.spec.length)?;
        let frame = Unsealed::decode(reader, header, &mut io::sink(), limits, &self.context)?;
        let (text, range) = (&*frame.text, 0..header.spec.length);
        let bases = SplitReference::new(text, &self.context)?.bases(Excerpt { text, range });
        let identity = Identity {
            seal: frame.checksum,
            continued: chain.end()..chain.end(),
        };
        let parts = [
            Decoded::Other(&[]),
            Decoded::Other(text),
            Decoded::Other(&bases),
        ];
        chain.push_built(parts, identity, for_text_beside(text.size(), self.limits))
    }

    fn add_sealed(
        &self,
        chain: &Arc<Chain<'a>>,
        frame: StoredFrame<Spool>,
        may_wait: bool,
    ) -> Result<()> {
        let (seal, continued) = (frame.seal, frame.continued(chain.end())?);
        if continued.start < chain.first {
            return Err(Error::Damaged(
                "a frame continues only some of what an earlier one needs",
            ));
        }
        let (identity, reference) = (Identity { seal, continued }, self.of_reference(&frame)?);
        let fits_shares = chain.waiting_memory() + waiting_memory(&frame)
            <= FOR_CODE.of(self.limits)
            && to_restore(&frame) <= FOR_WAITING_FRAME.of(self.limits)
            && chain.text_memory() <= FOR_TEXT_BESIDE_WAITING.of(self.limits);
        if may_wait && fits_shares {
            return chain.push_waiting(frame, identity, reference);
        }
        let limits = self.make_room(chain, to_restore(&frame), least_to_restore(&frame))?;
        chain.push_waiting(frame, identity, reference)?;
        chain.build(chain.end(), limits, |memory| {
            for_text_beside(memory, self.limits)
        })
    }

    /// The limits for a frame beside the chain, which gives way as far as it has to. Its literals
    /// go to a temporary file for what the frame has a use for, and the rest only for its `least`.
    fn make_room(&self, chain: &Arc<Chain<'a>>, useful: u64, least: u64) -> Result<Limits> {
        chain.build_all()?;
        if self.limits.memory.is_some() {
            chain.spill_to(self.limits.beside(useful).bound())?;
            chain.write_out_to(self.limits.beside(least).bound())?;
        }
        Ok(self.limits.beside(chain.text_memory()))
    }
}
