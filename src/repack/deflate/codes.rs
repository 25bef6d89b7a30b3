//! Canonical Huffman codes, from their lengths.

const LONGEST: usize = 15;

/// How many codes there are of each length.
fn count_lengths(lengths: &[u8]) -> [u32; LONGEST + 1] {
    let mut counts = [0; LONGEST + 1];
    for &length in lengths {
        counts[usize::from(length)] += 1;
    }
    counts[0] = 0;
    counts
}

/// Each symbol's code, with its first bit lowest, and its length.
pub(super) fn assign(lengths: &[u8]) -> impl Iterator<Item = (usize, u32)> {
    let (counts, mut next) = (count_lengths(lengths), [0; LONGEST + 1]);
    for length in 1..=LONGEST {
        next[length] = (next[length - 1] + counts[length - 1]) << 1;
    }
    lengths.iter().map(move |&length| {
        let code = next[usize::from(length)];
        next[usize::from(length)] += 1;
        let reversed = code.reverse_bits().unbounded_shr(32 - u32::from(length));
        (reversed as usize, length.into())
    })
}

/// Codes of up to this many bits are found in one step.
const QUICK_BITS: u32 = 10;

pub(super) struct Decoder {
    /// By the next bits: 16 times the symbol plus its length, or 0.
    quick: [u16; 1 << QUICK_BITS],
    counts: [u32; LONGEST + 1],
    /// The symbols of the longer codes, in the order of those.
    slow: Vec<u16>,
}

impl Decoder {
    /// What bits that are no code decode to. It is in no alphabet.
    const NO_SYMBOL: usize = 999;

    /// None if there are too many short codes. Too few are allowed.
    pub fn new(lengths: &[u8]) -> Option<Self> {
        let counts = count_lengths(lengths);
        let space = counts.iter().fold(0, |used, count| 2 * used + count);
        if space > 1 << LONGEST {
            return None;
        }
        let (mut quick, mut slow) = ([0; 1 << QUICK_BITS], Vec::new());
        for (symbol, (code, length)) in (0..).zip(assign(lengths)) {
            match length {
                0 => {}
                1..=QUICK_BITS => (quick[code..].iter_mut().step_by(1 << length))
                    .for_each(|entry| *entry = symbol << 4 | length as u16),
                _ => slow.push(symbol),
            }
        }
        slow.sort_by_key(|&symbol| lengths[usize::from(symbol)]);
        Some(Self {
            quick,
            counts,
            slow,
        })
    }

    /// The symbol that `bits` start with, and the length of its code.
    #[inline(always)]
    pub fn decode(&self, bits: u64) -> (usize, u32) {
        match self.quick[bits as usize % (1 << QUICK_BITS)] {
            0 => self.decode_long(bits),
            entry => (usize::from(entry >> 4), u32::from(entry & 15)),
        }
    }

    #[cold]
    fn decode_long(&self, bits: u64) -> (usize, u32) {
        let (mut first_code, mut index) = (0, 0);
        for length in 1..=LONGEST as u32 {
            let count = self.counts[length as usize];
            if length > QUICK_BITS {
                let rank = ((bits as u32).reverse_bits() >> (32 - length)).wrapping_sub(first_code);
                if rank < count {
                    return (self.slow[(index + rank) as usize].into(), length);
                }
                index += count;
            }
            first_code = (first_code + count) << 1;
        }
        (Self::NO_SYMBOL, LONGEST as u32)
    }
}
