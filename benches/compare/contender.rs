//! The commands that are measured. A name stands for one command in every section.

use lzcics::factor::Algorithm;

use crate::worker::Job;

// The names that the tables look contenders up by.
pub const SUFFIX_SORT: &str = "libsais";
pub const KKP3: &str = "kkp3";
pub const COUNT: &str = "count";
pub const NO_KERNEL: &str = "lz77 --no-kernel";
pub const ONE_RECORD: &str = "one record";
pub const LAST_MEGABYTE: &str = "last 1 MB";
pub const XZ: &str = "xz -9";
pub const ZSTD: &str = "zstd -19";
pub const FAST_ZSTD: &str = "zstd -3";
pub const ZSTD_PATCH: &str = "zstd --patch-from";
pub const LRZIP: &str = "lrzip";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Program {
    Lzcics,
    /// The lzcics that `--baseline` names.
    Baseline,
    Peer(&'static str),
}

#[derive(Clone)]
pub struct Contender {
    pub name: String,
    pub program: Program,
    pub task: Task,
}

/// In arguments, `IN`, `ARCHIVE`, `OUT` and `REFERENCE` stand for files, and `>` sends the output
/// to the next. An input that is generated on the fly goes through pipes instead.
#[derive(Clone)]
pub enum Task {
    /// Makes an archive and restores it.
    RoundTrip { compress: String, restore: String },
    /// Restores a part of the input to a pipe, with `TMPDIR` unusable, from the archive that lzcics
    /// makes with the arguments `compress`.
    Extract {
        compress: String,
        options: String,
        part: Part,
    },
    /// Three scripts for bash in the scratch directory, of which the second is timed and the third
    /// has to succeed. `$PROGRAM`, `$IN` and `$ARCHIVE` are set, and the size of that archive counts.
    Script {
        prepare: String,
        run: String,
        check: String,
    },
    /// lzcics, with its output thrown away.
    Discard { arguments: String },
    /// The number of LZ77 factors that lzcics finds. It is not timed.
    Count,
    /// A job of this program.
    Worker(Job),
}

#[derive(Clone, Copy)]
pub enum Part {
    All,
    LastMegabyte,
    LastRecord,
}

pub fn baseline_name(name: &str) -> String {
    format!("baseline {name}")
}

/// As many as lzcics uses.
fn threads() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

fn compress_arguments(options: &str) -> String {
    format!("compress {options} -vv IN ARCHIVE")
}

impl Contender {
    pub fn new(name: &str, task: Task) -> Self {
        Self {
            name: name.to_owned(),
            program: Program::Lzcics,
            task,
        }
    }

    fn round_trip(name: &str, program: Program, compress: &str, restore: &str) -> Self {
        let (compress, restore) = (compress.to_owned(), restore.to_owned());
        Self {
            program,
            ..Self::new(name, Task::RoundTrip { compress, restore })
        }
    }

    pub fn named(name: &str, options: &str) -> Self {
        let compress = compress_arguments(options);
        Self::round_trip(name, Program::Lzcics, &compress, "decompress ARCHIVE OUT")
    }

    pub fn lzcics(options: &str) -> Self {
        Self::named(format!("lzcics {options}").trim(), options)
    }

    /// Gives `options` to restoring as well.
    pub fn lzcics_both_ways(name: &str, options: &str) -> Self {
        let restore = format!("decompress {options} ARCHIVE OUT");
        Self::round_trip(
            name,
            Program::Lzcics,
            &compress_arguments(options),
            &restore,
        )
    }

    /// From the archive that the options `made_with` give.
    pub fn extract(name: &str, made_with: &str, options: &str, part: Part) -> Self {
        let (compress, options) = (compress_arguments(made_with), options.to_owned());
        Self::new(
            name,
            Task::Extract {
                compress,
                options,
                part,
            },
        )
    }

    /// See [`Task::Script`].
    pub fn script(name: &str, [prepare, run, check]: [&str; 3]) -> Self {
        let [prepare, run, check] = [prepare, run, check].map(String::from);
        Self::new(
            name,
            Task::Script {
                prepare,
                run,
                check,
            },
        )
    }

    pub fn exact(algorithm: Algorithm, options: &str) -> Self {
        let name = format!("{} {options}", algorithm.name());
        Self::named(name.trim(), &format!("-e varint -a {name}"))
    }

    pub fn hash_trie() -> Self {
        Self::named("lz78-trie", "-e varint -a lz78 --engine trie")
    }

    pub fn suffix_sort() -> Self {
        Self::new(SUFFIX_SORT, Task::Worker(Job::SuffixSort))
    }

    /// This contender, and then the same by the baseline.
    pub fn and_baseline(self) -> [Self; 2] {
        let baseline = Self {
            name: baseline_name(&self.name),
            program: Program::Baseline,
            task: self.task.clone(),
        };
        [self, baseline]
    }

    pub fn xz(level: u8) -> Self {
        let compress = format!("-{level} -T{} -c IN > ARCHIVE", threads());
        let restore = format!("-d -T{} -c ARCHIVE > OUT", threads());
        Self::round_trip(
            &format!("xz -{level}"),
            Program::Peer("xz"),
            &compress,
            &restore,
        )
    }

    pub fn zstd(level: u8) -> Self {
        Self::zstd_with(&format!("zstd -{level}"), level, "")
    }

    fn zstd_with(name: &str, level: u8, options: &str) -> Self {
        let compress = format!(
            "-{level} --long=31 -T{} {options} -q -c IN > ARCHIVE",
            threads()
        );
        let restore = format!("-d --long=31 {options} -q -c ARCHIVE > OUT");
        Self::round_trip(name, Program::Peer("zstd"), &compress, &restore)
    }

    /// `options` are for compressing only, and end with a blank.
    pub fn patcher(options: &str) -> Self {
        let compress = compress_arguments(&format!("{options}--reference REFERENCE"));
        let restore = "decompress --reference REFERENCE ARCHIVE OUT";
        Self::round_trip(
            &format!("lzcics {options}--reference"),
            Program::Lzcics,
            &compress,
            restore,
        )
    }

    pub fn patchers() -> [Self; 2] {
        // -A leaves the files' paths out of the patch.
        let compress = "-e -9 -S lzma -A -s REFERENCE IN ARCHIVE";
        let restore = "-d -s REFERENCE ARCHIVE OUT";
        [
            Self::zstd_with(ZSTD_PATCH, 19, "--patch-from REFERENCE"),
            Self::round_trip("xdelta3", Program::Peer("xdelta3"), compress, restore),
        ]
    }

    pub fn slow_peers() -> [Self; 3] {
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
        peers.map(|(name, compress, restore)| {
            Self::round_trip(name, Program::Peer(name), compress, restore)
        })
    }
}
