//! The longest earlier match at a text position, if it holds a whole phrase.
//!
//! Such a match is some bytes up to the first anchor, its *lead*, and then a common prefix of two
//! suffixes of the tier. Among the earlier suffixes with the same lead, the best is the nearest in
//! the suffix array to one side or the other.

use std::collections::HashMap;
use std::io;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use libsais::suffix_array::AlphabetSize;
use libsais::{LibsaisError, SuffixArrayConstruction};

use super::grid::{Goal, Grid, Point, Query};
use super::order::{End, Order};
use super::range_min::range_around;
use super::scan::{Scan, ScanSize};
use super::tier::{Entry, SEPARATOR, Tier};
use super::{Kernel, PhraseId, Precision};
use crate::sys::{Pages, Workers, lock};
use crate::text::common_prefix;
use crate::{Context, Error, Phase, Result};

/// After this many suffixes, a walk along the suffix array gives way to a [`Grid`].
const LONGEST_WALK: usize = if cfg!(test) { 3 } else { 256 };

/// Earlier bytes that equal those at some position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Match {
    pub length: u64,
    pub source: u64,
}

/// The search structures of all tiers.
pub(crate) struct LongMatches {
    tiers: Vec<TierIndex>,
    /// The bytes that further grids may take. Without them the answers are the same, but slower.
    grid_allowance: u64,
}

struct TierIndex {
    from_front: Order,
    from_back: Order,
    suffixes: Suffixes,
    /// By phrase, for the frequent ones that have needed one.
    grids: HashMap<PhraseId, Grid>,
}

struct Suffixes {
    /// The tier's entries in the order of their suffixes, and the inverse.
    entries: Pages<i32>,
    ranks: Pages<i32>,
    /// By a phrase's rank, the first suffix that starts with it.
    bucket_starts: Pages<u32>,
}

impl LongMatches {
    /// Suffixes are sorted in 32 bits.
    pub const MOST_ENTRIES: u64 = i32::MAX as u64 / 2;

    /// What the structures take, in bytes, without grids.
    pub fn memory(size: &ScanSize) -> u64 {
        (2 * Order::BYTES_A_PHRASE + 4) * size.phrases + 8 * size.entries
    }

    /// What grids may take under any bound.
    pub fn least_for_grids(size: &ScanSize) -> u64 {
        2 * size.entries
    }

    /// What building them takes, beside the scan.
    pub fn building_memory(size: &ScanSize) -> u64 {
        Self::memory(size) + 2 * Order::SORTING_BYTES_A_PHRASE * size.phrases
    }

    pub fn new(
        scan: &Scan,
        precision: Precision,
        grid_allowance: u64,
        context: &Context,
    ) -> Result<Self> {
        let threads = if scan.size.phrases < 1 << 12 {
            1
        } else {
            context.threads()
        };
        context.report(Phase::Phrases, 0, 2)?;
        let (kernel, trigger) = (&scan.first, scan.cutting.trigger());
        let first_order = |end| match precision {
            Precision::Bytes => Order::of_bytes(&kernel.items, &kernel.phrases, trigger, end),
            Precision::Phrases => Ok(Order::default()),
        };
        let (front, back) = join(
            threads,
            || first_order(End::Front),
            || first_order(End::Back),
        )?;
        context.report(Phase::Phrases, 1, 2)?;
        // The first tier is about as long as the others and their sorting together.
        let upper_tiers = || {
            let mut upper = Vec::<TierIndex>::new();
            for (pair, phrases) in scan.tiers.windows(2).zip(&scan.upper_phrases) {
                let below = upper.last().map_or((&front, &back), |below| {
                    (&below.from_front, &below.from_back)
                });
                let from_front = below.0.of_layer_above(&pair[0], phrases, End::Front)?;
                let from_back = below.1.of_layer_above(&pair[0], phrases, End::Back)?;
                let suffixes = Suffixes::new(&pair[1], &from_front)?;
                upper.push(TierIndex::new(from_front, from_back, suffixes));
            }
            Ok(upper)
        };
        let (suffixes, mut tiers) = join(
            threads,
            || Suffixes::new(&scan.tiers[0], &front),
            upper_tiers,
        )?;
        tiers.insert(0, TierIndex::new(front, back, suffixes));
        Ok(Self {
            tiers,
            grid_allowance,
        })
    }

    /// None if the bytes from `position` to the end of their first whole phrase have not occurred
    /// before. With [`Precision::Phrases`], `position` is the start of a phrase.
    pub fn at(&mut self, kernel: &Kernel, position: u64) -> Result<Option<Match>> {
        // A tier has the leftmost source of every match that is too short for the tiers above.
        for (tier, index) in kernel.tiers.iter().zip(&mut self.tiers).rev() {
            let symbol_len = kernel.cutting.width.bytes() as u64;
            let found = index.search(tier, position, symbol_len, &mut self.grid_allowance)?;
            if found.is_some() {
                return Ok(found);
            }
        }
        Ok(None)
    }
}

/// A common prefix of two suffixes of a tier.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Common {
    entries: usize,
    /// Of the next two phrases.
    bytes: u64,
}

impl TierIndex {
    fn new(from_front: Order, from_back: Order, suffixes: Suffixes) -> Self {
        Self {
            from_front,
            from_back,
            suffixes,
            grids: HashMap::new(),
        }
    }

    fn search(
        &mut self,
        tier: &Tier,
        position: u64,
        symbol_len: u64,
        grid_allowance: &mut u64,
    ) -> Result<Option<Match>> {
        let Some(anchor) = tier.first_from(position) else {
            return Ok(None);
        };
        let (entry, lead) = (anchor.entry, anchor.body.start - position);
        if tier.origin(entry) == anchor.body.start {
            return Ok(None);
        }
        let phrase = tier.entries[entry];
        let bucket = self.suffixes.bucket(self.from_front.rank(phrase));
        let contexts = match lead {
            0 => 0..u32::MAX,
            _ => self.from_back.ranks_sharing(tier.entries[entry - 1], lead),
        };
        let mut find = |index: &mut Self, ranks, goal| {
            let query = Query {
                ranks,
                contexts: contexts.clone(),
                before: entry as u32,
            };
            index.find(tier, phrase, query, goal, grid_allowance)
        };

        let own = self.suffixes.ranks[entry] as u32;
        let neighbours = [
            find(self, bucket.start..own, Goal::HighestRank)?,
            find(self, own + 1..bucket.end, Goal::LowestRank)?,
        ];
        let common_with = |rank| self.common(tier, entry, self.suffixes.entry(rank), usize::MAX);
        let Some(mut best) = neighbours.into_iter().flatten().map(common_with).max() else {
            return Ok(None);
        };
        best.bytes -= best.bytes % symbol_len;
        // All occurrences of the phrase tie. That is common, and the dearest case to search.
        if (lead, best.entries, best.bytes) == (0, 1, 0) {
            return Ok(Some(Match {
                length: anchor.body.end - position,
                source: tier.origin(entry),
            }));
        }

        let bounds = bucket.start as usize..bucket.end as usize;
        let ties = range_around(own as usize, bounds, |rank| {
            let other = self.suffixes.entry(rank as u32);
            self.common(tier, entry, other, best.entries + 1) >= best
        });
        let leftmost = find(
            self,
            ties.start as u32..ties.end as u32,
            Goal::EarliestEntry,
        )?;
        Ok(leftmost.map(|rank| Match {
            length: lead + tier.advance_over(entry..entry + best.entries) + best.bytes,
            source: tier.position_of(self.suffixes.entry(rank)) - lead,
        }))
    }

    /// Compares the suffixes of two different entries, over at most `limit` entries.
    fn common(&self, tier: &Tier, a: Entry, b: Entry, limit: usize) -> Common {
        let own = &tier.entries[a..];
        let own = &own[..own.len().min(limit)];
        let equal = common_prefix(own, &tier.entries[b..]);
        let entries = own[..equal]
            .iter()
            .position(|&id| id == SEPARATOR)
            .unwrap_or(equal);
        let bytes = match (tier.phrase_at(a + entries), tier.phrase_at(b + entries)) {
            (Some(a), Some(b)) if entries < limit => self.from_front.common(a, b),
            _ => 0,
        };
        Common { entries, bytes }
    }

    /// The rank of the phrase before a suffix, from the back. No lead matches the start of a stretch.
    fn context(&self, tier: &Tier, rank: u32) -> u32 {
        let before = tier.phrase_at(self.suffixes.entry(rank).wrapping_sub(1));
        before.map_or(u32::MAX - 1, |id| self.from_back.rank(id))
    }

    /// The rank of the best occurrence of `phrase` that the query accepts.
    fn find(
        &mut self,
        tier: &Tier,
        phrase: PhraseId,
        query: Query,
        goal: Goal,
        grid_allowance: &mut u64,
    ) -> Result<Option<u32>> {
        let Range { start, end } = query.ranks;
        if query.ranks.len() <= LONGEST_WALK {
            return Ok(self.walk(tier, query, goal));
        }
        let nearby = match goal {
            Goal::LowestRank => start..start + LONGEST_WALK as u32,
            Goal::HighestRank => end - LONGEST_WALK as u32..end,
            Goal::EarliestEntry => 0..0,
        };
        let nearby = Query {
            ranks: nearby,
            ..query.clone()
        };
        if let found @ Some(_) = self.walk(tier, nearby, goal) {
            return Ok(found);
        }
        if !self.grids.contains_key(&phrase) {
            let bucket = self.suffixes.bucket(self.from_front.rank(phrase));
            let Some(left) = grid_allowance.checked_sub(Grid::memory(bucket.len())) else {
                return Ok(self.walk(tier, query, goal));
            };
            let points = bucket.map(|rank| Point {
                rank,
                context: self.context(tier, rank),
            });
            let grid = Grid::new(points, &self.suffixes.entries)?;
            self.grids.insert(phrase, grid);
            *grid_allowance = left;
        }
        Ok(self.grids[&phrase].find(query, goal, &self.suffixes.entries))
    }

    fn walk(&self, tier: &Tier, query: Query, goal: Goal) -> Option<u32> {
        let accepts = |rank: u32, before: Entry| {
            self.suffixes.entry(rank) < before && query.contexts.contains(&self.context(tier, rank))
        };
        let (mut ranks, before) = (query.ranks.clone(), query.before as Entry);
        match goal {
            Goal::LowestRank => ranks.find(|&rank| accepts(rank, before)),
            Goal::HighestRank => ranks.rfind(|&rank| accepts(rank, before)),
            Goal::EarliestEntry => ranks.fold(None, |best, rank| {
                let before = best.map_or(before, |best| self.suffixes.entry(best));
                if accepts(rank, before) {
                    Some(rank)
                } else {
                    best
                }
            }),
        }
    }
}

impl Suffixes {
    fn new(tier: &Tier, order: &Order) -> Result<Self> {
        let (len, symbols) = (tier.entries.len(), tier.phrase_count() + 1);
        let (mut entries, mut ranks) = (Pages::zeroed(len)?, Pages::<i32>::zeroed(len)?);
        let mut bucket_starts = Pages::<u32>::zeroed(symbols)?;
        // Until the suffixes are sorted, their ranks' place holds the text: separators come first.
        for (symbol, &id) in ranks.iter_mut().zip(&tier.entries) {
            *symbol = if id == SEPARATOR {
                0
            } else {
                order.rank(id) as i32 + 1
            };
            bucket_starts[*symbol as usize] += 1;
        }
        for symbol in 1..symbols {
            bucket_starts[symbol] += bucket_starts[symbol - 1];
        }
        let job = SuffixArrayConstruction::for_text_mut(&mut ranks[..]);
        let job = job.in_borrowed_buffer(&mut entries[..]).single_threaded();
        // SAFETY: a rank is below the number of phrases, so each symbol is below `symbols`.
        let sorted = unsafe { job.with_alphabet_size(AlphabetSize::new(symbols as i32)) }.run();
        sorted.map_err(|error| match error {
            LibsaisError::OutOfMemory => Error::OutOfMemory {
                bytes: 4 * symbols as u64,
            },
            other => io::Error::other(format!("libsais could not sort phrases: {other:?}")).into(),
        })?;
        for (rank, &entry) in (0..).zip(entries.iter()) {
            ranks[entry as usize] = rank;
        }
        Ok(Self {
            entries,
            ranks,
            bucket_starts,
        })
    }

    #[inline]
    fn entry(&self, rank: u32) -> Entry {
        self.entries[rank as usize] as Entry
    }

    /// The ranks of the suffixes that start with the phrase of this rank.
    fn bucket(&self, phrase_rank: u32) -> Range<u32> {
        self.bucket_starts[phrase_rank as usize]..self.bucket_starts[phrase_rank as usize + 1]
    }
}

/// Does two jobs, at the same time if there is a second thread.
fn join<A: Send, B: Send>(
    threads: usize,
    first: impl Fn() -> Result<A> + Sync,
    second: impl Fn() -> Result<B> + Sync,
) -> Result<(A, B)> {
    let (next, results) = (AtomicUsize::new(0), Mutex::new((None, None)));
    Workers::run(threads.min(2), |_| {
        loop {
            match next.fetch_add(1, Relaxed) {
                0 => lock(&results).0 = Some(first()?),
                1 => lock(&results).1 = Some(second()?),
                _ => return Ok(()),
            }
        }
    })?;
    let (first, second) = std::mem::take(&mut *lock(&results));
    Ok(first.zip(second).expect("both jobs are done"))
}
