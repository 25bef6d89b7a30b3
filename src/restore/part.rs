//! One part of a frame, rebuilt after its reference and held to the sizes that were declared.

use super::flat::FlatText;
use super::output::Output;
use super::pieces::PieceTable;
use super::{FORWARD_REFERENCE, OVERRUN};
use crate::folded::{Shape, Strand, TextBuilder, reverse_complement};
use crate::text::{BoxedText, Text};
use crate::{Context, Error, Phase, Result};

const MISCOUNTED: &str = "a part has other numbers of literals and pointers than it declares";

/// How many bytes are rebuilt between two reports.
const REPORT_INTERVAL: u64 = 1 << 18;

impl Shape {
    /// The memory for [`Storage::Pieces`].
    pub fn memory_in_pieces(self) -> u64 {
        PieceTable::memory(self)
    }

    /// The most that [`Storage::Pieces`] has a use for.
    pub fn ample_memory_in_pieces(self) -> u64 {
        PieceTable::ample_memory(self)
    }

    /// Whether writing out every byte is quicker than following the pointers to it.
    pub fn is_quicker_flat(self) -> bool {
        self.length / 4
            <= self
                .new_bytes()
                .saturating_add(self.pointers.saturating_mul(1 << 9))
    }
}

/// How a part is held.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Storage {
    /// Every byte. Those beyond `memory` go to a temporary file.
    Flat { memory: u64 },
    /// Literals and pointers. `memory` is its share of the whole `bound`.
    Pieces { memory: u64, bound: u64 },
}

impl Storage {
    pub fn memory(self) -> u64 {
        let (Self::Flat { memory } | Self::Pieces { memory, .. }) = self;
        memory
    }
}

enum Store<'a, 'o> {
    /// The flat text does not include the reference.
    Flat(BoxedText<'a>, Box<FlatText<'o>>),
    Pieces(Box<PieceTable<'a>>),
}

/// A part that has been decoded.
pub(crate) struct Rebuilt<'a>(Complete<'a>);

enum Complete<'a> {
    Flat(BoxedText<'a>),
    Pieces(Box<PieceTable<'a>>),
}

impl<'a> Rebuilt<'a> {
    pub(super) fn pieces(&self) -> Option<&PieceTable<'a>> {
        match &self.0 {
            Complete::Flat(_) => None,
            Complete::Pieces(pieces) => Some(pieces),
        }
    }

    fn text(&self) -> &dyn Text {
        match &self.0 {
            Complete::Flat(text) => &**text,
            Complete::Pieces(pieces) => &**pieces,
        }
    }
}

impl Text for Rebuilt<'_> {
    fn size(&self) -> u64 {
        self.text().size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> std::io::Result<()> {
        self.text().read_at(offset, buffer)
    }
}

/// What a part's decoder writes into. Positions count from the start of the reference.
pub(crate) struct PartBuilder<'a, 'o> {
    store: Store<'a, 'o>,
    start: u64,
    end: u64,
    position: u64,
    /// The bytes of near copies count as literals, since they are held as such.
    literals_left: u64,
    pointers_left: u64,
    /// The position of the next report. There is none if the output makes its own.
    report_at: u64,
    context: &'o Context<'o>,
}

impl<'a, 'o> PartBuilder<'a, 'o> {
    /// Only flat storage can have an `output`, which gets the text as it grows.
    pub fn new(
        shape: Shape,
        reference: BoxedText<'a>,
        storage: Storage,
        output: Option<Output<'o>>,
        context: &'o Context<'o>,
    ) -> Result<Self> {
        let start = reference.size();
        Ok(Self {
            start,
            end: start + shape.length,
            position: start,
            literals_left: shape.new_bytes(),
            pointers_left: shape.pointers,
            report_at: if output.is_some() { u64::MAX } else { start },
            context,
            store: match storage {
                Storage::Flat { memory } => Store::Flat(
                    reference,
                    Box::new(FlatText::for_copies(shape.length, memory, output, context)?),
                ),
                Storage::Pieces { memory, bound } => {
                    Store::Pieces(Box::new(PieceTable::new(shape, reference, memory, bound)?))
                }
            },
        })
    }

    /// Fails if the part is complete, but not as it was declared.
    pub fn check_counts(&self) -> Result<()> {
        let left = match self.position == self.end {
            true => self.literals_left + self.pointers_left,
            false => 0,
        };
        Error::expect_in(left, 0..=0, MISCOUNTED).map(drop)
    }

    /// Ends the output, if the text has the `stored` checksum.
    pub fn finish_output(&mut self, stored: u64) -> Result<()> {
        match &mut self.store {
            Store::Flat(_, text) => text.finish(stored),
            Store::Pieces(_) => Ok(()),
        }
    }

    /// The part without its reference.
    pub fn into_text(self) -> Result<Rebuilt<'a>> {
        Ok(Rebuilt(match self.store {
            Store::Flat(_, text) => Complete::Flat(text.into_text()?),
            Store::Pieces(pieces) => Complete::Pieces(pieces),
        }))
    }

    #[inline]
    fn expect_room(&self, length: u64) -> Result<()> {
        Error::expect_in(length, 0..=self.end - self.position, OVERRUN).map(drop)
    }

    #[inline]
    fn advance(&mut self, length: u64) -> Result<()> {
        self.position += length;
        if self.position >= self.report_at {
            self.report_at = self.position + REPORT_INTERVAL;
            let done = self.position - self.start;
            self.context
                .report(Phase::Read, done, self.end - self.start)?;
        }
        Ok(())
    }

    #[inline]
    fn count_pointer(&mut self, length: u64) -> Result<()> {
        self.pointers_left = (self.pointers_left.checked_sub(1))
            .filter(|_| length > 0)
            .ok_or(Error::Damaged(MISCOUNTED))?;
        Ok(())
    }

    #[inline]
    fn add_pointer(&mut self, source: u64, length: u64, strand: Strand) -> Result<()> {
        self.expect_room(length)?;
        let reach = if strand == Strand::Same { 1 } else { length };
        Error::expect_in(
            source.saturating_add(reach),
            1..=self.position,
            FORWARD_REFERENCE,
        )?;
        self.count_pointer(length)?;
        match &mut self.store {
            Store::Pieces(pieces) => pieces.push_pointer(source, length, strand),
            Store::Flat(_, text) if source >= self.start => match strand {
                Strand::Same => text.copy(source - self.start, length)?,
                Strand::Opposite => text.copy_opposite(source - self.start, length)?,
            },
            Store::Flat(reference, text) => {
                copy_from_reference(&**reference, text, source, length, strand)?
            }
        }
        self.advance(length)
    }
}

impl TextBuilder for PartBuilder<'_, '_> {
    fn position(&self) -> u64 {
        self.position
    }

    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        let length = bytes.len() as u64;
        self.expect_room(length)?;
        self.literals_left -= Error::expect_in(length, 0..=self.literals_left, MISCOUNTED)?;
        match &mut self.store {
            Store::Flat(_, text) => text.append(bytes)?,
            Store::Pieces(pieces) => pieces.push_literals(bytes)?,
        }
        self.advance(length)
    }

    fn append_near_copy(&mut self, bytes: &[u8]) -> Result<()> {
        self.count_pointer(bytes.len() as u64)?;
        self.append(bytes)
    }

    fn copy(&mut self, source: u64, length: u64) -> Result<()> {
        self.add_pointer(source, length, Strand::Same)
    }

    fn copy_opposite(&mut self, source: u64, length: u64) -> Result<()> {
        self.add_pointer(source, length, Strand::Opposite)
    }

    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let end = offset.saturating_add(buffer.len() as u64);
        Error::expect_in(end, 0..=self.position, FORWARD_REFERENCE)?;
        match &mut self.store {
            Store::Flat(reference, text) => read_flat(&**reference, text, offset, buffer),
            Store::Pieces(pieces) => pieces.read(offset, buffer),
        }
    }
}

/// Reads from the reference and the flat text after it.
fn read_flat(
    reference: &dyn Text,
    text: &mut FlatText,
    offset: u64,
    buffer: &mut [u8],
) -> Result<()> {
    let count = reference
        .size()
        .saturating_sub(offset)
        .min(buffer.len() as u64);
    let (first, rest) = buffer.split_at_mut(count as usize);
    if count > 0 {
        reference.read_at(offset, first)?;
    }
    text.read_at(offset.saturating_sub(reference.size()), rest)
}

/// Makes a copy whose source starts in the reference.
fn copy_from_reference(
    reference: &dyn Text,
    text: &mut FlatText,
    source: u64,
    length: u64,
    strand: Strand,
) -> Result<()> {
    const CHUNK: u64 = 1 << 15;
    let buffered = match strand {
        Strand::Same => length.min(reference.size() - source),
        Strand::Opposite => length,
    };
    let mut buffer = vec![0; buffered.min(CHUNK) as usize];
    for done in (0..buffered).step_by(CHUNK as usize) {
        let chunk = &mut buffer[..(buffered - done).min(CHUNK) as usize];
        if strand == Strand::Same {
            reference.read_at(source + done, chunk)?;
        } else {
            let from = source + length - done - chunk.len() as u64;
            read_flat(reference, text, from, chunk)?;
            reverse_complement(chunk);
        }
        text.append(chunk)?;
    }
    text.copy(0, length - buffered)
}
