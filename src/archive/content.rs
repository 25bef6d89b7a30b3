//! A frame's content, made from its decoded parts.

use std::io::Write;
use std::ops::Range;
use std::sync::Arc;

use super::container::Role;
use crate::filter::{Joiner, Sources, Waypoints};
use crate::text::{ArcText, Excerpt, ReadAhead, for_each_chunk};
use crate::{Context, Result, Text};

/// A decoded frame, of which any stretch can be had.
pub(super) struct Content<'a> {
    pub length: u64,
    /// As the archive states it.
    pub checksum: u64,
    layout: ArcText<'a>,
    text: ArcText<'a>,
    bases: ArcText<'a>,
    waypoints: ArcText<'a>,
    seen: Waypoints,
}

impl<'a> Content<'a> {
    /// Its parts are empty at first.
    pub fn new(length: u64, checksum: u64) -> Self {
        Self {
            length,
            checksum,
            layout: Arc::new([]),
            text: Arc::new([]),
            bases: Arc::new([]),
            waypoints: Arc::new([]),
            seen: Waypoints::default(),
        }
    }

    pub fn set_part(&mut self, role: Role, part: ArcText<'a>) {
        match role {
            Role::Layout => self.layout = part,
            Role::Text => self.text = part,
            Role::Bases => self.bases = part,
            Role::Waypoints => self.waypoints = part,
            Role::Streams => unreachable!("the table of streams is not joined"),
        }
    }

    pub fn write(&mut self, range: Range<u64>, out: &mut dyn Write) -> Result<()> {
        if self.layout.size() > 0 {
            return self.joiner().write(range, out);
        }
        let text = &*self.text;
        write_all(&Excerpt { text, range }, out)
    }

    /// Like [`Self::write`], but while the calling thread joins and writes, others follow pointers.
    pub fn write_on_threads(
        &mut self,
        range: Range<u64>,
        out: &mut dyn Write,
        context: &Context,
    ) -> Result<()> {
        let (layout, text, bases) = (&*self.layout, &*self.text, &*self.bases);
        if range.end - range.start <= ReadAhead::MEMORY {
            return self.write(range, out);
        }
        if layout.size() == 0 {
            return ReadAhead::run(&Excerpt { text, range }, context, |text| {
                write_all(text, out)
            });
        }
        let sources = Sources {
            layout,
            waypoints: &*self.waypoints,
            text,
            bases,
        };
        let mut join =
            |sources: Sources| Joiner::new(sources, self.length).write(range.clone(), out);
        if bases.size() > text.size() {
            ReadAhead::run(bases, context, |bases| join(Sources { bases, ..sources }))
        } else {
            ReadAhead::run(text, context, |text| join(Sources { text, ..sources }))
        }
    }

    pub fn joiner(&mut self) -> Joiner<'_> {
        let sources = Sources {
            layout: &*self.layout,
            waypoints: &*self.waypoints,
            text: &*self.text,
            bases: &*self.bases,
        };
        Joiner::new(sources, self.length).remembering(&mut self.seen)
    }
}

fn write_all(text: &dyn Text, out: &mut dyn Write) -> Result<()> {
    for_each_chunk(text, |_, bytes| Ok(out.write_all(bytes)?))
}
