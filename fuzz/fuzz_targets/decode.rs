//! Feeds the decoders an input as it is, and again with its checks repaired.
//!
//! From the top of the repository, with the golden archives as seeds:
//!
//! ```text
//! mkdir -p fuzz/corpus/decode
//! cargo fuzz run -s none decode fuzz/corpus/decode fixtures/golden -- -max_total_time=1200
//! ```
//!
//! With a nightly compiler, leave out `-s none` to get the address sanitizer too.

#![no_main]

use std::io::{Cursor, Read, Seek, SeekFrom};

use lzcics::{Context, DecompressOptions, Error, Reader};
use twox_hash::XxHash3_64;

#[allow(dead_code)]
#[path = "../../tests/cli/format.rs"]
mod format;
#[allow(dead_code)]
#[path = "../../tests/cli/second_decoder.rs"]
mod second_decoder;

/// `cm` may spend time on every byte of text, however short the body is.
const MAX_SLOW_OUTPUT: u64 = 1 << 13;
/// For the others: past the window that [`TIGHT_MEMORY`] leaves, and worth a piece table.
const MAX_OUTPUT: u64 = 1 << 22;
const TIGHT_MEMORY: u64 = 5 << 20;
const AMPLE_MEMORY: u64 = 1 << 29;
const REFERENCE: &[u8; 64] =
    b"prose\n>record\nGATTACACATTAGGACCATTAGGATTTACACCAGATAGNNacgt\nmore\n";

fn options(max_output: u64, memory: u64) -> DecompressOptions {
    let mut options = DecompressOptions::default();
    (options.max_output, options.memory) = (Some(max_output), Some(memory));
    options
}

fn context() -> Context<'static> {
    Context::default()
        .with_threads(1.try_into().unwrap())
        .with_reference(REFERENCE)
}

fn decode(archive: &[u8], options: &DecompressOptions) -> Result<Vec<u8>, Error> {
    let mut text = Vec::new();
    lzcics::decompress(archive, &mut text, options, &context())?;
    Ok(text)
}

/// Takes the input for an archive of one chunk, so that real archives are seeds. Only its method,
/// its length and its body count.
fn repaired(input: &[u8]) -> Option<Vec<u8>> {
    let body = input.get(28..input.len().saturating_sub(20))?;
    let version = input[4].wrapping_sub(1) % 3 + 1;
    let encoder = input[6] % 4 | if version > 1 { 2 } else { 0 };
    let longest = if encoder == format::CM {
        MAX_SLOW_OUTPUT
    } else {
        MAX_OUTPUT
    };
    let length = u64::from_le_bytes(input[8..16].try_into().unwrap()) % longest;
    Some(match version {
        2.. => format::sealed_in(
            version,
            encoder,
            length,
            body.get(..body.len().checked_sub(8)?)?,
            b"",
        ),
        _ => format::archive([1, input[5] % 3, encoder, input[7] % 2], length, body, b""),
    })
}

/// A version 2 frame with right counts and nothing compressed, so that a change to the input is a
/// change to one step or one instruction of the layout.
fn assembled(input: &[u8]) -> Option<Vec<u8>> {
    let (&[flags, layout_length, a, b, c], rest) = input.split_first_chunk()?;
    let (layout, rest) =
        rest.split_at_checked(usize::from(layout_length) * usize::from(flags & 1))?;
    let (mut columns, mut literals, mut length) = ([vec![], vec![], vec![]], Vec::new(), 0);
    for &[run, byte, copy, copy_log, distance, distance_log] in rest.as_chunks().0 {
        let copy = (u64::from(copy) << (copy_log % 14)) + 1;
        literals.extend((0..run % 8).map(|index| byte.wrapping_add(index)));
        length += u64::from(run % 8);
        let distance =
            (u64::from(distance) << (distance_log % 14)) % (length + u64::from(flags & 4)).max(1);
        length += copy;
        for (column, number) in columns
            .iter_mut()
            .zip([(run % 8).into(), copy, 2 * distance + 1])
        {
            column.push(number);
        }
    }
    let part = |stream: &[u8]| format::part(&format::segment(0, stream));
    let (pointers, mut body) = (columns[0].len() as u64, vec![flags & 13]);
    if flags & 4 != 0 {
        body.push(REFERENCE.len() as u8);
        body.extend(XxHash3_64::oneshot(REFERENCE).to_le_bytes());
    }
    if flags & 1 != 0 {
        body.extend(format::varints(&[layout.len() as u64, 0, 16, length]));
        length += u64::from_le_bytes([a, b, c & 1, 0, 0, 0, 0, 0]);
    }
    body.extend(format::varints(&[pointers, literals.len() as u64, 16]));
    if flags & 1 != 0 {
        body.extend(part(
            &[&format::varints(&[1, layout.len() as u64, 0]), layout].concat(),
        ));
    }
    body.extend(part(
        &[
            format::varints(&[pointers]),
            format::varints(&columns.concat()),
            literals,
        ]
        .concat(),
    ));
    (length < MAX_OUTPUT).then(|| format::sealed(format::ZSTD, length, &body, b""))
}

/// A version 3 frame of one text, with right counts. Its steps are plain, so that a change to the
/// input is a change to one of them, and the rest of the input is the code of its other blocks.
fn assembled_in_blocks(input: &[u8]) -> Option<Vec<u8>> {
    let (&[steps, literal_codec, correction_codec, border, transform], rest) =
        input.split_first_chunk()?;
    let (steps, codes) = rest.split_at_checked(5 * usize::from(steps % 32))?;
    let (mut columns, mut length) = ([vec![], vec![], vec![]], 0);
    let (mut literals, mut corrected) = (0, 0);
    for &[run, copy, copy_log, distance, distance_log] in steps.as_chunks().0 {
        let (run, kind) = (u64::from(run), u64::from(copy_log >> 6) % 3);
        let copy = (u64::from(copy) << (copy_log % if kind == 0 { 12 } else { 3 })) + 1;
        let distance = (u64::from(distance) << (distance_log % 14)) % (length + run).max(1);
        for (column, number) in (columns.iter_mut()).zip([run, 4 * copy + kind, 2 * distance + 1]) {
            column.push(number);
        }
        (length, literals) = (length + run + copy, literals + run);
        corrected += if kind == 1 { copy } else { 0 };
    }
    let pointers = columns[0].len() as u64;
    let sizes = [1, 0, pointers, length, literals, corrected];
    let mut blocks = format::block(&sizes, &format::varints(&columns.concat()));
    let (first, second) = codes.split_at(codes.len() * usize::from(border) / 255);
    let mut add = |names: &[u64], size: u64, code: &[u8]| {
        // A stored block has to have its size, and any other code at most that.
        let count = if names[1] == 0 {
            size as usize
        } else {
            code.len().min(size as usize)
        };
        let code: Vec<u8> = code.iter().copied().cycle().take(count).collect();
        blocks.extend(
            (size > 0)
                .then(|| format::block(&[names, &[size]].concat(), &code))
                .unwrap_or_default(),
        );
    };
    let parameter = u64::from(transform >> 3);
    let transform = match transform % 8 {
        1 => vec![1],
        2 => vec![2, parameter % 4],
        3 => vec![4, parameter % 9, parameter],
        _ => vec![0],
    };
    let codec = [0, 1, 2, 3, 4, 18][usize::from(literal_codec % 6)];
    add(&[&[2, codec], &transform[..]].concat(), literals, first);
    add(&[3, u64::from(correction_codec % 2)], corrected, second);
    let directory = format::varints(&[0, 1, 1, 0, 0, length, pointers, literals, corrected]);
    let body = [directory, format::part(&blocks)].concat();
    (length < MAX_OUTPUT).then(|| format::sealed_in(3, format::ZSTD, length, &body, b""))
}

/// Checks a frame that is intact but for its checksum, and that every way to read it agrees.
fn check(mut archive: Vec<u8>) {
    let (ample, is_plain) = (options(MAX_OUTPUT, AMPLE_MEMORY), archive[6] < format::ZSTD);
    let computed = match decode(&archive, &ample) {
        Err(Error::Checksum { computed, .. }) => computed,
        Ok(text) => return assert!(text.is_empty()),
        Err(Error::Damaged(_)) => return read_around_damage(&archive),
        Err(Error::Unsupported { .. } | Error::WrongReference { .. }) => return,
        Err(error) => panic!("an intact frame gave: {error}"),
    };
    let checksum_at = archive.len() - 16;
    archive[checksum_at..][..8].copy_from_slice(&computed.to_le_bytes());
    let mut memory = TIGHT_MEMORY;
    let listed = lzcics::inspect(&archive[..], |frame| {
        memory = if is_plain { memory } else { frame.memory }
    });
    let text = decode(&archive, &options(MAX_OUTPUT, memory)).unwrap();
    assert_eq!(text.len() as u64, listed.unwrap().original_size);
    assert_eq!(XxHash3_64::oneshot(&text), computed);
    if is_plain {
        assert!(second_decoder::decode(&archive) == text);
    }

    let mut reader = Reader::new(Cursor::new(&archive), &ample, &context());
    for dice in [computed, computed >> 32] {
        let rest = &text[(dice % (text.len() as u64 + 1)) as usize..];
        let mut stretch = ample;
        (stretch.offset, stretch.size) =
            ((text.len() - rest.len()) as u64, Some(dice >> 8 & 0xffff));
        let expected = &rest[..rest.len().min(stretch.size.unwrap() as usize)];
        assert!(decode(&archive, &stretch).unwrap() == expected);
        let mut bytes = vec![0; expected.len()];
        reader.seek(SeekFrom::Start(stretch.offset)).unwrap();
        reader.read_exact(&mut bytes).unwrap();
        assert!(bytes == expected);
    }
}

/// A read on demand sees less of a frame than its checks need, and must not panic on what it sees.
fn read_around_damage(archive: &[u8]) {
    let (ample, dice) = (
        options(MAX_OUTPUT, AMPLE_MEMORY),
        XxHash3_64::oneshot(archive),
    );
    let length = u64::from_le_bytes(archive[8..16].try_into().unwrap());
    let mut reader = Reader::new(Cursor::new(archive), &ample, &context());
    for dice in [dice, dice >> 32] {
        let start = SeekFrom::Start(dice % length.max(1));
        let _ = reader.seek(start).and_then(|_| reader.read(&mut [0; 99]));
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let listed = lzcics::inspect(input, drop);
    if let Ok(text) = decode(input, &options(MAX_SLOW_OUTPUT, AMPLE_MEMORY)) {
        assert_eq!(listed.unwrap().original_size, text.len() as u64);
    }
    match input {
        [0x89, ..] => repaired(input),
        [0x80..=0xff, rest @ ..] => assembled_in_blocks(rest),
        _ => assembled(input),
    }
    .map(check);
});
