//! Whether a tree is built, and on what. Only [`route`] decides that, from what a scan has found.

use super::memory::{peak_memory, tree_memory};
use super::through_kernel;
use super::types::{Algorithm, Engine, FactorOptions};
use crate::Phase;
use crate::cst::MAX_TEXT_BYTES;
use crate::kernel::{LongMatches, ScanSize, short_match_memory};
use crate::text::Backing;

/// A tree is wasteful if its text is this many times what is new after the sources, unless it is so
/// small that it takes no time.
const WASTEFUL_TREE: u64 = 32;
const LARGEST_FREE_TREE: u64 = 1 << 16;
/// A smaller tree takes under a second, and gets all its text.
const SMALLEST_SPARED_TREE: u64 = 1 << 22;

/// A way to the matches of a text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Route {
    /// The scan's phrases alone, which find most repeats of 100 bytes or more.
    Phrases,
    /// The phrases, and for the new text between them, short strings that the kernel has too.
    Strings,
    /// The phrases, and then another route for the text that their near copies do not explain.
    PhrasesFirst,
    /// The exact factors, from the tree of the new text and the phrases.
    KernelTree,
    /// The exact factors, from the tree of all the text.
    WholeTree,
}

impl Route {
    /// Each step of [`Self::PhrasesFirst`] gets one part in so many of the memory.
    pub const FIRST_STEP_SHARE: u64 = 2;

    /// Completes "matches come from".
    pub fn name(self) -> &'static str {
        match self {
            Self::Phrases => "the phrases",
            Self::Strings => "the phrases and short strings",
            Self::PhrasesFirst => "the phrases and their near copies",
            Self::KernelTree => "the kernel's tree",
            Self::WholeTree => "the whole tree",
        }
    }

    pub fn is_exact(self) -> bool {
        matches!(self, Self::KernelTree | Self::WholeTree)
    }
}

/// Whether repeats are sought with the suffix tree, or with the scan's phrases alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TreeUse {
    /// The codec is so quick that the tree would take nearly all the time.
    Never,
    WhereItPays,
    Always,
}

/// What the phrases' matches may spare the tree, once they are extended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sparing {
    Text(Likeness),
    Bases,
}

/// What a near copy must be like to spare the tree its text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Likeness {
    /// It gets so many of each 64 bytes right.
    pub least_equal: u8,
    /// In a shorter stretch of plain text, such as an entry of a list, the literals' codec may do
    /// better, which only the tree shows. In binary data it seldom does, and 64 bytes are enough.
    pub shortest_in_text: u16,
}

/// What is sought in a text, and what is known of it beforehand.
#[derive(Clone, Copy)]
pub(crate) struct Search {
    pub options: FactorOptions,
    pub tree: TreeUse,
    pub sparing: Option<Sparing>,
    /// The most distinct symbols that the text can have, if that is less than its width allows.
    pub alphabet_size: Option<u64>,
    pub backing: Backing,
}

impl Search {
    /// For the exact factors of any text.
    pub fn exact(options: FactorOptions, backing: Backing) -> Self {
        Self {
            options,
            tree: TreeUse::Always,
            sparing: None,
            alphabet_size: None,
            backing,
        }
    }

    /// Without a scan, the only route is the whole tree.
    pub fn scans(&self) -> bool {
        let options = self.options;
        let applies = options.engine == Engine::Cst && options.algorithm != Algorithm::Lz78;
        self.tree == TreeUse::Never || options.kernel && applies
    }

    /// For what the first step leaves. A scan is left out where it could only lead to the whole tree.
    pub fn for_second_step(self, first: FirstStep, memory: u64) -> Self {
        let scanning = Self {
            sparing: None,
            backing: match self.sparing {
                Some(Sparing::Bases) => Backing::Memory,
                _ => Backing::Original,
            },
            ..self
        };
        let mut whole = scanning;
        whole.options.kernel = false;
        let is_mostly_new = first.kernel >= first.spared + largest_useful_kernel(first.rest);
        let cost = Costs::new(&ScanSize::default().with_new(first.rest), &whole).whole_tree;
        let is_plain = scanning.backing == Backing::Original && first.sources == 0;
        match is_plain && is_mostly_new && cost <= memory {
            true => whole,
            false => scanning,
        }
    }

    /// The phase in which the text comes in.
    pub fn first_phase(&self) -> Phase {
        match self.scans() {
            true => Phase::Scan,
            false => Phase::Read,
        }
    }

    /// What the passes take on `len` bytes, with or without a separator among the symbols.
    fn tree_memory(&self, len: u64, separators: u64) -> u64 {
        let width = self.options.symbol_width;
        match self.alphabet_size {
            _ if len > MAX_TEXT_BYTES >> separators && self.options.engine == Engine::Cst => {
                u64::MAX
            }
            None if separators == 0 => peak_memory(len, &self.options),
            known => {
                let symbols = len / width.bytes() as u64;
                let alphabet = known.unwrap_or(1 << (8 * width.bytes()));
                tree_memory(symbols, alphabet.min(symbols) + separators)
            }
        }
    }
}

/// The most memory that a text takes, in bytes. A route that is closed takes `u64::MAX`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Costs {
    /// While it comes in, whichever route follows.
    pub reading: u64,
    pub phrases: u64,
    pub kernel_tree: u64,
    pub whole_tree: u64,
    /// Once its matches are found, for reading it again.
    pub afterwards: u64,
}

impl Costs {
    pub fn new(size: &ScanSize, search: &Search) -> Self {
        let held = |len| u64::from(search.backing == Backing::Memory) * len;
        let whole_tree = (search.tree_memory(size.text_len, 0)).saturating_add(held(size.text_len));
        if !search.scans() {
            return Self {
                reading: held(size.text_len),
                phrases: u64::MAX,
                kernel_tree: u64::MAX,
                whole_tree,
                afterwards: held(size.text_len),
            };
        }
        let afterwards = held(size.kernel_len) + size.tier_memory();
        let parsing = afterwards + LongMatches::memory(size) + LongMatches::least_for_grids(size);
        let phrases = match size.entries <= LongMatches::MOST_ENTRIES {
            true => parsing.max(size.scan_memory() + LongMatches::building_memory(size)),
            false => u64::MAX,
        };
        let passes = (search.tree_memory(size.kernel_len, 1))
            .saturating_add(parsing + through_kernel::BYTES_AN_ENTRY * size.entries);
        Self {
            reading: size.scanning_memory(),
            phrases,
            kernel_tree: phrases.max(passes),
            whole_tree: whole_tree.max(size.scan_memory() + held(size.text_len)),
            afterwards,
        }
    }

    /// The least bound under which the text gets its exact factors.
    pub fn with_tree(&self) -> u64 {
        self.reading.max(self.kernel_tree.min(self.whole_tree))
    }
}

/// What a factorization may take.
#[derive(Clone, Copy, Default)]
pub(crate) struct Room {
    /// In bytes. It is enough for the phrases, and for a tree if that is allowed.
    pub memory: u64,
    pub allows_tree: bool,
}

/// What the first step of [`Route::PhrasesFirst`] has done, in bytes.
#[derive(Clone, Copy)]
pub(crate) struct FirstStep {
    pub kernel: u64,
    pub spared: u64,
    /// What it leaves to the second step, and how much of that serves only as a source.
    pub rest: u64,
    pub sources: u64,
}

/// What a scan has found, in bytes.
#[derive(Clone, Copy)]
pub(super) struct Findings {
    pub text: u64,
    pub kernel: u64,
    /// The part of the kernel that is to be factorized. The rest serves only as a source.
    pub new: u64,
}

impl Findings {
    /// The most that [`Route::Strings`] takes, in bytes.
    pub fn cost_of_strings(self, costs: &Costs) -> u64 {
        let [finding, found] = short_match_memory(self.new);
        (costs.reading + finding).max(costs.phrases.saturating_add(found))
    }
}

/// Beyond this size, the kernel and its tiers would take more memory than the whole tree.
pub(super) fn largest_useful_kernel(text_len: u64) -> u64 {
    text_len / 2
}

/// The route for a scanned text. `is_noise` tells that of the kernel, at the cost of a pass.
pub(super) fn route(
    search: &Search,
    found: Findings,
    costs: &Costs,
    room: Room,
    is_noise: impl FnOnce() -> bool,
) -> Route {
    let is_mostly_new = found.kernel >= largest_useful_kernel(found.text);
    let is_mostly_sources = found.kernel > LARGEST_FREE_TREE.max(WASTEFUL_TREE * found.new);
    // Over a few letters, as of bases, the short strings recur by chance.
    let may_seek_strings =
        search.alphabet_size.is_none() && found.cost_of_strings(costs) <= room.memory;
    // In memory, the whole text would add more than the tiers do.
    let prefers_whole =
        is_mostly_new && search.backing != Backing::Memory || costs.kernel_tree > room.memory;
    let whole_fits = costs.whole_tree <= room.memory.max(costs.kernel_tree);
    let may_take_two_steps = search.sparing.is_some()
        && found.kernel > SMALLEST_SPARED_TREE
        && costs.phrases.max(costs.with_tree()) <= room.memory / Route::FIRST_STEP_SHARE;
    match search.tree {
        TreeUse::Never => Route::Phrases,
        _ if !room.allows_tree && may_seek_strings => Route::Strings,
        _ if !room.allows_tree => Route::Phrases,
        // The tree's time would follow the sources, and it would gain little more.
        TreeUse::WhereItPays if is_mostly_sources && may_seek_strings => Route::Strings,
        // Noise has no short repeats for a tree to find, and is the text on which it is slowest.
        TreeUse::WhereItPays if is_mostly_new && is_noise() => Route::Phrases,
        _ if may_take_two_steps => Route::PhrasesFirst,
        _ if prefers_whole && whole_fits => Route::WholeTree,
        _ => Route::KernelTree,
    }
}

#[cfg(test)]
mod tests {
    use super::Route::*;
    use super::TreeUse::*;
    use super::*;
    use crate::text::Backing::*;

    const MB: u64 = 1_000_000;

    #[test]
    fn the_second_step_scans_unless_the_whole_tree_is_sure_to_follow() {
        let text = Sparing::Text(Likeness {
            least_equal: 40,
            shortest_in_text: 256,
        });
        #[rustfmt::skip]
        let table = [
            // Megabytes of kernel, spared text, the rest and its sources, and of memory.
            (text,           [90, 40, 60,  0], 900, false),
            (text,           [90, 40, 60,  0],  60, true),
            (text,           [90, 40, 60, 10], 900, true),
            (text,           [60, 40, 60,  0], 900, true),
            (Sparing::Bases, [90, 40, 60,  0], 900, true),
        ];
        for (row, (sparing, sizes, memory, scans)) in (0..).zip(table) {
            let search = Search {
                sparing: Some(sparing),
                ..Search::exact(FactorOptions::default(), Memory)
            };
            let [kernel, spared, rest, sources] = sizes.map(|size| size * MB);
            let second = search.for_second_step(
                FirstStep {
                    kernel,
                    spared,
                    rest,
                    sources,
                },
                memory * MB,
            );
            assert_eq!((second.scans(), second.sparing), (scans, None), "row {row}");
        }
    }

    #[test]
    fn each_kind_of_text_takes_its_route() {
        let costs = Costs {
            reading: 20 * MB,
            phrases: 30 * MB,
            kernel_tree: 160 * MB,
            whole_tree: 150 * MB,
            ..Costs::default()
        };
        #[rustfmt::skip]
        let table = [
            // Megabytes of text, kernel and new text, and of memory; whether it is noise.
            (Never,       Memory,        [100, 90, 90], 200, false, Phrases),
            (WhereItPays, Original,      [100, 10, 10], 200, false, KernelTree),
            (WhereItPays, Original,      [100, 90, 90], 200, false, WholeTree),
            (WhereItPays, TemporaryFile, [100, 90, 90], 200, false, WholeTree),
            (WhereItPays, Memory,        [100, 90, 90], 200, false, KernelTree),
            (WhereItPays, Original,      [100, 90, 90], 200, true,  Phrases),
            (WhereItPays, Original,      [100, 10, 10], 200, true,  KernelTree),
            (Always,      Original,      [100, 90, 90], 200, true,  WholeTree),
            (WhereItPays, Original,      [100, 40,  1], 200, false, Strings),
            (WhereItPays, Original,      [100, 40,  1],  99, false, Strings),
            (Always,      Original,      [100, 40,  1],  99, false, Strings),
            (Never,       Memory,        [100, 40,  1], 200, false, Phrases),
            (WhereItPays, Original,      [100, 40,  1],  50, false, Phrases),
            (WhereItPays, Original,      [100, 40,  2], 200, false, KernelTree),
            (Always,      Original,      [100, 40,  1], 200, false, KernelTree),
            (Always,      Memory,        [100, 40, 40], 155, false, WholeTree),
        ];
        for (row, (tree, backing, sizes, memory, is_noise, expected)) in (0..).zip(table) {
            let search = Search {
                tree,
                ..Search::exact(FactorOptions::default(), backing)
            };
            let [text, kernel, new] = sizes.map(|size| size * MB);
            let found = Findings { text, kernel, new };
            let room = Room {
                memory: memory * MB,
                allows_tree: memory * MB >= costs.with_tree(),
            };
            let taken = route(&search, found, &costs, room, || is_noise);
            assert_eq!(taken, expected, "row {row}");
            // Two steps take the place of a tree, if each has the memory for it.
            let sparing = Search {
                sparing: Some(Sparing::Bases),
                ..search
            };
            for (memory, has_two_steps) in [(299 * MB, false), (300 * MB, expected.is_exact())] {
                let room = Room { memory, ..room };
                let taken = route(&sparing, found, &costs, room, || is_noise);
                assert_eq!(taken == PhrasesFirst, has_two_steps, "row {row}");
            }
        }
    }
}
