//! Damaged and forged archives.

use std::collections::HashSet;

use crate::format::{
    CM, LZ77, LZ78, RAW, VARINT, ZSTD, archive, end_mark, frame, frame_in_chunks, part, sealed,
    segment, varints,
};
use crate::support::{Sandbox, methods, noise};

const A: u64 = b'a' as u64;

#[test]
fn every_truncation_and_flipped_bit_gives_an_error_or_the_right_bytes() {
    // Folding keeps the long repeat as a pointer, and the short ones as text.
    let text = [&b"abracadabra, \0\xff"[..], &[b'z'; 300], b"cadabra"].concat();
    for method in methods() {
        let sandbox = Sandbox::new();
        let good = sandbox.feed(&method, &text).ok();
        let mut names = Vec::new();
        let mut add = |name: String, bytes: &[u8]| {
            sandbox.write(format!("{name}.lzc"), bytes);
            names.push(name);
        };
        for length in 0..good.len() {
            add(format!("cut{length}"), &good[..length]);
        }
        for bit in 0..8 * good.len() {
            let mut flipped = good.clone();
            flipped[bit / 8] ^= 1 << (bit % 8);
            add(format!("flip{bit}"), &flipped);
        }
        let finished = sandbox.run(&format!("-d {}.lzc", names.join(".lzc ")));
        assert_eq!(finished.code, Some(1), "{method}");
        let mut refused = HashSet::new();
        for line in finished.stderr.lines() {
            let (name, cause) = line["lzcics: ".len()..].split_once(".lzc: ").expect(line);
            let is_damage =
                cause.starts_with("the archive is damaged: ") || cause == "not an lzcics archive";
            let is_truncation = cause == "the archive is truncated";
            assert!(
                is_truncation || (is_damage && name.starts_with("flip")),
                "{method}: {line}"
            );
            refused.insert(name);
        }
        for name in &names {
            match refused.contains(&**name) {
                true => assert!(!sandbox.path(name).exists(), "{method}: {name}"),
                false => assert!(name.starts_with("flip") && sandbox.read(name) == text),
            }
        }
        assert!(!sandbox.listing().contains(".lzcics"));
    }
}

#[test]
fn frames_cannot_be_cut_off_dropped_or_swapped() {
    let part = |index, byte| frame([1, LZ77, VARINT, 0], 1, index, &[0, byte], &[byte]);
    let (a, b, c, end) = (&part(0, b'a'), &part(1, b'b'), &part(2, b'c'), &end_mark(3));
    let sandbox = Sandbox::new();
    let run = |words, parts: &[&Vec<u8>]| {
        let bytes: Vec<u8> = parts.iter().copied().flatten().copied().collect();
        sandbox.feed(words, &bytes)
    };
    assert_eq!(run("-d", &[a, b, c, end]).ok(), b"abc");
    for words in ["-d -o out", "verify", "info"] {
        run(words, &[a]).fails("truncated");
        run(words, &[a, b, c]).fails("truncated");
        run(words, &[a, b, c, end, a]).fails("truncated");
        run(words, &[b, c, end]).fails("missing or out of order");
        run(words, &[a, c, b, end]).fails("missing or out of order");
        run(words, &[a, a, b, c, end]).fails("missing or out of order");
        run(words, &[a, b, end]).fails("the end mark counts other frames");
        for garbage in [&vec![1], &b"\nmore".to_vec(), end] {
            let offset = 3 * a.len() + end.len();
            let message =
                format!("trailing garbage after the end of the archive, from byte {offset}");
            run(words, &[a, b, c, end, garbage]).fails(&message);
        }
    }
    assert_eq!(sandbox.listing(), "");
}

#[test]
fn zeros_may_pad_archives_but_nothing_else_may() {
    let sandbox = Sandbox::new();
    let one = sandbox.feed("", b"one").ok();
    for count in [1, 3, 512, 200_000] {
        let zeros = &vec![0; count][..];
        let padded = [&one, zeros, &one, zeros].concat();
        assert_eq!(sandbox.feed("-d", &padded).ok(), b"oneone");
        sandbox.feed("info", &padded).ok();
        let garbage = format!("from byte {} on", one.len() + count);
        sandbox
            .feed("-t", &[&one, zeros, b"x"].concat())
            .fails(&garbage);
        sandbox
            .feed("-t", &[zeros, &one].concat())
            .fails("not an lzcics archive");
        let (frame, end) = one.split_at(one.len() - 8);
        sandbox
            .feed("-t", &[frame, zeros, end].concat())
            .fails("damaged");
    }
}

#[test]
fn a_wide_zstd_window_and_a_skippable_frame_are_refused_in_chunks_of_any_size() {
    let sandbox = Sandbox::new();
    // A frame that states its size, 259 bytes, and holds them as one plain block.
    let content = [b'a'; 255];
    let steps = [&varints(&[1, 255, 0])[..], &content].concat();
    let body = |window| {
        [
            &b"\x0c\x28\xb5\x2f\xfd\x40"[..],
            &[window, 3, 0, 0x19, 8, 0],
            &steps,
        ]
        .concat()
    };
    for chunk_size in [1, 7, 1000] {
        let run = |body: &[u8], content: &[u8]| {
            let frame = frame_in_chunks(
                [1, LZ77, ZSTD, 1],
                content.len() as u64,
                0,
                body.chunks(chunk_size),
                content,
            );
            sandbox.feed("-d", &[frame, end_mark(1)].concat())
        };
        assert_eq!(run(&body(2 << 3), &content).ok(), content);
        run(&body(2 << 3 | 1), &content).fails("window is larger");
        run(&body(20 << 3), &content).fails("window is larger");
        run(b"\x0c\x50\x2a\x4d\x18\0\0\0\0", b"").fails("the zstd stream is invalid");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_lack_of_memory_is_not_called_damage() {
    let sandbox = Sandbox::new();
    // Both declare the largest tables, for a text of one byte.
    let zstd = b"\x1a\x28\xb5\x2f\xfd\0\x80\x21\0\0\x01\x01\0a";
    sandbox.write("zstd", &archive([1, LZ77, ZSTD, 1], 1, zstd, b"a"));
    sandbox.write(
        "cm",
        &archive([1, LZ77, CM, 1], 1, b"\x1a\0\0\0\0\0\0", b"a"),
    );
    sandbox.run("-t zstd").ok();
    for name in ["zstd", "cm"] {
        let script = format!("ulimit -v 60000; lzcics -t -M 1G {name}");
        sandbox.shell(&script).fails("memory");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn forgeries_are_refused_under_caps_on_memory_time_and_disk() {
    let varint =
        |algorithm, length, body: &[u8]| archive([1, algorithm, VARINT, 0], length, body, b"");
    let huge = 1 << 47;
    let forgeries = [
        (varint(LZ77, 5, &varints(&[0, A, 4, 2])), "damaged"),
        (varint(LZ77, 5, &varints(&[0, A, 4, 0])), "damaged"),
        (
            archive([1, LZ77, RAW, 0], 5, &[b'a', 0, 1, 4], b""),
            "damaged",
        ),
        (
            varint(LZ78, 5, &varints(&[0, A, 2, A])),
            "factor that follows it",
        ),
        (
            varint(LZ78, 5, &varints(&[0, A, u64::MAX, A])),
            "factor that follows it",
        ),
        (
            varint(LZ77, 5, &varints(&[0, A, u64::MAX, 1])),
            "past the end",
        ),
        (varint(LZ77, 5, &[0xff; 40]), "varint"),
        (varint(LZ77, 1, &varints(&[0, A, 0, A])), "goes on"),
        (varint(LZ77, 1, &varints(&[0, A])), "checksum"),
        (varint(LZ77, 1 << 28, &varints(&[0, A])), "ends too early"),
        (
            varint(LZ77, u64::MAX, &varints(&[0, A, u64::MAX - 1, 1])),
            "impossible length",
        ),
        (
            varint(LZ77, huge, &varints(&[0, A, huge - 1, 1])),
            "are free",
        ),
        // Version 2 frames that declare more literals, or more pointers, than any machine holds.
        (
            sealed(ZSTD, huge, &varints(&[0, 0, 12, 0]), b""),
            "are free",
        ),
        (
            sealed(ZSTD, huge, &varints(&[0, huge / 2, 0, 12, 0]), b""),
            "are free",
        ),
        (
            sealed(
                ZSTD,
                huge,
                &[
                    varints(&[0, 1, 1, 12]),
                    part(&segment(0, &varints(&[1, 1, 9, 1, A]))),
                ]
                .concat(),
                b"",
            ),
            "ends too early",
        ),
    ];
    let sandbox = Sandbox::new();
    for (forgery, cause) in forgeries {
        sandbox.write("forged.lzc", &forgery);
        sandbox
            .shell("ulimit -v 262144 -t 10 -f 1024; lzcics -d forged.lzc")
            .fails(cause);
        assert_eq!(sandbox.listing(), "forged.lzc");
    }
}

#[test]
fn noise_in_an_intact_frame_is_refused_by_every_decoder() {
    let sandbox = Sandbox::new();
    for method in methods() {
        let good = sandbox.feed(&method, b"aaaa").ok();
        let mut words = String::from("-t");
        for seed in 0..40 {
            // Half of them start as a real body does.
            let body = [&good[28..28 + seed % 2], &noise(5 * seed, seed as u64)].concat();
            let forgery = match *good[4..].first_chunk().unwrap() {
                [2, _, encoder, _] => sealed(
                    encoder,
                    3000,
                    &[varints(&[0, 9, 2000, 18]), part(&body)].concat(),
                    b"",
                ),
                fields => archive(fields, 3000, &body, b""),
            };
            sandbox.write(seed.to_string(), &forgery);
            words += &format!(" {seed}");
        }
        let finished = sandbox.run(&words).says(1, "damaged");
        let refusals = finished.stderr.matches(": the archive ").count();
        assert_eq!(refusals, 40, "{method}: {}", finished.stderr);
    }
}

#[test]
fn max_output_bounds_all_frames_together() {
    let sandbox = Sandbox::new();
    let archive = sandbox.feed("--frame-size 1K", &[0; 3072]).ok();
    assert_eq!(sandbox.feed("-d --max-output 3K", &archive).ok(), [0; 3072]);
    for words in ["-d", "decompress", "-t", "verify"] {
        let finished = sandbox.feed(&format!("{words} --max-output 3071"), &archive);
        assert!(
            finished
                .says(1, "limit of 3071 bytes; raise --max-output")
                .stdout
                .len()
                <= 3071
        );
    }
}

#[test]
fn a_newer_format_is_not_called_damage() {
    let sandbox = Sandbox::new();
    for (fields, what) in [
        ([2, LZ77, RAW, 0], "format version 2"),
        ([4, LZ77, ZSTD, 1], "format version 4"),
        ([2, LZ77, 4, 1], "encoder 4"),
        ([1, LZ77, 4, 0], "encoder 4"),
        ([1, 200, RAW, 0], "algorithm 200"),
        ([1, LZ77, 200, 0], "encoder 200"),
        ([1, LZ77, RAW, 128], "flags 128"),
    ] {
        let finished = sandbox
            .feed("-d", &archive(fields, 0, b"", b""))
            .says(1, what);
        let expected =
            format!("lzcics: (stdin): the archive needs a newer lzcics: it has {what}\n");
        assert_eq!(finished.stderr, expected);
    }
}
