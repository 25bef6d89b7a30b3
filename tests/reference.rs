//! References that change, give nothing, are longer than they were, or serve many frames.

use std::io::{self, Read, Write};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use lzcics::{CompressOptions, Context, DecompressOptions, EncoderKind, Error, Text, Writer};

fn noise(length: usize, seed: u64) -> Vec<u8> {
    let mut bytes = vec![0; length];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

fn fasta(bases: usize, seed: u64) -> Vec<u8> {
    let base = |byte: u8| b"ACGT"[usize::from(byte % 4)];
    let bases: Vec<_> = noise(bases, seed).into_iter().map(base).collect();
    let lines = bases.chunks(60).collect::<Vec<_>>().join(&b'\n');
    [b">one\n", &lines[..], b"\n"].concat()
}

fn level(level: u8) -> CompressOptions {
    let mut options = CompressOptions::default();
    options.level = level;
    options
}

fn compress(input: &[u8], options: &CompressOptions, reference: &dyn Text) -> Vec<u8> {
    let (mut archive, context) = (Vec::new(), Context::default().with_reference(reference));
    lzcics::compress(input, &mut archive, options, &context).unwrap();
    archive
}

fn restore(archive: &[u8], context: &Context) -> lzcics::Result<Vec<u8>> {
    let mut content = Vec::new();
    lzcics::decompress(archive, &mut content, &Default::default(), context)?;
    Ok(content)
}

type Edit = fn(&mut Vec<u8>);

/// A text that counts what is read of it, and is edited once that is `edit_after` bytes.
struct Watched {
    bytes: Mutex<Vec<u8>>,
    size: u64,
    read: AtomicU64,
    edit_after: u64,
    edit: Edit,
}

impl Watched {
    fn new(bytes: &[u8], edit_after: u64, edit: Edit) -> Self {
        Self {
            bytes: Mutex::new(bytes.to_vec()),
            size: bytes.size(),
            read: AtomicU64::new(0),
            edit_after,
            edit,
        }
    }
}

impl Text for Watched {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let mut bytes = self.bytes.lock().unwrap();
        bytes.read_at(offset, buffer)?;
        let before = self.read.fetch_add(buffer.len() as u64, Relaxed);
        if (before + 1..=before + buffer.len() as u64).contains(&self.edit_after) {
            (self.edit)(&mut bytes);
        }
        Ok(())
    }
}

const EDITS: [Edit; 2] = [|bytes| bytes[250_000] ^= 2, |bytes| bytes.truncate(250_000)];

#[test]
fn a_change_while_compressing_is_blamed_on_the_reference() {
    for old in [noise(300_000, 1), fasta(300_000, 1)] {
        for edit in EDITS {
            // The edit is to a part that this input has no use for.
            let reference = Watched::new(&old, u64::MAX, edit);
            let context = Context::default().with_reference(&reference);
            let mut writer = Writer::new(Vec::new(), &level(1), &context).unwrap();
            writer.write_all(&old[..100_000]).unwrap();
            edit(&mut reference.bytes.lock().unwrap());
            assert!(matches!(writer.finish(), Err(Error::ReferenceChanged)));
        }
    }
}

#[test]
fn a_change_while_restoring_is_blamed_on_the_reference() {
    for old in [noise(300_000, 1), fasta(300_000, 1)] {
        let archive = compress(&old, &level(1), &old);
        for (edit, offset) in EDITS.into_iter().flat_map(|edit| [(edit, 0), (edit, 1)]) {
            let mut options = DecompressOptions::default();
            options.offset = offset;
            let reference = Watched::new(&old, old.size(), edit);
            let context = Context::default().with_reference(&reference);
            let result = lzcics::decompress(&archive[..], io::sink(), &options, &context);
            assert!(matches!(result, Err(Error::ReferenceChanged)), "{result:?}");

            let reference = Watched::new(&old, old.size(), edit);
            let context = Context::default().with_reference(&reference);
            let mut reader = lzcics::Reader::new(&archive[..], &options, &context);
            let error = reader.read_to_end(&mut Vec::new()).unwrap_err();
            assert!(matches!(error.into(), Error::ReferenceChanged));
        }
    }
}

#[test]
fn a_reference_that_gives_nothing_is_not_needed() {
    let unit = [noise(3000, 2), fasta(5000, 2)].concat();
    let input = unit.repeat(3);
    for reference in [Vec::new(), noise(9000, 3), fasta(9000, 3)] {
        for (encoder, effort) in [(EncoderKind::Zstd, 1), (EncoderKind::Cm, 9)] {
            let mut options = level(effort);
            (options.encoder, options.verify) = (encoder, true);
            let archive = compress(&input, &options, &reference);
            assert!(archive.len() < unit.len());
            assert!(restore(&archive, &Context::default()).unwrap() == input);
        }
    }
}

#[test]
fn a_longer_text_that_starts_with_the_reference_serves() {
    for old in [noise(10_000, 4), fasta(10_000, 4)] {
        let new = [&old[..], b"more"].concat();
        let archive = compress(&new, &level(6), &old);
        let mut partition = [&old[..], b"ACGT", &[0; 5000]].concat();
        let with = |given: &Vec<u8>| restore(&archive, &Context::default().with_reference(given));
        assert!(with(&partition).unwrap() == new);
        partition[77] ^= 1;
        let Err(Error::WrongReference { needed, found }) = with(&partition) else {
            panic!("the start differs");
        };
        assert_eq!(
            [needed.length, found.length],
            [old.size(), partition.size()]
        );
    }
}

#[test]
fn the_advised_bound_suffices() {
    let old = fasta(100_000, 5);
    let (mut options, context) = (level(6), Context::default().with_reference(&old));
    (options.memory, options.verify) = (Some(1), true);
    let Err(Error::MemoryBound { needed }) =
        lzcics::compress_text(&old, io::sink(), &options, &context)
    else {
        panic!("one byte is too little");
    };
    options.memory = Some(needed);
    lzcics::compress_text(&old, io::sink(), &options, &context).unwrap();
}

/// Every other call fails.
struct Flaky(io::ErrorKind, bool, Vec<u8>);

impl Write for Flaky {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.flush()?;
        self.2.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.1 ^= true;
        if self.1 { Err(self.0.into()) } else { Ok(()) }
    }
}

#[test]
fn a_writer_invites_no_retry_that_it_would_not_survive() {
    let (input, mut options, context) = (noise(300, 6), level(1), Context::default());
    options.frame_size = std::num::NonZeroU64::new(100);
    let writer = |kind| Writer::new(Flaky(kind, false, Vec::new()), &options, &context).unwrap();

    let mut interrupted = writer(io::ErrorKind::Interrupted);
    assert_eq!(interrupted.write(&input).unwrap(), input.len());
    assert!(restore(&interrupted.finish().unwrap().2, &context).unwrap() == input);

    let error = writer(io::ErrorKind::WouldBlock).write(&input).unwrap_err();
    assert_eq!(error.kind(), io::ErrorKind::Other);
    assert!(error.to_string().contains("would block"));
}

/// The same stretches in another order, with a byte more between them.
fn reordered(text: &[u8], stretch: usize) -> Vec<u8> {
    text.chunks(stretch).rev().collect::<Vec<_>>().join(&b'A')
}

fn other_strand(fasta: &[u8]) -> Vec<u8> {
    let complement = |base| Some(b"TGCA"[b"ACGT".binary_search(base).ok()?]);
    let bases: Vec<_> = fasta.iter().rev().filter_map(complement).collect();
    let lines = bases.chunks(70).collect::<Vec<_>>().join(&b'\n');
    [b">other\n", &lines[..]].concat()
}

#[test]
fn many_frames_find_their_sources_anywhere_without_reading_all_for_each() {
    const SIZE: usize = 2_000_000;
    let (bytes, bases) = (noise(SIZE, 7), fasta(SIZE, 7));
    for (old, new) in [
        (&bytes, reordered(&bytes, 70_000)),
        (&bases, reordered(&bases, 61 * 1000)),
        (&bases, other_strand(&bases)),
    ] {
        let (reference, mut options) = (Watched::new(old, u64::MAX, |_| {}), level(1));
        (options.frame_size, options.verify) = (std::num::NonZeroU64::new(50_000), true);
        let archive = compress(&new, &options, &reference);
        assert!(archive.len() < 41 * 300, "{}", archive.len());
        // Scanning it for each of the 41 frames would read it as often.
        let passes = reference.read.into_inner() / old.size();
        assert!(passes < 20, "{passes}");

        let (mut of_file, context) = (Vec::new(), Context::default().with_reference(old));
        lzcics::compress_text(&new, &mut of_file, &options, &context).unwrap();
        assert!(of_file == archive);
    }
}

#[test]
fn of_a_reference_that_does_not_fit_the_part_follows_the_input() {
    let old = [vec![b'N'; 2_000_000], noise(12_000_000, 8)].concat();
    let new = [&old[13_000_000..], &old[2_000_000..3_000_000]].concat();
    for effort in [1, 6] {
        let mut options = level(effort);
        (options.memory, options.verify) = (Some(20 << 20), true);
        let archive = compress(&new, &options, &old);
        assert!(archive.len() < 2000, "{}", archive.len());
    }
}

#[test]
fn a_small_update_at_the_default_level_finds_what_the_tree_finds() {
    let mut rows: Vec<_> = (0..8000).map(|seed| noise(60, 100 + seed)).collect();
    let old = rows.concat();
    for number in 0..25 {
        rows[300 * number + 7] = rows[7000 - 211 * number].clone();
    }
    let new = rows.concat();
    let [default, with_tree] = [6, 7].map(|effort| compress(&new, &level(effort), &old));
    assert!(with_tree.len() < 25 * 30, "{}", with_tree.len());
    assert!(
        10 * default.len() <= 11 * with_tree.len(),
        "{}",
        default.len()
    );
    assert!(restore(&default, &Context::default().with_reference(&old)).unwrap() == new);
}

#[test]
fn a_small_bound_keeps_repetitive_input_in_one_frame() {
    for (unit, effort) in [
        (noise(200_000, 9), 6),
        (noise(200_000, 9), 9),
        (fasta(200_000, 9), 6),
    ] {
        let mut options = level(effort);
        options.memory = Some(18 << 20);
        let input = unit.repeat(10);
        let summary = lzcics::compress(&input[..], io::sink(), &options, &Context::default());
        assert_eq!(summary.unwrap().frames, 1);
    }
}
