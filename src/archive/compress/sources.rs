//! What comes before a frame as a source of repeats, and what of it the frame scans. That is a
//! reference, or the archive that is appended to.
//!
//! All of it finds the most, but takes its time for each frame, and may not fit. So all is scanned
//! only for the first frame of a run, and for frames that are not much shorter. The others follow
//! their input through an index that is built once. Time is then linear in sources plus input.

use std::sync::Arc;

use super::follower::Follower;
use super::part::{Part, Role};
use crate::archive::CompressOptions;
use crate::archive::container::{
    Before, Continuation, ReferenceForm, ReferenceUse, nothing_before,
};
use crate::archive::earlier::Continued;
use crate::archive::plan::{CHUNK, Plan, ReferenceCost, SourceUse};
use crate::archive::reference::{CheckedReference, CompressingNotes, Reference, WholeScan};
use crate::context::Note;
use crate::filter::{Filter, Parts, REFERENCE_LAYOUT_MEMORY, Splitter};
use crate::kernel::SourceIndex;
use crate::repack::Inflated;
use crate::text::ArcText;
use crate::{Context, Error, Phase, Result, Text};

/// The reference's form is chosen by this many samples of this many bytes.
const SAMPLES: u64 = 16;
const SAMPLE_LEN: u64 = 1 << 16;
/// All sources are scanned again for a frame of at least this share of them, or if they have no
/// more than so many bytes.
const SHARE_FOR_ALL: u64 = 4;
const ALWAYS_ALL: u64 = 1 << 18;

/// What comes before the parts of each frame.
#[derive(Clone)]
pub(super) enum Origin<'a> {
    None,
    Reference(CheckedReference<'a>, ReferenceForm),
    Archive(Continued<'a>, Arc<CompressingNotes>),
}

impl<'a> Origin<'a> {
    /// What precedes the layout. A reference's takes a pass, and counts only if it `has_pointers`.
    pub fn layout(&self, has_pointers: bool, context: &Context) -> Result<ArcText<'a>> {
        match self {
            Self::Reference(reference, form) if has_pointers => reference.layout(*form, context),
            Self::None | Self::Reference(..) => Ok(Arc::new([])),
            Self::Archive(continued, _) => Ok(continued.before[0].clone()),
        }
    }

    /// How a frame that copies from it names it.
    pub fn name(&self, context: &Context) -> Result<(Option<ReferenceUse>, Continuation)> {
        Ok(match self {
            Self::None => Default::default(),
            Self::Reference(reference, form) => {
                let used = ReferenceUse {
                    fingerprint: reference.fingerprint(context)?,
                    form: *form,
                    inflated: reference.inflated_length(),
                };
                (Some(used), Continuation::default())
            }
            Self::Archive(continued, _) => (None, continued.continuation),
        })
    }
}

pub(super) struct Sources<'a> {
    origin: Origin<'a>,
    given: Option<Reference<'a>>,
    has_warned: bool,
}

/// The parts of a new frame, by [`Role`], with the sources that they start with.
pub(super) struct Started<'a> {
    pub parts: [Part<'a>; 2],
    pub origin: Origin<'a>,
    pub sources: SourceUse,
}

impl<'a> Sources<'a> {
    /// The context's reference, if it has one.
    pub fn of_context(options: &CompressOptions, context: &Context<'a>) -> Result<Self> {
        let (given, mut origin) = (Reference::of(context), Origin::None);
        if let Some(given) = &given {
            if !options.spec(0).folded {
                return Err(Error::InvalidOptions(
                    "exact factors are those of the input alone; a reference needs a folded archive",
                ));
            }
            let mut reference = given.whole()?;
            if options.repack {
                reference = reference.inflate(context)?;
            }
            let form =
                (reference.notes().form).get_or_try(|| form_for(&reference, options.filter))?;
            origin = Origin::Reference(reference, form);
        }
        Ok(Self {
            origin,
            given,
            has_warned: false,
        })
    }

    pub fn of_archive(continued: Continued<'a>) -> Self {
        Self {
            origin: Origin::Archive(continued, Arc::default()),
            given: None,
            has_warned: false,
        }
    }

    fn size(&self) -> u64 {
        match &self.origin {
            Origin::None => 0,
            Origin::Reference(reference, _) => reference.size(),
            Origin::Archive(continued, _) => continued.before[1..].iter().map(|it| it.size()).sum(),
        }
    }

    pub fn cost(&self) -> ReferenceCost {
        ReferenceCost {
            reading: match &self.origin {
                Origin::None => 0,
                Origin::Reference(reference, form) => {
                    let has_layout = *form == ReferenceForm::Split;
                    reference.memory(*form) + u64::from(has_layout) * REFERENCE_LAYOUT_MEMORY
                }
                Origin::Archive(continued, _) => continued.memory,
            },
            index: SourceIndex::useful_memory(self.size()),
        }
    }

    pub fn inflated(&self) -> Option<Arc<Inflated>> {
        match &self.origin {
            Origin::Reference(reference, _) => reference.inflated.clone(),
            Origin::None | Origin::Archive(..) => None,
        }
    }

    pub fn continued(&self) -> Option<&Continued<'a>> {
        match &self.origin {
            Origin::Archive(continued, _) => Some(continued),
            Origin::None | Origin::Reference(..) => None,
        }
    }

    /// A context in which restoring does not learn about the reference again.
    pub fn shared_in<'b>(&'b self, context: &Context<'b>) -> Context<'b> {
        (self.given.as_ref()).map_or(*context, |given| given.shared_in(context))
    }

    /// Call this before an archive of `input` bytes is ended, of which `copied` are the sources'.
    pub fn finish(&self, input: u64, copied: u64, context: &Context) -> Result<()> {
        if let Origin::Reference(reference, _) = &self.origin {
            reference.confirm_when_due(input, context)?;
            context.note(Note::FromReference(copied));
        }
        Ok(())
    }

    /// Starts a frame that will be of about this `length`.
    pub fn start(
        &mut self,
        length: u64,
        is_rereadable: bool,
        plan: &Plan,
        context: &Context,
    ) -> Result<Started<'a>> {
        let (before, notes): (Before, _) = match &self.origin {
            Origin::None => (nothing_before(), None),
            Origin::Reference(reference, form) => {
                // This pass also hashes its pages, to which every later read is held.
                reference.fingerprint(context)?;
                (
                    reference.without_layout(*form, context)?,
                    Some(reference.notes()),
                )
            }
            Origin::Archive(continued, notes) => (continued.before.clone(), Some(&**notes)),
        };
        let ([_, text, bases], size) = (before, self.size());
        let start = |sources| {
            Ok::<_, Error>(Started {
                parts: [
                    Part::new(
                        Role::Bases,
                        plan.bases_search(bases.size() > 0),
                        bases.clone(),
                    )?,
                    Part::new(Role::Text, plan.text_search(is_rereadable), text.clone())?,
                ],
                origin: self.origin.clone(),
                sources,
            })
        };
        let Some(notes) = notes.filter(|_| size > 0) else {
            return start(SourceUse::None);
        };
        let mut scanned = None;
        let outcome = notes.whole_scan.get_or_try(|| {
            let mut started = start(SourceUse::All)?;
            let outcome = scan_all(&mut started.parts, size, plan.for_reference(), context)?;
            scanned = matches!(outcome, WholeScan::Fits).then_some(started);
            Ok(outcome)
        })?;
        let is_short = size <= ALWAYS_ALL.max(length.saturating_mul(SHARE_FOR_ALL));
        match (scanned, outcome) {
            (Some(started), _) => return Ok(started),
            (None, WholeScan::Fits) if is_short => {
                let mut started = start(SourceUse::All)?;
                scan_all(&mut started.parts, size, u64::MAX, context)?;
                return Ok(started);
            }
            (None, WholeScan::EndsAfter(bytes)) if !self.has_warned => {
                self.has_warned = true;
                context.note(match self.continued() {
                    Some(_) => Note::PartOfArchive(bytes),
                    None => Note::PartOfReference(bytes),
                });
            }
            _ => {}
        }
        let mut started = start(SourceUse::Followed)?;
        for (part, index) in started.parts.iter_mut().zip(&notes.indexes) {
            let own = part.reference.size();
            let memory = share(plan.for_index, own, size);
            let index = index.get_or_try(|| {
                SourceIndex::new(&*part.reference, memory, context).map(Into::into)
            })?;
            part.follower = (own > 0).then(|| Follower::new(index, own)).transpose()?;
        }
        Ok(started)
    }
}

/// Scans sources of `size` bytes into the parts, unless they come to take more than `memory`.
fn scan_all(parts: &mut [Part; 2], size: u64, memory: u64, context: &Context) -> Result<WholeScan> {
    let ([bases, text], chunks) = (parts, size.div_ceil(CHUNK as u64));
    let (mut runs, mut buffer) = (Splitter::new(Filter::None), Vec::new());
    for number in 0..chunks {
        let done = number * CHUNK as u64;
        if (text.cost(0).least).saturating_add(bases.cost(0).least) > memory {
            return Ok(WholeScan::EndsAfter(done));
        }
        context.report(Phase::Scan, done, size)?;
        // The same share of both parts makes a chunk.
        let read_chunk = |part: &Part, buffer: &mut Vec<u8>| {
            let [start, end] =
                [number, number + 1].map(|n| share(part.reference.size(), n, chunks));
            buffer.resize((end - start) as usize, 0);
            part.reference.read_at(start, buffer).map(|()| start)
        };
        let offset = read_chunk(bases, &mut buffer)?;
        bases.push_source(offset, &buffer, context)?;
        read_chunk(text, &mut buffer)?;
        runs.push(&buffer, &mut WithoutRuns(text, context))?;
    }
    runs.finish(&mut WithoutRuns(text, context))?;
    bases.end_sources(context)?;
    Ok(WholeScan::Fits)
}

/// `amount` times `part` over `whole`.
fn share(amount: u64, part: u64, whole: u64) -> u64 {
    (u128::from(amount) * u128::from(part) / u128::from(whole)) as u64
}

/// Passes on the reference's text without the long runs, which no kernel shortens.
struct WithoutRuns<'a, 'b>(&'b mut Part<'a>, &'b Context<'b>);

impl Parts for WithoutRuns<'_, '_> {
    fn text(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        self.0.push_source(offset, bytes, self.1)
    }
}

/// Split, if the filter would take much of the reference apart, as it will similar content.
fn form_for(reference: &dyn Text, filter: Filter) -> Result<ReferenceForm> {
    /// Wrapped protein is text in pieces of a line.
    const LONGEST_LINE: u64 = 256;
    #[derive(Default)]
    struct Tally {
        bases: u64,
        text_pieces: u64,
    }
    impl Parts for Tally {
        fn text(&mut self, _: u64, _: &[u8]) -> Result<()> {
            self.text_pieces += 1;
            Ok(())
        }

        fn bases(&mut self, bases: &[u8]) -> Result<()> {
            self.bases += bases.len() as u64;
            Ok(())
        }
    }
    let count = (reference.size() / SAMPLE_LEN).clamp(1, SAMPLES);
    let (mut sample, mut tally) = (
        vec![0; reference.size().min(SAMPLE_LEN) as usize],
        Tally::default(),
    );
    for number in 0..count {
        reference.read_at(reference.size() / count * number, &mut sample)?;
        let mut splitter = Splitter::new(filter);
        splitter.push(&sample, &mut tally)?;
        splitter.finish(&mut tally)?;
    }
    let parted = tally.bases + tally.text_pieces.saturating_sub(2 * count) * LONGEST_LINE;
    Ok(match 8 * parted > count * sample.size() {
        true => ReferenceForm::Split,
        false => ReferenceForm::Whole,
    })
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

    use super::*;
    use crate::context::ReferenceMemo;

    struct Counted(Vec<u8>, AtomicU64);

    impl Text for Counted {
        fn size(&self) -> u64 {
            self.0.size()
        }

        fn read_at(&self, offset: u64, buffer: &mut [u8]) -> std::io::Result<()> {
            self.1.fetch_add(buffer.len() as u64, Relaxed);
            self.0.read_at(offset, buffer)
        }
    }

    #[test]
    fn many_small_files_share_the_passes_over_their_reference() {
        let (mut reference, memo) = (
            Counted(vec![0; 4 << 20], 0.into()),
            ReferenceMemo::default(),
        );
        fastrand::Rng::with_seed(1).fill(&mut reference.0);
        let context = Context::default().with_shared_reference(&reference, &memo);
        let options = CompressOptions {
            level: 1,
            verify: true,
            ..Default::default()
        };
        for stretch in reference.0.chunks(1 << 17).rev() {
            let file = &stretch[..5000];
            let summary = crate::compress_text(&file, std::io::sink(), &options, &context);
            assert!(summary.unwrap().archive_size < 300);
        }
        let passes = reference.1.load(Relaxed) / reference.size();
        assert!(passes < 8, "{passes} for 32 files");
    }
}
