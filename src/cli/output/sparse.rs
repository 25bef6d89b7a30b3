//! Seeking over zeros instead of writing them, so that a sparse file is restored sparse.
//!
//! Others may write through the same descriptor meanwhile, and move its offset. So each hole starts
//! wherever the offset is by then, and a shared file's length is never set.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use rustix::fs::{OFlags, fcntl_getfl};

/// The usual block of a file system, and so the smallest hole.
const BLOCK: usize = 4096;

/// Writes to a regular file.
pub struct SparseWriter {
    /// Where the next byte belongs, as far as is known. It serves only to find the blocks.
    position: u64,
    /// How many zeros are still to be put before that byte.
    zeros: u64,
    is_shared: bool,
}

impl SparseWriter {
    /// None unless `file` can have holes.
    pub fn new(mut file: &File, is_shared: bool) -> Option<Self> {
        let can_have_holes = file.metadata().ok()?.is_file() && !appends(file).ok()?;
        can_have_holes.then_some(Self {
            position: file.stream_position().ok()?,
            zeros: 0,
            is_shared,
        })
    }

    /// Takes the first blocks of `bytes`, as long as all or none of them are zeros.
    pub fn write(&mut self, mut file: &File, bytes: &[u8]) -> io::Result<usize> {
        let is_zeros = |block: &[u8]| block == &[0; BLOCK][..block.len()];
        let left_in_block = BLOCK - (self.position % BLOCK as u64) as usize;
        let (first, rest) = bytes.split_at(left_in_block.min(bytes.len()));
        let is_hole = is_zeros(first);
        let alike = (rest.chunks(BLOCK)).take_while(|block| is_zeros(block) == is_hole);
        let mut count = first.len() + alike.map(<[u8]>::len).sum::<usize>();
        if is_hole {
            self.zeros += count as u64;
        } else {
            self.pass_zeros(file)?;
            count = file.write(&bytes[..count])?;
        }
        self.position += count as u64;
        Ok(count)
    }

    /// Makes the file reach through the zeros at its end.
    pub fn flush(&mut self, mut file: &File) -> io::Result<()> {
        if self.zeros == 0 {
            return Ok(());
        }
        if !self.is_shared {
            self.pass_zeros(file)?;
            return file.set_len(self.position);
        }
        (self.zeros, self.position) = (self.zeros - 1, self.position - 1);
        self.pass_zeros(file)?;
        self.position += 1;
        file.write_all(&[0])
    }

    /// Seeks over the zeros where that leaves zeros behind, and writes them elsewhere.
    fn pass_zeros(&mut self, mut file: &File) -> io::Result<()> {
        let zeros = std::mem::take(&mut self.zeros);
        if zeros == 0 {
            return Ok(());
        }
        if self.is_shared && (appends(file)? || file.metadata()?.len() > file.stream_position()?) {
            return io::copy(&mut io::repeat(0).take(zeros), &mut file).map(drop);
        }
        let distance = i64::try_from(zeros).map_err(|_| io::ErrorKind::FileTooLarge)?;
        self.position = file.seek(SeekFrom::Current(distance))?;
        Ok(())
    }
}

fn appends(file: &File) -> io::Result<bool> {
    Ok(fcntl_getfl(file)?.contains(OFlags::APPEND))
}
