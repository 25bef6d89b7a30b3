//! `--unpack`: the content of gzip, bgzip, xz and zstd data, as a stream.

use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use flate2::bufread::GzDecoder;
use liblzma::bufread::XzDecoder;
use liblzma::stream::{CONCATENATED, Stream};

use crate::cli::size;

/// One part in so many of the memory goes to the window of xz or zstd, and no more than either uses.
const SHARE: u64 = 4;
const LARGEST_WINDOW: u64 = 1 << 31;
/// What a decoder takes beside its window.
const BUFFERS: u64 = 1 << 19;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Packer {
    Gzip,
    Xz,
    Zstd,
}

impl Packer {
    pub const MAGIC_SIZE: usize = 6;

    /// By the first bytes of the data.
    pub fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1f, 0x8b, 8, ..] => Some(Self::Gzip),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Xz => "xz",
            Self::Zstd => "zstd",
        }
    }

    /// What its decoder may take of `memory`.
    pub fn share_of(self, memory: u64) -> u64 {
        match self {
            Self::Gzip => BUFFERS,
            Self::Xz | Self::Zstd => BUFFERS + (memory / SHARE).min(LARGEST_WINDOW),
        }
    }

    /// The content of all the members or frames of `packed`. It takes [`Self::share_of`] `memory`.
    pub fn unpack<'a>(self, packed: impl Read + 'a, memory: u64) -> io::Result<impl Read + 'a> {
        let (packed, most) = (
            BufReader::with_capacity(1 << 16, packed),
            self.share_of(memory),
        );
        let decoder: Box<dyn Read> = match self {
            Self::Gzip => Box::new(GzipMembers(Some(GzDecoder::new(packed)))),
            Self::Xz => Box::new(XzDecoder::new_stream(
                packed,
                Stream::new_stream_decoder(most, CONCATENATED)?,
            )),
            Self::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(packed)?;
                decoder.window_log_max(most.ilog2())?;
                Box::new(decoder)
            }
        };
        Ok(Explained {
            decoder,
            packer: self,
            most,
        })
    }
}

/// The name that the content of a packed file would have.
pub fn unpacked_name(path: &Path) -> PathBuf {
    let ending = path.extension().map(|it| it.to_ascii_lowercase());
    match ending.as_deref().and_then(|it| it.to_str()) {
        Some("gz" | "bgz" | "bgzf" | "xz" | "zst" | "zstd") => path.with_extension(""),
        Some("tgz" | "txz" | "tzst") => path.with_extension("tar"),
        _ => path.into(),
    }
}

/// Like gzip itself, and unlike the crate's reader of many members, this allows zeros as padding.
struct GzipMembers<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Read for GzipMembers<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let count = member.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            let rest = member.get_mut();
            while let zeros @ 1.. = rest.fill_buf()?.iter().take_while(|&&it| it == 0).count() {
                rest.consume(zeros);
            }
            let has_more = !rest.fill_buf()?.is_empty();
            self.0 = (self.0.take().filter(|_| has_more)).map(|it| GzDecoder::new(it.into_inner()));
        }
        Ok(0)
    }
}

struct Explained<R> {
    decoder: R,
    packer: Packer,
    most: u64,
}

impl<R: Read> Read for Explained<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.decoder.read(buffer).map_err(|error| {
            let is_ours = error.get_ref().is_some_and(|it| it.is::<crate::Error>());
            if is_ours || error.raw_os_error().is_some() {
                return error;
            }
            let name = self.packer.name();
            // Neither decoder has an error kind for its limit.
            io::Error::other(match error.to_string() {
                cause if cause.contains("memory") => format!(
                    "unpacking this {name} data takes more than the {} that the memory bound \
                     leaves for it; raise --memory",
                    size::show(self.most)
                ),
                cause => format!("the {name} data is damaged or cut short: {cause}"),
            })
        })
    }
}
