//! The cheapest search that does as well on a segment as the full one.

use super::compressor::{Compressor, Segment};
use super::search::Search;
use crate::Result;
use crate::sys::TryGrow;
use crate::text::{NOISE_TEST_MEMORY, is_noise};

/// The parsers are tried on so many pieces from all over the segment.
const PIECES: usize = 16;
const PIECE_LEN: usize = 1 << 12;

/// The greedy parser may lose one byte in this many.
const TOLERATED_LOSS: usize = 1000;

/// The parser without short matches has to leave less than this of the sample's code.
const SPARING_PERCENT: usize = 99;
/// A trial of the quick parsers would be a large share of a shorter segment's time.
const SHORTEST_FOR_QUICK_TRIAL: usize = 1 << 16;

/// What [`cheapest_search`] allocates. The trial takes less than the test before it.
pub(super) fn memory(full: Search) -> u64 {
    full.for_noise()
        .map_or((PIECES * PIECE_LEN) as u64, |_| NOISE_TEST_MEMORY)
}

/// `compressor` was made for `full`, and `scratch` is overwritten.
///
/// The full search is no quicker on noise, and gains nothing. Mostly the optimal parser gains nothing
/// either. But a table of sorted numbers is noise too, and lives on its short, near matches.
pub(super) fn cheapest_search(
    full: Search,
    bytes: &[u8],
    compressor: &mut Compressor,
    scratch: &mut Vec<u8>,
) -> Result<Search> {
    let mut size_with = |search: Search, bytes: &[u8]| {
        let segment = Segment {
            bytes,
            prefix: 0,
            breaks: &[],
        };
        compressor.compress(search, segment, scratch, |_| Ok(()))?;
        Result::<_>::Ok(scratch.len())
    };
    if let Some(sparing) = full.without_short_matches()
        && bytes.len() >= SHORTEST_FOR_QUICK_TRIAL
    {
        let pieces = pieces_of(bytes, PIECES / 4, 2 * PIECE_LEN)?;
        let mut size_with =
            |search: Search| size_with(search.narrowed(pieces.len().ilog2()), &pieces);
        let is_better = 100 * size_with(sparing)? < SPARING_PERCENT * size_with(full)?;
        return Ok(if is_better { sparing } else { full });
    }
    let Some([greedy, optimal]) = full.for_noise().filter(|_| is_noise(bytes)) else {
        return Ok(full);
    };
    let pieces = pieces_of(bytes, PIECES, PIECE_LEN)?;
    let least = size_with(optimal, &pieces)?;
    let is_enough = size_with(greedy, &pieces)? <= least + least / TOLERATED_LOSS;
    Ok(if is_enough { greedy } else { optimal })
}

/// So many stretches of this length from all over `bytes`, one after the other.
pub(in crate::encode) fn pieces_of(bytes: &[u8], count: usize, length: usize) -> Result<Vec<u8>> {
    let mut pieces = Vec::new();
    pieces.make_room(count * length)?;
    for part in bytes.chunks(bytes.len().div_ceil(count)) {
        let length = part.len().min(length);
        pieces.extend_from_slice(&part[(part.len() - length) / 2..][..length]);
    }
    Ok(pieces)
}

#[cfg(test)]
mod tests {
    use super::super::compressor::Input;
    use super::*;
    use crate::encode::tests::support::Random;

    const LEN: usize = 1 << 20;

    fn chosen_for(bytes: &[u8]) -> Search {
        let full = Search::of_level(6).narrowed(20);
        let mut compressor = Compressor::new(full, Input::InPlace).unwrap();
        cheapest_search(full, bytes, &mut compressor, &mut Vec::new()).unwrap()
    }

    #[test]
    fn only_noise_without_near_matches_is_parsed_greedily() {
        let random = Random(1).bytes(LEN);
        assert!(!chosen_for(&random).is_optimal());
        assert!(!chosen_for(&Random(2).letters(b"0123456789abcdef", LEN)).is_optimal());

        let mut numbers = random.as_chunks::<4>().0.to_vec();
        numbers.sort_unstable_by_key(|&number| u32::from_le_bytes(number));
        // Each of them with three bytes that all share.
        let table: Vec<u8> = (numbers.iter())
            .flat_map(|number| [&number[..], b"\x01\x02\x03"].concat())
            .collect();
        let half_and_half = [&random[..], &table].concat();
        for bytes in [table, half_and_half] {
            assert!(is_noise(&bytes) && chosen_for(&bytes).is_optimal());
        }
    }
}
