//! A source goes only if its archive can be restored, whatever the files' times say.

use std::fs::{self, File};
use std::io::Write;
use std::os::fd::AsRawFd;

use memmap2::MmapMut;

use crate::support::{Finished, Sandbox, fasta, noise, wait_until};

/// The files `old`, and `new`, which starts with it.
fn two_releases() -> Sandbox {
    Sandbox::with(&[("old", &noise(30_000, 1)), ("new", &noise(31_000, 1))])
}

/// Every page is dirty already, so that further stores change none of the file's times.
fn map(sandbox: &Sandbox, name: &str) -> MmapMut {
    let file = File::options()
        .read(true)
        .write(true)
        .open(sandbox.path(name));
    // SAFETY: the file is this test's own, and the binary only reads it.
    let mut map = unsafe { MmapMut::map_mut(&file.unwrap()) }.unwrap();
    map.copy_from_slice(&sandbox.read(name));
    map
}

#[test]
fn an_input_is_not_its_own_reference() {
    for (script, archive) in [
        ("lzcics --rm --reference old old new", "old.lzc"),
        ("lzcics compress --reference old old out", "out"),
        ("ln old hard; lzcics --rm --reference hard old", "old.lzc"),
        (
            "ln -s old soft; lzcics --reference old -c soft > out",
            "out",
        ),
        ("lzcics -r --rm --reference old .", "old.lzc"),
        ("lzcics --reference old < old > out", "out"),
        ("lzcics --reference /dev/stdin < old > out", "out"),
    ] {
        let sandbox = two_releases();
        drop(
            sandbox
                .shell(script)
                .says(0, "is the reference, so it is compressed without one"),
        );
        assert!(
            sandbox.run(&format!("-dc {archive}")).ok() == sandbox.read("old"),
            "{script}"
        );
    }
    let deliberate = two_releases().run("--reference old -c old");
    assert!(deliberate.says(0, "cannot stand in for it").stdout.len() < 300);
}

#[test]
fn one_pipe_is_not_both_the_reference_and_an_input() {
    let sandbox = two_releases();
    for script in [
        "echo | lzcics --reference /dev/stdin",
        "echo | lzcics -d --reference /dev/fd/0 -",
        "echo | lzcics verify --reference /dev/stdin --against - old",
        "mkfifo fifo; lzcics -c --reference fifo new fifo",
    ] {
        let finished = sandbox
            .shell(script)
            .says(1, "is the same pipe as the input");
        assert_eq!(finished.stdout, b"");
    }
    let script = "cat old | lzcics -c --reference /dev/stdin new | lzcics -d --reference old";
    assert!(sandbox.shell(script).ok() == sandbox.read("new"));
}

#[test]
fn rm_keeps_a_source_whose_reference_may_be_gone() {
    for script in [
        "lzcics --rm --reference <(cat old) new",
        "cp old copy; exec 3< copy; rm copy; lzcics --rm --reference /dev/fd/3 new",
    ] {
        let sandbox = two_releases();
        drop(
            sandbox
                .shell(script)
                .says(0, "new: kept: the reference is no"),
        );
        assert!(sandbox.run("-dc --reference old new.lzc").ok() == sandbox.read("new"));
    }
    let sandbox = two_releases();
    sandbox
        .shell("lzcics --rm --reference /dev/fd/3 new 3< old")
        .ok();
    assert_eq!(sandbox.listing(), "new.lzc old");
}

#[test]
fn an_archive_is_not_replaced_by_a_patch_against_its_own_content() {
    for method in ["", "--frame-size 9K"] {
        let sandbox = two_releases();
        let script = format!(
            "lzcics {method} old -o new.lzc; lzcics -f --rm --reference <(lzcics -dc new.lzc) new"
        );
        drop(
            sandbox
                .shell(&script)
                .says(0, "compressed without the reference"),
        );
        assert!(sandbox.run("-dc new.lzc").ok() == sandbox.read("new"));
    }
}

/// Calls `change` once `output` is in place, and before anything is removed.
fn change_before_removal(
    sandbox: &Sandbox,
    words: &str,
    output: &str,
    change: impl FnOnce(),
) -> Finished {
    // The summary comes in between, and cannot be printed while this pipe is full.
    let (messages, mut stderr) = std::io::pipe().unwrap();
    // SAFETY: this only asks for the capacity of a pipe of ours.
    let capacity = unsafe { libc::fcntl(stderr.as_raw_fd(), libc::F_GETPIPE_SZ) };
    stderr.write_all(&vec![b'\n'; capacity as usize]).unwrap();
    let mut child = (sandbox
        .command(&format!("-v --rm {words}"))
        .stderr(stderr)
        .spawn())
    .unwrap();
    wait_until(|| sandbox.path(output).exists());
    change();
    Finished {
        stderr: std::io::read_to_string(messages).unwrap().trim().into(),
        code: child.wait().unwrap().code(),
        stdout: Vec::new(),
    }
}

#[test]
fn rm_compares_the_content_at_the_last_moment() {
    for (mapped, words, output, code, message) in [
        (
            "new",
            "new",
            "new.lzc",
            0,
            "new: kept: it is still being written to",
        ),
        (
            "old",
            "--reference old new",
            "new.lzc",
            1,
            "old: the reference changed",
        ),
        (
            "a.lzc",
            "-d a.lzc",
            "a",
            0,
            "a.lzc: kept: it is still being written to",
        ),
    ] {
        let sandbox = two_releases();
        sandbox.run("old -o a.lzc").ok();
        let mut map = map(&sandbox, mapped);
        drop(
            change_before_removal(&sandbox, words, output, || map[20_000] ^= 1).says(code, message),
        );
        assert!(sandbox.path("new").exists() && sandbox.path("a.lzc").exists());
    }
}

#[test]
fn rm_keeps_a_source_whose_reference_is_moved_or_replaced_meanwhile() {
    for (script, code) in [("mv old older", 0), ("echo > other; mv other old", 1)] {
        let sandbox = two_releases();
        let change = || drop(sandbox.shell(script).ok());
        let finished = change_before_removal(&sandbox, "--reference old new", "new.lzc", change);
        drop(finished.says(code, "new: kept: "));
        assert!(sandbox.path("new").exists());
    }
}

#[test]
fn verify_notices_an_edit_through_a_map() {
    let sandbox = Sandbox::with(&[("in", &noise(600_000, 1))]);
    let mut map = map(&sandbox, "in");
    let finished = sandbox.run_and_meanwhile("-c -1 --verify --frame-size 50K in", || map[0] ^= 1);
    finished.fails("lzcics: in: the input changed");
}

#[test]
fn a_reference_that_changes_is_named_and_nothing_else_is_blamed() {
    let old = fasta("a", 1_500_000, 1);
    // What is new makes the archive longer than a pipe holds.
    let sandbox = Sandbox::with(&[("in", &[&old[..], &noise(400_000, 2)].concat())]);
    sandbox.write("ref", &old);
    sandbox.run("-1 --frame-size 200K --reference ref in").ok();
    let file = || {
        File::options()
            .write(true)
            .open(sandbox.path("ref"))
            .unwrap()
    };
    for words in [
        "-c -1 --frame-size 200K in",
        "-dc in.lzc",
        "-d --offset 1 in.lzc",
        "-d --record a in.lzc",
    ] {
        let words = format!("--reference ref {words}");
        sandbox.write("ref", &old);
        let mut map = map(&sandbox, "ref");
        let edited = sandbox.run_and_meanwhile(&words, || map[1_400_000..][..50].fill(b'A'));
        sandbox.write("ref", &old);
        let cut = sandbox.run_and_meanwhile(&words, || file().set_len(1_000_000).unwrap());
        for finished in [edited, cut] {
            let message = "lzcics: ref: the reference changed while it was in use\n";
            assert_eq!(
                (finished.code, &*finished.stderr),
                (Some(1), message),
                "{words}"
            );
        }
    }
    sandbox.write("ref", &old);
    let replace = || fs::rename(sandbox.path("in.lzc"), sandbox.path("ref")).unwrap();
    let finished = sandbox.run_and_meanwhile("-c -1 --reference ref in", replace);
    finished.fails("lzcics: ref: the reference changed");
}
