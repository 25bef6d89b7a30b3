//! What users of gzip, xz and zstd expect.

use std::fs::{self, File, Permissions};
use std::io::Write;
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::os::unix::process::ExitStatusExt;
use std::time::{Duration, SystemTime};

use crate::support::{SAMPLE, Sandbox, wait_until};

#[test]
fn without_a_command_it_is_a_filter() {
    let sandbox = Sandbox::new();
    let archive = sandbox.feed("", SAMPLE).ok();
    assert!(archive.len() < SAMPLE.len());
    for words in [
        "-",
        "compress",
        "compress - -",
        "compress -o -",
        "-c -k -q -T0",
        "-z --to-stdout",
        "-d --compress",
        "--fast -6",
    ] {
        assert_eq!(sandbox.feed(words, SAMPLE).ok(), archive, "{words}");
    }
    for words in [
        "-d",
        "-dc -",
        "-z --uncompress",
        "decompress",
        "-9 -a lz78 --exact --epsilon 0.5 --verify -d",
    ] {
        assert_eq!(sandbox.feed(words, &archive).ok(), SAMPLE, "{words}");
    }
    let fastest = sandbox.feed("-1", SAMPLE).ok();
    assert_eq!(sandbox.feed("--fast", SAMPLE).ok(), fastest);
    assert_ne!(fastest, archive);
    assert_eq!(sandbox.listing(), "");
}

#[test]
#[cfg(target_os = "linux")]
fn tar_uses_it_both_ways() {
    let sandbox = Sandbox::with(&[("in", SAMPLE)]);
    for program in [
        "lzcics",
        "'lzcics -a lz78 -e varint --engine trie -T1 -M 64M'",
    ] {
        let script = format!("tar -I {program} -cf t in; lzcics -t t; tar -I {program} -xOf t");
        assert_eq!(sandbox.shell(&script).ok(), SAMPLE);
    }
}

#[test]
fn outputs_are_named_after_inputs_which_are_kept() {
    let sandbox = Sandbox::with(&[("a.txt", SAMPLE)]);
    sandbox.run("compress a.txt").ok();
    assert_eq!(sandbox.listing(), "a.txt a.txt.lzc");
    sandbox
        .run("-d a.txt.lzc")
        .fails("lzcics: a.txt: already exists; use -f");
    sandbox.write("a.txt", b"older");
    sandbox.run("-dfk a.txt.lzc").ok();
    assert_eq!(sandbox.read("a.txt"), SAMPLE);
    sandbox.run("a.txt.lzc").fails("already ends in .lzc");
    sandbox
        .run("decompress a.txt")
        .fails("does not end in .lzc; name the output");
    sandbox.run("decompress a.txt.lzc -o b").ok();
    assert_eq!(sandbox.listing(), "a.txt a.txt.lzc b");
}

#[test]
fn one_failure_does_not_stop_the_rest() {
    let sandbox = Sandbox::with(&[("a", SAMPLE), ("b", b"b")]);
    let finished = sandbox.run("missing a b").says(1, "missing");
    assert_eq!(
        finished.stderr,
        "lzcics: missing: No such file or directory\n"
    );
    assert_eq!(sandbox.listing(), "a a.lzc b b.lzc");
    assert_eq!(sandbox.run("-t a.lzc b.lzc").ok(), b"");
    let finished = sandbox
        .run("-dc a.lzc a b.lzc")
        .says(1, "a: not an lzcics archive");
    assert_eq!(finished.stdout, [SAMPLE, b"b"].concat());
    let finished = sandbox
        .run("-tv a b.lzc")
        .says(1, "a: not an lzcics archive");
    assert!(finished.stderr.contains("lzcics: b.lzc: OK"));
}

#[test]
fn verbosity() {
    let sandbox = Sandbox::with(&[("in", SAMPLE)]);
    let once = sandbox.run("-cv in").says(0, "lzcics: in: 1.28 KiB -> ");
    assert_eq!(once.stderr.lines().count(), 1);
    sandbox.run("-cvq in").ok();
    drop(sandbox.run("-c --progress in").says(0, "lzcics: in: psi "));
    sandbox.run("-c --progress --no-progress in").ok();

    let twice = sandbox.run("-cvv in").says(0, ", text by the ");
    let mut phases = Vec::new();
    for line in twice.stderr.lines().rev().skip(1) {
        let words: Vec<_> = line.split(' ').collect();
        let ["lzcics:", "in:", "phase", name, seconds, "s"] = words[..] else {
            panic!("{line}");
        };
        assert!(seconds.parse::<f64>().is_ok(), "{line}");
        phases.insert(0, name);
    }
    let expected = [
        "read",
        "scan",
        "psi",
        "topology",
        "witnesses",
        "factors",
        "encode",
    ];
    assert_eq!(phases, expected);
}

#[test]
fn a_mistyped_command_compresses_nothing() {
    let sandbox = Sandbox::with(&[("a", SAMPLE), ("b", b"b")]);
    for (typed, meant) in [
        ("compres", "compress"),
        ("comp", "compress"),
        ("Compress", "compress"),
        ("decomrpess", "decompress"),
        ("factorise", "factorize"),
        ("ifno", "info"),
    ] {
        let suggestion = format!("did you mean 'lzcics {meant}'?");
        sandbox
            .run(&format!("{typed} a b"))
            .fails_as_misuse(&suggestion);
    }
    sandbox
        .run("-v decompress a")
        .fails_as_misuse("the command comes before its options");
    assert_eq!(sandbox.listing(), "a b");
    sandbox.write("compres", b"a file after all");
    sandbox.run("compres").ok();
    assert_eq!(sandbox.listing(), "a b compres compres.lzc");
}

#[test]
fn a_second_input_is_not_taken_for_the_output() {
    let sandbox = Sandbox::with(&[("a", SAMPLE), ("b", b"precious"), ("c", b"c")]);
    let remedy = "to compress several files, leave out the command: lzcics FILE...";
    (sandbox
        .run("compress a b")
        .says(1, "lzcics: b: already exists"))
    .fails(remedy);
    sandbox.run("compress -f a b c").fails_as_misuse(remedy);
    sandbox.run("compress -c a b").fails_as_misuse(remedy);
    sandbox
        .run("-o out a b")
        .fails_as_misuse("-o takes one input");
    assert_eq!(sandbox.read("b"), b"precious");
    assert_eq!(sandbox.listing(), "a b c");
}

#[test]
fn contradictory_and_malformed_options_are_usage_errors() {
    let sandbox = Sandbox::new();
    for (words, message) in [
        ("--engine trie", "add -a lz78"),
        ("factorize -a lz78 --epsilon 0.5", "--epsilon is for lz77"),
        ("--epsilon 0", "above 0 and at most 1"),
        ("--epsilon -1", "above 0 and at most 1"),
        ("--epsilon 1.01", "above 0 and at most 1"),
        ("--epsilon NaN", "above 0 and at most 1"),
        ("compress --symbol u16", "--symbol"),
        ("-M lots", "expected a size"),
        ("-M 0%", "expected a percentage"),
        ("-M 101%", "expected a percentage"),
        ("-S a/b", "has no slash"),
        ("-r -o out .", "-o takes one input"),
        ("-9e file", "not xz's --extreme"),
        ("-9ev file", "not xz's --extreme"),
        ("-9e", "not xz's --extreme"),
        ("--frame-size 0", "at least one byte"),
        ("-c -o out", "cannot be used with"),
        ("-t --rm", "cannot be used with"),
    ] {
        sandbox.run(words).fails_as_misuse(message);
    }
}

#[test]
fn fifos_process_substitution_and_the_null_device() {
    let sandbox = Sandbox::with(&[("in", SAMPLE)]);
    sandbox.link("three", "/dev/fd/3");
    sandbox.link("null", "/dev/null");
    let fifos = "mkfifo from to; cat in > from & lzcics compress from to & lzcics -dc to; wait";
    assert_eq!(sandbox.shell(fifos).ok(), SAMPLE);
    let substitution = "lzcics compress <(cat in) >(lzcics -d) | cat";
    assert_eq!(sandbox.shell(substitution).ok(), SAMPLE);
    let descriptor = "lzcics compress in three 3> packed; lzcics -dc packed";
    assert_eq!(sandbox.shell(descriptor).ok(), SAMPLE);
    sandbox.run("compress in null").ok();
    sandbox.run("compress null null").ok();
    assert!(
        fs::metadata(sandbox.path("to"))
            .unwrap()
            .file_type()
            .is_fifo()
    );
    assert_eq!(sandbox.listing(), "from in null packed three to");
}

#[test]
#[cfg(target_os = "linux")]
fn files_that_misstate_their_size() {
    let sandbox = Sandbox::new();
    for path in ["/proc/version", "/sys/devices/system/cpu/online"] {
        // A container may lack /sys.
        if path.starts_with("/proc") || fs::exists(path).unwrap() {
            sandbox
                .run(&format!("compress -f --verify {path} out"))
                .ok();
            assert_eq!(sandbox.run("-dc out").ok(), fs::read(path).unwrap());
        }
    }
    sandbox
        .run("/proc/version")
        .fails("name another output with -o, or use -c");
}

#[test]
#[cfg(target_os = "linux")]
fn odd_names_work_and_are_shown_as_text() {
    let sandbox = Sandbox::with(&[("in", SAMPLE)]);
    let script = r#"name=$'-\xff\e[2J\n\xe2\x80\xae\xc3\xa9'; mv -- in "$name"
        lzcics --rm -- "$name"; lzcics -dv -- "$name.lzc"; cat -- "$name""#;
    let finished = sandbox
        .shell(script)
        .says(0, r"lzcics: -\xff\x1b[2J\n\xe2\x80\xaeé.lzc: ");
    assert_eq!(finished.stdout, SAMPLE);
    let finished = sandbox
        .run("--x\u{7}\u{9b}2J")
        .says(2, "unexpected argument");
    assert!(!finished.stderr.contains(['\u{7}', '\u{9b}']));

    let longest = "n".repeat(251);
    sandbox.write(&longest, SAMPLE);
    sandbox.run(&longest).ok();
    sandbox.run(&format!("-t {longest}.lzc")).ok();
}

#[test]
fn directories_get_a_clear_message() {
    let sandbox = Sandbox::with(&[("in", SAMPLE)]);
    fs::create_dir(sandbox.path("dir")).unwrap();
    for words in [
        "dir",
        "-d dir",
        "factorize dir",
        "info dir",
        "compress -f in dir",
    ] {
        sandbox.run(words).fails("lzcics: dir: is a directory; ");
    }
    for (words, advice) in [
        ("dir", "use lzcics -r on its files"),
        ("-t dir", "use lzcics -r with -d, -t or -l"),
        ("factorize dir", "tar -cf DIR.tar DIR"),
        ("--reference dir in", "tar -cf DIR.tar DIR"),
        ("verify --against dir in", "tar -cf DIR.tar DIR"),
    ] {
        sandbox.run(words).fails(advice);
    }
    let finished = sandbox.run("compress in gone/out");
    finished.fails("lzcics: gone/out: No such file or directory\n");
    assert_eq!(sandbox.listing(), "dir in");
}

#[test]
fn other_compressors_files_are_named() {
    let sandbox = Sandbox::new();
    // How each of them starts on empty input.
    for (name, start) in [
        ("gzip", &b"\x1f\x8b\x08\0\0\0\0\0\0\x03"[..]),
        ("xz", b"\xfd7zXZ\0\0\x04\xe6\xd6"),
        ("zstd", b"\x28\xb5\x2f\xfd\x24\0\x01\0\0"),
        ("bzip2", b"BZh9\x17\x72\x45\x38\x50\x90"),
    ] {
        sandbox.write("data.z", start);
        for words in ["decompress data.z", "decompress data.z out", "-l data.z"] {
            sandbox
                .run(words)
                .fails(&format!("data.z: this is {name} data"));
        }
    }
    assert_eq!(sandbox.listing(), "data.z");
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let sandbox = Sandbox::with(&[("in", SAMPLE)]);
    sandbox.run("in").ok();
    for words in [
        "-c in",
        "-dc in.lzc",
        "factorize in",
        "-l in.lzc",
        "completions zsh",
        "--help",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        let mut command = sandbox.command(words);
        drop(reader);
        // Another test's child may hold the reading end between its fork and its exec.
        wait_until(|| (&writer).write(b"x").is_err());
        let output = command.stdout(writer).output().unwrap();
        assert_eq!(output.status.signal(), Some(libc::SIGPIPE), "{words}");
        assert_eq!(output.stderr, b"", "{words}");
    }
}

#[test]
fn mode_and_time_are_carried_over() {
    let sandbox = Sandbox::with(&[("in", SAMPLE)]);
    let file = File::open(sandbox.path("in")).unwrap();
    let time = SystemTime::UNIX_EPOCH + Duration::new(1_234_567_890, 987_654_321);
    file.set_modified(time).unwrap();
    file.set_permissions(Permissions::from_mode(0o4751))
        .unwrap();
    let script = "umask 027; lzcics in; lzcics decompress in.lzc out; lzcics -o piped < in";
    sandbox.shell(script).ok();
    let attributes = |name| {
        let metadata = fs::metadata(sandbox.path(name)).unwrap();
        (
            metadata.permissions().mode() & 0o7777,
            metadata.modified().unwrap(),
        )
    };
    assert_eq!(attributes("in.lzc"), (0o751, time));
    assert_eq!(attributes("out"), (0o751, time));
    assert_eq!(attributes("piped").0, 0o640);
    assert!(attributes("piped").1 > time);
}

#[test]
fn the_levels_and_bounds_of_xz_and_zstd_have_their_counterparts() {
    let lines = (0..9000u32).map(|n| format!("{} {}\n", n * n % 977, n % 53));
    let sandbox = Sandbox::with(&[("-22", lines.collect::<String>().as_bytes())]);
    let archive = |flags: &str| sandbox.run(&format!("{flags} -- -22")).ok();
    assert!(archive("-c2") != archive("-c9") && archive("-c1") != archive("-c9"));
    for (theirs, ours) in [
        ("-c -0", "-c -1"),
        ("-c -10", "-c -9"),
        ("-c --ultra -22", "-c -9"),
        ("compress -12c", "-c -9"),
        ("-c11T12", "-c -9"),
        ("-c -22 -2", "-c -2"),
        ("-c -9e raw", "-c -e raw"),
        ("-c -M 0", "-c"),
        ("-c -M50%", "-c"),
    ] {
        assert!(archive(theirs) == archive(ours), "{theirs}");
    }
    (sandbox.run("-c -M 0.0000001% -- -22")).fails("the memory bound is too small");
    sandbox.run("-o12 -- -22").ok();
    assert_eq!(sandbox.listing(), "-22 12");
}

#[test]
fn recursion_takes_the_regular_files_that_suit_the_mode() {
    let sandbox = Sandbox::with(&[("in", SAMPLE)]);
    let setup = "mkdir -p d/e/empty; cp in d/a; echo b > d/e/b; lzcics in -o d/old.lzc
        ln -s .. d/up; ln -s a d/link; mkfifo d/fifo";
    sandbox.shell(setup).ok();
    let files_after = |words: &str| {
        let script = format!("lzcics {words}; find d -type f | sort | xargs");
        sandbox.shell(&script).text()
    };
    assert_eq!(files_after("-r --rm d"), "d/a.lzc d/e/b.lzc d/old.lzc\n");
    sandbox.write("d/notes", b"no archive");
    sandbox.run("-rt d").ok();
    assert_eq!(sandbox.run("-rl d").text().lines().count(), 4);
    assert_eq!(
        sandbox.run("-rdc d").ok(),
        [SAMPLE, b"b\n", SAMPLE].concat()
    );
    assert_eq!(files_after("-rd --rm d"), "d/a d/e/b d/notes d/old\n");
    assert_eq!(sandbox.feed("-rc d/e/empty", SAMPLE).ok(), b"");
}

#[test]
fn another_suffix() {
    let sandbox = Sandbox::with(&[("a", SAMPLE), ("b", b"b")]);
    sandbox.shell("lzcics --rm -S _z a; lzcics --rm b").ok();
    assert_eq!(sandbox.listing(), "a_z b.lzc");
    sandbox.run("--suffix=_z a_z").fails("already ends in _z");
    sandbox.run("-d a_z").fails("does not end in .lzc");
    sandbox.run("-d -S_z a_z b.lzc").ok();
    assert_eq!(
        (sandbox.read("a"), sandbox.read("b")),
        (SAMPLE.into(), b"b".into())
    );
}

#[test]
fn forced_to_standard_output_it_passes_other_data_through() {
    let sandbox = Sandbox::new();
    let archive = sandbox.feed("", SAMPLE).ok();
    for other in [SAMPLE, b"", b"\x89L", b"\x1f\x8b\x08\0\0", &[0; 9000]] {
        assert_eq!(sandbox.feed("-dcf", other).ok(), other);
    }
    assert_eq!(sandbox.feed("-dcf", &archive).ok(), SAMPLE);
    sandbox.feed("-dcf", &archive[..40]).fails("truncated");
    (sandbox.feed("-dcf --max-output 9", SAMPLE)).fails("larger than the limit");
    sandbox.feed("-dc", SAMPLE).fails("not an lzcics archive");
    sandbox
        .feed("-df -o out", SAMPLE)
        .fails("not an lzcics archive");
}
