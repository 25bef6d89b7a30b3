//! The model of the text: every context and match predicts each decision, and the mixer weighs them.

use super::alphabet::{Alphabet, Branch};
use super::contexts::{Contexts, HISTORIES, KINDS, Kind, Recent, SEQUENCE_HISTORIES, hash};
use super::guess::{Guess, Guesser};
use super::histories::{HistoryTable, Place, STATES, Slot};
use super::matches::{MATCHES, MatchModel, QUALITIES};
use crate::Result;
use crate::encode::model::coder::BitCoder;
use crate::encode::model::counter::{Counter, Estimate, MAX_PATIENCE};
use crate::encode::model::mixer::{Kernel, Mixer, Portable, Vector};
use crate::sys::cpu::{prefetch, tuned};
use crate::sys::{Pages, try_collect};

const COUNTERS: usize = 4;

/// A slot or a line of counters serves this many levels of the code's tree.
const LEVELS: u32 = 4;

/// Of the four matches' expected bytes: the two bits of each that tell the bases apart.
const BASE_BITS: u64 = 0x0606_0606;
/// Of their qualities: the top two bits of each one's class of misses.
const MISS_BITS: u64 = 0x3030_3030;
/// Of their qualities: all of the best match's, its class of misses, and that class's top bit.
const BEST_QUALITY: u64 = 0x3f;
const BEST_MISSES: u64 = 0x38;
const BEST_IS_POOR: u64 = 0x20;
/// The top bit of each of the four codewords in [`Votes`].
const ALL_ALIVE: u64 = 0x8000_8000_8000_8000;

/// What is learned apart for each kind of data.
struct Learned {
    /// What follows each state of each context's bit history.
    states: [[Estimate; 256]; HISTORIES],
    matches: [[Counter; 32 * QUALITIES]; MATCHES],
    mixer: Mixer,
}

/// The two editions of the model.
#[derive(Clone, Copy)]
pub(super) enum Edition {
    /// That of format versions 1 and 2.
    Plain,
    /// It guesses first, learns faster, and has half the index of matches.
    Guessing,
}

impl Edition {
    fn index_log(self, size_log: u32) -> u32 {
        match self {
            Self::Plain => size_log - 2,
            Self::Guessing => size_log - 3,
        }
    }

    fn least_rate(self) -> i32 {
        match self {
            Self::Plain => 24,
            Self::Guessing => 56,
        }
    }
}

pub(super) struct TextModel {
    guesser: Option<Guesser>,
    alphabet: Alphabet,
    recent: Recent,
    contexts: Contexts,
    matches: MatchModel,
    histories: HistoryTable,
    counters: Pages<[Counter; 1 << LEVELS]>,
    learned: Vec<Learned>,
}

/// The way down the code's tree to one byte.
struct Descent {
    /// The rest of the codeword to write, from the top bit.
    codeword: u16,
    node: u8,
    depth: u8,
    votes: Votes,
    qualities: [u8; MATCHES],
    /// The best match's own, where `qualities` start with the grade of a guess.
    best_quality: u8,
    inputs: Vector,
}

/// The rest of the codewords that the matches predict, 16 bits each.
struct Votes {
    codewords: u64,
    /// The top bit of each codeword that has been right so far.
    alive: u64,
}

impl Votes {
    /// Two bits for each match, the best one's lowest: whether it is alive, and if so its next bit.
    #[inline(always)]
    fn packed(&self) -> u8 {
        let spread = self.alive >> 15 | (self.alive & self.codewords) >> 14;
        (spread | spread >> 14 | spread >> 28 | spread >> 42) as u8
    }

    #[inline(always)]
    fn follow(&mut self, bit: bool) {
        self.alive &= if bit { self.codewords } else { !self.codewords };
        self.codewords <<= 1;
    }
}

impl TextModel {
    /// The most that a model allocates.
    pub fn memory(size_log: u32, edition: Edition) -> u64 {
        let (index, counters) = (4 << edition.index_log(size_log), 1 << (size_log - 2));
        (2 << size_log) + index + counters + Guesser::memory(size_log) + (2 << 20)
    }

    pub fn new(alphabet: Alphabet, size_log: u32, edition: Edition) -> Result<Self> {
        let learned = |_| Learned {
            states: [STATES.prior.map(Estimate::new); _],
            matches: [[Counter::default(); _]; _],
            mixer: Mixer::new(edition.least_rate()),
        };
        let recent = Recent::new()?;
        Ok(Self {
            guesser: match edition {
                Edition::Plain => None,
                Edition::Guessing => Some(Guesser::new(size_log)?),
            },
            alphabet,
            contexts: recent.contexts(),
            recent,
            matches: MatchModel::new(size_log, edition.index_log(size_log))?,
            histories: HistoryTable::new(size_log)?,
            counters: Pages::zeroed(1 << (size_log - 8))?,
            learned: try_collect((0..KINDS).map(learned))?,
        })
    }

    /// Codes `bytes`, and overwrites them with those that `coder` returns.
    pub fn code(&mut self, coder: &mut impl BitCoder, bytes: &mut [u8]) {
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = crate::encode::model::avx2::Avx2::detect() {
            return tuned!(self.code_with(avx2, coder, bytes));
        }
        self.code_with(Portable, coder, bytes);
    }

    /// Takes note of bytes without learning from them.
    pub fn skip(&mut self, bytes: &[u8]) {
        tuned!({
            for &byte in bytes {
                if self.recent.push(byte) {
                    self.matches.push(&self.recent, true);
                }
            }
        });
        self.contexts = self.recent.contexts();
    }

    /// Lets matches be found in `bytes` of another text, of which `other` remembers the earlier ones.
    pub fn add_sources(&mut self, other: &mut Recent, bytes: &[u8]) {
        tuned!({
            for &byte in bytes {
                if other.push_for_keys(byte) {
                    self.matches.add_source(other);
                }
            }
        });
    }

    #[inline(always)]
    fn code_with(&mut self, kernel: impl Kernel, coder: &mut impl BitCoder, bytes: &mut [u8]) {
        let mut was_guessed = false;
        for byte in bytes {
            let is_sequence = self.recent.kind.is_sequence();
            let guess =
                (self.guesser.as_ref().filter(|_| !is_sequence)).map(|it| it.guess(&self.matches));
            let right = (guess.as_ref())
                .filter(|it| it.is_sure() && coder.code(*byte == it.byte, it.probability()));
            *byte = if let Some(right) = right {
                right.byte
            } else {
                if was_guessed {
                    self.prepare();
                }
                let descent = self.start_descent(*byte, guess.as_ref().map(Guess::grade));
                match is_sequence {
                    true => self.code_byte::<SEQUENCE_HISTORIES>(kernel, coder, descent),
                    false => self.code_byte::<HISTORIES>(kernel, coder, descent),
                }
            };
            was_guessed = right.is_some();
            let is_kept = self.recent.push(*byte);
            if let Some(guesser) = &mut self.guesser {
                guess.inspect(|guess| guesser.learn(guess, guess.byte == *byte));
                if !self.recent.kind.is_sequence() {
                    guesser.prepare(&self.recent);
                }
            }
            // The slots arrive while the matches are sought. After a guess, they are seldom needed.
            if !was_guessed {
                self.prepare();
            }
            if is_kept {
                self.matches.push(&self.recent, !was_guessed);
            }
        }
        self.prepare();
    }

    #[inline(always)]
    fn prepare(&mut self) {
        self.contexts = self.recent.contexts();
        match self.recent.kind.is_sequence() {
            true => self.prefetch::<SEQUENCE_HISTORIES>(0),
            false => self.prefetch::<HISTORIES>(0),
        }
    }

    #[inline(always)]
    fn counter_line(&self, number: usize, node: u8) -> usize {
        (hash(self.contexts.counters[number], node.into()) >> 44) as usize
            & (self.counters.len() - 1)
    }

    #[inline(always)]
    fn prefetch<const N: usize>(&self, node: u8) {
        for &context in &self.contexts.histories[..N] {
            self.histories.prefetch(hash(context, node.into()));
        }
        for number in 0..COUNTERS {
            prefetch(&self.counters, self.counter_line(number, node));
        }
    }

    /// Codes a byte with the first `N` history contexts.
    #[inline(always)]
    fn code_byte<const N: usize>(
        &mut self,
        kernel: impl Kernel,
        coder: &mut impl BitCoder,
        mut descent: Descent,
    ) -> u8 {
        loop {
            let node = descent.node;
            let (mut places, mut slots) = ([Place::default(); N], [Slot::default(); N]);
            for number in 0..N {
                let hash = hash(self.contexts.histories[number], node.into());
                (places[number], slots[number]) = self.histories.find(hash);
            }
            let (mut lines, mut counters) = ([0; COUNTERS], [[Counter::default(); _]; COUNTERS]);
            for number in 0..COUNTERS {
                lines[number] = self.counter_line(number, node);
                counters[number] = self.counters[lines[number]];
            }
            let found = self.code_levels(kernel, coder, &mut descent, &mut slots, &mut counters);
            for number in 0..N {
                self.histories.store(places[number], slots[number]);
            }
            for number in 0..COUNTERS {
                self.counters[lines[number]] = counters[number];
            }
            if let Some(byte) = found {
                return byte;
            }
        }
    }

    /// Asks the matches for their predictions, which also make the last two counters' contexts.
    #[inline(always)]
    fn start_descent(&mut self, byte: u8, grade: Option<u8>) -> Descent {
        let (mut expected, mut qualities, mut codewords) = ([0; MATCHES], [0; MATCHES], 0);
        for (rank, &found) in self.matches.matches.iter().enumerate() {
            expected[rank] = self.matches.expected(found);
            qualities[rank] = found.quality();
            codewords |= u64::from(self.alphabet.codeword(expected[rank])) << (16 * rank);
        }
        let bytes = u64::from(u32::from_le_bytes(expected));
        let grades = u64::from(u32::from_le_bytes(qualities));
        let best = (bytes & 0xff) << 8;
        let [first, second] = match self.recent.kind {
            Kind::Text | Kind::Binary => [best | self.recent.bytes.order(1), 0],
            Kind::Dna => [
                bytes & BASE_BITS | grades & MISS_BITS,
                (self.recent.bases & 15) << 16 | best | grades & BEST_QUALITY,
            ],
            Kind::Protein => [
                (bytes & 0xffff) << 8 | grades & BEST_IS_POOR,
                best | grades & BEST_MISSES,
            ],
        };
        self.contexts.counters[2] = self.recent.salt(HISTORIES + 2, first);
        self.contexts.counters[3] = self.recent.salt(HISTORIES + 3, second);
        let best_quality = qualities[0];
        qualities[0] = grade.unwrap_or(best_quality);
        Descent {
            codeword: self.alphabet.codeword(byte),
            node: 0,
            depth: 0,
            votes: Votes {
                codewords,
                alive: ALL_ALIVE,
            },
            qualities,
            best_quality,
            inputs: Vector::ZERO,
        }
    }

    /// Codes up to [`LEVELS`] decisions. Returns the byte if they reach it.
    #[inline(always)]
    fn code_levels<const N: usize>(
        &mut self,
        kernel: impl Kernel,
        coder: &mut impl BitCoder,
        descent: &mut Descent,
        slots: &mut [Slot; N],
        counters: &mut [[Counter; 1 << LEVELS]; COUNTERS],
    ) -> Option<u8> {
        let (setting, patience) = if self.recent.kind.is_sequence() {
            (self.recent.line_phase(), [MAX_PATIENCE; COUNTERS])
        } else {
            (self.recent.bytes.order(1) as u8, [255, 255, 255, 30])
        };
        let Descent {
            inputs, qualities, ..
        } = descent;
        let mut path = 1;
        while path < 1 << LEVELS {
            let (learned, mut known) = (&mut self.learned[self.recent.kind as usize], 0);
            for (number, slot) in slots.iter().enumerate() {
                inputs.set_prediction(
                    number,
                    learned.states[number][usize::from(slot[path])].mean(),
                );
                known |= u8::from(slot[path] != 0) << number;
            }
            for (number, line) in counters.iter().enumerate() {
                inputs.set_prediction(HISTORIES + number, line[path].mean());
            }
            let votes = descent.votes.packed();
            let mut cells = [0; MATCHES];
            for rank in 0..MATCHES {
                let rival = if rank == 0 {
                    votes & 12
                } else {
                    (votes & 3) << 2
                };
                let situation = u8::from(descent.depth > 1) << 4 | rival | votes >> (2 * rank) & 3;
                cells[rank] =
                    usize::from(qualities[rank]) % QUALITIES * 32 + usize::from(situation);
                let mean = learned.matches[rank][cells[rank]].mean();
                inputs.set_prediction(HISTORIES + COUNTERS + rank, mean);
            }
            let choices = [
                descent.node,
                descent.best_quality >> 2 << 4 | votes & 15,
                (votes & 1 | votes >> 1 & 2) << 6 | descent.depth.min(3) << 4 | known & 15,
                setting,
            ];

            let bit =
                learned
                    .mixer
                    .code(kernel, inputs, choices, coder, descent.codeword >> 15 == 1);

            let branch = self.alphabet.descend(descent.node, bit);
            // The next levels' slots arrive while these learn.
            if path >> (LEVELS - 1) == 1
                && let Branch::Node(child) = branch
            {
                self.prefetch::<N>(child);
            }
            let learned = &mut self.learned[self.recent.kind as usize];
            for (slot, estimates) in slots.iter_mut().zip(&mut learned.states) {
                let state = usize::from(slot[path]);
                estimates[state].update(bit);
                slot[path] = STATES.next[state][usize::from(bit)];
            }
            for (line, patience) in counters.iter_mut().zip(patience) {
                line[path].update(bit, patience);
            }
            for (counters, cell) in learned.matches.iter_mut().zip(cells) {
                counters[cell].update(bit, MAX_PATIENCE);
            }
            match branch {
                Branch::Byte(byte) => return Some(byte),
                Branch::Node(child) => descent.node = child,
            }
            descent.votes.follow(bit);
            descent.codeword <<= 1;
            descent.depth += 1;
            path = 2 * path + usize::from(bit);
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::super::alphabet::CodeLengths;
    use super::*;
    use crate::encode::model::coder::BitWriter;
    use crate::encode::tests::support::every_kind;

    #[test]
    fn the_portable_kernel_writes_the_same_bytes() {
        let mut text = every_kind();
        let [chosen, portable] = [false, true].map(|is_portable| {
            let alphabet = Alphabet::new(CodeLengths::PLAIN).unwrap();
            let (mut model, mut coder) = (
                TextModel::new(alphabet, 18, Edition::Guessing).unwrap(),
                BitWriter::new(),
            );
            if is_portable {
                model.code_with(Portable, &mut coder, &mut text);
            } else {
                model.code(&mut coder, &mut text);
            }
            let mut bytes = Vec::new();
            coder.finish(&mut bytes).unwrap();
            bytes
        });
        assert!(chosen == portable);
    }
}
