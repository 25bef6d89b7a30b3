//! What differs on a terminal.

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::FromRawFd;
use std::process::{Command, Stdio};
use std::ptr::null_mut;

use crate::support::{SAMPLE, Sandbox};

type Redirect = fn(&mut Command, File) -> &mut Command;

/// Runs the binary with standard error and whatever `redirect` chooses on a terminal at which the
/// user types Ctrl-D. Returns the exit status and what the terminal received.
fn on_terminal(sandbox: &Sandbox, words: &str, redirect: Redirect) -> (i32, String) {
    let (mut controller, mut device) = (0, 0);
    // SAFETY: `openpty` takes null for what is not wanted, and the descriptors are new and ours.
    let [mut controller, device] = unsafe {
        let opened = libc::openpty(
            &mut controller,
            &mut device,
            null_mut(),
            null_mut(),
            null_mut(),
        );
        assert_eq!(opened, 0);
        // The clones are closed on exec, so other tests' children do not keep the terminal open.
        [controller, device].map(|descriptor| File::from_raw_fd(descriptor).try_clone().unwrap())
    };
    controller.write_all(b"\x04").unwrap();
    let mut command = sandbox.command(words);
    command
        .env("TERM", "xterm")
        .stdin(Stdio::null())
        .stdout(Stdio::null());
    command.stderr(device.try_clone().unwrap());
    let mut child = redirect(&mut command, device).spawn().unwrap();
    drop(command);
    let mut received = Vec::new();
    // Linux reports the closing of the other side as an error.
    let _ = controller.read_to_end(&mut received);
    let code = child.wait().unwrap().code().unwrap();
    (code, String::from_utf8_lossy(&received).into_owned())
}

#[test]
fn binary_data_keeps_off_the_terminal_unless_forced() {
    let sandbox = Sandbox::with(&[("in", SAMPLE)]);
    let (stdin, stdout): (Redirect, Redirect) = (Command::stdin, Command::stdout);
    for (words, redirect, refusal, forced_code) in [
        ("", stdout, "an archive is not written to a terminal", 0),
        (
            "compress -c in",
            stdout,
            "an archive is not written to a terminal",
            0,
        ),
        (
            "factorize --format u40 in",
            stdout,
            "not written to a terminal",
            0,
        ),
        ("-d", stdin, "an archive is not read from a terminal", 1),
        ("verify", stdin, "an archive is not read from a terminal", 1),
        ("-l", stdin, "an archive is not read from a terminal", 1),
    ] {
        let (code, shown) = on_terminal(&sandbox, words, redirect);
        assert!(code == 1 && shown.contains(refusal), "{words}: {shown}");
        let (code, shown) = on_terminal(&sandbox, &format!("{words} -f"), redirect);
        assert!(
            code == forced_code && !shown.contains(refusal),
            "{words}: {shown}"
        );
    }
}

#[test]
fn the_bar_gives_way_to_one_summary_line() {
    let sandbox = Sandbox::with(&[("in", SAMPLE)]);
    let shown =
        |flags: &str| on_terminal(&sandbox, &format!("-f {flags} in"), |command, _| command).1;
    let with_bar = shown("");
    let (bar, summary) = with_bar.rsplit_once("\x1b[2K").expect(&with_bar);
    assert!(bar.contains("] ") && !bar.contains('\n'), "{bar:?}");
    let plain = shown("--no-progress");
    for summary in [summary, plain.trim_start_matches("^D\u{8}\u{8}")] {
        assert!(
            summary.starts_with("lzcics: in: 1.28 KiB -> "),
            "{summary:?}"
        );
        assert_eq!(summary.lines().count(), 1);
    }
    assert!(!shown("-q").contains("in"));
}

#[test]
fn between_other_programs_it_leaves_the_terminal_alone() {
    let sandbox = Sandbox::with(&[("in", SAMPLE)]);
    sandbox.run("in").ok();
    // tar gives its filter a pipe on one side, and the archive's file on the other.
    let from_pipe: Redirect = |command, _| command.stdin(std::io::pipe().unwrap().0);
    let to_pipe: Redirect = |command, _| command.stdout(Stdio::piped());
    for (words, redirect, is_shown) in [
        ("", from_pipe, false),
        ("-dc in.lzc", to_pipe, false),
        ("-v", from_pipe, true),
        ("-dc --progress in.lzc", to_pipe, true),
        ("-o out", from_pipe, true),
    ] {
        let (code, shown) = on_terminal(&sandbox, words, redirect);
        let shown = shown.trim_start_matches("^D\u{8}\u{8}");
        assert_eq!(
            (code, !shown.is_empty()),
            (0, is_shown),
            "{words}: {shown:?}"
        );
    }
}
