//! The errors of `Reader` and `Writer`, as `std::io` sees them.

use std::io::{self, Cursor, ErrorKind, Read, Seek, SeekFrom, Write};

use lzcics::{CompressOptions, Context, DecompressOptions, EncoderKind, Error, Reader, Writer};

use crate::format::{LZ77, VARINT, archive};
use crate::{SAMPLE, compress};

fn read(archive: impl Read, options: &DecompressOptions) -> io::Result<usize> {
    Reader::new(archive, options, &Context::default()).read_to_end(&mut Vec::new())
}

#[test]
fn each_error_has_the_kind_of_its_cause() {
    let good = compress(SAMPLE, &Default::default()).unwrap();
    let mut damaged = good.clone();
    damaged[60] ^= 1;
    let newer = archive([99, LZ77, VARINT, 0], 0, b"", b"");
    let (plain, mut tight) = (DecompressOptions::default(), DecompressOptions::default());
    tight.memory = Some(1000);
    for (archive, options, kind) in [
        (&good[..70], plain, ErrorKind::UnexpectedEof),
        (&damaged, plain, ErrorKind::InvalidData),
        (b"plain text", plain, ErrorKind::InvalidData),
        (b"\x1f\x8b\x08\0", plain, ErrorKind::InvalidData),
        (&newer, plain, ErrorKind::Unsupported),
        (&good, tight, ErrorKind::OutOfMemory),
    ] {
        assert_eq!(read(archive, &options).unwrap_err().kind(), kind);
    }
    let mut options = CompressOptions::default();
    options.level = 0;
    let error = Writer::new(Vec::new(), &options, &Context::default()).unwrap_err();
    assert_eq!(io::Error::from(error).kind(), ErrorKind::InvalidInput);
}

/// Is not ready at its first call.
struct Late<T>(bool, T);

impl<T> Late<T> {
    fn inner(&mut self) -> io::Result<&mut T> {
        match std::mem::replace(&mut self.0, true) {
            true => Ok(&mut self.1),
            false => Err(ErrorKind::WouldBlock.into()),
        }
    }
}

impl<T: Read> Read for Late<T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.inner()?.read(buffer)
    }
}

impl<T: Write> Write for Late<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.inner()?.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn an_error_that_is_final_invites_no_retry_but_keeps_its_cause() {
    let mut options = CompressOptions::default();
    options.frame_size = std::num::NonZeroU64::new(100);
    let good = compress(SAMPLE, &options).unwrap();
    let mut writer = Writer::new(Late(false, Vec::new()), &options, &Context::default()).unwrap();
    for result in [
        read(Late(false, &good[..]), &Default::default()),
        writer.write(SAMPLE),
    ] {
        let error = result.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Other);
        assert!(matches!(error.into(), Error::Io(cause) if cause.kind() == ErrorKind::WouldBlock));
    }
}

#[test]
fn a_frame_that_has_failed_its_checksum_fails_after_any_seek() {
    let content = SAMPLE.repeat(100);
    let mut archive = compress(&content[..], &Default::default()).unwrap();
    let in_checksum = archive.len() - 9;
    archive[in_checksum] ^= 1;
    let mut reader = Reader::new(
        Cursor::new(archive),
        &Default::default(),
        &Context::default(),
    );
    assert!(reader.read_to_end(&mut Vec::new()).is_err());
    for target in [
        None,
        Some(SeekFrom::Current(0)),
        Some(SeekFrom::End(-1)),
        Some(SeekFrom::Start(1)),
    ] {
        target
            .map_or_else(|| Ok(0), |target| reader.seek(target))
            .unwrap();
        reader.stream_position().unwrap();
        let error = reader.read_to_end(&mut Vec::new()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidData, "{target:?}");
    }
}

#[test]
fn the_limit_on_the_output_also_limits_what_is_rebuilt_for_a_stretch() {
    let mut options = CompressOptions::default();
    (options.encoder, options.level) = (EncoderKind::Zstd, 1);
    let folded = compress(io::repeat(b'a').take(40 << 20), &options).unwrap();
    let exact = archive(
        [1, LZ77, VARINT, 0],
        40 << 20,
        b"\0a\xff\xff\xff\x13\x01",
        b"",
    );
    let mut options = DecompressOptions::default();
    (options.size, options.max_output) = (Some(10), Some(1 << 20));
    assert_eq!(read(&folded[..], &options).unwrap(), 10);
    let error = read(&exact[..], &options).unwrap_err();
    assert!(matches!(
        error.into(),
        Error::OutputLimit { limit: 0x10_0000 }
    ));
}
