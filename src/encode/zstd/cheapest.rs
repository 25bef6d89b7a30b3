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

/// What [`cheapest_search`] allocates. The trial takes less than the test before it.
pub(super) fn memory(full: Search) -> u64 {
    full.for_noise().map_or(0, |_| NOISE_TEST_MEMORY)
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
    let Some([greedy, optimal]) = full.for_noise().filter(|_| is_noise(bytes)) else {
        return Ok(full);
    };
    let mut pieces = Vec::new();
    pieces.make_room(PIECES * PIECE_LEN)?;
    for part in bytes.chunks(bytes.len().div_ceil(PIECES)) {
        pieces.extend_from_slice(&part[..part.len().min(PIECE_LEN)]);
    }
    let mut size_with = |search: Search| {
        let segment = Segment {
            bytes: &pieces,
            prefix: 0,
            breaks: &[],
        };
        compressor.compress(search, segment, scratch, |_| Ok(()))?;
        Result::<_>::Ok(scratch.len())
    };
    let least = size_with(optimal)?;
    let is_enough = size_with(greedy)? <= least + least / TOLERATED_LOSS;
    Ok(if is_enough { greedy } else { optimal })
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
