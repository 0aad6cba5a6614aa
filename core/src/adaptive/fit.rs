//! The plant's equation as a function of its parameters, and the parameters that fit some signals.
//!
//! With the terms w, the equation's error is gᵀw, and its energy is gᵀRg for their Gram matrix R.

use super::gram::Square;
use super::layout::Layout;
use crate::ldl::Ldl;
use crate::{Range, Real, math};

/// From all the parameters to g: the aₖ and then the −bₖ, for derivatives in the filter's time.
pub type Coefficients<'a, const P: usize, const W: usize> = &'a dyn Fn(&[f32; P]) -> [f32; W];

/// The most steps of Gauss–Newton without the prior, and with it. From the start, a prior in
/// proportion to a large misfit would hold the fit where it is.
const STEPS: [u32; 2] = [6, 4];
/// What is left of the prior in the first of those.
const FAINT: f32 = 0.02;
/// Steps are in logarithms. None is longer than this, and a shorter one than that ends the search.
const STEP: Range<f32> = Range { min: 2e-3, max: 0.7 };
/// The step of a finite difference.
const NUDGE: f32 = 1.0 / 256.0;
/// Where a range holds zero, this share of it counts as a factor of e.
const SPAN: f32 = 0.25;
/// No model is better than this share of the input's energy, and no sum than that of its parts'.
const MODEL_FLOOR: f32 = 1e-4;
const ROUNDING_FLOOR: f32 = 1e-6;

/// A design's equation.
pub(super) struct Model<'a, L: Layout<E>, const E: usize, const P: usize, const W: usize> {
    pub learning: &'a L,
    pub coefficients: Coefficients<'a, P, W>,
}

impl<L: Layout<E>, const E: usize, const P: usize, const W: usize> Model<'_, L, E, P, W> {
    /// g, scaled so that the error is in the input's units.
    #[inline(never)]
    pub fn equation(&self, parameters: &[f32; P]) -> [f32; W] {
        self.learning.scaled((self.coefficients)(parameters))
    }

    /// pᵀ m q.
    #[inline(never)]
    pub fn form(&self, m: &Square<W>, p: &[f32; W], q: &[f32; W]) -> f32 {
        let mut sum = 0.0;
        for (row, p) in m.iter().zip(p).take(self.learning.coefficients()) {
            sum += p * dot(row, q);
        }
        sum
    }

    /// The energy of the equation's error.
    pub fn misfit(&self, m: &Square<W>, g: &[f32; W]) -> f32 {
        self.form(m, g, g)
    }

    /// The energy of the input's side of the equation.
    pub fn input(&self, m: &Square<W>, g: &[f32; W]) -> f32 {
        self.misfit(m, &self.learning.side(g, true))
    }

    /// The energy of the output's side.
    pub fn output(&self, m: &Square<W>, g: &[f32; W]) -> f32 {
        self.misfit(m, &self.learning.side(g, false))
    }

    /// The energy of the error as a share of the input's.
    #[inline(never)]
    pub fn relative_misfit(&self, m: &Square<W>, point: &[f32; P]) -> f32 {
        let g = self.equation(point);
        self.misfit(m, &g) / self.input(m, &g)
    }

    /// The least misfit that can be believed.
    pub fn floor(&self, m: &Square<W>, g: &[f32; W]) -> f32 {
        let parts: f32 = (0..W).map(|k| g[k] * m[k][k] * g[k]).sum();
        MODEL_FLOOR * self.input(m, g) + ROUNDING_FLOOR * parts
    }

    /// The square of about 1/|G| near phase crossover. The controller's gain rises with it.
    #[inline(never)]
    pub fn gain(&self, parameters: &[f32; P]) -> f32 {
        self.learning.gain(&(self.coefficients)(parameters))
    }

    /// The corner of the box, found one unknown at a time, whose controller has the least gain.
    #[inline(never)]
    pub fn gentlest(&self, from: &[f32; P]) -> [f32; P] {
        let mut best = *from;
        for (place, Range { min, max }) in self.learning.each_unknown() {
            for end in [min, max] {
                let trial = with(&best, place, end);
                if self.gain(&trial) < self.gain(&best) {
                    best = trial;
                }
            }
        }
        best
    }

    /// The point between two others.
    #[inline(never)]
    pub fn halfway(&self, from: &[f32; P], to: &[f32; P]) -> [f32; P] {
        self.learning.each_unknown().fold(*from, |point, (place, range)| {
            let (from, to) = (at(from, place), at(to, place));
            with(&point, place, moved(range, from, 0.5 * distance(range, from, to)))
        })
    }

    /// The point of the box with the least gᵀ`x`g + `prior`·gᵀ`r`g·|ln(θ/`from`)|².
    #[inline(never)]
    pub fn fit(&self, x: &Square<W>, r: &Square<W>, prior: f32, from: &[f32; P]) -> [f32; P] {
        let mut point = *from;
        for (steps, prior) in STEPS.into_iter().zip([FAINT * prior, prior]) {
            for _ in 0..steps {
                if !self.improve(x, r, prior, from, &mut point) {
                    break;
                }
            }
        }
        point
    }

    /// How far each unknown can be from `point` before gᵀ`x`g grows by `misfit`, at most its range.
    #[inline(never)]
    pub fn latitude(&self, x: &Square<W>, misfit: f32, point: &[f32; P]) -> [f32; E] {
        /// A parameter that the signals say nothing of gets this many factors of e, squared.
        const UNKNOWN: f32 = 1e4;
        let (mut curvature, _) = self.linearise(x, point, &self.equation(point));
        (0..E).for_each(|i| curvature[i][i] += misfit / UNKNOWN);
        let (factors, mut latitude) = (Ldl::new(curvature, self.learning.unknowns()), [0.0; E]);
        for (i, (place, range)) in (0..E).zip(self.learning.each_unknown()) {
            let mut unit = [0.0; E];
            unit[i] = misfit;
            let variance = factors.as_ref().map_or(f32::NAN, |factors| factors.solve(unit)[i]);
            let (reach, width) = (
                Real::sqrt(variance) * unit_at(range, at(point, place)).abs(),
                range.max - range.min,
            );
            latitude[i] = if reach < width { reach } else { width };
        }
        latitude
    }

    /// One step of Gauss–Newton, and whether another is worth taking.
    #[inline(never)]
    fn improve(
        &self,
        x: &Square<W>,
        r: &Square<W>,
        prior: f32,
        from: &[f32; P],
        point: &mut [f32; P],
    ) -> bool {
        /// An unknown that presses against its range is held by this much more curvature.
        const HELD: f32 = 1e6;
        let g = self.equation(point);
        let pull = prior * (self.misfit(r, &g).abs() + self.floor(r, &g));
        let (mut curvature, mut descent) = self.linearise(x, point, &g);
        for (i, (place, range)) in (0..E).zip(self.learning.each_unknown()) {
            let value = at(point, place);
            curvature[i][i] += pull;
            descent[i] -= pull * distance(range, at(from, place), value);
            let rising = descent[i] * unit_at(range, value) > 0.0;
            if value == if rising { range.max } else { range.min } {
                curvature[i][i] *= HELD;
            }
        }
        let Some(factors) = Ldl::new(curvature, self.learning.unknowns()) else { return false };
        let steps = factors.solve(descent);
        let length = Real::sqrt(dot(&steps, &steps));
        if !length.is_finite() {
            return false;
        }
        let share = if length > STEP.max { STEP.max / length } else { 1.0 };
        for ((place, range), step) in self.learning.each_unknown().zip(steps) {
            *point = with(point, place, moved(range, at(point, place), share * step));
        }
        length > STEP.min
    }

    /// JᵀxJ and −Jᵀxg, where J is the derivative of g by the logarithms of the unknowns.
    #[inline(never)]
    fn linearise(&self, x: &Square<W>, point: &[f32; P], g: &[f32; W]) -> (Square<E>, [f32; E]) {
        let (mut slopes, mut curvature, mut descent) = ([[0.0; W]; E], [[0.0; E]; E], [0.0; E]);
        for (i, (place, range)) in (0..E).zip(self.learning.each_unknown()) {
            // A formula may be undefined outside the box.
            let (value, unit) = (at(point, place), unit_at(range, at(point, place)));
            let nudge = if range.contains(value + NUDGE * unit) { NUDGE } else { -NUDGE };
            let nudged = self.equation(&with(point, place, value + nudge * unit));
            (0..W).for_each(|k| slopes[i][k] = (nudged[k] - g[k]) * (1.0 / nudge));
            descent[i] = -self.form(x, &slopes[i], g);
            for j in 0..E {
                if j <= i {
                    curvature[i][j] = self.form(x, &slopes[i], &slopes[j]);
                }
            }
        }
        (curvature, descent)
    }
}

#[inline(always)]
pub(super) fn at<const P: usize>(point: &[f32; P], place: usize) -> f32 {
    point.get(place).copied().unwrap_or(0.0)
}

#[inline(always)]
pub(super) fn with<const P: usize>(point: &[f32; P], place: usize, value: f32) -> [f32; P] {
    let mut point = *point;
    if let Some(entry) = point.get_mut(place) {
        *entry = value;
    }
    point
}

/// The unknowns of one point, with the supplied parameters of another.
#[inline(always)]
pub(super) fn mixed<L: Layout<E>, const E: usize, const P: usize>(
    learning: &L,
    unknowns: &[f32; P],
    supplied: &[f32; P],
) -> [f32; P] {
    learning
        .each_unknown()
        .fold(*supplied, |all, (place, _)| with(&all, place, at(unknowns, place)))
}

#[inline(always)]
fn dot<const W: usize>(p: &[f32; W], q: &[f32; W]) -> f32 {
    p.iter().zip(q).map(|(p, q)| p * q).sum()
}

fn has_one_sign(range: Range<f32>) -> bool {
    range.min > 0.0 || range.max < 0.0
}

/// The change of a parameter for one unit of its logarithm.
fn unit_at(range: Range<f32>, value: f32) -> f32 {
    if has_one_sign(range) { value } else { SPAN * (range.max - range.min) }
}

fn distance(range: Range<f32>, from: f32, to: f32) -> f32 {
    if has_one_sign(range) { math::log(to / from) } else { (to - from) / unit_at(range, from) }
}

fn moved(range: Range<f32>, from: f32, step: f32) -> f32 {
    let linear = from + step * unit_at(range, from);
    range.clamp(if has_one_sign(range) { from * math::exp(step) } else { linear })
}
