//! A text on its way to the factorization: taken in a chunk at a time, and then held in the form
//! that is quickest within a memory bound.

use std::io::Write;
use std::ops::{Deref, Range};

use super::targets::{TargetSteering, Targets};
use super::{Algorithm, Engine, FactorOptions, Greedy, Sink, through_kernel, tree_memory};
use crate::cst::MAX_TEXT_BYTES;
use crate::kernel::{Cutting, Kernel, LongMatches, Precision, Scan, ScanSize, Scanner, Storage};
use crate::sys::TryGrow;
use crate::text::{Spool, for_each_chunk, is_noise};
use crate::{Context, Phase, Result, SymbolWidth, Text};

/// A tree is wasteful if its text is this many times what is new after the sources, unless it is so
/// small that it takes under a second.
const WASTEFUL_TREE: u64 = 32;
const LARGEST_FREE_TREE: u64 = 4 << 20;

/// Where the bytes of a text are found again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Keeping {
    /// In the text itself, which [`Intake::finish`] is given.
    Original,
    Memory,
    TemporaryFile,
}

/// What a text is taken in for.
#[derive(Clone, Copy)]
pub(crate) struct Purpose {
    pub options: FactorOptions,
    /// [`Precision::Phrases`] needs no tree, and finds only some of the long matches.
    pub precision: Precision,
    /// The most distinct symbols that the text can have, if that is less than its width allows.
    pub alphabet_size: Option<u64>,
    /// Whether to settle for phrases where the tree would be nearly all sources, or noise.
    pub is_thrifty: bool,
}

impl From<FactorOptions> for Purpose {
    fn from(options: FactorOptions) -> Self {
        Self {
            options,
            precision: Precision::Bytes,
            alphabet_size: None,
            is_thrifty: false,
        }
    }
}

impl Purpose {
    pub fn scans(&self) -> bool {
        let options = self.options;
        let applies = options.engine == Engine::Cst && options.algorithm != Algorithm::Lz78;
        self.precision == Precision::Phrases || options.kernel && applies
    }

    pub fn intake_phase(&self) -> Phase {
        if self.scans() {
            Phase::Scan
        } else {
            Phase::Read
        }
    }

    /// Beyond this size, the kernel and its tiers would take more memory than the whole tree.
    pub fn largest_useful_kernel(text_len: u64) -> u64 {
        text_len / 2
    }

    /// What the passes take on `len` bytes, with or without a separator among the symbols.
    fn tree_memory(&self, len: u64, separators: u64) -> u64 {
        let width = self.options.symbol_width;
        match self.alphabet_size {
            _ if len > MAX_TEXT_BYTES >> separators && self.options.engine == Engine::Cst => {
                u64::MAX
            }
            None if separators == 0 => super::peak_memory(len, &self.options),
            known => {
                let symbols = len / width.bytes() as u64;
                let alphabet = known.unwrap_or(1 << (8 * width.bytes()));
                tree_memory(symbols, alphabet.min(symbols) + separators)
            }
        }
    }
}

/// The most memory that each way to a text's factors takes, in bytes.
struct Costs {
    /// Until the text is taken in, whichever way follows.
    intake: u64,
    phrases: u64,
    kernel: u64,
    whole: u64,
}

impl Costs {
    fn new(size: &ScanSize, purpose: &Purpose, keeping: Keeping) -> Self {
        let held = |len| if keeping == Keeping::Memory { len } else { 0 };
        let whole = purpose
            .tree_memory(size.text_len, 0)
            .saturating_add(held(size.text_len));
        if !purpose.scans() {
            return Self {
                intake: held(size.text_len),
                phrases: u64::MAX,
                kernel: u64::MAX,
                whole,
            };
        }
        let parsing = held(size.kernel_len)
            + size.tier_memory()
            + LongMatches::memory(size)
            + Self::least_for_grids(size);
        let phrases = match size.entries <= LongMatches::MOST_ENTRIES {
            true => parsing.max(size.scan_memory() + LongMatches::building_memory(size)),
            false => u64::MAX,
        };
        let passes = (purpose.tree_memory(size.kernel_len, 1))
            .saturating_add(parsing + through_kernel::BYTES_AN_ENTRY * size.entries);
        Self {
            intake: size.scanning_memory(),
            phrases,
            kernel: phrases.max(passes),
            whole: whole.max(size.scan_memory() + held(size.text_len)),
        }
    }

    fn least_for_grids(size: &ScanSize) -> u64 {
        2 * size.entries
    }
}

/// Takes in a text whose length is not known beforehand.
pub(crate) struct Intake {
    purpose: Purpose,
    keeping: Keeping,
    state: Taken,
}

enum Taken {
    Scanned(Box<Scanner>),
    Copied(Duplicate),
}

/// A copy of a text, or just its length where the original is at hand.
enum Duplicate {
    Counted(u64),
    InMemory(Vec<u8>),
    Spooled(Spool),
}

impl Duplicate {
    fn new(keeping: Keeping) -> Self {
        match keeping {
            Keeping::Original => Self::Counted(0),
            Keeping::Memory => Self::InMemory(Vec::new()),
            Keeping::TemporaryFile => Self::Spooled(Spool::default()),
        }
    }

    fn push(&mut self, bytes: &[u8]) -> Result<()> {
        match self {
            Self::Counted(len) => *len += bytes.len() as u64,
            Self::InMemory(copy) => {
                copy.make_room(bytes.len())?;
                copy.extend_from_slice(bytes);
            }
            Self::Spooled(spool) => spool.write_all(bytes)?,
        }
        Ok(())
    }

    fn len(&self) -> u64 {
        match self {
            Self::Counted(len) => *len,
            Self::InMemory(copy) => copy.size(),
            Self::Spooled(spool) => spool.size(),
        }
    }

    fn into_text(self) -> Box<dyn Text> {
        match self {
            Self::Counted(_) => {
                unreachable!("the original stands in for a copy that is only counted")
            }
            Self::InMemory(copy) => Box::new(copy),
            Self::Spooled(spool) => Box::new(spool),
        }
    }
}

impl Intake {
    pub fn new(purpose: Purpose, keeping: Keeping) -> Result<Self> {
        let cutting = Cutting::for_width(purpose.options.symbol_width);
        let state = match purpose.scans() {
            true => Taken::Scanned(Box::new(Scanner::new(cutting)?)),
            false => Taken::Copied(Duplicate::new(keeping)),
        };
        Ok(Self {
            purpose,
            keeping,
            state,
        })
    }

    pub fn push(&mut self, bytes: &[u8], context: &Context) -> Result<()> {
        match &mut self.state {
            Taken::Scanned(scanner) => scanner.push(bytes, context),
            Taken::Copied(copy) => copy.push(bytes),
        }
    }

    /// Makes the costs as low as can be known yet, at some cost in time.
    pub fn catch_up(&mut self) -> Result<()> {
        match &mut self.state {
            Taken::Scanned(scanner) => scanner.catch_up(),
            Taken::Copied(_) => Ok(()),
        }
    }

    pub fn purpose(&self) -> Purpose {
        self.purpose
    }

    pub fn size(&self) -> ScanSize {
        match &self.state {
            Taken::Scanned(scanner) => scanner.size(),
            Taken::Copied(copy) => ScanSize::default().with_new(copy.len()),
        }
    }

    /// The most that the intake takes until it is finished, in bytes.
    pub fn memory(&self) -> u64 {
        Costs::new(&self.size(), &self.purpose, self.keeping).intake
    }

    /// The least bound under which the text gets matches of this precision, were `more` new bytes
    /// to follow.
    pub fn needs(&self, precision: Precision, more: u64) -> u64 {
        let costs = Costs::new(&self.size().with_new(more), &self.purpose, self.keeping);
        costs.intake.max(match precision {
            Precision::Phrases if self.purpose.scans() => costs.phrases,
            _ => costs.kernel.min(costs.whole),
        })
    }

    /// The most that the text takes once it is factorized, whichever way that was.
    pub fn held_memory(&self) -> u64 {
        let size = self.size();
        let tiers = if self.purpose.scans() {
            size.tier_memory()
        } else {
            0
        };
        tiers
            + if self.keeping == Keeping::Memory {
                size.kernel_len
            } else {
                0
            }
    }

    /// Settles for matches of whole phrases, if the text was scanned.
    pub fn do_without_tree(&mut self) {
        if self.purpose.scans() {
            self.purpose.precision = Precision::Phrases;
        }
    }

    /// `original` must be steady, and is used for [`Keeping::Original`]. The first `sources` bytes
    /// of the text will not be factorized.
    pub fn finish<'a>(
        self,
        original: Option<Box<dyn Text + 'a>>,
        sources: u64,
        memory: u64,
        context: &Context,
    ) -> Result<Prepared<'a>> {
        let (purpose, keeping) = (self.purpose, self.keeping);
        let original = original.filter(|_| keeping == Keeping::Original);
        // By the size that `needs` went by, so that a way which was promised is taken.
        let costs = Costs::new(&self.size(), &purpose, keeping);
        let scan = match self.state {
            Taken::Scanned(scanner) => scanner.finish()?,
            Taken::Copied(copy) => {
                return Ok(Prepared::whole(
                    original.unwrap_or_else(|| copy.into_text()),
                    None,
                ));
            }
        };
        let (size, new_bytes) = (scan.size(), scan.new_bytes_from(sources));
        let is_wasteful = size.kernel_len > LARGEST_FREE_TREE.max(WASTEFUL_TREE * new_bytes);
        let saves_little = size.kernel_len >= Purpose::largest_useful_kernel(size.text_len);
        // Noise has no short repeats for a tree to find, and is the text on which it is slowest.
        let is_futile = || saves_little && is_noise(scan.kernel());
        let wants_tree = purpose.precision == Precision::Bytes;
        let precision = match wants_tree && purpose.is_thrifty && (is_wasteful || is_futile()) {
            true => Precision::Phrases,
            false => purpose.precision,
        };
        let prefers_whole = saves_little && keeping != Keeping::Memory || costs.kernel > memory;
        let cost = match precision {
            Precision::Bytes if prefers_whole && costs.whole <= memory.max(costs.kernel) => {
                let text = original.map_or_else(|| spell_out(scan, keeping), Ok)?;
                return Ok(Prepared::whole(text, Some(new_bytes)));
            }
            Precision::Bytes => costs.kernel,
            Precision::Phrases => costs.phrases,
        };
        let for_grids = (memory.saturating_sub(cost)).saturating_add(Costs::least_for_grids(&size));
        let matches = LongMatches::new(&scan, precision, for_grids, context)?;
        let storage = match (original, keeping) {
            (Some(text), _) => Storage::Original(text),
            (None, Keeping::TemporaryFile) => Storage::TemporaryFile,
            (None, _) => Storage::Memory,
        };
        Ok(Prepared {
            text: Held::Kernel(Box::new(Kernel::new(scan, precision, storage)?)),
            matches: Some((matches, precision)),
            new_bytes: Some(new_bytes),
        })
    }
}

/// A plain copy of a scanned text.
fn spell_out(scan: Scan, keeping: Keeping) -> Result<Box<dyn Text>> {
    let mut copy = Duplicate::new(keeping);
    for_each_chunk(
        &Kernel::new(scan, Precision::Phrases, Storage::Memory)?,
        |_, bytes| copy.push(bytes),
    )?;
    Ok(copy.into_text())
}

/// A text that is ready to be factorized, once.
pub(crate) struct Prepared<'a> {
    text: Held<'a>,
    matches: Option<(LongMatches, Precision)>,
    /// The size of the kernel, if the text was scanned.
    pub new_bytes: Option<u64>,
}

enum Held<'a> {
    Whole(Box<dyn Text + 'a>),
    Kernel(Box<Kernel<'a>>),
}

impl<'a> Prepared<'a> {
    pub fn whole(text: Box<dyn Text + 'a>, new_bytes: Option<u64>) -> Self {
        Self {
            new_bytes: new_bytes.map(|bytes| bytes.min(text.size())),
            text: Held::Whole(text),
            matches: None,
        }
    }

    pub fn text(&self) -> &(dyn Text + 'a) {
        match &self.text {
            Held::Whole(text) => &**text,
            Held::Kernel(kernel) => &**kernel,
        }
    }

    /// Of the factors that are still to be streamed.
    pub fn precision(&self) -> Precision {
        (self.matches.as_ref()).map_or(Precision::Bytes, |&(_, precision)| precision)
    }

    /// The text, and the means to stream its factors while it is read.
    pub fn split(&mut self) -> (&dyn Text, Factorizer<'_>) {
        let matches = self.matches.take();
        let text = &self.text;
        (self.text(), Factorizer { text, matches })
    }
}

impl<'a> Deref for Prepared<'a> {
    type Target = dyn Text + 'a;

    fn deref(&self) -> &Self::Target {
        self.text()
    }
}

pub(crate) struct Factorizer<'a> {
    text: &'a Held<'a>,
    matches: Option<(LongMatches, Precision)>,
}

impl Factorizer<'_> {
    /// Streams the factors of the whole text.
    pub fn factorize(
        self,
        options: &FactorOptions,
        context: &Context,
        sink: &mut Sink,
    ) -> Result<()> {
        match self.text {
            Held::Whole(text) => super::factorize_whole(&**text, options, context, sink),
            Held::Kernel(kernel) => self.parse(
                Targets(std::slice::from_ref(&(0..kernel.size()))),
                options,
                context,
                sink,
            ),
        }
    }

    /// Streams the LZ77 factors of some ranges of a text of bytes, each ended where its range is.
    pub fn factorize_ranges(
        self,
        ranges: &[Range<u64>],
        options: &FactorOptions,
        context: &Context,
        sink: &mut Sink,
    ) -> Result<()> {
        debug_assert!(options.symbol_width == SymbolWidth::U8);
        let mut clipping = Targets(ranges);
        self.parse(Targets(ranges), options, context, &mut |factor| {
            sink(clipping.clip(factor))
        })
    }

    fn parse(
        self,
        targets: Targets,
        options: &FactorOptions,
        context: &Context,
        sink: &mut Sink,
    ) -> Result<()> {
        match (self.text, self.matches) {
            (Held::Whole(text), _) => {
                let greedy = Greedy(options.algorithm);
                let mut steering = TargetSteering { targets, greedy };
                super::factorize_steered(&**text, options, context, &mut steering, sink)
            }
            (Held::Kernel(kernel), Some((matches, Precision::Bytes))) => {
                through_kernel::factorize(kernel, matches, targets, options, context, sink)
            }
            (Held::Kernel(kernel), Some((matches, Precision::Phrases))) => {
                super::phrase_matches::stream(kernel, matches, targets, context, sink)
            }
            (Held::Kernel(_), None) => unreachable!("a text is factorized once"),
        }
    }
}
