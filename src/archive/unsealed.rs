//! Restoring a frame of version 1. It states no sizes and has no check but the content's, so all of
//! it is rebuilt, flat.

use std::io::{Read, Write};

use super::container::{Directory, FrameReader, Header, Role};
use super::content::Content;
use super::plan::restoring::Limits;
use crate::encode::body::Body;
use crate::encode::{Method, StreamCodec};
use crate::restore::{FlatText, Output};
use crate::text::ArcText;
use crate::{Context, Error, Result};

/// A frame's content, with its checksum.
pub(super) struct Unsealed {
    pub text: ArcText<'static>,
    pub checksum: u64,
}

impl Unsealed {
    /// Reads the rest of the frame that has this header, and writes its content to `out` meanwhile.
    pub fn decode(
        reader: &mut FrameReader<impl Read>,
        header: Header,
        out: &mut dyn Write,
        limits: Limits,
        context: &Context,
    ) -> Result<Self> {
        let length = header.spec.length;
        (limits.allow_work(length)).map_err(|limit| Error::OutputLimit { limit })?;
        let (directory, mut chunks) = reader.unsealed_body(header)?;
        let codec = unsealed_codec(&directory);
        let memory = limits.for_unsealed_text(codec.decoder_memory())?;
        let output = Output::new(out, length, context);
        let mut text = FlatText::new(length, header.spec.algorithm, memory, output, context)?;
        let body = &mut Body::with_capacity(1 << 14, &mut chunks);
        (codec.decode(length, length, body, &mut text)).map_err(|error| chunks.explain(error))?;
        let checksum = reader.checksum()?;
        text.finish(checksum)?;
        let text = text.into_text()?.into();
        Ok(Self { text, checksum })
    }

    pub fn into_content<'a>(self) -> Content<'a> {
        let mut content = Content::new(self.text.size(), self.checksum);
        content.set_part(Role::Text, self.text);
        content
    }
}

pub(super) fn unsealed_codec(directory: &Directory) -> StreamCodec {
    match directory.part(Role::Text).map(|text| text.method) {
        Some(Method::Stream(codec)) => codec,
        _ => unreachable!("version 1 stores its text as a stream"),
    }
}
