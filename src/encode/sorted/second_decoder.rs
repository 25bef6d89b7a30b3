//! A slow decoder that follows `docs/format-sorted.md` line by line, and shares no code.

use std::collections::HashMap;

/// Gives none for a code that the page calls damaged.
pub(super) fn decode(code: &[u8], n: usize) -> Option<Vec<u8>> {
    let number = |at: usize| Some(u32::from_le_bytes(*code.get(at..)?.first_chunk()?) as usize);
    let lane = (16..).map(|log| 1 << log).find(|lane| 256 * lane >= n)?;
    let lanes = n.div_ceil(lane);
    let rows: Vec<usize> = (0..lanes).map(|k| number(4 * k)).collect::<Option<_>>()?;
    let listed = usize::from(*code.get(4 * lanes).filter(|&&listed| listed < 64)?);
    let mut rest = code.get(4 * lanes + 1 + 8 * listed..)?;
    let mut column = Vec::new();
    for at in (0..listed).map(|piece| 4 * lanes + 1 + 8 * piece) {
        let len = number(at).filter(|&len| len < n - column.len())?;
        column.extend(piece(rest.split_off(..number(at + 4)?)?, len)?);
    }
    column.extend(piece(rest, n - column.len())?);

    let mut last: Vec<Option<u8>> = column.into_iter().map(Some).collect();
    last.insert(Some(rows[0]).filter(|row| (1..=n).contains(row))?, None);
    let mut order: Vec<usize> = (0..=n).collect();
    order.sort_by_key(|&row| last[row]);
    let mut longer = vec![0; n + 1];
    for (place, row) in order.into_iter().enumerate() {
        longer[row] = place;
    }
    let (mut text, mut row) = (vec![0; n], 0);
    for position in (0..n).rev() {
        text[position] = last[row]?;
        row = longer[row];
        if position % lane == 0 && row != rows[position / lane] {
            return None;
        }
    }
    Some(text)
}

struct Decisions<'a> {
    code: &'a [u8],
    words: usize,
    value: u64,
    range: u64,
    odds_against: Vec<u64>,
    weights: HashMap<[usize; 4], i32>,
}

impl Decisions<'_> {
    fn take_word(&mut self) {
        let word = self.code.get(4 * self.words..4 * self.words + 4);
        let word = word.map_or(0, |bytes| u32::from_be_bytes(bytes.try_into().unwrap()));
        (self.value, self.words) = (self.value << 32 | u64::from(word), self.words + 1);
    }

    /// A context is a number for its table and up to three values, with its rate.
    fn decide(&mut self, contexts: &[([usize; 4], i32)]) -> usize {
        let weights = contexts.iter().filter_map(|(key, _)| self.weights.get(key));
        let sum = weights.fold(0i32, |sum, &weight| sum.wrapping_add(weight));
        let x = sum.div_euclid(1024).clamp(-639, 639);
        let likelier = (1 << 48) / ((1 << 32) + self.odds_against[x.unsigned_abs() as usize]);
        let p = if x < 0 { 65536 - likelier } else { likelier };
        let bound = self.range / 65536 * p;
        let bit = self.value < bound;
        if bit {
            self.range = bound;
        } else {
            (self.value, self.range) = (self.value - bound, self.range - bound);
        }
        if self.range < 1 << 32 {
            self.range <<= 32;
            self.take_word();
        }
        for &(key, rate) in contexts {
            let step = ((65536 * i32::from(bit) - p as i32) * rate + 512).div_euclid(1024);
            let weight = self.weights.entry(key).or_default();
            *weight = weight.wrapping_add(step);
        }
        bit.into()
    }
}

#[derive(Clone, Copy)]
struct Run {
    byte: usize,
    rank: usize,
    class: usize,
}

fn group(rank: usize) -> usize {
    [1, 2, 5].iter().filter(|&&end| rank > end).count()
}

fn piece(code: &[u8], len: usize) -> Option<Vec<u8>> {
    let odds = std::iter::successors(Some(1 << 32), |odds| Some(odds * 63 / 64));
    let mut coder = Decisions {
        code,
        words: 0,
        value: 0,
        range: u64::MAX,
        odds_against: odds.take(640).collect(),
        weights: HashMap::new(),
    };
    coder.take_word();
    coder.take_word();
    let (mut out, mut runs) = (Vec::new(), Vec::<Run>::new());
    let mut recent: Vec<usize> = (0..8).collect();
    let (mut misses, mut last_class, mut mean) = (0, [0; 256], [0usize; 256]);
    while out.len() < len {
        let slow = 10 + (1 << 20) / (runs.len() as i32 / 256 * 256 + 8192);
        let back = || runs.iter().rev();
        let history = |count, value: fn(&Run) -> usize| -> usize {
            let digits = back().take(count).zip([1, 4, 16]);
            digits.map(|(run, scale)| scale * value(run)).sum()
        };
        let ranks = history(3, |run| group(run.rank));
        let classes = |count| history(count, |run| run.class.min(3));
        let pattern = |byte, count| -> usize {
            let places = back().skip(1).take(count).enumerate();
            places
                .map(|(k, run)| usize::from(run.byte == byte) << k)
                .sum()
        };

        let asked = if misses > 2900 { 2 } else { 7 };
        let found = (1..=asked).find(|&rank| {
            1 == coder.decide(&[
                ([0, ranks, classes(1), rank], slow),
                ([1, pattern(recent[rank], 10), group(rank), 0], slow),
                ([2, recent[rank], 0, 0], 90),
                ([3, recent[0], recent[rank], 0], 48),
            ])
        });
        let mut node = found.map_or(1, |rank| 256 + recent[rank]);
        while node < 256 {
            let place = 7 - node.ilog2() as usize;
            let [zeros, ones] = [0, 1].map(|bit| {
                let agrees = |&&byte: &&usize| (256 + byte) >> place == 2 * node + bit;
                recent[..=asked].iter().filter(agrees).count().min(3)
            });
            node = 2 * node
                + coder.decide(&[
                    ([4, place, zeros, ones], slow),
                    ([5, node, zeros, ones], slow),
                    ([6, node, 0, 0], 90),
                    ([7, recent[0], node, 0], 48),
                ]);
        }
        let (byte, rank) = (node - 256, found.unwrap_or(8));

        let stops = |&passed: &usize| {
            let step = passed.min(15);
            0 == coder.decide(&[
                ([8, classes(3), rank, step], slow),
                ([9, last_class[byte], mean[byte] / 8, step], slow),
                ([10, pattern(byte, 8), step, 0], slow),
                ([11, byte, 0, 0], 28),
            ])
        };
        let class = (0..26).find(stops).unwrap_or(26);
        let mut m = class.min(1);
        for _ in 1..class {
            m = 2 * m + coder.decide(&[([12, class, if m < 16 { m } else { 0 }, 0], 2 * slow)]);
        }
        if out.len() + m + 1 > len {
            return None;
        }
        out.resize(out.len() + m + 1, byte as u8);

        runs.push(Run { byte, rank, class });
        recent.retain(|&other| other != byte);
        recent.insert(0, byte);
        recent.truncate(8);
        misses = misses - misses / 16 + if rank > 2 { 256 } else { 0 };
        last_class[byte] = class.min(15);
        mean[byte] = mean[byte] * 3 / 4 + 4 * class.min(7);
    }
    (len > 0 && 4 * coder.words == code.len() + 4).then_some(out)
}
