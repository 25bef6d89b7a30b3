//! Any size, in bounded memory.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::process::{Command, Stdio};

use crate::format::{LZ77, LZ78, VARINT, archive, varints};
use crate::support::{Finished, Sandbox, fasta, noise, repetitive, revisions, spawn, wait_until};

const MIB: usize = 1 << 20;
/// A bound counts a release build's code. A debug build keeps about 3 MiB more of it resident.
const DEBUG_CODE_MIB: usize = if cfg!(debug_assertions) { 2 } else { 0 };

/// Runs the binary, and expects its peak resident size to stay under `bound` MiB.
///
/// The figure comes from /proc, since the one from `wait4` starts at this process's own.
fn run_under(bound: usize, sandbox: &Sandbox, words: &str, input: Stdio) -> Finished {
    run_command_under(bound, sandbox.command(words).stdin(input))
}

fn run_command_under(bound: usize, command: &mut Command) -> Finished {
    command.arg(format!("--memory={bound}M"));
    let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
    let mut peak = 0;
    wait_until(|| {
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
        let mut fields = status
            .split_whitespace()
            .skip_while(|&field| field != "VmHWM:");
        if status.starts_with("Name:\tlzcics") {
            peak = peak.max(fields.nth(1).map_or(0, |kib| kib.parse().unwrap()));
        }
        child.try_wait().unwrap().is_some()
    });
    assert!(
        (1..=(bound + DEBUG_CODE_MIB) * 1024).contains(&peak),
        "{command:?}: {peak} KiB"
    );
    child.wait_with_output().unwrap().into()
}

#[test]
fn what_is_compressed_under_a_bound_is_restored_under_it() {
    let text = [noise(MIB, 1), repetitive(3 * MIB)].concat();
    let sandbox = Sandbox::with(&[("in", &text)]);
    for (bound, method) in [
        (17, "-T16 --verify"),
        (22, "-a lz78 -e varint"),
        (18, "-e cm -1"),
    ] {
        let words = format!("compress -f {method} in packed");
        let finished = run_under(bound, &sandbox, &words, Stdio::null());
        assert_eq!(
            finished
                .says(0, "repeats across frames are lost")
                .stderr
                .lines()
                .count(),
            1
        );
        run_under(bound, &sandbox, "decompress -f packed out", Stdio::null()).ok();
        assert!(sandbox.read("out") == text, "{method}");
    }
}

#[test]
fn the_least_bounds_of_the_first_release_still_do() {
    let bases = noise(100_000, 2)
        .into_iter()
        .map(|byte| b"ACGT"[usize::from(byte % 4)]);
    let text = [noise(100_000, 1), bases.collect(), repetitive(100_000)].concat();
    let sandbox = Sandbox::with(&[("in", &text)]);
    for (bound, method) in [
        (17, ""),
        (17, "-1"),
        (18, "--best"),
        (15, "--frame-size 4K"),
    ] {
        let words = format!("compress -qf {method} in packed");
        run_under(bound, &sandbox, &words, Stdio::null()).ok();
        run_under(bound, &sandbox, "decompress -f packed out", Stdio::null()).ok();
        assert!(sandbox.read("out") == text, "{method}");
    }
}

#[test]
#[cfg(target_env = "gnu")]
fn the_bound_holds_where_every_mapping_gets_huge_pages() {
    let sandbox = Sandbox::with(&[("in", &noise(3 * MIB, 1))]);
    let mut command = sandbox.command("compress -q -e varint in");
    sandbox.inject("huge-pages", &mut command);
    command.env("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1");
    run_command_under(32, &mut command).ok();
}

#[test]
fn a_pipe_longer_than_the_bound_stays_under_it() {
    let sandbox = Sandbox::new();
    let (reader, mut writer) = std::io::pipe().unwrap();
    let text = repetitive(MIB).repeat(40);
    let words = "compress -a lz78 --engine trie -e varint -o packed";
    std::thread::scope(|scope| {
        let text = &text;
        scope.spawn(move || writer.write_all(text));
        drop(run_under(24, &sandbox, words, reader.into()).says(0, "cut into frames of "));
    });
    assert!(sandbox.run("-dc packed").ok() == text);
}

#[test]
fn repeats_far_beyond_the_bound_take_one_frame_and_no_temporary_file() {
    let text = revisions(3000);
    let sandbox = Sandbox::with(&[("in", &text)]);
    for words in ["compress in packed", "decompress packed out"] {
        // A cut would print a warning.
        run_command_under(40, sandbox.command(words).env("TMPDIR", "gone")).ok();
    }
    assert!(sandbox.read("out") == text);
    sandbox.shell("cat in | lzcics -M 40M | cmp - packed").ok();
}

#[test]
fn a_frame_is_written_while_the_pipe_is_still_open() {
    let sandbox = Sandbox::new();
    let text = repetitive(1024);
    let whole = sandbox.feed("", &text).ok();
    let mut child = spawn(sandbox.command("--frame-size 1K"));
    child.stdin.as_mut().unwrap().write_all(&text).unwrap();
    let mut frame = vec![0; whole.len() - 8];
    child
        .stdout
        .as_mut()
        .unwrap()
        .read_exact(&mut frame)
        .unwrap();
    let end_mark = Finished::from(child.wait_with_output().unwrap()).ok();
    assert_eq!([frame, end_mark].concat(), whole);
}

#[test]
fn the_default_bound_heeds_the_limits_of_the_process() {
    let text = repetitive(MIB).repeat(40);
    let sandbox = Sandbox::with(&[("in", &text)]);
    let script = "ulimit -v 80000; lzcics -a lz78 --engine trie -e raw in; lzcics -dc in.lzc";
    assert!(sandbox.shell(script).says(0, "cut into frames of ").stdout == text);
}

#[test]
fn a_refusal_names_a_bound_that_works() {
    let text = repetitive(60_000);
    let sandbox = Sandbox::with(&[("in", &text)]);
    for words in [
        "compress -q in",
        "-dc in.lzc",
        "factorize in",
        "stats in",
        "trie in",
    ] {
        let finished = sandbox
            .run(&format!("{words} -M 1M"))
            .says(1, "memory bound");
        assert_eq!(finished.stdout, b"");
        let (_, enough) = finished.stderr.split_once("allow it with").unwrap();
        let enough: u64 = enough
            .trim_matches(|c: char| !c.is_numeric())
            .parse()
            .unwrap();
        sandbox
            .run(&format!("{words} -M {}M", enough - 1))
            .fails("memory bound");
        sandbox.run(&format!("{words} -M {enough}M")).ok();
    }
}

#[test]
fn factorize_refuses_an_endless_stream() {
    let mut command = Sandbox::new().command("factorize -M 32M");
    command
        .current_dir("/")
        .stdin(File::open("/dev/zero").unwrap());
    Finished::from(command.output().unwrap()).fails("allow it with --memory ");
}

/// A text of 48 MiB as one frame, with copies of all lengths from all distances.
fn large_lz77() -> (Vec<u8>, Vec<u8>) {
    let mut text: Vec<u8> = noise(5000, 2).iter().map(|byte| byte % 128).collect();
    let mut body: Vec<u8> = text.iter().flat_map(|&byte| [0, byte]).collect();
    while text.len() < 48 * MIB {
        let dice = noise(12, text.len() as u64);
        let number = |at: usize| u32::from_le_bytes(dice[at..at + 4].try_into().unwrap()) as usize;
        let distance = 1 + ((number(0) % text.len()) >> (dice[8] % 2 * (dice[10] % 24)));
        let length = 1 + number(4) % (1 << (dice[9] % 20));
        for _ in 0..length {
            text.push(text[text.len() - distance]);
        }
        text.push(dice[11] % 128);
        body.extend(varints(&[
            length as u64,
            distance as u64,
            0,
            u64::from(dice[11] % 128),
        ]));
    }
    (
        archive([1, LZ77, VARINT, 0], text.len() as u64, &body, &text),
        text,
    )
}

/// So many LZ78 factors that their table does not fit either.
fn large_lz78() -> (Vec<u8>, Vec<u8>) {
    let (mut text, mut body, mut ends) = (Vec::new(), Vec::new(), vec![0, 0]);
    for dice in noise(8_000_000, 3).chunks(4) {
        let dice = u32::from_le_bytes(dice.try_into().unwrap()) as usize;
        let (number, symbol) = (dice % (ends.len() - 1), (dice >> 25) as u8);
        text.extend_from_within(ends[number]..ends[number + 1]);
        text.push(symbol);
        ends.push(text.len());
        body.extend(varints(&[number as u64, symbol.into()]));
    }
    (
        archive([1, LZ78, VARINT, 0], text.len() as u64, &body, &text),
        text,
    )
}

#[test]
fn a_frame_larger_than_the_bound_is_read_back_from_the_temporary_directory() {
    for (archive, text) in [large_lz77(), large_lz78()] {
        assert!(text.len() > 20 * MIB);
        let sandbox = Sandbox::with(&[("in.lzc", &archive)]);
        run_under(16, &sandbox, "decompress in.lzc", Stdio::null()).ok();
        assert!(sandbox.read("in") == text);

        let finished = sandbox.shell("TMPDIR=gone lzcics -t -M 16M in.lzc");
        finished.fails("temporary file in \"gone\": No such file or directory; set TMPDIR");
        sandbox.shell("TMPDIR=. lzcics -t -M 16M in.lzc").ok();
        assert_eq!(sandbox.listing(), "in in.lzc");

        let info = sandbox.run("info --json in.lzc").ok();
        let info: serde_json::Value = serde_json::from_slice(&info).unwrap();
        let enough = &info[0]["memory_to_decode"];
        sandbox
            .shell(&format!("TMPDIR=gone lzcics -t -M {enough} in.lzc"))
            .ok();
    }
}

#[test]
fn a_long_pipe_is_set_aside_in_the_temporary_directory() {
    let sandbox = Sandbox::with(&[("in", &noise(MIB, 1))]);
    for command in ["compress", "factorize"] {
        let script = format!("TMPDIR=gone lzcics {command} <(cat in) out");
        sandbox.shell(&script).fails("temporary file in \"gone\"");
        // Empty means unset, and not the working directory, where no file can be made here.
        let script = format!("cat in | (cd /proc; TMPDIR= lzcics {command} | wc -c)");
        sandbox.shell(&script).ok();
    }
    assert_eq!(sandbox.listing(), "in");
}

/// A bound in MiB with little room beside the process itself.
const TIGHT: usize = 16;

#[test]
fn listing_many_frames_keeps_the_bound() {
    let sandbox = Sandbox::new();
    let frames = 100_000;
    sandbox.write(
        "in.lzc",
        &sandbox.feed("-e varint", b"a").ok().repeat(frames),
    );
    for (words, mark, count) in [
        ("-l", "in.lzc", 1),
        ("-lv", "checksum", frames),
        ("info --json", "checksum", frames),
    ] {
        let mut command = sandbox.command(&format!("{words} in.lzc"));
        let output = File::create(sandbox.path("out")).unwrap();
        run_command_under(TIGHT, command.stdout(output)).ok();
        let listing = String::from_utf8(sandbox.read("out")).unwrap();
        assert_eq!(listing.matches(mark).count(), count, "{words}");
    }
}

#[test]
fn walking_many_names_keeps_the_bound_and_their_order() {
    let sandbox = Sandbox::with(&[("empty", b"")]);
    fs::create_dir_all(sandbox.path("d/020000-below")).unwrap();
    for number in 0..50_000 {
        let name = format!("d/{number:06}{:240}", "");
        fs::hard_link(sandbox.path("empty"), sandbox.path(name)).unwrap();
    }
    let archives = [
        "000000",
        "007000",
        "020000-below/a",
        "020001",
        "033333",
        "999999",
    ];
    for name in archives {
        sandbox.write(
            format!("d/{name}.lzc"),
            &sandbox.feed("-e varint", name.as_bytes()).ok(),
        );
    }
    let mut command = sandbox.command("-rdc d");
    let finished = run_command_under(TIGHT, command.stdout(Stdio::piped()));
    assert_eq!(finished.text(), archives.concat());
}

#[test]
fn regions_of_a_genome_larger_than_the_bound_do_not_rebuild_it() {
    let sandbox = Sandbox::with(&[("in", &fasta("chr", 30 * MIB, 1))]);
    sandbox.run("-1 in").ok();
    let words = "-d --region chr:1-9 --region chr:29,000,000-29,000,500 in.lzc";
    let expected = sandbox.run(words).ok();
    assert!(expected.len() > 500);
    let bounded = run_command_under(32, sandbox.command(words).stdout(Stdio::piped()));
    assert!(bounded.ok() == expected);

    // A temporary file may take the archive's 7.5 MiB, but not what the bound lacks for the bases.
    let with_small_files = |words| {
        sandbox.shell(&format!(
            "trap '' XFSZ; ulimit -f 9000; lzcics -M 32M {words}"
        ))
    };
    with_small_files("-t in.lzc").fails("temporary file");
    assert!(with_small_files(words).ok() == expected);
}
