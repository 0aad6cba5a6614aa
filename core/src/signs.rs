//! The signs of a factorisation's pivots.

use crate::Real;

/// Collects sign bits, so that many pivots cost one test.
///
/// A zero or a NaN may pass. Each pivot is divided by, so those end in a result that is not finite.
#[derive(Default)]
pub(crate) struct Signs(u32);

impl Signs {
    #[inline(always)]
    pub fn include(&mut self, value: impl Real) {
        self.0 |= value.leading_bits();
    }

    #[inline(always)]
    pub fn none_negative(&self) -> bool {
        self.0 >> 31 == 0
    }
}
