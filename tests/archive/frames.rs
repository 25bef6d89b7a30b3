//! Frames that follow the data, the compressing writer, and references larger than the bound.

use std::io::Write;
use std::num::NonZeroUsize;

use lzcics::{CompressOptions, Context, DecompressOptions, EncoderKind, Error, Summary, Writer};
use twox_hash::XxHash3_64;

const MIB: usize = 1 << 20;

fn noise(length: usize, seed: u64) -> Vec<u8> {
    let word = |n: u64| XxHash3_64::oneshot_with_seed(seed, &n.to_le_bytes()).to_le_bytes();
    (0..).flat_map(word).take(length).collect()
}

/// Revisions of a document of 50,000 bytes, each with one more changed byte.
fn revisions(length: usize) -> Vec<u8> {
    let mut document = noise(50_000, 1);
    let revision = |number: usize| {
        document[number * 7919 % 50_000] ^= 1;
        document.clone()
    };
    (0..).flat_map(revision).take(length).collect()
}

fn bounded(mebibytes: u64, level: u8) -> CompressOptions {
    let mut options = CompressOptions::default();
    (options.memory, options.level) = (Some(mebibytes << 20), level);
    options
}

/// Also checks that the archive restores under the same bound.
fn compress(text: &[u8], options: &CompressOptions, context: &Context) -> (Vec<u8>, Summary) {
    let mut archive = Vec::new();
    let summary = lzcics::compress_text(&text, &mut archive, options, context).unwrap();
    let mut restoring = DecompressOptions::default();
    restoring.memory = options.memory;
    lzcics::verify(&archive[..], text, &restoring, context).unwrap();
    (archive, summary)
}

#[test]
fn a_frame_ends_with_its_new_text_and_alike_however_the_input_comes() {
    let repeats = revisions(8 * MIB);
    let mut exact = bounded(16, 6);
    exact.encoder = EncoderKind::Varint;
    for (options, new) in [
        (bounded(12, 4), 3 * MIB),
        (bounded(12, 1), 6 * MIB),
        (exact, 2 * MIB),
    ] {
        let text = [&repeats[..], &noise(new, 2)].concat();
        let (archive, summary) = compress(&text, &options, &Context::default());
        let mut lengths = Vec::new();
        lzcics::inspect(&archive[..], |frame| lengths.push(frame.original_size)).unwrap();
        assert!(
            summary.frames > 1 && lengths[0] > 8 * MIB as u64,
            "{lengths:?}"
        );
        assert!(lengths[0] > 4 * options.frame_length().unwrap());

        let one_thread = Context::default().with_threads(NonZeroUsize::MIN);
        let mut writer = Writer::new(Vec::new(), &options, &one_thread).unwrap();
        (text.chunks(99_991)).for_each(|piece| writer.write_all(piece).unwrap());
        assert!(writer.finish().unwrap() == archive);
    }
}

#[test]
fn any_input_of_the_frame_length_stays_in_one_piece() {
    for options in [bounded(12, 1), bounded(24, 1), bounded(24, 4)] {
        let bytes = noise(options.frame_length().unwrap() as usize, 3);
        let bases: Vec<_> = bytes
            .iter()
            .map(|byte| b"ACGT"[usize::from(byte % 4)])
            .collect();
        for text in [bytes, bases] {
            assert_eq!(compress(&text, &options, &Context::default()).1.frames, 1);
        }
    }
}

#[test]
fn the_kernel_leaves_the_archive_as_it_is() {
    let text = revisions(600_000);
    for encoder in [EncoderKind::Zstd, EncoderKind::Varint] {
        let [with, without] = [true, false].map(|kernel| {
            let mut options = CompressOptions::default();
            (options.encoder, options.factors.kernel) = (encoder, kernel);
            compress(&text, &options, &Context::default()).0
        });
        assert!(with == without, "{encoder:?}");
    }
}

#[test]
fn a_reference_larger_than_the_bound_serves_each_frame_with_its_own_part() {
    let old = [noise(15 * MIB, 4), vec![0; MIB], noise(15 * MIB, 5)].concat();
    let mut new = old.clone();
    (0..20).for_each(|number| new.insert(number * MIB + 77, b'!'));
    let context = Context::default().with_reference(&old);
    let (archive, summary) = compress(&new, &bounded(24, 1), &context);
    assert!(summary.frames > 3 && archive.len() < 5000, "{summary:?}");
}

#[test]
fn a_writer_that_failed_or_was_not_finished_leaves_no_archive() {
    let (mut options, context) = (CompressOptions::default(), Context::default());
    options.frame_size = std::num::NonZeroU64::new(100);
    let mut output = Vec::new();
    let mut writer = Writer::new(&mut output, &options, &context).unwrap();
    writer.write_all(&noise(300, 6)).unwrap();
    drop(writer);
    assert!(matches!(
        lzcics::inspect(&output[..], drop),
        Err(Error::Truncated)
    ));

    let mut room = [0; 50];
    let mut writer = Writer::new(&mut room[..], &options, &context).unwrap();
    assert!(writer.write_all(&noise(300, 6)).is_err());
    let error = writer.finish().unwrap_err();
    assert_eq!(error.to_string(), "an earlier write to the archive failed");
}
