//! The way to the encoder of each part of a folded frame.

use super::bases;
use super::contract::{Effort, Sink};
use super::method::Method;
use super::text_codec::TextCodec;
use crate::folded::FoldedText;
use crate::{Context, Result};

#[derive(Clone, Copy, Debug)]
pub(crate) enum PartCodec {
    Text(TextCodec),
    Bases(bases::Model),
}

impl PartCodec {
    pub fn method(self) -> Method {
        match self {
            Self::Text(_) => Method::Blocks,
            Self::Bases(model) => match model.in_blocks() {
                Some(_) => Method::Blocks,
                None => Method::Stream(super::stream::StreamCodec::Bases(model)),
            },
        }
    }

    pub fn encode(
        self,
        folded: &FoldedText,
        effort: Effort,
        context: &Context,
        out: Sink,
    ) -> Result<()> {
        match self {
            Self::Text(codec) => codec.encode(folded, effort, context, out),
            Self::Bases(model) => bases::encode(folded, model, effort, context, out),
        }
    }
}
