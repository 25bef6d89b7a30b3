//! Each transform against a naive twin that follows `docs/format-sorted.md`.

use std::collections::HashMap;

use proptest::prelude::*;

use super::*;

fn naive_x86(run: &mut [u8], position: u64) {
    for at in (1..run.len().saturating_sub(3)).rev() {
        let opcodes = "03 10 11 28 29 2E 39 3B 54 57 58 59 63 6F 7E 7F 80 83 89 8B 8D B6 C6 C7 FF";
        let in_memory =
            at >= 2 && opcodes.contains(&format!("{:02X}", run[at - 2])) && run[at - 1] & 0xc7 == 5;
        let value = i128::from(i32::from_le_bytes(run[at..at + 4].try_into().unwrap()));
        let half = 1 << 26;
        if (in_memory || run[at - 1] == 0xe8) && (-half..half).contains(&value) {
            let sum = value + i128::from(position) + at as i128 + 4;
            let wrapped = (sum + half).rem_euclid(2 * half) - half;
            run[at..at + 4].copy_from_slice(&(wrapped as i32).to_le_bytes());
        }
    }
}

fn naive_arm64(run: &mut [u8], position: u64, phase: u8) {
    for at in 0..run.len().saturating_sub(3) {
        let address = i128::from(position) + at as i128 - i128::from(phase);
        let mut word = i128::from(u32::from_le_bytes(run[at..at + 4].try_into().unwrap()));
        let bits = |word: i128, from: u32, count: u32| word >> from & ((1 << count) - 1);
        let put = |word, from, count, value| {
            word + ((bits(value, 0, count) - bits(word, from, count)) << from)
        };
        let pages = 4 * bits(word, 5, 19) + bits(word, 29, 2) - (bits(word, 23, 1) << 21);
        let is_adrp = bits(word, 31, 1) == 1 && bits(word, 24, 5) == 0b10000;
        let half = 1 << 17;
        if address % 4 != 0 {
            continue;
        } else if bits(word, 26, 6) == 0b100101 {
            word = put(word, 0, 26, word + address / 4);
        } else if is_adrp && (-half..half).contains(&pages) {
            let pages = (pages + address.div_euclid(4096) + half).rem_euclid(2 * half) - half;
            word = put(put(word, 29, 2, pages), 5, 19, pages >> 2);
        }
        run[at..at + 4].copy_from_slice(&(word as u32).to_le_bytes());
    }
}

fn naive_records(mut plain: Vec<u8>, records: Records) -> Vec<u8> {
    let width = usize::from(records.width);
    if records.carry == Carry::BigEndian {
        plain.reverse();
    }
    let (mut out, mut borrow) = (plain.clone(), 0);
    for at in 0..plain.len() {
        let above = at.checked_sub(width).map_or(0, |above| plain[above]);
        let difference = i32::from(plain[at]) - i32::from(above) - borrow;
        let is_marked = records.differences >> (at % width) & 1 == 1;
        out[at] = if is_marked {
            difference as u8
        } else {
            plain[at]
        };
        borrow = i32::from(is_marked && records.carry != Carry::None && difference < 0);
    }
    let whole = out.len() / width * width;
    let mut order: Vec<usize> = (0..out.len()).collect();
    if records.by_columns {
        order[..whole].sort_by_key(|at| at % width);
    }
    order.into_iter().map(|at| out[at]).collect()
}

fn naive_numbers(block: &[u8], context: u8) -> Vec<u8> {
    let mut columns = HashMap::<u64, (u64, [u64; 3])>::new();
    let (mut out, mut previous) = (Vec::new(), 0);
    for line in block.split_inclusive(|&byte| byte == b'\n') {
        let (mut others, mut count) = (Vec::new(), 0);
        let strings = line.chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit());
        for string in strings.flat_map(|string| string.chunks(18)) {
            if !string[0].is_ascii_digit() {
                others.push(u64::from(string[0]));
                out.push(string[0]);
                continue;
            }
            let nearest = others.iter().rev().take(context.into()).enumerate();
            let before: u64 = nearest.map(|(k, byte)| byte << (8 * k)).sum();
            let times = |value: u64| value.wrapping_mul(0x9e37_79b9_7f4a_7c15);
            let column = times(times(before).wrapping_add(count)) >> 54;
            let (last, scores) = columns.entry(column).or_default();
            let number: u64 = str::from_utf8(string).unwrap().parse().unwrap();
            let (len, modulus) = (string.len(), 10u64.pow(string.len() as u32));
            let bases = [0, *last % modulus, previous % modulus];
            let best = if scores[2] < scores[1] { 2 } else { 1 };
            let base = if scores[best] + 640 < scores[0] {
                bases[best]
            } else {
                0
            };
            out.extend(format!("{:0len$}", (number + modulus - base) % modulus).bytes());
            for (score, base) in scores.iter_mut().zip(bases) {
                let bits = number
                    .abs_diff(base)
                    .checked_ilog2()
                    .map_or(0, |log| log + 1);
                *score = *score - *score / 16 + 16 * u64::from(bits);
            }
            (*last, previous, count) = (number, number, count + 1);
        }
    }
    out
}

fn naive_fields(block: &[u8], separator: u8) -> Vec<u8> {
    let mut columns = vec![Vec::new(); 257];
    for line in block.split_inclusive(|&byte| byte == b'\n') {
        for (index, field) in line.split_inclusive(|&byte| byte == separator).enumerate() {
            let column = if line.ends_with(b"\n") {
                index.min(255)
            } else {
                256
            };
            columns[column].extend(field);
        }
    }
    columns.concat()
}

fn naive(transform: Transform, block: &[u8], runs: &[Run]) -> Vec<u8> {
    let (mut out, mut start) = (block.to_vec(), 0);
    for positions in runs {
        let (position, length) = (positions.start, positions.clone().count());
        let run = &mut out[start..start + length];
        match transform {
            Transform::X86 => naive_x86(run, position),
            Transform::Arm64 { phase } => naive_arm64(run, position, phase),
            _ => {}
        }
        start += length;
    }
    match transform {
        Transform::Records(records) => naive_records(out, records),
        Transform::Lines(Lines { context, separator }) => {
            let out = context.map_or(out, |context| naive_numbers(block, context));
            separator.map_or(out.clone(), |separator| naive_fields(&out, separator))
        }
        _ => out,
    }
}

/// Also checks that `block` is what some other block becomes, as it may be in a forged archive.
fn check(transform: Transform, block: &[u8], runs: &[Run]) {
    let mut bytes = block.to_vec();
    transform.apply(&mut bytes, runs.to_vec()).unwrap();
    assert_eq!(bytes, naive(transform, block, runs));
    transform.undo(&mut bytes, runs.to_vec()).unwrap();
    assert_eq!(bytes, block);
    transform.undo(&mut bytes, runs.to_vec()).unwrap();
    assert_eq!(naive(transform, &bytes, runs), block);

    let wire = transform.to_bytes();
    let mut rest = &wire[..];
    assert_eq!(Transform::read(&mut rest).unwrap(), transform);
    assert!(rest.is_empty());
}

fn bytes_like(alphabet: &'static [u8], most: usize) -> impl Strategy<Value = Vec<u8>> {
    let byte = prop_oneof![9 => prop::sample::select(alphabet), 1 => any::<u8>()];
    prop::collection::vec(byte, 0..most)
}

proptest! {
    #![proptest_config(crate::succinct::seeded(256))]

    #[test]
    fn code_in_any_runs(
        runs in prop::collection::vec(
            (
                bytes_like(b"\xe8\xe9\0\0\xff\xff\x03\x04\xfb\xfc\x8d\x05\x94\x97\x90\xf0", 60),
                prop_oneof![0..9u64, 0..1u64 << 50],
            ),
            0..5,
        ),
        phase in 0..4u8,
    ) {
        let block: Vec<u8> = runs.iter().flat_map(|run| run.0.clone()).collect();
        let runs: Vec<Run> = (runs.into_iter())
            .map(|(bytes, position)| position..position + bytes.len() as u64)
            .collect();
        check(Transform::X86, &block, &runs);
        check(Transform::Arm64 { phase }, &block, &runs);
    }

    #[test]
    fn records_of_any_shape(
        block in bytes_like(b"\0\x01\xff\x80", 1200),
        width in prop_oneof![1..5u8, 1..=32u8],
        marks in prop_oneof![Just(u32::MAX), any::<u32>()],
        carry in prop::sample::select(&Carry::ALL),
        by_columns: bool,
    ) {
        let differences = marks & Records::every_column(width);
        check(Transform::Records(Records { width, differences, carry, by_columns }), &block, &[]);
    }

    #[test]
    fn lines_of_any_shape(
        block in prop_oneof![
            bytes_like(b"0019999,,a\n", 900),
            bytes_like(b"000000011111119999999999999999\n", 900),
            bytes_like(b",", 900).prop_map(|line| [&line[..], b"\n"].concat().repeat(2)),
        ],
        context in prop::option::weighted(0.8, 1..=8u8),
        separator in prop::option::of(prop::sample::select(b",9")),
    ) {
        check(Transform::Lines(Lines { context, separator }), &block, &[]);
    }

    #[test]
    fn what_is_read_has_only_that_spelling(wire in bytes_like(b"\0\x01\x02\x03\x04\x05\x20", 8)) {
        let mut rest = &wire[..];
        if let Ok(transform) = Transform::read(&mut rest) {
            prop_assert_eq!([&transform.to_bytes()[..], rest].concat(), wire);
            check(transform, b"1,22\n333,\xe8\0\0\0\0\n", &[]);
        }
    }
}

#[test]
fn the_examples_of_the_format() {
    let applied = |context, separator, text: &str| {
        let mut bytes = text.as_bytes().to_vec();
        Transform::Lines(Lines { context, separator })
            .apply(&mut bytes, [])
            .unwrap();
        String::from_utf8(bytes).unwrap()
    };
    assert_eq!(
        applied(None, Some(b','), "a,b\nc\nd,e\nf"),
        "a,c\nd,b\ne\nf"
    );
    let years: String = (1990..2000).map(|year| format!("{year}\n")).collect();
    assert!(applied(Some(1), None, &years).ends_with("1995\n0001\n0001\n0001\n0001\n"));
}

#[test]
fn impossible_parameters_are_damage_and_a_new_id_is_not() {
    for wire in [
        &[2, 4][..],
        &[3, 0, 0],
        &[3, 33, 0],
        &[3, 1, 6],
        &[3, 3, 0, 8],
        &[4, 9, 10],
    ] {
        assert!(matches!(
            Transform::read(&mut { wire }),
            Err(Error::Damaged(_))
        ));
    }
    let outcome = Transform::read(&mut &[5][..]);
    assert!(matches!(outcome, Err(Error::Unsupported { value: 5, .. })));
}
