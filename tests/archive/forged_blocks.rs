//! Version 3 frames put together by hand, after docs/format.md.

use std::num::NonZeroU64;

use lzcics::{CompressOptions, Context, DecompressOptions, Error};

use crate::format::{CM, ZSTD, block, part, sealed_in, varints};
use crate::{SAMPLE, compress, decompress};

const CONTENT: &[u8] = b"abcdefghabcdefghabcdeFgh!";
/// One part: the text, in blocks, with 2 pointers, 9 literals and 8 corrected bytes.
const DIRECTORY: [u64; 9] = [0, 1, 1, 0, 0, 25, 2, 9, 8];
/// Runs of 8 and 0, an exact and a near copy of 8 bytes, and both from 8 back.
const COLUMNS: [u64; 6] = [8, 0, 4 * 8, 4 * 8 + 1, 2 * 8 - 1, 0];

fn steps(sizes: [u64; 4], columns: &[u64]) -> Vec<u8> {
    block(&[&[1, 0][..], &sizes].concat(), &varints(columns))
}

fn honest_blocks() -> [Vec<u8>; 3] {
    [
        steps([2, 24, 8, 8], &COLUMNS),
        block(&[2, 0, 0, 9], b"abcdefgh!"),
        block(&[3, 0, 8], b"abcdeFgh"),
    ]
}

fn frame(directory: &[u64], parts: &[&[u8]]) -> Vec<u8> {
    let parts: Vec<_> = parts.iter().flat_map(|bytes| part(bytes)).collect();
    sealed_in(3, ZSTD, 25, &[varints(directory), parts].concat(), CONTENT)
}

/// The honest frame with one of its blocks replaced.
fn with_block(number: usize, forged: &[Vec<u8>]) -> Vec<u8> {
    let mut blocks = honest_blocks();
    blocks[number] = forged.concat();
    frame(&DIRECTORY, &[&blocks.concat()])
}

fn with_field(at: usize, value: u64) -> Vec<u8> {
    let mut directory = DIRECTORY;
    directory[at] = value;
    frame(&directory, &[&honest_blocks().concat()])
}

fn with_column(at: usize, value: u64) -> Vec<u8> {
    let mut columns = COLUMNS;
    columns[at] = value;
    with_block(0, &[steps([2, 24, 8, 8], &columns)])
}

fn stretch(archive: &[u8], offset: u64) -> lzcics::Result<Vec<u8>> {
    let (mut options, mut bytes) = (DecompressOptions::default(), Vec::new());
    (options.offset, options.size) = (offset, Some(3));
    lzcics::decompress(archive, &mut bytes, &options, &Context::default()).map(|_| bytes)
}

#[test]
fn blocks_may_come_in_any_order_and_be_cut_anywhere_but_in_a_near_copy() {
    let [steps_block, _, corrections] = honest_blocks();
    let blocks = [
        block(&[2, 0, 0, 3], b"abc"),
        corrections,
        steps_block,
        block(&[2, 0, 0, 6], b"defgh!"),
    ];
    let archive = frame(&DIRECTORY, &[&blocks.concat()]);
    assert_eq!(decompress(&archive[..]).unwrap(), CONTENT);
    for offset in 0..23 {
        assert_eq!(
            stretch(&archive, offset).unwrap(),
            CONTENT[offset as usize..][..3]
        );
    }
}

#[test]
fn an_unknown_part_is_skipped_only_if_it_says_so() {
    let with_entry = |role: u8, method: u8| {
        let directory = [
            &[0, 2, role, method, 0, 3, 0][..],
            &varints(&DIRECTORY[2..]),
        ]
        .concat();
        let body = [directory, part(b"any"), part(&honest_blocks().concat())].concat();
        decompress(&sealed_in(3, ZSTD, 25, &body, CONTENT)[..])
    };
    for (role, method) in [(0x7e, 0), (0, 0x7e)] {
        assert_eq!(with_entry(role | 0x80, method).unwrap(), CONTENT);
        assert!(matches!(
            with_entry(role, method),
            Err(Error::Unsupported { value: 0x7e, .. })
        ));
    }
}

#[test]
fn each_broken_rule_is_named_even_under_a_valid_seal() {
    let honest = &honest_blocks().concat()[..];
    let twice = [&[0, 2], &DIRECTORY[2..], &DIRECTORY[2..]].concat();
    let halves = [block(&[3, 0, 4], b"abcd"), block(&[3, 0, 4], b"eFgh")];
    let huge = |directory: &[u64], blocks: &[u8], encoder| {
        sealed_in(
            3,
            encoder,
            1 << 40,
            &[varints(directory), part(blocks)].concat(),
            b"",
        )
    };
    for (forgery, cause) in [
        (with_field(0, 0x40), "newer lzcics: it has directory flags"),
        (with_field(2, 0x7e), "newer lzcics: it has part role"),
        (with_field(3, 0x7e), "newer lzcics: it has part method"),
        (with_field(3, 1), "newer lzcics: it has part method"),
        (with_field(5, 26), "a part is too long"),
        (with_field(5, 24), "the text is not the whole content"),
        (with_field(6, 3), "do not add up"),
        (with_field(7, 10), "do not add up"),
        (with_field(7, 24), "more literals and pointers than bytes"),
        (with_field(8, 17), "more literals and corrected bytes"),
        (frame(&twice, &[honest, honest]), "the same role"),
        (frame(&DIRECTORY, &[honest, b"more"]), "goes on"),
        (
            frame(&DIRECTORY, &[&honest[..honest.len() - 1]]),
            "a part ends too early",
        ),
        (
            with_block(0, &[vec![0x7e]]),
            "newer lzcics: it has block kind",
        ),
        (
            with_block(0, &[vec![1, 0x7e]]),
            "newer lzcics: it has step codec",
        ),
        (
            with_block(1, &[vec![2, 0x7e]]),
            "newer lzcics: it has literal codec",
        ),
        (
            with_block(1, &[vec![2, 0, 0x7e]]),
            "newer lzcics: it has transform",
        ),
        (
            with_block(2, &[vec![3, 0x7e]]),
            "newer lzcics: it has correction codec",
        ),
        (with_block(1, &[]), "do not add up"),
        (
            with_block(1, &[block(&[2, 0, 0, 10], b"abcdefgh!!")]),
            "outside its part",
        ),
        (
            with_block(1, &[block(&[2, 0, 0, 9], b"abcdefgh")]),
            "another size",
        ),
        (
            with_block(1, &[block(&[2, 0, 0, 9], b"abcdefgh!!")]),
            "code is too long",
        ),
        (
            with_block(1, &[block(&[2, 1, 0, 9], b"\x50\x2a\x4d\x18\0\0\0\0")]),
            "invalid",
        ),
        (with_block(1, &[block(&[2, 1, 0, 9], b"")]), "another size"),
        (with_block(2, &halves), "in two blocks"),
        (
            with_block(0, &[steps([2, 26, 8, 8], &COLUMNS)]),
            "outside its part",
        ),
        (
            with_block(0, &[steps([2, 24, 8, 8], &COLUMNS[..5])]),
            "ends too early",
        ),
        (with_column(0, 1 << 62), "outside its block"),
        (with_column(2, 1 << 62), "outside its block"),
        (with_column(2, 0), "a copy is empty"),
        (with_column(2, 4 * 8 + 1), "other steps than it declares"),
        (with_column(3, 4 * 8 + 3), "opposite strand"),
        (with_column(4, 2 * 9 - 1), "leads outside the text"),
        (with_column(5, 2), "leads outside the text"),
        (
            huge(
                &[0, 1, 1, 0, 0, 1 << 40, 0],
                &block(&[2, 1, 0, 1 << 26], b""),
                ZSTD,
            ),
            "do not add up",
        ),
        (
            huge(
                &[0, 1, 1, 0, 0, 1 << 40, 0],
                &block(&[2, 1, 0, 1 << 40], b""),
                ZSTD,
            ),
            "outside its part",
        ),
        (
            huge(&[0, 1, 1, 0, 0, 1 << 40, 1 << 30, 0, 0], &[], CM),
            "do not add up",
        ),
    ] {
        let errors = [decompress(&forgery[..]), stretch(&forgery, 20)].map(Result::unwrap_err);
        for error in errors.map(|error| error.to_string()) {
            assert!(error.contains(cause), "{error}, not {cause}");
        }
    }
}

#[test]
fn frames_of_two_archives_do_not_mix() {
    let mut options = CompressOptions::default();
    options.frame_size = NonZeroU64::new(400);
    // The two differ only in their first frames.
    let [one, other] =
        [b"1", b"2"].map(|first| compress(&[first, SAMPLE].concat()[..], &options).unwrap());
    let ends = [&one, &other].map(|archive| {
        let mut ends = vec![0];
        lzcics::inspect(&archive[..], |frame| {
            ends.push(ends[ends.len() - 1] + frame.stored_size as usize)
        })
        .unwrap();
        ends
    });
    for frames in 1..4 {
        let spliced = [&one[..ends[0][frames]], &other[ends[1][frames]..]].concat();
        let errors = [decompress(&spliced[..]), stretch(&spliced, 1300)].map(Result::unwrap_err);
        let listed = lzcics::inspect(&spliced[..], drop).unwrap_err();
        for error in errors.iter().chain([&listed]) {
            assert!(
                error.to_string().contains("belongs to another archive"),
                "{error}"
            );
        }
    }
}
