//! A Lyapunov function `|R(θ)x|²`, with `R` a polynomial in the parameters `θ`, scaled to `[−1, 1]`.
//!
//! It falls if `−Rᵀ(RA + Σ θ̇ⱼ ∂R/∂θⱼ)`, plus its transpose, is positive definite. That is affine in
//! `θ̇`, so it holds for every `|θ̇ⱼ| ≤ rate` if it does at the corners of the rates.

use loopsmith_math::dense::{Matrix, add_scaled, largest};

use super::basis::Basis;
use super::guess::transformed;
use crate::verify::matrix::whitening;

/// The state matrix at one point.
pub struct Sample {
    pub theta: Vec<f64>,
    pub matrix: Matrix,
}

/// `R(θ)`, which is upper triangular.
pub struct Candidate {
    pub basis: Basis,
    /// The coefficient of each function of the basis.
    pub terms: Vec<Matrix>,
}

/// The sign of `θ̇ⱼ` at one of the `2ᵈ` corners of the rates.
pub fn sign(corner: usize, j: usize) -> f64 {
    if corner >> j & 1 == 1 { 1.0 } else { -1.0 }
}

/// The values of each variable at which a candidate of this degree interpolates: Chebyshev's points.
pub fn nodes(degree: usize) -> Vec<f64> {
    let angle = |k: usize| std::f64::consts::PI * (k as f64 + 0.5) / (degree + 1) as f64;
    (0..=degree).map(|k| angle(k).cos()).collect()
}

/// `Σ weight · term`, for terms of size `n`.
pub fn combination<'a>(n: usize, terms: impl IntoIterator<Item = (f64, &'a Matrix)>) -> Matrix {
    let mut sum = Matrix::zeros(n, n);
    terms.into_iter().for_each(|(weight, term)| add_scaled(&mut sum.data, weight, &term.data));
    sum
}

impl Candidate {
    /// The polynomial nearest to `R` on the basis's grid of [`nodes`], on which the basis is orthogonal.
    pub fn through(values: &[(Vec<f64>, Matrix)], basis: Basis) -> Self {
        let n = values[0].1.rows;
        let weights: Vec<_> = values.iter().map(|(theta, _)| basis.at(theta, None)).collect();
        let term = |k: usize| {
            let norm: f64 = weights.iter().map(|at| at[k] * at[k]).sum();
            combination(n, weights.iter().zip(values).map(|(at, (_, r))| (at[k] / norm, r)))
        };
        Self { terms: (0..weights[0].len()).map(term).collect(), basis }
    }

    /// `R` at a point, or its derivative by one variable.
    pub fn at(&self, theta: &[f64], by: Option<usize>) -> Matrix {
        combination(self.terms[0].rows, self.basis.at(theta, by).into_iter().zip(&self.terms))
    }

    /// `R A R⁻¹` and each `∂R/∂θⱼ R⁻¹`, which give the motion of `Rx`.
    pub fn motion(&self, Sample { theta, matrix }: &Sample) -> (Matrix, Vec<Matrix>) {
        let r = self.at(theta, None);
        let inverse = r.transpose().invert_lower();
        let slope = |j: usize| self.at(theta, Some(j)).times_transpose(&inverse);
        (transformed(matrix, &r), (0..theta.len()).map(slope).collect())
    }

    /// The greatest rate that it supports at a sample, which is 0 if it fails even at rest.
    pub fn rate_at(&self, sample: &Sample) -> f64 {
        let (n, (matrix, slopes)) = (sample.matrix.rows, self.motion(sample));
        let mut decay = combination(n, [(-1.0, &matrix)]);
        decay.symmetrise();
        let Some(white) = whitening(decay) else { return 0.0 };
        let growth = |corner: usize| {
            let mut drift = combination(n, (0..slopes.len()).map(|j| sign(corner, j)).zip(&slopes));
            drift.symmetrise();
            largest(&white.transpose_times(&drift).times(&white).eigenvalues())
        };
        // Opposite corners have opposite eigenvalues.
        1.0 / (0..1 << slopes.len().saturating_sub(1)).map(growth).fold(0.0, f64::max).abs()
    }
}
