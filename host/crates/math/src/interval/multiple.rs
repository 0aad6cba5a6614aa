//! Directed rounding at any precision: `malachite` rounds every function correctly.

use std::cmp::Ordering;

use malachite::base::num::basic::traits::{Infinity, NegativeInfinity, One, Zero};
use malachite::base::rounding_modes::RoundingMode;
use malachite::{Float, Rational};

use super::endpoint::{Directed, Elementary, Round};

/// No interval works with fewer bits than `f64` has.
const LEAST_BITS: u64 = 53;

/// Reducing an angle above two to this power needs as many bits of π, so it is not attempted.
const LARGEST_ANGLE_EXPONENT: i32 = 1 << 16;

impl From<Round> for RoundingMode {
    fn from(round: Round) -> Self {
        match round {
            Round::Down => Self::Floor,
            Round::Up => Self::Ceiling,
        }
    }
}

impl Directed for Float {
    type Precision = u64;

    const NOUGHT: Self = Self::ZERO;
    const UNIT: Self = Self::ONE;
    const BELOW_ALL: Self = Self::NEGATIVE_INFINITY;
    const ABOVE_ALL: Self = Self::INFINITY;

    fn precision_of(bits: u64) -> u64 {
        bits.max(LEAST_BITS)
    }

    fn bits_of(precision: u64) -> u64 {
        precision
    }

    fn own_precision(&self) -> u64 {
        Self::precision_of(self.get_prec().unwrap_or(0))
    }

    fn exactly(value: f64) -> Self {
        Self::from(value)
    }

    fn round_rational(value: &Rational, bits: u64, round: Round) -> Self {
        Self::from_rational_prec_round_ref(value, bits, round.into()).0
    }

    fn round_float(value: &Float, bits: u64, round: Round) -> Self {
        Self::from_float_prec_round_ref(value, bits, round.into()).0
    }

    fn as_double(&self, round: Round) -> f64 {
        f64::round_float(self, (), round)
    }

    fn as_float(&self) -> Float {
        self.clone()
    }

    fn negated(&self) -> Self {
        -self
    }

    fn plus(&self, other: &Self, bits: u64, round: Round) -> Self {
        self.add_prec_round_ref_ref(other, bits, round.into()).0
    }

    fn times(&self, other: &Self, bits: u64, round: Round) -> Self {
        if self.is_zero() || other.is_zero() {
            return Self::ZERO;
        }
        self.mul_prec_round_ref_ref(other, bits, round.into()).0
    }

    fn over(&self, other: &Self, bits: u64, round: Round) -> Self {
        self.div_prec_round_ref_ref(other, bits, round.into()).0
    }

    fn root(&self, bits: u64, round: Round) -> Self {
        self.sqrt_prec_round_ref(bits, round.into()).0
    }

    fn bracket(&self, function: Elementary, bits: u64) -> (Self, Self) {
        if self.get_exponent().is_some_and(|exponent| exponent > LARGEST_ANGLE_EXPONENT) {
            match function {
                Elementary::Sin | Elementary::Cos => return (-Self::ONE, Self::ONE),
                Elementary::Tan => return (Self::BELOW_ALL, Self::ABOVE_ALL),
                _ => {}
            }
        }
        let evaluate = match function {
            Elementary::Exp => Self::exp_prec_round_ref,
            Elementary::Ln => Self::ln_prec_round_ref,
            Elementary::Log10 => Self::log_base_10_prec_round_ref,
            Elementary::Sin => Self::sin_prec_round_ref,
            Elementary::Cos => Self::cos_prec_round_ref,
            Elementary::Tan => Self::tan_prec_round_ref,
            Elementary::Asin => Self::asin_prec_round_ref,
            Elementary::Acos => Self::acos_prec_round_ref,
            Elementary::Atan => Self::atan_prec_round_ref,
            Elementary::Sinh => Self::sinh_prec_round_ref,
            Elementary::Cosh => Self::cosh_prec_round_ref,
            Elementary::Tanh => Self::tanh_prec_round_ref,
            Elementary::Asinh => Self::asinh_prec_round_ref,
            Elementary::Acosh => Self::acosh_prec_round_ref,
            Elementary::Atanh => Self::atanh_prec_round_ref,
        };
        both_ways(|mode| evaluate(self, bits, mode))
    }

    fn bracket_pi(bits: u64) -> (Self, Self) {
        both_ways(|mode| Self::pi_prec_round(bits, mode))
    }
}

/// A value rounded down and up, from one evaluation unless it overflows or underflows.
fn both_ways(evaluate: impl Fn(RoundingMode) -> (Float, Ordering)) -> (Float, Float) {
    let (lo, error) = evaluate(RoundingMode::Floor);
    let in_range = lo.get_exponent().is_some_and(|e| e.abs() < Float::MAX_EXPONENT / 2);
    let hi = match lo.ulp() {
        _ if error == Ordering::Equal => lo.clone(),
        Some(unit) if in_range => lo.plus(&unit, lo.own_precision(), Round::Up),
        _ => evaluate(RoundingMode::Ceiling).0,
    };
    (lo, hi)
}
