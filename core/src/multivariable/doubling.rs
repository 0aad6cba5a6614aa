//! Both Riccati equations of a plant in any coordinates, by the structure-preserving doubling algorithm.

use super::MAX_CHANNELS;
use crate::{Iteration, Real, Refusal};

type Square<T, const N: usize> = [[T; N]; N];

/// ẋ = A x + B u, y = C x, in the leading part of storage for `N` states.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StateSpace<T, const N: usize> {
    /// The numbers of states, inputs and outputs in use.
    pub sizes: [usize; 3],
    /// The rows of A.
    pub a: Square<T, N>,
    /// The columns of B.
    pub b: [[T; N]; MAX_CHANNELS],
    /// The rows of C.
    pub c: [[T; N]; MAX_CHANNELS],
}

/// The stabilising solutions of `AᵀX + XA − XBBᵀX + CᵀC = 0` and `AY + YAᵀ − YCᵀCY + BBᵀ = 0`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Riccati<T, const N: usize> {
    /// X.
    pub control: Square<T, N>,
    /// Y.
    pub filter: Square<T, N>,
}

impl<T: Real, const N: usize> StateSpace<T, N> {
    /// From the rows of A, the columns of B and the rows of C, end to end.
    #[inline(always)]
    pub fn new(sizes: [usize; 3], entries: &[T]) -> Self {
        let [n, m, p] = sizes;
        let entry = |row: usize, j: usize| entries.get(row * n + j).copied().unwrap_or(T::ZERO);
        let [mut b, mut c] = [[[T::ZERO; N]; MAX_CHANNELS]; 2];
        for j in 0..n.min(N) {
            (0..m.min(MAX_CHANNELS)).for_each(|k| b[k][j] = entry(n + k, j));
            (0..p.min(MAX_CHANNELS)).for_each(|k| c[k][j] = entry(n + m + k, j));
        }
        Self { sizes, a: table(n, entry), b, c }
    }
}

impl<T: Real, const N: usize> Riccati<T, N> {
    /// Writes the leading n × n of X and then of Y, each as its lower triangle, row by row.
    #[inline(always)]
    pub fn write(&self, n: usize, triangles: &mut [T]) {
        let (n, mut places) = (n.min(N), triangles.iter_mut());
        for matrix in [&self.control, &self.filter] {
            unroll!(i, 0..n, {
                unroll!(j, 0..i + 1, {
                    places.next().into_iter().for_each(|place| *place = matrix[i][j]);
                });
            });
        }
    }

    /// After a Cayley transform with `shift`, which must not be near a pole, each step is
    /// `A ← A W⁻¹A`, `Y ← Y + A W⁻¹Y Aᵀ` and `X ← X + AᵀX W⁻¹A`, where `W = I + YX`.
    ///
    /// It has converged when the loop's A has died away, which only the stabilising pair makes it do.
    ///
    /// # Errors
    /// [`Refusal::NoConvergence`].
    #[inline(always)]
    pub fn by_doubling(
        plant: &StateSpace<T, N>,
        shift: T,
        iteration: &Iteration<T>,
    ) -> Result<Self, Refusal> {
        let n = plant.sizes[0].min(N);
        let (mut a, Self { control: mut x, filter: mut y }) = cayley(plant, shift);
        for _ in 0..iteration.most_steps {
            let mut w = table(n, |i, j| dot(n, &y[i], &x[j]));
            (0..n).for_each(|i| w[i][i] += T::ONE);
            let (w, columns) = (Lu::new(n, w), table(n, |i, j| a[j][i]));
            let solved = w.solve_each(&columns);
            let weighted = table::<T, N>(n, |j, i| dot(n, &x[i], &solved[j]));
            let spread = w.solve_each(&y);
            let spread = table::<T, N>(n, |i, j| dot(n, &a[i], &spread[j]));
            let mut size = T::ZERO;
            for i in 0..n {
                for j in 0..=i {
                    let (more_x, more_y) =
                        (dot(n, &columns[i], &weighted[j]), dot(n, &spread[i], &a[j]));
                    (x[i][j], y[i][j]) = (x[i][j] + more_x, y[i][j] + more_y);
                    (x[j][i], y[j][i]) = (x[i][j], y[i][j]);
                    if i == j {
                        size += share(more_x, x[i][i]) + share(more_y, y[i][i]);
                    }
                }
            }
            a = table(n, |i, j| dot(n, &a[i], &solved[j]));
            // The trace of a square does not depend on the units of the states.
            let left =
                (0..n).fold(T::ZERO, |sum, i| (0..n).fold(sum, |sum, j| sum + a[i][j] * a[j][i]));
            if size <= iteration.tolerance && left.abs() <= T::of(DIED_AWAY) {
                return Ok(Self { control: x, filter: y });
            }
        }
        Err(Refusal::NoConvergence)
    }
}

/// Below this sum of its squared eigenvalues, no mode of A is left that X and Y have yet to feel.
const DIED_AWAY: f32 = 1e-3;

/// The size of a change beside its `whole`, which is 0 for a state that is not seen or not reached.
#[inline(always)]
fn share<T: Real>(change: T, whole: T) -> T {
    change.abs() / (whole.abs() + T::of(TINY))
}

/// States are scaled to about 1, so a diagonal entry of X or Y below this is rounding.
const TINY: f32 = 1e-9;

/// With R = (shift·I − A)⁻¹, U = RB, V = CR and κ = CU, the start is `A = I − 2·shift·(R − UκᵀQV)`,
/// `X = 2·shift·VᵀQV` and `Y = 2·shift·U(I + κᵀκ)⁻¹Uᵀ`, where Q = (I + κκᵀ)⁻¹.
#[inline(always)]
fn cayley<T: Real, const N: usize>(
    plant: &StateSpace<T, N>,
    shift: T,
) -> (Square<T, N>, Riccati<T, N>) {
    let [n, m, p] = plant.sizes;
    let (n, m, p, twice) = (n.min(N), m.min(MAX_CHANNELS), p.min(MAX_CHANNELS), shift + shift);
    let unit = |i: usize, j: usize| if i == j { T::ONE } else { T::ZERO };
    let shifted =
        Lu::new(n, table(n, |i, j| if i == j { shift - plant.a[i][j] } else { -plant.a[i][j] }));
    let columns = shifted.solve_each(&table(n, unit));
    let [mut u, mut v] = [[[T::ZERO; MAX_CHANNELS]; N]; 2];
    let mut gain = [[T::ZERO; MAX_CHANNELS]; MAX_CHANNELS];
    for k in 0..m {
        let column = shifted.solve(&plant.b[k]);
        (0..n).for_each(|i| u[i][k] = column[i]);
        (0..p).for_each(|j| gain[j][k] = dot(n, &plant.c[j], &column));
    }
    for i in 0..n {
        (0..p).for_each(|j| v[i][j] = dot(n, &plant.c[j], &columns[i]));
    }
    let mut turned = gain;
    (0..m).for_each(|k| (0..p).for_each(|j| turned[k][j] = gain[j][k]));
    let outer = Lu::new(p, table(p, |i, j| unit(i, j) + dot(m, &gain[i], &gain[j])));
    let inner = Lu::new(m, table(m, |i, j| unit(i, j) + dot(p, &turned[i], &turned[j])));
    let (mut weighted_u, mut weighted_v, mut fed) = (u, v, u);
    for i in 0..n {
        (weighted_u[i], weighted_v[i]) = (inner.solve(&u[i]), outer.solve(&v[i]));
        (0..m).for_each(|k| fed[i][k] = dot(p, &turned[k], &weighted_v[i]));
    }
    let control = table(n, |i, j| twice * dot(p, &v[i.max(j)], &weighted_v[i.min(j)]));
    let filter = table(n, |i, j| twice * dot(m, &u[i.max(j)], &weighted_u[i.min(j)]));
    let a = table(n, |i, j| unit(i, j) - twice * (columns[j][i] - dot(m, &u[i], &fed[j])));
    (a, Riccati { control, filter })
}

#[inline(always)]
fn table<T: Real, const N: usize>(n: usize, entry: impl Fn(usize, usize) -> T) -> Square<T, N> {
    let mut table = [[T::ZERO; N]; N];
    for i in 0..n.min(N) {
        for j in 0..n.min(N) {
            table[i][j] = entry(i, j);
        }
    }
    table
}

#[inline(always)]
fn dot<T: Real, const N: usize>(n: usize, x: &[T; N], y: &[T; N]) -> T {
    let mut sum = T::EMPTY;
    unroll!(i, 0..n.min(N), {
        sum += x[i] * y[i];
    });
    sum
}

/// The LU factors of a matrix whose rows are taken in the order of their pivots.
struct Lu<T, const N: usize> {
    /// With the reciprocals of the pivots on the diagonal.
    entries: Square<T, N>,
    rows: [usize; N],
    n: usize,
}

impl<T: Real, const N: usize> Lu<T, N> {
    #[inline(always)]
    fn new(n: usize, mut w: Square<T, N>) -> Self {
        let (n, mut rows) = (n.min(N), core::array::from_fn(|i| i));
        for k in 0..n {
            for i in k + 1..n {
                if w[i][k].abs() > w[k][k].abs() {
                    (w[i], w[k], rows[i], rows[k]) = (w[k], w[i], rows[k], rows[i]);
                }
            }
            w[k][k] = T::ONE / w[k][k];
            for i in k + 1..n {
                w[i][k] *= w[k][k];
                for j in k + 1..n {
                    w[i][j] -= w[i][k] * w[k][j];
                }
            }
        }
        Self { entries: w, rows, n }
    }

    #[inline(always)]
    fn solve(&self, right: &[T; N]) -> [T; N] {
        let (n, w, mut x) = (self.n.min(N), &self.entries, [T::ZERO; N]);
        unroll!(i, 0..n, {
            x[i] = right.get(self.rows[i]).copied().unwrap_or(T::ZERO);
            unroll!(k, 0..i, {
                x[i] -= w[i][k] * x[k];
            });
        });
        unroll_down!(i, 0..n, {
            unroll!(k, i + 1..n, {
                x[i] -= w[i][k] * x[k];
            });
            x[i] *= w[i][i];
        });
        x
    }

    #[inline(always)]
    fn solve_each(&self, rights: &Square<T, N>) -> Square<T, N> {
        let mut solutions = [[T::ZERO; N]; N];
        (0..self.n.min(N)).for_each(|j| solutions[j] = self.solve(&rights[j]));
        solutions
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FINE: Iteration<f64> = Iteration { tolerance: 1e-9, most_steps: 40 };

    fn plant(a: [[f64; 2]; 2], b: [[f64; 2]; 2], c: [[f64; 2]; 2]) -> StateSpace<f64, 2> {
        let padded = |[first, second]: [[f64; 2]; 2]| [first, second, [0.0; 2], [0.0; 2]];
        StateSpace { sizes: [2; 3], a, b: padded(b), c: padded(c) }
    }

    /// With B = C = I and A = aI + a skew matrix, X = Y = (a + √(a² + 1)) I.
    #[test]
    fn a_rotating_plant_has_the_solution_of_a_scalar_one() {
        let identity = [[1.0, 0.0], [0.0, 1.0]];
        let found = Riccati::by_doubling(
            &plant([[0.75, 3.0], [-3.0, 0.75]], identity, identity),
            2.0,
            &FINE,
        );
        let Riccati { control, filter } = found.unwrap();
        for (entry, expected) in [control, filter]
            .as_flattened()
            .as_flattened()
            .iter()
            .zip([2.0, 0.0, 0.0, 2.0].iter().cycle())
        {
            assert!((entry - expected).abs() < 1e-13);
        }
    }

    #[test]
    fn an_unstable_mode_that_is_neither_reached_nor_seen_is_refused() {
        let first = [[1.0, 0.0], [0.0, 0.0]];
        let found =
            Riccati::by_doubling(&plant([[-1.0, 0.0], [0.0, 0.5]], first, first), 2.0, &FINE);
        assert_eq!(found, Err(Refusal::NoConvergence));
    }
}
