//! `lzcics stats`.

use std::io::Write;

use crate::cst::SuffixTree;
use crate::factor::{Algorithm, peak_memory};
use crate::kernel::{Cutting, estimate_new_bytes};

use super::inputs::with_input;
use super::measurements::measure;
use super::stats_report;
use super::whole_text::WholeText;
use crate::cli::args::Stats;
use crate::cli::input::{Input, Role};
use crate::cli::message::Ran;
use crate::cli::output::Output;
use crate::cli::progress::Progress;
use crate::cli::system::memory::Budget;

pub fn run(args: &Stats) -> Ran {
    let mut all_options = Vec::new();
    for &algorithm in Algorithm::ALL {
        let mut options = match args.algorithm {
            Some(chosen) if chosen != algorithm => continue,
            // Among all three, epsilon is meant for the two that have it.
            None if algorithm == Algorithm::Lz78 => algorithm.into(),
            _ => args.trade_off.options(algorithm)?,
        };
        options.symbol_width = args.symbols.width;
        all_options.push(options);
    }
    let needs = |length| {
        let peaks = all_options
            .iter()
            .map(|options| peak_memory(length, options));
        peaks.max().unwrap_or(0)
    };
    let budget = Budget::new(&args.running);
    Ok(with_input(&args.input, |path, name| {
        let input = Input::open(path, Role::Text)?;
        let destination = args.placement.destination();
        let mut output = Output::create(destination.path(), &input, args.placement.force)?;
        let progress = Progress::new(name, &args.running, &input, None);
        let whole = WholeText {
            input: &input,
            budget,
            progress: &progress,
        };
        let measurements = whole.with_text(needs, |text, context| {
            let cutting = Cutting::for_width(args.symbols.width);
            let new_bytes = estimate_new_bytes(text, cutting, 0, context)?.min(text.size());
            let new_symbols = new_bytes / args.symbols.width.bytes() as u64;
            let tree = SuffixTree::build(text, args.symbols.width, context)?;
            measure(&tree, new_symbols, &all_options, context, &progress)
        })?;
        progress.clear();
        let report = match args.json {
            true => stats_report::json(&measurements),
            false => stats_report::tables(&measurements),
        };
        output.write_all(report.as_bytes())?;
        output.commit(None, false)?;
        progress.finish(format_args!("{} symbols", measurements.length));
        Ok(())
    }))
}
