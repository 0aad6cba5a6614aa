//! Real algebraic numbers.

use std::cmp::Ordering;
use std::ops::Neg;
use std::sync::Arc;

use malachite::base::num::arithmetic::traits::{
    Abs, CanonicalPrimitivePart, Ceiling, FloorLogBase2, Sign,
};
use malachite::base::num::conversion::traits::RoundingFrom;
use malachite::base::num::logic::traits::SignificantBits;
use malachite::base::polynomial::Polynomial as _;
use malachite::base::rounding_modes::RoundingMode;
use malachite::rational::rational::arithmetic::traits::SimplestRationalInInterval;
use malachite::{Integer, Rational};

use super::evaluate::{approximate, steepest_slope};
use super::{IntegerPolynomial, degree, from_ascending, gcd, reflected, sign_at};

/// The precision at which a comparison or a sign is first tried, in bits.
const FIRST_BITS: u64 = 32;

/// A root of a square-free polynomial, and an interval in which it is the only one.
///
/// Either both ends are the root, or they have one sign and the root is strictly between them.
/// `==` and `<` compare the numbers themselves, exactly.
#[derive(Clone, Debug)]
pub struct RealAlgebraic {
    pub(super) polynomial: Arc<IntegerPolynomial>,
    pub(super) lo: Rational,
    pub(super) hi: Rational,
    /// Whether the polynomial is negative at `lo`.
    pub(super) rising: bool,
}

impl RealAlgebraic {
    pub(super) fn isolated(
        p: Arc<IntegerPolynomial>,
        [lo, hi]: [Rational; 2],
        rising: bool,
    ) -> Self {
        Self { polynomial: p, lo, hi, rising }
    }

    /// A square-free polynomial of which it is a root; not always the least one.
    pub fn polynomial(&self) -> IntegerPolynomial {
        (&*self.polynomial).canonical_primitive_part()
    }

    /// The lower end of the interval.
    pub fn lo(&self) -> &Rational {
        &self.lo
    }

    /// The upper end of the interval.
    pub fn hi(&self) -> &Rational {
        &self.hi
    }

    /// Whether the interval has shrunk to the number itself.
    pub fn is_exact(&self) -> bool {
        self.lo == self.hi
    }

    /// The number, if it is rational, after which the interval is that point.
    pub fn to_rational(&mut self) -> Option<Rational> {
        if !self.is_exact() {
            // The denominator of a rational root divides the leading coefficient.
            let scale = Rational::from(self.polynomial.leading_coefficient().unsigned_abs_ref());
            let size = (&self.hi * &scale).ceiling().significant_bits();
            self.refine(size.max((&self.lo * &scale).ceiling().significant_bits()) + 2);
            let candidate = Rational::from((&self.lo * &scale).ceiling()) / scale;
            if self.compare_rational(&candidate).is_eq() {
                *self = candidate.into();
            }
        }
        self.is_exact().then(|| self.lo.clone())
    }

    /// The nearest float, or the largest one if it is past that.
    pub fn to_f64(&self) -> f64 {
        let mut close = self.clone();
        close.refine(2 * u64::from(f64::MANTISSA_DIGITS));
        f64::rounding_from(&close.lo, RoundingMode::Nearest).0
    }

    /// How it compares with a rational number.
    pub fn compare_rational(&self, x: &Rational) -> Ordering {
        if self.is_exact() {
            self.lo.cmp(x)
        } else if *x <= self.lo {
            Ordering::Greater
        } else if *x >= self.hi {
            Ordering::Less
        } else if self.rising {
            sign_at(&self.polynomial, x).reverse()
        } else {
            sign_at(&self.polynomial, x)
        }
    }

    /// How it compares with `other`. Unless they are equal, the intervals end up disjoint.
    pub fn compare(&mut self, other: &mut Self) -> Ordering {
        let mut bits = FIRST_BITS;
        loop {
            if self.hi < other.lo {
                return Ordering::Less;
            }
            if other.hi < self.lo {
                return Ordering::Greater;
            }
            // A root of the other's polynomial inside the other's interval is the other number.
            if bits == 2 * FIRST_BITS
                && self.is_root_of(&other.polynomial)
                && self.compare_rational(&other.lo).is_ge()
                && self.compare_rational(&other.hi).is_le()
            {
                return Ordering::Equal;
            }
            self.refine(bits);
            other.refine(bits);
            bits *= 2;
        }
    }

    /// Whether q vanishes at it. Its own polynomial may shrink to a factor.
    pub fn is_root_of(&mut self, q: &IntegerPolynomial) -> bool {
        if self.is_exact() {
            return sign_at(q, &self.lo).is_eq();
        }
        let common = gcd(&self.polynomial, q);
        if degree(&common) == 0 {
            return false;
        }
        let is_root = sign_at(&common, &self.lo) != sign_at(&common, &self.hi);
        let factor =
            if is_root { Some(common) } else { super::div_exact(&self.polynomial, &common) };
        if let Some(factor) = factor {
            self.rising = sign_at(&factor, &self.lo).is_lt();
            self.polynomial = Arc::new(factor);
        }
        is_root
    }

    /// The sign of q at it, exactly.
    pub fn sign_of(&mut self, q: &IntegerPolynomial) -> Ordering {
        let mut bits = FIRST_BITS;
        loop {
            self.refine(bits);
            if let Some(sign) = self.sign_throughout(q) {
                return sign;
            }
            if bits == FIRST_BITS && self.is_root_of(q) {
                return Ordering::Equal;
            }
            bits *= 2;
        }
    }

    /// The sign of q on the whole interval, if its value at an end outweighs its slope.
    fn sign_throughout(&self, q: &IntegerPolynomial) -> Option<Ordering> {
        let value = approximate(q, &self.lo, 1);
        if self.is_exact() || degree(q) == 0 {
            return Some(value.sign());
        }
        let slope = steepest_slope(q, &(&self.lo).abs().max((&self.hi).abs()));
        let ([lo, hi], shift) = self.whole_ends();
        // log₂ of more than q can change by; the true value is above half of the approximate one.
        let change =
            slope.floor_log_base_2() + 2 + (hi - lo).significant_bits() as i64 - shift as i64;
        (value != 0u32 && (&value).abs().floor_log_base_2() > change).then(|| value.sign())
    }

    /// A rational number of few digits strictly between it and `other`, unless they are equal.
    pub fn rational_between(&mut self, other: &mut Self) -> Option<Rational> {
        let (below, above) = match self.compare(other) {
            Ordering::Less => (self, other),
            Ordering::Greater => (other, self),
            Ordering::Equal => return None,
        };
        // Wide intervals that nearly touch would leave room only for a long fraction.
        for bits in (0..).map(|doublings| 4 << doublings) {
            if (&above.lo - &below.hi) << 1u32 >= &above.hi - &below.lo {
                break;
            }
            below.refine(bits);
            above.refine(bits);
        }
        Some(Rational::simplest_rational_in_open_interval(&below.hi, &above.lo))
    }
}

impl From<Rational> for RealAlgebraic {
    fn from(x: Rational) -> Self {
        let constant = Integer::from_sign_and_abs_ref(x <= 0u32, x.numerator_ref());
        let polynomial = Arc::new(from_ascending([constant, x.denominator_ref().into()]));
        Self { polynomial, lo: x.clone(), hi: x, rising: true }
    }
}

impl Neg for RealAlgebraic {
    type Output = Self;

    fn neg(self) -> Self {
        Self::isolated(Arc::new(reflected(&self.polynomial)), [-self.hi, -self.lo], !self.rising)
    }
}

impl Ord for RealAlgebraic {
    fn cmp(&self, other: &Self) -> Ordering {
        self.clone().compare(&mut other.clone())
    }
}

impl PartialOrd for RealAlgebraic {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for RealAlgebraic {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for RealAlgebraic {}

#[cfg(test)]
mod tests {
    use malachite::Integer;
    use malachite::base::num::arithmetic::traits::PowerOf2;
    use malachite::base::polynomial::Evaluate;

    use crate::algebra::univariate::{from_ascending, isolate_real_roots};

    #[test]
    fn algebraic_numbers_compare_and_give_signs_exactly() {
        let two = from_ascending([-2, 0, 1]);
        let mut root = isolate_real_roots(&(&two * from_ascending([-3, 0, 1]))).remove(2);
        let same = isolate_real_roots(&(&two * from_ascending([7, 1]))).remove(2);
        let nudged = &two * from_ascending([Integer::power_of_2(500)]) - from_ascending([1]);
        let mut above = isolate_real_roots(&nudged).remove(1);
        assert!(root == same && root < above && -root.clone() < same);
        assert!(root.sign_of(&nudged).is_lt());
        assert!(root.sign_of(&(&two * &nudged)).is_eq());
        let between = root.rational_between(&mut above).unwrap();
        assert!((&two).evaluate(&between) > 0 && (&nudged).evaluate(&between) < 0);
    }
}
