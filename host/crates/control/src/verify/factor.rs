//! The spectral factor over a cell: a Taylor polynomial by Newton's method, proved by Krawczyk's test.
//!
//! With `qₖ(x, y) = Σᵢ (−1)ⁱ⁻ᵏ xᵢ y₂ₖ₋ᵢ`, it solves `qₖ(b, b) = qₖ(a, a) + qₖ(c, c)`. The unknown is
//! `e = b − a`, which keeps the digits that fast poles would cancel.

use loopsmith_math::dense::Matrix;
use loopsmith_math::interval::taylor::{Model, Ranged, USUAL_ROOM};
use loopsmith_math::numeric::Ratio;

use super::homogeneous::Homogeneous;
use super::matrix::is_hurwitz;
use crate::synthesis::{Recurrences, cold_start};

/// From a cold start, Newton's method at worst halves its error until it is close.
const MOST_STEPS: usize = 200;
/// After a step of this relative size, the error is near the last bit.
const LAST_STEP: f64 = 1e-9;
/// Each round of the search for a box that maps into itself widens it by this factor.
const INFLATION: f64 = 1.2;
const MOST_INFLATIONS: usize = 12;
/// Covers the rounding of a bound that is a sum of products of positive numbers.
const SLACK: f64 = 1.0 + 1e-12;

/// The pairs `(i, 2k − i)` up to `n`, with their signs in `qₖ`.
fn pairs(k: usize, n: usize) -> impl Iterator<Item = (f64, usize, usize)> + Clone {
    ((2 * k).saturating_sub(n)..=(2 * k).min(n))
        .map(move |i| (if (i + k).is_multiple_of(2) { 1.0 } else { -1.0 }, i, 2 * k - i))
}

/// The inverse of the Jacobian at a stable `b`. That is a Hurwitz matrix, which needs no pivoting.
fn inverse_jacobian(b: &[f64]) -> Matrix {
    let n = b.len() - 1;
    let (mut m, mut inverse) = (Matrix::zeros(n, n), Matrix::identity(n));
    for k in 0..n {
        pairs(k, n)
            .filter(|pair| pair.1 < n)
            .for_each(|(sign, i, j)| m[(k, i)] = 2.0 * sign * b[j]);
    }
    for k in 0..n {
        let pivot = m[(k, k)];
        for j in 0..n {
            (m[(k, j)], inverse[(k, j)]) = (m[(k, j)] / pivot, inverse[(k, j)] / pivot);
        }
        for i in (0..n).filter(|i| *i != k) {
            let ratio = m[(i, k)];
            for j in 0..n {
                (m[(i, j)], inverse[(i, j)]) =
                    (m[(i, j)] - ratio * m[(k, j)], inverse[(i, j)] - ratio * inverse[(k, j)]);
            }
        }
    }
    inverse
}

/// `b − a` in floating point, starting from a stable `b`.
fn newton(a: &[f64], c: &[f64], mut b: Vec<f64>) -> Option<Vec<f64>> {
    let n = a.len() - 1;
    b[n] = a[n];
    let mut e: Vec<f64> = b.iter().zip(a).map(|(b, a)| b - a).collect();
    for _ in 0..MOST_STEPS {
        let residual =
            |k| pairs(k, n).map(|(sign, i, j)| sign * (e[i] * (a[j] + b[j]) - c[i] * c[j])).sum();
        let step = inverse_jacobian(&b).apply(&(0..n).map(residual).collect::<Vec<f64>>());
        (0..n).for_each(|k| (e[k], b[k]) = (e[k] - step[k], a[k] + (e[k] - step[k])));
        b.iter().all(|coefficient| *coefficient > 0.0).then_some(())?;
        if step.iter().zip(&b).all(|(step, b)| step.abs() <= LAST_STEP * b) {
            return Some(e);
        }
    }
    None
}

/// The spectral factor of a shaped plant. Each polynomial has all `n + 1` coefficients, rising.
/// `a` and `b` share their highest, which need not be 1 but is about that at the centre.
pub struct Factor<'a, const N: usize = USUAL_ROOM> {
    pub a: Vec<Model<'a, N>>,
    pub c: Vec<Model<'a, N>>,
    pub e: Vec<Model<'a, N>>,
    pub b: Vec<Model<'a, N>>,
    /// Whether `b` encloses a solution that is continuous over the cell and stable at its centre.
    /// Otherwise it is only a guess.
    pub proved: bool,
}

impl<'a, const N: usize> Factor<'a, N> {
    /// `start` is the factor at a point nearby, if that is known.
    pub fn new(
        a: Vec<Model<'a, N>>,
        c: Vec<Model<'a, N>>,
        start: Option<Vec<f64>>,
    ) -> Option<Self> {
        let (n, space) = (a.len() - 1, a[0].space());
        let [a0, c0] = [&a, &c].map(|p| p.iter().map(Model::centre).collect::<Vec<f64>>());
        let cold = || newton(&a0, &c0, cold_start(&Ratio { num: c0.clone(), den: a0.clone() }));
        let e0 = start.and_then(|b| newton(&a0, &c0, b)).or_else(cold)?;
        let inverse =
            inverse_jacobian(&a0.iter().zip(&e0).map(|(a, e)| a + e).collect::<Vec<f64>>());

        let square = |x: &[Model<'a, N>], y: &[Model<'a, N>], k: usize| {
            let terms: Vec<_> = pairs(k, n)
                .filter(|pair| pair.1 < n)
                .map(|(sign, i, j)| (sign, &x[i] * &y[j]))
                .collect();
            Model::combination(space, terms.iter().map(|(sign, term)| (*sign, term)))
        };
        let gains: Vec<Model<'a, N>> = (0..n).map(|k| square(&c, &c, k)).collect();
        let plus_a = |e: &[Model<'a, N>], times: f64| -> Vec<Model<'a, N>> {
            a.iter()
                .zip(e)
                .map(|(a, e)| Model::combination(space, [(times, a), (1.0, e)]))
                .collect()
        };
        let correction = |e: &[Model<'a, N>]| -> Vec<Model<'a, N>> {
            let sum = plus_a(e, 2.0);
            let residual: Vec<Model<'a, N>> =
                (0..n).map(|k| &square(e, &sum, k) - &gains[k]).collect();
            (0..n)
                .map(|i| Model::combination(space, (0..n).map(|k| (inverse[(i, k)], &residual[k]))))
                .collect()
        };
        // Each step with the centre's Jacobian makes one more order right.
        let mut e: Vec<Model<'a, N>> =
            e0.iter().map(|value| Model::constant(space, *value).polynomial()).collect();
        for _ in 0..space.order() {
            let step = correction(&e);
            (0..n).for_each(|k| e[k] = (&e[k] - &step[k]).polynomial());
        }
        let distances = krawczyk(&inverse, &plus_a(&e, 1.0), &correction(&e));
        for (e, distance) in e.iter_mut().zip(distances.iter().flatten()) {
            *e = e.widened(*distance);
        }
        let b = plus_a(&e, 1.0);
        let at_centre = b.iter().map(|b| Ranged::from(Model::within(space, b.at_centre())));
        let proved = distances.is_some() && is_hurwitz(at_centre.collect());
        Some(Self { a, c, e, b, proved })
    }

    /// The highest coefficient of `a`, by which every polynomial is to be divided.
    pub fn lead(&self) -> &Model<'a, N> {
        &self.a[self.a.len() - 1]
    }

    /// The lower triangles of X and H, times the square of the lead.
    pub fn pencil(&self) -> [Vec<Vec<Model<'a, N>>>; 2] {
        let row = |row: Vec<Homogeneous<'_, 'a, N>>| row.iter().map(|it| it.raised(2)).collect();
        self.recurrences().pencil().map(|rows| rows.into_iter().map(row).collect())
    }

    /// The numerator and the denominator of K∞ below the power n, times the lead. `gain` is the
    /// observer's, divided by the lead.
    pub fn controller(&self, gain: &[Model<'a, N>]) -> [Vec<Model<'a, N>>; 2] {
        let parts = self.recurrences().controller(&Homogeneous::all(gain, self.lead(), -1));
        parts.map(|p| p.iter().map(|it| it.raised(1)).collect())
    }

    fn recurrences(&self) -> Recurrences<Homogeneous<'_, 'a, N>> {
        let [a, b, c, e] =
            [&self.a, &self.b, &self.c, &self.e].map(|p| Homogeneous::all(p, self.lead(), 1));
        let n = a.len() - 1;
        Recurrences::new(n, [&a, &b, &c, &e], c[n].clone())
    }
}

/// Bounds on the distance `δ` from `b` to a solution, at every point of the cell.
///
/// With the inverse `C`, a solution is a fixed point of `δ → −Cr + (I − CJ(b))δ − Cq(δ, δ)`. The
/// bounds returned make that a contraction of a box into itself, so the solution is continuous too.
fn krawczyk<const N: usize>(
    inverse: &Matrix,
    b: &[Model<'_, N>],
    correction: &[Model<'_, N>],
) -> Option<Vec<f64>> {
    let (n, space) = (correction.len(), b[0].space());
    let one = Model::constant(space, 1.0);
    let drift = Matrix::from_fn(n, n, |i, column| {
        let terms = (0..n).filter_map(|k| {
            let other = (2 * k).checked_sub(column).filter(|j| *j <= n)?;
            Some((if (column + k) % 2 == 0 { 2.0 } else { -2.0 } * inverse[(i, k)], &b[other]))
        });
        Model::combination(space, terms.chain((i == column).then_some((-1.0, &one)))).magnitude()
    });
    let sizes = Matrix::from_fn(n, n, |i, j| inverse[(i, j)].abs());
    let mut distances: Vec<f64> = correction.iter().map(Model::magnitude).collect();
    for _ in 0..MOST_INFLATIONS {
        let trial: Vec<f64> =
            distances.iter().map(|distance| distance * INFLATION).chain([0.0]).collect();
        let squares = (0..n)
            .map(|k| pairs(k, n).map(|(_, i, j)| trial[i] * trial[j] + f64::MIN_POSITIVE).sum());
        let (linear, quadratic) =
            (drift.apply(&trial[..n]), sizes.apply(&squares.collect::<Vec<f64>>()));
        // Twice the quadratic term also bounds the slope of the map.
        distances = (0..n)
            .map(|i| (correction[i].magnitude() + linear[i] + 2.0 * quadratic[i]) * SLACK)
            .collect();
        if distances.iter().zip(&trial).all(|(image, trial)| image < trial) {
            return Some(distances);
        }
    }
    None
}
