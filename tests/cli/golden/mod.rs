//! Archives from earlier versions, which every later one has to read.

mod contents;
mod version_1;
mod version_2;
mod version_3;

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use crate::second_decoder;
use crate::support::{Sandbox, finish, methods, repetitive};

/// A file in fixtures/golden: one archive for each of its members, one after the other. A member
/// with `--name` among its options is appended to those before it.
struct Golden {
    name: String,
    members: Vec<Member>,
    reference: Option<Vec<u8>>,
}

/// In the place of a first member's options: it is the older golden archive that the name ends with.
const AS_IT_IS: &str = "as it is";

struct Member {
    options: String,
    content: Vec<u8>,
}

impl Member {
    fn new(options: &str, content: impl Into<Vec<u8>>) -> Self {
        let (options, content) = (options.into(), content.into());
        Self { options, content }
    }
}

impl Golden {
    fn new(name: &str, members: impl IntoIterator<Item = Member>) -> Self {
        let (name, members) = (format!("good-{name}.lzc"), Vec::from_iter(members));
        Self {
            name,
            members,
            reference: None,
        }
    }

    fn with_reference(self, reference: Vec<u8>) -> Self {
        let reference = Some(reference);
        Self { reference, ..self }
    }

    /// The option that names the reference, if there is one, which it puts in `sandbox`.
    fn reference_option(&self, sandbox: &Sandbox) -> Option<String> {
        sandbox.write("reference", self.reference.as_ref()?);
        Some(format!(
            "--reference={}",
            sandbox.path("reference").display()
        ))
    }

    fn restore(&self, options: &str) -> Vec<u8> {
        let sandbox = Sandbox::new();
        let mut command = sandbox.command(&format!("-d {options}"));
        command.args(self.reference_option(&sandbox));
        finish(command, &self.archive()).ok()
    }

    fn archive(&self) -> Vec<u8> {
        fs::read(path(&self.name)).unwrap_or_else(|_| panic!("{} is missing", self.name))
    }

    fn content(&self) -> Vec<u8> {
        let contents = self.members.iter().flat_map(|member| &member.content);
        contents.copied().collect()
    }

    fn make_if_missing(&self, version: u8) {
        if path(&self.name).exists() {
            return;
        }
        let writer = std::env::var("LZCICS_WRITER").expect("LZCICS_WRITER names a binary");
        let sandbox = Sandbox::new();
        let archive = sandbox.path("archive");
        for Member { options, content } in &self.members {
            if options == AS_IT_IS {
                fs::write(
                    &archive,
                    fs::read(path(&self.name.replace("v3-appended-to-", ""))).unwrap(),
                )
                .unwrap();
                continue;
            }
            let mut command = Command::new(&writer);
            command.arg("-q").args(options.split_whitespace());
            command.args(self.reference_option(&sandbox));
            if options.contains("--name") {
                command.arg("--append").arg(&archive);
            }
            let written = finish(command, content).ok();
            let all = [fs::read(&archive).unwrap_or_default(), written].concat();
            fs::write(&archive, all).unwrap();
        }
        let archive = fs::read(archive).unwrap();
        assert!(
            archive[4] == version || self.members[0].options == AS_IT_IS,
            "the version of {}",
            self.name
        );
        fs::write(path(&self.name), archive).unwrap();
    }
}

fn path(name: &str) -> PathBuf {
    PathBuf::from_iter([env!("CARGO_MANIFEST_DIR"), "fixtures/golden", name])
}

fn is_plain(method: &str) -> bool {
    method.contains("raw") || method.contains("varint")
}

#[test]
#[ignore = "writes to fixtures/golden, as fixtures/README.md explains"]
fn make_the_missing_archives() {
    for (version, archives) in (1..).zip([
        version_1::archives(),
        version_2::archives(),
        version_3::archives(),
    ]) {
        archives
            .iter()
            .for_each(|golden| golden.make_if_missing(version));
    }
}

#[test]
fn every_archive_of_version_2_still_restores_whole_and_in_part() {
    restore_whole_and_in_part(version_2::archives());
}

#[test]
fn every_archive_of_version_3_still_restores_whole_and_in_part() {
    restore_whole_and_in_part(version_3::archives());
    let list = Sandbox::new()
        .feed(
            "-l --members",
            &fs::read(path("good-v3-appended.lzc")).unwrap(),
        )
        .text();
    assert!(list.contains("second/genome"), "{list}");
}

fn restore_whole_and_in_part(archives: Vec<Golden>) {
    for golden in archives {
        let content = golden.content();
        assert!(golden.restore("") == content, "{}", golden.name);
        let third = content.len() / 3;
        let stretch = golden.restore(&format!("--offset {} --size {third}", third + 1));
        assert!(stretch == content[third + 1..][..third], "{}", golden.name);
    }
}

#[test]
fn every_archive_of_version_1_still_restores() {
    for golden in version_1::archives() {
        let (archive, content, name) = (golden.archive(), golden.content(), &golden.name);
        assert!(golden.restore("") == content, "{name}");
        if (golden.members.iter()).all(|member| is_plain(&member.options)) {
            assert!(second_decoder::decode(&archive) == content, "{name}");
        }
    }
}

#[test]
fn archives_of_both_versions_restore_in_a_row_with_padding() {
    let (first, second) = (&version_1::each_method()[0], &version_2::archives()[0]);
    let row = [second.archive(), vec![0; 511], first.archive(), vec![0]].concat();
    let restored = Sandbox::new().feed("-d", &row.repeat(2)).ok();
    assert!(restored == [second.content(), first.content()].concat().repeat(2));
}

#[test]
fn raw_and_varint_are_still_written_byte_for_byte() {
    let sandbox = Sandbox::new();
    for golden in version_1::each_method() {
        let Member { options, content } = &golden.members[0];
        if is_plain(options) {
            let archive = sandbox.feed(options, content).ok();
            assert!(archive == golden.archive(), "{options}");
        }
    }
}

#[test]
fn the_second_decoder_reads_what_is_written_today() {
    let sandbox = Sandbox::new();
    for method in methods().iter().filter(|method| is_plain(method)) {
        // The sizes straddle the widths of `raw`, and the last takes several chunks and frames.
        for length in [0, 1, 255, 256, 65_535, 65_536, 400_000] {
            let text = repetitive(length);
            let words = format!("{method} --frame-size 300K");
            let archive = sandbox.feed(&words, &text).ok();
            assert!(
                second_decoder::decode(&archive) == text,
                "{method} {length}"
            );
        }
    }
}

#[test]
fn the_examples_in_the_format_document_are_what_lzcics_writes() {
    let document = include_str!("../../../docs/format.md");
    let examples: Vec<_> = document.split("```hex\n").skip(1).collect();
    assert_eq!(examples.len(), 2);
    for (example, options) in examples.into_iter().zip(["", "-e varint"]) {
        let bytes: Vec<u8> = (example.lines().take_while(|&line| line != "```"))
            .flat_map(|line| line.split("  ").next().unwrap().split(' '))
            .map(|pair| u8::from_str_radix(pair, 16).unwrap())
            .collect();
        assert_eq!(Sandbox::new().feed(options, b"aabab").ok(), bytes);
    }
}
