//! What an interval needs of its endpoints: arithmetic that rounds in a stated direction.

use std::fmt::Debug;

use malachite::{Float, Rational};

/// A type of endpoint: `f64`, or [`malachite::Float`] for any precision. It cannot be implemented
/// outside this crate.
pub trait Endpoint: Directed {}

impl Endpoint for f64 {}
impl Endpoint for Float {}

/// The direction of rounding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Round {
    Down,
    Up,
}

/// The functions that an endpoint type bounds at a point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Elementary {
    Exp,
    Ln,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
}

/// Directed rounding. An infinite endpoint stands for "no bound", so zero times it is zero.
pub trait Directed: Clone + Debug + PartialOrd + Send + Sync + 'static {
    /// The working precision, which takes no room if it is fixed.
    type Precision: Copy + Debug + Ord + Send + Sync;

    const NOUGHT: Self;
    const UNIT: Self;
    const BELOW_ALL: Self;
    const ABOVE_ALL: Self;

    fn precision_of(bits: u64) -> Self::Precision;
    fn bits_of(precision: Self::Precision) -> u64;
    /// The precision that this value was made with.
    fn own_precision(&self) -> Self::Precision;

    fn exactly(value: f64) -> Self;
    fn round_rational(value: &Rational, precision: Self::Precision, round: Round) -> Self;
    fn round_float(value: &Float, precision: Self::Precision, round: Round) -> Self;
    fn as_double(&self, round: Round) -> f64;
    fn as_float(&self) -> Float;

    fn negated(&self) -> Self;
    fn plus(&self, other: &Self, precision: Self::Precision, round: Round) -> Self;
    fn times(&self, other: &Self, precision: Self::Precision, round: Round) -> Self;
    /// The divisor is not zero, and the operands are not both infinite.
    fn over(&self, other: &Self, precision: Self::Precision, round: Round) -> Self;
    fn root(&self, precision: Self::Precision, round: Round) -> Self;
    /// Bounds below and above on `function` at a point of its domain.
    fn bracket(&self, function: Elementary, precision: Self::Precision) -> (Self, Self);
    fn bracket_pi(precision: Self::Precision) -> (Self, Self);

    /// The bounds of a product from those of its factors, if there is a quicker way than by cases.
    #[inline]
    fn quick_product(_: [&Self; 2], _: [&Self; 2]) -> Option<(Self, Self)> {
        None
    }
}
