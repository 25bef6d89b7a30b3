//! The fixed-size parts of an archive: a frame's header and the end mark.

use byteorder::{ByteOrder, LittleEndian};
use twox_hash::XxHash3_64;

use crate::encode::{EncoderKind, FrameSpec};
use crate::factor::Algorithm;
use crate::{Error, Result};

pub(in crate::archive) const FRAME_MAGIC: [u8; 4] = *b"\x89LZC";
/// Starts an append until all of it is on disk. Only the first byte differs, in four of its bits.
pub(in crate::archive) const UNFINISHED_MAGIC: [u8; 4] = *b"\xd5LZC";
pub(super) const MEMBERS_MAGIC: [u8; 4] = *b"\x89MEM";
pub(super) const END_MAGIC: [u8; 4] = *b"\x89END";
pub(in crate::archive) const HEADER_SIZE: usize = 24;
/// Keeps every sum of positions and sizes far from overflowing.
pub(in crate::archive) const MAX_FRAME_LENGTH: u64 = 1 << 48;

const FOLDED: u8 = 1;
const APPENDED: u8 = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Version {
    One = 1,
    /// This and the next have only folded frames.
    Two = 2,
    Three = 3,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Header {
    pub version: Version,
    pub spec: FrameSpec,
    /// The number of earlier frames in this archive, modulo 2³².
    pub index: u32,
    /// Whether its archive has members. Only then may it continue the frames before that archive.
    pub is_appended: bool,
}

impl Header {
    /// Exact frames are still written in version 1, which every release reads.
    pub fn new(spec: FrameSpec, index: u32) -> Self {
        let version = if spec.folded {
            Version::Three
        } else {
            Version::One
        };
        Self {
            version,
            spec,
            index,
            is_appended: false,
        }
    }

    /// Where the frame's content ends if it begins at `start`.
    pub fn end_after(self, start: u64) -> Result<u64> {
        let end = start
            .checked_add(self.spec.length)
            .filter(|&end| end < u64::MAX);
        end.ok_or(Error::Damaged("the frames declare an impossible length"))
    }

    /// Whether this may be the next frame after `before`, in the same archive or in the next.
    pub fn may_follow(self, before: Self) -> bool {
        self.index == 0 || self.index == before.index.wrapping_add(1)
    }

    pub fn to_bytes(self) -> [u8; HEADER_SIZE] {
        let mut bytes = [0; HEADER_SIZE];
        bytes[..4].copy_from_slice(&FRAME_MAGIC);
        bytes[4] = self.version as u8;
        bytes[5] = self.spec.algorithm as u8;
        bytes[6] = encoder_id(self.spec.encoder).0;
        bytes[7] = if self.spec.folded { FOLDED } else { 0 };
        bytes[7] |= if self.is_appended { APPENDED } else { 0 };
        LittleEndian::write_u64(&mut bytes[8..], self.spec.length);
        LittleEndian::write_u32(&mut bytes[16..], self.index);
        let check = header_check(&bytes);
        LittleEndian::write_u32(&mut bytes[20..], check);
        bytes
    }

    pub fn parse(bytes: &[u8; HEADER_SIZE]) -> Result<Self> {
        // The check comes first, so that damage is never taken for a newer format.
        if LittleEndian::read_u32(&bytes[20..]) != header_check(bytes) {
            return Err(Error::Damaged("a frame's header fails its check"));
        }
        let [_, _, _, _, version, algorithm, encoder, flags, ..] = *bytes;
        let unsupported = |field, value| Error::Unsupported { field, value };
        let is_appended = (version, flags) == (3, FOLDED | APPENDED);
        let flags = if is_appended { FOLDED } else { flags };
        let version = match (version, flags) {
            (1, _) => Version::One,
            (2, FOLDED) => Version::Two,
            (3, FOLDED) => Version::Three,
            _ => return Err(unsupported("format version", version)),
        };
        let known = Algorithm::ALL.get(usize::from(algorithm));
        let algorithm = *known.ok_or(unsupported("algorithm", algorithm))?;
        let is_named = |&&kind: &&EncoderKind| {
            let (id, since) = encoder_id(kind);
            id == encoder && since <= version
        };
        let encoder =
            *(EncoderKind::ALL.iter().find(is_named)).ok_or(unsupported("encoder", encoder))?;
        let folded = flags == FOLDED;
        if flags != 0 && !(folded && encoder.folds(algorithm)) {
            return Err(unsupported("flags", flags));
        }
        let length = LittleEndian::read_u64(&bytes[8..]);
        Error::expect_in(
            length,
            0..=MAX_FRAME_LENGTH,
            "a frame declares an impossible length",
        )?;
        Ok(Self {
            version,
            spec: FrameSpec {
                algorithm,
                encoder,
                length,
                folded,
            },
            index: LittleEndian::read_u32(&bytes[16..]),
            is_appended,
        })
    }
}

/// An encoder's number in a header, and the first version that has it.
fn encoder_id(kind: EncoderKind) -> (u8, Version) {
    match kind {
        EncoderKind::Raw => (0, Version::One),
        EncoderKind::Varint => (1, Version::One),
        EncoderKind::Zstd => (2, Version::One),
        EncoderKind::Cm => (3, Version::One),
        EncoderKind::Auto => (4, Version::Three),
    }
}

pub(in crate::archive) fn end_mark(frames: u64) -> Vec<u8> {
    [END_MAGIC, (frames as u32).to_le_bytes()].concat()
}

fn header_check(bytes: &[u8; HEADER_SIZE]) -> u32 {
    XxHash3_64::oneshot(&bytes[..20]) as u32
}

/// Why an input that starts with `head` instead of [`FRAME_MAGIC`] is refused.
pub(super) fn foreign(head: &[u8]) -> Error {
    const SIGNATURES: &[(&[u8], &str)] = &[
        (b"\x1f\x8b", "gzip"),
        (b"\xfd7zX", "xz"),
        (b"\x28\xb5\x2f\xfd", "zstd"),
        (b"BZh", "bzip2"),
        (b"BZ3v", "bzip3"),
        (b"\x04\x22\x4d\x18", "lz4"),
        (b"LZIP", "lzip"),
        (b"LRZI", "lrzip"),
    ];
    // A skippable frame, with which pzstd and others start.
    if let [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] = head {
        return Error::ForeignFormat("zstd");
    }
    (SIGNATURES.iter())
        .find(|(signature, _)| head.starts_with(signature))
        .map_or(Error::NotAnArchive, |(_, name)| Error::ForeignFormat(name))
}
