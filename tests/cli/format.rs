//! Archives put together byte by byte, after docs/format.md, with checks that hold.

use std::slice::Chunks;

use twox_hash::XxHash3_64;

pub const LZ77: u8 = 0;
pub const LZ78: u8 = 2;
pub const RAW: u8 = 0;
pub const VARINT: u8 = 1;
pub const ZSTD: u8 = 2;
pub const CM: u8 = 3;

/// One frame. `fields` are the version, the algorithm, the encoder and the flags.
pub fn frame(fields: [u8; 4], length: u64, index: u32, body: &[u8], content: &[u8]) -> Vec<u8> {
    // Far smaller chunks than lzcics writes, which a decoder has to take as well.
    frame_in_chunks(fields, length, index, body.chunks(7), content)
}

pub fn frame_in_chunks(
    fields: [u8; 4],
    length: u64,
    index: u32,
    chunks: Chunks<u8>,
    content: &[u8],
) -> Vec<u8> {
    let mut bytes = [
        b"\x89LZC",
        &fields[..],
        &length.to_le_bytes(),
        &index.to_le_bytes(),
    ]
    .concat();
    bytes.extend((XxHash3_64::oneshot(&bytes) as u32).to_le_bytes());
    for chunk in chunks.chain([&[][..]]) {
        bytes.extend((chunk.len() as u32).to_le_bytes());
        bytes.extend(chunk);
    }
    bytes.extend(XxHash3_64::oneshot(content).to_le_bytes());
    bytes
}

pub fn end_mark(frames: u32) -> Vec<u8> {
    [*b"\x89END", frames.to_le_bytes()].concat()
}

pub fn archive(fields: [u8; 4], length: u64, body: &[u8], content: &[u8]) -> Vec<u8> {
    [frame(fields, length, 0, body, content), end_mark(1)].concat()
}

/// An archive of one version 2 frame, whose body is `body` and then its seal.
pub fn sealed(encoder: u8, length: u64, body: &[u8], content: &[u8]) -> Vec<u8> {
    sealed_in(2, encoder, length, body, content)
}

pub fn sealed_in(version: u8, encoder: u8, length: u64, body: &[u8], content: &[u8]) -> Vec<u8> {
    let fields = [version, LZ77, encoder, 1];
    let header = &frame(fields, length, 0, b"", b"")[..24];
    let seal = XxHash3_64::oneshot(&[header, body].concat());
    archive(
        fields,
        length,
        &[body, &seal.to_le_bytes()].concat(),
        content,
    )
}

/// A block of version 3. `numbers` are all that comes before the size of its `code`.
pub fn block(numbers: &[u64], code: &[u8]) -> Vec<u8> {
    [&varints(numbers), &varints(&[code.len() as u64]), code].concat()
}

pub fn part(bytes: &[u8]) -> Vec<u8> {
    let chunks = bytes.chunks(5).chain([&[][..]]);
    chunks
        .flat_map(|chunk| [&[chunk.len() as u8], chunk].concat())
        .collect()
}

/// A segment whose Zstandard frame has a window of 4 KiB, and holds `bytes` as one plain block.
pub fn segment(prefix: u64, bytes: &[u8]) -> Vec<u8> {
    let block = (8 * bytes.len() as u32 + 1).to_le_bytes();
    [
        &varints(&[prefix]),
        &b"\x28\xb5\x2f\xfd\0\x10"[..],
        &block[..3],
        bytes,
    ]
    .concat()
}

/// Also spells a byte below 128 as itself.
pub fn varints(numbers: &[u64]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for mut number in numbers.iter().copied() {
        while number >= 128 {
            bytes.push(128 + (number % 128) as u8);
            number /= 128;
        }
        bytes.push(number as u8);
    }
    bytes
}
