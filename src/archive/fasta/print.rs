//! Printing regions in the order asked, while they are read in the order of the archive.
//!
//! Regions are cut into pieces, and those are gathered into batches. A batch visits each frame once.

use std::io::{BufWriter, Read, Seek, Write};
use std::ops::Range;

use super::index::Region;
use super::survey::Mark;
use super::walk::Walker;
use crate::Result;
use crate::sys::TryGrow;

const LINE: usize = 60;
/// Whole lines, so that each piece starts one.
const LONGEST_PIECE: u64 = LINE as u64 * (1 << 12);
/// The least that a batch may take, in bytes.
pub(super) const LEAST_BATCH: u64 = 2 * LONGEST_PIECE;

/// The strand on which a region is read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Orientation {
    /// As the record has it.
    #[default]
    Forward,
    /// From its end to its start, with each IUPAC code for bases turned into its complement.
    ReverseComplement,
}

impl Orientation {
    pub(super) fn turn(self, letters: &mut [u8]) {
        static COMPLEMENTS: [u8; 256] = {
            let (from, to) = (b"ACGTURYKMBVDH", b"TGCAAYRMKVBHD");
            let (mut table, mut index) = ([0; 256], 0);
            while index < 256 {
                table[index] = index as u8;
                index += 1;
            }
            index = 0;
            while index < from.len() {
                table[from[index] as usize] = to[index];
                table[from[index].to_ascii_lowercase() as usize] = to[index].to_ascii_lowercase();
                index += 1;
            }
            table
        };
        if self == Self::ReverseComplement {
            letters.reverse();
            (letters.iter_mut()).for_each(|letter| *letter = COMPLEMENTS[usize::from(*letter)]);
        }
    }
}

struct Piece<'t> {
    /// The region's text, if this is its first piece.
    title: Option<&'t [u8]>,
    mark: Mark,
    /// The number of its first letter in the record.
    first: u64,
    in_batch: Range<usize>,
}

pub(super) struct Printer<'w, 'a, 't, R, W: Write> {
    walker: &'w mut Walker<'a, R>,
    orientation: Orientation,
    out: BufWriter<W>,
    /// What a batch may take, in bytes.
    memory: u64,
    pieces: Vec<Piece<'t>>,
    letters: Vec<u8>,
}

impl<'w, 'a, 't, R: Read + Seek, W: Write> Printer<'w, 'a, 't, R, W> {
    pub fn new(walker: &'w mut Walker<'a, R>, way: Orientation, memory: u64, out: W) -> Self {
        Self {
            walker,
            orientation: way,
            out: BufWriter::with_capacity(1 << 15, out),
            memory,
            pieces: Vec::new(),
            letters: Vec::new(),
        }
    }

    pub fn add(&mut self, title: &'t [u8], region: &Region) -> Result<()> {
        let (mut left, mut title) = (region.letters(), Some(title));
        while title.is_some() || !left.is_empty() {
            let length = LONGEST_PIECE.min(left.end - left.start);
            let first = match self.orientation {
                Orientation::Forward => left.start,
                Orientation::ReverseComplement => left.end - length,
            };
            left = match self.orientation {
                Orientation::Forward => first + length..left.end,
                Orientation::ReverseComplement => left.start..first,
            };
            let taken = self.letters.len() + 3 * size_of_val(&self.pieces[..]);
            if taken as u64 + length > self.memory {
                self.print_batch()?;
            }
            let in_batch = self.letters.len()..self.letters.len() + length as usize;
            self.letters.make_room(in_batch.len())?;
            self.letters.resize(in_batch.end, 0);
            self.pieces.try_push(Piece {
                title: title.take(),
                mark: region.record.mark_before(first),
                first,
                in_batch,
            })?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        self.print_batch()?;
        Ok(self.out.flush()?)
    }

    fn print_batch(&mut self) -> Result<()> {
        let mut in_order: Vec<_> = self.pieces.iter().collect();
        in_order.sort_unstable_by_key(|piece| (piece.mark.position, piece.first));
        for piece in in_order {
            let letters = &mut self.letters[piece.in_batch.clone()];
            self.walker.pick(piece.mark, piece.first, letters)?;
            self.orientation.turn(letters);
        }
        for piece in self.pieces.drain(..) {
            if let Some(title) = piece.title {
                let header = [b">", title, header_end(self.orientation)];
                header.iter().try_for_each(|it| self.out.write_all(it))?;
            }
            for line in self.letters[piece.in_batch].chunks(LINE) {
                self.out.write_all(line)?;
                self.out.write_all(b"\n")?;
            }
        }
        self.letters.clear();
        Ok(())
    }
}

/// The bytes that a region takes in print.
pub(super) fn size(title: &[u8], region: &Region, orientation: Orientation) -> u64 {
    let letters = region.letters().end - region.letters().start;
    let header = 1 + title.len() + header_end(orientation).len();
    header as u64 + letters + letters.div_ceil(LINE as u64)
}

fn header_end(orientation: Orientation) -> &'static [u8] {
    match orientation {
        Orientation::Forward => b"\n",
        Orientation::ReverseComplement => b"/rc\n",
    }
}
