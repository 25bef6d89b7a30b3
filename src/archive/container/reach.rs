//! How far back an append may continue, so that even a reader on a pipe can still have the frames.
//!
//! Such a reader learns only from a later header that it will need a frame again. Appended frames
//! announce that the archive grows, and are all kept. Of the other, *plain* frames it keeps those of
//! the latest archives, up to [`MOST_PLAIN`] bytes, or else a single sealed frame of any size.

use std::collections::VecDeque;

use super::header::{Header, Version};

pub(super) const MOST_PLAIN: u64 = 128 << 20;
/// A frame counts as at least this, which limits their number.
const LEAST_FRAME: u64 = 16 << 10;

#[derive(Default)]
pub(crate) struct Reach {
    /// The number of the first frame that is still within reach.
    pub first: u64,
    archives: VecDeque<PlainArchive>,
    frames: u64,
    bytes: u64,
}

struct PlainArchive {
    /// The number after that of its last frame so far.
    end: u64,
    frames: u64,
    bytes: u64,
    is_sealed: bool,
}

impl Reach {
    /// Call this once the header of the frame with this `number` has been read.
    pub fn start_frame(&mut self, number: u64, header: Header) {
        if header.is_appended {
            return;
        }
        if header.index == 0 {
            self.archives.push_back(PlainArchive {
                end: number,
                frames: 0,
                bytes: 0,
                is_sealed: header.version > Version::One,
            });
        }
        match self.archives.back_mut() {
            Some(archive) => (archive.end, archive.frames) = (number + 1, archive.frames + 1),
            // The start of its archive is out of reach already.
            None => return self.first = number + 1,
        }
        self.frames += 1;
        self.add(LEAST_FRAME);
    }

    /// Call this once the frame has turned out to have `size` bytes.
    pub fn end_frame(&mut self, header: Header, size: u64) {
        if !header.is_appended && !self.archives.is_empty() {
            self.add(size.saturating_sub(LEAST_FRAME));
        }
    }

    fn add(&mut self, bytes: u64) {
        self.bytes += bytes;
        if let Some(last) = self.archives.back_mut() {
            last.bytes += bytes;
        }
        while self.bytes > MOST_PLAIN
            && let Some(oldest) = self.archives.front()
            && !(self.frames == 1 && oldest.is_sealed)
        {
            self.first = oldest.end;
            (self.frames, self.bytes) = (self.frames - oldest.frames, self.bytes - oldest.bytes);
            self.archives.pop_front();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::CompressOptions;

    /// Each frame is its kind, its index and its size in MiB.
    fn first_within_reach(frames: &[(char, u32, u64)]) -> u64 {
        let mut reach = Reach::default();
        for (number, &(kind, index, size)) in (0..).zip(frames) {
            let options = CompressOptions {
                exact: kind == 'x',
                ..CompressOptions::default()
            };
            let mut header = Header::new(options.spec(1), index);
            header.is_appended = kind == 'a';
            reach.start_frame(number, header);
            reach.end_frame(header, size << 20);
        }
        reach.first
    }

    #[test]
    fn plain_archives_fall_out_of_reach_whole_and_oldest_first() {
        let cases: [(&[_], _); 8] = [
            (&[('p', 0, 900), ('a', 0, 900), ('a', 1, 900)], 0),
            (&[('x', 0, 900), ('a', 0, 1)], 1),
            (&[('p', 0, 64), ('p', 1, 64), ('a', 0, 1)], 0),
            (&[('p', 0, 64), ('p', 1, 65), ('p', 2, 1), ('a', 0, 1)], 3),
            (&[('p', 0, 60), ('x', 0, 60), ('p', 0, 60)], 1),
            (&[('p', 0, 1), ('a', 0, 1), ('p', 0, 900)], 1),
            (&[('p', 0, 900), ('p', 0, 1), ('p', 1, 1)], 1),
            (&[('p', 0, 900), ('p', 1, 1), ('p', 0, 1)], 2),
        ];
        for (frames, first) in cases {
            assert_eq!(first_within_reach(frames), first, "{frames:?}");
        }
    }
}
