//! Counts a file's LZ78 factors as the paper's pseudo-code does, with the tree's own operations,
//! and times that beside the library's first pass.
//!
//! Run it with `cargo run --release --example paper_lz78 FILE`.
//!
//! The exploration counters are a plain array here. Jump and micro nodes would make them small but
//! not faster, so the time is a lower bound on the paper's pass (a).

use std::error::Error;
use std::ops::ControlFlow;
use std::sync::OnceLock;
use std::time::Instant;

use lzcics::cst::{Node, SuffixTree};
use lzcics::factor::{Algorithm, factorize_tree};
use lzcics::{Context, Phase, SymbolWidth};

const FULLY_EXPLORED: u32 = u32::MAX;

fn count_factors(tree: &SuffixTree) -> Option<u64> {
    let skip = |leaf: Node, steps: u64| (0..steps).fold(leaf, |leaf, _| tree.next_leaf(leaf));
    let mut counters = vec![0; (tree.text_len() + 1 + tree.internal_nodes()) as usize];
    let (mut leaf, mut position, mut factors) = (tree.smallest_leaf(), 0, 0);
    while position < tree.text_len() {
        // `find_edge`
        let mut path = (1..).map_while(|depth| tree.level_anc(leaf, depth));
        let edge = path.find(|&node| counters[tree.preorder(node) as usize] != FULLY_EXPLORED)?;
        // `explore`
        let counter = &mut counters[tree.preorder(edge) as usize];
        *counter += 1;
        let length = tree.str_depth(tree.parent(edge)?) + u64::from(*counter);
        if !tree.is_leaf(edge) {
            let first = tree.head(skip(tree.leftmost_leaf(edge), length));
            if first != tree.head(skip(tree.rightmost_leaf(edge), length)) {
                *counter = FULLY_EXPLORED;
            }
        }
        (leaf, position, factors) = (skip(leaf, length), position + length, factors + 1);
    }
    Some(factors)
}

fn main() -> Result<(), Box<dyn Error>> {
    let text = std::fs::read(std::env::args_os().nth(1).ok_or("usage: paper_lz78 FILE")?)?;
    let tree = SuffixTree::build(&text, SymbolWidth::U8, &Context::default())?;

    let start = Instant::now();
    let factors = count_factors(&tree).ok_or("a path has no open edge")?;
    println!("pseudo-code: {factors} factors in {:.2?}", start.elapsed());

    let (start, first_pass) = (Instant::now(), OnceLock::new());
    let hook = |phase, _, _| {
        if phase == Phase::Factors {
            first_pass.get_or_init(|| start.elapsed());
        }
        ControlFlow::Continue(())
    };
    let context = Context::default()
        .with_threads(1.try_into()?)
        .with_progress(&hook);
    let summary = factorize_tree(&tree, &Algorithm::Lz78.into(), &context, |_| Ok(()))?;
    let time = first_pass.into_inner().unwrap_or_default();
    println!("library:     {} factors in {time:.2?}", summary.factors);
    Ok(())
}
