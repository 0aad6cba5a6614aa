//! The recurrences for X, H and the central controller, in any arithmetic.
//!
//! The chip runs them in f32, and the host in f64, in intervals, in Taylor models and on formulas.
//! Polynomials are by rising power; b and a are monic, and their leading 1 is not read.

use crate::{Real, Shape};

/// Numbers that can be added, subtracted and multiplied.
pub trait Ring: Clone {
    /// The sum.
    #[must_use]
    fn plus(&self, other: &Self) -> Self;

    /// The difference.
    #[must_use]
    fn minus(&self, other: &Self) -> Self;

    /// The product.
    #[must_use]
    fn times(&self, other: &Self) -> Self;

    /// The negative.
    #[must_use]
    fn negated(&self) -> Self;
}

impl<T: Real> Ring for T {
    #[inline(always)]
    fn plus(&self, other: &Self) -> Self {
        *self + *other
    }

    #[inline(always)]
    fn minus(&self, other: &Self) -> Self {
        *self - *other
    }

    #[inline(always)]
    fn times(&self, other: &Self) -> Self {
        *self * *other
    }

    #[inline(always)]
    fn negated(&self) -> Self {
        -*self
    }
}

/// A shaped plant c/a with its spectral factor b, and F = b − a.
///
/// A function does nothing if any list, or any row of a matrix, is shorter than the order.
#[derive(Clone, Copy, Debug)]
pub struct Factored<'a, T> {
    /// The order, and the coefficients that are known to be zero.
    pub shape: Shape,
    /// The plant's denominator.
    pub a: &'a [T],
    /// The spectral factor.
    pub b: &'a [T],
    /// The plant's numerator.
    pub c: &'a [T],
    /// The state feedback, which keeps the digits that b − a would cancel.
    pub f: &'a [T],
}

impl<T: Ring> Factored<'_, T> {
    /// Writes the lower triangle of X to `x`, and that of H/2 to `h` where i + j is even.
    ///
    /// For i ≤ j, `X[i][j] = bᵢbⱼ₊₁ − aᵢaⱼ₊₁ − cᵢcⱼ₊₁ − X[i−1][j+1]` and `H[i][j] = 2bᵢbⱼ₊₁ − H[i−1][j+1]`.
    #[inline(always)]
    pub fn pencil<Row: AsMut<[T]>>(&self, x: &mut [Row], h: &mut [Row]) {
        let (Self { shape, a, b, c, f }, n) = (self, self.shape.order);
        if !(self.is_whole() && is_square(x, n) && is_square(h, n)) {
            return;
        }
        unroll!(i, 0..n, {
            unroll!(j, i..n, {
                let mut entry = self.bezout_step(&f[i], x, i, j);
                if j + 1 < n && i >= shape.integrators {
                    entry = entry.plus(&a[i].times(&f[j + 1]));
                }
                if j + 1 < n.min(shape.numerator_terms) {
                    entry = entry.minus(&c[i].times(&c[j + 1]));
                }
                x[j].as_mut()[i] = entry;
                if (i + j) % 2 == 0 {
                    h[j].as_mut()[i] = self.bezout_step(&b[i], h, i, j);
                }
            });
        });
    }

    /// Writes `w = b(s) (sI − A + BF)⁻¹ L` for the observer's `gain` L: `w[i][k]` goes with sᵏ in wᵢ.
    ///
    /// Each triangle is summed from its own edge, where no term has to cancel.
    #[inline(always)]
    pub fn resolvent<Row: AsMut<[T]>>(&self, gain: &[T], w: &mut [Row]) {
        let (b, n) = (self.b, self.shape.order);
        if !(self.is_whole() && gain.len() >= n && is_square(w, n)) {
            return;
        }
        unroll_down!(i, 0..n, {
            unroll!(k, i..n, {
                w[i].as_mut()[k] = if k + 1 < n {
                    w[i + 1].as_mut()[k + 1].plus(&b[k + 1].times(&gain[i]))
                } else {
                    gain[i].clone()
                };
            });
        });
        unroll!(i, 1..n, {
            unroll!(k, 0..i, {
                let term = b[k].times(&gain[i - 1]);
                w[i].as_mut()[k] =
                    if k > 0 { w[i - 1].as_mut()[k - 1].minus(&term) } else { term.negated() };
            });
        });
    }

    /// Writes the central controller `K∞ = F w / (b + C w)`, given the [resolvent](Self::resolvent) w.
    #[inline(always)]
    pub fn controller<Row: AsMut<[T]>>(&self, w: &mut [Row], num: &mut [T], den: &mut [T]) {
        let (Self { shape, b, c, f, .. }, n) = (self, self.shape.order);
        if !(self.is_whole() && num.len().min(den.len()) >= n && is_square(w, n)) {
            return;
        }
        unroll!(k, 0..n, {
            den[k] = b[k].clone();
            unroll!(i, 0..n, {
                let entry = &w[i].as_mut()[k];
                num[k] = if i > 0 { num[k].plus(&f[i].times(entry)) } else { f[i].times(entry) };
                if i < shape.numerator_terms {
                    den[k] = den[k].plus(&c[i].times(entry));
                }
            });
        });
    }

    /// `first·bⱼ₊₁ − m[i−1][j+1]`, for a matrix held as its lower triangle.
    #[inline(always)]
    fn bezout_step<Row: AsMut<[T]>>(&self, first: &T, m: &mut [Row], i: usize, j: usize) -> T {
        if j + 1 >= self.shape.order {
            return first.clone();
        }
        let product = first.times(&self.b[j + 1]);
        if i > 0 { product.minus(&m[j + 1].as_mut()[i - 1]) } else { product }
    }

    #[inline(always)]
    fn is_whole(&self) -> bool {
        self.a.len().min(self.b.len()).min(self.c.len()).min(self.f.len()) >= self.shape.order
    }
}

#[inline(always)]
fn is_square<T, Row: AsMut<[T]>>(matrix: &mut [Row], n: usize) -> bool {
    matrix.len() >= n && matrix.iter_mut().all(|row| row.as_mut().len() >= n)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For 1/s², b = s² + √2 s + 1, the Riccati solution is [√2, 1; 1, √2], and the LQG controller is
    /// (2√2 s + 1)/(s² + 2√2 s + 4).
    #[test]
    fn a_double_integrator_has_its_textbook_solution() {
        let root = core::f64::consts::SQRT_2;
        let b = [1.0, root];
        let plant = Factored { shape: Shape::full(2), a: &[0.0; 2], b: &b, c: &[1.0, 0.0], f: &b };
        let [mut x, mut h, mut w] = [[[0.0; 2]; 2]; 3];
        plant.pencil(&mut x, &mut h);
        assert_eq!((x, h), ([[root, 0.0], [1.0, root]], [[root, 0.0], [0.0, root]]));

        let [mut num, mut den] = [[0.0; 2]; 2];
        plant.resolvent(&[root, 1.0], &mut w);
        plant.controller(&mut w, &mut num, &mut den);
        let expected = [1.0, 2.0 * root, 4.0, 2.0 * root];
        assert!(num.iter().chain(&den).zip(expected).all(|(x, y)| (x - y).abs() < 1e-14));
    }

    #[test]
    fn short_lists_are_left_alone() {
        let plant = Factored { shape: Shape::full(2), a: &[0.0], b: &[1.0], c: &[1.0], f: &[1.0] };
        let [mut x, mut h] = [[[7.0_f32; 2]; 2]; 2];
        plant.pencil(&mut x, &mut h);
        assert_eq!((x, h), ([[7.0; 2]; 2], [[7.0; 2]; 2]));
    }
}
