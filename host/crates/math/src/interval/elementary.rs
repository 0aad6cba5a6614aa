//! Elementary functions. Each is unknown unless the whole operand lies in its domain.

use super::Interval;
use super::endpoint::Round::{Down, Up};
use super::endpoint::{Elementary, Endpoint};
use super::real::{greatest, least};

/// Under π: an interval this wide holds at most one turning point of a sine.
const UNDER_HALF_TURN: f64 = 3.125;

impl<T: Endpoint> Interval<T> {
    fn at(&self, point: &T, function: Elementary) -> Self {
        let (lo, hi) = point.bracket(function, self.precision);
        Self::checked(lo, hi, self.precision)
    }

    /// The range of a function that is monotone on the interval, if `in_domain`.
    fn monotone(&self, function: Elementary, in_domain: bool) -> Self {
        if !in_domain || self.is_unknown() {
            return Self::unknown();
        }
        let first = self.lo.bracket(function, self.precision);
        let last = if self.lo == self.hi {
            first.clone()
        } else {
            self.hi.bracket(function, self.precision)
        };
        let (lo, hi) =
            if function == Elementary::Acos { (last.0, first.1) } else { (first.0, last.1) };
        Self::checked(lo, hi, self.precision)
    }

    /// Cuts off what rounding added beyond a function's range.
    fn clipped(self, lo: f64, hi: f64) -> Self {
        if self.is_unknown() {
            return self;
        }
        Self { lo: greatest(self.lo, T::exactly(lo)), hi: least(self.hi, T::exactly(hi)), ..self }
    }

    /// `√x`.
    pub fn sqrt(&self) -> Self {
        if self.lo < T::NOUGHT {
            return Self::unknown();
        }
        let precision = self.precision;
        Self { lo: self.lo.root(precision, Down), hi: self.hi.root(precision, Up), precision }
    }

    /// `eˣ`.
    pub fn exp(&self) -> Self {
        self.monotone(Elementary::Exp, true).clipped(0.0, f64::INFINITY)
    }

    /// The natural logarithm.
    pub fn ln(&self) -> Self {
        self.monotone(Elementary::Ln, self.is_positive())
    }

    /// The logarithm to base 10.
    pub fn log10(&self) -> Self {
        self.monotone(Elementary::Log10, self.is_positive())
    }

    /// `xʸ`, for `x > 0`, or `x ≥ 0` and `y > 0`, or any `x` and exactly one whole `y`.
    pub fn pow(&self, exponent: &Self) -> Self {
        let double = exponent.to_f64();
        if double.lo == double.hi && double.lo == f64::from(double.lo as i32) {
            return self.powi(double.lo as i64);
        }
        if self.lo == T::NOUGHT && exponent.is_positive() {
            if self.hi == T::NOUGHT {
                return self.clone();
            }
            let logarithm = Self { lo: T::BELOW_ALL, ..self.at(&self.hi, Elementary::Ln) };
            return (logarithm * exponent).exp();
        }
        let precision = self.precision.max(exponent.precision);
        (Self { precision, ..self.clone() }.ln() * exponent).exp()
    }

    /// `sin x` and `cos x`.
    pub fn sin_cos(&self) -> (Self, Self) {
        if self.is_unknown() {
            return (Self::unknown(), Self::unknown());
        }
        let at = |x: &T| (self.at(x, Elementary::Sin), self.at(x, Elementary::Cos));
        let is_short = |x: &Self| x.width() <= T::exactly(UNDER_HALF_TURN);
        if self.lo == self.hi {
            let (sin, cos) = at(&self.lo);
            return (sin.clipped(-1.0, 1.0), cos.clipped(-1.0, 1.0));
        }
        let full = Self { lo: T::UNIT.negated(), hi: T::UNIT, precision: self.precision };
        if !is_short(self) {
            let (left, right) = self.bisect();
            if !(is_short(&left) && is_short(&right)) {
                return (full.clone(), full);
            }
            let (left, right) = (left.sin_cos(), right.sin_cos());
            return (left.0.hull(&right.0), left.1.hull(&right.1));
        }
        // A turning point lies inside exactly when the slope changes sign between the ends.
        let range = |ends: Self, first_slope: &Self, last_slope: &Self| {
            let peak = first_slope.hi > T::NOUGHT && last_slope.lo < T::NOUGHT;
            let trough = first_slope.lo < T::NOUGHT && last_slope.hi > T::NOUGHT;
            let ends = ends.clipped(-1.0, 1.0);
            Self {
                lo: if trough { full.lo() } else { ends.lo },
                hi: if peak { full.hi() } else { ends.hi },
                precision: self.precision,
            }
        };
        let ((first_sin, first_cos), (last_sin, last_cos)) = (at(&self.lo), at(&self.hi));
        (
            range(first_sin.hull(&last_sin), &first_cos, &last_cos),
            range(first_cos.hull(&last_cos), &-first_sin, &-last_sin),
        )
    }

    /// `sin x`.
    pub fn sin(&self) -> Self {
        self.sin_cos().0
    }

    /// `cos x`.
    pub fn cos(&self) -> Self {
        self.sin_cos().1
    }

    /// `tan x`.
    pub fn tan(&self) -> Self {
        self.monotone(Elementary::Tan, !self.cos().contains_zero())
    }

    /// `asin x`.
    pub fn asin(&self) -> Self {
        self.monotone(Elementary::Asin, self.magnitude() <= T::UNIT)
    }

    /// `acos x`.
    pub fn acos(&self) -> Self {
        self.monotone(Elementary::Acos, self.magnitude() <= T::UNIT)
    }

    /// `atan x`.
    pub fn atan(&self) -> Self {
        self.monotone(Elementary::Atan, true)
    }

    /// `sinh x`.
    pub fn sinh(&self) -> Self {
        self.monotone(Elementary::Sinh, true)
    }

    /// `cosh x`.
    pub fn cosh(&self) -> Self {
        self.abs().monotone(Elementary::Cosh, true).clipped(1.0, f64::INFINITY)
    }

    /// `tanh x`.
    pub fn tanh(&self) -> Self {
        self.monotone(Elementary::Tanh, true).clipped(-1.0, 1.0)
    }

    /// `asinh x`.
    pub fn asinh(&self) -> Self {
        self.monotone(Elementary::Asinh, true)
    }

    /// `acosh x`.
    pub fn acosh(&self) -> Self {
        self.monotone(Elementary::Acosh, self.lo >= T::UNIT)
    }

    /// `atanh x`.
    pub fn atanh(&self) -> Self {
        self.monotone(Elementary::Atanh, self.magnitude() < T::UNIT)
    }
}
