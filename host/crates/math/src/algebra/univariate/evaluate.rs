//! Values and signs at rational points, with no more digits than the question needs.

use std::cmp::Ordering;

use malachite::base::num::arithmetic::traits::{
    Abs, CheckedLogBase2, Floor, FloorLogBase2, FloorSqrt, Sign,
};
use malachite::base::num::basic::traits::{One, Zero};
use malachite::base::num::logic::traits::SignificantBits;
use malachite::base::polynomial::Evaluate;
use malachite::{Integer, Rational};

use super::{IntegerPolynomial, degree, from_ascending};

/// The sign of p(x), exactly.
pub fn sign_at(p: &IntegerPolynomial, x: &Rational) -> Ordering {
    approximate(p, x, 1).sign()
}

/// Bounds on p over `[lo, hi]`, by the mean value theorem. They close in as the interval does.
pub fn range_over(p: &IntegerPolynomial, lo: &Rational, hi: &Rational) -> (Rational, Rational) {
    if lo == hi {
        let value = p.evaluate(lo);
        return (value.clone(), value);
    }
    let (reach, width) = (lo.abs().max(hi.abs()), hi - lo);
    // The full width covers a radius times the true slope.
    let slack = steepest_slope(p, &reach) * &width;
    let bits = reach.floor_log_base_2().abs_diff(width.floor_log_base_2()) + u64::from(u64::BITS);
    let centre = approximate(p, &((lo + hi) >> 1u32), bits + 1);
    let slack = slack + ((&centre).abs() >> bits);
    (&centre - &slack, centre + slack)
}

/// At least half of every |p′(x)| with |x| ≤ `reach`.
pub(super) fn steepest_slope(p: &IntegerPolynomial, reach: &Rational) -> Rational {
    let terms = p.coefficients_asc().iter().zip(0u32..).skip(1);
    approximate(&from_ascending(terms.map(|(c, power)| c.abs() * Integer::from(power))), reach, 1)
}

/// Dyadic numbers strictly below and above the root of a positive x, within 2^−`bits` of it.
pub fn sqrt_bounds(x: &Rational, bits: u64) -> (Rational, Rational) {
    let shift = bits as i64 + 3 - x.floor_log_base_2().div_euclid(2);
    let root = Rational::from((x << (2 * shift)).floor().floor_sqrt());
    ((&root - Rational::ONE) >> shift, (root + Rational::ONE) >> shift)
}

/// p(x), with a relative error of at most 2^−`bits`, and so with the right sign.
///
/// At a dyadic point Horner's rule runs in fixed point, from just enough bits below the largest
/// term, and the precision doubles as needed.
pub(super) fn approximate(p: &IntegerPolynomial, x: &Rational, bits: u64) -> Rational {
    let Some(shift) = x.denominator_ref().checked_log_base_2() else { return p.evaluate(x) };
    let Some(twos) = x.numerator_ref().trailing_zeros() else { return p.evaluate(x) };
    // x = 2^octave · odd/2^length, and the second factor is below 1, so no error grows.
    let odd = Integer::from_sign_and_abs(*x > 0u32, x.numerator_ref() >> twos);
    let length = odd.significant_bits();
    let octave = (length + twos) as i64 - shift as i64;
    let terms = || p.coefficients_asc().iter().enumerate().map(|(k, c)| (c, k as i64 * octave));
    let sizes = terms().filter(|(c, _)| **c != 0).map(|(c, e)| c.significant_bits() as i64 + e);
    let Some(top) = sizes.max() else { return Rational::ZERO };
    let n = degree(p) as u64;
    // Each of the n + 1 steps drops less than two units.
    let error_bits = (2 * n + 2).significant_bits();
    let exact = -((n * shift) as i64);
    let mut precision = (length + bits + n + u64::from(u64::BITS)) as i64;
    loop {
        let unit = (top - precision).max(exact);
        let mut value = Integer::ZERO;
        for (coefficient, exponent) in terms().rev() {
            value *= &odd;
            value >>= length;
            value += coefficient << (exponent - unit);
        }
        if unit == exact || value.significant_bits() > error_bits + bits + 1 {
            return Rational::from(value) << unit;
        }
        precision *= 2;
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;
    use malachite::Rational;
    use malachite::base::num::arithmetic::traits::PowerOf2;
    use malachite::base::polynomial::Evaluate;

    use super::range_over;
    use crate::algebra::univariate::from_ascending;

    #[test]
    fn ranges_hold_the_values() {
        let mut random = Rng::with_seed(2);
        for _ in 0..300 {
            let p = from_ascending((0..random.usize(0..12)).map(|_| random.i32(-99..99)));
            let lo = Rational::from(random.i64(..)) >> random.u32(55..70);
            let hi = &lo + Rational::power_of_2(-random.i64(0..90));
            let (least, most) = range_over(&p, &lo, &hi);
            assert!([lo, hi].iter().all(|x| (&least..=&most).contains(&&(&p).evaluate(x))));
        }
    }
}
