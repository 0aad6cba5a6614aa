//! Raising the rate that a candidate supports, in floating point.
//!
//! A candidate made of solutions of Lyapunov's equation takes no account of how it changes from point to
//! point. In its coordinates `z = Rx`, look for a better `zᵀP(θ)z`, from `P = I` on. Its decay `D` and its
//! drift `E` at a corner of the rates are linear in `P`, and the rate is one over the largest eigenvalue
//! of any `D⁻¹E`. A high norm of all those eigenvalues is smooth, and descent lowers it.

use loopsmith_math::dense::{Matrix, add_scaled};
use loopsmith_math::progress::Progress;
use rayon::prelude::*;

use super::basis::Basis;
use super::candidate::{Candidate, combination, nodes, sign};
use super::descent::descend;
use super::family::Family;
use crate::verify::matrix::whitening;

/// The most parameters for which the grid is worth its cost.
const MOST_PARAMETERS: usize = 2;
/// The total degree of `P`, and the points on each side of its grid. More of either gains about 1%.
const DEGREE: usize = 4;
const SIDE: usize = 9;
/// The norm is that of the power 2 to this. A higher one is nearer the truth, but slower to lower.
const SQUARINGS: u32 = 4;
/// Three times as many raise the rate by only about 5%.
const EVALUATIONS: usize = 120;
/// `|z|` has to fall at this multiple of the rate, which leaves the proof room where nothing drifts.
const LEAST_DECAY: f64 = 0.25;

/// The loop at one point, in the candidate's coordinates.
struct Point {
    /// Divided by the rate that the candidate supports, so that the eigenvalues are about 1.
    matrix: Matrix,
    slopes: Vec<Matrix>,
    /// The basis of `P`, and its derivative by each variable.
    values: Vec<Vec<f64>>,
}

/// `PM + MᵀP`, for a symmetric `P`.
fn both_ways(p: &Matrix, m: &Matrix) -> Matrix {
    let product = p.times(m);
    combination(p.rows, [(1.0, &product), (1.0, &product.transpose())])
}

/// `Σ wₖ Pₖ`, for matrices of size `n` that lie end to end.
fn sum(n: usize, weights: &[f64], terms: &[f64]) -> Matrix {
    let mut sum = Matrix::zeros(n, n);
    let terms = weights.iter().zip(terms.chunks(n * n));
    terms.for_each(|(weight, term)| add_scaled(&mut sum.data, *weight, term));
    sum
}

impl Point {
    /// The sum of the eigenvalues' powers, and its gradients by `P` and by each derivative of `P`, over
    /// the power. `None` unless the function falls at rest.
    fn strain(&self, terms: &[f64]) -> Option<(f64, Vec<Matrix>)> {
        let (n, count) = (self.matrix.rows, self.slopes.len());
        let p: Vec<Matrix> = self.values.iter().map(|weights| sum(n, weights, terms)).collect();
        let white = whitening(combination(n, [(-1.0, &both_ways(&p[0], &self.matrix))]))?;
        let (mut total, mut gradients) = (0.0, vec![Matrix::zeros(n, n); 1 + count]);
        let mut by_decay = Matrix::zeros(n, n);
        // Opposite corners have opposite eigenvalues. The last is no corner: it keeps some decay in hand.
        let corners = 1 << (count - 1);
        for corner in 0..=corners {
            let is_corner = f64::from(corner < corners);
            let signs: Vec<f64> = (0..count).map(|j| is_corner * sign(corner, j)).collect();
            let mut slope = combination(n, signs.iter().copied().zip(&self.slopes));
            (0..n).for_each(|i| slope[(i, i)] += (1.0 - is_corner) * LEAST_DECAY);
            let mut drift = combination(n, signs.iter().copied().zip(&p[1..]));
            add_scaled(&mut drift.data, 1.0, &both_ways(&p[0], &slope).data);

            let ratio = white.transpose_times(&drift).times(&white);
            let (mut even, mut odd) = (ratio.clone(), ratio.clone());
            for _ in 1..SQUARINGS {
                even = even.times(&even);
                odd = odd.times(&even);
            }
            let power = odd.times(&ratio);
            total += (0..n).map(|i| power[(i, i)]).sum::<f64>();
            add_scaled(&mut by_decay.data, 1.0, &power.data);
            let by_drift = white.times(&odd).times_transpose(&white);
            add_scaled(&mut gradients[0].data, 1.0, &both_ways(&by_drift, &slope.transpose()).data);
            for (gradient, sign) in gradients[1..].iter_mut().zip(signs) {
                add_scaled(&mut gradient.data, sign, &by_drift.data);
            }
        }
        let by_decay = white.times(&by_decay).times_transpose(&white);
        add_scaled(
            &mut gradients[0].data,
            1.0,
            &both_ways(&by_decay, &self.matrix.transpose()).data,
        );
        gradients.iter_mut().for_each(Matrix::symmetrise);
        Some((total, gradients))
    }
}

/// The logarithm of the norm over all points, and its gradient.
fn objective(points: &[Point], terms: &[f64]) -> Option<(f64, Vec<f64>)> {
    let strains: Vec<_> =
        points.par_iter().map(|point| point.strain(terms)).collect::<Option<_>>()?;
    let total: f64 = strains.iter().map(|(strain, _)| strain).sum();
    let mut gradient = vec![0.0; terms.len()];
    for (point, (_, parts)) in points.iter().zip(&strains) {
        for (weights, part) in point.values.iter().zip(parts) {
            for (weight, term) in weights.iter().zip(gradient.chunks_mut(part.data.len())) {
                add_scaled(term, weight / total, &part.data);
            }
        }
    }
    total.is_normal().then(|| (total.ln() / f64::from(1 << SQUARINGS), gradient))
}

/// A candidate that should support more than `plain`, which supports the rate `limit`.
pub fn polished(
    family: &Family<'_>,
    plain: &Candidate,
    limit: f64,
    progress: &dyn Progress,
) -> Option<Candidate> {
    let (count, n) = (family.coordinates.len(), plain.terms[0].rows);
    (1..=MOST_PARAMETERS).contains(&count).then_some(())?;
    let basis = Basis::total(count, DEGREE);
    let angle = |k: usize| std::f64::consts::PI * k as f64 / (SIDE - 1) as f64;
    let grid = family.grid(&(0..SIDE).map(|k| angle(k).cos()).collect::<Vec<_>>())?;
    let points: Vec<Point> = (grid.iter())
        .map(|sample| {
            let (matrix, slopes) = plain.motion(sample);
            let by = std::iter::once(None).chain((0..count).map(Some));
            let values = by.map(|by| basis.at(&sample.theta, by)).collect();
            Point { matrix: combination(n, [(limit.recip(), &matrix)]), slopes, values }
        })
        .collect();
    let mut terms = Matrix::identity(n).data;
    terms.resize(n * n * points[0].values[0].len(), 0.0);
    let terms = descend(terms, EVALUATIONS, |terms| {
        objective(&points, terms).filter(|_| !progress.cancelled())
    });

    let fitted = Basis::each(count, plain.basis.degree + DEGREE);
    let value = |theta: Vec<f64>| {
        let root = sum(n, &basis.at(&theta, None), &terms).cholesky()?;
        let r = root.transpose_times(&plain.at(&theta, None));
        Some((theta, r))
    };
    let grid = family.grid(&nodes(fitted.degree))?;
    let values: Vec<_> = grid.into_iter().map(|it| value(it.theta)).collect::<Option<_>>()?;
    Some(Candidate::through(&values, fitted))
}
