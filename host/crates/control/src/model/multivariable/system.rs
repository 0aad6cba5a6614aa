//! Linear systems whose matrices are exact formulas in the parameters.

use loopsmith_math::algebra::polynomial::RationalFunction;
use loopsmith_math::dense::Matrix;

use super::Linear;
use crate::model::Fraction;
use crate::model::file::realisation::observer_form;

/// A matrix of formulas, by rows.
pub type Formulas = Vec<Vec<RationalFunction>>;

/// ẋ = A x + B u, y = C x + D u. It has an input and an output at least, but may have no state.
#[derive(Clone, Debug)]
pub struct System {
    /// A.
    pub a: Formulas,
    /// B.
    pub b: Formulas,
    /// C.
    pub c: Formulas,
    /// D.
    pub d: Formulas,
}

impl System {
    /// The number of states.
    pub fn states(&self) -> usize {
        self.a.len()
    }

    /// The number of inputs.
    pub fn inputs(&self) -> usize {
        self.d[0].len()
    }

    /// The number of outputs.
    pub fn outputs(&self) -> usize {
        self.d.len()
    }

    /// Transfer functions side by side, each in observer form.
    pub fn diagonal(fractions: &[Fraction]) -> Self {
        let (n, m) = (fractions.iter().map(Fraction::order).sum(), fractions.len());
        let mut system = Self { a: zeros(n, n), b: zeros(n, m), c: zeros(m, n), d: zeros(m, m) };
        let mut first = 0;
        for (k, fraction) in fractions.iter().enumerate() {
            let (part, own) = (observer_form(fraction), first..first + fraction.order());
            for (i, row) in own.clone().zip(&part.a) {
                system.a[i][own.clone()].clone_from_slice(row);
                system.b[i][k] = part.b[i - first].clone();
            }
            system.c[k][own.clone()].clone_from_slice(&part.c);
            (system.d[k][k], first) = (part.d, own.end);
        }
        system
    }

    /// This system feeding `next`, with its own states first.
    #[must_use]
    pub fn then(&self, next: &Self) -> Self {
        let (n, m, more) = (self.states(), self.inputs(), next.states());
        let beside = |left: Formulas, right: &Formulas| -> Formulas {
            left.into_iter()
                .zip(right)
                .map(|(left, right)| [left, right.clone()].concat())
                .collect()
        };
        Self {
            a: [
                beside(self.a.clone(), &zeros(n, more)),
                beside(product(&next.b, &self.c, n), &next.a),
            ]
            .concat(),
            b: [self.b.clone(), product(&next.b, &self.d, m)].concat(),
            c: beside(product(&next.d, &self.c, n), &next.c),
            d: product(&next.d, &self.d, m),
        }
    }

    /// The system whose transfer matrix is the transpose of this one's.
    #[must_use]
    pub fn transposed(&self) -> Self {
        let turn = |matrix: &Formulas, columns: usize| -> Formulas {
            (0..columns).map(|j| matrix.iter().map(|row| row[j].clone()).collect()).collect()
        };
        let (n, m) = (self.states(), self.inputs());
        Self { a: turn(&self.a, n), b: turn(&self.c, n), c: turn(&self.b, m), d: turn(&self.d, m) }
    }

    /// Its matrices, given the [values](crate::model::Symbols::values) of the variables.
    pub fn at(&self, values: &[f64]) -> Linear {
        let numbers = |matrix: &Formulas, columns: usize| {
            Matrix::from_fn(matrix.len(), columns, |i, j| match &matrix[i][j] {
                formula if formula.is_zero() => 0.0,
                formula => formula.evaluate_f64(values),
            })
        };
        let (n, m) = (self.states(), self.inputs());
        Linear {
            a: numbers(&self.a, n),
            b: numbers(&self.b, m),
            c: numbers(&self.c, n),
            d: numbers(&self.d, m),
        }
    }
}

/// A matrix of zeros.
pub(crate) fn zeros(rows: usize, columns: usize) -> Formulas {
    vec![vec![RationalFunction::zero(); columns]; rows]
}

/// `left · right`, which has this many `columns`.
pub(crate) fn product(left: &Formulas, right: &Formulas, columns: usize) -> Formulas {
    let entry = |row: &[RationalFunction], j: usize| {
        let terms = row.iter().zip(right).filter(|(x, other)| !x.is_zero() && !other[j].is_zero());
        terms.map(|(x, other)| x * &other[j]).sum()
    };
    left.iter().map(|row| (0..columns).map(|j| entry(row, j)).collect()).collect()
}
