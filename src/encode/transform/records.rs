//! Records of a fixed width, as in arrays of numbers, sound and pictures.

use super::Direction;
use crate::Result;
use crate::encode::body::ByteSource;
use crate::sys::Pages;

pub(crate) const MAX_WIDTH: usize = 32;

/// Records that are turned at a time, so that their columns stay in the cache.
const TILE: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Records {
    /// From 1 to [`MAX_WIDTH`].
    pub width: u8,
    /// A bit for each column whose bytes become differences from the record before.
    pub differences: u32,
    pub carry: Carry,
    /// Whether all first bytes then come first, then all second bytes, and so on.
    pub by_columns: bool,
}

/// Where a difference borrows from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Carry {
    /// Nowhere: each byte is a number.
    None,
    /// From the next byte.
    LittleEndian,
    /// From the byte before. The block is reversed, and then taken as little-endian.
    BigEndian,
}

impl Carry {
    /// In the order of their ids.
    pub const ALL: [Self; 3] = [Self::None, Self::LittleEndian, Self::BigEndian];
}

impl Records {
    /// The differences of all columns.
    pub fn every_column(width: u8) -> u32 {
        u32::MAX >> (32 - width)
    }

    pub(super) fn to_bytes(self) -> Vec<u8> {
        let mode = 2 * self.carry as u8 + u8::from(self.by_columns);
        let marks = &self.differences.to_le_bytes()[..usize::from(self.width.div_ceil(8))];
        [&[self.width, mode], marks].concat()
    }

    /// Gives none for parameters that the format does not allow.
    pub(super) fn read(source: &mut impl ByteSource) -> Result<Option<Self>> {
        let (width, mode) = (source.byte()?, source.byte()?);
        let carry = Carry::ALL.get(usize::from(mode / 2));
        let Some(&carry) = carry.filter(|_| (1..=MAX_WIDTH).contains(&width.into())) else {
            return Ok(None);
        };
        let records = Self {
            width,
            differences: source.integer(width.div_ceil(8).into())? as u32,
            carry,
            by_columns: mode % 2 == 1,
        };
        Ok((records.differences <= Self::every_column(width)).then_some(records))
    }

    pub(super) fn run(self, direction: Direction, block: &mut [u8]) -> Result<()> {
        let mut copy = Pages::zeroed(if self.by_columns { block.len() } else { 0 })?;
        let reverse = |block: &mut [u8]| {
            if self.carry == Carry::BigEndian {
                block.reverse();
            }
        };
        if direction == Direction::Apply {
            reverse(block);
            self.subtract(block);
            self.turn(direction, block, &mut copy);
        } else {
            self.turn(direction, block, &mut copy);
            self.add(block);
            reverse(block);
        }
        Ok(())
    }

    /// A borrow runs on into the next record, so it does not matter where in a record the block
    /// starts. It ends at a column that stays as it is.
    fn subtract(self, block: &mut [u8]) {
        self.scan(block, |byte, above, borrow| {
            let difference = i32::from(*byte) - i32::from(above) - borrow;
            (std::mem::replace(byte, difference as u8), difference < 0)
        });
    }

    fn add(self, block: &mut [u8]) {
        self.scan(block, |byte, above, carry| {
            let sum = i32::from(*byte) + i32::from(above) + carry;
            *byte = sum as u8;
            (*byte, sum > 255)
        });
    }

    /// `step` gets a byte, the plain one above it and the carry. It gives the plain byte, and
    /// whether it carries.
    fn scan(self, block: &mut [u8], step: impl Fn(&mut u8, u8, i32) -> (u8, bool)) {
        if self.differences == 0 {
            return;
        }
        let (mut above, mut carry) = ([0; MAX_WIDTH], false);
        for record in block.chunks_mut(self.width.into()) {
            for (column, (byte, above)) in record.iter_mut().zip(&mut above).enumerate() {
                (*above, carry) = match self.differences >> column & 1 == 1 {
                    true => step(byte, *above, i32::from(carry & (self.carry != Carry::None))),
                    false => (0, false),
                };
            }
        }
    }

    /// From rows to columns, or back. A last record that is not whole stays at the end.
    fn turn(self, direction: Direction, block: &mut [u8], copy: &mut [u8]) {
        if !self.by_columns {
            return;
        }
        copy.copy_from_slice(block);
        let width = usize::from(self.width);
        let count = block.len() / width;
        for first in (0..count).step_by(TILE) {
            let end = count.min(first + TILE);
            for column in 0..width {
                let in_rows = first * width + column..end * width;
                let in_column = column * count + first..column * count + end;
                let put = |(to, from): (&mut u8, &u8)| *to = *from;
                if direction == Direction::Apply {
                    let from = copy[in_rows].iter().step_by(width);
                    block[in_column].iter_mut().zip(from).for_each(put);
                } else {
                    let to = block[in_rows].iter_mut().step_by(width);
                    to.zip(&copy[in_column]).for_each(put);
                }
            }
        }
    }
}
