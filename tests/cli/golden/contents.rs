//! What the golden archives hold. The archives never change, so neither may these functions.

pub struct Dice(pub u64);

impl Dice {
    /// SplitMix64.
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ mixed >> 31) % bound as u64) as usize
    }

    pub fn letters(&mut self, alphabet: &[u8], length: usize) -> Vec<u8> {
        let letter = |_| alphabet[self.below(alphabet.len())];
        (0..length).map(letter).collect()
    }

    pub fn noise(&mut self, length: usize) -> Vec<u8> {
        (0..length).map(|_| self.below(256) as u8).collect()
    }

    /// Overwrites one byte in every `spacing`.
    pub fn mutate(&mut self, text: &[u8], alphabet: &[u8], spacing: usize) -> Vec<u8> {
        let mut text = text.to_vec();
        for stretch in text.chunks_mut(spacing) {
            stretch[self.below(stretch.len())] = alphabet[self.below(alphabet.len())];
        }
        text
    }

    /// Words of a small vocabulary, in lines of which some are longer than 255 bytes.
    pub fn prose(&mut self, length: usize) -> Vec<u8> {
        let words = "the The of a suffix tree leaf Node naïve größer 1977 78 factor, (text) end.";
        let words: Vec<_> = words.split(' ').collect();
        let mut text = Vec::new();
        while text.len() < length {
            text.extend(words[self.below(words.len())].bytes());
            text.push(if self.below(30) == 0 { b'\n' } else { b' ' });
        }
        text.truncate(length);
        text
    }
}

pub const AMINO_ACIDS: &[u8] = b"ACDEFGHIKLMNPQRSTVWY";

pub fn reverse_complement(bases: &[u8]) -> Vec<u8> {
    let complement = |base| b"TGCA"[b"ACGT".iter().position(|&other| other == base).unwrap()];
    bases.iter().rev().copied().map(complement).collect()
}

pub fn record(name: &str, sequence: &[u8], width: usize) -> Vec<u8> {
    let lines = sequence.chunks(width).flat_map(|line| [line, b"\n"]);
    let mut text = format!(">{name}\n").into_bytes();
    text.extend(lines.flatten());
    text
}

/// DNA on both strands and in both cases, protein, prose, a table and noise. It starts with bases,
/// so that matches on either strand run into the ends of `cm`'s ring.
pub fn every_kind() -> Vec<u8> {
    let dice = &mut Dice(1);
    let (gene, protein) = (dice.letters(b"ACGT", 900), dice.letters(AMINO_ACIDS, 300));
    let mut text = [&gene[..], b"\n"].concat();
    text.extend(record("other strand", &reverse_complement(&gene), 60));
    for (width, spacing) in [(70, 9), (50, 30), (50, 4), (80, 100)] {
        let relative = dice.mutate(&gene, b"ACGTN", spacing);
        text.extend(record("relative", &relative, width));
    }
    text.extend(record("masked", &gene.to_ascii_lowercase(), 60));
    for spacing in [300, 5, 12, 40] {
        let relative = dice.mutate(&protein, AMINO_ACIDS, spacing);
        text.extend(record("protein", &relative, 60));
    }
    let prose = dice.prose(5000);
    text.extend(&prose);
    for (rows, width) in [(120, 12), (60, 3), (3, 2047), (3, 2048)] {
        for row in 0..rows {
            text.extend([row, 0, 7]);
            text.resize(text.len() + width - 3, row / 16);
        }
    }
    // Noise between two long repeats is a run of its own, which the model cannot shorten.
    for _ in 0..3 {
        text.extend(&prose);
        text.extend(dice.noise(200));
    }
    text
}

/// Over 256 KiB that `cm -9` has to model, with few distinct bytes and a few rare ones.
pub fn edited_prose() -> Vec<u8> {
    let dice = &mut Dice(2);
    let page = dice.prose(1500);
    let mut text = every_kind();
    while text.len() < 300_000 {
        text.extend(dice.mutate(&page, b"abcdefghijklmnopqrstuvwxyz", 750));
    }
    text.extend(&dice.mutate(&every_kind(), b"ACGT", 500)[..9000]);
    text
}

/// A run of exactly 65,536 bytes, and then a repeat.
pub fn longest_run() -> Vec<u8> {
    let dice = &mut Dice(3);
    let page = dice.prose(1024);
    let mut text: Vec<u8> = (0..64)
        .flat_map(|_| dice.mutate(&page, b"#%&", 512))
        .collect();
    text.extend_from_within(..9000);
    text
}

/// Revisions that replace, insert and delete, so that distances stay, grow and shrink.
pub fn revisions() -> Vec<u8> {
    let dice = &mut Dice(4);
    let mut revision = dice.prose(2000).repeat(30);
    let mut text = Vec::new();
    for _ in 0..36 {
        for _ in 0..3 {
            let (start, removed, added) = (dice.below(50_000), dice.below(3), dice.below(3));
            revision.splice(start..start + removed, dice.noise(added));
        }
        text.extend(&revision);
    }
    text
}

/// More lines of bases than one block of `zstd` has steps.
pub fn wrapped_bases() -> Vec<u8> {
    let dice = &mut Dice(5);
    let unit = dice.letters(b"ACGT", 97);
    let mut bases = Vec::new();
    while bases.len() < 700_000 {
        bases.extend(unit.repeat(20));
        bases.extend(&unit[..dice.below(97)]);
    }
    record("satellite", &bases, 40)
}

pub fn periodic(length: usize) -> Vec<u8> {
    let mut text = b"period".repeat(length.div_ceil(6));
    text.truncate(length);
    text
}
