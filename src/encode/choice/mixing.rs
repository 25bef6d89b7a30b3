//! Coding a block of literals with `cm`, in the pieces and with the transforms that its samples advise.

use super::borders::Borders;
use super::plan::{MOST_HALVINGS, Planned, plan};
use super::sample::{Block, MOST_SAMPLED};
use crate::encode::blocks::{CodedLiterals, LiteralCodec, LiteralCoder, Literals, MOST_BLOCKS};
use crate::encode::contract::Advance;
use crate::encode::transform::Transform;
use crate::encode::{cm, jobs, sorted};
use crate::folded::RunReader;
use crate::text::{NOISE_TEST_MEMORY, is_noise};
use crate::{Error, Result};

/// Each thread takes a model of its own.
const MOST_THREADS: usize = 4;
/// A shorter piece is not worth a second thread, whose model has to learn anew.
const SHORTEST_HALVED: usize = 1 << 22;
/// Cut apart, halves that share this much of their strings of 24 bytes take about 3% more than the whole.
const MOST_SHARED: f64 = 0.03;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct MixingCoder {
    size_log: u32,
    longest_block: u64,
    /// Whether the part has room for each block to become many.
    cuts: bool,
    /// Whether the memory has room for a second model.
    halves: bool,
}

impl MixingCoder {
    /// The largest that is of use for `size` literals and fits in `memory`, or else the smallest.
    pub fn within(size: u64, memory: u64) -> Self {
        let with = |size_log: u32| Self {
            size_log,
            longest_block: size.clamp(1, 1 << size_log),
            cuts: size >> size_log < MOST_BLOCKS >> (MOST_HALVINGS + 2),
            halves: false,
        };
        let smallest = *cm::SIZE_LOGS.start();
        let mut coders = (smallest..=cm::useful_size_log(size)).rev().map(with);
        let fits = |it: &Self| it.memory(it.longest_block, 1) + RunReader::MEMORY <= memory;
        let coder = coders.find(fits).unwrap_or(with(smallest));
        let halves = size >= SHORTEST_HALVED as u64
            && fits(&Self {
                halves: true,
                ..coder
            });
        Self { halves, ..coder }
    }

    fn code_piece(
        &self,
        block: &Block,
        piece: &Planned,
        threads_for_halves: Option<usize>,
        advance: Advance,
    ) -> Result<CodedLiterals> {
        let plain = block.bytes_of(&piece.cells);
        if piece.transform == Transform::None
            && is_noise(plain)
            && block.sorted_size(&piece.cells, Transform::None)? >= plain.len() as f64
        {
            advance(plain.len() as u64)?;
            return Ok(CodedLiterals::unless_larger(
                plain,
                LiteralCodec::Stored,
                plain.to_vec(),
            ));
        }
        let size_log_for =
            |bytes: &[u8]| self.size_log.min(cm::useful_size_log(bytes.len() as u64));
        let size_with = |transform| {
            let sample = block.sample(&piece.cells, transform)?;
            let code = cm::block::encode(&sample, size_log_for(&sample), &|_| advance(0))?;
            Ok::<_, Error>(block.scaled(&piece.cells, code.len(), sample.len()))
        };
        // The model sees into a table by itself, and keeps the repeats that a transform would break.
        let transform = match piece.transform {
            table if table.is_for_tables() && size_with(Transform::None)? <= size_with(table)? => {
                Transform::None
            }
            transform => transform,
        };
        let size_log = size_log_for(plain);
        let bytes = block.transformed(&piece.cells, transform)?;
        let (codec, code) = match threads_for_halves {
            Some(threads) => (
                LiteralCodec::MixedHalves { size_log },
                cm::halves::encode(&bytes, size_log, threads, advance)?,
            ),
            None => (
                LiteralCodec::Mixed { size_log },
                cm::block::encode(&bytes, size_log, advance)?,
            ),
        };
        Ok(CodedLiterals::transformed(plain, codec, transform, code))
    }
}

impl LiteralCoder for MixingCoder {
    fn longest_block(&self) -> u64 {
        self.longest_block
    }

    fn memory(&self, length: u64, threads: usize) -> u64 {
        let (sample, threads) = (
            length.min(MOST_SAMPLED as u64),
            threads.min(MOST_THREADS) as u64,
        );
        let planning = 2 * length.min(4 << 20)
            + threads * (sample + sorted::encoder_memory(sample as usize, 1));
        let model = cm::block::memory(self.size_log);
        let second_half = u64::from(self.halves) * (cm::halves::memory(self.size_log) - model);
        // A piece is copied to be transformed, and the codes are kept.
        length + NOISE_TEST_MEMORY + planning.max(2 * length + threads * model + second_half)
    }

    fn code(
        &self,
        literals: Literals,
        threads: usize,
        advance: Advance,
    ) -> Result<Vec<CodedLiterals>> {
        let (block, threads) = (
            Block::new(literals.bytes, literals.runs.clone()),
            threads.min(MOST_THREADS),
        );
        let mut pieces = match self.cuts {
            true => plan(&block, threads, &|_| advance(0))?,
            false => vec![Planned::whole(&block)],
        };
        let mut in_halves = None;
        if self.cuts && literals.are_all {
            in_halves = cut_the_bulk(&block, &mut pieces, SHORTEST_HALVED)?.filter(|_| self.halves);
        }
        jobs::map(threads, pieces.iter().enumerate(), |(number, piece)| {
            let threads_for_halves = (in_halves == Some(number)).then_some(threads);
            self.code_piece(&block, piece, threads_for_halves, advance)
        })
    }
}

/// Gives a second thread its share of a piece that is most of the block. If the halves have too much
/// in common to be cut apart, it returns the piece's number, for [`cm::halves`], which is slower.
fn cut_the_bulk(
    block: &Block,
    pieces: &mut Vec<Planned>,
    shortest: usize,
) -> Result<Option<usize>> {
    let least = shortest.max(block.bytes.len() / 2 + 1);
    let Some(bulk) = pieces
        .iter()
        .position(|it| block.bytes_of(&it.cells).len() >= least)
    else {
        return Ok(None);
    };
    let cells = pieces[bulk].cells.clone();
    let middle = cells.start.midpoint(cells.end);
    if Borders::of::<3>(block)?.shared(&cells, middle) > MOST_SHARED {
        return Ok(Some(bulk));
    }
    pieces.insert(bulk, pieces[bulk].clone());
    (pieces[bulk].cells.end, pieces[bulk + 1].cells.start) = (middle, middle);
    Ok(None)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::encode::jobs::UNWATCHED;
    use crate::encode::tests::support::Random;
    use crate::folded::Runs;

    #[test]
    fn only_halves_with_little_in_common_are_coded_apart() {
        let [one, other] = [1, 2].map(|seed| Random(seed).letters(b"abcdefgh", 1 << 17));
        for (halves, expected) in [
            ([&one[..], &other], vec![0..8, 8..16]),
            ([&one, &one], Vec::from_iter(Some(0..16))),
        ] {
            let bytes = halves.concat();
            let block = Block::new(&bytes, Runs::new(0, &[], bytes.len() as u64));
            let mut pieces = vec![Planned::whole(&block)];
            let uncut = cut_the_bulk(&block, &mut pieces, 1 << 16).unwrap();
            assert_eq!(uncut, (expected.len() == 1).then_some(0));
            assert_eq!(
                Vec::from_iter(pieces.into_iter().map(|it| it.cells)),
                expected
            );
        }
    }

    #[test]
    fn a_piece_in_halves_names_the_codec_that_restores_it() {
        let bytes = Random(3).letters(b"etaoin", 40_000);
        let block = Block::new(&bytes, Runs::new(0, &[], 40_000));
        let coder = MixingCoder::within(40_000, 1 << 24);
        let coded = coder.code_piece(&block, &Planned::whole(&block), Some(2), UNWATCHED);
        let (CodedLiterals { codec, code, .. }, mut restored) = (coded.unwrap(), vec![0; 40_000]);
        assert!(matches!(codec, LiteralCodec::MixedHalves { .. }));
        codec.decode(&code, &mut restored, 1, UNWATCHED).unwrap();
        assert!(restored == bytes);
    }

    #[test]
    fn noise_is_stored_but_letters_at_random_are_modelled() {
        for (bytes, is_stored) in [
            (Random(1).bytes(1 << 17), true),
            (Random(2).letters(b"0123456789", 1 << 16), false),
        ] {
            let (length, are_all) = (bytes.len() as u64, true);
            let literals = Literals {
                bytes: &bytes,
                runs: Runs::new(0, &[], length),
                are_all,
            };
            let pieces = MixingCoder::within(length, 1 << 24)
                .code(literals, 1, UNWATCHED)
                .unwrap();
            assert_eq!(pieces[0].codec == LiteralCodec::Stored, is_stored);
        }
    }
}
