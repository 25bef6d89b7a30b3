//! The factorizations. This module knows no byte formats.

mod types;

pub use types::{Algorithm, Engine, Factor, FactorOptions};
