//! Deflate (RFC 1951) with nothing thrown away: what is read here is written again bit for bit.

mod block;
mod codes;
mod inflate;
mod write;

pub(super) use block::{
    Block, Coding, DISTANCE_SYMBOLS, Header, LENGTH_CODE_ORDER, LITERAL_SYMBOLS, LONGEST_MATCH,
    Run, Token, WINDOW, count_symbols,
};
pub(super) use inflate::{Event, Inflater, Output};
pub(super) use write::Deflater;
