//! Lyapunov's equation in floating point, for one matrix and many right-hand sides.

use faer::Mat;
use faer::linalg::solvers::{PartialPivLu, Solve};
use loopsmith_math::dense::Matrix;

/// The map `P ↦ AᵀP + PA` on symmetric matrices, factored.
pub struct Lyapunov {
    size: usize,
    factors: PartialPivLu<f64>,
}

/// The place of an entry among those of the lower triangle.
fn place(i: usize, j: usize) -> usize {
    i.max(j) * (i.max(j) + 1) / 2 + i.min(j)
}

fn lower(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(|i| (0..=i).map(move |j| (i, j)))
}

impl Lyapunov {
    pub fn new(a: &Matrix) -> Self {
        let (size, unknowns) = (a.rows, place(a.rows, 0));
        let mut map = Mat::<f64>::zeros(unknowns, unknowns);
        for (i, j) in lower(size) {
            for k in 0..size {
                map[(place(i, j), place(k, j))] += a[(k, i)];
                map[(place(i, j), place(i, k))] += a[(k, j)];
            }
        }
        Self { size, factors: map.partial_piv_lu() }
    }

    /// For each `Q`, the `P` with `AᵀP + PA + Q = 0`. It is exactly symmetric.
    pub fn solve(&self, sides: &[Matrix]) -> Vec<Matrix> {
        let (n, entries) = (self.size, lower(self.size).collect::<Vec<_>>());
        let mut found = Mat::from_fn(entries.len(), sides.len(), |row, k| -sides[k][entries[row]]);
        self.factors.solve_in_place(found.as_mut());
        (0..sides.len()).map(|k| Matrix::from_fn(n, n, |i, j| found[(place(i, j), k)])).collect()
    }
}
