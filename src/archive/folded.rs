//! Writing a folded frame: each part through its codec, into the container.

use super::CompressOptions;
use super::container::{
    Continuation, Directory, Header, Link, Part, ReferenceUse, Role, SealedWriter,
};
use crate::encode::{Effort, PartCodec, Sink, TextCodec};
use crate::folded::FoldedText;
use crate::repack::Streams;
use crate::text::{Fingerprint, Spool, for_each_chunk};
use crate::{Context, Result, Text};

/// All that a folded frame stores.
pub(super) struct FoldedFrame<'a> {
    /// The earlier frames in the archive.
    pub link: Link,
    /// Of the original bytes.
    pub content: Fingerprint,
    pub reference: Option<ReferenceUse>,
    /// Only an appended frame has one, even where it continues nothing.
    pub continuation: Option<Continuation>,
    /// Empty if the text is the content.
    pub layout: FoldedText<'a>,
    pub waypoints: &'a dyn Text,
    pub text: FoldedText<'a>,
    /// Its blocks, where they have been coded already.
    pub text_code: Option<Spool>,
    /// With the codec that they were folded for. Only a frame with a layout has them.
    pub bases: Option<(FoldedText<'a>, PartCodec)>,
    /// With their table, if the other parts hold the opened text.
    pub streams: Option<(Streams, &'a dyn Text)>,
}

impl FoldedFrame<'_> {
    /// The codecs run one after the other, and each may allocate `memory` bytes.
    pub fn write(
        &self,
        options: &CompressOptions,
        memory: u64,
        context: &Context,
        out: Sink,
    ) -> Result<()> {
        let effort = Effort {
            level: options.level,
            memory,
        };
        let with_codec = |folded| {
            let codec = TextCodec::fitted(options.encoder, &folded, effort);
            (folded, PartCodec::Text(codec))
        };
        let unfolded = |text| {
            with_codec(FoldedText {
                text,
                content: 0..text.size(),
                pointers: &[],
            })
        };
        let parts = [
            (
                Role::Streams,
                self.streams.map(|(_, table)| unfolded(table)),
            ),
            (Role::Waypoints, Some(unfolded(self.waypoints))),
            (Role::Layout, Some(with_codec(self.layout.clone()))),
            (Role::Text, Some(with_codec(self.text.clone()))),
            (Role::Bases, self.bases.clone()),
        ];
        let parts = parts
            .into_iter()
            .filter_map(|(role, part)| Some((role, part?)));
        let parts: Vec<_> = parts
            .filter(|(_, (folded, _))| folded.length() > 0)
            .collect();
        let describe = |&(role, (ref folded, codec)): &(Role, (FoldedText, PartCodec))| {
            let (method, shape) = (codec.method(), folded.shape());
            Some(Part {
                role,
                method,
                shape,
            })
        };
        let directory = Directory {
            continuation: self.continuation.unwrap_or_default(),
            reference: self.reference,
            streams: self.streams.map(|(streams, _)| streams),
            parts: parts.iter().map(describe).collect(),
        };
        let header = Header {
            is_appended: self.continuation.is_some(),
            ..Header::new(options.spec(self.content.length), self.link.frames as u32)
        };
        let mut frame = SealedWriter::new(header, self.link.tie, &directory, out)?;
        for (role, (folded, codec)) in &parts {
            frame.part(|out| match (role, &self.text_code) {
                (Role::Text, Some(code)) => {
                    for_each_chunk(code, |_, bytes| Ok(out.write_all(bytes)?))
                }
                _ => codec.encode(folded, effort, context, out),
            })?;
        }
        frame.finish(self.content.checksum)
    }
}
