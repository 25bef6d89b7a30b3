use std::io::Write;

use proptest::prelude::*;

use super::*;
use crate::Error;
use crate::Result;

#[derive(Debug, Default, PartialEq)]
struct Split {
    input: Vec<u8>,
    layout: Vec<u8>,
    waypoints: Vec<u8>,
    text: Vec<u8>,
    bases: Vec<u8>,
}

impl Parts for Split {
    fn text(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        assert!(self.input[offset as usize..].starts_with(bytes));
        self.text.extend(bytes);
        Ok(())
    }

    fn bases(&mut self, bases: &[u8]) -> Result<()> {
        assert!(bases.iter().all(|base| b"ACGT".contains(base)));
        self.bases.extend(bases);
        Ok(())
    }

    fn layout(&mut self, bytes: &[u8]) -> Result<()> {
        self.layout.extend(bytes);
        Ok(())
    }
}

impl Split {
    fn empty(input: &[u8]) -> Self {
        Self {
            input: input.to_vec(),
            ..Self::default()
        }
    }

    fn in_chunks(input: &[u8], filter: Filter, chunk: usize) -> Self {
        let (mut split, mut splitter) = (Self::empty(input), Splitter::new(filter));
        for chunk in input.chunks(chunk) {
            splitter.push(chunk, &mut split).unwrap();
        }
        splitter.finish(&mut split).unwrap();
        split
    }

    /// Also checks that the parts join again.
    fn of(input: &[u8]) -> Self {
        let split = Self::in_chunks(input, Filter::Auto, usize::MAX);
        assert!(split.join(0..u64::MAX).unwrap() == input);
        split
    }

    fn joiner(&self) -> Joiner<'_> {
        let Self {
            layout,
            text,
            bases,
            ..
        } = self;
        Joiner::new(
            Sources {
                layout,
                waypoints: &self.waypoints,
                text,
                bases,
            },
            self.input.len() as u64,
        )
    }

    fn join(&self, range: std::ops::Range<u64>) -> Result<Vec<u8>> {
        let mut out = Vec::new();
        self.joiner().write(range, &mut out).map(|()| out)
    }
}

fn random(alphabet: &[u8], length: usize, seed: u64) -> Vec<u8> {
    let draw = |index: usize| twox_hash::XxHash3_64::oneshot_with_seed(seed, &index.to_le_bytes());
    (0..length)
        .map(|index| alphabet[draw(index) as usize % alphabet.len()])
        .collect()
}

fn record(name: &str, letters: &[u8], width: usize, line_break: &str) -> Vec<u8> {
    let lines = letters
        .chunks(width)
        .flat_map(|line| [line, line_break.as_bytes()]);
    let mut text = format!(">{name}{line_break}").into_bytes();
    text.extend(lines.flatten());
    text
}

const PROTEIN: &[u8] = b"ACDEFGHIKLMNPQRSTVWY";
const ALPHABETS: [&[u8]; 9] = [
    b"ACGT",
    b"ACGT",
    b"acgt",
    b"ACGU",
    b"N",
    b"ACGTacgtUuNRY-",
    PROTEIN,
    b"ACGTACGTACGT\n",
    b"AC",
];

/// Records of every form, runs and other bytes, with some bytes overwritten.
fn inputs() -> impl Strategy<Value = Vec<u8>> {
    let length = prop_oneof![4 => 0..300usize, 2 => 0..3000usize, 1 => 0..60_000usize];
    let letters = (prop::sample::select(&ALPHABETS[..]), length, any::<u64>())
        .prop_map(|(alphabet, length, seed)| random(alphabet, length, seed));
    let width = prop::sample::select(&[1, 7, 60, 60, 60, 61, 80, 1024, 1025, usize::MAX][..]);
    let line_break = prop::sample::select(&["\n", "\n", "\r\n"][..]);
    let piece = prop_oneof![
        8 => ("[ \t]{0,2}[ab]{0,2}( x)?", prop::collection::vec(letters, 0..4), width, line_break)
            .prop_map(|(name, letters, width, line_break)| record(&name, &letters.concat(), width, line_break)),
        1 => prop::collection::vec(any::<u8>(), 0..3000),
        1 => Just(b"\xef\xbb\xbf".to_vec()),
        1 => (prop::collection::vec(any::<u8>(), 1..300), 0..40_000usize)
            .prop_map(|(pattern, length)| pattern.into_iter().cycle().take(length).collect()),
    ];
    let byte = prop::sample::select(&b"\n\r>\0 NaU\xef"[..]);
    let edits = prop::collection::vec((any::<prop::sample::Index>(), byte), 0..30);
    (prop::collection::vec(piece, 0..24), edits).prop_map(|(pieces, edits)| {
        let mut input = pieces.concat();
        for (index, byte) in edits.into_iter().take(input.len()) {
            *index.get_mut(&mut input) = byte;
        }
        input
    })
}

/// The records named `a` or `ab`, found without streaming.
fn wanted_records(input: &[u8]) -> Vec<u8> {
    let mut out = Vec::new();
    for file in input.split(|&byte| byte == 0) {
        let mut is_wanted = false;
        for mut line in file.split_inclusive(|&byte| byte == b'\n') {
            if line.starts_with(b"\xef\xbb\xbf>") {
                line = &line[3..];
            }
            if line[0] == b'>' {
                let blanks = line[1..].iter().take_while(|byte| b" \t".contains(byte));
                let words = &line[1 + blanks.count()..];
                let name = words.split(u8::is_ascii_whitespace).next().unwrap();
                is_wanted = name == b"a" || name == b"ab";
            }
            out.extend(line.iter().filter(|_| is_wanted));
        }
    }
    out
}

proptest! {
    #![proptest_config(crate::succinct::seeded(100))]
    #[test]
    fn any_input_comes_back_whole_and_in_stretches_however_it_is_cut(
        input in inputs(),
        filter in prop::sample::select(Filter::ALL),
        chunk in 1..100_000usize,
        ends: [prop::sample::Index; 2],
    ) {
        let split = Split::in_chunks(&input, filter, chunk);
        prop_assert!(split == Split::in_chunks(&input, filter, usize::MAX));
        prop_assert!(split.join(0..input.len() as u64).unwrap() == input);
        let mut ends = ends.map(|end| end.index(input.len() + 1));
        ends.sort();
        prop_assert!(split.join(ends[0] as u64..ends[1] as u64).unwrap() == input[ends[0]..ends[1]]);
    }

    #[test]
    fn records_are_the_same_from_plain_bytes_and_from_frames(input in inputs(), frame in 1..200_000usize) {
        let (mut plain, mut joined) = (Vec::new(), Vec::new());
        let names = [b"a".to_vec(), b"ab".to_vec(), b"absent".to_vec()];
        let mut selector = RecordSelector::new(&names, &mut plain);
        input.chunks(frame % 9 + 1).for_each(|chunk| selector.write_all(chunk).unwrap());
        let missing = selector.finish().unwrap();
        let mut selector = RecordSelector::new(&names, &mut joined);
        for frame in input.chunks(frame) {
            Split::of(frame).joiner().join(0..u64::MAX, &mut selector).unwrap();
        }
        prop_assert_eq!(&selector.finish().unwrap(), &missing);
        prop_assert!(missing.contains(&names[2]));
        prop_assert_eq!(missing.len() == 3, plain.is_empty());
        prop_assert!(plain == wanted_records(&input) && joined == plain);
    }

    #[test]
    fn a_damaged_layout_gives_an_error_or_the_right_length(
        input in inputs(),
        edits in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..4),
        start in 0..2000u64,
    ) {
        let mut split = Split::of(&input);
        for (index, byte) in edits.into_iter().take(split.layout.len()) {
            *index.get_mut(&mut split.layout) = byte;
        }
        match split.join(start..u64::MAX) {
            Ok(joined) => prop_assert_eq!(joined.len(), input.len().saturating_sub(start as usize)),
            Err(error) => prop_assert!(matches!(error, Error::Damaged(_))),
        }
    }
}

#[test]
fn each_fault_of_a_layout_is_named() {
    for (layout, cause) in [
        (&b"\x01\x00\xf5"[..], "unknown instruction"),
        (b"\x01\x01\xf3\x00", "unused operands"),
        (b"\x05\x00\xf3", "more than a part holds"),
        (b"\x01\x00\x05", "more than a part holds"),
        (b"\x01\x02\xc1\x00>", "not of a letter"),
        (b"\x01\x02\xf2\x80\x00", "too long"),
        (b"\x01\x08\xf2\xff\xff\xff\xff\xff\xff\xff\x01", "too long"),
        (b"\x01\x00\xf0", "has no end"),
        (
            b"\x01\x08\xcf\xff\xff\xff\xff\xff\xff\x7fN",
            "more than the frame's length",
        ),
        (b"\x01\x00\x03", "do not add up"),
    ] {
        let (layout, text, bases) = (layout.to_vec(), b"text".to_vec(), b"ACGT".to_vec());
        let split = Split {
            input: vec![0; 8],
            layout,
            waypoints: Vec::new(),
            text,
            bases,
        };
        let message = split.join(0..8).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_record_is_one_instruction_in_every_regular_form() {
    let bases = random(b"ACGT", 400_000, 1);
    let rna: Vec<_> = bases
        .iter()
        .map(|&base| if base == b'T' { b'U' } else { base })
        .collect();
    for letters in [&bases, &bases.to_ascii_lowercase(), &rna] {
        for (width, line_break) in [(60, "\n"), (70, "\r\n"), (usize::MAX, "\n")] {
            let records = letters
                .chunks(4000)
                .map(|letters| record("contig", letters, width, line_break));
            let split = Split::of(&Vec::from_iter(records.flatten()));
            assert!(split.bases == bases && split.text == b">contig\n".repeat(100));
            assert!(split.layout.len() < 100 * 3 + 16, "{}", split.layout.len());
        }
    }
}

#[test]
fn bases_are_found_without_a_header_and_amid_other_bytes() {
    let bases = random(b"ACGT", 300_000, 2);
    assert!(Split::of(&bases).bases == bases);
    let file = record("x", &bases, 60, "\n");
    assert!(Split::of(&file[3 + 25..]).bases == bases[25..]);
    for before in [
        &b"\xef\xbb\xbf"[..],
        &[0; 512],
        &random(b"xyz \n", 110_000, 3),
    ] {
        let split = Split::of(&[before, &file, &[0; 20_000], &file].concat());
        assert!(split.bases == bases.repeat(2) && split.layout.len() < 50);
    }
}

#[test]
fn a_ragged_line_is_one_byte_of_layout() {
    let lengths = random(&Vec::from_iter(50..90), 300_000, 4);
    let lines = lengths
        .iter()
        .map(|&length| [&b"GATTACA".repeat(13)[..length.into()], b"\n"].concat());
    assert!(Split::of(&Vec::from_iter(lines.flatten())).layout.len() < lengths.len() + 30);
}

#[test]
fn protein_loses_its_wrapping_and_is_otherwise_left_alone() {
    let file = |width| {
        let protein = |seed| random(PROTEIN, 200 + 7 * seed as usize, seed);
        Vec::from_iter((0..300).flat_map(|seed| record("p", &protein(seed), width, "\n")))
    };
    assert!(Split::of(&file(60)).text == file(usize::MAX));
    assert_eq!(Split::of(&file(usize::MAX)).layout, b"");
}

#[test]
fn prose_has_no_layout_and_long_runs_no_text() {
    let prose = include_bytes!("../../fixtures/sample.txt").repeat(200);
    assert_eq!(Split::of(&prose).layout, b"");
    for period in [1, 2, 61, 256] {
        let run = random(b"\x01\x02\x03\x04", period, 5).repeat(500_000 / period);
        let split = Split::in_chunks(&[&prose[..], &run, &prose].concat(), Filter::None, 999);
        assert!(split.text == prose.repeat(2) && split.layout.len() < period + 16);
    }
}

#[test]
fn only_the_forced_filter_takes_very_short_sequences_and_none_takes_any() {
    let bases = |input: &[u8], filter| Split::in_chunks(input, filter, 99).bases;
    assert_eq!(bases(b">a\nGATTACA\n", Filter::Auto), b"");
    assert_eq!(bases(b">a\nGATTACA\n", Filter::Fasta), b"GATTACA");
    assert_eq!(bases(&random(b"ACGT", 9000, 6), Filter::None), b"");
}

#[test]
fn a_reference_is_split_by_the_documented_rule() {
    let long = random(b"ACGT", 200_000, 7);
    let reference = [
        &b"cat\n>one\r\nacgu\r\n\nNNAR\nMKVL\nMK\r\n#no more\nACGT\n"[..],
        &[0; 9000],
        b"\n",
        &long,
    ]
    .concat();
    let split = SplitReference::new(&reference, &Default::default()).unwrap();
    let read = |part: &dyn crate::Text| {
        let mut bytes = vec![0; part.size() as usize];
        let chunks = bytes.chunks_mut(777).enumerate().rev();
        chunks.for_each(|(number, chunk)| part.read_at(777 * number as u64, chunk).unwrap());
        bytes
    };
    assert!(read(&split.bases(&reference)) == [b"ACGTA", &long[..]].concat());
    assert!(
        read(&split.text(&reference))
            == [
                &b"cat\n>one\n\nMKVLMK\n#no more\nACGT\n"[..],
                &[0; 9000 - 8192],
                b"\n"
            ]
            .concat()
    );
}

#[test]
fn the_example_in_the_format_document_is_what_the_splitter_makes() {
    let block = |tag| {
        let document = include_str!("../../docs/format-genomes.md");
        document
            .split(tag)
            .nth(1)
            .unwrap()
            .split("```")
            .next()
            .unwrap()
    };
    let layout = (block("```layout\n").lines())
        .flat_map(|line| line.split("  ").next().unwrap().split(' '))
        .map(|pair| u8::from_str_radix(pair, 16).unwrap());
    let split = Split::in_chunks(block("```fasta\n").as_bytes(), Filter::Fasta, 1);
    assert_eq!(split.layout, Vec::from_iter(layout));
    assert_eq!(
        (&*split.text, &*split.bases),
        (&b">a\n>b\n"[..], &b"ACGTACGTACGGTT"[..])
    );
}
