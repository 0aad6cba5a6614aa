//! Enclosures of the solutions that a representation stands for.

use std::cell::LazyCell;
use std::sync::OnceLock;

use malachite::Rational;
use malachite::base::num::logic::traits::SignificantBits;
use malachite::base::polynomial::{Derivative, Evaluate};
use malachite::rational::rational::arithmetic::traits::SimplestRationalInInterval;
use malachite::rational::rational_polynomial::RationalPolynomial;

use super::complex_roots::Isolated;
use super::horner::evaluate;
use super::precision::{LOWEST_BITS, out_of_precision, precisions};
use super::{Rur, complex_roots};
use crate::algebra::univariate::{
    IntegerPolynomial, RealAlgebraic, degree, div_exact, gcd, isolate_real_roots, sign_at,
};
use crate::interval::{Enclosure, Interval, bits_for_digits};
use crate::progress::Progress;
use crate::system::boxes::{ComplexEnclosure, Precise};
use crate::system::{Stopped, boxes};

impl Rur {
    /// The real solutions, in rising order, each coordinate to `digits` digits or exactly zero.
    ///
    /// Solutions that are closer than that get more digits, so that no two boxes overlap.
    ///
    /// # Errors
    /// If it is cancelled, or `digits` is past [`DIGITS`](crate::system::limits::DIGITS).
    pub fn real_solutions(
        &self,
        digits: u32,
        progress: &dyn Progress,
    ) -> Result<Vec<Vec<Enclosure>>, Stopped> {
        progress.stage("real roots", None);
        let coordinates = Coordinates::new(self);
        let roots = isolate_real_roots(&self.polynomial);
        let solutions = boxes::enclose(roots, digits, progress, |root, digits| {
            if let Some(t) = short_fraction(root, &self.polynomial) {
                return Ok(coordinates.at_fraction(&t, digits));
            }
            coordinates.at(digits, progress, |bits| {
                root.refine(bits);
                Interval::from_rational_bounds(root.lo(), root.hi(), bits).into()
            })
        });
        solutions.map(boxes::real_parts)
    }

    /// The solutions that are not real, as [`Self::real_solutions`] gives those that are.
    ///
    /// # Errors
    /// As [`Self::real_solutions`].
    pub fn non_real_solutions(
        &self,
        digits: u32,
        progress: &dyn Progress,
    ) -> Result<Vec<Vec<ComplexEnclosure>>, Stopped> {
        let coordinates = Coordinates::new(self);
        let both = [&self.polynomial, &coordinates.derivative];
        let real = isolate_real_roots(&self.polynomial).len();
        let roots = complex_roots::isolate(both, real, progress)?;
        boxes::enclose(roots, digits, progress, |root: &mut Isolated, digits| {
            coordinates.at(digits, progress, |bits| root.refine(both, bits))
        })
    }
}

/// The root of `polynomial`, if it is a fraction of few digits.
fn short_fraction(root: &mut RealAlgebraic, polynomial: &IntegerPolynomial) -> Option<Rational> {
    root.refine(LOWEST_BITS);
    let simplest = Rational::simplest_rational_in_closed_interval(root.lo(), root.hi());
    // An interval that narrow seldom holds so short a fraction by chance.
    let short = simplest.significant_bits() < LOWEST_BITS * 3 / 4;
    (short && sign_at(polynomial, &simplest).is_eq()).then_some(simplest)
}

/// The functions gᵢ/f′.
struct Coordinates<'a> {
    rur: &'a Rur,
    derivative: IntegerPolynomial,
    /// The factor of f at whose roots a coordinate is not zero, unless that is all of f.
    non_zero: Vec<OnceLock<Option<IntegerPolynomial>>>,
}

impl<'a> Coordinates<'a> {
    fn new(rur: &'a Rur) -> Self {
        Self {
            rur,
            derivative: (&rur.polynomial).derivative(),
            non_zero: rur.numerators.iter().map(|_| OnceLock::new()).collect(),
        }
    }

    /// The solution at a rational root, where no digits are lost.
    fn at_fraction(&self, t: &Rational, digits: u32) -> Vec<Precise> {
        let slope: Rational = (&self.derivative).evaluate(t);
        let coordinate = |g: &RationalPolynomial| {
            let above: Rational = g.numerator_ref().evaluate(t);
            let value = above / (&slope * Rational::from(g.denominator_ref()));
            Interval::from_rational(&value, bits_for_digits(digits) + LOWEST_BITS).into()
        };
        self.rur.numerators.iter().map(coordinate).collect()
    }

    /// The solution at the root that `root` encloses to any precision.
    fn at(
        &self,
        digits: u32,
        progress: &dyn Progress,
        mut root: impl FnMut(u64) -> Precise,
    ) -> Result<Vec<Precise>, Stopped> {
        let tolerance = boxes::tolerance(digits);
        let mut values = vec![None; self.rur.numerators.len()];
        for bits in precisions(bits_for_digits(digits)) {
            Stopped::poll(progress)?;
            let t = root(bits);
            let slope = LazyCell::new(|| evaluate(&self.derivative, &t, bits));
            for (index, value) in values.iter_mut().enumerate().filter(|(_, v)| v.is_none()) {
                if self.rur.parameter() == Some(index) {
                    *value = boxes::is_narrow(&t, &tolerance).then(|| t.clone());
                    continue;
                } else if !boxes::is_narrow(&slope, &tolerance) {
                    continue;
                }
                let numerator = &self.rur.numerators[index];
                let denominator = Rational::from(numerator.denominator_ref());
                let below = slope.scale(&Interval::from_rational(&denominator, bits));
                let quotient = evaluate(numerator.numerator_ref(), &t, bits) / below;
                if boxes::is_narrow(&quotient, &tolerance) {
                    *value = Some(quotient);
                } else if quotient.contains_zero() && self.vanishes(index, &t, bits) {
                    *value = Some(Precise::zero());
                }
            }
            if values.iter().all(Option::is_some) {
                return Ok(values.into_iter().flatten().collect());
            }
        }
        Err(out_of_precision())
    }

    /// Whether a coordinate is proved to be zero at the root in `t`.
    fn vanishes(&self, index: usize, t: &Precise, bits: u64) -> bool {
        let rest = self.non_zero[index].get_or_init(|| {
            let common = gcd(&self.rur.polynomial, self.rur.numerators[index].numerator_ref());
            div_exact(&self.rur.polynomial, &common).filter(|_| degree(&common) > 0)
        });
        rest.as_ref().is_some_and(|rest| !evaluate(rest, t, bits).contains_zero())
    }
}
