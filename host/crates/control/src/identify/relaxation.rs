//! A lower bound for vectors of any length, from a semidefinite relaxation.
//!
//! The products `K = s lᵀ` are the matrices whose 2×2 minors all vanish. So multiples of the minors
//! can be added to the error without changing it at any model. If the sum is convex in `K`, its
//! least value over all matrices is a lower bound, and the best multipliers solve a semidefinite
//! program. The bound is worked out from the multipliers afresh, so it holds however they were found.

use loopsmith_math::dense;
use loopsmith_math::dense::Matrix;
use loopsmith_math::progress::Progress;
use loopsmith_math::sdp::{Options, Problem, Shape};

use super::bilinear::{Bilinear, Pair, kronecker_matrix};

/// With more minors than this, only those through the known minimum's own entry are used.
const MOST_MINORS: usize = 3000;
/// The gap, as a share of the squared error, at which no better bound is sought.
const CLOSED: f64 = 1e-11;
/// Shares by which multipliers are drawn towards zero, in case they lie on the edge of convexity.
const RETREATS: [f64; 5] = [0.0, 1e-10, 1e-7, 1e-4, 1e-2];

/// `K[a]·K[b] − K[c]·K[d]`.
type Minor = [usize; 4];

/// The error about a known minimum `K = height · e₀e₀ᵀ`, as `2gᵀδ + δᵀHδ` above its value there.
struct Expansion {
    hessian: Matrix,
    gradient: Vec<f64>,
    height: f64,
    /// Those through `K[0]` come first.
    minors: Vec<Minor>,
    anchored: usize,
}

/// An orthogonal matrix whose first column is along `vector`: a Householder reflection.
fn rotation(vector: &[f64]) -> Matrix {
    let mut normal = vector.to_vec();
    normal[0] += dense::norm(vector).max(f64::MIN_POSITIVE.sqrt()).copysign(vector[0]);
    let factor = 2.0 / dense::dot(&normal, &normal);
    Matrix::from_fn(normal.len(), normal.len(), |i, j| {
        f64::from(i == j) - factor * normal[i] * normal[j]
    })
}

impl Expansion {
    /// In units that make `unit²` the size of a squared error.
    fn about(problem: &Bilinear, known: &Pair, unit: f64) -> Self {
        let (left, right, n) = (rotation(&known.s), rotation(&known.l), problem.long);
        let t = problem.t.times(&kronecker_matrix(&left, &right));
        let height =
            dense::dot(left.column(0), &known.s) * dense::dot(right.column(0), &known.l) / unit;
        let residual: Vec<f64> =
            t.column(0).iter().zip(&problem.r).map(|(t, r)| t * height - r / unit).collect();
        let pairs = |size: usize| (0..size).flat_map(move |i| (i + 1..size).map(move |j| (i, j)));
        let minor = |(i, k), (j, l)| [i * n + j, k * n + l, i * n + l, k * n + j];
        let mut minors: Vec<Minor> = pairs(problem.short)
            .flat_map(|rows| pairs(n).map(move |columns| minor(rows, columns)))
            .collect();
        minors.sort_unstable();
        let anchored = minors.partition_point(|minor| minor[0] == 0);
        minors.truncate(if minors.len() > MOST_MINORS { anchored } else { usize::MAX });
        Self {
            hessian: t.transpose_times(&t),
            gradient: t.apply_transpose(&residual),
            height,
            minors,
            anchored,
        }
    }

    /// The multipliers of the anchored minors that make the known minimum stationary among all `K`.
    fn stationary(&self) -> Vec<f64> {
        self.minors[..self.anchored]
            .iter()
            .map(|minor| -2.0 * self.gradient[minor[1]] / self.height)
            .collect()
    }

    /// How far the sum with these multipliers can fall, if it is convex beyond rounding.
    fn fall(&self, multipliers: &[f64], share: f64) -> Option<f64> {
        let (mut hessian, mut gradient) = (self.hessian.clone(), self.gradient.clone());
        for (&[a, b, c, d], multiplier) in self.minors.iter().zip(multipliers) {
            let half = 0.5 * share * multiplier;
            hessian[(b, a)] += half;
            hessian[(d, c)] -= half;
            gradient[b] += if a == 0 { half * self.height } else { 0.0 };
        }
        let rounding = f64::EPSILON * hessian.rows as f64 * dense::norm(&hessian.data);
        (0..hessian.rows).for_each(|i| hessian[(i, i)] -= rounding);
        hessian.cholesky()?.solve_lower(&mut gradient);
        Some(dense::dot(&gradient, &gradient)).filter(|fall| fall.is_finite())
    }

    /// The multipliers with the least fall `φ`, from `[H + Λ, g + q; (g + q)ᵀ, φ] ⪰ 0`.
    fn best_multipliers(&self, progress: &dyn Progress) -> Option<Vec<f64>> {
        let (size, count) = (self.hessian.rows, self.minors.len());
        let mut problem = Problem::new(
            (0..=count).map(|k| f64::from(k == count)).collect(),
            &[Shape::Dense(size + 1)],
        )
        .ok()?;
        let mut add = |variable, place, value| problem.add(variable, 0, place, value).ok();
        for j in 0..size {
            (0..=j).try_for_each(|i| add(None, (i, j), -self.hessian[(i, j)]))?;
            add(None, (j, size), -self.gradient[j])?;
        }
        for (k, &[a, b, c, d]) in self.minors.iter().enumerate() {
            add(Some(k), (a, b), 0.5)?;
            add(Some(k), (c, d), -0.5)?;
            add(Some(k), (b, size), if a == 0 { 0.5 * self.height } else { 0.0 })?;
        }
        add(Some(count), (size, size), 1.0)?;
        let mut options = Options::default();
        (options.tolerance, options.good_enough) = (1e-10, 1e-4);
        Some(problem.solve(&options, progress).ok()?.x)
    }
}

/// A lower bound on `‖T(s ⊗ l) − r‖²`, given a local minimum.
pub(super) fn lower_bound(problem: &Bilinear, known: &Pair, progress: &dyn Progress) -> f64 {
    let sse = problem.floor + known.excess;
    if known.excess <= CLOSED * sse {
        return 0.0;
    }
    let expansion = Expansion::about(problem, known, sse.sqrt());
    let least_fall = |multipliers: &[f64]| {
        let falls =
            RETREATS.iter().filter_map(|retreat| expansion.fall(multipliers, 1.0 - retreat));
        falls.fold(f64::INFINITY, f64::min)
    };
    let stationary = expansion.stationary();
    let mut fall = least_fall(&stationary);
    if let Some(mut best) = (fall > CLOSED).then(|| expansion.best_multipliers(progress)).flatten()
    {
        fall = fall.min(least_fall(&best));
        best[..stationary.len()].copy_from_slice(&stationary);
        fall = fall.min(least_fall(&best));
    }
    (known.excess - (fall + CLOSED) * sse).max(0.0)
}
