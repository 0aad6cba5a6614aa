//! Levenberg–Marquardt descent on a sum of squares, from the triangular factor of `[Jacobian, residual]`.

use loopsmith_math::dense::{self, Matrix, Qr};

/// A regular minimum takes about ten steps. Surplus parameters make a valley that never ends.
const MOST_STEPS: usize = 60;
/// The ridge, as a share of each column's length: the least, the first and the greatest.
const RIDGES: [f64; 3] = [1e-13, 1e-7, 1e2];
/// Its change after each trial.
const RIDGE_STEP: f64 = 8.0;
/// A column with less than this share outside the span of earlier ones is rounding.
pub(super) const ROUNDING: f64 = 1e-14;

/// A point, and its sum of squares.
pub(super) type Scored<M> = (M, f64);

/// The one with the least sum.
pub(super) fn least<M>(all: impl IntoIterator<Item = Scored<M>>) -> Option<Scored<M>> {
    all.into_iter().filter(|it| it.1.is_finite()).min_by(|a, b| a.1.total_cmp(&b.1))
}

/// Descends until a step gains less than the share `enough` of the sum.
pub(super) fn descend<M>(
    mut at: Scored<M>,
    enough: f64,
    factor: impl Fn(&M) -> Matrix,
    moved: impl Fn(&M, &[f64]) -> Option<Scored<M>>,
) -> Scored<M> {
    let mut ridge = RIDGES[1];
    for _ in 0..MOST_STEPS {
        let r = factor(&at.0);
        let n = r.columns - 1;
        if dense::norm(&r.column(n)[..n]).powi(2) <= enough * at.1 {
            break;
        }
        let next = loop {
            let length = |j: usize| ridge * dense::norm(r.column(j));
            let damping = Matrix::from_fn(n, n + 1, |i, j| if i == j { length(j) } else { 0.0 });
            match moved(&at.0, &solution(with_rows(r.clone(), damping))) {
                Some(next) if next.1 < at.1 => break next,
                _ if ridge > RIDGES[2] => return at,
                _ => ridge *= RIDGE_STEP,
            }
        };
        ridge = (ridge / RIDGE_STEP).max(RIDGES[0]);
        let before = std::mem::replace(&mut at, next).1;
        if before - at.1 <= enough * before {
            break;
        }
    }
    at
}

/// The triangular factor of `factor` on top of `rows`, by Householder's reflections. No diagonal
/// entry is negative, and that of a dependent column is 0.
///
/// This takes half the work of a [`Qr`], and none for the zeros of `factor`.
pub(super) fn with_rows(mut factor: Matrix, mut rows: Matrix) -> Matrix {
    let height = rows.rows.max(1);
    for j in 0..rows.columns {
        let (own, later) = rows.data[j * rows.rows..].split_at_mut(rows.rows);
        let length = (factor[(j, j)].powi(2) + dense::dot(own, own)).sqrt();
        if length <= 0.1 * ROUNDING * dense::norm(&factor.column(j)[..j]) && factor[(j, j)] == 0.0 {
            continue;
        }
        let lead = factor[(j, j)] + length;
        for (k, column) in (j + 1..).zip(later.chunks_mut(height)) {
            let share = (lead * factor[(j, k)] + dense::dot(own, column)) / length;
            factor[(j, k)] = share - factor[(j, k)];
            dense::add_scaled(column, -share / lead, own);
        }
        factor[(j, j)] = length;
    }
    factor
}

/// The `x` that minimises `‖Ax − b‖`, from the triangular factor of `[A, b]`.
pub(super) fn solution(factor: Matrix) -> Vec<f64> {
    let last = factor.columns - 1;
    let target = factor.column(last)[..last].to_vec();
    Qr { q: Matrix::default(), r: factor }.divide(target)
}

/// `R⁻¹` of the Jacobian's part of such a factor, and the condition of `RᵀR` at a unit diagonal.
pub(super) fn inverse(factor: &Matrix) -> Option<(Matrix, f64)> {
    let n = factor.columns - 1;
    let lengths: Vec<f64> = (0..n).map(|j| dense::norm(factor.column(j))).collect();
    let lower = Matrix::from_fn(n, n, |j, i| factor[(i, j)] / lengths[j]);
    let inverted = (0..n).all(|k| lower[(k, k)] > ROUNDING).then(|| lower.invert_lower())?;
    let greatest = |matrix: &Matrix| dense::largest(&matrix.transpose_times(matrix).eigenvalues());
    let condition = greatest(&lower) * greatest(&inverted);
    Some((Matrix::from_fn(n, n, |i, j| inverted[(j, i)] / lengths[i]), condition))
}

#[cfg(test)]
mod tests {
    use loopsmith_math::dense::{Matrix, Qr};

    #[test]
    fn rosenbrocks_valley_is_followed_to_its_end() {
        let residuals = |[x, y]: [f64; 2]| [10.0 * (x * x - y), 1.0 - x];
        let scored = |at: [f64; 2]| (at, residuals(at).iter().map(|r| r * r).sum());
        let factor = |at: &[f64; 2]| {
            let data = [[-20.0 * at[0], 1.0], [10.0, 0.0], residuals(*at)].concat();
            Qr::new(Matrix { rows: 2, columns: 3, data }, 0.0).r
        };
        let moved = |at: &[f64; 2], by: &[f64]| Some(scored([at[0] + by[0], at[1] + by[1]]));
        let (end, _) = super::descend(scored([-1.2, 1.0]), 1e-9, factor, moved);
        assert!(end.iter().all(|it| (it - 1.0).abs() < 1e-9), "{end:?}");
    }
}
