//! The packers that the format knows. A row's number is stored, so rows are only ever added.

/// Whose hash, window and rules a packer has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Family {
    /// Also gzip, pigz, Info-ZIP, Python and Java.
    Zlib,
    /// zlib at `memLevel` 9, with a hash of 16 bits.
    WideZlib,
    /// The zlib of Chromium and Node.js.
    Chromium,
    /// Also zlib-rs.
    ZlibNg,
    /// Also miniz_oxide, and so most of what Rust packs.
    Miniz,
    /// Its level 1, which has a hash of its own.
    FastMiniz,
    Libdeflate,
    /// Go's `compress/flate`.
    Go,
    /// Its level 1, which has a hash of its own.
    FastGo,
}

/// How a packer decides between a match and what follows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Parse {
    /// Takes each match. The inside of one that is longer than `hashed` is not hashed.
    Greedy { hashed: usize },
    /// Gives up a match shorter than `lazy` for a longer one at the next byte. From `good` bytes on
    /// it looks for that less deeply.
    Lazy { good: usize, lazy: usize },
    /// Gives up a match for one up to `ahead` bytes on, by their lengths and distances.
    Weighing { ahead: usize },
    /// Gives up a match if the one after it can be extended backwards over all but one of its bytes.
    Backward,
    /// Takes each match, and steps over ever more bytes while it finds none.
    Skipping,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Packer {
    pub family: Family,
    pub parse: Parse,
    /// How many candidates a search looks at.
    pub depth: usize,
    /// A search stops at a match of this length.
    pub nice: usize,
}

const fn row(family: Family, parse: Parse, depth: usize, nice: usize) -> Packer {
    Packer {
        family,
        parse,
        depth,
        nice,
    }
}

const fn greedy(hashed: usize) -> Parse {
    Parse::Greedy { hashed }
}

const fn lazy(good: usize, lazy: usize) -> Parse {
    Parse::Lazy { good, lazy }
}

const fn weighing(ahead: usize) -> Parse {
    Parse::Weighing { ahead }
}

/// The usual levels come first, since the first of equals is chosen. The comments name the levels.
static PACKERS: [Packer; 49] = {
    use Family::*;
    [
        row(Zlib, lazy(8, 16), 128, 128),        // 6
        row(Zlib, lazy(32, 258), 4096, 258),     // 9
        row(Miniz, lazy(32, 128), 129, 258),     // 6
        row(Libdeflate, weighing(1), 35, 65),    // 6
        row(Go, lazy(258, 16), 128, 128),        // 6
        row(ZlibNg, Parse::Backward, 128, 128),  // 6
        row(Chromium, lazy(8, 16), 128, 128),    // 6
        row(Chromium, lazy(32, 258), 4096, 258), // 9
        row(Zlib, greedy(4), 4, 8),              // 1
        row(Zlib, greedy(5), 8, 16),             // 2
        row(Zlib, greedy(6), 32, 32),            // 3
        row(Zlib, lazy(4, 4), 16, 16),           // 4
        row(Zlib, lazy(8, 16), 32, 32),          // 5
        row(Zlib, lazy(8, 32), 256, 128),        // 7
        row(Zlib, lazy(32, 128), 1024, 258),     // 8
        row(WideZlib, lazy(8, 16), 128, 128),    // 6
        row(WideZlib, lazy(32, 258), 4096, 258), // 9
        row(Libdeflate, greedy(258), 2, 32),     // near to 1
        row(Libdeflate, weighing(0), 6, 10),     // 2
        row(Libdeflate, weighing(0), 12, 14),    // 3
        row(Libdeflate, weighing(0), 16, 30),    // 4
        row(Libdeflate, weighing(1), 16, 30),    // 5
        row(Libdeflate, weighing(1), 100, 130),  // 7
        row(Libdeflate, weighing(2), 300, 258),  // 8
        row(Libdeflate, weighing(2), 600, 258),  // 9
        row(FastMiniz, greedy(0), 1, 258),       // 1
        row(Miniz, greedy(258), 6, 258),         // 2
        row(Miniz, greedy(258), 33, 258),        // 3
        row(Miniz, lazy(32, 128), 18, 258),      // 4
        row(Miniz, lazy(32, 128), 33, 258),      // 5
        row(Miniz, lazy(32, 128), 258, 258),     // 7
        row(Miniz, lazy(32, 128), 513, 258),     // 8
        row(Miniz, lazy(32, 128), 768, 258),     // 9
        row(FastGo, Parse::Skipping, 1, 258),    // 1
        row(Go, greedy(5), 8, 16),               // 2
        row(Go, greedy(6), 32, 32),              // 3
        row(Go, lazy(258, 4), 16, 16),           // 4
        row(Go, lazy(258, 16), 32, 32),          // 5
        row(Go, lazy(258, 32), 256, 128),        // 7
        row(Go, lazy(258, 128), 1024, 258),      // 8
        row(Go, lazy(258, 258), 4096, 258),      // 9
        row(ZlibNg, greedy(0), 1, 258),          // 1
        row(ZlibNg, greedy(4), 4, 8),            // 2
        row(ZlibNg, greedy(96), 6, 16),          // 3
        row(ZlibNg, greedy(192), 24, 32),        // 4
        row(ZlibNg, Parse::Backward, 32, 32),    // 5
        row(ZlibNg, lazy(8, 32), 256, 128),      // 7
        row(ZlibNg, lazy(32, 128), 1024, 258),   // 8
        row(Zlib, greedy(258), 0, 258),          // no matches
    ]
};

/// The number of a row.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::repack) struct PackerId(u8);

impl PackerId {
    pub fn new(number: u64) -> Option<Self> {
        (number < PACKERS.len() as u64).then_some(Self(number as u8))
    }

    pub fn number(self) -> u64 {
        self.0.into()
    }

    pub(super) fn all() -> impl Iterator<Item = Self> {
        (0..PACKERS.len() as u8).map(Self)
    }

    pub(super) fn packer(self) -> Packer {
        PACKERS[usize::from(self.0)]
    }
}
