//! Exact LZ77 and LZ78 factorizations in compressed space.

mod context;
pub mod cst;
mod encode;
mod error;
pub mod factor;
mod succinct;
mod text;

pub use context::{Context, Phase};
pub use encode::Encoder;
pub use error::{Error, Result};
pub use text::{SymbolWidth, Text};
