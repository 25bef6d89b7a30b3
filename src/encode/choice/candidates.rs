//! The transforms that are worth a trial on some cells, by counts that cost far less than one.

use std::ops::Range;

use super::sample::{Block, entropy};
use crate::Result;
use crate::encode::transform::{
    Carry, Lines, MAX_WIDTH, Records, SHORTEST_WITH_RUNS, Transform, arm64_calls, x86_calls,
};

/// Machine code has a call in so many bytes at least.
const BYTES_A_CALL: usize = 700;
/// Records are looked for in about so many bytes.
const RECORDS_SAMPLE: usize = 1 << 15;
/// Their columns must take at most this share of what the bytes take as one.
const RECORDS_SHARE: f64 = 0.86;
/// Text with numbers has a digit in so many bytes at least.
const BYTES_A_DIGIT: usize = 20;
const SEPARATORS: [u8; 5] = *b"\t,;| ";

pub(super) fn candidates(block: &Block, cells: &Range<usize>) -> Result<Vec<Transform>> {
    let sample = block.sample(cells, Transform::None)?;
    let mut found = Vec::new();
    if block.bytes_of(cells).len() as u64 >= SHORTEST_WITH_RUNS {
        let is_x86 = x86_calls(&sample) * BYTES_A_CALL > sample.len();
        found.extend(is_x86.then_some(Transform::X86));
        found.extend(arm64(block, cells));
    }
    found.extend(lines(&sample).map(Transform::Lines));
    found.extend(records(block, cells)?.into_iter().map(Transform::Records));
    Ok(found)
}

fn arm64(block: &Block, cells: &Range<usize>) -> Option<Transform> {
    let (mut calls, mut len) = ([0; 4], 0);
    for stretch in block.stretches(cells, 1) {
        let mut bytes = &block.bytes[stretch.clone()];
        len += bytes.len();
        for run in block.runs_in(stretch) {
            let found = arm64_calls(bytes.split_off(..(run.end - run.start) as usize)?);
            for (offset, count) in found.into_iter().enumerate() {
                calls[(run.start % 4 + offset as u64) as usize % 4] += count;
            }
        }
    }
    let phase = (0..4).max_by_key(|&phase| calls[usize::from(phase)])?;
    (calls[usize::from(phase)] * BYTES_A_CALL > len).then_some(Transform::Arm64 { phase })
}

/// Numbers are told apart by their place in the line, or also by the name before them.
fn lines(sample: &[u8]) -> impl Iterator<Item = Lines> {
    let digits = sample.iter().filter(|byte| byte.is_ascii_digit()).count();
    let has_numbers = digits * BYTES_A_DIGIT > sample.len();
    let contexts = [None, Some(1), Some(6)]
        .into_iter()
        .take(if has_numbers { 3 } else { 1 });
    let separators = [None].into_iter().chain(separator(sample).map(Some));
    let ways = separators.flat_map(move |separator| {
        contexts
            .clone()
            .map(move |context| Lines { context, separator })
    });
    // The first way changes nothing.
    ways.skip(1)
}

/// The first separator that nine lines in ten have. Prose has spaces too, but its short lines few.
fn separator(sample: &[u8]) -> Option<u8> {
    let lines = || sample.split(|&byte| byte == b'\n');
    let count = lines().count();
    let divides_lines = |&separator: &u8| {
        let least = if separator == b' ' { 2 } else { 1 };
        let has_enough = |line: &&[u8]| {
            memchr::memchr_iter(separator, line)
                .nth(least - 1)
                .is_some()
        };
        10 * lines().filter(has_enough).count() >= 9 * count
    };
    let separator = SEPARATORS.into_iter().find(divides_lines)?;
    (count >= 16).then_some(separator)
}

/// The ways to take the width whose columns, or their differences, have the least entropy.
fn records(block: &Block, cells: &Range<usize>) -> Result<Vec<Records>> {
    let sample_for = |width: u8| {
        let mut stretches = block.stretches(cells, width.into());
        let rest = stretches.pop().into_iter();
        let len: usize = stretches.iter().map(Range::len).sum();
        let thinned = stretches.into_iter().step_by(len / RECORDS_SAMPLE + 1);
        block.gather(&thinned.chain(rest).collect::<Vec<_>>(), Transform::None)
    };
    let (mut least, mut best) = (RECORDS_SHARE * column_bits(&sample_for(1)?, 1)[0], None);
    for width in 1..=MAX_WIDTH as u8 {
        let (bits, _) = with_differences(sample_for(width)?, width, Carry::None)?;
        if bits < least {
            // A multiple of the width has to do clearly better.
            (least, best) = (0.95 * bits, Some(width));
        }
    }
    let Some(width) = best else {
        return Ok(Vec::new());
    };
    let mut ways = Vec::new();
    for carry in Carry::ALL {
        ways.push(with_differences(sample_for(width)?, width, carry)?);
    }
    let (_, best) = (ways.into_iter().min_by(|a, b| a.0.total_cmp(&b.0))).expect("there are three");
    let mut found = Vec::new();
    for differences in [best.differences, Records::every_column(width), 0] {
        for by_columns in [false, width > 1] {
            let carry = if differences == 0 {
                Carry::None
            } else {
                best.carry
            };
            let records = Records {
                width,
                differences,
                carry,
                by_columns,
            };
            if (differences != 0 || by_columns) && !found.contains(&records) {
                found.push(records);
            }
        }
    }
    Ok(found)
}

/// Takes differences in the columns where they pay. Returns the bits a byte that are then left.
fn with_differences(mut sample: Vec<u8>, width: u8, carry: Carry) -> Result<(f64, Records)> {
    let mut records = Records {
        width,
        differences: 0,
        carry,
        by_columns: false,
    };
    let mut plain = sample.clone();
    Transform::Records(records).apply(&mut plain, [])?;
    records.differences = Records::every_column(width);
    Transform::Records(records).apply(&mut sample, [])?;
    let columns = (column_bits(&plain, width).into_iter()).zip(column_bits(&sample, width));
    let mut bits = 0.0;
    for (column, (plain, as_difference)) in columns.enumerate() {
        bits += plain.min(as_difference);
        // A column of one value stays with its neighbours, whose borrows it may have to pass on.
        if plain < 0.97 * as_difference {
            records.differences &= !(1 << column);
        }
    }
    Ok((bits, records))
}

/// The entropy of each column, with a price for each value that it has, over the number of all bytes.
fn column_bits(bytes: &[u8], width: u8) -> Vec<f64> {
    let mut counts = vec![[0; 256]; width.into()];
    for record in bytes.chunks(width.into()) {
        for (counts, &byte) in counts.iter_mut().zip(record) {
            counts[usize::from(byte)] += 1;
        }
    }
    let bits = |counts: &[u32; 256]| {
        let values = counts.iter().filter(|&&count| count > 0).count();
        (entropy(counts) + values as f64) / bytes.len() as f64
    };
    counts.iter().map(bits).collect()
}
