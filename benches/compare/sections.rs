//! What each section measures.

use std::fs;
use std::ops::Range;

use anyhow::Result;
use lzcics::factor::Algorithm::{self, Lz77, Lz77Classic, Lz78};

use crate::contender::{COUNT, Contender, KKP3, LAST_MEGABYTE, ONE_RECORD, Part, Task};
use crate::corpus::{FILES, Input};
use crate::options::Section;
use crate::runner::Runner;
use crate::synthetic::shapes;
use crate::worker::{Job, tokens};
use crate::{collections, parts};

pub const SMALL_FILE: &str = "1 KB";
/// Ends the name of a shape at the smaller of its two sizes.
pub const TENTH: &str = " (a tenth)";
/// The file whose bytes the tokens are compared with. It is as large as theirs.
pub const TOKEN_BASELINE: &str = "english";
/// The number of genomes in `genomes`.
const GENOMES: u64 = 230;

/// A name, the file of the corpus that brings the releases, their package, and their versions.
const PATCHES: [(&str, &str, &str, [&str; 2]); 3] = [
    ("ruff", "builds", "ruff-x86_64", ["0.8.4", "0.8.5"]),
    ("ruff-arm", "builds-arm", "ruff-aarch64", ["0.8.4", "0.8.5"]),
    ("django", "releases", "django-x86_64", ["5.1.8", "5.2"]),
];

pub fn measure(runner: &Runner, section: Section) -> Result<()> {
    let (lzcics, exact) = (Contender::lzcics, Contender::exact);
    let on_corpus = |files, contenders: &[Contender]| {
        each_corpus_file(runner, files, |input| {
            runner.compete(section, &input, contenders)
        })
    };
    let on_shapes = |names, bytes, contenders: &[Contender]| {
        let mut names = runner.files(names).into_iter();
        names.try_for_each(|name| on_shape(runner, section, name, name, bytes, contenders))
    };
    match section {
        Section::Speed => {
            let [ours, baseline] = exact(Lz77, "").and_baseline();
            on_corpus(FILES, &[Contender::suffix_sort(), ours, baseline])
        }
        Section::Parsers => {
            let kkp3 = Contender::new(KKP3, Task::Worker(Job::Kkp3));
            let count = Contender::new(COUNT, Task::Count);
            let [lz78, baseline] = exact(Lz78, "").and_baseline();
            let (classic, trie) = (exact(Lz77Classic, ""), Contender::hash_trie());
            on_corpus(FILES, &[kkp3, count, classic, lz78, baseline, trie])
        }
        Section::Size => {
            let [default, best] = ["", "--best"].map(|it| lzcics(it).and_baseline());
            let quick_to_restore = lzcics("-e zstd").and_baseline();
            on_corpus(
                FILES,
                &[
                    default,
                    quick_to_restore,
                    best,
                    [Contender::xz(9), Contender::zstd(19)],
                ]
                .concat(),
            )
        }
        Section::Peers => on_corpus(FILES, &Contender::slow_peers()),
        Section::Fast => {
            let [ours, baseline] = lzcics("-1").and_baseline();
            on_corpus(FILES, &[ours, baseline, Contender::zstd(3)])
        }
        Section::Far => on_corpus(
            &["far"],
            &[lzcics("-1"), Contender::zstd(3), Contender::xz(1)],
        ),
        Section::Levels => {
            let levels = ["-1", "-2", "-3", "-4", "-5", "", "-7", "-8", "-9"];
            on_corpus(&["sources"], &levels.map(lzcics))
        }
        Section::Genomes => each_corpus_file(runner, &["genomes", "fasta", "dna"], |input| {
            let mut contenders = vec![Contender::suffix_sort()];
            contenders.extend(["", "--best", "-1"].map(lzcics));
            contenders.push(Contender::zstd(3));
            if input.name != "dna" {
                contenders.push(Contender::extract(ONE_RECORD, "", "", Part::LastRecord));
            }
            runner.compete(section, &input, &contenders)
        }),
        Section::Bounded => {
            each_corpus_file(runner, &["genomes", "revisions", "versions"], |input| {
                let bound = match input.name.as_str() {
                    "revisions" => "-M 64M",
                    "versions" => "-M 384M",
                    _ => "-M 128M",
                };
                let restore = Contender::extract(&format!("restore {bound}"), "", bound, Part::All);
                let last = Contender::extract(LAST_MEGABYTE, "", bound, Part::LastMegabyte);
                let mut contenders = vec![lzcics(""), restore, last];
                contenders.extend((input.name == "versions").then(|| lzcics("-M 384M")));
                runner.compete(section, &input, &contenders)
            })
        }
        Section::Scale => measure_scale(runner),
        Section::References => measure_references(runner),
        Section::Patches => measure_patches(runner),
        Section::Appends => collections::measure_appends(runner),
        Section::Regions => each_corpus_file(runner, &["genomes", "human"], |input| {
            collections::measure_regions(runner, &input)
        }),
        Section::Runs => {
            let contenders = [lzcics(""), lzcics("-1"), Contender::zstd(3)];
            on_shapes(shapes::MOSTLY_ZEROS, 1_000_000_000, &contenders)
        }
        Section::Random => {
            let contenders = [
                lzcics(""),
                Contender::zstd(19),
                lzcics("-1"),
                Contender::zstd(3),
            ];
            on_shapes(&["random"], shapes::mebibytes("random") << 20, &contenders)
        }
        Section::Kernel => {
            let contenders = [exact(Lz77, ""), exact(Lz77, "--no-kernel")];
            at_two_sizes(runner, section, shapes::FOR_THE_KERNEL, &contenders)
        }
        Section::Shapes => measure_shapes(runner),
        Section::Epsilon => {
            let options = ["", "--epsilon 0.5", "--epsilon 0.25", "--epsilon 0.1"];
            on_corpus(&["english", "binary"], &options.map(|it| exact(Lz77, it)))
        }
        Section::Tokens => measure_tokens(runner),
        // The default bound might cut this in two.
        Section::Large => on_corpus(&["large"], &[exact(Lz77, "-M 20G")]),
    }
}

fn each_corpus_file(
    runner: &Runner,
    defaults: &[&'static str],
    mut work: impl FnMut(Input) -> Result<()>,
) -> Result<()> {
    for name in runner.files(defaults) {
        Input::from_corpus(&runner.options.corpus, name)?.map_or(Ok(()), &mut work)?;
    }
    Ok(())
}

fn on_shape(
    runner: &Runner,
    section: Section,
    shape: &str,
    name: &str,
    bytes: u64,
    contenders: &[Contender],
) -> Result<()> {
    let path = runner.scratch().join(name);
    shapes::write(shape, bytes / runner.options.shrink, &path)?;
    runner.compete(section, &Input::at(runner.scratch(), name)?, contenders)?;
    Ok(fs::remove_file(path)?)
}

fn at_two_sizes(
    runner: &Runner,
    section: Section,
    defaults: &[&'static str],
    contenders: &[Contender],
) -> Result<()> {
    for shape in runner.files(defaults) {
        let bytes = shapes::mebibytes(shape) << 20;
        on_shape(
            runner,
            section,
            shape,
            &format!("{shape}{TENTH}"),
            bytes / 10,
            contenders,
        )?;
        on_shape(runner, section, shape, shape, bytes, contenders)?;
    }
    Ok(())
}

fn measure_shapes(runner: &Runner) -> Result<()> {
    let mut contenders: Vec<_> =
        (Algorithm::ALL.iter().map(|&it| Contender::exact(it, ""))).collect();
    contenders.push(Contender::hash_trie());
    at_two_sizes(runner, Section::Shapes, shapes::FOR_THE_TREE, &contenders)?;
    let english = Input::from_packages(&runner.options.corpus, "english")?;
    parts::copy(&english, 0..1000, &runner.scratch().join(SMALL_FILE))?;
    contenders.push(Contender::lzcics(""));
    let input = Input::at(runner.scratch(), SMALL_FILE)?;
    runner.compete(Section::Shapes, &input, &contenders)
}

fn measure_scale(runner: &Runner) -> Result<()> {
    const BOUND: &str = "-M 2G";
    let sources = Input::from_packages(&runner.options.corpus, "sources")?;
    let input = Input {
        name: "piped revisions".into(),
        bytes: (20 << 30) / runner.options.shrink,
        generated_from: Some(sources.path()),
        ..sources
    };
    let contenders = [
        Contender::lzcics_both_ways(&format!("lzcics {BOUND}"), BOUND),
        Contender::extract(LAST_MEGABYTE, BOUND, BOUND, Part::LastMegabyte),
    ];
    runner.compete(Section::Scale, &input, &contenders)
}

/// Each release in `versions` given the one before, and the last genome given all the others.
fn measure_references(runner: &Runner) -> Result<()> {
    let ours = Contender::patcher("");
    let compete = |whole: &Input, name: &str, [old, new]: [Range<u64>; 2], others: &[Contender]| {
        if !runner.files(&[name]).contains(&name) {
            return Ok(());
        }
        let [reference, path] = ["reference", name].map(|name| runner.scratch().join(name));
        parts::copy(whole, old, &reference)?;
        parts::copy(whole, new, &path)?;
        let mut input = Input::at(runner.scratch(), name)?;
        input.reference = Some(reference);
        let contenders = [std::slice::from_ref(&ours), others].concat();
        runner.compete(Section::References, &input, &contenders)?;
        anyhow::Ok(fs::remove_file(path)?)
    };
    let versions = Input::from_packages(&runner.options.corpus, "versions")?;
    for (number, pair) in (2..).zip(parts::tar_archives(&versions)?.windows(2)) {
        let ranges = [pair[0].clone(), pair[1].clone()];
        compete(
            &versions,
            &format!("release-{number}"),
            ranges,
            &Contender::patchers(),
        )?;
    }
    let Some(genomes) = Input::from_corpus(&runner.options.corpus, "genomes")? else {
        return Ok(());
    };
    let mut cut = 0;
    parts::for_each_record(&genomes, |record| {
        if record.range.start <= genomes.bytes / GENOMES * (GENOMES - 1) {
            cut = record.range.start;
        }
    })?;
    compete(
        &genomes,
        "last-genome",
        [0..cut, cut..genomes.bytes],
        &[Contender::lzcics("")],
    )
}

/// One release of a program or a package given the one before: unpacked, and as it is shipped.
fn measure_patches(runner: &Runner) -> Result<()> {
    let parts = runner.options.corpus.join("parts");
    for (name, file, package, [old, new]) in PATCHES {
        Input::from_packages(&runner.options.corpus, file)?;
        for (suffix, options) in [("", ""), (".whl", "--repack ")] {
            let name = &format!("{name}{suffix}");
            if !runner.files(&[name]).contains(&name.as_str()) {
                continue;
            }
            let path = runner.scratch().join(name);
            fs::copy(parts.join(format!("{package}-{new}{suffix}")), &path)?;
            let mut input = Input::at(runner.scratch(), name)?;
            input.reference = Some(
                parts
                    .join(format!("{package}-{old}{suffix}"))
                    .canonicalize()?,
            );
            let [_, baseline] = Contender::patcher("").and_baseline();
            let mut contenders = [
                [Contender::patcher(options), baseline],
                Contender::patchers(),
            ]
            .concat();
            contenders.extend(
                suffix
                    .contains("whl")
                    .then(|| Contender::lzcics("--repack")),
            );
            runner.compete(Section::Patches, &input, &contenders)?;
            fs::remove_file(path)?;
        }
    }
    Ok(())
}

fn measure_tokens(runner: &Runner) -> Result<()> {
    let baseline = Input::from_packages(&runner.options.corpus, TOKEN_BASELINE)?;
    for name in tokens::SOURCES {
        Input::from_packages(&runner.options.corpus, name)?;
    }
    if !baseline.directory.join(tokens::FILE).exists() {
        Job::Tokens.command(&baseline.directory)?.status()?;
    }
    let tokens = Input::at(&baseline.directory, tokens::FILE)?;
    for (input, symbol) in [(baseline, "u8"), (tokens, "u32")] {
        let factorize = |algorithm: &Algorithm| {
            let name = format!("factorize -a {}", algorithm.name());
            let arguments = format!("{name} --symbol {symbol} IN");
            Contender::new(&name, Task::Discard { arguments })
        };
        let contenders: Vec<_> = Algorithm::ALL.iter().map(factorize).collect();
        runner.compete(Section::Tokens, &input, &contenders)?;
    }
    Ok(())
}
