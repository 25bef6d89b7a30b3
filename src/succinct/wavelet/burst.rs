//! Reads the digits at a burst of places, with their ranks: four to a vector where there is AVX2.
//!
//! A rank has to wait for its digit. In scalar code that chain is so long that the processor
//! overlaps few places.

use super::{Line, View};
use crate::sys::cpu::BURST;

/// What the lines tell of each place of a burst.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Readings {
    pub digits: [usize; BURST],
    /// The digit's occurrences before the place, since the start of its superblock.
    pub ranks: [usize; BURST],
    /// A bit for each place that holds the digit, from 32 before this one on and within its line.
    pub arounds: [u64; BURST],
}

impl<const P: usize> View<'_, P> {
    /// Fills `readings` in place, because returning them leaves a copy in the hot loop.
    #[inline(always)]
    pub fn read_burst(self, places: &[usize; BURST], readings: &mut Readings) {
        #[cfg(target_arch = "x86_64")]
        if crate::sys::cpu::has_found_avx2() {
            // SAFETY: the processor has AVX2.
            return unsafe { avx2::read::<P>(self.lines, places, readings) };
        }
        portable_read::<P>(self.lines, places, readings);
    }
}

#[inline(always)]
fn portable_read<const P: usize>(lines: &[Line], places: &[usize; BURST], readings: &mut Readings) {
    for (index, place) in places.iter().enumerate() {
        let (line, offset) = (&lines[place / Line::len(P)], place % Line::len(P));
        let digit = line.group::<P>(offset / 64).digit(offset);
        let matches = line.matches::<P>(digit);
        readings.digits[index] = digit;
        readings.ranks[index] = usize::from(line.before[digit]) + matches.rank(offset);
        readings.arounds[index] = matches.around(offset);
    }
}

/// A vector holds one word for each of four places. A shift by 64 or more clears a word, and so
/// does one by a negative count.
#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;
    use std::mem::transmute;

    use super::{BURST, Line, Readings};

    #[inline]
    #[target_feature(enable = "avx2")]
    pub fn read<const P: usize>(lines: &[Line], places: &[usize; BURST], readings: &mut Readings) {
        for (number, places) in places.as_chunks::<4>().0.iter().enumerate() {
            let line = |index: usize| &lines[places[index] / Line::len(P)];
            let offset = |index: usize| (places[index] % Line::len(P)) as i64;
            let offsets = _mm256_setr_epi64x(offset(0), offset(1), offset(2), offset(3));
            let [low_counts, high_counts, planes @ ..] =
                transpose([line(0), line(1), line(2), line(3)]);

            let (digits, matches) = digits_and_matches::<P>(planes, offsets);
            let counts = match P {
                2 => low_counts,
                _ => by_sign(_mm256_slli_epi64(digits, 61), high_counts, low_counts),
            };
            let before = bits_at(counts, _mm256_slli_epi64(digits, 4), u16::MAX.into());
            let (ranks, arounds) = ranks_and_arounds(&matches[..Line::groups(P)], offsets);

            readings.digits.as_chunks_mut().0[number] = split(digits).map(|word| word as usize);
            readings.ranks.as_chunks_mut().0[number] =
                split(_mm256_add_epi64(before, ranks)).map(|word| word as usize);
            readings.arounds.as_chunks_mut().0[number] = split(arounds);
        }
    }

    /// The eight words of a line.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn transpose(lines: [&Line; 4]) -> [__m256i; 8] {
        // SAFETY: a line is 64 plain bytes, aligned to 64.
        let pairs = unsafe { transmute::<[&Line; 4], [&[__m128i; 4]; 4]>(lines) };
        let mut words = [each(0); 8];
        for (pair, words) in words.as_chunks_mut().0.iter_mut().enumerate() {
            let even = _mm256_setr_m128i(pairs[0][pair], pairs[2][pair]);
            let odd = _mm256_setr_m128i(pairs[1][pair], pairs[3][pair]);
            *words = [
                _mm256_unpacklo_epi64(even, odd),
                _mm256_unpackhi_epi64(even, odd),
            ];
        }
        words
    }

    /// The digit at each offset, and for each group of its line the places that hold it.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn digits_and_matches<const P: usize>(
        planes: [__m256i; 6],
        offsets: __m256i,
    ) -> (__m256i, [__m256i; 3]) {
        let (mut digits, mut matches) = (each(0), [each(usize::MAX); 3]);
        for plane in 0..P {
            let groups = &planes[plane * Line::groups(P)..][..Line::groups(P)];
            let mut own = groups[0];
            for (group, &word) in groups.iter().enumerate().skip(1) {
                own = by_sign(_mm256_sub_epi64(offsets, each(64 * group)), own, word);
            }
            let bit = bits_at(own, offsets, 1);
            digits = _mm256_or_si256(digits, _mm256_sllv_epi64(bit, each(plane)));
            let flip = _mm256_sub_epi64(bit, each(1));
            for (matches, &word) in matches.iter_mut().zip(groups) {
                *matches = _mm256_and_si256(*matches, _mm256_xor_si256(word, flip));
            }
        }
        (digits, matches)
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn ranks_and_arounds(matches: &[__m256i], offsets: __m256i) -> (__m256i, __m256i) {
        let (mut ones, mut arounds) = (each(0), each(0));
        for (group, &word) in matches.iter().enumerate() {
            let from_offset_on = _mm256_subs_epu16(each(64 * group + 64), offsets);
            ones = _mm256_add_epi8(ones, ones_a_byte(_mm256_sllv_epi64(word, from_offset_on)));
            let middle = each(64 * group + 32);
            let down = _mm256_srlv_epi64(word, _mm256_sub_epi64(offsets, middle));
            let up = _mm256_sllv_epi64(word, _mm256_sub_epi64(middle, offsets));
            arounds = _mm256_or_si256(arounds, _mm256_or_si256(down, up));
        }
        (_mm256_sad_epu8(ones, each(0)), arounds)
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn ones_a_byte(bytes: __m256i) -> __m256i {
        let table = _mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4);
        let of_low_half = |bytes: __m256i| {
            let halves = _mm256_and_si256(bytes, _mm256_set1_epi8(15));
            _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(table), halves)
        };
        _mm256_add_epi8(of_low_half(bytes), of_low_half(_mm256_srli_epi64(bytes, 4)))
    }

    /// The shifts count modulo 64.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn bits_at(words: __m256i, shifts: __m256i, mask: usize) -> __m256i {
        let shifted = _mm256_srlv_epi64(words, _mm256_and_si256(shifts, each(63)));
        _mm256_and_si256(shifted, each(mask))
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn by_sign(signs: __m256i, if_negative: __m256i, otherwise: __m256i) -> __m256i {
        _mm256_castpd_si256(_mm256_blendv_pd(
            _mm256_castsi256_pd(otherwise),
            _mm256_castsi256_pd(if_negative),
            _mm256_castsi256_pd(signs),
        ))
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn each(word: usize) -> __m256i {
        _mm256_set1_epi64x(word as i64)
    }

    #[inline(always)]
    fn split(vector: __m256i) -> [u64; 4] {
        // SAFETY: a vector and four words are the same plain 32 bytes.
        unsafe { transmute(vector) }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::succinct::wavelet::{DIGITS, Group};
    use crate::sys::{Pages, cpu};

    /// Checks both twins at every place of two lines, by counting.
    fn check<const P: usize>(digits: &[u8], before: [u16; DIGITS]) {
        let len = Line::len(P);
        let digit_at = |place: usize| usize::from(digits[place]) % (1 << P);
        let mut lines = Pages::<Line>::zeroed(2).unwrap();
        for (line, digits) in lines.iter_mut().zip(digits.chunks(len)) {
            line.before = before;
            for (group, digits) in digits.as_chunks().0.iter().enumerate() {
                line.set_group(group, Group::<P>::of_bytes(digits));
            }
        }
        let view = View::<P> {
            edges: &[],
            lines: &lines,
            superblocks: &[],
            section_bits: 0,
        };
        for first in 0..2 * len {
            let places = std::array::from_fn(|index| (first + 53 * index) % (2 * len));
            let [mut expected, mut chosen, mut portable] = <[Readings; 3]>::default();
            for (index, &place) in places.iter().enumerate() {
                let (digit, start) = (digit_at(place), place - place % len);
                let equal = (start..start + len).filter(|&other| digit_at(other) == digit);
                expected.digits[index] = digit;
                expected.ranks[index] = usize::from(before[digit])
                    + equal.clone().filter(|&other| other < place).count();
                expected.arounds[index] = equal
                    .filter_map(|other| 1u64.checked_shl((other + 32).checked_sub(place)? as u32))
                    .sum();
            }
            cpu::tuned!(view.read_burst(&places, &mut chosen));
            portable_read::<P>(&lines, &places, &mut portable);
            assert_eq!((&chosen, &portable), (&expected, &expected));
        }
    }

    proptest! {
        #![proptest_config(crate::succinct::seeded(16))]
        #[test]
        fn both_twins_read_what_counting_gives(
            digits in prop::collection::vec(0..8u8, 2 * Line::len(2)),
            before: [u16; DIGITS],
            mask in prop::sample::select(vec![0, 5, 7]),
        ) {
            let digits = Vec::from_iter(digits.iter().map(|digit| digit & mask));
            check::<2>(&digits, before);
            check::<3>(&digits, before);
        }
    }
}
