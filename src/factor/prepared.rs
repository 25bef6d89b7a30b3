//! A text on its way to the factorization: taken in a chunk at a time, and then held in the form
//! that its [`route`] needs.

use std::ops::Range;
use std::sync::Arc;

use super::lz77::Greedy;
use super::passes::{factorize_steered, factorize_whole};
use super::route::{Costs, Findings, Room, Route, Search, route};
use super::targets::{TargetSteering, Targets};
use super::types::{FactorOptions, FactorSink};
use super::{phrase_matches, through_kernel};
use crate::kernel::{
    Cutting, Kernel, KernelCache, LongMatches, MatchAt, Precision, Scan, ScanSize, Scanner,
    short_matches,
};
use crate::text::{ArcText, Backing, BoxedText, TextCopy, for_each_chunk, is_noise};
use crate::{Context, Result, SymbolWidth};

/// A text whose length is not known beforehand.
pub(crate) struct IncomingText {
    search: Search,
    so_far: SoFar,
}

enum SoFar {
    Scanned(Box<Scanner>),
    Copied(TextCopy),
}

impl IncomingText {
    pub fn new(search: Search) -> Result<Self> {
        let cutting = Cutting::for_width(search.options.symbol_width);
        let so_far = match search.scans() {
            true => SoFar::Scanned(Box::new(Scanner::new(cutting)?)),
            false => SoFar::Copied(TextCopy::new(search.backing)),
        };
        Ok(Self { search, so_far })
    }

    pub fn push(&mut self, bytes: &[u8], context: &Context) -> Result<()> {
        match &mut self.so_far {
            SoFar::Scanned(scanner) => scanner.push(bytes, context),
            SoFar::Copied(copy) => copy.push(bytes),
        }
    }

    /// Makes the costs as low as can be known yet, at some cost in time.
    pub fn catch_up(&mut self) -> Result<()> {
        match &mut self.so_far {
            SoFar::Scanned(scanner) => scanner.catch_up(),
            SoFar::Copied(_) => Ok(()),
        }
    }

    pub fn search(&self) -> &Search {
        &self.search
    }

    pub fn size(&self) -> ScanSize {
        match &self.so_far {
            SoFar::Scanned(scanner) => scanner.size(),
            SoFar::Copied(copy) => ScanSize::default().with_new(copy.len()),
        }
    }

    /// The costs, were `more` new bytes to follow.
    pub fn costs(&self, more: u64) -> Costs {
        Costs::new(&self.size().with_new(more), &self.search)
    }

    /// Only the `targets`, ranges of bytes in order, will be factorized. The `original` must be
    /// given for [`Backing::Original`].
    pub fn finish<'a>(
        self,
        original: Option<BoxedText<'a>>,
        targets: &[Range<u64>],
        room: Room,
        context: &Context,
    ) -> Result<Prepared<'a>> {
        // The same costs that the bound was held against, so that a route that was promised is taken.
        let (search, costs) = (self.search, self.costs(0));
        let original = original.filter(|_| search.backing == Backing::Original);
        let whole = |copy: TextCopy, original: Option<BoxedText<'a>>, new_bytes| {
            let text = original.or(copy.into_text());
            Prepared::whole(text.expect("the original is given"), new_bytes)
        };
        let scan = match self.so_far {
            SoFar::Scanned(scanner) => scanner.finish()?,
            SoFar::Copied(copy) => return Ok(whole(copy, original, None)),
        };
        let size = scan.size();
        let found = Findings {
            text: size.text_len,
            kernel: size.kernel_len,
            new: targets.iter().map(|range| scan.new_bytes(range)).sum(),
        };
        let route = route(&search, found, &costs, room, || is_noise(scan.kernel()));
        let mut short = Vec::new();
        let (precision, cost) = match route {
            Route::Phrases | Route::PhrasesFirst => (Precision::Phrases, costs.phrases),
            Route::Strings => {
                short = short_matches(&scan, targets, context)?;
                (Precision::Phrases, found.cost_of_strings(&costs))
            }
            Route::KernelTree => (Precision::Bytes, costs.kernel_tree),
            Route::WholeTree => {
                let copy = spell_out(scan, search.backing)?;
                return Ok(whole(copy, original, Some(found.new)));
            }
        };
        let for_grids =
            (room.memory.saturating_sub(cost)).saturating_add(LongMatches::least_for_grids(&size));
        let matches = LongMatches::new(&scan, precision, for_grids, context)?;
        let kernel = Arc::new(Kernel::new(scan, precision, search.backing, original)?);
        Ok(Prepared {
            text: kernel.clone(),
            route,
            new_bytes: Some(found.new),
            kernel: Some((kernel, matches)),
            short,
        })
    }
}

/// A plain copy of a scanned text, where the original is not at hand.
fn spell_out(scan: Scan, backing: Backing) -> Result<TextCopy> {
    let mut copy = TextCopy::new(backing);
    if backing != Backing::Original {
        let kernel = Kernel::new(scan, Precision::Phrases, Backing::Memory, None)?;
        for_each_chunk(&kernel, |_, bytes| copy.push(bytes))?;
    }
    Ok(copy)
}

/// A text that is ready to be factorized.
pub(crate) struct Prepared<'a> {
    /// A clone can be read during the factorization, and after it.
    pub text: ArcText<'a>,
    pub route: Route,
    /// The bytes of the targets that are in the kernel, if that is known.
    pub new_bytes: Option<u64>,
    /// None for [`Route::WholeTree`].
    kernel: Option<(Arc<Kernel<'a>>, LongMatches)>,
    short: Vec<MatchAt>,
}

impl<'a> Prepared<'a> {
    pub(super) fn whole(text: BoxedText<'a>, new_bytes: Option<u64>) -> Self {
        Self {
            new_bytes: new_bytes.map(|bytes| bytes.min(text.size())),
            text: text.into(),
            route: Route::WholeTree,
            kernel: None,
            short: Vec::new(),
        }
    }

    /// [`Kernel::start_cache`], if there is a kernel and `memory` for that.
    pub fn start_cache(&self, memory: Option<u64>) -> Result<Option<Arc<KernelCache>>> {
        let wanted = self.kernel.as_ref().zip(memory);
        wanted.map_or(Ok(None), |((kernel, _), memory)| kernel.start_cache(memory))
    }

    /// Streams the factors of the whole text.
    pub fn factorize(
        self,
        options: &FactorOptions,
        context: &Context,
        sink: &mut FactorSink,
    ) -> Result<()> {
        let all = 0..self.text.size();
        match self.kernel {
            None => factorize_whole(&*self.text, options, context, sink),
            Some(_) => self.parse((Targets(&[all]), 0), options, context, sink),
        }
    }

    /// Streams the LZ77 factors of some ranges of a text of bytes, each ended where its range is.
    /// Those that copy less than `shortest` bytes may be left out.
    pub fn factorize_ranges(
        self,
        (ranges, shortest): (&[Range<u64>], u64),
        options: &FactorOptions,
        context: &Context,
        sink: &mut FactorSink,
    ) -> Result<()> {
        debug_assert!(options.symbol_width == SymbolWidth::U8);
        let mut clipping = Targets(ranges);
        self.parse(
            (Targets(ranges), shortest),
            options,
            context,
            &mut |factor| sink(clipping.clip(factor)),
        )
    }

    fn parse(
        self,
        (targets, shortest): (Targets, u64),
        options: &FactorOptions,
        context: &Context,
        sink: &mut FactorSink,
    ) -> Result<()> {
        let Some((kernel, matches)) = self.kernel else {
            let greedy = Greedy(options.algorithm);
            let mut steering = TargetSteering {
                targets,
                greedy,
                shortest,
            };
            return factorize_steered(&*self.text, options, context, &mut steering, sink);
        };
        match self.route.is_exact() {
            true => through_kernel::factorize(
                &kernel,
                matches,
                (targets, shortest),
                options,
                context,
                sink,
            ),
            false => phrase_matches::stream(&kernel, matches, &self.short, targets, context, sink),
        }
    }
}
