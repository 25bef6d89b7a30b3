//! `lzcics stats`: taking the measurements.

use std::time::Duration;

use crate::cli::progress::Progress;
use crate::cst::{StructureSize, SuffixTree};
use crate::factor::{Algorithm, FactorOptions, Summary, factorize_tree};
use crate::{Context, Phase};

pub struct Measurements {
    pub length: u64,
    /// About how many are not in long repeats, and so make up the kernel.
    pub new_symbols: u64,
    pub alphabet_size: u64,
    pub entropy: f64,
    pub bwt_runs: u64,
    pub internal_nodes: u64,
    pub structures: Vec<StructureSize>,
    pub times: Vec<(Phase, Duration)>,
    pub parses: Vec<Parse>,
}

/// One factorization.
pub struct Parse {
    pub algorithm: Algorithm,
    pub summary: Summary,
    pub fresh_factors: u64,
    pub longest_factor: u64,
    /// Entry k counts the factors of 2ᵏ to 2ᵏ⁺¹ − 1 symbols.
    pub histogram: Vec<u64>,
    pub times: Vec<(Phase, Duration)>,
}

pub fn measure(
    tree: &SuffixTree,
    new_symbols: u64,
    all_options: &[FactorOptions],
    context: &Context,
    progress: &Progress,
) -> crate::Result<Measurements> {
    let times = progress.lap();
    let parses = all_options
        .iter()
        .map(|options| parse(tree, options, context, progress));
    Ok(Measurements {
        length: tree.text_len(),
        new_symbols,
        alphabet_size: tree.alphabet_size(),
        entropy: tree.entropy(),
        bwt_runs: tree.bwt_runs(),
        internal_nodes: tree.internal_nodes(),
        structures: tree.structures(),
        times,
        parses: parses.collect::<Result<_, _>>()?,
    })
}

fn parse(
    tree: &SuffixTree,
    options: &FactorOptions,
    context: &Context,
    progress: &Progress,
) -> crate::Result<Parse> {
    let (mut fresh_factors, mut longest_factor, mut histogram) = (0, 0, Vec::new());
    let summary = factorize_tree(tree, options, context, |factor| {
        fresh_factors += u64::from(factor.reference.is_none());
        longest_factor = factor.length.max(longest_factor);
        let bucket = factor.length.ilog2() as usize;
        histogram.resize(histogram.len().max(bucket + 1), 0);
        histogram[bucket] += 1;
        Ok(())
    })?;
    Ok(Parse {
        algorithm: options.algorithm,
        summary,
        fresh_factors,
        longest_factor,
        histogram,
        times: progress.lap(),
    })
}
