//! Lines of separated fields, as in CSV, TSV, VCF and many logs, turned into columns.
//!
//! Each field keeps the byte that ends it, so `a,b⏎c⏎d,e⏎` becomes `a,c⏎d,` and `b⏎e⏎`. No length is
//! stored: the first column has a field for each line end of the block, and each further column has
//! one for each separator in the column before.

use super::Direction;
use crate::Result;
use crate::sys::Pages;

/// The last column takes all the rest of its line.
const COLUMNS: usize = 256;

pub(super) fn run(direction: Direction, block: &mut [u8], separator: u8) -> Result<()> {
    let whole_lines = memchr::memrchr(b'\n', block).map_or(0, |last| last + 1);
    let block = &mut block[..whole_lines];
    let mut copy = Pages::zeroed(block.len())?;
    copy.copy_from_slice(block);
    // The column of the byte that follows this one in the lines.
    let step = |column: usize, byte: u8| match byte {
        b'\n' => 0,
        _ => column + usize::from(byte == separator && column + 1 < COLUMNS),
    };
    let mut column = 0;
    if direction == Direction::Apply {
        let mut next = [0; COLUMNS];
        for &byte in copy.iter() {
            next[column] += 1;
            column = step(column, byte);
        }
        (next.iter_mut()).fold(0, |start, len| start + std::mem::replace(len, start));
        for &byte in copy.iter() {
            block[next[column]] = byte;
            next[column] += 1;
            column = step(column, byte);
        }
    } else {
        let mut next = column_starts(&copy, separator);
        for byte in block {
            *byte = copy[next[column]];
            next[column] += 1;
            column = step(column, *byte);
        }
    }
    Ok(())
}

/// Whatever the bytes are, as many line ends are left as the column at hand has fields.
fn column_starts(columns: &[u8], separator: u8) -> [usize; COLUMNS] {
    let mut fields = memchr::memchr_iter(b'\n', columns).count();
    let mut ends = memchr::memchr2_iter(b'\n', separator, columns);
    let mut starts = [0; COLUMNS];
    for column in 1..COLUMNS {
        starts[column] = starts[column - 1];
        for end in ends.by_ref().take(std::mem::take(&mut fields)) {
            fields += usize::from(columns[end] == separator);
            starts[column] = end + 1;
        }
    }
    starts
}
