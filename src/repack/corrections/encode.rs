//! Writing a group's corrections, and choosing a packer for each span on the way.

use super::model::{Lead, Model, Place, SpanStart};
use crate::Result;
use crate::encode::model::coder::BitWriter;
use crate::repack::deflate::WINDOW;
use crate::repack::group::{Group, Span};
use crate::repack::packer::{Guesser, PackerId, SAMPLE_TOKENS, best_packer};

/// Fewer misses in a span do not repay a look at the other packers.
const FEW_MISSES: usize = 3;

/// The group has a span.
pub(in crate::repack) fn corrections(group: &Group) -> Result<Vec<u8>> {
    let mut encoder = Encoder {
        coder: BitWriter::new(),
        model: Model::new(),
        guesser: Guesser::new()?,
        packer: PackerId::default(),
        futile_looks: 0,
        looks_to_skip: 0,
    };
    let first = &group.spans[0];
    let first_byte = group.packed.get(first.packed.start).copied().unwrap_or(0);
    let lead = Lead {
        bits: (
            usize::from(first_byte) % (1 << first.lead_bits),
            first.lead_bits,
        ),
        skipped: group.written.saturating_sub(first.packed.start) as u64,
        is_within_block: !first.blocks[0].has_start,
    };
    Model::code_lead(&mut encoder.coder, lead);
    for index in 0..group.spans.len() {
        encoder.write_with_best_packer(group, index)?;
        let is_last = index + 1 == group.spans.len();
        (encoder.model.ends_group).code(&mut encoder.coder, is_last);
    }
    let mut code = Vec::new();
    encoder.coder.finish(&mut code)?;
    Ok(code)
}

struct Encoder {
    coder: BitWriter,
    model: Model,
    guesser: Guesser,
    /// That of the last span.
    packer: PackerId,
    /// No packer fits some streams, so each look that finds no better one doubles the pause.
    futile_looks: u32,
    looks_to_skip: u32,
}

/// How often the guesses failed in a span, and one place where they did.
#[derive(Default)]
struct Misses {
    count: usize,
    sample: usize,
}

impl Encoder {
    fn write_with_best_packer(&mut self, group: &Group, index: usize) -> Result<()> {
        let (span, (text, start)) = (&group.spans[index], group.text_of(index));
        let tokens: usize = span.blocks.iter().map(|block| block.tokens.len()).sum();
        if tokens > 8 * SAMPLE_TOKENS {
            // Depths of search differ only once the chains are long.
            let sample = start + WINDOW.min(span.text.len() / 2);
            self.packer = self.best_packer(span, (text, start), sample);
        }
        let before = (self.coder.checkpoint(), self.model.clone());
        let misses = self.write_span(group, index)?;
        if misses.count < FEW_MISSES {
            return Ok(());
        }
        if self.looks_to_skip > 0 {
            self.looks_to_skip -= 1;
            return Ok(());
        }
        let sample = if tokens > SAMPLE_TOKENS {
            misses.sample
        } else {
            start
        };
        let (first, second) = (self.packer, self.best_packer(span, (text, start), sample));
        if second != first {
            let first_size = self.coder.bytes_since(before.0);
            for packer in [second, first] {
                self.coder.rewind(before.0);
                (self.model, self.packer) = (before.1.clone(), packer);
                self.write_span(group, index)?;
                if self.coder.bytes_since(before.0) <= first_size {
                    break;
                }
            }
        }
        self.futile_looks += u32::from(self.packer == first);
        self.looks_to_skip = (1 << self.futile_looks.min(8)) - 1;
        Ok(())
    }

    fn best_packer(
        &mut self,
        span: &Span,
        (text, start): (&[u8], usize),
        sample: usize,
    ) -> PackerId {
        let blocks = (start, &span.blocks[..]);
        best_packer(&mut self.guesser, text, blocks, sample, self.packer)
    }

    fn write_span(&mut self, group: &Group, index: usize) -> Result<Misses> {
        let (span, (text, mut position)) = (&group.spans[index], group.text_of(index));
        let start = SpanStart {
            gap: group.gap_before(index).len() as u64,
            seam: group.packed[span.packed.start - span.seam..span.packed.start].to_vec(),
            text_length: span.text.len() as u64,
            packer: self.packer,
        };
        self.model.code_start(&mut self.coder, &start)?;
        self.guesser.restart(self.packer, 0);
        let (mut misses, mut last) = (Misses::default(), position);
        for (number, block) in (1..).zip(&span.blocks) {
            let place = Place {
                text,
                position,
                has_start: block.has_start,
                known: Some((block, number == span.blocks.len())),
            };
            // The sample is a late miss, but not the last, which the span's end may have caused.
            let on_miss = |position| {
                misses.count += 1;
                if misses.count.is_power_of_two() {
                    misses.sample = last;
                }
                last = position;
            };
            (self.model).code_block(&mut self.coder, &mut self.guesser, place, on_miss)?;
            position += block.text_length();
        }
        self.model.is_padded.code(&mut self.coder, span.is_padded);
        Ok(misses)
    }
}
