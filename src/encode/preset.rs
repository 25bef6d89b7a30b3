//! What each level does.

use std::ops::RangeInclusive;

use crate::factor::{Likeness, TreeUse};

pub(crate) const LEVELS: RangeInclusive<u8> = 1..=9;
pub(crate) const DEFAULT_LEVEL: u8 = 6;

/// How the bases between pointers are stored, unless `cm` mixes them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BasesCode {
    Packed,
    Adaptive,
}

/// The parameters of Zstandard. A log is that of a size in bytes or in entries.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ZstdPreset {
    /// Zstandard's own level, which sets the strategy.
    pub level: i32,
    pub window_log: u32,
    pub chain_log: u32,
    pub hash_log: u32,
    /// Of the bytes before a segment that it may refer to. More compress better, but have to be
    /// indexed first.
    pub prefix_log: u32,
    /// Whether literals that fit the window are still cut in two, for a second thread.
    pub cuts_for_threads: bool,
}

/// The lengths from which a repeat gets a pointer although the codec could find it by itself.
///
/// A pointer there saves time but costs size: the codec loses its match across the gap, and the
/// text that is cut out is not there for later matches.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PointersFrom {
    pub zstd: u64,
    pub cm: u64,
}

/// What is asked of near copies.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NearPreset {
    /// How much one must gain for its time in restoring.
    pub time_price: u8,
    pub likeness: Likeness,
}

/// How `auto` sorts blocks.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SortingPreset {
    /// Of the longest block. Shorter ones are sorted side by side, and longer ones compress better.
    pub block_log: u32,
    /// Of a block's code. Each has to learn anew, and each can be restored on a thread of its own.
    pub most_pieces: usize,
    pub trials: Trials,
}

/// Which ways of coding are tried on all of a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Trials {
    /// Those that the samples advise, or leave in doubt.
    Advised,
    /// Also sorting it backwards.
    Backwards,
    /// Also those that the samples advise against: Zstandard, and no transform.
    All,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Preset {
    pub tree: TreeUse,
    pub bases: BasesCode,
    pub zstd: ZstdPreset,
    pub pointers_from: PointersFrom,
    /// None for a level that keeps to Zstandard.
    pub sorting: Option<SortingPreset>,
    /// None for a level without near copies.
    pub near: Option<NearPreset>,
}

impl Preset {
    /// `level` is one of [`LEVELS`].
    pub fn of(level: u8) -> &'static Self {
        &PRESETS[usize::from(level - LEVELS.start())]
    }
}

#[rustfmt::skip]
static PRESETS: [Preset; 9] = {
    use BasesCode::{Adaptive, Packed};
    use TreeUse::{Always, Never, WhereItPays};
    use Trials::{Advised, All, Backwards};
    [
        //                         level, window, chain, hash, prefix, cuts    zstd, cm          block, pieces       price, equal, text
        row(Never,       Packed,   zstd( 3, 22, 16, 17, 18, true),  from(     32,   32), None,                    None),
        row(Never,       Packed,   zstd( 7, 23, 19, 20, 20, true),  from(     48,   48), None,                    None),
        row(Never,       Packed,   zstd(12, 24, 22, 23, 21, true),  from(     64,   64), None,                    None),
        row(WhereItPays, Adaptive, zstd(16, 24, 22, 22, 22, true),  from(    128,  128), sort(24, 16, Advised),   near(4, 32, 192)),
        row(WhereItPays, Adaptive, zstd(18, 25, 23, 22, 23, true),  from(    256,  256), sort(25, 16, Advised),   near(3, 36, 192)),
        row(WhereItPays, Adaptive, zstd(19, 25, 24, 22, 23, true),  from(1 << 13,  512), sort(26, 16, Advised),   near(2, 41, 256)),
        row(Always,      Adaptive, zstd(19, 26, 24, 24, 24, false), from(1 << 14, 1024), sort(26,  4, Backwards), near(2, 44, 256)),
        row(Always,      Adaptive, zstd(20, 26, 25, 23, 24, false), from(1 << 15, 2048), sort(26,  2, Backwards), near(1, 52, 256)),
        row(Always,      Adaptive, zstd(22, 26, 25, 23, 24, false), from(1 << 16, 4096), sort(26,  1, All),       near(1, 52, 256)),
    ]
};

const fn row(
    tree: TreeUse,
    bases: BasesCode,
    zstd: ZstdPreset,
    pointers_from: PointersFrom,
    sorting: Option<SortingPreset>,
    near: Option<NearPreset>,
) -> Preset {
    Preset {
        tree,
        bases,
        zstd,
        pointers_from,
        sorting,
        near,
    }
}

const fn zstd(
    level: i32,
    window_log: u32,
    chain_log: u32,
    hash_log: u32,
    prefix_log: u32,
    cuts_for_threads: bool,
) -> ZstdPreset {
    ZstdPreset {
        level,
        window_log,
        chain_log,
        hash_log,
        prefix_log,
        cuts_for_threads,
    }
}

const fn sort(block_log: u32, most_pieces: usize, trials: Trials) -> Option<SortingPreset> {
    Some(SortingPreset {
        block_log,
        most_pieces,
        trials,
    })
}

const fn near(time_price: u8, least_equal: u8, shortest_in_text: u16) -> Option<NearPreset> {
    let likeness = Likeness {
        least_equal,
        shortest_in_text,
    };
    Some(NearPreset {
        time_price,
        likeness,
    })
}

const fn from(zstd: u64, cm: u64) -> PointersFrom {
    PointersFrom { zstd, cm }
}
