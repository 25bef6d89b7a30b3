use std::io::Write;
use std::num::NonZeroUsize;
use std::ops::Range;

use fastrand::Rng;
use miniz_oxide::deflate::compress_to_vec;
use miniz_oxide::inflate::decompress_to_vec;

use super::deflate::{Block, Coding, Deflater, Token, WINDOW};
use super::limits::{EXPANSION, HEAD_START, STRIDE};
use super::reference::KnownStreams;
use super::scanner::{Scanner, Terms};
use super::table::Table;
use super::*;
use crate::{Context, Error, Result, Text};

/// Spare memory with which groups and batches are at their smallest, and at their largest.
const TIGHT: u64 = 0;
const AMPLE: u64 = u64::MAX;

fn prose(seed: u64, length: usize) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    let word = |_| (0..rng.usize(2..9)).map(|_| rng.lowercase()).collect();
    let words: Vec<String> = (0..500).map(word).collect();
    let mut text = Vec::new();
    while text.len() < length {
        let rarest = rng.usize(..words.len());
        text.extend(words[rng.usize(..=rarest)].bytes().chain([b' ']));
    }
    text.truncate(length);
    text
}

fn noise(seed: u64, length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

const GZIP_HEADER: &[u8] = b"\x1f\x8b\x08\0\0\0\0\0\0\x03";

/// Checksums and sizes play no part, so they are left blank.
fn gzip_of(stream: &[u8]) -> Vec<u8> {
    [GZIP_HEADER, stream, &[0; 8]].concat()
}

fn gzip(text: &[u8]) -> Vec<u8> {
    gzip_of(&compress_to_vec(text, 6))
}

fn zip_member(flags: u8, text: &[u8]) -> Vec<u8> {
    let start = [b'P', b'K', 3, 4, 45, 0, flags, 0, 8, 0];
    let rest = b"\x04\0\x02\0name..";
    [&start, &[0xff; 16][..], rest, &compress_to_vec(text, 6)].concat()
}

struct Frame {
    packed: Range<usize>,
    text: Vec<u8>,
    table: Table,
}

#[derive(Clone, Copy)]
struct Setup<'a> {
    spare: u64,
    frame_size: usize,
    threads: usize,
    known: Option<&'a KnownStreams>,
}

const ONE_FRAME: Setup = Setup {
    spare: AMPLE,
    frame_size: usize::MAX,
    threads: 2,
    known: None,
};

fn open(input: &[u8], setup: Setup) -> Vec<Frame> {
    let context = Context::default().with_threads(NonZeroUsize::new(setup.threads).unwrap());
    let (mut opener, mut start) = (Opener::new(Budget::new(setup.spare)), 0);
    let frame = |bytes: &[u8]| {
        let packed = start..start + bytes.len();
        let (mut text, mut before_last_push) = (Vec::new(), 0);
        for chunk in bytes.chunks(opener.budget().longest_push().min(1 << 16)) {
            before_last_push = text.len();
            if opener.skip(chunk) {
                text.extend(chunk);
                continue;
            }
            let out = &mut |bytes: &[u8]| Ok(text.write_all(bytes)?);
            opener.push(chunk, setup.known, &context, out).unwrap();
        }
        let out = &mut |bytes: &[u8]| Ok(text.write_all(bytes)?);
        let table =
            (opener.end_frame(packed.end == input.len(), setup.known, &context, out)).unwrap();
        assert!((text.len() - before_last_push) as u64 <= opener.budget().reserve);
        start = packed.end;
        Frame {
            packed,
            text,
            table,
        }
    };
    input.chunks(setup.frame_size).map(frame).collect()
}

impl Frame {
    fn pack(&self, ranges: &[Range<usize>]) -> Result<Vec<u8>> {
        let mut packed = Vec::new();
        let Some(streams) = self.table.streams(self.text.size()) else {
            (ranges.iter()).for_each(|range| packed.extend(&self.text[range.clone()]));
            return Ok(packed);
        };
        let (table, length) = (&self.table.bytes, self.packed.len() as u64);
        let mut repacker = Repacker::new(table, streams, length, 1 << 24, 2)?;
        for range in ranges {
            let source: repacker::Source = &mut |range, out| {
                Ok(out.write_all(&self.text[range.start as usize..range.end as usize])?)
            };
            repacker.write(
                range.start as u64..range.end as u64,
                table,
                source,
                &mut packed,
            )?;
        }
        Ok(packed)
    }

    fn pack_all(&self) -> Result<Vec<u8>> {
        self.pack(std::slice::from_ref(&(0..self.packed.len())))
    }
}

fn round_trip(input: &[u8], setup: Setup) -> Vec<Frame> {
    let frames = open(input, setup);
    for frame in &frames {
        assert!(frame.pack_all().unwrap() == input[frame.packed.clone()]);
    }
    frames
}

fn opened(input: &[u8]) -> Vec<u8> {
    round_trip(input, ONE_FRAME).remove(0).text
}

fn contains(text: &[u8], part: &[u8]) -> bool {
    memchr::memmem::find(text, part).is_some()
}

/// Streams within streams, between other bytes, and long enough for several small groups.
fn mixture() -> Vec<u8> {
    let inner = [zip_member(0, &prose(1, 9000)), gzip(&prose(2, 250_000))].concat();
    let outer = [prose(3, 120_000), inner, noise(4, 70_000), prose(5, 9000)].concat();
    let members = outer.chunks(65_280).flat_map(gzip).collect();
    [
        gzip(&outer),
        noise(6, 999),
        members,
        zip_member(8, &prose(7, 5000)),
    ]
    .concat()
}

#[test]
fn a_known_packer_needs_next_to_no_corrections() {
    let text = [prose(1, 70_000), noise(2, 3000), prose(3, 30_000)].concat();
    for level in 1..=9 {
        let frame = &round_trip(&gzip_of(&compress_to_vec(&text, level)), ONE_FRAME)[0];
        assert!(frame.text == gzip_of(&text), "level {level}");
        let size = frame.table.bytes.len();
        assert!(size < if level == 1 { 400 } else { 100 }, "{level}: {size}");
    }
}

#[test]
fn any_parse_of_any_blocks_comes_back() {
    let mut rng = Rng::with_seed(1);
    let (mut out, mut text) = (Deflater::default(), prose(1, 400));
    let mut start = 0;
    for number in 0..300 {
        let mut tokens = vec![Token::LITERAL; text.len() - start];
        for _ in 0..rng.usize(..12) {
            let distance = rng.usize(1..=2 * WINDOW).min(WINDOW).min(text.len());
            tokens.push(Token::new(rng.usize(3..=300).min(258), distance));
            (0..tokens[tokens.len() - 1].length())
                .for_each(|_| text.push(text[text.len() - distance]));
            for byte in noise(rng.u64(..), rng.usize(..20)) {
                tokens.push(Token::LITERAL);
                text.push(byte);
            }
        }
        let coding = match rng.u8(..4) {
            0 => Coding::Stored((text.len() - start) as u16),
            _ => Coding::Fixed,
        };
        let block = Block {
            coding,
            is_last: number == 299,
            has_start: true,
            has_end: true,
            tokens,
        };
        out.write(&block, &text[start..]);
        start = text.len();
    }
    out.pad();
    assert!(decompress_to_vec(&out.bytes).unwrap() == text);
    let setup = Setup {
        spare: TIGHT,
        ..ONE_FRAME
    };
    assert!(round_trip(&gzip_of(&out.bytes), setup)[0].text == gzip_of(&text));
}

#[test]
fn members_are_found_by_their_headers() {
    let text = prose(1, 5000);
    let stream = compress_to_vec(&text, 6);
    let every_field = b"\x1f\x8b\x08\x1f\0\0\0\0\0\x03\x03\0abcname\0comment\0..";
    for input in [
        [every_field, &stream[..]].concat(),
        zip_member(8, &text),
        [&noise(1, 65_535)[..], &gzip(&text)].concat(),
        [b"PK\x03\x04\x1f\x8b\x08\xff", &gzip(&text)[..]].concat(),
        [&gzip(&prose(2, 5000))[..900], &gzip(&text)].concat(),
    ] {
        assert!(contains(&opened(&input), &text));
    }
}

#[test]
fn the_members_of_a_gzip_file_make_one_text() {
    let text = prose(1, 300_000);
    let members: Vec<u8> = text.chunks(20_000).flat_map(gzip).collect();
    assert!(
        round_trip(
            &members,
            Setup {
                spare: TIGHT,
                ..ONE_FRAME
            }
        )[0]
        .text
            == gzip_of(&text)
    );
}

#[test]
fn streams_are_opened_three_deep() {
    let text = prose(1, 20_000);
    let thrice = gzip(&zip_member(0, &gzip(&text)));
    assert!(contains(&opened(&thrice), &text));
    assert!(contains(&opened(&gzip(&thrice)), &gzip(&text)));
}

#[test]
fn what_cannot_gain_or_come_back_stays_packed() {
    let text = prose(1, 20_000);
    let stream = compress_to_vec(&text, 6);
    // A stored block whose padding is not zero, which packing again would not give.
    let odd_padding = [&[0xf8, 0, 0, 0xff, 0xff], &stream[..]].concat();
    assert!(decompress_to_vec(&odd_padding).unwrap() == text);
    for input in [
        gzip_of(&odd_padding),
        gzip(&text)[..3000].to_vec(),
        zip_member(1, &text),
        gzip(&noise(1, 20_000)),
        gzip(&text[..100]),
        gzip(&vec![0; 4 << 20]),
        text.clone(),
    ] {
        let frame = &open(&input, ONE_FRAME)[0];
        assert!(frame.text == input && frame.table.bytes.is_empty());
    }
}

#[test]
fn nested_streams_expand_no_more_than_one() {
    let inner = gzip(&vec![0; 400_000]);
    let input = gzip(&inner.repeat(100));
    let most = EXPANSION * input.len() as u64 + 2 * HEAD_START + 3 * STRIDE;
    assert!(opened(&input).size() <= most);
}

#[test]
fn streams_that_overlap_and_fail_use_up_the_allowance() {
    // Each header is followed by stored blocks that hold all later headers, and never end.
    let block = [&[0, 10, 0, !10, 0xff], GZIP_HEADER].concat();
    let input = [GZIP_HEADER, &block.repeat(2000)].concat();
    let mut terms = Terms {
        group_memory: 1 << 30,
        allowance: 1 << 20,
        known: None,
    };
    let mut scanner = Scanner::default();
    scanner.push(&input);
    while scanner.scan(true, &mut terms) && scanner.done.is_empty() {}
    assert_eq!(terms.allowance, 0);
    assert!(scanner.done.len() == 1 && scanner.done[0].packed == input);
}

#[test]
fn a_frame_may_end_anywhere() {
    let input = mixture();
    for (frame_size, spare) in [(usize::MAX, TIGHT), (70_001, AMPLE), (30_011, TIGHT)] {
        let frames = round_trip(
            &input,
            Setup {
                frame_size,
                spare,
                ..ONE_FRAME
            },
        );
        let has = |part: &[u8]| frames.iter().any(|frame| contains(&frame.text, part));
        let parts = prose(2, 250_000);
        let found = parts.chunks(1000).filter(|part| has(part)).count();
        assert!(found > 240, "{found} with frames of {frame_size}");
    }
    let short = [gzip(&gzip(&prose(1, 6000))), zip_member(0, &prose(2, 3000))].concat();
    for frame_size in [1, 7, 500, 1501] {
        round_trip(
            &short,
            Setup {
                frame_size,
                ..ONE_FRAME
            },
        );
    }
}

#[test]
fn changed_and_cut_input_comes_back() {
    let inner = zip_member(0, &prose(1, 4000));
    let whole = [
        gzip(&[prose(2, 3000), inner].concat()),
        gzip(&prose(3, 2000)),
    ]
    .concat();
    let mut rng = Rng::with_seed(1);
    for _ in 0..150 {
        let mut input = whole[..rng.usize(100..2 * whole.len()).min(whole.len())].to_vec();
        let end = if rng.bool() { 70 } else { input.len() };
        input[rng.usize(..end)] ^= 1 << rng.u8(..8);
        round_trip(
            &input,
            Setup {
                frame_size: rng.usize(500..9000),
                ..ONE_FRAME
            },
        );
    }
}

#[test]
fn threads_change_nothing_and_stretches_come_back() {
    let input = mixture();
    let [one, many] = [1, 5].map(|threads| {
        open(
            &input,
            Setup {
                threads,
                spare: 200 << 20,
                ..ONE_FRAME
            },
        )
        .remove(0)
    });
    assert!(one.text == many.text && one.table.bytes == many.table.bytes);
    let mut rng = Rng::with_seed(1);
    let range = |_| {
        let start = rng.usize(..input.len());
        start..input.len().min(start + (1 << rng.u8(..18)))
    };
    let ranges: Vec<_> = (0..12).map(range).collect();
    let expected = ranges.iter().flat_map(|range| &input[range.clone()]);
    assert!(one.pack(&ranges).unwrap().iter().eq(expected));
}

#[test]
fn a_forged_table_is_damage_or_gives_as_many_bytes() {
    let mut changed = gzip(&prose(1, 1500));
    changed[300] ^= 1;
    let input = [gzip(&prose(2, 900)), changed, zip_member(0, &prose(3, 900))].concat();
    let mut frame = open(&input, ONE_FRAME).remove(0);
    let mut refused = 0;
    for bit in 0..8 * frame.table.bytes.len() {
        frame.table.bytes[bit / 8] ^= 1 << (bit % 8);
        match frame.pack_all() {
            Ok(packed) => assert_eq!(packed.len(), input.len()),
            Err(Error::Damaged(_) | Error::OutOfRange { .. }) => refused += 1,
            Err(error) => panic!("{error}"),
        }
        frame.table.bytes[bit / 8] ^= 1 << (bit % 8);
    }
    assert!(refused > 4 * frame.table.bytes.len());
}

fn inflate(reference: &[u8]) -> (Vec<u8>, KnownStreams) {
    let inflated = Inflated::new(&reference, &Context::default()).unwrap();
    let mut text = vec![0; inflated.text.size() as usize];
    inflated.text.read_at(0, &mut text).unwrap();
    (text, inflated.known)
}

#[test]
fn a_reference_is_inflated_depth_by_depth() {
    let texts = [1, 2, 3].map(|seed| prose(seed, 100_000));
    let inner = zip_member(0, &texts[0]);
    let reference = [gzip(&inner), zip_member(1, &texts[1]), gzip(&texts[2])].concat();
    assert!(inflate(&reference).0 == [&inner[..], &texts[2], &texts[0]].concat());

    let cut_short = inflate(&gzip(&texts[0])[..9000]).0;
    assert!(cut_short.len() > 20_000 && texts[0].starts_with(&cut_short));
    assert!(inflate(&gzip(&vec![0; 4 << 20])).0.size() < 2 * HEAD_START);
}

#[test]
fn what_the_reference_has_stays_packed() {
    let (same, mut long) = (zip_member(0, &prose(1, 9000)), prose(2, 600_000));
    let known = inflate(&[&same[..], &gzip(&long)].concat()).1;
    long[500_000] = b'#';
    let input = [&same[..], &gzip(&long)].concat();
    let setup = Setup {
        known: Some(&known),
        ..ONE_FRAME
    };
    let text = &round_trip(&input, setup)[0].text;
    assert!(text.starts_with(&input[..60_000]) && contains(text, &long[480_000..]));
}
