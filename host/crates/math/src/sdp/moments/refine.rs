//! Polishes a point, and judges whether it is feasible, on its own scale.
//!
//! The frame in which a search began may be far too wide for where it ended, and a variable with
//! large terms hides the others.

use malachite::Rational;
use malachite::base::num::arithmetic::traits::Abs;

use super::Program;
use super::frame::{Frame, exact, exact_point, float};
use super::local::Local;
use super::scales::Sizes;
use crate::algebra::polynomial::Polynomial;
use crate::dense;

/// The share of each coordinate by which a point may lie beside a constraint.
const BESIDE: f64 = 1e-10;
/// The share that rounding accounts for.
const ROUNDING: f64 = 1e-15;
/// The most searches in a row, each in the frame that the last one ended in.
const ZOOMS: usize = 5;
/// A coordinate that shrinks by this factor needs a new frame.
const SHRUNK: f64 = 1e-3;
/// Shares of its frame below which a coordinate may stand for zero, each tried in turn.
const DUST: [f64; 4] = [1e-14, 1e-9, 1e-6, 1e-3];
/// A variable is hidden by one that changes the objective 2 to this power times as much.
const HIDDEN: f64 = 20.0;

/// A feasible point, in the user's coordinates.
#[derive(Clone, Debug)]
pub(super) struct Found {
    pub x: Vec<f64>,
    /// The exact objective at a point that rounds to `x`.
    pub value: Rational,
    /// Whether the search that found it came to rest.
    pub settled: bool,
}

impl Program {
    /// Whether each constraint holds, or would after a change in the last digits of `x`.
    pub(super) fn admits(&self, x: &[f64]) -> bool {
        self.distance(x) <= BESIDE
    }

    /// Whether `x` meets each constraint but for rounding, so that its value can be trusted as it is.
    pub(super) fn admits_closely(&self, x: &[f64]) -> bool {
        self.distance(x) <= ROUNDING
    }

    /// The share by which the coordinates must change to meet the worst constraint, to first order.
    fn distance(&self, x: &[f64]) -> f64 {
        let point = exact_point(x);
        let share = |(g, missed): (&Polynomial, Rational)| {
            let slope = |i: usize| (g.derivative(i).evaluate(&point) * &point[i]).abs();
            let slopes: Rational = g.variables().into_iter().map(slope).sum();
            if slopes == 0 { f64::INFINITY } else { float(&(missed / slopes)) }
        };
        let inequalities = self.inequalities.iter().map(|g| (g, -g.evaluate(&point)));
        let equalities = self.equalities.iter().map(|h| (h, h.evaluate(&point).abs()));
        inequalities.chain(equalities).filter(|it| it.1 > 0).map(share).fold(0.0, f64::max)
    }

    pub(super) fn value_at(&self, x: &[f64]) -> Rational {
        self.objective.evaluate(&exact_point(x))
    }
}

/// The best feasible point that is known near the end of a search.
struct Refinement<'a> {
    program: &'a Program,
    x: Vec<f64>,
    best: Option<Found>,
    /// The point that it rounds.
    point: Vec<Rational>,
    /// How far that lies beside the constraints, which may lower its value.
    distance: f64,
}

/// The feasible point to which `x`, the end of a search in a frame of this scale, leads.
pub(super) fn refine(program: &Program, x: Vec<f64>, scale: &[f64]) -> Option<Found> {
    let mut it =
        Refinement { program, x: x.clone(), best: None, point: exact_point(&x), distance: BESIDE };
    it.offer(exact_point(&x), x, scale, true);
    let mut reliefs = Vec::new();
    for _ in 0..ZOOMS {
        let before = it.x.clone();
        reliefs = it.search(scale, &vec![true; scale.len()]);
        if it.x.iter().zip(before).all(|(new, old)| *new == 0.0 || new.abs() >= SHRUNK * old.abs())
        {
            break;
        }
    }
    // Searches only creep towards a feasible point that stands alone, which is often a short decimal.
    if it.best.is_none() {
        let short = |x: &f64| format!("{x:.4e}").parse().unwrap_or(*x);
        let x: Vec<f64> = it.x.iter().map(short).collect();
        it.offer(exact_point(&x), x, scale, true);
    }
    let largest = |below: f64| {
        reliefs.iter().copied().filter(|it| it.is_finite() && *it < below).reduce(f64::max)
    };
    let hidden = std::iter::successors(largest(f64::INFINITY), |level| largest(level - HIDDEN));
    for level in hidden.skip(1).take(ZOOMS) {
        it.search(scale, &reliefs.iter().map(|relief| *relief <= level).collect::<Vec<_>>());
    }
    it.best
}

impl Refinement<'_> {
    /// Takes the point, which `x` rounds, or one with zeros for its dust, if it is feasible and no worse.
    fn offer(&mut self, mut point: Vec<Rational>, mut x: Vec<f64>, scale: &[f64], settled: bool) {
        if self.best.is_none() {
            (self.x, self.point) = (x.clone(), point.clone());
        }
        for share in [0.0].into_iter().chain(DUST) {
            let is_dust = |i: &usize| x[*i] != 0.0 && x[*i].abs() < share * scale[*i];
            let dust: Vec<usize> = (0..x.len()).filter(is_dust).collect();
            dust.iter().for_each(|&i| (x[i], point[i]) = (0.0, Rational::default()));
            if share > 0.0 && dust.is_empty() {
                continue;
            }
            let value = self.program.objective.evaluate(&point);
            let lower = self.best.as_ref().is_none_or(|best| value <= best.value);
            if !lower && share > 0.0 {
                continue;
            }
            let distance = self.program.distance(&x).max(ROUNDING);
            if (lower && distance <= self.distance) || (settled && 2.0 * distance < self.distance) {
                (self.best, self.distance) =
                    (Some(Found { x: x.clone(), value, settled }), distance);
                self.point.clone_from(&point);
            }
        }
        if let Some(best) = &self.best {
            self.x.clone_from(&best.x);
        }
    }

    /// Searches over the `free` variables, centred on the point and in units of its coordinates.
    /// Returns how much each variable changes the objective there.
    fn search(&mut self, scale: &[f64], free: &[bool]) -> Vec<f64> {
        let n = self.x.len();
        let sizes: Vec<f64> =
            (0..n).map(|i| if self.x[i] == 0.0 { scale[i] } else { self.x[i].abs() }).collect();
        let mut frame = Frame::centred(&self.x, &sizes);
        (0..n).filter(|i| !free[*i]).for_each(|i| frame.scale[i] = 0.0);
        let mut framed = frame.apply(self.program);
        framed.program.inequalities.retain(|g| !g.is_constant());
        framed.program.equalities.retain(|h| !h.is_constant());
        let (local, frame) = (Local::of(&framed.program), &framed.frame);
        let stop = local.descend(vec![0.0; n]);
        let x = frame.to_user(&stop.z);
        if x.iter().all(|entry| entry.is_finite()) && (local.is_feasible(&stop.z) || stop.settled) {
            let moved = |i: usize| exact(frame.centre[i]) + exact(frame.scale[i] * stop.z[i]);
            let fine = |i: usize| if free[i] { moved(i) } else { self.point[i].clone() };
            let stayed =
                dense::largest(&stop.z) < SHRUNK && self.best.as_ref().is_some_and(|it| it.settled);
            self.offer((0..n).map(fine).collect(), x, &frame.scale, stop.settled || stayed);
        }
        Sizes::of(&framed.program.objective).reliefs(&vec![1.0; n])
    }
}
