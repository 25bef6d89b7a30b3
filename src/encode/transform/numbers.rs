//! Decimal numbers in lines of text, as differences: counters, times, offsets and coordinates.
//!
//! A difference is taken modulo a power of ten and keeps its number's digits, so a list of years goes
//! on as `0001⏎0001⏎`. Numbers that stand in like places share a *column*. Each column keeps score of
//! what would have been best to subtract, so nothing has to be stored.

use super::Direction;

/// A longer string of digits is several numbers.
const MOST_DIGITS: usize = 18;
const COLUMNS_LOG: u32 = 10;
/// A difference must be shorter than its number by 2.5 bits, as a score counts them. A few values
/// that recur are best left alone.
const HANDICAP: u32 = 16 * 40;

const HASH: u64 = 0x9e37_79b9_7f4a_7c15;

pub(super) const MAX_CONTEXT: u8 = 8;

#[derive(Clone, Copy, Default)]
struct Column {
    last: u64,
    /// The fading sum of the bits that each of the three bases would have left, times 16.
    scores: [u32; 3],
}

/// A number's column depends on how many came before it in its line, and on the last `context` bytes
/// before it in the line that are no digits.
pub(super) fn run(direction: Direction, block: &mut [u8], context: u8) {
    let mut columns = [Column::default(); 1 << COLUMNS_LOG];
    let mask = u64::MAX >> (64 - 8 * u32::from(context));
    let (mut before, mut count, mut previous) = (0u64, 0u64, 0);
    let mut at = 0;
    while let Some(&byte) = block.get(at) {
        if !byte.is_ascii_digit() {
            (before, count) = match byte {
                b'\n' => (0, 0),
                _ => (before << 8 | u64::from(byte), count),
            };
            at += 1;
            continue;
        }
        let digits = block[at..].iter().take(MOST_DIGITS);
        let len = digits.take_while(|byte| byte.is_ascii_digit()).count();
        let key = (before & mask).wrapping_mul(HASH).wrapping_add(count);
        let column = &mut columns[(key.wrapping_mul(HASH) >> (64 - COLUMNS_LOG)) as usize];
        previous = column.convert(direction, &mut block[at..at + len], previous);
        (at, count) = (at + len, count + 1);
    }
}

impl Column {
    /// Returns the plain number. `previous` is the one before it, in any column.
    fn convert(&mut self, direction: Direction, digits: &mut [u8], previous: u64) -> u64 {
        let modulus = 10u64.pow(digits.len() as u32);
        let reduced = |number: u64| {
            if number < modulus {
                number
            } else {
                number % modulus
            }
        };
        let sum = |a: u64, b: u64| {
            if a + b < modulus {
                a + b
            } else {
                a + b - modulus
            }
        };
        let bases = [0, reduced(self.last), reduced(previous)];
        let [plain, above, beside] = self.scores;
        let base = match above.min(beside) + HANDICAP < plain {
            true => bases[1 + usize::from(beside < above)],
            false => 0,
        };
        let given = (digits.iter()).fold(0, |number, digit| 10 * number + u64::from(digit - b'0'));
        let (number, mut written) = match direction {
            Direction::Apply => (given, sum(given, modulus - base)),
            Direction::Undo => (sum(given, base), sum(given, base)),
        };
        if base != 0 {
            for digit in digits.iter_mut().rev() {
                (*digit, written) = (b'0' + (written % 10) as u8, written / 10);
            }
        }
        for (score, base) in self.scores.iter_mut().zip(bases) {
            let bits = u64::BITS - number.abs_diff(base).leading_zeros();
            *score = *score - *score / 16 + 16 * bits;
        }
        self.last = number;
        number
    }
}
