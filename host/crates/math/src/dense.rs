//! Dense real matrices: the few routines of `faer` that we need, each instantiated once.

use std::ops::{Index, IndexMut};

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor as llt;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::{evd, matmul, triangular_inverse};
use faer::{Accum, ColMut, MatMut, MatRef, Par};

/// Multiplications below which waking other threads costs more than it saves.
const PARALLEL_WORK: usize = 8_000_000;

/// A matrix, stored by columns.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Matrix {
    /// The number of rows.
    pub rows: usize,
    /// The number of columns.
    pub columns: usize,
    /// The entries, one column after another.
    pub data: Vec<f64>,
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;
    #[inline]
    fn index(&self, (i, j): (usize, usize)) -> &f64 {
        &self.data[i + j * self.rows]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    #[inline]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut f64 {
        &mut self.data[i + j * self.rows]
    }
}

/// The inner product of two vectors of one length.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a8, a_rest), (b8, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let (mut sums, mut rest) = ([0.0; 8], 0.0);
    for (a, b) in a8.iter().zip(b8) {
        for k in 0..8 {
            sums[k] += a[k] * b[k];
        }
    }
    for (a, b) in a_rest.iter().zip(b_rest) {
        rest += a * b;
    }
    let [a, b, c, d, e, f, g, h] = sums;
    ((a + c) + (e + g)) + ((b + d) + (f + h)) + rest
}

/// The Euclidean length.
pub fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

/// The largest magnitude.
pub fn largest(a: &[f64]) -> f64 {
    a.iter().fold(0.0, |most, value| value.abs().max(most))
}

/// `y += factor · x`.
#[inline]
pub fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    let length = y.len().min(x.len());
    let (y, x) = (&mut y[..length], &x[..length]);
    for i in 0..length {
        y[i] += factor * x[i];
    }
}

fn threads_for(work: usize) -> Par {
    if work < PARALLEL_WORK || rayon::current_num_threads() == 1 { Par::Seq } else { Par::rayon(0) }
}

fn column_view(values: &[f64]) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(values, values.len(), 1)
}

fn column_view_mut(values: &mut [f64]) -> MatMut<'_, f64> {
    let rows = values.len();
    MatMut::from_column_major_slice_mut(values, rows, 1)
}

/// `out = a·b`, on this thread unless `threads` says otherwise.
pub(super) fn multiply(out: MatMut<f64>, a: MatRef<f64>, b: MatRef<f64>, threads: Par) {
    matmul::matmul(out, Accum::Replace, a, b, 1.0, threads);
}

fn product(a: MatRef<f64>, b: MatRef<f64>) -> Matrix {
    let mut out = Matrix::zeros(a.nrows(), b.ncols());
    multiply(out.view_mut(), a, b, threads_for(a.nrows() * a.ncols() * b.ncols()));
    out
}

impl Matrix {
    /// A matrix of zeros.
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, columns, data: vec![0.0; rows * columns] }
    }

    /// The identity matrix.
    pub fn identity(size: usize) -> Self {
        let mut out = Self::zeros(size, size);
        (0..size).for_each(|i| out[(i, i)] = 1.0);
        out
    }

    /// The matrix with `entry(i, j)` in row i and column j.
    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut data = Vec::with_capacity(rows * columns);
        for j in 0..columns {
            data.extend((0..rows).map(|i| entry(i, j)));
        }
        Self { rows, columns, data }
    }

    /// The entries of column j.
    #[inline]
    pub fn column(&self, j: usize) -> &[f64] {
        &self.data[j * self.rows..(j + 1) * self.rows]
    }

    /// The entries of column j, to change.
    #[inline]
    pub fn column_mut(&mut self, j: usize) -> &mut [f64] {
        &mut self.data[j * self.rows..(j + 1) * self.rows]
    }

    pub(super) fn view(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(&self.data, self.rows, self.columns)
    }

    pub(super) fn view_mut(&mut self) -> MatMut<'_, f64> {
        MatMut::from_column_major_slice_mut(&mut self.data, self.rows, self.columns)
    }

    /// `Aᵀ`.
    pub fn transpose(&self) -> Self {
        Self::from_fn(self.columns, self.rows, |i, j| self[(j, i)])
    }

    /// `A·B`.
    pub fn times(&self, other: &Self) -> Self {
        product(self.view(), other.view())
    }

    /// `Aᵀ·B`.
    pub fn transpose_times(&self, other: &Self) -> Self {
        product(self.view().transpose(), other.view())
    }

    /// `A·Bᵀ`.
    pub fn times_transpose(&self, other: &Self) -> Self {
        product(self.view(), other.view().transpose())
    }

    /// `A·x`.
    pub fn apply(&self, x: &[f64]) -> Vec<f64> {
        product(self.view(), column_view(x)).data
    }

    /// `Aᵀ·x`.
    pub fn apply_transpose(&self, x: &[f64]) -> Vec<f64> {
        product(self.view().transpose(), column_view(x)).data
    }

    /// Replaces a square matrix by `(A + Aᵀ)/2`.
    pub fn symmetrise(&mut self) {
        let n = self.rows;
        for j in 0..n {
            let (before, column) = self.data.split_at_mut(j * n);
            for (upper, earlier) in column.iter_mut().zip(before.chunks_exact_mut(n)) {
                *upper = 0.5 * (*upper + earlier[j]);
                earlier[j] = *upper;
            }
        }
    }

    /// The lower triangular `L` with `L·Lᵀ = A`, from the lower half, if `A` is positive definite.
    pub fn cholesky(mut self) -> Option<Self> {
        self.factor_in_place().then_some(self)
    }

    /// As [`Matrix::cholesky`], keeping the storage. After a failure the entries mean nothing.
    pub(super) fn factor_in_place(&mut self) -> bool {
        let n = self.rows;
        let (threads, tuning) = (threads_for(n * n * n / 6), Default::default());
        let mut memory = MemBuffer::new(llt::cholesky_in_place_scratch::<f64>(n, threads, tuning));
        let stack = MemStack::new(&mut memory);
        let factored =
            llt::cholesky_in_place(self.view_mut(), Default::default(), threads, stack, tuning);
        (0..n).for_each(|j| self.column_mut(j)[..j].fill(0.0));
        factored.is_ok() && (0..n).all(|i| self[(i, i)].is_finite())
    }

    /// `L⁻¹`, for a lower triangular `L`.
    pub fn invert_lower(&self) -> Self {
        let mut out = Self::zeros(self.rows, self.rows);
        let threads = threads_for(self.rows.pow(3) / 6);
        triangular_inverse::invert_lower_triangular(out.view_mut(), self.view(), threads);
        out
    }

    /// `Lᵀ·L`, for a lower triangular `L`.
    pub fn gram_of_lower(&self) -> Self {
        let n = self.rows;
        let mut out = Self::zeros(n, n);
        triangular::matmul(
            out.view_mut(),
            BlockStructure::TriangularLower,
            Accum::Replace,
            self.view().transpose(),
            BlockStructure::TriangularUpper,
            self.view(),
            BlockStructure::TriangularLower,
            1.0,
            threads_for(n * n * n / 6),
        );
        for j in 0..n {
            (0..j).for_each(|i| out[(i, j)] = out[(j, i)]);
        }
        out
    }

    /// Replaces `x` by `L⁻¹x`, for a lower triangular `L`.
    pub fn solve_lower(&self, x: &mut [f64]) {
        for j in 0..self.rows {
            x[j] /= self[(j, j)];
            let pivot = x[j];
            add_scaled(&mut x[j + 1..], -pivot, &self.column(j)[j + 1..]);
        }
    }

    /// Replaces `x` by `L⁻ᵀx`, for a lower triangular `L`.
    pub fn solve_lower_transpose(&self, x: &mut [f64]) {
        for j in (0..self.rows).rev() {
            x[j] = (x[j] - dot(&x[j + 1..], &self.column(j)[j + 1..])) / self[(j, j)];
        }
    }

    /// The eigenvalues of a symmetric matrix, rising; all NaN if they cannot be found.
    pub fn eigenvalues(&self) -> Vec<f64> {
        self.decompose(None)
    }

    /// As [`Matrix::eigenvalues`], with the eigenvectors as columns.
    pub fn eigen(&self) -> (Vec<f64>, Self) {
        let mut vectors = Self::zeros(self.rows, self.rows);
        (self.decompose(Some(vectors.view_mut())), vectors)
    }

    fn decompose(&self, vectors: Option<MatMut<f64>>) -> Vec<f64> {
        let n = self.rows;
        let mut values = vec![0.0; n];
        let wanted = match vectors {
            Some(_) => evd::ComputeEigenvectors::Yes,
            None => evd::ComputeEigenvectors::No,
        };
        let tuning = Default::default();
        let mut memory =
            MemBuffer::new(evd::self_adjoint_evd_scratch::<f64>(n, wanted, Par::Seq, tuning));
        let stack = MemStack::new(&mut memory);
        let diagonal = ColMut::from_slice_mut(&mut values).as_diagonal_mut();
        if !self.data.iter().all(|entry| entry.is_finite())
            || evd::self_adjoint_evd(self.view(), diagonal, vectors, Par::Seq, stack, tuning)
                .is_err()
        {
            values.fill(f64::NAN);
        }
        values
    }
}

/// `A = Q·R`, where `R` is upper triangular and each column of `Q` is zero or orthonormal.
#[derive(Clone, Debug)]
pub struct Qr {
    /// `Q`, of the shape of `A`.
    pub q: Matrix,
    /// `R`, which is square.
    pub r: Matrix,
}

impl Qr {
    /// Repeated Gram–Schmidt. A column of which less than the share `dependent` lies outside the
    /// span of those before it gets a zero in `Q` and on the diagonal of `R`.
    pub fn new(mut a: Matrix, dependent: f64) -> Self {
        /// Two passes are enough unless the column is rounding noise.
        const MOST_PASSES: usize = 4;
        /// A pass that keeps this share of the length has left the column orthogonal.
        const KEPT: f64 = 0.7;
        let (rows, columns) = (a.rows, a.columns);
        let mut r = Matrix::zeros(columns, columns);
        let mut shares = vec![0.0; columns];
        for j in 0..columns {
            let (before, rest) = a.data.split_at_mut(j * rows);
            let (q, column) = (MatRef::from_column_major_slice(before, rows, j), &mut rest[..rows]);
            let whole = norm(column);
            let (mut length, mut settled) = (whole, false);
            for _ in 0..MOST_PASSES {
                let shares = &mut shares[..j];
                multiply(column_view_mut(shares), q.transpose(), column_view(column), Par::Seq);
                let (out, along) = (column_view_mut(column), column_view(shares));
                matmul::matmul(out, Accum::Add, q, along, -1.0, Par::Seq);
                add_scaled(r.column_mut(j), 1.0, shares);
                let before = std::mem::replace(&mut length, norm(column));
                settled = length >= KEPT * before;
                if settled || length <= dependent * whole {
                    break;
                }
            }
            if settled && length > dependent * whole {
                r[(j, j)] = length;
                let inverse = length.recip();
                column.iter_mut().for_each(|entry| *entry *= inverse);
            } else {
                column.fill(0.0);
            }
        }
        Self { q: a, r }
    }

    /// As [`Qr::new`] for columns that are independent but for rounding, a panel of them at a time,
    /// so that most of the work is in matrix products. Each panel is orthogonalised twice.
    pub(super) fn by_panels(mut a: Matrix) -> Self {
        const PANEL: usize = 16;
        let (rows, columns) = (a.rows, a.columns);
        if columns <= 4 * PANEL {
            return Self::new(a, f64::EPSILON);
        }
        let mut r = Matrix::zeros(columns, columns);
        for start in (0..columns).step_by(PANEL) {
            let width = PANEL.min(columns - start);
            let (before, rest) = a.data.split_at_mut(start * rows);
            let (q, own) =
                (MatRef::from_column_major_slice(before, rows, start), &mut rest[..width * rows]);
            let pass = |mut panel: Matrix| {
                let shares = product(q.transpose(), panel.view());
                let threads = threads_for(rows * start * width);
                matmul::matmul(panel.view_mut(), Accum::Add, q, shares.view(), -1.0, threads);
                (shares, Self::new(panel, f64::EPSILON))
            };
            let (mut above, first) = pass(Matrix { rows, columns: width, data: own.to_vec() });
            let (more, second) = pass(first.q);
            add_scaled(&mut above.data, 1.0, &more.times(&first.r).data);
            let corner = second.r.times(&first.r);
            own.copy_from_slice(&second.q.data);
            for j in 0..width {
                r.column_mut(start + j)[..start].copy_from_slice(above.column(j));
                r.column_mut(start + j)[start..][..width].copy_from_slice(corner.column(j));
            }
        }
        Self { q: a, r }
    }

    /// `R⁻¹x`, with a zero for each dependent column.
    pub fn divide(&self, mut x: Vec<f64>) -> Vec<f64> {
        for j in (0..x.len()).rev() {
            let pivot = if self.r[(j, j)] == 0.0 { 0.0 } else { x[j] / self.r[(j, j)] };
            x[j] = pivot;
            add_scaled(&mut x[..j], -pivot, self.r.column(j));
        }
        x
    }

    /// `R⁻ᵀx`, with a zero for each dependent column.
    pub fn divide_transpose(&self, mut x: Vec<f64>) -> Vec<f64> {
        for j in 0..x.len() {
            let rest = x[j] - dot(&x[..j], &self.r.column(j)[..j]);
            x[j] = if self.r[(j, j)] == 0.0 { 0.0 } else { rest / self.r[(j, j)] };
        }
        x
    }

    /// The `x` that minimises `‖Ax − b‖`, and `b − Ax`.
    pub fn least_squares(&self, b: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (mut shares, mut rest) = (vec![0.0; self.r.rows], b.to_vec());
        for _ in 0..2 {
            let more = self.q.apply_transpose(&rest);
            add_scaled(&mut rest, -1.0, &self.q.apply(&more));
            add_scaled(&mut shares, 1.0, &more);
        }
        (self.divide(shares), rest)
    }
}

/// Osborne's balancing of an n × n matrix A: the diagonal of an R that, after enough `sweeps`, makes
/// each row of R A R⁻¹ as long as its column.
pub fn balancing(n: usize, entry: impl Fn(usize, usize) -> f64, sweeps: usize) -> Vec<f64> {
    let mut scales = vec![1.0; n];
    for i in (0..sweeps).flat_map(|_| 0..n) {
        let square = |i: usize, j: usize| (entry(i, j) * scales[i] / scales[j]).powi(2);
        let others = || (0..n).filter(|j| *j != i);
        let (row, column): (f64, f64) =
            (others().map(|j| square(i, j)).sum(), others().map(|j| square(j, i)).sum());
        scales[i] *= Some((column / row).sqrt().sqrt()).filter(|by| by.is_normal()).unwrap_or(1.0);
    }
    scales
}
