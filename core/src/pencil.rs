//! From the spectral factor to γ_opt and the central controller.
//!
//! X solves the control Riccati equation and H is the Hermite matrix of b, so that (H − X)⁻¹ solves
//! the filter equation. With the *slack* μ = γ⁻², the matrix M(μ) = (1 − μ)H − X is positive
//! definite exactly when γ > γ_opt. Unlike the Bezoutian of a and c, it stays regular where a zero
//! cancels a stable pole.

use crate::ldl::Ldl;
use crate::plant::in_use;
use crate::recurrence::Factored;
use crate::{Plant, Real, Refusal, Shape, SpectralFactor, Transfer};

/// Bisection alone brackets γ_opt = 10⁴ to the precision of f64 in fewer rounds.
const MOST_ROUNDS: u32 = 100;
/// After this many sweeps of inverse iteration, a nearer shift pays for its factorisation.
const MOST_SWEEPS: u32 = 3;
/// From a good seed, a sweep's error is this many times smaller than its last change.
const CONTRACTION: f32 = 4.0;

/// A first guess at γ_opt⁻². It affects only the time that is taken.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Seed<T, const N: usize> {
    /// Best just below γ_opt⁻².
    pub slack: T,
    /// Best near Hv, where M(γ_opt⁻²) v = 0.
    pub direction: [T; N],
}

impl<T: Real, const N: usize> Seed<T, N> {
    /// For a plant of which nothing is known.
    pub const fn blind() -> Self {
        Self { slack: T::ZERO, direction: [T::ONE; N] }
    }
}

/// The symmetric pencil (X, H) of a plant.
#[derive(Clone, Copy, Debug)]
pub struct Pencil<T, const N: usize> {
    shape: Shape,
    plant: Plant<T, N>,
    factor: SpectralFactor<T, N>,
    /// The lower triangle of X.
    riccati: [[T; N]; N],
    /// The lower triangle of H/2, which is zero where i + j is odd.
    hermite: [[T; N]; N],
}

impl<T: Real, const N: usize> Pencil<T, N> {
    /// The pencil of a plant, given its spectral factor.
    ///
    /// # Errors
    /// [`Refusal::NotStabilising`] if b is not stable.
    #[inline(always)]
    pub fn new(
        shape: &Shape,
        plant: &Plant<T, N>,
        factor: &SpectralFactor<T, N>,
    ) -> Result<Self, Refusal> {
        let n = in_use::<N>(shape.order);
        if !factor.is_stable(n) {
            return Err(Refusal::NotStabilising);
        }
        let (mut x, mut h) = ([[T::ZERO; N]; N], [[T::ZERO; N]; N]);
        factored(shape, plant, factor).pencil(&mut x, &mut h);
        Ok(Self { shape: *shape, plant: *plant, factor: *factor, riccati: x, hermite: h })
    }

    /// γ_opt⁻², the least μ at which M(μ) is singular, to a relative `tolerance`.
    ///
    /// Inverse iteration gives upper bounds, and a factorisation that succeeds gives a lower one.
    /// The result is returned only once the two meet, so neither a cluster of eigenvalues nor a
    /// poor seed can mislead it. From a good seed it takes two factorisations and one sweep.
    ///
    /// # Errors
    /// [`Refusal::NoConvergence`].
    #[inline(always)]
    pub fn optimal_slack(&self, seed: &Seed<T, N>, tolerance: T) -> Result<T, Refusal> {
        if self.order() == 1 && N > 0 {
            return Ok(T::ONE - T::of(0.5) * self.riccati[0][0] / self.hermite[0][0]);
        }
        let (mut low, mut high, mut shift) = (T::ZERO, T::ONE, seed.slack);
        for _ in 0..MOST_ROUNDS {
            if let Some(factors) = self.factors(shift) {
                let enough = T::of(2.0 * CONTRACTION) * tolerance * shift;
                let bound =
                    shift + T::of(0.5) * self.inverse_iteration(&factors, seed.direction, enough).0;
                (low, high) = (shift, if bound < high { bound } else { high });
                shift = (T::ONE - tolerance) * high;
                if self.factors(shift).is_some() {
                    return Ok(high);
                }
            }
            (high, shift) = (shift, T::of(0.5) * (low + shift));
        }
        Err(Refusal::NoConvergence)
    }

    /// γ_opt, from [`Pencil::optimal_slack`].
    ///
    /// # Errors
    /// [`Refusal::NoConvergence`].
    #[inline(always)]
    pub fn optimal_gamma(&self, seed: &Seed<T, N>, tolerance: T) -> Result<T, Refusal> {
        Ok(T::ONE / self.optimal_slack(seed, tolerance)?.sqrt())
    }

    /// A seed for nearby plants, given a `slack` a little below γ_opt⁻²; `None` if it is not below.
    pub fn seed(&self, slack: T) -> Option<Seed<T, N>> {
        let (_, direction) =
            self.inverse_iteration(&self.factors(slack)?, Seed::blind().direction, -T::ONE);
        Some(Seed { slack, direction })
    }

    /// The observer gain `L = M(slack)⁻¹ Cᵀ` of the central controller, for negative feedback.
    ///
    /// # Errors
    /// [`Refusal::GammaTooSmall`] if γ ≤ γ_opt, which is when M is not positive definite.
    #[inline(always)]
    pub fn observer_gain(&self, slack: T) -> Result<[T; N], Refusal> {
        Ok(self.factors(slack).ok_or(Refusal::GammaTooSmall)?.solve(self.plant.c))
    }

    /// The central controller `K∞(s) = F (sI − A + BF + LC)⁻¹ L` for γ⁻² = `slack`.
    ///
    /// # Errors
    /// As [`Pencil::observer_gain`].
    #[inline(always)]
    pub fn controller(&self, slack: T) -> Result<Transfer<T, N>, Refusal> {
        Ok(self.central(&self.observer_gain(slack)?))
    }

    /// K∞ for the observer's `gain`.
    #[inline(always)]
    pub(crate) fn central(&self, gain: &[T; N]) -> Transfer<T, N> {
        closed(&factored(&self.shape, &self.plant, &self.factor), gain)
    }

    /// `det(sI − A + LC)` without its leading 1, which is what the denominator of K∞ would be for b = a.
    #[inline(always)]
    pub(crate) fn observer(&self, gain: &[T; N]) -> [T; N] {
        let plant = factored(&self.shape, &self.plant, &self.factor);
        closed(&Factored { b: plant.a, ..plant }, gain).den
    }

    #[inline(always)]
    fn order(&self) -> usize {
        in_use::<N>(self.shape.order)
    }

    #[inline(always)]
    fn factors(&self, slack: T) -> Option<Ldl<T, N>> {
        let (n, scale) = (self.order(), T::of(2.0) - (slack + slack));
        let mut m = [[T::ZERO; N]; N];
        unroll!(i, 0..n, {
            unroll!(j, 0..i + 1, {
                m[i][j] = if (i + j) % 2 == 0 {
                    scale * self.hermite[i][j] - self.riccati[i][j]
                } else {
                    -self.riccati[i][j]
                };
            });
        });
        Ldl::new(m, n)
    }

    /// Twice an upper bound on the distance from the shift to γ_opt⁻², and the direction that gave it.
    ///
    /// The bounds are ratios of successive moments of M⁻¹H, and each half of a solve yields one.
    /// It stops once they fall by no more than `enough`.
    #[inline(always)]
    fn inverse_iteration(&self, factors: &Ldl<T, N>, mut y: [T; N], enough: T) -> (T, [T; N]) {
        let (n, z) = (self.order(), factors.forward(y));
        let mut w = factors.divide(z);
        let (mut odd, mut bound) = (dot(n, &z, &w), T::ONE);
        for _ in 0..MOST_SWEEPS {
            let v = factors.backward(w);
            y = [T::EMPTY; N];
            unroll!(i, 0..n, {
                unroll!(j, 0..n, {
                    if (i + j) % 2 == 0 {
                        y[i] += self.hermite[i.max(j)][i.min(j)] * v[j];
                    }
                });
            });
            let z = factors.forward(y);
            w = factors.divide(z);
            let even = dot(n, &v, &y);
            let before = odd / even;
            odd = dot(n, &z, &w);
            bound = even / odd;
            if before - bound <= enough {
                break;
            }
        }
        (bound, y)
    }
}

#[inline(always)]
fn factored<'a, T, const N: usize>(
    shape: &Shape,
    Plant { a, c }: &'a Plant<T, N>,
    SpectralFactor { b, f }: &'a SpectralFactor<T, N>,
) -> Factored<'a, T> {
    Factored { shape: Shape { order: in_use::<N>(shape.order), ..*shape }, a, b, c, f }
}

#[inline(always)]
fn closed<T: Real, const N: usize>(plant: &Factored<'_, T>, gain: &[T; N]) -> Transfer<T, N> {
    let (mut w, mut controller) =
        ([[T::ZERO; N]; N], Transfer { lead: T::EMPTY, ..Transfer::ZERO });
    plant.resolvent(gain, &mut w);
    plant.controller(&mut w, &mut controller.num, &mut controller.den);
    controller
}

#[inline(always)]
fn dot<T: Real, const N: usize>(n: usize, x: &[T; N], y: &[T; N]) -> T {
    let mut sum = T::EMPTY;
    unroll!(i, 0..n.min(N), {
        sum += x[i] * y[i];
    });
    sum
}
