//! `--repack`: seeing through gzip and zip, and giving the same bytes back.

use miniz_oxide::deflate::compress_to_vec;

use crate::support::{Sandbox, fasta, noise};

/// Words, so that deflate gains, in an order that does not repeat.
pub fn prose(length: usize, seed: u64) -> Vec<u8> {
    let letters: Vec<u8> = noise(1280, 0).iter().map(|byte| b'a' + byte % 26).collect();
    let word = |&number: &u8| [&letters[5 * usize::from(number)..][..5], b" "].concat();
    noise(length / 6, seed).iter().flat_map(word).collect()
}

/// The checksum and the length play no part, so they are left blank.
pub fn gzip(text: &[u8]) -> Vec<u8> {
    let header = b"\x1f\x8b\x08\0\0\0\0\0\0\x03";
    [header, &compress_to_vec(text, 6)[..], &[0; 8]].concat()
}

fn zip(texts: &[Vec<u8>]) -> Vec<u8> {
    let header = [&b"PK\x03\x04\x14\0\x08\0\x08\0"[..], &[0; 20]].concat();
    let member = |text: &Vec<u8>| [&header[..], &compress_to_vec(text, 9)].concat();
    texts.iter().flat_map(member).collect()
}

#[test]
fn a_patch_between_packed_releases_is_about_that_of_their_content() {
    let release = |version: &str| {
        let changed = [version.as_bytes(), &prose(200_000, 1)].concat();
        gzip(&zip(&[prose(30_000, 2), changed, prose(30_000, 3)]))
    };
    let (old, new) = (release("1.9"), release("1.10"));
    let sandbox = Sandbox::with(&[("old", &old), ("new", &new)]);
    assert!(sandbox.run("-qc --reference old new").ok().len() > new.len() / 2);
    let patch = sandbox.run("-c --repack --verify --reference old new").ok();
    assert!(patch.len() < 700, "{}", patch.len());
    assert!(sandbox.feed("-d --reference old", &patch).ok() == new);
    assert!(sandbox.feed("--repack --reference old", &new).ok() == patch);
    let other = sandbox.feed("-d --reference new", &patch);
    other.fails("wrong reference");
}

#[test]
fn files_pipes_and_threads_give_one_archive_of_which_any_stretch_restores() {
    let text = [prose(1_050_000, 1), fasta("one", 100_000, 2)].concat();
    let members: Vec<u8> = text.chunks(65_280).flat_map(gzip).collect();
    let input = [noise(300_000, 3), gzip(&text), members].concat();
    let sandbox = Sandbox::with(&[("in", &input)]);
    for (options, most) in [("-2", 750_000), ("-1 --frame-size 200K", 1_300_000)] {
        let archive = sandbox.run(&format!("-c --repack {options} in")).ok();
        assert!(archive.len() < most, "{options}: {}", archive.len());
        let words = format!("--repack -T1 --verify {options}");
        assert!(sandbox.feed(&words, &input).ok() == archive);
        assert!(sandbox.feed("-d", &archive).ok() == input);
        for (offset, size) in [(299_990, 100), (400_000, 400_000)] {
            let stretch = sandbox.feed(&format!("-d --offset {offset} --size {size}"), &archive);
            assert!(stretch.ok() == input[offset..][..size]);
        }
    }
}

#[test]
fn input_without_a_stream_gives_the_same_archive() {
    let false_start = b"\x1f\x8b\x08\0 is how gzip starts, and PK";
    let input = [&prose(262_140, 1), &false_start[..], &noise(300_000, 2)].concat();
    let sandbox = Sandbox::with(&[("in", &input), ("old", &input[9000..])]);
    for options in ["-c in", "-1c --reference old in"] {
        let archive = sandbox.run(options).ok();
        assert!(sandbox.run(&format!("--repack {options}")).ok() == archive);
    }
}

#[test]
fn the_limit_on_the_output_holds_for_the_opened_text() {
    let input = gzip(&prose(600_000, 1));
    let sandbox = Sandbox::new();
    for options in ["--repack -1", "--repack -1 --frame-size 30K"] {
        let archive = sandbox.feed(options, &input).ok();
        (sandbox.feed("-d --max-output 400K", &archive)).fails("limit");
        assert!(sandbox.feed("-d --max-output 900K", &archive).ok() == input);
    }
}

#[test]
fn the_source_is_removed_and_comes_back() {
    let input = zip(&[prose(20_000, 1), prose(20_000, 1)]);
    let sandbox = Sandbox::with(&[("a.zip", &input)]);
    sandbox.run("--repack --rm a.zip").ok();
    assert_eq!(sandbox.listing(), "a.zip.lzc");
    assert!(sandbox.read("a.zip.lzc").len() < input.len() * 6 / 10);
    sandbox.run("-d a.zip.lzc").ok();
    assert!(sandbox.read("a.zip") == input);
}

#[test]
fn it_is_suggested_where_it_would_help_and_refused_where_it_cannot() {
    let sandbox = Sandbox::with(&[("a.zip", &zip(&[prose(9000, 1)]))]);
    sandbox.write("a.gz", &gzip(&prose(9000, 1)));
    sandbox.write("a.xz", b"\xfd7zXZ\0 and so on");
    for name in ["a.zip", "a.gz"] {
        drop(sandbox.run(&format!("-c {name}")).says(0, "--repack"));
    }
    let finished = sandbox.run("-c --repack a.xz").says(0, "xz data");
    assert!(!finished.stderr.contains("--repack"));
    (sandbox.run("-c --repack --exact a.gz")).fails_as_misuse("--repack");
}
