//! Bounds on the size of a result, known before it is computed.

use malachite::base::num::arithmetic::traits::CeilingLogBase2;

use super::Polynomial;

/// Upper bounds on a polynomial's size, which saturate instead of overflowing.
///
/// ```
/// use loopsmith_math::algebra::polynomial::{Polynomial, Size};
///
/// let sum = Polynomial::variable(0) + Polynomial::variable(1);
/// assert_eq!(Size::of(&sum).pow(1_000_000).terms(), 1_000_001);
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Size {
    terms: u64,
    degrees: Vec<u64>,
    total_degree: u64,
    /// log₂ of a common denominator, plus log₂ of the sum of the numerators' sizes over it.
    bits: u64,
}

impl Size {
    /// A polynomial's size, in time linear in its length.
    pub fn of(polynomial: &Polynomial) -> Self {
        let (numerators, denominator) = polynomial.cleared();
        let sum: malachite::Natural = numerators.iter().map(|n| n.unsigned_abs_ref()).sum();
        Self {
            terms: polynomial.term_count() as u64,
            degrees: polynomial.degrees().exponents().iter().map(|&degree| degree.into()).collect(),
            total_degree: polynomial.total_degree() as u64,
            bits: if sum == 0 { 0 } else { (sum * denominator).ceiling_log_base_2() },
        }
    }

    /// The number of terms.
    pub fn terms(&self) -> u64 {
        self.terms
    }

    /// The degree in one variable.
    pub fn degree(&self, variable: usize) -> u64 {
        self.degrees.get(variable).copied().unwrap_or(0)
    }

    /// The total degree.
    pub fn total_degree(&self) -> u64 {
        self.total_degree
    }

    /// log₂ of a coefficient's numerator times its denominator.
    pub fn bits(&self) -> u64 {
        self.bits
    }

    /// Bounds on a sum or a difference.
    #[must_use]
    pub fn plus(&self, other: &Self) -> Self {
        Self {
            terms: self.terms.saturating_add(other.terms),
            degrees: self.paired(other, u64::max),
            total_degree: self.total_degree.max(other.total_degree),
            bits: self.bits.saturating_add(other.bits).saturating_mul(2).saturating_add(1),
        }
        .tightened()
    }

    /// Bounds on a product.
    #[must_use]
    pub fn times(&self, other: &Self) -> Self {
        Self {
            terms: self.terms.saturating_mul(other.terms),
            degrees: self.paired(other, u64::saturating_add),
            total_degree: self.total_degree.saturating_add(other.total_degree),
            bits: self.bits.saturating_add(other.bits),
        }
        .tightened()
    }

    /// Bounds on a power.
    #[must_use]
    pub fn pow(&self, exponent: u64) -> Self {
        Self {
            terms: monomials(self.terms.saturating_sub(1), exponent),
            degrees: self.degrees.iter().map(|degree| degree.saturating_mul(exponent)).collect(),
            total_degree: self.total_degree.saturating_mul(exponent),
            bits: self.bits.saturating_mul(exponent),
        }
        .tightened()
    }

    fn paired(&self, other: &Self, rule: fn(u64, u64) -> u64) -> Vec<u64> {
        let variables = 0..self.degrees.len().max(other.degrees.len());
        variables.map(|variable| rule(self.degree(variable), other.degree(variable))).collect()
    }

    /// Limits the terms to the number of monomials that the degrees allow.
    fn tightened(mut self) -> Self {
        let in_box = self.degrees.iter().fold(1u64, |n, d| n.saturating_mul(d.saturating_add(1)));
        let variables = self.degrees.iter().filter(|degree| **degree > 0).count() as u64;
        self.terms = self.terms.min(in_box).min(monomials(variables, self.total_degree));
        self
    }
}

/// The number of monomials of at most this degree: a binomial coefficient.
fn monomials(variables: u64, degree: u64) -> u64 {
    let larger = variables.max(degree);
    (1..=variables.min(degree))
        .try_fold(1u64, |count, k| {
            let product = u128::from(count) * u128::from(larger.checked_add(k)?);
            u64::try_from(product / u128::from(k)).ok()
        })
        .unwrap_or(u64::MAX)
}
