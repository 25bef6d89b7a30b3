//! The commands that are measured.

use crate::worker::Job;

/// The program that stands for the plain release build.
pub const LZCICS: &str = "lzcics";

// The names that the tables look contenders up by.
pub const SUFFIX_SORT: &str = "libsais";
pub const KKP3: &str = "kkp3";
pub const COUNT: &str = "count";
pub const DEFAULT: &str = "lzcics";
pub const BEST: &str = "lzcics --best";
pub const XZ: &str = "xz -9";
pub const ZSTD: &str = "zstd -19";
pub const LRZIP: &str = "lrzip";

pub struct Contender {
    pub name: String,
    pub task: Task,
}

/// In arguments, `IN`, `ARCHIVE` and `OUT` stand for files, and `>` sends the output to the next.
pub enum Task {
    /// A program that makes an archive and restores it.
    RoundTrip {
        program: &'static str,
        compress: String,
        restore: &'static str,
    },
    /// lzcics, with its output thrown away.
    Discard { arguments: String },
    /// The number of LZ77 factors that lzcics finds. It is not timed.
    Count,
    /// A job of this program.
    Worker(Job),
}

impl Contender {
    pub fn new(name: &str, task: Task) -> Self {
        let name = name.to_owned();
        Self { name, task }
    }

    fn round_trip(
        name: &str,
        program: &'static str,
        compress: &str,
        restore: &'static str,
    ) -> Self {
        let compress = compress.to_owned();
        let task = Task::RoundTrip {
            program,
            compress,
            restore,
        };
        Self::new(name, task)
    }

    pub fn lzcics(name: &str, options: &str) -> Self {
        let compress = format!("compress {options} -vv IN ARCHIVE");
        Self::round_trip(name, LZCICS, &compress, "decompress ARCHIVE OUT")
    }

    pub fn xz(level: u8) -> Self {
        let compress = format!("-{level} -T1 -c IN > ARCHIVE");
        let restore = "-d -T1 -c ARCHIVE > OUT";
        Self::round_trip(&format!("xz -{level}"), "xz", &compress, restore)
    }

    pub fn zstd(level: u8) -> Self {
        let compress = format!("-{level} --long=31 -q -c IN > ARCHIVE");
        let restore = "-d --long=31 -q -c ARCHIVE > OUT";
        Self::round_trip(&format!("zstd -{level}"), "zstd", &compress, restore)
    }

    pub fn slow_peers() -> Vec<Self> {
        // With more threads, lrzip cuts its input into more blocks and compresses it less.
        let peers = [
            (
                LRZIP,
                "-L9 -p1 -q -o ARCHIVE IN",
                "-d -p1 -q -o OUT ARCHIVE",
            ),
            ("bzip3", "-b 511 -c IN > ARCHIVE", "-d -c ARCHIVE > OUT"),
            ("zpaq", "add ARCHIVE IN -m46", "extract ARCHIVE IN -to OUT"),
        ];
        let peer = |(name, compress, restore)| Self::round_trip(name, name, compress, restore);
        peers.map(peer).into()
    }

    /// The outside program that it runs, if any.
    pub fn peer(&self) -> Option<&'static str> {
        match self.task {
            Task::RoundTrip { program, .. } if program != LZCICS => Some(program),
            _ => None,
        }
    }
}
