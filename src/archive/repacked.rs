//! The content of a frame whose deflate streams were opened. They are packed again as it is read.

use std::io;
use std::sync::Mutex;

use super::content::Content;
use crate::Text;
use crate::repack::Repacker;
use crate::sys::lock;
use crate::text::{ArcText, expect_within};

/// Reading it in order is quickest.
pub(super) struct RepackedText<'a> {
    pub length: u64,
    pub table: ArcText<'a>,
    /// With the opened text.
    pub repacker: Mutex<(Repacker, Content<'a>)>,
}

impl Text for RepackedText<'_> {
    fn size(&self) -> u64 {
        self.length
    }

    fn read_at(&self, offset: u64, mut buffer: &mut [u8]) -> io::Result<()> {
        expect_within(self, offset, buffer)?;
        let (repacker, opened) = &mut *lock(&self.repacker);
        let range = offset..offset + buffer.len() as u64;
        let source = &mut |range, out: &mut dyn io::Write| opened.write(range, out);
        Ok(repacker.write(range, &*self.table, source, &mut buffer)?)
    }
}
