//! Telling noise, such as compressed or encrypted bytes and their hex or Base64, from other text.
//!
//! Noise is text in which next to nothing recurs that would pay as a copy from far back. How
//! frequent its bytes are does not tell that: a table of random keys may hold each key twice.

use crate::sys::MIX;

/// So many strings are picked from all over the text, and looked for in all of it.
const SAMPLES: usize = 1 << 13;
/// In noise no more of them recur, which bounds what a search could gain at about 1%.
const MOST_RECURRING: usize = SAMPLES / 128;
/// A shorter text is searched quickly anyway.
const SHORTEST: usize = 1 << 19;
/// A sample carries this many bits more than its position does. That is about what a copy costs,
/// and too much to recur by chance.
const SURPLUS_BITS: f64 = 13.0;
const LONGEST_SAMPLE: usize = size_of::<u128>();
/// lg of the bits in the filter that spares most strings the search among the samples.
const FILTER_LOG: u32 = 20;

/// What [`is_noise`] allocates.
pub(crate) const NOISE_TEST_MEMORY: u64 =
    (SAMPLES * size_of::<Sample>() + (1 << FILTER_LOG) / 8) as u64;

struct Sample {
    hash: u64,
    /// None once the string has been found elsewhere.
    only_at: Option<usize>,
}

/// Reads all of a text that is noise, and mostly a small part of any other.
pub(crate) fn is_noise(text: &[u8]) -> bool {
    if text.len() < SHORTEST {
        return false;
    }
    // Unevenly spaced, so that no column of a table is favoured.
    let stride = (text.len() - LONGEST_SAMPLE) / SAMPLES;
    let places =
        (0..SAMPLES).map(|n| n * stride + ((n as u64).wrapping_mul(MIX) >> 32) as usize % stride);
    let bits = (text.len() as f64).log2() + SURPLUS_BITS;
    let length = (bits / bits_a_byte(places.clone().map(|place| text[place]))).ceil();
    if length > LONGEST_SAMPLE as f64 {
        return false;
    }
    let mask = u128::MAX >> (8 * (LONGEST_SAMPLE - length as usize));
    let hash_of = |bytes: &[u8]| {
        let string = u128::from_le_bytes(*bytes.first_chunk().expect("the text goes on")) & mask;
        (string as u64 ^ ((string >> 64) as u64).wrapping_mul(MIX).rotate_left(32))
            .wrapping_mul(MIX)
    };
    let in_filter = |hash: u64| {
        let place = (hash >> (64 - FILTER_LOG)) as usize;
        (place / 64, 1u64 << (place % 64))
    };

    let mut samples: Vec<Sample> = places
        .map(|place| Sample {
            hash: hash_of(&text[place..]),
            only_at: Some(place),
        })
        .collect();
    samples.sort_unstable_by_key(|sample| sample.hash);
    // Of equal samples one is kept, which the search counts.
    samples.dedup_by_key(|sample| sample.hash);
    let mut recurring = SAMPLES - samples.len();
    let mut filter = vec![0; (1 << FILTER_LOG) / 64];
    for (word, bit) in samples.iter().map(|sample| in_filter(sample.hash)) {
        filter[word] |= bit;
    }
    for (place, hash) in text.windows(LONGEST_SAMPLE).map(hash_of).enumerate() {
        let (word, bit) = in_filter(hash);
        if filter[word] & bit != 0
            && let Ok(found) = samples.binary_search_by_key(&hash, |sample| sample.hash)
        {
            let elsewhere = samples[found].only_at.take_if(|own| *own != place);
            recurring += usize::from(elsewhere.is_some());
            if recurring > MOST_RECURRING {
                return false;
            }
        }
    }
    true
}

/// Minus lg of the chance that two of the bytes are equal.
fn bits_a_byte(bytes: impl Iterator<Item = u8>) -> f64 {
    let mut counts = [0.0f64; 256];
    bytes.for_each(|byte| counts[usize::from(byte)] += 1.0);
    let equal_pairs: f64 = counts.iter().map(|count| count * count).sum();
    (counts.iter().sum::<f64>().powi(2) / equal_pairs).log2()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn letters(alphabet: &[u8], length: usize) -> Vec<u8> {
        let mut rng = fastrand::Rng::with_seed(1);
        (0..length)
            .map(|_| alphabet[rng.usize(..alphabet.len())])
            .collect()
    }

    fn bytes(length: usize) -> Vec<u8> {
        letters(&Vec::from_iter(0..=255), length)
    }

    const HEX: &[u8] = b"0123456789abcdef";

    #[test]
    fn random_bytes_are_noise_in_any_alphabet_but_a_tiny_one() {
        assert!(is_noise(&bytes(SHORTEST)));
        assert!(is_noise(&letters(HEX, SHORTEST)));
        assert!(!is_noise(&bytes(SHORTEST - 1)));
        assert!(!is_noise(&letters(b"ACGT", SHORTEST)));
        assert!(!is_noise(&[0; SHORTEST]));
    }

    #[test]
    fn a_few_short_repeats_from_far_back_are_no_noise() {
        for (mut text, key) in [(bytes(1 << 20), 8), (letters(HEX, 1 << 20), 16)] {
            let half = text.len() / 2;
            for start in (0..half - key).step_by(20 * key) {
                text.copy_within(start..start + key, half + start);
            }
            assert!(!is_noise(&text));
        }
    }
}
