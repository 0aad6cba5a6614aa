//! Abbott's quadratic interval refinement.
//!
//! The secant picks one of 2ᵏ equal parts of the interval. If the root is there, k doubles;
//! otherwise it halves, down to plain bisection. Every new end is placed by an exact sign.

use std::cmp::Ordering;

use malachite::base::num::arithmetic::traits::{Abs, Floor, FloorLogBase2, PowerOf2};
use malachite::base::num::basic::traits::One;
use malachite::base::num::logic::traits::SignificantBits;
use malachite::{Integer, Rational};

use super::RealAlgebraic;
use super::evaluate::approximate;

/// Bits of the end values beyond those that the choice of a part needs.
const SPARE_BITS: u64 = 4;

impl RealAlgebraic {
    /// Shrinks the interval to a width of at most 2^−`bits` times the size of the number.
    pub fn refine(&mut self, bits: u64) {
        let mut step = 2;
        while !self.is_exact() {
            let ([lo, hi], _) = self.whole_ends();
            let size = lo.significant_bits().min(hi.significant_bits());
            let missing = (bits + 1 + (hi - lo).significant_bits()).saturating_sub(size);
            if missing == 0 {
                return;
            }
            step = step.min(missing);
            step = if self.secant_step(step) { 2 * step } else { (step / 2).max(1) };
        }
    }

    /// The dyadic ends as whole multiples of 2^−k, and k. Sums of fractions would each cost a gcd.
    pub(super) fn whole_ends(&self) -> ([Integer; 2], u64) {
        let ends = [&self.lo, &self.hi];
        let [a, b] = ends.map(|end| end.denominator_ref().floor_log_base_2());
        (ends.map(|end| (end << a.max(b)).floor()), a.max(b))
    }

    /// Whether the root was next to the secant's guess, on a grid of 2^`step` parts.
    fn secant_step(&mut self, step: u64) -> bool {
        let values = [&self.lo, &self.hi]
            .map(|end| approximate(&self.polynomial, end, step + SPARE_BITS).abs());
        let top = (&values[0]).floor_log_base_2().max((&values[1]).floor_log_base_2());
        let [low, high] = values.map(|value| (value << ((step + SPARE_BITS) as i64 - top)).floor());
        let nearest = ((&low << (step + 1)) / (low + high) + Integer::ONE) >> 1u32;
        let index = nearest.clamp(Integer::ONE, Integer::power_of_2(step) - Integer::ONE);

        let ([lo, hi], shift) = self.whole_ends();
        let part = hi - &lo;
        let guess = (lo << step) + index * &part;
        let place = |whole: Integer| Rational::from(whole) >> (shift + step);
        let side = self.cut(&place(guess.clone()));
        let neighbour = place(if side.is_lt() { guess - part } else { guess + part });
        // The neighbour is an end already, or else the root must lie back towards the guess.
        neighbour <= self.lo || neighbour >= self.hi || self.cut(&neighbour) != side
    }

    /// Brings both ends to within a factor of two of the root's distance from the end `origin`.
    ///
    /// The secant is slow to find a root that has another just outside the interval.
    pub(super) fn close_in_on(mut self, origin: &Rational) -> Self {
        let towards = if *origin == self.lo { Ordering::Less } else { Ordering::Greater };
        let reach = if towards.is_lt() { &self.hi - origin } else { &self.lo - origin };
        let (mut outside, mut inside) = (0u64, None);
        while !self.is_exact() && inside != Some(outside + 1) {
            let halvings = inside.map_or(2 * outside + 1, |inside| outside.midpoint(inside));
            if self.cut(&(origin + (&reach >> halvings))) == towards {
                outside = halvings;
            } else {
                inside = Some(halvings);
            }
        }
        self
    }

    /// Moves an end to the inner point `x`, and returns the side of it that the root is on.
    fn cut(&mut self, x: &Rational) -> Ordering {
        let sign = self.compare_rational(x);
        match sign {
            Ordering::Less => self.hi = x.clone(),
            Ordering::Greater => self.lo = x.clone(),
            Ordering::Equal => *self = x.clone().into(),
        }
        sign
    }
}

#[cfg(test)]
mod tests {
    use malachite::base::num::arithmetic::traits::Pow;

    use crate::algebra::univariate::{from_ascending, isolate_real_roots};

    #[test]
    fn refinement_reaches_any_precision() {
        let mut root = isolate_real_roots(&from_ascending([-2, 0, 0, 1])).remove(0);
        root.refine(20_000);
        assert!(root.lo().pow(3u64) < 2 && root.hi().pow(3u64) > 2);
        assert!(root.hi() - root.lo() <= root.lo() >> 20_000u32);
        assert_eq!(root.to_rational(), None);
    }
}
