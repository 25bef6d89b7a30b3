//! Exact LZ77 and LZ78 factorizations in compressed space.

mod context;
mod encode;
mod error;
mod factor;
mod text;

pub use context::{Context, Phase};
pub use encode::Encoder;
pub use error::{Error, Result};
pub use factor::{Algorithm, Engine, Factor, FactorOptions};
pub use text::{SymbolWidth, Text};
