//! The bases as one stream: the numbers of a group of steps, and then their literals.
//!
//! The mixed model reads the restored text, and so needs this order. The other models are read in
//! it only from format version 2.

use std::io::Write;
use std::ops::Range;

use super::adaptive::{AdaptiveModel, CHUNK};
use super::mixed::MixedModel;
use super::models::Model;
use super::packed;
use super::steps::StepModel;
use crate::encode::body::Body;
use crate::encode::model::coder::{BitReader, BitWriter};
use crate::folded::{FoldedText, Pointer, TextBuilder};
use crate::{Context, Phase, Result};

/// The steps in each group but the last.
const GROUP: usize = 1 << 12;

/// A run of literals and the pointer after it, which only the last step may lack.
struct Step {
    run: Range<u64>,
    pointer: Option<Pointer>,
}

impl Step {
    fn run_length(&self) -> u64 {
        self.run.end - self.run.start
    }

    fn end(&self) -> u64 {
        self.pointer.map_or(self.run.end, |pointer| pointer.end())
    }

    fn copy(&self, text: &mut dyn TextBuilder) -> Result<()> {
        self.pointer.map_or(Ok(()), |pointer| pointer.copy_in(text))
    }
}

enum Literals {
    /// Coded a chunk at a time, without a look at the text. Without a model they are packed.
    Chunked(Option<Box<AdaptiveModel>>),
    Mixed(Box<MixedModel>),
}

impl Literals {
    fn new(model: Model) -> Result<Self> {
        Ok(match model {
            Model::Packed => Self::Chunked(None),
            Model::Adaptive => Self::Chunked(Some(Box::new(AdaptiveModel::new()))),
            Model::Mixed { order } => Self::Mixed(Box::new(MixedModel::new(order)?)),
        })
    }
}

/// Writes `folded` with the mixed model of this `order`.
pub(super) fn encode(
    folded: &FoldedText,
    order: u8,
    context: &Context,
    out: &mut dyn Write,
) -> Result<()> {
    let (mut numbers, mut model) = (StepModel::new(), MixedModel::new(order)?);
    let Range { mut start, end } = folded.content;
    let (mut pointers, mut steps) = (folded.pointers.iter().copied(), Vec::new());
    let (text, mut bases) = (folded.text, Vec::new());
    let report = |position| {
        context.report(
            Phase::Encode,
            position - folded.content.start,
            folded.length(),
        )
    };
    while start < end {
        let mut coder = BitWriter::new();
        while steps.len() < GROUP && start < end {
            let pointer = pointers.next();
            let step = Step {
                run: start..pointer.map_or(end, |pointer| pointer.start),
                pointer,
            };
            let run = numbers.run(&mut coder, step.run_length(), end - start)?;
            if let Some(pointer) = pointer {
                numbers.segment(&mut coder, run, pointer.into(), end - pointer.start)?;
            }
            start = step.end();
            steps.push(step);
        }
        coder.finish(out)?;
        let mut coder = BitWriter::new();
        for step in steps.drain(..) {
            model.start_run(step.run_length(), &mut |offset, bases| {
                Ok(text.read_at(offset, bases)?)
            })?;
            for position in step.run.clone().step_by(CHUNK) {
                bases.resize((step.run.end - position).min(CHUNK as u64) as usize, 0);
                text.read_at(position, &mut bases)?;
                model.code(&mut coder, &mut bases);
                coder.drain(out)?;
                if bases.len() == CHUNK {
                    report(position)?;
                }
            }
            step.pointer
                .inspect(|&pointer| model.follow(pointer.into()));
        }
        coder.finish(out)?;
        report(start)?;
    }
    Ok(())
}

/// Decodes the bases from `text`'s position up to `end`.
pub(crate) fn decode(
    model: Model,
    end: u64,
    body: &mut Body,
    text: &mut dyn TextBuilder,
) -> Result<()> {
    let (mut numbers, mut literals) = (StepModel::new(), Literals::new(model)?);
    while text.position() < end {
        let steps = read_steps(&mut numbers, text.position()..end, body)?;
        match &mut literals {
            Literals::Chunked(model) => decode_chunked(&steps, model.as_deref_mut(), body, text)?,
            Literals::Mixed(model) => decode_mixed(&steps, model, body, text)?,
        }
    }
    Ok(())
}

fn read_steps(numbers: &mut StepModel, rest: Range<u64>, body: &mut Body) -> Result<Vec<Step>> {
    let (Range { mut start, end }, mut steps) = (rest, Vec::new());
    let mut coder = BitReader::new(body)?;
    while steps.len() < GROUP && start < end {
        let step = numbers.run(&mut coder, 0, end - start).and_then(|length| {
            let run = start..start + length;
            let pointer = (run.end < end)
                .then(|| numbers.read_pointer(&mut coder, run.clone(), end))
                .transpose()?;
            Ok(Step { run, pointer })
        });
        // A body that ends early is the cause of whatever was made of it.
        let step = coder.check().and(step)?;
        start = step.end();
        steps.push(step);
    }
    coder.finish().map(|()| steps)
}

fn decode_chunked(
    steps: &[Step],
    mut model: Option<&mut AdaptiveModel>,
    body: &mut Body,
    text: &mut dyn TextBuilder,
) -> Result<()> {
    let mut left = steps.iter().map(Step::run_length).sum::<u64>();
    let (mut chunk, mut used) = (Vec::new(), 0);
    for step in steps {
        let mut wanted = step.run_length();
        while wanted > 0 {
            if used == chunk.len() {
                chunk.resize(left.min(CHUNK as u64) as usize, 0);
                match &mut model {
                    Some(model) => model.decode(body, &mut chunk)?,
                    None => packed::decode(body, &mut chunk)?,
                }
                (left, used) = (left - chunk.len() as u64, 0);
            }
            let count = wanted.min((chunk.len() - used) as u64) as usize;
            text.append(&chunk[used..used + count])?;
            (used, wanted) = (used + count, wanted - count as u64);
        }
        step.copy(text)?;
    }
    Ok(())
}

fn decode_mixed(
    steps: &[Step],
    model: &mut MixedModel,
    body: &mut Body,
    text: &mut dyn TextBuilder,
) -> Result<()> {
    let (mut coder, mut bases) = (BitReader::new(body)?, Vec::new());
    for step in steps {
        model.start_run(step.run_length(), &mut |offset, bases| {
            text.read_at(offset, bases)
        })?;
        for start in step.run.clone().step_by(CHUNK) {
            bases.resize((step.run.end - start).min(CHUNK as u64) as usize, 0);
            model.code(&mut coder, &mut bases);
            coder.check()?;
            text.append(&bases)?;
        }
        step.copy(text)?;
        step.pointer
            .inspect(|&pointer| model.follow(pointer.into()));
    }
    coder.finish()
}
