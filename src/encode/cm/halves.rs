//! A block of literals in two halves, for two threads, each of which finds matches in the other.
//!
//! Each half has its own model and code. They go in rounds, and after each, a model is shown what
//! the other has coded. With the stretches `A1 A2 A3 B1 B2 B3`, the model of `B3` has learned from
//! `B1` and `B2`, and may also follow a match in `A1` or `A2`.

use super::block;
use super::contexts::Recent;
use super::model::TextModel;
use crate::encode::body::{ByteSource, within_code};
use crate::encode::contract::Advance;
use crate::encode::jobs;
use crate::sys::TryGrow;
use crate::{Error, Result};

/// With fewer rounds more matches come too late, and with more the threads wait longer for each other.
const MOST_ROUNDS: usize = 128;
const SHORTEST_STRETCH: usize = 1 << 14;

/// What either direction takes beside the literals and their code, on any number of threads.
pub(in crate::encode) fn memory(size_log: u32) -> u64 {
    2 * (block::memory(size_log) + Recent::MEMORY)
}

pub(in crate::encode) fn encode(
    literals: &[u8],
    size_log: u32,
    threads: usize,
    advance: Advance,
) -> Result<Vec<u8>> {
    let (middle, stretch_len) = cuts(literals.len());
    let halves = [&literals[..middle], &literals[middle..]];
    let [first, second] = halves.map(|half| block::start_writing(half, size_log));
    let coders = in_rounds(
        [first?, second?],
        halves.map(|half| half.chunks(stretch_len)),
        threads,
        |model, coder, stretch| block::write(model, coder, stretch, advance).map(|()| stretch),
    )?;
    let [first, second] = coders.map(|coder| coder.into_bytes());
    let mut code = Vec::from((first.len() as u32).to_le_bytes());
    code.make_room(first.len() + second.len())?;
    code.extend(first);
    code.extend(second);
    Ok(code)
}

pub(in crate::encode) fn decode(
    code: &[u8],
    literals: &mut [u8],
    size_log: u32,
    threads: usize,
    advance: Advance,
) -> Result<()> {
    let (first, second) = (code.split_first_chunk())
        .and_then(|(size, rest)| rest.split_at_checked(u32::from_le_bytes(*size) as usize))
        .ok_or(Error::Damaged("the halves of a block do not fit its code"))?;
    let (middle, stretch_len) = cuts(literals.len());
    let halves = <[_; 2]>::from(literals.split_at_mut(middle));
    let decode = || {
        let [first, second] = [first, second].map(|code| block::start_reading(code, size_log));
        let coders = in_rounds(
            [first?, second?],
            halves.map(|half| half.chunks_mut(stretch_len)),
            threads,
            |model, coder, stretch| block::read(model, coder, stretch, advance).map(|()| &*stretch),
        )?;
        (coders.into_iter()).try_for_each(|coder| coder.into_rest()?.expect_end())
    };
    within_code(decode())
}

/// The length of the first half, and that of a stretch.
fn cuts(length: usize) -> (usize, usize) {
    let middle = length.div_ceil(2);
    (middle, middle.div_ceil(MOST_ROUNDS).max(SHORTEST_STRETCH))
}

/// Aligned, so that the two threads never write to the same or to neighbouring cache lines.
#[repr(align(128))]
struct Half<Coder> {
    model: TextModel,
    coder: Coder,
    /// What is remembered of the other half's bytes.
    other: Recent,
}

impl<Coder> Half<Coder> {
    fn new((model, coder): (TextModel, Coder)) -> Result<Self> {
        let other = Recent::new()?;
        Ok(Self {
            model,
            coder,
            other,
        })
    }
}

/// `code` codes a stretch, and returns its bytes.
fn in_rounds<'a, Coder: Send, Stretch: Default + Send>(
    started: [(TextModel, Coder); 2],
    [first, mut second]: [impl Iterator<Item = Stretch>; 2],
    threads: usize,
    code: impl Fn(&mut TextModel, &mut Coder, Stretch) -> Result<&'a [u8]> + Sync,
) -> Result<[Coder; 2]> {
    let [first_half, second_half] = started.map(Half::new);
    let (mut halves, mut coded) = ([first_half?, second_half?], vec![&[][..]; 2]);
    for stretch in first {
        let stretches = [stretch, second.next().unwrap_or_default()];
        let work = halves
            .iter_mut()
            .zip(coded.into_iter().rev())
            .zip(stretches);
        coded = jobs::map(threads, work, |((half, shown), own)| {
            half.model.add_sources(&mut half.other, shown);
            code(&mut half.model, &mut half.coder, own)
        })?;
    }
    Ok(halves.map(|half| half.coder))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::encode::jobs::UNWATCHED;
    use crate::encode::tests::support::Random;

    fn restored(code: &[u8], length: usize, threads: usize) -> Result<Vec<u8>> {
        let mut bytes = vec![0; length];
        decode(code, &mut bytes, 18, threads, UNWATCHED).map(|()| bytes)
    }

    #[test]
    fn any_length_comes_back_on_any_threads_and_damage_is_an_error() {
        for length in [1, 2, 3, 2 * SHORTEST_STRETCH, 2 * SHORTEST_STRETCH + 1] {
            let text = Random(1).letters(b"ACGT\nxyz", length);
            let code = encode(&text, 18, 2, UNWATCHED).unwrap();
            assert!(code == encode(&text, 18, 1, UNWATCHED).unwrap());
            assert!(restored(&code, length, 1 + length % 2).unwrap() == text);
            let too_long = [&[255; 4], &code[4..]].concat();
            let goes_on = [&code[..], &[0]].concat();
            for damaged in [&code[..3], &code[..code.len() - 1], &too_long, &goes_on] {
                let outcome = restored(damaged, length, 2);
                assert!(matches!(outcome, Err(Error::Damaged(_))), "{length}");
            }
        }
    }

    #[test]
    fn a_flipped_bit_is_an_error_or_other_text() {
        let (text, mut random) = (Random(3).letters(b"ACGT\nxyz", 600), Random(4));
        let code = encode(&text, 18, 1, UNWATCHED).unwrap();
        for _ in 0..60 {
            // The coder leaves some bits at the end of each half's code unread.
            let mut damaged = code.clone();
            damaged[random.below(code.len() / 3)] ^= 1 << random.below(8);
            assert!(!restored(&damaged, text.len(), 1).is_ok_and(|it| it == text));
        }
    }

    #[test]
    fn each_half_finds_what_the_other_has_coded() {
        let [one, other] = [1, 2].map(|seed| Random(seed).bytes(SHORTEST_STRETCH));
        let text = [&one[..], &other, &other, &one].concat();
        let code = encode(&text, 18, 2, UNWATCHED).unwrap();
        assert!(code.len() < text.len() * 55 / 100, "{}", code.len());
        assert!(restored(&code, text.len(), 2).unwrap() == text);
    }
}
