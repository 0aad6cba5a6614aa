//! The shaped plant and its central controller in the chip's coordinates, and the way there from X and a Gramian.

use loopsmith_math::expr::Function;

use super::formulary::Formulary;
use super::matrices::{Rows, Vector, apply, at, dot, negated, plus_dot, table, transposed, unit};
use super::recorder::Term;
use crate::model::multivariable::{Linear, System};

/// What Y gains on its diagonal, beside itself and beside 1, so that it has factors even where it is singular.
const REGULAR: [f64; 2] = [5e-7, 1e-12];

/// ẋ = A x + B v, y = C x, in scaled frequency.
#[derive(Clone)]
pub(super) struct Realisation<'a> {
    pub a: Rows<'a>,
    pub b: Rows<'a>,
    pub c: Rows<'a>,
}

/// K∞ = F (sI − A + BF + LC)⁻¹ L.
pub(super) struct Central<'a> {
    pub plant: Realisation<'a>,
    /// The rows of F.
    pub feedback: Rows<'a>,
    /// The rows of L.
    pub observer: Rows<'a>,
}

impl<'a> Realisation<'a> {
    /// A system in its own states, each in its unit, and in frequency divided by `frequency`.
    pub fn new(system: &System, formulary: &Formulary<'a>, units: &[f64], frequency: f64) -> Self {
        let n = system.states();
        Self {
            a: table(n, n, |i, j| formulary.term(&system.a[i][j], units[j] / units[i] / frequency)),
            b: table(n, system.inputs(), |i, j| {
                formulary.term(&system.b[i][j], 1.0 / units[i] / frequency)
            }),
            c: table(system.outputs(), n, |i, j| formulary.term(&system.c[i][j], units[j])),
        }
    }

    pub fn transposed(&self) -> Self {
        Self { a: transposed(&self.a), b: transposed(&self.c), c: transposed(&self.b) }
    }

    /// The rows of A, the columns of B and the rows of C, end to end.
    pub fn entries(&self) -> Vector<'a> {
        [self.a.concat(), transposed(&self.b).concat(), self.c.concat()].concat()
    }

    /// Its values at one sample.
    pub fn at(&self, sample: usize) -> Linear {
        let (b, c) = (at(&self.b, sample), at(&self.c, sample));
        Linear {
            a: at(&self.a, sample),
            d: loopsmith_math::dense::Matrix::zeros(c.rows, b.columns),
            b,
            c,
        }
    }
}

/// A Gramian as `R W⁻¹ Rᵀ`, with R unit lower triangular and W diagonal.
pub(super) struct Congruence<'a> {
    lower: Rows<'a>,
    pub weights: Vector<'a>,
}

impl<'a> Congruence<'a> {
    /// One that `may_be_singular` is made definite first.
    pub fn new(mut gramian: Rows<'a>, may_be_singular: bool) -> Self {
        let n = gramian.len();
        let (mut lower, mut weights) = (table(n, n, |i, j| unit(i == j)), Vec::new());
        let floors: Vector<'a> = (0..n)
            .map(|k| {
                Term::Constant(REGULAR[1])
                    + Term::Constant(REGULAR[0]) * gramian[k][k].call(Function::Abs)
            })
            .collect();
        for k in 0..n {
            let pivot = if may_be_singular {
                gramian[k][k].call(Function::Abs) + floors[k]
            } else {
                gramian[k][k]
            };
            weights.push(pivot.recip());
            for i in k + 1..n {
                lower[i][k] = gramian[i][k] * weights[k];
                for j in k + 1..=i {
                    gramian[i][j] = gramian[i][j] - lower[i][k] * gramian[j][k];
                }
            }
        }
        Self { lower, weights }
    }

    /// The lower triangle of RᵀXR, row by row.
    pub fn triangle(&self, riccati: &[Vector<'a>]) -> Vector<'a> {
        let columns = transposed(&self.lower);
        let halves: Rows<'a> = columns.iter().map(|column| apply(riccati, column)).collect();
        (0..columns.len())
            .flat_map(|i| (0..=i).map(move |j| (i, j)))
            .map(|(i, j)| dot(&columns[i], &halves[j]))
            .collect()
    }

    /// Rᵀx.
    pub fn inward(&self, x: &[Term<'a>]) -> Vector<'a> {
        apply(&transposed(&self.lower), x)
    }

    /// R z.
    pub fn outward(&self, z: &[Term<'a>]) -> Vector<'a> {
        apply(&self.lower, z)
    }

    /// R⁻ᵀW z, which is the inverse of the Gramian times R z.
    pub fn weighed(&self, z: &[Term<'a>]) -> Vector<'a> {
        let (columns, mut x) = (transposed(&self.lower), vec![Term::ZERO; z.len()]);
        for i in (0..z.len()).rev() {
            x[i] = plus_dot(self.weights[i] * z[i], &negated(&columns[i]), &x);
        }
        x
    }
}
