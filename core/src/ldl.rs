//! The LDLᵀ factors of a symmetric matrix, which are also the test that it is positive definite.

use crate::Real;
use crate::signs::Signs;

/// Lᵀ above the diagonal, and D⁻¹ on it.
pub(crate) struct Ldl<T, const N: usize> {
    entries: [[T; N]; N],
    n: usize,
}

impl<T: Real, const N: usize> Ldl<T, N> {
    /// Factors the leading n × n of a matrix, given its lower triangle, unless a pivot is negative.
    #[inline(always)]
    pub fn new(mut m: [[T; N]; N], n: usize) -> Option<Self> {
        let n = n.min(N);
        let mut signs = Signs::default();
        unroll_outer!(k, 0..n, {
            signs.include(m[k][k]);
            m[k][k] = T::ONE / m[k][k];
            unroll!(i, k + 1..n, {
                m[k][i] = m[i][k] * m[k][k];
                unroll!(j, k + 1..i + 1, {
                    m[i][j] -= m[k][i] * m[j][k];
                });
            });
        });
        if signs.none_negative() { Some(Self { entries: m, n }) } else { None }
    }

    /// M⁻¹ y.
    #[inline(always)]
    pub fn solve(&self, y: [T; N]) -> [T; N] {
        self.backward(self.divide(self.forward(y)))
    }

    /// L⁻¹ y.
    #[inline(always)]
    pub fn forward(&self, mut y: [T; N]) -> [T; N] {
        unroll!(i, 1..self.n.min(N), {
            unroll!(k, 0..i, {
                y[i] -= self.entries[k][i] * y[k];
            });
        });
        y
    }

    /// D⁻¹ z.
    #[inline(always)]
    pub fn divide(&self, mut z: [T; N]) -> [T; N] {
        unroll!(i, 0..self.n.min(N), {
            z[i] *= self.entries[i][i];
        });
        z
    }

    /// L⁻ᵀ w.
    #[inline(always)]
    pub fn backward(&self, mut w: [T; N]) -> [T; N] {
        let n = self.n.min(N);
        unroll_down!(k, 0..n, {
            unroll!(i, k + 1..n, {
                w[k] -= self.entries[k][i] * w[i];
            });
        });
        w
    }
}
