//! Where the matches of a part become its pointers.

use std::ops::Range;
use std::sync::Arc;

use super::matches::{MatchSink, Matches};
use super::sources::Origin;
use crate::archive::plan::PartBudget;
use crate::encode::bases::{self, Model};
use crate::encode::choice::{MOST_EXACT_LITERALS, smaller_folding, unfold_tables};
use crate::encode::fold::Folder;
use crate::encode::near::NearFolder;
use crate::encode::{Effort, EncoderKind, TextCodec};
use crate::factor::Route;
use crate::filter::{SHORTEST_FOLDED_LAYOUT, layout_pointers};
use crate::folded::{FoldedText, Pointer, PointerList, Strand};
use crate::text::{ArcText, Concatenation, Gathered, RangeMap, Spool};
use crate::{Context, Result, Text};

/// A part that is ready for its codec.
pub(super) struct FoldedPart<'a> {
    /// The reference, and then the content.
    text: ArcText<'a>,
    content: Range<u64>,
    pointers: Vec<Pointer>,
    /// Those that it would have without near copies, if they are to be tried too.
    exact_pointers: Option<Vec<Pointer>>,
}

pub(super) fn text<'a>(
    matches: Matches<'a>,
    encoder: EncoderKind,
    effort: Effort,
    budget: PartBudget,
    context: &Context,
) -> Result<FoldedPart<'a>> {
    let (text, content) = (matches.text.clone(), matches.content.clone());
    let codec = TextCodec::choose(encoder, content.end - content.start, effort);
    let (thresholds, are_maximal) = (codec.thresholds(effort.level), matches.are_maximal);
    let (pointers, exact_pointers) = match codec.near_terms(encoder, effort) {
        Some(mut terms) => {
            if matches.prepared.route == Route::Phrases && content.start == 0 {
                // Without short seeds, the folder cannot see what the codec would find by itself.
                terms.literal_price /= 3;
                terms.price_of_related_text = terms.price_of_related_text.min(terms.literal_price);
            }
            // Near copies are found by comparing all of the text, its repeats too.
            let _kernel_cache = matches.prepared.start_cache(budget.kernel_cache)?;
            let cached = matches.cached_text()?;
            let exact_folder =
                |memory| Folder::new(&cached, content.clone(), thresholds, are_maximal, memory);
            let mut both = Both {
                near: NearFolder::new(&cached, content.clone(), terms, budget.pointers)?,
                exact: budget.exact_pointers.map(exact_folder),
            };
            matches.stream(&mut both, context)?;
            let mut pointers = both.near.into_pointers()?;
            let for_trials = Effort {
                memory: budget.trials,
                ..effort
            };
            unfold_tables(&cached, content.clone(), &mut pointers, for_trials, context)?;
            (pointers, both.exact.map(Folder::into_pointers))
        }
        None => {
            let (content, memory) = (content.clone(), budget.pointers);
            let mut folder = Folder::new(&*text, content, thresholds, are_maximal, memory);
            matches.stream(&mut folder, context)?;
            (folder.into_pointers(), None)
        }
    };
    Ok(FoldedPart {
        text,
        content,
        pointers,
        exact_pointers,
    })
}

struct Both<'a> {
    near: NearFolder<'a>,
    /// It is given up once it has left too many literals to be tried.
    exact: Option<Folder<'a>>,
}

impl MatchSink for Both<'_> {
    fn shortest(&self) -> u64 {
        NearFolder::SHORTEST_SEED
    }

    fn push(&mut self, found: Pointer) -> Result<()> {
        (self.exact).take_if(|it| it.literals_before(found.start) > MOST_EXACT_LITERALS);
        if let Some(exact) = &mut self.exact
            && found.length >= exact.shortest()
        {
            MatchSink::push(exact, found)?;
        }
        self.near.push(found.start..found.end(), found.source)
    }
}

impl MatchSink for Folder<'_> {
    fn shortest(&self) -> u64 {
        self.shortest()
    }

    fn push(&mut self, found: Pointer) -> Result<()> {
        self.push(found.start..found.end(), found.source)
    }
}

pub(super) fn bases<'a>(
    matches: Matches<'a>,
    model: Model,
    budget: PartBudget,
    context: &Context,
) -> Result<FoldedPart<'a>> {
    let (text, content) = (matches.text.clone(), matches.content.clone());
    let mut seeds = Seeds {
        list: PointerList::new(content.end - content.start, budget.seeds),
        shortest: model.shortest_match(),
    };
    matches.stream(&mut seeds, context)?;
    let most = budget.pointers / size_of::<Pointer>() as u64;
    Ok(FoldedPart {
        pointers: bases::fold(&*text, content.clone(), &seeds.list, model, most, context)?,
        exact_pointers: None,
        text,
        content,
    })
}

/// The matches of bases, which are all collected before any is extended.
struct Seeds {
    list: PointerList,
    shortest: u64,
}

impl MatchSink for Seeds {
    fn shortest(&self) -> u64 {
        self.shortest.max(self.list.shortest())
    }

    fn push(&mut self, found: Pointer) -> Result<()> {
        self.list.push(found)
    }
}

/// The layout has no scan and no tree, and finds its repeats within `memory`.
pub(super) fn layout<'a>(
    layout: Vec<u8>,
    origin: &Origin<'a>,
    memory: u64,
    context: &Context,
) -> Result<FoldedPart<'a>> {
    let mut pointers = Vec::new();
    if layout.len() >= SHORTEST_FOLDED_LAYOUT {
        pointers = layout_pointers(&*origin.layout(true, context)?, &layout, memory)?;
    }
    let before = origin.layout(!pointers.is_empty(), context)?;
    Ok(FoldedPart {
        content: before.size()..before.size() + layout.size(),
        text: Arc::new(Concatenation(before, Box::new(layout))),
        exact_pointers: None,
        pointers,
    })
}

impl<'a> FoldedPart<'a> {
    /// A part without any bytes of its own.
    pub fn empty(reference: ArcText<'a>) -> Self {
        Self {
            content: reference.size()..reference.size(),
            text: reference,
            pointers: Vec::new(),
            exact_pointers: None,
        }
    }

    pub fn as_folded(&self) -> FoldedText<'_> {
        FoldedText {
            text: &*self.text,
            content: self.content.clone(),
            pointers: &self.pointers,
        }
    }

    /// The folding to store, with its code if choosing has made that.
    pub fn best(
        &self,
        effort: Effort,
        context: &Context,
    ) -> Result<(FoldedText<'_>, Option<Spool>)> {
        match &self.exact_pointers {
            Some(pointers) => smaller_folding(
                self.as_folded(),
                FoldedText {
                    pointers,
                    ..self.as_folded()
                },
                effort,
                context,
            ),
            None => Ok((self.as_folded(), None)),
        }
    }

    pub fn pointer_memory(&self) -> u64 {
        let lists = self.exact_pointers.iter().chain([&self.pointers]);
        lists.map(|list| size_of_val(&list[..]) as u64).sum()
    }

    /// The bytes that pointers take from the reference, or 0 if those are as few and as short as
    /// chance makes them.
    pub fn copied_from_reference(&self) -> u64 {
        const SHORTEST_TELLING: u64 = 32;
        const LEAST_SHARE: u64 = 256;
        let start = self.content.start;
        let copies = (self.pointers.iter()).map(|pointer| bytes_before(start, pointer));
        let (longest, sum) = (copies.clone().max().unwrap_or(0), copies.sum::<u64>());
        let least_sum = SHORTEST_TELLING.max((self.content.end - start) / LEAST_SHARE);
        match longest >= SHORTEST_TELLING || sum >= least_sum {
            true => sum,
            false => 0,
        }
    }

    /// Makes literals of what was copied from the reference, and counts positions without it.
    pub fn drop_reference(&mut self) -> Result<()> {
        let (skipped, length) = (self.content.start, self.content.end - self.content.start);
        if skipped == 0 {
            return Ok(());
        }
        let keep = |pointer: &mut Pointer| {
            let cut = bytes_before(skipped, pointer);
            if pointer.is_near && cut > 0 {
                return false;
            }
            if pointer.strand == Strand::Same {
                pointer.start += cut;
            }
            pointer.start -= skipped;
            pointer.source = pointer.source.saturating_sub(skipped);
            pointer.length -= cut;
            pointer.length > 0
        };
        (self.exact_pointers.iter_mut().chain([&mut self.pointers]))
            .for_each(|list| list.retain_mut(keep));
        let mut own = RangeMap::default();
        own.push(skipped, length)?;
        self.text = Arc::new(Gathered::new(self.text.clone(), own));
        self.content = 0..length;
        Ok(())
    }
}

/// How much of a pointer's source lies before `position`.
fn bytes_before(position: u64, pointer: &Pointer) -> u64 {
    pointer.length.min(position.saturating_sub(pointer.source))
}
