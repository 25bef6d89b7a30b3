//! Coding a token, given its guess. One that was guessed takes a single, nearly certain decision.

use crate::encode::model::coder::BitCoder;
use crate::encode::model::counter::{Counter, MAX_PATIENCE, Numbers};
use crate::repack::deflate::{LONGEST_MATCH, Token, WINDOW};
use crate::repack::packer::{Guess, Guesser, Reason};
use crate::{Error, Result};

/// After so many right guesses in a row, all guesses share one counter, which is soon certain.
const CALM: u32 = 64;

const LENGTH_CLASSES: usize = 8;
const SITUATIONS: usize = 3 * LENGTH_CLASSES;

#[derive(Clone)]
pub(super) struct TokenModel {
    /// The right guesses since the last miss.
    streak: u32,
    calm_miss: Counter,
    /// By situation, by whether the match that was found is near, and by the streak.
    miss: [[[Counter; 3]; 3]; SITUATIONS],
    is_literal: [Counter; LENGTH_CLASSES],
    has_found_length: [Counter; SITUATIONS],
    is_longer: [Counter; SITUATIONS],
    longer_by: Numbers,
    shorter_by: [Numbers; LENGTH_CLASSES],
    /// Of a match where none was found.
    length: Numbers,
    /// By whether the match is shorter than what was found, as long, or longer.
    rank: [Numbers; 3],
    distance: Numbers,
}

fn length_class(found: Token) -> usize {
    [3, 4, 5, 6, 8, 12, 32].partition_point(|&least| least <= found.length())
}

impl TokenModel {
    pub fn new() -> Self {
        Self {
            streak: CALM,
            calm_miss: Counter::default(),
            miss: Default::default(),
            is_literal: Default::default(),
            has_found_length: Default::default(),
            is_longer: Default::default(),
            longer_by: Numbers::new(3),
            shorter_by: std::array::from_fn(|_| Numbers::new(3)),
            length: Numbers::new(3),
            rank: std::array::from_fn(|_| Numbers::new(2)),
            distance: Numbers::new(1),
        }
    }

    /// Whether the last token was not the one guessed.
    pub fn has_missed(&self) -> bool {
        self.streak == 0
    }

    /// Codes the token at `position`, which is `known` when writing.
    #[inline]
    pub fn code(
        &mut self,
        coder: &mut impl BitCoder,
        guesser: &mut Guesser,
        (text, position): (&[u8], usize),
        known: Option<Token>,
    ) -> Result<Token> {
        let guess = guesser.guess(text, position);
        let counter = match self.streak {
            CALM.. => &mut self.calm_miss,
            streak => {
                let nearness = [256, 4096].partition_point(|&far| far < guess.found.distance());
                &mut self.miss[situation(guess)][nearness]
                    [[1, 4].partition_point(|&at| at <= streak)]
            }
        };
        let is_miss = coder.code(known != Some(guess.token()), counter.mean().max(1));
        counter.update(is_miss, MAX_PATIENCE);
        self.streak = if is_miss { 0 } else { self.streak + 1 };
        let token = match is_miss {
            true => self.code_miss(coder, guesser, (text, position), guess, known)?,
            false => guess.token(),
        };
        guesser.accept(text, position, token, !is_miss);
        Ok(token)
    }

    fn code_miss(
        &mut self,
        coder: &mut impl BitCoder,
        guesser: &mut Guesser,
        (text, position): (&[u8], usize),
        guess: Guess,
        known: Option<Token>,
    ) -> Result<Token> {
        let given = known.unwrap_or(Token::LITERAL);
        if guess.reason == Reason::Match
            && self.is_literal[length_class(guess.found)].code(coder, !given.is_match())
        {
            return Ok(Token::LITERAL);
        }
        let length = self.code_length(coder, guess, given.length() as u64);
        let longest = LONGEST_MATCH.min(text.len() - position) as u64;
        let rule = "a match of a repacked stream has an impossible length";
        let length = Error::expect_in(length, 3..=longest, rule)? as usize;

        // Rank 0 stands for a distance that the chain lacks.
        let rank = known.and_then(|known| {
            (guesser.sources(text, position, length))
                .take_while(|&distance| distance <= known.distance())
                .position(|distance| distance == known.distance())
        });
        let ranks = &mut self.rank[(length.cmp(&guess.found.length()) as isize + 1) as usize];
        let distance = match ranks.code_count(coder, rank.map_or(0, |rank| rank as u64 + 1)) {
            0 => Some(self.distance.code(coder, given.distance() as u64)),
            _ if known.is_some() => Some(given.distance() as u64),
            rank => (guesser.sources(text, position, length))
                .nth(usize::try_from(rank - 1).unwrap_or(usize::MAX))
                .map(|distance| distance as u64),
        };
        let farthest = position.min(WINDOW) as u64;
        let rule = "a match of a repacked stream has no source";
        let distance = Error::expect_in(distance.unwrap_or(0), 1..=farthest, rule)?;
        Ok(Token::new(length, distance as usize))
    }

    fn code_length(&mut self, coder: &mut impl BitCoder, guess: Guess, length: u64) -> u64 {
        let (found, situation) = (guess.found.length() as u64, situation(guess));
        if !guess.found.is_match() {
            let above = self.length.code(coder, length.saturating_sub(2));
            above.saturating_add(2)
        } else if self.has_found_length[situation].code(coder, length == found) {
            found
        } else if self.is_longer[situation].code(coder, length > found) {
            found.saturating_add(self.longer_by.code(coder, length.saturating_sub(found)))
        } else {
            let shorter_by = &mut self.shorter_by[length_class(guess.found)];
            found.saturating_sub(shorter_by.code(coder, found.saturating_sub(length)))
        }
    }
}

fn situation(guess: Guess) -> usize {
    guess.reason as usize * LENGTH_CLASSES + length_class(guess.found)
}
