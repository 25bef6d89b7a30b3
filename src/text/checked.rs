//! A text that is held to the bytes that it had when they were first read.
//!
//! The checksum, the tree and the codec each read the input at their own time. If it changed in
//! between, they would describe different texts, and the archive would not restore.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use twox_hash::XxHash3_64;

use super::{Text, expect_within};
use crate::sys::Pages;
use crate::{Error, Result};

/// The bytes under one hash. They are few, because a short read has to hash all of them.
const PAGE: usize = 1 << 12;

/// Up to this many bytes of whole pages are read at once and copied from, to save system calls.
const LONGEST_COPIED: usize = 4 * PAGE;

/// What is known of the first bytes of a text.
pub(crate) struct PageHashes {
    size: u64,
    /// Each page's hash, or 0 before its first read. There are none if the text is steady.
    pages: Pages<AtomicU64>,
}

impl PageHashes {
    pub fn new(text: &dyn Text, size: u64) -> Result<Arc<Self>> {
        let count = size.div_ceil(PAGE as u64) * u64::from(!text.is_steady());
        let pages = Pages::zeroed(usize::try_from(count).unwrap_or(usize::MAX))?;
        Ok(Arc::new(Self { size, pages }))
    }

    pub fn size(&self) -> u64 {
        self.size
    }

    /// Whether a second read could give other bytes than the first.
    pub fn can_differ(&self) -> bool {
        !self.pages.is_empty()
    }
}

/// Fails with [`Error::InputChanged`] where two reads of a text disagree.
#[derive(Clone)]
pub(crate) struct CheckedText<'a> {
    text: &'a dyn Text,
    hashes: Arc<PageHashes>,
}

impl<'a> CheckedText<'a> {
    /// What checking `length` bytes allocates.
    pub fn memory(length: u64) -> u64 {
        8 * length.div_ceil(PAGE as u64)
    }

    /// Reads nothing yet. Checking a text that is already checked costs nothing.
    pub fn new(text: &'a dyn Text) -> Result<Self> {
        Ok(Self::sharing(text, PageHashes::new(text, text.size())?))
    }

    /// As much of `text` as the `hashes` cover, held to what any of their owners has read of it.
    pub fn sharing(text: &'a dyn Text, hashes: Arc<PageHashes>) -> Self {
        Self { text, hashes }
    }

    fn read_pages(&self, first: u64, pages: &mut [u8]) -> io::Result<()> {
        self.text.read_at(first * PAGE as u64, pages)?;
        for (page, known) in pages.chunks(PAGE).zip(&self.hashes.pages[first as usize..]) {
            let hash = XxHash3_64::oneshot(page).max(1);
            let earlier = known.compare_exchange(0, hash, Relaxed, Relaxed);
            if earlier.is_err_and(|earlier| earlier != hash) {
                return Err(Error::InputChanged.into());
            }
        }
        Ok(())
    }
}

impl Text for CheckedText<'_> {
    fn size(&self) -> u64 {
        self.hashes.size
    }

    fn read_at(&self, mut offset: u64, mut buffer: &mut [u8]) -> io::Result<()> {
        expect_within(self, offset, buffer)?;
        if !self.hashes.can_differ() {
            return self.text.read_at(offset, buffer);
        }
        while !buffer.is_empty() {
            let (first, skipped) = (offset / PAGE as u64, (offset % PAGE as u64) as usize);
            let count;
            if skipped == 0 && buffer.len() >= LONGEST_COPIED {
                count = buffer.len() - buffer.len() % PAGE;
                self.read_pages(first, &mut buffer[..count])?;
            } else {
                let size = (skipped + buffer.len())
                    .next_multiple_of(PAGE)
                    .min(LONGEST_COPIED);
                let size = (self.size() - first * PAGE as u64).min(size as u64) as usize;
                let mut pages = vec![0; size];
                self.read_pages(first, &mut pages)?;
                count = buffer.len().min(size - skipped);
                buffer[..count].copy_from_slice(&pages[skipped..][..count]);
            }
            offset += count as u64;
            buffer = &mut buffer[count..];
        }
        Ok(())
    }

    fn is_steady(&self) -> bool {
        true
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use super::*;

    struct Editable(Mutex<Vec<u8>>);

    impl Text for Editable {
        fn size(&self) -> u64 {
            self.0.lock().unwrap().size()
        }

        fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
            self.0.lock().unwrap().read_at(offset, buffer)
        }
    }

    #[test]
    fn reads_of_any_place_and_length_get_their_bytes() {
        let mut text = vec![0; 11 * PAGE + 5];
        fastrand::Rng::with_seed(1).fill(&mut text);
        let checked = CheckedText::new(&text).unwrap();
        let places = [0, 1, PAGE, 4 * PAGE - 1, 5 * PAGE, 11 * PAGE, text.len()];
        for (start, end) in places
            .into_iter()
            .flat_map(|end| places.map(|start| (start, end)))
        {
            let mut read = vec![0; end.saturating_sub(start)];
            checked.read_at(start as u64, &mut read).unwrap();
            assert!(text[start..].starts_with(&read), "{start}..{end}");
        }
    }

    #[test]
    fn only_a_change_to_what_was_read_is_an_error() {
        let text = Editable(Mutex::new(vec![0; 2 * PAGE + 9]));
        let checked = CheckedText::new(&text).unwrap();
        assert!(!CheckedText::new(&checked).unwrap().hashes.can_differ());
        checked.read_at(5, &mut [0; PAGE]).unwrap();
        text.0.lock().unwrap()[2 * PAGE] = 1;
        text.0.lock().unwrap().push(2);
        let read_all = || crate::text::for_each_chunk(&checked, |_, _| Ok(()));
        read_all().unwrap();
        text.0.lock().unwrap()[2 * PAGE + 8] = 3;
        assert!(matches!(read_all(), Err(Error::InputChanged)));
    }
}
