//! Nothing is lost, whatever goes wrong.

use std::fs::{self, File};
use std::io::Write;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileExt, PermissionsExt, symlink};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::Child;
use std::time::{SystemTime, UNIX_EPOCH};

use crate::support::{Finished, SAMPLE, Sandbox, finish, noise, spawn, wait_until};

/// Starts the binary on an open pipe, and waits for its temporary file.
fn start_writing(sandbox: &Sandbox, words: &str, on_hangup: libc::sighandler_t) -> Child {
    let mut command = sandbox.command(words);
    // SAFETY: these may be called between fork and exec. The tests may run with signals ignored.
    unsafe {
        command.pre_exec(move || {
            for signal in 1..=libc::SIGRTMAX() {
                libc::signal(signal, libc::SIG_DFL);
            }
            libc::setrlimit(libc::RLIMIT_CORE, &std::mem::zeroed());
            libc::signal(libc::SIGHUP, on_hangup);
            Ok(())
        });
    }
    let child = spawn(command);
    wait_until(|| sandbox.listing().contains(".lzcics-"));
    child
}

fn send(child: &Child, signal: libc::c_int) {
    // SAFETY: the child has not been waited for, so its id is still its own.
    assert_eq!(unsafe { libc::kill(child.id() as i32, signal) }, 0);
}

#[test]
fn signals_leave_the_old_target_and_nothing_else() {
    let sandbox = Sandbox::with(&[("out", b"old")]);
    let harmless = {
        use libc::*;
        [
            SIGCHLD, SIGCONT, SIGSTOP, SIGTSTP, SIGTTIN, SIGTTOU, SIGURG, SIGWINCH, SIGPIPE,
            SIGXFSZ,
        ]
    };
    let signals = (1..32).chain(libc::SIGRTMIN()..=libc::SIGRTMAX());
    for signal in signals.filter(|signal| !harmless.contains(signal) && *signal != libc::SIGKILL) {
        for words in ["-f -o out", "-d -f -o out", "factorize -f -o out"] {
            let mut child = start_writing(&sandbox, words, libc::SIG_DFL);
            let listing = sandbox.listing();
            let temporary = fs::metadata(sandbox.path(listing.split(' ').next().unwrap()));
            assert_eq!(temporary.unwrap().permissions().mode() & 0o077, 0);
            // The input stays open, so only the signal can end the process.
            let _input = child.stdin.take();
            send(&child, signal);
            assert_eq!(child.wait().unwrap().signal(), Some(signal));
            assert_eq!(
                (&*sandbox.listing(), &*sandbox.read("out")),
                ("out", &b"old"[..])
            );
        }
    }
}

#[test]
fn an_interrupted_pipeline_does_not_pass_for_a_complete_one() {
    let sandbox = Sandbox::new();
    for _ in 0..20 {
        let mut child = start_writing(&sandbox, "-o out", libc::SIG_DFL);
        send(&child, libc::SIGINT);
        drop(child.stdin.take());
        assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGINT));
        assert_eq!(sandbox.listing(), "");
    }
}

#[test]
fn nohup_is_respected() {
    let sandbox = Sandbox::new();
    let mut child = start_writing(&sandbox, "-o out", libc::SIG_IGN);
    send(&child, libc::SIGHUP);
    child.stdin.take().unwrap().write_all(SAMPLE).unwrap();
    Finished::from(child.wait_with_output().unwrap()).ok();
    assert_eq!(sandbox.run("-dc out").ok(), SAMPLE);
}

#[test]
fn a_target_that_appears_meanwhile_is_not_replaced() {
    let sandbox = Sandbox::new();
    let child = start_writing(&sandbox, "-o out", libc::SIG_DFL);
    sandbox.write("out", b"theirs");
    Finished::from(child.wait_with_output().unwrap()).fails("out: already exists");
    assert_eq!(
        (&*sandbox.listing(), &*sandbox.read("out")),
        ("out", &b"theirs"[..])
    );
}

#[test]
fn a_full_disk_is_an_error_that_names_the_output() {
    let sandbox = Sandbox::with(&[("in", &noise(20_000, 1)), ("out", b"old")]);
    sandbox.run("in").ok();
    for words in ["compress in", "decompress in.lzc", "factorize in"] {
        let finished = sandbox.shell(&format!("ulimit -f 1; lzcics {words} -f out"));
        finished.fails("lzcics: out: File too large");
    }
    sandbox.link("full", "/dev/full");
    for words in [
        "-c in",
        "-dc in.lzc",
        "factorize in",
        "-l in.lzc",
        "completions bash",
        "-h",
    ] {
        let finished = sandbox.shell(&format!("lzcics {words} > full"));
        finished.fails("lzcics: (stdout): No space left on device");
    }
    assert_eq!(
        (&*sandbox.listing(), &*sandbox.read("out")),
        ("full in in.lzc out", &b"old"[..])
    );
}

#[test]
#[cfg(target_env = "gnu")]
fn a_failing_disk_costs_neither_the_source_nor_the_old_target() {
    let tools = Sandbox::new();
    for (fault, message) in [
        ("full", "lzcics: out: No space left"),
        ("close", "lzcics: out: Input/output error"),
        ("sync-file", "lzcics: out: Input/output error"),
        (
            "garble",
            "lzcics: in: verification failed: the archive is damaged",
        ),
        ("sync-directory", "lzcics: out: Input/output error"),
    ] {
        let sandbox = Sandbox::with(&[("in", SAMPLE), ("out", b"old")]);
        let mut command = sandbox.command("compress -f --rm -e varint in out");
        tools.inject(fault, &mut command);
        finish(command, b"").fails(message);
        assert_eq!(
            (&*sandbox.listing(), &*sandbox.read("in")),
            ("in out", SAMPLE)
        );
        match fault {
            "sync-directory" => assert_eq!(sandbox.run("-dc out").ok(), SAMPLE),
            _ => assert_eq!(sandbox.read("out"), b"old"),
        }
    }
}

#[test]
fn rm_removes_only_what_a_file_stands_in_for() {
    let sandbox = Sandbox::with(&[("in", SAMPLE)]);
    symlink("in", sandbox.path("link")).unwrap();
    sandbox.link("null", "/dev/null");
    for words in ["-c in", "in -o null", "link"] {
        drop(sandbox.run(&format!("--rm {words}")).says(0, ": kept: "));
    }
    sandbox
        .shell("lzcics -q --rm -c in > redirected; lzcics --rm -k -o kept in")
        .ok();
    assert_eq!(sandbox.listing(), "in kept link link.lzc null redirected");

    let sandbox = Sandbox::with(&[("in", SAMPLE), ("bad.lzc", b"\x89LZC")]);
    sandbox.run("--rm in").ok();
    assert_eq!(sandbox.listing(), "bad.lzc in.lzc");
    sandbox
        .run("-d --rm bad.lzc in.lzc")
        .fails("bad.lzc: the archive is truncated");
    assert_eq!(
        (&*sandbox.listing(), &*sandbox.read("in")),
        ("bad.lzc in", SAMPLE)
    );
}

#[test]
fn an_output_that_is_the_input_is_refused() {
    let sandbox = Sandbox::with(&[("in", SAMPLE)]);
    symlink("in", sandbox.path("soft")).unwrap();
    fs::hard_link(sandbox.path("in"), sandbox.path("hard")).unwrap();
    for command in ["compress -f --rm", "decompress -f", "factorize -f"] {
        for paths in [
            "in in",
            "in ./in",
            "in soft",
            "soft in",
            "in hard",
            "- in < in",
            "-c in >> hard",
        ] {
            let finished = sandbox.shell(&format!("lzcics {command} {paths}"));
            finished.fails("the output is the same file as the input");
        }
    }
    assert_eq!(
        (&*sandbox.listing(), &*sandbox.read("in")),
        ("hard in soft", SAMPLE)
    );
}

#[test]
fn a_link_in_the_outputs_place_is_replaced_and_not_followed() {
    let sandbox = Sandbox::with(&[("in", SAMPLE), ("elsewhere", b"old")]);
    for target in ["nowhere", "elsewhere"] {
        symlink(target, sandbox.path("in.lzc")).unwrap();
        sandbox.run("in").fails("already exists");
        sandbox.run("-f in").ok();
        sandbox.run("-t in.lzc").ok();
        fs::remove_file(sandbox.path("in.lzc")).unwrap();
    }
    assert_eq!(
        (&*sandbox.listing(), &*sandbox.read("elsewhere")),
        ("elsewhere in", &b"old"[..])
    );
}

/// Changes the file `in` after the binary has begun, and before it can end.
fn run_during(change: fn(&File), sandbox: &Sandbox, words: &str) -> Finished {
    let file = File::options()
        .write(true)
        .open(sandbox.path("in"))
        .unwrap();
    file.set_modified(UNIX_EPOCH).unwrap();
    sandbox.run_and_meanwhile(words, || change(&file))
}

const LONG_WINDED: [&str; 3] = [
    "-c -e raw --frame-size 64K in",
    "-c -e raw --no-mmap in",
    "factorize in",
];

fn append(file: &File) {
    let end = file.metadata().unwrap().len();
    file.write_all_at(b"appended", end).unwrap();
}

fn touch(file: &File) {
    file.set_modified(SystemTime::now()).unwrap();
}

#[test]
fn changed_or_lost_bytes_give_an_error() {
    let changes: [fn(&File); 4] = [
        |file| file.set_len(1000).unwrap(),
        |file| file.write_all_at(b"changed", 0).unwrap(),
        |file| file.write_all_at(b"changed", 190_000).unwrap(),
        |file| file.write_all_at(b"changed and appended", 199_995).unwrap(),
    ];
    for change in changes {
        for words in LONG_WINDED {
            let sandbox = Sandbox::with(&[("in", &noise(200_000, 1))]);
            run_during(change, &sandbox, words)
                .fails("lzcics: in: the input changed while it was being read");
        }
    }
}

#[test]
fn growth_and_new_times_leave_the_bytes_of_the_start() {
    for (words, length) in LONG_WINDED.into_iter().zip([200_000, 60_000, 60_000]) {
        let sandbox = Sandbox::with(&[("in", &noise(length, 1))]);
        let undisturbed = sandbox.run(words).ok();
        assert!(run_during(touch, &sandbox, words).ok() == undisturbed);
        let warning = format!("in: grew while it was being read; only its first {length} bytes");
        assert!(run_during(append, &sandbox, words).says(0, &warning).stdout == undisturbed);
    }
}

#[test]
fn rm_keeps_a_source_that_grew_but_not_one_with_new_times() {
    let text = noise(300_000, 1);
    for (change, listing) in [(append as fn(&File), "in in.lzc"), (touch, "in.lzc")] {
        let sandbox = Sandbox::with(&[("in", &text)]);
        let file = File::options()
            .write(true)
            .open(sandbox.path("in"))
            .unwrap();
        // It cannot get past its first line of progress while that pipe is full.
        let (mut messages, mut stderr) = std::io::pipe().unwrap();
        // SAFETY: this only asks for the capacity of a pipe of ours.
        let capacity = unsafe { libc::fcntl(stderr.as_raw_fd(), libc::F_GETPIPE_SZ) };
        stderr.write_all(&vec![b'\n'; capacity as usize]).unwrap();
        let mut child = (sandbox.command("--rm --progress in").stderr(stderr).spawn()).unwrap();
        wait_until(|| sandbox.listing().contains(".lzcics-"));
        change(&file);
        let messages = std::io::read_to_string(&mut messages).unwrap();
        assert!(child.wait().unwrap().success(), "{}", messages.trim());
        assert_eq!(sandbox.listing(), listing);
        assert_eq!(messages.contains("in: kept: "), listing != "in.lzc");
        assert!(sandbox.run("-dc in.lzc").ok() == text);
    }
}
