//! Steps as three columns of varints, so that Zstandard sees like next to like.

use std::ops::Range;

use crate::encode::body::ByteSource;
use crate::encode::distances::Distances;
use crate::encode::varint::{read_varint, write_varint};
use crate::folded::{Pointer, Strand};
use crate::sys::try_collect;
use crate::{Error, Result};

/// Three varints of numbers below 2^56.
pub(super) const LONGEST_STEP: u64 = 24;

const NEAR: u64 = 1;
const OPPOSITE: u64 = 2;

/// The runs' lengths, the copies' lengths with their kinds, and the distance codes.
pub(super) fn encode(mut position: u64, pointers: &[Pointer]) -> Result<[Vec<u8>; 3]> {
    let (mut columns, mut distances) = (<[Vec<u8>; 3]>::default(), Distances::default());
    for pointer in pointers {
        let kind = NEAR * u64::from(pointer.is_near)
            + OPPOSITE * u64::from(pointer.strand == Strand::Opposite);
        let code = distances.code_for(pointer.start - pointer.source);
        distances.follow(code);
        let numbers = [pointer.start - position, 4 * pointer.length + kind, code];
        for (column, number) in columns.iter_mut().zip(numbers) {
            write_varint(column, number)?;
        }
        position = pointer.end();
    }
    Ok(columns)
}

pub(super) fn decode(mut code: &[u8], span: Range<u64>, count: u64) -> Result<Vec<Pointer>> {
    const OUTSIDE: &str = "a step reaches outside its block";
    let blank = Pointer {
        start: 0,
        length: 0,
        source: 0,
        strand: Strand::Same,
        is_near: false,
    };
    let mut pointers = try_collect((0..count).map(|_| blank))?;
    // Until the second column is read, `start` holds the length of the run.
    for pointer in &mut pointers {
        pointer.start = read_varint(&mut code)?;
    }
    let mut position = span.start;
    for pointer in &mut pointers {
        let number = read_varint(&mut code)?;
        pointer.start =
            position + Error::expect_in(pointer.start, 0..=span.end - position, OUTSIDE)?;
        pointer.length = Error::expect_in(number / 4, 0..=span.end - pointer.start, OUTSIDE)?;
        pointer.is_near = number & NEAR != 0;
        if number & OPPOSITE != 0 {
            pointer.strand = Strand::Opposite;
        }
        position = pointer.end();
    }
    let mut distances = Distances::default();
    for pointer in &mut pointers {
        pointer.source = (pointer.start).wrapping_sub(distances.follow(read_varint(&mut code)?));
    }
    code.expect_end().map(|()| pointers)
}
