//! The last column, coded in independent pieces so that threads can share it.

use std::ops::Range;

use super::model::{MOST_DECISIONS_A_RUN, Model, Weights};
use super::range::{RangeReader, RangeWriter};
use crate::encode::contract::Advance;
use crate::sys::cpu::tuned;
use crate::{Error, Result};

/// Runs between two checks for damage or cancellation.
const BATCH: usize = 1 << 12;
/// Bytes between two reports.
const REPORT_INTERVAL: usize = 1 << 20;

/// Where to cut a column: into pieces of about as many runs, and so as much work.
///
/// Each piece has to learn its weights anew, which costs some kilobytes. So the number of pieces
/// grows only with the square root of the runs.
pub(super) fn cut(column: &[u8], most: usize) -> Vec<Range<usize>> {
    const CELL: usize = 1 << 12;
    let runs_in = |cell: &[u8]| {
        let changes = cell.iter().zip(&cell[1..]).map(|(a, b)| u16::from(a != b));
        usize::from(changes.sum::<u16>())
    };
    let runs: usize = column.chunks(CELL).map(runs_in).sum();
    let count = most.min(1 << ((runs >> 17).max(1).ilog2() / 2));
    let (mut pieces, mut start, mut passed) = (Vec::new(), 0, 0);
    for (index, cell) in column.chunks(CELL).enumerate() {
        if pieces.len() + 1 < count && passed * count >= runs * (pieces.len() + 1) {
            pieces.push(start..index * CELL);
            start = index * CELL;
        }
        passed += runs_in(cell);
    }
    pieces.push(start..column.len());
    pieces
}

pub(super) fn encode(piece: &[u8], advance: Advance) -> Result<Vec<u8>> {
    let mut weights = Weights::new()?;
    tuned!({
        let (mut model, mut writer) = (Model::new(&mut weights), RangeWriter::new());
        let (mut done, mut reported) = (0, 0);
        while done < piece.len() {
            writer.make_room(BATCH * MOST_DECISIONS_A_RUN)?;
            for _ in 0..BATCH {
                let Some(&byte) = piece.get(done) else { break };
                done += model
                    .code_run(&mut writer, byte, run_length(&piece[done..]))
                    .1;
            }
            report(done, piece.len(), &mut reported, advance)?;
        }
        Ok(writer.finish())
    })
}

pub(super) fn decode(code: &[u8], piece: &mut [u8], advance: Advance) -> Result<()> {
    let mut weights = Weights::new()?;
    tuned!({
        let (mut model, mut reader) = (Model::new(&mut weights), RangeReader::new(code));
        let (mut done, mut reported) = (0, 0);
        while done < piece.len() {
            for _ in 0..BATCH {
                let rest = &mut piece[done..];
                if rest.is_empty() {
                    break;
                }
                let (byte, len) = model.code_run(&mut reader, 0, 1);
                match rest.first_chunk_mut::<32>() {
                    // One store serves nearly every run. The next ones overwrite its surplus.
                    Some(bytes) if len <= 32 => *bytes = [byte; 32],
                    _ => (rest.get_mut(..len))
                        .ok_or(Error::Damaged("a run of a sorted block is too long"))?
                        .fill(byte),
                }
                done += len;
            }
            reader.check()?;
            report(done, piece.len(), &mut reported, advance)?;
        }
        reader.finish()
    })
}

fn report(done: usize, total: usize, reported: &mut usize, advance: Advance) -> Result<()> {
    match done == total || done - *reported >= REPORT_INTERVAL {
        true => advance((done - std::mem::replace(reported, done)) as u64),
        false => Ok(()),
    }
}

/// How often the first byte repeats from the start.
#[inline(always)]
fn run_length(bytes: &[u8]) -> usize {
    let (words, tail) = bytes.as_chunks::<8>();
    let repeated = u64::from_le_bytes([bytes[0]; 8]);
    for (index, &word) in words.iter().enumerate() {
        let differences = u64::from_le_bytes(word) ^ repeated;
        if differences != 0 {
            return 8 * index + differences.trailing_zeros() as usize / 8;
        }
    }
    8 * words.len() + tail.iter().take_while(|&&byte| byte == bytes[0]).count()
}
