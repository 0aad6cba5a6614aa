//! The baseline that a retune is measured against: the structure-preserving doubling algorithm.
//!
//! It gets every advantage that applies to it. It only replaces the step to the spectral factor, so
//! it solves one Riccati equation where the textbook method has two. Its start uses the companion
//! form, it skips the symmetric halves, it does not pivot, and it is unrolled like the rest.

use crate::plant::{in_use, monic};
use crate::{Iteration, Plant, Real, Refusal, Shape, SpectralFactor};

type Matrix<T, const N: usize> = [[T; N]; N];

impl<T: Real, const N: usize> SpectralFactor<T, N> {
    /// The factor from the last row of X, where `AᵀX + XA − XBBᵀX + CᵀC = 0`.
    ///
    /// After a Cayley transform with `shift`, each step is `A ← A W⁻¹A`, `G ← G + A W⁻¹G Aᵀ` and
    /// `X ← X + AᵀX W⁻¹A`, where `W = I + GX`.
    ///
    /// # Errors
    /// [`Refusal::NoConvergence`].
    #[inline(always)]
    pub fn by_doubling(
        shape: &Shape,
        plant: &Plant<T, N>,
        shift: T,
        iteration: &Iteration<T>,
    ) -> Result<Self, Refusal> {
        let n = in_use::<N>(shape.order);
        let [mut a, mut g, mut x] = cayley(shape, plant, shift);
        for _ in 0..iteration.most_steps {
            let w = factor(n, &g, &x);
            let solved = solve(n, &w, a);
            let (weighted, before) = (product(n, |i, k| x[i.max(k)][i.min(k)], &solved), x);
            add_symmetric(n, &mut x, |i, k| a[k][i], |k, j| weighted[k][j]);
            let (mut size, mut f) = (T::EMPTY, [T::ZERO; N]);
            unroll!(i, 0..n, {
                size += ((x[i][i] - before[i][i]) / x[i][i]).abs();
                f[i] = x[n - 1][i];
            });
            if size <= iteration.tolerance {
                return Ok(Self::from_feedback(shape, plant, f));
            }
            let mut whole = g;
            unroll!(i, 0..n, {
                unroll!(j, i + 1..n, {
                    whole[i][j] = g[j][i];
                });
            });
            let spread = product(n, |i, k| a[i][k], &solve(n, &w, whole));
            add_symmetric(n, &mut g, |i, k| spread[i][k], |k, j| a[j][k]);
            a = product(n, |i, k| a[i][k], &solved);
        }
        Err(Refusal::NoConvergence)
    }
}

/// A, and the lower triangles of G and X. With R = (shift·I − A)⁻¹, u = RB, v = RᵀCᵀ and κ = Cu,
/// they are `I − 2·shift·R + μκuvᵀ`, `μuuᵀ` and `μvvᵀ`, where μ = 2·shift/(1 + κ²).
#[inline(always)]
fn cayley<T: Real, const N: usize>(
    shape: &Shape,
    plant: &Plant<T, N>,
    shift: T,
) -> [Matrix<T, N>; 3] {
    let n = in_use::<N>(shape.order);
    let (mut r, mut tail) = ([[T::ZERO; N]; N], T::ONE);
    unroll_down!(j, 0..n, {
        r[0][j] = tail;
        tail = tail * shift + monic(&plant.a, n, j);
    });
    let (inverse, mut u, mut v) = (T::ONE / tail, [T::ZERO; N], [T::EMPTY; N]);
    unroll!(i, 0..n, {
        unroll!(j, 0..n, {
            r[i][j] = match i {
                0 => r[0][j] * inverse,
                _ if i == j + 1 => shift * r[i - 1][j] - T::ONE,
                _ => shift * r[i - 1][j],
            };
            if i < shape.numerator_terms {
                v[j] += plant.c[i] * r[i][j];
            }
        });
        u[i] = r[i][n - 1];
    });
    let (gain, twice) = (monic(&v, n, n.wrapping_sub(1)), shift + shift);
    let weight = twice / (T::ONE + gain * gain);
    let [mut a, mut g, mut x] = [[[T::ZERO; N]; N]; 3];
    unroll!(i, 0..n, {
        unroll!(j, 0..n, {
            a[i][j] = if i == j { T::ONE } else { T::EMPTY } + weight * u[i] * gain * v[j]
                - twice * r[i][j];
            if j <= i {
                (g[i][j], x[i][j]) = (weight * u[i] * u[j], weight * v[i] * v[j]);
            }
        });
    });
    [a, g, x]
}

/// The LU factors of I + GX, with the reciprocals of the pivots on the diagonal.
#[inline(always)]
fn factor<T: Real, const N: usize>(n: usize, g: &Matrix<T, N>, x: &Matrix<T, N>) -> Matrix<T, N> {
    let mut w = [[T::EMPTY; N]; N];
    unroll_outer!(i, 0..n, {
        w[i][i] = T::ONE;
        unroll!(j, 0..n, {
            unroll!(k, 0..n, {
                w[i][j] += g[i.max(k)][i.min(k)] * x[k.max(j)][k.min(j)];
            });
        });
    });
    unroll_outer!(k, 0..n, {
        w[k][k] = T::ONE / w[k][k];
        unroll!(i, k + 1..n, {
            w[i][k] *= w[k][k];
            unroll!(j, k + 1..n, {
                w[i][j] -= w[i][k] * w[k][j];
            });
        });
    });
    w
}

#[inline(always)]
fn solve<T: Real, const N: usize>(n: usize, w: &Matrix<T, N>, mut m: Matrix<T, N>) -> Matrix<T, N> {
    unroll_outer!(j, 0..n, {
        unroll!(i, 1..n, {
            unroll!(k, 0..i, {
                m[i][j] -= w[i][k] * m[k][j];
            });
        });
        unroll_down!(i, 0..n, {
            unroll!(k, i + 1..n, {
                m[i][j] -= w[i][k] * m[k][j];
            });
            m[i][j] *= w[i][i];
        });
    });
    m
}

#[inline(always)]
fn product<T: Real, const N: usize>(
    n: usize,
    left: impl Fn(usize, usize) -> T,
    right: &Matrix<T, N>,
) -> Matrix<T, N> {
    let mut product = [[T::EMPTY; N]; N];
    unroll_outer!(i, 0..n, {
        unroll!(j, 0..n, {
            unroll!(k, 0..n, {
                product[i][j] += left(i, k) * right[k][j];
            });
        });
    });
    product
}

/// Adds the lower triangle of a product.
#[inline(always)]
fn add_symmetric<T: Real, const N: usize>(
    n: usize,
    sum: &mut Matrix<T, N>,
    left: impl Fn(usize, usize) -> T,
    right: impl Fn(usize, usize) -> T,
) {
    unroll_outer!(i, 0..n, {
        unroll!(j, 0..i + 1, {
            unroll!(k, 0..n, {
                sum[i][j] += left(i, k) * right(k, j);
            });
        });
    });
}
