//! Guessing a packer's next token. The guesser is told the true one, and goes on from there.

use super::chains::Chains;
use super::table::{Family, Packer, PackerId, Parse};
use crate::Result;
use crate::repack::deflate::Token;

/// Why a token is guessed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::repack) enum Reason {
    /// A literal, since there is no match, or only a short one from far away.
    NoMatch,
    /// A literal, since a better match follows.
    Deferred,
    Match,
}

#[derive(Clone, Copy, Debug)]
pub(in crate::repack) struct Guess {
    pub reason: Reason,
    /// The match that the search found here, whether or not it is guessed. A literal if none.
    pub found: Token,
}

impl Guess {
    pub fn token(self) -> Token {
        match self.reason {
            Reason::Match => self.found,
            _ => Token::LITERAL,
        }
    }
}

/// Every method gets the same text, which starts with the history and ends with the span.
pub(in crate::repack) struct Guesser {
    packer: Packer,
    chains: Chains,
    /// A match that was found ahead, and its position.
    held: Option<(usize, Token)>,
    shortest: Shortest,
    /// For a packer that skips: the next position that it looks at, and 32 times its step.
    next_probe: usize,
    skip: usize,
}

impl Guesser {
    pub const MEMORY: usize = Chains::MEMORY;

    pub fn new() -> Result<Self> {
        Ok(Self {
            packer: PackerId::default().packer(),
            chains: Chains::new()?,
            held: None,
            shortest: Shortest::fixed(3),
            next_probe: 0,
            skip: 0,
        })
    }

    /// Starts on another text, of which the positions before `first_hashed` are not hashed.
    pub fn restart(&mut self, id: PackerId, first_hashed: usize) {
        (self.packer, self.held) = (id.packer(), None);
        self.chains.restart(self.packer.family, first_hashed);
    }

    /// Comes before the tokens of each block.
    pub fn begin_block(&mut self, text: &[u8], position: usize) {
        let Packer { family, depth, .. } = self.packer;
        (self.next_probe, self.skip) = (position, 32);
        self.shortest = match (self.packer.parse, family) {
            (Parse::Weighing { ahead }, _) => Shortest::adaptive(text, position, depth, ahead > 0),
            (_, Family::Libdeflate | Family::ZlibNg | Family::Go | Family::FastGo) => {
                Shortest::fixed(4)
            }
            _ => Shortest::fixed(3),
        };
    }

    #[inline]
    pub fn guess(&mut self, text: &[u8], position: usize) -> Guess {
        let guess = |reason, found| Guess { reason, found };
        let found = match self.held.take() {
            Some((at, found)) if at == position => found,
            Some((at, found)) if at > position => {
                self.held = Some((at, found));
                return guess(Reason::Deferred, Token::LITERAL);
            }
            _ if self.packer.parse == Parse::Skipping && self.skips(text, position) => {
                Token::LITERAL
            }
            _ => {
                let to_beat = self.shortest.at(position, self.packer.depth) - 1;
                let found = self.search(text, position, to_beat, self.packer.depth);
                if self.is_too_far(found) {
                    return guess(Reason::NoMatch, found);
                }
                found
            }
        };
        if !found.is_match() {
            return guess(Reason::NoMatch, found);
        }
        self.held = match self.packer.parse {
            Parse::Greedy { .. } | Parse::Skipping => None,
            Parse::Lazy { good, lazy } => self.look_lazily(text, position, found, good, lazy),
            Parse::Weighing { ahead } => self.weigh(text, position, found, ahead),
            Parse::Backward => match self.look_behind_next(text, position, found) {
                (at, longer) if at == position => {
                    self.held = Some(self.look_behind_next(text, position, longer))
                        .filter(|&(at, _)| at == position + longer.length());
                    return guess(Reason::Match, longer);
                }
                next => Some(next),
            },
        };
        match self.held {
            Some((at, _)) if at < position + found.length() => guess(Reason::Deferred, found),
            _ => guess(Reason::Match, found),
        }
    }

    /// Goes past the true `token` at `position`.
    #[inline]
    pub fn accept(&mut self, text: &[u8], position: usize, token: Token, was_guessed: bool) {
        if !was_guessed {
            self.held = None;
        }
        if token.is_match() {
            self.hash_match(text, position, token);
            (self.next_probe, self.skip) = (position + token.length(), 31);
        } else {
            self.shortest.count(text[position]);
        }
    }

    /// The distances at which the packer could have found a match of `length` bytes, nearest first.
    pub fn sources(
        &mut self,
        text: &[u8],
        position: usize,
        length: usize,
    ) -> impl Iterator<Item = usize> {
        self.chains.sources(text, position, length)
    }

    #[inline]
    fn search(&mut self, text: &[u8], position: usize, to_beat: usize, depth: usize) -> Token {
        (self.chains).search(text, position, to_beat, depth, self.packer.nice)
    }

    fn skips(&mut self, text: &[u8], position: usize) -> bool {
        if position < self.next_probe {
            self.chains.hash_until(text, position);
            self.chains.leave_out_until(position + 1);
            return true;
        }
        let step = (self.skip / 32).max(1);
        (self.next_probe, self.skip) = (position + step, self.skip + step);
        false
    }

    /// Whether a match takes more bits than its few bytes would.
    fn is_too_far(&self, found: Token) -> bool {
        let (length, farthest) = match (self.packer.family, self.packer.parse) {
            (Family::Go, _) => (4, 4096),
            (Family::Miniz | Family::FastMiniz, _) => (3, 8191),
            (_, Parse::Greedy { .. }) => return false,
            (_, Parse::Weighing { ahead: 1.. }) => (3, 8192),
            _ => (3, 4096),
        };
        found.length() == length && found.distance() > farthest
    }

    /// Leaves the inside of a long match out of the chains, if the packer does.
    #[inline]
    fn hash_match(&mut self, text: &[u8], position: usize, token: Token) {
        let (hashed, hashes_last) = match self.packer.parse {
            Parse::Greedy { hashed } => {
                (hashed, self.packer.family == Family::ZlibNg && hashed > 0)
            }
            Parse::Backward => (256, true),
            Parse::Skipping => (0, true),
            _ => return,
        };
        if token.length() > hashed {
            self.chains.hash_until(text, position + 1);
            (self.chains).leave_out_until(position + token.length() - usize::from(hashes_last));
        }
    }

    fn look_lazily(
        &mut self,
        text: &[u8],
        position: usize,
        found: Token,
        good: usize,
        lazy: usize,
    ) -> Option<(usize, Token)> {
        let depth = match self.packer.depth {
            _ if found.length() >= lazy => return None,
            depth if found.length() < good => depth,
            depth if self.packer.family == Family::Miniz => (depth / 4).next_multiple_of(3),
            depth => depth / 4,
        };
        let next = self.search(text, position + 1, found.length(), depth);
        next.is_match().then_some((position + 1, next))
    }

    fn weigh(
        &mut self,
        text: &[u8],
        position: usize,
        found: Token,
        ahead: usize,
    ) -> Option<(usize, Token)> {
        if found.length() >= self.packer.nice {
            return None;
        }
        let worth = |token: Token| 4 * token.length() + 15 - token.distance().ilog2() as usize;
        (1..=ahead).find_map(|step| {
            let depth = self.packer.depth >> step;
            let next = self.search(text, position + step, found.length() - 1, depth);
            (next.is_match() && worth(next) > worth(found) + 4 * step - 2)
                .then_some((position + step, next))
        })
    }

    /// The token after `found` and its position, moved back if that leaves at most a byte of `found`.
    fn look_behind_next(&mut self, text: &[u8], position: usize, found: Token) -> (usize, Token) {
        self.hash_match(text, position, found);
        let after = position + found.length();
        let next = self.search(text, after, 3, self.packer.depth);
        if !next.is_match() {
            return (after, next);
        }
        let source = after - next.distance();
        let most = (found.length())
            .min(256usize.saturating_sub(next.length()))
            .min(source - 1);
        let moved = (1..=most)
            .take_while(|back| text[after - back] == text[source - back])
            .count();
        match moved + 1 >= found.length() {
            true => (
                after - moved,
                Token::new(next.length() + moved, next.distance()),
            ),
            false => (after, next),
        }
    }
}

/// The length of the shortest match that is taken. libdeflate raises it where few distinct bytes
/// make literals cheap, and looks again at doubling intervals.
struct Shortest {
    length: usize,
    block_start: usize,
    next_look: usize,
    literal_counts: [u32; 256],
}

impl Shortest {
    fn fixed(length: usize) -> Self {
        Self {
            length,
            block_start: 0,
            next_look: usize::MAX,
            literal_counts: [0; _],
        }
    }

    fn adaptive(text: &[u8], position: usize, depth: usize, looks_again: bool) -> Self {
        let (rest, mut occurs) = (&text[position..], [false; 256]);
        (rest.iter().take(4096)).for_each(|&byte| occurs[usize::from(byte)] = true);
        let distinct = occurs.iter().filter(|&&occurs| occurs).count();
        let length = match rest.len() {
            ..512 => 3,
            _ => Self::for_alphabet(distinct, depth),
        };
        Self {
            block_start: position,
            next_look: match looks_again {
                true => position + 10_000,
                false => usize::MAX,
            },
            ..Self::fixed(length)
        }
    }

    fn for_alphabet(distinct: usize, depth: usize) -> usize {
        let by_alphabet = 3 + [80, 45, 16, 10, 8, 6].partition_point(|&limit| distinct < limit);
        by_alphabet.min(match depth {
            ..10 => 5,
            10..16 => 7,
            _ => 9,
        })
    }

    #[inline]
    fn count(&mut self, literal: u8) {
        self.literal_counts[usize::from(literal)] += 1;
    }

    #[inline]
    fn at(&mut self, position: usize, depth: usize) -> usize {
        if position >= self.next_look {
            let rare = self.literal_counts.iter().sum::<u32>() >> 10;
            let common = self.literal_counts.iter().filter(|&&count| count > rare);
            self.length = Self::for_alphabet(common.count(), depth);
            self.next_look += position - self.block_start;
        }
        self.length
    }
}
