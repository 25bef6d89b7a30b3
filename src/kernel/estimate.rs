//! A quick look at how much of a text is new, in a small part of the memory that a scan takes.

use super::anchors::Cutting;
use super::scan::BATCH;
use super::table::Table;
use crate::sys::MIX;
use crate::{Context, Phase, Result, Text};

/// One short phrase in this many is looked up, chosen by its content.
const SAMPLING: u64 = 16;
/// From this length on all phrases are, since a few of them could tip the estimate.
const LONG_PHRASE: u64 = 1 << 10;

/// About the bytes in the first occurrences of all pairs of phrases, which is a little less than
/// the kernel. It gives up with a guess below `enough` once the text read so far points that way.
pub(crate) fn estimate_new_bytes(
    text: &dyn Text,
    cutting: Cutting,
    enough: u64,
    context: &Context,
) -> Result<u64> {
    let (mut seen, mut cuts) = (Table::new()?, Vec::new());
    let mut buffer = vec![0; text.size().min(BATCH as u64) as usize];
    let (mut new, mut unread) = (0, text.size());
    while unread > 0 {
        let read = text.size() - unread;
        let is_telling = read >= text.size() / 16 && new < read / 4;
        if new + unread < enough || is_telling && new < enough {
            return Ok(new);
        }
        context.report(Phase::Scan, read, text.size())?;
        let bytes = &mut buffer[..unread.min(BATCH as u64) as usize];
        text.read_at(read, bytes)?;
        unread -= bytes.len() as u64;
        cutting.cut(bytes, 0, 0, &mut cuts);
        // What lies before the first whole pair and after the last counts as new.
        new += bytes.len() as u64;
        for pair in cuts.get(1..).unwrap_or_default().windows(2) {
            let length = u64::from(pair[1].end - pair[0].end);
            new -= length;
            let key =
                (u64::from(pair[0].hash) << 32 | u64::from(pair[1].hash)).wrapping_mul(MIX) | 1;
            let weight = if length < LONG_PHRASE { SAMPLING } else { 1 };
            let is_sampled = u64::from(pair[0].hash ^ pair[1].hash >> 8) & (weight - 1) == 0;
            if is_sampled && seen.find_or_insert(key, |found| found == key)?.is_none() {
                new += weight * length;
            }
        }
    }
    Ok(new.min(text.size()))
}
