//! Proofs that a matrix of functions is nonsingular, or positive definite, on a whole cell.

use loopsmith_math::dense::Matrix;
use loopsmith_math::interval::Interval;
use loopsmith_math::interval::taylor::{Model, Ranged};

use super::frame::{Function, ROOM};
use crate::verify::matrix::whitening;

/// Whether every matrix with at least this diagonal, and at most these sizes off it, has a positive
/// diagonal that dominates after some scaling. It is then nonsingular and, if symmetric, positive definite.
fn dominates(
    size: usize,
    diagonal: impl Fn(usize) -> f64,
    off: impl Fn(usize, usize) -> f64,
) -> bool {
    let entry = |i, j| if i == j { diagonal(i) } else { -off(i, j) };
    let bounds = Matrix::from_fn(size, size, entry);
    if !bounds.data.iter().all(|bound| bound.is_finite()) {
        return false;
    }
    // That holds if the pivots of the matrix of bounds are positive. Its transpose has the same.
    let mut m: Vec<Interval> = bounds.data.into_iter().map(Interval::point).collect();
    (0..size).all(|k| {
        let pivot = m[k * size + k];
        for i in (k + 1..size).filter(|_| pivot.is_positive()) {
            let ratio = m[i * size + k] / pivot;
            (k + 1..size).for_each(|j| m[i * size + j] = m[i * size + j] - ratio * m[k * size + j]);
        }
        pivot.is_positive()
    })
}

/// Whether a symmetric matrix is positive definite on the cell because its diagonal dominates.
pub fn is_dominant(matrix: &Function<'_>) -> bool {
    let sizes = matrix.magnitude();
    dominates(sizes.rows, |i| matrix.entry(i, i).range().lo(), |i, j| sizes[(i, j)])
}

/// Whether a symmetric matrix is positive definite at the centre of the cell.
pub fn is_positive_at_centre(matrix: &Function<'_>) -> bool {
    whitening(matrix.coefficient(0)).is_some_and(|white| {
        is_dominant(&matrix.at_centre().congruence(&Function::constant(matrix.space(), white)))
    })
}

/// Whether a matrix is nonsingular on the cell. Columns are eliminated from the first on, until the
/// diagonal of the rest dominates. So no pivot that is nearly 0 has to be inverted, if those come last.
pub fn is_nonsingular(matrix: &Function<'_>) -> bool {
    let [n, _] = matrix.shape();
    let mut m: Vec<Vec<Model<'_, ROOM>>> =
        (0..n).map(|i| (0..n).map(|j| matrix.entry(i, j)).collect()).collect();
    for k in 0..n {
        if dominates(n - k, |i| m[k + i][k + i].range().lo(), |i, j| m[k + i][k + j].magnitude()) {
            return true;
        }
        let pivot = Ranged::from(m[k][k].clone());
        if !pivot.range.is_positive() {
            return false;
        }
        let inverse = pivot.recip().model;
        for i in k + 1..n {
            let ratio = &m[i][k] * &inverse;
            (k + 1..n).for_each(|j| m[i][j] = &m[i][j] - &(&ratio * &m[k][j]));
        }
    }
    false
}

/// Whether every eigenvalue at the centre of the cell is smaller than 1: a power of the matrix is.
pub fn contracts_at_centre(matrix: &Function<'_>) -> bool {
    /// Enough for an eigenvalue within 1e-10 of 1.
    const SQUARINGS: usize = 40;
    let powers = std::iter::successors(Some(matrix.at_centre()), |power| Some(power.times(power)));
    let norms = powers.take(SQUARINGS).map(|power| power.norm());
    norms.take_while(|norm| norm.is_finite()).any(|norm| norm < 1.0)
}
