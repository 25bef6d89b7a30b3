//! A part as blocks of steps, of literals and of corrections, each of which is coded by itself.
//!
//! | File | Job |
//! | --- | --- |
//! | `codecs` | the table of the blocks' codecs |
//! | `index` | the blocks' headers |
//! | `columns` | the plain code of steps |
//! | `write` | cutting a folded text into blocks, and coding them on all threads |
//! | `corrected` | cutting the near copies into blocks, and coding one |
//! | `stored` | decoding one block |
//! | `in_order` | decoding a part from its start |
//! | `ahead` | decoding blocks of corrections on other threads meanwhile |
//! | `on_demand` | decoding only what a read needs |
//! | `kept`, `shelf` | holding those blocks in little memory |

mod ahead;
mod codecs;
mod columns;
mod corrected;
mod in_order;
mod index;
mod kept;
mod on_demand;
mod shelf;
mod stored;
#[cfg(test)]
mod tests;
mod write;

pub(super) use codecs::{LiteralCodec, StepCodec};
pub(super) use corrected::can_model_corrections;
pub(super) use in_order::decode_in_order;
pub(super) use index::{BlockIndex, LONGEST_BLOCK, MOST_BLOCKS};
pub(crate) use kept::KeptBlocks;
pub(crate) use on_demand::{BlockRoom, OnDemand};
pub(super) use stored::StoredBlocks;
pub(super) use write::{BlockWriter, CodedLiterals, LiteralCoder, Literals};
