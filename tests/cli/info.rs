//! `lzcics info` and `-l`.

use serde_json::{Value, json};
use twox_hash::XxHash3_64;

use crate::support::{SAMPLE, Sandbox, noise};

fn json(sandbox: &Sandbox, words: &str) -> Value {
    serde_json::from_slice(&sandbox.run(words).ok()).unwrap()
}

#[test]
fn the_table_has_a_row_for_each_archive() {
    let sandbox = Sandbox::with(&[("a", SAMPLE), ("b", b"")]);
    sandbox.run("-a lz78 -e raw --frame-size 1K a b").ok();
    let table = sandbox.run("-l a.lzc b.lzc").text();
    assert_eq!(sandbox.run("info a.lzc b.lzc").text(), table);
    let rows: Vec<Vec<_>> = (table.lines().map(|row| row.split_whitespace().collect())).collect();
    assert_eq!(rows.len(), 3);
    assert_eq!(rows[0][..3], ["frames", "compressed", "original"]);
    assert_eq!((rows[1][0], &rows[1][3..5]), ("2", &["1.28", "KiB"][..]));
    assert_eq!(rows[2][..8], ["1", "44", "B", "0", "B", "-", "lz78", "raw"]);
    assert_eq!(sandbox.run("-lv a.lzc").text().lines().count(), 4);
    let finished = sandbox
        .run("info a a.lzc")
        .says(1, "lzcics: a: not an lzcics archive");
    assert!(finished.stdout.ends_with(b"a.lzc\n"));
}

#[test]
fn json_describes_every_frame() {
    let sandbox = Sandbox::new();
    let archive = [
        sandbox.feed("-a lz78 -e varint", SAMPLE).ok(),
        sandbox.feed("-e varint", b"abc").ok(),
    ];
    sandbox.write("\"\\\u{1b}", &archive.concat());
    let listed = &json(&sandbox, "info --json \"\\\u{1b}")[0];
    assert_eq!(listed["file"], "\"\\\u{1b}");
    assert_eq!(listed["algorithm"], "mixed");
    assert_eq!(listed["encoder"], "varint");
    assert_eq!(listed["original_size"], SAMPLE.len() + 3);
    assert_eq!(listed["compressed_size"], archive.concat().len());
    let second = json!({
        "algorithm": "lz77",
        "encoder": "varint",
        "folded": false,
        "original_size": 3,
        "compressed_size": archive[1].len() - 8,
        "memory_to_decode": listed["memory_to_decode"],
        "checksum": format!("{:016x}", XxHash3_64::oneshot(b"abc")),
    });
    assert_eq!(listed["frames"][1], second);
}

#[test]
fn the_options_choose_what_the_frame_says() {
    let sandbox = Sandbox::with(&[("in", SAMPLE)]);
    for (flags, algorithm, encoder, folded) in [
        ("", "lz77", "auto", true),
        ("-e zstd", "lz77", "zstd", true),
        ("--exact", "lz77", "zstd", false),
        ("-a lz78", "lz78", "zstd", false),
        ("-a lz77-classic --best", "lz77-classic", "cm", true),
        ("-e raw --best --exact", "lz77", "cm", false),
        ("--best -e raw", "lz77", "raw", false),
    ] {
        sandbox.run(&format!("-f {flags} in")).ok();
        let frame = &json(&sandbox, "info --json in.lzc")[0]["frames"][0];
        let said = json!([frame["algorithm"], frame["encoder"], frame["folded"]]);
        assert_eq!(said, json!([algorithm, encoder, folded]), "{flags}");
    }
}

#[test]
fn json_is_laid_out_as_one_document() {
    let sandbox = Sandbox::with(&[("a", &noise(9000, 1)), ("b", &noise(9000, 2))]);
    let script = r#"for it in a b a; do cat $it | lzcics --reference $it; done > '"frames":['
        lzcics a"#;
    sandbox.shell(script).ok();
    for (words, archives) in [(r#"a.lzc b "frames":["#, 2), ("b", 0)] {
        let finished = sandbox
            .run(&format!("info --json {words}"))
            .says(1, "b: not an");
        let value: Value = serde_json::from_slice(&finished.stdout).unwrap();
        assert_eq!(
            String::from_utf8(finished.stdout).unwrap(),
            format!("{value:#}\n")
        );
        assert_eq!(value.as_array().unwrap().len(), archives);
        let references = value[1]["references"].as_array();
        assert_eq!(references.map_or(0, Vec::len), archives);
    }
}

#[test]
fn each_frame_is_listed_with_its_place_even_after_damage() {
    let text = noise(50_000, 1);
    let sandbox = Sandbox::new();
    let mut archive = sandbox.feed("--frame-size 10000", &text).ok();
    let row = |index: usize| {
        let (start, number) = (10_000 * index, index + 1);
        let checksum = XxHash3_64::oneshot(&text[start..][..10_000]);
        format!("  frame {number}: offset {start}, size 10000, checksum {checksum:016x}\n")
    };
    let listed = |rows: &[u8]| {
        let rows = String::from_utf8_lossy(rows);
        [0, 1, 2, 3, 4].map(|index| rows.contains(&row(index)))
    };
    assert_eq!(listed(&sandbox.feed("-lv", &archive).ok()), [true; 5]);
    let cut = sandbox.feed("-lv", &archive[..25_000]).says(1, "truncated");
    assert_eq!(listed(&cut.stdout), [true, true, false, false, false]);

    archive[15_000] ^= 1;
    let damaged = sandbox.feed("-lv", &archive).says(1, "damaged");
    assert_eq!(listed(&damaged.stdout), [true, false, true, true, true]);
    let rows = String::from_utf8(damaged.stdout).unwrap();
    assert!(rows.contains("frame 2: offset 10000, size 10000, the archive is damaged"));
    assert!(sandbox.feed("-d --offset 20000", &archive).ok() == text[20_000..]);
    assert_eq!(sandbox.feed("-l", &archive).says(1, "damaged").stdout, b"");
}
