//! `--offset`, `--size` and `--record`.

use crate::support::{SAMPLE, Sandbox, fasta, repetitive};

/// Both versions of the format, in one frame and in several.
const METHODS: [&str; 5] = [
    "",
    "-1 --frame-size 9K",
    "-e cm -1",
    "-e varint",
    "-a lz78 --frame-size 9K",
];

#[test]
fn a_stretch_is_that_of_the_content() {
    let text = [repetitive(20_000), vec![0; 30_000], fasta("a", 9000, 1)].concat();
    let (sandbox, end) = (Sandbox::new(), 2 * text.len());
    let content = text.repeat(2);
    for method in METHODS {
        sandbox.write("in.lzc", &sandbox.feed(method, &text).ok().repeat(2));
        for (flags, stretch) in [
            ("--size 1K".into(), 0..1024),
            ("--offset 19999 --size 40K".into(), 19_999..19_999 + 40_960),
            ("--offset 7 --size 0".into(), 0..0),
            (format!("--offset {}", end - 100), end - 100..end),
            (format!("--offset {} --size 15E", end - 1), end - 1..end),
            ("--offset 15E --size 15E".into(), 0..0),
        ] {
            let restored = sandbox.run(&format!("-d {flags} in.lzc")).ok();
            assert!(restored == content[stretch], "{method}, {flags}");
        }
    }
    assert_eq!(sandbox.listing(), "in.lzc");
    sandbox
        .run("decompress --offset 3 --size 9 in.lzc out")
        .ok();
    assert_eq!(sandbox.read("out"), text[3..12]);
}

#[test]
fn records_come_as_they_were_and_in_the_archives_order() {
    let names = ["chr1 first", "chr10", "chr2\tthird", "chr1"];
    let records: Vec<_> = (0..)
        .zip(names)
        .map(|(seed, name)| fasta(name, 7000, seed))
        .collect();
    let sandbox = Sandbox::new();
    for method in METHODS {
        sandbox.write("in.lzc", &sandbox.feed(method, &records.concat()).ok());
        let restored = sandbox
            .run("decompress --record chr2 --record chr1 in.lzc")
            .ok();
        assert!(
            restored == [0, 2, 3].map(|it| &records[it][..]).concat(),
            "{method}"
        );
        (sandbox.run("-d --record chr10 --record chr in.lzc -o out"))
            .fails("no record named \"chr\"");
    }
    assert_eq!(sandbox.listing(), "in.lzc");
}

#[test]
fn a_part_neither_costs_the_archive_nor_is_taken_for_another_mode() {
    let sandbox = Sandbox::with(&[("in", SAMPLE)]);
    for (words, message) in [
        ("-d --rm --offset 1", "cannot be used with"),
        ("decompress --size 1 --rm", "cannot be used with"),
        ("-d --rm --record a", "cannot be used with"),
        ("-d --record a --size 1", "cannot be used with"),
        ("--offset 1", "go with -d"),
        ("-dt --record a", "go with -d"),
    ] {
        sandbox.run(&format!("{words} in")).fails_as_misuse(message);
    }
    sandbox
        .run("-dcf --size 5 in")
        .fails("not an lzcics archive");
}

#[test]
fn a_record_ends_with_its_file_in_every_kind_of_tar() {
    // Each fills its last block, so that no padding parts it from the next header.
    let filling =
        |name: &str, end: &[u8]| [&fasta(name, 9000, 1)[..4096 - end.len()], end].concat();
    let (a, b, c) = (filling("a", b"A\n"), filling("b", b"A"), fasta("c", 700, 2));
    let (full_name, long_name) = ("ACGT".repeat(25), "n".repeat(120));
    let sandbox = Sandbox::with(&[("a", &a), (&full_name, &b), (&long_name, &c), (">x", b"")]);
    for (packing, expected) in [
        (
            format!("tar -c a {full_name} {long_name}"),
            [&a[..], &b, &c].concat(),
        ),
        (
            format!("tar -c -H posix {full_name} a '>x'"),
            [&b[..], &a].concat(),
        ),
        (
            format!("tar -c -H ustar a '>x' {full_name} '>x'"),
            [&a[..], &b].concat(),
        ),
        (
            format!("tar -cf inner {full_name} a; echo odd; tar -c inner"),
            [&b[..], &a].concat(),
        ),
    ] {
        for method in ["", "-1 --frame-size 4600", "-e varint"] {
            sandbox
                .shell(&format!("({packing}) | lzcics {method} > in.lzc"))
                .ok();
            let words = "-d --record a --record b --record c --record x in.lzc";
            let finished = sandbox.run(words).says(1, "no record named");
            assert!(finished.stdout == expected, "{packing}, {method}");
        }
        sandbox
            .run("-d --record x in.lzc")
            .fails("no record named \"x\"");
    }
    sandbox
        .shell("tar -c -H v7 a in.lzc | lzcics | lzcics -d --record a | cmp - a")
        .ok();
}

#[test]
fn blanks_may_come_before_a_name() {
    let sandbox = Sandbox::new();
    let archive = sandbox
        .feed("", b"> a b\nAC\n>\t b\r\nGG\r\n> \nb\n>b")
        .ok();
    assert_eq!(
        sandbox.feed("-d --record b", &archive).text(),
        ">\t b\r\nGG\r\n>b"
    );
}

#[test]
fn fastq_is_named_as_the_cause() {
    let read = format!("@r1\r\n{0}\r\n+\r\n>{0}\r\n", "GATTACA".repeat(300));
    let sandbox = Sandbox::with(&[("reads", read.repeat(9).as_bytes()), ("a", b">a\n@\n+\n")]);
    for packing in ["cat reads", "tar -c a reads"] {
        let script = format!("{packing} | lzcics | lzcics -d --record r1");
        sandbox.shell(&script).fails("holds FASTQ");
    }
    sandbox
        .shell("lzcics < a | lzcics -d --record r1")
        .fails("no record named");
}

#[test]
#[cfg(target_os = "linux")]
fn records_are_written_in_large_pieces() {
    let sandbox = Sandbox::with(&[("in", &fasta("a", 300_000, 1))]);
    for method in ["-1", "-e varint"] {
        sandbox.run(&format!("-f {method} in")).ok();
        let writes = sandbox.count("syscw", "lzcics -d --record a in.lzc > out");
        assert!(
            writes < 20 && sandbox.read("out") == sandbox.read("in"),
            "{writes}"
        );
    }
}
