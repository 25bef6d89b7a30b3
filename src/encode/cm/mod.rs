//! `cm`: arithmetic coding, with context mixing for the text that folding leaves.
//!
//! Everything that a decoder computes here is part of the format, down to the last constant.

mod alphabet;
#[cfg(target_arch = "x86_64")]
mod avx2;
mod coder;
mod contexts;
mod counter;
mod exact;
mod folded;
mod histories;
mod matches;
mod mixer;
mod model;

use std::ops::RangeInclusive;

use self::coder::BitReader;
use self::exact::ExactEncoder;
use self::folded::StepEncoder;
use self::model::TextModel;
use super::body::{Body, ByteSource};
use super::fold::{FOLDER_MEMORY, Folder, Thresholds};
use super::registry::{Codec, Sink};
use super::{Effort, Encoder, FrameSpec, Restored};
use crate::{Error, Result, Text};

/// The sizes, as powers of two, that the model's three large tables may have.
const SIZE_LOGS: RangeInclusive<u32> = 18..=26;

/// By level, the length from which a repeat that the match model could find gets a pointer instead,
/// which is quicker but a little larger.
const NEAR: [u64; 9] = [32, 48, 64, 128, 256, 512, 1024, 2048, 4096];

/// The same for a repeat that it cannot find.
const FAR: u64 = 128;

pub(super) struct Cm;

impl Codec for Cm {
    fn can_fold(&self) -> bool {
        true
    }

    fn encoder<'a>(
        &self,
        spec: FrameSpec,
        effort: Effort,
        text: &'a dyn Text,
        out: Sink<'a>,
    ) -> Result<Box<dyn Encoder + 'a>> {
        if !spec.folded {
            return Ok(Box::new(ExactEncoder::new(spec.algorithm, out)));
        }
        let size_log = size_log_within(spec, effort.memory);
        out.write_all(&[size_log as u8])?;
        let near = NEAR[usize::from(effort.level) - 1];
        let thresholds = Thresholds {
            near,
            far: near.min(FAR),
            reach: 1 << size_log,
        };
        let writer = StepEncoder::new(text, size_log, out);
        Ok(Box::new(Folder::new(text, thresholds, writer)))
    }

    fn decode(&self, spec: FrameSpec, body: &mut Body, restored: &mut dyn Restored) -> Result<()> {
        let size_log = spec.folded.then(|| body.byte()).transpose()?.map(u32::from);
        let mut coder = BitReader::new(body)?;
        match size_log {
            None => exact::decode(spec, &mut coder, restored)?,
            Some(log) if SIZE_LOGS.contains(&log) => {
                folded::decode(spec, log, &mut coder, restored)?
            }
            Some(_) => return Err(Error::Damaged("the model's size is out of range")),
        }
        coder.finish()
    }

    fn encoder_memory(&self, spec: FrameSpec, _: u8, memory: u64) -> u64 {
        self.decoder_memory(spec, size_log_within(spec, memory) as u8)
    }

    fn decoder_memory(&self, spec: FrameSpec, first_byte: u8) -> u64 {
        match first_byte.into() {
            _ if !spec.folded => exact::MEMORY,
            log if SIZE_LOGS.contains(&log) => model_memory(log),
            _ => 0,
        }
    }
}

fn model_memory(size_log: u32) -> u64 {
    TextModel::memory(size_log) + FOLDER_MEMORY + folded::MEMORY
}

/// The largest size that is of use for the text and fits in `memory`, or else the smallest.
fn size_log_within(spec: FrameSpec, memory: u64) -> u32 {
    let useful = spec.length.max(1).ilog2() + 5;
    SIZE_LOGS
        .rev()
        .find(|&log| log <= useful && model_memory(log) <= memory)
        .unwrap_or(*SIZE_LOGS.start())
}
