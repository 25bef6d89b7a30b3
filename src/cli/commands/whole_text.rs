//! The input of the commands that must see all of it at once, and so never cut it.

use std::io::Write;
use std::ops::Range;

use anyhow::{Result, anyhow};

use crate::cli::input::{Input, Recheck, Snapshot};
use crate::cli::message::memory_remedy;
use crate::cli::progress::Progress;
use crate::cli::size;
use crate::cli::system::memory::Budget;
use crate::factor::{FactorOptions, Prepared};
use crate::text::{CheckedText, Spool, for_each_read};
use crate::{Context, Error, Text};

pub struct WholeText<'a> {
    pub input: &'a Input,
    pub budget: Budget,
    pub progress: &'a Progress<'a>,
}

impl WholeText<'_> {
    /// Runs `work` on the text, unless `needs(length)` bytes are more than the budget has.
    pub fn with_text<T>(
        &self,
        needs: impl Fn(u64) -> u64,
        work: impl FnOnce(&dyn Text, &Context) -> crate::Result<T>,
    ) -> Result<T> {
        let expect_room = |length| match needs(length) {
            needed if needed > self.budget.memory => Err(Error::MemoryBound { needed }),
            _ => Ok(()),
        };
        self.watch(|range, context| {
            if let Some(range) = range {
                expect_room(range.end - range.start)?;
                return self.with_snapshot(range, context, |text| work(text, context));
            }
            let mut spool = Spool::default();
            for_each_read(self.input, |bytes| {
                expect_room(spool.size() + bytes.len() as u64)?;
                Ok(spool.write_all(bytes)?)
            })?;
            expect_room(spool.size())?;
            work(&spool, context)
        })
    }

    /// Runs `work` on the text in the form that is quickest to factorize within the budget.
    pub fn prepared<T>(
        &self,
        options: &FactorOptions,
        work: impl FnOnce(Prepared, &Context) -> crate::Result<T>,
    ) -> Result<T> {
        let memory = self.budget.memory;
        self.watch(|range, context| {
            let Some(range) = range else {
                let prepared = Prepared::of_stream(self.input, options, memory, context)?;
                return work(prepared, context);
            };
            self.with_snapshot(range, context, |text| {
                let checks = CheckedText::memory(text.size());
                let text = CheckedText::new(text)?;
                match Prepared::of_text(&text, options, memory.saturating_sub(checks), context) {
                    Err(Error::MemoryBound { needed }) => Err(Error::MemoryBound {
                        needed: needed.saturating_add(checks),
                    }),
                    prepared => work(prepared?, context),
                }
            })
        })
    }

    /// Gives `work` the range of a file, or None for a stream, and says what did not fit.
    fn watch<T>(
        &self,
        work: impl FnOnce(Option<Range<u64>>, &Context) -> crate::Result<T>,
    ) -> Result<T> {
        let range = self.input.take_range()?;
        let part = match &range {
            Some(range) => format!("its {}", size::show(range.end - range.start)),
            None => "just what was read so far".into(),
        };
        let result = (self.progress).watch(self.budget.threads, |context| work(range, context));
        result.map_err(|error| match error {
            Error::MemoryBound { needed } => {
                let remedy = memory_remedy(needed);
                anyhow!("too large for the memory bound: for {part}, {remedy}")
            }
            error => error.into(),
        })
    }

    /// Fails if the file's bytes have changed by the end of `work`.
    fn with_snapshot<T>(
        &self,
        range: Range<u64>,
        context: &Context,
        work: impl FnOnce(&dyn Text) -> crate::Result<T>,
    ) -> crate::Result<T> {
        let mut snapshot = Snapshot::take(self.input, range, self.budget.mmap, context)?;
        let result = work(&snapshot.text)?;
        snapshot.confirm(Recheck::IfStampChanged, context)?;
        if let Some(warning) = snapshot.growth_warning() {
            self.progress.warn(warning);
        }
        Ok(result)
    }
}
