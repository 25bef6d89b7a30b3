//! The library's functions between readers and writers.

mod errors;
mod forged;
mod forged_blocks;
#[allow(dead_code)]
#[path = "../cli/format.rs"]
mod format;
mod frames;
mod stretches;

use std::io::{self, Read, Write};
use std::num::NonZeroU64;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use lzcics::factor::{Algorithm, Engine};
use lzcics::{CompressOptions, Context, DecompressOptions, EncoderKind, Error, SymbolWidth, Text};

const SAMPLE: &[u8] = include_bytes!("../../fixtures/sample.txt");

fn compress(input: impl Read, options: &CompressOptions) -> lzcics::Result<Vec<u8>> {
    let mut archive = Vec::new();
    lzcics::compress(input, &mut archive, options, &Context::default())?;
    Ok(archive)
}

fn decompress(archive: impl Read) -> lzcics::Result<Vec<u8>> {
    let (mut text, options) = (Vec::new(), DecompressOptions::default());
    lzcics::decompress(archive, &mut text, &options, &Context::default())?;
    Ok(text)
}

/// Moves one byte at a time, and is interrupted before each.
struct Halting<T> {
    inner: T,
    calls: usize,
}

impl<T> Halting<T> {
    fn new(inner: T) -> Self {
        Self { inner, calls: 0 }
    }

    fn allow(&mut self, wanted: usize) -> io::Result<usize> {
        self.calls += 1;
        match self.calls % 2 {
            0 => Ok(wanted.min(1)),
            _ => Err(io::ErrorKind::Interrupted.into()),
        }
    }
}

impl<T: Read> Read for Halting<T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.allow(buffer.len())?;
        self.inner.read(&mut buffer[..count])
    }
}

impl<T: Write> Write for Halting<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.allow(bytes.len())?;
        self.inner.write(&bytes[..count])
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn short_and_interrupted_reads_and_writes_change_nothing() {
    let mut options = CompressOptions::default();
    options.frame_size = NonZeroU64::new(500);
    for &encoder in EncoderKind::ALL {
        options.encoder = encoder;
        let mut archive = Vec::new();
        let (input, output) = (Halting::new(SAMPLE), Halting::new(&mut archive));
        let written = lzcics::compress(input, output, &options, &Context::default()).unwrap();
        assert_eq!(archive, compress(SAMPLE, &options).unwrap());
        assert_eq!(decompress(Halting::new(&archive[..])).unwrap(), SAMPLE);

        let sizes = (written.frames, written.original_size, written.archive_size);
        assert_eq!(sizes, (3, SAMPLE.len() as u64, archive.len() as u64));
        let mut lengths = Vec::new();
        let read = lzcics::inspect(&archive[..], |frame| lengths.push(frame.original_size));
        assert_eq!(read.unwrap(), written);
        assert_eq!(lengths, [500, 500, SAMPLE.len() as u64 - 1000]);
    }
}

#[test]
fn a_full_writer_fails_the_call_wherever_it_fills() {
    let options = CompressOptions::default();
    let size = compress(&b"abcabc"[..], &options).unwrap().len();
    for room in 0..size {
        let output = &mut vec![0; room][..];
        let result = lzcics::compress_text(b"abcabc", output, &options, &Context::default());
        assert!(matches!(result, Err(Error::Io(e)) if e.kind() == io::ErrorKind::WriteZero));
    }
}

/// Has other bytes from one read on.
struct Changing {
    versions: [Vec<u8>; 2],
    reads: AtomicUsize,
    changes_at: usize,
}

impl Text for Changing {
    fn size(&self) -> u64 {
        self.versions[0].size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let has_changed = self.reads.fetch_add(1, Relaxed) >= self.changes_at;
        self.versions[usize::from(has_changed)].read_at(offset, buffer)
    }
}

#[test]
fn a_text_that_changes_at_any_read_gives_an_error_or_an_archive_that_restores() {
    let before = SAMPLE.repeat(8);
    let mut after = before.clone();
    // Of a repetitive text, only the first copy is read more than once.
    after[50] ^= 1;
    let mut by_trie = CompressOptions::default();
    (by_trie.factors.algorithm, by_trie.factors.engine) = (Algorithm::Lz78, Engine::Trie);
    for options in [CompressOptions::default(), by_trie] {
        let mut refusals = 0;
        for changes_at in 0.. {
            let text = Changing {
                versions: [before.clone(), after.clone()],
                reads: AtomicUsize::new(0),
                changes_at,
            };
            let mut archive = Vec::new();
            match lzcics::compress_text(&text, &mut archive, &options, &Context::default()) {
                Ok(_) => assert!(text.versions.contains(&decompress(&archive[..]).unwrap())),
                Err(Error::InputChanged) => refusals += 1,
                Err(error) => panic!("{error}"),
            }
            if text.reads.into_inner() <= changes_at {
                break;
            }
        }
        assert!(refusals > 0);
    }
}

#[test]
fn a_text_that_changes_at_any_read_gives_an_error_or_the_factors_of_one_version() {
    let factors = |text: &dyn Text| {
        let mut factors = Vec::new();
        lzcics::factor::factorize(text, &Default::default(), &Context::default(), |factor| {
            factors.push(factor);
            Ok(())
        })
        .map(|()| factors)
    };
    // The last factor is long enough to be measured on the text instead of the tree.
    let mut versions = [SAMPLE.repeat(60), SAMPLE.repeat(60)];
    versions[1][50_000] ^= 1;
    let expected = [0, 1].map(|version| factors(&versions[version]).unwrap());
    for changes_at in 0.. {
        let (versions, reads) = (versions.clone(), AtomicUsize::new(0));
        let text = Changing {
            versions,
            reads,
            changes_at,
        };
        match factors(&text) {
            Ok(found) => assert!(expected.contains(&found), "{changes_at}"),
            Err(error) => assert!(matches!(error, Error::InputChanged)),
        }
        if text.reads.into_inner() <= changes_at {
            break;
        }
    }
}

#[test]
fn every_level_and_method_works_at_every_tiny_length() {
    let mut options = CompressOptions::default();
    for &encoder in EncoderKind::ALL {
        // Only Zstandard has a search that depends on both the level and the length.
        let levels = if encoder == EncoderKind::Zstd {
            1..=9
        } else {
            9..=9
        };
        for (level, exact) in levels.flat_map(|level| [(level, false), (level, true)]) {
            for &algorithm in Algorithm::ALL {
                (options.encoder, options.level, options.exact) = (encoder, level, exact);
                options.factors.algorithm = algorithm;
                for length in [0, 1, 2, 3, 7, 8, 64, 1000] {
                    let archive = compress(&SAMPLE[..length], &options).unwrap();
                    assert_eq!(decompress(&archive[..]).unwrap(), &SAMPLE[..length]);
                }
            }
        }
    }
}

#[test]
fn damage_has_a_place_and_numbers_for_those_who_ask() {
    let mut options = CompressOptions::default();
    options.encoder = EncoderKind::Varint;
    let mut archive = compress(&b"aaaa"[..], &options).unwrap();
    // The body is a symbol, and then a copy of 3 from 1 back.
    assert_eq!(archive[28..32], *b"\0a\x03\x01");
    archive[31] = 9;
    let expected = "a distance leads outside the text";
    assert!(matches!(decompress(&archive[..]), Err(Error::Damaged(rule)) if rule == expected));

    let mut options = DecompressOptions::default();
    options.locate_damage = true;
    let error = lzcics::decompress(&archive[..], io::sink(), &options, &Context::default());
    let numbers = "(found 9, allowed 1), within the first 32 bytes";
    assert_eq!(
        error.unwrap_err().to_string(),
        format!("the archive is damaged: {expected} {numbers}")
    );
}

#[test]
fn the_hook_cancels_at_any_report() {
    let mut options = CompressOptions::default();
    options.verify = true;
    for allowed in 0.. {
        let reports = AtomicUsize::new(0);
        let hook = |_, _, _| match reports.fetch_add(1, Relaxed) < allowed {
            true => ControlFlow::Continue(()),
            false => ControlFlow::Break(()),
        };
        let (mut archive, context) = (Vec::new(), Context::default().with_progress(&hook));
        let result = lzcics::compress(SAMPLE, &mut archive, &options, &context);
        if reports.load(Relaxed) <= allowed {
            assert!(result.is_ok() && allowed > 5);
            break;
        }
        assert!(matches!(result, Err(Error::Cancelled)));
        assert!(matches!(decompress(&archive[..]), Err(Error::Truncated)));
    }
}

#[test]
fn options_that_cannot_work_are_typed_errors() {
    let with = |change: fn(&mut CompressOptions)| {
        let mut options = CompressOptions::default();
        change(&mut options);
        compress(SAMPLE, &options).unwrap_err()
    };
    assert!(matches!(
        with(|o| o.memory = Some(0)),
        Error::MemoryBound { .. }
    ));
    for error in [
        with(|o| o.level = 0),
        with(|o| o.level = 10),
        with(|o| o.factors.symbol_width = SymbolWidth::U16),
        with(|o| o.factors.engine = Engine::Trie),
        with(|o| o.factors.epsilon = f64::NAN),
    ] {
        assert!(matches!(error, Error::InvalidOptions(_)), "{error}");
    }
}

#[test]
fn frames_grow_with_the_bound_past_four_gibibytes() {
    let mut options = CompressOptions::default();
    let lengths = [25, 28, 31, 36, 63].map(|power| {
        options.memory = Some(1 << power);
        options.frame_length().unwrap()
    });
    assert!(lengths.is_sorted_by(|a, b| a < b), "{lengths:?}");
    assert!(lengths[3] > 1 << 33);
    // One tree holds less than 64 GiB.
    assert!(lengths[4] < 1 << 36);
    assert_eq!(
        CompressOptions::default().frame_length().unwrap(),
        lengths[4]
    );
}
