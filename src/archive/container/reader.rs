//! The sequence of frames and end marks in one or more concatenated archives.

use std::io::{self, Read, Seek};

use super::chunks::{ChunkReader, Source, WayBack};
use super::directory::{Directory, Part};
use super::header::{
    END_MAGIC, FRAME_MAGIC, HEADER_SIZE, Header, MEMBERS_MAGIC, UNFINISHED_MAGIC, Version, foreign,
};
use super::link::Link;
use super::member_list::{Member, read_member_list};
use super::sealed::SealedReader;
use super::{version_1, version_2, version_3};
use crate::encode::body::Body;
use crate::text::Excerpt;
use crate::{Error, Result};

const FOREIGN_FRAME: &str = "a frame belongs to another archive";

/// For each frame, call [`Self::header`], read its body to the end, and call [`Self::checksum`].
pub(crate) struct FrameReader<R> {
    source: Source<R>,
    place: Place,
    passed: Passed,
    /// Where an append starts that was never finished.
    unfinished: Option<u64>,
    /// Where [`Self::revisit`] last started or ended.
    revisited: [Bookmark; 2],
}

/// The frames of the whole input whose headers have been read, and the length of their content.
#[derive(Clone, Copy, Default)]
struct Passed {
    frames: u64,
    length: u64,
}

/// What has been read of an archive that has not ended yet.
#[derive(Clone, Copy, Default)]
struct Place {
    /// Of the frames whose checksums have been read.
    link: Link,
    /// Whether those are of a version that ties its frames.
    is_tied: bool,
    /// Whether damage has hidden some of them, so that the next frame's tie must be trusted.
    has_gap: bool,
    is_appended: Option<bool>,
    /// Where its content starts, unless damage has hidden that.
    start: Option<u64>,
}

/// A place between frames.
#[derive(Clone, Copy, Default)]
pub(crate) struct Bookmark {
    offset: u64,
    place: Place,
    passed: Passed,
}

impl Bookmark {
    pub fn offset(self) -> u64 {
        self.offset
    }
}

impl<R: Read> FrameReader<R> {
    /// `link` stands for the frames of the archive that come before `input`.
    pub fn new(input: R, link: Link) -> Self {
        Self {
            source: Source::new(input),
            place: Place {
                link,
                ..Place::default()
            },
            passed: Passed::default(),
            unfinished: None,
            revisited: Default::default(),
        }
    }

    /// For a whole input, in which it seeks over frames and back to them.
    pub fn seeking(input: R) -> Self
    where
        R: Seek,
    {
        let mut reader = Self::new(input, Link::default());
        reader.source.allow_seeking();
        reader
    }

    /// The number of the frame whose header was read last, counted from the start of the input.
    pub fn number(&self) -> u64 {
        self.passed.frames - 1
    }

    /// Where the unfinished append starts that ended the input, if one has.
    pub fn unfinished(&self) -> Option<u64> {
        self.unfinished
    }

    pub fn offset(&self) -> u64 {
        self.source.offset()
    }

    pub fn into_inner(self) -> R {
        self.source.into_inner()
    }

    /// At the end of the input, this is where an append goes.
    pub fn bookmark(&self) -> Bookmark {
        Bookmark {
            offset: self.offset().min(self.unfinished.unwrap_or(u64::MAX)),
            place: self.place,
            passed: self.passed,
        }
    }

    pub fn go_to(&mut self, bookmark: Bookmark) -> io::Result<()>
    where
        R: Seek,
    {
        self.source.allow_seeking();
        self.return_to(bookmark)
    }

    fn return_to(&mut self, bookmark: Bookmark) -> io::Result<()> {
        (self.place, self.passed) = (bookmark.place, bookmark.passed);
        self.source.go_to(bookmark.offset)
    }

    /// Call this right after [`Self::header`], so that a later frame can continue this one. A caller
    /// that `can_hold` the frame's code may be left to do so, and this returns whether it is.
    pub fn keep_frame(&mut self, header: Header, can_hold: bool) -> bool {
        let (number, link) = (self.number(), self.place.link);
        match &mut self.source.way_back {
            WayBack::Recording(recording) => recording.start(number, header, link, can_hold),
            WayBack::Seek(_) => false,
        }
    }

    /// Keeps no more frames. One that is asked for fails with this `error`.
    pub fn stop_keeping(&mut self, error: Error) {
        if let WayBack::Recording(recording) = &mut self.source.way_back {
            recording.fail(error);
        }
    }

    /// The number of the first frame that has to be kept. None if frames are found by seeking.
    pub fn first_kept(&self) -> Option<u64> {
        match &self.source.way_back {
            WayBack::Recording(recording) => Some(recording.reach.first),
            WayBack::Seek(_) => None,
        }
    }

    /// The bytes of a frame that was kept, and the frames before it in its archive.
    pub fn recorded(&mut self, number: u64) -> Result<(Excerpt<'_>, Link)> {
        match &mut self.source.way_back {
            WayBack::Recording(recording) => recording.frame(number),
            WayBack::Seek(_) => unreachable!("an input that can seek is not recorded"),
        }
    }

    /// Between frames: seeks back, has `visit` read the rest of the frames with these `numbers`, and
    /// comes back.
    pub fn revisit(
        &mut self,
        numbers: std::ops::Range<u64>,
        mut visit: impl FnMut(&mut Self, Header) -> Result<()>,
    ) -> Result<()> {
        let here = self.bookmark();
        let mut known = self.revisited.into_iter().rev();
        let nearest = known.find(|bookmark| bookmark.passed.frames <= numbers.start);
        self.return_to(nearest.unwrap_or_default())?;
        while self.passed.frames < numbers.end {
            if self.passed.frames == numbers.start {
                self.revisited = [self.bookmark(); 2];
            }
            let header = self.header()?.ok_or(Error::InputChanged)?;
            match numbers.contains(&self.number()) {
                true => visit(self, header)?,
                false => self.skip_frame(header)?,
            }
        }
        self.revisited[1] = self.bookmark();
        Ok(self.return_to(here)?)
    }

    /// The next frame's header, or `None` where the input ends with a complete archive, or with an
    /// unfinished append.
    pub fn header(&mut self) -> Result<Option<Header>> {
        self.header_after_members(&mut |_| Ok(()))
    }

    /// Like [`Self::header`], and has `visit` see the members that are listed on the way there.
    pub fn header_after_members(
        &mut self,
        visit: &mut dyn FnMut(Member) -> Result<()>,
    ) -> Result<Option<Header>> {
        if self.unfinished.is_some_and(|start| start < self.offset()) {
            return Ok(None);
        }
        loop {
            let offset = self.offset();
            let in_archive = self.place.link.frames > 0;
            let ending = match self.place.is_appended {
                Some(true) => MEMBERS_MAGIC,
                _ => END_MAGIC,
            };
            let magic = self.source.up_to(4)?;
            if magic.is_empty() && !in_archive && offset > 0 {
                return Ok(None);
            } else if magic == FRAME_MAGIC {
                return self.next_in_order().map(Some);
            } else if in_archive && magic == ending {
                self.end_archive(visit)?;
            } else if FRAME_MAGIC.starts_with(&magic) || in_archive && ending.starts_with(&magic) {
                return Err(Error::Truncated);
            } else if in_archive {
                return Err(Error::Damaged(
                    "neither a frame nor the end follows a frame",
                ));
            } else if UNFINISHED_MAGIC.starts_with(&magic) {
                self.unfinished = Some(offset);
                return Ok(None);
            } else if offset > 0 {
                return Err(Error::TrailingGarbage { offset });
            } else {
                return Err(foreign(&magic));
            }
        }
    }

    /// After damage: passes over bytes up to the next intact header, if there is one.
    pub fn search_header(&mut self) -> Result<Option<Header>> {
        let mut candidate = Vec::new();
        loop {
            if candidate.is_empty() {
                self.source.skip_while(|byte| byte != FRAME_MAGIC[0])?;
            }
            let missing = HEADER_SIZE - candidate.len();
            candidate.extend(self.source.up_to(missing as u64)?);
            let Some(bytes) = candidate.first_chunk() else {
                return Ok(None);
            };
            if bytes.starts_with(&FRAME_MAGIC)
                && let Ok(header) = Header::parse(bytes)
            {
                let link = Link {
                    frames: header.index.into(),
                    tie: 0,
                };
                self.place = Place {
                    link,
                    is_tied: false,
                    has_gap: header.index > 0,
                    is_appended: Some(header.is_appended),
                    start: None,
                };
                return Ok(Some(header));
            }
            let next = memchr::memchr(FRAME_MAGIC[0], &candidate[1..]);
            candidate.drain(..next.map_or(HEADER_SIZE, |next| next + 1));
        }
    }

    /// Of a version 1 frame: its directory, and the code of its only part.
    pub fn unsealed_body(&mut self, header: Header) -> Result<(Directory, ChunkReader<'_, R>)> {
        let mut body = ChunkReader::new(&mut self.source, header.version);
        match version_1::read_directory(header.spec, &mut body) {
            Ok(directory) => Ok((directory, body)),
            Err(error) => Err(body.explain(error)),
        }
    }

    /// Of a later frame: has `read` take each known part, checks the seal, and returns the directory
    /// and the seal.
    pub fn sealed_body(
        &mut self,
        header: Header,
        mut read: impl FnMut(Part, &mut Body) -> Result<()>,
    ) -> Result<(Directory, u64)> {
        let chunks = ChunkReader::new(&mut self.source, header.version);
        let ((directory, tie), seal) = SealedReader::read_body(chunks, header, |body| {
            let (directory, tie) = match header.version {
                Version::One | Version::Two => {
                    (version_2::read_directory(header.spec, body)?, None)
                }
                Version::Three => version_3::read_directory(header, body)?,
            };
            for part in &directory.parts {
                body.part(|bytes| part.map_or(Ok(()), |part| read(part, bytes)))?;
            }
            Ok((directory, tie))
        })?;
        match tie {
            Some(tie) if std::mem::take(&mut self.place.has_gap) => self.place.link.tie = tie,
            Some(tie) if tie != self.place.link.tie => return Err(Error::Damaged(FOREIGN_FRAME)),
            _ => {}
        }
        Ok((directory, seal))
    }

    pub fn checksum(&mut self) -> Result<u64> {
        let checksum = u64::from_le_bytes(self.source.array()?);
        self.place.link = self.place.link.after(checksum);
        if let WayBack::Recording(recording) = &mut self.source.way_back {
            recording.end();
        }
        Ok(checksum)
    }

    /// Passes over the body and the checksum.
    pub fn skip_frame(&mut self, header: Header) -> Result<()> {
        ChunkReader::new(&mut self.source, header.version).skip()?;
        self.checksum().map(drop)
    }

    /// Like [`Self::skip_frame`], and returns the reference that the frame names, unchecked.
    #[cfg(feature = "cli")]
    pub fn skim(&mut self, header: Header) -> Result<Option<super::ReferenceUse>> {
        let mut body = ChunkReader::new(&mut self.source, header.version);
        let reference = match header.version {
            Version::One => None,
            Version::Two => version_2::read_directory(header.spec, &mut body)?.reference,
            Version::Three => version_3::read_directory(header, &mut body)?.0.reference,
        };
        body.skip()?;
        self.checksum().map(|_| reference)
    }

    fn next_in_order(&mut self) -> Result<Header> {
        let mut bytes = [0; HEADER_SIZE];
        bytes[..4].copy_from_slice(&FRAME_MAGIC);
        bytes[4..].copy_from_slice(&self.source.array::<{ HEADER_SIZE - 4 }>()?);
        let header = Header::parse(&bytes)?;
        self.expect_count(header.index, "frames are missing or out of order")?;
        let is_tied = header.version >= Version::Three;
        if std::mem::replace(&mut self.place.is_tied, is_tied) && !is_tied
            || *self.place.is_appended.get_or_insert(header.is_appended) != header.is_appended
        {
            return Err(Error::Damaged(FOREIGN_FRAME));
        }
        if self.place.link.frames == 0 {
            self.place.start = Some(self.passed.length);
        }
        self.passed = Passed {
            frames: self.passed.frames + 1,
            length: header.end_after(self.passed.length)?,
        };
        Ok(header)
    }

    fn expect_count(&self, found: u32, rule: &'static str) -> Result<u64> {
        let frames = (self.place.link.frames as u32).into();
        Error::expect_in(found.into(), frames..=frames, rule)
    }

    fn end_archive(&mut self, visit: &mut dyn FnMut(Member) -> Result<()>) -> Result<()> {
        let count = u32::from_le_bytes(self.source.array()?);
        self.expect_count(count, "the end mark counts other frames")?;
        let Place { link, start, .. } = self.place;
        if self.place.is_appended == Some(true) {
            let end = read_member_list(&mut self.source, link, start.unwrap_or(0), visit)?;
            if start.is_some() && end != self.passed.length {
                return Err(Error::Damaged("the members do not add up to their frames"));
            }
        }
        self.place = Place::default();
        // tar and dd pad what they write with zeros.
        self.source.skip_while(|byte| byte == 0)
    }
}
