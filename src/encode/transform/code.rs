//! Relative addresses in machine code. Every call of one function is a different number, until its
//! own position is added to it.

use super::Direction;

/// An x86 operand is converted if it is a signed number of so many bits.
const X86_BITS: u32 = 27;

/// The last bytes of the opcodes that often have an operand in memory: moves, comparisons and sums,
/// of integers and of vectors.
static HAS_OPERAND: [bool; 256] = {
    let mut opcodes: &[u8] = &[
        0x03, 0x10, 0x11, 0x28, 0x29, 0x2e, 0x39, 0x3b, 0x54, 0x57, 0x58, 0x59, 0x63, 0x6f, 0x7e,
        0x7f, 0x80, 0x83, 0x89, 0x8b, 0x8d, 0xb6, 0xc6, 0xc7, 0xff,
    ];
    let mut table = [false; 256];
    while let [opcode, rest @ ..] = opcodes {
        (table[*opcode as usize], opcodes) = (true, rest);
    }
    table
};

/// Whether a 32-bit relative address follows these two bytes: that of a call, or of an operand in
/// memory. Jumps stay as they are. They mostly go a short way, and converting them costs 2%.
#[inline(always)]
fn precedes_address(first: u8, second: u8) -> bool {
    (second == 0xe8) | ((second & 0xc7 == 0x05) & HAS_OPERAND[usize::from(first)])
}

/// Converts the addresses that lie within `bytes`, which start at `position` of the text.
///
/// A conversion changes only bytes after the two that announce it. So undoing goes from the left,
/// and finds at each place what applying left there as it came from the right.
pub(super) fn x86(direction: Direction, bytes: &mut [u8], position: u64) {
    let places = 1..bytes.len().saturating_sub(3);
    let convert = |bytes: &mut [u8], at: usize| {
        let first = if at > 1 { bytes[at - 2] } else { 0 };
        if !precedes_address(first, bytes[at - 1]) {
            return;
        }
        let operand: &mut [u8; 4] = bytes[at..].first_chunk_mut().expect("a place has room");
        let extended = |value: i32| value << (32 - X86_BITS) >> (32 - X86_BITS);
        let value = i32::from_le_bytes(*operand);
        if extended(value) == value {
            let end = position.wrapping_add(at as u64 + 4) as u32;
            *operand = extended(moved(direction, value as u32, end) as i32).to_le_bytes();
        }
    };
    match direction {
        Direction::Apply => places.rev().for_each(|at| convert(bytes, at)),
        Direction::Undo => places.for_each(|at| convert(bytes, at)),
    }
}

/// Converts `BL`, and `ADRP` within 512 MiB, at the positions that are `phase` modulo 4.
pub(super) fn arm64(direction: Direction, bytes: &mut [u8], position: u64, phase: u8) {
    let position = position.wrapping_sub(phase.into());
    let skipped = (position.wrapping_neg() % 4) as usize;
    let words = bytes.get_mut(skipped..).unwrap_or_default();
    for (index, bytes) in words.as_chunks_mut().0.iter_mut().enumerate() {
        let at = position.wrapping_add((skipped + 4 * index) as u64) as u32;
        let word = u32::from_le_bytes(*bytes);
        if word >> 26 == 0x25 {
            *bytes = (0x25 << 26 | moved(direction, word, at >> 2) & 0x03ff_ffff).to_le_bytes();
        } else if word & 0x9f00_0000 == 0x9000_0000 {
            let extended = |pages: u32| ((pages as i32) << 14 >> 14) as u32 & 0x1f_ffff;
            let pages = (word >> 29 & 3) | (word >> 3 & 0x1f_fffc);
            if extended(pages) == pages {
                let pages = extended(moved(direction, pages, at >> 12));
                let word = word & 0x9f00_001f | (pages & 3) << 29 | (pages >> 2) << 5;
                *bytes = word.to_le_bytes();
            }
        }
    }
}

fn moved(direction: Direction, address: u32, by: u32) -> u32 {
    match direction {
        Direction::Apply => address.wrapping_add(by),
        Direction::Undo => address.wrapping_sub(by),
    }
}

/// How many x86 calls within 16 MiB there seem to be. Noise has one in 32 KiB.
pub(crate) fn x86_calls(bytes: &[u8]) -> usize {
    let is_call = |bytes: &&[u8]| bytes[0] == 0xe8 && matches!(bytes[4], 0 | 0xff);
    bytes.windows(5).filter(is_call).count()
}

/// How many ARM64 calls within 16 MiB there seem to be, by their offset modulo 4. Noise has one in
/// 2 KiB for each.
pub(crate) fn arm64_calls(bytes: &[u8]) -> [usize; 4] {
    let mut calls = [0; 4];
    for (offset, word) in bytes.windows(4).enumerate() {
        calls[offset % 4] += usize::from(matches!((word[3], word[2] >> 6), (0x94, 0) | (0x97, 3)));
    }
    calls
}
