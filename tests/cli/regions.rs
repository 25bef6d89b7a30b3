//! `--records` and `--region`, against `samtools faidx` where that is installed.

use crate::support::{Sandbox, fasta, noise};

/// Both cases, ambiguous letters, runs, names with colons, protein, and a last line without an end.
fn records() -> Vec<u8> {
    let mut masked = fasta("masked with a title", 200_000, 2);
    for (stretch, dice) in masked[99..].chunks_mut(150).zip(noise(2000, 3)) {
        for letter in stretch.iter_mut().filter(|it| **it != b'\n') {
            match dice % 8 {
                0 => *letter = b'N',
                1 => *letter = b"RYKMSWBDHVUn"[usize::from(*letter ^ dice) % 12],
                2..5 => letter.make_ascii_lowercase(),
                _ => {}
            }
        }
    }
    let others =
        b">HLA-A*01:01\tallele\nACGTAC\nGT\n>a:1-2\nGGGG\n>protein\nMKVLA\nMKV*\n>last\nACG";
    [&fasta("chr1", 100_000, 1), &masked, &others[..]].concat()
}

const REGIONS: &str = "chr1 chr1:1-1 chr1:60-61 chr1:1,000-2,000 chr1:99,990 chr1:99990- chr1:-70 \
    chr1:99,990-200,000 chr1:100001 chr1:1k-1.1k chr1: masked masked:150000-150300 HLA-A*01:01 \
    HLA-A*01:01:2-7 a:1-2 {a:1-2}:2-3 protein:4 last chr1:5-6";

#[test]
fn regions_are_what_samtools_prints() {
    let sandbox = Sandbox::new();
    if sandbox.shell("command -v samtools").code != Some(0) {
        return eprintln!("skipped: samtools is not installed");
    }
    let random = noise(300, 4).into_iter().zip(0..).map(|(dice, number)| {
        let start = 1 + number * 661;
        format!("masked:{start}-{}", start + usize::from(dice))
    });
    let regions: Vec<_> = REGIONS
        .split_whitespace()
        .map(String::from)
        .chain(random)
        .collect();
    sandbox.write("regions", regions.join("\n").as_bytes());
    for end in ["\n", "\r\n"] {
        sandbox.write(
            "in.fa",
            String::from_utf8(records())
                .unwrap()
                .replace('\n', end)
                .as_bytes(),
        );
        let samtools = |words| {
            sandbox
                .shell(&format!("rm -f *.fai; samtools faidx {words} 2> log"))
                .ok()
        };
        let expected = [
            samtools("in.fa -r regions"),
            samtools("in.fa -i -r regions"),
        ];
        let index = sandbox.shell("cut -f 1,2 in.fa.fai").ok();
        for options in ["", "-1 --frame-size 70K", "--filter none -1", "-1 --exact"] {
            sandbox.run(&format!("-f {options} in.fa")).ok();
            assert!(
                sandbox.run("-l --records in.fa.lzc").ok() == index,
                "{options}"
            );
            for (flag, expected) in ["", "--reverse-complement"].iter().zip(&expected) {
                let printed = sandbox
                    .run(&format!("-qd --regions regions {flag} in.fa.lzc"))
                    .ok();
                assert!(printed == *expected, "{options} {flag} {end:?}");
            }
        }
    }
}

#[test]
fn a_list_is_read_as_people_save_it_and_its_faults_are_named() {
    let sandbox = Sandbox::new();
    sandbox
        .feed("-o a.lzc", b"\xef\xbb\xbf>one\nGATTACA\n>two\nCC\n")
        .ok();
    let regions = |list: &[u8]| sandbox.feed("-d --regions - a.lzc", list);
    let plain = regions(b"one:1-2\none:3-4\n").ok();
    assert!(regions(b" one:1-2 \t\rone:3-4\r").ok() == plain);
    assert_eq!(
        regions(b"\xef\xbb\xbftwo\r\n\r\none:2-4\r\n").text(),
        ">two\nCC\n>one:2-4\nATT\n"
    );
    let unknown =
        regions(b"one\nthree:1-2\n").says(1, "line 2: the archive has no record named \"three\"");
    assert_eq!(unknown.stdout, b"");
    regions(b"one:5-2").fails("line 1: the region \"one:5-2\" is malformed");
    drop(regions(b"two:1-3").says(0, "is cut short"));
    let piped = sandbox.feed(
        "-d --region one:-3 --reverse-complement",
        &sandbox.read("a.lzc"),
    );
    assert_eq!(piped.text(), ">one:-3/rc\nATC\n");
    sandbox
        .run("-d --regions -")
        .fails_as_misuse("standard input");
    sandbox
        .run("-d --region one --rm a.lzc")
        .fails_as_misuse("--rm");
}

#[test]
fn records_are_read_through_a_reference_and_from_fastq() {
    // Whole lines of ambiguous letters are not split alike in a reference, and do not occur.
    let mut records = records();
    let letters = records[101_800..305_000]
        .iter_mut()
        .filter(|it| b"RYKMSWBDHVUn".contains(it));
    letters.for_each(|letter| *letter = b'a');
    let sandbox = Sandbox::with(&[("old", &records)]);
    sandbox.feed("--reference old -o a.lzc", &records).ok();
    let size = sandbox.read("a.lzc").len();
    assert!(size < 300, "the layout repeats too: {size}");
    let list = sandbox
        .run("info --records --json --reference old a.lzc")
        .ok();
    let json: serde_json::Value = serde_json::from_slice(&list).unwrap();
    assert_eq!(
        json[0]["records"][1],
        serde_json::json!({"name": "masked", "length": 200_000, "member": null})
    );
    assert_eq!(
        sandbox.run("-d --region last --reference old a.lzc").text(),
        ">last\nACG\n"
    );
    let reads = sandbox
        .feed("", b"@r1\nACGT\n+\n@III\n@r2\nGG\n+\n>I\n")
        .ok();
    assert_eq!(
        sandbox.feed("-l --records", &reads).text(),
        "r1\t4\nr2\t2\n"
    );
}

/// Its layout has several blocks, and so the frame has waypoints.
#[test]
fn a_stretch_starts_within_a_long_layout() {
    let mut text = fasta("masked", 1_500_000, 1);
    for (stretch, dice) in text[8..].chunks_mut(4).zip(noise(400_000, 2)) {
        stretch[..usize::from(dice % 4).min(1)].make_ascii_lowercase();
    }
    let sandbox = Sandbox::new();
    let archive = sandbox.feed("-1 --filter fasta", &text).ok();
    assert!(sandbox.feed("-d", &archive).ok() == text);
    for offset in [1, 700_001, 1_400_000] {
        assert!(
            sandbox
                .feed(&format!("-d --offset {offset} --size 999"), &archive)
                .ok()
                == text[offset..][..999]
        );
    }
}

#[test]
fn gaps_and_tandem_repeats_cost_no_more_than_their_repeats() {
    let mut row = fasta("row", 6000, 1);
    let mut rows = Vec::new();
    for (number, dice) in noise(700, 2).chunks(2).enumerate() {
        row[5 + 61 * usize::from(dice[0] % 100)..][usize::from(dice[1] % 50)..][..3].fill(b'-');
        rows.extend(row.iter().filter(|_| number >= 50));
    }
    let sandbox = Sandbox::new();
    let [filtered, plain] =
        ["", "--filter none"].map(|words| sandbox.feed(words, &rows).ok().len());
    assert!(filtered <= plain + plain / 5, "{filtered} beside {plain}");
    let repeat = b"TTTAGGG".repeat(50_000);
    let lines = repeat.chunks(60).flat_map(|line| [line, b"\n"].concat());
    let text: Vec<u8> = b">telomere\n".iter().copied().chain(lines).collect();
    let archive = sandbox.feed("-1", &text).ok();
    assert!(archive.len() < 1000 && sandbox.feed("-d", &archive).ok() == text);
}
