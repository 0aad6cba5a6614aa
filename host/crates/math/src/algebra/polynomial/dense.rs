//! To and from malachite's dense polynomials, which algorithms in one variable use.

use malachite::base::num::basic::traits::Zero;
use malachite::base::polynomial::Polynomial as _;
use malachite::integer_polynomial::IntegerPolynomial;
use malachite::rational::rational_polynomial::RationalPolynomial;
use malachite::{Integer, Rational};

use super::{Monomial, Polynomial};

impl Polynomial {
    /// The dense form, unless another variable than `variable` occurs.
    pub fn to_rational_polynomial(&self, variable: usize) -> Option<RationalPolynomial> {
        let (values, denominator) = self.cleared();
        let mut coefficients = vec![Integer::ZERO; self.degree(variable) + 1];
        for ((monomial, _), value) in self.terms().zip(values) {
            let power = monomial.exponent(variable) as usize;
            if monomial.degree() != power {
                return None;
            }
            coefficients[power] = value;
        }
        let numerator = IntegerPolynomial::from_coefficients_asc(coefficients);
        Some(RationalPolynomial::from_numerator_and_denominator(numerator, denominator))
    }

    /// The dense form times the (positive) least common denominator of its coefficients, unless
    /// another variable than `variable` occurs.
    pub fn to_integer_polynomial(&self, variable: usize) -> Option<IntegerPolynomial> {
        Some(self.to_rational_polynomial(variable)?.into_numerator_and_denominator().0)
    }

    /// A dense polynomial, read as one in `variable`.
    pub fn from_rational_polynomial(dense: &RationalPolynomial, variable: usize) -> Self {
        Self::univariate(variable, dense.to_coefficients_asc())
    }

    /// A dense polynomial, read as one in `variable`.
    pub fn from_integer_polynomial(dense: &IntegerPolynomial, variable: usize) -> Self {
        Self::univariate(variable, dense.coefficients_asc().iter().map(Rational::from))
    }

    /// The polynomial in one variable with these coefficients, by rising power.
    pub fn univariate(variable: usize, coefficients: impl IntoIterator<Item = Rational>) -> Self {
        Self::from_terms((0..).map(|power| Monomial::power(variable, power)).zip(coefficients))
    }
}
