//! Coding the header of a dynamic block, given its tokens.

use crate::encode::model::coder::BitCoder;
use crate::encode::model::counter::{BitTree, Counter};
use crate::repack::deflate::{
    DISTANCE_SYMBOLS, Header, LENGTH_CODE_ORDER, LITERAL_SYMBOLS, Run, Token, count_symbols,
};
use crate::repack::packer::Builder;
use crate::{Error, Result};

/// Codes values that are mostly as guessed.
#[derive(Clone)]
struct Guessed {
    /// By whether the guess is 0, and whether the last one was wrong.
    is_wrong: [[Counter; 2]; 2],
    was_wrong: bool,
    /// By the guess.
    values: Vec<Option<BitTree>>,
    bits: u32,
}

impl Guessed {
    fn new(bits: u32) -> Self {
        Self {
            is_wrong: Default::default(),
            was_wrong: false,
            values: vec![None; 1 << bits],
            bits,
        }
    }

    fn code(&mut self, coder: &mut impl BitCoder, guess: usize, value: usize) -> usize {
        let counter = &mut self.is_wrong[usize::from(guess == 0)][usize::from(self.was_wrong)];
        self.was_wrong = counter.code(coder, value != guess);
        if !self.was_wrong {
            return guess;
        }
        let values = self.values[guess].get_or_insert_with(|| BitTree::new(self.bits));
        values.code(coder, value as u64) as usize
    }
}

#[derive(Clone)]
pub(super) struct HeaderModel {
    builder: Builder,
    changes_builder: Counter,
    lengths: Guessed,
    /// Whether a run may go on from the literal symbols' lengths into the distances'.
    runs_cross: bool,
    changes_crossing: Counter,
    /// The zeros that a header lists after the last length that it has to.
    spare_zeros: Guessed,
    run_is_wrong: Counter,
    run_kind: BitTree,
    run_lengths: Guessed,
}

impl HeaderModel {
    pub fn new() -> Self {
        Self {
            builder: Builder::default(),
            changes_builder: Counter::default(),
            lengths: Guessed::new(4),
            runs_cross: false,
            changes_crossing: Counter::default(),
            spare_zeros: Guessed::new(5),
            run_is_wrong: Counter::default(),
            run_kind: BitTree::new(2),
            run_lengths: Guessed::new(3),
        }
    }

    /// Codes the header of the `tokens` at the start of `text`. It is `known` when writing.
    pub fn code(
        &mut self,
        coder: &mut impl BitCoder,
        tokens: &[Token],
        text: &[u8],
        known: Option<&Header>,
    ) -> Result<Header> {
        let counts = count_symbols(tokens, text);
        let guess = |builder: Builder| {
            (
                builder.lengths(&counts.0, 15),
                builder.lengths(&counts.1, 15),
            )
        };
        let (literals, distances) = known.map_or((&[][..], &[][..]), |known| {
            known.lengths.split_at(known.literal_count)
        });
        let misses = |guesses: &([u8; LITERAL_SYMBOLS], [u8; DISTANCE_SYMBOLS])| {
            let pairs = (guesses.0.iter().zip(literals)).chain(guesses.1.iter().zip(distances));
            pairs.filter(|(guess, length)| guess != length).count()
        };
        let other = match self.builder {
            Builder::Heap => Builder::Sorted,
            Builder::Sorted => Builder::Heap,
        };
        let mut guesses = guess(self.builder);
        let is_other_better = misses(&guesses) > 0 && misses(&guess(other)) < misses(&guesses);
        if self.changes_builder.code(coder, is_other_better) {
            (self.builder, guesses) = (other, guess(other));
        }

        let mut header = Header::default();
        self.code_lengths(coder, &guesses.0, literals, 257, &mut header.lengths)?;
        header.literal_count = header.lengths.len();
        self.code_lengths(coder, &guesses.1, distances, 1, &mut header.lengths)?;
        self.code_runs(coder, &mut header, known.map_or(&[], |known| &known.runs));
        self.code_run_lengths(coder, &mut header, known)?;
        Ok(header)
    }

    /// Appends the lengths of one alphabet, of which a header lists at least `fewest`.
    fn code_lengths(
        &mut self,
        coder: &mut impl BitCoder,
        guesses: &[u8],
        known: &[u8],
        fewest: usize,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let start = out.len();
        for (symbol, &guess) in guesses.iter().enumerate() {
            let length = known.get(symbol).copied().unwrap_or(0);
            out.push(self.lengths.code(coder, guess.into(), length.into()) as u8);
        }
        let count = self.code_listed(coder, &out[start..], fewest, known.len())?;
        out.truncate(start + count);
        Ok(())
    }

    /// How many of the `lengths` a header lists.
    fn code_listed(
        &mut self,
        coder: &mut impl BitCoder,
        lengths: &[u8],
        fewest: usize,
        known: usize,
    ) -> Result<usize> {
        let used = lengths.iter().rposition(|&length| length > 0);
        let needed = used.map_or(0, |last| last + 1).max(fewest);
        let count = needed + (self.spare_zeros).code(coder, 0, known.saturating_sub(needed));
        let rule = "a block of a repacked stream lists too many codes";
        Ok(Error::expect_in(count as u64, 0..=lengths.len() as u64, rule)? as usize)
    }

    fn code_runs(&mut self, coder: &mut impl BitCoder, header: &mut Header, known: &[Run]) {
        let are_guessed = |runs_cross| {
            let mut index = 0;
            known.iter().all(|&run| {
                let guess = guess_run(header, index, runs_cross);
                index += usize::from(run.count);
                run == guess
            })
        };
        let is_other_better = !are_guessed(self.runs_cross) && are_guessed(!self.runs_cross);
        self.runs_cross ^= self.changes_crossing.code(coder, is_other_better);
        let mut index = 0;
        while index < header.lengths.len() {
            let mut run = guess_run(header, index, self.runs_cross);
            let given = known.get(header.runs.len()).copied().unwrap_or(run);
            if self.run_is_wrong.code(coder, given != run) {
                let kind = given.symbol.saturating_sub(Run::REPEAT - 1);
                run.symbol = match self.run_kind.code(coder, kind.into()) as u8 {
                    0 => header.lengths[index],
                    kind => Run::REPEAT - 1 + kind,
                };
                let (least, bits) = Run::counts(run.symbol);
                let above = given.count.saturating_sub(least);
                run.count = least + coder.code_plain(above.into(), bits) as u8;
            }
            header.runs.push(run);
            index += usize::from(run.count);
        }
    }

    fn code_run_lengths(
        &mut self,
        coder: &mut impl BitCoder,
        header: &mut Header,
        known: Option<&Header>,
    ) -> Result<()> {
        let mut counts = [0; 19];
        (header.runs.iter()).for_each(|run| counts[usize::from(run.symbol)] += 1);
        for (symbol, guess) in self.builder.lengths(&counts, 7).into_iter().enumerate() {
            let length = known.map_or(0, |known| known.run_lengths[symbol]);
            let length = self.run_lengths.code(coder, guess.into(), length.into());
            header.run_lengths[symbol] = length as u8;
        }
        let listed = LENGTH_CODE_ORDER.map(|symbol| header.run_lengths[symbol]);
        let count = known.map_or(0, |known| known.run_length_count);
        header.run_length_count = self.code_listed(coder, &listed, 4, count)?;
        Ok(())
    }
}

/// The symbol that stands for the most lengths from `index` on.
fn guess_run(header: &Header, index: usize, runs_cross: bool) -> Run {
    let (literals, distances) = header.lengths.split_at(header.literal_count);
    let (before, rest) = match index.checked_sub(literals.len()) {
        _ if runs_cross => header.lengths.split_at(index),
        Some(index) => distances.split_at(index),
        None => literals.split_at(index),
    };
    let length = rest[0];
    let equal = rest.iter().take(138).take_while(|&&next| next == length);
    let (symbol, count) = match (length, equal.count() as u8) {
        (0, count @ 11..) => (Run::MANY_ZEROS, count),
        (0, count @ 3..) => (Run::FEW_ZEROS, count),
        (_, count @ 3..) if before.last() == Some(&length) => (Run::REPEAT, count.min(6)),
        _ => (length, 1),
    };
    Run { symbol, count }
}
