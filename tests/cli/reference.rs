//! `--reference`.

use serde_json::{Value, json};
use twox_hash::XxHash3_64;

use crate::support::{SAMPLE, Sandbox, fasta, noise};

/// The files `old`, `new`, which is mostly the same, and `new.lzc`, which refers to `old`.
fn two_releases() -> Sandbox {
    let old = noise(100_000, 1);
    let new = [&old[50_000..], b"something new", &old[..49_000]].concat();
    let sandbox = Sandbox::with(&[("old", &old), ("new", &new)]);
    sandbox.run("--verify --reference old new").ok();
    sandbox
}

#[test]
fn the_archive_holds_only_what_the_reference_does_not() {
    let sandbox = two_releases();
    assert!(sandbox.read("new.lzc").len() < 300);
    for script in [
        "lzcics -dc --reference old new.lzc",
        "lzcics decompress -c --patch-from=<(cat old) new.lzc",
        "cat new | lzcics --best --verify --patch-from old | lzcics -d --reference old",
        "lzcics -1 --frame-size 30K --reference old < new | lzcics -d --reference old",
        "lzcics -c new | lzcics -d --reference old",
        "lzcics -c --reference /dev/null new | lzcics -d --reference /dev/null",
    ] {
        assert!(
            sandbox.shell(script).ok() == sandbox.read("new"),
            "{script}"
        );
    }
    let stretch = sandbox
        .run("-d --offset 49K --size 2K --reference old new.lzc")
        .ok();
    assert!(stretch == sandbox.read("new")[49 << 10..51 << 10]);
    sandbox.run("-t --reference old new.lzc").ok();
    sandbox
        .run("verify --reference old --against new new.lzc")
        .ok();
}

#[test]
fn a_genome_refers_to_a_collection_whatever_its_lines() {
    let known = fasta("known", 60_000, 1);
    let bases = known
        .split(|&byte| byte == b'\n')
        .skip(1)
        .collect::<Vec<_>>()
        .concat();
    let lines = bases.chunks(71).collect::<Vec<_>>().join(&b"\r\n"[..]);
    let new = [b">again\r\n", &lines[..]].concat();
    let collection = [fasta("other", 60_000, 2), known].concat();
    let sandbox = Sandbox::with(&[("all", &collection)]);
    let archive = sandbox.feed("--reference all", &new).ok();
    assert!(archive.len() < 300, "{}", archive.len());
    assert!(
        sandbox
            .feed("-d --reference all --record again", &archive)
            .ok()
            == new
    );
}

#[test]
fn a_missing_or_wrong_reference_is_named_before_any_output() {
    let sandbox = two_releases();
    let checksum = format!("{:016x}", XxHash3_64::oneshot(&sandbox.read("old")));
    let needed = format!("100000 bytes with the checksum {checksum}");
    sandbox.write("other", &noise(100_000, 2));
    for (flags, message) in [
        ("", &*format!("{needed}; name it with --reference")),
        ("--reference other", "wrong reference"),
        ("--reference new", &needed),
        (
            "--reference gone",
            "lzcics: the reference gone: No such file",
        ),
    ] {
        let finished = sandbox.run(&format!("-dc {flags} new.lzc"));
        assert_eq!(finished.says(1, message).stdout, b"");
    }
    assert!(sandbox.run("-l new.lzc").text().contains(&needed));
    let info: Value = serde_json::from_slice(&sandbox.run("info --json new.lzc").ok()).unwrap();
    let expected = json!({"size": 100_000, "checksum": checksum});
    assert_eq!(info[0]["references"], json!([expected]));
    assert_eq!(info[0]["frames"][0]["reference"], expected);
}

#[test]
fn the_reference_is_neither_written_to_nor_removed() {
    let sandbox = two_releases();
    for words in [
        "-f new -o old",
        "-df --size 9 new.lzc -o ./old",
        "-c new >> old",
        "-dfc new.lzc >> old",
    ] {
        let finished = sandbox.shell(&format!("lzcics --reference old {words}"));
        finished.fails("the output is the same file as the reference");
    }
    drop(
        (sandbox.run("-f --rm --reference old old new")).says(0, "old: kept: it is the reference"),
    );
    assert_eq!(sandbox.listing(), "new.lzc old old.lzc");
    assert!(sandbox.read("old") == noise(100_000, 1));
}

#[test]
fn exact_archives_take_no_reference() {
    let sandbox = Sandbox::with(&[("in", SAMPLE)]);
    for flags in ["--exact", "-e varint", "-a lz78"] {
        (sandbox.run(&format!("{flags} --reference in in"))).fails_as_misuse("--reference needs");
    }
    (sandbox.run("--reference - in")).fails_as_misuse("not standard input");
}

#[test]
fn a_later_frames_reference_is_named_before_any_output_too() {
    let sandbox = two_releases();
    sandbox.write("other", &noise(100_000, 2));
    sandbox
        .shell("{ echo '>first' | lzcics; cat new.lzc; } > both.lzc")
        .ok();
    for (words, message) in [
        ("-dc both.lzc", "name it with --reference"),
        ("-d < both.lzc", "name it with --reference"),
        ("-d --size 8 both.lzc", "name it with --reference"),
        ("-d --record first both.lzc", "name it with --reference"),
        ("-dc --reference other both.lzc", "wrong reference"),
    ] {
        let finished = sandbox.shell(&format!("lzcics {words}"));
        assert_eq!(finished.says(1, message).stdout, b"", "{words}");
    }
    assert_eq!(sandbox.run("-d --size 7 both.lzc").text(), ">first\n");
    assert_eq!(
        sandbox
            .shell("cat new.lzc both.lzc > last.lzc; lzcics -d --offset 99013 --size 7 last.lzc")
            .text(),
        ">first\n"
    );
}

#[test]
fn a_reference_that_gives_nothing_is_named_and_not_needed() {
    let sandbox = two_releases();
    sandbox.write("other", &noise(100_000, 2));
    sandbox.shell("touch empty; lzcics old").ok();
    for reference in ["empty", "<(:)", "other"] {
        let script = format!("lzcics -c --reference {reference} new | lzcics -d | cmp - new");
        drop(
            sandbox
                .shell(&script)
                .says(0, "new: nothing was found in the reference "),
        );
    }
    sandbox.write("little", &sandbox.read("new")[..900]);
    drop(
        sandbox
            .run("-9 -c --reference little new")
            .says(0, "found in the reference little, but"),
    );
    let finished = sandbox.run("-c --reference other --patch-from old new");
    let patch = finished.says(0, "other: not used: only the last --reference counts");
    assert_eq!(patch.stdout, sandbox.read("new.lzc"));
}

#[test]
fn the_advised_bound_suffices() {
    let sandbox = Sandbox::with(&[
        ("old", &fasta("a", 100_000, 1)),
        ("new", &fasta("b", 90_000, 1)),
    ]);
    for method in ["", "--best --verify"] {
        let words = format!("-qc {method} --reference old new -M");
        let refusal = sandbox
            .run(&format!("{words} 1M"))
            .says(1, "allow it with --memory");
        let advised = refusal.stderr.split_whitespace().last().unwrap();
        sandbox.run(&format!("{words} {advised}")).ok();
    }
}

#[test]
#[cfg(target_os = "linux")]
fn it_is_not_read_again_for_each_file() {
    let old = noise(1 << 20, 1);
    let sandbox = Sandbox::with(&[("old", &old)]);
    std::fs::create_dir(sandbox.path("d")).unwrap();
    for (number, piece) in old.chunks(25_000).enumerate() {
        sandbox.write(format!("d/{number}"), &piece[..9000]);
    }
    for (mode, most_passes) in [("-1 --rm", 12), ("-t", 2), ("-d --rm", 2)] {
        let read = sandbox.count(
            "rchar",
            &format!("lzcics -r --no-mmap {mode} --reference old d"),
        );
        assert!(read < most_passes * old.len() as u64, "{mode}: {read}");
    }
    assert!(sandbox.read("d/41") == old[1_025_000..][..9000]);
    assert_eq!(std::fs::read_dir(sandbox.path("d")).unwrap().count(), 42);
}

#[test]
fn a_file_is_patched_in_place_and_keeps_its_mode() {
    let sandbox = two_releases();
    let (old, new, patch) = (
        sandbox.read("old"),
        sandbox.read("new"),
        sandbox.read("new.lzc"),
    );
    sandbox.write("cut.lzc", &patch[..patch.len() - 1]);
    sandbox
        .shell("cp old app; chmod 751 app; cp new.lzc app.lzc")
        .ok();
    for (words, message) in [
        ("-d app.lzc", "already exists"),
        ("-df cut.lzc -o app", "truncated"),
        (
            "-df app.lzc cut.lzc",
            "the output is the same file as the reference",
        ),
    ] {
        sandbox
            .run(&format!("--reference app {words}"))
            .fails(message);
        assert!(sandbox.read("app") == old, "{words}");
    }
    for words in ["-df app.lzc -o app", "-df app.lzc", "-df -o app < app.lzc"] {
        let script = format!("cat old > app; lzcics --reference app {words}; ls -l app");
        assert!(sandbox.shell(&script).text().starts_with("-rwxr-x--x"));
        assert!(sandbox.read("app") == new, "{words}");
    }
    sandbox
        .run("-df --reference app app.lzc")
        .fails("wrong reference");
    assert!(sandbox.read("app") == new);
    assert_eq!(sandbox.listing(), "app app.lzc cut.lzc new new.lzc old");
}

#[test]
#[cfg(target_env = "gnu")]
fn what_does_not_read_back_replaces_neither_the_reference_nor_the_archive() {
    let (sandbox, tools) = (two_releases(), Sandbox::new());
    for words in [
        "-df --reference old new.lzc -o old",
        "-d --rm --reference old new.lzc -o out",
    ] {
        let mut command = sandbox.command(words);
        tools.inject("garble", &mut command);
        crate::support::finish(command, b"").fails("does not read back as it was written");
        assert_eq!(sandbox.listing(), "new new.lzc old");
    }
    assert!(sandbox.read("old") == noise(100_000, 1));
}

#[test]
fn a_longer_file_that_starts_with_it_will_do() {
    let sandbox = two_releases();
    let script = "cat old new > partition; lzcics -dc --reference partition new.lzc";
    assert!(sandbox.shell(script).ok() == sandbox.read("new"));
}
