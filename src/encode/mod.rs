//! The encoders, each with its decoder.

mod contract;

pub use contract::Encoder;
