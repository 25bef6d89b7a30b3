//! The scaffold of a pass: all leaves in text order, a window at a time.

use std::ops::Range;

use super::walk::Detail;
use super::{Letter, Position, Psi};
use crate::succinct::Index;
use crate::sys::{Pages, Pipeline};
use crate::{Context, Result};

/// A range of text positions, with the leaf and a [`Detail`] of each.
pub(crate) struct Window<'a, W, D = Letter> {
    pub positions: Range<usize>,
    pub leaves: &'a [W],
    pub details: &'a [D],
}

impl<W> Window<'_, W> {
    /// The letter at an offset, which may lie beyond the window, or none beyond the text.
    #[inline(always)]
    pub fn letter(&self, psi: &Psi, offset: usize) -> Option<Letter> {
        let position = self.positions.start + offset;
        let beyond = || (position < psi.text_len()).then(|| psi.letter_at(Position(position)));
        self.details.get(offset).copied().or_else(beyond)
    }
}

/// The stages that each window goes through once its leaves are found. They get the window, and a
/// scratch value `S` that stays with it.
pub(crate) struct Pass<'a, W, D, S> {
    psi: &'a Psi,
    pipeline: Pipeline<'a, Buffers<W, D, S>>,
}

struct Buffers<W, D, S> {
    positions: Range<usize>,
    leaves: Pages<W>,
    details: Pages<D>,
    scratch: S,
}

impl<W, D, S> Buffers<W, D, S> {
    fn lend<R>(&mut self, work: impl FnOnce(&mut S, &Window<W, D>) -> R) -> R {
        let window = Window {
            positions: self.positions.clone(),
            leaves: &self.leaves[..self.positions.len()],
            details: &self.details[..self.positions.len()],
        };
        work(&mut self.scratch, &window)
    }
}

impl<'a, W: Index, D: Detail, S: Send> Pass<'a, W, D, S> {
    pub fn over(psi: &'a Psi) -> Self {
        let pipeline = Pipeline::new().with_spare_buffers().in_parallel(
            |number, buffers: &mut Buffers<W, D, S>, _| {
                let start = number * psi.window_len();
                buffers.positions = start..psi.text_len().min(start + psi.window_len());
                psi.walk(
                    buffers.positions.clone(),
                    &mut buffers.leaves,
                    &mut buffers.details,
                );
                Ok(())
            },
        );
        Self { psi, pipeline }
    }

    /// Adds a stage that needs nothing of earlier windows.
    pub fn in_parallel(self, work: impl Fn(&mut S, &Window<W, D>) + Sync + 'a) -> Self {
        let pipeline = self.pipeline.in_parallel(move |_, buffers, _| {
            buffers.lend(&work);
            Ok(())
        });
        Self { pipeline, ..self }
    }

    /// Adds a stage that gets the windows in text order.
    pub fn in_turn(
        self,
        mut work: impl FnMut(&mut S, &Window<W, D>) -> Result<()> + Send + 'a,
    ) -> Self {
        self.in_turn_until(move |scratch, window| work(scratch, window).map(|()| false))
    }

    /// Like [`Self::in_turn`], but only a few more windows follow one for which `work` returns true.
    pub fn in_turn_until(
        self,
        mut work: impl FnMut(&mut S, &Window<W, D>) -> Result<bool> + Send + 'a,
    ) -> Self {
        let pipeline = (self.pipeline).in_turn_until(move |_, buffers| buffers.lend(&mut work));
        Self { pipeline, ..self }
    }

    pub fn run(self, context: &Context, scratch: impl Fn() -> Result<S> + Sync) -> Result<()> {
        let (psi, window_len) = (self.psi, self.psi.window_len());
        let count = psi.text_len().div_ceil(window_len);
        self.pipeline.run(count, psi.tuning.threads(context), || {
            Ok(Buffers {
                positions: 0..0,
                leaves: Pages::zeroed(window_len)?,
                details: Pages::zeroed(window_len)?,
                scratch: scratch()?,
            })
        })
    }
}

impl Psi {
    /// The most positions in a window.
    pub fn window_len(&self) -> usize {
        self.tuning.window_len.min(self.text_len()).max(1)
    }
}
