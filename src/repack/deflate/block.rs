//! The blocks of a deflate stream, and their alphabets.

/// How far back a match may reach.
pub(in crate::repack) const WINDOW: usize = 1 << 15;
pub(in crate::repack) const LONGEST_MATCH: usize = 258;

/// Bytes, the end of a block, and lengths of matches.
pub(in crate::repack) const LITERAL_SYMBOLS: usize = 286;
pub(in crate::repack) const DISTANCE_SYMBOLS: usize = 30;
pub(super) const END_OF_BLOCK: usize = 256;

/// The order in which a header lists the code that its runs are written in.
pub(in crate::repack) const LENGTH_CODE_ORDER: [usize; 19] = [
    16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15,
];

/// A literal or a match. The text tells which byte a literal is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::repack) struct Token {
    length: u16,
    distance: u16,
}

impl Token {
    pub const LITERAL: Self = Self::new(1, 0);

    pub const fn new(length: usize, distance: usize) -> Self {
        Self {
            length: length as u16,
            distance: distance as u16,
        }
    }

    pub fn is_match(self) -> bool {
        self.distance != 0
    }

    pub fn length(self) -> usize {
        self.length.into()
    }

    pub fn distance(self) -> usize {
        self.distance.into()
    }

    pub(super) fn length_symbol(self) -> Spelling {
        let (symbol, extra_bits, extra) = match self.length() {
            LONGEST_MATCH => (28, 0, 0),
            length => split(length - 3, 2),
        };
        (END_OF_BLOCK + 1 + symbol, extra_bits, extra)
    }

    pub(super) fn distance_symbol(self) -> Spelling {
        split(self.distance() - 1, 1)
    }
}

/// A symbol, the number of plain bits after it, and their value.
type Spelling = (usize, u32, usize);

/// Lengths and distances are floating-point numbers: a symbol has the exponent, and `precision`
/// bits below the top one.
#[inline]
fn split(value: usize, precision: u32) -> Spelling {
    let extra_bits = (value | 1 << precision).ilog2() - precision;
    let symbol = ((extra_bits as usize) << precision) + (value >> extra_bits);
    (symbol, extra_bits, value & ((1 << extra_bits) - 1))
}

/// The inverse of [`split`]: the least value of a symbol, and the number of its plain bits.
#[inline]
pub(super) fn join(symbol: usize, precision: u32) -> (usize, u32) {
    let extra_bits = (symbol >> precision).saturating_sub(1);
    let top = symbol - (extra_bits << precision);
    (top << extra_bits, extra_bits as u32)
}

/// One symbol of a header, which stands for `count` code lengths.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::repack) struct Run {
    /// A length up to 15, or one of the three constants below.
    pub symbol: u8,
    pub count: u8,
}

impl Run {
    pub const REPEAT: u8 = 16;
    pub const FEW_ZEROS: u8 = 17;
    pub const MANY_ZEROS: u8 = 18;

    /// The least count of a symbol, and the number of bits that are added to it.
    pub fn counts(symbol: u8) -> (u8, u32) {
        match symbol {
            Self::REPEAT => (3, 2),
            Self::FEW_ZEROS => (3, 3),
            Self::MANY_ZEROS => (11, 7),
            _ => (1, 0),
        }
    }
}

/// The codes of a dynamic block, as its header spells them.
#[derive(Clone, Debug, Default)]
pub(in crate::repack) struct Header {
    /// The code lengths of `literal_count` literal symbols, and then of the distances.
    pub lengths: Vec<u8>,
    pub literal_count: usize,
    pub runs: Vec<Run>,
    /// The code lengths of the runs' symbols, and how many of them the header lists.
    pub run_lengths: [u8; 19],
    pub run_length_count: usize,
}

#[derive(Clone, Debug)]
pub(in crate::repack) enum Coding {
    /// So many bytes as they are.
    Stored(u16),
    Fixed,
    Dynamic(Box<Header>),
}

impl Coding {
    /// The code lengths of the literal symbols and of the distances.
    pub(super) fn lengths(&self) -> (&[u8], &[u8]) {
        static FIXED: [u8; 288] = {
            let (mut lengths, mut symbol) = ([8; 288], 144);
            while symbol < 280 {
                lengths[symbol] = if symbol < END_OF_BLOCK { 9 } else { 7 };
                symbol += 1;
            }
            lengths
        };
        match self {
            Self::Dynamic(header) => header.lengths.split_at(header.literal_count),
            _ => (&FIXED, &[5; DISTANCE_SYMBOLS]),
        }
    }
}

/// A block, or the part of one that lies in a group.
#[derive(Clone, Debug)]
pub(in crate::repack) struct Block {
    pub coding: Coding,
    /// Whether it is the stream's final block.
    pub is_last: bool,
    /// Whether this part has the block's header, and its end symbol. A stored block has both.
    pub has_start: bool,
    pub has_end: bool,
    pub tokens: Vec<Token>,
}

impl Block {
    /// The most memory that a block takes, apart from its tokens.
    pub const MEMORY: usize = 1280;

    pub fn text_length(&self) -> usize {
        match self.coding {
            Coding::Stored(length) => length.into(),
            _ => self.tokens.iter().map(|token| token.length()).sum(),
        }
    }
}

/// How often each literal symbol and each distance occurs in a block whose text starts `text`.
pub(in crate::repack) fn count_symbols(
    tokens: &[Token],
    text: &[u8],
) -> ([u32; LITERAL_SYMBOLS], [u32; DISTANCE_SYMBOLS]) {
    let (mut literals, mut distances) = ([0; LITERAL_SYMBOLS], [0; DISTANCE_SYMBOLS]);
    literals[END_OF_BLOCK] = 1;
    let mut position = 0;
    for token in tokens {
        if token.is_match() {
            literals[token.length_symbol().0] += 1;
            distances[token.distance_symbol().0] += 1;
        } else {
            literals[usize::from(text[position])] += 1;
        }
        position += token.length();
    }
    (literals, distances)
}
