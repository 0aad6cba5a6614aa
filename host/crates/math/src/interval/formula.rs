//! Formulas evaluated in intervals.

use malachite::Rational;

use super::{Endpoint, Interval};
use crate::error::InputError;
use crate::expr::{Domain, Expr, Function};

impl<T: Endpoint> Interval<T> {
    /// The natural interval extension of `formula`, with names from `lookup` and numbers rounded
    /// to `bits` bits. It is unknown if the formula may be undefined somewhere.
    ///
    /// # Errors
    /// If `lookup` does not know a name.
    pub fn evaluate(
        formula: &Expr,
        bits: u64,
        lookup: &dyn Fn(&str) -> Option<Self>,
    ) -> Result<Self, InputError> {
        formula.evaluate(&mut Intervals { bits, lookup })
    }

    /// A function of the formula language.
    pub fn apply(&self, function: Function) -> Self {
        match function {
            Function::Sqrt => self.sqrt(),
            Function::Exp => self.exp(),
            Function::Log => self.ln(),
            Function::Log10 => self.log10(),
            Function::Sin => self.sin(),
            Function::Cos => self.cos(),
            Function::Tan => self.tan(),
            Function::Asin => self.asin(),
            Function::Acos => self.acos(),
            Function::Atan => self.atan(),
            Function::Sinh => self.sinh(),
            Function::Cosh => self.cosh(),
            Function::Tanh => self.tanh(),
            Function::Asinh => self.asinh(),
            Function::Acosh => self.acosh(),
            Function::Atanh => self.atanh(),
            Function::Abs => self.abs(),
        }
    }
}

struct Intervals<'a, T: Endpoint> {
    bits: u64,
    lookup: &'a dyn Fn(&str) -> Option<Interval<T>>,
}

type Outcome<T> = Result<Interval<T>, InputError>;

impl<T: Endpoint> Domain for Intervals<'_, T> {
    type Value = Interval<T>;

    fn number(&mut self, value: &Rational) -> Outcome<T> {
        Ok(Interval::from_rational(value, self.bits))
    }
    fn pi(&mut self) -> Outcome<T> {
        Ok(Interval::pi(self.bits))
    }
    fn name(&mut self, name: &str) -> Outcome<T> {
        (self.lookup)(name).ok_or_else(|| InputError::new(format!("unknown name `{name}`")))
    }
    fn neg(&mut self, a: Interval<T>) -> Outcome<T> {
        Ok(-a)
    }
    fn add(&mut self, a: Interval<T>, b: Interval<T>) -> Outcome<T> {
        Ok(a + b)
    }
    fn mul(&mut self, a: Interval<T>, b: Interval<T>) -> Outcome<T> {
        Ok(a * b)
    }
    fn div(&mut self, a: Interval<T>, b: Interval<T>) -> Outcome<T> {
        Ok(a / b)
    }
    fn powi(&mut self, base: Interval<T>, exponent: i32) -> Outcome<T> {
        Ok(base.powi(exponent.into()))
    }
    fn pow(&mut self, base: Interval<T>, exponent: Interval<T>) -> Outcome<T> {
        Ok(base.pow(&exponent))
    }
    fn function(&mut self, function: Function, a: Interval<T>) -> Outcome<T> {
        Ok(a.apply(function))
    }
}

#[cfg(test)]
mod tests {
    use crate::expr::Expr;
    use crate::interval::Interval;

    #[test]
    fn what_may_be_undefined_stays_unknown() {
        for formula in
            ["0*(1/x)", "atan(1/x)", "sin(log(x))", "sqrt(x)^0", "abs(tan(2*x))", "x^0.5"]
        {
            let lookup = |_: &str| Some(Interval::new(-1.0, 1.0));
            let value = Interval::evaluate(&Expr::parse(formula).unwrap(), 53, &lookup).unwrap();
            assert!(value.is_unknown(), "{formula}");
        }
        let edge = Expr::parse("sqrt(1 - x^2) + x^1.5").unwrap();
        assert!(
            Interval::evaluate(&edge, 53, &|_| Some(Interval::new(0.0, 1.0))).unwrap().is_bounded()
        );
        let overflow = Interval::point(1000.0).exp();
        assert!(overflow.is_positive() && overflow.recip().contains_zero());
        assert!(overflow.recip().hi() < 1e-300);
    }
}
