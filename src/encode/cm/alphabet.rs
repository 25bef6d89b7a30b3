//! The prefix code that turns bytes into decisions. The model's time goes with their number, which
//! a Huffman code brings from 8 a byte down to about 5 for prose and 2 for DNA.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::encode::model::coder::BitCoder;
use crate::encode::model::counter::BitTree;

use crate::{Error, Result, Text};

const LONGEST: u8 = 16;

/// The length of each byte's codeword, from 1 to [`LONGEST`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct CodeLengths([u8; 256]);

impl CodeLengths {
    /// The code in which a byte's decisions are its own bits.
    pub const PLAIN: Self = Self([8; 256]);

    /// Fits a code to samples from all over `text`.
    pub fn fit(text: &dyn Text) -> Result<Self> {
        let Some(counts) = byte_counts(text)? else {
            return Ok(Self::PLAIN);
        };
        let lengths = Self::huffman(counts);
        let decisions: u32 = (0..256)
            .map(|byte| counts[byte] * u32::from(lengths.0[byte]))
            .sum();
        // Where most bytes occur they are likely numbers, whose own bits say which are alike.
        let is_worthwhile = decisions < 6 * counts.iter().sum::<u32>();
        Ok(if is_worthwhile { lengths } else { Self::PLAIN })
    }

    fn huffman(counts: [u32; 256]) -> Self {
        let mut floor = 1;
        loop {
            let mut lengths = [0; 256];
            let mut trees: BinaryHeap<_> = (0..256)
                .map(|byte| Reverse((counts[byte].max(floor), vec![byte])))
                .collect();
            while let (Some(Reverse(a)), Some(Reverse(b))) = (trees.pop(), trees.pop()) {
                let bytes = [a.1, b.1].concat();
                bytes.iter().for_each(|&byte| lengths[byte] += 1);
                trees.push(Reverse((a.0 + b.0, bytes)));
            }
            if lengths.iter().all(|&length| length <= LONGEST) {
                return Self(lengths);
            }
            floor *= 2;
        }
    }

    /// Codes these lengths, or if `coder` reads, whichever were written.
    pub fn code(self, coder: &mut impl BitCoder) -> Self {
        if coder.code_plain((self == Self::PLAIN).into(), 1) == 1 {
            return Self::PLAIN;
        }
        let mut tree = BitTree::new(4);
        Self(
            self.0
                .map(|length| tree.code(coder, u64::from(length - 1)) as u8 + 1),
        )
    }

    pub fn read(coder: &mut impl BitCoder) -> Self {
        Self::PLAIN.code(coder)
    }
}

/// On a shorter text, the time saved is not worth the look, nor the bytes that describe a code.
const SHORTEST_TEXT: u64 = 1 << 18;

/// How often each byte occurs in stretches from all over `text`, or none for a short text.
fn byte_counts(text: &dyn Text) -> Result<Option<[u32; 256]>> {
    if text.size() < SHORTEST_TEXT {
        return Ok(None);
    }
    let (mut counts, mut stretch) = ([0; 256], [0; 256]);
    for index in 0..1024 {
        text.read_at(text.size() / 1024 * index, &mut stretch)?;
        for byte in stretch {
            counts[usize::from(byte)] += 1;
        }
    }
    Ok(Some(counts))
}

/// A canonical prefix code for all 256 bytes.
pub(super) struct Alphabet {
    /// Each byte's codeword, starting at the top bit.
    codewords: [u16; 256],
    /// The two children of each inner node: another one, or 256 plus a byte. The root is 0.
    children: [[u16; 2]; 256],
}

impl Alphabet {
    pub fn new(CodeLengths(lengths): CodeLengths) -> Result<Self> {
        let share = |length: u8| 1u32 << (LONGEST - length);
        if lengths.into_iter().map(share).sum::<u32>() != share(0) {
            return Err(Error::Damaged("the code lengths do not make a full code"));
        }
        let mut bytes: Vec<usize> = (0..256).collect();
        bytes.sort_by_key(|&byte| lengths[byte]);
        let (mut codewords, mut children) = ([0; 256], [[0; 2]; 256]);
        let (mut codeword, mut last_node) = (0, 0);
        for byte in bytes {
            codewords[byte] = codeword as u16;
            let mut node = 0;
            for depth in 1..=lengths[byte] {
                let child = &mut children[node][usize::from(codeword & share(depth) != 0)];
                if depth == lengths[byte] {
                    *child = 256 + byte as u16;
                } else if *child == 0 {
                    last_node += 1;
                    *child = last_node;
                }
                node = usize::from(*child);
            }
            codeword += share(lengths[byte]);
        }
        Ok(Self {
            codewords,
            children,
        })
    }

    #[inline(always)]
    pub fn codeword(&self, byte: u8) -> u16 {
        self.codewords[usize::from(byte)]
    }

    /// Follows `bit` from an inner node, to another one or to a byte.
    #[inline(always)]
    pub fn descend(&self, node: u8, bit: bool) -> Branch {
        match self.children[usize::from(node)][usize::from(bit)] {
            child @ ..256 => Branch::Node(child as u8),
            leaf => Branch::Byte(leaf as u8),
        }
    }
}

pub(super) enum Branch {
    Node(u8),
    Byte(u8),
}
