//! Listing, restoring and extracting members.

use std::os::unix::fs::MetadataExt;

use twox_hash::XxHash3_64;

use crate::append::append;
use crate::support::{Sandbox, finish};

#[test]
fn members_keep_their_names_modes_and_times() {
    let sandbox = Sandbox::with(&[("a", b"one"), ("empty", b""), ("c", b"three")]);
    let script = "chmod 4750 a; touch -d @1000000000.5 a empty; touch -d @-5 c
        printf old | lzcics > all.lzc; lzcics --append all.lzc $PWD/a empty; lzcics --append all.lzc c";
    sandbox.shell(script).ok();
    let rows = "a\t3\t2001-09-09T01:46:40Z\nempty\t0\t2001-09-09T01:46:40Z\nc\t5\t@-5\n";
    assert_eq!(sandbox.run("-l --members all.lzc").text(), rows);
    assert_eq!(
        sandbox
            .feed("info --members", &sandbox.read("all.lzc"))
            .text(),
        rows
    );
    let json: serde_json::Value =
        serde_json::from_slice(&sandbox.run("-l --members --json all.lzc").ok()).unwrap();
    assert_eq!(json[0]["members"][2]["offset"], 6);
    assert_eq!(sandbox.run("-dc all.lzc").ok(), b"oldonethree");
    assert_eq!(
        sandbox
            .feed("-d --member c --member empty", &sandbox.read("all.lzc"))
            .ok(),
        b"three"
    );
    sandbox
        .run("-d --member d all.lzc")
        .fails("no member named \"d\"");
    sandbox
        .run("-d --rm --member a all.lzc")
        .fails_as_misuse("--rm");

    drop(
        sandbox
            .run("decompress --extract out/here all.lzc")
            .says(0, "3 bytes of its content have no name"),
    );
    sandbox
        .shell("for name in a empty c; do cmp $name out/here/$name; done")
        .ok();
    let file = sandbox.path("out/here/a").metadata().unwrap();
    assert_eq!(
        (file.mode() & 0o7777, file.mtime(), file.mtime_nsec()),
        (0o750, 1_000_000_000, 500_000_000)
    );
    sandbox.shell("echo mine > out/here/a; rm out/here/c").ok();
    sandbox
        .run("-d --extract out/here all.lzc")
        .fails("already exists");
    assert!(sandbox.read("out/here/a") == b"mine\n" && sandbox.read("out/here/c") == b"three");
    sandbox
        .run("-df --extract out/here --member a all.lzc")
        .ok();
    assert_eq!(sandbox.read("out/here/a"), b"one");
}

/// An archive of one member with a name that appending would refuse.
fn forged(name: &[u8]) -> Vec<u8> {
    let sandbox = Sandbox::new();
    append(&sandbox, "", "x", b"evil");
    let mut archive = sandbox.read("all.lzc");
    let list = archive.windows(4).rposition(|it| it == b"\x89MEM").unwrap();
    let tie = XxHash3_64::oneshot(&[&[0; 8], &archive[list - 8..list]].concat());
    let entry = [&[name.len() as u8], name, &[4, 0x24, 0, 0]].concat();
    let check = XxHash3_64::oneshot(&[&tie.to_le_bytes()[..], &entry].concat());
    archive.truncate(list + 8);
    [&archive[..], &entry, &[0], &check.to_le_bytes()].concat()
}

#[test]
fn extracting_never_writes_outside_its_directory() {
    let sandbox = Sandbox::with(&[("victim", b"safe")]);
    sandbox
        .shell("mkdir out; ln -s .. out/up; ln -s ../victim out/link; mkfifo out/fifo")
        .ok();
    let absolute = sandbox.path("victim").display().to_string();
    for name in [
        "../victim",
        &absolute,
        "a/../../victim",
        "up/victim",
        "link/x",
        "..",
        "a\0b",
    ] {
        (sandbox.feed("-df --extract out", &forged(name.as_bytes())))
            .fails("could not be extracted");
    }
    sandbox
        .feed("-d --extract out", &forged(b"link"))
        .fails("already exists");
    for name in ["link", "fifo", "a/b/c"] {
        sandbox
            .feed("-df --extract out", &forged(name.as_bytes()))
            .ok();
        assert_eq!(sandbox.read(format!("out/{name}")), b"evil");
    }
    assert!(sandbox.read("victim") == b"safe" && sandbox.listing() == "out victim");
    sandbox.write("self.lzc", &forged(b"self.lzc"));
    sandbox
        .run("-df --extract . self.lzc")
        .fails("would replace the archive");
}

#[test]
fn control_bytes_in_a_name_stay_text() {
    let (sandbox, name) = (Sandbox::new(), "a\x1b[2J\tb\n\"\u{9b}");
    let mut command = sandbox.command("--append all.lzc --name");
    command.arg(name);
    finish(command, b"x").ok();
    assert!(
        sandbox
            .run("-l --members all.lzc")
            .text()
            .starts_with("a\\x1b[2J\\tb\\n\"\\xc2\\x9b\t1\t")
    );
    let text = sandbox.run("-l --members --json all.lzc").text();
    assert!(!text.contains(|it: char| it.is_control() && it != '\n'));
    let json: serde_json::Value = serde_json::from_str(&text).unwrap();
    assert_eq!(json[0]["members"][0]["name"], name);
}

#[test]
fn records_are_sought_within_members() {
    let sandbox = Sandbox::new();
    append(&sandbox, "", "a", b">chr\nAAAA\n>own\nCC");
    append(&sandbox, "", "b", b">chr\nGGG\n");
    assert_eq!(
        sandbox.run("-l --records all.lzc").text(),
        "chr\t4\ta\nown\t2\ta\nchr\t3\tb\n"
    );
    assert_eq!(sandbox.run("-d --record own all.lzc").text(), ">own\nCC");
    assert_eq!(
        sandbox.run("-d --record chr --member b all.lzc").text(),
        ">chr\nGGG\n"
    );
    assert_eq!(
        sandbox.run("-d --region chr:2 --member b all.lzc").text(),
        ">chr:2\nGG\n"
    );
    (sandbox.run("-d --region chr all.lzc")).fails("\"a\", \"b\"; choose one with --member");
}
