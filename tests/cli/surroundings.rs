//! Odd places, descriptors and limits.

use std::fs;
use std::io::{Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::MetadataExt;
use std::process::{Child, Stdio};

use crate::support::{Finished, SAMPLE, Sandbox, noise, repetitive, wait_until};

/// Defines `user`, which runs a command without root's exemption from permissions and limits, and
/// `$lzcics`, a descriptor of the binary that this user can run.
const AS_USER: &str = r#"
    user() { if [ $UID = 0 ]; then setpriv --reuid 54321 --regid 54321 --clear-groups "$@"; else "$@"; fi; }
    exec 9< "$(command -v lzcics)"; lzcics=/dev/fd/9; chmod 777 .; chmod 666 in"#;

#[test]
fn output_goes_wherever_the_user_may_create_a_file() {
    let under_private_parent = "mkdir -p p/w; chmod 777 p/w; cp -p in p/w; cd p/w
        chmod 0 ..; trap 'chmod 700 ..' EXIT; place=.";
    let write_only = "mkdir -m 333 drop; cp -p in drop; trap 'chmod 700 drop' EXIT; place=drop";
    let deep_working_directory = "exec 8< in; name=$(printf %0250d 0)
        for _ in {1..20}; do mkdir -m 777 $name; cd $name; done; cat <&8 > in; place=.";
    // The target's path is the longest there is, and the temporary file's name is longer.
    let longest_path = "place=$(printf '%0200d/' {1..20})$(printf %068d 0)
        (umask 0; mkdir -p $place); cp -p in $place/in";
    for setup in [
        under_private_parent,
        write_only,
        deep_working_directory,
        longest_path,
    ] {
        let script = format!(
            "{AS_USER}; umask 022; {setup}
            user $lzcics --rm $place/in; test ! -e $place/in
            user $lzcics -d --rm $place/in.lzc; test ! -e $place/in.lzc; cat $place/in"
        );
        let sandbox = Sandbox::with(&[("in", SAMPLE)]);
        assert_eq!(sandbox.shell(&script).ok(), SAMPLE, "{setup}");
    }
}

#[test]
fn an_output_named_as_a_directory_is_not_made_a_file() {
    let sandbox = Sandbox::with(&[("in", SAMPLE)]);
    for name in ["gone/", "gone/."] {
        (sandbox.run(&format!("in -o {name}"))).fails("No such file or directory");
    }
    assert_eq!(sandbox.listing(), "in");
}

#[test]
fn one_thread_does_the_work_where_no_other_can_be_started() {
    let text = repetitive(1_500_000);
    let sandbox = Sandbox::with(&[("in", &text)]);
    let script = format!(
        "{AS_USER}; alone() {{ user prlimit --nproc=1 $lzcics -T4 \"$@\"; }}
        alone in; lzcics -c in | cmp - in.lzc; alone -dc in.lzc"
    );
    assert!(sandbox.shell(&script).ok() == text);
}

#[test]
fn closed_standard_streams_are_errors() {
    let sandbox = Sandbox::with(&[("in", SAMPLE), ("empty", b"")]);
    sandbox.run("in empty").ok();
    for words in [
        "-c in",
        "-dc empty.lzc",
        "factorize in",
        "-l in.lzc",
        "--help",
    ] {
        (sandbox.shell(&format!("lzcics {words} >&-"))).fails("lzcics: (stdout): is closed");
    }
    sandbox.link("link", "/dev/stdout");
    (sandbox.shell("lzcics in -o link >&-")).fails("link: ");
    (sandbox.shell("lzcics -o out <&-")).fails("lzcics: (stdin): is closed");
    let unused = "lzcics -fv in <&- >&- 2>&-; lzcics -dc in.lzc";
    assert_eq!(sandbox.shell(unused).ok(), SAMPLE);
}

fn make_non_blocking(pipe: &impl AsRawFd) {
    // SAFETY: this only sets a flag on a descriptor of ours.
    let status = unsafe { libc::fcntl(pipe.as_raw_fd(), libc::F_SETFL, libc::O_NONBLOCK) };
    assert_eq!(status, 0);
}

/// Waits until the child's main thread sleeps, or has ended.
fn wait_until_idle(child: &Child) {
    let state = || fs::read_to_string(format!("/proc/{}/stat", child.id())).unwrap();
    wait_until(|| {
        ["(lzcics) S", "(lzcics) Z"]
            .iter()
            .any(|it| state().contains(it))
    });
}

#[test]
fn non_blocking_pipes_are_waited_for() {
    let text = noise(300_000, 1);
    let sandbox = Sandbox::new();
    let archive = sandbox.feed("-1", &text).ok();
    let factors = sandbox.feed("factorize", &text).ok();
    for (words, input, expected) in [
        ("-1", &text, &archive),
        ("-d", &archive, &text),
        ("factorize", &text, &factors),
    ] {
        let ((stdin, mut feeder), (mut drain, stdout)) =
            (std::io::pipe().unwrap(), std::io::pipe().unwrap());
        make_non_blocking(&stdin);
        make_non_blocking(&stdout);
        let mut command = sandbox.command(&format!("{words} -T1"));
        let child = command.stdin(stdin).stdout(stdout).stderr(Stdio::piped());
        let child = child.spawn().unwrap();
        drop(command);
        wait_until_idle(&child);
        let mut output = vec![0];
        std::thread::scope(|scope| {
            scope.spawn(move || feeder.write_all(input));
            // The output has begun, and is more than the pipe holds.
            drain.read_exact(&mut output).unwrap();
            wait_until_idle(&child);
            drain.read_to_end(&mut output).unwrap();
        });
        Finished::from(child.wait_with_output().unwrap()).ok();
        assert!(&output == expected, "{words}");
    }
}

#[test]
fn a_sparse_file_is_restored_sparse() {
    let hole = vec![0; 1 << 20];
    let text = [&hole, SAMPLE, &hole[7..], &noise(9000, 1), &hole].concat();
    let sandbox = Sandbox::with(&[("in", &text), ("old", &vec![1; text.len()])]);
    sandbox.run("-1 --frame-size 1500K in").ok();
    for (script, expected, is_sparse) in [
        ("lzcics -df in.lzc -o out", text.clone(), true),
        ("lzcics -dc in.lzc in.lzc > out", text.repeat(2), true),
        (
            "{ echo; lzcics -dc in.lzc; echo; } > out",
            [b"\n", &text[..], b"\n"].concat(),
            true,
        ),
        ("lzcics -df --no-sparse in.lzc -o out", text.clone(), false),
        (
            "echo > out; lzcics -dc in.lzc >> out",
            [b"\n", &text[..]].concat(),
            false,
        ),
        ("cp old out; lzcics -dc in.lzc 1<> out", text.clone(), false),
    ] {
        sandbox.shell(script).ok();
        assert!(sandbox.read("out") == expected, "{script}");
        let stored = 512 * fs::metadata(sandbox.path("out")).unwrap().blocks();
        assert_eq!(stored < 1 << 20, is_sparse, "{script}");
    }
}

#[test]
fn a_limit_on_address_space_ends_in_success_or_in_a_plain_failure() {
    let text = [noise(150_000, 1), repetitive(250_000)].concat();
    let sandbox = Sandbox::with(&[("in", &text)]);
    sandbox.run("-5 in").ok();
    let starts = |mebibytes: &u64| {
        let script = format!("ulimit -v {}; lzcics -V", mebibytes << 10);
        sandbox.shell(&script).code == Some(0)
    };
    let least = (4..100).find(starts).unwrap();
    let by_default = format!("ulimit -v {}; lzcics -c --best in", (least + 1) << 10);
    sandbox.shell(&by_default).fails("raise ulimit -v");
    for words in [
        "compress -5 in",
        "compress --best in",
        "decompress in.lzc",
        "factorize in",
    ] {
        let mut refusals = 0;
        for spare in [1, 2, 3, 4, 6, 8, 12, 16] {
            let limit = (least + spare) << 10;
            let finished = sandbox.shell(&format!("ulimit -v {limit}; lzcics {words} out -M 1G"));
            if finished.code == Some(0) {
                fs::remove_file(sandbox.path("out")).unwrap();
                break;
            }
            finished.fails("out of memory");
            assert_eq!(sandbox.listing(), "in in.lzc");
            refusals += 1;
        }
        assert!(refusals > 0, "{words}");
    }
}
