//! `factorize --format svg`: where the input is new, where it repeats, and from how far back.

mod grid;
mod svg;

pub use grid::Picture;
