//! What each section measures.

use std::fs::{self, File};
use std::io::{self, Read};

use anyhow::Result;
use lzcics::factor::Algorithm;

use crate::contender::{BEST, COUNT, Contender, DEFAULT, KKP3, SUFFIX_SORT, Task};
use crate::corpus::{FILES, Input};
use crate::options::Section;
use crate::runner::Runner;
use crate::shapes;
use crate::worker::{Job, tokens};

pub const SHAPE_MEBIBYTES: [u64; 2] = [4, 40];
pub const SMALL_FILE: &str = "1 KB";
/// The file whose bytes the tokens are compared with. It is as large as theirs.
pub const TOKEN_BASELINE: &str = "english";

/// A run of a few milliseconds is mostly noise, so it is repeated at least this often.
const SMALL_FILE_REPETITIONS: usize = 21;

pub fn measure(runner: &Runner, section: Section) -> Result<()> {
    let (files, contenders) = match section {
        Section::Shapes => return measure_shapes(runner),
        Section::Tokens => return measure_tokens(runner),
        Section::Speed => {
            let sort = Contender::new(SUFFIX_SORT, Task::Worker(Job::SuffixSort));
            let kkp3 = Contender::new(KKP3, Task::Worker(Job::Kkp3));
            let mut contenders = vec![sort, kkp3];
            contenders.extend(exact_parsers());
            contenders.push(Contender::new(COUNT, Task::Count));
            (FILES, contenders)
        }
        Section::Size => {
            let default = Contender::lzcics(DEFAULT, "");
            let best = Contender::lzcics(BEST, "--best");
            let contenders = vec![default, best, Contender::xz(9), Contender::zstd(19)];
            (FILES, contenders)
        }
        Section::Peers => (FILES, Contender::slow_peers()),
        Section::Levels => (&["sources"][..], (1..=9).map(level).collect()),
        Section::Epsilon => {
            let with = |epsilon| {
                let options = format!("-e varint --epsilon {epsilon}");
                Contender::lzcics(&format!("epsilon {epsilon}"), &options)
            };
            let contenders = [1.0, 0.5, 0.25, 0.1].map(with).into();
            (&["english", "binary"][..], contenders)
        }
        // A frame's length allows for the worst case, so the default bound might cut this in two.
        Section::Large => (
            &["large"][..],
            vec![Contender::lzcics("lz77", "-e varint -M 20G")],
        ),
        Section::Far => {
            let contenders = vec![level(1), Contender::zstd(3), Contender::xz(1)];
            (&["far"][..], contenders)
        }
    };
    for name in runner.files(files) {
        let input = runner.corpus_file(name)?;
        runner.compete(section, &input, &contenders, 1)?;
    }
    Ok(())
}

fn level(level: u8) -> Contender {
    Contender::lzcics(&format!("lzcics -{level}"), &format!("-{level}"))
}

/// The three algorithms on the tree, and LZ78 on the hash trie.
fn exact_parsers() -> Vec<Contender> {
    let names = Algorithm::ALL.iter().map(|algorithm| algorithm.name());
    let on_the_tree = names.map(|name| Contender::lzcics(name, &format!("-a {name} -e varint")));
    let on_the_trie = Contender::lzcics("lz78-trie", "-a lz78 --engine trie -e varint");
    on_the_tree.chain([on_the_trie]).collect()
}

pub fn shape_file(shape: &str, mebibytes: u64) -> String {
    format!("{shape}.{mebibytes}")
}

fn measure_shapes(runner: &Runner) -> Result<()> {
    let contenders = exact_parsers();
    for shape in runner.files(shapes::NAMES) {
        for mebibytes in SHAPE_MEBIBYTES {
            let name = shape_file(shape, mebibytes);
            let path = runner.scratch().join(&name);
            shapes::write(shape, mebibytes << 20, &path)?;
            let input = Input::at(runner.scratch(), &name)?;
            runner.compete(Section::Shapes, &input, &contenders, 1)?;
            fs::remove_file(path)?;
        }
    }
    let mut start = File::open(runner.corpus_file("english")?.path())?.take(1000);
    let mut small = File::create(runner.scratch().join(SMALL_FILE))?;
    io::copy(&mut start, &mut small)?;
    let input = Input::at(runner.scratch(), SMALL_FILE)?;
    let mut contenders = contenders;
    contenders.push(Contender::lzcics(DEFAULT, ""));
    runner.compete(Section::Shapes, &input, &contenders, SMALL_FILE_REPETITIONS)
}

fn measure_tokens(runner: &Runner) -> Result<()> {
    let baseline = runner.corpus_file(TOKEN_BASELINE)?;
    for name in tokens::SOURCES {
        runner.corpus_file(name)?;
    }
    if !baseline.directory.join(tokens::FILE).exists() {
        Job::Tokens.command(&baseline.directory)?.status()?;
    }
    let tokens = Input::at(&baseline.directory, tokens::FILE)?;
    for (input, symbol) in [(baseline, "u8"), (tokens, "u32")] {
        let factorize = |algorithm: &Algorithm| {
            let name = algorithm.name();
            let arguments = format!("factorize -a {name} --symbol {symbol} IN");
            Contender::new(name, Task::Discard { arguments })
        };
        let contenders: Vec<_> = Algorithm::ALL.iter().map(factorize).collect();
        runner.compete(Section::Tokens, &input, &contenders, 1)?;
    }
    Ok(())
}
