//! Inflating in steps, from input that may end anywhere.
//!
//! A step takes only whole *elements*: a block's header, a token, an end symbol, or a stored block.
//! So it can stop and go on between any two, and all that it keeps is the block's codes.

use super::block::{
    Block, Coding, DISTANCE_SYMBOLS, END_OF_BLOCK, Header, LENGTH_CODE_ORDER, LITERAL_SYMBOLS,
    LONGEST_MATCH, Run, Token, join,
};
use super::codes::Decoder;

/// Why a step stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::repack) enum Event {
    /// The text has the length that was asked for, or a block has begun or ended.
    Paused,
    /// The final block has ended.
    Finished,
    /// The input ends within the next element.
    Starved,
    /// The next element breaks a rule.
    Invalid,
}

/// Where a step puts what it reads.
pub(in crate::repack) struct Output<'a> {
    pub text: &'a mut Vec<u8>,
    /// Matches may reach back to here.
    pub floor: usize,
    /// Gains the blocks. If it is empty within a block, the rest of that becomes its first.
    pub blocks: &'a mut Vec<Block>,
}

#[derive(Default)]
pub(in crate::repack) struct Inflater {
    /// None between blocks.
    open: Option<Box<OpenBlock>>,
}

struct OpenBlock {
    /// The block without its start and its tokens.
    rest: Block,
    literals: Decoder,
    distances: Decoder,
}

/// The input, followed by zeros.
#[derive(Clone, Copy)]
struct Bits<'a> {
    input: &'a [u8],
    position: usize,
}

impl Bits<'_> {
    /// At least 57 bits, and a token has at most 48.
    #[inline(always)]
    fn peek(self) -> u64 {
        let rest = self.input.get(self.position / 8..).unwrap_or(&[]);
        let word = match rest.first_chunk() {
            Some(bytes) => u64::from_le_bytes(*bytes),
            None => (rest.iter().rev()).fold(0, |word, &byte| word << 8 | u64::from(byte)),
        };
        word >> (self.position % 8)
    }

    fn take(&mut self, count: u32) -> usize {
        let value = lowest(self.peek(), count);
        self.position += count as usize;
        value
    }

    fn is_past_end(self) -> bool {
        self.position > 8 * self.input.len()
    }

    /// What was read may have been invalid only because it was not there yet.
    fn failure(self) -> Event {
        match self.is_past_end() {
            true => Event::Starved,
            false => Event::Invalid,
        }
    }
}

#[inline(always)]
fn lowest(bits: u64, count: u32) -> usize {
    (bits & ((1 << count) - 1)) as usize
}

impl Inflater {
    pub fn is_between_blocks(&self) -> bool {
        self.open.is_none()
    }

    /// Reads from bit `position` of `input` on, and moves that past the elements that it takes: a
    /// header, a stored block, or tokens until the text is at least `until` bytes long.
    pub fn step(&mut self, input: &[u8], position: &mut usize, until: usize, out: Output) -> Event {
        let mut bits = Bits {
            input,
            position: *position,
        };
        let Some(open) = &self.open else {
            let Some(block) = self.begin_block(&mut bits, out.text) else {
                return bits.failure();
            };
            *position = bits.position;
            let is_finished = block.has_end && block.is_last;
            out.blocks.push(block);
            return ending(is_finished);
        };
        if out.blocks.is_empty() {
            out.blocks.push(open.rest.clone());
        }
        let block = out.blocks.last_mut().expect("there is a block");
        let event = open.read_tokens(&mut bits, until, out.text, out.floor, block);
        *position = bits.position;
        if block.has_end {
            block.tokens.shrink_to_fit();
            self.open = None;
        }
        event
    }

    fn begin_block(&mut self, bits: &mut Bits, text: &mut Vec<u8>) -> Option<Block> {
        let is_last = bits.take(1) == 1;
        let coding = match bits.take(2) {
            0 => Coding::Stored(read_stored(bits, text)?),
            1 => Coding::Fixed,
            2 => Coding::Dynamic(Box::new(read_header(bits)?)),
            _ => return None,
        };
        if bits.is_past_end() {
            return None;
        }
        let block = Block {
            has_start: true,
            has_end: matches!(coding, Coding::Stored(_)),
            coding,
            is_last,
            tokens: Vec::new(),
        };
        if !block.has_end {
            let (literals, distances) = block.coding.lengths();
            self.open = Some(Box::new(OpenBlock {
                literals: Decoder::new(literals)?,
                distances: Decoder::new(distances)?,
                rest: Block {
                    has_start: false,
                    ..block.clone()
                },
            }));
        }
        Some(block)
    }
}

fn ending(is_finished: bool) -> Event {
    match is_finished {
        true => Event::Finished,
        false => Event::Paused,
    }
}

impl OpenBlock {
    fn read_tokens(
        &self,
        bits: &mut Bits,
        until: usize,
        text: &mut Vec<u8>,
        floor: usize,
        block: &mut Block,
    ) -> Event {
        while text.len() < until {
            let (word, mut after) = (bits.peek(), *bits);
            let (symbol, used) = self.literals.decode(word);
            after.position += used as usize;
            if after.is_past_end() || symbol >= LITERAL_SYMBOLS {
                return after.failure();
            }
            if symbol < END_OF_BLOCK {
                text.push(symbol as u8);
                block.tokens.push(Token::LITERAL);
            } else if symbol == END_OF_BLOCK {
                (*bits, block.has_end) = (after, true);
                return ending(block.is_last);
            } else {
                let (length, distance, used) = self.read_match(symbol, word >> used);
                after.position += used as usize;
                if after.is_past_end() || distance > text.len() - floor {
                    return after.failure();
                }
                copy_match(text, length, distance);
                block.tokens.push(Token::new(length, distance));
            }
            *bits = after;
        }
        Event::Paused
    }

    /// The length, the distance, and how many of the `bits` after the length's symbol they take.
    #[inline(always)]
    fn read_match(&self, symbol: usize, bits: u64) -> (usize, usize, u32) {
        let (least, length_bits) = match symbol - END_OF_BLOCK - 1 {
            28 => (LONGEST_MATCH - 3, 0),
            symbol => join(symbol, 2),
        };
        let length = 3 + least + lowest(bits, length_bits);
        let (symbol, code_bits) = self.distances.decode(bits >> length_bits);
        let used = length_bits + code_bits;
        if symbol >= DISTANCE_SYMBOLS {
            return (length, usize::MAX, used);
        }
        let (least, distance_bits) = join(symbol, 1);
        let distance = 1 + least + lowest(bits >> used, distance_bits);
        (length, distance, used + distance_bits)
    }
}

#[inline(always)]
fn copy_match(text: &mut Vec<u8>, length: usize, distance: usize) {
    let (source, end) = (text.len() - distance, text.len() + length);
    // A copy of a fixed size is no call.
    if length <= 16
        && let Some(&bytes) = text[source..].first_chunk::<16>()
    {
        text.extend_from_slice(&bytes);
        return text.truncate(end);
    }
    while text.len() < end {
        let count = (text.len() - source).min(end - text.len());
        text.extend_from_within(source..source + count);
    }
}

fn read_stored(bits: &mut Bits, text: &mut Vec<u8>) -> Option<u16> {
    bits.position = bits.position.next_multiple_of(8);
    let length = bits.take(16);
    if bits.take(16) != length ^ 0xffff {
        return None;
    }
    let start = bits.position / 8;
    bits.position += 8 * length;
    text.extend_from_slice(bits.input.get(start..start + length)?);
    Some(length as u16)
}

fn read_header(bits: &mut Bits) -> Option<Header> {
    let literal_count = END_OF_BLOCK + 1 + bits.take(5);
    let distance_count = 1 + bits.take(5);
    if literal_count > LITERAL_SYMBOLS || distance_count > DISTANCE_SYMBOLS {
        return None;
    }
    let total = literal_count + distance_count;
    let mut header = Header {
        lengths: Vec::with_capacity(total),
        literal_count,
        runs: Vec::with_capacity(total),
        run_length_count: 4 + bits.take(4),
        ..Header::default()
    };
    for &symbol in &LENGTH_CODE_ORDER[..header.run_length_count] {
        header.run_lengths[symbol] = bits.take(3) as u8;
    }
    let decoder = Decoder::new(&header.run_lengths)?;
    while header.lengths.len() < total {
        let (symbol, used) = decoder.decode(bits.peek());
        bits.position += used as usize;
        let symbol = u8::try_from(symbol).ok()?;
        let (least, count_bits) = Run::counts(symbol);
        let count = least + bits.take(count_bits) as u8;
        let length = match symbol {
            Run::REPEAT => *header.lengths.last()?,
            Run::FEW_ZEROS | Run::MANY_ZEROS => 0,
            length => length,
        };
        header.runs.push(Run { symbol, count });
        (header.lengths).resize(header.lengths.len() + usize::from(count), length);
    }
    (header.lengths.len() == total && header.lengths[END_OF_BLOCK] > 0).then_some(header)
}
