//! The precisions at which solutions are enclosed.

use crate::system::Stopped;

/// Precisions double from the lowest, this many times.
const LEVELS: usize = 20;

pub(super) const LOWEST_BITS: u64 = 128;

/// The working precisions from `bits` up. Running past the last is an error.
pub(super) fn precisions(bits: u64) -> impl Iterator<Item = u64> {
    (0..LEVELS).map(|level| LOWEST_BITS << level).filter(move |precision| *precision >= bits)
}

pub(super) fn out_of_precision() -> Stopped {
    Stopped::TooLarge { what: "the precision in bits", limit: LOWEST_BITS << (LEVELS - 1) }
}
