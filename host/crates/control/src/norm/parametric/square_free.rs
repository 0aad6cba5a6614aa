//! The square-free part of a polynomial over a [`Point`].

use std::cmp::Ordering;

use loopsmith_math::algebra::polynomial::Polynomial;
use loopsmith_math::algebra::univariate::{RealAlgebraic, isolate_real_roots};
use loopsmith_math::interval::Interval;
use malachite::base::num::basic::traits::Zero;
use malachite::{Float, Rational};

use super::point::Point;

/// A polynomial over its repeated part, left undivided because the exact quotient is far longer.
///
/// Both keep their degree in `variable` at `base`.
pub struct SquareFree {
    pub base: Point,
    pub variable: usize,
    pub polynomial: Polynomial,
    pub repeated: Polynomial,
}

impl SquareFree {
    pub fn new(base: &Point, polynomial: Polynomial, variable: usize) -> Self {
        let slope = polynomial.derivative(variable);
        let repeated = base.gcd([&polynomial, &slope], variable, &mut Vec::new());
        Self { base: base.clone(), variable, polynomial, repeated }
    }

    /// Its exact sign, which changes at every real root.
    pub fn sign_at(&self, x: &Rational) -> Ordering {
        let sign = |p: &Polynomial| self.base.sign(&p.substitute(self.variable, &x.clone().into()));
        match sign(&self.polynomial) {
            whole if whole.is_ne() && sign(&self.repeated).is_lt() => whole.reverse(),
            whole => whole,
        }
    }

    /// The real roots of a polynomial that tends to this one as `bits` grows.
    pub fn guessed_roots(&self, bits: u64) -> Vec<RealAlgebraic> {
        let [mut rest, divisor] =
            [&self.polynomial, &self.repeated].map(|p| -> Vec<Interval<Float>> {
                p.coefficients(self.variable).iter().map(|c| self.base.enclose(c, bits)).collect()
            });
        let Some((leading, lower)) = divisor.split_last() else { return Vec::new() };
        let mut falling = Vec::new();
        while rest.len() > lower.len()
            && let Some(top) = rest.pop()
        {
            let (factor, shift) = (&top / leading, rest.len() - lower.len());
            rest[shift..]
                .iter_mut()
                .zip(lower)
                .for_each(|(entry, c)| *entry = &*entry - &factor * c);
            let bounds = factor.rational_bounds().filter(|_| !factor.contains_zero());
            falling.push(bounds.map_or(Rational::ZERO, |(lo, _)| lo));
        }
        let dense = Polynomial::univariate(0, falling.into_iter().rev()).to_integer_polynomial(0);
        dense.map(|dense| isolate_real_roots(&dense)).unwrap_or_default()
    }
}
