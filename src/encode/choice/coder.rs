//! Coding a block of literals as its samples advise, and never much worse than Zstandard would.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::plan::{MOST_HALVINGS, Planned, plan};
use super::rival::Rival;
use super::sample::{Block, MOST_SAMPLED};
use crate::Result;
use crate::encode::blocks::{CodedLiterals, LiteralCodec, LiteralCoder, Literals, MOST_BLOCKS};
use crate::encode::contract::Advance;
use crate::encode::contract::Effort;
use crate::encode::jobs;
use crate::encode::preset::{Preset, SortingPreset, Trials};
use crate::encode::sorted::{self, Sorted};
use crate::encode::transform::Transform;
use crate::encode::zstd::ZstdCoder;
use crate::folded::RunReader;
use crate::text::{NOISE_TEST_MEMORY, is_noise};

/// A longer piece is worth all threads, and so is coded once every piece is sorted.
const LONGEST_ON_ONE_THREAD: usize = 1 << 22;
/// More threads than this would mostly wait for the longest piece, and need memory meanwhile.
const MOST_THREADS: usize = 8;
/// A piece is also given to Zstandard if that leaves less than this share of its sample's code.
/// Small samples flatter it, since the sorted codec has more to learn.
const ZSTD_SHARE: f64 = 0.92;
/// Noise is sorted only if that leaves less than this share of what Zstandard does of its sample.
const NOISE_SHARE: f64 = 0.99;
/// Zstandard restores ten times as fast, which is worth one byte in this many.
const BYTES_FOR_SPEED: usize = 256;

/// About what the format spends on a piece beside its code and its transform.
const PIECE_HEADER: usize = 7;

#[derive(Clone, Copy)]
pub(crate) struct AutoCoder {
    zstd: ZstdCoder,
    preset: SortingPreset,
    longest_block: u64,
}

/// The longest block that fits the effort beside Zstandard with this window. There is none if the
/// level does not sort, or if the blocks would be too short to keep up with that window.
pub(crate) fn longest_block_within(window_log: u32, size: u64, effort: Effort) -> Option<u64> {
    let longest = 1u64 << effort.preset().sorting?.block_log;
    let (window, zstd) = (1 << window_log, ZstdCoder::new(window_log, effort.level));
    let coder = AutoCoder::new(zstd, longest, effort.level);
    let mut shrinking = std::iter::successors(Some(longest.min(size.max(1))), |&length| {
        Some(length - length.div_ceil(16)).filter(|&shorter| shorter >= window)
    });
    let fits = |&length: &u64| coder.memory(length, 1) + RunReader::MEMORY <= effort.memory;
    let has_room_for_pieces = |&length: &u64| size / length < MOST_BLOCKS >> (MOST_HALVINGS + 1);
    shrinking.find(fits).filter(has_room_for_pieces)
}

impl AutoCoder {
    /// `level` is one that sorts.
    pub fn new(zstd: ZstdCoder, longest_block: u64, level: u8) -> Self {
        let preset = Preset::of(level).sorting.expect("the level sorts");
        Self {
            zstd,
            preset,
            longest_block,
        }
    }
}

impl LiteralCoder for AutoCoder {
    fn longest_block(&self) -> u64 {
        self.longest_block
    }

    fn memory(&self, length: u64, threads: usize) -> u64 {
        let threads = threads.min(MOST_THREADS);
        let sample = length.min(MOST_SAMPLED as u64);
        // A piece is copied to be transformed.
        let sorting =
            |length: u64, threads| length + sorted::encoder_memory(length as usize, threads);
        let planning = 2 * length.min(4 << 20) + threads as u64 * sorting(sample, 1);
        let rival = if threads > 1 {
            Rival::memory(self.zstd, length)
        } else {
            0
        };
        let first_try = sorting(length, threads) + rival;
        let again = sorting(length, threads).max(self.zstd.memory(length, threads));
        // The codes so far are kept meanwhile.
        length + NOISE_TEST_MEMORY + planning.max(first_try).max(length + again)
    }

    fn code(
        &self,
        literals: Literals,
        threads: usize,
        advance: Advance,
    ) -> Result<Vec<CodedLiterals>> {
        let (bytes, reported) = (literals.bytes, AtomicU64::new(0));
        // Sorting counts for one half, and the other is kept for Zstandard.
        let by_halves = |count: u64| {
            reported.fetch_add(count / 2, Relaxed);
            advance(count / 2)
        };
        let trial = Trial {
            coder: self,
            block: Block::new(bytes, literals.runs.clone()),
            is_alone: literals.are_all,
            threads: threads.min(MOST_THREADS),
            advance: &by_halves,
            poll: &|_| advance(0),
        };
        let coded = trial.best()?;
        advance((bytes.len() as u64).saturating_sub(reported.into_inner()))?;
        Ok(coded)
    }
}

/// The work on one block.
struct Trial<'a> {
    coder: &'a AutoCoder,
    block: Block<'a>,
    is_alone: bool,
    threads: usize,
    advance: Advance<'a>,
    /// Counts nothing, but may cancel.
    poll: Advance<'a>,
}

/// A piece once its first thread is done with it.
enum Begun {
    Sorted(Sorted),
    Coded(Vec<u8>),
}

impl Trial<'_> {
    fn best(&self) -> Result<Vec<CodedLiterals>> {
        let pieces = plan(&self.block, self.threads, self.poll)?;
        let mut to_sort = Vec::new();
        for piece in &pieces {
            to_sort.push((!self.is_noise(piece)?).then_some(piece));
        }
        if to_sort.iter().all(Option::is_none) {
            return Ok(vec![self.as_zstd(None)?]);
        }
        let (codes, rival) = self.sort_beside_rival(&to_sort)?;
        let coded = (pieces.iter().zip(codes)).map(|(piece, code)| self.improve(piece, code));
        let coded = coded.collect::<Result<Vec<_>>>()?;

        let size_of = |piece: &CodedLiterals| {
            piece.code.len() + piece.transform.to_bytes().len() + PIECE_HEADER
        };
        let size: usize = coded.iter().map(size_of).sum();
        let sorted = coded
            .iter()
            .filter(|piece| piece.codec == LiteralCodec::Sorted);
        let whole = match rival {
            Rival::Coded(code) => self.as_zstd(Some(code))?,
            _ if self.coder.preset.trials == Trials::All => self.as_zstd(None)?,
            _ if rival.surely_loses(size, sorted.map(size_of).sum()) => return Ok(coded),
            Rival::Estimated(_) => self.as_zstd(None)?,
        };
        Ok(match size_of(&whole) <= size + size / BYTES_FOR_SPEED {
            true => vec![whole],
            false => coded,
        })
    }

    /// The whole block as `-e zstd` stores it, from its `code` if that is known.
    fn as_zstd(&self, code: Option<Vec<u8>>) -> Result<CodedLiterals> {
        let (bytes, zstd) = (self.block.bytes, self.coder.zstd);
        let code = code.map_or_else(
            || zstd.encode(bytes, self.is_alone, self.threads, self.advance),
            Ok,
        )?;
        Ok(CodedLiterals::unless_larger(
            bytes,
            LiteralCodec::Zstd,
            code,
        ))
    }

    fn is_noise(&self, piece: &Planned) -> Result<bool> {
        Ok(piece.transform == Transform::None
            && is_noise(self.block.bytes_of(&piece.cells))
            && NOISE_SHARE * self.zstd_share(piece)? < 1.0)
    }

    /// What Zstandard makes of a piece's sample, over what sorting does.
    fn zstd_share(&self, piece: &Planned) -> Result<f64> {
        let sample = self.block.sample(&piece.cells, piece.transform)?;
        let zstd = self.coder.zstd.narrowed_to(sample.len());
        let size = zstd.encode(&sample, false, 1, self.poll)?.len();
        let sorted = piece
            .size
            .map_or_else(|| self.block.sorted_size(&piece.cells, piece.transform), Ok)?;
        Ok(self.block.scaled(&piece.cells, size, sample.len()) / sorted)
    }

    /// Sorting a piece keeps only one thread busy, so another one looks into the rival meanwhile.
    fn sort_beside_rival(
        &self,
        pieces: &[Option<&Planned>],
    ) -> Result<(Vec<Option<Vec<u8>>>, Rival)> {
        let (rival, most_pieces) = (OnceLock::new(), self.coder.preset.most_pieces);
        let work = [None].into_iter().chain(pieces.iter().map(Some));
        let begun = jobs::map(self.threads, work, |job| match job {
            None => {
                let found = Rival::of(self.block.bytes, self.coder.zstd, self.is_alone, self.poll)?;
                rival.get_or_init(|| found);
                Ok(None)
            }
            Some(None) => Ok(None),
            Some(Some(piece)) => {
                let bytes = self.block.transformed(&piece.cells, piece.transform)?;
                Ok(Some(
                    match bytes.len() <= LONGEST_ON_ONE_THREAD && pieces.len() > 1 {
                        true => Begun::Coded(sorted::sort(&bytes, 1)?.encode(
                            most_pieces,
                            1,
                            self.advance,
                        )?),
                        false => Begun::Sorted(sorted::sort(&bytes, self.threads)?),
                    },
                ))
            }
        })?;
        let finish = |begun| match begun {
            Begun::Sorted(sorted) => sorted.encode(most_pieces, self.threads, self.advance),
            Begun::Coded(code) => Ok(code),
        };
        let codes = begun
            .into_iter()
            .skip(1)
            .map(|begun| begun.map(finish).transpose());
        let rival = rival.into_inner().expect("it was the first job");
        Ok((codes.collect::<Result<_>>()?, rival))
    }

    /// Tries the other ways in which a piece may be smaller. Noise comes without a sorted code.
    fn improve(&self, piece: &Planned, sorted: Option<Vec<u8>>) -> Result<CodedLiterals> {
        let (plain, preset) = (self.block.bytes_of(&piece.cells), self.coder.preset);
        let is_plain = piece.transform == Transform::None;
        let is_the_rival = is_plain && plain.len() == self.block.bytes.len();
        let mut ways = Vec::new();
        if !is_plain && (piece.is_doubtful || preset.trials == Trials::All) {
            ways.push((LiteralCodec::Sorted, Transform::None));
        }
        if is_plain && sorted.is_some() && preset.trials >= Trials::Backwards {
            ways.push((LiteralCodec::Sorted, Transform::REVERSAL));
        }
        if sorted.is_none()
            || !is_the_rival
                && (preset.trials == Trials::All || self.zstd_share(piece)? < ZSTD_SHARE)
        {
            ways.push((LiteralCodec::Zstd, piece.transform));
        }

        let coded =
            |codec, transform, code| CodedLiterals::transformed(plain, codec, transform, code);
        let mut best = sorted.map(|code| coded(LiteralCodec::Sorted, piece.transform, code));
        for (codec, transform) in ways {
            let bytes = self.block.transformed(&piece.cells, transform)?;
            let code = match codec == LiteralCodec::Sorted {
                true => sorted::sort(&bytes, self.threads)?.encode(
                    preset.most_pieces,
                    self.threads,
                    self.poll,
                )?,
                false => (self.coder.zstd.narrowed_to(bytes.len())).encode(
                    &bytes,
                    true,
                    self.threads,
                    self.poll,
                )?,
            };
            if best
                .as_ref()
                .is_none_or(|best| code.len() < best.code.len())
            {
                best = Some(coded(codec, transform, code));
            }
        }
        Ok(best.expect("noise is given to Zstandard"))
    }
}
