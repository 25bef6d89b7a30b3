//! The reference: a text that counts as having come before the content.
//!
//! It is read on demand. The pass that takes its fingerprint also hashes each page, and every later
//! read is held to those hashes. So a change shows as [`Error::ReferenceChanged`] before any wrong
//! byte is used. What it takes a pass to learn is learned once for all who share a
//! [`ReferenceMemo`].

use std::hash::Hasher;
use std::io;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use twox_hash::XxHash3_64;

use super::container::{Before, ReferenceForm, ReferenceUse, nothing_before};
use crate::context::{PackedReference, ReferenceMemo};
use crate::filter::{SplitReference, reference_layout};
use crate::kernel::SourceIndex;
use crate::repack::Inflated;
use crate::sys::{Once, lock};
use crate::text::{
    ArcText, CheckedText, Concatenation, Fingerprint, PageHashes, Spool, for_each_chunk,
};
use crate::{Context, Error, Phase, Result, Text};

/// After the first archive of a run, the reference is read again once the inputs since the last
/// time are this share of it.
const REREAD_SHARE: u64 = 2;

/// The reference that a caller gave.
pub(super) struct Reference<'a> {
    text: &'a dyn Text,
    memo: ReferenceMemo,
    packed: Option<&'a dyn PackedReference>,
}

/// What a [`ReferenceMemo`] holds.
#[derive(Default)]
struct Memo {
    /// Of the length that was last asked for.
    facts: Mutex<Option<Arc<Facts>>>,
    /// Only for messages, where the start of a longer reference was not the right one.
    whole_fingerprint: Once<Fingerprint>,
}

/// What is known of the first bytes of a reference, which are usually all of it.
struct Facts {
    hashes: Arc<PageHashes>,
    fingerprint: Once<Fingerprint>,
    inflated: Once<Arc<Inflated>>,
    /// As it is, and inflated.
    splits: [Once<Arc<SplitReference>>; 2],
    layouts: [Once<Arc<Spool>>; 2],
    notes: CompressingNotes,
    has_changed: AtomicBool,
    was_reread: AtomicBool,
    /// The bytes that were compressed against it since it was last read again.
    unconfirmed_input: AtomicU64,
}

/// What compressing has found out. It holds for one set of options, as a run has.
#[derive(Default)]
pub(super) struct CompressingNotes {
    pub form: Once<ReferenceForm>,
    pub whole_scan: Once<WholeScan>,
    /// Of its bases, and of its text.
    pub indexes: [Once<Arc<SourceIndex>>; 2],
}

/// Whether a frame has room to scan all of the reference, or only so many bytes.
#[derive(Clone, Copy)]
pub(super) enum WholeScan {
    Fits,
    EndsAfter(u64),
}

/// The first bytes of a reference, which fail to read once they differ from what they were.
#[derive(Clone)]
pub(super) struct CheckedReference<'a> {
    text: CheckedText<'a>,
    facts: Arc<Facts>,
    /// The contents of its deflate streams, if they follow its own bytes.
    pub inflated: Option<Arc<Inflated>>,
}

impl<'a> Reference<'a> {
    /// Reads nothing yet.
    pub fn of(context: &Context<'a>) -> Option<Self> {
        let (text, memo) = context.reference()?;
        let memo = memo.cloned().unwrap_or_default();
        let packed = context.packed_reference;
        Some(Self { text, memo, packed })
    }

    /// A context with this reference, and all that is known of it.
    pub fn shared_in<'b>(&'b self, context: &Context<'b>) -> Context<'b> {
        context.with_shared_reference(self.text, &self.memo)
    }

    /// The most that a reference of `length` bytes allocates in this `form`, with so many more that
    /// are `inflated`.
    pub fn memory(length: u64, inflated: u64, form: ReferenceForm) -> u64 {
        CheckedText::memory(length)
            + if inflated > 0 { Inflated::MEMORY } else { 0 }
            + match form {
                ReferenceForm::Whole => 0,
                ReferenceForm::Split => SplitReference::memory(length + inflated),
            }
    }

    pub fn whole(&self) -> Result<CheckedReference<'a>> {
        self.first(self.text.size())
    }

    fn first(&self, length: u64) -> Result<CheckedReference<'a>> {
        let mut known = lock(&self.memo.get::<Memo>().facts);
        let facts = match known.take().filter(|facts| facts.hashes.size() == length) {
            Some(facts) => facts,
            None => Arc::new(Facts {
                hashes: PageHashes::new(self.text, length)?,
                fingerprint: Once::default(),
                inflated: Once::default(),
                splits: Default::default(),
                layouts: Default::default(),
                notes: CompressingNotes::default(),
                has_changed: false.into(),
                was_reread: false.into(),
                unconfirmed_input: 0.into(),
            }),
        };
        *known = Some(facts.clone());
        let text = CheckedText::sharing(self.text, facts.hashes.clone());
        Ok(CheckedReference {
            text,
            facts,
            inflated: None,
        })
    }

    /// What precedes the parts of a frame that was made with `used`, if `given` starts with that.
    /// So an image may be given as the partition that holds it. A layout takes a pass of its own.
    pub fn before(
        given: Option<&Self>,
        used: ReferenceUse,
        needs_layout: bool,
        context: &Context,
    ) -> Result<Before<'a>> {
        let Some(mut reference) = Self::serving(given, used.fingerprint, context)? else {
            return Ok(nothing_before());
        };
        if used.inflated > 0 {
            reference = reference.inflate(context)?;
        }
        let rule = "the reference inflates to another length";
        Error::expect_in(
            reference.inflated_length(),
            used.inflated..=used.inflated,
            rule,
        )?;
        let mut before = reference.without_layout(used.form, context)?;
        if needs_layout {
            before[0] = reference.layout(used.form, context)?;
        }
        Ok(before)
    }

    /// The start of `given` that is `needed`, or none if that is the empty text.
    fn serving(
        given: Option<&Self>,
        needed: Fingerprint,
        context: &Context,
    ) -> Result<Option<CheckedReference<'a>>> {
        if needed == fingerprint_of(&[], context)? {
            return Ok(None);
        }
        let given = given.ok_or(Error::MissingReference { needed })?;
        let as_it_is = given.starting_with(needed, context);
        let (Err(Error::WrongReference { .. }), Some(packed)) = (&as_it_is, given.packed) else {
            return as_it_is.map(Some);
        };
        match packed.content()? {
            Some((text, memo)) => {
                let (memo, packed) = (memo.clone(), None);
                Self { text, memo, packed }.starting_with(needed, context)
            }
            None => as_it_is,
        }
        .map(Some)
    }

    fn starting_with(
        &self,
        needed: Fingerprint,
        context: &Context,
    ) -> Result<CheckedReference<'a>> {
        let size = self.text.size();
        let start = self.first(needed.length.min(size))?;
        let mut found = start.fingerprint(context)?;
        if found == needed {
            return Ok(start);
        }
        if found.length < size {
            found = (self.memo.get::<Memo>().whole_fingerprint)
                .get_or_try(|| fingerprint_of(self.text, context).map_err(as_change))?;
        }
        Err(Error::WrongReference { needed, found })
    }
}

impl<'a> CheckedReference<'a> {
    pub fn notes(&self) -> &CompressingNotes {
        &self.facts.notes
    }

    /// Lets the contents of its deflate streams follow its own bytes, if it has any.
    pub fn inflate(self, context: &Context) -> Result<Self> {
        let inflated =
            (self.facts.inflated).get_or_try(|| Inflated::new(&self, context).map(Arc::new))?;
        let inflated = Some(inflated).filter(|it| it.text.size() > 0);
        Ok(Self { inflated, ..self })
    }

    pub fn inflated_length(&self) -> u64 {
        self.inflated.as_ref().map_or(0, |it| it.text.size())
    }

    fn own_bytes(&self) -> Self {
        Self {
            inflated: None,
            ..self.clone()
        }
    }

    pub fn memory(&self, form: ReferenceForm) -> u64 {
        Reference::memory(self.text.size(), self.inflated_length(), form)
    }

    pub fn fingerprint(&self, context: &Context) -> Result<Fingerprint> {
        (self.facts.fingerprint).get_or_try(|| fingerprint_of(&self.own_bytes(), context))
    }

    /// What precedes the text and the bases.
    pub fn without_layout(&self, form: ReferenceForm, context: &Context) -> Result<Before<'a>> {
        let [layout, _, bases] = nothing_before();
        if form == ReferenceForm::Whole {
            return Ok([layout, Arc::new(self.clone()), bases]);
        }
        let split = self.facts.splits[usize::from(self.inflated.is_some())]
            .get_or_try(|| SplitReference::new(self, context))?;
        let (text, bases) = (split.text(self.clone()), split.bases(self.clone()));
        Ok([layout, Arc::new(text), Arc::new(bases)])
    }

    /// What precedes the layout.
    pub fn layout(&self, form: ReferenceForm, context: &Context) -> Result<ArcText<'a>> {
        Ok(match form {
            ReferenceForm::Whole => Arc::new([]),
            ReferenceForm::Split => self.facts.layouts[usize::from(self.inflated.is_some())]
                .get_or_try(|| reference_layout(self, context).map(Arc::new))?,
        })
    }

    /// Call this before an archive of `input` bytes is ended. A change to a page that was not
    /// needed again would make it useless too, so all pages are read, as often as linear time allows.
    pub fn confirm_when_due(&self, input: u64, context: &Context) -> Result<()> {
        let facts = &self.facts;
        let unconfirmed = facts.unconfirmed_input.fetch_add(input, Relaxed) + input;
        let is_due =
            !facts.was_reread.load(Relaxed) || unconfirmed >= self.text.size() / REREAD_SHARE;
        match is_due || facts.has_changed.load(Relaxed) {
            true => self.confirm(context),
            false => Ok(()),
        }
    }

    fn confirm(&self, context: &Context) -> Result<()> {
        if self.facts.hashes.can_differ() {
            for_each_chunk(&self.own_bytes(), |offset, _| {
                context.report(Phase::Read, offset, self.text.size())
            })?;
        }
        self.facts.was_reread.store(true, Relaxed);
        self.facts.unconfirmed_input.store(0, Relaxed);
        Ok(())
    }
}

impl Text for CheckedReference<'_> {
    fn size(&self) -> u64 {
        self.text.size() + self.inflated_length()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        crate::text::expect_within(self, offset, buffer)?;
        if self.facts.has_changed.load(Relaxed) {
            return Err(Error::ReferenceChanged.into());
        }
        let read = match &self.inflated {
            Some(inflated) => Concatenation(&self.text, &inflated.text).read_at(offset, buffer),
            None => self.text.read_at(offset, buffer),
        };
        read.map_err(|error| {
            let error = as_change(error.into());
            let has_changed = matches!(error, Error::ReferenceChanged);
            self.facts.has_changed.fetch_or(has_changed, Relaxed);
            error.into()
        })
    }

    fn is_steady(&self) -> bool {
        true
    }
}

/// Fails with [`Error::ReferenceChanged`] unless all of the context's shared reference still has
/// the bytes that were read of it.
#[cfg(feature = "cli")]
pub(crate) fn confirm_reference(context: &Context) -> Result<()> {
    Reference::of(context).map_or(Ok(()), |given| given.whole()?.confirm(context))
}

/// Fails as restoring would if the context's reference is not the `needed` one.
#[cfg(feature = "cli")]
pub(super) fn expect_reference(needed: Fingerprint, context: &Context) -> Result<()> {
    Reference::serving(Reference::of(context).as_ref(), needed, context).map(drop)
}

#[cfg(feature = "cli")]
pub(crate) fn reference_fingerprint(context: &Context) -> Result<Option<Fingerprint>> {
    (Reference::of(context).map(|given| given.whole()?.fingerprint(context))).transpose()
}

/// What the index of the context's shared reference takes, for as long as that is shared.
#[cfg_attr(not(feature = "cli"), allow(dead_code))]
pub(crate) fn reference_index_memory(context: &Context) -> u64 {
    let facts =
        Reference::of(context).and_then(|given| lock(&given.memo.get::<Memo>().facts).clone());
    let indexes = facts.iter().flat_map(|facts| &facts.notes.indexes);
    indexes
        .filter_map(Once::get)
        .map(|index| index.memory())
        .sum()
}

/// An error in reading the reference. One that ends early has been cut short.
fn as_change(error: Error) -> Error {
    match error {
        Error::InputChanged => Error::ReferenceChanged,
        Error::Io(error) if error.kind() == io::ErrorKind::UnexpectedEof => Error::ReferenceChanged,
        error => error,
    }
}

fn fingerprint_of(text: &dyn Text, context: &Context) -> Result<Fingerprint> {
    let (length, mut hasher) = (text.size(), XxHash3_64::new());
    for_each_chunk(text, |offset, bytes| {
        hasher.write(bytes);
        context.report(Phase::Read, offset, length)
    })?;
    let checksum = hasher.finish();
    Ok(Fingerprint { length, checksum })
}
