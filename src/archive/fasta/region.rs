//! How a region is written: `NAME[:START[-END]]`, by the rules of `samtools`.

use std::ops::Range;

use crate::Error;

/// The end of a region that names none.
pub(super) const OPEN: u64 = u64::MAX;

/// A way to read a region: a name, and what follows the colon after it.
#[derive(Clone, Copy)]
pub(super) struct Reading<'a> {
    pub name: &'a [u8],
    pub positions: &'a [u8],
}

/// A name may have colons, so a region has up to two readings. Braces around the name leave one.
pub(super) fn readings(region: &[u8]) -> impl Iterator<Item = Reading<'_>> {
    let reading = |name, positions| Reading { name, positions };
    let both = match region.strip_prefix(b"{") {
        Some(rest) => match memchr::memchr(b'}', rest).map(|close| rest.split_at(close)) {
            Some((name, [_, b':', positions @ ..])) => [Some(reading(name, positions)), None],
            _ => [rest.strip_suffix(b"}").map(|it| reading(it, b"")), None],
        },
        None => [
            Some(reading(region, b"")),
            memchr::memrchr(b':', region).map(|at| reading(&region[..at], &region[at + 1..])),
        ],
    };
    both.into_iter().flatten()
}

pub(super) fn malformed(region: &[u8], cause: &'static str) -> Error {
    let region = String::from_utf8_lossy(region).into();
    Error::MalformedRegion { region, cause }
}

/// The letters that `START-END` means, counted from 0, or why it means none.
pub(super) fn letters_at(mut positions: &[u8]) -> Result<Range<u64>, &'static str> {
    let first = number(&mut positions);
    let last = match positions {
        [b'-', rest @ ..] if first >= 0 => {
            positions = rest;
            Some(number(&mut positions))
        }
        _ => None,
    };
    match (first, last) {
        _ if !positions.is_empty() => Err("positions are START, START-END or -END, in numbers"),
        (0, None) => Ok(0..OPEN),
        (..0, _) => Ok(0..first.unsigned_abs()),
        // That is what `samtools` makes of a start of 0 with a dash after it.
        (0, Some(0..)) => Ok(0..0),
        (_, None | Some(0)) => Ok(first as u64 - 1..OPEN),
        (_, Some(last)) if last >= first => Ok(first as u64 - 1..last as u64),
        (_, Some(_)) => Err("it ends before it starts"),
    }
}

/// Takes a number such as `1,500`, `1.5k` or `15e2`, without what is left of a fraction. Where
/// there is none, it takes nothing and returns 0.
fn number(text: &mut &[u8]) -> i64 {
    let (mut rest, mut value) = (text.trim_ascii_start(), 0);
    let sign = sign(&mut rest);
    let mut whole = digits(&mut rest, &mut value);
    while take(&mut rest, b",") {
        whole += digits(&mut rest, &mut value);
    }
    let decimals = match take(&mut rest, b".") {
        true => digits(&mut rest, &mut value),
        false => 0,
    };
    if whole + decimals == 0 {
        return 0;
    }
    let mut exponent = 0;
    if take(&mut rest, b"eE") {
        let sign = self::sign(&mut rest);
        digits(&mut rest, &mut exponent);
        exponent = sign * exponent.min(i32::MAX.into());
    } else if let Some(unit) = [b"kK", b"mM", b"gG"]
        .iter()
        .position(|it| take(&mut rest, *it))
    {
        exponent = 3 * (unit as i64 + 1);
    }
    *text = rest;
    let power = |exponent: i64| 10i64.saturating_pow(exponent.unsigned_abs().min(20) as u32);
    sign * match exponent - decimals {
        exponent @ 0.. => value.saturating_mul(power(exponent)),
        exponent => value / power(exponent),
    }
}

fn sign(text: &mut &[u8]) -> i64 {
    match !take(text, b"+") && take(text, b"-") {
        true => -1,
        false => 1,
    }
}

/// Appends the digits that `text` starts with to `value`, and counts them.
fn digits(text: &mut &[u8], value: &mut i64) -> i64 {
    let mut count = 0;
    while let [digit @ b'0'..=b'9', rest @ ..] = *text {
        *value = value
            .saturating_mul(10)
            .saturating_add((digit - b'0').into());
        (*text, count) = (rest, count + 1);
    }
    count
}

/// Takes the first byte, if it is one of `choices`.
fn take(text: &mut &[u8], choices: &[u8]) -> bool {
    let is_there = text.first().is_some_and(|first| choices.contains(first));
    *text = &text[is_there.into()..];
    is_there
}
