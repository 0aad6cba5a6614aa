//! How far a positive definite matrix can move along a direction.

use super::blocks::{BlockMatrix, is_diagonal, least};
use crate::dense;
use crate::dense::Matrix;

/// Above this size a few Lanczos steps are cheaper than all eigenvalues.
const LANCZOS_FROM: usize = 36;
/// The most Lanczos steps, and how many are taken between looks at the estimate.
const LANCZOS_STEPS: usize = 32;
const LANCZOS_STRIDE: usize = 4;
/// The relative change at which the estimate has settled; steps stop further from the boundary.
const SETTLED: f64 = 2e-3;

/// A positive definite matrix `L·Lᵀ`, by its factor.
pub(super) struct Factored {
    pub lower: BlockMatrix,
    pub inverse_lower: BlockMatrix,
}

impl Factored {
    pub fn of(matrix: &BlockMatrix) -> Option<Self> {
        let lower = matrix.cholesky()?;
        Some(Self { inverse_lower: lower.map(f64::recip, Matrix::invert_lower), lower })
    }

    pub fn inverse(&self) -> BlockMatrix {
        self.inverse_lower.map(|entry| entry * entry, Matrix::gram_of_lower)
    }

    /// An estimate of the largest `α ≤ cap` with `matrix + α·direction ⪰ 0`.
    pub fn reach(&self, matrix: &BlockMatrix, direction: &BlockMatrix, cap: f64) -> f64 {
        let mut reach = cap;
        let blocks = matrix.blocks.iter().zip(&direction.blocks).zip(&self.inverse_lower.blocks);
        for ((block, direction), inverse) in blocks {
            let lowest = if is_diagonal(block) {
                let ratios = direction.data.iter().zip(&block.data).map(|(d, x)| d / x);
                ratios.fold(0.0, f64::min)
            } else if block.rows >= LANCZOS_FROM {
                lanczos(inverse, direction, 1.0 / reach)
            } else {
                let mut moved = block.clone();
                dense::add_scaled(&mut moved.data, reach, &direction.data);
                if moved.cholesky().is_some() {
                    continue;
                }
                least(&inverse.times(direction).times_transpose(inverse).eigenvalues())
            };
            if lowest * reach < -1.0 {
                reach = -1.0 / lowest;
            }
        }
        reach
    }
}

/// The least eigenvalue of `inverse · direction · inverseᵀ`, where less than `scale` is no matter.
fn lanczos(inverse: &Matrix, direction: &Matrix, scale: f64) -> f64 {
    let mut random = fastrand::Rng::with_seed(0);
    let mut next: Vec<f64> = (0..inverse.rows).map(|_| random.f64() - 0.5).collect();
    let mut basis = Matrix::zeros(inverse.rows, 0);
    let mut tridiagonal = Matrix::zeros(LANCZOS_STEPS + 1, LANCZOS_STEPS);
    let (mut estimate, mut length) = (f64::INFINITY, dense::norm(&next));
    for k in 0..LANCZOS_STEPS {
        basis.data.extend(next.iter().map(|entry| entry / length));
        basis.columns += 1;
        next = inverse.apply(&direction.apply(&inverse.apply_transpose(basis.column(k))));
        let (whole, shares) = (dense::norm(&next), basis.apply_transpose(&next));
        dense::add_scaled(&mut next, -1.0, &basis.apply(&shares));
        // One pass is not enough where the eigenvalues cluster.
        let again = basis.apply(&basis.apply_transpose(&next));
        dense::add_scaled(&mut next, -1.0, &again);
        length = dense::norm(&next);
        (tridiagonal[(k, k)], tridiagonal[(k + 1, k)]) = (shares[k], length);
        let exhausted = length <= f64::EPSILON.sqrt() * whole;
        if exhausted || (k + 1) % LANCZOS_STRIDE == 0 {
            let leading = Matrix::from_fn(k + 1, k + 1, |i, j| tridiagonal[(i, j)]);
            let before = std::mem::replace(&mut estimate, leading.eigenvalues()[0]);
            if exhausted || before - estimate <= SETTLED * estimate.abs().max(scale) {
                break;
            }
        }
    }
    estimate
}
