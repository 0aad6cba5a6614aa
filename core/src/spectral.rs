//! The stable spectral factor b of the shaped plant: b(s)b(−s) = a(s)a(−s) + c(s)c(−s).
//!
//! It solves the control Riccati equation, whose state feedback is F = b − a.

use crate::plant::{in_use, monic};
use crate::signs::Signs;
use crate::{Plant, Real, Refusal, Shape};

/// When Newton's method stops.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Iteration<T> {
    /// It has converged after a step of this relative size; the error left is near its square.
    pub tolerance: T,
    /// It gives up after this many steps.
    pub most_steps: u32,
}

/// The monic spectral factor b, by rising power, with F = b − a.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SpectralFactor<T, const N: usize> {
    pub(crate) b: [T; N],
    pub(crate) f: [T; N],
}

/// The largest root of a polynomial, by Newton's method from a `seed` near it or on its right.
///
/// `polynomial` gives its value and slope. For the closed form of the spectral factor no root has
/// a larger real part than the one sought, so the steps descend to it from any point on its right.
///
/// # Errors
/// [`Refusal::NoConvergence`].
#[inline(always)]
pub fn largest_root<T: Real>(
    seed: T,
    iteration: &Iteration<T>,
    polynomial: impl Fn(T) -> (T, T),
) -> Result<T, Refusal> {
    let small = seed * iteration.tolerance;
    let mut root = seed;
    for _ in 0..iteration.most_steps {
        let (value, slope) = polynomial(root);
        let step = value / slope;
        root -= step;
        if step.abs() <= small {
            return Ok(root);
        }
    }
    Err(Refusal::NoConvergence)
}

impl<T: Real, const N: usize> SpectralFactor<T, N> {
    /// The factor with these coefficients, as a closed form gives them.
    #[inline(always)]
    pub fn from_coefficients(shape: &Shape, plant: &Plant<T, N>, b: [T; N]) -> Self {
        let mut f = b;
        unroll!(k, shape.integrators..in_use::<N>(shape.order), {
            f[k] -= plant.a[k];
        });
        Self { b, f }
    }

    /// The factor a + F.
    #[inline(always)]
    pub fn from_feedback(shape: &Shape, plant: &Plant<T, N>, f: [T; N]) -> Self {
        let mut b = f;
        unroll!(k, shape.integrators..in_use::<N>(shape.order), {
            b[k] += plant.a[k];
        });
        Self { b, f }
    }

    /// Newton's method, which converges from any stable `seed` for b.
    ///
    /// It iterates on F, which keeps its digits where fast poles make b nearly a.
    ///
    /// # Errors
    /// [`Refusal::NoConvergence`].
    #[inline(always)]
    pub fn by_newton(
        shape: &Shape,
        plant: &Plant<T, N>,
        seed: [T; N],
        iteration: &Iteration<T>,
    ) -> Result<Self, Refusal> {
        let n = in_use::<N>(shape.order);
        let target = half_square(&plant.c, in_use::<N>(shape.numerator_terms));
        let mut factor = Self { b: seed, ..Self::from_coefficients(shape, plant, seed) };
        for _ in 0..iteration.most_steps {
            let step = routh_solve(n, factor.b, factor.residual(shape, plant, target));
            let (mut f, mut size) = (factor.f, T::EMPTY);
            unroll!(k, 0..n, {
                f[k] = if k % 2 == 0 { f[k] + step[k] } else { f[k] - step[k] };
                size += (step[k] / factor.b[k]).abs();
            });
            factor = Self::from_feedback(shape, plant, f);
            if size <= iteration.tolerance {
                return Ok(factor);
            }
        }
        Err(Refusal::NoConvergence)
    }

    /// b, without its leading 1.
    pub fn coefficients(&self) -> [T; N] {
        self.b
    }

    /// F = b − a.
    pub fn feedback(&self) -> [T; N] {
        self.f
    }

    /// Routh's test, which tells the stabilising solution from the 2ⁿ − 1 others.
    #[inline(always)]
    pub(crate) fn is_stable(&self, n: usize) -> bool {
        let (mut p, mut signs) = (self.b, Signs::default());
        unroll_down!(m, 0..n, {
            signs.include(p[m]);
            let ratio = monic(&p, n, m + 1) / p[m];
            unroll!(j, 1..m, {
                if (m - j) % 2 == 1 {
                    p[j] -= ratio * p[j - 1];
                }
            });
        });
        signs.none_negative()
    }

    /// ½(c c̃ + a ã − b b̃) by power of s², where p̃(s) = p(−s) and `target` is ½ c c̃.
    ///
    /// It is `target` less the even part of (a + F/2) F̃, in which nothing large cancels.
    #[inline(always)]
    fn residual(&self, shape: &Shape, plant: &Plant<T, N>, target: [T; N]) -> [T; N] {
        let n = in_use::<N>(shape.order);
        let mut residual = target;
        unroll!(i, 0..n + 1, {
            let mean = match i {
                _ if i >= n => T::ONE,
                _ if i < shape.integrators => T::of(0.5) * self.f[i],
                _ => plant.a[i] + T::of(0.5) * self.f[i],
            };
            unroll!(j, 0..n, {
                if (i + j) % 2 == 0 {
                    let sum = &mut residual[(i + j) / 2];
                    *sum =
                        if j % 2 == 0 { *sum - mean * self.f[j] } else { *sum + mean * self.f[j] };
                }
            });
        });
        residual
    }
}

/// ½ c(s)c(−s) by power of s².
#[inline(always)]
fn half_square<T: Real, const N: usize>(c: &[T; N], terms: usize) -> [T; N] {
    let mut square = [T::EMPTY; N];
    unroll!(i, 0..terms, {
        unroll!(j, 0..i + 1, {
            if (i + j) % 2 == 0 {
                let term = if i == j { T::of(0.5) * c[i] * c[i] } else { c[i] * c[j] };
                square[(i + j) / 2] += if j % 2 == 0 { term } else { -term };
            }
        });
    });
    square
}

/// The u of degree below n for which the even part of p·u is e, by power of s², for a stable monic p.
///
/// Each row of Routh's table of p takes one degree off the problem, so this costs O(n²).
#[inline(always)]
fn routh_solve<T: Real, const N: usize>(n: usize, mut p: [T; N], mut e: [T; N]) -> [T; N] {
    let (mut ratios, mut u) = ([T::ZERO; N], [T::ZERO; N]);
    unroll_down!(m, 0..n, {
        let inverse = T::ONE / p[m];
        ratios[m] = monic(&p, n, m + 1) * inverse;
        u[m] = e[m] * inverse;
        unroll!(j, 0..m, {
            if (m - j) % 2 == 0 {
                e[(m + j) / 2] -= u[m] * p[j];
                p[j + 1] -= ratios[m] * p[j];
            }
        });
    });
    unroll!(m, 1..n, {
        unroll!(j, 1..m + 1, {
            if (m - j) % 2 == 0 {
                u[j] -= ratios[m] * u[j - 1];
            }
        });
    });
    u
}
