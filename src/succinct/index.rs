//! The integer types that buffers are generic over, so that small inputs get narrow buffers.

use crate::sys::Zeroable;

/// An unsigned integer in a buffer: a symbol, a position or a rank.
pub(crate) trait Index: Zeroable + Copy + Default + Ord + 'static {
    /// The highest bit, which callers may use as a flag.
    const TOP_BIT: usize;

    /// Narrows a value that is known to fit.
    fn new(value: usize) -> Self;

    fn get(self) -> usize;
}

macro_rules! index {
    ($($integer:ty),*) => {$(
        impl Index for $integer {
            const TOP_BIT: usize = (<$integer>::MAX as usize >> 1) + 1;

            #[inline(always)]
            fn new(value: usize) -> Self {
                debug_assert!(Self::try_from(value).is_ok());
                value as Self
            }

            #[inline(always)]
            fn get(self) -> usize {
                self as usize
            }
        }
    )*};
}
index!(u8, u16, u32, u64, i32);
