//! The warning about input that another compressor has packed.

use crate::support::{SAMPLE, Sandbox, noise};

const GZIP: &[u8] = b"\x1f\x8b\x08\0";
const ZSTD: &[u8] = b"\x28\xb5\x2f\xfd";

fn packed(magic: &[u8]) -> Vec<u8> {
    [magic, &noise(9000, 1)].concat()
}

fn skippable_frame(length: u32) -> Vec<u8> {
    [
        b"\x5e\x2a\x4d\x18",
        &length.to_le_bytes(),
        &noise(length as usize, 2)[..],
    ]
    .concat()
}

/// Expects the same archive of `in` and the same `warning`, as a file and from a pipe.
#[track_caller]
fn expect(sandbox: &Sandbox, warning: Option<&str>) {
    let archive = sandbox.run("-1 -qc in").ok();
    for script in ["lzcics -1 -c in", "dd if=in bs=333 status=none | lzcics -1"] {
        let finished = sandbox.shell(script).says(0, warning.unwrap_or(""));
        assert_eq!(finished.stderr.lines().count(), warning.iter().count());
        assert!(finished.stdout == archive);
    }
}

#[test]
fn a_packed_input_gets_a_hint_even_behind_skippable_frames() {
    let skipped = [skippable_frame(4), skippable_frame(2000)].concat();
    for (input, warning) in [
        (packed(GZIP), Some("this is gzip data")),
        (GZIP.into(), Some("--unpack")),
        (packed(b"\xfd7zXZ\0"), Some("this is xz data")),
        (packed(b"BZh9"), Some("this is bzip2 data")),
        (
            [&skipped, &packed(ZSTD)[..]].concat(),
            Some("this is zstd data"),
        ),
        (
            [&skippable_frame(4), ZSTD].concat(),
            Some("this is zstd data"),
        ),
        ([&skipped, SAMPLE].concat(), None),
        (skipped[..900].into(), None),
        (packed(b"\x1f\x8b\x07"), None),
    ] {
        expect(&Sandbox::with(&[("in", &input)]), warning);
    }
}

#[test]
fn a_tar_stream_gets_it_if_much_of_it_is_packed() {
    let pzstd = [skippable_frame(4), packed(ZSTD)].concat();
    let sandbox = Sandbox::with(&[("a.gz", &packed(GZIP)), ("b.zst", &pzstd), ("note", SAMPLE)]);
    sandbox.write("large", &noise(90_000, 3));
    for (members, warning) in [
        ("note d a.gz", Some("this tar stream holds gzip data")),
        (
            "-H posix d b.zst note",
            Some("this tar stream holds zstd data"),
        ),
        ("a.gz large", None),
        ("note d", None),
    ] {
        sandbox
            .shell(&format!("mkdir -p d; tar -cf in {members}"))
            .ok();
        expect(&sandbox, warning);
    }
    let finished = sandbox.run("-c --reference a.gz note");
    drop(finished.says(0, "the reference a.gz: this is gzip data"));
}
