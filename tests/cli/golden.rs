//! Archives from earlier versions, which every later one has to read.

use std::fs;
use std::path::PathBuf;

use crate::second_decoder;
use crate::support::{Sandbox, methods, repetitive};

fn golden(name: &str) -> Vec<u8> {
    let path = PathBuf::from_iter([env!("CARGO_MANIFEST_DIR"), "fixtures/golden", name]);
    fs::read(&path).unwrap_or_else(|_| panic!("{name} is missing; run fixtures/golden/make.sh"))
}

fn is_plain(method: &str) -> bool {
    method.contains("raw") || method.contains("varint")
}

#[test]
fn each_method_has_an_archive_that_still_restores() {
    let (sandbox, content) = (Sandbox::new(), golden("content"));
    for method in &methods() {
        let name = method
            .replace("-a ", "good-")
            .replace(" -e ", "-")
            .replace(" -", "");
        let archive = golden(&format!("{name}.lzc"));
        assert!(sandbox.feed("-d", &archive).ok() == content, "{name}");
        if is_plain(method) {
            assert!(second_decoder::decode(&archive) == content, "{name}");
            assert!(sandbox.feed(method, &content).ok() == archive, "{name}");
        }
    }
    let frames = golden("good-frames.lzc");
    assert!(sandbox.feed("-d", &frames).ok() == content);
    assert!(second_decoder::decode(&frames) == content);
}

#[test]
fn the_second_decoder_reads_what_is_written_today() {
    let sandbox = Sandbox::new();
    for method in methods().iter().filter(|method| is_plain(method)) {
        // The sizes straddle the widths of `raw`, and the last takes several chunks and frames.
        for length in [0, 1, 255, 256, 65_535, 65_536, 400_000] {
            let text = repetitive(length);
            let words = format!("{method} --frame-size 300K");
            let archive = sandbox.feed(&words, &text).ok();
            assert!(
                second_decoder::decode(&archive) == text,
                "{method} {length}"
            );
        }
    }
}

#[test]
fn the_example_in_the_format_document_is_what_lzcics_writes() {
    let document = include_str!("../../docs/format.md");
    let dump = document
        .split("```hex\n")
        .nth(1)
        .unwrap()
        .split("```")
        .next();
    let bytes: Vec<u8> = (dump.unwrap().lines())
        .flat_map(|line| line.split("  ").next().unwrap().split(' '))
        .map(|pair| u8::from_str_radix(pair, 16).unwrap())
        .collect();
    assert_eq!(Sandbox::new().feed("-e varint", b"aabab").ok(), bytes);
}
