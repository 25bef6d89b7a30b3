//! The golden archives of format version 3, with the options that they were made with.

use super::contents::{self, Dice, record};
use super::version_2::{
    alternating_case, anchor, every_form, from_both_strands, genome, limits_of_the_split,
    many_steps, reference, relatives,
};
use super::{AS_IT_IS, Golden, Member};

/// Streams of several packers, as fixtures/README.md lists them.
const PACKED: &[u8] = include_bytes!("../../../fixtures/golden/packed");

pub fn archives() -> Vec<Golden> {
    let each = |name: &str, options: &[&str], content: Vec<u8>| {
        let member = |options: &&str| Member::new(options, content.clone());
        Golden::new(&format!("v3-{name}"), options.iter().map(member))
    };
    let encoders = ["-e zstd", "-e auto", "-e cm"];
    let models = ["-1", "-6", "-e cm"];
    let endings = (encoders.iter()).flat_map(|it| ["", "aabab"].map(|text| Member::new(it, text)));
    let [old_program, new_program] = [0, 48].map(|shift| x86_program(2000, shift));
    let [old_arm, new_arm] = [0, 12].map(|shift| arm_program(3000, shift));
    let [old_rows, new_rows] = [0, 977].map(rows);
    let mut old_text = contents::revisions();
    let new_text = old_text.split_off(60_000);
    let members = [
        Member::new("", [old_rows.clone(), genome(), every_form()].concat()),
        Member::new("--name first", [new_rows.clone(), every_form()].concat()),
        Member::new("--name empty", ""),
        Member::new("--name second/genome --frame-size 2K", from_both_strands()),
        Member::new("--name unrelated -e cm", Dice(31).prose(900)),
        Member::new("--name packed --repack", &PACKED[..9000]),
        Member::new("--name again --repack", &PACKED[..14_000]),
    ];
    let after = |name: &str, content: Vec<u8>| {
        let changed = Dice(32).mutate(&content[..content.len().min(9000)], b"ACGT", 300);
        let members = [
            Member::new(AS_IT_IS, content),
            Member::new("--name new", changed),
        ];
        Golden::new(&format!("v3-appended-to-{name}"), members)
    };
    vec![
        Golden::new("v3-endings", endings),
        each("kinds", &encoders, contents::every_kind()),
        each(
            "unfiltered",
            &["-e cm --filter none", "-9 --filter none"],
            contents::every_kind(),
        ),
        each("revisions", &encoders, contents::revisions()),
        each(
            "small-blocks",
            &["-e zstd -T1 -M 20M", "-e cm -1 -T1 -M 18M"],
            contents::edited_prose(),
        ),
        each(
            "cm-halves",
            &["-e cm --filter none"],
            [
                contents::every_kind(),
                Dice(40).prose(45_001),
                contents::every_kind()[..9000].to_ascii_uppercase(),
            ]
            .concat(),
        ),
        each("sorted", &["-6", "-9"], Dice(33).prose(300_000)),
        each("frames", &["--frame-size 5K"], every_form()),
        each("layout", &encoders, every_form()),
        each("layout-blocks", &["-1"], alternating_case()),
        each("waypoints", &["-1 --filter fasta"], masked_at_length()),
        each("bases", &models, relatives()),
        each("bases-blocks", &["-6"], many_steps()),
        each("x86", &["-6", "-e cm"], x86_program(5000, 0)),
        each("arm64", &["-6"], arm_program(12_000, 0)),
        each("records", &["-6"], tables()),
        each("lines", &["-6"], log()),
        each(
            "near",
            &["-4", "-9", "-e cm"],
            [&old_program[..], &new_program, &old_rows, &new_rows].concat(),
        ),
        each(
            "near-reference",
            &["-6"],
            [new_program, new_arm, new_rows].concat(),
        )
        .with_reference([old_program, old_arm, old_rows].concat()),
        each("whole-reference", &encoders, new_text).with_reference(old_text),
        each(
            "split-reference",
            &models,
            [every_form(), relatives()].concat(),
        )
        .with_reference(reference()),
        each(
            "reference-layout",
            &["-6"],
            [every_form(), masked(30_000)].concat(),
        )
        .with_reference([masked(30_000), every_form()].concat()),
        each("reference-strands", &models, from_both_strands()).with_reference(genome()),
        each("reference-limits", &["-6"], [anchor(0), anchor(1)].concat())
            .with_reference(limits_of_the_split()),
        each(
            "repacked",
            &["--repack", "--repack -1 --frame-size 20K"],
            PACKED.to_vec(),
        ),
        each("repacked-reference", &["--repack"], PACKED[4000..].to_vec())
            .with_reference(PACKED[..9000].to_vec()),
        Golden::new("v3-appended", members),
        after(
            "lz77-zstd",
            include_bytes!("../../../fixtures/golden/content").to_vec(),
        ),
        after("cm-fitted-alphabet", contents::edited_prose()),
        after("v2-layout", every_form().repeat(2)),
    ]
}

/// Instructions with calls to a few functions. Those in the later half lie `shift` bytes further on.
fn x86_program(calls: usize, shift: i32) -> Vec<u8> {
    let (dice, mut code) = (&mut Dice(34), Vec::new());
    let instructions: Vec<_> = (0..24).map(|number| dice.noise(2 + number % 4)).collect();
    for _ in 0..calls {
        for _ in 0..2 {
            code.extend(&instructions[dice.below(24)]);
        }
        let function = dice.below(64) as i32;
        let target = 997 * function + shift * (function / 32);
        code.push(0xe8);
        code.extend((target - code.len() as i32 - 4).to_le_bytes());
    }
    code
}

/// The same with ARM64's `BL`.
fn arm_program(calls: usize, shift: i32) -> Vec<u8> {
    let (dice, mut code) = (&mut Dice(35), Vec::new());
    let instructions: Vec<_> = (0..24).map(|_| dice.noise(4)).collect();
    for _ in 0..calls {
        code.extend(&instructions[dice.below(24)]);
        let function = dice.below(64) as i32;
        let offset = 499 * function + shift * (function / 32) - code.len() as i32 / 4;
        code.extend((0x9400_0000 | offset as u32 & 0x03ff_ffff).to_le_bytes());
    }
    code
}

/// Rows with a key, a time that is later by `later`, and a number in binary that is too.
fn rows(later: usize) -> Vec<u8> {
    let dice = &mut Dice(36);
    let row = |_| {
        let (key, number) = (
            dice.letters(contents::AMINO_ACIDS, 24),
            dice.below(1 << 20) + later,
        );
        let time = format!(" {} ", 1_700_000 + later);
        [&key, time.as_bytes(), &(number as u64).to_le_bytes()].concat()
    };
    (0..200).flat_map(row).collect()
}

/// Rising numbers in either byte order, and records of three fields.
fn tables() -> Vec<u8> {
    let (dice, mut value) = (&mut Dice(37), 0);
    let mut rising = || {
        value += 1000 + dice.below(3) as u32;
        value
    };
    let mut table: Vec<u8> = (0..16_384).flat_map(|_| rising().to_le_bytes()).collect();
    table.extend((0..16_384).flat_map(|_| (u64::from(rising()) << 7).to_be_bytes()));
    table.extend(
        (0..16_384)
            .flat_map(|row| [7 * row, rising(), 5].map(u32::to_le_bytes))
            .flatten(),
    );
    table
}

fn log() -> Vec<u8> {
    let (dice, mut time) = (&mut Dice(38), 1_700_000_000);
    let line = |number| {
        time += dice.below(3);
        format!(
            "{number},{time},{}\n",
            ["open", "close", "read"][dice.below(3)]
        )
        .into_bytes()
    };
    (0..8000).flat_map(line).collect()
}

/// A record whose case changes at random.
fn masked(length: usize) -> Vec<u8> {
    let dice = &mut Dice(39);
    let mut bases: Vec<u8> =
        (dice.letters(b"ACGT", 997).into_iter().cycle().take(length)).collect();
    (bases.chunks_mut(40).filter(|_| dice.below(2) == 0)).for_each(<[u8]>::make_ascii_lowercase);
    record("masked", &bases, 60)
}

/// A layout that is long enough for waypoints, and yet repeats.
fn masked_at_length() -> Vec<u8> {
    let dice = &mut Dice(40);
    let mut bases = dice.letters(b"ACGT", 1000);
    (bases.chunks_mut(2).filter(|_| dice.below(2) == 0)).for_each(<[u8]>::make_ascii_lowercase);
    record("masked", &bases.repeat(1500), 60)
}
