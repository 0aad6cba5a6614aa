//! A polynomial's values over a complex box, by Horner's rule in fixed point.
//!
//! One bound at the end covers every error. Intervals at each step would cost ten times as much,
//! and off the axes they would widen by half a bit for each degree.

use malachite::base::num::arithmetic::traits::{Abs, Ceiling, Floor, ShrRound, Square};
use malachite::base::num::basic::traits::Zero;
use malachite::base::num::logic::traits::SignificantBits;
use malachite::base::rounding_modes::RoundingMode;
use malachite::{Integer, Rational};

use crate::algebra::univariate::IntegerPolynomial;
use crate::interval::Interval;
use crate::system::boxes::Precise;

/// Logarithms are whole multiples of 2 to minus this power.
const LOG_BITS: u32 = 16;

/// A box on the grid of the multiples of 2^(e − bits), where its largest coordinate is in
/// [2^(e − 1), 2^e).
struct Grid {
    /// The lower corner, in steps of the grid.
    corner: [Integer; 2],
    /// The sum of the sides, in steps of the grid.
    sides: Integer,
    /// log₂ of a step.
    step: i64,
    /// 2^[`LOG_BITS`] · log₂ R, for an R ≥ 2^(e − 1) that bounds the modulus in the box.
    log_reach: i64,
}

impl Grid {
    /// None if the box is unbounded.
    fn new(t: &Precise, bits: u64) -> Option<Self> {
        let parts = [t.re.rational_bounds()?, t.im.rational_bounds()?];
        let ends = parts.iter().flat_map(|(lo, hi)| [lo, hi]).filter(|end| **end != 0);
        let e = ends.map(|end| end.floor_log_base_2_abs() + 1).max().unwrap_or(0);
        let step = e - bits as i64;
        let parts = parts.map(|(lo, hi)| ((lo >> step).floor(), (hi >> step).ceiling()));
        let square: Integer = parts.iter().map(|(lo, hi)| lo.abs().max(hi.abs()).square()).sum();
        let square = Interval::<f64>::from_rational(&(Rational::from(square) >> (2 * bits)), 0);
        let [quarter, four] = [0.25, 4.0].map(Interval::<f64>::point);
        let log = (square.max(&quarter).ln() / four.ln()).scale(f64::from(1 << LOG_BITS));
        Some(Self {
            sides: parts.iter().map(|(lo, hi)| hi - lo).sum(),
            corner: parts.map(|(lo, _)| lo),
            step,
            log_reach: (e << LOG_BITS) + log.hi().ceil() as i64,
        })
    }

    /// At least log₂ Rᵏ.
    fn log_power(&self, k: usize) -> i64 {
        -((-self.log_reach * k as i64) >> LOG_BITS)
    }
}

/// Encloses p over `t`, to about `bits` bits of its largest term there. A real box gives a real one.
///
/// With 2^top above every |cₖ|·Rᵏ, step k rounds to units of 2^(top − bits)/Rᵏ, so that it adds
/// less than 3 final units. And |p′| ≤ n(n + 1)·2^top/R turns each step of the box's sides into at
/// most 2n(n + 1) units.
pub(super) fn evaluate(p: &IntegerPolynomial, t: &Precise, bits: u64) -> Precise {
    let coefficients = p.coefficients_asc();
    // At zero only the constant term counts, however large the others are.
    let at_zero = t.re.is_zero() && t.im.is_zero();
    let coefficients =
        &coefficients[..coefficients.len().min(if at_zero { 1 } else { usize::MAX })];
    let Some(grid) = Grid::new(t, bits) else { return Precise::unknown() };
    let terms = coefficients.iter().enumerate().filter(|(_, c)| **c != 0);
    let top = terms.map(|(k, c)| c.significant_bits() as i64 + grid.log_power(k)).max();
    let Some(top) = top else { return Precise::zero() };
    let unit = |k: usize| top - bits as i64 - grid.log_power(k);
    let mut exact = grid.sides == 0;
    let mut rounded = |(value, dropped): (Integer, std::cmp::Ordering)| {
        exact &= dropped.is_eq();
        value
    };
    let ([x, y], real) = (&grid.corner, t.im.is_zero());
    let (mut re, mut im) = (Integer::ZERO, Integer::ZERO);
    for (k, c) in coefficients.iter().enumerate().rev() {
        let shift = unit(k) - unit(k + 1) - grid.step;
        if real {
            re *= x;
        } else {
            (re, im) = (&re * x - &im * y, re * y + im * x);
            im = rounded(im.shr_round(shift, RoundingMode::Down));
        }
        re = rounded(re.shr_round(shift, RoundingMode::Down));
        re += rounded(c.shr_round(unit(k), RoundingMode::Down));
    }
    let per_step = if exact { 0 } else { 2 * coefficients.len().pow(2) };
    let radius = (&grid.sides + Integer::from(2)) * Integer::from(per_step);
    let scale = Interval::from_integer(2, 0).powi(unit(0));
    let part = |value: Integer| {
        let (lo, hi) = (&value - &radius, value + &radius);
        Interval::from_rational_bounds(&lo.into(), &hi.into(), bits) * &scale
    };
    Precise::new(part(re), if real { Interval::zero() } else { part(im) })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algebra::univariate::from_ascending;

    #[test]
    fn the_exact_value_at_each_corner_is_enclosed() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let mut number =
                |spread: i64| Rational::from(rng.i32(-999..999)) << rng.i64(-spread..spread);
            let (re, im) = (number(12), number(12) * Rational::from(u8::from(number(1) > 0)));
            let side = number(60).abs() >> 60u32;
            let coefficients =
                (0..rng.usize(..20)).map(|_| Integer::from(rng.i16(..)) << rng.u8(..));
            let p = from_ascending(coefficients.collect::<Vec<_>>());
            let sides = [re, im].map(|lo| [&lo + &side * Rational::from(u8::from(lo != 0)), lo]);
            let [x, y] =
                sides.each_ref().map(|[hi, lo]| Interval::from_rational_bounds(lo, hi, 256));
            let value = evaluate(&p, &Precise::new(x, y), 64);
            for (x, y) in sides[0].iter().flat_map(|x| sides[1].iter().map(move |y| (x, y))) {
                let step = |[re, im]: [Rational; 2], c: &Integer| {
                    [&re * x - &im * y + Rational::from(c), re * y + im * x]
                };
                let exact = p.coefficients_asc().iter().rev().fold([Rational::ZERO; 2], step);
                for (part, exact) in [&value.re, &value.im].into_iter().zip(exact) {
                    let (lo, hi) = part.rational_bounds().unwrap();
                    assert!(lo <= exact && exact <= hi, "{p:?} at {x}, {y}");
                }
            }
        }
    }
}
