//! A decoder that follows docs/format.md and shares no code with the library: for `raw` and `varint`
//! frames, and for `zstd` frames of versions 2 and 3 that have neither a layout nor a reference.

use twox_hash::XxHash3_64;
use zstd::zstd_safe::{DCtx, find_frame_compressed_size};

struct Bytes<'a>(&'a [u8]);

impl<'a> Bytes<'a> {
    fn take(&mut self, count: usize) -> &'a [u8] {
        self.0.split_off(..count).unwrap()
    }

    fn integer(&mut self, width: usize) -> usize {
        let bytes = self.take(width).iter().rev();
        bytes.fold(0, |value, &byte| value << 8 | usize::from(byte))
    }

    fn varint(&mut self) -> usize {
        match self.integer(1) {
            last @ ..128 => last,
            low => low - 128 + 128 * self.varint(),
        }
    }
}

pub fn decode(input: &[u8]) -> Vec<u8> {
    let (mut input, mut content) = (Bytes(input), Vec::new());
    while !input.0.is_empty() {
        let (mut frames, mut tie) = (0, 0u64);
        while frames == 0 || !input.0.starts_with(b"\x89END") {
            let text = frame(&mut input, frames, tie);
            let both = [tie, XxHash3_64::oneshot(&text)].map(u64::to_le_bytes);
            (frames, tie) = (frames + 1, XxHash3_64::oneshot(both.as_flattened()));
            content.extend(text);
        }
        input.take(4);
        assert_eq!(input.integer(4), frames);
    }
    content
}

fn frame(input: &mut Bytes, index: usize, tie: u64) -> Vec<u8> {
    let header = &input.0[..24];
    let check = XxHash3_64::oneshot(&header[..20]) as u32;
    assert_eq!(input.take(4), b"\x89LZC");
    let fields: [u8; 4] = input.take(4).try_into().unwrap();
    let length = input.integer(8);
    assert_eq!(input.integer(4), index);
    assert_eq!(input.integer(4), check as usize);

    let mut body = Vec::new();
    while let size @ 1.. = input.integer(4) {
        body.extend(input.take(size));
    }
    let text = match fields {
        [1, algorithm @ ..3, encoder @ ..2, 0] => {
            text(&mut Bytes(&body), algorithm, encoder == 0, length)
        }
        [version @ (2 | 3), ..2, 2, 1] => {
            let (body, seal) = body.split_last_chunk().unwrap();
            assert_eq!(
                XxHash3_64::oneshot(&[header, body].concat()),
                u64::from_le_bytes(*seal)
            );
            match version {
                2 => folded_text(&mut Bytes(body), length),
                _ => text_in_blocks(&mut Bytes(body), length, (index > 0).then_some(tie)),
            }
        }
        _ => panic!("{fields:?}"),
    };
    assert_eq!(input.take(8), XxHash3_64::oneshot(&text).to_le_bytes());
    text
}

fn text(body: &mut Bytes, algorithm: u8, is_raw: bool, length: usize) -> Vec<u8> {
    let width = (1..8).find(|width| length >> (8 * width) == 0).unwrap();
    let mut text = Vec::new();
    let mut factors = vec![(0, 0)];
    while text.len() < length {
        let start = text.len();
        let (source, count) = match (algorithm, is_raw) {
            (2, true) => factors[body.integer(width)],
            (2, false) => factors[body.varint()],
            (_, true) => (body.integer(width), body.integer(width)),
            (_, false) => match body.varint() {
                0 => (0, 0),
                count => (start - body.varint(), count),
            },
        };
        for position in source..source + count {
            text.push(text[position]);
        }
        match algorithm {
            0 if count > 0 => {}
            0 if is_raw => text.push(source.try_into().unwrap()),
            _ if text.len() < length => text.push(body.take(1)[0]),
            1 if !is_raw => {}
            _ => assert_eq!(body.take(1), [0]),
        }
        factors.push((start, text.len() - start));
    }
    assert_eq!((text.len(), body.0.len()), (length, 0));
    text
}

fn folded_text(body: &mut Bytes, length: usize) -> Vec<u8> {
    assert_eq!(body.take(1), [0]);
    let mut pointers = body.varint();
    let mut literals = if pointers > 0 { body.varint() } else { length };
    let window = 1 << body.integer(1);
    let stream = stream(&mut Bytes(&part(body)), window);
    let (mut stream, mut text, mut distance) = (Bytes(&stream), Vec::new(), 0);
    while text.len() < length {
        let count = stream.varint();
        let [runs, copies] =
            [(); 2].map(|()| (0..count).map(|_| stream.varint()).collect::<Vec<_>>());
        let codes: Vec<_> = copies
            .iter()
            .map(|&copy| (copy > 0).then(|| stream.varint()))
            .collect();
        for ((run, copy), code) in runs.into_iter().zip(copies).zip(codes) {
            text.extend(stream.take(run));
            distance = code.map_or(distance, |code| next_distance(distance, code));
            for _ in 0..copy {
                text.push(text[text.len() - distance]);
            }
            (literals, pointers) = (literals - run, pointers - usize::from(copy > 0));
        }
    }
    assert_eq!([literals, pointers, stream.0.len(), body.0.len()], [0; 4]);
    text
}

fn stream(segments: &mut Bytes, window: usize) -> Vec<u8> {
    let mut stream = Vec::new();
    while !segments.0.is_empty() {
        let prefix = &stream[stream.len() - segments.varint()..];
        stream.extend(zstd_frame(segments, prefix, window - prefix.len()));
    }
    stream
}

fn part(body: &mut Bytes) -> Vec<u8> {
    let mut part = Vec::new();
    while let size @ 1.. = body.varint() {
        part.extend(body.take(size));
    }
    part
}

fn next_distance(previous: usize, code: usize) -> usize {
    match code % 4 {
        0 => previous + code / 4,
        2 => previous - (code + 2) / 4,
        _ => code.div_ceil(2),
    }
}

fn zstd_frame(code: &mut Bytes, prefix: &[u8], longest: usize) -> Vec<u8> {
    let frame = code.take(find_frame_compressed_size(code.0).unwrap());
    let (mut context, mut content) = (DCtx::create(), vec![0; longest]);
    context.ref_prefix(prefix).unwrap();
    let size = context.decompress(&mut content[..], frame).unwrap();
    content[..size].to_vec()
}

fn zstd_block(code: &mut Bytes, length: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    while !code.0.is_empty() {
        bytes.extend(zstd_frame(code, &bytes, length - bytes.len()));
    }
    assert_eq!(bytes.len(), length);
    bytes
}

fn text_in_blocks(body: &mut Bytes, length: usize, tie: Option<u64>) -> Vec<u8> {
    assert_eq!(body.take(1), [0]);
    assert_eq!(tie.map(|_| body.integer(8) as u64), tie);
    if length == 0 {
        assert_eq!(body.0, [0]);
        return Vec::new();
    }
    assert_eq!((body.take(4), body.varint()), (&[1, 1, 0, 0][..], length));
    let pointers = body.varint();
    let sizes = (pointers > 0).then(|| [body.varint(), body.varint()]);
    let (part, mut steps, mut literals) = (part(body), Vec::new(), Vec::new());
    let part = &mut Bytes(&part);
    while !part.0.is_empty() {
        let [kind, codec] = [(); 2].map(|()| part.integer(1));
        // Of literals, the transform and the length.
        let numbers: Vec<_> = (0..[0, 4, 2][kind]).map(|_| part.varint()).collect();
        let size = part.varint();
        let code = &mut Bytes(part.take(size));
        let bytes = match (kind, codec) {
            (_, 0) => code.0.to_vec(),
            (1, 1) => {
                let length = code.varint();
                zstd_block(code, length)
            }
            (2, 1) => zstd_block(code, numbers[1]),
            other => panic!("{other:?}"),
        };
        if kind == 2 {
            assert_eq!(numbers, [0, bytes.len()]);
            literals.extend(bytes);
            continue;
        }
        let (mut columns, mut distance) = (Bytes(&bytes), 0);
        let [runs, copies, codes] = [(); 3].map(|()| {
            (0..numbers[0])
                .map(|_| columns.varint())
                .collect::<Vec<_>>()
        });
        for ((run, copy), code) in runs.into_iter().zip(copies).zip(codes) {
            distance = next_distance(distance, code);
            assert_eq!(copy % 4, 0);
            steps.push((run, copy / 4, distance));
        }
    }
    assert_eq!(
        (steps.len(), sizes.unwrap_or([length, 0])),
        (pointers, [literals.len(), 0])
    );
    let (mut literals, mut text) = (Bytes(&literals), Vec::new());
    for (run, copy, distance) in steps {
        text.extend(literals.take(run));
        for _ in 0..copy {
            text.push(text[text.len() - distance]);
        }
    }
    [&text, literals.0].concat()
}

#[test]
fn folded_frames_of_one_block_and_of_many_are_as_specified() {
    use crate::support::{Sandbox, repetitive};
    for (words, length) in [
        ("", 0),
        ("", 1),
        ("-9 --frame-size 30000", 70_000),
        ("-4 -M 20M -q", 1_500_000),
    ] {
        let text = repetitive(length);
        let archive = Sandbox::new().feed(&format!("-e zstd {words}"), &text).ok();
        assert!(archive[4] == 3 && decode(&archive) == text, "{words}");
    }
}
