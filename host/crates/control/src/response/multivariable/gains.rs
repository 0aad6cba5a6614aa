//! Small complex matrices: a system's gains at one frequency.

use std::ops::{Index, IndexMut};

use loopsmith_math::dense::{Matrix, balancing};
use num_complex::Complex64;

/// A complex matrix, stored by rows.
#[derive(Clone, Debug)]
pub(super) struct Gains {
    pub rows: usize,
    pub columns: usize,
    data: Vec<Complex64>,
}

impl Index<(usize, usize)> for Gains {
    type Output = Complex64;
    fn index(&self, (i, j): (usize, usize)) -> &Complex64 {
        &self.data[i * self.columns + j]
    }
}

impl IndexMut<(usize, usize)> for Gains {
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut Complex64 {
        &mut self.data[i * self.columns + j]
    }
}

impl From<&Matrix> for Gains {
    fn from(real: &Matrix) -> Self {
        Self::from_fn(real.rows, real.columns, |i, j| real[(i, j)].into())
    }
}

impl Gains {
    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> Complex64) -> Self {
        let data = (0..rows).flat_map(|i| (0..columns).map(move |j| (i, j)));
        Self { rows, columns, data: data.map(|(i, j)| entry(i, j)).collect() }
    }

    pub fn identity(size: usize) -> Self {
        Self::from_fn(size, size, |i, j| f64::from(i == j).into())
    }

    pub fn times(&self, other: &Self) -> Self {
        Self::from_fn(self.rows, other.columns, |i, j| {
            (0..self.columns).map(|k| self[(i, k)] * other[(k, j)]).sum()
        })
    }

    /// M + shift·I.
    pub fn shifted(mut self, shift: f64) -> Self {
        (0..self.rows).for_each(|i| self[(i, i)] += shift);
        self
    }

    /// R M R⁻¹, for the diagonal R of `scales`.
    pub fn scaled(&self, scales: &[f64]) -> Self {
        Self::from_fn(self.rows, self.rows, |i, j| self[(i, j)] * (scales[i] / scales[j]))
    }

    /// `C (xI − A)⁻¹ B`, and the logarithm of det(xI − A).
    pub fn through(c: &Matrix, x: Complex64, a: &Matrix, b: Self) -> (Self, Complex64) {
        let shifted = Self::from_fn(a.rows, a.rows, |i, j| x * f64::from(i == j) - a[(i, j)]);
        let (states, determinant) = shifted.solve(b);
        (Self::from(c).times(&states), determinant)
    }

    /// M⁻¹·right and the logarithm of det M, by elimination with partial pivoting.
    pub fn solve(mut self, mut right: Self) -> (Self, Complex64) {
        let (n, m, mut determinant) = (self.rows, right.columns, Complex64::ZERO);
        for k in 0..n {
            let size = |i: &usize| self[(*i, k)].l1_norm();
            let best = (k..n).max_by(|i, j| size(i).total_cmp(&size(j))).unwrap_or(k);
            (k..n).for_each(|j| self.data.swap(k * n + j, best * n + j));
            (0..m).for_each(|j| right.data.swap(k * m + j, best * m + j));
            determinant += if best == k { self[(k, k)] } else { -self[(k, k)] }.ln();
            self[(k, k)] = self[(k, k)].finv();
            for i in k + 1..n {
                if self[(i, k)] != Complex64::ZERO {
                    let ratio = self[(i, k)] * self[(k, k)];
                    self.subtract_row(i, ratio, k, k + 1);
                    right.subtract_row(i, ratio, k, 0);
                }
            }
        }
        for k in (0..n).rev() {
            (0..m).for_each(|j| right[(k, j)] *= self[(k, k)]);
            (0..k).for_each(|i| right.subtract_row(i, self[(i, k)], k, 0));
        }
        (right, determinant)
    }

    fn subtract_row(&mut self, from: usize, times: Complex64, row: usize, first_column: usize) {
        for j in first_column..self.columns {
            let term = times * self[(row, j)];
            self[(from, j)] -= term;
        }
    }

    /// The singular values, falling, by one-sided Jacobi rotations, which keep the small ones too.
    pub fn singular_values(mut self) -> Vec<f64> {
        /// Convergence is quadratic.
        const MOST_SWEEPS: usize = 20;
        /// Rows at this cosine leave an error of its square.
        const ORTHOGONAL: f64 = 1e-9;
        let (n, m) = (self.rows, self.columns);
        let inner = |of: &Self, i: usize, k: usize| -> Complex64 {
            (0..m).map(|j| of[(i, j)] * of[(k, j)].conj()).sum()
        };
        for _ in 0..MOST_SWEEPS {
            let mut turned = false;
            for (i, k) in (0..n).flat_map(|k| (0..k).map(move |i| (i, k))) {
                let (first, second) = (inner(&self, i, i).re, inner(&self, k, k).re);
                let cross = inner(&self, i, k);
                if cross.norm_sqr() > ORTHOGONAL * ORTHOGONAL * first * second {
                    let (sin, cos) =
                        ((2.0 * cross.norm() / (first - second)).atan() / 2.0).sin_cos();
                    for j in 0..m {
                        let (x, y) = (self[(i, j)], self[(k, j)] * cross / cross.norm());
                        (self[(i, j)], self[(k, j)]) = (cos * x + sin * y, cos * y - sin * x);
                    }
                    turned = true;
                }
            }
            if !turned {
                break;
            }
        }
        let mut values: Vec<f64> = (0..n).map(|i| inner(&self, i, i).re.sqrt()).collect();
        values.sort_by(|x, y| y.total_cmp(x));
        values
    }

    /// The largest singular value.
    pub fn norm(self) -> f64 {
        self.singular_values()[0]
    }

    /// In the units of its channels that make its Frobenius norm least.
    pub fn balanced(&self) -> Self {
        const SWEEPS: usize = 12;
        /// Keeps the scales of a triangular matrix finite.
        const FLOOR: f64 = 1e-30;
        self.scaled(&balancing(self.rows, |i, j| self[(i, j)].norm_sqr().sqrt() + FLOOR, SWEEPS))
    }

    /// An upper bound on μ for one complex factor in each channel: the least norm that is found
    /// over the channels' units. Up to three channels, that least norm is μ itself.
    /// The search stops once the bound is below `enough`.
    pub fn structured_norm(&self, enough: f64) -> f64 {
        /// Steps in the logarithm of a scale. After the last, the norm is right to about its square.
        const STEPS: [f64; 5] = [0.25, 0.08, 0.025, 0.008, 0.0025];
        const MOST_MOVES: usize = 20;
        let mut matrix = self.balanced();
        let mut best = matrix.clone().norm();
        // With two channels the determinant and the Frobenius norm fix the norm, so balancing is best.
        for step in STEPS.into_iter().filter(|_| self.rows > 2) {
            for _ in 0..MOST_MOVES {
                let before = best;
                for raised in 1..(1_usize << self.rows) - 1 {
                    if best <= enough {
                        return best;
                    }
                    let scale = |i: usize| if raised >> i & 1 == 1 { step.exp() } else { 1.0 };
                    let trial = matrix.scaled(&(0..self.rows).map(scale).collect::<Vec<_>>());
                    let norm = trial.clone().norm();
                    if norm < best {
                        (best, matrix) = (norm, trial);
                    }
                }
                if best >= before {
                    break;
                }
            }
        }
        best
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_structured_norm_of_an_outer_product_is_the_sum_of_its_diagonal() {
        let mut random = fastrand::Rng::with_seed(1);
        for n in 1..=4 {
            let mut entry =
                |_| Complex64::from_polar((9.0 * random.f64()).exp(), 7.0 * random.f64());
            let [x, y]: [Vec<_>; 2] = [(); 2].map(|()| (0..n).map(&mut entry).collect());
            let matrix = Gains::from_fn(n, n, |i, j| x[i] * y[j]);
            let expected: f64 = (0..n).map(|i| matrix[(i, i)].norm()).sum();
            assert!((matrix.structured_norm(0.0) / expected - 1.0).abs() < 1e-4, "{n}");
        }
    }

    #[test]
    fn singular_values_are_those_of_the_library() {
        let mut random = fastrand::Rng::with_seed(2);
        let entries: Vec<_> = (0..16).map(|_| Complex64::new(random.f64(), random.f64())).collect();
        let found = Gains::from_fn(4, 4, |i, j| entries[4 * i + j]).singular_values();
        // The real matrix [Re −Im; Im Re] has each singular value twice.
        let real = Matrix::from_fn(8, 8, |i, j| {
            let entry = entries[4 * (i % 4) + j % 4];
            [[entry.re, -entry.im], [entry.im, entry.re]][i / 4][j / 4]
        });
        let squares = real.transpose_times(&real).eigenvalues();
        for (found, square) in found.iter().zip(squares.iter().rev().step_by(2)) {
            assert!((found - square.sqrt()).abs() < 1e-12);
        }
    }
}
