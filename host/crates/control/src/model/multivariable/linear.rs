//! Linear systems in floating point.

use faer::Mat;
use faer::linalg::solvers::Solve;
use loopsmith_math::dense::Matrix;
use num_complex::Complex64;

/// ẋ = A x + B u, y = C x + D u.
#[derive(Clone, Debug, PartialEq)]
pub struct Linear {
    /// A.
    pub a: Matrix,
    /// B.
    pub b: Matrix,
    /// C.
    pub c: Matrix,
    /// D.
    pub d: Matrix,
}

impl Linear {
    /// The number of states.
    pub fn states(&self) -> usize {
        self.a.rows
    }

    /// This system feeding `next`, with its own states first.
    #[must_use]
    pub fn then(&self, next: &Self) -> Self {
        let (n, all) = (self.states(), self.states() + next.states());
        let (coupling, fed, seen) =
            (next.b.times(&self.c), next.b.times(&self.d), next.d.times(&self.c));
        Self {
            a: Matrix::from_fn(all, all, |i, j| match (i < n, j < n) {
                (true, true) => self.a[(i, j)],
                (true, false) => 0.0,
                (false, true) => coupling[(i - n, j)],
                (false, false) => next.a[(i - n, j - n)],
            }),
            b: Matrix::from_fn(all, self.d.columns, |i, j| {
                if i < n { self.b[(i, j)] } else { fed[(i - n, j)] }
            }),
            c: Matrix::from_fn(next.d.rows, all, |i, j| {
                if j < n { seen[(i, j)] } else { next.c[(i, j - n)] }
            }),
            d: next.d.times(&self.d),
        }
    }

    /// `C (sI − A)⁻¹ B + D`.
    pub fn response(&self, s: Complex64) -> Mat<Complex64> {
        let complex = |matrix: &Matrix| {
            Mat::from_fn(matrix.rows, matrix.columns, |i, j| Complex64::from(matrix[(i, j)]))
        };
        let n = self.states();
        let shifted =
            Mat::from_fn(n, n, |i, j| if i == j { s } else { Complex64::ZERO } - self.a[(i, j)]);
        complex(&self.c) * shifted.partial_piv_lu().solve(complex(&self.b)) + complex(&self.d)
    }

    /// The eigenvalues of A; NaN if they cannot be found.
    pub fn poles(&self) -> Vec<Complex64> {
        /// Enough for a matrix whose entries differ by many orders of magnitude.
        const SWEEPS: usize = 8;
        let n = self.states();
        let scales = loopsmith_math::dense::balancing(n, |i, j| self.a[(i, j)], SWEEPS);
        let balanced = Mat::from_fn(n, n, |i, j| self.a[(i, j)] * scales[i] / scales[j]);
        let found = (n > 0 && balanced.is_all_finite()).then(|| balanced.eigenvalues().ok());
        found.flatten().unwrap_or_else(|| vec![Complex64::new(f64::NAN, f64::NAN); n])
    }

    /// The same system in the states `xᵢ / unitᵢ`.
    #[must_use]
    pub fn in_units(&self, unit: &[f64]) -> Self {
        let (n, Self { a, b, c, d }) = (self.states(), self);
        Self {
            a: Matrix::from_fn(n, n, |i, j| a[(i, j)] * unit[j] / unit[i]),
            b: Matrix::from_fn(n, b.columns, |i, j| b[(i, j)] / unit[i]),
            c: Matrix::from_fn(c.rows, n, |i, j| c[(i, j)] * unit[j]),
            d: d.clone(),
        }
    }
}
