//! Catches a loss of ratio, on small seeded texts that each lean on one part of the encoders.

use lzcics::{CompressOptions, Context, EncoderKind, Filter};

/// Archive sizes in bytes: `zstd -1`, the default, `cm`, and `cm --exact`.
const RECORDED: [(&str, Generator, [usize; 4]); 6] = [
    ("prose", prose, [15675, 12761, 10143, 15677]),
    ("markup", markup, [11066, 5551, 4709, 11014]),
    ("table", table, [9686, 1229, 1165, 12546]),
    ("genomes", genomes, [17652, 8020, 8003, 21805]),
    ("proteins", proteins, [18191, 16455, 14771, 23224]),
    ("revisions", revisions, [7751, 7240, 6086, 8272]),
];

type Generator = fn(&mut Dice) -> Vec<u8>;

struct Dice(u64);

impl Dice {
    fn roll(&mut self, sides: usize) -> usize {
        self.0 = self
            .0
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1);
        (self.0 >> 33) as usize % sides
    }

    /// Favours the low numbers, as word and letter frequencies do.
    fn loaded(&mut self, sides: usize) -> usize {
        let limit = self.roll(sides);
        self.roll(limit + 1)
    }

    fn word(&mut self) -> String {
        let length = 2 + self.roll(7);
        (0..length)
            .map(|_| char::from(b"etaoinshrdlucmfwyp"[self.loaded(18)]))
            .collect()
    }

    /// Replaces about one symbol in `period`, and drops one in twenty times as many.
    fn mutate(&mut self, sequence: &[u8], alphabet: &[u8], period: usize) -> Vec<u8> {
        let mutation = |&symbol| match self.roll(20 * period) {
            0 => None,
            1..=20 => Some(alphabet[self.roll(alphabet.len())]),
            _ => Some(symbol),
        };
        sequence.iter().filter_map(mutation).collect()
    }
}

/// Each word has a few likely successors.
fn prose(dice: &mut Dice) -> Vec<u8> {
    let words: Vec<_> = (0..700).map(|_| dice.word()).collect();
    let (mut text, mut word) = (String::new(), 0);
    while text.len() < 50_000 {
        word = (31 * word + dice.loaded(12)) % words.len();
        text += &words[word];
        text += [" ", " ", " ", ", ", ".\n"][dice.loaded(5)];
    }
    text.into()
}

fn markup(dice: &mut Dice) -> Vec<u8> {
    let tags: Vec<_> = (0..12).map(|_| dice.word()).collect();
    let element = |id| {
        let (tag, content) = (&tags[dice.loaded(12)], dice.word());
        format!("  <{tag} id=\"{id}\" state=\"open\">{content}</{tag}>\n").into_bytes()
    };
    (1000..2200).flat_map(element).collect()
}

/// Binary records of a time, a reading that drifts, and a rare flag.
fn table(dice: &mut Dice) -> Vec<u8> {
    let (mut time, mut reading) = (0, 50_000);
    let record = |_| {
        time += 60;
        reading = reading + dice.roll(5) as u32 - 2;
        [time, reading, u32::from(dice.roll(30) == 0)].map(u32::to_le_bytes)
    };
    (0..3000).flat_map(record).flatten().collect()
}

fn fasta(sequences: &[Vec<u8>]) -> Vec<u8> {
    let mut text = Vec::new();
    for (number, sequence) in sequences.iter().enumerate() {
        text.extend(format!(">sample {number}\n").bytes());
        text.extend(sequence.chunks(60).flat_map(|line| [line, b"\n"].concat()));
    }
    text
}

/// A genome, a relative, and another relative read from the opposite strand.
fn genomes(dice: &mut Dice) -> Vec<u8> {
    let genome: Vec<_> = (0..25_000).map(|_| b"ACGT"[dice.roll(4)]).collect();
    let complement = |base: &u8| b"TGCA"[b"ACGT".binary_search(base).unwrap()];
    let opposite: Vec<_> = genome.iter().rev().map(complement).collect();
    let [relative, opposite] = [&genome, &opposite].map(|strand| dice.mutate(strand, b"ACGT", 30));
    fasta(&[genome, relative, opposite])
}

fn proteins(dice: &mut Dice) -> Vec<u8> {
    const RESIDUES: &[u8] = b"LAGVESIKRDTPNQFYMHCW";
    let mut family = |_| {
        (0..400)
            .map(|_| RESIDUES[dice.loaded(20)])
            .collect::<Vec<_>>()
    };
    let families: Vec<_> = (0..20).map(&mut family).collect();
    let members = families
        .iter()
        .cycle()
        .take(100)
        .map(|family| dice.mutate(family, RESIDUES, 5));
    fasta(&members.collect::<Vec<_>>())
}

/// Ten revisions of one document, which call for pointers.
fn revisions(dice: &mut Dice) -> Vec<u8> {
    let mut document = prose(dice)[..20_000].to_vec();
    let revision = |_| {
        for _ in 0..8 {
            let place = dice.roll(document.len() - 9);
            document.splice(place..place + dice.roll(9), dice.word().bytes());
        }
        document.clone()
    };
    (0..10).flat_map(revision).collect()
}

fn archive_size(text: &[u8], adjust: fn(&mut CompressOptions)) -> usize {
    let (mut options, mut archive) = (CompressOptions::default(), Vec::new());
    adjust(&mut options);
    lzcics::compress(text, &mut archive, &options, &Context::default()).unwrap();
    archive.len()
}

#[test]
fn sizes_stay_within_a_hundredth_of_the_record() {
    let mut changes = Vec::new();
    for (name, generate, recorded) in RECORDED {
        let text = generate(&mut Dice(1977));
        let sizes = [
            archive_size(&text, |options| options.level = 1),
            archive_size(&text, |_| {}),
            archive_size(&text, |options| options.encoder = EncoderKind::Cm),
            archive_size(&text, |options| {
                (options.encoder, options.exact) = (EncoderKind::Cm, true)
            }),
        ];
        // A gain must be recorded too, or it would hide a later loss.
        if sizes
            .iter()
            .zip(recorded)
            .any(|(size, old)| size.abs_diff(old) > old / 100)
        {
            changes.push(format!("{name}: {recorded:?} is now {sizes:?}"));
        }
    }
    assert!(changes.is_empty(), "{changes:#?}");
}

/// Without the filter, this is long enough to be sampled, and so gets the search for nucleotides.
#[test]
fn a_relative_of_a_long_genome_costs_little_and_restores() {
    let mut dice = Dice(1979);
    let genome: Vec<_> = (0..150_000).map(|_| b"ACGT"[dice.roll(4)]).collect();
    let text = [&genome[..], &dice.mutate(&genome, b"ACGT", 100)].concat();
    for level in [4, 6, 9] {
        let (mut options, context) = (CompressOptions::default(), Context::default());
        (options.level, options.filter) = (level, Filter::None);
        let mut archive = Vec::new();
        lzcics::compress(&text[..], &mut archive, &options, &context).unwrap();
        let two_bits_a_base = genome.len() / 4;
        assert!(archive.len() < two_bits_a_base * 5 / 4, "level {level}");
        lzcics::verify(&archive[..], &text[..], &Default::default(), &context).unwrap();
    }
}

#[test]
fn an_archive_of_noise_is_hardly_larger_than_the_noise() {
    let mut dice = Dice(1978);
    for length in [0, 1, 1000, 150_000] {
        let noise: Vec<_> = (0..length).map(|_| dice.roll(256) as u8).collect();
        let bound = length + length / 1000 + 128;
        assert!(archive_size(&noise, |_| {}) <= bound, "{length}");
        assert!(
            archive_size(&noise, |options| options.encoder = EncoderKind::Cm) <= bound,
            "{length}"
        );
    }
}

#[test]
fn random_keys_that_recur_far_apart_are_not_taken_for_noise() {
    let mut dice = Dice(1979);
    let mut text: Vec<u8> = (0..1_200_000).map(|_| dice.roll(256) as u8).collect();
    // Each of the first 15,000 keys, once and out of order. A copy saves about half of its 8 bytes.
    for number in 0..15_000 {
        let key = 8 * (number * 7919 % 15_000);
        text.copy_within(key..key + 8, 720_000 + 32 * number);
    }
    let size = archive_size(&text, |_| {});
    assert!(size < text.len() - 45_000, "{size} of {}", text.len());
}
