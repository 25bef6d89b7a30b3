//! `lzcics factorize`.

use std::io::BufWriter;

use anyhow::ensure;

use super::factor_formats::FactorWriter;
use super::inputs::with_input;
use super::whole_text::WholeText;
use crate::cli::args::Factorize;
use crate::cli::input::{Input, Role};
use crate::cli::message::Ran;
use crate::cli::output::Output;
use crate::cli::progress::Progress;
use crate::cli::size;
use crate::cli::system::memory::Budget;

pub fn run(args: &Factorize) -> Ran {
    let options = args.options()?;
    let (destination, force) = (args.paths.destination("")?, args.paths.placement.force);
    let budget = Budget::new(&args.running);
    Ok(with_input(args.paths.input(), |path, name| {
        let input = Input::open(path, Role::Text)?;
        let mut output = Output::create(destination.path(), &input, force)?;
        ensure!(
            force || !args.format.is_binary() || !output.is_terminal(),
            "a binary format is not written to a terminal; redirect it, or use -f"
        );
        let progress = Progress::new(name, &args.running, &input, Some(&output));
        let whole = WholeText {
            input: &input,
            budget,
            progress: &progress,
        };
        let summary = whole.prepared(&options, |prepared, context| {
            let new = size::new_share(prepared.new_bytes, prepared.text.size());
            let text = prepared.text.clone();
            let buffered = BufWriter::with_capacity(1 << 16, &mut output);
            let mut writer = FactorWriter::new(args.format, &options, &*text, buffered);
            prepared.factorize(&options, context, &mut |factor| Ok(writer.write(factor)?))?;
            Ok(format!("{} factors{new}", writer.finish(name)?))
        })?;
        output.commit(None, false)?;
        progress.finish(summary);
        Ok(())
    }))
}
