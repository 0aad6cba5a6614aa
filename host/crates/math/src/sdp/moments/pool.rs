//! The feasible points found so far, and what the best of them say about the set of minimisers.

use malachite::Rational;

use super::Program;
use super::frame::{Frame, Framed, exact_point, float};
use super::local::Local;
use super::refine::{Found, refine};

/// Values of an objective of size 1 that are this close cannot be told apart.
const TIE: f64 = 1e-12;
/// Points this close, in a frame, are the same.
const SAME: f64 = 1e-7;
/// Points this close are the same unless a ridge or a gap lies between them.
const NEAR: f64 = 2e-2;
/// The most that a constraint may be violated in the user's units, beyond its rounding.
const FEASIBLE: f64 = 1e-8;
/// A search that ends this near the constraints of its frame may reach them on a finer scale.
const NEARLY_FEASIBLE: f64 = 1e-4;
/// Moves along which the objective must stay level to show a continuum.
const PROBES: [f64; 3] = [0.02, 0.07, 0.2];

/// Local searches in one frame.
pub(super) struct Explorer<'a> {
    program: &'a Program,
    pub framed: Framed,
    local: Local,
    /// The program in the user's units.
    unframed: Local,
    /// The size of the objective against which values are compared.
    unit: Rational,
}

impl<'a> Explorer<'a> {
    /// A frame that is too wide inflates the objective, so its size counts only up to `most`.
    pub fn new(program: &'a Program, frame: Frame, most: Option<&Rational>) -> Self {
        let framed = frame.apply(program);
        let unit = most.map_or(&framed.unit, |most| most.min(&framed.unit)).clone();
        Self {
            program,
            unit,
            unframed: Local::of(program),
            local: Local::of(&framed.program),
            framed,
        }
    }

    /// The end of a search from `z`: a feasible point, or else where it stopped.
    pub fn descend(&self, z: Vec<f64>) -> Result<Found, Vec<f64>> {
        let stop = self.local.descend(z);
        let (frame, x) = (&self.framed.frame, self.framed.frame.to_user(&stop.z));
        let inside = self.local.is_feasible(&stop.z);
        let found = if stop.settled && self.local.violation(&stop.z) <= NEARLY_FEASIBLE {
            refine(self.program, x.clone(), &frame.scale)
        } else {
            (inside && self.program.admits_closely(&x)).then(|| self.evaluated(x.clone(), false))
        };
        found.filter(|found| self.unframed.violation(&found.x) <= FEASIBLE).ok_or(x)
    }

    fn evaluated(&self, x: Vec<f64>, settled: bool) -> Found {
        Found { value: self.program.value_at(&x), x, settled }
    }

    /// How far `a` lies above `b`, in units of the framed objective.
    fn excess(&self, a: &Rational, b: &Rational) -> f64 {
        float(&((a - b) / &self.unit))
    }

    fn distance(&self, a: &[f64], b: &[f64]) -> f64 {
        let scale = &self.framed.frame.scale;
        (0..a.len()).map(|i| (a[i] - b[i]).abs() / scale[i]).fold(0.0, f64::max)
    }

    /// Whether two points stand for one minimiser, which rounding may smear if it is degenerate.
    pub fn same(&self, a: &Found, b: &Found) -> bool {
        let distance = self.distance(&a.x, &b.x);
        let joined = |share: f64| {
            let between: Vec<f64> =
                a.x.iter().zip(&b.x).map(|(a, b)| a + share * (b - a)).collect();
            let value = self.program.objective.evaluate(&exact_point(&between));
            self.local.is_feasible(&self.framed.frame.to_frame(&between))
                && self.excess(&value, (&a.value).max(&b.value)) <= f64::EPSILON.powf(1.5)
        };
        (distance <= SAME || (distance <= NEAR && [0.3, 0.5].into_iter().all(joined)))
            && !(0..a.x.len()).any(|i| self.is_walled(&a.x, i, b.x[i]))
    }

    /// Whether a ridge or a gap stops variable `i` on its way from `x` to `end`. This is judged on
    /// that variable's own scale, which may be far below the frame's.
    fn is_walled(&self, x: &[f64], i: usize, end: f64) -> bool {
        /// The share by which the two ends must differ, and within which a constraint is active.
        const APART: f64 = 1e-6;
        if (x[i] - end).abs() <= APART * x[i].abs().max(end.abs()) {
            return false;
        }
        let with = |value: f64| [&x[..i], &[value], &x[i + 1..]].concat();
        let (middle, end) = (with(x[i].midpoint(end)), with(end));
        // Along an active constraint, the objective need not be convex at a minimiser.
        let constraints = self.program.polynomials().skip(1).zip(&self.unframed.constraints);
        let is_free = constraints.filter(|(g, _)| g.degree(i) > 0).all(|(_, (terms, _))| {
            let (value, size) = terms.value_and_size(x);
            value > APART * size
        });
        let value = |x: &[f64]| self.program.value_at(x);
        self.program.admits(&end)
            && (!self.program.admits(&middle)
                || (is_free && value(&middle) > value(x).max(value(&end))))
    }

    pub fn ties(&self, found: &Found, best: &Found) -> bool {
        let size = self.local.objective.value_and_size(&self.framed.frame.to_frame(&found.x)).1;
        self.excess(&found.value, &best.value) <= TIE * size.clamp(1e-2, 1e3)
    }

    /// The distinct points of `pool` that tie with `best`.
    pub fn minimizers(&self, pool: &[Found], best: &Found) -> Vec<Found> {
        let mut ties: Vec<&Found> =
            pool.iter().filter(|f| f.settled && self.ties(f, best)).collect();
        ties.sort_by(|a, b| a.value.cmp(&b.value));
        let mut distinct: Vec<Found> = Vec::new();
        for found in ties {
            if !distinct.iter().any(|known| self.same(known, found)) {
                distinct.push(found.clone());
            }
        }
        distinct
    }

    /// The best point near `from` that has variable `i` moved by `by`, in the frame.
    fn moved(&self, from: &Found, i: usize, by: f64) -> Option<Found> {
        let mut z = self.framed.frame.to_frame(&from.x);
        z[i] += by;
        let pinned = self.local.pinned(i, z[i]);
        let stop = pinned.descend(z);
        let x = self.framed.frame.to_user(&stop.z);
        (pinned.is_feasible(&stop.z) && self.unframed.violation(&x) <= FEASIBLE)
            .then(|| self.evaluated(x, stop.settled))
    }

    /// Searches centred on `point`, where the terms of the objective no longer cancel.
    fn centred_on(&self, point: &Found) -> Self {
        let frame = Frame { centre: point.x.clone(), scale: self.framed.frame.scale.clone() };
        Self::new(self.program, frame, None)
    }

    /// How much of the objective's size may come from rounding a point of a level valley.
    fn noise(&self) -> f64 {
        if self.local.constraints.is_empty() { f64::EPSILON.powf(1.5) } else { TIE }
    }

    /// Whether the objective stays level as some variable moves away from `point`.
    pub fn is_in_continuum(&self, point: &Found) -> bool {
        let own = self.centred_on(point);
        let is_level = |moved: Found| {
            let size = own.local.objective.value_and_size(&own.framed.frame.to_frame(&moved.x)).1;
            own.excess(&moved.value, &point.value) <= TIE * size + own.noise()
        };
        let level = |i: usize, sign: f64| {
            PROBES.iter().all(|by| own.moved(point, i, sign * by).is_some_and(is_level))
        };
        (0..point.x.len()).any(|i| level(i, 1.0) || level(i, -1.0))
    }

    /// Whether the objective keeps falling as some variable is doubled, and doubled again: the
    /// sign of an infimum that is not attained.
    pub fn recedes(&self, point: &Found) -> bool {
        let sizes = point.x.iter().zip(&self.framed.frame.scale);
        let sizes: Vec<f64> =
            sizes.map(|(x, scale)| if x.abs() < TIE * TIE { *scale } else { x.abs() }).collect();
        let own = Self::new(self.program, Frame::new(&vec![0.0; sizes.len()], &sizes), None);
        let outwards = |from: &Found, i: usize| {
            let moved = own.moved(from, i, from.x[i] / own.framed.frame.scale[i])?;
            (own.excess(&from.value, &moved.value) > own.noise()).then_some(moved)
        };
        let falls = |i: usize| outwards(point, i).and_then(|first| outwards(&first, i)).is_some();
        (0..point.x.len()).any(|i| point.x[i].abs() >= 1.0 && falls(i))
    }

    /// The point in the fewest decimals at which it is still feasible and no worse.
    pub fn tidy(&self, point: &Found) -> Found {
        let rounded = |decimals: i32| -> Vec<f64> {
            let round = |(x, scale): (&f64, &f64)| {
                let places = (decimals - scale.log10().floor() as i32).max(0) as usize;
                format!("{x:.places$}").parse().unwrap_or(*x) + 0.0
            };
            point.x.iter().zip(&self.framed.frame.scale).map(round).collect()
        };
        let acceptable = |found: &Found| {
            let x = &found.x;
            let violation = |x: &[f64]| self.local.violation(&self.framed.frame.to_frame(x));
            let dust = |(new, old): (&f64, &f64)| new == old || *new == 0.0;
            let only_dust = x.iter().zip(&point.x).all(dust)
                && self.distance(x, &point.x) <= 4.0 * f64::EPSILON;
            violation(x) <= violation(&point.x)
                && self.program.admits(x)
                && if only_dust {
                    self.ties(found, point)
                } else {
                    found.value <= self.program.value_at(&point.x) && self.same(point, found)
                }
        };
        let swept = point
            .x
            .iter()
            .zip(rounded(15))
            .map(|(x, rounded)| if rounded == 0.0 { 0.0 } else { *x })
            .collect();
        [2, 5, 9]
            .into_iter()
            .map(rounded)
            .chain([swept])
            .map(|x| Found { value: self.program.value_at(&x), x, settled: true })
            .find(acceptable)
            .map_or_else(
                || point.clone(),
                |found| Found { value: found.value.min(point.value.clone()), ..found },
            )
    }
}
