//! `LZCICS_OPT`, and which of two options counts.

use crate::support::{Finished, SAMPLE, Sandbox};

fn run_with(sandbox: &Sandbox, options: &str, words: &str) -> Finished {
    sandbox.shell(&format!("LZCICS_OPT='{options}' lzcics {words}"))
}

#[test]
fn the_environment_gives_options_to_the_commands_that_have_them() {
    let sandbox = Sandbox::with(&[("in", SAMPLE)]);
    let with = |options: &str, words: &str| run_with(&sandbox, options, words);
    for (options, words, together) in [
        ("", "-c in", "-c in"),
        (" -a lz78\t-ceraw ", "in", "-c -a lz78 -e raw in"),
        ("-11 -vv", "compress -qc in", "-c -9 in"),
        ("--best -9", "-c -1 -e auto in", "-c -1 in"),
        ("-a lz78 --best -T1", "factorize in", "factorize -a lz78 in"),
        ("-9", "help info", "help info"),
    ] {
        assert_eq!(
            with(options, words).ok(),
            sandbox.run(together).ok(),
            "{options}"
        );
    }
    for words in ["in", "info in.lzc", "decompress -c in.lzc", "-t in.lzc"] {
        with("-9 -M 1G --no-sparse -T2", words).ok();
    }
    with("--nonsense", "in").fails_as_misuse("LZCICS_OPT: unexpected argument '--nonsense'");
    with("-f in", "in").fails_as_misuse("LZCICS_OPT may hold only options");
}

#[test]
fn a_default_gives_way_where_the_command_line_contradicts_it() {
    let sandbox = Sandbox::with(&[("in", SAMPLE), ("fasta", b">a\nACGT\n")]);
    sandbox.run("in fasta").ok();
    for (options, words, together) in [
        ("--rm", "-t in.lzc", "-t in.lzc"),
        ("--rm -v", "-l in.lzc", "-lv in.lzc"),
        ("--rm", "-d --size 9 in.lzc", "-d --size 9 in.lzc"),
        ("--rm", "decompress --record a fasta.lzc", "-dc fasta.lzc"),
        ("-o out", "-c in", "-c in"),
        ("-c", "compress in -", "-c in"),
        ("--output-dir-flat .", "-c in", "-c in"),
        (
            "-a lz78",
            "factorize --format u40 in",
            "factorize --format u40 in",
        ),
        ("--offset 5", "-c in", "-c in"),
        (
            "--epsilon 0.5",
            "factorize -a lz78 in",
            "factorize -a lz78 in",
        ),
        ("--engine trie -1", "-c in", "-c1 in"),
        (
            "--exact -q",
            "-c --reference in in",
            "-qc --reference in in",
        ),
        (
            "-c -a lz78 --epsilon 1",
            "--engine trie in",
            "-c -a lz78 in",
        ),
    ] {
        let expected = sandbox.run(together).ok();
        assert_eq!(
            run_with(&sandbox, options, words).ok(),
            expected,
            "{options}, {words}"
        );
    }
    assert_eq!(sandbox.listing(), "fasta fasta.lzc in in.lzc");
    run_with(&sandbox, "--rm --max-output 5", "-t in.lzc").fails("larger than the limit");
    run_with(&sandbox, "-9", "-t --rm in.lzc").fails_as_misuse("cannot be used with");
}

#[test]
fn of_best_and_the_levels_the_last_counts() {
    let sandbox = Sandbox::with(&[("in", SAMPLE)]);
    let archive =
        |options, flags: &str| run_with(&sandbox, options, &format!("{flags} -c in")).ok();
    assert_ne!(archive("", "--best"), archive("", "-1"));
    for (options, flags, alone) in [
        ("", "--best --fast", "-1"),
        ("", "compress --best -9", "-9"),
        ("--best", "-3", "-3"),
        ("--best -1", "", "-1"),
        ("-1 --best", "", "--best"),
        ("-1", "--best", "-e cm"),
        ("-e cm", "-1", "-1 -e cm"),
    ] {
        assert_eq!(
            archive(options, flags),
            archive("", alone),
            "{options}, {flags}"
        );
    }
}

#[test]
fn a_command_that_is_also_a_file_gets_a_warning() {
    let sandbox = Sandbox::with(&[("stats", SAMPLE), ("help", b""), ("compress", b"")]);
    std::fs::create_dir(sandbox.path("trie")).unwrap();
    for (words, code) in [
        ("stats", 0),
        ("help", 0),
        ("compress a b c", 2),
        ("trie -r", 2),
    ] {
        let word = words.split(' ').next().unwrap();
        let warning =
            format!("{word}: taken as the command; for the file of that name, write ./{word}");
        drop(sandbox.run(words).says(code, &warning));
    }
    for words in ["stats -q", "stats stats", "trie", "./stats"] {
        sandbox.run(words).ok();
    }
    assert_eq!(sandbox.listing(), "compress help stats stats.lzc trie");
}
