//! Folding and coding of bases, the bytes `A`, `C`, `G` and `T`, with pointers to either strand.
//!
//! Related genomes differ mostly in single bases. So a pointer that goes on where the last one
//! stopped, on the same *diagonal*, costs little more than its length, and the folder seeks those.
//!
//! | Files | Job |
//! | --- | --- |
//! | `strands` | one axis for both strands |
//! | `fold`, `extend`, `parse`, `tandem` | choosing the pointers |
//! | `blocks`, `stream`, `steps` | storing them |
//! | `models`, `packed`, `adaptive`, `mixed`, `codons` | storing the bases between them |
//!
//! All that a decoder computes is part of the format, which `docs/format-genomes.md` specifies.

mod adaptive;
mod blocks;
mod codons;
mod extend;
mod fold;
mod mixed;
mod models;
mod packed;
mod parse;
mod spared;
mod steps;
mod strands;
mod stream;
mod tandem;
#[cfg(test)]
mod tests;

pub(super) use blocks::{STEPS_MEMORY, decode_adaptive, decode_packed, decode_steps, encode_steps};
pub(crate) use fold::{FOLDING_MEMORY, fold};
pub(crate) use models::Model;
pub(super) use packed::{pack, unpack};
pub(super) use stream::decode as decode_stream;

pub(crate) use self::spared::left_for_tree;
use super::blocks::{BlockWriter, StepCodec};
use super::contract::{Effort, Sink};
use crate::folded::FoldedText;
use crate::{Context, Result};

pub(super) fn encode(
    folded: &FoldedText,
    model: Model,
    effort: Effort,
    context: &Context,
    out: Sink,
) -> Result<()> {
    let code = match model {
        Model::Mixed { order } => return stream::encode(folded, order, context, out),
        _ => model.in_blocks().expect("only the mixed model is a stream"),
    };
    let blocks = BlockWriter {
        folded,
        effort,
        context,
    };
    blocks.write_steps(&[(StepCodec::Bases, effort.level)], out)?;
    blocks.write_new_bytes(&code, out)
}
