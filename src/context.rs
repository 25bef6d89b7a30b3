//! What every long computation is given: its threads and its progress hook.

use std::any::Any;
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::sync::{Arc, OnceLock};

use crate::{Error, Result, Text};

/// A stage of the work, as reported to the progress hook.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Phase {
    /// Reading the input.
    Read,
    /// Building ψ, by way of the Burrows-Wheeler transform.
    Psi,
    /// Building the tree's parentheses.
    Topology,
    /// The paper's pass (a): finding the witnesses.
    Witnesses,
    /// The paper's pass (b): streaming the factors.
    Factors,
    /// Restoring a text from an archive.
    Decode,
    /// Cutting the input into phrases, to find what is new in it.
    Scan,
    /// Sorting those phrases, for the long factors.
    Phrases,
    /// Storing what folding has left of the factors.
    Encode,
}

impl Phase {
    /// A lower-case word for the phase.
    pub fn name(self) -> &'static str {
        match self {
            Self::Read => "read",
            Self::Psi => "psi",
            Self::Topology => "topology",
            Self::Witnesses => "witnesses",
            Self::Factors => "factors",
            Self::Decode => "decode",
            Self::Scan => "scan",
            Self::Phrases => "phrases",
            Self::Encode => "encode",
        }
    }
}

/// What compressing finds out that a user may want to know. The numbers are bytes.
#[derive(Clone, Copy)]
#[cfg_attr(
    not(feature = "cli"),
    expect(dead_code, reason = "only the command line listens")
)]
pub(crate) enum Note {
    /// A second frame starts after a first of this length, which the caller did not ask for.
    Cut(u64),
    /// A frame has room for only this much of the reference.
    PartOfReference(u64),
    /// The same for the archive that it continues.
    PartOfArchive(u64),
    /// An append can copy nothing from this much of the archive's content, at its start.
    OutOfReach(u64),
    /// About this much more of the input was new.
    NewBytes(u64),
    /// A frame was folded into so much of each.
    Folded {
        exact: u64,
        near: u64,
        literals: u64,
    },
    /// The matches of a frame's text or bases come from this.
    Route {
        part: &'static str,
        route: &'static str,
    },
    /// An archive that was made with a reference copies this much of it. With 0 it does not need it.
    FromReference(u64),
}

/// Keeps what one call has learned about a reference for the next. Clones share it.
///
/// Its content is the business of the archives, of which a context knows nothing.
#[derive(Clone, Default)]
pub(crate) struct ReferenceMemo(Arc<OnceLock<Box<dyn Any + Send + Sync>>>);

impl ReferenceMemo {
    pub fn get<T: Any + Default + Send + Sync>(&self) -> &T {
        let content = self.0.get_or_init(|| Box::new(T::default()));
        content.downcast_ref().expect("a memo holds one type")
    }
}

/// A reference that may be an archive or packed. A frame's fingerprint tells whether its own bytes
/// are meant, or its content.
pub(crate) trait PackedReference: Sync {
    /// None if it has no other content than its bytes.
    fn content(&self) -> Result<Option<(&dyn Text, &ReferenceMemo)>>;
}

type Hook<'a> = dyn Fn(Phase, u64, u64) -> ControlFlow<()> + Sync + 'a;

/// The threads and the progress hook of a computation, which do not change its result, and the
/// reference of an archive.
#[derive(Clone, Copy, Default)]
pub struct Context<'a> {
    threads: Option<NonZeroUsize>,
    hook: Option<&'a Hook<'a>>,
    reference: Option<(&'a dyn Text, Option<&'a ReferenceMemo>)>,
    pub(crate) packed_reference: Option<&'a dyn PackedReference>,
    pub(crate) on_note: Option<&'a (dyn Fn(Note) + Sync)>,
}

impl<'a> Context<'a> {
    /// Uses at most this many threads, instead of one for each available core.
    pub fn with_threads(mut self, threads: NonZeroUsize) -> Self {
        self.threads = Some(threads);
        self
    }

    /// Calls `hook(phase, done, total)` as the work goes on, from any of its threads.
    ///
    /// Returning [`ControlFlow::Break`] ends the work with [`Error::Cancelled`].
    pub fn with_progress(mut self, hook: &'a Hook<'a>) -> Self {
        self.hook = Some(hook);
        self
    }

    /// Treats `reference` as text that came before the content of an archive, which then holds only
    /// what the reference does not, and can be restored only with the same one.
    ///
    /// It is read on demand. Restoring ignores it where a frame copies nothing from it, and also
    /// takes a longer text that starts with it. If it changes while it is in use, the work fails
    /// with [`Error::ReferenceChanged`].
    pub fn with_reference(mut self, reference: &'a dyn Text) -> Self {
        (self.reference, self.packed_reference) = (Some((reference, None)), None);
        self
    }

    /// For many calls with one reference, which then is hashed, split and indexed only once.
    /// A `memo` must always go with the same reference, and the same options for compressing.
    pub(crate) fn with_shared_reference(
        mut self,
        reference: &'a dyn Text,
        memo: &'a ReferenceMemo,
    ) -> Self {
        self.reference = Some((reference, Some(memo)));
        self
    }

    pub(crate) fn reference(&self) -> Option<(&'a dyn Text, Option<&'a ReferenceMemo>)> {
        self.reference
    }

    pub(crate) fn threads(&self) -> usize {
        self.threads
            .or_else(|| std::thread::available_parallelism().ok())
            .map_or(1, NonZeroUsize::get)
    }

    pub(crate) fn note(&self, note: Note) {
        self.on_note.inspect(|on_note| on_note(note));
    }

    pub(crate) fn report(&self, phase: Phase, done: u64, total: u64) -> Result<()> {
        match self.hook.map(|hook| hook(phase, done, total)) {
            Some(ControlFlow::Break(())) => Err(Error::Cancelled),
            _ => Ok(()),
        }
    }
}
