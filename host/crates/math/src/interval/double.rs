//! Directed rounding on `f64`, without touching the processor's rounding mode.
//!
//! IEEE 754 rounds `+ − × ÷ √` to nearest. The sign of the error, which can be had exactly, says
//! whether to step to the neighbouring number.

use malachite::base::num::conversion::traits::RoundingFrom;
use malachite::{Float, Rational};

use super::endpoint::{Directed, Elementary, Round};

/// Below this size the error of a product may itself underflow, and its sign be lost.
const TINY: f64 = 1e-270;

/// `x ± STEP·|x|` rounds to the neighbour of a normal `x` (Rump, Zimmermann, Boldo and Melquiond).
const STEP: f64 = f64::EPSILON / 2.0 * (1.0 + f64::EPSILON);

/// `pxfm` states half a unit in the last place for each function used here. Two leave a margin.
const FUNCTION_ULPS: usize = 2;

/// Rounds `nearest + error`, where `error` is under one unit. NaN means that its sign is unknown.
#[inline]
fn directed(nearest: f64, error: f64, round: Round) -> f64 {
    match round {
        Round::Down if error >= 0.0 => nearest,
        Round::Up if error <= 0.0 => nearest,
        Round::Down => nearest.next_down(),
        Round::Up => nearest.next_up(),
    }
}

/// Rounds a product or quotient that is not zero, and keeps its sign if it underflowed.
fn blindly(nearest: f64, round: Round) -> f64 {
    let towards_zero = nearest.is_sign_positive() == (round == Round::Down);
    if nearest == 0.0 && towards_zero { 0.0 } else { directed(nearest, f64::NAN, round) }
}

fn is_ordinary(value: f64) -> bool {
    (TINY..1.0 / TINY).contains(&value.abs())
}

impl Directed for f64 {
    type Precision = ();

    const NOUGHT: Self = 0.0;
    const UNIT: Self = 1.0;
    const BELOW_ALL: Self = f64::NEG_INFINITY;
    const ABOVE_ALL: Self = f64::INFINITY;

    #[inline]
    fn precision_of(_: u64) {}

    #[inline]
    fn bits_of((): ()) -> u64 {
        f64::MANTISSA_DIGITS.into()
    }

    #[inline]
    fn own_precision(&self) {}

    #[inline]
    fn exactly(value: f64) -> Self {
        value
    }

    fn round_rational(value: &Rational, (): (), round: Round) -> Self {
        Float::round_rational(value, Self::bits_of(()), round).as_double(round)
    }

    fn round_float(value: &Float, (): (), round: Round) -> Self {
        f64::rounding_from(value, round.into()).0
    }

    #[inline]
    fn as_double(&self, _: Round) -> f64 {
        *self
    }

    fn as_float(&self) -> Float {
        Float::from(*self)
    }

    #[inline]
    fn negated(&self) -> Self {
        -self
    }

    #[inline]
    fn plus(&self, other: &Self, (): (), round: Round) -> Self {
        let sum = self + other;
        let share = sum - self;
        let error = (self - (sum - share)) + (other - share);
        if !error.is_finite() {
            return directed(sum, f64::NAN, round);
        }
        // An inexact sum is normal, and adding the least normal number covers the smallest of them.
        let step = sum.abs() * STEP + f64::MIN_POSITIVE;
        match round {
            Round::Down => sum - if error < 0.0 { step } else { 0.0 },
            Round::Up => sum + if error > 0.0 { step } else { 0.0 },
        }
    }

    #[inline]
    fn times(&self, other: &Self, (): (), round: Round) -> Self {
        let product = self * other;
        if is_ordinary(product) {
            directed(product, self.mul_add(*other, -product), round)
        } else if *self == 0.0 || *other == 0.0 {
            0.0
        } else {
            blindly(product, round)
        }
    }

    #[inline]
    fn over(&self, other: &Self, (): (), round: Round) -> Self {
        let quotient = self / other;
        if is_ordinary(quotient) && is_ordinary(*self) {
            directed(quotient, (-quotient).mul_add(*other, *self) * other.signum(), round)
        } else if *self == 0.0 || other.is_infinite() {
            0.0
        } else {
            blindly(quotient, round)
        }
    }

    fn root(&self, (): (), round: Round) -> Self {
        let root = self.sqrt();
        if is_ordinary(*self) {
            directed(root, (-root).mul_add(root, *self), round)
        } else if *self == 0.0 {
            0.0
        } else {
            blindly(root, round)
        }
    }

    fn bracket(&self, function: Elementary, (): ()) -> (Self, Self) {
        let (evaluate, exact_at): (fn(f64) -> f64, f64) = match function {
            Elementary::Exp => (pxfm::f_exp, 0.0),
            Elementary::Ln => (pxfm::f_log, 1.0),
            Elementary::Log10 => (pxfm::f_log10, 1.0),
            Elementary::Sin => (pxfm::f_sin, 0.0),
            Elementary::Cos => (pxfm::f_cos, 0.0),
            Elementary::Tan => (pxfm::f_tan, 0.0),
            Elementary::Asin => (pxfm::f_asin, 0.0),
            Elementary::Acos => (pxfm::f_acos, 1.0),
            Elementary::Atan => (pxfm::f_atan, 0.0),
            Elementary::Sinh => (pxfm::f_sinh, 0.0),
            Elementary::Cosh => (pxfm::f_cosh, 0.0),
            Elementary::Tanh => (pxfm::f_tanh, 0.0),
            Elementary::Asinh => (pxfm::f_asinh, 0.0),
            Elementary::Acosh => (pxfm::f_acosh, 1.0),
            Elementary::Atanh => (pxfm::f_atanh, 0.0),
        };
        let nearest = evaluate(*self);
        let steps = if *self == exact_at { 0 } else { FUNCTION_ULPS };
        (0..steps).fold((nearest, nearest), |(lo, hi), _| (lo.next_down(), hi.next_up()))
    }

    fn bracket_pi((): ()) -> (Self, Self) {
        (std::f64::consts::PI, std::f64::consts::PI.next_up())
    }

    #[inline]
    fn quick_product(a: [&Self; 2], b: [&Self; 2]) -> Option<(Self, Self)> {
        let lesser = |x: f64, y: f64| if x < y { x } else { y };
        let greater = |x: f64, y: f64| if x > y { x } else { y };
        let [p, q, r, s] = [a[0] * b[0], a[0] * b[1], a[1] * b[0], a[1] * b[1]];
        let lo = lesser(lesser(p, q), lesser(r, s));
        let hi = greater(greater(p, q), greater(r, s));
        (((p + q) + (r + s)).is_finite() && lesser(lo.abs(), hi.abs()) > TINY)
            .then(|| (lo - lo.abs() * STEP, hi + hi.abs() * STEP))
    }
}
