//! Products of powers of variables.

use std::ops::Mul;

/// A product of powers, ordered lexicographically with variable 0 the most significant.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Monomial {
    /// The last is not zero.
    exponents: Vec<u32>,
}

impl Monomial {
    /// The empty product.
    pub const fn one() -> Self {
        Self { exponents: Vec::new() }
    }

    /// The monomial with these exponents of variables 0, 1, ….
    pub fn new(exponents: impl Into<Vec<u32>>) -> Self {
        let mut exponents = exponents.into();
        while exponents.last() == Some(&0) {
            exponents.pop();
        }
        Self { exponents }
    }

    /// A power of one variable.
    pub fn power(variable: usize, exponent: u32) -> Self {
        Self::one().with_exponent(variable, exponent)
    }

    /// The exponents of variables 0, 1, …, up to the last that is not zero.
    pub fn exponents(&self) -> &[u32] {
        &self.exponents
    }

    /// The exponent of a variable.
    pub fn exponent(&self, variable: usize) -> u32 {
        self.exponents.get(variable).copied().unwrap_or(0)
    }

    /// Each variable that occurs, with its exponent.
    pub fn powers(&self) -> impl Iterator<Item = (usize, u32)> + Clone {
        self.exponents.iter().copied().enumerate().filter(|(_, exponent)| *exponent > 0)
    }

    /// The sum of the exponents.
    pub fn degree(&self) -> usize {
        self.exponents.iter().map(|&exponent| exponent as usize).sum()
    }

    /// Whether no variable occurs.
    pub fn is_one(&self) -> bool {
        self.exponents.is_empty()
    }

    /// The monomial with one exponent replaced.
    #[must_use]
    pub fn with_exponent(&self, variable: usize, exponent: u32) -> Self {
        let mut exponents = self.exponents.clone();
        exponents.resize(exponents.len().max(variable + 1), 0);
        exponents[variable] = exponent;
        Self::new(exponents)
    }

    /// Whether `other` is a multiple of this.
    pub fn divides(&self, other: &Self) -> bool {
        self.exponents.len() <= other.exponents.len()
            && self.exponents.iter().zip(&other.exponents).all(|(a, b)| a <= b)
    }

    /// The quotient, if there is one.
    pub fn checked_div(&self, divisor: &Self) -> Option<Self> {
        divisor.divides(self).then(|| self.combine(divisor, |a, b| a - b))
    }

    /// Applies `rule` to each pair of exponents.
    #[doc(hidden)]
    pub fn combine(&self, other: &Self, rule: impl Fn(u32, u32) -> u32) -> Self {
        let variables = 0..self.exponents.len().max(other.exponents.len());
        Self::new(variables.map(|v| rule(self.exponent(v), other.exponent(v))).collect::<Vec<_>>())
    }
}

impl Mul for &Monomial {
    type Output = Monomial;

    fn mul(self, other: Self) -> Monomial {
        self.combine(other, u32::strict_add)
    }
}
