//! A slow decoder that follows `docs/format-corrections.md`, and shares only the arithmetic coder
//! and `squash`.

use std::collections::HashMap;

use crate::encode::model::coder::{BitCoder, BitReader};
use crate::encode::model::mixer::squash;

/// A table's name, and a place in it.
type Place = (&'static str, u64);

pub(super) struct Decoder<'a> {
    pub reader: BitReader<&'a [u8]>,
    weights: HashMap<Place, i32>,
    entries: HashMap<u64, (u64, u64, u32)>,
    shifts: [[u32; 2]; 5],
    gaps: [u64; 2],
    picks: u64,
    count: i32,
    previous: u32,
    haste: i32,
    history: u64,
    changed: u64,
    /// `S`, after 16 zeros.
    source: Vec<u8>,
    i: usize,
}

struct Address {
    w: u32,
    form: u64,
    own: u32,
    keys: [u64; 5],
    trust: [u64; 5],
    guess: [u32; 7],
}

fn hash(i: usize, context: u64) -> u64 {
    (context + ((i as u64 + 1) << 56)).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

fn hashed(table: &'static str, bits: u32, contexts: &[u64]) -> Vec<Place> {
    let place = |(i, &context)| (table, hash(i, context) >> (64 - bits));
    contexts.iter().enumerate().map(place).collect()
}

fn signed(x: u32, bits: u32) -> u32 {
    ((x << (32 - bits)) as i32 >> (32 - bits)) as u32
}

fn pages(w: u32) -> u32 {
    w >> 3 & 0x1f_fffc | w >> 29 & 3
}

impl Address {
    fn shifted(&self, s: u32) -> u32 {
        let (w, page) = (self.w, pages(self.w).wrapping_add(s >> 12));
        let add = |a: u32, field: u32| w & !field | w.wrapping_add(a) & field;
        let paged = w & !(3 << 29 | 0x7_ffff << 5) | (page % 4) << 29 | (page >> 2 & 0x7_ffff) << 5;
        [
            w.wrapping_add(s),
            add(s >> 2, 0x3ff_ffff),
            paged,
            add(s << 2, 0x3ffc),
            add(s >> 3 << 2, 0x7fc),
        ][self.form as usize]
    }

    fn shift_to(&self, x: u32) -> u32 {
        let (plain, field) = (x.wrapping_sub(self.w), (x >> 2).wrapping_sub(self.w >> 2));
        let paged = pages(x).wrapping_sub(pages(self.w)) << 12;
        [
            plain,
            signed(plain, 26) << 2,
            paged,
            field & 0xfff,
            field << 3 & 0xfff,
        ][self.form as usize]
    }

    fn trusts(&self, m: usize) -> u64 {
        self.trust[..m].iter().fold(0, |all, trust| 4 * all + trust)
    }
}

impl<'a> Decoder<'a> {
    pub fn new(code: &'a [u8]) -> Self {
        Self {
            reader: BitReader::new(code).unwrap(),
            weights: HashMap::new(),
            entries: HashMap::new(),
            shifts: [[0; 2]; 5],
            gaps: [0; 2],
            picks: 0,
            count: 0,
            previous: 0,
            haste: 0,
            history: 0,
            changed: 0,
            source: Vec::new(),
            i: 0,
        }
    }

    fn sum(&self, places: &[Place]) -> i32 {
        places
            .iter()
            .filter_map(|place| self.weights.get(place))
            .sum()
    }

    fn learn(&mut self, places: &[Place], bit: bool, p: i32, rate: i32) {
        for &place in places {
            let weight = self.weights.entry(place).or_default();
            *weight = (*weight + (((65_536 * i32::from(bit) - p) * rate + 2048) >> 12))
                .clamp(-32_768, 32_767);
        }
    }

    fn decide(&mut self, places: &[Place], more: i32, rate: i32) -> (bool, i32) {
        let p = squash((self.sum(places) + more) >> 4);
        let bit = self.reader.code(false, p);
        self.learn(places, bit, p, rate + self.haste);
        (bit, p)
    }

    /// `S[i + offset]`.
    fn s(&self, offset: isize) -> u64 {
        self.source
            .get((self.i + 16).wrapping_add_signed(offset))
            .map_or(0, |&byte| byte.into())
    }

    fn word(&self, offset: isize) -> u32 {
        (0..4).map(|j| self.s(offset + j) << (8 * j)).sum::<u64>() as u32
    }

    fn store(&mut self, k: usize, key: u64, trust: u64, value: u32) {
        let h = hash(k, key);
        self.entries
            .insert(h >> 49, (h >> 24 & 0xff_ffff, trust, value));
    }

    fn address(&self, at: u32, d: u32) -> Address {
        let (w, is_page) = (self.word(0), |w: u32| w & 0x9f00_0000 == 0x9000_0000);
        let page = |w, at: u32| (at & !0xfff).wrapping_add(pages(w) << 12);
        let base = [5, 9, 13].into_iter().find_map(|back| {
            let v = self.word(-back);
            (is_page(v) && v & 31 == self.word(-1) >> 5 & 31)
                .then(|| page(v, at.wrapping_sub(back as u32)))
        });
        let (form, destination) = match (self.s(2), base) {
            (0x91, Some(base)) => (3, base + (w >> 2 & 0xfff)),
            (0xf9, Some(base)) => (4, base + (w >> 2 << 3 & 0xfff)),
            _ if w >> 26 & 31 == 5 => (1, at.wrapping_add(signed(w, 26) << 2)),
            _ if is_page(w) => (2, page(w, at)),
            _ => (0, w.wrapping_add(at + 4)),
        };
        let (space, own) = [(0, d), (0, d), (1 << 32, 0), (1 << 33, 0), (1 << 33, 0)][form];
        let [to, word] = [destination, w].map(u64::from);
        let keys = [
            space + to,
            word,
            space + (to >> 7),
            space + (to >> 12),
            word >> 9,
        ];
        let mut it = Address {
            w,
            form: form as u64,
            own,
            keys,
            trust: [0; 5],
            guess: [w; 7],
        };
        it.guess[3] = it.shifted(own.wrapping_neg());
        [it.guess[5], it.guess[6]] = self.shifts[form].map(|shift| it.shifted(shift));
        for (k, key) in keys.into_iter().enumerate() {
            let (check, trust, value) = self
                .entries
                .get(&(hash(k, key) >> 49))
                .copied()
                .unwrap_or_default();
            if check == hash(k, key) >> 24 & 0xff_ffff {
                let moved = it.shifted(value.wrapping_sub(own));
                (it.trust[k], it.guess[k]) = (
                    trust,
                    [
                        moved,
                        w.wrapping_add(value),
                        moved,
                        moved,
                        it.shifted(value),
                    ][k],
                );
            }
        }
        it
    }

    /// Appends a copy of length `n` from `source` on to `text`.
    pub fn copy(&mut self, text: &mut Vec<u8>, source: usize, n: usize) {
        let (start, d) = (text.len(), (text.len() - source) as u32);
        let resumes = std::mem::replace(&mut self.previous, d) == d;
        (self.i, self.history, self.changed) = (0, 0, 0);
        self.source = [&[0; 16], &text[source..start.min(source + n)]].concat();
        for c in 0..(source % 128 + n) >> 7 {
            self.store(2, (source + 128 * c) as u64 >> 7, 2, d);
        }
        let (mut gap, mut density) = (0, 7);
        while self.i < n {
            self.haste = (1 << 18) / (self.count + (1 << 14));
            let (i, it) = (self.i, self.address((source + self.i) as u32, d));
            let edges = 2 * u64::from(resumes && i == 4) + u64::from(i + 4 == n);
            let (mut x, mut length) = (it.w, 1);
            if self.starts_here(&it, density << 8 | edges << 6, gap) {
                let k = if n - i >= 4 {
                    self.picked(&it, gap)
                } else {
                    None
                };
                (x, length) = (
                    k.map_or_else(|| self.spelled(&it, n - i), |k| it.guess[k]),
                    4,
                );
                self.store_change(&it, x);
                if gap < i as u64 {
                    self.gaps = [gap, self.gaps[0]];
                }
                self.picks = self.picks << 4 | k.map_or(0, |k| k as u64 + 1);
                self.count = (self.count + 1).min(1 << 18);
            }
            for (y, z) in x
                .to_le_bytes()
                .into_iter()
                .zip(it.w.to_le_bytes())
                .take(length)
            {
                (self.history, self.changed) = (
                    self.history << 8 | u64::from(y),
                    self.changed << 1 | u64::from(y != z),
                );
                self.source.extend(((d as usize) < n).then_some(y));
                text.push(y);
            }
            (self.i, gap) = (i + length, gap + 1);
            if length == 4 {
                (gap, density) = (0, (self.changed.count_ones() + 2).ilog2().into());
            }
        }
        text.truncate(start + n);
    }

    fn store_change(&mut self, it: &Address, x: u32) {
        let (shift, moved) = (it.shift_to(x), it.shift_to(x).wrapping_add(it.own));
        for (k, value) in [moved, x.wrapping_sub(it.w), moved, moved, shift]
            .into_iter()
            .enumerate()
        {
            self.store(
                k,
                it.keys[k],
                if it.guess[k] == x {
                    (it.trust[k] + 1).min(3)
                } else {
                    1
                },
                value,
            );
        }
        let shifts = &mut self.shifts[it.form as usize];
        if shifts[0] != shift {
            *shifts = [shift, shifts[0]];
        }
    }

    fn starts_here(&mut self, it: &Address, state: u64, gap: u64) -> bool {
        let (w, history, [gap0, gap1]) = (u64::from(it.w), self.history, self.gaps);
        let rhythm = 2 * u64::from(gap == gap0) + u64::from(gap == gap1);
        let class = if gap < 4 {
            gap
        } else {
            2 + u64::from(gap.min(255).ilog2())
        };
        let (a, b) = (
            hashed("around", 15, &[w >> 24 << 16 | history & 0xffff]),
            [("pace", state | rhythm << 4 | class)],
        );
        let glance = self.sum(&a) + self.sum(&b) - 12_000;
        let p = squash(glance >> 4);
        let expecting: u64 = (0..3)
            .map(|k| u64::from(it.guess[k] as u8 != w as u8) << (2 - k))
            .sum();
        let contexts = [
            it.trusts(3) << 8 | expecting << 5 | it.form << 2 | p as u64 >> 14,
            (history & 0xff_ffff) << 8 | w & 255,
            gap.min(255) << 16 | gap0.min(255) << 8 | gap1.min(255),
            w >> 16 << 12 | (history & 255) << 4 | self.picks & 15,
        ];
        let bit = match p {
            ..2048 => self.reader.code(false, p),
            _ => {
                self.decide(&hashed("detail", 15, &contexts), (3 * glance) >> 2, 32)
                    .0
            }
        };
        self.learn(&a, bit, p, 192);
        self.learn(&b, bit, p, 16);
        bit
    }

    fn picked(&mut self, it: &Address, gap: u64) -> Option<usize> {
        let is_offered =
            |&k: &usize| it.guess[k] as u8 != it.w as u8 && !it.guess[..k].contains(&it.guess[k]);
        let found = (0..7).filter(is_offered).enumerate().find(|&(turn, k)| {
            let backers: u64 = (0..7)
                .map(|other| u64::from(it.guess[other] == it.guess[k]) << other)
                .sum();
            let (first, size) = (
                u64::from(turn == 0),
                (it.guess[k].wrapping_sub(it.w) as i32)
                    .unsigned_abs()
                    .ilog2(),
            );
            let contexts = [
                it.trusts(5) << 8 | backers << 1 | first,
                (self.picks & 255) << 8 | backers << 1 | u64::from(gap == self.gaps[0]),
                (self.history & 255) << 11 | u64::from(it.w) >> 24 << 3 | k as u64,
                u64::from(size) << 11 | it.form << 8 | backers << 1 | first,
            ];
            self.decide(&hashed("pick", 14, &contexts), 0, 24).0
        });
        found.map(|(_, k)| k)
    }

    fn spelled(&mut self, it: &Address, left: usize) -> u32 {
        let closest = it.guess[[0, 2, 3, 4]
            .into_iter()
            .find(|&k| it.trust[k] > 0)
            .unwrap_or(5)];
        let (mut x, mut history, mut changed, w) =
            (0u32, self.history, self.changed, u64::from(it.w));
        for j in 0..left.min(4) as u64 {
            let error = |g: u32| {
                if j == 0 {
                    0
                } else {
                    signed(x.wrapping_sub(g), 8 * j as u32)
                }
            };
            let next = |g: u32| u64::from(g.wrapping_add(error(g)) >> (8 * j) & 255);
            let ([before, s, after], e) = (
                [-1, 0, 1].map(|offset| self.s(j as isize + offset)),
                next(closest),
            );
            let state =
                j << 3 | u64::from(e == s) << 2 | u64::from(next(it.w) == s) << 1 | changed & 1;
            let later = [
                (changed & 0xfff) << 5,
                w >> 24 << 13 | self.s(-1) << 5,
                after << 16 | s << 8 | it.form << 5,
            ];
            let differs = j == 0
                || self
                    .decide(&hashed("later", 13, &later.map(|it| it | state)), 0, 32)
                    .0;
            let text = u64::from((w | history) & 0x8080_8080 == 0 && s != 0 && w >> 24 != 0);
            let last = history & 255;
            let contexts = [
                text,
                s << 2 | j,
                last << 1 | changed & 1,
                last << 16 | s << 8 | before,
                history & 0xff_ffff,
            ];
            let y = if differs {
                self.byte(contexts, j << 7 | text << 6 | it.form << 3, s, e)
            } else {
                s
            };
            (x, history, changed) = (
                x | (y as u32) << (8 * j),
                history << 8 | y,
                changed << 1 | u64::from(differs),
            );
        }
        x
    }

    fn byte(&mut self, contexts: [u64; 5], kind: u64, s: u64, e: u64) -> u64 {
        let (mut coded, mut node, mut lines) = (1, 1, Vec::new());
        for t in (0..8).rev() {
            if t % 4 == 3 {
                (lines, node) = (hashed("bit", 16, &contexts.map(|it| it << 5 | coded)), 1);
            }
            let says = |y: u64| ((y | 256) >> t ^ coded << 1).min(2);
            let a: Vec<_> = lines
                .iter()
                .map(|&(table, line)| (table, line ^ node))
                .collect();
            let b = [("agree", 9 * (kind | t) + 3 * says(s) + says(e))];
            let (bit, p) = self.decide(&a, self.sum(&b), 12);
            self.learn(&b, bit, p, 8);
            (coded, node) = (coded << 1 | u64::from(bit), node << 1 | u64::from(bit));
        }
        coded & 255
    }
}
