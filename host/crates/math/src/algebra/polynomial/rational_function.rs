//! Quotients of polynomials.

use std::fmt::{self, Debug, Display, Formatter};
use std::iter::Sum;
use std::ops::{Add, Mul, Neg, Sub};

use malachite::Rational;
use malachite::base::num::arithmetic::traits::Reciprocal;

use super::Polynomial;
use super::arithmetic::operators_on_values;

/// A quotient in lowest terms, whose denominator is a [primitive part](Polynomial::primitive_part).
///
/// That form is unique, so `==` is equality of functions. To refuse a huge result before it is
/// computed, combine the [sizes](super::Size) of the numerators and denominators.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct RationalFunction {
    numerator: Polynomial,
    denominator: Polynomial,
}

impl RationalFunction {
    /// The quotient, unless the denominator is zero.
    pub fn new(numerator: Polynomial, denominator: Polynomial) -> Option<Self> {
        (!denominator.is_zero()).then(|| {
            let common = numerator.gcd(&denominator);
            Self::from_coprime(numerator.cofactor(&common), denominator.cofactor(&common))
        })
    }

    /// The quotient of polynomials that are known to have no common factor.
    #[doc(hidden)]
    pub fn from_coprime(numerator: Polynomial, denominator: Polynomial) -> Self {
        let scale = denominator.content().reciprocal();
        Self { numerator: numerator.scale(&scale), denominator: denominator.scale(&scale) }
    }

    /// The function 0.
    pub fn zero() -> Self {
        Polynomial::zero().into()
    }

    /// The function 1.
    pub fn one() -> Self {
        Polynomial::one().into()
    }

    /// A constant.
    pub fn constant(value: impl Into<Rational>) -> Self {
        Polynomial::constant(value).into()
    }

    /// The variable of that number.
    pub fn variable(index: usize) -> Self {
        Polynomial::variable(index).into()
    }

    /// The numerator.
    pub fn numerator(&self) -> &Polynomial {
        &self.numerator
    }

    /// The denominator, which is 1 if it is constant.
    pub fn denominator(&self) -> &Polynomial {
        &self.denominator
    }

    /// The numerator and the denominator.
    pub fn into_parts(self) -> (Polynomial, Polynomial) {
        (self.numerator, self.denominator)
    }

    /// Whether this is 0.
    pub fn is_zero(&self) -> bool {
        self.numerator.is_zero()
    }

    /// The polynomial that this is, if it is one.
    pub fn as_polynomial(&self) -> Option<&Polynomial> {
        self.denominator.is_one().then_some(&self.numerator)
    }

    /// The value, if no variable occurs.
    pub fn as_constant(&self) -> Option<Rational> {
        self.as_polynomial()?.as_constant()
    }

    /// The variables that occur, in rising order.
    pub fn variables(&self) -> Vec<usize> {
        let degrees = &self.numerator.degrees() * &self.denominator.degrees();
        degrees.powers().map(|(variable, _)| variable).collect()
    }

    /// One over this, unless it is zero.
    pub fn reciprocal(&self) -> Option<Self> {
        (!self.is_zero())
            .then(|| Self::from_coprime(self.denominator.clone(), self.numerator.clone()))
    }

    /// The quotient, unless the divisor is zero.
    pub fn checked_div(&self, divisor: &Self) -> Option<Self> {
        Some(self * divisor.reciprocal()?)
    }

    /// A power, with 0⁰ = 1.
    #[must_use]
    pub fn pow(&self, exponent: u32) -> Self {
        Self {
            numerator: self.numerator.pow(exponent),
            denominator: self.denominator.pow(exponent),
        }
    }

    /// The partial derivative.
    #[must_use]
    pub fn derivative(&self, variable: usize) -> Self {
        let (n, d) = (&self.numerator, &self.denominator);
        Self::new(n.derivative(variable) * d - n * d.derivative(variable), d * d)
            .expect("the square of a denominator is not zero")
    }

    /// The exact value, unless the denominator vanishes. Panics as [`Polynomial::evaluate`] does.
    pub fn evaluate(&self, point: &[Rational]) -> Option<Rational> {
        let denominator = self.denominator.evaluate(point);
        (denominator != 0).then(|| self.numerator.evaluate(point) / denominator)
    }

    /// The value in floating point.
    pub fn evaluate_f64(&self, point: &[f64]) -> f64 {
        self.numerator.evaluate_f64(point) / self.denominator.evaluate_f64(point)
    }

    /// The function with `value` in place of `variable`, unless its denominator then vanishes.
    pub fn substitute(&self, variable: usize, value: &Self) -> Option<Self> {
        let degree = self.numerator.degree(variable).max(self.denominator.degree(variable));
        let cleared = |polynomial: &Polynomial| {
            let mut coefficients = polynomial.coefficients(variable);
            coefficients.resize(degree + 1, Polynomial::zero());
            let mut sum = coefficients.pop().unwrap_or_default();
            let mut power = Polynomial::one();
            for coefficient in coefficients.iter().rev() {
                power *= &value.denominator;
                sum = sum * &value.numerator + coefficient * &power;
            }
            sum
        };
        Self::new(cleared(&self.numerator), cleared(&self.denominator))
    }

    /// A formula such as `(x + 1)/(2*y)`, with names as in [`Polynomial::display`].
    pub fn display<S: AsRef<str>>(&self, names: &[S]) -> impl Display {
        fmt::from_fn(move |out| {
            if self.denominator.is_one() {
                return write!(out, "{}", self.numerator.display(names));
            }
            let scale = Rational::from(self.numerator.denominator());
            let (above, below) = (self.numerator.scale(&scale), self.denominator.scale(&scale));
            if above.term_count() == 1 {
                write!(out, "{}", above.display(names))?;
            } else {
                write!(out, "({})", above.display(names))?;
            }
            match &below.terms[..] {
                [(monomial, value)] if *value == 1 && monomial.powers().count() == 1 => {
                    write!(out, "/{}", below.display(names))
                }
                _ => write!(out, "/({})", below.display(names)),
            }
        })
    }
}

impl Default for RationalFunction {
    fn default() -> Self {
        Self::zero()
    }
}

impl Debug for RationalFunction {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        write!(out, "{}", self.display::<&str>(&[]))
    }
}

impl From<Polynomial> for RationalFunction {
    fn from(numerator: Polynomial) -> Self {
        Self { numerator, denominator: Polynomial::one() }
    }
}

impl Add for &RationalFunction {
    type Output = RationalFunction;

    /// Henrici's sum: only a common factor of the denominators can cancel.
    fn add(self, other: Self) -> RationalFunction {
        let common = self.denominator.gcd(&other.denominator);
        let (left, right) =
            (self.denominator.cofactor(&common), other.denominator.cofactor(&common));
        let numerator = &self.numerator * right + &other.numerator * &left;
        let cancelled = numerator.gcd(&common);
        RationalFunction {
            numerator: numerator.cofactor(&cancelled),
            denominator: left * other.denominator.cofactor(&cancelled),
        }
    }
}

impl Sub for &RationalFunction {
    type Output = RationalFunction;

    fn sub(self, other: Self) -> RationalFunction {
        self.add(&other.neg())
    }
}

impl Mul for &RationalFunction {
    type Output = RationalFunction;

    fn mul(self, other: Self) -> RationalFunction {
        let first = self.numerator.gcd(&other.denominator);
        let second = other.numerator.gcd(&self.denominator);
        RationalFunction {
            numerator: self.numerator.cofactor(&first) * other.numerator.cofactor(&second),
            denominator: self.denominator.cofactor(&second) * other.denominator.cofactor(&first),
        }
    }
}

impl Neg for RationalFunction {
    type Output = Self;

    fn neg(self) -> Self {
        Self { numerator: -self.numerator, denominator: self.denominator }
    }
}

impl Neg for &RationalFunction {
    type Output = RationalFunction;

    fn neg(self) -> RationalFunction {
        -self.clone()
    }
}

impl Sum for RationalFunction {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::zero(), Add::add)
    }
}

operators_on_values!(RationalFunction);
