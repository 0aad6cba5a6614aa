//! A Lyapunov function `|R(θ)x|²`, with `R` a polynomial in the parameters `θ`, scaled to `[−1, 1]`.
//!
//! It falls if `−Rᵀ(RA + Σ θ̇ⱼ ∂R/∂θⱼ)`, plus its transpose, is positive definite. That is affine in
//! `θ̇`, so it holds for every `|θ̇ⱼ| ≤ rate` if it does at the corners of the rates.

use loopsmith_math::dense::{Matrix, add_scaled};
use loopsmith_math::interval::taylor::{Model, Space};

use super::guess::transformed;
use crate::verify::matrix::whitening;

/// The state matrix at one point.
pub struct Sample {
    pub theta: Vec<f64>,
    pub matrix: Matrix,
}

/// `R(θ)`, which is upper triangular.
pub struct Candidate {
    /// The degree in each variable.
    pub degree: usize,
    /// The coefficients of [`basis`].
    pub terms: Vec<Matrix>,
}

/// The products of Chebyshev polynomials up to a degree in each variable, or their derivatives by one.
pub fn basis<'a>(
    space: &'a Space,
    theta: &[Model<'a>],
    degree: usize,
    by: Option<usize>,
) -> Vec<Model<'a>> {
    let one = Model::constant(space, 1.0);
    theta.iter().enumerate().fold(vec![one.clone()], |products, (j, x)| {
        // Tₖ′ = k Uₖ₋₁, and both kinds have the same recurrence.
        let is_slope = by == Some(j);
        let mut own = if is_slope {
            vec![Model::constant(space, 0.0), one.clone()]
        } else {
            vec![one.clone(), x.clone()]
        };
        for k in 1..degree {
            own.push(Model::combination(space, [(2.0, &(x * &own[k])), (-1.0, &own[k - 1])]));
        }
        let own = (0..=degree).map(|k| own[k].scale(if is_slope { k as f64 } else { 1.0 }));
        own.flat_map(|own| products.iter().map(move |product| product * &own)).collect()
    })
}

fn basis_at(theta: &[f64], degree: usize, by: Option<usize>) -> Vec<f64> {
    let space = Space::new(0);
    let theta: Vec<Model<'_>> = theta.iter().map(|x| Model::constant(&space, *x)).collect();
    basis(&space, &theta, degree, by).iter().map(Model::centre).collect()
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
fn combination<'a>(n: usize, terms: impl IntoIterator<Item = (f64, &'a Matrix)>) -> Matrix {
    let mut sum = Matrix::zeros(n, n);
    terms.into_iter().for_each(|(weight, term)| add_scaled(&mut sum.data, weight, &term.data));
    sum
}

impl Candidate {
    /// The polynomial through `R` at each point of the grid of [`nodes`], on which the basis is orthogonal.
    pub fn through(values: &[(Vec<f64>, Matrix)], degree: usize) -> Self {
        let n = values[0].1.rows;
        let weights: Vec<_> =
            values.iter().map(|(theta, _)| basis_at(theta, degree, None)).collect();
        let term = |k: usize| {
            let norm: f64 = weights.iter().map(|at| at[k] * at[k]).sum();
            combination(n, weights.iter().zip(values).map(|(at, (_, r))| (at[k] / norm, r)))
        };
        Self { degree, terms: (0..values.len()).map(term).collect() }
    }

    /// The greatest rate that it supports at a sample, which is 0 if it fails even at rest.
    pub fn rate_at(&self, Sample { theta, matrix }: &Sample) -> f64 {
        let n = matrix.rows;
        let value = |by: Option<usize>| {
            combination(n, basis_at(theta, self.degree, by).into_iter().zip(&self.terms))
        };
        let r = value(None);
        let inverse = r.transpose().invert_lower();
        let mut decay = combination(n, [(-1.0, &transformed(matrix, &r))]);
        decay.symmetrise();
        let Some(white) = whitening(decay) else { return 0.0 };
        let slopes: Vec<Matrix> =
            (0..theta.len()).map(|j| value(Some(j)).times_transpose(&inverse)).collect();
        let growth = |corner: usize| {
            let mut drift = combination(n, (0..slopes.len()).map(|j| sign(corner, j)).zip(&slopes));
            drift.symmetrise();
            white.transpose_times(&drift).times(&white).eigenvalues()[n - 1]
        };
        1.0 / (0..1 << theta.len()).map(growth).fold(0.0, f64::max).abs()
    }
}
