//! Preparing an input that is factorized as a whole, and so is refused if it does not fit.

use std::io::Read;
use std::slice::from_ref;

use super::prepared::{IncomingText, Prepared};
use super::route::{Room, Search, largest_useful_kernel};
use super::{FactorOptions, peak_memory};
use crate::kernel::{Cutting, estimate_new_bytes};
use crate::text::{Backing, Excerpt, for_each_chunk, for_each_read};
use crate::{Context, Error, Phase, Result, Text};

impl<'a> Prepared<'a> {
    /// `text` must be steady. Fails with [`Error::MemoryBound`] if no way fits in `memory`.
    pub fn of_text(
        text: &'a dyn Text,
        options: &FactorOptions,
        memory: u64,
        context: &Context,
    ) -> Result<Self> {
        let (search, len) = (Search::exact(*options, Backing::Original), text.size());
        options.symbol_width.count(text)?;
        let original = || {
            Box::new(Excerpt {
                text,
                range: 0..len,
            })
        };
        let for_whole = peak_memory(len, options);
        let whole = |needed: u64, new_bytes| match for_whole <= memory {
            true => Ok(Self::whole(original(), new_bytes)),
            false => Err(Error::MemoryBound {
                needed: needed.min(for_whole),
            }),
        };
        if !search.scans() {
            return whole(for_whole, None);
        }
        if let Some(new_bytes) = mostly_new(text, options, context)?.filter(|_| for_whole <= memory)
        {
            return whole(for_whole, Some(new_bytes));
        }
        let mut incoming = IncomingText::new(search)?;
        let scanned = for_each_chunk(text, |offset, bytes| {
            context.report(Phase::Scan, offset, len)?;
            incoming.push(bytes, context)?;
            fits(incoming.costs(0).reading, memory)
        });
        match scanned.and_then(|()| expect_room(&mut incoming, memory)) {
            Ok(()) => incoming.finish(
                Some(original()),
                from_ref(&(0..len)),
                with_tree(memory),
                context,
            ),
            // What the kernel needs is known only if the scan got to the end.
            Err(Error::MemoryBound { .. }) if incoming.size().text_len < len => {
                whole(for_whole, None)
            }
            Err(Error::MemoryBound { .. }) => whole(incoming.costs(0).with_tree(), None),
            Err(error) => Err(error),
        }
    }

    /// Fails with [`Error::MemoryBound`] as soon as what was read does not fit in `memory`.
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    pub fn of_stream(
        input: impl Read,
        options: &FactorOptions,
        memory: u64,
        context: &Context,
    ) -> Result<Self> {
        let search = Search::exact(*options, Backing::TemporaryFile);
        let mut incoming = IncomingText::new(search)?;
        for_each_read(input, |bytes| {
            context.report(search.first_phase(), incoming.size().text_len, 0)?;
            incoming.push(bytes, context)?;
            expect_room(&mut incoming, memory)
        })?;
        expect_room(&mut incoming, memory)?;
        let (length, width) = (
            incoming.size().text_len,
            options.symbol_width.bytes() as u64,
        );
        if length % width != 0 {
            return Err(Error::PartialSymbol { length, width });
        }
        incoming.finish(None, from_ref(&(0..length)), with_tree(memory), context)
    }
}

/// An estimate of the new bytes, if they are too many for a kernel to pay. The scan that this
/// saves would take more memory than the tree of a text with few distinct symbols.
pub(crate) fn mostly_new(
    text: &dyn Text,
    options: &FactorOptions,
    context: &Context,
) -> Result<Option<u64>> {
    let most = largest_useful_kernel(text.size());
    let estimate = estimate_new_bytes(
        text,
        Cutting::for_width(options.symbol_width),
        most,
        context,
    )?;
    Ok((estimate >= most).then_some(estimate))
}

fn expect_room(incoming: &mut IncomingText, memory: u64) -> Result<()> {
    if incoming.costs(0).with_tree() > memory {
        incoming.catch_up()?;
    }
    fits(incoming.costs(0).with_tree(), memory)
}

fn fits(needed: u64, memory: u64) -> Result<()> {
    match needed <= memory {
        true => Ok(()),
        false => Err(Error::MemoryBound { needed }),
    }
}

fn with_tree(memory: u64) -> Room {
    Room {
        memory,
        allows_tree: true,
    }
}
