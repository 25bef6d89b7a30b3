//! Writing blocks. A forged block gives wrong bits, and nothing worse.

use super::block::{Block, Coding, END_OF_BLOCK, Header, LENGTH_CODE_ORDER, Run};
use super::codes::assign;

#[derive(Default)]
pub(in crate::repack) struct Deflater {
    /// All whole bytes, whenever a block has been written.
    pub bytes: Vec<u8>,
    pending: u64,
    pending_count: u32,
}

/// A code for each symbol of either alphabet. Those that a header leaves out have no bits.
type Codes = [(usize, u32); 288];

fn codes_of(lengths: &[u8]) -> Codes {
    let mut codes = [(0, 0); _];
    (codes.iter_mut().zip(assign(lengths))).for_each(|(entry, code)| *entry = code);
    codes
}

impl Deflater {
    /// Writes `value` in `count` bits, at most 32.
    #[inline(always)]
    pub fn put(&mut self, (value, count): (usize, u32)) {
        self.pending |= (value as u64) << self.pending_count;
        self.pending_count += count;
        if self.pending_count >= 32 {
            self.bytes.extend((self.pending as u32).to_le_bytes());
            self.pending >>= 32;
            self.pending_count -= 32;
        }
    }

    fn flush_whole_bytes(&mut self) {
        while self.pending_count >= 8 {
            self.bytes.push(self.pending as u8);
            self.pending >>= 8;
            self.pending_count -= 8;
        }
    }

    /// Fills the last byte with zeros.
    pub fn pad(&mut self) {
        self.pending_count = self.pending_count.next_multiple_of(8);
        self.flush_whole_bytes();
    }

    pub fn drop_partial_byte(&mut self) {
        (self.pending, self.pending_count) = (0, 0);
    }

    /// `text` starts with the block's.
    pub fn write(&mut self, block: &Block, text: &[u8]) {
        if block.has_start {
            self.put((block.is_last.into(), 1));
            match &block.coding {
                &Coding::Stored(length) => return self.write_stored(length, text),
                Coding::Fixed => self.put((1, 2)),
                Coding::Dynamic(header) => self.write_header(header),
            }
        }
        let (literals, distances) = block.coding.lengths();
        let (literals, distances) = (codes_of(literals), codes_of(distances));
        let mut position = 0;
        for token in &block.tokens {
            if token.is_match() {
                for (codes, (symbol, extra_bits, extra)) in [
                    (&literals, token.length_symbol()),
                    (&distances, token.distance_symbol()),
                ] {
                    let (code, length) = codes[symbol];
                    self.put((code | extra << length, length + extra_bits));
                }
            } else {
                self.put(literals[usize::from(text[position])]);
            }
            position += token.length();
        }
        if block.has_end {
            self.put(literals[END_OF_BLOCK]);
        }
        self.flush_whole_bytes();
    }

    fn write_stored(&mut self, length: u16, text: &[u8]) {
        self.put((0, 2));
        self.pad();
        self.bytes.extend(length.to_le_bytes());
        self.bytes.extend((!length).to_le_bytes());
        self.bytes.extend_from_slice(&text[..length.into()]);
    }

    fn write_header(&mut self, header: &Header) {
        self.put((2, 2));
        self.put((header.literal_count - END_OF_BLOCK - 1, 5));
        self.put((header.lengths.len() - header.literal_count - 1, 5));
        self.put((header.run_length_count - 4, 4));
        for &symbol in &LENGTH_CODE_ORDER[..header.run_length_count] {
            self.put((header.run_lengths[symbol].into(), 3));
        }
        let codes = codes_of(&header.run_lengths);
        for run in &header.runs {
            let (least, count_bits) = Run::counts(run.symbol);
            self.put(codes[usize::from(run.symbol)]);
            self.put(((run.count - least).into(), count_bits));
        }
    }
}
