//! A text held as its literals and its pointers, in 28 bytes a pointer.
//!
//! A read follows the pointers back until it reaches literals, which takes few steps in most texts
//! and needs no preparation. But a chain of pointers can be as long as the list. So the steps are
//! counted, and once they have cost as much as a [`Rope`] would, the rope is built and answers
//! instead, in logarithmic time.

use std::io;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{PoisonError, RwLock};

use super::literals::LiteralStore;
use super::rope::{Literals, Rope};
use crate::folded::{LONGEST_READ, Pending, Request, Shape, Strand};
use crate::sys::cpu::{prefetch, tuned};
use crate::sys::{Pages, Zeroable};
use crate::text::{BoxedText, Spool, expect_within};
use crate::{Error, Result, Text};

/// A read may take a step for so many bytes, and a few more, before its steps count as wasted.
const BYTES_A_STEP: u64 = 24;
const FREE_STEPS: u64 = 64;

/// Adding a pointer to the rope takes about as long as so many steps.
const STEPS_A_POINTER: u64 = 12;

/// With the rope full, a byte may take this many steps before the memory counts as too small.
const MOST_STEPS_A_BYTE: u64 = 64;

/// Marks the source of a pointer to the opposite strand.
const OPPOSITE: u64 = 1 << 63;

/// A run of literals and the pointer after it. It starts where the one before ends.
#[derive(Clone, Copy)]
#[repr(C)]
struct Piece {
    end: u64,
    /// The end of its run among all literals.
    literals_end: u64,
    source: u64,
}

impl Piece {
    #[inline(always)]
    fn strand(self) -> Strand {
        match self.source & OPPOSITE {
            0 => Strand::Same,
            _ => Strand::Opposite,
        }
    }
}

// SAFETY: a piece is three integers.
unsafe impl Zeroable for Piece {}

pub(super) struct PieceTable<'a> {
    /// Positions count from its start, but the table as a [`Text`] starts after it.
    reference: BoxedText<'a>,
    pub literals: LiteralStore,
    /// An empty piece, those with a pointer, and then the last one, which has none yet.
    pieces: Pages<Piece>,
    last: usize,
    /// For every 2^`bucket_log`-th position after the reference, how many pieces end at or before it.
    buckets: Pages<usize>,
    bucket_log: u32,
    filled_buckets: usize,
    rope: RwLock<Rope>,
    wasted_steps: AtomicU64,
    /// A bound that would give the rope more room.
    larger_bound: u64,
}

impl<'a> PieceTable<'a> {
    pub fn memory(shape: Shape) -> u64 {
        Self::memory_beside_rope(shape) + Rope::memory(shape)
    }

    /// Leaves the rope room for the worst pointers.
    pub fn ample_memory(shape: Shape) -> u64 {
        Self::memory_beside_rope(shape) + 8 * Rope::memory(shape)
    }

    fn memory_beside_rope(shape: Shape) -> u64 {
        let per_pointer = size_of::<Piece>() + size_of::<usize>() / 2;
        shape.new_bytes() + (shape.pointers + 4) * per_pointer as u64 + Pending::MEMORY
    }

    /// `memory` is at least [`Self::memory`], and is part of `bound`.
    pub fn new(shape: Shape, reference: BoxedText<'a>, memory: u64, bound: u64) -> Result<Self> {
        let literals = LiteralStore::Fixed(Pages::zeroed(count(shape.new_bytes()))?);
        let mut table = Self::without_room(reference, literals)?;
        table.make_room(shape, memory, bound)?;
        Ok(table)
    }

    /// A table that starts with these `literals`, and takes any number more.
    pub fn growing(literals: Spool) -> Result<Self> {
        let length = literals.size();
        let mut table = Self::without_room(Box::new([]), LiteralStore::Growing(literals))?;
        table.count_literals(length);
        Ok(table)
    }

    fn without_room(reference: BoxedText<'a>, literals: LiteralStore) -> Result<Self> {
        let mut pieces = Pages::<Piece>::zeroed(2)?;
        (pieces[0].end, pieces[1].end) = (reference.size(), reference.size());
        Ok(Self {
            reference,
            literals,
            pieces,
            last: 1,
            buckets: Pages::zeroed(0)?,
            bucket_log: 0,
            filled_buckets: 0,
            rope: RwLock::new(Rope::new(0)),
            wasted_steps: AtomicU64::new(0),
            larger_bound: 0,
        })
    }

    /// Makes room for the pointers of `shape`, which include those so far. The rope starts anew.
    pub fn make_room(&mut self, shape: Shape, memory: u64, bound: u64) -> Result<()> {
        let for_rope = memory - Self::memory_beside_rope(shape);
        self.rope = RwLock::new(Rope::new(for_rope));
        self.larger_bound = bound.saturating_add(for_rope);
        let mut pieces = Pages::<Piece>::zeroed(count(shape.pointers + 2))?;
        pieces[..=self.last].copy_from_slice(&self.pieces[..=self.last]);
        let bucket_log = (shape.length / (shape.pointers / 2 + 1)).max(1).ilog2() + 1;
        self.buckets = Pages::zeroed(count((shape.length >> bucket_log) + 1))?;
        (self.pieces, self.bucket_log, self.filled_buckets) = (pieces, bucket_log, 0);
        (1..self.last).for_each(|number| self.fill_buckets(number));
        Ok(())
    }

    /// What it holds so far. Near copies count as literals.
    pub fn shape(&self) -> Shape {
        Shape {
            length: self.size(),
            literals: self.pieces[self.last].literals_end,
            pointers: self.last as u64 - 1,
            corrected: 0,
        }
    }

    /// Appends the pieces of `other`, whose positions count from `origin` in this table.
    pub fn append_table(&mut self, other: &PieceTable, origin: u64) -> Result<()> {
        const CHUNK: u64 = 1 << 18;
        let (before, more) = (self.shape().literals, other.shape().literals);
        let mut buffer = vec![0; more.min(CHUNK) as usize];
        for done in (0..more).step_by(CHUNK as usize) {
            let chunk = &mut buffer[..(more - done).min(CHUNK) as usize];
            other.literals.read(done, chunk)?;
            self.literals.append(before + done, chunk)?;
        }
        for number in 1..=other.last {
            let (before, piece) = (other.pieces[number - 1], other.pieces[number]);
            let run = piece.literals_end - before.literals_end;
            self.count_literals(run);
            if number < other.last {
                let source = origin + (piece.source & !OPPOSITE);
                self.push_pointer(source, piece.end - before.end - run, piece.strand());
            }
        }
        Ok(())
    }

    /// The caller keeps to the shape, here and in [`Self::push_pointer`].
    pub fn push_literals(&mut self, bytes: &[u8]) -> Result<()> {
        (self.literals).append(self.pieces[self.last].literals_end, bytes)?;
        self.count_literals(bytes.len() as u64);
        Ok(())
    }

    fn count_literals(&mut self, count: u64) {
        let last = &mut self.pieces[self.last];
        last.literals_end += count;
        last.end += count;
    }

    pub fn push_pointer(&mut self, source: u64, length: u64, strand: Strand) {
        let piece = &mut self.pieces[self.last];
        piece.end += length;
        piece.source = source
            | if strand == Strand::Opposite {
                OPPOSITE
            } else {
                0
            };
        self.pieces[self.last + 1] = *piece;
        self.fill_buckets(self.last);
        self.last += 1;
    }

    /// Enters the piece with this `number`, which follows those that have been.
    #[inline]
    fn fill_buckets(&mut self, number: usize) {
        let covered = self.pieces[number].end - self.pieces[0].end;
        let reached = covered.div_ceil(1 << self.bucket_log) as usize;
        self.buckets[self.filled_buckets..reached].fill(number);
        self.filled_buckets = reached;
    }

    /// Fills `buffer` from `position` on, which counts from the start of the reference.
    pub fn read(&self, position: u64, buffer: &mut [u8]) -> Result<()> {
        let mut chunks = buffer
            .chunks_mut(LONGEST_READ)
            .zip((position..).step_by(LONGEST_READ));
        chunks.try_for_each(|(chunk, position)| self.read_chunk(position, chunk))
    }

    fn read_chunk(&self, position: u64, buffer: &mut [u8]) -> Result<()> {
        let length = buffer.len() as u64;
        let needed = self.piece_at((position + length - 1).max(self.pieces[0].end));
        loop {
            let rope = self.rope.read().unwrap_or_else(PoisonError::into_inner);
            let (is_full, wasted) = (rope.is_full(), self.wasted_steps.load(Relaxed));
            let free = FREE_STEPS
                + if is_full {
                    length * MOST_STEPS_A_BYTE
                } else {
                    length / BYTES_A_STEP
                };
            let price = STEPS_A_POINTER * needed.saturating_sub(rope.pieces) as u64;
            let limit = free + price.saturating_sub(wasted);
            if let Some(steps) = tuned!(self.follow(position, buffer, &rope, limit))? {
                self.wasted_steps
                    .store((wasted + steps).saturating_sub(free), Relaxed);
                return Ok(());
            }
            if is_full {
                return Err(Error::MemoryBound {
                    needed: self.larger_bound,
                });
            }
            drop(rope);
            // Doubling keeps a reader that goes forward from paying the price again and again.
            self.extend_rope((2 * needed).min(self.last))?;
        }
    }

    /// The number of the piece that holds a position after the reference.
    #[inline(always)]
    fn piece_at(&self, position: u64) -> usize {
        let bucket = self.bucket_of(position);
        let bound = |bucket| {
            *self.buckets[..self.filled_buckets]
                .get(bucket)
                .unwrap_or(&self.last)
        };
        let (first, last) = (bound(bucket), bound(bucket + 1));
        first + self.pieces[first..last].partition_point(|piece| piece.end <= position)
    }

    #[inline(always)]
    fn bucket_of(&self, position: u64) -> usize {
        (position.wrapping_sub(self.pieces[0].end) >> self.bucket_log) as usize
    }

    fn sources(&self) -> Literals<'_> {
        Literals {
            reference: &*self.reference,
            own: &self.literals,
        }
    }

    /// Fills `buffer` and returns how many steps that took, unless it is more than `limit`.
    ///
    /// All requests go back one pointer before any goes back two, so their cache misses overlap.
    #[inline(always)]
    fn follow(
        &self,
        position: u64,
        buffer: &mut [u8],
        rope: &Rope,
        limit: u64,
    ) -> Result<Option<u64>> {
        let (mut requests, mut deeper) =
            (vec![Request::whole(position, buffer)], Pending::default());
        let (sources, direct_end, mut steps) =
            (self.sources(), rope.len().max(self.pieces[0].end), 0);
        while !requests.is_empty() {
            for request in &requests {
                let first = self.buckets.get(self.bucket_of(request.position));
                prefetch(&self.pieces, first.copied().unwrap_or(0));
            }
            for &request in &requests {
                let border = direct_end.clamp(request.position, request.end());
                if request.position < border {
                    (request.part(request.position..border)).fill(buffer, |target| {
                        match rope.len() {
                            0 => Ok(self.reference.read_at(request.position, target)?),
                            _ => rope.read(request.position, target, sources),
                        }
                    })?;
                }
                if border < request.end() {
                    steps +=
                        self.expand(request.part(border..request.end()), buffer, &mut deeper)?;
                }
            }
            if steps > limit {
                return Ok(None);
            }
            std::mem::swap(&mut requests, &mut deeper.requests);
            deeper.requests.clear();
        }
        deeper.finish(buffer);
        Ok(Some(steps))
    }

    /// Copies the literals of a request, turns its pointers into `deeper` ones, and counts its pieces.
    #[inline(always)]
    fn expand(&self, request: Request, buffer: &mut [u8], deeper: &mut Pending) -> Result<u64> {
        let (mut position, end) = (request.position, request.end());
        let first = self.piece_at(position);
        let mut number = first;
        while position < end {
            let (before, piece) = (self.pieces[number - 1], self.pieces[number]);
            let pointer_start = before.end + (piece.literals_end - before.literals_end);
            if position < pointer_start {
                let part = request.part(position..pointer_start.min(end));
                let address = before.literals_end + (position - before.end);
                part.fill(buffer, |target| self.literals.read(address, target))?;
                position = part.end();
            }
            if position < end {
                let part = request.part(position..piece.end.min(end));
                deeper.follow(
                    part,
                    pointer_start..piece.end,
                    piece.source & !OPPOSITE,
                    piece.strand(),
                );
                position = part.end();
            }
            number += 1;
        }
        Ok((number - first) as u64)
    }

    /// Has the rope cover the pieces before the one with the number `end`, as far as it has room.
    #[cold]
    fn extend_rope(&self, end: usize) -> Result<()> {
        let mut rope = self.rope.write().unwrap_or_else(PoisonError::into_inner);
        self.wasted_steps.store(0, Relaxed);
        let (sources, start) = (self.sources(), self.pieces[0].end);
        while rope.pieces < end && rope.make_room()? {
            match rope
                .pieces
                .checked_sub(1)
                .map(|before| (self.pieces[before], self.pieces[rope.pieces]))
            {
                None => rope.push_literals(0..start, sources)?,
                Some((before, piece)) => {
                    let run = start + before.literals_end..start + piece.literals_end;
                    let length = piece.end - before.end - (run.end - run.start);
                    rope.push_literals(run, sources)?;
                    rope.push_copy(piece.source & !OPPOSITE, length, piece.strand(), sources)?;
                }
            }
            rope.pieces += 1;
        }
        Ok(())
    }
}

fn count(count: u64) -> usize {
    usize::try_from(count).unwrap_or(usize::MAX)
}

impl Text for PieceTable<'_> {
    fn size(&self) -> u64 {
        self.pieces[self.last].end - self.pieces[0].end
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        expect_within(self, offset, buffer)?;
        Ok(self.read(self.pieces[0].end + offset, buffer)?)
    }
}
