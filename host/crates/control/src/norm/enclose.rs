//! From a guess to a proof, by exact level sets.
//!
//! The largest singular value at any frequency is a lower bound. A level just above it is an upper
//! bound if no singular value crosses it, because singular values are continuous in ω. Otherwise
//! a higher peak lies between two crossings, and taking their middle converges quadratically, as
//! in Boyd and Balakrishnan's method. Each round uses the precision that the crossings call for.

use loopsmith_math::algebra::univariate::{RealAlgebraic, sqrt_bounds};
use loopsmith_math::progress::Progress;
use malachite::Rational;
use malachite::base::num::arithmetic::traits::{Ceiling, FloorLogBase2};
use malachite::base::num::basic::traits::{One, Zero};

use super::level::{Level, Place};

/// Bits of a crossing beyond twice those that it shares with its neighbour.
const SPARE_BITS: u64 = 24;
/// Bits to which the peaks between crossings are compared at first.
const RANKING_BITS: u64 = 24;

/// Proved bounds on the squared norm, and a place at which it is within them.
pub struct Peak {
    pub lo: Rational,
    pub hi: Rational,
    pub place: Place,
}

/// Bounds of a relative width near 2^−`bits`, for a system that is not zero.
pub fn enclose(level: &Level, guess: Option<Rational>, bits: u64, progress: &dyn Progress) -> Peak {
    progress.stage("proving the peak, round", None);
    let starts = [Some(Place::At(Rational::ZERO)), Some(Place::Infinity), guess.map(Place::At)];
    let mut best = Summit { height: Rational::ZERO.into(), place: Place::Infinity };
    for place in starts.into_iter().flatten() {
        best.consider(level, place, bits);
    }
    let mut x = Rational::ONE;
    while *best.height.hi() == 0 {
        best.consider(level, Place::At(x.clone()), bits);
        x += Rational::ONE;
    }
    let mut touched = Rational::ZERO;
    loop {
        best.height.refine(bits);
        let hi = just_above(best.height.hi().max(&touched), bits);
        let mut crossings: Vec<RealAlgebraic> = level.crossings(&hi).collect();
        if crossings.is_empty() {
            return Peak { lo: best.height.lo().clone(), hi, place: best.place };
        }
        for k in 1..crossings.len() {
            let [above, below] = &mut crossings[k - 1..=k] else { continue };
            best.consider(level, Place::At(middle(below, above)), bits);
        }
        // If the level only touches the peak, no middle rises above it; the next one is higher.
        touched = hi;
        progress.advance(1);
    }
}

struct Summit {
    height: RealAlgebraic,
    place: Place,
}

impl Summit {
    /// Moves to `place` if the system's gain there is higher, as far as `bits` can tell.
    fn consider(&mut self, level: &Level, place: Place, bits: u64) {
        let mut height = level.peak_at(&place);
        for bits in [RANKING_BITS, bits + 2] {
            height.refine(bits);
            self.height.refine(bits);
            if height.lo() > self.height.hi() {
                *self = Self { height, place };
                return;
            }
            if height.hi() < self.height.lo() {
                return;
            }
        }
    }
}

/// A short dyadic number above a positive `x`, by one or two parts in 2^`bits`.
fn just_above(x: &Rational, bits: u64) -> Rational {
    let shift = bits as i64 - x.floor_log_base_2();
    (Rational::from((x << shift).ceiling()) + Rational::ONE) >> shift
}

/// Nearly the geometric mean of two positive numbers, with an error below their relative gap squared.
fn middle(below: &mut RealAlgebraic, above: &mut RealAlgebraic) -> Rational {
    below.compare(above);
    let shared = above.hi().floor_log_base_2() - (above.lo() - below.hi()).floor_log_base_2();
    let bits = 2 * shared.unsigned_abs() + SPARE_BITS;
    below.refine(bits);
    above.refine(bits);
    sqrt_bounds(&(below.hi() * above.lo()), bits).0
}
