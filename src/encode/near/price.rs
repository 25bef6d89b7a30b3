//! The unit in which literals and copies are weighed, and the terms of that.

/// In sixteenths of a bit.
pub(super) type Price = i64;
pub(super) const BIT: Price = 16;
/// More than any way through a text costs.
pub(super) const NEVER: Price = Price::MAX / 2;

/// What a copy is weighed against.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Terms {
    /// The literals' codec finds repeats among so many of the last literals.
    pub reach: u64,
    /// How much a near copy must gain for its time in restoring, from 1 to 4.
    pub time_price: u8,
    /// What the literals' codec spends, in sixteenths of what block sorting does.
    pub literal_price: u8,
    /// The same for plain text beside a repeat whose source it sees.
    pub price_of_related_text: u8,
    /// The corrected bytes in a generation. Only tests make it less than [`GENERATION`](super::GENERATION).
    pub generation: u64,
}

/// The number of binary digits.
pub(super) fn digits(number: u64) -> u32 {
    u64::BITS - number.leading_zeros()
}
