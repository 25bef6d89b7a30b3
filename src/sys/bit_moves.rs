//! Moving bits within a word: by BMI2 where that is quick, and else by portable twins.

/// Packs the bits of `word` that `mask` selects into the low end. It is quickest for a sparse mask.
#[inline(always)]
pub(crate) fn extract(word: u64, mask: u64) -> u64 {
    #[cfg(target_arch = "x86_64")]
    if let Some(packed) = x86::pext(word, mask) {
        return packed;
    }
    portable_extract(word, mask)
}

/// Spreads the low bits of `word` over the set bits of `mask`. It is quickest for a sparse mask.
#[inline(always)]
pub(crate) fn deposit(word: u64, mask: u64) -> u64 {
    #[cfg(target_arch = "x86_64")]
    if let Some(spread) = x86::pdep(word, mask) {
        return spread;
    }
    portable_deposit(word, mask)
}

/// Spreads each word's low bits apart, so that it has zeros at `gaps`, of which there are few.
#[inline(always)]
pub(crate) fn open_gaps<const N: usize>(words: [u64; N], gaps: u64) -> [u64; N] {
    match is_quick() {
        true => words.map(|word| deposit(word, !gaps)),
        false => portable_open_gaps(words, gaps),
    }
}

/// The position of the set bit that has `rank` set bits below it, or 64. `rank` counts modulo 64.
#[inline(always)]
pub(crate) fn select(word: u64, rank: usize) -> usize {
    #[cfg(target_arch = "x86_64")]
    if let Some(bit) = x86::quick_pdep(1 << (rank % 64), word) {
        return bit.trailing_zeros() as usize;
    }
    portable_select(word, rank % 64)
}

/// Whether [`deposit`] and [`extract`] take the same short time for any mask.
#[inline(always)]
fn is_quick() -> bool {
    #[cfg(target_arch = "x86_64")]
    return super::cpu::x86::HAS_QUICK_BMI2.load(std::sync::atomic::Ordering::Relaxed);
    #[cfg(not(target_arch = "x86_64"))]
    false
}

/// The runs of set bits in `mask`, as (position, length), from the lowest.
fn runs(mut mask: u64) -> impl Iterator<Item = (u32, u32)> {
    std::iter::from_fn(move || {
        let position = (mask != 0).then(|| mask.trailing_zeros())?;
        let length = (mask >> position).trailing_ones();
        mask &= mask.wrapping_add(1 << position);
        Some((position, length))
    })
}

#[cfg_attr(target_arch = "x86_64", cold)]
fn portable_extract(word: u64, mask: u64) -> u64 {
    let (mut packed, mut used) = (0, 0);
    for (position, length) in runs(mask) {
        packed |= (word >> position & u64::MAX >> (64 - length)) << used;
        used += length;
    }
    packed
}

#[cfg_attr(target_arch = "x86_64", cold)]
fn portable_deposit(word: u64, mask: u64) -> u64 {
    let (mut spread, mut used) = (0, 0);
    for (position, length) in runs(mask) {
        spread |= (word >> used & u64::MAX >> (64 - length)) << position;
        used += length;
    }
    spread
}

#[inline(always)]
fn portable_open_gaps<const N: usize>(mut words: [u64; N], mut gaps: u64) -> [u64; N] {
    while gaps != 0 {
        let from_gap = gaps | gaps.wrapping_neg();
        for word in &mut words {
            // Adding the upper part to itself moves it up by one.
            *word = word.wrapping_add(*word & from_gap);
        }
        gaps &= gaps - 1;
    }
    words
}

/// For each byte and rank, the position of that set bit.
static SELECT_IN_BYTE: [[u8; 8]; 256] = {
    let (mut table, mut cell) = ([[0; 8]; 256], 0usize);
    while cell < 256 * 8 {
        let (byte, bit) = (cell / 8, cell % 8);
        if byte >> bit & 1 == 1 {
            table[byte][(byte % (1 << bit)).count_ones() as usize] = bit as u8;
        }
        cell += 1;
    }
    table
};

/// After Vigna, "Broadword implementation of rank/select queries" (2008).
#[inline(always)]
fn portable_select(word: u64, rank: usize) -> usize {
    const ONES: u64 = u64::MAX / 255;
    let pairs = word - (word >> 1 & (0x55 * ONES));
    let nibbles = (pairs & (0x33 * ONES)) + (pairs >> 2 & (0x33 * ONES));
    // Each byte counts the set bits up to its own end.
    let through = ((nibbles + (nibbles >> 4)) & (0x0F * ONES)).wrapping_mul(ONES);
    let beyond_rank = (through + (0x7F - rank as u64) * ONES) & (0x80 * ONES);
    let start = beyond_rank.trailing_zeros() & !7;
    let skipped = (through << 8).wrapping_shr(start) as usize;
    let in_byte = &SELECT_IN_BYTE[word.wrapping_shr(start) as usize % 256];
    (start as usize + usize::from(in_byte[rank.wrapping_sub(skipped) % 8])).min(64)
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::asm;
    use std::sync::atomic::Ordering::Relaxed;

    use crate::sys::cpu::x86::{HAS_AVX2_AND_BMI2, HAS_QUICK_BMI2};

    // Assembly rather than intrinsics: those only inline into functions that enable BMI2, and the
    // callers are compiled both ways from one source. The block is not `pure`, so that it is never
    // hoisted above its check.
    macro_rules! bmi2 {
        ($name:ident, $instruction:literal, $flag:ident) => {
            #[inline(always)]
            pub fn $name(word: u64, mask: u64) -> Option<u64> {
                if !$flag.load(Relaxed) {
                    return None;
                }
                let result;
                // SAFETY: either flag is only set where BMI2 exists, and only registers are used.
                unsafe {
                    asm!(
                        concat!($instruction, " {}, {}, {}"),
                        lateout(reg) result, in(reg) word, in(reg) mask,
                        options(nomem, nostack, preserves_flags),
                    );
                }
                Some(result)
            }
        };
    }
    bmi2!(pext, "pext", HAS_AVX2_AND_BMI2);
    bmi2!(pdep, "pdep", HAS_AVX2_AND_BMI2);
    bmi2!(quick_pdep, "pdep", HAS_QUICK_BMI2);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sys::cpu::tuned;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::succinct::seeded(512))]
        #[test]
        fn both_twins_move_bits_one_by_one(
            word: u64,
            mask in prop_oneof![any::<u64>(), Just(0), Just(u64::MAX)],
        ) {
            let (mut packed, mut spread, mut positions) = (0, 0, [64; 64]);
            for (rank, position) in (0..64).filter(|bit| mask >> bit & 1 == 1).enumerate() {
                packed |= (word >> position & 1) << rank;
                spread |= (word >> rank & 1) << position;
                positions[rank] = position;
            }
            for (rank, position) in positions.into_iter().enumerate() {
                prop_assert_eq!(portable_select(mask, rank), position);
                prop_assert_eq!(tuned!(select(mask, rank)), position);
            }
            prop_assert_eq!(portable_extract(word, mask), packed);
            prop_assert_eq!(portable_deposit(word, mask), spread);
            prop_assert_eq!(portable_open_gaps([word], !mask), [spread]);
            prop_assert_eq!(tuned!((extract(word, mask), deposit(word, mask))), (packed, spread));
            prop_assert_eq!(tuned!(open_gaps([word], !mask)), [spread]);
        }
    }
}
