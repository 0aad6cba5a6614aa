//! Sums of products of signals, from which any least-squares fit among them can be had.

/// A signal that the ones before it leave less than this share of is taken for a mix of them.
const DEPENDENT: f32 = 1e-4;

/// A symmetric matrix in full.
pub type Square<const W: usize> = [[f32; W]; W];

/// The lower triangle of Σ v vᵀ, row after row, in at most `G` numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gram<const G: usize>([f32; G]);

impl<const G: usize> Gram<G> {
    pub const ZERO: Self = Self([0.0; G]);

    /// Adds one sample of `size` signals.
    #[inline(always)]
    pub fn add(&mut self, size: usize, signal: impl Fn(usize) -> f32) {
        #[cfg(target_os = "none")]
        if size <= 16 {
            repeat!([0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15], i, 0..size, {
                let row = signal(i);
                repeat!([0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15], j, 0..i + 1, {
                    self.raise(i, j, row * signal(j));
                });
            });
            return;
        }
        for i in 0..size {
            let row = signal(i);
            for j in 0..i + 1 {
                self.raise(i, j, row * signal(j));
            }
        }
    }

    /// The entry in row `i` and column `j`, which is at most `i`.
    #[inline(always)]
    pub fn at(&self, i: usize, j: usize) -> f32 {
        self.0.get(start(i) + j).copied().unwrap_or(0.0)
    }

    #[inline(always)]
    pub fn raise(&mut self, i: usize, j: usize, by: f32) {
        if let Some(entry) = self.0.get_mut(start(i) + j) {
            *entry += by;
        }
    }

    /// `keep`·self + `weight`·other.
    pub fn blend(&mut self, keep: f32, weight: f32, other: &Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(own, new)| *own = keep * *own + weight * new);
    }

    /// Whether nothing has overflowed.
    pub fn is_finite(&self) -> bool {
        self.0.iter().sum::<f32>().is_finite()
    }

    /// Takes out of the later signals, of `size` in all, what those in `which` explain of them.
    ///
    /// `whole` is this matrix before anything was taken out.
    #[inline(never)]
    pub fn project(&mut self, size: usize, which: core::ops::Range<usize>, whole: &Self) {
        for k in which {
            let pivot = self.at(k, k);
            if pivot > DEPENDENT * whole.at(k, k) + f32::MIN_POSITIVE {
                for i in k + 1..size {
                    let share = self.at(i, k) / pivot;
                    for j in k + 1..i + 1 {
                        self.raise(i, j, -share * self.at(j, k));
                    }
                }
            }
        }
    }

    /// The matrix of the last `count` of `size` signals.
    #[inline(never)]
    pub fn corner<const W: usize>(&self, size: usize, count: usize) -> Square<W> {
        let (mut square, first) = ([[0.0; W]; W], size - count);
        for i in 0..count.min(W) {
            for j in 0..count.min(W) {
                square[i][j] = self.at(first + i.max(j), first + i.min(j));
            }
        }
        square
    }
}

#[inline(always)]
const fn start(row: usize) -> usize {
    row * (row + 1) / 2
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn projecting_leaves_the_residual_of_a_regression() {
        // The last signal is 2x + 1 and a part of energy 4 that is orthogonal to both; x comes twice.
        let mut gram = Gram::<10>::ZERO;
        for (x, rest) in [(0.0, 1.0), (1.0, -1.0), (2.0, -1.0), (3.0, 1.0)] {
            gram.add(4, |i| [1.0, x, 3.0 * x, 2.0 * x + 1.0 + rest][i]);
        }
        let whole = gram;
        gram.project(4, 0..3, &whole);
        assert!((gram.corner::<1>(4, 1)[0][0] - 4.0).abs() < 1e-4);
    }
}
