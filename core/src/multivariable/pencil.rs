//! From the Riccati solutions to γ_opt and the observer's gain, with no matrix inverted.
//!
//! A Gramian is factored as `R W⁻¹ Rᵀ`, with R unit triangular and W diagonal, and `S = RᵀXR`. With the
//! slack μ = γ⁻², the matrix M(μ) of its [`Form`] is positive definite exactly when γ > γ_opt, and the
//! observer's gain is `L = R M⁻¹ RᵀCᵀ`.

use crate::ldl::Ldl;
use crate::plant::in_use;
use crate::signs::Signs;
use crate::{Gamma, Real, Refusal};

/// Bisection alone brackets γ_opt = 10³ to the precision of f32 in fewer rounds.
const MOST_ROUNDS: u32 = 50;
/// Two directions are one if less than this share of the second's square is its own.
const INDEPENDENT: f32 = 1.0 / 128.0;

/// Which Gramian a pencil is made from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// That of the loop under state feedback: `M = (1 − μ)W − S`.
    Loop,
    /// The solution Y of the filter equation: `M = (1 − μ)W − μS`.
    Filter,
}

/// A first guess at γ_opt⁻². It affects only the time that is taken.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Seed<const N: usize> {
    /// Best just below γ_opt⁻².
    pub slack: f32,
    /// Best near Wv, for the two v that M first fails on. Channels that are alike make those nearly equal.
    pub directions: [[f32; N]; 2],
}

/// How γ_opt⁻² is looked for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Search {
    /// Its relative error.
    pub tolerance: f32,
    /// The sweeps of inverse iteration in each round.
    pub sweeps: u32,
}

/// The symmetric pencil (S, W).
#[derive(Clone, Copy, Debug)]
pub struct Pencil<const N: usize> {
    n: usize,
    form: Form,
    /// The lower triangle of S.
    riccati: [[f32; N]; N],
    weights: [f32; N],
}

impl<const N: usize> Pencil<N> {
    /// From the lower triangle of S, row by row, and the diagonal of W.
    ///
    /// # Errors
    /// [`Refusal::NotStabilising`] unless the Gramian is positive definite, as only a stable loop's is.
    #[inline(always)]
    pub fn new(form: Form, triangle: &[f32], weights: &[f32]) -> Result<Self, Refusal> {
        let (n, mut riccati, mut signs) =
            (in_use::<N>(weights.len()), [[0.0; N]; N], Signs::default());
        let weights: [f32; N] = super::padded(weights);
        unroll!(i, 0..n, {
            signs.include(weights[i]);
            unroll!(j, 0..i + 1, {
                riccati[i][j] = triangle.get(i * (i + 1) / 2 + j).copied().unwrap_or(f32::NAN);
            });
        });
        if signs.none_negative() {
            Ok(Self { n, form, riccati, weights })
        } else {
            Err(Refusal::NotStabilising)
        }
    }

    /// γ_opt⁻², and the rounds that it took: one, from a good seed.
    ///
    /// Inverse iteration gives upper bounds, and a factorisation that succeeds gives a lower one. The
    /// result is returned only once the two meet.
    ///
    /// # Errors
    /// [`Refusal::NoConvergence`].
    #[inline(always)]
    pub fn optimal_slack(&self, seed: &Seed<N>, search: &Search) -> Result<(f32, u32), Refusal> {
        let (mut low, mut high, mut shift) = (0.0, 1.0, seed.slack);
        for round in 1..MOST_ROUNDS {
            if let Some(factors) = self.factors(shift) {
                let distance = self.distance(&factors, seed.directions, search.sweeps);
                let bound = match self.form {
                    Form::Loop => shift + distance,
                    Form::Filter => shift / (1.0 - distance),
                };
                (low, high) = (shift, if low <= bound && bound < high { bound } else { high });
                shift = (1.0 - search.tolerance) * high;
                if self.factors(shift).is_some() {
                    return Ok((high, round));
                }
            }
            (high, shift) = (shift, 0.5 * (low + shift));
        }
        Err(Refusal::NoConvergence)
    }

    /// γ_opt, from [`Pencil::optimal_slack`].
    ///
    /// # Errors
    /// [`Refusal::NoConvergence`].
    #[inline(always)]
    pub fn optimal_gamma(&self, seed: &Seed<N>, search: &Search) -> Result<f32, Refusal> {
        Ok(1.0 / Real::sqrt(self.optimal_slack(seed, search)?.0))
    }

    /// γ⁻² for this choice of γ.
    ///
    /// # Errors
    /// [`Refusal::NoConvergence`].
    #[inline(always)]
    pub fn slack(
        &self,
        gamma: Gamma<f32>,
        seed: &Seed<N>,
        search: &Search,
    ) -> Result<f32, Refusal> {
        match gamma {
            Gamma::ShareOfOptimal(share) => Ok(share * self.optimal_slack(seed, search)?.0),
            Gamma::Fixed(slack) => Ok(slack),
        }
    }

    /// Multiplies each of the `vectors`, which lie end to end, by M(slack)⁻¹.
    ///
    /// # Errors
    /// [`Refusal::GammaTooSmall`] if γ ≤ γ_opt.
    #[inline(always)]
    pub fn solve(&self, slack: f32, vectors: &mut [f32]) -> Result<(), Refusal> {
        if vectors.is_empty() {
            return Ok(());
        }
        let (n, factors) = (self.order(), self.factors(slack).ok_or(Refusal::GammaTooSmall)?);
        unroll!(k, 0..super::MAX_CHANNELS, {
            if let Some(vector) = vectors.get_mut(k * n..(k + 1) * n) {
                let solution = factors.solve(super::padded(vector));
                unroll!(i, 0..n.min(vector.len()), {
                    vector[i] = solution[i];
                });
            }
        });
        Ok(())
    }

    #[inline(always)]
    fn order(&self) -> usize {
        in_use::<N>(self.n)
    }

    #[inline(always)]
    fn factors(&self, slack: f32) -> Option<Ldl<f32, N>> {
        let (n, mut m) = (self.order(), [[0.0; N]; N]);
        let share = if self.form == Form::Loop { 1.0 } else { slack };
        unroll!(i, 0..n, {
            unroll!(j, 0..i + 1, {
                m[i][j] = -(share * self.riccati[i][j]);
            });
            m[i][i] += (1.0 - slack) * self.weights[i];
        });
        Ldl::new(m, n)
    }

    /// An upper bound on the least eigenvalue of W⁻¹M: Ritz's, on the plane of the two directions.
    #[inline(always)]
    fn distance(&self, factors: &Ldl<f32, N>, directions: [[f32; N]; 2], sweeps: u32) -> f32 {
        let (n, mut v, mut y) = (self.order(), directions, directions);
        let mut z = [factors.forward(y[0]), factors.forward(y[1])];
        let mut w = [factors.divide(z[0]), factors.divide(z[1])];
        for _ in 0..sweeps.max(1) {
            unroll!(k, 0..2, {
                v[k] = factors.backward(w[k]);
                unroll!(i, 0..n, {
                    y[k][i] = self.weights[i] * v[k][i];
                });
                z[k] = factors.forward(y[k]);
                w[k] = factors.divide(z[k]);
            });
        }
        let ([a11, a12, a22], [b11, b12, b22]) = (gram(n, &z, &w), gram(n, &v, &y));
        let (first, along) = (a11 / b11, b12 / b11);
        let (own, across) = (b22 - along * b12, a12 - along * a11);
        if own <= INDEPENDENT * b22 {
            return 1.0 / first;
        }
        let second = (a22 - along * (a12 + across)) / own;
        let (gap, coupling) = (0.5 * (first - second), across / b11 * (across / own));
        1.0 / (first - gap + Real::sqrt(gap * gap + coupling + f32::MIN_POSITIVE))
    }
}

/// The upper triangle of the symmetric 2 × 2 matrix of products xᵢ·yⱼ.
#[inline(always)]
fn gram<const N: usize>(n: usize, x: &[[f32; N]; 2], y: &[[f32; N]; 2]) -> [f32; 3] {
    let mut sums = [f32::EMPTY; 3];
    unroll!(i, 0..n.min(N), {
        sums[0] += x[0][i] * y[0][i];
        sums[1] += x[0][i] * y[1][i];
        sums[2] += x[1][i] * y[1][i];
    });
    sums
}

#[cfg(test)]
mod tests {
    use super::*;

    const SEARCH: Search = Search { tolerance: 1e-5, sweeps: 1 };

    /// S has the eigenvalues 0.7 ± `split` and 0.1, and W = I.
    fn pencil(form: Form, split: f32) -> Pencil<3> {
        Pencil::new(form, &[0.7, split, 0.7, 0.0, 0.0, 0.1], &[1.0; 3]).unwrap()
    }

    #[test]
    fn a_close_pair_of_eigenvalues_takes_one_round() {
        let seed = Seed { slack: 0.27, directions: [[1.0, 0.1, 0.1], [0.0, 1.0, -0.1]] };
        for split in [0.0, 1e-5, 1e-3, 0.02] {
            let (slack, rounds) = pencil(Form::Loop, split).optimal_slack(&seed, &SEARCH).unwrap();
            assert!((slack / (0.3 - split) - 1.0).abs() < 1e-5 && rounds == 1, "{split}");
        }
    }

    #[test]
    fn no_seed_can_mislead_it() {
        let wrong = [
            [[0.0, 0.0, 1.0]; 2],
            [[1.0, -1.0, 0.0], [0.0, 0.0, 1.0]],
            [[0.0; 3]; 2],
            [[1.0; 3]; 2],
        ];
        for (directions, slack) in wrong.into_iter().flat_map(|it| [(it, 0.01), (it, 0.9)]) {
            for (form, expected) in [(Form::Loop, 0.2), (Form::Filter, 1.0 / 1.8)] {
                let (found, _) =
                    pencil(form, 0.1).optimal_slack(&Seed { slack, directions }, &SEARCH).unwrap();
                assert!((found / expected - 1.0).abs() < 2e-5, "{directions:?} {slack} {form:?}");
            }
        }
    }

    #[test]
    fn a_gamma_below_the_optimal_one_is_refused() {
        assert_eq!(pencil(Form::Loop, 0.1).solve(0.21, &mut [1.0; 3]), Err(Refusal::GammaTooSmall));
        assert!(matches!(
            Pencil::<1>::new(Form::Loop, &[0.5], &[-1.0]),
            Err(Refusal::NotStabilising)
        ));
    }
}
