//! The interval type: making one, asking about it, and set operations.

use std::cmp::Ordering;

use malachite::Rational;

use super::endpoint::{Endpoint, Round};

/// A closed, non-empty interval of real numbers, which may be unbounded.
///
/// `Interval` has `f64` endpoints, is `Copy`, and ignores every `bits` argument.
/// `Interval<Float>` carries a precision, and an operation works at the larger of its operands'.
/// No endpoint is ever NaN.
#[derive(Clone, Debug)]
pub struct Interval<T: Endpoint = f64> {
    pub(super) lo: T,
    pub(super) hi: T,
    pub(super) precision: T::Precision,
}

impl Copy for Interval {}

impl<T: Endpoint> PartialEq for Interval<T> {
    fn eq(&self, other: &Self) -> bool {
        self.lo == other.lo && self.hi == other.hi
    }
}

/// A working precision for `digits` decimal digits, with 32 bits to lose on the way.
pub fn bits_for_digits(digits: u32) -> u64 {
    u64::from(digits) * 10 / 3 + 32
}

pub(super) fn least<T: PartialOrd>(a: T, b: T) -> T {
    if b < a { b } else { a }
}

pub(super) fn greatest<T: PartialOrd>(a: T, b: T) -> T {
    if b > a { b } else { a }
}

impl<T: Endpoint> Interval<T> {
    /// From `lo` to `hi`, at their precision. Unknown if that holds no real number, or one is NaN.
    #[inline]
    pub fn new(lo: T, hi: T) -> Self {
        let precision = lo.own_precision().max(hi.own_precision());
        Self::checked(lo, hi, precision)
    }

    #[inline]
    pub(super) fn checked(lo: T, hi: T, precision: T::Precision) -> Self {
        if lo <= hi && lo < T::ABOVE_ALL && hi > T::BELOW_ALL {
            Self { lo, hi, precision }
        } else {
            Self::unknown()
        }
    }

    /// Exactly `value`.
    #[inline]
    pub fn point(value: T) -> Self {
        Self::new(value.clone(), value)
    }

    /// Exactly 0.
    #[inline]
    pub fn zero() -> Self {
        Self::point(T::NOUGHT)
    }

    /// Exactly 1.
    #[inline]
    pub fn one() -> Self {
        Self::point(T::UNIT)
    }

    /// The whole line, which also stands for a value that may be undefined. It absorbs everything:
    /// even its product with zero, and its sine, are unknown.
    #[inline]
    pub fn unknown() -> Self {
        Self { lo: T::BELOW_ALL, hi: T::ABOVE_ALL, precision: T::precision_of(0) }
    }

    /// Exactly the binary number `value`, to be worked on with `bits` bits.
    #[inline]
    pub fn from_f64(value: f64, bits: u64) -> Self {
        Self::checked(T::exactly(value), T::exactly(value), T::precision_of(bits))
    }

    /// The narrowest interval of `bits` bits around an integer.
    #[inline]
    pub fn from_integer(value: i64, bits: u64) -> Self {
        match i32::try_from(value) {
            Ok(small) => Self::from_f64(small.into(), bits),
            Err(_) => Self::from_rational(&Rational::from(value), bits),
        }
    }

    /// The narrowest interval of `bits` bits around a rational.
    pub fn from_rational(value: &Rational, bits: u64) -> Self {
        Self::from_rational_bounds(value, value, bits)
    }

    /// The narrowest interval of `bits` bits that holds `lo` to `hi`.
    pub fn from_rational_bounds(lo: &Rational, hi: &Rational, bits: u64) -> Self {
        let precision = T::precision_of(bits);
        Self::checked(
            T::round_rational(lo, precision, Round::Down),
            T::round_rational(hi, precision, Round::Up),
            precision,
        )
    }

    /// π to `bits` bits.
    pub fn pi(bits: u64) -> Self {
        let precision = T::precision_of(bits);
        let (lo, hi) = T::bracket_pi(precision);
        Self { lo, hi, precision }
    }

    /// The same interval with another type of endpoint or another precision, rounded outwards.
    pub fn convert<U: Endpoint>(&self, bits: u64) -> Interval<U> {
        let precision = U::precision_of(bits);
        Interval {
            lo: U::round_float(&self.lo.as_float(), precision, Round::Down),
            hi: U::round_float(&self.hi.as_float(), precision, Round::Up),
            precision,
        }
    }

    /// The same interval with `f64` endpoints, rounded outwards.
    #[inline]
    pub fn to_f64(&self) -> Interval {
        Interval::new(self.lo.as_double(Round::Down), self.hi.as_double(Round::Up))
    }

    /// The working precision.
    #[inline]
    pub fn bits(&self) -> u64 {
        T::bits_of(self.precision)
    }

    /// The lower endpoint.
    #[inline]
    pub fn lo(&self) -> T {
        self.lo.clone()
    }

    /// The upper endpoint.
    #[inline]
    pub fn hi(&self) -> T {
        self.hi.clone()
    }

    /// Both endpoints exactly, if they are finite.
    pub fn rational_bounds(&self) -> Option<(Rational, Rational)> {
        let exact = |endpoint: &T| Rational::try_from(endpoint.as_float()).ok();
        Some((exact(&self.lo)?, exact(&self.hi)?))
    }

    /// A finite point of the interval: its middle if it is bounded.
    #[inline]
    pub fn midpoint(&self) -> T {
        let middle = if self.is_bounded() {
            let half = |x: &T| x.times(&T::exactly(0.5), self.precision, Round::Down);
            half(&self.lo).plus(&half(&self.hi), self.precision, Round::Down)
        } else {
            T::NOUGHT
        };
        least(greatest(middle, self.lo()), self.hi())
    }

    /// The midpoint as an interval of the same precision.
    #[inline]
    pub fn centre(&self) -> Self {
        let middle = self.midpoint();
        Self { lo: middle.clone(), hi: middle, precision: self.precision }
    }

    /// `hi − lo`, rounded up.
    #[inline]
    pub fn width(&self) -> T {
        self.hi.plus(&self.lo.negated(), self.precision, Round::Up)
    }

    /// The greatest distance from [`Self::midpoint`], rounded up.
    #[inline]
    pub fn radius(&self) -> T {
        (self - self.centre()).magnitude()
    }

    /// The greatest absolute value.
    #[inline]
    pub fn magnitude(&self) -> T {
        greatest(self.lo.negated(), self.hi())
    }

    /// The least absolute value.
    #[inline]
    pub fn mignitude(&self) -> T {
        greatest(greatest(T::NOUGHT, self.lo()), self.hi.negated())
    }

    /// Whether this is [`Self::unknown`].
    #[inline]
    pub fn is_unknown(&self) -> bool {
        self.lo == T::BELOW_ALL && self.hi == T::ABOVE_ALL
    }

    /// Whether both endpoints are finite.
    #[inline]
    pub fn is_bounded(&self) -> bool {
        self.lo > T::BELOW_ALL && self.hi < T::ABOVE_ALL
    }

    /// Whether it holds 0 and nothing else.
    #[inline]
    pub fn is_zero(&self) -> bool {
        self.lo == T::NOUGHT && self.hi == T::NOUGHT
    }

    /// Whether all of it is above 0.
    #[inline]
    pub fn is_positive(&self) -> bool {
        self.lo > T::NOUGHT
    }

    /// Whether all of it is below 0.
    #[inline]
    pub fn is_negative(&self) -> bool {
        self.hi < T::NOUGHT
    }

    /// How all of it compares with 0, if all of it compares alike.
    pub fn sign(&self) -> Option<Ordering> {
        let sign = self.lo.partial_cmp(&T::NOUGHT);
        sign.filter(|_| sign == self.hi.partial_cmp(&T::NOUGHT))
    }

    /// Whether it holds `value`.
    #[inline]
    pub fn contains(&self, value: &T) -> bool {
        self.lo <= *value && *value <= self.hi
    }

    /// Whether it holds 0.
    #[inline]
    pub fn contains_zero(&self) -> bool {
        self.contains(&T::NOUGHT)
    }

    /// Whether it holds all of `inner`.
    #[inline]
    pub fn encloses(&self, inner: &Self) -> bool {
        self.lo <= inner.lo && inner.hi <= self.hi
    }

    /// Whether its interior holds all of `inner`, as Krawczyk's test asks.
    #[inline]
    pub fn encloses_strictly(&self, inner: &Self) -> bool {
        self.lo < inner.lo && inner.hi < self.hi
    }

    /// The common part, if there is one.
    #[inline]
    pub fn intersect(&self, other: &Self) -> Option<Self> {
        let (lo, hi) = (greatest(self.lo(), other.lo()), least(self.hi(), other.hi()));
        (lo <= hi).then(|| Self { lo, hi, precision: self.precision.max(other.precision) })
    }

    /// The least interval that holds both.
    #[inline]
    pub fn hull(&self, other: &Self) -> Self {
        Self {
            lo: least(self.lo(), other.lo()),
            hi: greatest(self.hi(), other.hi()),
            precision: self.precision.max(other.precision),
        }
    }

    /// Widened by `|radius|` on each side.
    #[inline]
    pub fn inflate(&self, radius: T) -> Self {
        self + Self::point(radius.negated()).hull(&Self::point(radius))
    }

    /// The two halves, which share the midpoint.
    pub fn bisect(&self) -> (Self, Self) {
        let middle = self.midpoint();
        (Self { hi: middle.clone(), ..self.clone() }, Self { lo: middle, ..self.clone() })
    }
}
