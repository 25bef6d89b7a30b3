//! Version 2 frames put together by hand, after docs/format-1-2.md.

use std::io::{Cursor, Read, Seek, SeekFrom};

use lzcics::{Context, DecompressOptions, Error, Reader};
use twox_hash::XxHash3_64;

use crate::format::{ZSTD, part, sealed, segment, varints};

const A: u64 = b'a' as u64;
const WINDOW: u64 = 12;

/// A `zstd` frame of one part, whose stream is one segment.
fn plain(length: u64, descriptor: &[u8], stream: &[u8], content: &[u8]) -> Vec<u8> {
    sealed(
        ZSTD,
        length,
        &[descriptor, &part(&segment(0, stream))].concat(),
        content,
    )
}

fn restore(archive: &[u8], context: &Context) -> lzcics::Result<Vec<u8>> {
    let (mut content, mut options) = (Vec::new(), DecompressOptions::default());
    options.memory = Some(64 << 20);
    lzcics::decompress(archive, &mut content, &options, context)?;
    Ok(content)
}

#[test]
fn the_example_in_the_format_document_restores() {
    let dump = include_str!("../../docs/format-1-2.md")
        .split("```hex\n")
        .nth(1)
        .unwrap();
    let lines = dump.lines().take_while(|&line| line != "```");
    let pairs = lines.flat_map(|line| line.split("  ").next().unwrap().split(' '));
    let archive: Vec<u8> = pairs
        .map(|pair| u8::from_str_radix(pair, 16).unwrap())
        .collect();
    assert_eq!(restore(&archive, &Context::default()).unwrap(), b"aabab");
}

#[test]
fn each_broken_rule_is_named() {
    // One step: the literal a, and a copy of 4 from 1 back.
    let steps = &varints(&[1, 1, 4, 1, A]);
    let described = |descriptor: &[u64]| plain(5, &varints(descriptor), steps, b"aaaaa");
    let body = |parts: &[&[u8]]| {
        sealed(
            ZSTD,
            5,
            &[&varints(&[0, 1, 1, WINDOW]), &parts.concat()[..]].concat(),
            b"aaaaa",
        )
    };
    let (first, second) = (&segment(0, &steps[..2])[..], &segment(2, &steps[2..])[..]);
    let (whole, context) = (&part(&[first, second].concat())[..], Context::default());
    assert_eq!(
        restore(&described(&[0, 1, 1, WINDOW]), &context).unwrap(),
        b"aaaaa"
    );
    assert_eq!(restore(&body(&[whole]), &context).unwrap(), b"aaaaa");

    let too_much = [
        segment(0, &[&varints(&[1, 4092, 0])[..], &[0; 4092]].concat()),
        segment(4096, &[0]),
    ];
    for (forgery, cause) in [
        (
            described(&[0, 6, 0, WINDOW]),
            "more literals and pointers than bytes",
        ),
        (
            described(&[0, 1, 5, WINDOW]),
            "more literals and pointers than bytes",
        ),
        (described(&[0, 1, 0, WINDOW]), "than it declares"),
        (described(&[0, 1, 2, WINDOW]), "than it declares"),
        (described(&[0, 2, 1, WINDOW]), "than it declares"),
        (described(&[0, 0, WINDOW]), "than it declares"),
        (described(&[0, 1, 1, 27]), "window is out of range"),
        (described(&[16, 1, 1, WINDOW]), "needs a newer lzcics"),
        (described(&[2, 1, 1, WINDOW]), "needs a newer lzcics"),
        (described(&[8, 1, 1, WINDOW]), "needs a newer lzcics"),
        (described(&[4, 1 << 49]), "the reference is too long"),
        (described(&[1, 1 << 40]), "a part is too long"),
        (described(&[1, 1, 0, WINDOW, 6]), "a part is too long"),
        (
            described(&[1, 2, 1, 1, WINDOW, 5, 0, WINDOW]),
            "the layout has pointers",
        ),
        (
            plain(5, &varints(&[0, 1, 1, WINDOW]), steps, b"other"),
            "checksum",
        ),
        (body(&[]), "damaged"),
        (body(&[whole, &[0]]), "goes on"),
        (body(&[&part(first)]), "a part ends too early"),
        (
            body(&[&part(&[first, &segment(3, &steps[2..])].concat())]),
            "prefix is longer",
        ),
        (
            body(&[&part(&[first, &segment(0, b""), second].concat())]),
            "a segment is empty",
        ),
        (body(&[&part(&[first, second, second].concat())]), "goes on"),
        (
            sealed(
                ZSTD,
                4092,
                &[varints(&[0, 0, WINDOW]), part(&too_much.concat())].concat(),
                b"",
            ),
            "stream is invalid",
        ),
    ] {
        let error = restore(&forgery, &context).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}, not {cause}");
    }
}

#[test]
fn copies_reach_into_the_reference_which_must_be_the_right_one() {
    let reference = b"0123456789";
    let checksum = XxHash3_64::oneshot(reference);
    let descriptor = [&[4, 10][..], &checksum.to_le_bytes(), &[2, 1, 12]].concat();
    // The second copy starts in the reference, and runs on over its own output.
    let stream = varints(&[2, 0, 1, 2, 9, 2 * 8 - 1, 2 * 5 - 1, A]);
    let archive = plain(12, &descriptor, &stream, b"23a8923a8923");
    let with = |reference| Context::default().with_reference(reference);
    assert_eq!(
        restore(&archive, &with(reference)).unwrap(),
        b"23a8923a8923"
    );

    let mut listed = None;
    lzcics::inspect(&archive[..], |frame| listed = frame.reference).unwrap();
    let listed = listed.unwrap();
    assert_eq!((listed.length, listed.checksum), (10, checksum));
    let (mut output, options) = (Vec::new(), DecompressOptions::default());
    let mut attempt = |context| lzcics::decompress(&archive[..], &mut output, &options, &context);
    assert!(
        matches!(attempt(Context::default()), Err(Error::MissingReference { needed }) if needed == listed)
    );
    assert!(
        matches!(attempt(with(b"0123456780")), Err(Error::WrongReference { needed, found }) if needed == listed && found.length == 10)
    );
    assert_eq!(output, b"");

    // Damage to what names the reference is not blamed on the reference.
    let mut damaged = archive.clone();
    damaged[31] ^= 1;
    assert!(matches!(
        restore(&damaged, &with(reference)),
        Err(Error::Damaged(_))
    ));
}

#[test]
fn the_end_of_a_terabyte_is_read_in_the_memory_that_the_frame_states() {
    let length = 1 << 40;
    let stream = [&varints(&[2, 3, 1, length - 4, 0, 2 * 3 - 1])[..], b"abc!"].concat();
    let archive = plain(length, &varints(&[0, 1, 4, WINDOW]), &stream, b"");
    let mut options = DecompressOptions::default();
    lzcics::inspect(&archive[..], |frame| options.memory = Some(frame.memory)).unwrap();
    assert!(options.memory < Some(10 << 20));

    let mut reader = Reader::new(Cursor::new(&archive), &options, &Context::default());
    assert_eq!(reader.seek(SeekFrom::End(-6)).unwrap(), length - 6);
    let mut end = Vec::new();
    reader.read_to_end(&mut end).unwrap();
    assert_eq!(end, b"bcabc!");

    // A long stretch is made on several threads, and decoding ends where the stretch does.
    (options.offset, options.size) = (3 << 30, Some(6_000_000));
    let mut stretch = Vec::new();
    lzcics::decompress(&archive[..], &mut stretch, &options, &Context::default()).unwrap();
    assert!(stretch == b"abc".repeat(2_000_000));
}

#[test]
fn a_reader_that_reads_a_whole_frame_checks_its_checksum_and_stays_failed() {
    let archive = plain(1, &varints(&[0, 0, WINDOW]), &varints(&[1, 1, 0, A]), b"b");
    let mut reader = Reader::new(&archive[..], &Default::default(), &Context::default());
    let error = reader.read(&mut [0]).unwrap_err();
    assert!(matches!(error.into(), Error::Checksum { .. }));
    assert!(reader.read(&mut [0]).is_err());
}
