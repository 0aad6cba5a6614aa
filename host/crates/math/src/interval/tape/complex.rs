//! Complex operations and whole formulas, as real operations. Functions take principal values.

use malachite::Rational;
use malachite::base::num::arithmetic::traits::Abs;

use super::{Real, Tape};
use crate::error::InputError;
use crate::expr::{Domain, Expr, Function};

/// The most operations on a tape that a formula may add to: a few milliseconds for each box.
const LONGEST_TAPE: usize = 50_000;

/// A complex value on a tape.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Complex {
    /// The real part.
    pub re: Real,
    /// The imaginary part.
    pub im: Real,
}

impl From<Real> for Complex {
    fn from(re: Real) -> Self {
        Self { re, im: Real::Zero }
    }
}

impl std::ops::Neg for Complex {
    type Output = Self;

    fn neg(self) -> Self {
        Self { re: -self.re, im: -self.im }
    }
}

impl Complex {
    /// Zero.
    pub const ZERO: Self = Self { re: Real::Zero, im: Real::Zero };

    /// The value turned by a right angle, which takes no operation.
    pub fn times_i(self) -> Self {
        Self { re: -self.im, im: self.re }
    }
}

fn half() -> Rational {
    Rational::from_signeds(1, 2)
}

impl Tape {
    /// Adds a formula, with names from `lookup`.
    ///
    /// # Errors
    /// If `lookup` does not know a name, or the tape grows too long.
    pub fn formula(
        &mut self,
        formula: &Expr,
        lookup: &dyn Fn(&str) -> Option<Complex>,
    ) -> Result<Complex, InputError> {
        formula.evaluate(&mut Lowering { tape: self, lookup })
    }

    /// a + b.
    pub fn sum(&mut self, a: Complex, b: Complex) -> Complex {
        Complex { re: self.add(a.re, b.re), im: self.add(a.im, b.im) }
    }

    /// `a + b`, for a whole number `a`.
    pub fn offset(&mut self, a: i32, b: Complex) -> Complex {
        let a = self.number(a);
        self.sum(a.into(), b)
    }

    /// The product with a rational constant.
    pub fn multiple(&mut self, z: Complex, factor: impl Into<Rational>) -> Complex {
        let factor = self.number(factor);
        self.product(z, factor.into())
    }

    /// a·b.
    pub fn product(&mut self, a: Complex, b: Complex) -> Complex {
        if a == Complex::ZERO || b == Complex::ZERO {
            return Complex { re: self.mul(a.re, b.re), im: self.mul(a.im, b.im) };
        }
        // Every part that may be undefined still meets a part that is not zero.
        let mut times =
            |x, y| if x == Real::Zero || y == Real::Zero { Real::Zero } else { self.mul(x, y) };
        let parts = [times(a.re, b.re), times(a.im, b.im), times(a.re, b.im), times(a.im, b.re)];
        Complex { re: self.add(parts[0], -parts[1]), im: self.add(parts[2], parts[3]) }
    }

    /// `|z|²`.
    pub fn norm(&mut self, z: Complex) -> Real {
        let squares = (self.power(z.re, 2), self.power(z.im, 2));
        self.add(squares.0, squares.1)
    }

    /// a/b.
    pub fn quotient(&mut self, a: Complex, b: Complex) -> Complex {
        let (top, bottom) = match b {
            Complex { re, im: Real::Zero } => (a, re),
            Complex { re: Real::Zero, im } => (-a.times_i(), im),
            _ => (self.product(a, Complex { im: -b.im, ..b }), self.norm(b)),
        };
        let mut over =
            |x| if x == Real::Zero && top != Complex::ZERO { x } else { self.div(x, bottom) };
        Complex { re: over(top.re), im: over(top.im) }
    }

    fn whole_power(&mut self, z: Complex, exponent: i32) -> Complex {
        match z {
            Complex { re, im: Real::Zero } => self.power(re, exponent).into(),
            Complex { re: Real::Zero, im } => {
                let size = Complex::from(self.power(im, exponent));
                (0..exponent.rem_euclid(4)).fold(size, |z, _| z.times_i())
            }
            _ if exponent == 0 => {
                let nothing = self.product(Complex::ZERO, z);
                self.offset(1, nothing)
            }
            _ if exponent == 1 => z,
            _ if exponent < 0 => {
                let (one, power) = (self.number(1), self.whole_power(z, -exponent));
                self.quotient(one.into(), power)
            }
            _ => {
                let root = self.whole_power(z, exponent / 2);
                let square = self.product(root, root);
                if exponent % 2 == 1 { self.product(square, z) } else { square }
            }
        }
    }

    /// `exp(iπ·half_turns)`, with exact parts at the quarter turns.
    fn direction(&mut self, half_turns: &Rational) -> Complex {
        if let Ok(quarters) = i64::try_from(&(half_turns * Rational::from(2))) {
            let one = Complex::from(self.number(1));
            return (0..quarters.rem_euclid(4)).fold(one, |z, _| z.times_i());
        }
        let pi = self.pi();
        let angle = self.scale(pi, half_turns.clone());
        self.exponential(Complex::from(angle).times_i())
    }

    /// A power that is not whole. On either axis it stays defined at the origin.
    fn root(&mut self, z: Complex, exponent: &Rational) -> Complex {
        if *exponent < 0 {
            let (one, power) = (self.number(1), self.root(z, &exponent.abs()));
            return self.quotient(one.into(), power);
        }
        let rays = match z {
            Complex { re, im: Real::Zero } => [(re, Rational::from(0)), (-re, Rational::from(1))],
            Complex { re: Real::Zero, im } => [(im, half()), (-im, -half())],
            _ => {
                let (norm, angle) = (self.norm(z), self.angle(z.re, z.im));
                let size = self.ramp(norm, &(exponent * half()));
                let angle = self.scale(angle, exponent.clone());
                let direction = self.exponential(Complex::from(angle).times_i());
                return self.product(direction, size.into());
            }
        };
        rays.into_iter().fold(Complex::ZERO, |sum, (along, half_turns)| {
            let size = self.ramp(along, exponent);
            let direction = self.direction(&(half_turns * exponent));
            let term = self.product(direction, size.into());
            self.sum(sum, term)
        })
    }

    /// `zʷ`.
    pub fn general_power(&mut self, z: Complex, w: Complex) -> Complex {
        if let Some(exponent) = self.constant(w.re).filter(|_| w.im == Real::Zero) {
            match i16::try_from(&exponent) {
                Ok(whole) => return self.whole_power(z, whole.into()),
                Err(_) if *exponent.denominator_ref() != 1u32 => return self.root(z, &exponent),
                Err(_) => {}
            }
        }
        if z == Complex::ZERO && self.range(w.re).is_positive() {
            return z;
        }
        let logarithm = self.logarithm(z);
        let exponent = self.product(logarithm, w);
        self.exponential(exponent)
    }

    fn exponential(&mut self, z: Complex) -> Complex {
        let size = self.call(Function::Exp, z.re);
        let direction =
            Complex { re: self.call(Function::Cos, z.im), im: self.call(Function::Sin, z.im) };
        self.product(direction, size.into())
    }

    /// The principal natural logarithm.
    pub fn logarithm(&mut self, z: Complex) -> Complex {
        let re = if z.re == Real::Zero || z.im == Real::Zero {
            let size = self.function(Function::Abs, z).re;
            self.call(Function::Log, size)
        } else {
            let norm = self.norm(z);
            let twice = self.call(Function::Log, norm);
            self.scale(twice, half())
        };
        Complex { re, im: self.angle(z.re, z.im) }
    }

    /// `z` or `−z`, whichever has no negative real part, and whether it is `−z`.
    pub fn rightward(&self, z: Complex) -> Option<(Complex, bool)> {
        let re = self.range(z.re);
        match z.re {
            Real::Zero => None,
            _ if re.lo() >= 0.0 => Some((z, false)),
            _ => (re.hi() <= 0.0).then_some((-z, true)),
        }
    }

    /// `exp(−2z)`.
    pub fn echo(&mut self, z: Complex) -> Complex {
        let exponent = self.multiple(z, -2);
        self.exponential(exponent)
    }

    /// A function of the formula language.
    pub fn function(&mut self, function: Function, z: Complex) -> Complex {
        use Function::*;
        let stays_real =
            matches!(function, Exp | Sin | Cos | Tan | Atan | Sinh | Cosh | Tanh | Asinh | Abs)
                || !self.range(z.re).apply(function).is_unknown();
        if z.im == Real::Zero && stays_real {
            return self.call(function, z.re).into();
        }
        match function {
            Sqrt => self.root(z, &half()),
            Exp => self.exponential(z),
            Log => self.logarithm(z),
            Log10 => {
                let ten = self.number(10);
                let (top, bottom) = (self.logarithm(z), self.call(Log, ten));
                self.quotient(top, bottom.into())
            }
            Abs if z.re == Real::Zero => self.call(Abs, z.im).into(),
            Abs => {
                let norm = self.norm(z);
                self.call(Sqrt, norm).into()
            }
            Sinh | Cosh => {
                let (with_cos, with_sin) =
                    if function == Sinh { (Sinh, Cosh) } else { (Cosh, Sinh) };
                let [re, im] = [(with_cos, Cos), (with_sin, Sin)].map(|(along, around)| {
                    let parts = (self.call(along, z.re), self.call(around, z.im));
                    self.mul(parts.0, parts.1)
                });
                Complex { re, im }
            }
            Tanh if z.re == Real::Zero => Complex::from(self.call(Tan, z.im)).times_i(),
            Tanh => {
                let (top, bottom) = match self.rightward(z) {
                    Some((z, negated)) => {
                        let echo = self.echo(z);
                        let top = self.offset(1, -echo);
                        (if negated { -top } else { top }, self.offset(1, echo))
                    }
                    None => (self.function(Sinh, z), self.function(Cosh, z)),
                };
                self.quotient(top, bottom)
            }
            Cos => self.function(Cosh, z.times_i()),
            Sin => -self.function(Sinh, z.times_i()).times_i(),
            Tan => -self.function(Tanh, z.times_i()).times_i(),
            Asin => -self.function(Asinh, z.times_i()).times_i(),
            Atan => -self.function(Atanh, z.times_i()).times_i(),
            Acos => {
                let (pi, arcsine) = (self.pi(), self.function(Asin, z));
                let quarter_turn = self.scale(pi, half());
                self.sum(quarter_turn.into(), -arcsine)
            }
            Asinh | Acosh => {
                let root = if function == Asinh {
                    let square = self.product(z, z);
                    let sum = self.offset(1, square);
                    self.root(sum, &half())
                } else {
                    let [above, below] = [1, -1].map(|shift| {
                        let shifted = self.offset(shift, z);
                        self.root(shifted, &half())
                    });
                    self.product(above, below)
                };
                let sum = self.sum(z, root);
                self.logarithm(sum)
            }
            Atanh => {
                let [above, below] = [z, -z].map(|z| {
                    let shifted = self.offset(1, z);
                    self.logarithm(shifted)
                });
                let difference = self.sum(above, -below);
                self.multiple(difference, half())
            }
        }
    }
}

struct Lowering<'a> {
    tape: &'a mut Tape,
    lookup: &'a dyn Fn(&str) -> Option<Complex>,
}

type Outcome = Result<Complex, InputError>;

impl Domain for Lowering<'_> {
    type Value = Complex;

    fn number(&mut self, value: &Rational) -> Outcome {
        Ok(self.tape.number(value.clone()).into())
    }
    fn pi(&mut self) -> Outcome {
        Ok(self.tape.pi().into())
    }
    fn name(&mut self, name: &str) -> Outcome {
        (self.lookup)(name).ok_or_else(|| InputError::new(format!("unknown name `{name}`")))
    }
    fn neg(&mut self, a: Complex) -> Outcome {
        Ok(-a)
    }
    fn add(&mut self, a: Complex, b: Complex) -> Outcome {
        Ok(self.tape.sum(a, b))
    }
    fn mul(&mut self, a: Complex, b: Complex) -> Outcome {
        Ok(self.tape.product(a, b))
    }
    fn div(&mut self, a: Complex, b: Complex) -> Outcome {
        Ok(self.tape.quotient(a, b))
    }
    fn powi(&mut self, base: Complex, exponent: i32) -> Outcome {
        Ok(self.tape.whole_power(base, exponent))
    }
    fn pow(&mut self, base: Complex, exponent: Complex) -> Outcome {
        Ok(self.tape.general_power(base, exponent))
    }
    fn function(&mut self, function: Function, a: Complex) -> Outcome {
        Ok(self.tape.function(function, a))
    }
    fn intercept(&mut self, _: &Expr) -> Result<Option<Complex>, InputError> {
        if self.tape.ops.len() > LONGEST_TAPE {
            return Err(InputError::new(format!(
                "the formula is past the limit of {LONGEST_TAPE} real operations"
            )));
        }
        Ok(None)
    }
}
