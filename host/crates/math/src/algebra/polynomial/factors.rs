//! Factors, as far as greatest common divisors find them.

use malachite::Rational;

use super::Polynomial;
use crate::algebra::univariate::square_free_factors;

/// Coprime square-free factors that are not constant, each with its multiplicity.
///
/// None has a factor in fewer variables than its own.
pub fn split(p: &Polynomial) -> Vec<(Polynomial, usize)> {
    let variables = p.variables();
    let Some(&variable) = variables.first() else { return Vec::new() };
    if let Some(dense) = p.to_integer_polynomial(variable) {
        let sparse =
            |(factor, times)| (Polynomial::from_integer_polynomial(&factor, variable), times);
        return square_free_factors(&dense).into_iter().map(sparse).collect();
    }
    if let Some(content) = variables.iter().map(|&v| p.content_in(v)).find(|c| !c.is_constant()) {
        return [split(&p.cofactor(&content)), split(&content)].concat();
    }
    let (mut rest, mut slope) = (p.clone(), p.derivative(variable));
    let (mut factors, mut multiplicity) = (Vec::new(), 0);
    while !rest.is_constant() {
        let factor = rest.gcd(&slope);
        rest = rest.cofactor(&factor);
        slope = slope.cofactor(&factor) - rest.derivative(variable);
        if multiplicity > 0 && !factor.is_constant() {
            factors.push((factor, multiplicity));
        }
        multiplicity += 1;
    }
    factors
}

impl Polynomial {
    /// A constant, and the factors from [`split`] that it multiplies.
    ///
    /// In floating point this product keeps digits that the expanded form cancels near a root.
    #[doc(hidden)]
    pub fn factored(&self) -> (Rational, Vec<(Self, usize)>) {
        let factors = split(self);
        let leading = |(factor, times): &(Self, usize)| {
            std::iter::repeat_n(factor.leading_coefficient(), *times).product::<Rational>()
        };
        (self.leading_coefficient() / factors.iter().map(leading).product::<Rational>(), factors)
    }

    /// [`Self::factored`] as a formula, such as `3*x*(y - 1)^2`.
    #[doc(hidden)]
    pub fn product_formula(&self, names: &[String]) -> String {
        let (constant, factors) = self.factored();
        let constant = (constant != 1 || factors.is_empty()).then(|| constant.to_string());
        let powers = factors.iter().map(|(factor, times)| match times {
            1 => format!("({})", factor.display(names)),
            _ => format!("({})^{times}", factor.display(names)),
        });
        constant.into_iter().chain(powers).collect::<Vec<_>>().join("*")
    }
}
