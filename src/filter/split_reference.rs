//! The text and the bases of a reference, read on demand.
//!
//! One pass notes how much of each lies before every *window* of the reference. A read then takes
//! apart again only the windows that it needs.

use std::io;
use std::sync::{Arc, Mutex};

use super::reference::{Place, Window};
use crate::sys::{TryGrow, lock};
use crate::text::expect_within;
use crate::{Context, Phase, Result, Text};

/// Windows are this long, unless there would be more than [`MOST_WINDOWS`].
const SHORTEST_WINDOW: u64 = 1 << 13;
const MOST_WINDOWS: u64 = 1 << 16;

#[derive(Clone, Copy)]
enum Part {
    Text,
    Bases,
}

/// The start of a window.
#[derive(Clone, Copy, Default)]
struct Checkpoint {
    place: Place,
    /// How much of each [`Part`] lies before it.
    before: [u64; 2],
}

pub(crate) struct SplitReference {
    /// The last is the end of the reference.
    checkpoints: Vec<Checkpoint>,
}

impl SplitReference {
    /// The most that it allocates, with both its parts, for a reference of `length` bytes.
    pub fn memory(length: u64) -> u64 {
        let window = window_length(length);
        (length / window + 2) * size_of::<Checkpoint>() as u64 + 2 * Window::memory(window)
    }

    pub fn new(reference: &dyn Text, context: &Context) -> Result<Arc<Self>> {
        let (size, length) = (reference.size(), window_length(reference.size()));
        let (mut checkpoints, mut next, mut window) =
            (Vec::new(), Checkpoint::default(), Window::default());
        checkpoints.make_room((size / length + 2) as usize)?;
        while next.place.offset < size {
            context.report(Phase::Read, next.place.offset, size)?;
            checkpoints.push(next);
            next.place = window.split(reference, next.place, length)?;
            next.before[Part::Text as usize] += window.text.len() as u64;
            next.before[Part::Bases as usize] += window.bases.len() as u64;
        }
        checkpoints.push(next);
        Ok(Arc::new(Self { checkpoints }))
    }

    /// `reference` is the one that was split.
    pub fn text<T: Text>(self: &Arc<Self>, reference: T) -> impl Text + use<T> {
        PartText::new(self, reference, Part::Text)
    }

    pub fn bases<T: Text>(self: &Arc<Self>, reference: T) -> impl Text + use<T> {
        PartText::new(self, reference, Part::Bases)
    }
}

fn window_length(size: u64) -> u64 {
    size.div_ceil(MOST_WINDOWS).max(SHORTEST_WINDOW)
}

struct PartText<T> {
    whole: Arc<SplitReference>,
    reference: T,
    part: Part,
    /// The window that was read last, and its number.
    latest: Mutex<(Window, Option<usize>)>,
}

impl<T> PartText<T> {
    fn new(whole: &Arc<SplitReference>, reference: T, part: Part) -> Self {
        Self {
            whole: whole.clone(),
            reference,
            part,
            latest: Mutex::default(),
        }
    }
}

impl<T: Text> Text for PartText<T> {
    fn size(&self) -> u64 {
        self.whole
            .checkpoints
            .last()
            .map_or(0, |end| end.before[self.part as usize])
    }

    fn read_at(&self, mut offset: u64, mut buffer: &mut [u8]) -> io::Result<()> {
        expect_within(self, offset, buffer)?;
        let (reference, checkpoints) = (&self.reference, &self.whole.checkpoints);
        let (window, held) = &mut *lock(&self.latest);
        let before = |checkpoint: &Checkpoint| checkpoint.before[self.part as usize];
        while !buffer.is_empty() {
            let number = checkpoints.partition_point(|checkpoint| before(checkpoint) <= offset) - 1;
            if held.take() != Some(number) {
                window.split(
                    reference,
                    checkpoints[number].place,
                    window_length(reference.size()),
                )?;
            }
            *held = Some(number);
            let bytes = [&window.text, &window.bases][self.part as usize];
            let start = before(&checkpoints[number]);
            if start + bytes.len() as u64 != before(&checkpoints[number + 1]) {
                return Err(crate::Error::ReferenceChanged.into());
            }
            let count = io::Read::read(&mut &bytes[(offset - start) as usize..], buffer)?;
            (offset, buffer) = (offset + count as u64, &mut buffer[count..]);
        }
        Ok(())
    }

    fn is_steady(&self) -> bool {
        self.reference.is_steady()
    }
}
