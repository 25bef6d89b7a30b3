//! What the model remembers of the last bytes, and the contexts that it makes of them.

use crate::Result;
use crate::sys::Pages;

/// How many contexts have bit histories.
pub(super) const HISTORIES: usize = 8;

/// The same within a sequence, where little but the matches helps.
pub(super) const SEQUENCE_HISTORIES: usize = 2;

pub(super) const GUESS_CONTEXTS: usize = 5;

/// The longest record whose length is noticed, and half of the bytes kept to look into records.
const MAX_STRIDE: u16 = 2048;

/// What the last bytes look like. Each kind of data has contexts and weights of its own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Text,
    Binary,
    Dna,
    Protein,
}

pub(super) const KINDS: usize = 4;

impl Kind {
    #[inline(always)]
    pub fn is_sequence(self) -> bool {
        matches!(self, Self::Dna | Self::Protein)
    }
}

#[inline(always)]
pub(super) fn hash(a: u64, b: u64) -> u64 {
    (a.rotate_left(29) ^ b).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// The lowest `count` bits of `word`, for `count` from 1 to 64.
#[inline(always)]
pub(super) fn low_bits(word: u64, count: u32) -> u64 {
    word & (u64::MAX >> (64 - count))
}

/// The last 32 bytes, the newest in the lowest byte of the first word.
#[derive(Clone, Copy, Default)]
pub(super) struct LastBytes(pub [u64; 4]);

impl LastBytes {
    #[inline(always)]
    pub fn push(&mut self, byte: u8) {
        // In this form it stays scalar. A vector load would wait for the last byte's stores.
        let mut carried = u64::from(byte);
        for word in &mut self.0 {
            let rotated = word.rotate_left(8);
            (*word, carried) = (rotated & !0xff | carried, rotated & 0xff);
        }
    }

    /// The newest `count` of them, up to 8.
    #[inline(always)]
    pub fn order(self, count: u32) -> u64 {
        low_bits(self.0[0], 8 * count)
    }
}

/// The contexts of the next byte, each hashed with its number and the kind of data.
#[derive(Clone, Copy, Default)]
pub(super) struct Contexts {
    pub histories: [u64; HISTORIES],
    /// These have plain counters, which are better where the statistics do not drift.
    pub counters: [u64; 4],
}

/// What is known about each pair of bytes.
type Pair = [u16; 3];

pub(super) struct Recent {
    pub bytes: LastBytes,
    pub kind: Kind,
    /// Two bits of each of the last bytes, which tell A, C, T and G apart in either case.
    pub bases: u64,
    base_run: u8,
    capital_run: u8,
    since_control: u8,
    /// Hashes of the word being read, 0 if there is none, and of the one before.
    word: u64,
    previous_word: u64,
    punctuation: u32,
    column: u64,
    previous_line_length: u64,
    /// The length at which a sequence's lines are broken.
    line_width: u64,
    /// The latest byte in each column. The last stands for all those further right.
    columns: [u8; 256],
    /// The last two bytes that followed, where the pair was last seen, and the gap before that.
    pairs: Pages<Pair>,
    /// The last gap at which a pair came up twice running: the length of a table's records.
    stride: u16,
    position: u16,
    window: [u8; 2 * MAX_STRIDE as usize],
}

impl Recent {
    pub const MEMORY: u64 = (size_of::<Self>() + (size_of::<Pair>() << 16)) as u64;

    pub fn new() -> Result<Self> {
        Ok(Self {
            bytes: LastBytes::default(),
            kind: Kind::Text,
            bases: 0,
            base_run: 0,
            capital_run: 0,
            since_control: u8::MAX,
            word: 0,
            previous_word: 0,
            punctuation: 0,
            column: 0,
            previous_line_length: 0,
            line_width: 0,
            columns: [0; _],
            pairs: Pages::zeroed(1 << 16)?,
            stride: 0,
            position: 0,
            window: [0; _],
        })
    }

    /// Takes the next byte. Returns false for a line break within a sequence, which is left out of
    /// contexts and matches because it falls elsewhere in every copy.
    #[inline(always)]
    pub fn push(&mut self, byte: u8) -> bool {
        if byte == b'\n' {
            let length = std::mem::take(&mut self.column);
            let is_like_previous =
                std::mem::replace(&mut self.previous_line_length, length) == length;
            if self.kind.is_sequence() {
                if is_like_previous || length > self.line_width {
                    self.line_width = length;
                }
                return false;
            }
        } else {
            self.columns[self.column.min(255) as usize] = byte;
            self.column += 1;
        }
        let [followers, ..] = &mut self.pairs[self.bytes.order(2) as usize];
        *followers = *followers << 8 | u16::from(byte);
        self.keep(byte);
        self.follow_records(byte);
        self.follow_words(byte);
        true
    }

    /// As much of [`Self::push`] as the keys of matches depend on.
    #[inline(always)]
    pub fn push_for_keys(&mut self, byte: u8) -> bool {
        let is_kept = byte != b'\n' || !self.kind.is_sequence();
        if is_kept {
            self.keep(byte);
        }
        is_kept
    }

    #[inline(always)]
    fn keep(&mut self, byte: u8) {
        self.bytes.push(byte);
        self.bases = self.bases << 2 | u64::from(byte >> 1 & 3);
        self.classify(byte);
    }

    #[inline(always)]
    fn follow_records(&mut self, byte: u8) {
        self.window[usize::from(self.position % (2 * MAX_STRIDE))] = byte;
        self.position = self.position.wrapping_add(1);
        let [_, seen, previous_gap] = &mut self.pairs[self.bytes.order(2) as usize];
        let gap = self.position.wrapping_sub(*seen);
        if gap == *previous_gap && (3..MAX_STRIDE).contains(&gap) {
            self.stride = gap;
        }
        (*seen, *previous_gap) = (self.position, gap);
    }

    #[inline(always)]
    fn follow_words(&mut self, byte: u8) {
        if byte.is_ascii_alphabetic() || byte >= 0x80 {
            self.word = hash(self.word, byte.to_ascii_lowercase().into());
            return;
        }
        if self.word != 0 {
            self.previous_word = std::mem::take(&mut self.word);
        }
        if byte != b' ' && !byte.is_ascii_digit() {
            self.punctuation = self.punctuation << 8 | u32::from(byte);
        }
    }

    #[inline(always)]
    fn classify(&mut self, byte: u8) {
        let extend = |run: u8, goes_on: bool| run.saturating_add(1) * u8::from(goes_on);
        let is_base = matches!(byte | 0x20, b'a' | b'c' | b'g' | b't' | b'n');
        self.base_run = extend(self.base_run, is_base);
        self.capital_run = extend(self.capital_run, byte.is_ascii_uppercase());
        self.since_control = extend(self.since_control, byte >= 8);
        self.kind = if self.base_run >= 12 {
            Kind::Dna
        } else if self.capital_run >= 16 {
            Kind::Protein
        } else if self.since_control < 32 {
            Kind::Binary
        } else {
            Kind::Text
        };
    }

    /// 2 at the start of a line, 1 where a sequence's line should end, and otherwise 0.
    #[inline(always)]
    pub fn line_phase(&self) -> u8 {
        match self.column {
            0 => 2,
            column => (column == self.line_width).into(),
        }
    }

    /// Tells `value` from the same in another context or another kind of data.
    #[inline(always)]
    pub fn salt(&self, number: usize, value: u64) -> u64 {
        hash((16 * self.kind as usize + number + 1) as u64, value)
    }

    #[inline(always)]
    pub fn guess_contexts(&self) -> [u64; GUESS_CONTEXTS] {
        let order = |count| self.bytes.order(count);
        let word = hash(self.word, order(1));
        let [near, far, ..] = self.bytes.0;
        let values = match self.kind {
            Kind::Text => [
                order(2),
                order(5),
                hash(hash(near, 0), low_bits(far, 32)),
                hash(word, self.previous_word),
                hash(word, self.punctuation.into()),
            ],
            Kind::Binary | Kind::Dna | Kind::Protein => {
                [order(1), order(2), order(3), order(4), order(6)]
            }
        };
        std::array::from_fn(|number| self.salt(number, values[number]))
    }

    /// All the contexts but the last two counters', which the matches provide.
    #[inline(always)]
    pub fn contexts(&self) -> Contexts {
        let order = |count| self.bytes.order(count);
        let phase = u64::from(self.line_phase());
        match self.kind {
            Kind::Text => {
                let word = hash(self.word, order(1));
                let column = self.column.min(255);
                let above = u64::from(self.columns[column as usize]);
                let followers = u64::from(self.pairs[order(2) as usize][0]);
                let histories = [
                    order(3),
                    order(4),
                    order(6),
                    hash(word, self.previous_word),
                    word,
                    hash(word, self.punctuation.into()),
                    column << 16 | above << 8 | order(1),
                    followers << 8 | order(1),
                ];
                self.salted(histories, [order(1), order(2)])
            }
            Kind::Binary => {
                let records_back = |count: u16| {
                    let position = self.position.wrapping_sub(count * self.stride);
                    u64::from(self.window[usize::from(position % (2 * MAX_STRIDE))])
                };
                let histories = [
                    order(2),
                    order(3),
                    order(4),
                    order(6),
                    order(1),
                    order(3) >> 8,
                    order(4) >> 16,
                    u64::from(self.stride) << 16 | records_back(2) << 8 | records_back(1),
                ];
                self.salted(histories, [order(1), order(2) >> 8])
            }
            Kind::Dna => {
                let bases = |count: u32| low_bits(self.bases, 2 * count) << 2 | phase;
                self.salted([order(2) << 2 | phase, bases(11)], [bases(4), bases(7)])
            }
            Kind::Protein => self.salted([order(1) << 2 | phase, order(3)], [order(1), order(2)]),
        }
    }

    #[inline(always)]
    fn salted<const N: usize>(&self, histories: [u64; N], counters: [u64; 2]) -> Contexts {
        let mut contexts = Contexts::default();
        for (number, value) in histories.into_iter().enumerate() {
            contexts.histories[number] = self.salt(number, value);
        }
        for (number, value) in counters.into_iter().enumerate() {
            contexts.counters[number] = self.salt(HISTORIES + number, value);
        }
        contexts
    }
}
