//! The rank test, and the points behind a moment matrix.
//!
//! If the moment matrices `Mₛ` and `Mₛ₊₁` have the same rank r, the moments are those of r points.
//! With `Mₛ = UΛUᵀ`, the matrices `Λ^(−1/2) Uᵀ Mₛ(zᵢ) U Λ^(−1/2)` then commute, and their joint
//! eigenvalues are the coordinates. An interior-point method gives moments of the highest rank, so
//! no minimiser is missing among those points.

use super::quotient::Monomials;
use crate::algebra::polynomial::Monomial;
use crate::dense;
use crate::dense::Matrix;

/// Shares of the largest eigenvalue below which the others count as zero, each tried in turn. A
/// degenerate minimiser leaves far more than the solver's error in them.
const THRESHOLDS: [f64; 3] = [1e-8, 1e-5, 1e-3];
/// The fall from the last eigenvalue that counts to the first that does not, for a clear rank.
const CLEAR: f64 = 1e-2;

/// Points that have these moments, or nearly.
pub(super) struct Atoms {
    pub points: Vec<Vec<f64>>,
    /// Whether the rank test held. If not, the points are only starts for a search.
    pub flat: bool,
}

pub(super) fn extract(
    monomials: &Monomials,
    moments: &[f64],
    variables: usize,
    order: usize,
) -> Vec<Atoms> {
    let matrix = |degree: usize, times: &Monomial| {
        let (list, size) = (&monomials.list, monomials.count(degree));
        let shifted: Vec<Monomial> = list[..size].iter().map(|monomial| monomial * times).collect();
        Matrix::from_fn(size, size, |i, j| moments[monomials.product(&list[i], &shifted[j])])
    };
    let spectra: Vec<_> =
        (0..=order).map(|degree| matrix(degree, &Monomial::one()).eigen()).collect();
    let mut random = fastrand::Rng::with_seed(0);
    let mut all = Vec::new();
    for (degree, pair) in spectra.windows(2).enumerate() {
        let ((values, vectors), (next, _)) = (&pair[0], &pair[1]);
        let coordinates: Vec<Matrix> =
            (0..variables).map(|i| matrix(degree, &Monomial::power(i, 1))).collect();
        let mut tried = Vec::new();
        for threshold in THRESHOLDS {
            let top = values[values.len() - 1];
            let rank = values.iter().filter(|value| **value > threshold * top).count();
            if rank == 0 || tried.contains(&rank) {
                continue;
            }
            tried.push(rank);
            let (first, beyond) = (values.len() - rank, next[next.len() - rank - 1]);
            let flat = beyond <= CLEAR * values[first].min(CLEAR * top);
            let basis = Matrix::from_fn(values.len(), rank, |i, j| {
                vectors[(i, first + j)] / values[first + j].sqrt()
            });
            let reduced: Vec<Matrix> =
                coordinates.iter().map(|each| basis.transpose_times(&each.times(&basis))).collect();
            let mut mixture = Matrix::zeros(rank, rank);
            for each in &reduced {
                dense::add_scaled(&mut mixture.data, 0.5 + random.f64(), &each.data);
            }
            let (_, joint) = mixture.eigen();
            let point = |j: usize| {
                reduced
                    .iter()
                    .map(|each| dense::dot(joint.column(j), &each.apply(joint.column(j))))
                    .collect()
            };
            all.push(Atoms { points: (0..rank).map(point).collect(), flat });
        }
    }
    all
}
