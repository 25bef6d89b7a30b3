//! A decoder for `raw` and `varint` archives that follows docs/format.md and shares no code with
//! the library. It panics on anything that the document forbids.

use twox_hash::XxHash3_64;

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
        let mut frames = 0;
        while frames == 0 || !input.0.starts_with(b"\x89END") {
            content.extend(frame(&mut input, frames));
            frames += 1;
        }
        input.take(4);
        assert_eq!(input.integer(4), frames);
    }
    content
}

fn frame(input: &mut Bytes, index: usize) -> Vec<u8> {
    let check = XxHash3_64::oneshot(&input.0[..20]) as u32;
    assert_eq!(input.take(5), b"\x89LZC\x01");
    let [algorithm, encoder, flags] = input.take(3).try_into().unwrap();
    assert!(algorithm <= 2 && encoder <= 1 && flags == 0);
    let length = input.integer(8);
    assert_eq!(input.integer(4), index);
    assert_eq!(input.integer(4), check as usize);

    let mut body = Vec::new();
    while let size @ 1.. = input.integer(4) {
        body.extend(input.take(size));
    }
    let text = text(&mut Bytes(&body), algorithm, encoder == 0, length);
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
