//! The floating-point types that the algorithms run on.

use core::fmt::Debug;
use core::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

/// `f32` or `f64`. Both give the same bits on every target.
pub trait Real:
    sealed::Sealed
    + Copy
    + Debug
    + PartialOrd
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
{
    /// Zero.
    const ZERO: Self;
    /// −0, which starts a sum: the compiler may drop `−0 + x`, but not `0 + x`.
    const EMPTY: Self;
    /// One.
    const ONE: Self;
    /// The largest finite number.
    const MAX: Self;
    /// The most negative finite number.
    const LOWEST: Self;

    /// A constant.
    fn of(value: f32) -> Self;

    /// The magnitude.
    #[must_use]
    fn abs(self) -> Self;

    /// The square root, to an ulp or two; NaN for a negative number.
    #[must_use]
    fn sqrt(self) -> Self;

    /// The whole part, or the nearest that a `u32` holds.
    fn count(self) -> u32;

    /// The leading 32 bits, whose top one is the sign. Tests on them are cheaper than comparisons.
    fn leading_bits(self) -> u32;

    /// Whether the magnitude is below `bound`, to 20 bits; false for NaN.
    #[inline(always)]
    fn smaller_than(self, bound: Self) -> bool {
        self.leading_bits() << 1 < bound.leading_bits() << 1
    }

    /// Whether this is neither infinite nor NaN.
    #[inline(always)]
    fn is_finite(self) -> bool {
        self.smaller_than(Self::of(f32::INFINITY))
    }
}

impl Real for f32 {
    const ZERO: Self = 0.0;
    const EMPTY: Self = -0.0;
    const ONE: Self = 1.0;
    const MAX: Self = f32::MAX;
    const LOWEST: Self = f32::MIN;

    #[inline(always)]
    fn of(value: f32) -> Self {
        value
    }

    #[inline(always)]
    fn abs(self) -> Self {
        f32::abs(self)
    }

    /// Stable Rust cannot reach the chip's square root, and `libm`'s is 50 instructions. Heron's
    /// steps take `micromath`'s guess from 6% to 2e-3, 2e-6 and the last bit.
    #[inline(always)]
    fn sqrt(self) -> Self {
        let guess = micromath::F32(self).sqrt().0;
        let twice = guess + self / guess;
        let root = 0.25 * twice + self / twice;
        0.5 * (root + self / root)
    }

    #[inline(always)]
    fn count(self) -> u32 {
        self as u32
    }

    #[inline(always)]
    fn leading_bits(self) -> u32 {
        self.to_bits()
    }
}

impl Real for f64 {
    const ZERO: Self = 0.0;
    const EMPTY: Self = -0.0;
    const ONE: Self = 1.0;
    const MAX: Self = f64::MAX;
    const LOWEST: Self = f64::MIN;

    #[inline(always)]
    fn of(value: f32) -> Self {
        value.into()
    }

    #[inline(always)]
    fn abs(self) -> Self {
        f64::abs(self)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        libm::sqrt(self)
    }

    #[inline(always)]
    fn count(self) -> u32 {
        self as u32
    }

    #[inline(always)]
    fn leading_bits(self) -> u32 {
        (self.to_bits() >> 32) as u32
    }
}

mod sealed {
    pub trait Sealed {}
    impl Sealed for f32 {}
    impl Sealed for f64 {}
}
