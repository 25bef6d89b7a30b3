//! The golden archives of format version 2, with the options that they were made with.

use super::contents::{self, Dice, record, reverse_complement};
use super::{Golden, Member};

pub fn archives() -> Vec<Golden> {
    let each = |name: &str, options: &[&str], content: Vec<u8>| {
        let member = |options: &&str| Member::new(options, content.clone());
        Golden::new(&format!("v2-{name}"), options.iter().map(member))
    };
    let both = ["-e zstd", "-e cm"];
    let methods = [
        "-e zstd",
        "-e cm",
        "-a lz77-classic -e zstd",
        "-a lz77-classic -e cm",
    ];
    let endings = methods
        .iter()
        .flat_map(|method| ["", "aabab"].map(|text| Member::new(method, text)));
    let models = ["-e zstd -1", "-e zstd", "-e cm"];
    let packed = [301, 302, 303, 32_772]
        .map(|length| Member::new("-e zstd -1", Dice(15).letters(b"ACGT", length)));
    let unfiltered = ["-e zstd --filter none", "-e cm --filter none"];
    let in_frames = ["-e zstd --frame-size 2K", "-e cm --frame-size 2K"];
    let orders = [5, 20, 70, 280].map(|units| Member::new("-e cm", tandem_repeat(units)));
    let with_a_run = [every_form(), vec![7; 20_000], genome()].concat();
    let mut old_text = contents::revisions();
    let new_text = old_text.split_off(60_000);
    vec![
        Golden::new("v2-endings", endings),
        each("kinds", &both, contents::every_kind()),
        each("revisions", &both, contents::revisions()),
        each(
            "segments",
            &["-e zstd -T1 -M 20M"],
            contents::edited_prose(),
        ),
        each("frames", &["-e zstd --frame-size 5K"], every_form()),
        each("layout", &both, every_form()),
        each("layout-blocks", &["-e zstd"], alternating_case()),
        each("bases", &models, relatives()),
        each("bases-blocks", &both, many_steps()),
        Golden::new("v2-bases-packed", packed),
        each("bases-longest-order", &["-e cm"], tandem_repeat(1100)),
        each("whole-reference", &both, new_text).with_reference(old_text),
        each(
            "split-reference",
            &models,
            [every_form(), relatives()].concat(),
        )
        .with_reference(reference()),
        each("unfiltered", &unfiltered, contents::every_kind()),
        each("chunks", &["-e zstd"], Dice(16).noise(66_000)),
        Golden::new("v2-bases-orders", orders),
        each("empty-reference", &both, b"aabab".to_vec()).with_reference(Vec::new()),
        each("reference-strands", &models, from_both_strands()).with_reference(genome()),
        each("reference-frames", &in_frames, from_both_strands()).with_reference(genome()),
        each("reference-unfiltered", &unfiltered, with_a_run).with_reference(every_form()),
        each("reference-limits", &models, [anchor(0), anchor(1)].concat())
            .with_reference(limits_of_the_split()),
        each("reference-archive", &["-e zstd"], ARCHIVE[100..].to_vec())
            .with_reference(ARCHIVE.to_vec()),
    ]
}

/// As a reference, this stands for its own bytes, and not for its content.
const ARCHIVE: &[u8] = include_bytes!("../../../fixtures/golden/good-v2-kinds.lzc");

/// Every instruction of the layout.
pub(super) fn every_form() -> Vec<u8> {
    let dice = &mut Dice(11);
    let (gene, protein) = (
        dice.letters(b"ACGT", 400),
        dice.letters(contents::AMINO_ACIDS, 200),
    );
    let replaced = |text: &[u8], from: &str, to: &str| {
        String::from_utf8_lossy(text).replace(from, to).into_bytes()
    };
    let gapped = [
        &gene[..90],
        &[b'N'; 200],
        &gene[90..],
        b"--R*.n",
        &gene[..70],
    ]
    .concat();
    let masked = [
        &gene[..150],
        &gene[150..260].to_ascii_lowercase(),
        &gene[260..],
    ]
    .concat();
    let mut text = [
        b"\xef\xbb\xbfA title\n".to_vec(),
        record("plain", &gene, 60),
        record("gapped", &gapped, 60),
        record("masked", &masked, 70),
        record("rna", &replaced(&masked, "T", "U"), 70),
        b"\n; a comment\n".to_vec(),
        replaced(&record("windows", &gapped, 50), "\n", "\r\n"),
        replaced(&record("protein", &protein, 50), "\n", "\r\n"),
        record("protein", &protein, 60),
        record("unwrapped", &gene, usize::MAX),
    ]
    .concat();
    for length in [30, 127, 128, 5, 200] {
        text.extend([&gene[..length], b"\n"].concat());
    }
    for pattern in [vec![0], dice.noise(256)] {
        text.extend(pattern.iter().cycle().take(12_345));
        text.extend(&gene);
    }
    text.extend(b"\x01 and the rest is text");
    text
}

/// More instructions than one block of the layout holds.
pub(super) fn alternating_case() -> Vec<u8> {
    let line = [b"GatTaCA".repeat(43), b"\n".to_vec()].concat();
    line.repeat(800)
}

/// Pointers of every kind, pace and class of run, on both strands and from the very first base.
pub(super) fn relatives() -> Vec<u8> {
    let dice = &mut Dice(12);
    let codon = |_| [b"ACGG", b"AACT", b"CCGT"].map(|bases| bases[dice.below(4)]);
    let gene: Vec<u8> = (0..500).flat_map(codon).collect();
    let mut bases = [&b"GAT".repeat(40)[..], b"CC", &gene].concat();
    bases.extend(reverse_complement(&bases[..300]));
    bases.extend(dice.letters(b"ACGT", 40));
    for (round, spacing) in [2000, 700, 200, 60, 25, 12, 6, 400].into_iter().enumerate() {
        let mut relative = dice.mutate(&gene, b"ACGT", spacing);
        for added in [0, 0, 1, 4, 20, 70] {
            let (start, removed) = (dice.below(relative.len() - 9), dice.below(9));
            relative.splice(start..start + removed, dice.letters(b"ACGT", added));
        }
        bases.extend(if round % 2 == 1 {
            reverse_complement(&relative)
        } else {
            relative
        });
    }
    let (copy, far) = (bases[200..1000].to_vec(), bases[5000..5100].to_vec());
    bases.extend([&copy[..300], &far, &copy[400..]].concat());
    bases.extend(dice.letters(b"ACGT", 23).repeat(9));
    // Too short for pointers, and common enough to fill the counts of the mixed model.
    for _ in 0..20 {
        bases.extend([vec![b'A'; 12], dice.letters(b"CGT", 9)].concat());
    }
    record("relatives", &bases, 60)
}

/// More literals than a chunk holds, and then more steps than a block does.
pub(super) fn many_steps() -> Vec<u8> {
    let dice = &mut Dice(13);
    let mut bases = dice.letters(b"ACGT", 33_000);
    for round in 0..11 {
        let mut relative = bases[..33_000].to_vec();
        for base in relative.iter_mut().skip(7 * round).step_by(77) {
            *base = if *base == b'A' { b'G' } else { b'A' };
        }
        bases.extend(relative);
    }
    bases
}

/// So many thousands of bases. Their number decides the `order` of the mixed model.
pub(super) fn tandem_repeat(units: usize) -> Vec<u8> {
    let dice = &mut Dice(14);
    let unit = dice.letters(b"ACGT", 1000);
    dice.mutate(&unit.repeat(units), b"ACGT", 50_000)
}

/// Every case of the rule that splits a reference, each with something that a copy depends on.
pub(super) fn reference() -> Vec<u8> {
    let bare = relatives()
        .split(|&byte| byte == b'\n')
        .skip(1)
        .take(80)
        .collect::<Vec<_>>()
        .concat();
    [
        &b"cat\n"[..],
        &[b'N'; 5000],
        b"\n",
        &bare,
        b"\n\nnot a record\n",
        &every_form(),
        b"\n",
        &relatives(),
    ]
    .concat()
}

fn bases_of_the_genome() -> Vec<u8> {
    Dice(17).letters(b"ACGT", 3000)
}

pub(super) fn genome() -> Vec<u8> {
    record(
        "a genome with a header that is worth a copy",
        &bases_of_the_genome(),
        70,
    )
}

/// Copies of [`genome`] on both strands: up to each of its ends, and from its end on into the
/// frame's own bases. Literals follow them, for which the models look into the reference.
pub(super) fn from_both_strands() -> Vec<u8> {
    let (dice, known) = (&mut Dice(18), bases_of_the_genome());
    let own = dice.letters(b"ACGT", 200);
    let across = [&known[2700..], &own].concat();
    let bases = [
        own,
        reverse_complement(&known[..400]),
        dice.letters(b"ACGT", 50),
        reverse_complement(&across),
        dice.letters(b"ACGT", 50),
        across,
        dice.mutate(&known, b"ACGT", 150),
        dice.mutate(&reverse_complement(&known), b"ACGT", 90),
    ];
    record(
        "a genome with a header that is worth a copy",
        &bases.concat(),
        60,
    )
}

/// A record whose header and bases are both long enough to be copied.
pub(super) fn anchor(seed: u64) -> Vec<u8> {
    let dice = &mut Dice(19 + seed);
    let header = dice.letters(b"0123456789 ,;_xyz", 3000);
    record(
        str::from_utf8(&header).unwrap(),
        &dice.letters(b"ACGT", 600),
        60,
    )
}

/// Lines on either side of each limit in the rule that splits a reference, inside a record and
/// outside. They lie between two anchors, so one that is split wrongly moves a copy's source.
pub(super) fn limits_of_the_split() -> Vec<u8> {
    let dice = &mut Dice(21);
    let mut lines = Vec::new();
    for length in [31, 32, 4095, 4096, 4097] {
        lines.push(dice.letters(b"ACGTUacgtu", length));
        lines.push(dice.letters(b"EFILPQ.*", length));
        lines.push(vec![b'A'; length]);
    }
    for others in [15, 16, 17] {
        lines.push([dice.letters(b"ACGT", 48), vec![b'E'; others]].concat());
        lines.push([dice.letters(b"acgu", 16 + others), b"Nn-".repeat(9)].concat());
    }
    lines.extend([&b""[..], b">", b"ACGT ACGT"].map(Vec::from));
    let mut text = anchor(0);
    for line in &lines {
        for before in [&b">\n"[..], b"#\n"] {
            for after in [&b"\n"[..], b"\r\n", b"\nEF\n", b"\r\nac\n"] {
                text.extend([before, line, after].concat());
            }
        }
    }
    [text, anchor(1), b"EFILPQ".to_vec()].concat()
}
