//! `--unpack`, and references that stand for their content.

use crate::repack::prose;
use crate::support::{Sandbox, noise};

/// Each makes `in.SUFFIX` of two members or frames.
const PACKERS: [(&str, &str); 3] = [("gzip", "gz"), ("xz", "xz"), ("zstd -q", "zst")];

fn packed(text: &[u8]) -> Sandbox {
    let sandbox = Sandbox::with(&[("a", &text[..9000]), ("b", &text[9000..])]);
    for (packer, suffix) in PACKERS {
        sandbox
            .shell(&format!("({packer} < a; {packer} < b) > in.{suffix}"))
            .ok();
    }
    sandbox
}

#[test]
fn the_content_is_taken_and_the_source_is_kept() {
    let text = prose(60_000, 1);
    let sandbox = packed(&text);
    let archive = sandbox.feed("--unpack", &text).ok();
    for (_, suffix) in PACKERS {
        let (name, bytes) = (format!("in.{suffix}"), sandbox.read(format!("in.{suffix}")));
        drop(sandbox.run(&format!("-c {name}")).says(0, "--unpack"));
        drop(
            sandbox
                .run(&format!("-f --unpack --rm {name}"))
                .says(0, "kept: --unpack"),
        );
        assert!(sandbox.read("in.lzc") == archive && sandbox.read(&name) == bytes);
        assert!(sandbox.feed("--unpack --verify", &bytes).ok() == archive);
        drop(
            sandbox
                .run(&format!("--append {suffix}.lzc --unpack --rm {name}"))
                .says(0, "kept"),
        );
        assert!(sandbox.run(&format!("-d --member in {suffix}.lzc")).ok() == text);
    }
    let padded = [sandbox.read("in.gz"), vec![0; 100_000]].concat();
    assert!(sandbox.feed("--unpack", &padded).ok() == archive);
}

#[test]
fn damage_is_an_error_that_names_the_packed_file() {
    let sandbox = packed(&prose(60_000, 1));
    for (_, suffix) in PACKERS {
        let bytes = sandbox.read(format!("in.{suffix}"));
        let mut flipped = bytes.clone();
        flipped[bytes.len() / 2] ^= 1;
        for damaged in [
            &bytes[..bytes.len() - 3],
            &flipped,
            &[&bytes[..], b"trailing garbage"].concat(),
        ] {
            sandbox.write("bad", damaged);
            for words in [
                "bad",
                "--append bad.lzc a bad",
                "--reference bad -o bad.lzc a",
            ] {
                sandbox
                    .run(&format!("--unpack {words}"))
                    .says(1, "bad: the ")
                    .fails("damaged");
                assert!(!sandbox.path("bad.lzc").exists());
            }
        }
    }
    sandbox.shell("xz -9 < a > wide.xz").ok();
    sandbox
        .run("--unpack -M 40M wide.xz")
        .fails("raise --memory");
}

#[test]
fn the_checksum_tells_which_reading_of_a_reference_is_meant() {
    let text = noise(60_000, 1);
    let (sandbox, new) = (packed(&text), [&text[..], b"more"].concat());
    sandbox.feed("-o in.lzc", &text).ok();
    sandbox.write("in", &text);
    for (options, reference) in [
        ("--unpack", "in.gz"),
        ("--unpack", "in.zst"),
        ("--verify", "in.lzc"),
    ] {
        let patch = sandbox
            .feed(&format!("{options} --reference {reference}"), &new)
            .ok();
        assert!(patch.len() < 200);
        for same in ["in", "in.xz", "in.lzc"] {
            assert!(sandbox.feed(&format!("-d --reference {same}"), &patch).ok() == new);
        }
        sandbox
            .feed("-d --reference a", &patch)
            .fails("wrong reference");
        sandbox.write("patch", &patch);
    }
    for reference in ["in.gz", "patch"] {
        let bytes = sandbox.read(reference);
        let patch = sandbox
            .feed(&format!("-q --reference {reference}"), &bytes)
            .ok();
        assert!(
            sandbox
                .feed(&format!("-d --reference {reference}"), &patch)
                .ok()
                == bytes
        );
    }
}
