//! Which packer made a stream: the one that guesses a sample of its tokens best.

use super::guesser::Guesser;
use super::table::PackerId;
use crate::repack::deflate::{Block, Coding, WINDOW};

pub(in crate::repack) const SAMPLE_TOKENS: usize = 1024;

/// Judges by the tokens from `sample` on. The `blocks` begin at `start` in `text`. Another packer
/// has to beat the `current` one.
pub(in crate::repack) fn best_packer(
    guesser: &mut Guesser,
    text: &[u8],
    (mut start, mut blocks): (usize, &[Block]),
    sample: usize,
    current: PackerId,
) -> PackerId {
    while let [block, rest @ ..] = blocks
        && let end = start + block.text_length()
        && end + WINDOW <= sample
    {
        (start, blocks) = (end, rest);
    }
    let (mut best, mut fewest) = (current, usize::MAX);
    let others = PackerId::all().filter(|&id| id != current);
    for id in std::iter::once(current).chain(others) {
        guesser.restart(id, sample.saturating_sub(WINDOW));
        let misses = count_misses(guesser, text, (start, blocks), sample, fewest);
        if misses < fewest {
            (best, fewest) = (id, misses);
        }
        if fewest == 0 {
            break;
        }
    }
    best
}

/// Stops at `enough`.
fn count_misses(
    guesser: &mut Guesser,
    text: &[u8],
    (mut position, blocks): (usize, &[Block]),
    sample: usize,
    enough: usize,
) -> usize {
    let (mut misses, mut tried) = (0, 0);
    for block in blocks {
        match block.coding {
            Coding::Stored(length) => position += usize::from(length),
            _ => guesser.begin_block(text, position),
        }
        for &token in &block.tokens {
            let is_guessed = position < sample || guesser.guess(text, position).token() == token;
            guesser.accept(text, position, token, is_guessed);
            misses += usize::from(!is_guessed);
            tried += usize::from(position >= sample);
            if misses == enough || tried == SAMPLE_TOKENS {
                return misses;
            }
            position += token.length();
        }
    }
    misses
}
