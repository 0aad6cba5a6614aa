//! Rectangles of complex numbers.

use std::ops::Neg;

use super::Interval;
use super::arithmetic::operator;
use super::endpoint::Endpoint;

/// The complex numbers whose parts lie in two intervals.
///
/// Functions take their principal values, with angles in (−π, π]. They are unknown on a rectangle
/// in which they jump, which is one that holds a negative number and points just below it.
#[derive(Clone, Debug, PartialEq)]
pub struct ComplexInterval<T: Endpoint = f64> {
    /// The real part.
    pub re: Interval<T>,
    /// The imaginary part.
    pub im: Interval<T>,
}

impl Copy for ComplexInterval {}

operator!(ComplexInterval, Add, add, AddAssign, add_assign, sum_with);
operator!(ComplexInterval, Sub, sub, SubAssign, sub_assign, difference_with);
operator!(ComplexInterval, Mul, mul, MulAssign, mul_assign, product_with);
operator!(ComplexInterval, Div, div, DivAssign, div_assign, quotient_with);

impl<T: Endpoint> Neg for &ComplexInterval<T> {
    type Output = ComplexInterval<T>;

    #[inline]
    fn neg(self) -> ComplexInterval<T> {
        ComplexInterval::new(-&self.re, -&self.im)
    }
}

impl<T: Endpoint> Neg for ComplexInterval<T> {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        -&self
    }
}

impl<T: Endpoint> From<Interval<T>> for ComplexInterval<T> {
    #[inline]
    fn from(re: Interval<T>) -> Self {
        Self::new(re, Interval::zero())
    }
}

impl<T: Endpoint> ComplexInterval<T> {
    /// `re + i·im`.
    #[inline]
    pub fn new(re: Interval<T>, im: Interval<T>) -> Self {
        Self { re, im }
    }

    /// Exactly `re + i·im`.
    #[inline]
    pub fn point(re: T, im: T) -> Self {
        Self::new(Interval::point(re), Interval::point(im))
    }

    /// Exactly 0.
    #[inline]
    pub fn zero() -> Self {
        Interval::zero().into()
    }

    /// Exactly 1.
    #[inline]
    pub fn one() -> Self {
        Interval::one().into()
    }

    /// A value that may be anything, or undefined.
    pub fn unknown() -> Self {
        Self::new(Interval::unknown(), Interval::unknown())
    }

    /// Whether either part is unknown.
    #[inline]
    pub fn is_unknown(&self) -> bool {
        self.re.is_unknown() || self.im.is_unknown()
    }

    /// Whether it holds 0.
    #[inline]
    pub fn contains_zero(&self) -> bool {
        self.re.contains_zero() && self.im.contains_zero()
    }

    /// Whether its interior holds all of `inner`.
    pub fn encloses_strictly(&self, inner: &Self) -> bool {
        self.re.encloses_strictly(&inner.re) && self.im.encloses_strictly(&inner.im)
    }

    /// The common part, if there is one.
    pub fn intersect(&self, other: &Self) -> Option<Self> {
        Some(Self::new(self.re.intersect(&other.re)?, self.im.intersect(&other.im)?))
    }

    /// The middle, as a rectangle of the same precision.
    pub fn centre(&self) -> Self {
        Self::new(self.re.centre(), self.im.centre())
    }

    #[inline]
    fn sum_with(&self, other: &Self) -> Self {
        Self::new(&self.re + &other.re, &self.im + &other.im)
    }

    #[inline]
    fn difference_with(&self, other: &Self) -> Self {
        Self::new(&self.re - &other.re, &self.im - &other.im)
    }

    #[inline]
    fn product_with(&self, other: &Self) -> Self {
        if other.im.is_zero() && !self.is_unknown() {
            return self.scale(&other.re);
        }
        Self::new(
            &self.re * &other.re - &self.im * &other.im,
            &self.re * &other.im + &self.im * &other.re,
        )
    }

    fn quotient_with(&self, other: &Self) -> Self {
        if other.im.is_zero() {
            return Self::new(&self.re / &other.re, &self.im / &other.re);
        }
        self * other.recip()
    }

    /// The product with a real interval.
    #[inline]
    pub fn scale(&self, factor: &Interval<T>) -> Self {
        Self::new(&self.re * factor, &self.im * factor)
    }

    /// The conjugate.
    #[inline]
    pub fn conj(&self) -> Self {
        Self::new(self.re.clone(), -&self.im)
    }

    /// The product with `i`.
    #[inline]
    pub fn times_i(&self) -> Self {
        Self::new(-&self.im, self.re.clone())
    }

    /// `|z|²`.
    #[inline]
    pub fn norm_sqr(&self) -> Interval<T> {
        self.re.square() + self.im.square()
    }

    /// `|z|`.
    pub fn abs(&self) -> Interval<T> {
        if self.im.is_zero() { self.re.abs() } else { self.norm_sqr().sqrt() }
    }

    /// `1/z`.
    pub fn recip(&self) -> Self {
        if self.im.is_zero() {
            return self.re.recip().into();
        }
        if self.re.is_zero() {
            return Self::new(Interval::zero(), -self.im.recip());
        }
        let norm = self.norm_sqr();
        Self::new(&self.re / &norm, -&self.im / &norm)
    }

    /// `z²`.
    pub fn square(&self) -> Self {
        Self::new(self.re.square() - self.im.square(), (&self.re * &self.im).scale(2.0))
    }

    /// `zⁿ`, with `z⁰ = 1`.
    pub fn powi(&self, exponent: i64) -> Self {
        if self.is_unknown() {
            return Self::unknown();
        }
        if self.im.is_zero() {
            return self.re.powi(exponent).into();
        }
        let n = exponent.unsigned_abs();
        let power = (0..u64::BITS - n.leading_zeros()).rev().fold(Self::one(), |power, bit| {
            if n >> bit & 1 == 1 { power.square() * self } else { power.square() }
        });
        if exponent < 0 { power.recip() } else { power }
    }

    /// The angle.
    pub fn arg(&self) -> Interval<T> {
        let pi = || Interval::pi(self.re.bits().max(self.im.bits()));
        if self.re.is_positive() {
            (&self.im / &self.re).atan()
        } else if self.im.is_positive() {
            pi().scale(0.5) - (&self.re / &self.im).atan()
        } else if self.im.is_negative() {
            pi().scale(-0.5) - (&self.re / &self.im).atan()
        } else if self.re.is_negative() && self.im.lo >= T::NOUGHT {
            pi() + (&self.im / &self.re).atan()
        } else {
            Interval::unknown()
        }
    }

    /// `eᶻ`.
    pub fn exp(&self) -> Self {
        let (sin, cos) = self.im.sin_cos();
        Self::new(cos, sin).scale(&self.re.exp())
    }

    /// The natural logarithm.
    pub fn ln(&self) -> Self {
        let angle = self.arg();
        if angle.is_unknown() { Self::unknown() } else { Self::new(self.abs().ln(), angle) }
    }

    /// `√z`.
    pub fn sqrt(&self) -> Self {
        if self.im.is_zero() && self.re.lo >= T::NOUGHT {
            return self.re.sqrt().into();
        }
        if self.im.is_zero() && self.re.hi <= T::NOUGHT {
            return Self::new(Interval::zero(), (-&self.re).sqrt());
        }
        let size = self.abs().sqrt();
        if self.contains_zero() && (self.re.lo >= T::NOUGHT || self.im.lo >= T::NOUGHT) {
            // Continuous at the origin, although the angle is not.
            let reach = size.hull(&Interval::zero());
            let below = if self.im.lo >= T::NOUGHT { Interval::zero() } else { -&reach };
            return Self::new(reach.clone(), reach.hull(&below));
        }
        let (sin, cos) = self.arg().scale(0.5).sin_cos();
        Self::new(cos, sin).scale(&size)
    }

    /// `sinh z` and `cosh z`.
    pub fn sinh_cosh(&self) -> (Self, Self) {
        let (sin, cos) = self.im.sin_cos();
        let (sinh, cosh) = (self.re.sinh(), self.re.cosh());
        (Self::new(&sinh * &cos, &cosh * &sin), Self::new(cosh * cos, sinh * sin))
    }

    /// `sin z` and `cos z`.
    pub fn sin_cos(&self) -> (Self, Self) {
        let (sinh, cosh) = self.times_i().sinh_cosh();
        (-sinh.times_i(), cosh)
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::ComplexInterval;
    use crate::interval::Interval;

    #[test]
    fn complex_functions_hold_their_principal_values() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..5_000 {
            let z = Complex64::new(8.0 * random.f64() - 4.0, 8.0 * random.f64() - 4.0);
            let mut around = |x: f64| Interval::new(x - 1e-6 - random.f64() / 4.0, x + 1e-6);
            let rectangle = ComplexInterval::new(around(z.re), around(z.im));
            for (enclosure, value) in [
                (rectangle.sqrt(), z.sqrt()),
                (rectangle.ln(), z.ln()),
                (rectangle.exp(), z.exp()),
                (rectangle.powi(-3), z.powi(-3)),
                (rectangle.sin_cos().0, z.sin()),
                (rectangle.sinh_cosh().1, z.cosh()),
            ] {
                assert!(
                    enclosure.re.contains(&value.re) && enclosure.im.contains(&value.im),
                    "{z}"
                );
            }
        }
        let across_the_cut = ComplexInterval::new(Interval::point(-1.0), Interval::new(-0.1, 0.1));
        assert!(across_the_cut.sqrt().is_unknown() && across_the_cut.ln().is_unknown());
    }
}
