//! `lzcics trie`.

use std::io::{self, BufWriter, Write};

use crate::SymbolWidth;
use crate::cst::SuffixTree;
use crate::factor::{Algorithm, FactorOptions, LzTrie, most_lz78_factors, peak_memory};

use super::factor_formats::show_symbol;
use super::inputs::with_input;
use super::whole_text::WholeText;
use crate::cli::args::{Trie, TrieFormat};
use crate::cli::input::{Input, Role};
use crate::cli::message::Ran;
use crate::cli::output::Output;
use crate::cli::progress::Progress;
use crate::cli::system::memory::Budget;

pub fn run(args: &Trie) -> Ran {
    let (destination, width) = (args.paths.destination("")?, args.symbols.width);
    let budget = Budget::new(&args.running);
    Ok(with_input(args.paths.input(), |path, name| {
        let input = Input::open(path, Role::Text)?;
        let mut output = Output::create(destination.path(), &input, args.paths.placement.force)?;
        let progress = Progress::new(name, &args.running, &input, Some(&output));
        let needs = |length| memory(length, width);
        let whole = WholeText {
            input: &input,
            budget,
            progress: &progress,
        };
        let trie = whole.with_text(needs, |text, context| {
            LzTrie::build(&SuffixTree::build(text, width, context)?, context)
        })?;
        write(&trie, args.format, width, BufWriter::new(&mut output))?;
        output.commit(None, false)?;
        progress.finish(format_args!("{} nodes", trie.node_count()));
        Ok(())
    }))
}

/// The passes' memory, and the trie's: a label, a number and three bits for each factor.
fn memory(length: u64, width: SymbolWidth) -> u64 {
    let mut options = FactorOptions::from(Algorithm::Lz78);
    options.symbol_width = width;
    let factors = most_lz78_factors(length, width);
    let bits_a_factor = 8 * width.bytes() as u64 + u64::from(factors.max(1).ilog2() + 1) + 3;
    peak_memory(length, &options).saturating_add(factors.saturating_mul(bits_a_factor) / 8)
}

fn write(
    trie: &LzTrie,
    format: TrieFormat,
    width: SymbolWidth,
    mut output: impl Write,
) -> io::Result<()> {
    let (opening, closing) = match format {
        TrieFormat::Tsv => ("factor\tparent\tsymbol\tlength\n", ""),
        TrieFormat::Dot => (
            "digraph lz78 {\n  ordering=out;\n  node [shape=circle];\n  0;\n",
            "}\n",
        ),
    };
    output.write_all(opening.as_bytes())?;
    for node in trie.nodes() {
        let (Some(parent), Some(symbol)) = (trie.parent(node), trie.symbol(node)) else {
            continue;
        };
        let (factor, parent) = (trie.factor_number(node), trie.factor_number(parent));
        match format {
            TrieFormat::Tsv => {
                writeln!(output, "{factor}\t{parent}\t{symbol}\t{}", trie.depth(node))
            }
            TrieFormat::Dot => {
                let label = show_symbol(symbol, width).replace('\\', r"\\");
                let label = label.replace('"', "\\\"").replace('&', "&amp;");
                writeln!(output, "  {parent} -> {factor} [label=\"{label}\"];")
            }
        }?;
    }
    output.write_all(closing.as_bytes())?;
    output.flush()
}
