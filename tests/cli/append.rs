//! `--append`: an archive that grows, and loses nothing.

use std::fs::File;
use std::io::Write;

use crate::repack::{gzip, prose};
use crate::support::{Sandbox, fasta, noise, spawn, wait_until};

/// Versions of a text, each with an edit and an addition.
pub fn versions(count: usize, length: usize) -> Vec<Vec<u8>> {
    let mut text = noise(length, 1);
    let next = |number| {
        text[number * 7919 % length] ^= 1;
        text.extend(noise(100, 2 + number as u64));
        text.clone()
    };
    (0..count).map(next).collect()
}

/// Appends to `all.lzc`, and returns by how much that grew.
pub fn append(sandbox: &Sandbox, options: &str, name: &str, content: &[u8]) -> usize {
    let before = std::fs::read(sandbox.path("all.lzc")).unwrap_or_default();
    let words = format!("--append all.lzc --name {name} {options}");
    sandbox.feed(&words, content).ok();
    let after = sandbox.read("all.lzc");
    assert!(after.starts_with(&before), "the bytes that were there stay");
    after.len() - before.len()
}

/// From a file and from a pipe, whole and in a stretch.
#[track_caller]
fn expect_content(sandbox: &Sandbox, options: &str, content: &[u8]) {
    let (archive, offset) = (sandbox.read("all.lzc"), content.len() * 9 / 10);
    for (stretch, expected) in [
        (String::new(), content),
        (format!("--offset {offset}"), &content[offset..]),
    ] {
        assert!(
            sandbox
                .run(&format!("-dc {options} {stretch} all.lzc"))
                .ok()
                == expected
        );
        assert!(
            sandbox
                .feed(&format!("-d {options} {stretch}"), &archive)
                .ok()
                == expected
        );
    }
}

#[test]
fn an_archive_of_any_kind_grows_by_what_is_new() {
    let texts = versions(4, 60_000);
    let firsts = [
        "",
        "-1",
        "--best",
        "--frame-size 25K",
        "-e varint",
        "-a lz78 --frame-size 25K",
    ];
    for (first, later) in firsts
        .into_iter()
        .zip(["", "--best", "-1", "-e zstd", "--verify", ""])
    {
        let sandbox = Sandbox::new();
        sandbox.feed(&format!("{first} -o all.lzc"), &texts[0]).ok();
        for (number, text) in texts.iter().enumerate().skip(1) {
            let growth = append(&sandbox, later, &number.to_string(), text);
            assert!(growth < 400, "{first}, {later}: {growth}");
        }
        expect_content(&sandbox, "", &texts.concat());
        assert!(sandbox.run("-d --member 2 all.lzc").ok() == texts[2]);
    }
}

#[test]
fn the_released_versions_are_continued() {
    for name in [
        "lz77-cm",
        "zstd-revisions",
        "frames",
        "v2-bases",
        "v2-layout",
        "v2-frames",
    ] {
        let path = format!(
            "{}/fixtures/golden/good-{name}.lzc",
            env!("CARGO_MANIFEST_DIR")
        );
        let sandbox = Sandbox::with(&[("all.lzc", &std::fs::read(path).unwrap())]);
        let content = sandbox.run("-dc all.lzc").ok();
        let (growth, alone) = (
            append(&sandbox, "", "again", &content),
            sandbox.feed("", &content).ok().len(),
        );
        assert!(growth < alone / 2 + 100, "{name}: {growth} beside {alone}");
        expect_content(&sandbox, "", &content.repeat(2));
    }
}

#[test]
fn bases_are_found_on_the_other_strand_at_another_width() {
    let genome = fasta("one", 90_000, 1);
    let complement = |base: &u8| {
        b"ACGT"
            .iter()
            .position(|it| it == base)
            .map(|at| b"TGCA"[at])
    };
    let bases: Vec<u8> = genome.iter().rev().filter_map(complement).collect();
    let lines = bases.chunks(71).flat_map(|line| [line, b"\r\n"].concat());
    let other: Vec<u8> = b">two\r\n".iter().copied().chain(lines).collect();
    for first in ["", "--exact"] {
        let sandbox = Sandbox::new();
        sandbox.feed(&format!("{first} -o all.lzc"), &genome).ok();
        assert!(append(&sandbox, "", "two", &other) < 250);
        expect_content(&sandbox, "", &[&genome[..], &other].concat());
    }
}

#[test]
fn a_long_chain_and_archives_in_a_row_restore() {
    let (sandbox, texts) = (Sandbox::new(), versions(30, 3000));
    for (number, text) in texts.iter().enumerate() {
        let frames = if number == 9 { "--frame-size 2K" } else { "" };
        append(&sandbox, frames, &number.to_string(), text);
    }
    assert!(
        sandbox.run("-d --member 29 --member 3 all.lzc").ok()
            == [&texts[3][..], &texts[29]].concat()
    );
    sandbox.write(
        "all.lzc",
        &[sandbox.read("all.lzc"), vec![0; 700]].concat().repeat(2),
    );
    assert!(append(&sandbox, "", "last", &texts[20]) < 200);
    expect_content(
        &sandbox,
        "",
        &[texts.concat().repeat(2), texts[20].clone()].concat(),
    );
}

#[test]
fn a_small_bound_holds_the_archive_in_temporary_files() {
    let (sandbox, text) = (Sandbox::new(), noise(20 << 20, 1));
    sandbox.feed("-q -1 -M 20M -o all.lzc", &text).ok();
    let member = [&text[100..200_000], b"new", &text[19 << 20..]].concat();
    let finished = sandbox.feed("--append all.lzc --name a -1 -M 20M --verify", &member);
    drop(finished.says(0, "of the archive can serve as a source"));
    assert!(append(&sandbox, "-q -1 -M 20M", "b", &member) < 20_000);
    expect_content(&sandbox, "-M 20M", &[&text[..], &member, &member].concat());
}

#[test]
fn it_goes_with_a_reference_and_with_repacking() {
    let (base, text) = (noise(30_000, 1), prose(60_000, 1));
    let (sandbox, members) = (
        Sandbox::with(&[("base", &base)]),
        [base.clone(), gzip(&text), gzip(&text[9..])],
    );
    assert!(append(&sandbox, "--reference base", "0", &members[0]) < 200);
    (sandbox.feed("--append all.lzc --name 1", b"")).fails("needs the reference");
    append(&sandbox, "-q --repack --reference base", "1", &members[1]);
    assert!(
        append(
            &sandbox,
            "-q --repack --verify --reference base",
            "2",
            &members[2]
        ) < 600
    );
    expect_content(&sandbox, "--reference base", &members.concat());
}

/// The file as a crash leaves it after each byte, and as a cut leaves the finished one.
#[test]
fn every_cut_of_an_append_leaves_the_earlier_members() {
    let sandbox = Sandbox::new();
    append(&sandbox, "", "a", b"the first member");
    let start = sandbox.read("all.lzc").len();
    append(&sandbox, "", "b", b"the first member, and then some");
    let finished = sandbox.read("all.lzc");
    let mut unfinished = finished.clone();
    unfinished[start] = 0xd5;
    for end in start + 1..=finished.len() {
        let restored = sandbox
            .feed("-d", &unfinished[..end])
            .says(0, "has not been finished");
        assert_eq!(restored.stdout, b"the first member");
        if end < finished.len() {
            sandbox.feed("-t", &finished[..end]).fails("truncated");
        }
        if end % 9 == 0 || end == start + 1 {
            sandbox.write("all.lzc", &unfinished[..end]);
            drop(
                sandbox
                    .feed("--append all.lzc --name b", b"!")
                    .says(0, "was not finished"),
            );
            assert_eq!(sandbox.run("-dc all.lzc").ok(), b"the first member!");
        }
    }
    let buried = [unfinished, finished].concat();
    sandbox.write("all.lzc", &buried);
    (sandbox.feed("--append all.lzc --name c", b"")).fails("another archive follows");
    assert!(sandbox.read("all.lzc") == buried);
}

#[test]
fn a_kill_or_a_full_disk_loses_nothing() {
    let sandbox = Sandbox::with(&[("big", &noise(300_000, 1))]);
    append(&sandbox, "", "a", b"first");
    let before = sandbox.read("all.lzc");
    (sandbox.shell("ulimit -f 100; lzcics -1 --append all.lzc --rm big")).fails("too large");
    assert!(sandbox.read("all.lzc") == before);
    (sandbox.shell("ulimit -f 100; lzcics -1 --append new.lzc big")).fails("too large");
    assert_eq!(sandbox.listing(), "all.lzc big");

    let mut child = spawn(sandbox.command("-1 --append all.lzc --name b --frame-size 100K"));
    child
        .stdin
        .as_mut()
        .unwrap()
        .write_all(&noise(300_000, 1))
        .unwrap();
    wait_until(|| sandbox.read("all.lzc").len() > 100_000);
    assert_eq!(sandbox.run("-qdc all.lzc").ok(), b"first");
    child.kill().unwrap();
    child.wait().unwrap();
    drop(sandbox.run("-d --rm all.lzc").says(0, "kept: an append"));
    assert_eq!(sandbox.read("all"), b"first");
}

#[test]
fn appends_take_turns() {
    let sandbox = Sandbox::with(&[("a", b"a"), ("b", b"b"), ("c", b"c")]);
    let lock = File::create(sandbox.path("all.lzc")).unwrap();
    lock.lock().unwrap();
    let children =
        ["a", "b", "c"].map(|name| spawn(sandbox.command(&format!("--append all.lzc {name}"))));
    lock.unlock().unwrap();
    for mut child in children {
        assert!(child.wait().unwrap().success());
    }
    let mut content = sandbox.run("-dc all.lzc").ok();
    content.sort_unstable();
    assert_eq!(content, b"abc");
}

#[test]
fn what_cannot_be_appended_changes_nothing() {
    let sandbox = Sandbox::with(&[("a", b"one"), ("b", b"two"), ("plain", b"no archive")]);
    sandbox.run("--append all.lzc a").ok();
    let before = sandbox.read("all.lzc");
    for (words, message) in [
        ("b a", "already has a member named \"a\""),
        ("b ./b", "the same name"),
        ("b missing", "No such file"),
        ("b .", "is a directory"),
        ("all.lzc", "the archive itself"),
        ("b --name ../b", "relative path"),
        ("b --reference all.lzc", "is the reference too"),
    ] {
        sandbox
            .run(&format!("--rm --append all.lzc {words}"))
            .fails(message);
    }
    for (words, message) in [
        ("", "--name"),
        ("a b --name c", "one input"),
        ("b --exact", "--append needs"),
    ] {
        (sandbox.run(&format!("--append all.lzc {words}"))).fails_as_misuse(message);
    }
    sandbox
        .run("--append plain b")
        .fails("not an lzcics archive");
    assert!(sandbox.read("all.lzc") == before && sandbox.read("plain") == b"no archive");
    for at in 4..before.len() {
        let mut damaged = before.clone();
        damaged[at] ^= 0x10;
        sandbox.write("all.lzc", &damaged);
        sandbox.run("--append all.lzc b").fails("all.lzc: ");
        assert!(sandbox.read("all.lzc") == damaged, "{at}");
    }
    sandbox.run("--rm --append new.lzc a b").ok();
    assert_eq!(sandbox.listing(), "all.lzc new.lzc plain");
}

#[test]
fn an_append_fits_no_other_archive() {
    let (sandbox, texts) = (Sandbox::new(), versions(2, 1000));
    let start = append(&sandbox, "", "a", &texts[0]);
    append(&sandbox, "", "b", &texts[1]);
    let tail = &sandbox.read("all.lzc")[start..];
    sandbox.feed("-t", tail).fails("missing before it");
    let spliced = [&sandbox.feed("", &noise(1100, 9)).ok(), tail].concat();
    (sandbox.feed("-d --offset 1200", &spliced)).fails("continues another archive");
}
