//! Near copies: finding them from exact matches, and the code of their steps.
//!
//! | File | Job |
//! | --- | --- |
//! | `explained` | what needs no seeds from the tree |
//! | `folder` | takes seeds, suggests diagonals, and jumps over what needs no weighing |
//! | `search`, `diagonal`, `weighing`, `trail` | the cheapest way through the text |
//! | `literal_prices`, `change_prices` | what literals and corrections are expected to cost |
//! | `copied` | leads from a leftmost source to the latest one |
//! | `cutter` | makes exact and near pointers of that way |
//! | `generations` | bounds what a near copy depends on |
//! | `step_code` | the arithmetic code of pointers |

mod change_prices;
mod chunk;
mod copied;
mod cutter;
mod diagonal;
mod explained;
mod folder;
mod generations;
mod literal_prices;
mod price;
mod search;
pub(crate) mod step_code;
#[cfg(test)]
mod tests;
mod trail;
mod weighing;

pub(crate) use explained::{Explained, Explainer};
pub(crate) use folder::NearFolder;
pub(crate) use generations::GENERATION;
pub(crate) use price::Terms;
