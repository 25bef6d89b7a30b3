//! A reversible view of the input that shows its repeats: the bases of FASTA apart from headers,
//! line breaks and case, and long periodic runs cut out. `docs/format-genomes.md` specifies it.
//!
//! The input is split into three parts: *bases*, *text*, and the *layout*, whose instructions say
//! how to join the other two again. Both directions stream, in constant memory.
//!
//! | File | Job |
//! | --- | --- |
//! | `parts` | what takes the three parts |
//! | `splitter` | takes the input apart, with `periodic`, `sequences` and `gaps` to recognise what it sees |
//! | `planner` | turns what the splitter sees into few instructions |
//! | `layout` | the instructions and their bytes |
//! | `layout_repeats` | chooses a layout's pointers |
//! | `joiner` | follows the instructions for a `target`, with `lines` to wrap the letters |
//! | `waypoints` | lets the joiner start in the middle |
//! | `records` | picks FASTA records by name, with `tar` to see where a file ends |
//! | `reference`, `reference_layout` | the fixed rules that take a reference apart |
//! | `split_reference` | reads the parts of a reference on demand |
//! | `strands` | gives the bases both their strands, for the factorization |

mod cursor;
mod gaps;
mod joiner;
mod layout;
mod layout_repeats;
mod letters;
mod lines;
mod parts;
mod periodic;
mod planner;
mod records;
mod reference;
mod reference_layout;
mod sequences;
mod split_reference;
mod splitter;
mod strands;
pub(crate) mod tar;
mod target;
#[cfg(test)]
mod tests;
mod waypoints;

pub(crate) use joiner::{JOINER_MEMORY, Joiner, Sources};
pub(crate) use layout_repeats::{SHORTEST_FOLDED_LAYOUT, layout_pointers};
pub use parts::Filter;
pub(crate) use parts::Parts;
pub(crate) use records::RecordSelector;
pub(crate) use reference_layout::{REFERENCE_LAYOUT_MEMORY, reference_layout};
pub(crate) use split_reference::SplitReference;
pub(crate) use splitter::{SPLITTER_MEMORY, Splitter};
pub(crate) use strands::{ForwardStrand, StrandRange, Strands};
pub(crate) use target::{Target, Verbatim};
pub(crate) use waypoints::Waypoints;
