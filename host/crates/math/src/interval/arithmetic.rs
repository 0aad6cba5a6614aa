//! The four operations and whole powers.

use std::iter::Sum;
use std::ops::Neg;

use super::Interval;
use super::endpoint::Endpoint;
use super::endpoint::Round::{Down, Up};
use super::real::{greatest, least};

/// Implements an operator and its assignment, for values and references, from one method.
macro_rules! operator {
    ($type:ident, $trait:ident, $name:ident, $assign:ident, $assign_name:ident, $method:ident) => {
        operator!(@one $trait, $name, $method, $type, $type<T>, $type<T>);
        operator!(@one $trait, $name, $method, $type, $type<T>, &$type<T>);
        operator!(@one $trait, $name, $method, $type, &$type<T>, $type<T>);
        operator!(@one $trait, $name, $method, $type, &$type<T>, &$type<T>);
        operator!(@assign $assign, $assign_name, $method, $type, $type<T>);
        operator!(@assign $assign, $assign_name, $method, $type, &$type<T>);
    };
    (@one $trait:ident, $name:ident, $method:ident, $type:ident, $left:ty, $right:ty) => {
        impl<T: Endpoint> std::ops::$trait<$right> for $left {
            type Output = $type<T>;

            #[inline]
            fn $name(self, other: $right) -> $type<T> {
                $type::$method(&self, &other)
            }
        }
    };
    (@assign $trait:ident, $name:ident, $method:ident, $type:ident, $right:ty) => {
        impl<T: Endpoint> std::ops::$trait<$right> for $type<T> {
            #[inline]
            fn $name(&mut self, other: $right) {
                *self = $type::$method(self, &other);
            }
        }
    };
}
pub(super) use operator;

operator!(Interval, Add, add, AddAssign, add_assign, sum_with);
operator!(Interval, Sub, sub, SubAssign, sub_assign, difference_with);
operator!(Interval, Mul, mul, MulAssign, mul_assign, product_with);
operator!(Interval, Div, div, DivAssign, div_assign, quotient_with);

impl<T: Endpoint> Neg for &Interval<T> {
    type Output = Interval<T>;

    #[inline]
    fn neg(self) -> Interval<T> {
        Interval { lo: self.hi.negated(), hi: self.lo.negated(), precision: self.precision }
    }
}

impl<T: Endpoint> Neg for Interval<T> {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        -&self
    }
}

impl<T: Endpoint> Sum for Interval<T> {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::zero(), |sum, term| sum + term)
    }
}

impl<T: Endpoint> Interval<T> {
    #[inline]
    fn sum_with(&self, other: &Self) -> Self {
        let precision = self.precision.max(other.precision);
        Self {
            lo: self.lo.plus(&other.lo, precision, Down),
            hi: self.hi.plus(&other.hi, precision, Up),
            precision,
        }
    }

    #[inline]
    fn difference_with(&self, other: &Self) -> Self {
        self.sum_with(&-other)
    }

    #[inline]
    fn product_with(&self, other: &Self) -> Self {
        let precision = self.precision.max(other.precision);
        match T::quick_product([&self.lo, &self.hi], [&other.lo, &other.hi]) {
            Some((lo, hi)) => Self { lo, hi, precision },
            None => self.product_by_signs(other, precision),
        }
    }

    #[inline(never)]
    fn product_by_signs(&self, other: &Self, precision: T::Precision) -> Self {
        if self.is_unknown() || other.is_unknown() {
            return Self::unknown();
        }
        let down = |x: &T, y: &T| x.times(y, precision, Down);
        let up = |x: &T, y: &T| x.times(y, precision, Up);
        let zero = &T::NOUGHT;
        let (a, b) = if self.lo < *zero && self.hi > *zero { (other, self) } else { (self, other) };
        let (lo, hi) = if a.lo >= *zero {
            (
                down(if b.lo >= *zero { &a.lo } else { &a.hi }, &b.lo),
                up(if b.hi >= *zero { &a.hi } else { &a.lo }, &b.hi),
            )
        } else if a.hi <= *zero {
            (
                down(if b.hi >= *zero { &a.lo } else { &a.hi }, &b.hi),
                up(if b.lo >= *zero { &a.hi } else { &a.lo }, &b.lo),
            )
        } else {
            (
                least(down(&a.lo, &b.hi), down(&a.hi, &b.lo)),
                greatest(up(&a.lo, &b.lo), up(&a.hi, &b.hi)),
            )
        };
        Self { lo, hi, precision }
    }

    fn quotient_with(&self, other: &Self) -> Self {
        if self.is_unknown() || other.contains_zero() {
            return Self::unknown();
        }
        if other.is_negative() {
            return -self.quotient_with(&-other);
        }
        let precision = self.precision.max(other.precision);
        let under_lo = if self.lo >= T::NOUGHT { &other.hi } else { &other.lo };
        let under_hi = if self.hi >= T::NOUGHT { &other.lo } else { &other.hi };
        Self {
            lo: self.lo.over(under_lo, precision, Down),
            hi: self.hi.over(under_hi, precision, Up),
            precision,
        }
    }

    /// `1/x`; unknown if the interval holds 0.
    pub fn recip(&self) -> Self {
        Self::one() / self
    }

    /// The product with the binary number `factor`.
    #[inline]
    pub fn scale(&self, factor: f64) -> Self {
        self * Self::from_f64(factor, 0)
    }

    /// `|x|`.
    #[inline]
    pub fn abs(&self) -> Self {
        if self.is_unknown() {
            return Self::unknown();
        }
        Self { lo: self.mignitude(), hi: self.magnitude(), precision: self.precision }
    }

    /// `x²`, which unlike `x * x` is never negative.
    #[inline]
    pub fn square(&self) -> Self {
        if self.is_unknown() {
            return Self::unknown();
        }
        let Self { lo, hi, precision } = self.abs();
        Self { lo: lo.times(&lo, precision, Down), hi: hi.times(&hi, precision, Up), precision }
    }

    /// `xⁿ`, with `x⁰ = 1`.
    pub fn powi(&self, exponent: i64) -> Self {
        if self.is_unknown() {
            return Self::unknown();
        }
        let (n, precision) = (exponent.unsigned_abs(), self.precision);
        let power = |base: &T, round| {
            (0..u64::BITS - n.leading_zeros()).rev().fold(T::UNIT, |power, bit| {
                let square = power.times(&power, precision, round);
                if n >> bit & 1 == 1 { square.times(base, precision, round) } else { square }
            })
        };
        let signed = |x: &T, round, opposite| {
            if *x >= T::NOUGHT { power(x, round) } else { power(&x.negated(), opposite).negated() }
        };
        let base = if exponent < 0 { self.recip() } else { self.clone() };
        let base = if n % 2 == 0 { base.abs() } else { base };
        if base.is_unknown() {
            return base;
        }
        Self { lo: signed(&base.lo, Down, Up), hi: signed(&base.hi, Up, Down), precision }
    }

    /// The smaller of two values.
    pub fn min(&self, other: &Self) -> Self {
        -(-self).max(&-other)
    }

    /// The larger of two values.
    pub fn max(&self, other: &Self) -> Self {
        if self.is_unknown() || other.is_unknown() {
            return Self::unknown();
        }
        Self { lo: greatest(self.lo(), other.lo()), ..self.hull(other) }
    }
}
