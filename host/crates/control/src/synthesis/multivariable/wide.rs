//! Matrices in multiple precision: of numbers for a guess, and of intervals for its proof.

use std::ops::{Add, Index, Mul, Sub};

use malachite::Float;
use malachite::base::num::comparison::traits::PartialOrdAbs;

use crate::synthesis::pencil::Real;

/// A matrix with a row and a column at least, by rows.
#[derive(Clone, Debug)]
pub(super) struct Wide<T>(pub Vec<Vec<T>>);

impl<T> Index<(usize, usize)> for Wide<T> {
    type Output = T;
    fn index(&self, (i, j): (usize, usize)) -> &T {
        &self.0[i][j]
    }
}

impl<T: Clone> Wide<T> {
    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> T) -> Self {
        Self((0..rows).map(|i| (0..columns).map(|j| entry(i, j)).collect()).collect())
    }

    pub fn rows(&self) -> usize {
        self.0.len()
    }

    pub fn columns(&self) -> usize {
        self.0[0].len()
    }

    pub fn map<U>(&self, entry: impl Fn(&T) -> U) -> Wide<U> {
        Wide(self.0.iter().map(|row| row.iter().map(&entry).collect()).collect())
    }

    pub fn transpose(&self) -> Self {
        Self::from_fn(self.columns(), self.rows(), |i, j| self[(j, i)].clone())
    }

    /// The lower half, and its mirror image.
    pub fn symmetric(&self) -> Self {
        Self::from_fn(self.rows(), self.rows(), |i, j| self[(i.max(j), i.min(j))].clone())
    }
}

impl<T: Clone + Add<Output = T>> Wide<T>
where
    for<'a> &'a T: Add<Output = T> + Sub<Output = T> + Mul<Output = T>,
{
    pub fn plus(&self, other: &Self) -> Self {
        Self::from_fn(self.rows(), self.columns(), |i, j| &self[(i, j)] + &other[(i, j)])
    }

    pub fn minus(&self, other: &Self) -> Self {
        Self::from_fn(self.rows(), self.columns(), |i, j| &self[(i, j)] - &other[(i, j)])
    }

    pub fn times(&self, other: &Self) -> Self {
        Self::from_fn(self.rows(), other.columns(), |i, j| {
            let term = |k: usize| &self[(i, k)] * &other[(k, j)];
            (1..self.columns()).fold(term(0), |sum, k| sum + term(k))
        })
    }

    pub fn scaled(&self, factor: &T) -> Self {
        self.map(|entry| entry * factor)
    }

    /// M + shift·I.
    pub fn shifted(mut self, shift: &T) -> Self {
        (0..self.rows()).for_each(|i| self.0[i][i] = &self.0[i][i] + shift);
        self
    }
}

/// A number that carries `bits` of precision into whatever is computed from it.
pub(super) fn number(value: f64, bits: u64) -> Float {
    Float::from_primitive_float_prec(value, bits).0
}

impl Wide<Float> {
    /// value·I.
    pub fn diagonal(size: usize, value: f64, bits: u64) -> Self {
        Self::from_fn(size, size, |i, j| number(if i == j { value } else { 0.0 }, bits))
    }

    /// The same numbers, as intervals.
    pub fn exact(&self) -> Wide<Real> {
        self.map(|entry| Real::point(entry.clone()))
    }

    /// The binary exponent of the largest entry: very low for zeros alone, and `None` unless all are finite.
    pub fn exponent(&self) -> Option<i64> {
        let of = |entry: &Float| entry.get_exponent().unwrap_or(i32::MIN).into();
        let entries = || self.0.iter().flatten();
        entries().map(of).max().filter(|_| entries().all(Float::is_finite))
    }

    /// M⁻¹, by Gauss and Jordan with partial pivoting. It is not finite if M is singular.
    pub fn inverse(mut self, bits: u64) -> Self {
        let n = self.rows();
        let mut inverse = Self::diagonal(n, 1.0, bits);
        for k in 0..n {
            let larger =
                |best: usize, i| if self[(i, k)].gt_abs(&self[(best, k)]) { i } else { best };
            let best = (k + 1..n).fold(k, larger);
            let factor = number(1.0, bits) / &self[(best, k)];
            let ratios: Vec<Float> = {
                self.0.swap(k, best);
                inverse.0.swap(k, best);
                self.0.iter().map(|row| row[k].clone()).collect()
            };
            for (matrix, first) in [(&mut self, k), (&mut inverse, 0)] {
                for j in first..n {
                    let pivot = &matrix[(k, j)] * &factor;
                    if pivot != 0 {
                        (0..n).for_each(|i| matrix.0[i][j] -= &ratios[i] * &pivot);
                    }
                    matrix.0[k][j] = pivot;
                }
            }
        }
        inverse
    }

    /// The lower triangular R with R Rᵀ = M, or `None` if M is not positive definite.
    pub fn cholesky(&self, bits: u64) -> Option<Self> {
        let mut root = Self::diagonal(self.rows(), 0.0, bits);
        for (i, j) in (0..self.rows()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let rest =
                (0..j).fold(self[(i, j)].clone(), |rest, k| rest - &root[(i, k)] * &root[(j, k)]);
            root.0[i][j] = if i == j {
                (rest > 0).then(|| rest.sqrt_prec(bits).0)?
            } else {
                rest / &root[(j, j)]
            };
        }
        Some(root)
    }
}

impl Wide<Real> {
    /// The middle of each entry, with `bits` of precision.
    pub fn middle(&self, bits: u64) -> Wide<Float> {
        self.map(|entry| Float::from_float_prec(entry.midpoint(), bits).0)
    }

    /// A number that is at least the spectral norm of every matrix in this one: the sum of all sizes.
    pub fn norm(&self) -> Real {
        let sum: Real = self.0.iter().flatten().map(Real::abs).sum();
        if sum.is_bounded() { Real::point(sum.hi()) } else { Real::unknown() }
    }
}
