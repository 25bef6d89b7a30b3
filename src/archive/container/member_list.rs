//! The list of members, which ends an appended archive in the place of its end mark.

use std::hash::Hasher;
use std::io::{self, BufRead, Write};
use std::ops::Range;
use std::time::{Duration, SystemTime};

use twox_hash::XxHash3_64;

use super::header::MEMBERS_MAGIC;
use super::link::Link;
use crate::encode::body::ByteSource;
use crate::encode::varint::{read_varint, write_varint};
use crate::{Error, Result};

const MODE_BITS: u32 = 0o7777;

/// A named stretch of an archive's content.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Member {
    /// Any bytes. In an archive from elsewhere it may be absolute, or hold `..` or control bytes.
    pub name: Vec<u8>,
    /// The permission bits, as `chmod` takes them.
    pub mode: u32,
    /// When the file was last modified.
    pub modified: SystemTime,
    /// Where it starts in the content. Appending sets this.
    pub offset: u64,
    /// Its size in bytes. Appending sets this.
    pub size: u64,
}

impl Member {
    /// The most bytes in a name.
    pub const LONGEST_NAME: usize = 4096;

    /// A member to append, with the mode `0o644` and the present time.
    pub fn new(name: impl Into<Vec<u8>>) -> Self {
        Self {
            name: name.into(),
            mode: 0o644,
            modified: SystemTime::now(),
            offset: 0,
            size: 0,
        }
    }

    /// Whether the name, as a path, stays below the directory that it starts from: its parts
    /// between slashes are not empty, `.` or `..`, and hold no zero byte.
    pub fn has_safe_name(&self) -> bool {
        let is_safe = |part: &[u8]| !matches!(part, b"" | b"." | b"..") && !part.contains(&0);
        self.name.split(|&byte| byte == b'/').all(is_safe)
    }

    /// Fails unless the name is one to append.
    pub(crate) fn expect_valid_name(&self) -> Result<()> {
        match self.has_safe_name() && self.name.len() <= Self::LONGEST_NAME {
            true => Ok(()),
            false => Err(Error::InvalidOptions(
                "a member's name is a relative path of 1 to 4096 bytes, without . or ..",
            )),
        }
    }

    pub(crate) fn range(&self) -> Range<u64> {
        self.offset..self.offset.saturating_add(self.size)
    }

    /// Whole seconds since 1970, rounded down, and the nanoseconds after them.
    pub(crate) fn time(&self) -> (i64, u32) {
        const NANOS: i128 = 1_000_000_000;
        let nanos = match self.modified.duration_since(SystemTime::UNIX_EPOCH) {
            Ok(after) => after.as_nanos() as i128,
            Err(before) => -(before.duration().as_nanos() as i128),
        };
        (
            nanos.div_euclid(NANOS) as i64,
            nanos.rem_euclid(NANOS) as u32,
        )
    }

    fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let (seconds, nanos) = self.time();
        let seconds = (seconds << 1 ^ seconds >> 63) as u64;
        write_varint(out, self.name.len() as u64)?;
        out.write_all(&self.name)?;
        let mode = self.mode & MODE_BITS;
        [self.size, mode.into(), seconds, nanos.into()]
            .into_iter()
            .try_for_each(|field| write_varint(out, field))
    }

    /// None at the end of the list.
    fn read(offset: u64, list: &mut impl BufRead) -> Result<Option<Self>> {
        let mut field = |most: u64, rule| Error::expect_in(read_varint(list)?, 0..=most, rule);
        let length = field(Self::LONGEST_NAME as u64, "a member's name is too long")?;
        if length == 0 {
            return Ok(None);
        }
        let mut name = Vec::with_capacity(length as usize);
        list.pass_on(length, |bytes| Ok(name.write_all(bytes)?))?;
        let mut field = |most: u64, rule| Error::expect_in(read_varint(list)?, 0..=most, rule);
        let size = field(u64::MAX - offset, "a member is too long")?;
        let mode = field(MODE_BITS.into(), "a member has an impossible mode")? as u32;
        const IMPOSSIBLE_TIME: &str = "a member has an impossible time";
        let seconds = field(u64::MAX, IMPOSSIBLE_TIME)?;
        let nanos = Duration::from_nanos(field(999_999_999, IMPOSSIBLE_TIME)?);
        let whole = match seconds & 1 {
            0 => SystemTime::UNIX_EPOCH.checked_add(Duration::from_secs(seconds / 2)),
            _ => SystemTime::UNIX_EPOCH.checked_sub(Duration::from_secs(seconds / 2 + 1)),
        };
        let modified = whole.and_then(|whole| whole.checked_add(nanos));
        Ok(Some(Self {
            name,
            mode,
            modified: modified.ok_or(Error::Damaged(IMPOSSIBLE_TIME))?,
            offset,
            size,
        }))
    }
}

/// Ends an archive of the frames in `link` with its `members`.
pub(in crate::archive) fn write_member_list(
    members: &[Member],
    link: Link,
    out: &mut impl Write,
) -> io::Result<()> {
    let (mut out, mut check) = (io::BufWriter::new(out), Check::new(link));
    out.write_all(&MEMBERS_MAGIC)?;
    out.write_all(&(link.frames as u32).to_le_bytes())?;
    for member in members {
        out.write_all(check.add(member)?)?;
    }
    out.write_all(&[0])?;
    out.write_all(&check.hasher.finish().to_le_bytes())?;
    out.flush()
}

/// Reads what follows the count of frames, and returns where the last member ends. The first starts
/// at `offset`. The check comes last, so `visit` may have been given damage.
pub(super) fn read_member_list(
    list: &mut impl BufRead,
    link: Link,
    mut offset: u64,
    visit: &mut dyn FnMut(Member) -> Result<()>,
) -> Result<u64> {
    let mut check = Check::new(link);
    while let Some(member) = Member::read(offset, list)? {
        check.add(&member)?;
        offset += member.size;
        visit(member)?;
    }
    match list.integer(8)? == check.hasher.finish() {
        true => Ok(offset),
        false => Err(Error::Damaged("a list of members fails its check")),
    }
}

/// A hash of the frames' tie and of the entries. A member has only one spelling, so a reader can
/// spell it again.
struct Check {
    hasher: XxHash3_64,
    entry: Vec<u8>,
}

impl Check {
    fn new(link: Link) -> Self {
        let mut hasher = XxHash3_64::new();
        hasher.write(&link.tie.to_le_bytes());
        let entry = Vec::new();
        Self { hasher, entry }
    }

    /// Returns the member's entry.
    fn add(&mut self, member: &Member) -> io::Result<&[u8]> {
        self.entry.clear();
        member.write(&mut self.entry)?;
        self.hasher.write(&self.entry);
        Ok(&self.entry)
    }
}
