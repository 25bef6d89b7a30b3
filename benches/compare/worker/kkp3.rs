//! LZ77 from a plain suffix array, in the manner of Kärkkäinen, Kempa and Puglisi's KKP3.
//!
//! The longest earlier match of a suffix is with one of two others: the nearest on each side in
//! the suffix array that starts earlier. With the text, this takes 13n bytes.

const NONE: i32 = -1;
const PREFETCH_DISTANCE: usize = 32;

pub fn count_factors(text: &[u8], suffixes: Vec<i32>) -> u64 {
    let candidates = earlier_neighbours(suffixes);
    let (mut start, mut factors) = (0, 0);
    while start < text.len() {
        let lengths = candidates[start].map(|source| match usize::try_from(source) {
            Ok(source) => common_prefix(&text[source..], &text[start..]),
            Err(_) => 0,
        });
        start += lengths[0].max(lengths[1]).max(1);
        factors += 1;
    }
    factors
}

/// Both neighbours of each text position, side by side so that they share a cache line.
fn earlier_neighbours(mut suffixes: Vec<i32>) -> Vec<[i32; 2]> {
    let mut neighbours = vec![[0; 2]; suffixes.len()];
    // The part of the array that has been read holds a stack of rising positions.
    let mut height = 0;
    for rank in 0..=suffixes.len() {
        if let Some(&coming) = suffixes.get(rank + PREFETCH_DISTANCE) {
            prefetch(&neighbours[coming as usize]);
        }
        let position = suffixes.get(rank).copied().unwrap_or(NONE);
        while height > 0 && suffixes[height - 1] > position {
            height -= 1;
            let before = height.checked_sub(1).map_or(NONE, |below| suffixes[below]);
            neighbours[suffixes[height] as usize] = [before, position];
        }
        if position != NONE {
            suffixes[height] = position;
            height += 1;
        }
    }
    neighbours
}

fn common_prefix(left: &[u8], right: &[u8]) -> usize {
    left.iter().zip(right).take_while(|(a, b)| a == b).count()
}

fn prefetch<T>(_place: &T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing, and SSE is part of x86-64.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(_place).cast());
    }
}
