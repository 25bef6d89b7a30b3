//! Near copies and the choice of codecs, beside the features that they meet.

use crate::support::{Sandbox, noise};

/// Calls between short instructions. In each build, all addresses have moved.
pub fn build(number: u32, calls: usize) -> Vec<u8> {
    let call = |dice: &[u8]| {
        let address = u32::from_le_bytes([dice[0], dice[1], dice[2] % 16, 0]) + 48 * number;
        [
            &dice[4..16 + usize::from(dice[3] % 16)],
            &[0xe8],
            &address.to_le_bytes(),
        ]
        .concat()
    };
    noise(32 * calls, 1).chunks(32).flat_map(call).collect()
}

#[test]
fn moved_addresses_cost_next_to_nothing_from_level_4_on() {
    let (old, new) = (build(0, 4000), build(1, 4000));
    let sandbox = Sandbox::with(&[("old", &old)]);
    for options in ["-4", "", "--best", "--verify -M 24M", "--frame-size 40K"] {
        let patch = sandbox
            .feed(&format!("{options} --reference old"), &new)
            .ok();
        assert!(patch.len() < new.len() / 25, "{options}: {}", patch.len());
        assert!(sandbox.feed("-d -M 24M --reference old", &patch).ok() == new);
    }
    let summary = sandbox
        .feed("-v --reference old", &new)
        .says(0, "% near copies")
        .stderr;
    assert!(
        summary.contains("0.0% exact copies") && summary.contains("0.0% literals"),
        "{summary}"
    );
}

#[test]
fn builds_in_one_input_restore_in_any_stretch_on_any_threads() {
    let builds: Vec<u8> = (0..6).flat_map(|number| build(number, 6000)).collect();
    let sandbox = Sandbox::with(&[("in", &builds)]);
    let archive = sandbox.run("-c in").ok();
    assert!(archive.len() < builds.len() / 5, "{}", archive.len());
    assert!(sandbox.feed("-T1", &builds).ok() == archive);
    for offset in [0, 200_000, builds.len() - 5000] {
        let stretch = sandbox.feed(&format!("-d --offset {offset} --size 5000"), &archive);
        assert!(stretch.ok() == builds[offset..][..5000]);
    }
    assert!(sandbox.feed("-d -T1", &archive).ok() == builds);
}

#[test]
fn auto_is_never_much_larger_than_zstd() {
    let counter: String = (0..30_000).map(|number| format!("{number}\n")).collect();
    let offsets: Vec<u8> = (0..30_000u32)
        .flat_map(|number| (number * 37).to_le_bytes())
        .collect();
    let digests = noise(50_000, 1)
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect::<String>();
    let revisions = crate::support::revisions(20);
    let texts = [
        counter.into_bytes(),
        offsets,
        digests.into_bytes(),
        revisions,
        crate::support::repetitive(200_000),
        b"ab".repeat(70_000),
    ];
    let sandbox = Sandbox::new();
    for (number, text) in texts.iter().enumerate() {
        let [auto, zstd] = ["", "-e zstd"].map(|words| sandbox.feed(words, text).ok());
        assert!(
            100 * auto.len() <= 101 * zstd.len(),
            "{number}: {} beside {}",
            auto.len(),
            zstd.len()
        );
        assert!(sandbox.feed("-d", &auto).ok() == *text);
    }
}

#[test]
fn a_table_goes_to_its_transform_and_not_to_near_copies() {
    let (mut reading, dice) = (50_000u32, crate::support::noise(20_000, 1));
    let rows = (0u32..).zip(dice).flat_map(|(number, dice)| {
        reading = reading + u32::from(dice % 4) - 2;
        [60 * number, reading, 0].map(u32::to_le_bytes)
    });
    let table: Vec<u8> = rows.flatten().collect();
    // A row has two bits of information.
    let size = Sandbox::new().feed("", &table).ok().len();
    assert!(size < 20_000 / 3, "{size}");
}
