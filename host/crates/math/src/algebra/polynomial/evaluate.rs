//! Evaluation and substitution.

use std::ops::{Add, Mul};

use malachite::Rational;
use malachite::base::num::basic::traits::Zero;
use malachite::base::num::conversion::traits::RoundingFrom;
use malachite::base::rounding_modes::RoundingMode;

use super::{Monomial, Polynomial};

impl Polynomial {
    /// The exact value where variable i is `point[i]`.
    ///
    /// # Panics
    /// If a variable that occurs has no value, here and in the other evaluations.
    pub fn evaluate(&self, point: &[Rational]) -> Rational {
        self.evaluate_with(point, Rational::clone)
    }

    /// The value in floating point.
    pub fn evaluate_f64(&self, point: &[f64]) -> f64 {
        self.evaluate_with(point, |value| f64::rounding_from(value, RoundingMode::Nearest).0)
    }

    /// The value by Horner's rule in any ring, into which `constant` takes the coefficients.
    pub fn evaluate_with<T>(&self, point: &[T], constant: impl Fn(&Rational) -> T) -> T
    where
        T: Clone + Add<Output = T> + Mul<Output = T>,
    {
        horner(&self.terms, 0, point, &constant)
    }

    /// The polynomial with `value` in place of `variable`.
    #[must_use]
    pub fn substitute(&self, variable: usize, value: &Self) -> Self {
        self.coefficients(variable).iter().rev().fold(Self::zero(), |sum, c| sum * value + c)
    }

    /// The polynomial with `values[i]` in place of variable i, all at once.
    #[must_use]
    pub fn compose(&self, values: &[Self]) -> Self {
        self.evaluate_with(values, |value| Self::constant(value.clone()))
    }

    /// The polynomial with variable `new(i)` in place of variable i.
    #[must_use]
    pub fn rename(&self, new: impl Fn(usize) -> usize) -> Self {
        Self::from_terms(self.terms().map(|(monomial, value)| {
            let powers = monomial.powers().map(|(old, power)| Monomial::power(new(old), power));
            (powers.fold(Monomial::one(), |product, power| &product * &power), value.clone())
        }))
    }
}

/// The value of `terms`, leaving out the variables before `first`, in which they all agree.
fn horner<T>(
    terms: &[(Monomial, Rational)],
    first: usize,
    point: &[T],
    constant: &impl Fn(&Rational) -> T,
) -> T
where
    T: Clone + Add<Output = T> + Mul<Output = T>,
{
    let Some((leading, value)) = terms.first() else { return constant(&Rational::ZERO) };
    let Some((variable, mut above)) = leading.powers().find(|(variable, _)| *variable >= first)
    else {
        return constant(value);
    };
    let mut sum: Option<T> = None;
    for group in terms.chunk_by(|a, b| a.0.exponent(variable) == b.0.exponent(variable)) {
        let exponent = group[0].0.exponent(variable);
        let part = horner(group, variable + 1, point, constant);
        sum = Some(match sum {
            Some(sum) => times_power(sum, &point[variable], above - exponent) + part,
            None => part,
        });
        above = exponent;
    }
    times_power(sum.expect("there is a term"), &point[variable], above)
}

/// `value · baseᵉ`.
fn times_power<T: Clone + Mul<Output = T>>(value: T, base: &T, exponent: u32) -> T {
    let value = if exponent % 2 == 1 { value * base.clone() } else { value };
    if exponent < 2 {
        return value;
    }
    times_power(value, &(base.clone() * base.clone()), exponent / 2)
}
