//! One walk over a formula, for every kind of value.

use malachite::Rational;
use malachite::base::num::arithmetic::traits::Pow;
use malachite::base::num::conversion::traits::RoundingFrom;
use malachite::base::rounding_modes::RoundingMode;

use super::tree::bits;
use super::{Expr, Function, Kind, limits};
use crate::error::InputError;

/// The meaning of each operation for one kind of value: floats, intervals, generated code.
///
/// An error without a place gets that of the node that caused it, which for a division is the
/// divisor.
pub trait Domain {
    /// What a formula works out to.
    type Value;

    /// An exact number.
    fn number(&mut self, value: &Rational) -> Result<Self::Value, InputError>;
    /// The constant π.
    fn pi(&mut self) -> Result<Self::Value, InputError>;
    /// What a name stands for.
    fn name(&mut self, name: &str) -> Result<Self::Value, InputError>;
    /// `−a`.
    fn neg(&mut self, a: Self::Value) -> Result<Self::Value, InputError>;
    /// `a + b`.
    fn add(&mut self, a: Self::Value, b: Self::Value) -> Result<Self::Value, InputError>;
    /// `a · b`.
    fn mul(&mut self, a: Self::Value, b: Self::Value) -> Result<Self::Value, InputError>;
    /// `a / b`.
    fn div(&mut self, a: Self::Value, b: Self::Value) -> Result<Self::Value, InputError>;
    /// A whole power, which may be zero or negative and is within [`limits::EXPONENT`].
    fn powi(&mut self, base: Self::Value, exponent: i32) -> Result<Self::Value, InputError>;
    /// Any other power.
    fn pow(&mut self, base: Self::Value, exponent: Self::Value) -> Result<Self::Value, InputError>;
    /// A function of `a`.
    fn function(&mut self, function: Function, a: Self::Value) -> Result<Self::Value, InputError>;

    /// `a − b`.
    fn sub(&mut self, a: Self::Value, b: Self::Value) -> Result<Self::Value, InputError> {
        let b = self.neg(b)?;
        self.add(a, b)
    }

    /// A power whose exponent is a rational constant and not whole.
    fn pow_rational(
        &mut self,
        base: Self::Value,
        exponent: &Rational,
    ) -> Result<Self::Value, InputError> {
        let exponent = self.number(exponent)?;
        self.pow(base, exponent)
    }

    /// Called first on every node. A value returned here stands for the node, whose parts are
    /// then not visited: for a cache, or for a node that the domain keeps whole.
    fn intercept(&mut self, _expr: &Expr) -> Result<Option<Self::Value>, InputError> {
        Ok(None)
    }
}

impl Expr {
    /// Its value in `domain`.
    ///
    /// # Errors
    /// The first that the domain returns, with a place.
    pub fn evaluate<D: Domain + ?Sized>(&self, domain: &mut D) -> Result<D::Value, InputError> {
        self.evaluate_top(domain).map_err(|error| error.or_at(self.span(), "here"))
    }

    fn evaluate_top<D: Domain + ?Sized>(&self, domain: &mut D) -> Result<D::Value, InputError> {
        if let Some(value) = domain.intercept(self)? {
            return Ok(value);
        }
        match self.kind() {
            Kind::Number(value) => domain.number(value),
            Kind::Pi => domain.pi(),
            Kind::Name(name) => domain.name(name),
            Kind::Neg(inner) => inner.evaluate(domain).and_then(|a| domain.neg(a)),
            Kind::Call(function, argument) => {
                argument.evaluate(domain).and_then(|a| domain.function(*function, a))
            }
            Kind::Power(base, exponent) => power(base, exponent, domain),
            Kind::Sum(terms) => sum(terms, domain),
            Kind::Product(factors) => product(factors, domain),
        }
    }

    /// Its value in floating point, with names from `lookup`. The result may be infinite or NaN.
    ///
    /// # Errors
    /// If `lookup` does not know a name.
    pub fn to_f64(&self, lookup: impl Fn(&str) -> Option<f64>) -> Result<f64, InputError> {
        self.evaluate(&mut Floats(&lookup))
    }

    /// Its exact value, if it has only numbers, the four operations and whole powers.
    ///
    /// # Errors
    /// If it divides by zero, or a number grows past [`limits::NUMBER_BITS`].
    pub fn to_rational(&self) -> Result<Option<Rational>, InputError> {
        self.is_arithmetic().then(|| self.evaluate(&mut Rationals { spent: 0 })).transpose()
    }
}

fn power<D: Domain + ?Sized>(
    base: &Expr,
    exponent: &Expr,
    domain: &mut D,
) -> Result<D::Value, InputError> {
    let base = base.evaluate(domain)?;
    match exponent.kind() {
        Kind::Number(power) => match i32::try_from(power) {
            Ok(whole) => domain.powi(base, whole),
            Err(_) => domain.pow_rational(base, power),
        },
        _ => exponent.evaluate(domain).and_then(|exponent| domain.pow(base, exponent)),
    }
}

fn sum<D: Domain + ?Sized>(terms: &[Expr], domain: &mut D) -> Result<D::Value, InputError> {
    let Some((first, rest)) = terms.split_first() else { return domain.number(&0.into()) };
    let mut total = first.evaluate(domain)?;
    for term in rest {
        total = match term.kind() {
            Kind::Neg(inner) => inner.evaluate(domain).and_then(|b| domain.sub(total, b))?,
            _ => term.evaluate(domain).and_then(|b| domain.add(total, b))?,
        };
    }
    Ok(total)
}

fn product<D: Domain + ?Sized>(
    factors: &[super::Factor],
    domain: &mut D,
) -> Result<D::Value, InputError> {
    let (mut total, rest) = match factors.split_first() {
        Some((first, rest)) if !first.divides => (first.expr.evaluate(domain)?, rest),
        _ => (domain.number(&1.into())?, factors),
    };
    for factor in rest {
        let value = factor.expr.evaluate(domain)?;
        total = if factor.divides {
            domain.div(total, value).map_err(|e| e.or_at(factor.expr.span(), "this divisor"))?
        } else {
            domain.mul(total, value)?
        };
    }
    Ok(total)
}

struct Floats<'a>(&'a dyn Fn(&str) -> Option<f64>);

impl Domain for Floats<'_> {
    type Value = f64;

    fn number(&mut self, value: &Rational) -> Result<f64, InputError> {
        let (nearest, _) = f64::rounding_from(value, RoundingMode::Nearest);
        // Rounding to nearest stops at the largest float, which would hide an overflow.
        Ok(if nearest.abs() == f64::MAX { nearest * 2.0 } else { nearest })
    }
    fn pi(&mut self) -> Result<f64, InputError> {
        Ok(std::f64::consts::PI)
    }
    fn name(&mut self, name: &str) -> Result<f64, InputError> {
        self.0(name).ok_or_else(|| InputError::new(format!("unknown name `{name}`")))
    }
    fn neg(&mut self, a: f64) -> Result<f64, InputError> {
        Ok(-a)
    }
    fn add(&mut self, a: f64, b: f64) -> Result<f64, InputError> {
        Ok(a + b)
    }
    fn mul(&mut self, a: f64, b: f64) -> Result<f64, InputError> {
        Ok(a * b)
    }
    fn div(&mut self, a: f64, b: f64) -> Result<f64, InputError> {
        Ok(a / b)
    }
    fn powi(&mut self, base: f64, exponent: i32) -> Result<f64, InputError> {
        Ok(base.powi(exponent))
    }
    fn pow(&mut self, base: f64, exponent: f64) -> Result<f64, InputError> {
        Ok(base.powf(exponent))
    }
    fn function(&mut self, function: Function, a: f64) -> Result<f64, InputError> {
        Ok(function.apply(a))
    }
}

/// Exact arithmetic, with a count of the bits that it has produced.
struct Rationals {
    spent: u64,
}

impl Rationals {
    /// All results together may have this many bits, which takes a fraction of a second.
    const BUDGET: u64 = 8 * limits::NUMBER_BITS;

    fn spend(&mut self, length: u64) -> Result<(), InputError> {
        self.spent = self.spent.saturating_add(length);
        if length > limits::NUMBER_BITS || self.spent > Self::BUDGET {
            let limit = limits::NUMBER_BITS;
            return Err(InputError::new(format!(
                "the numbers grow past the limit of {limit} bits"
            )));
        }
        Ok(())
    }

    fn counted(&mut self, value: Rational) -> Result<Rational, InputError> {
        self.spend(bits(&value)).map(|()| value)
    }

    fn refusal() -> Result<Rational, InputError> {
        Err(InputError::new("expected a rational number"))
    }
}

impl Domain for Rationals {
    type Value = Rational;

    fn number(&mut self, value: &Rational) -> Result<Rational, InputError> {
        Ok(value.clone())
    }
    fn pi(&mut self) -> Result<Rational, InputError> {
        Self::refusal()
    }
    fn name(&mut self, _: &str) -> Result<Rational, InputError> {
        Self::refusal()
    }
    fn neg(&mut self, a: Rational) -> Result<Rational, InputError> {
        Ok(-a)
    }
    fn add(&mut self, a: Rational, b: Rational) -> Result<Rational, InputError> {
        self.counted(a + b)
    }
    fn mul(&mut self, a: Rational, b: Rational) -> Result<Rational, InputError> {
        self.counted(a * b)
    }
    fn div(&mut self, a: Rational, b: Rational) -> Result<Rational, InputError> {
        if b == 0u32 {
            return Err(InputError::new("division by zero"));
        }
        self.counted(a / b)
    }
    fn powi(&mut self, base: Rational, exponent: i32) -> Result<Rational, InputError> {
        if exponent < 0 && base == 0u32 {
            return Err(InputError::new("division by zero"));
        }
        self.spend(bits(&base) * u64::from(exponent.unsigned_abs()))?;
        Ok(base.pow(i64::from(exponent)))
    }
    fn pow(&mut self, _: Rational, _: Rational) -> Result<Rational, InputError> {
        Self::refusal()
    }
    fn function(&mut self, _: Function, _: Rational) -> Result<Rational, InputError> {
        Self::refusal()
    }
}
