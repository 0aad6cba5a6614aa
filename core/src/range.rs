//! The limits of a signal.

use crate::Real;

/// A closed range of numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Range<T> {
    /// The least.
    pub min: T,
    /// The greatest.
    pub max: T,
}

impl<T: Real> Range<T> {
    /// Every finite number.
    pub const FINITE: Self = Self { min: T::LOWEST, max: T::MAX };

    /// Whether `value` is in the range; false for NaN.
    #[inline(always)]
    pub fn contains(&self, value: T) -> bool {
        self.min <= value && value <= self.max
    }

    /// The nearest number in the range; NaN stays NaN.
    #[inline(always)]
    pub fn clamp(&self, value: T) -> T {
        if value < self.min {
            self.min
        } else if value > self.max {
            self.max
        } else {
            value
        }
    }
}
