//! The shaped plant, and what is known of a design's structure before its parameters are.

use crate::Real;

/// The orders of a design, and the coefficients that are zero whatever the parameters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    /// n, the order of the shaped plant.
    pub order: usize,
    /// aᵢ = 0 for every i below this.
    pub integrators: usize,
    /// cᵢ = 0 for every i from this on.
    pub numerator_terms: usize,
    /// The order of the weight that follows K∞.
    pub pre_order: usize,
    /// The order of the weight that precedes K∞; at 0, that weight is 1.
    pub post_order: usize,
}

impl Shape {
    /// A plant of this order with no weights, of whose coefficients nothing is known.
    pub const fn full(order: usize) -> Self {
        Self { order, integrators: 0, numerator_terms: order, pre_order: 0, post_order: 0 }
    }
}

/// The shaped plant c(s)/a(s), by rising power, with aₙ = 1 and cₙ = 0 left out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Plant<T, const N: usize> {
    /// The denominator.
    pub a: [T; N],
    /// The numerator.
    pub c: [T; N],
}

/// The order in use of storage for `N`.
#[inline(always)]
pub(crate) fn in_use<const N: usize>(order: usize) -> usize {
    #[cfg(target_os = "none")]
    const {
        assert!(N <= crate::MAX_ORDER, "the order is too high for a chip");
    };
    order.min(N)
}

/// Coefficient `k` of the monic polynomial of degree `n` whose others are `lower`.
#[inline(always)]
pub(crate) fn monic<T: Real, const N: usize>(lower: &[T; N], n: usize, k: usize) -> T {
    if k < n.min(N) { lower[k] } else { T::ONE }
}
