//! Outputs that are shared, watched, mounted, or gathered in one directory.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixStream;
use std::process::Stdio;

use crate::support::{Finished, SAMPLE, Sandbox, wait_until};

#[test]
fn holes_start_where_others_have_left_a_shared_descriptor() {
    let zeros = [0; 20_000];
    let sandbox = Sandbox::new();
    for text in [
        [SAMPLE, &zeros, SAMPLE].concat(),
        [SAMPLE, &zeros].concat(),
        zeros.into(),
    ] {
        let archive = sandbox.feed("", &text).ok();
        let mut shared = File::create(sandbox.path("out")).unwrap();
        let mut command = sandbox.command("-d");
        command
            .stdin(Stdio::piped())
            .stdout(shared.try_clone().unwrap());
        let mut child = command.spawn().unwrap();
        let mut expected = Vec::new();
        for other in [&b"before"[..], &[1; 30_000], b"between"] {
            shared.write_all(other).unwrap();
            child.stdin.as_ref().unwrap().write_all(&archive).unwrap();
            expected.extend([other, &text].concat());
            wait_until(|| shared.metadata().unwrap().len() >= expected.len() as u64);
        }
        drop(child.stdin.take());
        assert!(child.wait().unwrap().success());
        assert!(sandbox.read("out") == expected);
    }
}

#[test]
fn a_default_acl_counts_as_it_does_for_the_shell() {
    // Tags and permissions: the owner, the group and the others, and then also a user and a mask.
    let plain = [(1u16, 7u16), (4, 7), (32, 0)];
    let masked = [(1, 6), (2, 7), (4, 0), (16, 7), (32, 4)];
    for entries in [&plain[..], &masked] {
        let sandbox = Sandbox::with(&[("in", SAMPLE)]);
        let mut acl = 2u32.to_le_bytes().to_vec();
        for (tag, permissions) in entries {
            acl.extend([tag.to_le_bytes(), permissions.to_le_bytes(), [0; 2], [0; 2]].concat());
        }
        let (name, flags) = ("system.posix_acl_default", rustix::fs::XattrFlags::empty());
        rustix::fs::setxattr(sandbox.path(""), name, &acl, flags).unwrap();
        let script = "umask 022; cat in > shell; lzcics -o a < in; lzcics factorize in b";
        sandbox.shell(script).ok();
        let mode = |name| {
            fs::metadata(sandbox.path(name))
                .unwrap()
                .permissions()
                .mode()
        };
        assert_eq!([mode("a"), mode("b")], [mode("shell"); 2]);
        assert_eq!(mode("a") & 0o070, 0o060);
    }
}

#[test]
fn a_link_that_leads_to_a_descriptor_is_never_replaced() {
    let sandbox = Sandbox::with(&[("in", SAMPLE)]);
    let archive = sandbox.run("-c in").ok();
    let links = [
        ("one", "/proc/self/fd/1"),
        ("stdout", "/dev/stdout"),
        ("in.lzc", "./one"),
        ("fds", "/dev/fd"),
        ("deep", "fds/1"),
        ("five", "/dev/fd/5"),
        ("four", "/dev/fd/4"),
    ];
    links
        .iter()
        .for_each(|(name, target)| sandbox.link(name, target));
    for words in ["-f -o one", "-o stdout", "-f", "-f -o deep", "-qf --rm"] {
        sandbox
            .shell(&format!("{{ echo; lzcics in {words}; echo; }} > out"))
            .ok();
        assert!(
            sandbox.read("out") == [b"\n", &archive[..], b"\n"].concat(),
            "{words}"
        );
    }
    for words in ["five 5>&-", "five 5< out", "four 4>&- --reference out"] {
        let finished = sandbox.shell(&format!("lzcics -qf in -o {words}"));
        assert_eq!(finished.code, Some(1), "{words}");
    }
    let (mut ours, theirs) = UnixStream::pair().unwrap();
    let finished = sandbox
        .command("-f in")
        .stdout(OwnedFd::from(theirs))
        .output();
    Finished::from(finished.unwrap()).ok();
    let mut received = vec![0; archive.len()];
    ours.read_exact(&mut received).unwrap();
    assert_eq!(received, archive);
    assert!(
        links
            .iter()
            .all(|(name, _)| sandbox.path(name).is_symlink())
    );
    assert_eq!(sandbox.read("in"), SAMPLE);
}

#[test]
fn a_mounted_target_gets_the_finished_output_in_place() {
    let sandbox = Sandbox::with(&[("in", SAMPLE), ("cut", b"\x89LZC")]);
    let mounts = "unshare --map-root-user --mount";
    if sandbox
        .shell(&format!("mkdir d; {mounts} mount --bind d d"))
        .code
        != Some(0)
    {
        return eprintln!("skipped: this user cannot have mounts of its own");
    }
    for directory in [":", "mount --bind d d; mount -o remount,bind,ro d"] {
        sandbox.write("host", &[7; 9000]);
        let script = format!(
            "touch d/out; cp host saved; {mounts} bash -ec '{directory}; mount --bind host d/out
                lzcics -df cut -o d/out || cmp saved host
                TMPDIR=. lzcics -f in -o d/out'
            ls -A d; lzcics -dc host | cmp - in"
        );
        let finished = sandbox.shell(&script).says(0, "truncated");
        assert_eq!(finished.stdout, b"out\n");
        assert_eq!(sandbox.listing(), "cut d host in saved");
    }
}

#[test]
fn a_watcher_of_the_directory_sees_the_output_move_in() {
    let sandbox = Sandbox::with(&[("in", SAMPLE)]);
    let path = std::ffi::CString::new(sandbox.path("").to_str().unwrap()).unwrap();
    // SAFETY: the descriptor is new and ours, and the path ends in NUL.
    let mut events = unsafe {
        let watcher = libc::inotify_init1(libc::IN_NONBLOCK | libc::IN_CLOEXEC);
        assert!(libc::inotify_add_watch(watcher, path.as_ptr(), libc::IN_MOVED_TO) >= 0);
        File::from_raw_fd(watcher)
    };
    for words in ["in", "-f in"] {
        sandbox.run(words).ok();
        let mut event = [0; 4096];
        let length = events.read(&mut event).unwrap();
        assert!(event[size_of::<libc::inotify_event>()..length].starts_with(b"in.lzc\0"));
    }
}

#[test]
fn the_pipes_of_a_hundred_jobs_leave_most_of_the_users_quota() {
    let ((stdin, feeder), (_drain, stdout)) = (std::io::pipe().unwrap(), std::io::pipe().unwrap());
    let ends = [
        OwnedFd::from(stdin.try_clone().unwrap()),
        stdout.try_clone().unwrap().into(),
    ];
    drop(feeder);
    assert!(
        Sandbox::new()
            .command("")
            .stdin(stdin)
            .stdout(stdout)
            .status()
            .unwrap()
            .success()
    );
    // SAFETY: this only asks for the capacity of pipes of ours.
    let widths = ends.map(|end| unsafe { libc::fcntl(end.as_raw_fd(), libc::F_GETPIPE_SZ) });
    // SAFETY: `sysconf` takes an integer and has no effects.
    let quota = 16_384 * unsafe { libc::sysconf(libc::_SC_PAGESIZE) };
    assert!(
        (1..quota / 2).contains(&(100 * i64::from(widths[0] + widths[1]))),
        "{widths:?}"
    );
}

#[test]
fn outputs_are_gathered_in_a_flat_directory() {
    let sandbox = Sandbox::with(&[("a", SAMPLE)]);
    let script = "mkdir -p d/e to back; echo b > d/e/b
        lzcics -r --output-dir-flat to a d; lzcics -d --rm --output-dir-flat=back/ to/*
        cmp a back/a; cmp d/e/b back/b; rmdir to
        lzcics --output-dir-flat back < a | lzcics -d; ls -A back";
    assert!(sandbox.shell(script).ok() == [SAMPLE, b"a\nb\n"].concat());
    sandbox
        .run("--output-dir-flat gone a")
        .fails("lzcics: gone: No such file");
    sandbox
        .run("--output-dir-flat a a")
        .fails("lzcics: a: Not a directory");
    for other in ["-c", "-o out", "-t", "-d --size 1"] {
        (sandbox.run(&format!("--output-dir-flat back {other} a")))
            .fails_as_misuse("cannot be used");
    }
    assert_eq!(sandbox.listing(), "a back d");
}

#[test]
fn two_outputs_of_one_name_are_an_error_even_under_force() {
    let sandbox = Sandbox::new();
    // More names lie between the two than the first table of names holds.
    let setup = "mkdir -p d/e to; cd d; echo first > 0; touch {1..300}; echo second > e/0";
    sandbox.shell(setup).ok();
    let finished = sandbox.run("-rf -e varint --output-dir-flat to d");
    let message = "lzcics: d/e/0: an earlier input has the same output, to/0.lzc\n";
    assert_eq!((finished.code, &*finished.stderr), (Some(1), message));
    assert_eq!(sandbox.run("-dc to/0.lzc").text(), "first\n");
    assert_eq!(fs::read_dir(sandbox.path("to")).unwrap().count(), 301);
}
