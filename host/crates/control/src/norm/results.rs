//! What a norm is, and its bounds from those of its square.

use loopsmith_math::algebra::univariate::{RealAlgebraic, sqrt_bounds};
use loopsmith_math::interval::Enclosure;
use malachite::Rational;
use malachite::base::num::arithmetic::traits::CheckedSqrt;

/// Why a norm is infinite.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unbounded {
    /// A pole lies on the imaginary axis, or in discrete time on the unit circle.
    Pole,
    /// In continuous time, a numerator's degree is above its denominator's.
    Improper,
}

/// The supremum over frequency of a system's largest singular value.
#[derive(Clone, Debug)]
pub struct Norm {
    /// Proved bounds on it.
    pub enclosure: Enclosure,
    /// Why it is infinite, if it is.
    pub unbounded: Option<Unbounded>,
    /// A frequency in rad/s at which the gain is within the enclosure. It may be infinite.
    pub peak_frequency: f64,
    /// Whether the transfer matrix is proper and stable, which makes this the H∞ norm.
    pub stable: bool,
    /// For a state-space model, whether A is stable, with the modes that cancel.
    pub internally_stable: Option<bool>,
    /// The finite norm itself, from [`Method::Resultant`](super::Method::Resultant).
    pub exact: Option<RealAlgebraic>,
}

/// Bounds on the root of x ≥ 0, which are equal if it is rational.
pub(super) fn roots_around(x: &Rational, bits: u64) -> (Rational, Rational) {
    x.checked_sqrt().map_or_else(|| sqrt_bounds(x, bits), |root| (root.clone(), root))
}
