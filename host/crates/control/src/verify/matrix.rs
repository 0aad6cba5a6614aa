//! Symmetric matrices and polynomials whose entries are Taylor models.

use std::ops::Index;

use loopsmith_math::dense::Matrix;
use loopsmith_math::interval::taylor::{Model, Ranged, USUAL_ROOM};

/// A symmetric matrix of functions on a cell.
#[derive(Clone)]
pub struct Symmetric<'a, const N: usize = USUAL_ROOM> {
    /// The lower triangle, by rows.
    rows: Vec<Vec<Model<'a, N>>>,
}

/// `L D Lᵀ`: the entries of `L` below the diagonal, and those of `D⁻¹` on it.
pub struct Factored<'a, const N: usize = USUAL_ROOM>(Vec<Vec<Model<'a, N>>>);

impl<'a, const N: usize> Index<(usize, usize)> for Symmetric<'a, N> {
    type Output = Model<'a, N>;

    fn index(&self, (i, j): (usize, usize)) -> &Model<'a, N> {
        &self.rows[i.max(j)][i.min(j)]
    }
}

impl<'a, const N: usize> Symmetric<'a, N> {
    /// The matrix with `entry(i, j)` at `j ≤ i`.
    pub fn new(size: usize, mut entry: impl FnMut(usize, usize) -> Model<'a, N>) -> Self {
        Self { rows: (0..size).map(|i| (0..=i).map(|j| entry(i, j)).collect()).collect() }
    }

    /// The matrix with these rows up to the diagonal.
    pub fn from_lower(rows: Vec<Vec<Model<'a, N>>>) -> Self {
        Self { rows }
    }

    pub fn size(&self) -> usize {
        self.rows.len()
    }

    /// Its value at the centre of the cell, roughly.
    pub fn centre(&self) -> Matrix {
        Matrix::from_fn(self.size(), self.size(), |i, j| self[(i, j)].centre())
    }

    /// `self − factor · other`.
    pub fn less(&self, factor: &Model<'a, N>, other: &Self) -> Self {
        Self::new(self.size(), |i, j| &self[(i, j)] - &(factor * &other[(i, j)]))
    }

    /// `Tᵀ M T`, which can be positive definite only if `M` is.
    pub fn congruence(&self, t: &Matrix) -> Self {
        let (n, space) = (self.size(), self[(0, 0)].space());
        let half: Vec<Vec<Model<'a, N>>> = (0..n)
            .map(|j| {
                (0..n)
                    .map(|k| Model::combination(space, (0..n).map(|l| (t[(l, j)], &self[(k, l)]))))
                    .collect()
            })
            .collect();
        Self::new(n, |i, j| Model::combination(space, (0..n).map(|k| (t[(k, i)], &half[j][k]))))
    }

    /// Eliminates the first `count` columns, if their pivots are positive over the cell.
    fn eliminated(&self, count: usize) -> Option<Vec<Vec<Model<'a, N>>>> {
        let mut m = self.rows.clone();
        for k in 0..count {
            let pivot =
                Some(Ranged::from(m[k][k].clone())).filter(|pivot| pivot.range.is_positive())?;
            m[k][k] = pivot.recip().model;
            for i in (k + 1..m.len()).rev() {
                let ratio = &m[i][k] * &m[k][k];
                for j in k + 1..=i {
                    m[i][j] = &m[i][j] - &(&ratio * &m[j][k]);
                }
                m[i][k] = ratio;
            }
        }
        Some(m)
    }

    /// The factors, if every pivot is positive over the cell, which proves it positive definite there.
    pub fn factored(&self) -> Option<Factored<'a, N>> {
        self.eliminated(self.size()).map(Factored)
    }

    /// The last pivot, if all before it are positive over the cell.
    pub fn last_pivot(&self) -> Option<Model<'a, N>> {
        self.eliminated(self.size() - 1)?.pop()?.pop()
    }

    /// How far one variable of the cell moves the matrix, against its diagonal.
    pub fn variation(&self, variable: usize) -> f64 {
        let moved = |(i, j): (usize, usize)| {
            let share = self[(i, j)].variation(variable)
                / (self[(i, i)].centre() * self[(j, j)].centre()).abs().sqrt();
            // An entry off the diagonal enters the pivots squared.
            if i == j { share } else { share * share.min(1.0) }
        };
        (0..self.size()).flat_map(|i| (0..=i).map(move |j| (i, j))).map(moved).sum()
    }
}

impl<'a, const N: usize> Factored<'a, N> {
    pub fn solve(&self, mut x: Vec<Model<'a, N>>) -> Vec<Model<'a, N>> {
        let m = &self.0;
        for i in 0..x.len() {
            x[i] = (0..i).fold(x[i].clone(), |sum, j| &sum - &(&m[i][j] * &x[j]));
        }
        for i in (0..x.len()).rev() {
            x[i] = (i + 1..x.len()).fold(&x[i] * &m[i][i], |sum, j| &sum - &(&m[j][i] * &x[j]));
        }
        x
    }
}

/// A `T` for which `TᵀMT` is about the identity, if `M` is positive definite.
pub fn whitening(matrix: Matrix) -> Option<Matrix> {
    Some(matrix.cholesky()?.invert_lower().transpose())
}

/// Whether Routh's test proves that a polynomial, by rising power, is stable over the whole cell.
pub fn is_hurwitz<const N: usize>(mut p: Vec<Ranged<'_, N>>) -> bool {
    let Some(sign) = p.last().and_then(|lead| lead.range.sign()).filter(|sign| sign.is_ne()) else {
        return false;
    };
    for m in (0..p.len() - 1).rev() {
        if p[m].range.sign() != Some(sign) {
            return false;
        }
        let ratio = p[m + 1].times(&p[m].recip());
        for j in (m % 2..m).step_by(2) {
            let step = ratio.times(&p[j]);
            p[j + 1] = Ranged::new(&p[j + 1].model - &step.model, p[j + 1].range - step.range);
        }
    }
    true
}
